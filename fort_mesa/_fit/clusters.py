"""Groups decisions into clusters, and computes intervals that allow for those clusters.

People influence each other and themselves, so their decisions are not independent. A unit is a
column of `Decisions.rows` that groups them, such as "session". A cluster is the rows that share
one value of it, and different clusters are taken as independent.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fort_mesa._basics.arrays import Array
from fort_mesa._fit.decisions import UNKNOWN

CONFIDENCE = 0.95
UNITS = ("treatment", "session", "subject", "match")  # the largest first
NO_FOLD = -1


class MeanWithInterval(NamedTuple):
    """A mean, with the two ends of its confidence interval."""

    mean: float
    low: float
    high: float


def is_usable(rows: pd.DataFrame, unit: str) -> bool:
    """Return whether the unit is known in every row, and divides the rows into two or more."""
    return bool(rows[unit].nunique() > 1 and rows[unit].min() != UNKNOWN)


def first_usable_unit(rows: pd.DataFrame, units: tuple[str, ...]) -> str:
    """Return the first of the units that is usable, or the last of them if none is."""
    return next((unit for unit in units if is_usable(rows, unit)), units[-1])


def assign_folds(rows: pd.DataFrame, unit: str, n_folds: int) -> Array:
    """Return each row's fold, when whole clusters are dealt out in turn to at most `n_folds`.

    The rows of a cluster in which no decision counts get NO_FOLD.
    """
    cluster_of_row = rows[unit].to_numpy()
    counted_clusters = np.unique(rows[unit][rows["is_counted"]])
    fold_of_row = np.searchsorted(counted_clusters, cluster_of_row) % n_folds
    return np.where(np.isin(cluster_of_row, counted_clusters), fold_of_row, NO_FOLD)


def critical_t(n_clusters: int) -> float:
    """Return how many standard errors an interval reaches to each side, by Student's t."""
    return float(special.stdtrit(n_clusters - 1, (1 + CONFIDENCE) / 2))


def jackknife_variance(leave_one_out: Array, estimate: float | Array) -> Any:
    """Return the variance of an estimate, or of each in an array, by the cluster jackknife.

    `leave_one_out` has the estimate without each cluster in turn. With few clusters, the jackknife
    holds up better than the sandwich estimator.
    """
    return (len(leave_one_out) - 1) * np.mean((leave_one_out - estimate) ** 2, axis=0)


def mean_with_interval(cluster_sums: Array, cluster_sizes: Array) -> MeanWithInterval:
    """Return the mean over all decisions and its jackknife interval, NaN for a single cluster."""
    mean = float(cluster_sums.sum() / cluster_sizes.sum())
    n_clusters = len(cluster_sizes)
    if n_clusters < 2:
        return MeanWithInterval(mean, math.nan, math.nan)
    leave_one_out = (cluster_sums.sum() - cluster_sums) / (cluster_sizes.sum() - cluster_sizes)
    half_width = critical_t(n_clusters) * math.sqrt(jackknife_variance(leave_one_out, mean))
    return MeanWithInterval(mean, mean - half_width, mean + half_width)
