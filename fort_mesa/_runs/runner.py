"""Plays runs of one setting, without Mesa agents wherever that gives the same result.

The functions at the top tell callers beforehand whether a run needs agents, and what it costs.

Runs without agents are cut up in three ways. A *batch* is the runs that the engine plays in one
call: one, or several side by side in vector lanes. A *stretch* is the steps of one such call; a
long run has several, so that it can report its progress. A *bundle* is several batches of short
runs, whose records are handled together to save time in Python.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.bulk import without_garbage_collection
from fort_mesa._basics.progress import Advance, ignore_progress
from fort_mesa._definitions import limits, player_class
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.network import weights_of
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import group_label
from fort_mesa._engine import tables
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._engine.compiler.program import RunContext
from fort_mesa._engine.engine import NEVER_STOP, Engine
from fort_mesa._engine.lanes import FEWEST_LANES
from fort_mesa._engine.places import Places
from fort_mesa._engine.player_arrays import PlayerArrays
from fort_mesa._engine.start import Start, Starter
from fort_mesa._mesa.cell_view import first_places
from fort_mesa._mesa.snapshots import Scene
from fort_mesa._runs.album import Camera
from fort_mesa._runs.frozen import FrozenStates
from fort_mesa._runs.model_runs import run_models
from fort_mesa._runs.recipe import Recipe
from fort_mesa._runs.series import RunSeries
from fort_mesa.player import Player

# What things cost, as the number of compiled games that take as long.
_GAMES_IN_A_TASK = 10_000_000  # a fraction of a second
_GAMES_TO_START_A_RUN = 20_000
_GAMES_TO_BUILD_AN_AGENT = 1_000
_GAMES_TO_STEP_A_MODEL = 5_000
_GAMES_TO_PLAY_ONE_IN_PYTHON = 200

_GAMES_IN_A_STRETCH = 200_000_000
# The fewest are enough to hide a kernel's start, and the most keep the records small.
_STEPS_IN_A_STRETCH = 25, 10_000

# Takes the number of the first step and a count of steps, plays those for one batch, and returns
# their records as runs × steps × columns.
_PlaySteps = Callable[[int, int], Array]


def needs_agents(recipe: Recipe) -> bool:
    """Return whether the recipe has Python code that only a real model with agents can run."""
    parameters = recipe.parameters
    classes = {group.class_or(Player) for group in parameters.groups}
    return (
        not recipe.is_plain
        or parameters.engine == "python"
        or bool(parameters.overridden_matrix_method)
        or any(map(player_class.needs_agents, classes))
    )


def check_size(recipe: Recipe) -> None:
    """Raise if the recipe needs Mesa agents, and more of them than their limit allows."""
    n = recipe.parameters.n_agents
    if n > limits.MESA_AGENTS.most and needs_agents(recipe):
        advice = "Python methods, reporters and a model_class need them."
        with checks.prefix_errors("n_agents"):
            limits.MESA_AGENTS._replace(advice=advice).check(n)


def tasks_per_run(recipe: Recipe, steps: int) -> float:
    """Return roughly how long one run takes, in tasks: a worker's fraction of a second of work."""
    parameters = recipe.parameters
    games = parameters.n_agents * steps
    if needs_agents(recipe):
        has_python_hooks = any(map(player_class.python_hooks, parameters.classes))
        if parameters.engine == "python" or has_python_hooks:
            games *= _GAMES_TO_PLAY_ONE_IN_PYTHON
        games += parameters.n_agents * _GAMES_TO_BUILD_AN_AGENT
        games += steps * _GAMES_TO_STEP_A_MODEL
    return (games + _GAMES_TO_START_A_RUN) / _GAMES_IN_A_TASK


class Runner:
    """Plays a recipe's runs for any seeds: on arrays alone if it can, and otherwise with models.

    Threads can share one. If the recipe needs no agents, creating the runner translates its
    classes, and raises for one that the compiler refuses. One that compiles, but turns out to
    need Python after all, is played with models.

    Attributes:
        lanes: How many runs it can play side by side. A multiple of this is quickest.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._array_runner: _ArrayRunner | None = None
        self.lanes = 1
        if needs_agents(recipe):
            return
        starter = Starter(recipe.parameters)
        prototypes, engine = _prototypes_and_engine(recipe.parameters)
        if not engine.obstacle:  # which names something that only Python can run, with agents
            self._array_runner = _ArrayRunner(recipe.parameters, starter, prototypes, engine)
            self.lanes = self._array_runner.lanes

    def run(
        self,
        seeds: Sequence[int],
        steps: int,
        stop: Array = NEVER_STOP,
        advance: Advance = ignore_progress,
        cameras: Sequence[Camera] = (),
    ) -> RunSeries:
        """Play a run of so many steps for each seed, and return their series.

        `advance` is told of the progress, in fractions of a run. Another thread can set
        `stop[0]` to end the runs early, and the result then means nothing. If snapshots are
        wanted, `cameras` has one for each seed.
        """
        if self._array_runner is None:
            return run_models(self._recipe, seeds, steps, stop, advance, cameras)
        return self._array_runner.run(seeds, steps, stop, advance, cameras)


class _Stretch(NamedTuple):
    """The records of some consecutive steps of some runs, and where they belong in a series."""

    runs: slice
    steps: slice
    records: Array  # runs × steps × columns


class _ArrayRunner:
    """Plays runs with the engine alone, on arrays that no model or agent stands behind.

    `prototypes` holds one player for each group. A run's players start as copies of those.
    """

    def __init__(
        self, parameters: Parameters, starter: Starter, prototypes: PlayerArrays, engine: Engine
    ) -> None:
        self._parameters = parameters
        self._starter = starter
        self._prototypes = prototypes
        self._engine = engine
        self._frozen_states = FrozenStates(parameters)
        self.lanes = engine.lane_count()
        self._n_kinds = len(prototypes.matrix_table())
        _, group_kinds = prototypes.arrays()
        self._group_kinds: list[int] = group_kinds.tolist()
        # The kinds that nobody has at the start, but that a player may take on.
        other_kinds = np.setdiff1d(np.arange(self._n_kinds), group_kinds).tolist()
        self._other_labels = {
            kind: group_label(*prototypes.class_and_matrix(kind)) for kind in other_kinds
        }

    def run(
        self,
        seeds: Sequence[int],
        steps: int,
        stop: Array,
        advance: Advance,
        cameras: Sequence[Camera],
    ) -> RunSeries:
        """Play a run for each seed, and sort the engine's records into series."""
        payoff, cooperation = np.empty((2, len(seeds), steps + 1))
        moves_can_differ = self._parameters.moves_can_differ or any(
            map(player_class.moves_can_differ, self._prototypes.classes)
        )
        c_moves = np.empty_like(payoff) if moves_can_differ else None
        kinds = [*self._group_kinds, *self._other_labels]
        by_kind = np.empty((len(kinds), *payoff.shape))

        for stretch in self._play_stretches(seeds, steps, stop, cameras):
            columns = np.moveaxis(stretch.records, 2, 0)
            cells = stretch.runs, stretch.steps
            cooperation[cells] = columns[tables.MEAN_C]
            by_kind[:, stretch.runs, stretch.steps] = columns[tables.MEAN_C_BY_KIND :][kinds]
            payoff[cells] = tables.mean_payoff(columns)
            if c_moves is not None:
                c_moves[cells] = tables.share_of_c_moves(columns)
            n_runs, n_steps, _ = stretch.records.shape
            advance(n_runs * n_steps / (steps + 1))

        named_groups, other_groups = np.split(by_kind, [len(self._group_kinds)])
        return RunSeries(
            payoff=payoff,
            cooperation=cooperation,
            players=np.broadcast_to(self._parameters.n_agents, cooperation.shape),
            c_moves=c_moves,
            named_groups=named_groups,
            other_groups=dict(zip(self._other_labels.values(), other_groups, strict=True)),
            reports={},
        )

    def _play_stretches(
        self, seeds: Sequence[int], steps: int, stop: Array, cameras: Sequence[Camera]
    ) -> Iterator[_Stretch]:
        """Play all the runs, and yield their records in parts of a bounded size.

        Short runs are yielded whole, several in a bundle. A long run is yielded stretch by stretch.
        """
        games_per_step = self.lanes * self._parameters.n_agents
        shortest, longest = _STEPS_IN_A_STRETCH
        stretch_length = min(max(_GAMES_IN_A_STRETCH // games_per_step, shortest), longest)
        first_length = min(stretch_length, steps)
        bundle_size = self.lanes * max(stretch_length // (steps + 1), 1)
        model_random = random.Random(0)  # each run seeds it anew

        for bundle in _split_runs(len(seeds), bundle_size, self.lanes):
            bundle_seeds = seeds[bundle]
            shape = len(bundle_seeds), first_length + 1, tables.MEAN_C_BY_KIND + self._n_kinds
            records = np.zeros(shape)
            for batch in _split_runs(len(bundle_seeds), self.lanes, self.lanes):
                if stop[0]:
                    return
                play = None  # frees the last batch's players, before the next are drawn
                play = self._start_batch(
                    bundle_seeds[batch],
                    records[batch, 0],
                    model_random,
                    stop,
                    cameras[bundle][batch],
                )
                records[batch, 1:] = play(1, first_length)
            yield _Stretch(bundle, slice(first_length + 1), records)

            # Steps are left only in long runs. Their bundle is one batch, so `play` is still its.
            for first_step in range(first_length + 1, steps + 1, stretch_length):
                if play and not stop[0]:
                    count = min(stretch_length, steps + 1 - first_step)
                    step_range = slice(first_step, first_step + count)
                    yield _Stretch(bundle, step_range, play(first_step, count))

    def _start_batch(
        self,
        seeds: Sequence[int],
        first_records: Array,
        model_random: random.Random,
        stop: Array,
        cameras: Sequence[Camera],
    ) -> _PlaySteps:
        """Draw the players of a batch, and return a function that plays their next steps.

        Each run's row of `first_records` gets the means of c at its start.
        """
        engine = self._engine
        prototypes = self._prototypes
        # Seeding takes time, and the kernels never draw from `model.random`.
        random_to_seed = None if engine.uses_kernel else model_random
        starts = [self._starter.start(seed, random_to_seed) for seed in seeds]
        players = list(map(self._first_players, starts, first_records))
        key_sources = [start.generator.bit_generator for start in starts]
        neighbours = starts[0].neighbours  # `Engine.lanes` allows no network that differs by run

        network = self._parameters.explicit_network
        places = None  # only a program uses cells, and it plays one run at a time
        if network and "cell" in engine.features_used:
            places = first_places(network, starts[0].sites, neighbours)

        def with_cameras(play: _PlaySteps, live_c: Iterable[Array]) -> _PlaySteps:
            if not cameras:
                return play
            scenes = [
                Scene.at_start(self._parameters, prototypes, run_c, kinds, start)
                for run_c, (_, kinds), start in zip(live_c, players, starts, strict=True)
            ]
            return _pausing_for(cameras, scenes, places, play, stop)

        if len(seeds) > 1:
            c = np.array([numbers[:, 0] for numbers, _ in players])

            def play_in_lanes(first_step: int, count: int) -> Array:
                keys = np.array([source.random_raw(count) for source in key_sources])
                return engine.play_in_lanes(prototypes, c, keys, neighbours, stop)

            return with_cameras(play_in_lanes, c)

        weights = weights_of(network if "link_weight" in engine.features_used else None)

        def play_alone(first_step: int, count: int) -> Array:
            keys = key_sources[0].random_raw(count)
            context = RunContext(model_random, weights, None, first_step, places)
            return engine.play(prototypes, players[0], keys, neighbours, context, stop)

        numbers, _ = players[0]
        play = self._frozen_states.skipping(play_alone, numbers[:, 0], neighbours)
        return with_cameras(lambda step, count: play(step, count)[np.newaxis], [numbers[:, 0]])

    def _first_players(self, start: Start, record: Array) -> tuple[Array, Array]:
        """Return the rows of numbers and the kinds of a run's players, and record their means."""
        group_numbers, group_kinds = self._prototypes.arrays()
        if self._prototypes.width == 1:  # a row holds just c, and no fields
            numbers = start.c[:, np.newaxis]
        else:
            numbers = group_numbers[start.group]
            numbers[:, 0] = start.c
            for class_fields in self._engine.fields.values():
                if "unique_id" in class_fields:
                    numbers[:, class_fields["unique_id"].column] = np.arange(1, len(numbers) + 1)
        # With one class, kinds are numbered as the groups are.
        kinds = start.group if len(self._prototypes.classes) == 1 else group_kinds[start.group]
        tables.compute_means(record, numbers, kinds)
        return numbers, kinds


def _pausing_for(
    cameras: Sequence[Camera],
    scenes: Sequence[Scene],
    places: Places | None,
    play: _PlaySteps,
    stop: Array,
) -> _PlaySteps:
    """Show a batch's start to its cameras, and return a `play` that pauses whenever one is due."""

    def show(step: int) -> None:
        for camera, scene in zip(cameras, scenes, strict=True):
            if camera.next_due(step) == step and not stop[0]:
                camera.look(step, scene.with_places(places) if places else scene)

    def play_with_pauses(first_step: int, count: int) -> Array:
        parts = []
        step = first_step
        last_step = first_step + count - 1
        while step <= last_step:
            due = min(camera.next_due(step) for camera in cameras)
            pause = last_step if stop[0] else int(min(due, last_step))
            parts.append(play(step, pause + 1 - step))
            show(pause)
            step = pause + 1
        return np.concatenate(parts, axis=1)

    show(step=0)
    return play_with_pauses


def _split_runs(runs: int, size: int, lanes: int) -> list[slice]:
    """Return slices that cover so many runs, with at most `size` in each.

    The last few runs get a slice each, if they are too few to share vector lanes.
    """
    left_over = runs % lanes
    first_single = runs - left_over if left_over < FEWEST_LANES else runs
    edges = [*range(0, first_single, size), *range(first_single, runs), runs]
    return [slice(start, end) for start, end in pairwise(edges)]


@without_garbage_collection()
def _prototypes_and_engine(parameters: Parameters) -> tuple[PlayerArrays, Engine]:
    """Return arrays with one player for each group, and an engine for those players' classes.

    These players skip `__init__` and never join a model. Each stands for its whole group.
    """
    group_classes = [group.class_or(Player) for group in parameters.groups]
    classes = list(dict.fromkeys(group_classes))
    player_by_class = {cls: object.__new__(cls) for cls in classes}
    attribute_names: set[str] = set()
    for cls, player in player_by_class.items():
        attributes = player_class.given_values(cls, parameters.agent_parameters)
        vars(player).update(attributes, unique_id=1)  # each run numbers its players
        attribute_names.update(attributes)

    prototypes = PlayerArrays(parameters.beta, capacity=len(parameters.groups))
    prototypes.set_classes(classes)
    for cls, group in zip(group_classes, parameters.groups, strict=True):
        prototypes.add(cls, group.payoff, c=0.0)

    players = [player_by_class[cls] for cls in group_classes]
    rules: dict[type, CustomRule] = {
        cls: CustomRule(cls) for cls in classes if cls.rule is not None
    }
    instances = Instances(players, attribute_names, None, parameters.explicit_network)
    engine = Engine(parameters, prototypes, rules, instances)
    engine.load(prototypes, dict(enumerate(players)))  # copies their attributes into the arrays
    return prototypes, engine
