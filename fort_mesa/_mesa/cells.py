"""A network as a Mesa space."""

import inspect
import random
from collections.abc import Callable, Hashable
from typing import Any

import networkx as nx
from mesa import discrete_space

from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import GivenGraph, Lattice, Network
from fort_mesa._mesa import compat

_GRIDS = {
    "von-neumann": discrete_space.OrthogonalVonNeumannGrid,
    "moore": discrete_space.OrthogonalMooreGrid,
}


class WatchedCell(discrete_space.Cell):  # type: ignore[misc]
    """Reports changes to its connections."""

    on_rewiring: Callable[[Any, Any], None] | None = None

    def connect(self, other: Any, key: Any = None) -> None:
        super().connect(other, key)
        if self.on_rewiring:
            self.on_rewiring(self, other)

    def disconnect(self, other: Any) -> None:
        super().disconnect(other)
        if self.on_rewiring:
            self.on_rewiring(self, other)

    def __getstate__(self) -> Any:
        # Mesa 3.3 caches the neighbourhood here, and pickle would recurse along it.
        kept = {k: v for k, v in vars(self).items() if k not in ("neighborhood", "on_rewiring")}
        slots = super().__getstate__()[1]
        return kept, slots | ({"__dict__": kept} if "__dict__" in slots else {})


# Mesa's drawing takes a node's label for its place in a list, so it needs nodes 0, 1, 2...
# Users need their own labels, under the same two names. So each is told what it needs.


class LabelledCell(WatchedCell):
    places: dict[Hashable, int]

    @property
    def coordinate(self) -> Hashable:
        return self.places[self._label] if compat.is_mesa_drawing() else self._label

    @coordinate.setter
    def coordinate(self, label: Hashable) -> None:
        self._label = label


class LabelledNetwork(discrete_space.Network):  # type: ignore[misc]
    @property
    def G(self) -> Any:
        if not compat.is_mesa_drawing():
            return self._graph
        places = {label: k for k, label in enumerate(self._graph)}
        for cell in self:
            cell.places = places
        return nx.relabel_nodes(self._graph, places)

    @G.setter
    def G(self, graph: Any) -> None:
        self._graph = graph


def build_grid(network: Network, links: Neighbours, generator: random.Random) -> Any:
    options: dict[str, Any] = {"random": generator, "cell_klass": WatchedCell}
    if isinstance(network, Lattice):
        return _GRIDS[network.name](network.shape, torus=True, **options)
    sites = range(len(links.offsets) - 1)
    nodes = network.nodes if isinstance(network, GivenGraph) else sites
    graph = nx.from_dict_of_lists(
        {nodes[k]: [nodes[other] for other in links.of(k)] for k in sites}
    )
    if isinstance(network, GivenGraph):
        nx.set_node_attributes(graph, network.node_attributes)
        nx.set_edge_attributes(graph, network.edge_attributes)
    if "layout" in inspect.signature(discrete_space.Network).parameters:
        options["layout"] = nx.circular_layout  # Mesa 3.5's default takes seconds
    if all(type(node) is int and node == k for k, node in enumerate(nodes)):
        return discrete_space.Network(graph, **options)
    return LabelledNetwork(graph, **options | {"cell_klass": LabelledCell})
