"""Reads the `where` option, which chooses the rows of a table by the values in its columns."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array


def read_where_option(option: object) -> dict[str, list[object]]:
    """Return the wanted values for each column's name.

    The option is like {"game": "stag"} or {"session": [1, 2]}, or has texts such as "game=stag".
    """
    if option is None:
        return {}
    if isinstance(option, Mapping):
        return {str(name): _as_list(wanted) for name, wanted in option.items()}
    items = option if isinstance(option, list | tuple) else [option]
    conditions: dict[str, list[object]] = defaultdict(list)
    for item in items:
        if not isinstance(item, str) or "=" not in item:
            raise TypeError(
                f'write {{"game": "stag"}} or "game=stag", not {checks.short_repr(item)}'
            )
        name, _, value = item.partition("=")
        conditions[name.strip()].append(value)
    return conditions


def _as_list(one_or_many: Any) -> list[object]:
    if isinstance(one_or_many, str) or not np.iterable(one_or_many):
        return [one_or_many]
    return list(one_or_many)


def has_any_of(column: pd.Series, wanted_values: list[object]) -> Array:
    """Return whether each cell has one of the wanted values.

    A value that no cell has is probably a slip, and raises a ValueError.
    """
    codes, distinct_values = pd.factorize(column, use_na_sentinel=False)
    keys = list(map(comparison_key, distinct_values))
    for value in wanted_values:
        if comparison_key(value) not in keys:
            available = checks.short_repr(list(map(str, distinct_values)))
            raise ValueError(f"no row has {checks.short_repr(value)}. There are {available}.")
    wanted_keys = set(map(comparison_key, wanted_values))
    is_wanted = np.array([key in wanted_keys for key in keys], bool)
    return np.asarray(is_wanted[codes])


def comparison_key(value: object) -> object:
    """Return a key under which 1, "1.0" and True are equal, as are all the empty values."""
    text = "" if pd.isna(value) else " ".join(str(value).split())
    numeral = {"true": "1", "false": "0"}.get(text.lower(), text)
    number = pd.to_numeric(numeral, errors="coerce")
    return text if pd.isna(number) else number
