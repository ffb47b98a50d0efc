"""The one array type that annotations need, and the shares of an array's values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def shares_of(values: Array) -> tuple[Array, Array]:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct, counts / values.size
