"""What a run settled at, how sure that is, and whether it has settled at all."""

from typing import Any

import numpy as np
from scipy import special

from fort_mesa._definitions.arrays import Array

_BLOCKS = 8
_SMALLEST_DRIFT = 0.0005
_FALSE_ALARMS = 0.001


def second_half(series: Array) -> Array:
    return series[..., series.shape[-1] // 2 :]


def standard_error(cooperation: Array) -> float:
    """Of c_eq: between runs or, for one run, between blocks of its second half."""
    half = second_half(cooperation)
    means = half.mean(axis=1) if len(half) > 1 else _block_means(half)[0]
    return float(means.std(ddof=1) / np.sqrt(len(means))) if len(means) > 1 else np.nan


def drift(cooperation: Array) -> Array:
    """For each run, the mean of its last quarter minus the mean of the quarter before."""
    length = max(cooperation.shape[1] // 4, 1)
    last, before = cooperation[:, -length:], cooperation[:, -2 * length : -length]
    return np.asarray(last.mean(axis=1) - before.mean(axis=1))


def drifting_alone(cooperation: Array) -> Array:
    """For each run, whether its second half has a trend that its noise does not explain."""
    large = np.abs(drift(cooperation)) > _SMALLEST_DRIFT
    blocks = _block_means(second_half(cooperation))
    if blocks.shape[1] < _BLOCKS:
        return large  # too short to show that the change is noise
    time = np.arange(_BLOCKS) - (_BLOCKS - 1) / 2
    deviations = blocks - blocks.mean(axis=1, keepdims=True)
    trend = (deviations * time).sum(axis=1) ** 2 / (time**2).sum()
    noise = ((deviations**2).sum(axis=1) - trend) / (_BLOCKS - 2)
    return np.asarray(large & (trend > noise * _threshold(_BLOCKS - 2) ** 2))


def is_real_drift(mean: Any, error: Any, degrees: Any) -> Any:
    """Whether independent runs agree on a drift, given its mean and standard error."""
    return (abs(mean) > _SMALLEST_DRIFT) & (abs(mean) > error * _threshold(degrees))


def _threshold(degrees: Any) -> Any:
    return special.stdtrit(degrees, 1 - _FALSE_ALARMS / 2)


def _block_means(half: Array) -> Array:
    blocks = min(_BLOCKS, half.shape[1])
    edges = np.arange(blocks + 1) * half.shape[1] // blocks
    return np.asarray(np.add.reduceat(half, edges[:-1], axis=1) / np.diff(edges))
