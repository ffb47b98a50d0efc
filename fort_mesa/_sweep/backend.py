"""Where a sweep's tasks run: on threads, an executor or a Dask cluster."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from typing import Any, NamedTuple

from fort_mesa._basics import checks
from fort_mesa._basics.progress import Advance
from fort_mesa._runs import dispatch, memory
from fort_mesa._sweep import pickling, tasks
from fort_mesa._sweep.plan import Plan

_SECONDS_BETWEEN_LOOKS = 2


class WorkersLost(ConnectionError):
    pass


class Backend(NamedTuple):
    submit: Callable[[tasks.Task, Advance], "Future[tasks.Outcomes]"]
    workers: int
    in_flight: int
    while_waiting: Callable[[], None] = lambda: None


@contextlib.contextmanager
def backend(executor: Any, workers: int | None, plan: Plan) -> Iterator[Backend]:
    count = fitting = dispatch.read_workers(workers)
    if executor is None or isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor):
        count = min(count, plan.size)
        fitting = memory.workers_that_fit(count, plan.bytes_per_run, plan.bytes_of_table)
    if plan.must_run_alone and (executor is None or isinstance(executor, ThreadPoolExecutor)):
        fitting = 1
    in_flight = 3 * count if fitting == count and (fitting > 1 or executor is None) else fitting
    if executor is None or isinstance(executor, ThreadPoolExecutor):
        with dispatch.threads(fitting) as (pool, stop):
            yield Backend(
                lambda task, advance: (executor or pool).submit(
                    tasks.run_task, task, stop, advance
                ),
                fitting,
                in_flight,
            )
    elif hasattr(executor, "get_executor"):
        cluster = _Cluster(executor)
        count = count if workers else max(count, cluster.threads)
        yield Backend(_sender(executor.get_executor(pure=False)), count, 3 * count, cluster.look)
    elif hasattr(executor, "submit"):
        yield Backend(_sender(executor), fitting, in_flight)
    else:
        raise TypeError(
            f"executor: must be an Executor or a Dask client, not {checks.shown(executor)}"
        )


def outcomes_of(task: tasks.Task, future: "Future[tasks.Outcomes]") -> tasks.Outcomes:
    try:
        return future.result()
    except (BrokenExecutor, CancelledError) as error:
        raise WorkersLost("the workers, or their scheduler, are gone") from error
    except Exception as error:  # the task was lost, but the others can go on
        return {row: tasks.describe(error) for piece in task for row in piece.rows}


def _sender(executor: Any) -> Callable[[tasks.Task, Advance], "Future[tasks.Outcomes]"]:
    modules = pickling.local_modules()

    def submit(task: tasks.Task, advance: Advance) -> Any:
        parcel = pickling.pack(task, modules)
        try:
            future = executor.submit(pickling.run_packed, parcel)
        except Exception as error:  # Dask has no one kind for a closed client
            raise WorkersLost(f"the workers cannot be reached ({error})") from error
        future.add_done_callback(lambda _: advance(sum(len(piece.rows) for piece in task)))
        return future

    return submit


class _Cluster:
    """Dask would wait in silence for a scheduler or a worker that may never come back."""

    def __init__(self, client: Any) -> None:
        self._client, self._last_look, self.threads = client, -float("inf"), 1
        self.look()

    def look(self) -> None:
        if time.monotonic() - self._last_look < _SECONDS_BETWEEN_LOOKS:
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
        self._last_look, self.threads = time.monotonic(), threads
