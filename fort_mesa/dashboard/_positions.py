"""Where the browser draws each player."""

import base64
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.network import Lattice
from fort_mesa._definitions.population import group_label
from fort_mesa._mesa.world import world_of
from fort_mesa._show.layout import graph_layout, shown_edges
from fort_mesa.model import FortModel

_GRAPH_SIDE = 1000
_MOST_GROUPS = 5


def packed(numbers: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(numbers).astype(dtype).tobytes()).decode()


class Seating:
    def __init__(self, model: FortModel) -> None:
        self.model, self._world = model, world_of(model)
        self._nodes = {
            node: np.rint((0.5 + 0.48 * place) * _GRAPH_SIDE)
            for node, place in graph_layout(model).items()
        }
        ends = (node for edge in shown_edges(model) for node in edge) if self._nodes else ()
        self._edges = packed([self._nodes[node] for node in ends], "<u2")
        self._kinds: object = None
        self._last: dict[str, Any] = {}

    def now(self, names: Mapping[str, str]) -> dict[str, Any]:
        """`names` has what some groups are called in the legend."""
        state, space = self._world.state, self._world.space
        kinds = state.arrays()[1].tobytes(), state.renumberings, names
        if kinds != self._kinds or (space and space.has_cells):  # only then can players move
            self._kinds, self._last = kinds, self._afresh(names)
        return self._last

    def _afresh(self, names: Mapping[str, str]) -> dict[str, Any]:
        network, space = self._world.parameters.network, self._world.space
        group, labels = self._groups()
        if self._nodes:
            places = np.array([self._nodes[each] for each in self._coordinates()])
            width = height = _GRAPH_SIDE
        elif isinstance(network, Lattice) and space:
            height, width = network.shape
            sites = np.column_stack(np.divmod(np.arange(len(group)), width))
            places = (np.array(self._coordinates()) if space.has_cells else sites)[:, ::-1]
        else:
            places, width, height = _in_blocks(group)
        return {
            "width": width,
            "height": height,
            "places": packed(places, "<u2"),
            "group": packed(group, "u1"),
            "labels": [names.get(each, each) for each in labels],
            "edges": self._edges if self._nodes else None,
        }

    def _coordinates(self) -> list[Any]:
        return [entry.player.cell.coordinate for entry in self._world.roster.entries]

    def _groups(self) -> tuple[Array, list[str]]:
        """Each player's group, counted from the largest, and the groups' names."""
        state = self._world.state
        sizes = np.bincount(kind := state.arrays()[1])
        ranked = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        labels = [group_label(*state.meaning(each)) for each in ranked[:_MOST_GROUPS].tolist()]
        rank = np.zeros(len(sizes), int)
        rank[ranked] = np.minimum(np.arange(len(ranked)), _MOST_GROUPS)
        return rank[kind], labels + ["others"] * (len(ranked) > _MOST_GROUPS)


def _in_blocks(group: Array) -> tuple[Array, int, int]:
    """A block of rows for each group, and the width and height of all."""
    width, top = math.isqrt(len(group)) + 1, 0
    places = np.empty((len(group), 2), int)
    for members in (group == each for each in np.unique(group)):
        row, column = np.divmod(np.arange(members.sum()), width)
        places[members] = np.column_stack([column, top + row])
        top += int(row[-1]) + 2
    return places, width, top - 1
