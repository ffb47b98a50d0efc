"""Collects the games that each person had played before each decision.

A user's class is fitted by replaying these. A series is the games through which one simulated
player goes without starting afresh: unbroken periods of one match, or with `across_matches`, all
of a subject's in one treatment. A history is a series up to some game.
"""

import warnings

import numpy as np
import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine.replay import replay_path
from fort_mesa._fit.decisions import OUTCOMES, UNKNOWN, Decisions

_NO_HISTORY = -1
_PERSON = ["treatment", "subject"]  # a memory does not cross treatments


class Histories:
    """All the histories in an experiment, as a tree with a node for each distinct one.

    Many series open alike, and the tree lets a replay follow each shared opening only once.

    Attributes:
        games: The distinct payoff matrices.
        is_counted: Whether each row of `Decisions.rows` counts.
        move: Each row's move, with 1 for C.
        longest: The number of games in the longest history.
    """

    def __init__(self, decisions: Decisions, *, across_matches: bool) -> None:
        rows = decisions.rows
        self.games = decisions.games
        self.is_counted = rows["is_counted"].to_numpy()
        self.move = rows["move"].to_numpy()
        if across_matches:
            self._series_of_row = rows.groupby(_PERSON).ngroup().to_numpy()
            played = _games_across_matches(decisions)
        else:
            self._series_of_row = np.cumsum(~self.is_counted)
            precedes_a_counted_row = np.roll(self.is_counted, -1)
            played = rows[precedes_a_counted_row]
        self._history_ending_at = np.full(len(rows), _NO_HISTORY)  # by row
        depths, events = self._build_tree(played)
        self.longest = int(depths.max()) + 1
        game_of_node, outcome_of_node = np.divmod(events, len(OUTCOMES))
        self._path = replay_path(depths, game_of_node, outcome_of_node, len(self.games))

    def _build_tree(self, played: pd.DataFrame) -> tuple[Array, Array]:
        """Number the histories, note which ends at each row, and return their depths and events.

        `played` has the rows to replay, each series in the order of time. An event is a game and
        its outcome in one number, and a history's is that of its last game.
        """
        outcomes = rule.outcome(played["move"].to_numpy(), played["other_move"].to_numpy())
        event_of_row = len(OUTCOMES) * played["game"].to_numpy() + outcomes
        series_starts = np.flatnonzero(np.diff(self._series_of_row[played.index])) + 1
        events_by_series = [part.tolist() for part in np.split(event_of_row, series_starts)]
        rows_by_series = [
            part.tolist() for part in np.split(played.index.to_numpy(), series_starts)
        ]
        nodes: dict[tuple[int, int, int], int] = {}  # a number for each parent, depth and event
        # Sorting numbers the nodes in depth-first order, which the replay needs.
        for series_events, series_rows in sorted(
            zip(events_by_series, rows_by_series, strict=True)
        ):
            history = _NO_HISTORY
            for depth, (event, row) in enumerate(zip(series_events, series_rows, strict=True)):
                history = nodes.setdefault((history, depth, event), len(nodes))
                self._history_ending_at[row] = history
        _, depths, events = np.array(list(nodes)).T
        return depths, events

    def leading_to(self, counted_rows: Array) -> tuple[Array, Array]:
        """Return the part of the tree that these rows' series need, as a path for the replay.

        The second array has, for each row, the position in that path of the history before it.
        """
        is_in_their_series = np.isin(
            self._series_of_row, self._series_of_row[counted_rows], kind="table"
        )
        ends_a_history = self._history_ending_at != _NO_HISTORY
        is_needed = np.zeros(len(self._path), bool)
        is_needed[self._history_ending_at[is_in_their_series & ends_a_history]] = True
        position_in_part = np.cumsum(is_needed) - 1
        return self._path[is_needed], position_in_part[self._history_ending_at[counted_rows - 1]]


def _games_across_matches(decisions: Decisions) -> pd.DataFrame:
    """Return the rows in which both moves are known, each subject's in the order of time."""
    rows = decisions.rows
    if "subject" not in decisions.columns or (rows["subject"] == UNKNOWN).any():
        raise ValueError("across_matches: every decision needs a subject")
    if rows.groupby(_PERSON)["match"].nunique().max() == 1:
        warnings.warn(
            "across_matches: no subject has two matches in one treatment, and a memory does not "
            "cross treatments. If yours are matches, give their column as match instead.",
            stacklevel=4,
        )
    is_unknown = rows["other_move"] == UNKNOWN
    if is_unknown.any():
        warnings.warn(
            f"across_matches: {is_unknown.sum():,} games are not remembered, for lack of the "
            "other's move",
            stacklevel=4,
        )
    return _in_order_of_time(rows[~is_unknown])


def _in_order_of_time(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort each subject's rows by period, or first by match if the periods start anew in each."""
    if not rows.duplicated([*_PERSON, "period"]).any():
        return rows.sort_values([*_PERSON, "period"])
    if rows["match_number"].isna().any():
        raise ValueError(
            "across_matches: the order of the matches is not known. Number them in one column."
        )
    return rows.sort_values([*_PERSON, "match_number", "period"])
