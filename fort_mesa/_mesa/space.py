"""Keeps a network's Mesa cells and the engine's neighbour arrays in step."""

import random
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
        self._changes = 0
        self._neighbours, self._counted_at = neighbours, (0, len(neighbours.offsets) - 1)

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
            cell.on_rewiring = self.note_change

    @property
    def has_cells(self) -> bool:
        return self._grid is not None

    @property
    def has_changed(self) -> bool:
        return self._changes > 0

    def grid(self) -> Any:
        if self._grid is None:
            self._grid = build_grid(self._network, self._sites, self._spare)
            self._cells = list(self._grid)
            for cell in self._cells:
                cell.on_rewiring = self.note_change
            for seat in self._roster.seats[: len(self._cells)]:
                self.place(seat)
        return self._grid

    def place(self, seat: Seat) -> None:
        """Put one of the first players on its site, if the cells exist yet."""
        if self._grid is not None and compat.cell_of(seat.player) is None:
            compat.place(seat.player, self._cells[seat.slot])

    def move(self, player: Any, cell: Any) -> None:
        compat.move(player, cell)
        self.note_change()

    def note_change(self) -> None:
        self._changes += 1

    def neighbours(self) -> Neighbours:
        if not self._is_counted():
            around = map(self._around, self._roster.seats)
            self._neighbours = Neighbours.from_lists([[o.slot for o in each] for each in around])
            self._counted_at = self._changes, self._roster.arrivals_and_departures
        return self._neighbours

    def around(self, seat: Seat, in_mesas_order: bool = False) -> list[Seat]:
        """The neighbours now, by default in the order that compiled code sees them in."""
        if in_mesas_order:
            return self._around(seat)
        if self._is_counted():
            return [self._roster.seats[slot] for slot in self._neighbours.of(seat.slot)]
        return sorted(self._around(seat), key=lambda other: other.slot)

    def are_adjacent(self, seat: Seat, other: Seat) -> bool:
        """For two who were adjacent when `neighbours` was last called."""
        return self._is_counted() or other.player.cell in self._cell_of(seat).connections.values()

    def _is_counted(self) -> bool:
        return self._counted_at == (self._changes, self._roster.arrivals_and_departures)

    def _around(self, seat: Seat) -> list[Seat]:
        cells = dict.fromkeys(self._cell_of(seat).connections.values())
        seats = (
            seat_of(other) for cell in cells for other in cell.agents if hasattr(other, "_seat")
        )
        return [other for other in seats if other.state is self._roster.state and other is not seat]

    def _cell_of(self, seat: Seat) -> Any:
        if seat.player.cell is None:
            raise ValueError(
                f"player {seat.player.unique_id} has no place in the network. "
                "Set its cell to one of model.grid's."
            )
        return seat.player.cell
