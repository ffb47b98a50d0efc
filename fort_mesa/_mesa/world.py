"""The objects behind one model: its roster, its space, its scheduler and its engine."""

import contextlib
import warnings
from collections.abc import Iterator
from numbers import Real
from typing import Any

from fort_mesa._basics.arrays import Array
from fort_mesa._basics.bulk import without_garbage_collection
from fort_mesa._definitions import player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._engine.compiler.program import NO_NUMBERS, RunContext
from fort_mesa._engine.engine import NEVER_STOP, Engine
from fort_mesa._engine.start import Starter
from fort_mesa._mesa import compat
from fort_mesa._mesa.roster import Roster, RosterEntry, entry_of
from fort_mesa._mesa.scheduler import Scheduler, Turns
from fort_mesa._mesa.space import Space


class World:
    def __init__(self, parameters: Parameters, model: Any) -> None:
        self.seed, model_random = model.seed, model.random
        self.parameters, self.roster = parameters, Roster(parameters)
        self.state = self.roster.state
        self._start = start = Starter(parameters).start(self.seed, model_random)
        model.rng = start.generator
        network = parameters.wiring
        self.space = (
            Space(network, start.neighbours, self.roster, model_random) if network else None
        )
        self.scheduler = Scheduler(self.roster, self.space, model_random)
        self.is_populated = False
        self.last_change: tuple[int, Array] | None = None  # its step, and the players' c then
        self._changes_seen = 0
        self._arriving: tuple[PayoffMatrix, float] | None = None
        self._is_newcomer = False  # whether the player being created comes after the first ones
        self.plain_player: Any = None
        self.steps_played = 0  # by `FortModel.step`, which a subclass may call at will
        self._review = -1  # of the roster's classes, for which the engine was made

    @property
    def moves_can_differ(self) -> bool:
        return self.roster.moves_can_differ or bool(self.space and self.space.has_changed)

    def populate(self, model: Any, plain_player: Any) -> None:
        """Create the first players."""
        self.plain_player = plain_player
        members = [(each.class_or(plain_player), each.payoff) for each in self.parameters.groups]
        with without_garbage_collection():
            for group, c in zip(self._start.group.tolist(), self._start.c.tolist(), strict=True):
                # Handed over on the side, so that a subclass's __init__ needs only `model`.
                cls, payoff = members[group]
                self._arriving = payoff, c
                player = cls(model)
                if self.space:
                    self.space.place(entry_of(player))
        del self._start
        self.is_populated = True
        self.roster.refresh()
        self._changes_seen = self.state.changes
        self._check_agent_parameters()

    def next_player(self, cls: Any) -> tuple[PayoffMatrix, float]:
        """The matrix and c of a player that is being created, unless it brings its own."""
        self._is_newcomer = self._arriving is None
        if (arriving := self._arriving) is not None:
            self._arriving = None
            return arriving
        if self.space:
            self.space.grid()  # while slots and sites still match
        parameters, model_random = self.parameters, self.scheduler.model_random
        c = player_class.fixed_start(cls)
        if c is None and parameters.version == "deterministic":
            c = float(model_random.random() < parameters.mean_start)
        elif c is None:
            c = (
                model_random.random()
                if parameters.initial_cooperation is None
                else parameters.mean_start
            )
        return parameters.groups[0].payoff if parameters.population else parameters.payoff, c

    def add(self, player: Any, payoff: PayoffMatrix, c: float) -> RosterEntry:
        entry = self.roster.add(player, payoff, c)
        if self.space and self._is_newcomer:
            self.space.note_arrival(entry)
        return entry

    def remove(self, player: Any) -> None:
        if self.space:
            self.space.note_departure(entry_of(player))
        self.roster.remove(entry_of(player))

    def step_compiled(self, model: Any) -> bool:
        """Play a step with the engine, and return whether that was possible."""
        if (engine := self.compiled_engine(model)) is None:
            return False
        self.play_compiled(engine, model, self._begin_step(model), compat.clock(model))
        return True

    def play_compiled(
        self, engine: Engine, model: Any, keys: Array, first_step: int, stop: Array = NEVER_STOP
    ) -> Array:
        """Play a step for each key, and return their records."""
        scheduler, state, last = self.scheduler, self.state, None
        links = scheduler.links()
        weights = (
            self.space.weights() if self.space and "link_weight" in engine.used else NO_NUMBERS
        )
        try:
            scene = RunContext(scheduler.model_random, weights, model, first_step)
            records = engine.play(state, state.arrays(), keys, links, scene, stop)
            scheduler.totals.add(last := records[-1])
        finally:
            state.note_step(last)
            self.roster.mirror.after_a_step()
        return records

    @contextlib.contextmanager
    def turns(self, model: Any) -> Iterator[Turns]:
        """The same step, for Python to play."""
        with self.scheduler.turns(self._begin_step(model)) as turns:
            yield turns
        self._changes_seen = self.state.changes  # these were the players' own doing

    def compiled_engine(self, model: Any) -> Engine | None:
        """The engine for the players as they are now, or None if they run in Python."""
        roster, mirror = self.roster, self.roster.mirror
        roster.refresh()
        if (
            self.parameters.engine == "python"
            or not self.state.n
            or self.scheduler.games is not None
        ):
            return None
        if method := roster.python_method() or self.state.own_matrix:
            self._refuse_or_warn(method)
            return None
        engine = mirror.engine
        if engine is None or self._review != roster.reviews or not mirror.catch_up(model):
            mirror.detach(roster.entries)
            instances = Instances(roster.players(), roster.own_names, model)
            engine = Engine(self.parameters, self.state, roster.rules(), instances)
            mirror.attach(engine, roster.entries)
            mirror.catch_up(model)
            roster.refresh()  # attaching may have touched the classes
            self._review = roster.reviews
        is_replaced = "random" in engine.used and model.random is not self.scheduler.model_random
        if is_replaced or engine.obstacle:
            self._refuse_or_warn(engine.obstacle or "a replaced model.random")
            return None
        return engine

    def warn_of_own_schedule(self, model: Any) -> None:
        """After a step of Mesa's, in which `FortModel.step` may not have run."""
        choice = self.parameters.engine
        if self.steps_played or choice == "python":
            return
        has_played = self.scheduler.totals.payoffs or self._changes_seen != self.state.changes
        if has_played and (choice == "compiled" or self.scheduler.has_compiled_classes()):
            warnings.warn(
                f"{type(model).__name__}.step() runs the players in Python, since only "
                "super().step() is compiled. Call that, or pass engine='python' to accept it.",
                stacklevel=4,
            )

    def note_outside_changes(self, step: int) -> None:
        """If the players have been changed since the last call, the theory starts from here."""
        if self._changes_seen != self.state.changes:
            self.roster.refresh()
            self.last_change = step, self.state.all_c().copy()
            self._changes_seen = self.state.changes

    def _begin_step(self, model: Any) -> Array:
        """Return the key to the step's draws, in an array."""
        if self.state.n < 2:
            raise ValueError(f"a step needs at least 2 players, not {self.state.n}")
        self.scheduler.totals.open(step := compat.clock(model))
        self.note_outside_changes(max(step - 1, 0))
        self.steps_played += 1
        key: Array = model.rng.bit_generator.random_raw(1)
        return key

    def _refuse_or_warn(self, reason: str) -> None:
        if self.parameters.engine == "compiled":
            raise ValueError(f"engine: 'compiled' cannot run {reason}. Use engine='auto'.")
        for each in self.state.classes:
            if each.__style__.compiled:
                warnings.warn(
                    f"{each.__name__} is a compiled class, but {reason} makes the whole model run "
                    "in Python. Compile that too, or pass engine='python' to accept it.",
                    stacklevel=5,
                )

    def _check_agent_parameters(self) -> None:
        for name, wanted in self.parameters.agent_parameters or ():
            players = (entry.player for entry in self.roster.entries)
            takers = {c for c in self.state.classes if player_class.given_values(c, [(name, 0.0)])}
            held = [getattr(each, name) for each in players if type(each) in takers]
            is_one_number = held and isinstance(held[0], Real) and held.count(held[0]) == len(held)
            if is_one_number and held[0] != wanted:
                warnings.warn(
                    f"agent_parameters: {name}={wanted:g} was replaced by {held[0]} in the "
                    "players' __init__",
                    stacklevel=4,
                )


def world_of(model: Any) -> World:
    world: World = model._world  # noqa: SLF001  (the one way in, for players, plots and studies)
    return world
