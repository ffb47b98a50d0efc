"""Turns a matrix of numbers into a graph, and tells whether an array looks like such a matrix."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.graphs.shared import (
    LoadedGraph,
    build_graph,
    name_sides_apart,
    warn_of_direction,
)

if TYPE_CHECKING:
    from scipy.sparse import sparray


def read_matrix(
    values: "Array | sparray",
    row_names: Sequence[Hashable],
    column_names: Sequence[Hashable],
    options: Options,
    is_two_mode: bool,
) -> LoadedGraph:
    """Return the network with an edge for each entry of a dense or sparse matrix that is not 0.

    `is_two_mode` is the caller's guess whether rows and columns are different players, which the
    options overrule. A matrix that is neither two-mode, symmetric nor triangular gets a warning.
    """
    from scipy import sparse

    is_complex = values.dtype.kind == "c"
    entries = sparse.coo_array(abs(values) if is_complex else values.astype(float))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if np.isnan(entries.data).any():
        raise ValueError("the matrix has NaN in it. Write 0 for no link.")
    if options.two_mode is not None:
        is_two_mode = options.two_mode
    if is_two_mode:
        row_names, column_names = name_sides_apart(row_names, column_names)

    links = [(row_names[i], column_names[j]) for i, j in zip(entries.row, entries.col, strict=True)]
    linked = set(links)
    is_triangular = (entries.row <= entries.col).all() or (entries.row >= entries.col).all()
    if not is_two_mode and not is_triangular and any((b, a) not in linked for a, b in linked):
        advice = options.advice(two_mode=True)
        warn_of_direction(f" If its rows and columns are different players, {advice}")

    edges = ((a, b, weight) for (a, b), weight in zip(links, entries.data.tolist(), strict=True))
    graph = build_graph(edges, nodes=[*row_names, *column_names])
    description = "a matrix of two kinds of players" if is_two_mode else "an adjacency matrix"
    return LoadedGraph(graph, f"{description}, {len(row_names)} × {len(column_names)}")


def looks_like_adjacency_matrix(values: Array) -> bool:
    """Return whether a table of numbers is a square matrix, rather than a few weighted edges.

    Up to three columns could be edges, so they need stronger signs.
    """
    size = len(values)
    if values.shape != (size, size) or size < 2:
        return False
    is_symmetric = (values == values.T).all()
    has_no_loops = not values.diagonal().any()
    if size <= 3:
        return bool((is_symmetric and has_no_loops) or (size == 3 and is_binary(values)))
    return bool(is_symmetric or has_no_loops or is_binary(values))


def is_binary(values: Array) -> bool:
    """Return whether every value is 0 or 1."""
    return bool(np.isin(values, (0, 1)).all())
