"""Plays runs that need a real model: for Python methods, an `__init__`, reporters or a subclass."""

from collections import defaultdict
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import mesa
import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import Advance
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import group_label
from fort_mesa._engine import tables
from fort_mesa._mesa import compat
from fort_mesa._mesa.groups import MOST_GROUPS, Groups
from fort_mesa._mesa.situation import setting_of_run
from fort_mesa._mesa.world import world_of
from fort_mesa._runs.recipe import Recipe

_GAMES_AT_ONCE, _MOST_STEPS_AT_ONCE = 20_000_000, 10_000


class Runs(NamedTuple):
    """Arrays of runs × (steps + 1)."""

    payoff: Array
    cooperation: Array
    c_moves: Array | None  # where it can differ from the cooperation
    named_groups: Array  # one for each of the parameters' groups
    other_groups: dict[str, Array]
    reports: dict[str, Array]
    has_every_group: bool = True
    settings: Sequence[Parameters] = ()  # each run's own, where a user's model has had its say


def run_models(
    recipe: Recipe, seeds: Sequence[int], steps: int, stop: Array, advance: Advance
) -> Runs:
    def blank() -> Array:
        return np.full((len(seeds), steps + 1), np.nan)

    runs = Runs(blank(), blank(), blank(), np.empty(0), defaultdict(blank), defaultdict(blank))
    has_every_group, settings = True, []
    for k, seed in enumerate(seeds):
        if stop[0]:
            break
        run, step = _Run(recipe, seed, runs, k), 0
        while step < steps and run.model.running and not stop[0]:
            taken = run.play_ahead(step, steps - step, stop) or run.step(step)
            step += taken
            advance(taken / steps)
        advance(1 - step / steps)
        for series in (*runs[:3], *runs.other_groups.values(), *runs.reports.values()):
            series[k, step + 1 :] = series[k, step]  # type: ignore[index]
        has_every_group &= run.groups.is_complete
        if not recipe.is_plain:
            settings.append(setting_of_run(run.model, steps))
    others = dict(runs.other_groups)
    named = np.array([others.pop(each.label, blank()) for each in recipe.parameters.groups])
    return runs._replace(
        named_groups=named,
        other_groups=others,
        reports=dict(runs.reports),
        has_every_group=has_every_group,
        settings=settings,
    )


class _Run:
    """Fills in row k. It goes round the model's own collector, which may have been replaced."""

    def __init__(self, recipe: Recipe, seed: int, runs: Runs, k: int) -> None:
        self.model, self._runs, self._k = recipe.build(seed), runs, k
        self._world = world_of(self.model)
        self.groups = Groups(self._world.state, self._world.parameters.groups)
        self._collector = recipe.reporters and mesa.DataCollector(dict(recipe.reporters))
        self._is_unwatched = recipe.is_plain and not compat.has_events(self.model)
        self._measure(0)

    def step(self, done: int) -> int:
        self._is_unwatched = False
        self.model.step()
        self._measure(done + 1)
        return 1

    def play_ahead(self, done: int, most: int, stop: Array) -> int:
        """Let the engine run, if no Python has to between steps. Return the steps taken."""
        world, runs, k, state = self._world, self._runs, self._k, self._world.state
        engine = self._is_unwatched and state.n > 1 and world.compiled_engine(self.model)
        if not engine or engine.changes_model or len(state.matrix_table()) > MOST_GROUPS:
            return 0
        labels = [group_label(*state.meaning(each)) for each in range(len(state.matrix_table()))]
        if len(set(labels)) < len(labels):
            return 0
        count = min(most, _MOST_STEPS_AT_ONCE, _GAMES_AT_ONCE // state.n + 1)
        keys, rows = (
            self.model.rng.bit_generator.random_raw(count),
            slice(done + 1, done + 1 + count),
        )
        series = world.play_compiled(engine, self.model, keys, done + 1, stop).T
        runs.cooperation[k, rows], runs.payoff[k, rows] = (
            series[tables.MEAN_C],
            tables.mean_payoff(series),
        )
        if world.moves_can_differ and runs.c_moves is not None:
            runs.c_moves[k, rows] = tables.share_of_c_moves(series)
        for label, means in zip(labels, series[tables.BY_KIND :], strict=False):
            runs.other_groups[label][k, rows] = means
        return count

    def _measure(self, step: int) -> None:
        model, runs, k = self.model, self._runs, self._k
        runs.payoff[k, step], runs.cooperation[k, step] = model.mean_payoff, model.cooperation
        if self._world.moves_can_differ and runs.c_moves is not None:
            runs.c_moves[k, step] = self._world.scheduler.totals.share_of_c_moves()
        self.groups.catch_up()
        for label in self.groups.followed:
            runs.other_groups[label][k, step] = self.groups.mean(label)
        if self._collector:
            self._collector.collect(model)
            for name, rows in self._collector.model_vars.items():
                runs.reports[name][k, step] = _as_number(name, rows.pop())


def _as_number(name: str, value: Any) -> float:
    if value is None or isinstance(value, Real | np.bool_):
        return np.nan if value is None else float(value)
    raise TypeError(f"model_reporters: {name!r} must give one number, not {checks.shown(value)}")
