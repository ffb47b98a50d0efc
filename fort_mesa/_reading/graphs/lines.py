"""Splits the lines of an edge list or a matrix into cells, and sets its comments apart."""

import csv
import re
import shlex
from typing import NamedTuple

from fort_mesa._basics import checks
from fort_mesa._reading import cells as spelling
from fort_mesa._reading.graphs.found import warn
from fort_mesa._reading.rows import Row, long_cells, separator_by_rows, split, trimmed

KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_WEIGHT = re.compile(r"""weight["']?\W+?(?:[\w.]+\()?(-?\d[\d.]*(?:e[+-]?\d+)?)""")
_COMMENT_OR_QUOTED_CELL = re.compile(
    r'(?m)^[#%].*|(?<![^\n\t;,]) *"(?![\t;,])(?:[^"]|"")*+"(?= *(?:[\t;,]|$))'
)
_SAMPLE = 20


class Listing(NamedTuple):
    rows: list[Row]
    preamble: str = ""  # the comments above them
    remarks: tuple[list[str], ...] = ()  # the same as cells, in case one is the header
    grid: list[list[str]] | None = None  # with every empty cell, if rows start with one


@long_cells()
def split_lines(text: str, skip: int) -> Listing:
    text = _one_line_per_row(text) if '"' in text else text
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    lines = [(k, line) for k, line in numbered if k > skip and re.search(r"\w", line)]
    plain = [(k, line) for k, line in lines if not _is_comment(line)]
    if not plain:
        return Listing([])
    is_konect = KONECT.match(lines[0][1])
    separator = None if is_konect else separator_by_rows([line for _, line in plain])
    rows = [(k, _cells(k, line, separator)) for k, line in plain]
    above = [line for k, line in lines if k < rows[0][0]]
    rows = sorted(rows + _hashtag_rows(lines, rows, separator))
    remarks = (_remark(line, separator) for line in reversed(above[-_SAMPLE:]))
    return Listing(_without_remarks(rows), "\n".join(above), tuple(remarks), _grid(text, skip))


def _one_line_per_row(text: str) -> str:
    """A line break in quotes becomes a space, and moves below its row to keep the line numbers."""
    marked = _COMMENT_OR_QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\r"), text)
    return "\n".join(row.replace("\r", " ") + "\n" * row.count("\r") for row in marked.split("\n"))


def _grid(text: str, skip: int) -> list[list[str]] | None:
    """In a matrix, an empty cell or row can mean no links, and keeps the others in place."""
    lines = [line for line in text.split("\n")[skip:] if line and not _is_comment(line)]
    for each in "\t;,":
        if len(lines) > 2 and any(line[0] == each for line in lines):
            grid = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=each)]
            if len(set(map(len, grid))) == 1:
                return grid
    return None


def _is_comment(line: str) -> bool:
    if not line.startswith(("#", "%", "sep=", "// ")):
        return False
    return line.startswith("##") or not spelling.ERROR.fullmatch(re.split(r"[\t;,]", line)[0])


def _cells(number: int, line: str, separator: str | None) -> list[str]:
    try:
        if separator is not None:
            if line.count('"') % 2 and re.search(f'(^|[{separator}]) *"[^"]*$', line):
                raise ValueError("a quote is not closed")
            _, cells = next(split([line], separator))
        elif '"' in line:
            cells = shlex.split(line, comments=True)
        else:
            cells = line.split()
            end = (k for k, cell in enumerate(cells) if cell == "#" or (k > 1 and cell[0] == "#"))
            cells = cells[: next(end, None)]
    except ValueError as error:
        raise ValueError(f"line {number}: {error}") from None
    cells = trimmed(cells)
    if cells[2:] and cells[2].startswith("{"):  # NetworkX writes an edge's attributes as a dict
        weight = _WEIGHT.search(" ".join(cells[2:]))
        return [*cells[:2], weight[1] if weight else "1"]
    return cells


def _remark(line: str, separator: str | None) -> list[str]:
    names = re.sub(r"^[#%/]+ *", "", line)
    return trimmed(names.split(separator) if separator and separator in names else names.split())


def _hashtag_rows(
    lines: list[tuple[int, str]], rows: list[Row], separator: str | None
) -> list[Row]:
    """The lines that start with # and are edges all the same."""
    tagged = [(k, line) for k, line in lines if re.match(r"#\w", line) and _is_comment(line)]
    candidates = ((k, trimmed(line.split(separator))) for k, line in tagged)
    alike = [(k, cells) for k, cells in candidates if len(cells) == len(rows[-1][1]) > 1]
    if not alike:
        return []
    if any(re.match(r"#\w", cell) for _, cells in rows for cell in cells[:2]):
        return alike
    if skipped := [k for k, cells in alike if k > rows[0][0] or cells[1][:1] == "#"]:
        warn(
            f"the lines {checks.shown(skipped)} start with #, and are skipped as comments. "
            "If they are edges, put their first name in double quotes."
        )
    return []


def _without_remarks(rows: list[Row]) -> list[Row]:
    """Cuts off a comment at the end of a row, unless it may belong to a name, as in Room # 5."""
    remark = re.compile(r"\s+#")
    marked = [cells for _, cells in rows if any(map(remark.search, cells[1:]))]
    if not marked:
        return rows
    names = {cell for _, cells in rows for cell in cells}
    for cells in marked:
        k, found = next(
            (k, at) for k, cell in enumerate(cells) if k and (at := remark.search(cell))
        )
        start = cells[k][: found.start()]
        if start in names or spelling.NUMBER.fullmatch(start):
            cells[k:] = [start]
        elif k == 1 and re.search(r"\s#\s", cells[k]):
            warn(f"{checks.shown(cells[k])} is read as one name. Give a comment its own line.")
    return rows
