"""Splits the text of any table into rows, and knows the rows that are not data."""

import contextlib
import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

Row = tuple[int, list[str]]  # its line, and its cells
IsKnown = Callable[[str], object]
SEPARATORS = ";,\t|"  # the semicolon first: a single column may hold decimal commas
LAST_HEADER_ROW = 200
_SPACED_NUMBERS = re.compile(r"(?=.* )[\d.]+\s+[\d.]+(\s+[-+\d.eE]+(,\d+)?)*")
_SAMPLE = 20


def split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Without the blank rows. Read them within `long_cells`."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader if "".join(cells).strip())


@contextlib.contextmanager
def long_cells() -> Iterator[None]:
    """One cell can list every player's start."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def separator_by_header(lines: list[str], is_known: IsKnown) -> str:
    """For a table that must have a header: the one that gives the most known names."""
    scores = {each: most_known(split(lines, each), is_known) for each in SEPARATORS + " "}
    best = max(SEPARATORS, key=scores.__getitem__)
    return " " if scores[" "] > 1 and not scores[best] else best


def separator_by_rows(lines: list[str]) -> str | None:
    """For a table that may have no header. None stands for any white space."""
    data = (re.split(r"\{|\s#\s", line)[0] for line in lines[-_SAMPLE:])
    bare = [re.sub(r'"[^"]*"', "x", line).strip() for line in data]
    has_thousands = any(re.search(r"\t.*\b\d{1,3} \d{3}\b", line) for line in bare)
    if not has_thousands and any(map(_SPACED_NUMBERS.fullmatch, bare[-2:])):
        return None
    last = bare[-4:]  # a title or a footer may have other marks than the rows
    for each in "\t;,":
        if 2 * sum(each in line for line in last) + (each in last[-1]) > len(last):
            return each
    return "|" if all(re.fullmatch(r"[^\s|]+( ?\| ?[^\s|]+)+", line) for line in last) else None


def known_names(cells: list[str], is_known: IsKnown) -> int:
    return sum(bool(is_known(cell.strip())) for cell in cells if len(cell) < 200)


def most_known(rows: Iterable[Row], is_known: IsKnown) -> int:
    top = islice(rows, LAST_HEADER_ROW)
    return max((known_names(cells, is_known) for _, cells in top), default=0)


def without_repeats(header: list[str], rows: Iterable[Row]) -> Iterator[Row]:
    """Files that have been joined repeat their header, and perhaps their byte-order mark."""
    repeats = [header, ["\ufeff" + header[0], *header[1:]]] if len(header) > 1 else []
    return (row for row in rows if row[1] not in repeats)


def row_names(header: list[str], rows: list[Row]) -> list[int]:
    """R's write.table numbers the rows, and gives that column no heading. Empty if it has not."""
    firsts = (cells[0] for _, cells in rows if len(cells) == len(header) + 1 and cells[-1])
    numbers = [int(first) for first in firsts if re.fullmatch("[0-9]{1,100}", first)]
    return numbers if len(set(numbers)) == len(rows) > 1 else []


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
