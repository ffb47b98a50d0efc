"""Hands out a step's turns, partners and random numbers in Python, exactly as the engine does.

The engine derives all of a turn's draws from the step's key (see `_engine/draws.py`). For a seed
to give the same run here, those draws are "dealt": computed ahead, and kept ready for the player
whose turn it is. Each is used once. Code that asks for more, as by playing a second game in its
turn, gets them from `model.random`.
"""

import contextlib
import random
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from mesa.discrete_space import Cell

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import imitation, rule
from fort_mesa._definitions.neighbours import WELL_MIXED, Neighbours
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine import draws, tables
from fort_mesa._engine.engine import order_buffer
from fort_mesa._mesa import compat
from fort_mesa._mesa.cells import HALF_BUILT
from fort_mesa._mesa.roster import Roster, RosterEntry
from fort_mesa._mesa.space import Space
from fort_mesa._mesa.totals import PlayedGame, StepTotals

if TYPE_CHECKING:
    from fort_mesa.player import Player

Turns = Iterator[tuple["Player", str]]  # a player, and the name of the method that it is to run

# The two players whose matrices are borrowed if mixing is "redrawn", and four uniform numbers:
# for the two moves, and for the two updates.
_GameDraws = tuple[RosterEntry, RosterEntry, Sequence[float]]
_NEVER = -1  # as a count of edits, which no real count equals


class Scheduler:
    """Gives the players their turns, and answers their questions about each other.

    Attributes:
        in_step: Whether `FortModel.step` is giving out turns. A model with its own schedule
            plays games outside it.
        first_mean_c: The mean c of the start, while the first players are being created. It is
            None once all are there.
        totals: The payoffs and moves of the latest step.
        kept_total: What `games.keep_total` was last given.
        watched_games: The games played inside `watching_games`, and otherwise None.
    """

    def __init__(self, roster: Roster, space: Space | None, model_random: random.Random) -> None:
        self.roster = roster
        self.space = space
        self.model_random = model_random
        self.variant = roster.parameters.variant
        self.beta = roster.parameters.beta
        self.is_networked = space is not None
        self.in_step = False
        self.first_mean_c: float | None = None
        self.totals = StepTotals()
        self.kept_total: tuple[RosterEntry | None, float] = None, 0.0
        self.watched_games: list[PlayedGame] | None = None
        self._dealt_pair: tuple[RosterEntry, RosterEntry] | None = None  # actor and partner
        self._dealt_game: _GameDraws | None = None
        self._redraws_matrices = roster.parameters.mixing == "redrawn"
        self._in_game = False
        self._running_mean_c = 0.0
        self._edits_in_running_mean = _NEVER

    @contextlib.contextmanager
    def turns(self, key: Array) -> Iterator[Turns]:
        """Provide one step's turns: each stage for all who have one, then everyone else's step."""
        arrays = self.roster.arrays
        arrays.note_step()
        self._running_mean_c = arrays.sum_of_c() / arrays.n
        self._edits_in_running_mean = arrays.c_edit_count
        self.in_step = True
        try:
            yield chain(self._staged_turns(), self._dealt_turns(key))
        finally:
            self.in_step = False
            self._dealt_pair = None
            self._dealt_game = None
            arrays.note_step()

    @contextlib.contextmanager
    def watching_games(self) -> Iterator[list[PlayedGame]]:
        """Collect the games played meanwhile. They run in Python, which gives the same run."""
        self.watched_games = []
        try:
            yield self.watched_games
        finally:
            self.watched_games = None

    def links(self) -> Neighbours:
        """Return who can meet whom now, in the form that the engine takes."""
        return self.space.neighbours() if self.space else WELL_MIXED

    def mean_c(self) -> float:
        """Return the players' mean c. During a game, both count as they were before it."""
        arrays = self.roster.arrays
        if not self.in_step:
            if self.first_mean_c is not None:
                return self.first_mean_c
            return float(arrays.record().item(tables.MEAN_C))
        # Games keep the running mean up to date, and any other change of a c outdates it.
        if self._edits_in_running_mean != arrays.c_edit_count and arrays.n:
            if self.has_compiled_classes():
                self._running_mean_c = arrays.sum_of_c() / arrays.n
            else:  # NumPy's mean differs in the last digit, and released seeds depend on it
                self._running_mean_c = float(arrays.all_c().copy().mean())
            self._edits_in_running_mean = _NEVER if self._in_game else arrays.c_edit_count
        return rule.clipped(self._running_mean_c)

    def require_everyone(self) -> None:
        """Raise if the first players are still being created, so that some are missing."""
        if self.first_mean_c is not None:
            raise ValueError(HALF_BUILT)

    def begin_totals(self, player: "Player") -> None:
        """Make sure that the totals are those of the step that the player's model is in."""
        self.totals.begin(compat.clock(player.model))

    def cell_of(self, player: "Player") -> Cell | None:
        """Return the player's cell, after building the grid if nobody has looked at it yet."""
        if self.space:
            self.space.grid()
        return compat.cell_of(player)

    def neighbors(self, entry: RosterEntry) -> Sequence["Player"]:
        """Return the players that this one can meet: everyone else, unless there is a network."""
        if self.space:
            self.require_everyone()
            return [other.player for other in self.space.around(entry)]
        return _EveryoneElse(self, entry)

    def random_partner(self, entry: RosterEntry) -> "Player | None":
        """Return the partner dealt to this player, or else a random neighbour, if it has any."""
        space = self.space
        if self._dealt_pair and self._dealt_pair[0] is entry:
            _, partner = self._dealt_pair
            self._dealt_pair = None
            is_present = partner.arrays is entry.arrays
            if is_present and (not space or space.are_still_adjacent(entry, partner)):
                return partner.player
        self.require_everyone()
        if space:
            # Released seeds of classes that are not compiled depend on Mesa's order.
            neighbours = space.around(entry, in_mesas_order=not self.has_compiled_classes())
            return self.model_random.choice(neighbours).player if neighbours else None
        entries = self.roster.entries
        if len(entries) < 2:
            raise ValueError(f"a game needs 2 players, and {len(entries)} are left")
        everyone_else: Sequence[Player] = _EveryoneElse(self, entry)
        return self.model_random.choice(everyone_else)

    def total_payoff(self, entry: RosterEntry, payoffs: rule.Payoffs) -> float:
        """Return the sum of the player's expected payoffs against each of its neighbours."""
        self.require_everyone()
        arrays = entry.arrays
        c = arrays.c[entry.slot]
        if not self.space:
            return rule.expected_payoff(payoffs, c, arrays.n - 1.0, arrays.sum_of_c() - c)
        total = 0.0
        for other in self.space.around(entry):
            total += rule.expected_payoff(payoffs, c, 1.0, arrays.c[other.slot])
        return total

    def link_weight(self, entry: RosterEntry, other: RosterEntry) -> float:
        return self.space.weight(entry, other) if self.space else 1.0

    def begin_game(
        self, first: RosterEntry, second: RosterEntry
    ) -> tuple[PayoffMatrix, PayoffMatrix]:
        """Give two players each other and their draws, and return the matrices they play with."""
        lender_1, lender_2, uniforms = self._dealt_game or self._draw_extra_game()
        self._dealt_game = None
        if not self._redraws_matrices:
            lender_1, lender_2 = first, second
        first.move_draw, second.move_draw, first.update_draw, second.update_draw = uniforms
        first.game_matrix = lender_1.arrays.matrix(lender_1.slot)
        second.game_matrix = lender_2.arrays.matrix(lender_2.slot)
        first.opponent = second
        second.opponent = first
        self._in_game = True
        return first.game_matrix, second.game_matrix

    def update_running_mean(self, first_change: float, second_change: float) -> None:
        """Move the running mean of c by the changes that a game made to its two players' c."""
        weight = 1 / (self.roster.arrays.n or 1)
        self._running_mean_c = self._running_mean_c + second_change * weight + first_change * weight

    def end_game(self, first: RosterEntry, second: RosterEntry) -> None:
        """Take from both players what `begin_game` gave them."""
        self._in_game = False
        first.opponent = first.game_matrix = first.move_draw = first.update_draw = None
        second.opponent = second.game_matrix = second.move_draw = second.update_draw = None

    def has_compiled_classes(self) -> bool:
        return any(each.__options__.compiled for each in self.roster.arrays.classes)

    def _stages_of(self, player_class: type[PlayerBase]) -> tuple[str, ...]:
        return imitation.stages_of(player_class, self.roster.parameters.agent_parameters)

    def _staged_turns(self) -> Turns:
        """Yield everyone's first stage in the order of the slots, then the second, and so on."""
        arrays = self.roster.arrays
        entries = self.roster.entries.copy()
        stages_of: Any = cache(self._stages_of)  # mypy doubts that classes can be hashed
        most_stages = max(len(stages_of(each)) for each in arrays.classes)
        for number in range(most_stages):
            for entry in entries:
                stages = stages_of(type(entry.player))
                is_present = entry.arrays is arrays
                if is_present and number < len(stages):
                    yield entry.player, stages[number]

    def _dealt_turns(self, key: Array) -> Turns:
        """Yield the turns of the players without stages, dealing a partner and draws for each."""
        arrays = self.roster.arrays
        entries = self.roster.entries.copy()
        staged_classes = {each for each in arrays.classes if self._stages_of(each)}
        if len(staged_classes) == len(arrays.classes) or arrays.n < 2:
            return
        order = order_buffer(self.roster.parameters, arrays.n)
        slots, uniforms = draws.deal_step(key[0], arrays.n, order, *self.links())
        turns = zip(*slots.T.tolist(), zip(*uniforms.T.tolist(), strict=True), strict=True)
        for actor_slot, partner_slot, lender_1, lender_2, game_uniforms in turns:
            actor = entries[actor_slot]
            has_left = actor.arrays is not arrays
            if has_left or type(actor.player) in staged_classes:
                continue
            is_isolated = partner_slot == actor_slot
            self._dealt_pair = None if is_isolated else (actor, entries[partner_slot])
            self._dealt_game = entries[lender_1], entries[lender_2], game_uniforms
            yield actor.player, "step"

    def _draw_extra_game(self) -> _GameDraws:
        """Draw from `model.random` what a game needs when nothing has been dealt for it."""
        lender_1, lender_2 = self.model_random.choices(self.roster.entries, k=2)
        return lender_1, lender_2, [self.model_random.random() for _ in range(4)]


class _EveryoneElse(Sequence["Player"]):
    """All players but one, as a sequence that takes no time to make.

    It always shows those who are there now, so an `__init__` may keep it, though not read it.
    """

    def __init__(self, scheduler: Scheduler, excluded: RosterEntry) -> None:
        self._scheduler = scheduler
        self._entries = scheduler.roster.entries
        self._excluded = excluded

    def __len__(self) -> int:
        self._scheduler.require_everyone()
        return len(self._entries) - 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        position = range(len(self))[index]  # which handles negative and impossible indices
        slot = position + (position >= self._excluded.slot)
        return self._entries[slot].player

    def __iter__(self) -> Iterator["Player"]:
        self._scheduler.require_everyone()
        return (entry.player for entry in self._entries.copy() if entry is not self._excluded)


# Returns a player's scheduler. It is called several times a game, and attrgetter is the quickest.
scheduler_of: Callable[[object], Scheduler] = attrgetter("_game_scheduler")
