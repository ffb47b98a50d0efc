"""Keeps the turns that a sandbox has listed, with their chances in each population asked about.

A *state* is a `PlayerState`, known by its number in the sandbox. A *listing* is the chance of
every turn in one population, and is a row of `ListedTurns.chances`.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._outcomes.well_mixed import Turn, WellMixedSandbox


class StartAgainError(Exception):
    """Says that a turn led to a new state or read something new, so the equation was incomplete."""


class ListedTurns:
    """All the turns found so far that change some player's state, as arrays.

    It holds for the sandbox's states, and for what its turns depend on, as they were at first.

    Attributes:
        picks: For each turn, the actor's state and then those of the players met at random. Short
            rows are padded with the number of states, whose share counts as 1.
        change: For each turn and state, the net number of players who enter the state.
        others_moves: A row for each player other than the actor whom a turn changes: the turn,
            the state before, and the state after.
        chances: For each listing and turn, the turn's probability given its picks.
        most_work: The largest work that one listing has taken.
    """

    def __init__(self, sandbox: WellMixedSandbox) -> None:
        self._sandbox = sandbox
        self._made_for = self._what_the_sandbox_knows()
        self._turns: dict[Turn, int] = {}
        self._rows: dict[Hashable, int] = {}
        self._checked_presences: set[tuple[bool, ...]] = set()
        self.chances = np.zeros((16, 0))
        self.most_work = 0.0
        self._tabulate()

    @property
    def is_outdated(self) -> bool:
        """Whether the sandbox has since found a state, or something else that turns depend on."""
        return self._made_for != self._what_the_sandbox_knows()

    def row_of(self, counts: Sequence[float], sum_of_c: float | None = None) -> int:
        """Return the row of `chances` for a population, whose turns are listed if they are new.

        With `sum_of_c`, that is what the players see, and it alone tells populations apart.
        """
        key = tuple(counts) if sum_of_c is None else sum_of_c
        if key not in self._rows:
            self._rows[key] = self._add_row(self._list(counts, sum_of_c))
        return self._rows[key]

    def _list(self, counts: Sequence[float], sum_of_c: float | None) -> dict[Turn, float]:
        """Play every turn in the sandbox, and raise `StartAgainError` if that shows new things."""
        # Order matters where listed players tie, and which can tie depends on who is there.
        presence = tuple(count > 0 for count in counts)
        check_order = presence not in self._checked_presences
        self._checked_presences.add(presence)
        work_before = self._sandbox.work
        chances = self._sandbox.outcomes(counts, sum_of_c, check_order=check_order)
        if self.is_outdated:
            raise StartAgainError
        passes = 2 if check_order and self._sandbox.needs_counts else 1
        self.most_work = max(self.most_work, (self._sandbox.work - work_before) / passes)
        return chances

    def _add_row(self, chances: dict[Turn, float]) -> int:
        """Store a listing, making room for it and for any new turns, and return its row."""
        if chances.keys() - self._turns.keys():
            for turn in chances:
                self._turns.setdefault(turn, len(self._turns))
            self._tabulate()
        row = len(self._rows)
        rows, columns = self.chances.shape
        if row == rows or columns < len(self._turns):
            more_rows = rows if row == rows else 0
            self.chances = np.pad(self.chances, ((0, more_rows), (0, len(self._turns) - columns)))
        self.chances[row, [self._turns[turn] for turn in chances]] = list(chances.values())
        return row

    def _tabulate(self) -> None:
        """Make the arrays that describe the turns."""
        n_states = len(self._sandbox.states)
        most_picks = max((len(turn.picks) for turn in self._turns), default=1)
        self.picks: Array = np.full((len(self._turns), most_picks), n_states)
        self.change: Array = np.zeros((len(self._turns), n_states))
        others_moves = []
        for turn, number in self._turns.items():
            self.picks[number, : len(turn.picks)] = turn.picks
            for before, after in turn.changes:
                self.change[number, before] -= 1
                self.change[number, after] += 1
            others_moves += [(number, *move) for move in turn.changes[1:]]
        self.others_moves: Array = np.array(others_moves, int).reshape(-1, 3)

    def _what_the_sandbox_knows(self) -> tuple[object, ...]:
        sandbox = self._sandbox
        return len(sandbox.states), sandbox.reads_mean, sandbox.needs_counts, sandbox.glimpsed
