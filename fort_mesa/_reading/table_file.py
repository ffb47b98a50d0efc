"""Reads a table with named columns, as people and spreadsheets save it."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading import cells as spelling
from fort_mesa._reading import rows as layout
from fort_mesa._reading.files import File, decoded, read_text
from fort_mesa._reading.rows import IsKnown, Row
from fort_mesa._reading.workbook import read_sheets

_TOTAL_OR_MEAN = f"{spelling.TOTAL.pattern}|(mean|average|avg):?"
_NO_ROWS = "needs a header, and rows below it"
_MOST_TOTALS = 100
_ROWS_AT_ONCE = 50_000


class Table(NamedTuple):
    """`cells` is a DataFrame of text, with the header's names and indexed by line."""

    cells: Any
    header_line: int
    decimal_mark: str  # the one that goes with the separator


@layout.long_cells()
def read_table(file: File, is_known: IsKnown, verbatim: bool = False) -> Table:
    """The header is the first row with the most known names.

    With `verbatim`, cells keep their spaces and line ends, unless the header shows padding.
    """
    separator, rows = _rows(file, is_known, verbatim)
    top = list(islice(rows, layout.LAST_HEADER_ROW))
    plain = [k for k, (_, cells) in enumerate(top) if not re.match(r"#.", cells[0])]
    start = max(plain, key=lambda k: layout.known_names(top[k][1], is_known), default=0)
    if len(top) < start + 2:
        raise ValueError(_NO_ROWS)
    line, as_written = top[start]
    header = [name.strip() for name in as_written]
    if not layout.known_names(header, is_known):  # so that the complaint is about one name
        names = max((header, re.split(f"[{layout.SEPARATORS}]", header[0])), key=len)
        raise UnknownHeader(line, [name.strip() for name in names if name.strip()])
    body: Iterator[Row] = chain(top[start + 1 :], rows)
    if not verbatim or header != as_written:
        body = ((k, [cell.strip() for cell in cells]) for k, cells in body)
    cells = _frame(header, body, separator, is_known)
    decimal_mark = "," if separator == ";" and len(header) > 1 else "."
    return Table(_without_totals(cells, file.name), line, decimal_mark)


def converted(texts: Any, read: Callable[[str], Any]) -> Any:
    """A column with each distinct text read once. A fault names the first row that has it."""
    places, distinct = pd.factorize(texts, use_na_sentinel=False)
    values = []
    for k, text in enumerate(distinct.tolist()):
        try:
            values.append(read(text))
        except ValueError as error:
            raise ValueError(f"{texts.index.name} {texts.index[places == k][0]}: {error}") from None
    return pd.Series(pd.Series(values, dtype=object).to_numpy()[places], texts.index, object)


class UnknownHeader(ValueError):
    def __init__(self, line: int, names: list[str]) -> None:
        super().__init__(f"line {line}: {checks.shown(names)} has none of the expected columns")
        self.line, self.names = line, names


def _rows(file: File, is_known: IsKnown, verbatim: bool) -> tuple[str, Iterator[Row]]:
    if file.is_workbook:
        sheets = read_sheets(file)
        scores = {name: layout.most_known(rows, is_known) for name, rows in sheets.items()}
        name = max(scores, key=scores.__getitem__, default="")
        if others := [each for each in sheets if each != name and scores[each]]:
            warnings.warn(
                f"{file.name}: only the sheet {name!r} is read, and not {checks.shown(others)}",
                stacklevel=2,
            )
        return "", iter(sheets.get(name, ()))
    text = decoded(file) if verbatim else read_text(file)
    top = io.StringIO(text[:1_000_000], newline="").readlines()
    separator = layout.separator_by_header(top, is_known)
    return separator, layout.split(io.StringIO(text, newline=""), separator)


def _frame(header: list[str], rows: Iterator[Row], separator: str, is_known: IsKnown) -> Any:
    parts: list[Any] = []
    rows = _without_comments(header, layout.without_repeats(header, rows))
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        if not parts and separator.isspace() and layout.row_names(header, chunk):
            header = ["", *header]
        needed = max(k for k, name in enumerate(header) if is_known(name)) + 1
        for line, cells in chunk:
            if len(cells) < needed:
                raise ValueError(
                    f"line {line}: has {len(cells)} cells, but the header has {needed}"
                )
        lines, cells_by_row = zip(*chunk, strict=True)
        parts.append(pd.DataFrame(cells_by_row, lines, dtype="string[pyarrow]"))
    if not parts:
        raise ValueError(_NO_ROWS)
    table = pd.concat(parts)
    table = table.reindex(columns=range(max(table.shape[1], len(header)))).astype("string[pyarrow]")
    table = table.fillna("").rename_axis("line")
    named = [k for k, name in enumerate(header) if name not in ("", "#")]
    for k in table.columns.difference(named):
        stray = table[k][table[k].str.strip() != ""]
        if len(stray) and (k or not stray.str.fullmatch(r"\d+").all()):
            raise ValueError(
                f"line {stray.index[0]}: {checks.shown(stray.iloc[0])} is under no heading."
                + f" Put quotes around a value that contains {separator!r}." * bool(separator)
            )
    return table[named].set_axis([header[k] for k in named], axis=1)


def _without_comments(header: list[str], rows: Iterator[Row]) -> Iterator[Row]:
    has_label_first = checks.squashed(header[0]) == "label"
    for line, cells in rows:
        first = cells[0]
        if first.startswith("#") and not any(cells[1:]) and not spelling.ERROR.fullmatch(first):
            may_be_label = has_label_first and len(cells) >= len(header)
            if not (may_be_label and re.match(r"#\d", first)):
                if may_be_label and re.match(r"#\w", first):
                    warnings.warn(
                        f"line {line}: {checks.shown(first)} is skipped as a comment. "
                        "If it is a label, fill in another cell of its row.",
                        stacklevel=2,
                    )
                continue
        yield line, cells


def _without_totals(table: Any, name: str) -> Any:
    """And without the footnotes below a last one."""
    titles, is_filled = table.iloc[:, 0].str.strip(), table.iloc[:, 1:].ne("").any(axis=1)
    titled = titles[titles.str.fullmatch(_TOTAL_OR_MEAN, case=False)]
    left_out: list[int] = []
    for line, title in titled.items() if len(titled) <= _MOST_TOTALS else ():
        above = table.loc[: line - 1].drop(left_out, errors="ignore")
        section = above.loc[left_out[-1] :] if left_out else above
        filled = [(k, cell) for k, cell in enumerate(table.loc[line]) if k and cell.strip()]
        is_last = not is_filled.loc[line + 1 :].any()
        is_plain = len(above) > 0 and line == table.index[-1] and spelling.TOTAL.fullmatch(title)
        if (is_plain or (len(above) > 1 and filled)) and any(
            all(_sums_up(cell, rows.iloc[:, k]) for k, cell in filled) for rows in (above, section)
        ):
            below = table.index[table.index > line].difference(titled.index).tolist() * is_last
            left_out += [*below, line]
            warnings.warn(
                f"{name}: line {line}, {title!r}, sums up the rows above, and is left out"
                + f", as are the lines {checks.shown(below)}" * bool(below),
                stacklevel=2,
            )
    return table.drop(left_out)


def _sums_up(cell: str, column: Any) -> bool:
    try:
        total, *values = (spelling.number(text) for text in (cell, *column) if text)
    except ValueError:
        return False
    last_digit = 10.0 ** -len(re.sub(r"^[^.,]*.?", "", cell)) * (0.01 if "%" in cell else 1)
    wanted = (sum(values), sum(values) / max(len(values), 1))
    return any(math.isclose(total, each, abs_tol=min(last_digit / 2, 0.005)) for each in wanted)
