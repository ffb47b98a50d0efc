"""Where a network's nodes and edges are drawn, in plots and in the dashboard."""

from typing import Any

import networkx as nx

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.network import Lattice
from fort_mesa._mesa.world import world_of
from fort_mesa.model import FortModel

_MOST_NODES_DRAWN = 3000
_MOST_NODES_ON_SPRINGS = 1200
_MOST_EDGES_DRAWN = 10_000


def graph_layout(model: FortModel) -> dict[Any, Array]:
    """Each node's place, between -1 and 1. Empty unless the players are drawn as a graph."""
    parameters = world_of(model).parameters
    network = parameters.network
    if not network or isinstance(network, Lattice) or parameters.n_agents > _MOST_NODES_DRAWN:
        return {}
    graph = model.grid.G
    layout = nx.circular_layout(graph)
    if len(graph) <= _MOST_NODES_ON_SPRINGS and graph.size() <= _MOST_EDGES_DRAWN:
        layout = nx.spring_layout(graph, pos=layout, iterations=30, seed=0)
    return dict(layout)


def shown_edges(model: FortModel) -> list[tuple[Any, Any]]:
    edges = list(model.grid.G.edges)
    return edges[:: len(edges) // _MOST_EDGES_DRAWN + 1]
