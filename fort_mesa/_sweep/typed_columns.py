"""Gives the columns of a sweep's table types that both Parquet and CSV keep."""

import re
from collections import Counter
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._sweep import columns, identity
from fort_mesa._user_code.fingerprint import fingerprint

Column = Any  # a NumPy array of numbers, or a pandas array of text
_FINGERPRINT_DIGITS = 8


def standard_column(name: str, values: list[Any]) -> Column:
    """Return one of the package's own columns as integers, floats or text, as its name requires."""
    if name in columns.INTEGER_COLUMNS:
        return np.array(values, np.int64)
    takes_numbers = name == "theory" or columns.is_numeric(name)
    # initial_cooperation is text where it names a start, or lists each player's.
    if takes_numbers and not any(isinstance(value, str) for value in values):
        return np.array(values, float)
    return as_text([None if value is None else str(value) for value in values]).array


def users_column(values: list[Any]) -> Column:
    """Return a column of notes, or of a user's model parameter: numbers if all are, else text."""
    present = [value for value in values if value is not None]
    if present and all(isinstance(value, Real | np.bool_) for value in present):
        numbers = np.array([np.nan if value is None else value for value in values])
        if numbers.dtype.kind in "bif":  # and not, say, fractions or huge integers
            return numbers
    return as_text(_distinguishing_texts(values)).array


def as_text(values: Iterable[object]) -> pd.Series:
    """Return a text column in which a missing value is NaN, on pandas 2 as on pandas 3."""
    return pd.Series(values, dtype=pd.StringDtype("pyarrow", na_value=np.nan))


def _distinguishing_texts(values: list[Any]) -> list[str | None]:
    """Return a text for each value, such that different values get different texts.

    Values that read alike, as closures from one factory do, get their fingerprints added.
    """
    value_by_id = {id(value): value for value in values}
    text_by_id = {key: _text_of(value) for key, value in value_by_id.items()}
    meanings = {(text_by_id[key], identity.of_value(value)) for key, value in value_by_id.items()}
    meanings_per_text = Counter(text for text, _ in meanings)
    for key, value in value_by_id.items():
        text = text_by_id[key]
        if meanings_per_text[text] > 1 and not isinstance(value, str):
            text_by_id[key] = f"{text} {fingerprint(value)[:_FINGERPRINT_DIGITS]}"
    return [text_by_id[id(value)] for value in values]


def _text_of(value: object) -> str | None:
    """Return short text for any value, without an address that changes from run to run.

    Where its name or repr is cut short or has angle brackets, its type and fingerprint stand in.
    """
    if value is None:
        return None
    if isinstance(value, str | Real | PayoffMatrix):
        return str(value)
    text = getattr(value, "__name__", None) or checks.short_repr(value)
    if re.search(r"\.\.\.|<", text):
        return f"{type(value).__name__} {fingerprint(value)[:_FINGERPRINT_DIGITS]}"
    return text
