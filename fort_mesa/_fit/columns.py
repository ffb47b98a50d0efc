"""Finds the columns of a table of decisions, under their own names or the user's."""

import os
import re
import warnings
from collections.abc import Collection, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading import cells
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._reading.table_file import UnknownHeader, converted, read_table

GROUPINGS = ("treatment", "session", "match")
_IDS = (*GROUPINGS, "subject", "partner", "pair")
ROLES = (*_IDS, "period", "move", "other_move", *LETTERS)
_NEEDED = (
    ("subject", "match"),
    ("other_move", "partner", "pair"),
    *((role,) for role in ("period", "move", *LETTERS)),
)
_UNKNOWN = (*cells.MISSING, "NAN", "NONE", ".")
_OTHER_WORDS = {"match": ("supergame", "sequence", "cycle", "block"), "treatment": ("condition",)}
Names = dict[str, list[str]]


class Columns(NamedTuple):
    """`texts` has the rows with a move, and the roles that are ever filled in. "" is unknown."""

    texts: Any
    names: Names
    decimal_mark: str

    def place(self, k: int) -> str:
        """What the user calls the k-th row."""
        return f"{self.texts.index.name} {self.texts.index[k]}"


def read_columns(data: Any, given: Any, payoffs: Collection[str]) -> Columns:
    """`payoffs` has the letters that need no column."""
    with checks.naming("columns"):
        names = _read_names(given)
    if isinstance(data, pd.DataFrame):
        has_keys = any(data.index.names) and data.columns.intersection(data.index.names).empty
        table, mark = data.reset_index(drop=not has_keys).rename(columns=str), "."
        table.index = pd.Index(list(map(str, data.index)), name="row")
    elif isinstance(data, str | os.PathLike):
        known = {checks.squashed(name) for each in (ROLES, *names.values()) for name in each}
        try:
            table, _, mark = read_table(Path(data), lambda name: checks.squashed(name) in known)
        except UnknownHeader as error:
            _check_present({*payoffs}, error.names)
            raise
    else:
        raise TypeError(f"must be a file or a DataFrame, not {checks.shown(data)}")
    if not len(table):
        raise ValueError("it has no rows")
    header = list(table)
    names = {role: [_named(role, name, header) for name in each] for role, each in names.items()}
    taken = [name for role, each in names.items() if role not in _IDS for name in each]
    free = [name for name in header if name not in taken]  # one id can be part of another
    names = _by_own_name([role for role in ROLES if role not in names], free) | names
    texts = {role: _joined(table, role, each) for role, each in names.items()}
    filled = pd.DataFrame({role: each for role, each in texts.items() if (each != "").any()})
    _check_present({*filled, *payoffs}, header)
    _warn_of_unused(names, [name for name in header if name not in chain(*names.values())])
    return Columns(filled[filled["move"] != ""], names, mark)


def _check_present(roles: set[str], header: list[str]) -> None:
    if lacking := [each for each in _NEEDED if roles.isdisjoint(each)]:
        listed = "; ".join(" or ".join(each) for each in lacking)
        example = ",".join(f"{each[0]}=NAME" for each in lacking)
        payoffs = any(each[0] in LETTERS for each in lacking)
        raise ValueError(
            f"it has no column, or an empty one, for: {listed}. "
            f"Its columns are {', '.join(header[:40])}.\n"
            f"  Give your names for them with --columns {example} (in Python, columns=)."
            + "\n  A payoff can also be an option, such as --R 3 or --payoff M3051."
            * payoffs
        )


def _read_names(given: Any) -> Names:
    if isinstance(given, str):
        items = [item.partition("=") for item in filter(str.strip, re.split("[,;]", given))]
        pairs: Any = [(role, name.split("+")) for role, _, name in items]
    elif isinstance(given, Mapping | None):
        pairs = (given or {}).items()
    else:
        raise TypeError(f'write {{"period": "round"}} or "period=round", not {checks.shown(given)}')
    names: Names = {}
    for key, value in pairs:
        role = checks.choice(key, ROLES)
        listed = [
            str(each).strip() for each in (value if type(value) in (list, tuple) else [value])
        ]
        if role in names or not all(listed) or (len(listed) != 1 and role not in _IDS):
            raise ValueError(f"give {role} one column, as in {role}=NAME")
        names[role] = listed
    return names


def _named(role: str, name: str, header: list[str]) -> str:
    found = [each for each in header if each == name]
    found = found or [each for each in header if checks.squashed(each) == checks.squashed(name)]
    if len(found) > 1:
        raise ValueError(f"the column {name!r} is there twice")
    if not found:
        raise ValueError(
            f"columns: {role}: no column is {name!r}. {checks.suggestion(name, header)}"
        )
    return found[0]


def _by_own_name(roles: list[str], header: list[str]) -> Names:
    """A lone t, s or p is more often a time, a subject or a player than a payoff."""
    keys = set(map(checks.squashed, header))
    has_letters = keys >= set(map(str.lower, LETTERS))
    found = (
        role
        for role in roles
        if role in header
        or (checks.squashed(role) in keys and (role not in LETTERS or has_letters))
    )
    return {role: [_named(role, role, header)] for role in found}


def _joined(table: Any, role: str, names: list[str]) -> Any:
    parts = []
    for name in names:
        with checks.naming(name):
            texts = converted(table[name], partial(_text, role=role)).tolist()
        if role == "treatment" and len(names) > 1:
            texts = [f"{name}={text}" if text else "" for text in texts]
        parts.append(texts)
    if len(parts) > 1:
        parts = [[" ".join(each).strip() for each in zip(*parts, strict=True)]]
    return pd.Series(parts[0], table.index, object)


def _text(value: Any, role: str) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    text = (
        checks.number_text(value)
        if isinstance(value, float)
        else cells.unmarked(" ".join(str(value).split()))
    )
    cells.refuse_error(text)
    if text.upper() in _UNKNOWN and (role, text.upper()) != ("treatment", "NONE"):
        return ""
    if role in ("subject", "partner"):  # 08 and 8.0 are one person
        text = re.sub(r"^0+(?=\d+$)", "", text)
    return cells.without_zero_decimals(text) if role in _IDS else text


def _warn_of_unused(names: Names, unused: list[str]) -> None:
    """Without such a column, one match or treatment would run on into the next."""
    for role in GROUPINGS:
        words = (role, *_OTHER_WORDS.get(role, ()))
        for name in unused if role not in names else ():
            if checks.nearest(name, words) or any(word in name.lower() for word in words):
                warnings.warn(
                    f"the column {name!r} is not used. If it gives the {role}, "
                    f"say so with --columns {role}={name} (in Python, columns=).",
                    stacklevel=5,
                )
