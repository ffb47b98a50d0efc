"""The cooperation that switch rates lead to, among strangers and between fixed partners."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from fort_mesa._definitions import rule
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa.theory._mean_field import MeanField, Switches, switches

_SWAPPED = (0, 2, 1, 3)  # an outcome, as the partner sees it


def of_treatment(rows: Any, games: list[PayoffMatrix], rates: Sequence[float]) -> dict[str, float]:
    """What people did, and what the paper's rule and their own rates would give."""
    found = {"cooperation": float(rows["move"].mean())}
    paper = switches(games[0], None) if len(games) == 1 else [math.nan]
    for prefix, each in (("", paper), ("fitted_", rates)):
        is_known = not np.isnan(each).any()
        found[f"{prefix}c_eq"] = _rematched(rows, each) if is_known else math.nan
        found[f"{prefix}c_fixed"] = _fixed(rows, each) if is_known else math.nan
    return found


def opening_share(rows: Any) -> float:
    """The share of C among the moves that reply to nothing."""
    return float(rows["move"][~rows["counts"]].mean())


def _rematched(rows: Any, rates: Sequence[float]) -> float:
    """The limit of the flux equation."""
    group = Fraction(1), Switches(*map(Fraction, rates))
    return MeanField((group,), (opening_share(rows),)).equilibrium()


def _fixed(rows: Any, rates: Sequence[float]) -> float:
    """A pair's chain of four states, from each match's real first moves and for its real length."""
    plays_c = np.abs(np.array([1, 1, 0, 0]) - rates)
    chain = np.empty((4, 4))
    for state, (after, (own, other)) in product(range(4), enumerate(product((1, 0), repeat=2))):
        p, q = plays_c[state], plays_c[_SWAPPED[state]]
        chain[state, after] = (p if own else 1 - p) * (q if other else 1 - q)
    starts = np.flatnonzero(~rows["counts"])
    lengths, first = np.diff([*starts, len(rows)]), rows.iloc[starts]
    # The other's move is unknown only where nothing follows.
    states = rule.outcome(first["move"].to_numpy(), first["other"].to_numpy().clip(0))
    expected = np.empty((lengths.max(), 4))  # C moves in a period, from each first state
    expected[0] = 1, 1, 0, 0
    for period in range(1, len(expected)):
        expected[period] = chain @ expected[period - 1]
    return float(expected.cumsum(axis=0)[lengths - 1, states].sum() / len(rows))
