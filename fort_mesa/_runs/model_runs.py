"""Plays the runs that need a real model, with a Mesa agent for each player.

Those are the runs with Python methods, a player's `__init__`, reporters, or a subclass of the
model. `runner.py` plays all others on arrays alone.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from numbers import Real

import mesa
import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import Advance
from fort_mesa._definitions.population import group_label
from fort_mesa._engine import tables
from fort_mesa._mesa import compat
from fort_mesa._mesa.current_setting import setting_of_run
from fort_mesa._mesa.group_means import MOST_GROUPS, GroupMeans
from fort_mesa._mesa.snapshots import Scene
from fort_mesa._mesa.world import world_of
from fort_mesa._runs.album import Camera
from fort_mesa._runs.recipe import Recipe
from fort_mesa._runs.series import RunSeries

# How much the engine plays in one call, between two reports of progress.
_MOST_GAMES_AT_ONCE = 20_000_000
_MOST_STEPS_AT_ONCE = 10_000


def run_models(
    recipe: Recipe,
    seeds: Sequence[int],
    steps: int,
    stop: Array,
    advance: Advance,
    cameras: Sequence[Camera],
) -> RunSeries:
    """Build and run a model for each seed, and return what was measured.

    `stop`, `advance` and `cameras` are as for `Runner.run`.
    """
    measurements = _Measurements(len(seeds), steps)
    has_every_group = True
    settings = []
    for row, seed in enumerate(seeds):
        if stop[0]:
            break
        run = _ModelRun(recipe, seed, measurements, row, cameras[row] if cameras else None)
        run.play(steps, stop, advance)
        has_every_group &= run.groups.is_complete
        if not recipe.is_plain:
            settings.append(setting_of_run(run.model, steps))

    other_groups = dict(measurements.by_group)
    named_groups = [
        other_groups.pop(group.label, measurements.blank_series())
        for group in recipe.parameters.groups
    ]
    return RunSeries(
        payoff=measurements.payoff,
        cooperation=measurements.cooperation,
        players=measurements.players,
        c_moves=measurements.c_moves,
        named_groups=np.array(named_groups),
        other_groups=other_groups,
        reports=dict(measurements.reports),
        has_every_group=has_every_group,
        settings=settings,
    )


class _Measurements:
    """The series of some runs while they are being filled in, as arrays of runs × (steps + 1).

    All start as NaN. A group or a reporter gets its series when it is first looked up.
    """

    def __init__(self, runs: int, steps: int) -> None:
        self.blank_series = partial(np.full, (runs, steps + 1), np.nan)
        self.payoff = self.blank_series()
        self.cooperation = self.blank_series()
        self.players = self.blank_series()
        self.c_moves = self.blank_series()
        self.by_group: dict[str, Array] = defaultdict(self.blank_series)
        self.reports: dict[str, Array] = defaultdict(self.blank_series)

    def repeat_to_the_end(self, row: int, last_step: int) -> None:
        """Copy a run's values at its last step into all later steps."""
        always_measured = (self.payoff, self.cooperation, self.players, self.c_moves)
        for series in (*always_measured, *self.by_group.values(), *self.reports.values()):
            series[row, last_step + 1 :] = series[row, last_step]


class _ModelRun:
    """Runs one model, and writes what it measures into one row of the measurements.

    It does not read the model's own `datacollector`, which a subclass may have replaced.
    """

    def __init__(
        self,
        recipe: Recipe,
        seed: int,
        measurements: _Measurements,
        row: int,
        camera: Camera | None,
    ) -> None:
        self.model = recipe.build(seed)
        self._measurements = measurements
        self._row = row
        self._camera = camera
        self._world = world_of(self.model)
        self.groups = GroupMeans(self._world.arrays, self._world.parameters.groups)
        self._collector = mesa.DataCollector(dict(recipe.reporters)) if recipe.reporters else None
        # Whether no reporter, subclass or scheduled event has to run between two steps.
        self._may_bypass_model = recipe.is_plain and not compat.has_events(self.model)
        self._measure(step=0)

    def play(self, steps: int, stop: Array, advance: Advance) -> None:
        """Play so many steps. A model that stops running sooner keeps its last values."""
        steps_done = 0
        self._show_to_camera(0, 0)
        while steps_done < steps and self.model.running and not stop[0]:
            pause = min(self._camera.next_due(steps_done + 1), steps) if self._camera else steps
            steps_taken = self._play_in_engine(steps_done, int(pause) - steps_done, stop)
            if not steps_taken:
                self._may_bypass_model = False
                self.model.step()
                self._measure(steps_done + 1)
                steps_taken = 1
            steps_done += steps_taken
            self._show_to_camera(steps_done, steps_done)
            advance(steps_taken / steps)
        if not stop[0]:
            self._show_to_camera(steps_done + 1, steps)
        advance(1 - steps_done / steps)
        self._measurements.repeat_to_the_end(self._row, steps_done)

    def _show_to_camera(self, first_step: int, last_step: int) -> None:
        """Let the model as it is now stand for each of these steps at which the camera is due."""
        if self._camera is None:
            return
        step = self._camera.next_due(first_step)
        while step <= last_step:
            self._camera.look(int(step), Scene.of(self._world))
            step = self._camera.next_due(int(step) + 1)

    def _play_in_engine(self, steps_done: int, steps_left: int, stop: Array) -> int:
        """Let the engine play many steps in one call, bypassing `model.step`.

        Return how many it played. That is 0 if Python has to run between steps, or if the
        engine's means by kind cannot serve as the groups' means.
        """
        world = self._world
        arrays = world.arrays
        if not self._may_bypass_model or arrays.n < 2:
            return 0
        engine = world.compiled_engine(self.model)
        if engine is None or engine.changes_model:
            return 0
        n_kinds = len(arrays.matrix_table())
        if n_kinds > MOST_GROUPS:
            return 0
        labels = [group_label(*arrays.class_and_matrix(kind)) for kind in range(n_kinds)]
        if len(set(labels)) < len(labels):
            return 0

        count = min(steps_left, _MOST_STEPS_AT_ONCE, _MOST_GAMES_AT_ONCE // arrays.n + 1)
        keys = self.model.rng.bit_generator.random_raw(count)
        first_step = steps_done + 1
        records = world.play_compiled(engine, self.model, keys, first_step, stop)
        self._copy_records(records, first_step, labels)
        return count

    def _copy_records(self, records: Array, first_step: int, labels: list[str]) -> None:
        """Write the engine's records into this run's row. `labels` names each kind's group."""
        measurements = self._measurements
        columns = records.T
        cells = self._row, slice(first_step, first_step + len(records))
        measurements.cooperation[cells] = columns[tables.MEAN_C]
        measurements.players[cells] = self._world.arrays.n
        measurements.payoff[cells] = tables.mean_payoff(columns)
        if self._world.moves_can_differ:
            measurements.c_moves[cells] = tables.share_of_c_moves(columns)
        for label, means in zip(labels, columns[tables.MEAN_C_BY_KIND :], strict=False):
            measurements.by_group[label][cells] = means

    def _measure(self, step: int) -> None:
        """Write the model's present values into this run's row, at this step."""
        measurements = self._measurements
        cell = self._row, step
        measurements.payoff[cell] = self.model.mean_payoff
        measurements.cooperation[cell] = self.model.cooperation
        measurements.players[cell] = self._world.arrays.n
        if self._world.moves_can_differ:
            measurements.c_moves[cell] = self._world.scheduler.totals.share_of_c_moves()
        self.groups.follow_new_groups()
        for label in self.groups.followed:
            measurements.by_group[label][cell] = self.groups.mean(label)
        if self._collector is not None:
            self._collector.collect(self.model)
            for name, values in self._collector.model_vars.items():
                measurements.reports[name][cell] = _as_number(name, values.pop())


def _as_number(reporter_name: str, value: object) -> float:
    """Return a reporter's value as a float, with NaN for None. Raise TypeError for all else."""
    if value is None:
        return np.nan
    if isinstance(value, Real | np.bool_):
        return float(value)
    raise TypeError(
        f"model_reporters: {reporter_name!r} must give one number, not {checks.short_repr(value)}"
    )
