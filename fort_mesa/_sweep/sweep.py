"""Runs a sweep on threads, an executor or a Dask cluster."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from fort_mesa._definitions.seeds import read_seed
from fort_mesa._reading import checks
from fort_mesa._runs import dispatch
from fort_mesa._runs.recipe import Study
from fort_mesa._sweep import parcels, tasks
from fort_mesa._sweep.cases import Cases
from fort_mesa._sweep.plan import Plan
from fort_mesa._sweep.store import Store
from fort_mesa._sweep.summary import misleading_cases
from fort_mesa.model import FortModel

Submit = Callable[[tasks.Task], "Future[tasks.Outcomes]"]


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
        steps: Steps in each run.
        runs: Replicas of each case.
        rng: The root seed; ``seed=`` is accepted too. It is kept in ``attrs["root_seed"]``.
        workers: The number of threads, by default one a core. With an executor, the number of
            its workers to keep busy.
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
    study = Study(model_class, model_reporters)
    if isinstance(grid, pd.DataFrame):
        cases = Cases(grid, [], parameters, steps, study)
    elif isinstance(grid, Mapping):
        cases = Cases(None, grid.items(), parameters, steps, study)
    else:
        raise TypeError(f"grid: must be a dict or a DataFrame, not {checks.shown(grid)}")
    path = None if out is None else Path(out)
    return run_sweep(Plan(cases, runs), root, workers, executor, path, progress)


def run_sweep(
    plan: Plan,
    seed: int | None,
    workers: int | None,
    executor: Any,
    out: Path | None,
    progress: bool,
) -> Any:
    store = Store(plan, seed)
    with _backend(executor, workers) as (submit, workers), store.on_disk(out):
        seeds = plan.seeds(store.root_seed)
        size = {"total": plan.size, "initial": int(store.done.sum())}
        with tqdm(**size, unit="run", disable=not progress, delay=1, leave=False) as bar:
            waiting = tasks.cut(plan, seeds, store.done, workers)
            for task, future in dispatch.completed(submit, waiting, in_flight=3 * workers):
                store.add(outcomes := _outcomes(task, future))
                bar.update(len(outcomes))
        table = plan.table(seeds, store.measures, store.errors)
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
def _backend(executor: Any, workers: int | None) -> Iterator[tuple[Submit, int]]:
    count = dispatch.read_workers(workers)
    if hasattr(executor, "get_executor"):  # a Dask client
        count = count if workers else max(count, sum(executor.nthreads().values()))
        executor = executor.get_executor(pure=False)
    if executor is None or isinstance(executor, ThreadPoolExecutor):
        with dispatch.threads(count) as (pool, stop):
            yield lambda task: (executor or pool).submit(tasks.run_task, task, stop), count
    elif hasattr(executor, "submit"):
        modules = parcels.local_modules()
        yield lambda task: executor.submit(parcels.run_packed, parcels.pack(task, modules)), count
    else:
        raise TypeError(
            f"executor: must be an Executor or a Dask client, not {checks.shown(executor)}"
        )


def _outcomes(task: tasks.Task, future: "Future[tasks.Outcomes]") -> tasks.Outcomes:
    try:
        return future.result()
    except (BrokenExecutor, CancelledError) as error:
        raise ConnectionError(f"the workers are gone ({error!r})") from error
    except Exception as error:  # the task was lost, but the others can go on
        return {row: tasks.describe(error) for piece in task for row in piece.rows}
