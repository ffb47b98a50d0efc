"""Reads what a sweep is to run from a TOML experiment or a table of cases."""

import contextlib
import re
import tomllib
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading import cells
from fort_mesa._reading.files import open_file, read_text
from fort_mesa._reading.table_file import UnknownHeader, read_table
from fort_mesa._sweep import columns

FORMAT_VERSION = 1
_SETTINGS = {"format_version": 1, "steps": 1, "runs": 1, "seed": 0}  # with their least values


class Experiment(NamedTuple):
    rows: Any
    axes: list[tuple[str, list[Any]]]
    settings: dict[str, int]


def read_experiment(path: Path) -> Experiment:
    with checks.naming(str(path)):
        if not path.is_file():
            raise ValueError("there is no such file")
        path = path.resolve()
        with contextlib.chdir(path.parent):  # the files it names are beside it
            if path.suffix.lower() == ".toml":
                return _from_toml(_parsed(read_text(open_file(path))))
            return Experiment(_from_table(path), [], {})


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = ' Text needs straight quotes, as in "M3051".' * ("Invalid value" in str(error))
        if re.search(r"(?i)unescaped|hex value|escaped character", str(error)):
            hint = " Write a path with forward slashes, or in single quotes."
        raise ValueError(f"{error}.{hint}") from None


def _from_toml(document: dict[str, Any]) -> Experiment:
    settings: dict[str, int] = {}
    grid: Any = None
    for key, value in document.items():
        if columns.find_name(key) not in (None, "steps"):
            raise ValueError(f"{key} belongs under [grid]")
        if (name := checks.choice(key, [*_SETTINGS, "grid"])) in settings:
            raise ValueError(f"{name} is given twice")
        if name == "grid":
            grid = value
            continue
        with checks.naming(name):
            settings[name] = checks.whole(value, _SETTINGS[name])
    if (version := settings.pop("format_version", 1)) > FORMAT_VERSION:
        raise ValueError(f"has format version {version}. Upgrade fort-mesa to read it.")
    if not isinstance(grid, dict) or not grid:
        raise ValueError("needs a [grid] table with the parameters")
    if isinstance(grid.get("agent"), dict):  # TOML nests agent.rate
        grid |= {columns.AGENT_PREFIX + key: value for key, value in grid.pop("agent").items()}
    with checks.naming("[grid]"):
        names = columns.read_names(list(grid))
        axes = [
            (name, _values(name, value)) for name, value in zip(names, grid.values(), strict=True)
        ]
    return Experiment(None, axes, settings)


def _values(name: str, value: Any) -> list[Any]:
    if isinstance(value, str) and ":" in value:
        value = columns.spelled_out(name, value)
    values = value if isinstance(value, list) else [value]
    columns.check_axis(name, values)
    return [columns.read_value(name, each) for each in values]


def _from_table(path: Path) -> Any:
    """A DataFrame of checked values, indexed by line. An empty cell is None."""
    try:
        texts, header_line, decimal_mark = read_table(open_file(path), columns.find_name)
    except UnknownHeader as error:
        with checks.naming(f"line {error.line}"):
            columns.read_names(error.names)
        raise
    with checks.naming(f"line {header_line}"):
        found = iter(columns.read_names([name for name in texts if not columns.is_note(name)]))
    names = [name if columns.is_note(name) else next(found) for name in texts]
    readers = [_cell_reader(name, decimal_mark) for name in names]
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


def _cell_reader(name: str, decimal_mark: str) -> Callable[[str], Any]:
    if name == "label" or columns.is_note(name):
        return lambda text: None if text in ("", cells.UNCALCULATED) else text
    # Each text once, so that a network on every row is read once.
    return cache(partial(_cell, name, decimal_mark))


def _cell(name: str, decimal_mark: str, text: str) -> Any:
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
