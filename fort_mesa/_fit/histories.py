"""The games that each person had played before each decision."""

import warnings
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine.replay import path_of
from fort_mesa._fit.decisions import Decisions
from fort_mesa._fit.moves import UNKNOWN


class Histories:
    """Many open alike, so they form a tree, in which each distinct one is followed once."""

    def __init__(self, decisions: Decisions, across_matches: bool) -> None:
        rows, self.games = decisions.rows, decisions.games
        self.counts, self.move = rows["counts"].to_numpy(), rows["move"].to_numpy()
        if across_matches:
            self._life = rows.groupby(["treatment", "subject"]).ngroup().to_numpy()
            played = _remembered(decisions)
        else:
            self._life = np.cumsum(~self.counts)
            played = rows[np.roll(self.counts, -1)]
        outcome = rule.outcome(played["move"].to_numpy(), played["other"].to_numpy())
        cases = 4 * played["game"].to_numpy() + outcome
        starts = np.flatnonzero(np.diff(self._life[played.index])) + 1
        lives = zip(np.split(cases, starts), np.split(played.index.to_numpy(), starts), strict=True)
        self._after = np.full(len(rows), -1)  # the history that ends with a row's game
        known: dict[tuple[int, int, int], int] = {}
        for life, places in sorted((each.tolist(), at.tolist()) for each, at in lives):
            history = -1
            for depth, (case, row) in enumerate(zip(life, places, strict=True)):
                history = self._after[row] = known.setdefault((history, depth, case), len(known))
        _, depths, cases = np.array(list(known)).T
        self.longest = int(depths.max()) + 1
        self._path = path_of(depths, cases // 4, cases % 4, len(self.games))

    def before(self, judged: Array) -> tuple[Array, Array]:
        """The part of the tree that leads to these decisions, and each one's place in it."""
        is_needed = np.zeros(len(self._path), bool)
        in_their_lives = np.isin(self._life, self._life[judged], kind="table")
        is_needed[self._after[in_their_lives & (self._after >= 0)]] = True
        return self._path[is_needed], (np.cumsum(is_needed) - 1)[self._after[judged - 1]]


def _remembered(decisions: Decisions) -> Any:
    """Each subject's games, in the order of time."""
    rows = decisions.rows
    if "subject" not in decisions.columns or (rows["subject"] == UNKNOWN).any():
        raise ValueError("across_matches: every decision needs a subject")
    if rows.groupby(["treatment", "subject"])["match"].nunique().max() == 1:
        warnings.warn(
            "across_matches: no subject has two matches in one treatment, and a memory does not "
            "cross treatments. If yours are matches, give their column as match instead.",
            stacklevel=4,
        )
    if unknown := (rows["other"] == UNKNOWN).sum():
        warnings.warn(
            f"across_matches: {unknown:,} games are not remembered, for lack of the other's move",
            stacklevel=4,
        )
    return _in_order_of_time(rows[rows["other"] != UNKNOWN])


def _in_order_of_time(rows: Any) -> Any:
    person = ["treatment", "subject"]
    if not rows.duplicated([*person, "period"]).any():
        return rows.sort_values([*person, "period"])
    if rows["turn"].isna().any():
        raise ValueError(
            "across_matches: the order of the matches is not known. Number them in one column."
        )
    return rows.sort_values([*person, "turn", "period"])
