"""Converts between Mesa's cells and the `Places` on which compiled players move and rewire."""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from mesa.discrete_space import Cell, CellAgent, DiscreteSpace

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import Network
from fort_mesa._engine.places import Places
from fort_mesa._mesa import compat
from fort_mesa._mesa.cells import build_grid, free_key


def first_places(network: Network, sites: Array | None, neighbours: Neighbours) -> Places:
    """Return the places at a run's start, without building any of its cells."""
    if isinstance(network, Lattice) and sites is not None:
        return Places(network, sites, neighbours, _connections_on(network))
    return Places(network, np.arange(len(neighbours.offsets) - 1), neighbours, neighbours)


@lru_cache(maxsize=1)  # the runs of an ensemble ask in turn
def _connections_on(lattice: Lattice) -> Neighbours:
    """Return each site's connected sites, in the order that Mesa's grid would have them."""
    coordinates = np.indices(lattice.shape).reshape(len(lattice.shape), -1).T
    from_even, from_odd = (_moves_in_mesas_order(lattice, column) for column in (0, 1))
    is_odd = coordinates[:, -1:] % 2 == 1
    table = np.empty((lattice.n_sites, len(from_even)), np.uint32)
    is_link = np.empty(table.shape, bool)
    for k, (even, odd) in enumerate(zip(from_even, from_odd, strict=True)):
        targets = coordinates + np.where(is_odd, odd, even)
        table[:, k] = np.ravel_multi_index(tuple(targets.T), lattice.shape, mode="wrap")
        is_link[:, k] = lattice.wraps or ((targets >= 0) & (targets < lattice.shape)).all(axis=1)
    offsets = np.concatenate([[0], is_link.sum(axis=1).cumsum()]).astype(np.uint32)
    return Neighbours(offsets, table[is_link])


def _moves_in_mesas_order(lattice: Lattice, column: int) -> list[tuple[int, ...]]:
    """Return the moves from a cell in an even or an odd column, as a small real grid has them."""
    small = replace(lattice, shape=(4,) * len(lattice.shape), wraps=True, radius=1, density=1.0)
    grid = build_grid(small, Neighbours.from_lists([]), random.Random(0))
    adjacent = list(grid)[column].connections
    further = map(tuple, lattice.moves_within_radius(bool(column)).tolist())
    return list(dict.fromkeys([*adjacent, *further]))


def places_in(
    grid: DiscreteSpace, network: Network, players: Sequence[CellAgent], neighbours: Neighbours
) -> Places | str:
    """Return the places that Mesa's cells show, or the name of what only Python can follow."""
    cells = list(grid)
    if [cell.coordinate for cell in cells] != list(network.node_labels(len(cells))):
        return "a grid with added or removed cells"
    numbers = {cell: number for number, cell in enumerate(cells)}
    sites = [numbers.get(compat.cell_of(player)) for player in players]
    if None in sites:
        return "a player outside the grid"
    if len(set(sites)) < len(sites):
        return "a cell with several players"

    lists = [list(dict.fromkeys(map(numbers.get, cell.connections.values()))) for cell in cells]
    links = {(number, other) for number, others in enumerate(lists) for other in others}
    if any((other, number) not in links for number, other in links):
        return "a connection that runs one way"
    offsets = np.cumsum([0, *map(len, lists)]).astype(np.uint32)
    connected = np.array([other for others in lists for other in others], np.uint32)
    return Places(network, np.array(sites), neighbours, Neighbours(offsets, connected))


def show_in_cells(
    grid: DiscreteSpace, places: Places, players: Sequence[CellAgent], shown_sites: Array
) -> None:
    """Bring Mesa's cells and graph up to date. They have the players on `shown_sites` so far."""
    cells = list(grid)
    moved = np.flatnonzero(shown_sites != places.sites).tolist()
    for slot in moved:  # all leave first, in case the cells have a capacity
        compat.move(players[slot], None)
    for slot in moved:
        compat.move(players[slot], cells[places.sites[slot]])

    graph = getattr(grid, "G", None)
    for number in np.flatnonzero(places.relinked).tolist():
        cell = cells[number]
        old = set(cell.connections.values())
        new = [cells[other] for other in places.connections.partners_of(number)]
        _set_connections(cell, new)
        if graph is not None:
            node = cell.coordinate
            graph.remove_edges_from((node, other.coordinate) for other in old.difference(new))
            graph.add_edges_from((node, other.coordinate) for other in new if other not in old)
    places.relinked[:] = 0


def _set_connections(cell: Cell, others: list[Cell]) -> None:
    """Connect a cell to just these, in this order. Those that stay keep their keys."""
    old_connections = dict(cell.connections)
    keys = {other: key for key, other in reversed(old_connections.items())}
    cell.connections.clear()
    cell.disconnect(cell)  # which makes Mesa forget the neighbourhood that it has cached
    for other in others:
        cell.connect(other, keys[other] if other in keys else free_key(old_connections, other))
