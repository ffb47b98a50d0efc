"""Builds the Mesa space, with its cells, that users see as `model.grid`."""

import inspect
import random
from collections.abc import Hashable
from typing import Any

import networkx as nx
from mesa import discrete_space

from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import GivenGraph, Lattice, Network
from fort_mesa._mesa import compat

_GRID_CLASSES = {
    "von-neumann": discrete_space.OrthogonalVonNeumannGrid,
    "moore": discrete_space.OrthogonalMooreGrid,
}


class Cell(discrete_space.Cell):  # type: ignore[misc]
    """Mesa's cell, made safe to pickle on a large grid."""

    def __getstate__(self) -> Any:
        # Mesa 3.3 caches the neighbourhood here, and pickle would recurse along it.
        attributes = {name: value for name, value in vars(self).items() if name != "neighborhood"}
        _, slots = super().__getstate__()
        if "__dict__" in slots:
            slots = slots | {"__dict__": attributes}
        return attributes, slots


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
        return _GRID_CLASSES[network.name](network.shape, torus=True, **options)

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
