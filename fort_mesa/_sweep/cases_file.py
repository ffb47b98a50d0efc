"""Reads a table of cases."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading import cells
from fort_mesa._reading.table_file import UnknownHeader, read_table
from fort_mesa._sweep import columns


def read_cases(path: Path) -> Any:
    """A DataFrame of checked values, indexed by line. An empty cell is None."""
    try:
        texts, header_line, decimal_mark = read_table(path, columns.find_name)
    except UnknownHeader as error:
        with checks.naming(f"line {error.line}"):
            columns.read_names(error.names)
        raise
    with checks.naming(f"line {header_line}"):
        found = iter(columns.read_names([name for name in texts if not columns.is_note(name)]))
    names = [name if columns.is_note(name) else next(found) for name in texts]
    readers = [_reader(name, decimal_mark) for name in names]
    cases = []
    for line, *row in texts.itertuples(name=None):
        with checks.naming(f"line {line}"):
            cases.append([read(text) for read, text in zip(readers, row, strict=True)])
    if len(cases) > 2 and cells.TOTAL.fullmatch(title := texts.iloc[-1, 0]):
        warnings.warn(
            f"{path.name}: line {line}, {title!r}, is not the sum of the rows above, "
            "so it is run as a case",
            stacklevel=2,
        )
    return pd.DataFrame(cases, texts.index.rename(f"{path.name}: line"), names, dtype=object)


def _reader(name: str, decimal_mark: str) -> Callable[[str], Any]:
    if name == "label" or columns.is_note(name):
        return lambda text: None if text in ("", cells.UNCALCULATED) else text
    # Each text once, so that a network on every row is read once.
    return cache(partial(_value, name, decimal_mark))


def _value(name: str, decimal_mark: str, text: str) -> Any:
    if not (text := cells.unmarked(text)):
        return None
    with checks.naming(name):
        cells.refuse_error(text)
        if text.upper() in cells.MISSING:
            raise ValueError(f"is {text!r}. For the default, leave the cell empty.")
        if name.startswith(columns.AGENT_PREFIX) and text.isalpha() and text.lower() != "inf":
            return float(cells.truth(text))
        if columns.is_numeric(name):
            text = cells.plain_number(text, decimal_mark, name in columns.WHOLE)
    return columns.read_value(name, text)
