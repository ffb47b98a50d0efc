"""Reads the sheets of an .xlsx workbook as rows of text."""

import io
import re
import warnings
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._reading.cells import UNCALCULATED
from fort_mesa._reading.files import File, tidied
from fort_mesa._reading.rows import Row


def read_sheets(file: File) -> dict[str, list[Row]]:
    """Those that are shown and have anything in them, by name."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values = openpyxl.load_workbook(io.BytesIO(file.data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(file.data))
    except Exception as error:  # the library raises many kinds
        raise ValueError(f"is a damaged workbook ({error}). Save it as CSV, or again.") from None
    shown = (sheet for sheet in values.worksheets if sheet.sheet_state == "visible")
    sheets = {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in shown}
    return {name: rows for name, rows in sheets.items() if rows}


def _rows(sheet: Any, formulas: Any) -> list[Row]:
    rows = [[_text(cell, formulas) for cell in cells] for cells in sheet.iter_rows()]
    for merged in sheet.merged_cells.ranges:  # one value stands for each row that it spans
        for cells in rows[merged.min_row : merged.max_row]:
            cells[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    margin = min((k for cells in rows for k, cell in enumerate(cells) if cell), default=0)
    return [(line, cells[margin:]) for line, cells in enumerate(rows, 1) if any(cells)]


def _text(cell: Any, formulas: Any) -> str:
    if cell.value is None:
        is_formula = formulas.cell(cell.row, cell.column).data_type == "f"
        return UNCALCULATED if is_formula and cell.data_type == "n" else ""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return checks.number_text(cell.value) if type(cell.value) is float else tidied(str(cell.value))
