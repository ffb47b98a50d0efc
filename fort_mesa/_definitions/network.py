"""Networks: periodic lattices, random families and users' graphs."""

import hashlib
import logging
import math
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import limits
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._reading.graphs.options import Options, is_file

LATTICES = {
    "von-neumann": [(-1, 0), (0, -1), (0, 1), (1, 0)],
    "moore": [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column],
}
FAMILIES: dict[str, dict[str, float]] = {
    "erdos-renyi": {"degree": 4},
    "watts-strogatz": {"degree": 4, "rewiring": 0.1},
    "barabasi-albert": {"degree": 4},
    "random-regular": {"degree": 4},
    "complete": {},
}
NAMES = (*LATTICES, *FAMILIES, "pairs")
_PLAIN = {"weight": 1}  # shared, since a file may give it to millions of edges
_MOST_STUBS_SHUFFLED = 10**7  # some seconds
_SMALLEST_SIDE = 3  # below it, a site is its own neighbour or has one twice


class Network(ABC):
    @property
    def is_random(self) -> bool:
        """Whether every run draws its own."""
        return False

    @property
    def identity(self) -> str:
        """Text that is the same exactly when the network is."""
        return str(self)

    @property
    def size(self) -> int | None:
        """The number of players, if the network sets it."""
        return None

    def fitted(self, n_agents: int) -> "Network":
        """The network for this many players."""
        return self

    def is_complete(self, n_agents: int) -> bool:
        return False

    @abstractmethod
    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours: ...


@dataclass(frozen=True)
class Lattice(Network):
    name: str
    shape: tuple[int, int] = (0, 0)

    def __str__(self) -> str:
        return f"{self.name}:{self.shape[0]}x{self.shape[1]}"

    @property
    def size(self) -> int | None:
        return math.prod(self.shape) or None

    def fitted(self, n_agents: int) -> "Lattice":
        limits.LATTICE_SITES.check(n_agents)
        if self.size:
            return self
        rows = next(k for k in range(math.isqrt(n_agents), 0, -1) if n_agents % k == 0)
        if rows < _SMALLEST_SIDE:
            raise ValueError(
                f"{n_agents} agents fill no lattice. Give a size, as in {self.name}:32x32."
            )
        return replace(self, shape=(rows, n_agents // rows))

    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        sites = np.arange(n_agents, dtype=np.uint32).reshape(self.shape)
        around = np.stack([np.roll(sites, shift, (0, 1)) for shift in LATTICES[self.name]], axis=-1)
        around.sort()
        return Neighbours.regular(around.reshape(n_agents, -1))


@dataclass(frozen=True)
class Family(Network):
    name: str
    settings: tuple[tuple[str, float], ...]

    @property
    def is_random(self) -> bool:
        return self.name != "complete"

    def __str__(self) -> str:
        settings = ",".join(f"{key}={checks.number_text(value)}" for key, value in self.settings)
        return f"{self.name}:{settings}".rstrip(":")

    def is_complete(self, n_agents: int) -> bool:
        return self.name == "complete"

    def fitted(self, n_agents: int) -> "Family":
        degree = dict(self.settings).get("degree", n_agents - 1)
        if not 0 < degree < n_agents:
            raise ValueError(f"the degree must be above 0 and below n_agents, not {degree:g}")
        if self.name in ("watts-strogatz", "barabasi-albert") and degree % 2:
            raise ValueError(f"{self.name} needs an even degree, not {degree:g}")
        if self.name == "random-regular" and (degree % 1 or degree * n_agents % 2):
            raise ValueError("random-regular needs a whole degree, and an even degree × n_agents")
        if self.name != "complete":
            limits.GRAPH_EDGES.check(self.edges(n_agents))
        return self

    def edges(self, n_agents: int) -> int:
        return int(dict(self.settings).get("degree", n_agents - 1) * n_agents / 2)

    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        n, settings = n_agents, dict(self.settings)
        if self.name == "complete":
            others = np.arange(n - 1, dtype=np.uint32)
            return Neighbours.regular(others + (others >= np.arange(n)[:, None]))

        import networkx as nx

        degree, seed = settings["degree"], int(generator.integers(2**63))
        if self.name == "erdos-renyi":
            graph = nx.fast_gnp_random_graph(n, degree / (n - 1), seed)
        elif self.name == "watts-strogatz":
            graph = nx.watts_strogatz_graph(n, int(degree), settings["rewiring"], seed)
        elif self.name == "barabasi-albert":
            graph = nx.barabasi_albert_graph(n, int(degree) // 2, seed)
        else:
            graph = _random_regular(int(degree), n, seed)
        return Neighbours.from_lists([list(graph[node]) for node in range(n)])


def _random_regular(degree: int, n: int, seed: int) -> Any:
    """NetworkX starts again until no link repeats. Where that is hopeless, draw the gaps."""
    import networkx as nx

    attempts = 1.5 * (n / (n - degree)) ** 2.3  # fitted to counts at 20 to 300 nodes
    if degree > 0.7 * n and attempts * 2 * n * degree > _MOST_STUBS_SHUFFLED:
        return nx.complement(nx.random_regular_graph(n - 1 - degree, n, seed))
    return nx.random_regular_graph(degree, n, seed)


@dataclass(frozen=True)
class Pairs(Network):
    """Fixed partners: players 0 and 1, 2 and 3, and so on."""

    def __str__(self) -> str:
        return "pairs"

    def is_complete(self, n_agents: int) -> bool:
        return n_agents == 2

    def fitted(self, n_agents: int) -> "Pairs":
        if n_agents % 2:
            raise ValueError(f"pairs needs an even n_agents, not {n_agents}")
        return self

    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        return Neighbours.regular(np.arange(n_agents, dtype=np.uint32)[:, None] ^ np.uint32(1))


@dataclass(frozen=True)
class GivenGraph(Network):
    """A copy of a user's graph. Player k sits on the k-th node."""

    digest: str
    weights_digest: str  # empty if all links weigh the same
    file: str | None
    nodes: tuple[Hashable, ...] = field(compare=False, repr=False)
    links: Neighbours = field(compare=False, repr=False)
    node_attributes: dict[Hashable, dict[str, Any]] = field(compare=False, repr=False)
    edge_attributes: dict[tuple[Hashable, Hashable], dict[str, Any]] = field(
        compare=False, repr=False
    )

    def __str__(self) -> str:
        return self.file or self.identity + f" weighted {self.weights_digest}" * bool(
            self.weights_digest
        )

    @cached_property
    def weights(self) -> Array:
        """In the order of `links.partners`."""
        known = {frozenset(ends): data for ends, data in self.edge_attributes.items()}
        found = (
            known.get(frozenset((node, self.nodes[other])))
            for k, node in enumerate(self.nodes)
            for other in self.links.of(k)
        )
        return np.array(list(map(weight_in, found)))

    @property
    def identity(self) -> str:
        return f"graph {self.digest}"

    @property
    def size(self) -> int:
        return len(self.nodes)

    def is_complete(self, n_agents: int) -> bool:
        return len(self.links.partners) == n_agents * (n_agents - 1)

    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        return self.links


def read_network(value: Any) -> Network:
    if isinstance(value, Network):
        return value
    if hasattr(value, "is_directed"):
        return _from_graph(value, None)
    if not isinstance(value, str | os.PathLike):
        from fort_mesa._reading.graphs.values import read_graph_value

        return _from_graph(read_graph_value(value).graph, None)
    text = os.fsdecode(value).strip()
    name, _, details = text.partition(":")
    is_name = checks.squashed(name) in map(checks.squashed, NAMES)
    is_path = not isinstance(value, str) or re.search(r"[/\\]|^[^:]*\.", text) or is_file(name)
    if is_path and not is_name:
        return _from_file(text)
    name = checks.choice(name, NAMES)
    if name not in LATTICES and not FAMILIES.get(name) and details.strip(" ,;"):
        raise ValueError(f"{name} has no settings; n_agents gives its size")
    if name == "pairs":
        return Pairs()
    return _read_lattice(name, details) if name in LATTICES else _read_family(name, details)


def _read_lattice(name: str, details: str) -> Lattice:
    if not details.strip():
        return Lattice(name)
    with checks.naming("a lattice's side"):
        sides = [
            checks.whole(side, _SMALLEST_SIDE) for side in re.split("[xX×]", details, maxsplit=1)
        ]
    return Lattice(name, (sides[0], sides[-1]))


def _read_family(name: str, details: str) -> Family:
    settings = dict(FAMILIES[name])
    for item in filter(str.strip, re.split("[,;]", details)):
        key, _, text = item.rpartition("=")
        key = checks.choice(key or "degree", settings)
        with checks.naming(key):
            settings[key] = checks.share(text) if key == "rewiring" else checks.number(text)
    return Family(name, tuple(settings.items()))


def _from_file(text: str) -> GivenGraph:
    from fort_mesa._reading.graphs.file import read_graph_file

    with checks.naming(text):
        graph, origin = read_graph_file(options := Options.read(text))
        network = _from_graph(graph, text)
    size = f"{network.size:,} players and {len(network.links.partners) // 2:,} links"
    alone = np.count_nonzero(np.diff(network.links.offsets) == 0)
    more = f" Players with no link, who never play: {alone:,}." * bool(alone)
    logging.getLogger(__name__).info("Read %s: %s, from %s.%s", options.file, size, origin, more)
    return network


def _from_graph(graph: Any, file: str | None) -> GivenGraph:
    from fort_mesa._reading.graphs.found import NO_EDGE, warn

    if graph.is_directed():
        raise ValueError("is directed, but a game binds both players. Use graph.to_undirected().")
    edges = graph.edges(data="weight", **{"keys": True} if graph.is_multigraph() else {})
    if weightless := [edge[:-1] for edge in edges if _is_zero(edge[-1])]:
        graph = graph.copy()
        graph.remove_edges_from(weightless)
    place = {node: k for k, node in enumerate(graph)}
    links = Neighbours.from_lists(
        [[place[other] for other in graph[node] if other != node] for node in graph]
    )
    if not len(links.partners):
        raise ValueError(NO_EDGE)
    loops = sum(node in graph[node] for node in graph)
    weights = [weight for *_, weight in graph.edges(data="weight", default=1)]
    ignored = {
        "self-loops": loops,
        "repeated edges": graph.is_multigraph() and graph.size() - loops > len(links.partners) / 2,
    }
    if found := [what for what, present in ignored.items() if present]:
        warn(f"its {' and '.join(found)} are ignored; every neighbour is equally likely")
    digest = hashlib.sha256(b"".join(each.tobytes() for each in links)).hexdigest()[:16]
    distinct = {each if isinstance(each, Real) else str(each) for each in weights}
    marked = hashlib.sha256(repr(weights).encode()).hexdigest()[:8] if len(distinct) > 1 else ""
    of_nodes = {node: dict(data) for node, data in graph.nodes(data=True) if data}
    of_edges = {
        (a, b): _PLAIN if data == _PLAIN else dict(data)
        for a, b, data in graph.edges(data=True)
        if data
    }
    return GivenGraph(digest, marked, file, tuple(place), links, of_nodes, of_edges)


def weights_of(network: Network | None) -> Array:
    """Empty where all are 1."""
    return network.weights if isinstance(network, GivenGraph) else np.empty(0)


def weight_in(edge: Mapping[str, Any] | None) -> float:
    weight = edge.get("weight", 1.0) if edge else 1.0
    with checks.naming("a link's weight"):
        return float(weight) if isinstance(weight, bool | np.bool_) else checks.number(weight)


def _is_zero(weight: object) -> bool:
    return isinstance(weight, Real | np.bool_ | str) and weight in (0, "0", "0.0")
