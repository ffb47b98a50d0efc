"""Runs some stored runs of users' code again, since no hash can see all that code depends on."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import progress
from fort_mesa._mesa.situation import setting_of_run
from fort_mesa._sweep.plan import Plan
from fort_mesa._sweep.store import Store, another_experiment
from fort_mesa._sweep.tasks import Outcomes, facts_of

_MOST_CASES, _FEWEST_RUNS = 8, 3
_ROUNDING = 1e-9


def check_by_replay(
    plan: Plan, store: Store, run: Callable[[Array], Iterator[Outcomes]], out: Path
) -> None:
    def replayed(rows: Array) -> Array:
        wanted, measures = np.zeros(plan.size, bool), {}
        wanted[rows] = True
        for row, outcome in (each for outcomes in run(wanted) for each in outcomes.items()):
            if isinstance(outcome, str):
                raise another_experiment(out, f"one of its runs now fails with {outcome}")
            measures[row] = outcome.measures
            if outcome.facts:
                store.facts.setdefault(row, outcome.facts)
        return np.array([measures[row] for row in rows.tolist()])

    if not store.done.any():
        return
    rows = _spread(store.done.reshape(-1, plan.runs), every_case=not store.is_named_alike)
    with progress("checking stored runs", shown=False):
        stored, now = store.measures[rows], replayed(rows)
        differs = ~_alike(stored, now)
        if not store.is_named_alike:  # an earlier release may not have measured everything
            differs &= ~np.isnan(stored) | (np.array(plan.measures) != "c_moves")
        if not differs.any():
            return
        is_seeded = _alike(now, replayed(rows)).all(axis=0)
    for k, column in np.argwhere(differs & is_seeded)[:1]:
        raise another_experiment(
            out,
            f"run again, row {rows[k]} has {plan.measures[column]} = {now[k, column]:.10g} "
            f"instead of {stored[k, column]:.10g}, so the code or something it reads has changed",
        )
    warnings.warn(
        f"the seed does not decide {plan.measures[int(np.argmin(is_seeded))]}, so the runs in "
        f"{out} are kept unchecked. Draw from self.random or self.rng alone.",
        stacklevel=4,
    )


def complete_released_rows(plan: Plan, store: Store, seeds: Array) -> None:
    """Earlier releases kept no facts of a run. Its start and its case's replay stand in."""
    if plan.cases.study.is_plain or len(store.facts) == store.done.sum():
        return
    for k, (recipe, steps, _) in enumerate(plan.cases):
        rows = [row for row in range(k * plan.runs, (k + 1) * plan.runs) if store.done[row]]
        applies = all(store.facts[row]["theory"] is not None for row in rows if row in store.facts)
        for row in set(rows) - store.facts.keys():
            facts = facts_of(setting_of_run(recipe.build(int(seeds[row])), 0), recipe, steps)
            store.facts[row] = facts if applies else facts | {"theory": None}


def _spread(done: Array, every_case: bool) -> Array:
    """The last stored runs of the first case, the last, and others in no pattern of the axes."""
    cases = np.flatnonzero(done.any(axis=1))
    if not every_case and len(cases) > _MOST_CASES:
        between = np.random.default_rng(0).choice(cases[1:-1], _MOST_CASES - 2, replace=False)
        cases = np.sort([cases[0], *between, cases[-1]])
    each = -(-_FEWEST_RUNS // len(cases))
    return np.concatenate([k * done.shape[1] + np.flatnonzero(done[k])[-each:] for k in cases])


def _alike(one: Array, other: Array) -> Array:
    return np.asarray(np.isclose(one, other, _ROUNDING, _ROUNDING**2, equal_nan=True))
