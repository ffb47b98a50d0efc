"""Reads what a sweep is to run from a TOML experiment or a table of cases."""

import contextlib
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from fort_mesa._basics import checks
from fort_mesa._reading.files import open_file, read_text
from fort_mesa._sweep import columns
from fort_mesa._sweep.cases_file import read_cases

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
            return Experiment(read_cases(path), [], {})


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = ' Text needs straight quotes, as in "M3051".' * ("Invalid value" in str(error))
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
