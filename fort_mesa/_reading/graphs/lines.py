"""Splits the lines of an edge list or a matrix into cells, and sets its comments apart."""

import csv
import re
import shlex
from typing import NamedTuple

from fort_mesa._basics import checks
from fort_mesa._reading.cells import ERROR, NUMBER
from fort_mesa._reading.graphs.shared import warn
from fort_mesa._reading.rows import Row, long_cells, separator_by_rows, split, trimmed

# The first line of a file from the KONECT collection, such as "% bip unweighted". The group says
# whether the network is undirected, directed or two-mode.
KONECT_OPENING = re.compile(r"%\s*(sym|asym|bip)\b")

_WORD_CHARACTER = re.compile(r"\w")  # a line without one, such as -----, holds nothing
_SEPARATOR = re.compile(r"[\t;,]")
_COMMENT_MARK = re.compile(r"^[#%/]+ *")  # the "# " of "# FromNodeId ToNodeId"
_HASHTAG = re.compile(r"#\w")  # the start of #python
_TRAILING_COMMENT = re.compile(r"\s+#")  # where the comment starts in "b # met twice"
_LONE_HASH = re.compile(r"\s#\s")  # as in "b # met twice", but not "Room #5"
# The 0.5 in {'weight': 0.5} or {'weight': np.float64(0.5)}
_WEIGHT_IN_DICT = re.compile(r"""weight["']?\W+?(?:[\w.]+\()?(-?\d[\d.]*(?:e[+-]?\d+)?)""")
# A whole cell in quotes, such as "Lee, Ann", which may span lines. Comments are matched too, so
# that a quote in one opens no cell.
_COMMENT_OR_QUOTED_CELL = re.compile(
    r'(?m)^[#%].*|(?<![^\n\t;,]) *"(?![\t;,])(?:[^"]|"")*+"(?= *(?:[\t;,]|$))'
)
_COMMENTS_TO_SPLIT = 20  # a commented-out header is looked for among this many


class Listing(NamedTuple):
    """The cells of a table, before it is known to be an edge list or a matrix."""

    rows: list[Row]  # without comments, and without empty cells at their ends
    preamble: str = ""  # the comments above the rows
    # The last of those comments as cells, from the bottom up, in case one is the header.
    preamble_cells: tuple[list[str], ...] = ()
    # All rows with every empty cell kept, if some row starts with one, as a matrix's may.
    grid: list[list[str]] | None = None


@long_cells()
def split_lines(text: str, skip: int) -> Listing:
    """Return the cells of a text table, whatever its separator, after its first `skip` lines."""
    if '"' in text:
        text = _one_line_per_row(text)
    numbered = enumerate(map(str.strip, text.split("\n")), start=1)
    lines = [(k, line) for k, line in numbered if k > skip and _WORD_CHARACTER.search(line)]
    data_lines = [(k, line) for k, line in lines if not _is_comment(line)]
    if not data_lines:
        return Listing([])

    _, first_line = lines[0]
    if KONECT_OPENING.match(first_line):
        separator = None
    else:
        separator = separator_by_rows([line for _, line in data_lines])
    rows = [(k, _split_line(k, line, separator)) for k, line in data_lines]
    first_row_number, _ = rows[0]
    preamble = [line for k, line in lines if k < first_row_number]
    rows = sorted(rows + _hashtag_rows(lines, rows, separator))
    _cut_trailing_comments(rows)
    last_comments = reversed(preamble[-_COMMENTS_TO_SPLIT:])
    return Listing(
        rows,
        preamble="\n".join(preamble),
        preamble_cells=tuple(_split_comment(line, separator) for line in last_comments),
        grid=_full_grid(text, skip),
    )


def _one_line_per_row(text: str) -> str:
    """Return the text with each line break inside quotes turned into a space.

    A blank line is added below the row for each, so that later rows keep their line numbers.
    """
    # Normalised text has no carriage returns, so they can mark these breaks.
    marked = _COMMENT_OR_QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\r"), text)
    return "\n".join(row.replace("\r", " ") + "\n" * row.count("\r") for row in marked.split("\n"))


def _full_grid(text: str, skip: int) -> list[list[str]] | None:
    """Return the rows with all their empty cells, if they are equally long and one starts empty.

    In a matrix, an empty cell or row can mean no links, and keeps the others in place.
    """
    lines = [line for line in text.split("\n")[skip:] if line and not _is_comment(line)]
    for separator in "\t;,":
        if len(lines) > 2 and any(line[0] == separator for line in lines):
            reader = csv.reader(lines, delimiter=separator)
            grid = [[cell.strip() for cell in row] for row in reader]
            if len(set(map(len, grid))) == 1:
                return grid
    return None


def _is_comment(line: str) -> bool:
    """Return whether the line is a comment. One whose first cell is an error like #REF! is not."""
    if not line.startswith(("#", "%", "sep=", "// ")):
        return False
    first_cell = _SEPARATOR.split(line)[0]
    return line.startswith("##") or not ERROR.fullmatch(first_cell)


def _split_line(line_number: int, line: str, separator: str | None) -> list[str]:
    """Return the cells of one data line. With no `separator`, white space parts them."""
    try:
        if separator is not None:
            # An odd quote is a fault only where it opens a cell, as in a,"b but not in 5" disk.
            if line.count('"') % 2 and re.search(f'(^|[{separator}]) *"[^"]*$', line):
                raise ValueError("a quote is not closed")
            _, cells = next(split([line], separator))
        elif '"' in line:
            cells = shlex.split(line, comments=True)
        else:
            cells = line.split()
            for k, cell in enumerate(cells):
                if cell == "#" or (k > 1 and cell[0] == "#"):  # the two names may be hashtags
                    cells = cells[:k]
                    break
    except ValueError as error:
        raise ValueError(f"line {line_number}: {error}") from None
    cells = trimmed(cells)
    if len(cells) > 2 and cells[2].startswith("{"):  # NetworkX writes an edge's attributes so
        weight = _WEIGHT_IN_DICT.search(" ".join(cells[2:]))
        return [*cells[:2], weight[1] if weight else "1"]
    return cells


def _split_comment(line: str, separator: str | None) -> list[str]:
    """Return the cells that a comment would have as a header, without its leading mark."""
    text = _COMMENT_MARK.sub("", line)
    return trimmed(text.split(separator) if separator and separator in text else text.split())


def _hashtag_rows(
    lines: list[tuple[int, str]], rows: list[Row], separator: str | None
) -> list[Row]:
    """Return the lines that start with # and are edges all the same, as in "#python,#numpy".

    They must be as wide as the last of the other `rows`, and those must name a hashtag too. If they
    name none, such lines stay comments, with a warning where that is in doubt.
    """
    first_row_number, _ = rows[0]
    _, last_cells = rows[-1]
    tagged = [(k, line) for k, line in lines if _HASHTAG.match(line) and _is_comment(line)]
    candidates = ((k, trimmed(line.split(separator))) for k, line in tagged)
    like_edges = [(k, cells) for k, cells in candidates if len(cells) == len(last_cells) > 1]
    if not like_edges:
        return []
    if any(_HASHTAG.match(cell) for _, cells in rows for cell in cells[:2]):
        return like_edges
    doubtful = [k for k, cells in like_edges if k > first_row_number or cells[1].startswith("#")]
    if doubtful:
        warn(
            f"the lines {checks.short_repr(doubtful)} start with #, and are skipped as comments. "
            "If they are edges, put their first name in double quotes."
        )
    return []


def _cut_trailing_comments(rows: list[Row]) -> None:
    """Remove the comments at the ends of rows, in place.

    A # may also belong to a name, as in Room # 5. So it starts a comment only if what stands before
    it in the cell is a number, or is a whole cell elsewhere.
    """
    marked = [cells for _, cells in rows if any(map(_TRAILING_COMMENT.search, cells[1:]))]
    if not marked:
        return
    all_cells = {cell for _, cells in rows for cell in cells}
    for cells in marked:
        column = next(k for k in range(1, len(cells)) if _TRAILING_COMMENT.search(cells[k]))
        cell = cells[column]
        before_hash = _TRAILING_COMMENT.split(cell, maxsplit=1)[0]
        if before_hash in all_cells or NUMBER.fullmatch(before_hash):
            cells[column:] = [before_hash]
        elif column == 1 and _LONE_HASH.search(cell):
            warn(f"{checks.short_repr(cell)} is read as one name. Give a comment its own line.")
