"""What was played in the latest step."""

import math

from fort_mesa._basics.arrays import Array
from fort_mesa._engine import tables


class Books:
    def __init__(self) -> None:
        self._step = 0
        self.earned = self.payoffs = self.c_moves = self.moves = 0.0

    def open(self, step: int) -> None:
        """Forget earlier steps."""
        if step != self._step:
            self._step = step
            self.earned = self.payoffs = self.c_moves = self.moves = 0.0

    def add(self, record: Array) -> None:
        earned, payoffs, c_moves, moves = record[: tables.MEAN_C].tolist()
        self.earned += earned
        self.payoffs += payoffs
        self.c_moves += c_moves
        self.moves += moves

    def mean_payoff(self) -> float:
        return self.earned / self.payoffs if self.payoffs else math.nan

    def share_of_c_moves(self) -> float:
        return self.c_moves / self.moves if self.moves else math.nan
