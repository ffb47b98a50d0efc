"""Cuts a sweep into tasks of a fraction of a second, and runs and measures a task on a worker."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import Advance, ignore_progress
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.window import Window
from fort_mesa._engine.engine import NEVER_STOP
from fort_mesa._engine.lanes import MOST_LANES
from fort_mesa._runs import statistics
from fort_mesa._runs.absorption import is_absorbed
from fort_mesa._runs.recipe import Recipe
from fort_mesa._runs.runner import Runner, needs_agents, tasks_per_run
from fort_mesa._runs.series import RunSeries
from fort_mesa._sweep.plan import Plan
from fort_mesa._sweep.result_columns import RunFacts
from fort_mesa.theory._prediction import predicted_c_eq

# Costs are in the unit of `tasks_per_run`, in which a full-sized task costs 1.
_FULL_TASK_COST = 1.0
_MOST_SIDE_BY_SIDE_COST = 4  # how large a task may grow so that its runs fill the vector lanes
_FEWEST_TASKS_PER_WORKER = 8  # so that a small sweep is shared out evenly too


class Batch(NamedTuple):
    """A batch is some runs of one case. `rows` are their places in the table."""

    recipe: Recipe
    window: Window
    rows: list[int]
    seeds: list[int]


Task = list[Batch]  # what a worker is handed at one time


class RunResult(NamedTuple):
    """This is what a sweep keeps of one finished run.

    Attributes:
        measures: Its numbers, in the order of `TableBuilder.measure_names`.
        facts: With a user's model class or reporters: its theory, and the parameters that it drew.
    """

    measures: list[float]
    facts: RunFacts | None


TaskResults = dict[int, RunResult | str]  # by row; a text says why the run failed


def cut_into_tasks(plan: Plan, seeds: Array, is_wanted: Array, workers: int) -> Iterator[Task]:
    """Yield tasks of about equal cost that cover the wanted runs, in the order of their rows.

    Cheap cases share a task, and a costly case is spread over several. `seeds` and `is_wanted`
    have an entry for each row of the table.
    """
    task_cost = min(_FULL_TASK_COST, plan.total_cost / (_FEWEST_TASKS_PER_WORKER * workers))
    task: Task = []
    room_left = task_cost
    for case_number, case in enumerate(plan.cases):
        case_rows = plan.rows_of_case(case_number)
        rows = np.arange(case_rows.start, case_rows.stop)
        rows = rows[is_wanted[rows]]
        run_cost = tasks_per_run(case.recipe, case.steps)
        smallest_batch = _smallest_batch(case.recipe, run_cost)
        while len(rows):
            batch_size = max(int(room_left / run_cost), smallest_batch)
            taken, rows = np.split(rows, [batch_size])
            task.append(Batch(case.recipe, case.window, taken.tolist(), seeds[taken].tolist()))
            room_left -= run_cost * len(taken)
            if room_left < run_cost:
                yield task
                task = []
                room_left = task_cost
    if task:
        yield task


def _smallest_batch(recipe: Recipe, run_cost: float) -> int:
    """Return how many runs of a case should stay together, even if that overfills a task.

    Runs of the stochastic version are quicker side by side, in the processor's vector lanes.
    """
    is_stochastic = recipe.parameters.version == "stochastic"
    is_brief = run_cost * MOST_LANES < _MOST_SIDE_BY_SIDE_COST
    if is_stochastic and is_brief and not needs_agents(recipe):
        return MOST_LANES
    return 1


def run_task(
    task: Task, stop: Array = NEVER_STOP, advance: Advance = ignore_progress
) -> TaskResults:
    """Play a task's runs, and return their results. A run that raises gets its error's text.

    Another thread can set `stop[0]` to abandon the runs. `advance` counts them for a progress bar.
    """
    results: TaskResults = {}
    for batch in task:
        results |= _run_batch(batch, stop, advance)
    return results


def _run_batch(batch: Batch, stop: Array, advance: Advance) -> TaskResults:
    """Play a batch's runs together, and return their results, or none if they were stopped."""
    recipe, window, rows, seeds = batch
    try:
        runs = Runner(recipe).run(seeds, window.steps, stop, advance)
    except Exception as error:
        if len(rows) == 1:
            return {rows[0]: error_text(error)}
        # One by one, so that which runs fail does not depend on how they were grouped.
        singles = [
            Batch(recipe, window, [row], [seed]) for row, seed in zip(rows, seeds, strict=True)
        ]
        return run_task(singles, stop)
    if stop[0]:
        return {}

    measures = _measure(runs, recipe, window).tolist()
    facts = (facts_of_run(setting, recipe, window) for setting in runs.settings)  # may be empty
    return {
        row: RunResult(run_measures, next(facts, None))
        for row, run_measures in zip(rows, measures, strict=True)
    }


def _measure(runs: RunSeries, recipe: Recipe, window: Window) -> Array:
    """Reduce each run's time series to a row of numbers, as `RunResult.measures` holds them."""
    cooperation = runs.cooperation
    c_eq = window.of(cooperation).mean(axis=1)
    mean_payoff = statistics.mean_where_known(runs.payoff, window)
    drift = statistics.drift(cooperation, window)
    drifting = statistics.drifting_alone(cooperation, window, recipe.parameters.n_agents)
    if runs.c_moves is None:
        c_moves = np.full(len(cooperation), np.nan)
    else:
        c_moves = statistics.mean_where_known(runs.c_moves, window)
    reported = [window.of(runs.reports[name]).mean(axis=1) for name in recipe.reporters]
    fluctuation = statistics.fluctuation(cooperation, window, runs.players)
    c_at_end = cooperation[:, -1]
    later = [fluctuation, is_absorbed(c_at_end), c_at_end]
    return np.column_stack([c_eq, mean_payoff, drift, drifting, c_moves, *reported, *later])


def facts_of_run(setting: Parameters, recipe: Recipe, window: Window) -> RunFacts:
    """Return a run's theory, and the parameters in which its actual setting is not the recipe's."""
    expected = recipe.parameters.plain(by_identity=True)
    cells = setting.plain()
    actual = setting.plain(by_identity=True)
    drawn = {name: cells[name] for name in actual if actual[name] != expected[name]}
    return drawn | {"theory": predicted_c_eq(setting, window)}


def error_text(error: Exception) -> str:
    """Return an error's type and message on one line, for the table's `error` column."""
    return " ".join(f"{type(error).__name__}: {error}".split())
