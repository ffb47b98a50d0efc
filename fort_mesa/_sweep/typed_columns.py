"""Gives the columns of a sweep's table types that both file formats keep."""

import re
from collections import Counter
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._sweep import columns, identity
from fort_mesa._user_code.fingerprint import fingerprint


def as_column(name: str, values: list[Any], is_own: bool = False) -> Any:
    if is_own:
        numbers = np.array(
            [np.nan if v is None else v if isinstance(v, Real | np.bool_) else "" for v in values]
        )
        if numbers.dtype.kind in "bif" and any(value is not None for value in values):
            return numbers
        return as_text(_own_texts(values)).array
    if name in columns.WHOLE:
        return np.array(values, np.int64)
    if (name == "theory" or columns.is_numeric(name)) and not any(
        isinstance(v, str) for v in values
    ):
        return np.array(values, float)
    return as_text([value if value is None else str(value) for value in values]).array


def _own_texts(values: list[Any]) -> list[str | None]:
    """Values that read alike, as closures from one factory do, also get their fingerprints."""
    distinct = {id(value): value for value in values}
    texts = {key: _own_text(value) for key, value in distinct.items()}
    marks = {key: identity.of_value(value) for key, value in distinct.items()}
    meanings = Counter(text for text, _ in set(zip(texts.values(), marks.values(), strict=True)))
    for key, value in distinct.items():
        if meanings[texts[key]] > 1 and not isinstance(value, str):
            texts[key] = f"{texts[key]} {fingerprint(value)[:8]}"
    return [texts[id(value)] for value in values]


def _own_text(value: Any) -> str | None:
    """Text that tells values apart, without an address that changes from run to run."""
    if value is None or isinstance(value, str | Real | PayoffMatrix):
        return value if value is None else str(value)
    text = getattr(value, "__name__", None) or checks.shown(value)
    is_clear = not re.search(r"\.\.\.|<", text)
    return text if is_clear else f"{type(value).__name__} {fingerprint(value)[:8]}"


def as_text(values: Any) -> Any:
    """A text column in which a missing value is NaN, on pandas 2 as on pandas 3."""
    return pd.Series(values, dtype=pd.StringDtype("pyarrow", na_value=np.nan))
