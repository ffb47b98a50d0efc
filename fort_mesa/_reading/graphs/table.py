"""Decides whether a table of cells is an edge list or a matrix, and has it read as that."""

from fort_mesa._reading.graphs.edge_list import read_edge_list
from fort_mesa._reading.graphs.header import EdgeRows, find_known_header, guess_header
from fort_mesa._reading.graphs.lines import KONECT_OPENING, Listing
from fort_mesa._reading.graphs.matrix_table import read_if_matrix
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.graphs.shared import NO_EDGE, LoadedGraph
from fort_mesa._reading.rows import Row


def read_listing(listing: Listing, options: Options) -> LoadedGraph:
    """Return the network in a table.

    A header such as source,target, the source option or KONECT's first line shows an edge list.
    Without any of them, the table is first tried as a matrix.
    """
    if not listing.rows:
        raise ValueError(NO_EDGE)
    is_konect = bool(KONECT_OPENING.match(listing.preamble))
    edge_rows = None if options.matrix else find_known_header(listing, options)
    is_undecided = not (edge_rows or is_konect or options.source or options.matrix)
    if is_undecided and _is_adjacency_list(listing.rows):
        raise ValueError("looks like an adjacency list. Write one link on each line.")
    if options.matrix or (is_undecided and options.matrix is None):
        from_matrix = read_if_matrix(listing, options)
        if from_matrix:
            return from_matrix
    if edge_rows is None:
        edge_rows = EdgeRows([], listing.rows) if is_konect else guess_header(listing, options)
    return read_edge_list(edge_rows, listing.preamble, options)


def _is_adjacency_list(rows: list[Row]) -> bool:
    """Return whether each row is a node and its neighbours, and each neighbour has its own row."""
    neighbours = {cells[0]: cells[1:] for _, cells in rows if len(set(cells)) == len(cells) > 0}
    links = {(node, other) for node, others in neighbours.items() for other in others}
    if len(neighbours) < len(rows) or any(other not in neighbours for _, other in links):
        return False
    if any(len(others) not in (1, 2) for others in neighbours.values()):
        is_half_a_matrix = all(cells[-1] == "0" for _, cells in rows)  # ending at the diagonal
        return not is_half_a_matrix and any(len(others) > 1 for others in neighbours.values())
    # Rows of two or three cells could be edges with weights, unless every link is there both ways.
    # It matters only if reading just the first two cells would lose a link.
    would_lose_links = any(b != neighbours[a][0] and a != neighbours[b][0] for a, b in links)
    return would_lose_links and all((b, a) in links for a, b in links)
