"""Reads a network from a Matrix Market (.mtx) file, with SciPy."""

import inspect
import io

from fort_mesa._reading.graphs.matrix import read_matrix
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.graphs.shared import LoadedGraph, numbered_nodes, parsing


def read_matrix_market(text: str, options: Options) -> LoadedGraph:
    """Return the network whose adjacency matrix the text holds. One not square is two-mode.

    After the banner and comments, one line gives the numbers of rows and columns and, for a sparse
    matrix, of entries. Those are checked first, since SciPy would allocate whatever they announce.
    """
    from scipy.io import mmread

    banner, _, body = text.strip().partition("\n")
    lines = [line for line in map(str.strip, body.split("\n")) if line and line[0] != "%"]
    n_entries = len(lines) - 1
    with parsing("Matrix Market"):
        height, width, *announced = map(int, lines[0].split())
        if announced and announced[0] != n_entries:
            raise ValueError(f"it announces {announced[0]} entries, but has {n_entries}")
        # A dense matrix that is symmetric lists only one triangle.
        if not announced and height * (width - 1) > 2 * len(lines):
            raise ValueError(f"it announces {height} × {width} entries, but has {n_entries}")
        row_names = numbered_nodes(height)
        column_names = numbered_nodes(width)
        banner = "%%MatrixMarket " + banner.split(maxsplit=1)[1].lower()  # some have one % only
        # From 1.18, SciPy warns unless it is told which sparse type to give. 1.14 cannot be told.
        as_array = {"spmatrix": False} if "spmatrix" in inspect.signature(mmread).parameters else {}
        values = mmread(io.BytesIO("\n".join([banner, *lines, ""]).encode()), **as_array)
    return read_matrix(values, row_names, column_names, options, is_two_mode=height != width)
