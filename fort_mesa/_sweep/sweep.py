"""Runs a sweep, from its grid to its table. The package's docstring lists the stages."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import Advance, ignore_progress
from fort_mesa._basics.progress import progress as shown_progress
from fort_mesa._definitions.parameter_help import lists_model_parameters
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._runs import dispatch
from fort_mesa._runs.recipe import FIRST_HALF, Study
from fort_mesa._sweep.backend import Backend, WorkersLost, open_backend, results_of
from fort_mesa._sweep.case_columns import with_repeats_numbered
from fort_mesa._sweep.cases import Cases
from fort_mesa._sweep.plan import Plan
from fort_mesa._sweep.replay import check_by_replay, fill_in_missing_facts
from fort_mesa._sweep.store import Store
from fort_mesa._sweep.summary import count_misleading_cases
from fort_mesa._sweep.tasks import TaskResults, cut_into_tasks
from fort_mesa.model import FortModel


@lists_model_parameters
def sweep(
    grid: Mapping[str, Any] | pd.DataFrame,
    *,
    steps: int = 200,
    burn_in: int | None = FIRST_HALF,
    runs: int = 10,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
    model_class: type[FortModel] | None = None,
    model_reporters: Mapping[str, Any] | str | None = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Run many settings, and return a DataFrame with a row for each run.

    A run's seed depends only on ``rng``, its parameters and its number in its case. A run that
    fails gets its ``error`` in the table, and a warning. See :doc:`/reference/files` for the
    columns.

    Args:
        grid: A dict of values or lists of values, as for ``mesa.batch_run``, or a DataFrame
            with a case in each row. Besides model parameters it can have ``R``, ``S``, ``T``,
            ``P``, ``steps``, ``label``, and ``agent.rate`` for a rule's parameter ``rate``.
            Payoffs can be formulas, as in ``payoff="1, 1-r, 1+r, 0"`` with an axis ``r``.
            A DataFrame's other columns, such as notes, are copied to the results.
        steps: Steps in each run.
        burn_in: How many of those steps to leave out of all averages, as for :func:`ensemble`.
            By default the second half counts.
        runs: The number of independent runs of each case.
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
            with its mean after the burn-in.
        **parameters: Values that all cases share, for the model's parameters listed below.

    Example:
        >>> from fort_mesa import sweep
        >>> table = sweep({"T": [2, 9]}, runs=2, rng=1, progress=False)
        >>> table["c_eq"].round(1).tolist()
        [0.5, 0.5, 0.4, 0.4]
    """
    seed = parameters.pop("seed", None)
    root_seed = None  # left open, so that a resumed sweep can take its stored one
    if rng is not None or seed is not None:
        root_seed = read_seed(rng, seed)
    study = Study(model_class, model_reporters)
    burn_in = study.route("burn_in", burn_in, parameters)
    path = None if out is None else Path(out)

    if isinstance(grid, pd.DataFrame):
        rows = grid
        axes = []
    elif isinstance(grid, Mapping):
        rows = None
        axes = list(grid.items())
    else:
        raise TypeError(f"grid: must be a dict or a DataFrame, not {checks.short_repr(grid)}")

    with shown_progress("sweeping", shown=bool(progress)):
        cases = Cases(rows, axes, fixed=parameters, steps=steps, study=study, burn_in=burn_in)
        return run_sweep(Plan(cases, runs), root_seed, workers, executor, path)


def run_sweep(
    plan: Plan, root_seed: int | None, workers: int | None, executor: Any, out: Path | None
) -> pd.DataFrame:
    """Play those runs of a plan that `out` does not hold yet, save them, and return the table.

    The command line shares this with `sweep`, whose docstring describes the other arguments.
    """
    store = Store(plan, root_seed)
    with (
        _advising_on_lost_workers(out),
        open_backend(executor, workers, plan) as backend,
        store.on_disk(out),
    ):
        seeds = plan.seeds(store.root_seed)
        run_rows = partial(_run_rows, plan, seeds, backend)
        if out and plan.users_code:
            check_by_replay(plan, store, run_rows, out)
            fill_in_missing_facts(plan, store, seeds)

        already_done = int(store.is_done.sum())
        # It shows only on the caller's progress line, if there is one.
        with shown_progress(
            "simulating", plan.total_runs, "runs", initial=already_done, shown=False
        ) as advance:
            for results in run_rows(~store.is_done, advance):
                store.add(results)

        table = plan.table_builder.build(seeds, store.measures, store.errors, store.facts)
        if plan.cases.is_from_table:
            table = with_repeats_numbered(table)
        if out:
            store.finish(table, out)
    table.attrs["root_seed"] = store.root_seed
    _warn_of_problems(plan, table, store.errors)
    return table


def _run_rows(
    plan: Plan, seeds: Array, backend: Backend, is_wanted: Array, advance: Advance = ignore_progress
) -> Iterator[TaskResults]:
    """Play the runs whose rows are wanted, and yield each task's results as it finishes."""
    for task, future in dispatch.completed(
        lambda task: backend.submit(task, advance),
        cut_into_tasks(plan, seeds, is_wanted, backend.workers),
        backend.in_flight,
        backend.while_waiting,
    ):
        yield results_of(task, future)


def _warn_of_problems(plan: Plan, table: pd.DataFrame, errors: Mapping[int, str]) -> None:
    """Warn the caller of `sweep` of repeated cases, failed runs, and a c_eq that was not played."""
    first_runs = table.iloc[:: plan.runs_per_case]
    repeats = first_runs.duplicated(["seed", "steps", "engine"]).sum()
    if repeats and plan.cases.is_from_table:
        warnings.warn(
            f"{repeats} of {plan.cases.count} cases have the setting of an earlier one, and so the "
            "very same runs. They are no further evidence: for that, raise the number of runs.",
            stacklevel=4,
        )
    if errors:
        first_row = min(errors)
        case = ", ".join(f"{name}={table[name][first_row]}" for name in plan.cases.names)
        warnings.warn(
            f"{len(errors)} of {plan.total_runs} runs failed; see the error column. "
            f"The first, with {case}: {errors[first_row]}",
            stacklevel=4,
        )
    misleading = count_misleading_cases(table, plan.cases.burn_in)
    if misleading:
        warnings.warn(
            f"in {misleading} of {plan.cases.count} cases c_eq, the mean of c, is not what was "
            "played. The c_moves column has the share of the moves that were C.",
            stacklevel=4,
        )


@contextlib.contextmanager
def _advising_on_lost_workers(out: Path | None) -> Iterator[None]:
    """Turn `WorkersLost` in the block into an error that says whether the sweep can be resumed."""
    try:
        yield
    except WorkersLost as error:
        if out:
            advice = f"Finished runs are saved beside {out}: run the same sweep again to resume."
        else:
            advice = "With an output file, finished runs would have been kept."
        raise ConnectionError(f"{error}. {advice}") from error.__cause__
