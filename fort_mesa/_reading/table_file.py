"""Reads a table with named columns, as people and spreadsheets save it, into a DataFrame of text.

The caller passes `is_known`, which tells the column names that it expects. They show which sheet
is meant, what the separator is, and which row is the header.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading.cells import ERROR
from fort_mesa._reading.files import File, read_text, read_verbatim_text
from fort_mesa._reading.rows import (
    LAST_HEADER_ROW,
    SEPARATORS,
    IsKnown,
    Row,
    count_known_names,
    long_cells,
    most_known_names,
    separator_by_header,
    split,
    unheaded_row_numbers,
    without_repeated_header,
)
from fort_mesa._reading.table_totals import without_totals
from fort_mesa._reading.workbook import read_sheets

_NO_ROWS = "needs a header, and rows below it"
_ROWS_AT_ONCE = 50_000
_CHARACTERS_TO_SAMPLE = 1_000_000  # for finding the separator
_ANY_SEPARATOR = re.compile(f"[{SEPARATORS}]")  # a comma, for one
_COMMENT = re.compile(r"#.")  # "# a note", but not the lone # that heads row numbers
_HASH_AND_DIGIT = re.compile(r"#\d")  # #1
_HASH_AND_WORD = re.compile(r"#\w")  # #baseline


class Table(NamedTuple):
    """A table that has been read, with its cells still as text."""

    cells: pd.DataFrame  # with the header's names, and indexed by line number
    header_line: int
    decimal_mark: str  # the one that goes with the separator


class UnknownHeader(ValueError):
    """No row of a table has any of the expected column names.

    `line` and `names` are those of the likely header, so that a caller can say more about them.
    """

    def __init__(self, line: int, names: list[str]) -> None:
        super().__init__(
            f"line {line}: {checks.short_repr(names)} has none of the expected columns"
        )
        self.line = line
        self.names = names


@long_cells()
def read_table(file: File, is_known: IsKnown, verbatim: bool = False) -> Table:
    """Return the table in a text file or workbook, without titles, comments and totals.

    The header is the first row with the most known names. With `verbatim`, cells keep their spaces
    and line ends, unless the header shows that the columns are padded.
    """
    if file.is_workbook:
        separator = ""
        rows = _rows_of_best_sheet(file, is_known)
    else:
        separator, rows = _split_text(file, is_known, verbatim)

    top = list(islice(rows, LAST_HEADER_ROW))
    header_index = _find_header(top, is_known)
    header_line, header_as_written = top[header_index]
    header = [name.strip() for name in header_as_written]
    if not count_known_names(header, is_known):
        raise UnknownHeader(header_line, _likely_names(header))

    body: Iterator[Row] = chain(top[header_index + 1 :], rows)
    if not verbatim or header != header_as_written:
        body = ((line, [cell.strip() for cell in cells]) for line, cells in body)
    frame = _build_frame(header, body, separator, is_known)
    decimal_mark = "," if separator == ";" and len(header) > 1 else "."
    return Table(without_totals(frame, file.name), header_line, decimal_mark)


def convert_column(texts: pd.Series, read: Callable[[str], object]) -> pd.Series:
    """Return the column with `read` applied to its cells, once for each distinct text.

    If `read` raises ValueError, the error names the first row that has the text.
    """
    codes, distinct = pd.factorize(texts, use_na_sentinel=False)
    values = []
    for code, text in enumerate(distinct.tolist()):
        try:
            values.append(read(text))
        except ValueError as error:
            first_row = texts.index[codes == code][0]
            raise ValueError(f"{texts.index.name} {first_row}: {error}") from None
    value_by_code = pd.Series(values, dtype=object).to_numpy()
    return pd.Series(value_by_code[codes], index=texts.index, dtype=object)


def _rows_of_best_sheet(file: File, is_known: IsKnown) -> Iterator[Row]:
    """Return the rows of the sheet with the most known names, and warn if others have some too."""
    sheets = read_sheets(file)
    scores = {name: most_known_names(rows, is_known) for name, rows in sheets.items()}
    best = max(scores, key=scores.__getitem__, default="")
    others = [name for name in sheets if name != best and scores[name]]
    if others:
        warnings.warn(
            f"{file.name}: only the sheet {best!r} is read, and not {checks.short_repr(others)}",
            stacklevel=2,
        )
    return iter(sheets.get(best, ()))


def _split_text(file: File, is_known: IsKnown, verbatim: bool) -> tuple[str, Iterator[Row]]:
    """Return the separator of a text file, and an iterator over its rows."""
    text = read_verbatim_text(file) if verbatim else read_text(file)
    sample = io.StringIO(text[:_CHARACTERS_TO_SAMPLE], newline="").readlines()
    separator = separator_by_header(sample, is_known)
    return separator, split(io.StringIO(text, newline=""), separator)


def _find_header(top: list[Row], is_known: IsKnown) -> int:
    """Return the index of the first row with the most known names. It must have a row below it."""
    scores = {
        index: count_known_names(cells, is_known)
        for index, (_, cells) in enumerate(top)
        if not _COMMENT.match(cells[0])
    }
    header_index = max(scores, key=scores.__getitem__, default=0)
    if len(top) < header_index + 2:
        raise ValueError(_NO_ROWS)
    return header_index


def _likely_names(header: list[str]) -> list[str]:
    """Return the single names in a header that has no known one, for the complaint about it.

    Nothing showed the separator, so the whole line may still be in the first cell.
    """
    names = max(header, _ANY_SEPARATOR.split(header[0]), key=len)
    return [name.strip() for name in names if name.strip()]


def _build_frame(
    header: list[str], rows: Iterator[Row], separator: str, is_known: IsKnown
) -> pd.DataFrame:
    """Return the data rows as a DataFrame of text, with the columns that have a heading.

    It is built in chunks, since Arrow's strings take far less memory than Python's.
    """
    chunks: list[pd.DataFrame] = []
    rows = _without_comments(header, without_repeated_header(header, rows))
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        if not chunks and separator.isspace() and unheaded_row_numbers(header, chunk):
            header = ["", *header]
        _refuse_short_rows(header, chunk, is_known)
        lines, cells_by_row = zip(*chunk, strict=True)
        chunks.append(pd.DataFrame(cells_by_row, index=lines, dtype="string[pyarrow]"))
    if not chunks:
        raise ValueError(_NO_ROWS)
    frame = pd.concat(chunks)
    width = max(frame.shape[1], len(header))
    frame = frame.reindex(columns=range(width)).astype("string[pyarrow]")
    frame = frame.fillna("").rename_axis("line")
    return _headed_columns(frame, header, separator)


def _refuse_short_rows(header: list[str], rows: list[Row], is_known: IsKnown) -> None:
    """Raise ValueError if a row ends before the last column with a known name."""
    needed = max(column for column, name in enumerate(header) if is_known(name)) + 1
    for line, cells in rows:
        if len(cells) < needed:
            raise ValueError(f"line {line}: has {len(cells)} cells, but the header has {needed}")


def _headed_columns(frame: pd.DataFrame, header: list[str], separator: str) -> pd.DataFrame:
    """Return the columns that have a heading, under their names.

    Any other column must be empty, except that the first may hold row numbers.
    """
    headed = [column for column, name in enumerate(header) if name not in ("", "#")]
    for column in frame.columns.difference(headed):
        stray = frame[column][frame[column].str.strip() != ""]
        if stray.empty:
            continue
        are_row_numbers = column == 0 and stray.str.fullmatch(r"\d+").all()
        if not are_row_numbers:
            message = (
                f"line {stray.index[0]}: {checks.short_repr(stray.iloc[0])} is under no heading."
            )
            if separator:
                message += f" Put quotes around a value that contains {separator!r}."
            raise ValueError(message)
    return frame[headed].set_axis([header[column] for column in headed], axis=1)


def _without_comments(header: list[str], rows: Iterator[Row]) -> Iterator[Row]:
    """Yield the rows that are not comments. A comment starts with #, and fills no other cell.

    A case with only a label can look the same. So under a first column called label, a row of full
    width is kept if it starts like #1, and is skipped with a warning if it starts like #baseline.
    """
    has_label_first = checks.name_key(header[0]) == "label"
    for line, cells in rows:
        first = cells[0]
        if not first.startswith("#") or any(cells[1:]) or ERROR.fullmatch(first):
            yield line, cells
        elif has_label_first and len(cells) >= len(header):
            if _HASH_AND_DIGIT.match(first):
                yield line, cells
            elif _HASH_AND_WORD.match(first):
                warnings.warn(
                    f"line {line}: {checks.short_repr(first)} is skipped as a comment. "
                    "If it is a label, fill in another cell of its row.",
                    stacklevel=2,
                )
