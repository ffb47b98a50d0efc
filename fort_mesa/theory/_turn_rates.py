"""Derives the right-hand side of a class's mean-field equation from the class's own methods.

A *state* is a `PlayerState`, known by its number in the sandbox. The sandbox plays one turn in
every way that it can go. A turn happens at the rate

    its chance × the share of the actor's state × the share of each state met at random

and moves players between states. The sum over all turns is the rate of change of the shares.
"""

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._outcomes.patience import check_time
from fort_mesa._outcomes.well_mixed import WellMixedSandbox
from fort_mesa.theory._chances import BySeveralCounts, Chances, chances_for
from fort_mesa.theory._listed_turns import ListedTurns, StartAgainError


class TurnRates:
    """Computes how fast the states' shares change among countless well-mixed players.

    The sandbox finds states as it plays, so any method may raise `StartAgainError`. The unit of
    time is the step.

    Attributes:
        turns: The turns that have been found.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.sandbox = WellMixedSandbox(parameters, is_infinite=True)
        self.turns = ListedTurns(self.sandbox)
        self._chances: Chances | None = None

    @property
    def c(self) -> Array:
        """The c of each state that has been found so far."""
        return np.array([state.c for state in self.sandbox.states])

    @property
    def needs_several_counts(self) -> bool:
        """Whether the chances depend on the population through more than one number."""
        return isinstance(self._chances, BySeveralCounts)

    @property
    def longest_move(self) -> float | None:
        """The most by which one step of a solver should change a share, if there is a limit."""
        return None if self._chances is None else self._chances.longest_move

    def check_along(self, path: Array) -> None:
        """Raise `StartAgainError` if the chances were too coarse for a solution's shares."""
        self._chances_near(path[0]).check_along(path)

    def velocity(self, shares: Array) -> Array:
        """Return how fast each state's share changes if every actor is drawn from all players."""
        return np.asarray(self.of_turns(shares, shares) @ self.turns.change)

    def velocities(self, shares: Array, shares_yet_to_act: Array) -> tuple[Array, Array]:
        """Return how fast each state's share changes, among all and among those yet to act."""
        rates = self.of_turns(shares, shares_yet_to_act)
        return rates @ self.turns.change, self.change_of_waiting(rates, shares, shares_yet_to_act)

    def of_turns(self, shares: Array, actors_shares: Array) -> Array:
        """Return the rate of each turn, if the actors are drawn from `actors_shares`.

        Both may have a row for each of many runs. The chances are then only approximate.
        """
        check_time()
        shares = np.maximum(shares, 0)
        shares = shares / shares.sum(axis=-1, keepdims=True)
        if shares.ndim == 1:
            chances = self._chances_near(shares).at(shares)
        else:
            chances = self._chances_near(shares[0]).roughly_at(shares)
        picks = self.turns.picks
        rates = chances * np.maximum(actors_shares, 0).take(picks[:, 0], axis=-1)
        if picks.shape[1] > 1:
            padded = np.concatenate([shares, np.ones((*shares.shape[:-1], 1))], axis=-1)
            rates *= padded.take(picks[:, 1:], axis=-1).prod(axis=-1)
        return np.asarray(rates)

    def change_of_waiting(self, rates: Array, shares: Array, shares_yet_to_act: Array) -> Array:
        """Return how fast the shares change among those who are yet to act in this step.

        They change only where a turn changes another player than the actor.
        """
        if not len(self.turns.others_moves):
            return np.zeros(shares.shape)
        turn, before, after = self.turns.others_moves.T
        is_waiting = np.maximum(shares_yet_to_act, 0) / np.maximum(shares, 1e-300)
        moving = rates[..., turn] * is_waiting[..., before].clip(max=1e6)
        one_player_in = np.eye(shares.shape[-1])
        return np.asarray(moving @ (one_player_in[after] - one_player_in[before]))

    def _chances_near(self, shares: Array) -> Chances:
        """Return the chances, which are set up afresh if the sandbox has found something new."""
        if len(shares) != len(self.sandbox.states):
            raise StartAgainError
        if self._chances is None or self.turns.is_outdated:
            self._chances = None
            self.turns = ListedTurns(self.sandbox)
            self._chances = chances_for(self.sandbox, self.turns, shares)
        return self._chances
