"""Defines the lattices: networks whose sites lie on a grid, linked as in Mesa's grids.

A *site* is numbered by its place in the flattened grid, row by row, as by `numpy.ravel`. Players
take their sites in rising order, so on a full lattice the player in slot k starts on site k.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import limits
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import Network

LATTICES = ("von-neumann", "moore", "hexagonal")
SMALLEST_SIDE = 3  # below it, a site is its own neighbour or has one twice
_NOBODY = np.iinfo(np.uint32).max  # in the place of a slot; it sorts after all of them


@dataclass(frozen=True)
class Lattice(Network):
    """A grid of sites in two or three dimensions. One that cannot be built raises ValueError.

    Attributes:
        name: One of `LATTICES`.
        shape: The sides: rows and columns, or layers, rows and columns. If there are none,
            `fitted` chooses them.
        wraps: Whether opposite edges are joined.
        radius: A site is linked to all that lie within so many moves to an adjacent site.
        density: The share of the sites that have a player. Each run draws which.
    """

    name: str
    shape: tuple[int, ...] = ()
    wraps: bool = True
    radius: int = 1
    density: float = 1.0

    def __post_init__(self) -> None:
        if self.shape:
            self._check_shape()
            self._check_size()
        elif self.density < 1:
            raise ValueError(
                f"a density needs the lattice's size, as in {self.name}:32x32,density=0.7"
            )

    def __str__(self) -> str:
        """Return the text that reads back as this lattice. Sweeps derive their seeds from it."""
        details = []
        if self.shape:
            details.append(shape_text(self.shape))
        if not self.wraps:
            details.append("edges=open")
        if self.radius > 1:
            details.append(f"radius={self.radius}")
        if self.density < 1:
            details.append(f"density={checks.number_text(self.density)}")
        return f"{self.name}:{','.join(details)}".rstrip(":")

    @property
    def n_sites(self) -> int:
        """The number of sites, with a player or without."""
        return math.prod(self.shape)

    @property
    def n_players(self) -> int:
        """The density's share of the sites, rounded to a whole number. A half is rounded up."""
        return math.floor(Fraction(repr(self.density)) * self.n_sites + Fraction(1, 2))

    @property
    def size(self) -> int | None:
        return self.n_players if self.shape else None

    @property
    def is_random(self) -> bool:
        return self.density < 1

    @property
    def is_regular(self) -> bool:
        return self.wraps and not self.is_random

    @property
    def is_hexagonal(self) -> bool:
        """Whether the sites are hexagons. The even columns then lie half a row further down."""
        return self.name == "hexagonal"

    @property
    def degree(self) -> int:
        """The number of sites within the radius of one that is far from any open edge."""
        r = self.radius
        if self.is_hexagonal:
            return 3 * r * (r + 1)
        if self.name == "moore":
            return int((2 * r + 1) ** len(self.shape)) - 1
        if len(self.shape) == 2:
            return 2 * r * (r + 1)
        return (2 * r + 1) * (2 * r * r + 2 * r + 3) // 3 - 1

    @property
    def most_links(self) -> int:
        """The links for which `links_between` makes room, before it drops those to nobody."""
        within_the_sides = math.prod(2 * reach + 1 for reach in self._reaches) - 1
        return self.n_players * min(self.degree, within_the_sides) // 2

    def fitted(self, n_agents: int) -> "Lattice":
        """Return the lattice, as near to a square as the players allow if it had no shape."""
        if self.shape:
            return self
        limits.LATTICE_SITES.check(n_agents)
        for rows in range(math.isqrt(n_agents), SMALLEST_SIDE - 1, -1):
            columns, left_over = divmod(n_agents, rows)
            if not left_over and self._can_join_edges((rows, columns)):
                return replace(self, shape=(rows, columns))
        raise ValueError(
            f"{n_agents} agents fill no lattice. Give a size, as in {self.name}:32x32."
        )

    def node_labels(self, n_agents: int) -> Sequence[Hashable]:
        """Return the coordinates of all sites, also of those that may stay empty."""
        return list(np.ndindex(self.shape))

    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        return self.links_between(self.draw_sites(generator))

    def draw_sites(self, generator: np.random.Generator) -> Array:
        """Return the players' sites in rising order. A full lattice draws nothing."""
        if not self.is_random:
            return np.arange(self.n_sites, dtype=np.uint32)
        sites = generator.choice(self.n_sites, self.n_players, replace=False, shuffle=False)
        return np.sort(sites).astype(np.uint32)

    def links_between(self, sites: Array) -> Neighbours:
        """Return the possible partners of the players who are on these sites, in rising order."""
        table = self._slots_around(sites)
        table.sort()
        if self.is_regular:
            return Neighbours.regular(table)
        is_link = table != _NOBODY
        offsets = np.zeros(len(sites) + 1, np.uint32)
        np.cumsum(is_link.sum(axis=1), out=offsets[1:])
        return Neighbours(offsets, table[is_link])

    def moves_within_radius(self, is_odd_column: bool) -> Array:
        """Return a row for each change of coordinates that leads from a site to a neighbour.

        The site's column matters only among hexagons. A move may lead over an open edge.
        """
        reaches = np.array(self._reaches)
        moves = np.indices(2 * reaches + 1).reshape(len(reaches), -1).T - reaches
        if self.is_hexagonal:
            rows, columns = moves.T
            half_rows = 2 * rows + columns % 2 * (1 if is_odd_column else -1)
            distances = np.maximum(abs(columns), (abs(columns) + abs(half_rows)) // 2)
        elif self.name == "moore":
            distances = abs(moves).max(axis=1)
        else:
            distances = abs(moves).sum(axis=1)
        return np.asarray(moves[(distances > 0) & (distances <= self.radius)])

    def positions(self, sites: Array) -> Array:
        """Return the centres of these sites, with a row for each axis, in rows and columns."""
        positions = np.array(np.unravel_index(sites, self.shape), float)
        if self.is_hexagonal:
            positions[0] += (positions[1] % 2 == 0) / 2
        return positions

    def central_player(self, sites: Array) -> int:
        """Return the slot of the player who is nearest to the site at half of each side.

        The halves are rounded down, and the first of several players at one distance counts.
        """
        centre = np.ravel_multi_index([side // 2 for side in self.shape], self.shape)
        squares = (self.positions(sites) - self.positions(np.array([centre]))) ** 2
        if self.is_hexagonal:
            squares[1] *= 3 / 4  # columns of hexagons are √3/2 apart
        return int(squares.sum(axis=0).argmin())

    def filled(self, sites: Array, values: Array) -> Array:
        """Return an array in the lattice's shape, with the values at their sites and else NaN."""
        grid = np.full(self.n_sites, np.nan)
        grid[sites] = values
        return grid.reshape(self.shape)

    @property
    def _reaches(self) -> list[int]:
        """How far a link can reach along each axis."""
        return [min(self.radius, side - 1) for side in self.shape]

    def _slots_around(self, sites: Array) -> Array:
        """Return a row for each player, with the slot or `_NOBODY` at each site within reach."""
        slots = np.full(self.shape, _NOBODY, np.uint32)
        slots.reshape(-1)[sites] = np.arange(len(sites), dtype=np.uint32)
        # With a margin around the grid, a move adds the same number to the index of any site.
        margins = [(reach, reach) for reach in self._reaches]
        starts = np.flatnonzero(np.pad(slots != _NOBODY, margins))
        if self.wraps:
            slots = np.pad(slots, margins, mode="wrap")
        else:
            slots = np.pad(slots, margins, constant_values=_NOBODY)
        index_steps = [math.prod(slots.shape[axis + 1 :]) for axis in range(slots.ndim)]
        from_even = self.moves_within_radius(is_odd_column=False) @ index_steps
        from_odd = self.moves_within_radius(is_odd_column=True) @ index_steps
        is_odd_column = sites % self.shape[-1] % 2 == 1

        table = np.empty((len(sites), len(from_even)), np.uint32)
        for move, (even, odd) in enumerate(zip(from_even, from_odd, strict=True)):
            change = even if even == odd else np.where(is_odd_column, odd, even)
            table[:, move] = slots.take(starts + change)
        return table

    def _can_join_edges(self, shape: tuple[int, ...]) -> bool:
        """Return whether these sides fit together where they wrap. Hexagons need even ones."""
        return not (self.is_hexagonal and self.wraps and any(side % 2 for side in shape))

    def _check_shape(self) -> None:
        """Refuse sides that Mesa has no grid for, or around which a neighbourhood meets itself."""
        sides = shape_text(self.shape)
        if len(self.shape) > 3:
            raise ValueError(f"a lattice has two or three sides, not {len(self.shape)}")
        if self.is_hexagonal and len(self.shape) > 2:
            raise ValueError("a hexagonal lattice has two sides. For three, use von-neumann.")
        if not self._can_join_edges(self.shape):
            raise ValueError(
                f"a hexagonal lattice wraps around only with even sides, not {sides}. "
                "Make them even, or add edges=open."
            )
        shortest_side = 2 * self.radius + 1
        if self.wraps and min(self.shape) < shortest_side:
            raise ValueError(
                f"radius={self.radius} wraps around {sides} and meets itself. Use sides of at "
                f"least {shortest_side}, a smaller radius, or edges=open."
            )

    def _check_size(self) -> None:
        """Refuse a lattice with too few players for a game, or too large for the memory."""
        limits.LATTICE_SITES.check(self.n_sites)
        if self.n_players < 2:
            raise ValueError(
                f"density={self.density:g} fills {self.n_players} of the {self.n_sites} sites, "
                "and a game needs 2 players. Use a higher density or longer sides."
            )
        limits.LATTICE_LINKS.check(self.most_links)


def shape_text(shape: tuple[int, ...]) -> str:
    """Return sides as users write them, such as 8x16."""
    return "x".join(map(str, shape))
