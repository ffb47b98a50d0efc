"""Holds an edge list column by column, and describes the values in each.

These are the facts from which column_choice.py decides what the columns mean. Columns are indexed
from 0 here, and numbered from 1 in options and messages.
"""

import math
import re
from itertools import pairwise
from typing import NamedTuple

from fort_mesa._basics import checks
from fort_mesa._reading.cells import NUMBER, ZERO
from fort_mesa._reading.graphs.header import EdgeRows

# Headings of a column of weights, the likeliest first.
SURE_WEIGHT_NAMES = ("weight", "weights", "value", "freq", "frequency")
WEIGHT_NAMES = (*SURE_WEIGHT_NAMES, "count", "strength", "w", "n")  # these could also name a player

_DEFAULT_NAME = re.compile(r"(?i)(v|x|col|column)?\d+|")  # V1, Column2, 0, or none at all
_ROW_NUMBER_HEADINGS = ("", "#", "unnamed:0", "...1")  # the last two are pandas' and readr's
_AS_GOOD_AS_NUMBERS = {"", "NA", "TRUE", "FALSE", "YES", "NO"}
_DATE_OR_TIME = re.compile(r"\d{4}-\d\d-\d\d|\d\d?:\d\d|1\d{9}$")  # 2020-01-31, 9:30, 1580000000
_SHORTEST_TICK = 10  # seconds between a sensor's readings


class Ends(NamedTuple):
    """The indices of the two columns that hold, or may hold, the players of each edge."""

    source: int
    target: int

    def as_options(self) -> dict[str, int]:
        """Return the options with which a user would choose these columns."""
        return {"source": self.source + 1, "target": self.target + 1}


class EdgeColumns:
    """The columns of an edge list, with measures of what their values look like.

    Attributes:
        names: The headings as written, or [] if there is no header.
        keys: The headings without case and punctuation, for comparing.
        header_is_comment: Whether the headings come from a comment above the rows.
        width: The number of columns.
        cells: The text of each column, from top to bottom, with "" where a row is too short.
        first: The index of the first column of data: 1 after a column of row numbers, or else 0.
        is_unnamed: Whether the headings say nothing, being absent or only defaults like V1 and V2.
    """

    def __init__(self, edge_rows: EdgeRows) -> None:
        rows = edge_rows.rows
        self.names = edge_rows.names
        self.keys = list(map(checks.name_key, self.names))
        self.header_is_comment = edge_rows.header_is_comment
        self.width = len(self.names) or max(len(cells) for _, cells in rows)
        self.cells = [
            [cells[column] if column < len(cells) else "" for _, cells in rows]
            for column in range(self.width)
        ]
        has_row_numbers = (
            len(self.keys) > 2 and self.keys[0] in _ROW_NUMBER_HEADINGS and self.keys[1] != ""
        )
        self.first = 1 if has_row_numbers else 0
        self.is_unnamed = all(map(_DEFAULT_NAME.fullmatch, self.names[self.first :]))

    def title(self, column: int) -> str:
        """Return what a message calls the column: its heading in quotes, or else its number."""
        if self.names and self.names[column]:
            return checks.short_repr(self.names[column])
        return str(column + 1)

    def is_named_as_weight(self, column: int) -> bool:
        return bool(self.keys) and self.keys[column] in WEIGHT_NAMES

    def is_numeric(self, column: int) -> bool:
        """Return whether every cell of the column is a number, a truth value or missing."""
        values = {cell.upper() for cell in set(self.cells[column])}
        return all(map(NUMBER.fullmatch, values - _AS_GOOD_AS_NUMBERS))

    def count_zeros(self, column: int) -> int:
        """Return how many cells of the column would mean no link as a weight: 0, false or no."""
        return sum(bool(ZERO.fullmatch(cell)) for cell in self.cells[column])

    def count_loops(self, ends: Ends) -> int:
        """Return how many rows have the same value in both columns."""
        pairs = zip(self.cells[ends.source], self.cells[ends.target], strict=True)
        return sum(without_point_zero(a) == without_point_zero(b) for a, b in pairs)

    def overlap(self, ends: Ends) -> float:
        """Return the share of two columns' distinct values that are in both (Jaccard's index)."""
        sources = set(map(without_point_zero, self.cells[ends.source]))
        targets = set(map(without_point_zero, self.cells[ends.target]))
        return len(sources & targets) / len(sources | targets)

    def lists_every_pair(self, ends: Ends) -> bool:
        """Return whether the two columns give each possible pair once, like a matrix made long."""
        sources = self.cells[ends.source]
        targets = self.cells[ends.target]
        n_pairs = len(set(zip(sources, targets, strict=True)))
        n_nodes = len({*sources, *targets})
        n_combinations = len(set(sources)) * len(set(targets))
        n_ordered_pairs = n_nodes * (n_nodes - 1)
        complete_sizes = (n_combinations, n_ordered_pairs, n_ordered_pairs / 2)
        return n_pairs == len(sources) and n_pairs in complete_sizes

    def may_be_a_matrix(self) -> bool:
        """Return whether only numbers follow the first column, and more than an edge would have."""
        later_columns = range(1, self.width)
        return len(later_columns) > 2 - self.first and all(map(self.is_numeric, later_columns))


def without_point_zero(cell: str) -> str:
    """Return "2" for "2.0", so that a column of floats can be compared with one of integers."""
    return cell.removesuffix(".0")


def counts_up(cells: list[str]) -> bool:
    """Return whether three or more cells count 0, 1, 2, ... or 1, 2, 3, ..., like row numbers."""
    if len(cells) < 3:
        return False
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))


def are_times(cells: list[str]) -> bool:
    """Return whether the cells are dates, times, or the rising ticks of a regular sensor."""
    if all(map(_DATE_OR_TIME.match, cells)):
        return True
    if not all(cell.isdecimal() for cell in cells):
        return False
    gaps = [later - earlier for earlier, later in pairwise(map(int, cells))]
    return bool(gaps) and min(gaps) >= 0 and math.gcd(*gaps) >= _SHORTEST_TICK
