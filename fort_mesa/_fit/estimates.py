"""Gives each fitted parameter of a model a confidence interval.

The interval is that of a jackknife, widened to every value that the profile likelihood cannot
reject. The jackknife alone sees no doubt at a bound, on a plateau, or along a ridge.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from fort_mesa._basics.arrays import Array
from fort_mesa._fit import clusters
from fort_mesa._fit.likelihood import ChoiceModel, LossFunction, minimize_locally

_NEAR_A_BOUND = 1e-6  # as a share of the parameter's range
# The likelihood-ratio test rejects a value where sqrt(2 × the rise of the loss) exceeds this.
_CRITICAL_Z = special.ndtri((1 + clusters.CONFIDENCE) / 2)


class Estimate(NamedTuple):
    """One parameter's fitted value, and the ends of its interval."""

    parameter: str
    value: float  # NaN if the decisions say nothing about it
    low: float
    high: float
    is_at_bound: bool


def estimates(model: ChoiceModel, values: Array, group_of_row: Array) -> list[Estimate]:
    """Return each of the `values` that were fitted to all rows, with its interval.

    `group_of_row` numbers the groups of rows that the jackknife leaves out in turn. If there is
    only one, or if a parameter makes no difference, the interval is the whole range.
    """
    loss = model.loss_function(np.arange(len(group_of_row)))
    half_widths = _jackknife_half_widths(model, values, group_of_row)
    least_loss = loss(values)
    lows, highs = model.lows_and_highs
    results = []
    for index, name in enumerate(model.bounds):
        low, high = lows[index], highs[index]
        is_this_one = np.arange(len(values)) == index
        if all(loss(np.where(is_this_one, bound, values)) == least_loss for bound in (low, high)):
            results.append(Estimate(name, math.nan, low, high, is_at_bound=False))
            continue
        value = float(values[index])
        distance_to_bound = min(abs(value - low), abs(value - high))
        is_at_bound = bool(distance_to_bound <= _NEAR_A_BOUND * (high - low))
        half_width = half_widths[index]
        if not math.isnan(value + half_width):
            inner_low, inner_high = np.clip([value - half_width, value + half_width], low, high)
            low = _profile_limit(model, loss, values, index, start=inner_low, bound=low)
            high = _profile_limit(model, loss, values, index, start=inner_high, bound=high)
        results.append(Estimate(name, value, low, high, is_at_bound))
    return results


def _jackknife_half_widths(model: ChoiceModel, values: Array, group_of_row: Array) -> Array:
    """Return half the width of each parameter's jackknife interval, or NaN with a single group."""
    n_groups = group_of_row.max() + 1
    if n_groups <= 1 or not len(values):
        return np.full(len(values), math.nan)
    low, high = model.lows_and_highs
    leave_one_out = []
    for group in range(n_groups):
        loss = model.loss_function(np.flatnonzero(group_of_row != group))
        leave_one_out.append(minimize_locally(loss, values, low, high))
    variance = clusters.jackknife_variance(np.array(leave_one_out), values)
    return np.asarray(clusters.critical_t(n_groups) * np.sqrt(variance))


def _profile_limit(
    model: ChoiceModel, loss: LossFunction, values: Array, index: int, *, start: float, bound: float
) -> float:
    """Return where the profile likelihood first rejects a parameter, from `start` toward `bound`.

    That is `bound` if it never does. The profile holds the parameter at `index` fixed, and fits
    the others anew. Steps that double bracket the limit, and Brent's method then finds it.
    """
    other_values = np.delete(values, index)
    other_lows, other_highs = np.delete(model.lows_and_highs, index, axis=1)
    least_loss = loss(values)
    excess_by_value: dict[float, float] = {}  # each costs a fit, and some are asked for again

    def excess(value: float) -> float:
        """Return the test's statistic less its critical value, which is positive if it rejects."""

        def loss_of_others(others: Array) -> float:
            return loss(np.concatenate([others[:index], [value], others[index:]]))

        if value not in excess_by_value:
            refitted = minimize_locally(loss_of_others, other_values, other_lows, other_highs)
            rise = loss_of_others(refitted) - least_loss
            excess_by_value[value] = math.sqrt(2 * max(rise, 0)) - _CRITICAL_Z
        return excess_by_value[value]

    # The second term gets the search going where the jackknife's interval has no width.
    step = max(abs(start - values[index]) / 4, abs(bound - start) / 4096)
    inside = outside = start
    while outside != bound and excess(outside) < 0:
        inside = outside
        step = 2 * step
        outside = min(outside + step, bound) if bound > start else max(outside - step, bound)
    if inside == outside or excess(outside) < 0:
        return float(outside)
    return float(optimize.brentq(excess, inside, outside, xtol=step / 32))
