"""Who can play whom, as two flat arrays."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Neighbours(NamedTuple):
    """Player i's possible partners are `partners[offsets[i]:offsets[i + 1]]`."""

    offsets: NDArray[np.uint32]
    partners: NDArray[np.uint32]

    @classmethod
    def from_lists(cls, lists: Sequence[Sequence[int]]) -> "Neighbours":
        offsets = np.cumsum([0, *map(len, lists)]).astype(np.uint32)
        return cls(offsets, np.fromiter(chain.from_iterable(map(sorted, lists)), np.uint32))

    @classmethod
    def regular(cls, rows: NDArray[np.uint32]) -> "Neighbours":
        """From one row of partners for each player."""
        return cls(np.arange(0, rows.size + 1, rows.shape[1], dtype=np.uint32), rows.ravel())

    def of(self, player: int) -> list[int]:
        partners: list[int] = self.partners[
            self.offsets[player] : self.offsets[player + 1]
        ].tolist()
        return partners


WELL_MIXED = Neighbours(np.empty(0, np.uint32), np.empty(0, np.uint32))
