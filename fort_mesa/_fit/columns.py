"""Finds the columns of a table of decisions, under their own names or the user's."""

import os
import re
import warnings
from collections.abc import Collection, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._fit import exports, selection
from fort_mesa._reading import cells
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._reading.table_file import UnknownHeader, converted

GROUPINGS = ("treatment", "session", "match")
_IDS = (*GROUPINGS, "subject", "partner", "pair")
ROLES = (*_IDS, "period", "move", "other_move", *LETTERS)
LAGGED = "last_other_move"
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
    named: Collection[str]  # the roles for which the user has given a column
    decimal_mark: str
    left_out: dict[str, int]  # how many rows, and why

    def place(self, k: int) -> str:
        """What the user calls the k-th row."""
        return f"{self.texts.index.name} {self.texts.index[k]}"


def read_columns(data: Any, given: Any, where: Any, payoffs: Collection[str]) -> Columns:
    """`payoffs` has the letters that need no column."""
    with checks.naming("columns"):
        named = _read_names(given)
    with checks.naming("where"):
        wanted = selection.read_where(where)
    export = exports.with_otrees_layout(_export(data, [*chain(*named.values()), *wanted], payoffs))
    if not len(export.table):
        raise ValueError("it has no rows")
    table, header = _chosen(export.table, wanted), list(export.table)
    names = _all_names(named, header, export.usual)
    texts = {role: _joined(table, role, each) for role, each in names.items() if each}
    filled = pd.DataFrame({role: each for role, each in texts.items() if (each != "").any()})
    is_by_pair = {"pair", "other_move"} <= {*filled}
    _check_present({*filled, *payoffs, *["subject"] * is_by_pair}, header)
    unused = table.drop(columns=list(chain(*names.values())))
    _warn_of_unused(names, unused)
    left_out = {
        "in practice periods": export.practice,
        "not chosen": len(export.table) - len(table),
        "without a move": int((filled["move"] == "").sum()),
    }
    return Columns(filled[filled["move"] != ""], names, named.keys(), export.decimal_mark, left_out)


def _export(data: Any, names: list[str], payoffs: Collection[str]) -> exports.Export:
    if isinstance(data, pd.DataFrame):
        has_keys = any(data.index.names) and data.columns.intersection(data.index.names).empty
        table = data.reset_index(drop=not has_keys).rename(columns=str)
        return exports.Export(table.set_axis(pd.Index(list(map(str, data.index)), name="row")))
    if not isinstance(data, str | os.PathLike):
        raise TypeError(f"must be a file or a DataFrame, not {checks.shown(data)}")
    try:
        return exports.read_export(Path(data), set(map(checks.squashed, [*ROLES, *names])))
    except UnknownHeader as error:
        _check_present({*payoffs}, error.names)
        raise


def _chosen(table: Any, wanted: Mapping[str, list[Any]]) -> Any:
    is_chosen = np.ones(len(table), bool)
    for name, values in wanted.items():
        column = table[_named("where", name, list(table))]
        with checks.naming(f"where: {name}"):
            is_chosen &= selection.has_any_of(column, values)
    if not is_chosen.any():
        raise ValueError("where: no row meets all the conditions")
    return table[is_chosen]


def _all_names(named: Names, header: list[str], usual: Mapping[str, str]) -> Names:
    """The user's names come first, then the roles' own, then those of the program's export."""
    names = {
        "other_move" if role == LAGGED else role: [
            _named(f"columns: {role}", name, header) for name in each
        ]
        for role, each in named.items()
    }
    taken = [name for role, each in names.items() if role not in _IDS for name in each]
    free = [name for name in header if name not in taken]  # one id can be part of another
    names = _by_own_name([role for role in ROLES if role not in names], free) | names
    spare = set(header) - set(chain(*names.values()))
    return {role: [name] for role, name in usual.items() if name in spare} | names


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
        for role, _, _ in (each for each in items if not each[1]):
            raise ValueError(f"give {role} one column, as in {role}=NAME")
        pairs: Any = [(role, name.split("+")) for role, _, name in items]
    elif isinstance(given, Mapping | None):
        pairs = (given or {}).items()
    else:
        raise TypeError(f'write {{"period": "round"}} or "period=round", not {checks.shown(given)}')
    names: Names = {}
    for key, value in pairs:
        role = checks.choice(key, (*ROLES, LAGGED))
        given_names = value if type(value) in (list, tuple) else [value] * (value is not None)
        listed = [str(each).strip() for each in given_names]
        listed = [] if listed == [""] else listed  # which turns the role off
        if role in names or not all(listed) or (len(listed) > 1 and role not in _IDS):
            raise ValueError(f"give {role} one column, as in {role}=NAME")
        names[role] = listed
    if names.get("other_move") and names.get(LAGGED):
        raise ValueError(f"give other_move or {LAGGED}, not both")
    return {role: each for role, each in names.items() if each or role != LAGGED}


def _named(asked_by: str, name: str, header: list[str]) -> str:
    found = [each for each in header if each == name]
    found = found or [each for each in header if checks.squashed(each) == checks.squashed(name)]
    if len(found) > 1:
        raise ValueError(f"the column {name!r} is there twice")
    if not found:
        raise ValueError(f"{asked_by}: no column is {name!r}. {checks.suggestion(name, header)}")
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


def _warn_of_unused(names: Names, unused: Any) -> None:
    """Without such a column, one match or treatment would run on into the next."""
    for role in GROUPINGS:
        words = (role, *_OTHER_WORDS.get(role, ()))
        for name, column in unused.items() if role not in names else ():
            is_like = checks.nearest(name, words) or any(word in name.lower() for word in words)
            if is_like and column.astype(str).nunique() > 1:
                warnings.warn(
                    f"the column {name!r} is not used. If it gives the {role}, "
                    f"say so with --columns {role}={name} (in Python, columns=).",
                    stacklevel=5,
                )
