"""Plays single runs of one setting, without agents wherever that gives the same result."""

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.bulk import without_garbage_collection
from fort_mesa._basics.progress import Advance, ignore
from fort_mesa._definitions import limits, player_class
from fort_mesa._definitions.network import weights_of
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import group_label
from fort_mesa._engine import tables
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._engine.compiler.program import RunContext
from fort_mesa._engine.engine import NEVER_STOP, Engine
from fort_mesa._engine.lanes import FEWEST as FEWEST_LANES
from fort_mesa._engine.player_arrays import PlayerArrays
from fort_mesa._engine.start import Start, Starter
from fort_mesa._runs.model_runs import Runs, run_models
from fort_mesa._runs.recipe import Recipe
from fort_mesa.player import Player

_GAMES_IN_A_TASK = 10_000_000  # a fraction of a second
_GAMES_TO_START_A_RUN = 20_000
_GAMES_TO_BUILD_AN_AGENT = 1_000
_GAMES_TO_STEP_A_MODEL = 5_000
_PYTHON_SLOWDOWN = 200
_GAMES_IN_A_STRETCH = 200_000_000  # between two reports of progress
_STEPS_IN_A_STRETCH = 25, 10_000  # enough to hide a kernel's start, and few records


def needs_agents(recipe: Recipe) -> bool:
    classes = {group.class_or(Player) for group in recipe.parameters.groups}
    return (
        not recipe.is_plain
        or recipe.parameters.engine == "python"
        or bool(recipe.parameters.own_matrix)
        or any(map(player_class.needs_agents, classes))
    )


def check_size(recipe: Recipe) -> None:
    if recipe.parameters.n_agents > limits.MESA_AGENTS.most and needs_agents(recipe):
        advice = "Python methods, reporters and a model_class need them."
        with checks.naming("n_agents"):
            limits.MESA_AGENTS._replace(advice=advice).check(recipe.parameters.n_agents)


def tasks_per_run(recipe: Recipe, steps: int) -> float:
    """Roughly how much of a worker's task one run fills."""
    parameters = recipe.parameters
    games = parameters.n_agents * steps
    if needs_agents(recipe):
        hooked = parameters.engine == "python" or any(
            map(player_class.python_hooks, parameters.classes)
        )
        games *= _PYTHON_SLOWDOWN if hooked else 1
        games += parameters.n_agents * _GAMES_TO_BUILD_AN_AGENT + steps * _GAMES_TO_STEP_A_MODEL
    return (games + _GAMES_TO_START_A_RUN) / _GAMES_IN_A_TASK


class Runner:
    """Threads can share one."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe, parameters = recipe, recipe.parameters
        self._engine, self.lanes = None, 1  # so many runs at once are quickest
        if needs_agents(recipe):
            return
        self._starter, (self._samples, engine) = Starter(parameters), _one_of_each_group(parameters)
        if not engine.obstacle:
            self._engine, self.lanes = engine, engine.lanes()
            self._kinds = len(self._samples.matrix_table())
            others = np.setdiff1d(np.arange(self._kinds), self._samples.arrays()[1]).tolist()
            self._others = {kind: group_label(*self._samples.meaning(kind)) for kind in others}

    def run(
        self, seeds: Sequence[int], steps: int, stop: Array = NEVER_STOP, advance: Advance = ignore
    ) -> Runs:
        """`advance` counts runs, in parts. The result means nothing if `stop[0]` was set."""
        if not self._engine:
            return run_models(self._recipe, seeds, steps, stop, advance)
        payoff, mean_c = np.empty((2, len(seeds), steps + 1))
        has_moves = any(map(player_class.moves_can_differ, self._samples.classes))
        has_moves |= self._recipe.parameters.moves_can_differ
        moves = np.empty_like(payoff) if has_moves else None
        kinds = [*self._samples.arrays()[1].tolist(), *self._others]
        by_kind = np.empty((len(kinds), *payoff.shape))
        for runs, rows, records in self._stretches(self._engine, seeds, steps, stop):
            series = np.moveaxis(records, 2, 0)
            mean_c[runs, rows] = series[tables.MEAN_C]
            by_kind[:, runs, rows] = series[tables.BY_KIND :][kinds]
            payoff[runs, rows] = tables.mean_payoff(series)
            if moves is not None:
                moves[runs, rows] = tables.share_of_c_moves(series)
            advance(records.shape[0] * records.shape[1] / (steps + 1))
        named, others = np.split(by_kind, [self._samples.n])
        labelled = dict(zip(self._others.values(), others, strict=True))
        return Runs(payoff, mean_c, moves, named, labelled, {})

    def _stretches(
        self, engine: Engine, seeds: Sequence[int], steps: int, stop: Array
    ) -> Iterator[tuple[slice, slice, Array]]:
        """Some runs, some of their rows, and the records of those, until all are played."""
        games = self.lanes * self._recipe.parameters.n_agents
        shortest, longest = _STEPS_IN_A_STRETCH
        length = min(max(_GAMES_IN_A_STRETCH // games, shortest), longest)
        opening, model_random = min(length, steps), random.Random(0)
        bundle = self.lanes * max(length // (steps + 1), 1)  # short runs are reported together
        for runs in _batches(len(seeds), bundle, self.lanes):
            records = np.zeros((runs.stop - runs.start, opening + 1, tables.BY_KIND + self._kinds))
            for batch in _batches(len(records), self.lanes, self.lanes):
                if stop[0]:
                    return
                play = None  # frees the last players, before the next are drawn
                play = self._start(
                    engine, seeds[runs][batch], records[batch, 0], model_random, stop
                )
                records[batch, 1:] = play(1, opening)
            yield runs, slice(opening + 1), records
            for row in range(opening + 1, steps + 1, length):  # then there was one batch only
                if play and not stop[0]:
                    yield runs, slice(row, row + length), play(row, min(length, steps + 1 - row))

    def _start(
        self,
        engine: Engine,
        seeds: Sequence[int],
        records: Array,
        model_random: random.Random,
        stop: Array,
    ) -> Callable[[int, int], Array]:
        """Fill in the runs' first records. Return a function of a first step and a count."""
        starts = [
            self._starter.start(seed, None if engine.is_tuned else model_random) for seed in seeds
        ]
        players, like = list(map(self._arrays, starts, records)), self._samples
        keys, links = (
            [each.generator.bit_generator.random_raw for each in starts],
            starts[0].neighbours,
        )
        if len(seeds) > 1:
            c = np.array([numbers[:, 0] for numbers, _ in players])
            return lambda _, steps: engine.play_together(
                like, c, np.array([draw(steps) for draw in keys]), links, stop
            )
        weights = weights_of(
            self._recipe.parameters.wiring if "link_weight" in engine.used else None
        )
        return lambda first, steps: engine.play(
            like,
            players[0],
            keys[0](steps),
            links,
            RunContext(model_random, weights, None, first),
            stop,
        )[None]

    def _arrays(self, start: Start, record: Array) -> tuple[Array, Array]:
        """A run's numbers and kinds. It fills in their record."""
        c, group = start.c, start.group
        numbers, kinds = self._samples.arrays()
        if numbers.shape[1] == 1:
            numbers = c[:, None]
        else:
            numbers = numbers[group]
            numbers[:, 0] = c
        # With one class, kinds are numbered as the groups are.
        kind = group if len(self._samples.classes) == 1 else kinds[group]
        tables.count(record, numbers, kind)
        return numbers, kind


def _batches(runs: int, size: int, lanes: int) -> list[slice]:
    """The last few runs go one by one, if they are too few to share vector lanes."""
    together = runs - runs % lanes * (runs % lanes < FEWEST_LANES)
    starts = [*range(0, together, size), *range(together, runs), runs]
    return [slice(*ends) for ends in pairwise(starts)]


@without_garbage_collection()
def _one_of_each_group(parameters: Parameters) -> tuple[PlayerArrays, Engine]:
    """Their players have never joined a model, and stand for all who are like them."""
    classes = list(dict.fromkeys(group.class_or(Player) for group in parameters.groups))
    samples, names = {each: object.__new__(each) for each in classes}, set[str]()
    for owner, sample in samples.items():
        given = player_class.given_values(owner, parameters.agent_parameters)
        vars(sample).update(given)
        names.update(given)
    state = PlayerArrays(parameters.beta, len(parameters.groups))
    state.arrange(classes)
    for group in parameters.groups:
        state.add(group.class_or(Player), group.payoff, 0.0)
    players = [samples[group.class_or(Player)] for group in parameters.groups]
    rules: dict[type, OwnRule] = {each: OwnRule(each) for each in classes if each.rule is not None}
    engine = Engine(parameters, state, rules, Instances(players, names, None))
    engine.load(state, dict(enumerate(players)))
    return state, engine
