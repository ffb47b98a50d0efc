"""Works out where the browser draws each player, and which group it is marked with."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.population import group_label
from fort_mesa._mesa.world import world_of
from fort_mesa._show.layout import graph_layout, lattice_places, shown_edges
from fort_mesa.dashboard._encoding import to_base64
from fort_mesa.model import FortModel

_GRAPH_SIDE = 1000  # a graph's nodes are placed on a square grid this wide
_GRAPH_RADIUS = 0.48  # as a share of that side, which leaves a margin
_MOST_GROUPS = 5  # any smaller ones are marked alike, as "others"


class PlayerPositions:
    """The positions of one model's players on a grid, as data for run_view.vue.

    They are at the nodes of a small graph, on the sites of a lattice, or else in a block of rows
    for each group.
    """

    def __init__(self, model: FortModel) -> None:
        self.model = model
        self._world = world_of(model)
        # A graph is laid out only once. This is empty if the players are not drawn as a graph.
        self._node_positions = {
            node: np.rint((0.5 + _GRAPH_RADIUS * position) * _GRAPH_SIDE)
            for node, position in graph_layout(model).items()
        }
        self._cache_key: object = None
        self._cached: dict[str, object] = {}

    def current(self, legend_names: Mapping[str, str]) -> dict[str, object]:
        """Return the positions and groups, worked out again only if they may have changed.

        `legend_names` has what some groups are called in the legend, by their labels.
        """
        state = self._world.arrays
        space = self._world.space
        kinds = state.arrays()[1]
        cache_key = kinds.tobytes(), state.renumbering_count, legend_names
        players_can_move = space and (space.has_cells or space.has_changed)
        if cache_key != self._cache_key or players_can_move:
            self._cached = self._work_out(legend_names)
            self._cache_key = cache_key
        return self._cached

    def _work_out(self, legend_names: Mapping[str, str]) -> dict[str, object]:
        """Return the grid's size, each slot's (x, y) and group, the groups' names and the edges."""
        network = self._world.parameters.network
        space = self._world.space
        group_numbers, labels = self._number_groups()
        if self._node_positions:
            places = np.array([self._node_positions[node] for node in self._cell_coordinates()])
            width = height = _GRAPH_SIDE
        elif isinstance(network, Lattice) and space:
            places, width, height = _place_on_lattice(network, space.sites())
        else:
            places, width, height = _place_in_blocks(group_numbers)
        return {
            "width": width,
            "height": height,
            "places": to_base64(places, "<u2"),
            "groups": to_base64(group_numbers, "u1"),
            "labels": [legend_names.get(label, label) for label in labels],
            "edges": self._edges() if self._node_positions else None,
            "is_map": bool(self._node_positions) or isinstance(network, Lattice),
            "has_empty_sites": isinstance(network, Lattice) and len(places) < network.n_sites,
            "hexagonal": isinstance(network, Lattice) and network.is_hexagonal,
        }

    def _edges(self) -> str:
        """Return the two ends of each link as it is now, since players may rewire."""
        ends = [self._node_positions[node] for edge in shown_edges(self.model) for node in edge]
        return to_base64(ends, "<u2")

    def _cell_coordinates(self) -> list[Any]:
        """Return the coordinate of each player's Mesa cell, which is its node."""
        return [entry.player.cell.coordinate for entry in self._world.roster.entries]

    def _number_groups(self) -> tuple[Array, list[str]]:
        """Return each player's group number, with 0 for the largest, and each number's label."""
        state = self._world.arrays
        kinds = state.arrays()[1]
        sizes = np.bincount(kinds)
        largest_first = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        labelled_kinds = largest_first[:_MOST_GROUPS].tolist()
        labels = [group_label(*state.class_and_matrix(kind)) for kind in labelled_kinds]
        if len(largest_first) > _MOST_GROUPS:
            labels.append("others")
        number_of_kind = np.zeros(len(sizes), int)
        number_of_kind[largest_first] = np.minimum(np.arange(len(largest_first)), _MOST_GROUPS)
        return number_of_kind[kinds], labels


def _place_on_lattice(lattice: Lattice, sites: Array) -> tuple[Array, int, int]:
    """Return the (x, y) of each of these sites, and the width and height of the whole lattice.

    The browser takes whole numbers, so a hexagon is two units wide and high, around its (x, y).
    """
    places = lattice_places(lattice, np.arange(lattice.n_sites))
    margin = 0
    if lattice.is_hexagonal:
        margin = 1
        places = 2 * places + margin
    width, height = places.max(axis=0).astype(int) + 1 + margin
    return places[sites], int(width), int(height)


def _place_in_blocks(group_numbers: Array) -> tuple[Array, int, int]:
    """Return each player's (x, y) in a block of rows for its group, and the width and height."""
    width = math.isqrt(len(group_numbers)) + 1
    places = np.empty((len(group_numbers), 2), int)
    top_row = 0
    for number in np.unique(group_numbers):
        is_member = group_numbers == number
        rows, columns = np.divmod(np.arange(is_member.sum()), width)
        places[is_member] = np.column_stack([columns, top_row + rows])
        top_row += int(rows[-1]) + 2  # an empty row parts the blocks
    return places, width, top_row - 1
