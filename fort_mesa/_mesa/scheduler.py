"""Deals a step's turns and draws in Python, as the engine would, and keeps the totals."""

import contextlib
import math
import random
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.neighbours import WELL_MIXED, Neighbours
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._engine import draws, tables
from fort_mesa._engine.engine import order_buffer
from fort_mesa._mesa import compat
from fort_mesa._mesa.roster import Roster, RosterEntry
from fort_mesa._mesa.space import Space

Turns = Iterator[tuple[Any, str]]  # a player, and the name of the method that it is to run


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


class StepTotals:
    """What was played in the latest step."""

    def __init__(self) -> None:
        self.step = 0
        self.earned = self.payoffs = self.c_moves = self.moves = 0.0

    def open(self, step: int) -> None:
        """Forget earlier steps."""
        if step != self.step:
            self.step = step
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


class Scheduler:
    """Each dealt draw is used once. Code that asks for more gets them from `model_random`."""

    def __init__(self, roster: Roster, space: Space | None, model_random: random.Random) -> None:
        self.roster, self.model_random, self.space = roster, model_random, space
        self.variant, self.beta = roster.parameters.variant, roster.parameters.beta
        self.is_networked, self.in_step = space is not None, False
        self.totals = StepTotals()
        self.games: list[Played] | None = None  # while someone watches
        self._dealt_pair: tuple[RosterEntry, RosterEntry] | None = None
        self._dealt_game: tuple[RosterEntry, RosterEntry, Sequence[float]] | None = None
        self._redrawn = roster.parameters.mixing == "redrawn"
        self._in_game = False
        self._mean_c, self._edits_counted = 0.0, -1

    @contextlib.contextmanager
    def turns(self, key: Array) -> Iterator[Turns]:
        """One step: each stage for everyone who has one, then the turns of the others."""
        state = self.roster.state
        state.note_step()
        self._mean_c, self._edits_counted = state.total() / state.n, state.edits
        self.in_step = True
        try:
            yield chain(self._stages(), self._dealt_turns(key))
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

    def links(self) -> Neighbours:
        return self.space.neighbours() if self.space else WELL_MIXED

    def mean_c(self) -> float:
        """During a game, both players count as they were before it."""
        state = self.roster.state
        if not self.in_step:
            return float(state.record().item(tables.MEAN_C))
        if self._edits_counted != state.edits and state.n:
            if self.has_compiled_classes():
                self._mean_c = state.total() / state.n
            else:  # NumPy's mean differs in the last digit, and released seeds depend on it
                self._mean_c = float(state.all_c().copy().mean())
            self._edits_counted = -1 if self._in_game else state.edits
        return rule.clipped(self._mean_c)

    def open_totals(self, player: Any) -> None:
        self.totals.open(compat.clock(player.model))

    def cell_of(self, player: Any) -> Any:
        if self.space:
            self.space.grid()
        return compat.cell_of(player)

    def neighbors(self, entry: RosterEntry) -> Sequence[Any]:
        if self.space:
            return [other.player for other in self.space.around(entry)]
        return _EveryoneElse(self.roster.entries, entry)

    def random_partner(self, entry: RosterEntry) -> Any:
        dealt, space, entries = self._dealt_pair, self.space, self.roster.entries
        if dealt and dealt[0] is entry:
            self._dealt_pair = None
            if dealt[1].state is entry.state and (not space or space.are_adjacent(*dealt)):
                return dealt[1].player
        if space:
            around = space.around(entry, in_mesas_order=not self.has_compiled_classes())
            return self.model_random.choice(around).player if around else None
        if len(entries) < 2:
            raise ValueError(f"a game needs 2 players, and {len(entries)} are left")
        return self.model_random.choice(_EveryoneElse(entries, entry))

    def total_payoff(self, entry: RosterEntry, payoffs: rule.Payoffs) -> float:
        state, c = entry.state, entry.state.c[entry.slot]
        if not self.space:
            return rule.expected_payoff(payoffs, c, state.n - 1.0, state.total() - c)
        total = 0.0
        for other in self.space.around(entry):
            total += rule.expected_payoff(payoffs, c, 1.0, state.c[other.slot])
        return total

    def link_weight(self, entry: RosterEntry, other: RosterEntry) -> float:
        return self.space.weight(entry, other) if self.space else 1.0

    def begin_game(
        self, first: RosterEntry, second: RosterEntry
    ) -> tuple[PayoffMatrix, PayoffMatrix]:
        """Give both their draws, and the matrices that they play with."""
        dealt, self._dealt_game = self._dealt_game, None
        lender_1, lender_2, game_draws = dealt or self._spare_game()
        if not self._redrawn:
            lender_1, lender_2 = first, second
        first.move_draw, second.move_draw, first.update_draw, second.update_draw = game_draws
        first.held = lender_1.state.matrix(lender_1.slot)
        second.held = lender_2.state.matrix(lender_2.slot)
        first.opponent, second.opponent, self._in_game = second, first, True
        return first.held, second.held

    def note_gains(self, of_first: float, of_second: float) -> None:
        weight = 1 / (self.roster.state.n or 1)
        self._mean_c = self._mean_c + of_second * weight + of_first * weight

    def end_game(self, first: RosterEntry, second: RosterEntry) -> None:
        self._in_game = False
        first.opponent = first.held = first.move_draw = first.update_draw = None
        second.opponent = second.held = second.move_draw = second.update_draw = None

    def has_compiled_classes(self) -> bool:
        return any(each.__style__.compiled for each in self.roster.state.classes)

    def _stages(self) -> Turns:
        state, entries = self.roster.state, self.roster.entries.copy()
        for k in range(max(len(each.__style__.stages) for each in state.classes)):
            for entry in entries:
                if entry.state is state and k < len(stages := entry.player.__style__.stages):
                    yield entry.player, stages[k]

    def _dealt_turns(self, key: Array) -> Turns:
        """The players whose turn it is, each with a partner and a game's draws dealt to it."""
        state, entries, n = self.roster.state, self.roster.entries.copy(), self.roster.state.n
        staged = {each for each in state.classes if each.__style__.stages}
        if len(staged) == len(state.classes) or n < 2:
            return
        order = order_buffer(self.roster.parameters, n)
        slots, uniforms = draws.deal(key[0], n, order, *self.links())
        for i, j, k, m, *game_draws in zip(*slots.T.tolist(), *uniforms.T.tolist(), strict=True):
            first = entries[i]
            if first.state is state and type(first.player) not in staged:  # it may have left
                self._dealt_pair = (first, entries[j]) if i != j else None
                self._dealt_game = entries[k], entries[m], game_draws
                yield first.player, "step"

    def _spare_game(self) -> tuple[RosterEntry, RosterEntry, Sequence[float]]:
        lender_1, lender_2 = self.model_random.choices(self.roster.entries, k=2)
        return lender_1, lender_2, [self.model_random.random() for _ in range(4)]


class _EveryoneElse(Sequence[Any]):
    """All players but one, without a list of them."""

    def __init__(self, entries: list[RosterEntry], without: RosterEntry) -> None:
        self._seats, self._without = entries, without

    def __len__(self) -> int:
        return len(self._seats) - 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        k = range(len(self))[index]
        return self._seats[k + (k >= self._without.slot)].player

    def __iter__(self) -> Iterator[Any]:
        return (entry.player for entry in self._seats.copy() if entry is not self._without)


scheduler_of: Callable[[Any], Scheduler] = attrgetter("_game_scheduler")
