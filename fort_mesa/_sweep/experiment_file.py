"""Reads what a sweep is to run from a file: a TOML experiment, or a table of cases."""

import contextlib
import re
import tomllib
import warnings
from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading import cells
from fort_mesa._reading.files import open_file, read_text
from fort_mesa._reading.table_file import UnknownHeader, read_table
from fort_mesa._sweep import columns
from fort_mesa._sweep.axis_text import expand_axis_text, expand_list_or_range
from fort_mesa._sweep.variables import FormulaNames, find_formula_names, read_given

FORMAT_VERSION = 1
# The whole numbers that a TOML file may have outside [grid], with their least values.
_MINIMUM_BY_OPTION = {"format_version": 1, "steps": 1, "burn_in": 0, "runs": 1, "seed": 0}
_RANGE = re.compile(r"[-+\d\s.:%/eE]+")  # 0:1:0.1

Axis = tuple[str, list[Any]]  # a name, and the values to try


class ExperimentFile(NamedTuple):
    """An experiment is what a file asks a sweep to run.

    Attributes:
        rows: The cases of a table, or None for a TOML file.
        axes: The entries of a TOML file's [grid].
        options: Those of `steps`, `burn_in`, `runs` and `seed` that a TOML file sets.
    """

    rows: pd.DataFrame | None
    axes: list[Axis]
    options: dict[str, int]


def read_experiment(path: Path, further_axes: Sequence[Axis] = ()) -> ExperimentFile:
    """Return the experiment in a .toml file, or in any other file taken as a table of cases.

    `further_axes` will be added to it. The file may have the variables of their formulas.
    """
    further_variables = find_formula_names(None, further_axes).variables
    with checks.prefix_errors(str(path)):
        if not path.is_file():
            raise ValueError("there is no such file")
        path = path.resolve()
        with contextlib.chdir(path.parent):  # the files it names are beside it
            if path.suffix.lower() == ".toml":
                document = _parse_toml(read_text(open_file(path)))
                return _read_document(document, further_variables)
            rows = _read_case_table(path, further_variables)
            return ExperimentFile(rows=rows, axes=[], options={})


def _parse_toml(text: str) -> dict[str, Any]:
    """Return a parsed TOML document, or raise with a hint for the most common mistakes."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        # Only its text tells one of tomllib's errors from another.
        hint = ""
        if re.search(r"(?i)unescaped|hex value|escaped character", str(error)):
            hint = " Write a path with forward slashes, or in single quotes."
        elif "Invalid value" in str(error):
            hint = ' Text needs straight quotes, as in "M3051".'
        raise ValueError(f"{error}.{hint}") from None


def _read_document(document: dict[str, Any], further_variables: list[str]) -> ExperimentFile:
    """Return the experiment that a parsed TOML document describes, with all its values checked."""
    options: dict[str, int] = {}
    grid: object = None
    for key, value in document.items():
        if columns.find_name(key) not in (None, "steps"):
            raise ValueError(f"{key} belongs under [grid]")
        name = checks.choice(key, [*_MINIMUM_BY_OPTION, "grid"])
        if name in options or (name == "grid" and grid is not None):
            raise ValueError(f"{name} is given twice")
        if name == "grid":
            grid = value
        else:
            with checks.prefix_errors(name):
                options[name] = checks.whole(value, _MINIMUM_BY_OPTION[name])
    version = options.pop("format_version", 1)
    if version > FORMAT_VERSION:
        raise ValueError(f"has format version {version}. Upgrade fort-mesa to read it.")
    return ExperimentFile(rows=None, axes=_read_grid(grid, further_variables), options=options)


def _read_grid(grid: object, further_variables: list[str]) -> list[Axis]:
    """Return the axes in a TOML document's [grid] table."""
    if not isinstance(grid, dict) or not grid:
        raise ValueError("needs a [grid] table with the parameters")
    entries = list(grid.items())
    if isinstance(grid.get("agent"), dict):  # TOML nests agent.rate
        entries.remove(("agent", grid["agent"]))
        entries += [(columns.AGENT_PREFIX + name, entry) for name, entry in grid["agent"].items()]
    with checks.prefix_errors("[grid]"):
        axes = [(name, _axis_values(name, entry)) for name, entry in entries]
        formula_names = _with_variables(find_formula_names(None, axes), further_variables)
        names = columns.read_names([name for name, _ in axes], formula_names.variables)
        return [
            (name, _read_axis(name, values, formula_names))
            for name, (_, values) in zip(names, axes, strict=True)
        ]


def _with_variables(formula_names: FormulaNames, further_variables: list[str]) -> FormulaNames:
    return formula_names._replace(variables=[*formula_names.variables, *further_variables])


def _axis_values(given_name: str, entry: object) -> list[Any]:
    """Return the unchecked values of an entry of [grid]: one value, a list, or a range in text."""
    if isinstance(entry, str) and ":" in entry:
        name = columns.find_name(given_name)
        if name is not None and not columns.is_small_letter(given_name):
            return expand_axis_text(name, entry)
        if _RANGE.fullmatch(entry):  # of a variable, unless the name turns out to be a mistake
            return expand_list_or_range(given_name, entry)
    return entry if isinstance(entry, list) else [entry]


def _read_axis(name: str, values: list[Any], formula_names: FormulaNames) -> list[Any]:
    """Return the checked values of an axis."""
    columns.check_axis(name, values)
    return [read_given(name, value, formula_names) for value in values]


def _read_case_table(path: Path, further_variables: list[str]) -> pd.DataFrame:
    """Return the checked values in a CSV file or a workbook, indexed by line.

    An empty cell is None. The index's name holds the file's, so that later errors point there.
    """

    def known_name(name: str) -> str | None:
        return name if name in further_variables else columns.find_name(name)

    try:
        texts, header_line, decimal_mark = read_table(open_file(path), known_name)
    except UnknownHeader as error:
        with checks.prefix_errors(f"line {error.line}"):
            columns.read_names(error.names, further_variables)  # raises an error with advice
        raise
    found = find_formula_names(texts.map(cells.unmarked), axes=[])
    formula_names = _with_variables(found, further_variables)
    notes = columns.find_notes(list(texts), formula_names.variables)
    with checks.prefix_errors(f"line {header_line}"):
        names = _read_header(list(texts), notes, formula_names.variables)

    readers = [
        _read_text_cell
        if name in (*notes, "label")
        else _parameter_reader(name, decimal_mark, formula_names)
        for name in names
    ]
    rows = []
    for line, *row in texts.itertuples(name=None):
        with checks.prefix_errors(f"line {line}"):
            rows.append([read(text) for read, text in zip(readers, row, strict=True)])

    # A last row that really is a total has already been dropped by the table's reader.
    if len(rows) > 2:
        last_title = texts.iloc[-1, 0]
        if cells.TOTAL.fullmatch(last_title):
            warnings.warn(
                f"{path.name}: line {texts.index[-1]}, {last_title!r}, is not the sum of the rows "
                "above, so it is run as a case",
                stacklevel=2,
            )
    index = texts.index.rename(f"{path.name}: line")
    return pd.DataFrame(rows, index=index, columns=names, dtype=object)


def _read_header(header: list[str], notes: list[str], variables: Collection[str]) -> list[str]:
    """Return a table's column names: parameters in their standard spelling, notes as written."""
    parameters = iter(columns.read_names([name for name in header if name not in notes], variables))
    return [name if name in notes else next(parameters) for name in header]


def _read_text_cell(text: str) -> str | None:
    """Return a label or a note as it was written, or None for an empty cell."""
    return None if text in ("", cells.UNCALCULATED) else text


def _parameter_reader(
    name: str, decimal_mark: str, formula_names: FormulaNames
) -> Callable[[str], Any]:
    """Return a function that turns the text of a cell in the column `name` into its value."""
    # Cached, so that a network that stands on every row is read once.
    return cache(partial(_read_parameter_cell, name, decimal_mark, formula_names))


def _read_parameter_cell(
    name: str, decimal_mark: str, formula_names: FormulaNames, text: str
) -> Any:
    """Return the checked value of a cell as a spreadsheet wrote it, or None for an empty one."""
    text = cells.unmarked(text)
    if not text:
        return None
    with checks.prefix_errors(name):
        cells.refuse_error(text)
        if text.upper() in cells.MISSING:
            raise ValueError(f"is {text!r}. For the default, leave the cell empty.")
        is_word = text.isalpha() and text.lower() != "inf"
        if is_word and name.startswith(columns.AGENT_PREFIX):  # a rule's flag, such as TRUE
            return float(cells.truth(text))
        if columns.is_numeric(name) or name in formula_names.variables:
            text = cells.plain_number(text, decimal_mark, name in columns.INTEGER_COLUMNS)
    return read_given(name, text, formula_names)
