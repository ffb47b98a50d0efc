"""Reads a CSV of cases, as people and spreadsheets save it."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import pandas as pd

from fort_mesa._reading import checks
from fort_mesa._reading.text_file import read_text
from fort_mesa._sweep import columns

Rows = list[tuple[int, list[str]]]
_DELIMITERS = ";,\t|"  # the semicolon first: a single column may hold decimal commas
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")


def read_cases(path: Path) -> Any:
    """A DataFrame of checked values, indexed by line. An empty cell is None."""
    text = read_text(path)
    delimiter, rows = max(
        ((d, _from_header(text, d)) for d in _DELIMITERS), key=lambda x: _known(x[1][:1])
    )
    if len(rows) < 2:
        raise ValueError("needs a header, and a case on each line below it")
    (header_line, header), *body = rows
    first_cells = [cells[0] for _, cells in body]
    is_index = not header[0] and all(map(str.isdigit, first_cells))  # as pandas and R write it
    named = [k for k, name in enumerate(header) if name]
    with checks.naming(f"line {header_line}"):
        if not _known(rows[:1]):
            header = re.split(f"[{_DELIMITERS}]", header[named[0]])[:1] * len(header)
        names = columns.read_names([header[k] for k in named])
    decimal_mark = "," if delimiter == ";" and len(header) > 1 else "."
    cases = {}
    for line, cells in body:
        with checks.naming(f"line {line}"):
            if stray := [
                cell
                for k, cell in enumerate(cells)
                if cell and k not in named and (k or not is_index)
            ]:
                raise ValueError(
                    f"{checks.shown(stray[0])} is under no heading. "
                    f"Put quotes around a value that contains {delimiter!r}."
                )
            if len(cells) <= named[-1]:
                raise ValueError(f"has {len(cells)} cells, but the header has {named[-1] + 1}")
            cases[line] = [
                _value(name, cells[k], decimal_mark) for name, k in zip(names, named, strict=True)
            ]
    index = pd.Index(list(cases), name=f"{path.name}: line")
    return pd.DataFrame(list(cases.values()), index, names, dtype=object)


def _from_header(text: str, delimiter: str) -> Rows:
    """The rows from the header on: the header is the first row with the most known names."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None
    rows = [(line, cells) for line, cells in rows if any(cells) and not _is_comment(cells)]
    start = max(range(min(len(rows), 50)), key=lambda k: _known(rows[k : k + 1]), default=0)
    return rows[start:]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def _known(rows: Rows) -> int:
    return sum(columns.find_name(cell) is not None for _, cells in rows for cell in cells)


def _value(name: str, text: str, decimal_mark: str) -> Any:
    if name != "label":  # the two ways of telling a spreadsheet that a cell is text
        text = re.sub(r"""^(?:'(.*)|="(.*)")$""", r"\1\2", text)
    if not text:
        return None
    if name != "label" and text.upper() in ("NA", "N/A", "#N/A", "NULL"):
        raise ValueError(f"{name}: is {text!r}. For the default, leave the cell empty.")
    return columns.read_value(
        name, _number(name, text, decimal_mark) if columns.is_numeric(name) else text
    )


def _number(name: str, text: str, decimal_mark: str) -> str:
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", text)
    if grouped := _GROUPED.fullmatch(text):
        is_whole, mark = name in columns.WHOLE, grouped[1]
        if is_whole and mark != decimal_mark:
            return text.replace(mark, "")
        if is_whole or mark != decimal_mark:
            raise ValueError(
                f"{name}: in {text!r}, {mark!r} could mark decimals or thousands. "
                "Write it without a thousands mark, or with another number of decimals."
            )
    return text.replace(",", ".") if text.count(",") == 1 else text
