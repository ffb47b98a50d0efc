"""Predicts the cooperation that switch rates lead to, among strangers and between fixed partners.

`rows` is a part of `Decisions.rows`. Switch rates are the chances of changing one's move after the
outcomes CC, CD, DC and DD, the own move first.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa.theory._mean_field import MeanField, Switches, switches

# For each of the outcomes CC, CD, DC and DD:
_MOVES = ((1, 1), (1, 0), (0, 1), (0, 0))
_OWN_MOVE = (1, 1, 0, 0)
_AS_PARTNER_SEES_IT = (0, 2, 1, 3)


def cooperation_levels(
    rows: pd.DataFrame, games: list[PayoffMatrix], observed_rates: Sequence[float]
) -> dict[str, float]:
    """Return a treatment's share of C, and the shares that two sets of switch rates predict.

    `c_eq` (re-matched players) and `c_fixed` (fixed partners) are by the paper's rule, and NaN if
    the treatment has several games. The two with "fitted_" are by the observed rates, and NaN if
    one of those is unknown.
    """
    levels = {"cooperation": float(rows["move"].mean())}
    papers_rates = switches(games[0], None) if len(games) == 1 else [math.nan]
    for prefix, rates in (("", papers_rates), ("fitted_", observed_rates)):
        are_known = not np.isnan(rates).any()
        levels[f"{prefix}c_eq"] = _if_rematched(rows, rates) if are_known else math.nan
        levels[f"{prefix}c_fixed"] = _with_fixed_partners(rows, rates) if are_known else math.nan
    return levels


def opening_share(rows: pd.DataFrame) -> float:
    """Return the share of C among the moves that follow no known outcome, such as first moves."""
    return float(rows["move"][~rows["is_counted"]].mean())


def _if_rematched(rows: pd.DataFrame, rates: Sequence[float]) -> float:
    """Return the limit of the mean-field (flux) equation, started from people's opening moves."""
    whole_population = (Fraction(1), Switches(*map(Fraction, rates)))
    return MeanField((whole_population,), (opening_share(rows),)).equilibrium()


def _with_fixed_partners(rows: pd.DataFrame, rates: Sequence[float]) -> float:
    """Return the expected share of C, if each pair's outcomes followed their Markov chain.

    Each unbroken series of periods starts from its real first moves, and runs for its real length.
    """
    transitions = _transition_matrix(rates)
    starts = np.flatnonzero(~rows["is_counted"])
    lengths = np.diff([*starts, len(rows)])
    first_rows = rows.iloc[starts]
    # The other's move is unknown only where nothing follows, so D can stand in for it.
    first_outcomes = rule.outcome(
        first_rows["move"].to_numpy(), first_rows["other_move"].to_numpy().clip(0)
    )
    chance_of_c = np.empty((lengths.max(), len(_MOVES)))  # by period and by first outcome
    chance_of_c[0] = _OWN_MOVE
    for period in range(1, len(chance_of_c)):
        chance_of_c[period] = transitions @ chance_of_c[period - 1]
    expected_c_moves = chance_of_c.cumsum(axis=0)[lengths - 1, first_outcomes]
    return float(expected_c_moves.sum() / len(rows))


def _transition_matrix(rates: Sequence[float]) -> Array:
    """Return the chance of each next outcome (column) after each outcome (row) of a pair."""
    chance_of_c = np.abs(np.array(_OWN_MOVE) - rates)
    transitions = np.empty((len(_MOVES), len(_MOVES)))
    for outcome, partners_outcome in enumerate(_AS_PARTNER_SEES_IT):
        own_c = chance_of_c[outcome]
        other_c = chance_of_c[partners_outcome]
        for next_outcome, (own_move, other_move) in enumerate(_MOVES):
            own_chance = own_c if own_move else 1 - own_c
            other_chance = other_c if other_move else 1 - other_c
            transitions[outcome, next_outcome] = own_chance * other_chance
    return transitions
