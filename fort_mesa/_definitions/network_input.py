"""Turns what a user gives as `network` into a `Network`: a name, a file or a graph.

The readers of graphs are imported only when they are needed, since NetworkX is slow to import.
"""

import hashlib
import logging
import os
import re
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions.lattice import LATTICES, SMALLEST_SIDE, Lattice
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import (
    FAMILIES,
    WELL_MIXED_NAME,
    Family,
    GivenGraph,
    Network,
    Pairs,
)
from fort_mesa._reading.graphs.options import Options, is_file

if TYPE_CHECKING:
    import networkx as nx

NAMES = (*LATTICES, *FAMILIES, "pairs")
_LATTICE_OPTIONS: dict[str, Callable[[str], object]] = {
    "edges": partial(checks.choice, options=("wrap", "open")),
    "radius": partial(checks.whole, minimum=1),
    "density": checks.share,
}
_UNIT_WEIGHT = {"weight": 1}  # shared, since a file may give it to millions of edges
_LIKE_A_PATH = r"[/\\]|^[^:]*\."  # a slash anywhere, or a dot before any colon


def names_no_network(value: object) -> bool:
    """Return whether the value is the text "well mixed", in any spelling."""
    return isinstance(value, str) and checks.name_key(value) == checks.name_key(WELL_MIXED_NAME)


def read_network(value: object) -> Network:
    """Return the network for text such as "moore:8x8", a path, a NetworkX graph or graph data.

    A built-in name wins over a file of the same name.
    """
    if isinstance(value, Network):
        return value
    if hasattr(value, "is_directed"):  # a NetworkX graph
        return _from_graph(value, file=None)
    if not isinstance(value, str | os.PathLike):
        from fort_mesa._reading.graphs.values import read_graph_value

        return _from_graph(read_graph_value(value).graph, file=None)
    text = os.fsdecode(value).strip()
    name, _, details = text.partition(":")
    is_name = checks.name_key(name) in map(checks.name_key, NAMES)
    is_path = not isinstance(value, str) or re.search(_LIKE_A_PATH, text) or is_file(name)
    if is_path and not is_name:
        return _from_file(text)
    return _from_name(checks.choice(name, NAMES), details)


def _from_name(name: str, details: str) -> Network:
    """Return the built-in network of this name. `details` is the text after the colon."""
    if name in LATTICES:
        return _read_lattice(name, details)
    if not FAMILIES.get(name) and details.strip(" ,;"):
        raise ValueError(f"{name} has no settings; n_agents gives its size")
    if name == "pairs":
        return Pairs()
    return _read_family(name, details)


def _read_lattice(name: str, details: str) -> Lattice:
    """Return the lattice for details such as "8x16,edges=open", or "" for any shape."""
    items = list(filter(str.strip, re.split("[,;]", details)))
    has_shape = items and "=" not in items[0]
    shape = _read_shape(items.pop(0)) if has_shape else ()
    options: dict[str, Any] = {}
    for item in items:
        key, equals_sign, text = item.partition("=")
        if not equals_sign:
            raise ValueError(
                f"{checks.short_repr(item.strip())} is no option. Write one lattice, with its "
                f"sides first, as in {name}:32x32,edges=open,radius=2,density=0.7."
            )
        key = checks.choice(key, _LATTICE_OPTIONS)
        if key in options:
            raise ValueError(f"{key} is given twice")
        with checks.prefix_errors(key):
            options[key] = _LATTICE_OPTIONS[key](text)
    wraps = options.pop("edges", "wrap") == "wrap"
    return Lattice(name, shape, wraps, **options)


def _read_shape(text: str) -> tuple[int, ...]:
    """Return the sides in a text such as "8x16", "8x8x8", or "8" for a square."""
    with checks.prefix_errors("a lattice's side"):
        sides = tuple(checks.whole(side, SMALLEST_SIDE) for side in re.split("[xX×]", text))
    return sides * 2 if len(sides) == 1 else sides


def _read_family(name: str, details: str) -> Family:
    """Return the family for details such as "degree=6,rewiring=0.2", or "6" for the degree."""
    settings = dict(FAMILIES[name])
    for item in filter(str.strip, re.split("[,;]", details)):
        key, _, text = item.rpartition("=")
        key = checks.choice(key or "degree", settings)
        with checks.prefix_errors(key):
            settings[key] = checks.share(text) if key == "rewiring" else checks.number(text)
    return Family(name, tuple(settings.items()))


def _from_file(text: str) -> GivenGraph:
    """Read a graph from a path with any options after it, and log how the file was understood."""
    from fort_mesa._reading.graphs.file import read_graph_file

    with checks.prefix_errors(text):
        options = Options.read(text)
        graph, origin = read_graph_file(options)
        network = _from_graph(graph, file=text)
    size = f"{network.size:,} players and {len(network.links.partners) // 2:,} links"
    isolated = np.count_nonzero(np.diff(network.links.offsets) == 0)
    note = f" Players with no link, who never play: {isolated:,}." if isolated else ""
    logging.getLogger(__name__).info("Read %s: %s, from %s.%s", options.file, size, origin, note)
    return network


def _from_graph(graph: "nx.Graph", file: str | None) -> GivenGraph:
    """Copy an undirected graph, leaving out self-loops and edges of weight 0 from its links."""
    from fort_mesa._reading.graphs.shared import NO_EDGE

    if graph.is_directed():
        raise ValueError("is directed, but a game binds both players. Use graph.to_undirected().")
    graph = _without_weightless_edges(graph)
    slot_of_node = {node: slot for slot, node in enumerate(graph)}
    links = Neighbours.from_lists(
        [[slot_of_node[other] for other in graph[node] if other != node] for node in graph]
    )
    if not len(links.partners):
        raise ValueError(NO_EDGE)
    _warn_of_ignored_edges(graph, links)
    return GivenGraph(
        digest=hashlib.sha256(b"".join(array.tobytes() for array in links)).hexdigest()[:16],
        weights_digest=_weights_digest(graph),
        file=file,
        nodes=tuple(slot_of_node),
        links=links,
        node_attributes={node: dict(data) for node, data in graph.nodes(data=True) if data},
        edge_attributes={
            (first, second): _UNIT_WEIGHT if data == _UNIT_WEIGHT else dict(data)
            for first, second, data in graph.edges(data=True)
            if data
        },
    )


def _without_weightless_edges(graph: "nx.Graph") -> "nx.Graph":
    """Return the graph without its edges of weight 0. The user's own is left as it is."""
    if graph.is_multigraph():
        edges = graph.edges(data="weight", keys=True)
    else:
        edges = graph.edges(data="weight")
    weightless = [edge[:-1] for edge in edges if _is_zero(edge[-1])]  # the weight comes last
    if weightless:
        graph = graph.copy()
        graph.remove_edges_from(weightless)
    return graph


def _is_zero(weight: object) -> bool:
    return isinstance(weight, Real | np.bool_ | str) and weight in (0, "0", "0.0")


def _warn_of_ignored_edges(graph: "nx.Graph", links: Neighbours) -> None:
    """Warn if the graph has self-loops or repeated edges, which its `links` leave out."""
    from fort_mesa._reading.graphs.shared import warn

    ignored = []
    loops = sum(node in graph[node] for node in graph)
    if loops:
        ignored.append("self-loops")
    if graph.is_multigraph() and graph.size() - loops > len(links.partners) / 2:
        ignored.append("repeated edges")
    if ignored:
        warn(f"its {' and '.join(ignored)} are ignored; every neighbour is equally likely")


def _weights_digest(graph: "nx.Graph") -> str:
    """Return a short hash of the edges' weights, or "" if all weigh the same."""
    weights = [weight for *_, weight in graph.edges(data="weight", default=1)]
    distinct = {weight if isinstance(weight, Real) else str(weight) for weight in weights}
    if len(distinct) <= 1:
        return ""
    return hashlib.sha256(repr(weights).encode()).hexdigest()[:8]
