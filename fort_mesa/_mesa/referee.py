"""Runs steps and games through the players' own methods, with the draws the engine would use.

`_engine/compiler/runtime.py` is its compiled twin, and the two must give the same run.
"""

import contextlib
import random
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.neighbours import WELL_MIXED, Neighbours
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._engine import draws, tables
from fort_mesa._engine.engine import order_buffer
from fort_mesa._mesa import compat
from fort_mesa._mesa.books import Books
from fort_mesa._mesa.roster import Roster
from fort_mesa._mesa.seat import Seat, seat_of
from fort_mesa._mesa.space import Space

_Player = TypeVar("_Player")


class Side(NamedTuple):
    """One player's part in a game, with its c before and after."""

    player: Any
    slot: int
    matrix: PayoffMatrix
    move: bool
    payoff: float
    before: float
    after: float


Played = tuple[Side, Side]


class Referee:
    """Each dealt draw is used once. Code that asks for more gets them from `spare`."""

    def __init__(self, roster: Roster, space: Space | None, spare: random.Random) -> None:
        self.roster, self.spare, self._space = roster, spare, space
        self.variant, self._beta = roster.parameters.variant, roster.parameters.beta
        self.in_step = False
        self._redrawn = roster.parameters.mixing == "redrawn"
        self._dealt_pair: tuple[Seat, Seat] | None = None
        self._dealt_game: tuple[Seat, Seat, Sequence[float]] | None = None
        self._in_game = False
        self._mean_c, self._edits_counted = 0.0, -1
        self.books = Books()
        self.games: list[Played] | None = None  # while someone watches

    # A step

    @contextlib.contextmanager
    def one_step(self) -> Iterator[None]:
        state = self.roster.state
        state.note_step()
        self._mean_c, self._edits_counted = state.total() / state.n, state.edits
        self.in_step = True
        try:
            yield
        finally:
            self.in_step, self._dealt_pair, self._dealt_game = False, None, None
            state.note_step()

    @contextlib.contextmanager
    def watched(self) -> Iterator[list[Played]]:
        """Collect the games played. They are played in Python, which gives the same run."""
        self.games = []
        try:
            yield self.games
        finally:
            self.games = None

    def stages(self) -> Iterator[tuple[Any, str]]:
        """Every player's first stage, then every player's second, and so on."""
        state, seats = self.roster.state, self.roster.seats.copy()
        for k in range(max(len(each.__style__.stages) for each in state.classes)):
            for seat in seats:
                if seat.state is state and k < len(stages := seat.player.__style__.stages):
                    yield seat.player, stages[k]

    def random_activation(self, key: Array) -> Iterator[Any]:
        """The players whose turn it is, each with a partner and a game's draws dealt to it."""
        state, seats, n = self.roster.state, self.roster.seats.copy(), self.roster.state.n
        staged = {each for each in state.classes if each.__style__.stages}
        if len(staged) == len(state.classes) or n < 2:
            return
        order = order_buffer(self.roster.parameters, n)
        slots, uniforms = draws.deal(key[0], n, order, *self.links())
        for i, j, k, m, *game_draws in zip(*slots.T.tolist(), *uniforms.T.tolist(), strict=True):
            first = seats[i]
            if first.state is state and type(first.player) not in staged:  # it may have left
                self._dealt_pair = (first, seats[j]) if i != j else None
                self._dealt_game = seats[k], seats[m], game_draws
                yield first.player

    def links(self) -> Neighbours:
        return self._space.neighbours() if self._space else WELL_MIXED

    def mean_c(self) -> float:
        """During a game, both players count as they were before it."""
        state = self.roster.state
        if not self.in_step:
            return float(state.record().item(tables.MEAN_C))
        if self._edits_counted != state.edits and state.n:
            if self._has_compiled():
                self._mean_c = state.total() / state.n
            else:  # NumPy's mean differs in the last digit, and released seeds depend on it
                self._mean_c = float(state.all_c().copy().mean())
            self._edits_counted = -1 if self._in_game else state.edits
        return rule.clipped(self._mean_c)

    # What a player asks

    def neighbors(self, player: Any) -> Sequence[Any]:
        seat = self._present(player)
        if self._space:
            return [other.player for other in self._space.around(seat)]
        return _EveryoneElse(self.roster.seats, seat)

    def random_partner(self, player: _Player) -> _Player | None:
        seat, dealt, space = seat_of(player), self._dealt_pair, self._space
        if dealt and dealt[0] is seat:
            self._dealt_pair = None
            if dealt[1].state is seat.state and (not space or space.are_adjacent(*dealt)):
                return dealt[1].player  # type: ignore[no-any-return]
        if space:
            around = space.around(seat, in_mesas_order=not self._has_compiled())
            return self.spare.choice(around).player if around else None
        if self.roster.state.n < 2:
            raise ValueError(f"a game needs 2 players, and {self.roster.state.n} are left")
        partner: _Player = self.spare.choice(_EveryoneElse(self.roster.seats, seat))
        return partner

    def opponent(self, player: _Player) -> _Player | None:
        other = seat_of(player).opponent
        return None if other is None else other.player

    def total_payoff(self, player: Any) -> float:
        seat, payoffs = self._present(player), scale_of(player.payoff).payoffs
        state, c = seat.state, player.c
        if not self._space:
            return rule.expected_payoff(payoffs, c, state.n - 1.0, state.total() - c)
        total = 0.0
        for other in self._space.around(seat):
            total += rule.expected_payoff(payoffs, c, 1.0, state.c[other.slot])
        return total

    def play_neighbors(self, player: Any, self_play: bool) -> float:
        total, c = self.total_payoff(player), player.c
        if self_play:
            total += rule.expected_payoff(scale_of(player.payoff).payoffs, c, 1.0, c)
        self.books.open(compat.clock(player.model))
        self.books.earned += total
        self.books.payoffs += len(self.neighbors(player)) + bool(self_play)
        return total

    def move_draw(self, player: Any) -> float:
        seat = seat_of(player)
        dealt, seat.move_draw = seat.move_draw, None
        return self.spare.random() if dealt is None else dealt

    def update_draw(self, player: Any) -> float:
        seat = seat_of(player)
        dealt, seat.update_draw = seat.update_draw, None
        return self.spare.random() if dealt is None else dealt

    def noise(self, player: Any) -> float:
        return 0.5 if self._beta is None else self.update_draw(player)

    def rescaled(self, player: Any, aspiration: Any) -> tuple[rule.Game, float]:
        """The player's matrix and aspiration, with payoffs running from 0 to 1."""
        if type(aspiration) is not float or aspiration != aspiration:
            aspiration = _as_aspiration(player, aspiration)
        seat = seat_of(player)
        scale, c = scale_of(seat.held or player.payoff), seat.state.c[seat.slot]
        game = scale.noiseless if self._beta is None else scale.game(self._beta)
        payoffs, lowest, spread = scale.payoffs, scale.lowest, scale.spread
        return game, rule.rescaled_aspiration(aspiration, c, payoffs, lowest, spread, game)

    def apply_rule(self, player: Any, own_move: bool, other_move: bool) -> float:
        own_rule, c, draw = self.roster.rule_of(type(player)), player.c, self.update_draw(player)
        mean_c = player.model.cooperation if "mean_c" in own_rule.arguments else 0.0
        level, matrix = _as_aspiration(player, player.aspiration()), player.payoff
        offered = (*scale_of(matrix).payoffs, matrix.tolerance)
        situation = (c, own_move, other_move, level, draw, mean_c)
        return own_rule.run(*situation, offered, own_rule.values(player))

    # A game

    def play(self, player: Any, other: Any) -> None:
        if other is None and self._space:
            return
        first, second, state = seat_of(player), getattr(other, "_seat", None), self.roster.state
        if second is None or second is first or second.state is not state:
            shown = "the player itself" if other is player else checks.shown(other)
            raise ValueError(
                f"{type(player).__name__}.choose_partner() must return, and play() be given, "
                f"another player of this model, not {shown}"
            )
        if not self.in_step:  # the model does its own scheduling
            self.books.open(compat.clock(player.model))
        dealt, self._dealt_game = self._dealt_game, None
        lender_1, lender_2, game_draws = dealt or self._spare_game()
        if not self._redrawn:
            lender_1, lender_2 = first, second
        first.move_draw, second.move_draw, first.update_draw, second.update_draw = game_draws
        first.held = lender_1.state.matrix(lender_1.slot)
        second.held = lender_2.state.matrix(lender_2.slot)
        first.opponent, second.opponent, self._in_game = second, first, True
        try:
            before_1, before_2 = first.state.c[first.slot], state.c[second.slot]
            move_1, move_2 = player.choose_move(), other.choose_move()
            if type(move_1) is not bool or type(move_2) is not bool:
                move_1, move_2 = _as_move(player, move_1), _as_move(other, move_2)
            books, to_first = self.books, first.held.received(move_1, move_2)
            books.earned += to_first + second.held.received(move_2, move_1)
            books.payoffs += 2.0
            if self.roster.moves_can_differ:
                books.c_moves, books.moves = books.c_moves + move_1 + move_2, books.moves + 2
            matrix_1, matrix_2 = first.held, second.held
            _update_both(first, second, move_1, move_2)
            if self.games is not None:
                one = _side(first, matrix_1, move_1, move_2, before_1)
                self.games.append((one, _side(second, matrix_2, move_2, move_1, before_2)))
            gain_1 = first.state.c[first.slot] - before_1
            gain_2 = second.state.c[second.slot] - before_2
            if gain_1 or gain_2:
                weight = 1 / (state.n or 1)
                self._mean_c = self._mean_c + gain_2 * weight + gain_1 * weight
        finally:
            self._in_game = False
            first.opponent = first.held = first.move_draw = first.update_draw = None
            second.opponent = second.held = second.move_draw = second.update_draw = None

    def _spare_game(self) -> tuple[Seat, Seat, Sequence[float]]:
        lender_1, lender_2 = self.spare.choices(self.roster.seats, k=2)
        return lender_1, lender_2, [self.spare.random() for _ in range(4)]

    def _present(self, player: Any) -> Seat:
        if (seat := seat_of(player)).state is not self.roster.state:
            raise ValueError(f"player {player.unique_id} has been removed, and has no neighbours")
        return seat

    def _has_compiled(self) -> bool:
        return any(each.__style__.compiled for each in self.roster.state.classes)


class _EveryoneElse(Sequence[Any]):
    """All players but one, without a list of them."""

    def __init__(self, seats: list[Seat], without: Seat) -> None:
        self._seats, self._without = seats, without

    def __len__(self) -> int:
        return len(self._seats) - 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        k = range(len(self))[index]
        return self._seats[k + (k >= self._without.slot)].player

    def __iter__(self) -> Iterator[Any]:
        return (seat.player for seat in self._seats.copy() if seat is not self._without)


def _update_both(first: Seat, second: Seat, move_1: bool, move_2: bool) -> None:
    """Both update from the state before the game, so the first's changes are held back."""
    old_c, old_matrix = first.state.c[first.slot], first.held
    if first.player.update(move_1, move_2) is not None:
        raise _returned_c(first.player)
    new_c, first.held = first.state.c[first.slot], old_matrix
    if new_c != old_c:
        first.state.set_c(first.slot, old_c, in_game=True)
    try:
        if second.player.update(move_2, move_1) is not None:
            raise _returned_c(second.player)
    finally:
        if new_c != old_c:
            first.state.set_c(first.slot, new_c, in_game=True)


def _side(seat: Seat, matrix: PayoffMatrix, move: bool, other_move: bool, before: float) -> Side:
    payoff, after = matrix.received(move, other_move), seat.state.c[seat.slot]
    return Side(seat.player, seat.slot, matrix, move, payoff, before, after)


def _returned_c(player: Any) -> TypeError:
    return TypeError(
        f"{type(player).__name__}.update() must set self.c and return nothing. "
        "It is rule() that returns the new c."
    )


def _as_move(player: Any, move: object) -> bool:
    if isinstance(move, int | np.integer | np.bool_) and move in (0, 1):
        return bool(move)
    raise TypeError(
        f"{type(player).__name__}.choose_move() must return True (C) or False (D), "
        f"not {checks.shown(move)}"
    )


def _as_aspiration(player: Any, level: object) -> float:
    with checks.naming(f"{type(player).__name__}.aspiration()"):
        return checks.number(level)
