"""Reads a network from a list of edges, a DataFrame, or a dense or sparse matrix."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading.graphs import matrix
from fort_mesa._reading.graphs.columns import is_clock
from fort_mesa._reading.graphs.edge_list import read_listing
from fort_mesa._reading.graphs.found import Found, graph_of, warn
from fort_mesa._reading.graphs.header import named_ends
from fort_mesa._reading.graphs.lines import Listing
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.rows import trimmed

_KINDS = "a name, a file, a NetworkX graph, a list of edges, a DataFrame or an adjacency matrix"


def read_graph_value(value: Any) -> Found:
    if isinstance(value, pd.DataFrame):
        return _from_frame(value)
    if hasattr(value, "tocoo"):
        return _from_matrix(value)
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return _from_array(np.asarray(value))
    if isinstance(value, nx.reportviews.OutEdgeView):
        return _from_edges(list(value(data="weight", default=1)))
    if isinstance(value, bytes | Mapping) or not np.iterable(value):
        raise TypeError(f"must be {_KINDS}, not {checks.shown(value)}")
    # A set's order can differ from one process to the next.
    rows = sorted(value, key=repr) if isinstance(value, set | frozenset) else list(value)
    if stray := [row for row in rows if not _is_row(row)]:
        raise TypeError(
            f"must be {_KINDS}, but {checks.shown(stray[0])} is no edge. "
            "In batch_run, put one network in a list."
        )
    names = [cell for cell in rows[0] if isinstance(cell, str)] if rows else []
    is_header = named_ends(names, Options()) and all(map(re.compile(r"\D{2,}").fullmatch, names))
    if is_header and not any(
        cell in names for row in rows[1:] for cell in row if type(cell) is str
    ):
        return _from_frame(pd.DataFrame(rows[1:], columns=list(rows[0])))
    if {3} == set(map(len, rows)) and len(rows) > 3 and is_clock([str(row[0]) for row in rows]):
        return _from_frame(pd.DataFrame(rows))
    are_edges = all(isinstance(row, tuple) and len(row) <= 3 for row in rows)
    if not are_edges and len(set(map(len, rows))) == 1:
        cells = np.array([[np.nan if isinstance(c, Iterable) else c for c in row] for row in rows])
        if cells.dtype.kind in "biuf" and not np.isnan(cells).any():
            return _from_array(cells)
    return _from_edges(rows)


def is_one_network(value: Any) -> bool:
    """Whether something with items is a single network, and not several for a sweep."""
    if isinstance(value, pd.DataFrame | nx.reportviews.OutEdgeView) or hasattr(value, "tocoo"):
        return True
    if isinstance(value, np.ndarray):
        return value.ndim == 2
    if not isinstance(value, list | tuple | set) or not value:
        return False
    return all(_is_row(row) and not _is_row(row[0]) for row in value)


def _is_row(value: Any) -> bool:
    is_vector = isinstance(value, np.ndarray) and value.ndim == 1
    return (is_vector or isinstance(value, tuple | list)) and len(value) > 1


def _from_edges(rows: Sequence[Any]) -> Found:
    edges = []
    for row in rows:
        with checks.naming(f"the edge {checks.shown(row)}"):
            if len(row) > 3:
                raise ValueError("must be two nodes and at most a weight")
            first, second, weight = (*row, 1)[:3]
            if any(node is None or node != node for node in (first, second)):
                raise ValueError("lacks a node")
            weight = weight.get("weight", 1) if isinstance(weight, Mapping) else weight
            hash((first, second))
            is_truth = isinstance(weight, bool | np.bool_)
            edges.append((first, second, float(weight) if is_truth else checks.number(weight)))
    thirds = defaultdict(list)
    for first, second, weight in edges:
        thirds[first, second].append(weight)
    if len(thirds) < len(edges) and all(each == list(range(len(each))) for each in thirds.values()):
        warn("each edge's third item is read as a multigraph's key, and not as a weight")
        edges = [(first, second, 1) for first, second, _ in edges]
    return Found(graph_of(edges), "a list of edges")


def _from_array(array: Any) -> Found:
    if array.dtype.kind not in "biuf":
        return _from_edges(array.tolist())
    height, width = array.shape
    if matrix.looks_adjacent(array) or (width > 3 and (height == width or matrix.is_binary(array))):
        return _from_matrix(array)
    if width > 3 or (height == width == 3 and (array == array.T).all()):
        raise ValueError(
            f"an array of {height} × {width} could be edges or a matrix. Pass edges as a list of "
            "tuples, and a matrix as scipy.sparse.csr_array(matrix)."
        )
    if width == 3 and height > 2 and matrix.is_binary(array):
        return _from_matrix(array)
    return _from_frame(pd.DataFrame(array)) if width == 3 else _from_edges(array.tolist())


def _from_matrix(values: Any) -> Found:
    if len(values.shape) != 2:
        raise ValueError("a matrix needs rows and columns")
    height, width = values.shape
    columns = range(width) if height == width else range(height, height + width)
    return matrix.from_values(values, range(height), columns, height != width, Options())


def _from_frame(frame: Any) -> Found:
    """It is read as the file that it would be saved to, and then gets its own labels back."""
    names, index = frame.columns.tolist(), frame.index
    is_numeric = all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    is_numbered = names == list(range(len(names))) and isinstance(index, pd.RangeIndex)
    is_square = len(set(names)) == len(index) == len(names) and set(names) == set(index)
    if is_numeric and (is_square or frame.columns.name or (is_numbered and len(names) > 4)):
        if frame.columns.name and names[-1] == index[-1] == "All":  # margins
            return _from_frame(frame.iloc[:-1, :-1])
        values = frame.fillna(0).to_numpy(float)
        if is_numbered and len(names) > 4:
            return _from_array(values)
        if not is_numbered or matrix.looks_adjacent(values):
            is_two_mode = set(names).isdisjoint(index)
            return matrix.from_values(values, index.tolist(), names, is_two_mode, Options())
    if index.nlevels > 1 or (index.name and index.name not in names):
        frame = frame.reset_index()
    elif is_numeric and not pd.api.types.is_integer_dtype(index):
        frame = frame.rename_axis("").reset_index()
    columns = [[name, *frame.iloc[:, k].tolist()] for k, name in enumerate(frame.columns)]
    texts = [[_text(cell) for cell in column] for column in columns]
    labels: dict[str, Any] = {}
    for column, column_texts in zip(columns, texts, strict=True):
        for cell, text in zip(column[::-1], column_texts[::-1], strict=True):
            labels.setdefault(text, cell)
    rows = [(k, trimmed(list(cells))) for k, cells in enumerate(zip(*texts, strict=True))]
    graph, origin = read_listing(Listing(rows), Options(header=True))
    return Found(nx.relabel_nodes(graph, {n: labels.get(n, n) for n in graph}), origin)


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(int(cell))
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    return checks.number_text(cell) if isinstance(cell, float) else str(cell).strip()
