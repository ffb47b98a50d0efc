"""Reads the sheets of an .xlsx workbook as rows of text."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._reading.cells import UNCALCULATED
from fort_mesa._reading.files import File, tidied
from fort_mesa._reading.rows import Row

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([^"']+)""")


def read_sheets(file: File) -> dict[str, list[Row]]:
    """Those that are shown and have anything in them, by name."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            return {name: rows for name, rows in _shown_sheets(file.data) if rows}
    except Exception as error:  # the library raises many kinds
        raise ValueError(f"is a damaged workbook ({error}). Save it as CSV, or again.") from None


def _shown_sheets(data: bytes) -> Iterator[tuple[str, list[Row]]]:
    from openpyxl import load_workbook
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    formulas = load_workbook(io.BytesIO(data), read_only=True)
    values = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
    values.read()
    paths = {sheet.name: part.target for sheet, part in values.parser.find_sheets()}
    for sheet in (each for each in values.wb.worksheets if each.sheet_state == "visible"):
        filled = _filled_cells(sheet, formulas[sheet.title])
        # A streamed sheet does not tell which of its cells are merged.
        for span in _MERGED.findall(values.archive.read(paths[sheet.title])):
            left, top, right, bottom = range_boundaries(span.decode())
            text = filled[top].get(left)
            for line in range(top, bottom + 1):  # one value stands for each row that it spans
                beside = {k: cell for k, cell in filled[line].items() if not left <= k <= right}
                filled[line] = beside | {left: text} if text else beside
        used = {k for row in filled.values() for k in row}
        places = range(min(used, default=0), max(used, default=0) + 1)
        lines = sorted(line for line, row in filled.items() if row)
        yield sheet.title, [(line, [filled[line].get(k, "") for k in places]) for line in lines]


def _filled_cells(sheet: Any, formulas: Any) -> dict[int, dict[int, str]]:
    sheet.reset_dimensions()  # or every row is padded out to the farthest formatted cell
    formulas.reset_dimensions()
    filled: dict[int, dict[int, str]] = defaultdict(dict)
    for row, as_typed in zip(sheet.rows, formulas.rows, strict=True):
        for cell, typed in zip(row, as_typed, strict=True):
            if text := _text(cell, is_formula=typed.data_type == "f"):
                filled[cell.row][cell.column] = text
    return filled


def _text(cell: Any, is_formula: bool) -> str:
    if cell.value is None:
        return UNCALCULATED if is_formula and cell.data_type == "n" else ""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return checks.number_text(cell.value) if type(cell.value) is float else tidied(str(cell.value))
