"""Removes the rows of totals and means that people add to a table in a spreadsheet."""

import math
import re
import warnings

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading import cells

_TOTAL_OR_MEAN = f"{cells.TOTAL.pattern}|(mean|average|avg):?"  # Total, Summe, Average:
_BEFORE_THE_DECIMALS = re.compile(r"^[^.,]*.?")  # the "12." of 12.50
_MOST_TOTALS = 100  # a title that comes more often is taken for data
_LARGEST_ROUNDING_ERROR = 0.005


def without_totals(table: pd.DataFrame, file_name: str) -> pd.DataFrame:
    """Return the table without the rows that sum up those above them, and warn of each.

    `table` holds text, and is indexed by line. Such a row has a title like Total or Mean in its
    first cell, and numbers that bear the title out. Footnotes below the last one are removed too.
    """
    first_cells = table.iloc[:, 0].str.strip()
    has_values = table.iloc[:, 1:].ne("").any(axis=1)
    titles = first_cells[first_cells.str.fullmatch(_TOTAL_OR_MEAN, case=False)]
    left_out: list[int] = []
    if len(titles) <= _MOST_TOTALS:
        for line, title in titles.items():
            if not _is_summary_row(table, line, title, left_out):
                continue
            footnotes = []
            if not has_values.loc[line + 1 :].any():
                footnotes = table.index[table.index > line].difference(titles.index).tolist()
            left_out += [*footnotes, line]
            text = f"{file_name}: line {line}, {title!r}, sums up the rows above, and is left out"
            if footnotes:
                text += f", as are the lines {checks.short_repr(footnotes)}"
            warnings.warn(text, stacklevel=2)
    return table.drop(left_out)


def _is_summary_row(table: pd.DataFrame, line: int, title: str, left_out: list[int]) -> bool:
    """Return whether every value on `line` sums up its column.

    It may cover all rows above, or only those since the last total. `left_out` has the lines that
    were removed so far, and ends with that total's.
    """
    above = table.loc[: line - 1].drop(left_out, errors="ignore")
    since_last_total = above.loc[left_out[-1] :] if left_out else above
    values = [(k, cell) for k, cell in enumerate(table.loc[line]) if k > 0 and cell.strip()]
    # A Total on the very last line needs less evidence: one row above it, and no value at all.
    is_final_total = len(above) > 0 and line == table.index[-1] and cells.TOTAL.fullmatch(title)
    if not (is_final_total or (len(above) > 1 and values)):
        return False
    return any(
        all(_is_sum_or_mean(cell, rows.iloc[:, k]) for k, cell in values)
        for rows in (above, since_last_total)
    )


def _is_sum_or_mean(cell: str, column: pd.Series) -> bool:
    """Return whether the cell is the column's sum or its mean, up to the cell's rounding."""
    try:
        stated, *values = (cells.number(text) for text in (cell, *column) if text)
    except ValueError:
        return False
    n_decimals = len(_BEFORE_THE_DECIMALS.sub("", cell))
    last_digit = 10.0**-n_decimals
    if "%" in cell:
        last_digit *= 0.01
    tolerance = min(last_digit / 2, _LARGEST_ROUNDING_ERROR)
    total = sum(values)
    mean = total / max(len(values), 1)
    return any(math.isclose(stated, summary, abs_tol=tolerance) for summary in (total, mean))
