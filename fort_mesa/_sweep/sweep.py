"""Runs a sweep, from its grid to its table."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import Advance, ignore
from fort_mesa._basics.progress import progress as shown_progress
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._runs import dispatch
from fort_mesa._runs.recipe import Study
from fort_mesa._sweep import tasks
from fort_mesa._sweep.backend import WorkersLost, backend, outcomes_of
from fort_mesa._sweep.cases import Cases
from fort_mesa._sweep.plan import Plan
from fort_mesa._sweep.replay import check_by_replay, complete_released_rows
from fort_mesa._sweep.store import Store
from fort_mesa._sweep.summary import misleading_cases
from fort_mesa.model import FortModel


def sweep(
    grid: Any,
    *,
    steps: int = 200,
    runs: int = 10,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
    model_class: type[FortModel] | None = None,
    model_reporters: Mapping[str, Any] | str | None = None,
    **parameters: Any,
) -> Any:
    """Run many settings, and return a DataFrame with a row for each run.

    A run's seed depends only on ``rng``, its parameters and its replica number. A run that
    fails gets its ``error`` in the table, and a warning. See :doc:`/reference/files` for the
    columns.

    Args:
        grid: A dict of values or lists of values, as for ``mesa.batch_run``, or a DataFrame
            with a case in each row. Besides model parameters it can have ``R``, ``S``, ``T``,
            ``P``, ``steps``, ``label``, and ``agent.rate`` for a rule's parameter ``rate``.
            A DataFrame's other columns, such as notes, are copied to the results.
        steps: Steps in each run.
        runs: Replicas of each case.
        rng: The root seed; ``seed=`` is accepted too. It is kept in ``attrs["root_seed"]``.
        workers: The number of threads, by default one a core, and fewer if memory is short.
            With an executor, the number of its workers to keep busy.
        executor: A ``concurrent.futures.Executor`` or a Dask client, instead of local threads.
        out: A ``.parquet`` or ``.csv`` file to write. Runs are then saved as they finish, and
            the same call resumes an interrupted sweep.
        progress: Whether to show a progress bar.
        model_class: A subclass of :class:`FortModel` to run instead. Its own parameters can be
            axes too.
        model_reporters: Numbers to measure, as for ``mesa.DataCollector``. Each gets a column
            with its mean over the second half.
        **parameters: Model parameters that all cases share.
    """
    seed = parameters.pop("seed", None)
    root = None if rng is None and seed is None else read_seed(rng, seed)
    study, path = Study(model_class, model_reporters), None if out is None else Path(out)
    if not isinstance(grid, pd.DataFrame | Mapping):
        raise TypeError(f"grid: must be a dict or a DataFrame, not {checks.shown(grid)}")
    rows, axes = (grid, []) if isinstance(grid, pd.DataFrame) else (None, list(grid.items()))
    with shown_progress("sweeping", shown=bool(progress)):
        plan = Plan(Cases(rows, axes, parameters, steps, study), runs)
        return run_sweep(plan, root, workers, executor, path)


def run_sweep(
    plan: Plan, seed: int | None, workers: int | None, executor: Any, out: Path | None
) -> Any:
    store = Store(plan, seed)
    with _explained(out), backend(executor, workers, plan) as where, store.on_disk(out):
        seeds = plan.seeds(store.root_seed)

        def run(wanted: Array, advance: Advance = ignore) -> Iterator[tasks.Outcomes]:
            for task, future in dispatch.completed(
                lambda task: where.submit(task, advance),
                tasks.cut(plan, seeds, wanted, where.workers),
                where.in_flight,
                where.while_waiting,
            ):
                yield outcomes_of(task, future)

        if out and plan.users_code:
            check_by_replay(plan, store, run, out)
            complete_released_rows(plan, store, seeds)
        with shown_progress(
            "simulating", plan.size, "runs", int(store.done.sum()), False
        ) as advance:
            for outcomes in run(~store.done, advance):
                store.add(outcomes)
        table = plan.table(seeds, store.measures, store.errors, store.facts)
        if out:
            store.finish(table, out)
    table.attrs["root_seed"] = store.root_seed
    if store.errors:
        row = min(store.errors)
        case = ", ".join(f"{name}={table[name][row]}" for name in plan.cases.names)
        warnings.warn(
            f"{len(store.errors)} of {plan.size} runs failed; see the error column. "
            f"The first, with {case}: {store.errors[row]}",
            stacklevel=3,
        )
    if misleading := misleading_cases(table):
        warnings.warn(
            f"in {misleading} of {plan.cases.count} cases c_eq, the mean of c, is not what was "
            "played. The c_moves column has the share of the moves that were C.",
            stacklevel=3,
        )
    return table


@contextlib.contextmanager
def _explained(out: Path | None) -> Iterator[None]:
    try:
        yield
    except WorkersLost as error:
        advice = "With an output file, finished runs would have been kept."
        if out:
            advice = f"Finished runs are saved beside {out}: run the same sweep again to resume."
        raise ConnectionError(f"{error}. {advice}") from error.__cause__
