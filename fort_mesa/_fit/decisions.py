"""People's decisions in the order in which each player made them, and which follow on which."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._fit import partners, values
from fort_mesa._fit.columns import GROUPINGS, Columns
from fort_mesa._fit.values import UNKNOWN

OUTCOMES = ("CC", "CD", "DC", "DD")
FIXED, REMATCHED, MIXED, NOT_KNOWN = "fixed", "re-matched", "mixed", "unknown"
_PLAYER = [*GROUPINGS[:2], "subject", "match"]


@dataclass(frozen=True)
class Decisions:
    """`rows` has a row for each move, in order of treatment, session, subject, match and period.

    Its columns are numbers: `treatment` and `game` are places in the lists; `session`, `subject`
    and `match` are unique in the whole table, or UNKNOWN; `move` and `other` are 1 for C.
    `counts` says whether the row before is the same player's period before, with both moves known.
    """

    rows: Any
    treatments: list[str]
    games: list[PayoffMatrix]
    matching: list[str]  # of each treatment

    @cached_property
    def counted(self) -> Any:
        """The rows that count, with the `game`, `outcome` and `last` move of the period before."""
        rows = self.rows
        before = rows.iloc[np.flatnonzero(rows["counts"]) - 1]
        last, other = before["move"].to_numpy(), before["other"].to_numpy()
        counted = rows[rows["counts"]].assign(game=before["game"].to_numpy(), last=last)
        return counted.assign(outcome=3 - 2 * last - other, switched=counted["move"] != last)


def read_decisions(columns: Columns, payoffs: Mapping[str, float], cooperate: object) -> Decisions:
    moves, period = values.read_moves(columns, cooperate), values.read_periods(columns)
    game, games = values.read_games(columns, payoffs)
    keys = columns.texts.reindex(columns=[*_PLAYER, "partner", "pair"], fill_value="")
    keys = keys.reset_index(drop=True).assign(period=period)
    if "treatment" not in columns.texts:
        keys["treatment"] = np.array(list(map(str, games)), object)[game]
    _check_ids(columns, keys)
    partner = partners.partner_rows(columns, keys)
    other = partners.others_moves(columns, moves, partner)

    treatments = sorted(keys["treatment"].unique(), key=_natural)
    rows = pd.DataFrame({"treatment": pd.Index(treatments).get_indexer(keys["treatment"])})
    rows["session"] = _numbered(keys, "session", [])
    rows["subject"] = _numbered(keys, "subject", ["session"])
    rows["match"] = keys.groupby(_PLAYER).ngroup()
    rows = rows.assign(period=period, game=game, move=moves["move"], other=other)
    named = _numbered(keys, "partner", [])
    found = np.where(partner == partners.NOBODY, UNKNOWN, rows["match"].to_numpy()[partner])
    rows["partner"] = named if "partner" in columns.texts else found
    rows = rows[rows["move"] != UNKNOWN].sort_values(["treatment", "match", "period"])
    before = rows.shift(fill_value=UNKNOWN)
    follows = (rows["match"] == before["match"]) & (rows["period"] == before["period"] + 1)
    rows["counts"] = follows & (before["other"] != UNKNOWN)
    if not rows["counts"].any():
        raise ValueError(
            "no decision follows a period of the same player and match in which both moves are "
            "known. Periods must count up by 1."
        )
    compared = follows & (rows["partner"] != UNKNOWN) & (before["partner"] != UNKNOWN)
    changes = (rows["partner"] != before["partner"])[compared].groupby(rows["treatment"]).mean()
    matching = list(map(_matching, changes.reindex(range(len(treatments)))))
    if MIXED in matching and "match" not in columns.texts:
        warnings.warn(
            "partners stay together for some periods, and then change. If those are matches, "
            "name their column, or the first move of each counts as a reply to the last partner.",
            stacklevel=3,
        )
    return Decisions(rows.reset_index(drop=True), treatments, games, matching)


def _check_ids(columns: Columns, keys: Any) -> None:
    """Studies that are pooled may know different ids, but the rows of one treatment may not."""
    is_blank = keys[_PLAYER] == ""
    is_expected = (~is_blank).groupby(keys["treatment"]).transform("any")
    is_expected["treatment"] = True
    is_expected["subject"] |= is_blank["match"]
    for role, lacks in (is_blank & is_expected).items():
        if lacks.any():
            raise ValueError(f"{columns.place(int(lacks.argmax()))}: the {role} is empty")
    turns = keys.groupby([*_PLAYER, "period"]).ngroup()
    if (repeats := turns.duplicated()).any():
        k = int(repeats.argmax())
        first = int((turns == turns[k]).argmax())
        absent = " or ".join(role for role in _PLAYER if role not in columns.texts)
        raise ValueError(
            f"{columns.place(k)} is a duplicate of {columns.place(first)}: "
            "the same player in the same period."
            + f" If their {absent} differs, name that column."
            * bool(absent)
        )


def _numbered(keys: Any, role: str, within: list[str]) -> Array:
    return np.where(keys[role] == "", UNKNOWN, keys.groupby([*within, role]).ngroup())


def _matching(share_of_changes: float) -> str:
    if np.isnan(share_of_changes):
        return NOT_KNOWN
    return FIXED if not share_of_changes else REMATCHED if share_of_changes >= 0.5 else MIXED


def _natural(text: str) -> list[Any]:
    """Treatment 2 before treatment 10."""
    parts = re.split("([0-9]+)", text)
    return [[int(part) if k % 2 else part for k, part in enumerate(parts)], text]
