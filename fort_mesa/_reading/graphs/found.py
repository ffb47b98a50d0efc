"""What every reader returns, and what they share in building it."""

import warnings
from collections.abc import Collection, Hashable, Iterable
from typing import Any, NamedTuple

import networkx as nx

NO_EDGE = "has no edge between two nodes, so nobody can play"


class Found(NamedTuple):
    graph: Any  # undirected. An edge of weight 0 is still in it.
    origin: str  # in words that can follow "from"


def warn(text: str) -> None:
    warnings.warn(f"network: {text}", stacklevel=2)


def warn_of_direction(more: str = "") -> None:
    warn(f"it is directed, but a game binds both players, so a link either way counts.{more}")


def graph_of(edges: Iterable[tuple[Any, Any, Any]], nodes: Iterable[Hashable] = ()) -> Any:
    """Nodes keep the order in which they are first named, which decides a seed's run."""
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    for first, second, weight in edges:
        if weight != 0 or not graph.has_edge(first, second):
            graph.add_edge(first, second, weight=weight)
    return graph


def two_sides(left: Collection[Any], right: Collection[Any]) -> tuple[list[Any], list[Any]]:
    """Names that tell the sides apart, where each is numbered on its own."""
    if set(left).isdisjoint(right):
        return list(left), list(right)
    return [f"left {each}" for each in left], [f"right {each}" for each in right]
