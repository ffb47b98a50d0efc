"""Defines what a network is, and its kinds: random families, pairs and users' graphs.

Lattices are in `lattice`. `network_input` builds them all from what users give.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import limits
from fort_mesa._definitions.neighbours import Neighbours

if TYPE_CHECKING:
    import networkx as nx

# For each family, its settings and their defaults.
FAMILIES: dict[str, dict[str, float]] = {
    "erdos-renyi": {"degree": 4},
    "watts-strogatz": {"degree": 4, "rewiring": 0.1},
    "barabasi-albert": {"degree": 4},
    "random-regular": {"degree": 4},
    "complete": {},
}
WELL_MIXED_NAME = "well mixed"  # for the absence of a network, in tables and as a value
_MOST_STUBS_SHUFFLED = 10**7  # ends of links that NetworkX can shuffle in some seconds
_DENSE = 0.7  # the share of all possible links above which a regular graph counts as dense


class Network(ABC):
    """The checked value of the parameter `network`: a description of who can play whom.

    It is immutable, and `neighbours` builds the links for one run.
    """

    @property
    def is_random(self) -> bool:
        """Whether every run draws its own links."""
        return False

    @property
    def is_regular(self) -> bool:
        """Whether it is a lattice whose sites all have a player, and all look alike."""
        return False

    @property
    def identity(self) -> str:
        """Text that is the same exactly when the network is, whichever file it came from."""
        return str(self)

    @property
    def size(self) -> int | None:
        """The number of players, if the network sets it."""
        return None

    def fitted(self, n_agents: int) -> "Network":
        """Return the network for this many players, or raise ValueError if there is none."""
        return self

    def is_complete(self, n_agents: int) -> bool:
        """Return whether everyone is known to be linked to everyone else."""
        return False

    def node_labels(self, n_agents: int) -> Sequence[Hashable]:
        """Return the label of each player's node, which is also its cell's coordinate."""
        return range(n_agents)

    @abstractmethod
    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        """Return each player's possible partners. A random network draws from `generator`."""


@dataclass(frozen=True)
class Family(Network):
    """A random-graph model with its settings, such as the mean degree, or the complete graph."""

    name: str  # a key of FAMILIES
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
        """Return the family itself, having checked that its degree suits this many players."""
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
        """Return roughly how many links there are among this many players."""
        degree = dict(self.settings).get("degree", n_agents - 1)
        return int(degree * n_agents / 2)

    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        """Return each player's possible partners, in a graph that NetworkX draws if random."""
        n = n_agents
        if self.name == "complete":
            others = np.arange(n - 1, dtype=np.uint32)
            skips_itself = others >= np.arange(n)[:, None]
            return Neighbours.regular(others + skips_itself)

        import networkx as nx

        settings = dict(self.settings)
        degree = settings["degree"]
        seed = int(generator.integers(2**63))
        if self.name == "erdos-renyi":
            graph = nx.fast_gnp_random_graph(n, degree / (n - 1), seed)
        elif self.name == "watts-strogatz":
            graph = nx.watts_strogatz_graph(n, int(degree), settings["rewiring"], seed)
        elif self.name == "barabasi-albert":
            graph = nx.barabasi_albert_graph(n, int(degree) // 2, seed)
        else:
            graph = _random_regular(int(degree), n, seed)
        return Neighbours.from_lists([list(graph[node]) for node in range(n)])


def _random_regular(degree: int, n: int, seed: int) -> "nx.Graph":
    """Return a random graph of n nodes that all have this degree.

    NetworkX starts again until no link repeats, which is hopeless for a large, dense graph.
    For such a graph, the missing links are drawn instead.
    """
    import networkx as nx

    attempts = 1.5 * (n / (n - degree)) ** 2.3  # fitted to counts at 20 to 300 nodes
    if degree > _DENSE * n and attempts * 2 * n * degree > _MOST_STUBS_SHUFFLED:
        return nx.complement(nx.random_regular_graph(n - 1 - degree, n, seed))
    return nx.random_regular_graph(degree, n, seed)


@dataclass(frozen=True)
class Pairs(Network):
    """A network of fixed partners: players 0 and 1, 2 and 3, and so on."""

    def __str__(self) -> str:
        return "pairs"

    def is_complete(self, n_agents: int) -> bool:
        return n_agents == 2

    def fitted(self, n_agents: int) -> "Pairs":
        if n_agents % 2:
            raise ValueError(f"pairs needs an even n_agents, not {n_agents}")
        return self

    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        players = np.arange(n_agents, dtype=np.uint32)
        return Neighbours.regular(players[:, None] ^ np.uint32(1))  # flips the last bit


@dataclass(frozen=True)
class GivenGraph(Network):
    """A copy of a user's graph. Player k sits on the k-th node.

    Attributes:
        digest: A hash of the links, so that large graphs are quick to compare.
        weights_digest: A hash of the links' weights, or "" if all weigh the same.
        file: The path, with any options for reading it, or None if it was given as an object.
        nodes: The user's names for the nodes.
        links: Each player's neighbours.
        node_attributes: NetworkX's attributes, for the nodes that have any.
        edge_attributes: The same for the edges, by the names of their two ends.
    """

    digest: str
    weights_digest: str
    file: str | None
    nodes: tuple[Hashable, ...] = field(compare=False, repr=False)
    links: Neighbours = field(compare=False, repr=False)
    node_attributes: dict[Hashable, dict[str, Any]] = field(compare=False, repr=False)
    edge_attributes: dict[tuple[Hashable, Hashable], dict[str, Any]] = field(
        compare=False, repr=False
    )

    def __str__(self) -> str:
        if self.file:
            return self.file
        if self.weights_digest:
            return f"{self.identity} weighted {self.weights_digest}"
        return self.identity

    @cached_property
    def weights(self) -> Array:
        """The weight of each link, in the order of `links.partners`."""
        by_ends = {frozenset(ends): data for ends, data in self.edge_attributes.items()}
        edges = (
            by_ends.get(frozenset((node, self.nodes[other])))
            for k, node in enumerate(self.nodes)
            for other in self.links.partners_of(k)
        )
        return np.array(list(map(weight_in, edges)))

    @property
    def identity(self) -> str:
        return f"graph {self.digest}"

    @property
    def size(self) -> int:
        return len(self.nodes)

    def is_complete(self, n_agents: int) -> bool:
        return len(self.links.partners) == n_agents * (n_agents - 1)

    def node_labels(self, n_agents: int) -> Sequence[Hashable]:
        return self.nodes

    def neighbours(self, n_agents: int, generator: np.random.Generator) -> Neighbours:
        return self.links


def weights_of(network: Network | None) -> Array:
    """Return the weights of a user's graph, or an empty array for any other network."""
    return network.weights if isinstance(network, GivenGraph) else np.empty(0)


def weight_in(edge: Mapping[str, Any] | None) -> float:
    """Return the weight among an edge's NetworkX attributes, or 1 if it has none."""
    weight = edge.get("weight", 1.0) if edge else 1.0
    with checks.prefix_errors("a link's weight"):
        return float(weight) if isinstance(weight, bool | np.bool_) else checks.number(weight)
