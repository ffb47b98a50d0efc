"""Keeps a network's Mesa cells and the engine's neighbour arrays in step."""

import inspect
import random
from typing import TYPE_CHECKING, Any

import networkx as nx
from mesa import discrete_space

from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import GivenGraph, Lattice, Network
from fort_mesa._mesa.roster import Roster

if TYPE_CHECKING:
    from fort_mesa.player import Player

_GRIDS = {
    "von-neumann": discrete_space.OrthogonalVonNeumannGrid,
    "moore": discrete_space.OrthogonalMooreGrid,
}


class WatchedCell(discrete_space.Cell):  # type: ignore[misc]
    """Counts changes to connections, in all models: a false alarm costs only a recount."""

    rewirings = 0

    def connect(self, other: Any, key: Any = None) -> None:
        WatchedCell.rewirings += 1
        super().connect(other, key)

    def disconnect(self, other: Any) -> None:
        WatchedCell.rewirings += 1
        super().disconnect(other)

    def __getstate__(self) -> Any:
        # Mesa 3.3 caches this here, and pickle would recurse along it from cell to cell.
        self.__dict__.pop("neighborhood", None)
        return super().__getstate__()


class Space:
    """The cells are built on first use. Until then player k is on site k."""

    def __init__(
        self, network: Network, neighbours: Neighbours, roster: Roster, spare: random.Random
    ) -> None:
        self._network, self._neighbours = network, neighbours
        self._roster, self._spare = roster, spare
        self._grid: Any = None
        self._cells: list[Any] = []
        self._rewirings_seen = 0
        self.moved = False

    def __getstate__(self) -> dict[str, Any]:
        # Mesa 3.3 connects a copied lattice afresh, which would undo any rewiring.
        cells = list(self._grid or ())
        wiring = [{key: to.coordinate for key, to in cell.connections.items()} for cell in cells]
        return vars(self) | {"moved": bool(cells), "wiring": wiring}

    def __setstate__(self, state: dict[str, Any]) -> None:
        wiring = state.pop("wiring")
        vars(self).update(state)
        for cell, links in zip(self._grid or (), wiring, strict=True):
            cell.connections = {key: self._grid[to] for key, to in links.items()}

    @property
    def has_cells(self) -> bool:
        return self._grid is not None

    def grid(self) -> Any:
        if self._grid is None:
            self._grid = self._build()
            self._cells = list(self._grid)
            for player in self._roster.players[: len(self._cells)]:
                self.seat(player)
            self._rewirings_seen = WatchedCell.rewirings
        return self._grid

    def seat(self, player: "Player") -> None:
        """Put one of the first players on its site, if the cells exist yet."""
        if self._grid is not None and player._mesa_cell is None:
            player._mesa_cell = self._cells[player._slot]
            player._mesa_cell.add_agent(player)

    def neighbours(self) -> Neighbours:
        if self.moved or (self._grid is not None and self._rewirings_seen != WatchedCell.rewirings):
            self._rewirings_seen = WatchedCell.rewirings
            self._neighbours = Neighbours.from_lists(
                [[other._slot for other in self._around(each)] for each in self._roster.players]
            )
            self.moved = False
        return self._neighbours

    def still_adjacent(self, player: "Player", other: "Player") -> bool:
        return self._grid is None or other.cell in self._cell_of(player).connections.values()

    def random_neighbour(self, player: "Player") -> "Player | None":
        around = self._around(player)
        return self._spare.choice(around) if around else None

    def _around(self, player: "Player") -> "list[Player]":
        return [
            other
            for cell in dict.fromkeys(self._cell_of(player).connections.values())
            for other in cell.agents
            if getattr(other, "_roster", None) is self._roster and other is not player
        ]

    def _cell_of(self, player: "Player") -> Any:
        if player.cell is None:
            raise ValueError(
                f"player {player.unique_id} has no place in the network. "
                "Set its cell to one of model.grid's."
            )
        return player.cell

    def _build(self) -> Any:
        network, options = self._network, {"random": self._spare, "cell_klass": WatchedCell}
        if isinstance(network, Lattice):
            return _GRIDS[network.name](network.shape, torus=True, **options)
        sites = range(len(self._neighbours.offsets) - 1)
        nodes = network.nodes if isinstance(network, GivenGraph) else sites
        graph = nx.from_dict_of_lists(
            {nodes[k]: [nodes[other] for other in self._neighbours.of(k)] for k in sites}
        )
        if "layout" in inspect.signature(discrete_space.Network).parameters:
            options["layout"] = nx.circular_layout  # Mesa 3.5's default takes seconds
        return discrete_space.Network(graph, **options)
