"""Owns who is where and linked to whom, for compiled players who move or choose their links.

Cells are numbered as the sites of a lattice or the nodes of a graph are, and hold one player at
most. All lists lie in one *pool* of numbers. Row p is the neighbours of the player in slot p, in
rising order. Row N + k is the cells that cell k is connected to, in Mesa's order.

A row is never overwritten: an edit writes a new one at the end of the pool. So a list that a method
holds stays as it was, as in Python, and costs nothing to take. It is just the row's start and
length, packed into one number. Old rows are cleared out between two turns.

Compiled code finds all this through the address of a record, the *state*.
"""

import contextlib
import ctypes
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.extending import register_jitable

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import GivenGraph, Network
from fort_mesa._engine.jit import inlined, kernel, not_inlined
from fort_mesa._engine.machine import SPAN, float_in, reallocate, record_at, set_uint, uint_in

Run = Any  # a record from `runtime.new_run`

_STATE = np.dtype(
    [
        ("starts", SPAN),  # of each row in the pool
        ("ends", SPAN),
        ("pool", SPAN),
        ("sites", SPAN),  # each player's cell
        ("occupants", SPAN),  # for each cell, its player's slot plus 1, or 0 if it is empty
        ("relinked", SPAN),  # for each cell, 1 if its connections have changed
        ("coordinates", SPAN),  # those of one cell after another's
        ("n", np.int64),  # the number of players
        ("used", np.int64),  # the numbers in the pool, with those of old rows
        ("in_use", np.int64),  # the same without them
        ("edits", np.int64),
        ("is_lattice", np.int64),
    ],
    align=True,
)
_state_at = record_at(_STATE)
_NOBODY = -1
_UINT_BYTES = 4
_LARGEST_POOL = 2**31

# Compiled code must be able to enlarge the pool, so during a call it is in memory from C.
_allocate = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_size_t)(
    ("PyMem_RawMalloc", ctypes.pythonapi)
)
_free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyMem_RawFree", ctypes.pythonapi))


class Places:
    """The places and links of one run's players, between two calls of its program.

    Attributes:
        sites: Each player's cell.
        neighbours: Each player's neighbours.
        connections: Each cell's connected cells, in Mesa's order rather than in rising order.
        relinked: For each cell, 1 if a program has changed its connections. Its reader resets it.
        edit_count: Grows whenever a program moves a player or changes a link.
    """

    def __init__(
        self, network: Network, sites: Array, neighbours: Neighbours, connections: Neighbours
    ) -> None:
        n_cells = len(connections.offsets) - 1
        self.sites = sites.astype(np.uint32)  # a copy, since runs may share their first sites
        self.neighbours = neighbours
        self.connections = connections
        self.relinked = np.zeros(n_cells, np.uint32)
        self.edit_count = 0
        self._occupants = np.zeros(n_cells, np.uint32)
        self._occupants[sites] = np.arange(1, len(sites) + 1)
        self._coordinates = _coordinates(network, n_cells)
        self._is_lattice = isinstance(network, Lattice)

    @contextlib.contextmanager
    def lent(self) -> Iterator[int]:
        """Provide the address of a state for one call of a program, and take in what it changes."""
        n = len(self.sites)
        rows = np.concatenate([self.neighbours.partners, self.connections.partners])
        cell_offsets = self.connections.offsets[1:] + np.uint32(len(self.neighbours.partners))
        offsets = np.concatenate([self.neighbours.offsets, cell_offsets])
        arrays = {
            "starts": offsets[:-1].copy(),
            "ends": offsets[1:].copy(),
            "sites": self.sites,
            "occupants": self._occupants,
            "relinked": self.relinked,
            "coordinates": self._coordinates,
        }
        state = np.zeros(1, _STATE)
        for name, array in arrays.items():
            state[name] = array.ctypes.data, array.size
        state["n"] = n
        state["used"] = state["in_use"] = len(rows)
        state["is_lattice"] = self._is_lattice
        pool = _allocate(rows.nbytes + _UINT_BYTES)
        if not pool:
            raise MemoryError("there is no memory for the players' links")
        ctypes.memmove(pool, rows.ctypes.data, rows.nbytes)
        state["pool"] = pool, len(rows)
        address = state.ctypes.data
        try:
            yield address
        finally:
            if state["edits"][0]:
                self.edit_count += 1
                self.neighbours = Neighbours(*_rows_for_python(address, 0, n))
                self.connections = Neighbours(*_rows_for_python(address, n, len(offsets) - 1))
            _free(int(state["pool"]["address"][0]))


def coordinate_axes(network: Network) -> int | None:
    """Return how many numbers a cell's coordinate has: 0 for a plain int, None for other labels."""
    if isinstance(network, Lattice):
        return len(network.shape)
    nodes = network.nodes if isinstance(network, GivenGraph) else ()
    return 0 if all(type(node) is int and abs(node) < 2**53 for node in nodes) else None


def _coordinates(network: Network, n_cells: int) -> Array:
    if isinstance(network, Lattice):
        return np.indices(network.shape, float).reshape(len(network.shape), -1).T.copy()
    if coordinate_axes(network) is None:
        return np.empty(0)
    return np.array(network.node_labels(n_cells), float)


# Reading. The players' rows are also in `run`, where `runtime.degree` and `neighbour` find them.


@inlined
def attach(run: Run, address: int) -> None:
    """Let a run take its links from the state at this address."""
    state = _state_at(address)
    run.places = address
    run.offsets.address = state.starts.address
    run.ends.address = state.ends.address
    run.offsets.size = run.ends.size = state.starts.size
    _follow_pool(run)


@inlined
def _follow_pool(run: Run) -> None:
    """Point the run at the pool again, which an edit may have moved."""
    pool = _state_at(run.places).pool
    run.partners.address = pool.address
    run.partners.size = pool.size


@inlined
def neighbours(run: Run, player: int) -> int:
    """Return a player's present neighbours, as a packed row."""
    start = uint_in(run.offsets, player)
    return start << 32 | uint_in(run.ends, player) - start


@inlined
def neighborhood(run: Run, cell: int) -> int:
    """Return the cells that a cell is connected to now, as a packed row."""
    return neighbours(run, run.n + cell)


@inlined
def length(row: int) -> int:
    return row & 0xFFFFFFFF


@inlined
def item(run: Run, row: int, position: int) -> int:
    return uint_in(run.partners, (row >> 32) + position)


@inlined
def cell_of(run: Run, player: int) -> int:
    return uint_in(_state_at(run.places).sites, player)


@inlined
def occupant(run: Run, cell: int) -> int:
    """Return the slot of the player in a cell, or -1 if it is empty."""
    return uint_in(_state_at(run.places).occupants, cell) - 1


@inlined
def coordinate(run: Run, index: int) -> int:
    return int(float_in(_state_at(run.places).coordinates, index))


@inlined
def is_lattice(run: Run) -> bool:
    return bool(_state_at(run.places).is_lattice)


@inlined
def forget_lost_partner(run: Run, player: int) -> None:
    """Drop the partner that was dealt at the step's start, unless it is a neighbour still."""
    if run.dealt_to == player and not _is_in_row(_state_at(run.places), player, run.dealt_partner):
        run.dealt_to = _NOBODY


@inlined
def _is_in_row(state: Any, row: int, wanted: int) -> bool:
    is_found = False
    for index in range(uint_in(state.starts, row), uint_in(state.ends, row)):
        is_found |= uint_in(state.pool, index) == wanted
    return is_found


@register_jitable(_nrt=True)  # type: ignore[untyped-decorator]
def rows(address: int, first: int, end: int) -> tuple[Array, Array]:
    """Return a copy of the rows from `first` to before `end`, as the arrays of a `Neighbours`."""
    state = _state_at(address)
    offsets = np.empty(end - first + 1, np.uint32)
    count = 0
    for row in range(first, end):
        offsets[row - first] = count
        count += uint_in(state.ends, row) - uint_in(state.starts, row)
    offsets[end - first] = count
    items = np.empty(count, np.uint32)
    to = np.uint64(0)
    for row in range(first, end):
        for index in range(uint_in(state.starts, row), uint_in(state.ends, row)):
            items[to] = uint_in(state.pool, index)
            to += np.uint64(1)
    return offsets, items


@kernel
def _rows_for_python(address: int, first: int, end: int) -> tuple[Array, Array]:
    copy: tuple[Array, Array] = rows(address, first, end)
    return copy


# Changing. The functions that are not inlined take an address, which keeps `run` in registers.


@inlined
def move(run: Run, player: int, cell: int) -> None:
    """Move a player to an empty cell."""
    _move(run.places, player, cell)
    _follow_pool(run)


@inlined
def set_connection(run: Run, one: int, other: int, is_wanted: bool) -> bool:
    """Connect or disconnect two cells, and return whether that has changed anything."""
    has_changed = _set_connection(run.places, one, other, is_wanted)
    _follow_pool(run)
    return has_changed


@inlined
def clear_out_old_rows(run: Run) -> None:
    """Drop the old rows if they outweigh the rest. No method may be running, as it may hold one."""
    state = _state_at(run.places)
    if state.used > 3 * state.in_use + state.starts.size:
        _pack_rows(run.places)


@not_inlined
def _move(address: int, player: int, cell: int) -> None:
    state = _state_at(address)
    start = uint_in(state.starts, player)
    end = uint_in(state.ends, player)
    for index in range(start, end):
        _edit_row(address, uint_in(state.pool, index), player, False)
    set_uint(state.ends, player, start)
    state.in_use -= end - start
    set_uint(state.occupants, uint_in(state.sites, player), 0)

    for index in range(uint_in(state.starts, state.n + cell), uint_in(state.ends, state.n + cell)):
        other = uint_in(state.occupants, uint_in(state.pool, index)) - 1
        if other != _NOBODY:
            _edit_row(address, other, player, True)
            _edit_row(address, player, other, True)
    set_uint(state.occupants, cell, player + 1)
    set_uint(state.sites, player, cell)
    state.edits += 1


@not_inlined
def _set_connection(address: int, one: int, other: int, is_wanted: bool) -> bool:
    state = _state_at(address)
    if _is_in_row(state, state.n + one, other) == is_wanted:
        return False
    state.edits += 1
    set_uint(state.relinked, one, 1)
    set_uint(state.relinked, other, 1)
    _edit_row(address, state.n + one, other, is_wanted)
    if one != other:  # a cell can be connected to itself, but nobody is its own neighbour
        _edit_row(address, state.n + other, one, is_wanted)
        player = uint_in(state.occupants, one) - 1
        partner = uint_in(state.occupants, other) - 1
        if player != _NOBODY and partner != _NOBODY:
            _edit_row(address, player, partner, is_wanted)
            _edit_row(address, partner, player, is_wanted)
    return True


@not_inlined
def _edit_row(address: int, row: int, number: int, adds: bool) -> None:
    """Write a row anew at the end of the pool, with one number more or less."""
    state = _state_at(address)
    start = uint_in(state.starts, row)
    end = uint_in(state.ends, row)
    _make_room(state, end - start + 1)
    to = state.used
    set_uint(state.starts, row, to)
    for index in range(start, end):
        old = uint_in(state.pool, index)
        set_uint(state.pool, to, old)
        to += old != number
    if adds:
        position = to
        to += 1
        is_sorted = row < state.n
        while is_sorted and position > state.used and uint_in(state.pool, position - 1) > number:
            set_uint(state.pool, position, uint_in(state.pool, position - 1))
            position -= 1
        set_uint(state.pool, position, number)
    set_uint(state.ends, row, to)
    state.in_use += 1 if adds else -1
    state.used = to


@inlined
def _make_room(state: Any, count: int) -> None:
    """Enlarge the pool if so many more numbers would not fit."""
    if state.used + count > state.pool.size:
        size = 2 * (state.used + count)
        address = reallocate(state.pool.address, size * _UINT_BYTES) if size < _LARGEST_POOL else 0
        if not address:
            raise MemoryError("there is no memory for the players' links")
        state.pool.address = address
        state.pool.size = size


@register_jitable(_nrt=True)  # type: ignore[untyped-decorator]
def _pack_rows(address: int) -> None:
    """Move the present rows to the start of the pool."""
    state = _state_at(address)
    offsets, items = rows(address, np.int64(0), state.starts.size)
    for index in range(len(items)):
        set_uint(state.pool, index, items[index])
    for row in range(state.starts.size):
        set_uint(state.starts, row, offsets[row])
        set_uint(state.ends, row, offsets[row + 1])
    state.used = len(items)
