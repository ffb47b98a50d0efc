"""Builds the Mesa space, with its cells, that users see as `model.grid`."""

import inspect
import operator
import random
import warnings
from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
from mesa import discrete_space

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import GivenGraph, Network
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._mesa import compat

_GRID_CLASSES = {
    "von-neumann": discrete_space.OrthogonalVonNeumannGrid,
    "moore": discrete_space.OrthogonalMooreGrid,
    "hexagonal": discrete_space.HexGrid,
}

HALF_BUILT = (
    "a player's __init__ runs while the other players are still being created, so it cannot see "
    "them all. Look at them in the player's first step, or in your model's __init__ after "
    "super().__init__()."
)


class Occupants(list[Any]):
    """The agents in a cell. As a subclass of list, an `AwaitedOccupants` can turn into one."""

    __slots__ = ()


class AwaitedOccupants(Occupants):
    """The agents in a cell whose first player is yet to be created. Going through them warns.

    Mesa's neighbourhoods hold on to each cell's list, so only the list can notice that.
    """

    __slots__ = ()

    def __iter__(self) -> Iterator[Any]:
        warnings.warn(HALF_BUILT, stacklevel=2)
        return super().__iter__()

    def copy(self) -> "AwaitedOccupants":
        return AwaitedOccupants(self[:])


class Cell(discrete_space.Cell):  # type: ignore[misc]
    """Mesa's cell, made safe to pickle on a large grid, and to move players only as games see."""

    def add_agent(self, agent: Any) -> None:
        """Put an agent of another kind than a player into the cell."""
        _refuse_player(agent, "add_agent")
        super().add_agent(agent)

    def remove_agent(self, agent: Any) -> None:
        """Take an agent of another kind than a player out of the cell."""
        _refuse_player(agent, "remove_agent")
        super().remove_agent(agent)

    def connect(self, other: Any, key: Any = None) -> None:
        """Connect the cell to another, without taking the key of some other connection."""
        super().connect(other, free_key(self.connections, other) if key is None else key)

    def _clear_cache(self) -> None:
        """Forget all cached neighbourhoods, which Mesa 3.3 does only if this cell's was read."""
        super()._clear_cache()
        compat.forget_neighborhoods()

    def __getstate__(self) -> Any:
        # Mesa 3.3 caches the neighbourhood here, and pickle would recurse along it.
        attributes = {name: value for name, value in vars(self).items() if name != "neighborhood"}
        _, slots = super().__getstate__()
        if "__dict__" in slots:
            slots = slots | {"__dict__": attributes}
        return attributes, slots


def free_key(connections: dict[Any, Any], other: discrete_space.Cell) -> Hashable:
    """Return the key for a new connection to a cell: its coordinate, as in Mesa, if that is free.

    A lattice's own connections go by moves such as (0, 1), which look like coordinates.
    """
    key: Hashable = other.coordinate
    return key if connections.get(key, other) is other else ("to", key)


def _refuse_player(agent: object, method: str) -> None:
    if isinstance(agent, PlayerBase):
        raise TypeError(
            f"cell.{method}() would leave the player's own cell as it is, and so its games. "
            "To move it, set player.cell to the new cell, or to None."
        )


class LabelledCell(Cell):
    """A cell whose coordinate is its node's label, except for Mesa's drawing, which gets a number.

    Attributes:
        node_numbers: The position of each label among the graph's nodes.
    """

    node_numbers: dict[Hashable, int]

    @property
    def coordinate(self) -> Hashable:
        return self.node_numbers[self._label] if compat.is_mesa_drawing() else self._label

    @coordinate.setter
    def coordinate(self, label: Hashable) -> None:
        self._label = label


class LabelledNetwork(discrete_space.Network):  # type: ignore[misc]
    """A network whose nodes keep the user's labels, except for Mesa's drawing.

    That drawing takes a node's label for its place in a list, so it needs nodes 0, 1, 2 and so
    on. It reads the same two names as users do, `G` and `coordinate`, and has no hook.
    """

    @property
    def G(self) -> nx.Graph:
        if not compat.is_mesa_drawing():
            return self._graph
        node_numbers = {label: number for number, label in enumerate(self._graph)}
        for cell in self:
            cell.node_numbers = node_numbers
        return nx.relabel_nodes(self._graph, node_numbers)

    @G.setter
    def G(self, graph: nx.Graph) -> None:
        self._graph = graph


def build_grid(
    network: Network, links: Neighbours, generator: random.Random
) -> discrete_space.DiscreteSpace:
    """Return an empty Mesa grid for a lattice, or a Mesa network that has these links."""
    options: dict[str, Any] = {"random": generator, "cell_klass": Cell}
    if isinstance(network, Lattice):
        return _build_lattice(network, options)

    sites = range(len(links.offsets) - 1)
    nodes = network.nodes if isinstance(network, GivenGraph) else sites
    graph = nx.from_dict_of_lists(
        {nodes[site]: [nodes[other] for other in links.partners_of(site)] for site in sites}
    )
    if isinstance(network, GivenGraph):
        nx.set_node_attributes(graph, network.node_attributes)
        nx.set_edge_attributes(graph, network.edge_attributes)
    if "layout" in inspect.signature(discrete_space.Network).parameters:
        options["layout"] = nx.circular_layout  # Mesa 3.5's default takes seconds
    is_numbered = all(type(node) is int and node == site for site, node in enumerate(nodes))
    if is_numbered:
        return discrete_space.Network(graph, **options)
    return LabelledNetwork(graph, **options | {"cell_klass": LabelledCell})


def _build_lattice(lattice: Lattice, options: dict[str, Any]) -> discrete_space.DiscreteSpace:
    """Return Mesa's grid for a lattice, with each cell connected to all within the radius."""
    with checks.prefix_errors("grid"):
        limits.MESA_CONNECTIONS.check(2 * lattice.most_links * lattice.n_sites // lattice.n_players)
    grid_class = _GRID_CLASSES[lattice.name]
    if len(lattice.shape) == 3:
        grid_class = compat.COPYABLE_IN_3D.get(grid_class, grid_class)
    grid = grid_class(lattice.shape, torus=lattice.wraps, **options)
    if lattice.radius == 1:
        return grid

    # Mesa has connected the adjacent cells. Its key for a connection is the move along it.
    moves = [
        list(map(tuple, lattice.moves_within_radius(is_odd_column).tolist()))
        for is_odd_column in (False, True)
    ]
    for cell in grid:
        for move in moves[cell.coordinate[-1] % 2]:
            target = map(operator.add, cell.coordinate, move)
            if lattice.wraps:
                target = map(operator.mod, target, lattice.shape)
            other = compat.cell_at(grid, tuple(target))
            if other is not None:
                cell.connections[move] = other
    return grid
