"""Submits a sweep's tasks to local threads, a user's executor or a Dask cluster."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from typing import Any, NamedTuple

from fort_mesa._basics import checks
from fort_mesa._basics.progress import Advance
from fort_mesa._runs import dispatch, memory
from fort_mesa._sweep import pickling
from fort_mesa._sweep.plan import Plan
from fort_mesa._sweep.tasks import Task, TaskResults, error_text, run_task

_SECONDS_BETWEEN_CHECKS = 2
_TASKS_IN_FLIGHT_PER_WORKER = 3  # so that a worker never waits for its next task

Submit = Callable[[Task, Advance], Future[TaskResults]]


class WorkersLost(ConnectionError):
    """The workers or their scheduler are gone, so no further task can run."""


class Backend(NamedTuple):
    """A backend is the place where tasks run, behind one interface for all kinds of workers.

    Attributes:
        submit: Starts a task. Its second argument counts finished runs for the progress bar.
        workers: How many workers the tasks should keep busy.
        in_flight: The most tasks that may be submitted and not yet finished.
        while_waiting: Is called between polls for results, and may raise `WorkersLost`.
    """

    submit: Submit
    workers: int
    in_flight: int
    while_waiting: Callable[[], None] = lambda: None


@contextlib.contextmanager
def open_backend(executor: Any, workers: int | None, plan: Plan) -> Iterator[Backend]:
    """Yield the backend for an `Executor`, a Dask client, or None for threads of our own.

    On this machine, fewer workers are used than were asked for if memory is short. Leaving the
    block stops the runs that are on threads. A user's executor is never shut down.
    """
    uses_threads = executor is None or isinstance(executor, ThreadPoolExecutor)
    wanted = dispatch.read_workers(workers)
    usable = wanted
    if uses_threads or isinstance(executor, ProcessPoolExecutor):
        wanted = min(wanted, plan.total_runs)
        usable = memory.workers_that_fit(wanted, plan.bytes_per_run, plan.bytes_of_table)
    if uses_threads and plan.must_run_alone:
        usable = 1

    # Spare tasks are queued only if they will really wait. A user's executor may have more workers
    # than are usable, as when runs must take turns, and would start them at once.
    may_queue = usable == wanted and (usable > 1 or executor is None)
    in_flight = _TASKS_IN_FLIGHT_PER_WORKER * wanted if may_queue else usable

    if uses_threads:
        with dispatch.threads(usable) as (own_pool, stop):
            pool = executor or own_pool

            def submit(task: Task, advance: Advance) -> Future[TaskResults]:
                return pool.submit(run_task, task, stop, advance)

            yield Backend(submit, usable, in_flight)
    elif hasattr(executor, "get_executor"):  # a Dask client
        monitor = _DaskMonitor(executor)
        if not workers:
            wanted = max(wanted, monitor.threads)
        yield Backend(
            submit=_pickling_submit(executor.get_executor(pure=False)),
            workers=wanted,
            in_flight=_TASKS_IN_FLIGHT_PER_WORKER * wanted,
            while_waiting=monitor.check,
        )
    elif hasattr(executor, "submit"):
        yield Backend(_pickling_submit(executor), usable, in_flight)
    else:
        raise TypeError(
            f"executor: must be an Executor or a Dask client, not {checks.short_repr(executor)}"
        )


def results_of(task: Task, future: Future[TaskResults]) -> TaskResults:
    """Return a finished task's results. If the task itself failed, all its runs get that error.

    It raises `WorkersLost` if the executor has broken down or has cancelled the task.
    """
    try:
        return future.result()
    except (BrokenExecutor, CancelledError) as error:
        raise WorkersLost("the workers, or their scheduler, are gone") from error
    except Exception as error:  # the task was lost, but the others can go on
        return {row: error_text(error) for batch in task for row in batch.rows}


def _pickling_submit(executor: Executor) -> Submit:
    """Return a `Backend.submit` for an executor whose workers may be other processes."""
    local_modules = pickling.local_modules()

    def submit(task: Task, advance: Advance) -> Future[TaskResults]:
        pickled = pickling.pickle_task(task, local_modules)
        try:
            future = executor.submit(pickling.run_pickled_task, pickled)
        except Exception as error:  # Dask has no one type of error for a closed client
            raise WorkersLost(f"the workers cannot be reached ({error})") from error
        run_count = sum(len(batch.rows) for batch in task)
        future.add_done_callback(lambda _: advance(run_count))
        return future

    return submit


class _DaskMonitor:
    """Watches that a Dask cluster still has a scheduler and workers.

    Dask itself would wait in silence for a scheduler or a worker that may never come back.

    Attributes:
        threads: The number of worker threads in the cluster at the last check.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._last_check = -float("inf")
        self.threads = 1  # not 0, so that a cluster that starts empty gets its warning
        self.check()

    def check(self) -> None:
        """Raise `WorkersLost` if the scheduler is gone, and warn when the last worker has left.

        It asks the scheduler only every few seconds, so it can be called often.
        """
        if time.monotonic() - self._last_check < _SECONDS_BETWEEN_CHECKS:
            return
        try:
            if self._client.status != "running":
                raise ConnectionError(self._client.status)
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise WorkersLost("the connection to the Dask scheduler is lost") from error
        if self.threads and not threads:
            warnings.warn(
                "the Dask scheduler has no workers. The sweep waits, and goes on when one joins.",
                stacklevel=2,
            )
        self._last_check = time.monotonic()
        self.threads = threads
