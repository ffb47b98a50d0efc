"""Writes and reads a sweep's table as a CSV that is safe to open in a spreadsheet, and to resave.

Text that a spreadsheet would take for something else is written with an apostrophe in front.
Reading removes it, and allows for what spreadsheets change, such as decimal commas and TRUE.
"""

import contextlib
import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._definitions.start_input import CENTRAL_C
from fort_mesa._reading import cells
from fort_mesa._reading.files import open_file
from fort_mesa._reading.table_file import convert_column, read_table
from fort_mesa._sweep import columns
from fort_mesa._sweep.result_columns import (
    DRAWN,
    MODEL_CLASS,
    MODEL_PARAMETERS,
    PROVENANCE,
    RUN_COLUMNS,
    is_later_measure,
)

_INTEGER_COLUMNS = (*columns.INTEGER_COLUMNS, "replica", "format_version")
_SEED_COLUMNS = ("seed", "root_seed")
_FLOAT_RESULTS = ("c_eq", "mean_payoff", "drift", "theory")
_NAME_BY_SQUASHED = {checks.name_key(name): name for name in (*RUN_COLUMNS, *PROVENANCE)}
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_PLAINLY_TEXT = re.compile(
    rf"[\W\d_]|(true|false|inf|infinity|nan)\s*$|({_MONTHS})[a-z]*\W*\d", re.IGNORECASE
)
_START_AS_TEXT = "|".join([",.*,", "^'.*,", *CENTRAL_C])  # a list of each player's c, or a name

_ReadFloat = Callable[[str], float]


def standard_name(name: str) -> str | None:
    """Return the column of format version 1 that `name` spells, or None if it is none of those."""
    if columns.is_small_letter(name):  # in results, that is always a column of the user's
        return None
    return _NAME_BY_SQUASHED.get(checks.name_key(name)) or columns.find_name(name)


def text_columns(table: pd.DataFrame) -> list[str]:
    """Return the names of the columns that hold text, apart from the PROVENANCE ones."""
    is_numeric = pd.api.types.is_numeric_dtype
    return [name for name in table if name not in PROVENANCE and not is_numeric(table[name])]


def write_csv(table: pd.DataFrame, file: IO[bytes]) -> None:
    """Write the table, with its texts and its header escaped for spreadsheets."""
    escaped = {name: table[name].map(_escape, na_action="ignore") for name in text_columns(table)}
    table = table.assign(**escaped).rename(columns=_escape)
    # The byte-order mark makes Excel read UTF-8. With CRLF, both CR and LF are quoted in labels.
    table.to_csv(file, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def _escape(text: str) -> str:
    """Put an apostrophe before text that is empty, or that a spreadsheet would not keep as text."""
    if not text or _NOT_PLAINLY_TEXT.match(text):
        return f"'{text}"
    return text


def read_csv(path: Path) -> pd.DataFrame:
    """Return the typed table in a CSV file, or in a workbook that was saved from one.

    A seed that a spreadsheet has rounded is left missing, with a warning.
    """
    table = read_table(open_file(path), standard_name, verbatim=True).cells
    table.columns = _read_header(list(table))
    model_parameters = []
    if MODEL_PARAMETERS in table:
        model_parameters = str(table[MODEL_PARAMETERS].iloc[0]).split(",")
    read_float = partial(_read_float, decimal_mark=_decimal_mark(table))

    for name, texts in list(table.items()):
        with checks.prefix_errors(name):
            if name in model_parameters or standard_name(name) != name:
                text_if_empty = name in (*model_parameters, MODEL_CLASS, MODEL_PARAMETERS, DRAWN)
                table[name] = _infer_column(texts, read_float, text_if_empty=text_if_empty)
            else:
                table[name] = _read_standard_column(name, texts, read_float)

    # A spreadsheet saves 1.0 as 1. Notes stand further in front, and added columns further back.
    for name in filter(is_later_measure, _columns_between(table, "error", "root_seed")):
        if name not in model_parameters and pd.api.types.is_integer_dtype(table[name]):
            table[name] = table[name].astype(float)

    rounded = [name for name in _SEED_COLUMNS if name in table and table[name].isna().any()]
    if rounded:
        warnings.warn(
            f"{path.name}: a spreadsheet has rounded its {' and '.join(rounded)}, so those are "
            "left empty, and the runs cannot be replayed from this file. The rest is read.",
            stacklevel=3,
        )
    if "seed" in table:
        table["seed"] = table["seed"].astype("Int64" if "seed" in rounded else "int64")
    return table.reset_index(drop=True)


def _columns_between(table: pd.DataFrame, first: str, last: str) -> list[str]:
    """Return the names of the columns between these two, or none if one of them is missing."""
    names = list(table)
    if first not in names or last not in names:
        return []
    return names[names.index(first) + 1 : names.index(last)]


def _read_header(header: list[str]) -> list[str]:
    """Return the column names without escapes, and in their standard spelling if that was lost.

    An intact header is not respelt: a user's own column may differ from one of ours only in case,
    and must keep its name.
    """
    names = header
    is_intact = {*RUN_COLUMNS, *PROVENANCE} <= set(header)
    if not is_intact:
        names = [standard_name(name) or name for name in header]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"the column {checks.short_repr(name)} is there twice")
    return [name.removeprefix("'") for name in names]


def _decimal_mark(texts: pd.DataFrame) -> str:
    """Return "," if the results have been saved with decimal commas, and otherwise "."."""
    for name in _FLOAT_RESULTS:
        if name in texts and texts[name].str.contains(r"^[^.]*,\d").any():
            return ","
    return "."


def _read_standard_column(name: str, texts: pd.Series, read_float: _ReadFloat) -> pd.Series:
    """Return a column whose type is known from its name."""
    if name in _INTEGER_COLUMNS:
        return convert_column(texts, cells.count).astype("int64")
    if name in _SEED_COLUMNS:
        return convert_column(texts, cells.count_unless_rounded)
    if name == "drifting":
        return convert_column(texts, cells.truth).astype(bool)
    is_text = name == "initial_cooperation" and texts.str.contains(_START_AS_TEXT).any()
    if name in _FLOAT_RESULTS or (columns.is_numeric(name) and not is_text):
        return convert_column(texts, read_float).astype(float)
    if name != "label":
        texts = texts.str.strip().replace("NA", "")  # R writes NA for an empty cell
    return _unescape(texts)


def _infer_column(texts: pd.Series, read_float: _ReadFloat, *, text_if_empty: bool) -> pd.Series:
    """Return a column of unknown type as the first that fits of integers, bools, floats and text.

    That is safe because text which looks like a number was escaped. A column without any value is
    one of floats, unless `text_if_empty`.
    """
    if texts.str.fullmatch(r"-?\d{1,18}").all():
        return texts.astype("int64")

    is_true_or_false = texts.str.fullmatch("(?i)true|false").all()
    if is_true_or_false or texts.str.fullmatch("[A-Z]{4,}").all():  # a translation, such as WAHR
        with contextlib.suppress(ValueError):
            return convert_column(texts, cells.truth).astype(bool)

    is_empty_text = text_if_empty and (texts == "").all()
    # Escaped cells, and words such as "n/a", are text that `read_float` would accept.
    has_text = texts.str.match(r"(?i)'|n/?a$|null$").any()
    if not (is_empty_text or has_text):
        with contextlib.suppress(ValueError):
            return convert_column(texts, read_float).astype(float)
    return _unescape(texts)


def _read_float(text: str, decimal_mark: str) -> float:
    """Return the number in a cell, or NaN if it is empty or marked as missing."""
    with contextlib.suppress(ValueError):
        return float(text)  # as written, and Python's parser rounds exactly
    text = cells.unmarked(text.strip())
    if text.upper() in ("", *cells.MISSING):
        return float("nan")
    return cells.number(text, decimal_mark)


def _unescape(texts: pd.Series) -> pd.Series:
    """Return texts without the apostrophes of `_escape`, and with None for an empty cell."""
    return texts.str.removeprefix("'").astype(object).where(texts != "", None)
