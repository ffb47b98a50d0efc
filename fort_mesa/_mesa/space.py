"""Keeps a network's Mesa cells and the engine's neighbour arrays in step."""

import random
from collections.abc import Hashable, Iterable
from typing import Any

from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import Network
from fort_mesa._mesa import compat
from fort_mesa._mesa.cells import build_grid
from fort_mesa._mesa.roster import Roster
from fort_mesa._mesa.seat import Seat, seat_of


class Space:
    """The cells are built on first use. Until then player k is on site k."""

    def __init__(
        self, network: Network, neighbours: Neighbours, roster: Roster, spare: random.Random
    ) -> None:
        self._network, self._sites = network, neighbours
        self._roster, self._spare = roster, spare
        self._grid: Any = None
        self._cells: list[Any] = []
        self.has_changed = False
        self._neighbours = neighbours
        self._outdated: dict[Seat, None] = {}  # whose lists in it no longer hold
        self._perhaps_leading_to: dict[Hashable, set[Hashable]] = {}

    def __getstate__(self) -> dict[str, Any]:
        # Mesa 3.3 connects a copied lattice afresh, which would undo any rewiring.
        cells = list(self._grid or ())
        wiring = [{key: to.coordinate for key, to in cell.connections.items()} for cell in cells]
        return vars(self) | {"wiring": wiring}

    def __setstate__(self, state: dict[str, Any]) -> None:
        wiring = state.pop("wiring")
        vars(self).update(state)
        for cell, links in zip(self._grid or (), wiring, strict=True):
            cell.connections = {key: self._grid[to] for key, to in links.items()}
        for cell in self._cells:
            cell.on_rewiring = self.note_rewiring

    @property
    def has_cells(self) -> bool:
        return self._grid is not None

    def grid(self) -> Any:
        if self._grid is None:
            self._grid = build_grid(self._network, self._sites, self._spare)
            self._cells = list(self._grid)
            for cell in self._cells:
                cell.on_rewiring = self.note_rewiring
            for seat in self._roster.seats[: len(self._cells)]:
                self.place(seat)
        return self._grid

    def place(self, seat: Seat) -> None:
        """Put one of the first players on its site, if the cells exist yet."""
        if self._grid is not None and compat.cell_of(seat.player) is None:
            compat.place(seat.player, self._cells[seat.slot])

    def move(self, player: Any, cell: Any) -> None:
        self._note_cell(player.cell)
        compat.move(player, cell)
        self._note_cell(cell)
        self._outdated[seat_of(player)] = None
        self.has_changed = True

    def note_arrival(self, seat: Seat) -> None:
        self._outdated[seat] = None

    def note_departure(self, seat: Seat) -> None:
        """Before it happens. The last player will take over the slot."""
        self.grid()  # while slots and sites still match
        for each in (seat, self._roster.seats[-1]):
            self._note_cell(compat.cell_of(each.player))
            self._outdated[each] = None

    def note_rewiring(self, cell: Any, other: Any) -> None:
        # A connection can run one way, so each may now lead to the other without a way back.
        self._perhaps_leading_to.setdefault(other.coordinate, set()).add(cell.coordinate)
        self._perhaps_leading_to.setdefault(cell.coordinate, set()).add(other.coordinate)
        self._outdated.update(dict.fromkeys(_seats_in([cell])))
        self.has_changed = True

    def neighbours(self) -> Neighbours:
        """Only the lists of players near a change are made again."""
        if self._outdated:
            state = self._roster.state
            present = [seat for seat in self._outdated if seat.state is state]
            changed = {seat.slot: [other.slot for other in self._around(seat)] for seat in present}
            self._neighbours, self._outdated = self._neighbours.patched(changed, state.n), {}
        return self._neighbours

    def around(self, seat: Seat, in_mesas_order: bool = False) -> list[Seat]:
        """The neighbours now, by default in the order that compiled code sees them in."""
        if in_mesas_order:
            return self._around(seat)
        if not self._outdated:
            return [self._roster.seats[slot] for slot in self._neighbours.of(seat.slot)]
        return sorted(self._around(seat), key=lambda other: other.slot)

    def are_adjacent(self, seat: Seat, other: Seat) -> bool:
        """For two who were adjacent when `neighbours` was last called."""
        return not self._outdated or other.player.cell in self._cell_of(seat).connections.values()

    def _note_cell(self, cell: Any) -> None:
        """Its players have changed, and so have the neighbours of those around it."""
        if cell is not None:
            others = self._perhaps_leading_to.get(cell.coordinate, ())
            found = (compat.cell_at(self._grid, coordinate) for coordinate in others)
            near = [*cell.connections.values(), *filter(None, found)]
            self._outdated.update(dict.fromkeys(_seats_in(near)))

    def _around(self, seat: Seat) -> list[Seat]:
        seats = _seats_in(dict.fromkeys(self._cell_of(seat).connections.values()))
        return [other for other in seats if other.state is self._roster.state and other is not seat]

    def _cell_of(self, seat: Seat) -> Any:
        if seat.player.cell is None:
            raise ValueError(
                f"player {seat.player.unique_id} has no place in the network. "
                "Set its cell to one of model.grid's."
            )
        return seat.player.cell


def _seats_in(cells: Iterable[Any]) -> list[Seat]:
    return [seat_of(each) for cell in cells for each in cell.agents if hasattr(each, "_seat")]
