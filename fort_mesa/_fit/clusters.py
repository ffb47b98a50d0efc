"""The units in which decisions belong together, and intervals that allow for them."""

import math
from typing import Any

import numpy as np
from scipy import special

from fort_mesa._basics.arrays import Array
from fort_mesa._fit.moves import UNKNOWN

CONFIDENCE = 0.95
UNITS = ("treatment", "session", "subject", "match")
NEVER = -1  # the part of a row whose unit has no decision that counts


def is_usable(rows: Any, unit: str) -> bool:
    return bool(rows[unit].nunique() > 1 and rows[unit].min() != UNKNOWN)


def largest_unit(rows: Any, units: tuple[str, ...]) -> str:
    """The first that all rows have, and that there is more than one of; or else the last."""
    return next((each for each in units if is_usable(rows, each)), units[-1])


def dealt(rows: Any, unit: str, parts: int) -> Array:
    """Each row's part, when the units are dealt out in turn."""
    units, of_row = np.unique(rows[unit][rows["counts"]]), rows[unit].to_numpy()
    return np.where(np.isin(of_row, units), np.searchsorted(units, of_row) % parts, NEVER)


def students_t(clusters: int) -> float:
    return float(special.stdtrit(clusters - 1, (1 + CONFIDENCE) / 2))


def jackknife_variance(without_each: Array, estimate: Any) -> Any:
    """It holds up better than the sandwich's with few clusters."""
    return (len(without_each) - 1) * np.mean((without_each - estimate) ** 2, axis=0)


def mean_with_interval(sums: Array, n: Array) -> tuple[float, float, float]:
    """From each cluster's sum and size."""
    mean = float(sums.sum() / n.sum())
    if len(n) < 2:
        return mean, math.nan, math.nan
    variance = jackknife_variance((sums.sum() - sums) / (n.sum() - n), mean)
    half = students_t(len(n)) * math.sqrt(variance)
    return mean, mean - half, mean + half
