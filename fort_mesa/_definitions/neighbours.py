"""Stores who can play whom in two flat arrays, which compiled code can read."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Neighbours(NamedTuple):
    """A network's adjacency lists, in compressed sparse row form.

    Player i's possible partners are `partners[offsets[i]:offsets[i + 1]]`, in ascending order.
    Players go by their slots.
    """

    offsets: NDArray[np.uint32]
    partners: NDArray[np.uint32]

    @classmethod
    def from_lists(cls, lists: Sequence[Sequence[int]]) -> "Neighbours":
        """Build it from one list of partners for each player, in any order."""
        offsets = np.cumsum([0, *map(len, lists)]).astype(np.uint32)
        partners = np.fromiter(chain.from_iterable(map(sorted, lists)), np.uint32)
        return cls(offsets, partners)

    @classmethod
    def regular(cls, rows: NDArray[np.uint32]) -> "Neighbours":
        """Build it from a table with one sorted row of partners for each player."""
        degree = rows.shape[1]
        return cls(np.arange(0, rows.size + 1, degree, dtype=np.uint32), rows.ravel())

    def patched(self, changed: Mapping[int, Sequence[int]], n: int) -> "Neighbours":
        """Return a copy for n players, in which those in `changed` have new lists of partners.

        `changed` must include every player that is new. The unchanged players between two
        changed ones are copied as one block, which is much faster than building all anew.
        """
        n_kept = min(n, len(self.offsets) - 1)
        offsets = np.zeros(n + 1, np.uint32)
        pieces = []
        start = 0  # the first player that is still to be copied
        for player in [*sorted(changed), n]:
            end = min(player, n_kept)
            if start < end:
                pieces.append(self.partners[self.offsets[start] : self.offsets[end]])
                # Unsigned addition wraps around, so this can shift the offsets down too.
                shift = (int(offsets[start]) - int(self.offsets[start])) % 2**32
                block = slice(start + 1, end + 1)
                np.add(self.offsets[block], np.uint32(shift), out=offsets[block])
            if player < n:
                new_partners = np.array(sorted(changed[player]), np.uint32)
                pieces.append(new_partners)
                offsets[player + 1] = offsets[player] + len(new_partners)
                start = player + 1
        empty = self.partners[:0]  # concatenate needs at least one array
        return Neighbours(offsets, np.concatenate([empty, *pieces]))

    def partners_of(self, player: int) -> list[int]:
        """Return the slots of one player's possible partners."""
        start, end = self.offsets[player], self.offsets[player + 1]
        partners: list[int] = self.partners[start:end].tolist()
        return partners


WELL_MIXED = Neighbours(np.empty(0, np.uint32), np.empty(0, np.uint32))
"""Empty arrays stand for no network, so that anyone can play anyone."""
