"""The agent: Fort and Viola's player, whose methods subclasses override.

The same methods run in Python and, translated from this source, as machine code. They leave the
bookkeeping to `games`, which finds partners, hands out random numbers and counts payoffs.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fort_mesa._mesa import games
from fort_mesa._mesa.array_backed import ArrayBackedAgent, assignable_property

if TYPE_CHECKING:
    from fort_mesa.model import FortModel

__all__ = ["Player"]


class Player(ArrayBackedAgent):
    """A memoryless player with its own payoff matrix and probability of cooperating.

    Moves are bools, and True is C. For another behaviour, override :meth:`step`,
    :meth:`choose_partner`, :meth:`choose_move`, :meth:`aspiration`, :meth:`did_badly` or
    :meth:`update`. With ``class Mine(Player, compiled=True)`` those methods are compiled, and
    with ``stages=("look", "adopt")`` everyone runs each of these methods in turn, instead of a
    step. See :doc:`/how-to/own-rule`.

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

    def step(self) -> None:
        """Find a partner and play one game."""
        games.play(self, self.choose_partner())

    def choose_partner(self) -> "Player | None":
        """Return a random neighbour, or None to sit out on a network."""
        return games.random_partner(self)

    def choose_move(self) -> bool:
        """Return True (C) with probability c."""
        move_draw = games.draw_for_move(self)  # uniform on (0, 1)
        return move_draw < self.c

    def aspiration(self) -> float:
        """Return the payoff below which the player did badly.

        That is what it would earn against itself (epsilon), but at least the mean of its four
        payoffs (mu).
        """
        return max(self.payoff.epsilon(self.c), self.payoff.mu)

    def did_badly(self, own_move: bool, other_move: bool) -> bool:
        """Return whether the payoff for these moves is below the aspiration. A tie is not.

        With ``beta`` it is so by chance, with probability
        1 / (1 + exp(beta × (payoff − aspiration))).
        """
        noise_draw = games.draw_for_noise(self)  # uniform on (0, 1); it matters only with beta
        return games.falls_short(self, own_move, other_move, self.aspiration(), noise_draw)

    def update(self, own_move: bool, other_move: bool) -> None:
        """Change ``self.c`` after a game.

        In the deterministic version, a player that did badly switches. In the stochastic one,
        c moves away from every outcome that falls short of the aspiration, by the chance of
        that outcome against an opponent who plays C with probability q:
        Δc = − c q w_R − c (1 − q) w_S + (1 − c) q w_T + (1 − c)(1 − q) w_P.
        Here w_X is 1 if the payoff X is below the aspiration, and 0 otherwise. By default q is
        inferred from the payoff received, and c moves only if that payoff fell short. With
        ``opponent="known"``, q is the partner's c, and c moves after every game.

        In a class that has a ``rule`` function, that function gives the next c instead.
        """
        if self.rule is not None:
            self.c = games.apply_rule(self, own_move, other_move)
        elif games.is_deterministic(self):
            # This is self.did_badly(...), or its override. It ignores a mere flag of that name.
            if games.call_method(self, "did_badly", own_move, other_move):
                self.c = 1 - self.c
        else:
            noise_draw = games.draw_for_noise(self)
            self.c = games.c_plus_delta(self, own_move, other_move, self.aspiration(), noise_draw)

    def play(self, other: "Player | None") -> None:
        """Play one game: both choose a move, then both update from the state before it."""
        games.play(self, other)

    def total_payoff(self) -> float:
        """Return the expected payoff against each neighbour, at everyone's present c, summed."""
        return games.total_payoff(self)

    def play_neighbors(self, self_play: bool = False) -> float:
        """Count the :meth:`total_payoff` in the model's mean payoff, and return it.

        Nobody updates.

        Args:
            self_play: Whether to add to that total a game against itself.
        """
        # This is self.total_payoff(), or its override. It ignores a mere counter of that name.
        total: float = games.call_method(self, "total_payoff")
        return games.count_round(self, total, self_play)

    def link_weight(self, other: "Player") -> float:
        """Return the weight of the link to another player: 1.0 unless the network gives one."""
        return games.link_weight(self, other)

    @assignable_property  # a property, unless a subclass sets self.neighbors itself
    def neighbors(self) -> "Sequence[Player]":
        """The players that it can meet: everyone else, unless there is a network."""
        return games.neighbors(self)

    @property
    def partner(self) -> "Player | None":
        """The opponent in the game being played, or None between games."""
        return games.opponent(self)
