"""Defines what every network reader returns, and the helpers that they share in building it."""

import contextlib
import warnings
from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import networkx as nx

NO_EDGE = "has no edge between two nodes, so nobody can play"

_MOST_NODES = 20_000_000
_LONGEST_PARSER_MESSAGE = 200
_Node = TypeVar("_Node", bound=Hashable)


class LoadedGraph(NamedTuple):
    """A network that has been read, and a description of what it was read from."""

    graph: nx.Graph  # undirected. Edges of weight 0, which mean no link, are still in it.
    origin: str  # in words that can follow "from", such as "the columns 1 and 2"


def warn(text: str) -> None:
    """Issue a warning about the network that is being read."""
    warnings.warn(f"network: {text}", stacklevel=2)


def warn_of_direction(advice: str = "") -> None:
    """Warn that the links' directions are ignored. `advice` is appended as it is."""
    warn(f"it is directed, but a game binds both players, so a link either way counts.{advice}")


def build_graph(
    edges: Iterable[tuple[Hashable, Hashable, float]], nodes: Iterable[Hashable] = ()
) -> nx.Graph:
    """Return the undirected graph of the nodes and the (node, node, weight) edges.

    Nodes keep the order in which they are first named, which decides a seed's run. A repeated edge
    takes its last weight, except that 0 never undoes a link.
    """
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    for first, second, weight in edges:
        if weight != 0 or not graph.has_edge(first, second):
            graph.add_edge(first, second, weight=weight)
    return graph


def name_sides_apart(
    left: Collection[_Node], right: Collection[_Node]
) -> tuple[list[_Node | str], list[_Node | str]]:
    """Return names for the two sides of a two-mode network, such that no name is on both.

    Where each side is numbered on its own, they become "left 1", "right 1" and so on.
    """
    if set(left).isdisjoint(right):
        return list(left), list(right)
    return [f"left {name}" for name in left], [f"right {name}" for name in right]


def numbered_nodes(count: int) -> list[str]:
    """Return the names "1", "2" and so on, for a file that only says how many nodes it has."""
    if count > _MOST_NODES:
        raise ValueError(f"has {count:,} nodes; the limit is {_MOST_NODES:,}")
    return [str(number) for number in range(1, count + 1)]


@contextlib.contextmanager
def parsing(format_name: str) -> Iterator[None]:
    """Turn any error in the block into a ValueError that says the file is not in this format."""
    try:
        yield
    except Exception as error:  # the libraries' parsers raise many kinds
        raise ValueError(f"is not {format_name}: {str(error)[:_LONGEST_PARSER_MESSAGE]}") from None
