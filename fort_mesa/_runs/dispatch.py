"""Hands tasks to workers, a bounded number at a time."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_POLL_SECONDS = 0.2  # on Windows an endless wait does not see Ctrl-C


def read_workers(workers: object) -> int:
    """Return the given count after checking it, or for None the cores that this process may use."""
    if workers is not None:
        return checks.count("workers", workers)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def threads(workers: int) -> Iterator[tuple[Executor, Array]]:
    """Yield a pool of threads, and the `stop` flag to pass to the runs that it plays.

    Leaving the block, as on Ctrl-C, sets `stop[0]`, which tells the kernels to give up. It does
    not wait for them.
    """
    stop = np.zeros(1, np.uint32)
    pool = ThreadPoolExecutor(workers, thread_name_prefix="fort-mesa")
    try:
        yield pool, stop
    finally:
        stop[0] = True
        pool.shutdown(wait=False, cancel_futures=True)


def completed(
    submit: Callable[[_Task], "Future[_Result]"],
    tasks: Iterable[_Task],
    in_flight: int,
    while_waiting: Callable[[], None] = lambda: None,
) -> Iterator[tuple[_Task, "Future[_Result]"]]:
    """Submit the tasks, and yield each with its future as soon as it has finished.

    At most `in_flight` are submitted and unfinished at a time, so `tasks` may be long and lazy.
    `while_waiting` is called several times a second. If the caller stops early, the tasks that
    have not begun are cancelled.
    """
    unsubmitted = iter(tasks)
    running: dict[Future[_Result], _Task] = {}
    try:
        while True:
            for task in islice(unsubmitted, in_flight - len(running)):
                running[submit(task)] = task
            if not running:
                return
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future
            while_waiting()
    finally:
        for future in running:
            future.cancel()
