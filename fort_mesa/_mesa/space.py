"""Keeps a network's Mesa cells and the engine's neighbour arrays in step."""

import contextlib
import random
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from mesa.discrete_space import Cell, CellAgent, DiscreteSpace

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import GivenGraph, Network, weight_in, weights_of
from fort_mesa._engine.places import Places
from fort_mesa._engine.start import Start
from fort_mesa._mesa import cell_view, compat
from fort_mesa._mesa.cells import AwaitedOccupants, Occupants, build_grid
from fort_mesa._mesa.roster import Roster, RosterEntry, entry_of
from fort_mesa._mesa.watched_dict import Edit, WatchedDict


class Space:
    """Knows who is whose neighbour, in a model that has a network.

    Mesa's cells are slow to build, so that happens only when somebody asks for them. Until then
    every player is where it started, and the neighbour arrays are all there is. Afterwards the
    cells' connections say who plays whom. They report each edit, and the lists of the players
    near an edit or a move are made again when they are next needed.

    Compiled players who use cells work on `Places` instead, which is then the owner. The cells
    are brought up to date when they are built, and after that with each compiled step, since a
    user may hold one. A change from Python discards the `Places`, and the cells own it all again.

    Attributes:
        is_as_placed: Whether no player has moved, come or gone since the start.
    """

    def __init__(
        self, network: Network, start: Start, roster: Roster, model_random: random.Random
    ) -> None:
        self._network = network
        self._first_sites = start.sites
        self._first_links = start.neighbours
        self._neighbours = start.neighbours  # as of the last call of `neighbours`
        self._roster = roster
        self._model_random = model_random
        self._grid: DiscreteSpace = None
        self._watched_graph: nx.Graph | None = None
        self._first_cells: list[Cell] = []  # by the slots of the first players
        self._places: Places | None = None
        self._weights: Array | None = None
        self._has_changed = False
        self.is_as_placed = True
        self._outdated: dict[RosterEntry, None] = {}  # whose lists in `_neighbours` are wrong
        # A connection can run one way. For each rewired cell, these others may lead to it.
        self._perhaps_leading_to: dict[Hashable, set[Hashable]] = {}
        self._connection_edits: list[Edit] = []
        self._graph_edits: list[Edit] = []
        self._connections_to_restore: list[dict[Hashable, Hashable]] | None = None  # in a copy

    def __getstate__(self) -> dict[str, Any]:
        """Pickle with a note of every connection, since Mesa 3.3 connects copied cells afresh."""
        if self._grid is None:
            return vars(self)
        connections = [
            {key: other.coordinate for key, other in cell.connections.items()}
            for cell in self.grid()
        ]
        self._take_in_connection_edits()
        return vars(self) | {
            "_connections_to_restore": connections,
            "_graph_edits": [],
            "_weights": None,
            "_places": None,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # In `deepcopy(model.grid)` the grid's own copy is still blank at this point. Its
        # connections are then restored by the first later call of `grid`.
        if self._grid is not None and vars(self._grid):
            self.grid()

    @property
    def has_cells(self) -> bool:
        """Whether Mesa's grid has been built."""
        return self._grid is not None

    @property
    def has_changed(self) -> bool:
        """Whether a player has moved or a connection has been edited since the start."""
        return self._has_changed or bool(self._connection_edits)

    def grid(self) -> DiscreteSpace:
        """Return Mesa's grid. The first call builds it, and puts the players in their cells.

        In a copy of a model, the first call restores the connections that the original had.
        """
        if self._grid is None:
            self._grid = build_grid(self._network, self._first_links, self._model_random)
            cells = list(self._grid)
            sites = self._first_sites
            self._first_cells = cells if sites is None else [cells[site] for site in sites.tolist()]
            self._watch_for_edits()
            for cell in self._first_cells[len(self._roster.entries) :]:  # if __init__ asks
                compat.replace_agents_in(cell, AwaitedOccupants())
            for entry in self._roster.entries[: len(self._first_cells)]:
                self.place(entry)
            if self._places:
                sites = np.arange(len(cells)) if sites is None else sites
                self._show_in_cells(self._places, sites)
        elif self._connections_to_restore is not None:
            for cell, links in zip(self._grid, self._connections_to_restore, strict=True):
                cell.connections = {key: self._grid[other] for key, other in links.items()}
            self._connections_to_restore = None
            self._watch_for_edits()
        return self._grid

    def places(self) -> Places | str:
        """Return the places for a program that uses cells, or else what only Python can follow."""
        if isinstance(self._network, GivenGraph) and self._network.weights_digest:
            return "a network with weights"  # a link that is cut and made again would keep its own
        if self._grid is None:
            self._places = self._places or cell_view.first_places(
                self._network, self._first_sites, self._first_links
            )
            return self._places
        neighbours = self.neighbours()  # which takes in Python's edits
        if self._places is None:
            places = cell_view.places_in(
                self._grid, self._network, self._roster.players(), neighbours
            )
            if isinstance(places, str):
                return places
            self._places = places
        return self._places

    @contextlib.contextmanager
    def following_program(self) -> Iterator[Places]:
        """Provide the last result of `places` to a program, and take in what that changes."""
        places = self._places
        assert places is not None
        edit_count = places.edit_count
        old_sites = places.sites.copy()
        try:
            yield places
        finally:
            if places.edit_count != edit_count:
                self._has_changed = True
                self.is_as_placed &= np.array_equal(old_sites, places.sites)
                self._neighbours = places.neighbours
                self._weights = None
                if self._grid is not None:
                    self._show_in_cells(places, old_sites)

    def _show_in_cells(self, places: Places, shown_sites: Array) -> None:
        cell_view.show_in_cells(self._grid, places, self._roster.players(), shown_sites)
        WatchedDict.take_edits(self._connection_edits)  # which are no news

    def sites(self) -> Array:
        """Return the site that each slot's player is on now, as an index into the flat lattice.

        The network must be a lattice.
        """
        assert isinstance(self._network, Lattice)
        assert self._first_sites is not None
        if self.is_as_placed:
            return self._first_sites
        if self._places:
            return self._places.sites.copy()
        shape = self._network.shape
        coordinates = [self._cell_of(entry).coordinate for entry in self._roster.entries]
        by_axis = np.array(coordinates, int).reshape(-1, len(shape)).T
        if ((by_axis < 0) | (shape <= by_axis.T).T).any():
            raise ValueError(
                "a player is in a cell that was added outside the lattice, and so has no site. "
                "For a network that grows, give the model a NetworkX graph."
            )
        return np.asarray(np.ravel_multi_index(tuple(by_axis), shape))

    def graph(self) -> tuple[Sequence[Hashable], Array | None, Neighbours]:
        """Return the nodes' labels, the node that each slot's player is on, and the nodes' links.

        Nodes go by their places among the labels: the first ones, even if removed, and then those
        added since. None stands for slot k on node k. The network must not be a lattice.
        """
        first_labels = self._network.node_labels(len(self._first_links.offsets) - 1)
        has_first_cells = self._grid is None or list(self.grid()) == self._first_cells
        if self.is_as_placed and has_first_cells and not self.has_changed:
            return first_labels, None, self._first_links
        if self._grid is None:  # only compiled code has changed links, and no node is empty
            return first_labels, None, self._neighbours

        occupied = [self._cell_of(entry) for entry in self._roster.entries]
        cells = {cell.coordinate: cell for cell in (*self.grid(), *occupied)}
        labels = list(dict.fromkeys([*first_labels, *cells]))
        numbers = {label: number for number, label in enumerate(labels)}
        lists: list[list[int]] = [[] for _ in labels]
        for label, cell in cells.items():
            linked = {other.coordinate for other in cell.connections.values()}
            lists[numbers[label]] = [numbers[other] for other in linked if other in cells]
        nodes = np.array([numbers[cell.coordinate] for cell in occupied], int)
        return labels, nodes, Neighbours.from_lists(lists)

    def place(self, entry: RosterEntry) -> None:
        """Put one of the first players in the cell of its site, if the cells exist yet."""
        if self._grid is not None and compat.cell_of(entry.player) is None:
            cell = self._first_cells[entry.slot]
            occupants = compat.agents_in(cell)
            is_awaited = type(occupants) is AwaitedOccupants
            if is_awaited:
                occupants.__class__ = Occupants
            compat.move(entry.player, cell)

    def move(self, player: CellAgent, cell: Cell | None) -> None:
        """Move a player to a cell, or off the grid, and outdate the lists around both places."""
        if cell is not None and not isinstance(cell.connections, WatchedDict):  # the user added it
            cell.connections = WatchedDict(self._connection_edits, cell, cell.connections)
            cell.connections.log_edit()
        self._outdate_players_around(player.cell)
        compat.move(player, cell)
        self._outdate_players_around(cell)
        self._outdated[entry_of(player)] = None
        self._places = None
        self.is_as_placed = False
        self._has_changed = True

    def note_arrival(self, entry: RosterEntry) -> None:
        """Take note of a player that was created after the first ones, and has no list yet."""
        self._outdated[entry] = None
        self._places = None
        self.is_as_placed = False

    def prepare_for_departure(self, entry: RosterEntry) -> None:
        """Outdate the lists that name a leaver, or the last player, who is to take its slot."""
        self.grid()  # while slots and sites still match
        self._places = None
        self.is_as_placed = False
        for affected in (entry, self._roster.entries[-1]):
            self._outdate_players_around(compat.cell_of(affected.player))
            self._outdated[affected] = None

    def neighbours(self) -> Neighbours:
        """Return each slot's neighbouring slots, after making the outdated lists again."""
        if self._grid is not None:
            self._take_in_graph_edits()
            self._take_in_connection_edits()
        if self._outdated:
            self._neighbours = self.peek_at_neighbours()
            self._outdated = {}
            self._weights = None
        return self._neighbours

    def peek_at_neighbours(self) -> Neighbours:
        """Return the same as `neighbours`, but leave the outdated lists marked as such.

        During a step, those marks tell that a partner who was dealt may no longer be a neighbour.
        """
        if self._grid is not None:
            self._take_in_connection_edits()
        if not self._outdated:
            return self._neighbours
        arrays = self._roster.arrays
        new_lists = {
            entry.slot: [other.slot for other in self._around_by_cells(entry)]
            for entry in list(self._outdated)
            if entry.arrays is arrays  # which a removed player's are not
        }
        return self._neighbours.patched(new_lists, arrays.n)

    def weights(self) -> Array:
        """Return the weight of each link that `neighbours` has just given.

        The array may be empty if all weights are 1.
        """
        if self._grid is None and not self._has_changed:
            return weights_of(self._network)
        if self._weights is None:
            entries = self._roster.entries
            weights = (
                self.weight(entry, entries[slot])
                for entry in entries
                for slot in self._neighbours.partners_of(entry.slot)
            )
            self._weights = np.fromiter(weights, float)
        return self._weights

    def weight(self, entry: RosterEntry, other: RosterEntry) -> float:
        """Return the weight that the graph gives the link between two players, or else 1."""
        if self._grid is None and not isinstance(self._network, GivenGraph):
            return 1.0
        node = self._cell_of(entry).coordinate
        other_node = self._cell_of(other).coordinate
        graph = getattr(self._grid, "G", None)
        return weight_in(graph.get_edge_data(node, other_node)) if graph else 1.0

    def around(self, entry: RosterEntry, in_mesas_order: bool = False) -> list[RosterEntry]:
        """Return a player's present neighbours, by default by slot, as compiled code sees them."""
        if in_mesas_order:
            return self._around_by_cells(entry)
        if self._outdated or self._connection_edits:
            return sorted(self._around_by_cells(entry), key=lambda other: other.slot)
        return [self._roster.entries[slot] for slot in self._neighbours.partners_of(entry.slot)]

    def are_still_adjacent(self, entry: RosterEntry, other: RosterEntry) -> bool:
        """Return whether two who were neighbours at the last call of `neighbours` still are."""
        if self._outdated or self._connection_edits:
            return other.player.cell in self._cell_of(entry).connections.values()
        return True

    def _watch_for_edits(self) -> None:
        """Replace the dicts of the cells' connections and of the graph by ones that report."""
        for cell in self._grid:
            cell.connections = WatchedDict(self._connection_edits, cell, cell.connections)
        self._watched_graph = getattr(self._grid, "G", None)
        if self._watched_graph is not None:
            compat.watch_graph(self._watched_graph, partial(WatchedDict, self._graph_edits))

    def _take_in_connection_edits(self) -> None:
        """Outdate the lists of the players in each cell whose connections have been edited."""
        for connections, before in WatchedDict.take_edits(self._connection_edits):
            cell = connections.tag
            for other in (*before.values(), *connections.values()):
                self._perhaps_leading_to.setdefault(other.coordinate, set()).add(cell.coordinate)
                self._perhaps_leading_to.setdefault(cell.coordinate, set()).add(other.coordinate)
            self._outdated.update(dict.fromkeys(_entries_in([cell])))
            self._places = None
            self._has_changed = True

    def _take_in_graph_edits(self) -> None:
        """Forget the weights if `grid.G` was edited, and warn if its links differ from the cells'.

        As in Mesa, an edit of the graph alone does not reach the cells.
        """
        graph: nx.Graph = getattr(self.grid(), "G", None)
        edits = WatchedDict.take_edits(self._graph_edits)
        is_replaced = graph is not self._watched_graph
        if edits or is_replaced:
            self._weights = None
        nodes_to_compare = (graph or ()) if is_replaced else _relinked_nodes(edits)
        for node in nodes_to_compare:
            cell = compat.cell_at(self._grid, node)
            connected = {other.coordinate for other in cell.connections.values()} if cell else set()
            if connected != set(graph.adj.get(node, ())):
                warnings.warn(
                    f"model.grid.G no longer matches the cells' connections at node {node!r}, and "
                    "the players go by those. Use model.grid.add_connection and remove_connection.",
                    stacklevel=2,
                )
                return

    def _outdate_players_around(self, cell: Cell | None) -> None:
        """Outdate the lists of all who can see into a cell whose players change."""
        if cell is None:
            return
        self._take_in_connection_edits()
        coordinates = self._perhaps_leading_to.get(cell.coordinate, ())
        leading_here = (compat.cell_at(self._grid, coordinate) for coordinate in coordinates)
        nearby = [*cell.connections.values(), *filter(None, leading_here)]
        self._outdated.update(dict.fromkeys(_entries_in(nearby)))

    def _around_by_cells(self, entry: RosterEntry) -> list[RosterEntry]:
        """Return the other players in the cells that are connected to this player's."""
        connected_cells = dict.fromkeys(self._cell_of(entry).connections.values())
        return [
            other
            for other in _entries_in(connected_cells)
            if other.arrays is self._roster.arrays and other is not entry
        ]

    def _cell_of(self, entry: RosterEntry) -> Cell:
        """Return a player's cell, or raise if it has none."""
        cell = entry.player.cell
        if cell is None:
            raise ValueError(
                f"player {entry.player.unique_id} has no place in the network. "
                "Set its cell to one of model.grid's."
            )
        return cell


def _relinked_nodes(graph_edits: list[Edit]) -> set[Hashable]:
    """Return the nodes that these edits added to, or removed from, some node's neighbours."""
    nodes: set[Hashable] = set()
    for now, before in graph_edits:
        # `compat.watch_graph` tags a node's neighbours True, and an edge's attributes False.
        holds_neighbours = now.tag
        if holds_neighbours:
            nodes |= now.keys() ^ before.keys()
    return nodes


def _entries_in(cells: Iterable[Cell]) -> list[RosterEntry]:
    """Return the entries of the players in these cells, leaving out other kinds of agent."""
    agents = (agent for cell in cells for agent in compat.agents_in(cell)[:])
    return [entry_of(agent) for agent in agents if hasattr(agent, "_roster_entry")]
