"""Defines the lattices: networks whose sites lie on a grid."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fort_mesa._definitions import limits
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import Network

# For each lattice, the (row, column) offsets from a site to its neighbours.
LATTICES = {
    "von-neumann": [(-1, 0), (0, -1), (0, 1), (1, 0)],
    "moore": [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column],
}
SMALLEST_SIDE = 3  # below it, a site is its own neighbour or has one twice


@dataclass(frozen=True)
class Lattice(Network):
    """A rectangular grid whose edges wrap around, filled with players row by row."""

    name: str  # a key of LATTICES
    shape: tuple[int, int] = (0, 0)  # rows and columns; zeros leave them to `fitted`

    def __str__(self) -> str:
        return f"{self.name}:{self.shape[0]}x{self.shape[1]}"

    @property
    def size(self) -> int | None:
        return math.prod(self.shape) or None

    def fitted(self, n_agents: int) -> "Lattice":
        """Return the lattice, as near to a square as the players allow if it had no shape."""
        limits.LATTICE_SITES.check(n_agents)
        if self.size:
            return self
        rows = next(k for k in range(math.isqrt(n_agents), 0, -1) if n_agents % k == 0)
        if rows < SMALLEST_SIDE:
            raise ValueError(
                f"{n_agents} agents fill no lattice. Give a size, as in {self.name}:32x32."
            )
        return replace(self, shape=(rows, n_agents // rows))

    def node_labels(self, n_agents: int) -> Sequence[Hashable]:
        return list(np.ndindex(self.shape))

    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        sites = np.arange(n_agents, dtype=np.uint32).reshape(self.shape)
        around = np.stack([np.roll(sites, shift, (0, 1)) for shift in LATTICES[self.name]], axis=-1)
        around.sort()
        return Neighbours.regular(around.reshape(n_agents, -1))
