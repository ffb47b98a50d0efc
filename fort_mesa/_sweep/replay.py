"""Replays some stored runs of users' code before a sweep is resumed, and compares the results.

The experiment id has a hash of that code, but no hash can see all that code depends on.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import progress
from fort_mesa._mesa.current_setting import setting_of_run
from fort_mesa._sweep.plan import Plan
from fort_mesa._sweep.result_columns import C_MOVES, LATER_MEASURES
from fort_mesa._sweep.store import Store, another_experiment_error
from fort_mesa._sweep.tasks import TaskResults, facts_of_run

_MOST_CASES_REPLAYED = 8
_FEWEST_RUNS_REPLAYED = 3
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = _RELATIVE_TOLERANCE**2

# Plays the runs that a mask over the table's rows selects, and yields results as tasks finish.
RunRows = Callable[[Array], Iterator[TaskResults]]


def check_by_replay(plan: Plan, store: Store, run_rows: RunRows, out: Path) -> None:
    """Raise if a sample of the runs stored in `out` gives other results when played again.

    If the data that the code reads has changed, all the other stored runs are played again too,
    since an edit may affect only a few.
    """
    if store.is_done.any():
        is_done_by_case = store.is_done.reshape(-1, plan.runs_per_case)
        sample = _sample_rows(is_done_by_case, every_case=store.has_unknown_data)
        is_confirmed = _check_rows(sample, plan, store, run_rows, out)
        others = np.setdiff1d(np.flatnonzero(store.is_done), sample)
        if is_confirmed and store.has_other_data and len(others):
            _check_rows(others, plan, store, run_rows, out)
    if store.has_other_data:
        store.accept_data()


def _check_rows(rows: Array, plan: Plan, store: Store, run_rows: RunRows, out: Path) -> bool:
    """Play these stored runs again, raise if they differ, and return whether they were confirmed.

    A measure that also differs between two replays proves nothing, since the seed does not decide
    it. If only such measures differ, the stored runs are kept, with a warning.
    """
    measure_names = plan.table_builder.measure_names
    with progress("checking stored runs", shown=False):
        stored = store.measures[rows]
        replayed = _replay(rows, store, run_rows, out)
        differs = ~_is_close(stored, replayed)
        # An earlier release did not take all of today's measures.
        may_be_missing = list(measure_names[-len(LATER_MEASURES) :])
        if store.has_legacy_id:
            may_be_missing.append(C_MOVES)
        differs &= ~(np.isnan(stored) & np.isin(measure_names, may_be_missing))
        if not differs.any():
            return True
        replayed_again = _replay(rows, store, run_rows, out)
        is_repeatable = _is_close(replayed, replayed_again).all(axis=0)  # for each measure

    real_differences = np.argwhere(differs & is_repeatable)
    if len(real_differences):
        run, measure = real_differences[0]
        raise another_experiment_error(
            out,
            f"run again, row {rows[run]} has {measure_names[measure]} = "
            f"{replayed[run, measure]:.10g} instead of {stored[run, measure]:.10g}, "
            "so the code or something it reads has changed",
        )
    unrepeatable = measure_names[int(np.argmin(is_repeatable))]
    warnings.warn(
        f"the seed does not decide {unrepeatable}, so the runs in "
        f"{out} are kept unchecked. Draw from self.random or self.rng alone.",
        stacklevel=5,
    )
    return False


def fill_in_missing_facts(plan: Plan, store: Store, seeds: Array) -> None:
    """Give `RunFacts` to the stored runs that lack them, because an earlier release kept none.

    Such a run's model is built but not stepped, which shows the parameters that it draws. Whether
    the theory applies to a whole run is taken from its case's replays, so `check_by_replay` must
    have been called.
    """
    if plan.cases.study.is_plain or len(store.facts) == store.is_done.sum():
        return
    for case_number, case in enumerate(plan.cases):
        rows = [row for row in plan.rows_of_case(case_number) if store.is_done[row]]
        theory_applies = all(
            store.facts[row]["theory"] is not None for row in rows if row in store.facts
        )
        for row in set(rows) - store.facts.keys():
            setting_at_start = setting_of_run(case.recipe.build(int(seeds[row])), 0)
            facts = facts_of_run(setting_at_start, case.recipe, case.window)
            if not theory_applies:
                facts["theory"] = None
            store.facts[row] = facts


def _replay(rows: Array, store: Store, run_rows: RunRows, out: Path) -> Array:
    """Play these stored runs again, and return their measures in the order of `rows`.

    The store also gets the facts of those runs for which it has none.
    """
    is_wanted = np.zeros_like(store.is_done)
    is_wanted[rows] = True
    measures = {}
    for results in run_rows(is_wanted):
        for row, result in results.items():
            if isinstance(result, str):
                raise another_experiment_error(out, f"one of its runs now fails with {result}")
            measures[row] = result.measures
            if result.facts:
                store.facts.setdefault(row, result.facts)
    return np.array([measures[row] for row in rows.tolist()])


def _sample_rows(is_done: Array, *, every_case: bool) -> Array:
    """Return the rows to replay: the last stored runs of a few cases, or of every case.

    The few are the first, the last, and others picked at random, so that they follow no pattern
    of the axes. `is_done` is indexed by case and replica.
    """
    cases = np.flatnonzero(is_done.any(axis=1))
    if not every_case and len(cases) > _MOST_CASES_REPLAYED:
        generator = np.random.default_rng(0)
        between = generator.choice(cases[1:-1], _MOST_CASES_REPLAYED - 2, replace=False)
        cases = np.sort([cases[0], *between, cases[-1]])
    runs_per_case = is_done.shape[1]
    replays_per_case = math.ceil(_FEWEST_RUNS_REPLAYED / len(cases))
    rows = []
    for case in cases:
        replicas = np.flatnonzero(is_done[case])[-replays_per_case:]
        rows.append(case * runs_per_case + replicas)
    return np.concatenate(rows)


def _is_close(first: Array, second: Array) -> Array:
    """Return where two arrays agree up to rounding. NaN agrees with NaN."""
    return np.asarray(
        np.isclose(first, second, _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE, equal_nan=True)
    )
