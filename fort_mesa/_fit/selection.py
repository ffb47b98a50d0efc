"""Chooses the rows of a table by the values in its columns."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics import checks


def read_where(given: Any) -> dict[str, list[Any]]:
    """From {"game": "stag"}, {"session": [1, 2]}, or texts such as "game=stag"."""
    if isinstance(given, Mapping):
        return {
            str(name): [value] if isinstance(value, str) or not np.iterable(value) else list(value)
            for name, value in given.items()
        }
    wanted = defaultdict(list)
    for item in given if isinstance(given, list | tuple) else [given] * (given is not None):
        if not isinstance(item, str) or "=" not in item:
            raise TypeError(f'write {{"game": "stag"}} or "game=stag", not {checks.shown(item)}')
        name, _, value = item.partition("=")
        wanted[name.strip()].append(value)
    return wanted


def has_any_of(column: Any, wanted: list[Any]) -> Any:
    places, distinct = pd.factorize(column, use_na_sentinel=False)
    keys = list(map(comparable, distinct))
    for value in wanted:
        if comparable(value) not in keys:
            there = checks.shown(list(map(str, distinct)))
            raise ValueError(f"no row has {checks.shown(value)}. There are {there}.")
    chosen = set(map(comparable, wanted))
    return np.array([key in chosen for key in keys], bool)[places]


def comparable(value: Any) -> object:
    """1, "1.0" and True are one value, and so are all the empty ones."""
    text = "" if pd.isna(value) else " ".join(str(value).split())
    number = pd.to_numeric({"true": "1", "false": "0"}.get(text.lower(), text), errors="coerce")
    return text if pd.isna(number) else number
