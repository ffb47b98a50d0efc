"""A player's place in its model."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._engine.state import State


class Seat:
    """Where a player's numbers are, and its part in the game being played."""

    __slots__ = ("held", "move_draw", "opponent", "player", "slot", "state", "update_draw")

    def __init__(self, player: Any, state: State, slot: int) -> None:
        self.player, self.state, self.slot = player, state, slot
        self.opponent: Seat | None = None
        self.held: PayoffMatrix | None = None  # the matrix that it plays this game with
        self.move_draw: float | None = None
        self.update_draw: float | None = None


seat_of: Callable[[Any], Seat] = attrgetter("_seat")  # the bookkeeping's one way in
