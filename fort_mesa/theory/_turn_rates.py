"""Derives the right-hand side of a class's mean-field equation from the class's own methods.

A *state* is a `PlayerState`, known by its number in the sandbox. The sandbox plays one turn in
every way that it can go. A turn happens at the rate

    its chance × the share of the actor's state × the share of each state met at random

and moves players between states. The sum over all turns is the rate of change of the shares.

Listing the turns is slow, so lists are kept. Where they depend on the mean c, they are made at
evenly spaced values of it, called *marks*, and interpolated linearly.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._outcomes.well_mixed import Turn, WellMixedSandbox

_MOST_PATHS = 200_000  # some seconds
_MARKS = 2048
_ALIKE_CHANCES = 0.05  # a larger difference between two marks may hide a threshold


class StartAgainError(Exception):
    """Says that a turn led to a new state or read something new, so the equation was incomplete."""


class _TurnTable(NamedTuple):
    """Holds the turns that change some player's state, as arrays.

    Attributes:
        picks: For each turn, the actor's state and then those of the players met at random. Short
            rows are padded with the number of states, whose share counts as 1.
        chance: For each turn, its probability given those picks.
        change: For each turn and state, the net number of players who enter the state.
        changes_to_others: A row for each player other than the actor whom a turn changes: the
            turn, the state before, and the state after.
    """

    picks: Array
    chance: Array
    change: Array
    changes_to_others: Array


class TurnRates:
    """Computes how fast the states' shares change among countless well-mixed players.

    The sandbox finds states as it plays, so `velocities` may raise `StartAgainError`.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.sandbox = WellMixedSandbox(parameters, is_infinite=True, most_paths=_MOST_PATHS)
        self._tables_by_mark: dict[int, _TurnTable] = {}
        self._n_states = 0  # for which those tables were made

    @property
    def c(self) -> Array:
        """The c of each state that has been found so far."""
        return np.array([state.c for state in self.sandbox.states])

    @property
    def is_slow(self) -> bool:
        """Whether turns depend on the counts of over two states, and so are listed every time."""
        return self.sandbox.needs_counts and self._n_states > 2

    def velocity(self, shares: Array) -> Array:
        """Return how fast each state's share changes if every actor is drawn from all players."""
        among_all, _ = self.velocities(shares, shares)
        return among_all

    def velocities(self, shares: Array, shares_yet_to_act: Array) -> tuple[Array, Array]:
        """Return how fast each state's share changes, among all and among those yet to act.

        Actors are drawn from those who are yet to act in this step. Their shares change only where
        a turn changes another player than the actor. The unit of time is the step.
        """
        shares = shares.clip(0)
        shares_yet_to_act = shares_yet_to_act.clip(0)
        n_states = len(shares)
        among_all = np.zeros(n_states)
        among_yet_to_act = np.zeros(n_states)
        padded_shares = np.append(shares / shares.sum(), 1)
        for weight, table in self._weighted_tables(padded_shares[:-1]):
            actor_share = shares_yet_to_act[table.picks[:, 0]]
            met_share = padded_shares[table.picks[:, 1:]].prod(axis=1)
            rate = weight * table.chance * actor_share * met_share
            among_all += rate @ table.change
            if len(table.changes_to_others):
                turn, before, after = table.changes_to_others.T
                moving = rate[turn] * shares_yet_to_act[before] / np.maximum(shares[before], 1e-300)
                arriving = np.bincount(after, moving, n_states)
                leaving = np.bincount(before, moving, n_states)
                among_yet_to_act += arriving - leaving
        return among_all, among_yet_to_act

    def _weighted_tables(self, shares: Array) -> Iterator[tuple[float, _TurnTable]]:
        """Yield the turns at these shares: one table, or two with weights that interpolate."""
        sandbox = self.sandbox
        c = self.c[: len(shares)]
        if self._n_states != len(shares):
            self._tables_by_mark = {}
            self._n_states = len(shares)

        # If the only states are C and D, the mean c gives their counts, and marks can be used.
        if sandbox.needs_counts and sorted(c) != [0, 1]:
            yield 1.0, self._list_turns(shares, mean_c=None)
            return
        if not sandbox.reads_mean and not sandbox.needs_counts:  # one table serves everywhere
            yield 1.0, self._table_at(0, 1, shares)
            return

        if sandbox.needs_counts:  # a mark is then a number of cooperators
            n_marks = sandbox.n
            stride = max(8 * n_marks // _MARKS, 1)
        else:
            n_marks = _MARKS
            stride = 1
        position = min(round(float(shares @ c), 14), 1) * n_marks
        low = int(position) // stride * stride
        high = min(low + stride, n_marks)
        while low < position and high - low > 1:  # bisection locates a threshold to one player
            low_table = self._table_at(low, n_marks, shares)
            high_table = self._table_at(high, n_marks, shares)
            if _are_alike(low_table, high_table):
                break
            middle = (low + high) // 2
            if position < middle:
                high = middle
            else:
                low = middle

        high_weight = (position - low) / max(high - low, 1)
        yield 1 - high_weight, self._table_at(low, n_marks, shares)
        if high_weight:
            yield high_weight, self._table_at(high, n_marks, shares)

    def _table_at(self, mark: int, n_marks: int, shares: Array) -> _TurnTable:
        """Return the turns where the mean c is `mark / n_marks`, listing them only once."""
        if mark not in self._tables_by_mark:
            mean_c = mark / n_marks
            if self.sandbox.needs_counts:  # C has the share `mean_c`, and D the rest
                shares = abs(1 - self.c[: len(shares)] - mean_c)
            self._tables_by_mark[mark] = self._list_turns(shares, mean_c)
        return self._tables_by_mark[mark]

    def _list_turns(self, shares: Array, mean_c: float | None) -> _TurnTable:
        """Play every turn in the sandbox. Without `mean_c`, players see the mean of `shares`."""
        sandbox = self.sandbox
        dependencies = (sandbox.reads_mean, sandbox.needs_counts)
        turns = sandbox.outcomes((shares * sandbox.n).tolist(), mean_c)
        has_new_states = len(sandbox.states) != len(shares)
        if has_new_states or dependencies != (sandbox.reads_mean, sandbox.needs_counts):
            self._tables_by_mark = {}
            raise StartAgainError
        return _as_table(turns, len(shares))


def _are_alike(one: _TurnTable, other: _TurnTable) -> bool:
    """Return whether two tables have the same turns at similar chances, and can be interpolated."""
    return (
        np.array_equal(one.picks, other.picks)
        and np.array_equal(one.change, other.change)
        and np.allclose(one.chance, other.chance, atol=_ALIKE_CHANCES)
    )


def _as_table(turns: dict[Turn, float], n_states: int) -> _TurnTable:
    """Return the sandbox's turns and their chances as arrays."""
    most_picks = max((len(turn.picks) for turn in turns), default=1)
    picks = np.full((len(turns), most_picks), n_states)
    change = np.zeros((len(turns), n_states))
    changes_to_others = []
    for row, turn in enumerate(turns):
        picks[row, : len(turn.picks)] = turn.picks
        for before, after in turn.changes:
            change[row, before] -= 1
            change[row, after] += 1
        for before, after in turn.changes[1:]:  # the first is the actor's
            changes_to_others.append((row, before, after))
    return _TurnTable(picks, np.array(list(turns.values())), change, np.array(changes_to_others))
