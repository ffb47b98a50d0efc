"""People's decisions in the order in which each player made them, and which follow on which."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._fit import moves as values, partners, plausibility as suspicions
from fort_mesa._fit.columns import GROUPINGS, LAGGED, ROLES, Columns
from fort_mesa._fit.moves import UNKNOWN
from fort_mesa._reading.payoff_input import LETTERS

OUTCOMES = ("CC", "CD", "DC", "DD")
FIXED, REMATCHED, MIXED, NOT_KNOWN = "fixed", "re-matched", "mixed", "unknown"
_MORE_THAN_CHANCE = 0.15
_BOTH_SEATS = "Each row gives the moves of both of a pair, which counts as one subject."
_ONE_SEAT = "The partners have no rows of their own, so their decisions do not count."
_PLAYER = [*GROUPINGS[:2], "subject", "match"]


@dataclass(frozen=True)
class Decisions:
    """`rows` has a row for each move, in order of treatment, session, subject, match and period.

    Its columns are numbers: `treatment` and `game` are places in the lists; `session`, `subject`
    and `match` are unique in the whole table, or UNKNOWN; `move` and `other` are 1 for C.
    `turn` is the match's own number, if it has one.
    `counts` says whether the row before is the same player's period before, with both moves known.
    """

    rows: Any
    treatments: list[str]
    games: list[PayoffMatrix]
    matching: list[str]  # of each treatment
    columns: dict[str, str]  # the table's name for each role that is used
    left_out: dict[str, int]  # how many rows do not count, and why
    remark: str

    @cached_property
    def counted(self) -> Any:
        """The rows that count, with the `game` and `outcome` of the period before."""
        rows = self.rows
        before = rows.iloc[np.flatnonzero(rows["counts"]) - 1]
        last, other = before["move"].to_numpy(), before["other"].to_numpy()
        counted = rows[rows["counts"]].assign(game=before["game"].to_numpy())
        return counted.assign(outcome=rule.outcome(last, other), switched=counted["move"] != last)


def read_decisions(columns: Columns, payoffs: values.Payoffs, cooperate: object) -> Decisions:
    moves, remark = values.read_moves(columns, cooperate), ""
    used = {role: "+".join(columns.names[role]) for role in ROLES if role in columns.texts}
    if _has_a_row_a_pair(columns):
        (columns, moves), remark = _both_seats(columns, moves), _BOTH_SEATS
    game, games = values.read_games(columns, payoffs)
    keys = columns.texts.reindex(columns=[*_PLAYER, "partner", "pair"], fill_value="")
    keys = keys.reset_index(drop=True).assign(period=values.read_periods(columns))
    is_by_game = "treatment" not in columns.texts
    if is_by_game:
        keys["treatment"] = np.array(list(map(str, games)), object)[game]
    _check_ids(columns, keys)
    columns, keys = suspicions.without_false_match(columns, keys)
    used = {role: name for role, name in used.items() if role in columns.texts}
    if LAGGED in columns.named and "other_move" in moves:
        moves["other_move"] = _from_the_next_period(keys, moves["other_move"])
        used[LAGGED] = used.pop("other_move")
    # Partners' payoffs may differ, so the game counts only where a player has two at once.
    ignores_game = is_by_game and not keys.duplicated([*_PLAYER[1:], "period"]).any()
    partner = partners.partner_rows(columns, keys.assign(treatment="") if ignores_game else keys)

    treatments = sorted(keys["treatment"].unique(), key=_natural)
    rows = _numbered_rows(keys, treatments).assign(game=game, move=moves["move"])
    if remark:
        rows["subject"] = _numbered(keys, "pair", ["session"])
    found = np.where(partner == partners.NOBODY, UNKNOWN, rows["match"].to_numpy()[partner])
    rows["partner"] = _numbered(keys, "partner", []) if "partner" in columns.texts else found
    rows = rows.sort_values(["treatment", "match", "period"])
    if "other_move" in used:
        suspicions.check_other_move(columns, rows.assign(other=moves["other_move"][rows.index]))
    rows["other"] = partners.others_moves(columns, moves, partner)[rows.index]
    if (partner == partners.NOBODY).all() and suspicions.has_one_seat(columns, rows):
        remark = _ONE_SEAT

    before = rows.shift(fill_value=UNKNOWN)
    is_first = rows["match"] != before["match"]
    follows = ~is_first & (rows["period"] == before["period"] + 1)
    rows["counts"] = follows & (before["other"] != UNKNOWN)
    if not rows["counts"].any():
        raise ValueError(
            "no decision follows a period of the same player and match in which both moves are "
            "known. Periods must count up by 1."
        )
    unanswered = int((follows & ~rows["counts"]).sum())
    if "other_move" not in moves and unanswered:
        _warn(
            f"{unanswered:,} of the decisions cannot count, since the partner's move in the "
            f"period before is not found. {partners.ITS_ROW}"
        )
    if ignores_game and (lost := _changes_of_game(keys)):
        _warn(
            f"{lost:,} of the decisions cannot count, since the payoffs were others in the period "
            "before, and each game is taken for a treatment. To count them, add a treatment column."
        )
    compared = follows & (rows["partner"] != UNKNOWN) & (before["partner"] != UNKNOWN)
    met = rows.assign(stays=rows["partner"] == before["partner"])[compared]
    matching = [_matching(met[met["treatment"] == k]) for k in range(len(treatments))]
    if MIXED in matching and "match" not in columns.texts:
        _warn(
            "partners stay together for some periods, and then change. If those are matches, "
            "name their column, or the first move of each counts as a reply to the last partner."
        )
    for unit in ("session", "subject"):
        if (rows[rows[unit] != UNKNOWN].groupby(unit)["treatment"].nunique() > 1).any():
            remark += f" A {unit}'s id in two treatments is taken for the same {unit}."
            break
    left_out = columns.left_out | {
        "first in a match": int(is_first.sum()),
        "after a missing period": int((~is_first & ~follows).sum()),
        "after an unknown move of the other": unanswered,
    }
    left_out = {reason: n for reason, n in left_out.items() if n}
    rows = rows.reset_index(drop=True)
    return Decisions(rows, treatments, games, matching, used, left_out, remark.strip())


def _has_a_row_a_pair(columns: Columns) -> bool:
    """Without subjects, a match is one player's. Unless several pairs share it."""
    texts = columns.texts
    if "subject" in texts or not {"pair", "other_move"} <= {*texts} or LAGGED in columns.named:
        return False
    when = [role for role in (*GROUPINGS, "period", *LETTERS) if role in texts]
    return "match" not in texts or bool(texts.duplicated(when).any())


def _both_seats(columns: Columns, moves: dict[str, Array]) -> tuple[Columns, dict[str, Array]]:
    first, own, other = columns.texts, moves["move"], moves["other_move"]
    second = first[(is_known := other != UNKNOWN)]
    seats = (each.assign(subject=each["pair"] + k) for each, k in ((first, " 1"), (second, " 2")))
    moves = {"move": np.r_[own, other[is_known]], "other_move": np.r_[other, own[is_known]]}
    return columns._replace(texts=pd.concat(seats)), moves


def _from_the_next_period(keys: Any, lagged: Array) -> Array:
    turns = keys[[*_PLAYER, "period"]]
    wanted = pd.MultiIndex.from_frame(turns.assign(period=turns["period"] + 1))
    found = pd.MultiIndex.from_frame(turns).get_indexer(wanted)
    return np.where(found < 0, UNKNOWN, lagged[found])


def _numbered_rows(keys: Any, treatments: list[str]) -> Any:
    return pd.DataFrame(
        {
            "treatment": pd.Index(treatments).get_indexer(keys["treatment"]),
            "session": _numbered(keys, "session", []),
            "subject": _numbered(keys, "subject", ["session"]),
            "match": keys.groupby(_PLAYER).ngroup(),
            "turn": pd.to_numeric(keys["match"], errors="coerce"),
            "period": keys["period"],
        }
    )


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


def _matching(met: Any) -> str:
    if met.empty or met["stays"].all():
        return NOT_KNOWN if met.empty else FIXED
    by_chance = (1 / met.groupby("match")["partner"].transform("nunique")).mean()
    return MIXED if met["stays"].mean() > min(by_chance + _MORE_THAN_CHANCE, 0.75) else REMATCHED


def _changes_of_game(keys: Any) -> int:
    later = keys.assign(period=keys["period"] - 1)
    both = keys.merge(later, on=[*_PLAYER[1:], "period"])
    return int((both["treatment_x"] != both["treatment_y"]).sum())


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=4)


def _natural(text: str) -> list[Any]:
    """Treatment 2 before treatment 10."""
    parts = re.split("([0-9]+)", text)
    return [[int(part) if k % 2 else part for k, part in enumerate(parts)], text]
