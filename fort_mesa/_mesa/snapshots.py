"""Lays out the players' c by place, as a snapshot, and adds what a picture of that needs.

A *column* is a place in the flattened snapshot: a site of a lattice, a node of any other network,
or without a network one of the living players, from the oldest to the youngest.
"""

import contextlib
import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import GivenGraph, Network
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._engine.places import Places
from fort_mesa._engine.player_arrays import PlayerArrays
from fort_mesa._engine.start import Start
from fort_mesa._mesa.world import World


class Frame(NamedTuple):
    """All that a picture shows of one run at one step. Nobody may write to its arrays.

    Attributes:
        c: The snapshot.
        is_antisocial: In the same shape, where a player has the antisocial matrix now. That is
            nowhere if it is also the ordinary matrix, or if matrices are redrawn for each game.
        before: The c at the same places a step earlier, with NaN where there was nobody. It is
            None at step 0, and for a live model, which keeps no past.
        network: The setting's network, such as a `Lattice`, or None if well mixed.
        labels: On a graph, each column's node. If well mixed, each column's player, numbered in
            the order of creation. It is empty on a lattice.
        links: On a graph, the columns to which each column is linked now. Otherwise None.
    """

    c: Array
    is_antisocial: Array
    before: Array | None
    network: Network | None
    labels: Sequence[Hashable]
    links: Neighbours | None

    def positions(self) -> Array | None:
        """Return each node's (x, y), if a user's graph gives all a `pos`, or an `x` and a `y`."""
        if not isinstance(self.network, GivenGraph):
            return None
        nodes = (self.network.node_attributes.get(label, {}) for label in self.labels)
        given = [node.get("pos", (node.get("x"), node.get("y"))) for node in nodes]
        with contextlib.suppress(TypeError, ValueError):  # the names may mean something else
            positions = np.array(given, float)
            if positions.shape == (len(given), 2) and np.isfinite(positions).all():
                return positions
        return None

    def following(self, earlier: "Frame") -> "Frame":
        """Return this frame with `before` taken from the frame of the previous step."""
        if self.labels == earlier.labels:
            return self._replace(before=earlier.c)
        c_by_label = dict(zip(earlier.labels, earlier.c.tolist(), strict=True))
        before = [c_by_label.get(label, math.nan) for label in self.labels]
        return self._replace(before=np.array(before))


class Scene(NamedTuple):
    """A view of one run's players and their places, with or without a model behind them.

    Attributes:
        parameters: The setting.
        arrays: Says which matrix each kind stands for.
        c: Each slot's c. Playing changes it in place, as it does `kinds`.
        kinds: Each slot's kind.
        columns: Each slot's column, or None if slot k has column k and no column is empty.
        labels: As in `Frame`.
        links: As in `Frame`.
    """

    parameters: Parameters
    arrays: PlayerArrays
    c: Array
    kinds: Array
    columns: Array | None
    labels: Sequence[Hashable]
    links: Neighbours | None

    @classmethod
    def at_start(
        cls, parameters: Parameters, arrays: PlayerArrays, c: Array, kinds: Array, start: Start
    ) -> "Scene":
        """Return the scene of a run in which all players stay where they start."""
        network = parameters.explicit_network
        if isinstance(network, Lattice):
            columns = start.sites if parameters.has_empty_sites else None
            return cls(parameters, arrays, c, kinds, columns, (), None)
        if network is None:
            return cls(parameters, arrays, c, kinds, None, range(len(c)), None)
        labels = network.node_labels(len(c))
        return cls(parameters, arrays, c, kinds, None, labels, start.neighbours)

    @classmethod
    def of(cls, world: World) -> "Scene":
        """Return the scene of a model as it is now. It builds none of Mesa's cells."""
        world.refuse_if_half_built()
        parameters = world.parameters
        roster = world.roster
        space = world.space
        columns = None
        labels: Sequence[Hashable] = ()
        links = None
        if space is None:
            labels = range(world.arrays.n)
            if roster.players_created > world.arrays.n:  # a leaver's slot goes to the last player
                labels = sorted(roster.creation_numbers)
                columns = np.searchsorted(labels, roster.creation_numbers)
        elif not isinstance(parameters.network, Lattice):
            labels, columns, links = space.graph()
        elif parameters.has_empty_sites or not space.is_as_placed:
            columns = space.sites()
        _, kinds = world.arrays.arrays()
        return cls(parameters, world.arrays, world.arrays.all_c(), kinds, columns, labels, links)

    def with_places(self, places: Places) -> "Scene":
        """Return the scene with the players where a program has taken them, and so linked."""
        if isinstance(self.parameters.network, Lattice):
            return self._replace(columns=places.sites)
        return self._replace(links=places.neighbours)

    def snapshot(self) -> Array:
        """Return a new array with the c at each place."""
        return self._by_place(self.c)

    def frame(self) -> Frame:
        """Return the snapshot together with what a picture of it needs."""
        parameters = self.parameters
        antisocial = self.arrays.kinds_with(parameters.antisocial_payoff)
        if parameters.mixing == "redrawn" or parameters.antisocial_payoff == parameters.payoff:
            antisocial = range(0)
        is_antisocial = (self.kinds >= antisocial.start) & (self.kinds < antisocial.stop)
        return Frame(
            c=self.snapshot(),
            is_antisocial=self._by_place(is_antisocial) > 0,
            before=None,
            network=parameters.explicit_network,
            labels=self.labels,
            links=self.links,
        )

    def _by_place(self, values: Array) -> Array:
        """Return the mean of the slots' values at each place, with NaN where there is nobody."""
        network = self.parameters.network
        shape = network.shape if isinstance(network, Lattice) else (len(self.labels),)
        if self.columns is None:
            return values.astype(float).reshape(shape)
        size = math.prod(shape)
        by_column = np.full(size, np.nan)
        by_column[self.columns] = values
        if size - np.count_nonzero(np.isnan(by_column)) < len(values):  # some share a cell
            sums = np.bincount(self.columns, values, size)
            counts = np.bincount(self.columns, minlength=size)
            np.divide(sums, counts, out=by_column, where=counts > 0)
        return by_column.reshape(shape)


def frame_of(world: World) -> Frame:
    """Return what a picture shows of a live model."""
    return Scene.of(world).frame()
