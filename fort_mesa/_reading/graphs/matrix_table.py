"""Tells whether a table of text is a matrix, and parts its players' names from its numbers.

Names may stand in the top row, the left column, both or neither, and may be numbers themselves.
So each of these layouts is tried, and the one that gives the most convincing matrix wins.
"""

import re
from typing import NamedTuple

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._reading import cells
from fort_mesa._reading.graphs.columns import SURE_WEIGHT_NAMES, counts_up
from fort_mesa._reading.graphs.lines import Listing
from fort_mesa._reading.graphs.matrix import is_binary, looks_like_adjacency_matrix, read_matrix
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.graphs.shared import LoadedGraph, warn
from fort_mesa._reading.rows import trimmed

_Grid = list[list[str]]  # the cells, row by row

_NO_LINK = ("", "-", ".", "na", "nan")
_DEFAULT_NAME = re.compile(r"[VX]?\d+")  # 1, or R's V1 and X1
_CHANGED_BY_R = re.compile(r"^X(?=\d)|\W")  # the X of X1, and the point of Ann.Lee
_SAMPLE_ROWS = 200
_WIDEST_EDGE = 3  # two nodes and a weight


class _Layout(NamedTuple):
    """One way to part a table into a matrix's numbers and its names."""

    values: Array
    row_names: list[str] | None  # None if the left column is not read as names
    column_names: list[str] | None  # None if the top row is not


def read_if_matrix(listing: Listing, options: Options) -> LoadedGraph | None:
    """Return the network if the table is plainly a matrix, or None if it may be an edge list.

    If the options say that it is a matrix, this reads it as one or raises ValueError.
    """
    full_grid = listing.grid
    if full_grid and len(full_grid) <= len(full_grid[0]) + 1:  # square, but for a header
        layout = _best_layout(full_grid, len(full_grid[0]), options)
        if layout and layout.values.shape[0] == layout.values.shape[1]:
            return _read_layout(layout, options)

    grid = _grid_below_titles(listing)
    width = max(map(len, grid))
    if not options.matrix and _are_lists_of_nodes(grid, width):
        return None
    top = grid[0]
    if width > 2 and len(top) == width - 1 == len(set(top) - {""}):
        grid = [["", *top], *grid[1:]]  # R writes no corner cell
    if not options.matrix and _is_plainly_edge_list(grid, width, options):
        return None
    layout = _best_layout(grid, width, options)
    if layout:
        return _read_layout(layout, options)
    _refuse_faulty_matrix(grid, width, options)
    return None


def _grid_below_titles(listing: Listing) -> _Grid:
    """Return the table's rows, without the single cells above them that give a title or a size."""
    if listing.grid and any(row[0] for row in listing.grid):
        grid = [trimmed(row) for row in listing.grid if any(row)]
    else:
        grid = [row or [""] for _, row in listing.rows]
    while len(grid) > 2 and len(grid[0]) == 1 and len(grid[1]) > 2:
        grid = grid[1:]
    return grid


def _are_lists_of_nodes(grid: _Grid, width: int) -> bool:
    """Return whether rows of unequal length list node numbers. Half a matrix has a 0 or a gap."""
    is_ragged = min(map(len, grid)) < width
    if not (is_ragged and grid[0][0].isdecimal()):
        return False
    return all(cell.isdecimal() and cell != "0" for row in grid for cell in row[1:])


def _is_plainly_edge_list(grid: _Grid, width: int, options: Options) -> bool:
    """Return whether the table has a weight's heading, or is long and starts like no matrix.

    Looking only at the start spares a long edge list from being converted to numbers.
    """
    if any(checks.name_key(name) in SURE_WEIGHT_NAMES for name in grid[0]):
        return True
    is_long = len(grid) > max(width + 1, _SAMPLE_ROWS)
    return is_long and not _best_layout(grid[:_SAMPLE_ROWS], width, options)


def _refuse_faulty_matrix(grid: _Grid, width: int, options: Options) -> None:
    """Raise ValueError if a table that fits no layout is meant as a matrix all the same.

    It is if the options say so, or if most names on its left are also on top.
    """
    left_names = {row[0] for row in grid[1:] if np.isnan(_cell_value(row[0]))}
    are_also_on_top = len(left_names & set(grid[0])) > max(len(left_names) / 2, 2)
    if not (options.matrix or (width > _WIDEST_EDGE and are_also_on_top)):
        return
    for row in grid[1:]:
        for text in row[1:]:
            if np.isnan(_cell_value(text)):
                raise ValueError(f"is not a matrix: {checks.short_repr(text)} is no number")
    raise ValueError("is not a matrix: its names are not all different")


def _best_layout(grid: _Grid, width: int, options: Options) -> _Layout | None:
    """Return the layout in which the table is most plainly a matrix, or None if there is none.

    The signs, from the strongest, are the same names on both sides, the values of an adjacency
    matrix, and the values of a two-mode matrix. If the options insist, any layout that fits does.
    """
    if width < 2 or len(grid) < 2:
        return None
    texts = np.array([row + [""] * (width - len(row)) for row in grid], object)
    value_by_text = {text: _cell_value(text) for text in set(texts.flat)}
    numbers = np.vectorize(value_by_text.__getitem__, otypes=[float])(texts)  # NaN for words
    has_empty_corner = not grid[0][0] and all(grid[0][1:])
    must_name_columns = has_empty_corner or bool(np.isnan(numbers[0, 1:]).any())
    must_name_rows = has_empty_corner or bool(np.isnan(numbers[1:, 0]).any())

    if options.header is not None:
        header_heights = [int(options.header)]
    else:
        header_heights = [1] if must_name_columns else [0, 1]
    name_widths = [1] if must_name_rows else [0, 1]
    layouts = []
    for top in header_heights:
        for left in name_widths:
            layout = _Layout(
                values=numbers[top:, left:],
                row_names=texts[top:, 0].tolist() if left else None,
                column_names=grid[0][left:] if top else None,
            )
            if _is_consistent(layout):
                layouts.append(layout)

    for layout in layouts:
        if _has_same_names_on_both_sides(layout) and (width > _WIDEST_EDGE or must_name_columns):
            return layout
    for layout in layouts:
        is_big_enough = len(layout.values) > 2 or must_name_columns
        if is_big_enough and looks_like_adjacency_matrix(layout.values):
            return layout
    has_words_on_left = bool(np.isnan(numbers[1:, 0]).all())
    for layout in layouts:
        is_named = must_name_columns and None not in (layout.row_names, layout.column_names)
        if _is_sizable_and_binary(layout.values, is_named):
            return layout
        if is_named and has_words_on_left and _is_cross_table(layout, grid[0], has_empty_corner):
            return layout
    if not (options.matrix and layouts):
        return None
    # Under a header, rising numbers on the left are ids. The last layout reads them as names.
    has_ids = must_name_columns and len(grid) > 3 and (np.diff(numbers[1:, 0]) > 0).all()
    return layouts[-1] if has_ids else layouts[0]


def _is_consistent(layout: _Layout) -> bool:
    """Return whether all values are numbers, and each named row and column has its own name."""
    if np.isnan(layout.values).any():
        return False
    sides = zip((layout.row_names, layout.column_names), layout.values.shape, strict=True)
    return all(names is None or len(set(names) - {""}) == size for names, size in sides)


def _is_sizable_and_binary(values: Array, is_named: bool) -> bool:
    """Return whether the values are all 0 or 1, and too many to be a few edges."""
    height, width = values.shape
    shortest_side = 2 if is_named or width > _WIDEST_EDGE else 3
    return min(height, width) >= shortest_side and is_binary(values)


def _is_cross_table(layout: _Layout, top_row: list[str], has_empty_corner: bool) -> bool:
    """Return whether a layout with names on both sides is a table of counts, none negative.

    To tell it from a table of measurements, its corner must be empty, or most of its rows' names
    must be on top too.
    """
    height, width = layout.values.shape
    if height < 2 or width < 3 or (layout.values < 0).any():
        return False
    return has_empty_corner or len(set(layout.row_names or ()) & set(top_row)) > height / 2


def _read_layout(layout: _Layout, options: Options) -> LoadedGraph:
    """Return the matrix's network, after deciding whether rows and columns are the same players."""
    layout = _without_totals(layout)
    values, row_names, column_names = layout
    height, width = values.shape
    if row_names and column_names:
        has_defaults = _are_default_names(row_names) or _are_default_names(column_names)
        are_same_players = _has_same_names_on_both_sides(layout) or _share_some_players(
            row_names, column_names, has_defaults, options
        )
        if are_same_players and not options.two_mode:
            column_names = _spelt_as_rows(column_names, row_names)
            return read_matrix(values, row_names, column_names, options, is_two_mode=False)
        # Real names on one side and V1, V2, ... on the other can still be the same players.
        is_two_mode = not (has_defaults and height == width and not values.diagonal().any())
    else:
        is_two_mode = height != width
    if options.two_mode is not None:
        is_two_mode = options.two_mode

    if not is_two_mode and height == width:  # one list names both sides, with real names if any
        named_sides = [names for names in (row_names, column_names) if names]
        row_names = min(named_sides, key=lambda names: _are_default_names(names[:1]), default=None)
        column_names = row_names
    row_names = row_names or list(map(str, range(height)))
    column_names = column_names or list(map(str, range(width)))
    return read_matrix(values, row_names, column_names, options, is_two_mode)


def _without_totals(layout: _Layout) -> _Layout:
    """Return the layout without a last row and a last column of totals, and warn of each."""
    values, row_names, column_names = layout
    has_pandas_margins = row_names and column_names and row_names[-1] == column_names[-1] == "All"
    if column_names and (has_pandas_margins or cells.TOTAL.fullmatch(column_names[-1])):
        warn(f"the column {column_names[-1]!r} is left out")
        values = values[:, :-1]
        column_names = column_names[:-1]
    if row_names and (has_pandas_margins or cells.TOTAL.fullmatch(row_names[-1])):
        warn(f"the row {row_names[-1]!r} is left out")
        values = values[:-1]
        row_names = row_names[:-1]
    return _Layout(values, row_names, column_names)


def _share_some_players(
    row_names: list[str], column_names: list[str], has_defaults: bool, options: Options
) -> bool:
    """Return whether a name on both sides is one player, where the two lists of names differ.

    A real name is. With `has_defaults`, one side is only numbered, and a shared number is ambiguous
    unless the options decide it, or both sides simply count up, as two kinds of players would.
    """
    if set(row_names).isdisjoint(column_names):
        return False
    if has_defaults:
        if options.two_mode is None and not (counts_up(row_names) and counts_up(column_names)):
            raise ValueError(
                "its rows and columns share some numbers."
                f"\n  If a number is one player, {options.advice(two_mode=False)}"
                f"\n  If they are two kinds of players, {options.advice(two_mode=True)}"
            )
        return options.two_mode is False
    if len(row_names) == len(column_names):
        column_keys = set(map(_spelling_key, column_names))
        unmatched = sorted(name for name in row_names if _spelling_key(name) not in column_keys)
        listed = checks.short_repr(unmatched)
        warn(f"the rows {listed} have no column of their name. Check the spelling.")
    return True


def _has_same_names_on_both_sides(layout: _Layout) -> bool:
    """Return whether rows and columns have the same names, in any order, and perhaps respelt."""
    _, row_names, column_names = layout
    if not row_names or not column_names:
        return False
    if len(row_names) != len(column_names) or len(row_names) < 2:
        return False
    if set(row_names) == set(column_names):
        return True
    row_keys = set(map(_spelling_key, row_names))
    column_keys = set(map(_spelling_key, column_names))
    # Single letters do not count: the plants a, b and c may be visited by the insects A, B and C.
    has_longer_name = max(map(len, row_names + column_names)) > 1
    return has_longer_name and len(row_keys) == len(row_names) and row_keys == column_keys


def _spelt_as_rows(column_names: list[str], row_names: list[str]) -> list[str]:
    """Return the columns' names, each spelt as in the rows if it is there in any spelling."""
    exact = set(row_names)
    by_key = {_spelling_key(name): name for name in row_names}
    return [
        name if name in exact else by_key.get(_spelling_key(name), name) for name in column_names
    ]


def _spelling_key(name: str) -> str:
    """Return a key that survives R's renaming of the columns 1 and Ann Lee to X1 and Ann.Lee."""
    return _CHANGED_BY_R.sub("", name).casefold()


def _are_default_names(names: list[str]) -> bool:
    return all(map(_DEFAULT_NAME.fullmatch, names))


def _cell_value(text: str) -> float:
    """Return the cell's number, which is 0 for a blank or a dash, and NaN for a word."""
    return 0 if text.lower() in _NO_LINK else cells.weight(text)
