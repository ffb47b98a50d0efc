"""Encodes arrays of numbers as compact text for the browser."""

import base64

import numpy as np
from numpy.typing import ArrayLike


def to_base64(numbers: ArrayLike, dtype: str) -> str:
    """Return the numbers' bytes in base 64, which run_view.vue reads back as a typed array.

    `dtype` must match that array: "u1" is a Uint8Array, "<u2" a Uint16Array, "<f4" a Float32Array.
    """
    return base64.b64encode(np.asarray(numbers).astype(dtype).tobytes()).decode()
