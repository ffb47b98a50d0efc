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
    """The given count, or the number of cores that this process may use."""
    if workers is not None:
        return checks.count("workers", workers)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def threads(workers: int) -> Iterator[tuple[Executor, Array]]:
    """A pool, and the flag that tells its kernels to give up when the block is left."""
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
    """Each task with its finished future, in the order in which they finish."""
    waiting = iter(tasks)
    running: dict[Future[_Result], _Task] = {}
    try:
        while True:
            for task in islice(waiting, in_flight - len(running)):
                running[submit(task)] = task
            if not running:
                return
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future
            while_waiting()
    finally:
        for future in running:
            future.cancel()
