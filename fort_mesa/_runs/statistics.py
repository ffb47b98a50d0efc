"""Estimates what runs settled at, how sure that is, and whether they have settled at all.

A `series`, such as `cooperation`, is an array of runs × (steps + 1). Averages are over a `Window`
of each run, since the steps before it are taken as the transient.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.window import Window

_Elementwise = Any  # a number, an array or a pandas Series; the result follows the arguments

_BLOCKS = 8  # into which one run's window is cut, to measure its noise
_CORRELATION_TIMES_IN_A_BLOCK = 4  # so that neighbouring blocks are close to independent
_FALSE_ALARM_RATE = 0.001  # of each significance test
_SMALLEST_DRIFT = 0.0005  # that is worth reporting, however significant
_SMALLEST_GAP = 0.01  # the same, between the share of C moves and the mean c
_LARGEST_SPREAD_OF_C = 0.5  # the standard deviation of a number in [0, 1] is at most this
_FEW_RUNS = 10  # fewer give an error bar that is itself unsure


def nan_mean(values: Array, axis: int) -> Array:
    """Return the mean of the values that are not NaN. Unlike NumPy's, it never warns."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis))


def mean_where_known(series: Array, window: Window) -> Array:
    """Return each run's mean over the window, without the steps that had no game or player."""
    return nan_mean(window.of(series), axis=1)


def mean_of_runs_where_known(series: Array, window: Window) -> float | None:
    """Return the mean of `mean_where_known` over the runs that have one, or None if none has."""
    means = mean_where_known(series, window)
    known = means[~np.isnan(means)]
    return float(known.mean()) if len(known) else None


def error_between_runs(cooperation: Array, window: Window) -> float:
    """Return the standard error of c_eq, from the scatter between the means of several runs."""
    means = window.of(cooperation).mean(axis=1)
    return float(means.std(ddof=1) / np.sqrt(len(means)))


def error_between_blocks(cooperation: Array, window: Window, memory: float) -> float:
    """Return the standard error of c_eq for a single run, by the method of batch means.

    `memory` is the number of steps within which the theory expects the run to forget its past.
    The result is NaN if the run is constant, or too short for its blocks to be independent.
    """
    averaged = window.of(cooperation)
    deviations = averaged[0] - averaged.mean()
    correlation_times_needed = _BLOCKS * _CORRELATION_TIMES_IN_A_BLOCK
    if len(deviations) < correlation_times_needed or not np.ptp(averaged):
        return math.nan
    # An AR(1) process whose lag-1 autocorrelation is r has the correlation time (1 + r) / (1 − r).
    autocorrelation = deviations[1:] @ deviations[:-1] / (deviations @ deviations)
    correlation_time = max(memory, (1 + autocorrelation) / (1 - autocorrelation))
    if len(deviations) < correlation_times_needed * correlation_time:
        return math.nan
    return float(_block_means(averaged)[0].std(ddof=1) / np.sqrt(_BLOCKS))


def with_error(value: float, error: float) -> str:
    """Return "value ± error" with enough decimals for the error to show, or say why it has none."""
    if math.isnan(error):
        return f"{value:.4f} (an error bar needs more runs)"
    if error < 1e-12:  # only rounding
        return f"{value:.4f} (the same in every run)"
    decimals = max(4, -math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def drift(cooperation: Array, window: Window) -> Array:
    """Return, for each run, the mean of the window's later half minus that of its earlier half."""
    earlier, later = window.halves_of(cooperation)
    return np.asarray(later.mean(axis=1) - earlier.mean(axis=1))


def fluctuation(cooperation: Array, window: Window, players: Array) -> Array:
    """Return, for each run, N times the variance of its mean c over the window's steps.

    `players` is the series of N. Where players come and go, its mean over the window counts.
    """
    averaged = window.of(cooperation)
    changes = averaged - averaged[:, :1]  # so that a constant run gives exactly 0
    return np.asarray(window.of(players).mean(axis=1) * changes.var(axis=1))


def drifting_alone(cooperation: Array, window: Window, players: int) -> Array:
    """Return, for each run, whether the window has a trend that its noise does not explain.

    This is a t-test of the slope of a straight line through the run's block means. `players` is
    the number of players over whom the series is a mean.
    """
    drift_size = np.abs(drift(cooperation, window))
    is_noticeable = drift_size > _SMALLEST_DRIFT
    averaged = window.of(cooperation)
    if window.length < _BLOCKS:
        # Too short to measure its noise, so take the most that independent players can make.
        noise = _LARGEST_SPREAD_OF_C * math.sqrt(2 / players)
        return np.asarray(is_noticeable & (drift_size > noise * _critical_t(math.inf)))

    blocks = _block_means(averaged)
    time = np.arange(_BLOCKS) - (_BLOCKS - 1) / 2
    deviations = blocks - blocks.mean(axis=1, keepdims=True)
    degrees_of_freedom = _BLOCKS - 2
    explained_squares = (deviations * time).sum(axis=1) ** 2 / (time**2).sum()
    residual_variance = ((deviations**2).sum(axis=1) - explained_squares) / degrees_of_freedom
    is_significant = explained_squares > residual_variance * _critical_t(degrees_of_freedom) ** 2
    return np.asarray(is_noticeable & is_significant)


def is_real_drift(
    mean: _Elementwise, error: _Elementwise, degrees_of_freedom: _Elementwise
) -> _Elementwise:
    """Return whether independent runs agree on a drift, given its mean and standard error."""
    return (abs(mean) > _SMALLEST_DRIFT) & (abs(mean) > error * _critical_t(degrees_of_freedom))


def is_real_gap(
    gap: _Elementwise, drift: _Elementwise, window_length: _Elementwise, players: _Elementwise
) -> _Elementwise:
    """Return whether the share of C moves is further from c_eq than chance and a trend explain.

    `gap` is that share minus c_eq, and `players` counts those of all runs together.
    """
    span = np.maximum(window_length - 1, 1)
    moves = 2 * players * span  # a player is in two games a step
    by_chance = _LARGEST_SPREAD_OF_C / np.sqrt(moves) * _critical_t(math.inf)
    # Moves are made during a step, and c is measured after it. `drift` spans half of the window.
    change_in_one_step = 2 * abs(drift) / span
    return abs(gap) > _SMALLEST_GAP + by_chance + change_in_one_step


def is_off_the_theory(
    gap: _Elementwise,
    error: _Elementwise,
    players: _Elementwise,
    runs: _Elementwise,
    allowed: float,
) -> _Elementwise:
    """Return whether a mean is further from the theory than `allowed` plus four standard errors.

    `gap` is the mean minus the theory, and `players` counts those of one run. A few runs can
    agree by chance, so the error has a floor, which is higher the less is known of it.
    """
    least_spread = np.select(
        condlist=[np.isnan(error), runs < _FEW_RUNS],
        choicelist=[_LARGEST_SPREAD_OF_C, 0.1],
        default=0.02,
    )
    least_error = least_spread / np.sqrt(players * runs)
    return abs(gap) > allowed + 4 * np.fmax(error, least_error)


def _critical_t(degrees_of_freedom: _Elementwise) -> _Elementwise:
    """Return the size that Student's t exceeds by chance at the rate of false alarms."""
    finite_degrees = np.minimum(degrees_of_freedom, 1e9)
    return special.stdtrit(finite_degrees, 1 - _FALSE_ALARM_RATE / 2)


def _block_means(series: Array) -> Array:
    """Return each run's means over `_BLOCKS` consecutive blocks of nearly equal length."""
    edges = np.arange(_BLOCKS + 1) * series.shape[1] // _BLOCKS
    return np.asarray(np.add.reduceat(series, edges[:-1], axis=1) / np.diff(edges))
