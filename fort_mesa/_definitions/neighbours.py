"""Who can play whom, as two flat arrays."""

from collections.abc import Mapping, Sequence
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

    def patched(self, changed: Mapping[int, Sequence[int]], n: int) -> "Neighbours":
        """For n players, of whom those in `changed` have new lists. They include all newcomers."""
        kept = min(n, len(self.offsets) - 1)
        offsets, pieces, done = np.zeros(n + 1, np.uint32), [], 0
        for player in [*sorted(changed), n]:
            end = min(player, kept)
            if done < end:
                pieces.append(self.partners[self.offsets[done] : self.offsets[end]])
                shift = (int(offsets[done]) - int(self.offsets[done])) % 2**32
                np.add(
                    self.offsets[done + 1 : end + 1], np.uint32(shift), offsets[done + 1 : end + 1]
                )
            if player < n:
                pieces.append(np.array(sorted(changed[player]), np.uint32))
                offsets[player + 1], done = offsets[player] + len(pieces[-1]), player + 1
        return Neighbours(offsets, np.concatenate([self.partners[:0], *pieces]))

    def of(self, player: int) -> list[int]:
        partners: list[int] = self.partners[
            self.offsets[player] : self.offsets[player + 1]
        ].tolist()
        return partners


WELL_MIXED = Neighbours(np.empty(0, np.uint32), np.empty(0, np.uint32))
