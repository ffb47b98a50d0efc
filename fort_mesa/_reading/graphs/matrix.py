"""Reads adjacency matrices, with names or without, and tells them from edge lists."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._reading import cells
from fort_mesa._reading.graphs.columns import SURE_WEIGHTS, counts_up
from fort_mesa._reading.graphs.found import Found, graph_of, two_sides, warn, warn_of_direction
from fort_mesa._reading.graphs.lines import Listing
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.rows import trimmed

_NO_LINK = ("", "-", ".", "na", "nan")
_DEFAULT_NAME = re.compile(r"[VX]?\d+")
_SAMPLE = 200


class _Framed(NamedTuple):
    values: Any
    rows: list[str] | None
    columns: list[str] | None


def from_listing(listing: Listing, options: Options) -> Found | None:
    """None if the rows are not plainly a matrix, unless the options insist."""
    grid = [row or [""] for _, row in listing.rows]
    if (whole := listing.grid) and len(whole) <= len(whole[0]) + 1:
        framed = _recognised(whole, len(whole[0]), options)
        if framed and len(set(framed.values.shape)) == 1:
            return _from_framed(framed, options)
    if whole and any(row[0] for row in whole):
        grid = [trimmed(row) for row in whole if any(row)]
    while len(grid) > 2 and len(grid[0]) == 1 < len(grid[1]) - 1:  # a title, or the size
        grid = grid[1:]
    width = max(map(len, grid))
    is_ragged = not options.matrix and grid[0][0].isdecimal() and min(map(len, grid)) < width
    if is_ragged and all(cell.isdecimal() and cell != "0" for row in grid for cell in row[1:]):
        return None  # these are lists: half a matrix has a 0 or a gap
    if len(grid[0]) == width - 1 == len(set(grid[0]) - {""}) and width > 2:
        grid = [["", *grid[0]], *grid[1:]]  # R writes no corner
    if not options.matrix and (
        any(checks.squashed(name) in SURE_WEIGHTS for name in grid[0])
        or (len(grid) > max(width + 1, _SAMPLE) and not _recognised(grid[:_SAMPLE], width, options))
    ):
        return None
    if framed := _recognised(grid, width, options):
        return _from_framed(framed, options)
    names = {row[0] for row in grid[1:] if np.isnan(_number(row[0]))}
    if options.matrix or (width > 3 and len(names & set(grid[0])) > max(len(names) / 2, 2)):
        words = (text for row in grid[1:] for text in row[1:] if np.isnan(_number(text)))
        cause = next((f"{checks.shown(text)} is no number" for text in words), None)
        raise ValueError(f"is not a matrix: {cause or 'its names are not all different'}")
    return None


def from_values(
    values: Any, rows: Sequence[Any], columns: Sequence[Any], is_two_mode: bool, options: Options
) -> Found:
    """From a dense or sparse array, with the names of its rows and columns."""
    from scipy import sparse

    entries = sparse.coo_array(values.astype(float) if values.dtype.kind != "c" else abs(values))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if np.isnan(entries.data).any():
        raise ValueError("the matrix has NaN in it. Write 0 for no link.")
    is_two_mode = is_two_mode if options.two_mode is None else options.two_mode
    if is_two_mode:
        rows, columns = two_sides(rows, columns)
    ends = [(rows[i], columns[j]) for i, j in zip(entries.row, entries.col, strict=True)]
    pairs = set(ends)
    is_half = (entries.row <= entries.col).all() or (entries.row >= entries.col).all()
    if not is_two_mode and not is_half and any((b, a) not in pairs for a, b in pairs):
        advice = options.advice(two_mode=True)
        warn_of_direction(f" If its rows and columns are different players, {advice}")
    edges = ((a, b, weight) for (a, b), weight in zip(ends, entries.data.tolist(), strict=True))
    kind = "a matrix of two kinds of players" if is_two_mode else "an adjacency matrix"
    return Found(graph_of(edges, [*rows, *columns]), f"{kind}, {len(rows)} × {len(columns)}")


def looks_adjacent(values: Any) -> bool:
    """Whether a table of numbers is a square matrix rather than a few weighted edges."""
    n = len(values)
    if values.shape != (n, n) or n < 2:
        return False
    is_symmetric, has_no_loops = (values == values.T).all(), not values.diagonal().any()
    if n <= 3:
        return bool((is_symmetric and has_no_loops) or (n == 3 and is_binary(values)))
    return bool(is_symmetric or has_no_loops or is_binary(values))


def is_binary(values: Any) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def _recognised(grid: list[list[str]], width: int, options: Options) -> _Framed | None:
    if width < 2 or len(grid) < 2:
        return None
    texts = np.array([row + [""] * (width - len(row)) for row in grid], object)
    known = {text: _number(text) for text in set(texts.flat)}
    numbers = np.vectorize(known.__getitem__, otypes=[float])(texts)
    has_corner = not grid[0][0] and all(grid[0][1:])
    needs_top = has_corner or np.isnan(numbers[0, 1:]).any()
    needs_left = has_corner or np.isnan(numbers[1:, 0]).any()
    tops = (
        [options.header] if options.header is not None else [True] if needs_top else [False, True]
    )
    framings = []
    for top in tops:
        for left in [True] if needs_left else [False, True]:
            names = [texts[top:, 0].tolist() if left else None, grid[0][left:] if top else None]
            values = numbers[int(top) :, int(left) :]
            sides = zip(names, values.shape, strict=True)
            if not np.isnan(values).any() and all(
                each is None or len(set(each) - {""}) == size for each, size in sides
            ):
                framings.append(_Framed(values, *names))
    for framed in framings:
        if _has_one_list_of_names(framed) and (width > 3 or needs_top):
            return framed
    for framed in framings:
        if looks_adjacent(framed.values) and (len(framed.values) > 2 or needs_top):
            return framed
    for framed in framings:
        height, count = framed.values.shape
        is_named = framed.rows is not None and framed.columns is not None and needs_top
        is_counts = is_named and count > 2 and np.isnan(numbers[1:, 0]).all()
        is_counts &= has_corner or len({*(framed.rows or ())} & {*grid[0]}) > height / 2
        is_counts &= (framed.values >= 0).all()
        is_sizable = min(height, count) > (1 if is_named or count > 3 else 2)
        if (is_sizable and is_binary(framed.values)) or (height > 1 and is_counts):
            return framed
    if not (options.matrix and framings):
        return None
    has_ids = needs_top and len(grid) > 3 and (np.diff(numbers[1:, 0]) > 0).all()
    return framings[-1] if has_ids else framings[0]


def _from_framed(framed: _Framed, options: Options) -> Found:
    values, rows, columns = framed
    has_margins = rows and columns and rows[-1] == columns[-1] == "All"  # as pandas calls them
    if columns and (has_margins or cells.TOTAL.fullmatch(columns[-1])):
        warn(f"the column {columns[-1]!r} is left out")
        values, columns = values[:, :-1], columns[:-1]
    if rows and (has_margins or cells.TOTAL.fullmatch(rows[-1])):
        warn(f"the row {rows[-1]!r} is left out")
        values, rows = values[:-1], rows[:-1]
    has_one_list = _has_one_list_of_names(_Framed(values, rows, columns))
    height, width = values.shape
    if rows and columns:
        by_key = {_key(name): name for name in rows}
        are_default = any(all(map(_DEFAULT_NAME.fullmatch, each)) for each in (rows, columns))
        shares_names = not set(rows).isdisjoint(columns)
        if are_default and shares_names and not has_one_list:
            shares_names = options.two_mode is False
            if options.two_mode is None and not (counts_up(rows) and counts_up(columns)):
                raise ValueError(
                    "its rows and columns share some numbers."
                    f"\n  If a number is one player, {options.advice(two_mode=False)}"
                    f"\n  If they are two kinds of players, {options.advice(two_mode=True)}"
                )
        if shares_names and not are_default and height == width and not has_one_list:
            lone = sorted(name for name in rows if _key(name) not in map(_key, columns))
            warn(f"the rows {checks.shown(lone)} have no column of their name. Check the spelling.")
        if not options.two_mode and (has_one_list or shares_names):
            same = set(rows)
            columns = [name if name in same else by_key.get(_key(name), name) for name in columns]
            return from_values(values, rows, columns, False, options)
        is_two_mode = not (are_default and height == width and not values.diagonal().any())
    else:
        is_two_mode = height != width
    is_two_mode = is_two_mode if options.two_mode is None else options.two_mode
    if not is_two_mode and height == width:
        named = [each for each in (rows, columns) if each]
        rows = columns = min(named, key=lambda x: bool(_DEFAULT_NAME.fullmatch(x[0])), default=None)
    rows, columns = rows or list(map(str, range(height))), columns or list(map(str, range(width)))
    return from_values(values, rows, columns, is_two_mode, options)


def _has_one_list_of_names(framed: _Framed) -> bool:
    _, rows, columns = framed
    if not rows or not columns or len(rows) != len(columns) or len(rows) < 2:
        return False
    keys = set(map(_key, rows))
    # Plants a, b and c may be visited by the insects A, B and C.
    is_respelt = len(keys) == len(rows) and keys == set(map(_key, columns))
    return set(rows) == set(columns) or (is_respelt and max(map(len, rows + columns)) > 1)


def _key(name: str) -> str:
    """R turns the column names 1 and Ann Lee into X1 and Ann.Lee."""
    return re.sub(r"^X(?=\d)|\W", "", name).casefold()


def _number(text: str) -> float:
    return 0 if text.lower() in _NO_LINK else cells.weight(text)
