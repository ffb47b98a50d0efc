"""Cuts a sweep into tasks of a fraction of a second, and runs one wherever it lands."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import Advance, ignore
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._engine.engine import NEVER_STOP
from fort_mesa._engine.lanes import MOST as MOST_LANES
from fort_mesa._runs import statistics
from fort_mesa._runs.recipe import Recipe
from fort_mesa._runs.runner import Runner, needs_agents, tasks_per_run
from fort_mesa._sweep.plan import Plan
from fort_mesa.theory._prediction import predicted_c_eq


class Piece(NamedTuple):
    """Some runs of one case. `rows` are their places in the table."""

    recipe: Recipe
    steps: int
    rows: list[int]
    seeds: list[int]


Task = list[Piece]


class Outcome(NamedTuple):
    measures: list[float]
    facts: dict[str, Any] | None  # of a user's model: its theory, and the parameters that it drew


Outcomes = dict[int, Outcome | str]  # by row; the text says what went wrong


def cut(plan: Plan, seeds: Array, wanted: Array, workers: int) -> Iterator[Task]:
    """Tasks for the runs whose rows are wanted."""
    room = limit = min(1.0, plan.tasks / (8 * workers))
    task: Task = []
    for k, (recipe, steps, _) in enumerate(plan.cases):
        rows = np.arange(k * plan.runs, (k + 1) * plan.runs)
        rows, cost = rows[wanted[rows]], tasks_per_run(recipe, steps)
        # Runs of the stochastic version are quicker side by side.
        is_brief = recipe.parameters.version == "stochastic" and cost * MOST_LANES < 4
        at_once = MOST_LANES if is_brief and not needs_agents(recipe) else 1
        while len(rows):
            taken, rows = np.split(rows, [max(int(room / cost), at_once)])
            task.append(Piece(recipe, steps, taken.tolist(), seeds[taken].tolist()))
            room -= cost * len(taken)
            if room < cost:
                yield task
                task, room = [], limit
    if task:
        yield task


def run_task(task: Task, stop: Array = NEVER_STOP, advance: Advance = ignore) -> Outcomes:
    outcomes: Outcomes = {}
    for piece in task:
        outcomes |= _run_piece(piece, stop, advance)
    return outcomes


def _run_piece(piece: Piece, stop: Array, advance: Advance) -> Outcomes:
    recipe, steps, rows, seeds = piece
    try:
        runs = Runner(recipe).run(seeds, steps, stop, advance)
    except Exception as error:
        if len(rows) == 1:
            return {rows[0]: describe(error)}
        # One by one, so that which runs fail does not depend on how they were grouped.
        singles = [
            Piece(recipe, steps, [row], [seed]) for row, seed in zip(rows, seeds, strict=True)
        ]
        return run_task(singles, stop)
    if stop[0]:
        return {}
    cooperation, nowhere = runs.cooperation, np.full(len(rows), np.nan)
    measures = np.column_stack(
        [
            statistics.second_half(cooperation).mean(axis=1),
            statistics.mean_where_known(runs.payoff),
            statistics.drift(cooperation),
            statistics.drifting_alone(cooperation, recipe.parameters.n_agents),
            nowhere if runs.c_moves is None else statistics.mean_where_known(runs.c_moves),
            *(statistics.second_half(runs.reports[name]).mean(axis=1) for name in recipe.reporters),
        ]
    )
    facts = chain((facts_of(each, recipe, steps) for each in runs.settings), repeat(None))
    return dict(zip(rows, map(Outcome, measures.tolist(), facts), strict=True))


def facts_of(setting: Parameters, recipe: Recipe, steps: int) -> dict[str, Any]:
    expected, plain = recipe.parameters.plain(by_identity=True), setting.plain()
    own = setting.plain(by_identity=True)
    drawn = {name: plain[name] for name in own if own[name] != expected[name]}
    return drawn | {"theory": predicted_c_eq(setting, steps)}


def describe(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())
