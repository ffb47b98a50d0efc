"""Reads a network from a Python value: a list of edges, a DataFrame, or an array, sparse or not."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._reading.graphs.columns import are_times
from fort_mesa._reading.graphs.header import find_named_ends
from fort_mesa._reading.graphs.lines import Listing
from fort_mesa._reading.graphs.matrix import is_binary, looks_like_adjacency_matrix, read_matrix
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.graphs.shared import LoadedGraph, build_graph, warn
from fort_mesa._reading.graphs.table import read_listing
from fort_mesa._reading.rows import trimmed

if TYPE_CHECKING:
    from scipy.sparse import sparray

_ACCEPTED = "a name, a file, a NetworkX graph, a list of edges, a DataFrame or an adjacency matrix"
_NUMERIC_KINDS = "biuf"  # NumPy's letters for bool, int, unsigned int and float
_PLAIN_WORD = re.compile(r"\D{2,}")  # source, but not u or node1, which could be nodes


def read_graph_value(value: Any) -> LoadedGraph:
    """Return the network that a list of edges, a DataFrame or a matrix holds."""
    if isinstance(value, pd.DataFrame):
        return _from_frame(value)
    if _is_sparse(value):
        return _from_matrix(value)
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return _from_array(np.asarray(value))
    if isinstance(value, nx.reportviews.OutEdgeView):  # graph.edges
        return _from_edges(list(value(data="weight", default=1)))
    if isinstance(value, bytes | Mapping) or not np.iterable(value):
        raise TypeError(f"must be {_ACCEPTED}, not {checks.short_repr(value)}")
    # A set's order can differ from one process to the next.
    rows = sorted(value, key=repr) if isinstance(value, set | frozenset) else list(value)
    return _from_rows(rows)


def is_one_network(value: object) -> bool:
    """Return whether something with items is a single network, and not several for a sweep."""
    if isinstance(value, pd.DataFrame | nx.reportviews.OutEdgeView) or _is_sparse(value):
        return True
    if isinstance(value, np.ndarray):
        return value.ndim == 2
    if not isinstance(value, list | tuple | set) or not value:
        return False
    return all(_is_row(row) and not _is_row(row[0]) for row in value)


def _is_sparse(value: object) -> bool:
    """Return whether the value is one of SciPy's sparse matrices, without importing SciPy."""
    return hasattr(value, "tocoo")


def _is_row(value: Any) -> bool:
    """Return whether the value could be an edge or a matrix's row: a sequence of two or more."""
    is_vector = isinstance(value, np.ndarray) and value.ndim == 1
    return (is_vector or isinstance(value, tuple | list)) and len(value) > 1


def _from_rows(rows: list[Any]) -> LoadedGraph:
    """Return the network in a list of rows, which are a table, a matrix or plain edges."""
    for row in rows:
        if not _is_row(row):
            raise TypeError(
                f"must be {_ACCEPTED}, but {checks.short_repr(row)} is no edge. "
                "In batch_run, put one network in a list."
            )
    if _starts_with_header(rows):
        return _from_frame(pd.DataFrame(rows[1:], columns=list(rows[0])))
    widths = set(map(len, rows))
    if widths == {3} and len(rows) > 3 and are_times([str(row[0]) for row in rows]):
        return _from_frame(pd.DataFrame(rows))  # rows of time, player, player
    are_edges = all(isinstance(row, tuple) and len(row) <= 3 for row in rows)
    if not are_edges and len(widths) == 1:
        # NaN stands in for text and attribute dicts, which no matrix has.
        array = np.array(
            [[np.nan if isinstance(cell, Iterable) else cell for cell in row] for row in rows]
        )
        if array.dtype.kind in _NUMERIC_KINDS and not np.isnan(array).any():
            return _from_array(array)
    return _from_edges(rows)


def _starts_with_header(rows: list[Any]) -> bool:
    """Return whether the first row has headings like source and target, which never come again."""
    if not rows:
        return False
    names = [cell for cell in rows[0] if isinstance(cell, str)]
    if not find_named_ends(names, Options()) or not all(map(_PLAIN_WORD.fullmatch, names)):
        return False
    return not any(cell in names for row in rows[1:] for cell in row if type(cell) is str)


def _from_edges(rows: Sequence[Any]) -> LoadedGraph:
    """Return the network whose edges are two nodes each, and perhaps a weight or attribute dict."""
    edges = []
    for row in rows:
        with checks.prefix_errors(f"the edge {checks.short_repr(row)}"):
            if len(row) > 3:
                raise ValueError("must be two nodes and at most a weight")
            first, second, weight = (*row, 1)[:3]  # the weight is 1 unless it is given
            if any(node is None or node != node for node in (first, second)):  # NaN != NaN
                raise ValueError("lacks a node")
            if isinstance(weight, Mapping):
                weight = weight.get("weight", 1)
            hash((first, second))  # so that an unhashable node fails here, where its edge is named
            is_truth = isinstance(weight, bool | np.bool_)
            edges.append((first, second, float(weight) if is_truth else checks.number(weight)))
    if _have_multigraph_keys(edges):
        warn("each edge's third item is read as a multigraph's key, and not as a weight")
        edges = [(first, second, 1) for first, second, _ in edges]
    return LoadedGraph(build_graph(edges), "a list of edges")


def _have_multigraph_keys(edges: list[tuple[Hashable, Hashable, float]]) -> bool:
    """Return whether some pair repeats, and the third items count 0, 1, ... for every pair."""
    thirds_by_pair = defaultdict(list)
    for first, second, third in edges:
        thirds_by_pair[first, second].append(third)
    has_repeats = len(thirds_by_pair) < len(edges)
    return has_repeats and all(keys == list(range(len(keys))) for keys in thirds_by_pair.values())


def _from_array(array: Array) -> LoadedGraph:
    """Return the network in a 2-D array, whose shape and values tell a matrix from edges."""
    if array.dtype.kind not in _NUMERIC_KINDS:
        return _from_edges(array.tolist())
    height, width = array.shape
    is_too_wide_for_edges = width > 3
    if looks_like_adjacency_matrix(array):
        return _from_matrix(array)
    if is_too_wide_for_edges and (height == width or is_binary(array)):
        return _from_matrix(array)
    if is_too_wide_for_edges or (height == width == 3 and (array == array.T).all()):
        raise ValueError(
            f"an array of {height} × {width} could be edges or a matrix. Pass edges as a list of "
            "tuples, and a matrix as scipy.sparse.csr_array(matrix)."
        )
    if width < 3:
        return _from_edges(array.tolist())
    if height > 2 and is_binary(array):
        return _from_matrix(array)
    return _from_frame(pd.DataFrame(array))  # to find out which two columns are the players


def _from_matrix(values: "Array | sparray") -> LoadedGraph:
    """Return the network of a matrix without names, with its nodes numbered from 0.

    One that is not square is two-mode, and its columns are numbered after its rows.
    """
    if len(values.shape) != 2:
        raise ValueError("a matrix needs rows and columns")
    height, width = values.shape
    is_two_mode = height != width
    column_names = range(height, height + width) if is_two_mode else range(width)
    return read_matrix(values, range(height), column_names, Options(), is_two_mode)


def _from_frame(frame: pd.DataFrame) -> LoadedGraph:
    """Return the network in a DataFrame, whose labels may show that it is a matrix."""
    frame = _with_headings_like_row_labels(frame)
    names = frame.columns.tolist()
    index = frame.index
    is_numeric = all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    is_unlabelled = names == list(range(len(names))) and isinstance(index, pd.RangeIndex)
    is_wide_array = is_unlabelled and len(names) > 4
    has_same_labels = len(set(names)) == len(index) == len(names) and set(names) == set(index)
    is_cross_table = bool(frame.columns.name)  # as pandas' crosstab and pivot leave it
    if is_numeric and (has_same_labels or is_cross_table or is_wide_array):
        if is_cross_table and names[-1] == index[-1] == "All":  # its totals
            return _from_frame(frame.iloc[:-1, :-1])
        values = frame.fillna(0).to_numpy(float)
        if is_wide_array:
            return _from_array(values)
        if not is_unlabelled or looks_like_adjacency_matrix(values):
            is_two_mode = set(names).isdisjoint(index)
            return read_matrix(values, index.tolist(), names, Options(), is_two_mode)
    # An index that may hold players becomes columns.
    if index.nlevels > 1 or (index.name and index.name not in names):
        frame = frame.reset_index()
    elif is_numeric and not pd.api.types.is_integer_dtype(index):
        frame = frame.rename_axis("").reset_index()
    return _read_as_text_table(frame)


def _with_headings_like_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with the headings "1", "2" as 1, 2, if those are the labels of its rows.

    `pandas.read_csv` makes numbers of a matrix's row labels, but leaves its headings as text.
    """
    if len(frame) != frame.shape[1] or not pd.api.types.is_integer_dtype(frame.index):
        return frame
    labels = list(map(str, frame.index))
    headings = list(frame.columns)
    # Rows that count up from 0 may have had no labels, and be edges or follow the headings' order.
    may_be_unlabelled = list(frame.index) == list(range(len(frame)))
    if may_be_unlabelled and (headings != labels or len(frame) <= 3):
        return frame
    return frame.rename(columns=int) if set(headings) == set(labels) else frame


def _read_as_text_table(frame: pd.DataFrame) -> LoadedGraph:
    """Return the network that the DataFrame would give as a file, with its own values as nodes."""
    columns = [[name, *frame.iloc[:, k].tolist()] for k, name in enumerate(frame.columns)]
    text_columns = [[_as_text(cell) for cell in column] for column in columns]
    value_by_text: dict[str, object] = {}
    for column, texts in zip(columns, text_columns, strict=True):
        # From the bottom up, so that a cell wins over its heading if they have the same text.
        for cell, text in zip(reversed(column), reversed(texts), strict=True):
            value_by_text.setdefault(text, cell)
    text_rows = zip(*text_columns, strict=True)
    rows = [(line, trimmed(list(cells))) for line, cells in enumerate(text_rows)]
    graph, origin = read_listing(Listing(rows), Options(header=True))
    original_nodes = {node: value_by_text.get(node, node) for node in graph}
    return LoadedGraph(nx.relabel_nodes(graph, original_nodes), origin)


def _as_text(cell: object) -> str:
    """Return a DataFrame's cell as text: 1 or 0 for a truth value, and "" for a missing one."""
    if isinstance(cell, bool):
        return str(int(cell))
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    return checks.number_text(cell) if isinstance(cell, float) else str(cell).strip()
