"""Plays games through the players' own methods, with the draws the engine would use."""

import random
from typing import TYPE_CHECKING, Any

import numpy as np

from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._engine import draws, kernels
from fort_mesa._engine.engine import order_buffer
from fort_mesa._mesa.roster import Roster
from fort_mesa._reading import checks

if TYPE_CHECKING:
    from fort_mesa.player import Player

MOVE, UPDATE = 0, 2  # where a game's draws for each purpose start


class Referee:
    """Each dealt draw is used once. Code that asks for more gets them from `spare`."""

    def __init__(self, roster: Roster, spare: random.Random) -> None:
        self._roster, self._spare = roster, spare
        self._redrawn = roster.parameters.mixing == "redrawn"
        self._dealt_pair: tuple[Player, Player] | None = None
        self._dealt_game: tuple[Player, Player, list[float]] | None = None
        self._first: Player | None = None
        self._second: Player | None = None
        self._draws: list[float] = []
        self.in_step = False
        self._mean_c = 0.0  # kept up game by game during a step
        self.earned, self.games = 0.0, 0

    def play_step(self, key: np.uint64, neighbours: Neighbours) -> None:
        roster = self._roster
        players, n = roster.players.copy(), len(roster.players)
        seats, uniforms = draws.deal(key, n, order_buffer(roster.parameters, n), *neighbours)
        self._mean_c = roster.count().item(kernels.MEAN_C)
        self.in_step, roster.edited = True, False
        # Calling only the methods that someone overrides is much of this path's speed.
        hooks = roster.hooks
        as_dealt = hooks.isdisjoint(("step", "choose_partner"))
        try:
            for i, j, k, m, game_draws in zip(*seats.T.tolist(), uniforms.tolist(), strict=True):
                first, second = players[i], players[j]
                if as_dealt and not roster.stale and roster.hooks is hooks:  # nothing has changed
                    if i != j:
                        self._play(first, second, players[k], players[m], game_draws)
                elif first._roster is roster:  # unless an earlier game removed it
                    self._dealt_pair = (first, second) if i != j else None
                    self._dealt_game = players[k], players[m], game_draws
                    first.step()
        finally:
            self._dealt_pair = self._dealt_game = None
            self.in_step = False

    def mean_c(self) -> float:
        """The players' mean c in the middle of a step."""
        roster = self._roster
        if roster.edited and roster.players:
            self._mean_c = float(roster.present_c().mean())
            roster.edited = self._first is not None  # this game's changes are partly counted
        return min(max(self._mean_c, 0.0), 1.0)

    def play_game(self, first: "Player", second: Any) -> None:
        roster, spare = self._roster, self._spare
        if second is first or getattr(second, "_roster", None) is not roster:
            raise ValueError(
                f"{type(first).__name__}.choose_partner() must return another player of this "
                f"model, not {'the player itself' if second is first else checks.shown(second)}"
            )
        dealt, self._dealt_game = self._dealt_game, None
        if dealt is None:
            lenders = spare.choices(roster.players, k=2)
            dealt = lenders[0], lenders[1], [spare.random() for _ in range(4)]
        self._play(first, second, *dealt)

    def dealt_partner(self, player: "Player") -> "Player | None":
        pair = self._dealt_pair
        if pair is None or pair[0] is not player:
            return None
        self._dealt_pair = None
        return pair[1] if pair[1]._roster is self._roster else None

    def opponent(self, player: "Player") -> "Player | None":
        if player is self._first:
            return self._second
        return self._first if player is self._second else None

    def draw(self, player: "Player", purpose: int) -> float:
        if player is self._first or player is self._second:
            seat = purpose + (player is self._second)
            if dealt := self._draws[seat]:
                self._draws[seat] = 0.0
                return dealt
        return self._spare.random()

    def _play(
        self,
        first: "Player",
        second: "Player",
        lender_1: "Player",
        lender_2: "Player",
        game_draws: list[float],
    ) -> None:
        roster = self._roster
        self._first, self._second, self._draws = first, second, game_draws
        try:
            if self._redrawn:
                first._hold(lender_1._own_payoff)
                second._hold(lender_2._own_payoff)
            before_1 = old_1 = first._roster.c[first._slot]
            before_2 = second._roster.c[second._slot]
            if roster.stale or "choose_move" in roster.hooks:
                move_1, move_2 = _move_of(first), _move_of(second)
                old_1 = first.c
            else:
                move_1, move_2 = game_draws[MOVE] < before_1, game_draws[MOVE + 1] < before_2
            old_payoff = first.payoff
            self.earned += (
                old_payoff._by_moves[move_1][move_2] + second.payoff._by_moves[move_2][move_1]
            )
            self.games += 1

            # Both update from the state before the game, so the first's changes are held back.
            if first.update(move_1, move_2) is not None:
                raise _returned_c(first)
            new_1, new_payoff = first._roster.c[first._slot], first.payoff
            first._roster.c[first._slot] = old_1
            if new_payoff is not old_payoff:
                first._hold(old_payoff)
            try:
                if second.update(move_2, move_1) is not None:
                    raise _returned_c(second)
            finally:
                if new_1 != old_1:
                    first._roster.c[first._slot] = new_1
                if new_payoff is not old_payoff:
                    first._hold(first._own_payoff)
            if self.in_step:
                weight = 1 / (len(roster.players) or 1)
                gain_1 = first._roster.c[first._slot] - before_1
                gain_2 = second._roster.c[second._slot] - before_2
                self._mean_c = self._mean_c + gain_2 * weight + gain_1 * weight
        finally:
            self._first = self._second = None
            if self._redrawn:
                first._hold(first._own_payoff)
                second._hold(second._own_payoff)


def _returned_c(player: "Player") -> TypeError:
    return TypeError(
        f"{type(player).__name__}.update() must set self.c and return nothing. "
        "It is rule() that returns the new c."
    )


def _move_of(player: "Player") -> bool:
    move = player.choose_move()
    if type(move) is bool or (isinstance(move, int | np.integer | np.bool_) and move in (0, 1)):
        return bool(move)
    raise TypeError(
        f"{type(player).__name__}.choose_move() must return True (C) or False (D), "
        f"not {checks.shown(move)}"
    )
