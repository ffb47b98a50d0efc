"""Finds the separator of any text table, splits it into rows, and spots rows that are not data."""

import contextlib
import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

# A row's line number in the file, and its cells. It is a plain tuple, as there may be millions.
Row = tuple[int, list[str]]
# A function whose result is truthy for a column name that the caller expects.
IsKnown = Callable[[str], object]

SEPARATORS = ";,\t|"  # the semicolon first: a single column may hold decimal commas
LAST_HEADER_ROW = 200  # a header is looked for among this many rows

_LONGEST_CELL = 2**31 - 1  # the most that the csv module accepts on every platform
_TOO_LONG_FOR_A_NAME = 200
_SAMPLE_LINES = 20
_VOTING_LINES = 4
_END_OF_DATA = re.compile(r"\{|\s#\s")  # the start of {'weight': 2}, or of " # a comment"
_QUOTED = re.compile(r'"[^"]*"')  # "Lee, Ann"
_SPACED_THOUSANDS_AFTER_TAB = re.compile(r"\t.*\b\d{1,3} \d{3}\b")  # a tab, and then 1 000
_SPACED_NUMBERS = re.compile(r"(?=.* )[\d.]+\s+[\d.]+(\s+[-+\d.eE]+(,\d+)?)*")  # 1 2 0,5
_WORDS_BETWEEN_BARS = re.compile(r"[^\s|]+( ?\| ?[^\s|]+)+")  # a|b or a | b | 3
_ROW_NUMBER = re.compile("[0-9]{1,100}")  # 17


def split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Return an iterator over the rows that are not blank. Consume it within `long_cells`."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader if "".join(cells).strip())


@contextlib.contextmanager
def long_cells() -> Iterator[None]:
    """Lift the csv module's limit on a cell's length, as one cell can list every player's start."""
    previous_limit = csv.field_size_limit(_LONGEST_CELL)
    try:
        yield
    finally:
        csv.field_size_limit(previous_limit)


def separator_by_header(lines: list[str], is_known: IsKnown) -> str:
    """Return the separator that gives the most known names, for a table that must have a header.

    A space is chosen only if it gives several, and no other separator gives any.
    """
    scores = {mark: most_known_names(split(lines, mark), is_known) for mark in SEPARATORS + " "}
    best = max(SEPARATORS, key=scores.__getitem__)
    return " " if scores[" "] > 1 and not scores[best] else best


def separator_by_rows(lines: list[str]) -> str | None:
    """Return the separator that the last lines use, for a table that may have no header.

    None stands for any white space.
    """
    without_extras = (_END_OF_DATA.split(line)[0] for line in lines[-_SAMPLE_LINES:])
    sample = [_QUOTED.sub("x", line).strip() for line in without_extras]
    has_spaced_thousands = any(map(_SPACED_THOUSANDS_AFTER_TAB.search, sample))
    if not has_spaced_thousands and any(map(_SPACED_NUMBERS.fullmatch, sample[-2:])):
        return None
    # A title or a footer may have other marks than the rows, so the majority decides.
    voters = sample[-_VOTING_LINES:]
    for separator in "\t;,":
        votes = sum(separator in line for line in voters)
        is_tied = 2 * votes == len(voters)
        if 2 * votes > len(voters) or (is_tied and separator in voters[-1]):
            return separator
    return "|" if all(map(_WORDS_BETWEEN_BARS.fullmatch, voters)) else None


def count_known_names(cells: list[str], is_known: IsKnown) -> int:
    return sum(bool(is_known(cell.strip())) for cell in cells if len(cell) < _TOO_LONG_FOR_A_NAME)


def most_known_names(rows: Iterable[Row], is_known: IsKnown) -> int:
    """Return the largest number of known column names that any one row near the top has."""
    top = islice(rows, LAST_HEADER_ROW)
    return max((count_known_names(cells, is_known) for _, cells in top), default=0)


def without_repeated_header(header: list[str], rows: Iterable[Row]) -> Iterator[Row]:
    """Return an iterator over the rows that are not copies of a header of several columns.

    Files that have been joined repeat their header, and perhaps their byte-order mark.
    """
    copies = []
    if len(header) > 1:
        with_byte_order_mark = ["\ufeff" + header[0], *header[1:]]
        copies = [header, with_byte_order_mark]
    return (row for row in rows if row[1] not in copies)


def unheaded_row_numbers(header: list[str], rows: list[Row]) -> list[int]:
    """Return the row numbers in a first column that has no heading, or [] if there is none such.

    R's write.table writes one, so that every row has one cell more than the header.
    """
    first_cells = (cells[0] for _, cells in rows if len(cells) == len(header) + 1 and cells[-1])
    numbers = [int(cell) for cell in first_cells if _ROW_NUMBER.fullmatch(cell)]
    each_has_its_own = len(set(numbers)) == len(rows)
    return numbers if each_has_its_own and len(rows) > 1 else []


def trimmed(cells: list[str]) -> list[str]:
    """Return the cells without the spaces around each, and without the empty ones at the end."""
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
