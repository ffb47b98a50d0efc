"""Defines the array type that annotations use, and counts how often an array's values occur."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def shares_of(values: Array) -> tuple[Array, Array]:
    """Return the distinct values in rising order, and the share of the array that each makes up."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct, counts / values.size
