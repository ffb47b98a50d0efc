"""Decides where a network's nodes, and which of its edges, the plots and the dashboard draw."""

import math
from collections.abc import Hashable

import networkx as nx
import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._mesa.world import world_of
from fort_mesa.model import FortModel

_MOST_NODES_DRAWN = 3000
_MOST_NODES_FOR_SPRING_LAYOUT = 1200  # a larger graph stays on a circle
_MOST_EDGES_DRAWN = 10_000


def graph_layout(model: FortModel) -> dict[Hashable, Array]:
    """Return each node's (x, y), between -1 and 1, if the players are to be drawn as a graph.

    The result is empty for no network, for a lattice, and for a network too large to draw.
    """
    parameters = world_of(model).parameters
    network = parameters.network
    if not network or isinstance(network, Lattice) or parameters.n_agents > _MOST_NODES_DRAWN:
        return {}
    graph = model.grid.G
    layout = nx.circular_layout(graph)
    if len(graph) <= _MOST_NODES_FOR_SPRING_LAYOUT and graph.size() <= _MOST_EDGES_DRAWN:
        layout = nx.spring_layout(graph, pos=layout, iterations=30, seed=0)
    return dict(layout)


def shown_edges(model: FortModel) -> list[tuple[Hashable, Hashable]]:
    """Return the network's edges, or an evenly spaced sample if there are too many to draw."""
    edges = list(model.grid.G.edges)
    stride = len(edges) // _MOST_EDGES_DRAWN + 1
    return edges[::stride]


def lattice_places(lattice: Lattice, sites: Array) -> Array:
    """Return each site's (x, y) in a flat picture, in columns from the left and rows from the top.

    Every other column of hexagons lies half a row lower. The layers of a lattice with three sides
    follow each other like words on a page, with a gap between them.
    """
    positions = lattice.positions(sites)
    y, x = positions[-2:]
    if len(lattice.shape) == 3:
        layers, rows, columns = lattice.shape
        layers_across = min(math.ceil(math.sqrt(layers * rows / columns)), layers)
        line, place_in_line = np.divmod(positions[0], layers_across)
        x = x + place_in_line * (columns + 1)
        y = y + line * (rows + 1)
    return np.column_stack([x, y])
