"""Finds the fixed points of a class with few states, by following its equation from many starts.

A start is a share of cooperators, and its *limit* is the mean c at which it comes to rest. Limits
are the stable points. Between two starts with different limits lies an unstable point.
"""

from itertools import pairwise

import numpy as np

from fort_mesa._outcomes.branching import NoTheory
from fort_mesa.theory._mean_field import FixedPoint
from fort_mesa.theory._state_equation import StateEquation

# They are off the round numbers, which may be fixed points.
_STARTS = [1e-3, *(np.arange(12) + 0.47) / 12, 1 - 1e-3]
_FOR_EVER = np.concatenate([[0], np.geomspace(1e-2, 1e6, 161)])  # times, in steps
_UNMOVED = 2e-5  # a limit this near to its start has stayed there
_DISTINCT = 2e-3  # limits further apart are different points
_KICK = 1e-3
_MOST_EFFECT_OF_A_KICK = 0.01  # on the limit, if that is to count as the same
_SHUFFLED_STEPS = 200
_BISECTIONS = 22


def find_fixed_points(equation: StateEquation) -> list[FixedPoint]:
    """Return the fixed points of the mean c in rising order.

    If the mean c stays where it is from every start, there is a single neutral point.

    Raises:
        NoTheory: If there are too many, or the share of cooperators does not decide the limit.
    """
    limits = [_limit_from(equation, start) for start in _STARTS]
    first_means = [equation.start(start) @ equation.c for start in _STARTS]
    if np.allclose(limits, first_means, atol=_UNMOVED):
        return [FixedPoint(float(equation.start() @ equation.c), "neutral")]

    # A basin of attraction ends after each of these starts.
    basin_ends = [
        k for k, (low, high) in enumerate(pairwise(limits)) if abs(high - low) > _DISTINCT
    ]
    if len(basin_ends) > len(_STARTS) / 2:
        raise NoTheory("comes to rest wherever its start decides, so it has no few fixed points")

    points = []
    for first_in_basin in [0, *(k + 1 for k in basin_ends)]:
        _refuse_saddle(equation, _STARTS[first_in_basin])
        points.append(FixedPoint(limits[first_in_basin], "stable"))
    for k in basin_ends:
        c = _unstable_point_between(equation, _STARTS[k], _STARTS[k + 1])
        points.append(FixedPoint(c, "unstable"))
    # All D or all C is unstable if it does not lead where a start right beside it does.
    for end, limit_beside in ((0.0, limits[0]), (1.0, limits[-1])):
        c = _limit_from(equation, end)
        if abs(c - limit_beside) > _DISTINCT:
            points.append(FixedPoint(c, "unstable"))
    # Adding 0.0 turns −0.0 into 0.0.
    return sorted(FixedPoint(round(c, 6) + 0.0, stability) for c, stability in points)


def _limit_from(equation: StateEquation, share_of_c: float) -> float:
    """Return the mean c at which a start with this share of cooperators comes to rest."""
    shares = equation.smooth_path(equation.start(share_of_c), _FOR_EVER)[-1]
    # That path draws each actor from all players. If instead everyone acts once a step, the limit
    # is the same, unless a turn can change a player who is still waiting for its own.
    if equation.is_shuffled:
        _, among_yet_to_act = equation.rates.velocities(shares, shares)
        if among_yet_to_act.any():
            shares = equation.shares_by_step(shares, _SHUFFLED_STEPS)[-1]
    return float(np.clip(shares @ equation.c, 0, 1))


def _refuse_saddle(equation: StateEquation, share_of_c: float) -> None:
    """Raise `NoTheory` if the point that a start leads to attracts only some nearby populations.

    A start is symmetric, as between two groups of one size, and can then lead to a saddle. So the
    point is kicked as chance would kick it: along each turn, by a random amount.
    """
    rates = equation.rates
    shares = equation.smooth_path(equation.start(share_of_c), _FOR_EVER)[-1]
    turn_rates = rates.of_turns(shares, shares)
    amounts = np.random.default_rng(0).normal(size=len(turn_rates)) * np.sqrt(turn_rates)
    kick = _KICK * amounts @ rates.turns.change
    unkicked_limit = shares @ equation.c
    for kicked in (shares + kick, shares - kick):
        kicked_limit = equation.smooth_path(kicked.clip(0), _FOR_EVER)[-1] @ equation.c
        if abs(kicked_limit - unkicked_limit) > _MOST_EFFECT_OF_A_KICK:
            raise NoTheory("has fixed points that depend on more than the share of C")


def _unstable_point_between(equation: StateEquation, low: float, high: float) -> float:
    """Return the mean c of the unstable point that parts two starts with different limits.

    Bisection finds a start on the border of the two basins. With more than two states, that is not
    yet the point. Its path passes the point closely, though, and is slowest there.
    """
    low_limit = _limit_from(equation, low)
    high_limit = _limit_from(equation, high)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        limit = _limit_from(equation, middle)
        if abs(limit - low_limit) < abs(limit - high_limit):
            low = middle
        else:
            high = middle

    path = equation.smooth_path(equation.start(low), _FOR_EVER)
    on_the_way = path[abs(path @ equation.c - low_limit) > _DISTINCT]
    speed = np.array([abs(equation.rates.velocity(shares)).sum() for shares in on_the_way])
    # The path slows down again near its limit, so look only as far as it last speeds up.
    last_speeding_up = max(np.flatnonzero(np.diff(speed) > 0), default=0)
    slowest = speed[: last_speeding_up + 1].argmin()
    return float(on_the_way[slowest] @ equation.c)
