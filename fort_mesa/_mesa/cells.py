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


Edits = list[tuple["Watched", dict[Any, Any]]]  # each edited dict, and what it held before


class Watched(dict[Any, Any]):
    """A dict of Mesa's or NetworkX's that enters itself in `edits` when it is first changed."""

    __slots__ = ("_edits", "_is_entered", "holder")

    def __init__(self, edits: Edits, holder: Any, items: Any = ()) -> None:
        super().__init__(items)
        self._edits, self.holder, self._is_entered = edits, holder, False

    def __reduce__(self) -> Any:
        return dict, (), None, None, iter(self.items())  # a copy has nobody to tell yet

    def note_edit(self) -> None:
        if not self._is_entered:
            self._is_entered = True
            self._edits.append((self, dict(self)))

    @staticmethod
    def taken(edits: Edits) -> Edits:
        found = edits.copy()
        edits.clear()
        for each, _ in found:
            each._is_entered = False  # noqa: SLF001
        return found


def _noting(edit: Callable[..., Any]) -> Callable[..., Any]:
    def note_and_edit(watched: Watched, *arguments: Any, **keywords: Any) -> Any:
        watched.note_edit()
        return edit(watched, *arguments, **keywords)

    return note_and_edit


for _name in "__setitem__ __delitem__ __ior__ clear pop popitem setdefault update".split():  # noqa: SIM905
    setattr(Watched, _name, _noting(getattr(dict, _name)))


class Cell(discrete_space.Cell):  # type: ignore[misc]
    def __getstate__(self) -> Any:
        # Mesa 3.3 caches the neighbourhood here, and pickle would recurse along it.
        kept = {k: v for k, v in vars(self).items() if k != "neighborhood"}
        slots = super().__getstate__()[1]
        return kept, slots | ({"__dict__": kept} if "__dict__" in slots else {})


# Mesa's drawing takes a node's label for its place in a list, so it needs nodes 0, 1, 2...
# Users need their own labels, under the same two names, and Mesa has no hook for its drawing.
# So each is told what it needs.


class LabelledCell(Cell):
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
    options: dict[str, Any] = {"random": generator, "cell_klass": Cell}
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
