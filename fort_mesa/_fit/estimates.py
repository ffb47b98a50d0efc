"""A model's fitted parameters, each with an interval."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from fort_mesa._basics.arrays import Array
from fort_mesa._fit import clusters
from fort_mesa._fit.likelihood import Loss, Model, descend

_NEAR_A_BOUND = 1e-6  # of the range
_LEAST_RISE = special.ndtri((1 + clusters.CONFIDENCE) / 2)  # of sqrt(2 × loss)


def estimates(model: Model, values: Array, group: Array) -> list[dict[str, Any]]:
    """The jackknife over groups of clusters, widened to all that the likelihood cannot reject.

    The jackknife alone sees no doubt at a bound, on a plateau, or along a ridge.
    """
    loss, (low, high), groups = model.loss(np.arange(len(group))), model.ends, group.max() + 1
    half = np.full(len(values), math.nan)
    if groups > 1 and len(values):
        losses = (model.loss(np.flatnonzero(group != k)) for k in range(groups))
        without_each = np.array([descend(each, values, low, high) for each in losses])
        variance = clusters.jackknife_variance(without_each, values)
        half = clusters.students_t(groups) * np.sqrt(variance)
    found, least = [], loss(values)
    for k, name in enumerate(model.bounds):
        is_it, ends = np.arange(len(values)) == k, [low[k], high[k]]
        if all(loss(np.where(is_it, end, values)) == least for end in ends):
            estimate, at_bound = math.nan, False  # the decisions say nothing about it
        else:
            estimate = float(values[k])
            at_bound = min(abs(estimate - end) for end in ends) <= _NEAR_A_BOUND * np.ptp(ends)
        if not math.isnan(estimate + half[k]):
            near = np.clip([estimate - half[k], estimate + half[k]], *ends)
            ends = [_end(model, loss, values, k, *each) for each in zip(near, ends, strict=True)]
        row = {"parameter": name, "estimate": estimate, "low": ends[0], "high": ends[1]}
        found.append(row | {"at_bound": bool(at_bound)})
    return found


def _end(model: Model, loss: Loss, values: Array, k: int, near: float, bound: float) -> float:
    """Where the profile likelihood first rejects the k-th parameter, from `near` outwards."""
    others, least = np.delete(values, k), loss(values)
    low, high = np.delete(model.ends, k, axis=1)
    rises: dict[float, float] = {}

    def rise(value: float) -> float:
        def given(rest: Array) -> float:
            return loss(np.concatenate([rest[:k], [value], rest[k:]]))

        if value not in rises:
            more = given(descend(given, others, low, high)) - least
            rises[value] = math.sqrt(2 * max(more, 0)) - _LEAST_RISE
        return rises[value]

    step = max(abs(near - values[k]) / 4, abs(bound - near) / 4096)
    inside = outside = near
    while outside != bound and rise(outside) < 0:
        inside, step = outside, 2 * step
        outside = min(outside + step, bound) if bound > near else max(outside - step, bound)
    if inside == outside or rise(outside) < 0:
        return float(outside)
    return float(optimize.brentq(rise, inside, outside, xtol=step / 32))
