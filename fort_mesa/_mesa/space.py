"""Keeps a network's Mesa cells and the engine's neighbour arrays in step."""

import random
import warnings
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import GivenGraph, Network, weight_in, weights_of
from fort_mesa._mesa import compat
from fort_mesa._mesa.cells import Edits, Watched, build_grid
from fort_mesa._mesa.roster import Roster, RosterEntry, entry_of


class Space:
    """The cells' connections say who plays whom, and tell this of every edit.

    The cells are built on first use. Until then player k is on site k.
    """

    def __init__(
        self, network: Network, neighbours: Neighbours, roster: Roster, model_random: random.Random
    ) -> None:
        self._network, self._sites = network, neighbours
        self._roster, self._model_random = roster, model_random
        self._grid: Any = None
        self._graph: Any = None
        self._cells: list[Any] = []
        self._has_changed = False
        self._neighbours = neighbours
        self._outdated: dict[RosterEntry, None] = {}  # whose lists in it no longer hold
        self._perhaps_leading_to: dict[Hashable, set[Hashable]] = {}
        self._weights: Array | None = None
        self._rewired: Edits = []
        self._edited_in_graph: Edits = []
        self._copied_wiring: list[dict[Hashable, Hashable]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        if self._grid is None:
            return vars(self)
        # Mesa 3.3 connects copied cells afresh, which would undo any rewiring.
        wiring = [{key: to.coordinate for key, to in c.connections.items()} for c in self.grid()]
        self._catch_up()
        return vars(self) | {"_copied_wiring": wiring, "_edited_in_graph": [], "_weights": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._grid is not None and vars(self._grid):  # unless the copy began at the grid
            self.grid()

    @property
    def has_cells(self) -> bool:
        return self._grid is not None

    @property
    def has_changed(self) -> bool:
        return self._has_changed or bool(self._rewired)

    def grid(self) -> Any:
        if self._grid is None:
            self._grid = build_grid(self._network, self._sites, self._model_random)
            self._cells = list(self._grid)
            self._watch_all()
            for entry in self._roster.entries[: len(self._cells)]:
                self.place(entry)
        elif self._copied_wiring is not None:
            for cell, links in zip(self._grid, self._copied_wiring, strict=True):
                cell.connections = {key: self._grid[to] for key, to in links.items()}
            self._copied_wiring = None
            self._watch_all()
        return self._grid

    def place(self, entry: RosterEntry) -> None:
        """Put one of the first players on its site, if the cells exist yet."""
        if self._grid is not None and compat.cell_of(entry.player) is None:
            compat.place(entry.player, self._cells[entry.slot])

    def move(self, player: Any, cell: Any) -> None:
        if cell is not None and not isinstance(cell.connections, Watched):  # one that was added
            cell.connections = Watched(self._rewired, cell, cell.connections)
            cell.connections.note_edit()
        self._note_cell(player.cell)
        compat.move(player, cell)
        self._note_cell(cell)
        self._outdated[entry_of(player)] = None
        self._has_changed = True

    def note_arrival(self, entry: RosterEntry) -> None:
        self._outdated[entry] = None

    def note_departure(self, entry: RosterEntry) -> None:
        """Before it happens. The last player will take over the slot."""
        self.grid()  # while slots and sites still match
        for each in (entry, self._roster.entries[-1]):
            self._note_cell(compat.cell_of(each.player))
            self._outdated[each] = None

    def neighbours(self) -> Neighbours:
        """Only the lists of players near a change are made again."""
        if self._grid is not None:
            self._check_graph()
            self._catch_up()
        if self._outdated:
            state = self._roster.state
            present = [entry for entry in self._outdated if entry.state is state]
            changed = {
                entry.slot: [other.slot for other in self._around(entry)] for entry in present
            }
            self._neighbours, self._outdated = self._neighbours.patched(changed, state.n), {}
            self._weights = None
        return self._neighbours

    def weights(self) -> Array:
        """Those of the links that `neighbours` has just given, or none if all are 1."""
        if self._grid is None:
            return weights_of(self._network)
        if self._weights is None:
            entries, links = self._roster.entries, self._neighbours
            found = (self.weight(each, entries[k]) for each in entries for k in links.of(each.slot))
            self._weights = np.fromiter(found, float)
        return self._weights

    def weight(self, entry: RosterEntry, other: RosterEntry) -> float:
        if self._grid is None and not isinstance(self._network, GivenGraph):
            return 1.0
        ends = [self._cell_of(each).coordinate for each in (entry, other)]
        return (
            weight_in(graph.get_edge_data(*ends))
            if (graph := getattr(self._grid, "G", None))
            else 1.0
        )

    def around(self, entry: RosterEntry, in_mesas_order: bool = False) -> list[RosterEntry]:
        """The neighbours now, by default in the order that compiled code sees them in."""
        if in_mesas_order:
            return self._around(entry)
        if not (self._outdated or self._rewired):
            return [self._roster.entries[slot] for slot in self._neighbours.of(entry.slot)]
        return sorted(self._around(entry), key=lambda other: other.slot)

    def are_adjacent(self, entry: RosterEntry, other: RosterEntry) -> bool:
        """For two who were adjacent when `neighbours` was last called."""
        if not (self._outdated or self._rewired):
            return True
        return other.player.cell in self._cell_of(entry).connections.values()

    def _watch_all(self) -> None:
        for cell in self._grid:
            cell.connections = Watched(self._rewired, cell, cell.connections)
        if (graph := getattr(self._grid, "G", None)) is not None:
            compat.watch_graph(graph, partial(Watched, self._edited_in_graph))
        self._graph = graph

    def _catch_up(self) -> None:
        for connections, before in Watched.taken(self._rewired):
            cell = connections.holder
            # A connection can run one way, so each may now lead to the other without a way back.
            for other in (*before.values(), *connections.values()):
                self._perhaps_leading_to.setdefault(other.coordinate, set()).add(cell.coordinate)
                self._perhaps_leading_to.setdefault(cell.coordinate, set()).add(other.coordinate)
            self._outdated.update(dict.fromkeys(_seats_in([cell])))
            self._has_changed = True

    def _check_graph(self) -> None:
        """As in Mesa, an edit of the graph alone does not reach the cells."""
        graph: Any = getattr(self.grid(), "G", None)
        edits = Watched.taken(self._edited_in_graph)
        if edits or graph is not self._graph:
            self._weights = None
        nodes = {n for each, before in edits if each.holder for n in each.keys() ^ before.keys()}
        for node in nodes if graph is self._graph else graph or ():
            cell = compat.cell_at(self._grid, node)
            linked = {each.coordinate for each in cell.connections.values()} if cell else set()
            if linked != set(graph.adj.get(node, ())):
                warnings.warn(
                    f"model.grid.G no longer matches the cells' connections at node {node!r}, and "
                    "the players go by those. Use model.grid.add_connection and remove_connection.",
                    stacklevel=2,
                )
                return

    def _note_cell(self, cell: Any) -> None:
        """Its players have changed, and so have the neighbours of those around it."""
        if cell is not None:
            self._catch_up()
            others = self._perhaps_leading_to.get(cell.coordinate, ())
            found = (compat.cell_at(self._grid, coordinate) for coordinate in others)
            near = [*cell.connections.values(), *filter(None, found)]
            self._outdated.update(dict.fromkeys(_seats_in(near)))

    def _around(self, entry: RosterEntry) -> list[RosterEntry]:
        entries = _seats_in(dict.fromkeys(self._cell_of(entry).connections.values()))
        return [
            other for other in entries if other.state is self._roster.state and other is not entry
        ]

    def _cell_of(self, entry: RosterEntry) -> Any:
        if (cell := entry.player.cell) is None:
            raise ValueError(
                f"player {entry.player.unique_id} has no place in the network. "
                "Set its cell to one of model.grid's."
            )
        return cell


def _seats_in(cells: Iterable[Any]) -> list[RosterEntry]:
    return [
        entry_of(each) for cell in cells for each in cell.agents if hasattr(each, "_roster_entry")
    ]
