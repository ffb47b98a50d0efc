"""Holds people's decisions as numbers, in the order in which each player made them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fort_mesa._definitions import rule
from fort_mesa._definitions.payoff import PayoffMatrix

UNKNOWN = -1  # in place of a move or an id
OUTCOMES = ("CC", "CD", "DC", "DD")  # the own move first, in the order of `rule.outcome`

# How a treatment matches its players.
FIXED = "fixed"  # one partner throughout a match
REMATCHED = "re-matched"  # partners are drawn anew in each period
MIXED = "mixed"  # something in between
NOT_KNOWN = "unknown"  # the table does not say who met whom


@dataclass(frozen=True)
class Decisions:
    """The checked decisions of an experiment, as `preparation.read_decisions` builds them.

    `rows` has a row for each move, in order of treatment, session, subject, match and period,
    and is indexed by position. Its columns are:

    - `treatment`, `game`: positions in `treatments` and `games`.
    - `session`, `subject`: numbers that are unique in the whole table, or UNKNOWN.
    - `match`: a number for one player's side of one match, unique in the whole table.
    - `match_number`: the user's id of the match if that is a number, or else NaN.
    - `period`: the user's number of the period.
    - `partner`: a number that changes when the player's partner does, or UNKNOWN.
    - `move`, `other_move`: 1 for C and 0 for D. The other's may be UNKNOWN.
    - `is_counted`: whether the decision counts, which it does if the row before is the same
      player's period before, with both moves known.

    Attributes:
        rows: See above.
        treatments: The treatments' labels.
        games: The distinct payoff matrices.
        matching: For each treatment, one of FIXED, REMATCHED, MIXED and NOT_KNOWN.
        columns: The table's heading for each role that is used.
        left_out: How many of the table's rows do not count, by reason.
        remarks: Sentences that tell the user how the table was understood.
    """

    rows: pd.DataFrame
    treatments: list[str]
    games: list[PayoffMatrix]
    matching: list[str]
    columns: dict[str, str]
    left_out: dict[str, int]
    remarks: list[str]

    @cached_property
    def counted(self) -> pd.DataFrame:
        """Return the rows that count, with the `game` and `outcome` of the period before.

        The column `switched` says whether the move differs from the one in that period.
        """
        is_counted = self.rows["is_counted"]
        counted = self.rows[is_counted]
        previous = self.rows.iloc[np.flatnonzero(is_counted) - 1]
        previous_move = previous["move"].to_numpy()
        return counted.assign(
            game=previous["game"].to_numpy(),
            outcome=rule.outcome(previous_move, previous["other_move"].to_numpy()),
            switched=counted["move"] != previous_move,
        )
