"""Reads the sheets of an .xlsx workbook as rows of text."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fort_mesa._basics import checks
from fort_mesa._reading.cells import UNCALCULATED
from fort_mesa._reading.files import File, normalise_text
from fort_mesa._reading.rows import Row

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

# The text of a sheet's non-empty cells, by row number and then column number.
_FilledCells = dict[int, dict[int, str]]

_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([^"']+)""")  # <mergeCell ref="A1:B2"
_ZERO_PADDED_FORMAT = re.compile("00+")  # 0000, which shows 135 as 0135


def read_sheets(file: File) -> dict[str, list[Row]]:
    """Return the rows of each sheet that is visible and not empty, by the sheet's name."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            return {name: rows for name, rows in _visible_sheets(file.data) if rows}
    except Exception as error:  # the library raises many kinds
        raise ValueError(f"is a damaged workbook ({error}). Save it as CSV, or again.") from None


def _visible_sheets(data: bytes) -> Iterator[tuple[str, list[Row]]]:
    """Yield the name and the rows of each sheet that is not hidden.

    The workbook is opened twice, because openpyxl gives either formulas or their stored values.
    """
    from openpyxl import load_workbook
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    with_formulas = load_workbook(io.BytesIO(data), read_only=True)
    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
    reader.read()
    xml_paths = {sheet.name: part.target for sheet, part in reader.parser.find_sheets()}
    for sheet in reader.wb.worksheets:
        if sheet.sheet_state != "visible":
            continue
        filled = _filled_cells(sheet, with_formulas[sheet.title])
        # A streamed sheet does not tell which of its cells are merged, but its XML does.
        xml = reader.archive.read(xml_paths[sheet.title])
        for merged_range in _MERGED_RANGE.findall(xml):
            _spread_merged_cell(filled, *range_boundaries(merged_range.decode()))
        yield sheet.title, _as_rows(filled)


def _filled_cells(sheet: "ReadOnlyWorksheet", with_formulas: "ReadOnlyWorksheet") -> _FilledCells:
    """Return the non-empty cells of a sheet, which is given with values and with formulas."""
    sheet.reset_dimensions()  # or every row is padded out to the farthest formatted cell
    with_formulas.reset_dimensions()
    filled: _FilledCells = defaultdict(dict)
    for row, row_as_typed in zip(sheet.rows, with_formulas.rows, strict=True):
        for cell, cell_as_typed in zip(row, row_as_typed, strict=True):
            text = _cell_text(cell, is_formula=cell_as_typed.data_type == "f")
            if text:
                filled[cell.row][cell.column] = text
    return filled


def _cell_text(cell: "ReadOnlyCell", is_formula: bool) -> str:
    """Return a cell's value as text, with any leading zeros that its format shows."""
    if cell.value is None:
        # A formula that gave empty text has a text type, and one never calculated has "n".
        return UNCALCULATED if is_formula and cell.data_type == "n" else ""
    if type(cell.value) is int and _ZERO_PADDED_FORMAT.fullmatch(cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    if type(cell.value) is float:
        return checks.number_text(cell.value)
    return normalise_text(str(cell.value))


def _spread_merged_cell(filled: _FilledCells, left: int, top: int, right: int, bottom: int) -> None:
    """Put a merged cell's text into its first column in each row that it spans. Clear the rest."""
    text = filled[top].get(left)
    for line in range(top, bottom + 1):
        row = {column: cell for column, cell in filled[line].items() if not left <= column <= right}
        if text:
            row[left] = text
        filled[line] = row


def _as_rows(filled: _FilledCells) -> list[Row]:
    """Return the non-empty rows, each reaching from the sheet's first used column to its last."""
    used_columns = {column for row in filled.values() for column in row}
    columns = range(min(used_columns, default=0), max(used_columns, default=0) + 1)
    lines = sorted(line for line, row in filled.items() if row)
    return [(line, [filled[line].get(column, "") for column in columns]) for line in lines]
