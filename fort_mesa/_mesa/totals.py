"""What was played: the totals of a step, and single games for those who watch them."""

import math
from typing import TYPE_CHECKING, NamedTuple

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._engine import tables

if TYPE_CHECKING:
    from fort_mesa.player import Player


class GameSide(NamedTuple):
    """One player's part in a game that has been played, with its c before and after."""

    player: "Player"
    slot: int
    matrix: PayoffMatrix
    move: bool
    payoff: float
    before: float
    after: float


PlayedGame = tuple[GameSide, GameSide]


class StepTotals:
    """The sums of the payoffs and moves in the latest step.

    Attributes:
        step: The step that they belong to.
        payoff_sum: The sum of all payoffs received.
        payoff_count: How many payoffs that sum has, which is two for each game.
        c_moves: The number of moves that were C.
        moves: The number of all moves. It is 0 where they were not counted.
    """

    def __init__(self) -> None:
        self._reset(step=0)

    def begin(self, step: int) -> None:
        """Start again from zero, unless the totals already belong to this step."""
        if step != self.step:
            self._reset(step)

    def add(self, record: Array) -> None:
        """Add the totals from the engine's record of a step."""
        payoff_sum, payoff_count, c_moves, moves = record[: tables.MEAN_C].tolist()
        self.payoff_sum += payoff_sum
        self.payoff_count += payoff_count
        self.c_moves += c_moves
        self.moves += moves

    def mean_payoff(self) -> float:
        return self.payoff_sum / self.payoff_count if self.payoff_count else math.nan

    def share_of_c_moves(self) -> float:
        return self.c_moves / self.moves if self.moves else math.nan

    def _reset(self, step: int) -> None:
        self.step = step
        self.payoff_sum = 0.0
        self.payoff_count = 0.0
        self.c_moves = 0.0
        self.moves = 0.0
