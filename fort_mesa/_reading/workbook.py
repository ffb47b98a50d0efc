"""Reads the sheets of an .xlsx workbook as rows of text."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import IO, TYPE_CHECKING, Any

from fort_mesa._basics import checks
from fort_mesa._reading.cells import UNCALCULATED
from fort_mesa._reading.files import File, normalise_text
from fort_mesa._reading.rows import Row

if TYPE_CHECKING:
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.stylesheet import Stylesheet

# The text of a sheet's non-empty cells, by row number and then column number.
_FilledCells = dict[int, dict[int, str]]

_STYLES_PATH = "xl/styles.xml"
_ZERO_PADDED_FORMAT = re.compile("00+")  # 0000, which shows 135 as 0135


def read_sheets(file: File) -> dict[str, list[Row]]:
    """Return the rows of each sheet that is visible and not empty, by the sheet's name."""
    try:
        return {name: rows for name, rows in _visible_sheets(file.data) if rows}
    except Exception as error:  # the library raises many kinds
        raise ValueError(f"is a damaged workbook ({error}). Save it as CSV, or again.") from None


def _visible_sheets(data: bytes) -> Iterator[tuple[str, list[Row]]]:
    """Yield the name and the rows of each sheet that is not hidden.

    Only the parts that hold cells are read. `load_workbook` would warn of every style, extension
    and print setting that it does not know, and no warning can be silenced safely on threads.
    """
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.stylesheet import Stylesheet
    from openpyxl.xml.functions import fromstring

    reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    styles = Stylesheet()
    if _STYLES_PATH in reader.valid_files:
        styles = Stylesheet.from_tree(fromstring(reader.archive.read(_STYLES_PATH)))
    for sheet in reader.parser.sheets:
        if sheet.state != "visible" or not sheet.id:
            continue
        path = reader.parser.rels[sheet.id].target
        if path in reader.valid_files:
            with reader.archive.open(path) as xml:
                yield sheet.name, _as_rows(_filled_cells(xml, reader, styles))


def _filled_cells(xml: IO[bytes], reader: "ExcelReader", styles: "Stylesheet") -> _FilledCells:
    """Return the non-empty cells in a sheet's XML."""
    from openpyxl.utils import range_boundaries
    from openpyxl.worksheet._reader import FORMULA_TAG, ROW_TAG, WorkSheetParser
    from openpyxl.xml.functions import iterparse

    parser = WorkSheetParser(xml, reader.shared_strings, data_only=True)
    filled: _FilledCells = defaultdict(dict)
    for _, element in iterparse(xml):
        if element.tag == ROW_TAG:
            _, cells = parser.parse_row(element)
            for cell, cell_element in zip(cells, element, strict=True):
                if cell["value"] is not None:
                    text = _cell_text(cell["value"], cell["style_id"] or 0, styles, reader.wb.epoch)
                else:
                    # A formula that gave empty text has a text type, and one never calculated "n".
                    is_formula = cell_element.find(FORMULA_TAG) is not None
                    text = UNCALCULATED if is_formula and cell["data_type"] == "n" else ""
                if text:
                    filled[cell["row"]][cell["column"]] = text
            element.clear()
        elif element.tag.endswith("}mergeCell"):  # these follow the rows
            _spread_merged_cell(filled, *range_boundaries(element.get("ref")))
    return filled


def _cell_text(value: Any, style: int, styles: "Stylesheet", epoch: datetime) -> str:
    """Return a cell's value as text: as a date, or with leading zeros, if its style shows it so."""
    from openpyxl.utils.datetime import from_excel

    if type(value) not in (int, float):
        return normalise_text(str(value))
    if style in styles.date_formats:
        try:
            return str(from_excel(value, epoch, timedelta=style in styles.timedelta_formats))
        except (OverflowError, ValueError):
            return "#VALUE!"
    if type(value) is float:
        return checks.number_text(value)
    number_format = _custom_format(style, styles)
    width = len(number_format) if _ZERO_PADDED_FORMAT.fullmatch(number_format) else 0
    return str(value).zfill(width)


def _custom_format(style: int, styles: "Stylesheet") -> str:
    """Return the number format of a style, or "" if it has one of Excel's built-in formats."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE

    if style >= len(styles.cell_styles):
        return ""
    index = styles.cell_styles[style].numFmtId - BUILTIN_FORMATS_MAX_SIZE
    return str(styles.number_formats[index]) if 0 <= index < len(styles.number_formats) else ""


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
