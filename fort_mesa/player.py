"""The agent."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fort_mesa._definitions.player_class import built_in
from fort_mesa._definitions.rule import (
    DETERMINISTIC,
    KNOWN,
    NO_CAUSE,
    change_in_c,
    clipped,
    did_badly,
    inferred_opponent,
    outcome,
)
from fort_mesa._mesa.seated import SeatedAgent, replaceable

if TYPE_CHECKING:
    from fort_mesa.model import FortModel

__all__ = ["Player"]


class Player(SeatedAgent):
    """A memoryless player with its own payoff matrix and probability of cooperating.

    Moves are bools, and True is C. For another behaviour, override :meth:`step`,
    :meth:`choose_partner`, :meth:`choose_move`, :meth:`aspiration` or :meth:`update`. With
    ``class Mine(Player, compiled=True)`` those methods are compiled, and with
    ``stages=("look", "adopt")`` everyone runs each of these methods in turn, instead of a step.
    See :doc:`/how-to/own-rule`.

    Args:
        model: The model to join. A player can join at any time.
        payoff: Its matrix. By default the model's.
        c: Its starting c. By default drawn as for the model's first players.

    Attributes:
        c: The probability of playing C. Setting it takes effect at once.
        payoff: The player's matrix, which can be set to any form of a game. During a game
            with ``mixing="redrawn"`` it is the matrix drawn for that game.
        cell: Its cell in ``model.grid``, or None without a network. Set it to move.
        initial_c: Set it in a subclass to start all its players at that c.
        rule: Set it in a subclass to a function that returns the next c.
    """

    model: "FortModel"

    @built_in
    def step(self) -> None:
        """Find a partner and play one game."""
        partner = self.choose_partner()
        Player.play(self, partner)  # not self.play: a subclass may use the name for anything

    @built_in
    def choose_partner(self) -> "Player | None":
        """Return a random neighbour, or None to sit out on a network."""
        return self._referee.random_partner(self)

    @built_in
    def choose_move(self) -> bool:
        """Return True (C) with probability c."""
        return self._referee.move_draw(self) < self.c

    @built_in
    def aspiration(self) -> float:
        """Return the payoff below which the player did badly."""
        return max(self.payoff.epsilon(self.c), self.payoff.mu)

    @built_in
    def update(self, own_move: bool, other_move: bool) -> None:
        """Compare a game's payoff with the aspiration, and change ``self.c`` if it fell short."""
        referee, c = self._referee, self.c
        if self.rule is not None:
            self.c = referee.apply_rule(self, own_move, other_move)
            return

        luck = referee.noise(self)
        game, aspiration = referee.rescaled(self, self.aspiration())
        result = outcome(own_move, other_move)
        disappointed = did_badly(game[result], aspiration, game, luck)

        if referee.variant == DETERMINISTIC:
            if disappointed:
                self.c = 1 - c
        elif referee.variant == KNOWN:
            other = referee.opponent(self)
            q = float(other_move) if other is None else other.c
            self.c = clipped(c + change_in_c(c, q, aspiration, game, NO_CAUSE))
        elif disappointed:
            q = inferred_opponent(c, game[result], other_move, game)
            self.c = clipped(c + change_in_c(c, q, aspiration, game, result))

    @built_in
    def play(self, other: "Player | None") -> None:
        """Play one game: both choose a move, then both update from the state before it."""
        self._referee.play(self, other)

    @built_in
    def total_payoff(self) -> float:
        """Return the expected payoff against each neighbour, at everyone's present c, summed."""
        return self._referee.total_payoff(self)

    @built_in
    def play_neighbors(self, self_play: bool = False) -> float:
        """Return :meth:`total_payoff`, and count it in the model's mean payoff. Nobody updates.

        Args:
            self_play: Whether to add a game against itself.
        """
        return self._referee.play_neighbors(self, self_play)

    @replaceable
    @built_in
    def neighbors(self) -> "Sequence[Player]":
        """The players that it can meet: everyone else, unless there is a network."""
        return self._referee.neighbors(self)

    @property
    @built_in
    def partner(self) -> "Player | None":
        """The opponent in the game being played, or None between games."""
        return self._referee.opponent(self)
