"""What a run settled at, how sure that is, and whether it has settled at all."""

import math
from typing import Any

import numpy as np
from scipy import special

from fort_mesa._basics.arrays import Array

_BLOCKS = 8
_SMALLEST_GAP = 0.01
_MEMORIES_IN_A_BLOCK = 4  # so that neighbouring blocks are close to independent
_SMALLEST_DRIFT = 0.0005
_FALSE_ALARMS = 0.001


def second_half(series: Array) -> Array:
    return series[..., series.shape[-1] // 2 :]


def nan_mean(values: Array, axis: int) -> Array:
    """As NumPy's nanmean, which warns where all are NaN."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis))


def mean_where_known(series: Array) -> Array:
    """Each run's mean over its second half, without the steps that had no game or no player."""
    return nan_mean(second_half(series), axis=1)


def mean_of_runs_where_known(series: Array) -> float | None:
    """The mean of `mean_where_known`, over the runs that have one."""
    means = mean_where_known(series)
    known = means[~np.isnan(means)]
    return float(known.mean()) if len(known) else None


def error_between_runs(cooperation: Array) -> float:
    means = second_half(cooperation).mean(axis=1)
    return float(means.std(ddof=1) / np.sqrt(len(means)))


def error_between_blocks(cooperation: Array, memory: float) -> float:
    """For one run that forgets its past within `memory` steps. NaN if it is too short to tell."""
    half = second_half(cooperation)
    deviations = half[0] - half.mean()
    if len(deviations) < _BLOCKS * _MEMORIES_IN_A_BLOCK or not np.ptp(half):
        return math.nan
    likeness = deviations[1:] @ deviations[:-1] / (deviations @ deviations)
    longest = max(memory, (1 + likeness) / (1 - likeness))
    if len(deviations) < _BLOCKS * _MEMORIES_IN_A_BLOCK * longest:
        return math.nan
    return float(_block_means(half)[0].std(ddof=1) / np.sqrt(_BLOCKS))


def with_error(value: float, error: float) -> str:
    """With enough decimals for the error to show."""
    if math.isnan(error):
        return f"{value:.4f} (an error bar needs more runs)"
    if error < 1e-12:
        return f"{value:.4f} (the same in every run)"
    decimals = max(4, -math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def drift(cooperation: Array) -> Array:
    """For each run, the mean of its last quarter minus the mean of the quarter before."""
    length = max(cooperation.shape[1] // 4, 1)
    last, before = cooperation[:, -length:], cooperation[:, -2 * length : -length]
    return np.asarray(last.mean(axis=1) - before.mean(axis=1))


def drifting_alone(cooperation: Array, players: int) -> Array:
    """For each run, whether its second half has a trend that its noise does not explain."""
    size, half = np.abs(drift(cooperation)), second_half(cooperation)
    if half.shape[1] < _BLOCKS:
        # Too short to measure its noise, so take the most that independent players can make.
        noise = 0.5 * math.sqrt(2 / players)
        return np.asarray((size > _SMALLEST_DRIFT) & (size > noise * _threshold(math.inf)))
    blocks = _block_means(half)
    time = np.arange(_BLOCKS) - (_BLOCKS - 1) / 2
    deviations = blocks - blocks.mean(axis=1, keepdims=True)
    trend = (deviations * time).sum(axis=1) ** 2 / (time**2).sum()
    scatter = ((deviations**2).sum(axis=1) - trend) / (_BLOCKS - 2)
    return np.asarray((size > _SMALLEST_DRIFT) & (trend > scatter * _threshold(_BLOCKS - 2) ** 2))


def is_real_drift(mean: Any, error: Any, degrees: Any) -> Any:
    """Whether independent runs agree on a drift, given its mean and standard error."""
    return (abs(mean) > _SMALLEST_DRIFT) & (abs(mean) > error * _threshold(degrees))


def is_real_gap(gap: Any, drift: Any, steps: Any, players: Any) -> Any:
    """Whether the share of C moves is further from c_eq than chance and a trend explain."""
    chance = 0.5 / np.sqrt(players * steps) * _threshold(math.inf)
    return abs(gap) > _SMALLEST_GAP + chance + 4 * abs(drift) / steps


def is_off_the_theory(gap: Any, error: Any, players: Any, runs: Any, allowed: float) -> Any:
    """Whether a mean is far outside its error bar, which has a floor: a few runs can agree."""
    least = np.select([np.isnan(error), runs < 10], [0.5, 0.1], 0.02) / np.sqrt(players * runs)
    return abs(gap) > allowed + 4 * np.fmax(error, least)


def _threshold(degrees: Any) -> Any:
    return special.stdtrit(np.minimum(degrees, 1e9), 1 - _FALSE_ALARMS / 2)


def _block_means(half: Array) -> Array:
    edges = np.arange(_BLOCKS + 1) * half.shape[1] // _BLOCKS
    return np.asarray(np.add.reduceat(half, edges[:-1], axis=1) / np.diff(edges))
