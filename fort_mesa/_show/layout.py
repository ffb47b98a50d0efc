"""Decides where a network's nodes, and which of its edges, the plots and the dashboard draw."""

import math
from collections.abc import Hashable, Sequence

import networkx as nx
import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._mesa.world import world_of
from fort_mesa.model import FortModel

_MOST_NODES_DRAWN = 3000
MOST_NODES_AT_GIVEN_PLACES = 50_000  # these need no layout
MOST_NODES_FOR_SPRING_LAYOUT = 1200  # a larger graph stays on a circle
_MOST_EDGES_DRAWN = 10_000
_MOST_SITES_FOR_A_NODE = 10  # in a grid graph with holes


def graph_layout(model: FortModel) -> dict[Hashable, Array]:
    """Return each node's (x, y), between -1 and 1, if the players are to be drawn as a graph.

    The result is empty for no network, for a lattice, and for a network too large to draw.
    """
    parameters = world_of(model).parameters
    network = parameters.network
    if not network or isinstance(network, Lattice) or parameters.n_agents > _MOST_NODES_DRAWN:
        return {}
    return node_positions(model.grid.G)


def node_positions(graph: nx.Graph) -> dict[Hashable, Array]:
    """Return an (x, y) between -1 and 1 for each node, near to its neighbours' if that is quick."""
    layout = nx.circular_layout(graph)
    if len(graph) <= MOST_NODES_FOR_SPRING_LAYOUT and graph.size() <= _MOST_EDGES_DRAWN:
        layout = nx.spring_layout(graph, pos=layout, iterations=30, seed=0)
    return dict(layout)


def shown_edges(model: FortModel) -> list[tuple[Hashable, Hashable]]:
    """Return the network's edges, or an evenly spaced sample if there are too many to draw."""
    edges = list(model.grid.G.edges)
    stride = len(edges) // _MOST_EDGES_DRAWN + 1
    return edges[::stride]


def shown_links(links: Neighbours) -> Array:
    """Return a row with the two ends of each link, or an evenly spaced sample of too many."""
    ends = _ends_of(links)
    return ends[:: len(ends) // _MOST_EDGES_DRAWN + 1]


def centred(positions: Array) -> Array:
    """Return rows of (x, y) moved and scaled to lie between -1 and 1, in the same proportions."""
    middle = (positions.min(axis=0) + positions.max(axis=0)) / 2
    return np.asarray((positions - middle) / (abs(positions - middle).max() or 1))


def lattice_of_graph(labels: Sequence[Hashable], links: Neighbours) -> tuple[Lattice, Array] | None:
    """Return a lattice of a grid graph's shape and each node's site on it, or None if it is none.

    A grid graph's labels are two or three whole coordinates, as in `networkx.grid_2d_graph`. It
    links all nodes whose sites share a side, and none whose sites do not touch, unless they do so
    across an edge. So a picture without links tells the truth about it.
    """
    lengths = [
        len(label)
        for label in labels
        if isinstance(label, tuple) and all(isinstance(x, int | np.integer) for x in label)
    ]
    if len(lengths) < len(labels) or set(lengths) not in ({2}, {3}):
        return None
    from_the_corner = np.array(labels, object) - np.array(labels, object).min(axis=0)
    shape = tuple(int(side) + 1 for side in from_the_corner.max(axis=0))
    if math.prod(shape) > _MOST_SITES_FOR_A_NODE * len(labels):
        return None
    coordinates = from_the_corner.astype(int)

    starts, ends = _ends_of(links).T
    moves = abs(coordinates[starts] - coordinates[ends])
    if (np.minimum(moves, np.array(shape) - moves) > 1).any():
        return None
    is_node = np.zeros(shape, bool)
    is_node[tuple(coordinates.T)] = True
    along_each_axis = (is_node.swapaxes(0, axis) for axis in range(len(shape)))
    shared_sides = sum(np.count_nonzero(nodes[1:] & nodes[:-1]) for nodes in along_each_axis)
    if not shared_sides or np.count_nonzero(moves.sum(axis=1) == 1) != shared_sides:
        return None
    return Lattice("von-neumann", shape, wraps=False), np.ravel_multi_index(coordinates.T, shape)


def _ends_of(links: Neighbours) -> Array:
    """Return a row with the two ends of each link, the lower first. A link may run one way."""
    n_nodes = len(links.offsets) - 1
    starts = np.repeat(np.arange(n_nodes), np.diff(links.offsets))
    codes = np.minimum(starts, links.partners) * n_nodes + np.maximum(starts, links.partners)
    return np.column_stack(np.divmod(np.unique(codes), n_nodes))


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
