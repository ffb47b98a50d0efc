"""The one array type that annotations need."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
