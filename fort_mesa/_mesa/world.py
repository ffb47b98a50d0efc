"""The objects behind one model: its roster, its space, its scheduler and its engine."""

import contextlib
import warnings
from collections.abc import Iterator
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

import mesa
import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._basics.bulk import without_garbage_collection
from fort_mesa._definitions import init_arguments, player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._engine.compiler.program import IN_ORDER_OF_SLOTS, NO_NUMBERS, RunContext
from fort_mesa._engine.engine import NEVER_STOP, Engine
from fort_mesa._engine.start import Starter
from fort_mesa._mesa import compat
from fort_mesa._mesa.cells import HALF_BUILT
from fort_mesa._mesa.roster import Roster, RosterEntry, entry_of
from fort_mesa._mesa.scheduler import Scheduler, Turns
from fort_mesa._mesa.space import Space

if TYPE_CHECKING:
    from fort_mesa.model import FortModel
    from fort_mesa.player import Player


class OutsideChange(NamedTuple):
    """A change to the players that their own turns did not make, and everyone's c after it."""

    step: int
    c: Array


class World:
    """Creates a model's players, and has each step played by the engine or else in Python.

    Attributes:
        arrays: The players' c and matrices, which the roster owns.
        space: Who is whose neighbour, or None without a network.
        default_class: `Player`, which this layer cannot import.
        is_populated: Whether all the first players have been created.
        last_change: The latest change from outside, from which the theory starts again.
        steps_played: How often `FortModel.step` has run. A subclass may call it at will, so this
            can differ from Mesa's clock.
        unused_parameters: The `agent_parameters` that the players' `__init__` overwrote unread.
    """

    default_class: type["Player"]

    def __init__(self, parameters: Parameters, model: "FortModel") -> None:
        self.seed = model.seed
        self.parameters = parameters
        self.roster = Roster(parameters)
        self.arrays = self.roster.arrays
        self._start = Starter(parameters).start(self.seed, model.random)
        model.rng = self._start.generator
        self.space = None
        if parameters.explicit_network:
            self.space = Space(parameters.explicit_network, self._start, self.roster, model.random)
        self.scheduler = Scheduler(self.roster, self.space, model.random)
        self.is_populated = False
        self.last_change: OutsideChange | None = None
        self.steps_played = 0
        self.unused_parameters: list[str] = []
        self._changes_accounted_for = 0
        self._next_payoff_and_c: tuple[PayoffMatrix, float] | None = None
        self._is_adding_latecomer = False  # a player who comes after the first ones
        self._class_review_of_engine = -1

    @property
    def moves_can_differ(self) -> bool:
        """Whether the share of C among the moves played can differ from the mean c."""
        return self.roster.moves_can_differ or bool(self.space and self.space.has_changed)

    def create_players(self, model: "FortModel", default_class: type["Player"]) -> None:
        """Create the first players, with the groups and the c that were drawn for the start."""
        self.default_class = default_class
        groups = self.parameters.groups
        classes: list[type] = [group.class_or(default_class) for group in groups]
        self.scheduler.first_mean_c = float(self._start.c.mean())
        with without_garbage_collection():
            for group, c in zip(self._start.group.tolist(), self._start.c.tolist(), strict=True):
                # Handed over on the side, so that a subclass's __init__ needs only `model`.
                self._next_payoff_and_c = groups[group].payoff, c
                player = classes[group](model)
                if self.space:
                    self.space.place(entry_of(player))
        del self._start
        self.scheduler.first_mean_c = None
        self.is_populated = True
        self.roster.refresh()
        self._changes_accounted_for = self.arrays.outside_change_count
        self._check_agent_parameters()

    def refuse_if_half_built(self) -> None:
        """Raise if the first players are still being created, so that some are missing."""
        if not self.is_populated:
            raise ValueError(HALF_BUILT)

    def defaults_for_new_player(self, cls: type[PlayerBase]) -> tuple[PayoffMatrix, float]:
        """Return the matrix and c that the player being created gets, unless it brings its own."""
        prepared = self._next_payoff_and_c
        self._next_payoff_and_c = None
        self._is_adding_latecomer = prepared is None
        if prepared is not None:
            return prepared
        if self.space:
            self.space.grid()  # while slots and sites still match
        parameters = self.parameters
        payoff = parameters.groups[0].payoff if parameters.population else parameters.payoff
        return payoff, self._draw_c_of_latecomer(cls)

    def add(self, player: mesa.Agent, payoff: PayoffMatrix, c: float) -> RosterEntry:
        """Enter the player being created in the roster, and return its entry."""
        entry = self.roster.add(player, payoff, c)
        if self.space and self._is_adding_latecomer:
            self.space.note_arrival(entry)
        return entry

    def remove(self, player: mesa.Agent) -> None:
        """Take a player out of the roster and out of its neighbours' lists."""
        entry = entry_of(player)
        if self.space:
            self.space.prepare_for_departure(entry)
        self.roster.remove(entry)

    def try_compiled_step(self, model: "FortModel") -> bool:
        """Play a step with the engine if that is possible, and return whether it was."""
        engine = self.compiled_engine(model)
        if engine is None:
            return False
        keys = self._begin_step(model)
        self.play_compiled(engine, model, keys, compat.clock(model))
        return True

    def play_compiled(
        self,
        engine: Engine,
        model: "FortModel",
        keys: Array,
        first_step: int,
        stop: Array = NEVER_STOP,
    ) -> Array:
        """Have the engine play a step for each key, and return the steps' records."""
        arrays = self.arrays
        links = self.scheduler.links()
        weights = NO_NUMBERS
        if self.space and "link_weight" in engine.features_used:
            weights = self.space.weights()
        context = RunContext(self.scheduler.model_random, weights, model, first_step)
        if "agents" in engine.features_used:
            context = context._replace(agents=self._order_of_agents(model))
        last_record = None
        try:
            if self.space and "cell" in engine.features_used:
                with self.space.following_program() as places:
                    context = context._replace(places=places)
                    records = engine.play(arrays, arrays.arrays(), keys, links, context, stop)
            else:
                records = engine.play(arrays, arrays.arrays(), keys, links, context, stop)
            last_record = records[-1]
            self.scheduler.totals.add(last_record)
        finally:
            arrays.note_step(last_record)
            self.roster.mirror.refresh_shared_lists()
        return records

    @contextlib.contextmanager
    def turns(self, model: "FortModel") -> Iterator[Turns]:
        """Provide the turns of a step that is to be played in Python."""
        with self.scheduler.turns(self._begin_step(model)) as turns:
            yield turns
        self._changes_accounted_for = (
            self.arrays.outside_change_count
        )  # these were the players' own doing

    def compiled_engine(self, model: "FortModel") -> Engine | None:
        """Return an engine for the players as they are now, or None if they must run in Python.

        The last engine is kept for as long as it suits them.
        """
        roster = self.roster
        roster.refresh()
        is_watched = self.scheduler.watched_games is not None
        if self.parameters.engine == "python" or not self.arrays.n or is_watched:
            return None
        python_method = roster.python_method() or self.arrays.own_matrix
        if python_method:
            self._report_fallback_to_python(python_method)
            return None

        engine = roster.mirror.engine
        classes_changed = self._class_review_of_engine != roster.class_reviews
        if engine is None or classes_changed or not roster.mirror.load_released(model):
            engine = self._new_engine(model)
        obstacle = engine.obstacle or self._obstacle_in_model(engine.features_used, model)
        if obstacle:
            self._report_fallback_to_python(obstacle)
            return None
        return engine

    def _obstacle_in_model(self, features: set[str], model: "FortModel") -> str:
        """Name what a program with these features cannot follow in the model now, or return ""."""
        if "random" in features and model.random is not self.scheduler.model_random:
            return "a replaced model.random"
        if features & {"agents", "cell"} and len(model.agents) != self.arrays.n:
            return "an agent that is no player"
        places = self.space.places() if self.space and "cell" in features else None
        return places if isinstance(places, str) else ""

    def _order_of_agents(self, model: "FortModel") -> Array:
        """Return the slots in the order of `model.agents`, which deaths and shuffles change."""
        agents = list(model.agents)
        if agents == self.roster.players():
            return IN_ORDER_OF_SLOTS
        return np.array([entry_of(agent).slot for agent in agents], np.uint32)

    def warn_of_own_schedule(self, model: "FortModel") -> None:
        """Warn if compiled players have played in Python, since `FortModel.step` never ran."""
        choice = self.parameters.engine
        if self.steps_played or choice == "python":
            return
        has_changes = self._changes_accounted_for != self.arrays.outside_change_count
        has_played = self.scheduler.totals.payoff_count or has_changes
        if has_played and (choice == "compiled" or self.scheduler.has_compiled_classes()):
            warnings.warn(
                f"{type(model).__name__}.step() runs the players in Python, since only "
                "super().step() is compiled. Call that, or pass engine='python' to accept it.",
                stacklevel=4,
            )

    def note_outside_changes(self, step: int) -> None:
        """Set `last_change` to this step, if Python code has changed the players between steps."""
        if self._changes_accounted_for != self.arrays.outside_change_count:
            self.roster.refresh()
            self.last_change = OutsideChange(step, self.arrays.all_c().copy())
            self._changes_accounted_for = self.arrays.outside_change_count

    def _draw_c_of_latecomer(self, cls: type[PlayerBase]) -> float:
        """Return a starting c from the distribution that the first players had."""
        parameters = self.parameters
        model_random = self.scheduler.model_random
        fixed = player_class.fixed_start(cls)
        if fixed is not None:
            return fixed
        if parameters.version == "deterministic":
            return float(model_random.random() < parameters.mean_start)
        if parameters.initial_cooperation is None:
            return model_random.random()
        return parameters.mean_start

    def _new_engine(self, model: "FortModel") -> Engine:
        """Build an engine for the present classes, and copy the players' attributes into it."""
        roster = self.roster
        roster.mirror.detach(roster.entries)
        instances = Instances(
            roster.players(), roster.assigned_names, model, self.parameters.explicit_network
        )
        engine = Engine(self.parameters, self.arrays, roster.rules(), instances)
        roster.mirror.attach(engine, roster.entries)
        roster.mirror.load_released(model)
        roster.refresh()  # attaching may have given the classes a __getattribute__
        self._class_review_of_engine = roster.class_reviews
        return engine

    def _begin_step(self, model: "FortModel") -> Array:
        """Do what precedes any step, and return the key to its draws, in an array of one."""
        if self.arrays.n < 2:
            raise ValueError(f"a step needs at least 2 players, not {self.arrays.n}")
        step = compat.clock(model)
        self.scheduler.totals.begin(step)
        self.note_outside_changes(max(step - 1, 0))
        self.steps_played += 1
        key: Array = model.rng.bit_generator.random_raw(1)
        return key

    def _report_fallback_to_python(self, reason: str) -> None:
        """Raise if the user insists on the engine, and warn if a compiled class loses its speed."""
        if self.parameters.engine == "compiled":
            raise ValueError(f"engine: 'compiled' cannot run {reason}. Use engine='auto'.")
        for cls in self.arrays.classes:
            if cls.__options__.compiled:
                warnings.warn(
                    f"{cls.__name__} is a compiled class, but {reason} makes the whole model run "
                    "in Python. Compile that too, or pass engine='python' to accept it.",
                    stacklevel=5,
                )

    def _check_agent_parameters(self) -> None:
        """Point out each value in `agent_parameters` that no player has after its `__init__`.

        If no `__init__` even reads it, it is added to `unused_parameters`. If one does, it may
        have served, as the mean of each player's own value does.
        """
        for name, given in self.parameters.agent_parameters or ():
            classes = [
                cls for cls in self.arrays.classes if player_class.given_values(cls, [(name, 0.0)])
            ]
            if any(name in init_arguments.arguments_of(cls) for cls in classes):
                continue
            players = [player for player in self.roster.players() if type(player) in classes]
            values = [getattr(player, name) for player in players]
            if not values or not all(isinstance(value, Real) for value in values):
                continue
            if given in values:
                continue
            is_read = any(player_class.is_read_by_init(cls, name) for cls in classes)
            if not is_read:
                self.unused_parameters.append(name)
            if not is_read or len(set(values)) == 1:
                warnings.warn(
                    f"agent_parameters: {name}={given:g} was replaced by {values[0]} in the "
                    f"players' __init__. Make {name} an argument of that __init__.",
                    stacklevel=4,
                )


def world_of(model: mesa.Model) -> World:
    """Return the world behind a model. It is how players, plots and studies reach inside one."""
    world: World = model._world  # noqa: SLF001
    return world
