"""Draws one line on the terminal that says what is taking time, and how far it has got."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from tqdm import tqdm

# A function that work calls with the number of units that it has just done, perhaps a fraction.
Advance = Callable[[float], None]

_Item = TypeVar("_Item")
_QUIET_SECONDS = 1.0  # work that ends sooner shows no line
_SECONDS_A_FRAME = 0.25
_ROUNDING_SLACK = 1e-6  # fractions of a unit may add up to just under a whole one
_BAR_FORMAT = "{desc}: {percentage:3.0f}%|{bar:20}| {unit} [{elapsed}<{remaining}]"


@dataclass(eq=False)
class _Job:
    """One piece of work in progress. Its `str` is the text of the progress line."""

    doing: str  # such as "simulating"
    total: int | None  # None if the size is unknown, so that only a clock is shown
    unit: str
    initial: int  # units that were done before the job began
    done: float = 0  # units done since then
    began: float = field(default_factory=time.monotonic)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def advance(self, amount: float) -> None:
        with self.lock:
            self.done += amount

    def __str__(self) -> str:
        elapsed = time.monotonic() - self.began
        if not self.total:
            return f"{self.doing} [{tqdm.format_interval(elapsed)}]"
        done = min(self.initial + self.done, self.total)
        count = f"{int(done + _ROUNDING_SLACK):,} of {self.total:,} {self.unit}"
        meter = tqdm.format_meter(
            done,
            self.total,
            elapsed,
            initial=self.initial,
            prefix=self.doing,
            unit=count,
            bar_format=_BAR_FORMAT,
            ascii=" #",
        )
        return str(meter)


# The nested jobs that share the line, outermost first. It is None while no line is wanted.
_JOBS: ContextVar[list[_Job] | None] = ContextVar("jobs", default=None)


@contextlib.contextmanager
def progress(
    doing: str,
    total: int | None = None,
    unit: str = "runs",
    initial: int = 0,
    shown: bool | None = None,
) -> Iterator[Advance]:
    """Show a progress line during the block, and yield a function that counts the work done.

    Any thread may call that function. `initial` is how much of `total` was done beforehand. If
    `shown` is None, the line is drawn only if stderr is a terminal.

    Inside a block that has a line, this one shares that line whatever `shown` says. The line shows
    the outermost job that has a total.
    """
    job = _Job(doing, total, unit, initial)
    jobs = _JOBS.get()
    with contextlib.ExitStack() as stack:
        if jobs is not None:
            jobs.append(job)
            stack.callback(jobs.remove, job)
        elif shown or (shown is None and _is_terminal()):
            jobs = [job]
            stack.enter_context(_drawing(jobs))
            token = _JOBS.set(jobs)
            stack.callback(_JOBS.reset, token)
        yield job.advance


def with_progress(
    items: Iterable[_Item], doing: str, total: int, unit: str, shown: bool | None = False
) -> Iterator[_Item]:
    """Yield the items, and count each as one unit of progress once the caller is done with it.

    By default this draws no line of its own, and shows only on that of an enclosing job.
    """
    with progress(doing, total, unit, shown=shown) as advance:
        for item in items:
            yield item
            advance(1)


def ignore_progress(amount: float) -> None:
    """Do nothing. This is the `Advance` for work that nobody watches."""


def line_hidden() -> contextlib.AbstractContextManager[None]:
    """Return a context manager that hides the progress line, so that its block can print."""
    return tqdm.external_write_mode(sys.stderr)  # type: ignore[no-any-return]


def _is_terminal() -> bool:
    return hasattr(sys.stderr, "isatty") and bool(sys.stderr.isatty())


@contextlib.contextmanager
def _drawing(jobs: list[_Job]) -> Iterator[None]:
    """Keep redrawing the line for `jobs` until the block ends.

    A thread of its own does it, so that the clock runs during imports, compiling and long steps.
    """
    has_ended = threading.Event()

    def line_text() -> str:
        current = jobs.copy()  # the working thread adds and removes jobs meanwhile
        with_total = (job for job in current if job.total)
        return str(next(with_total, current[-1]))

    def draw() -> None:
        if has_ended.wait(_QUIET_SECONDS):
            return
        with tqdm(desc=line_text(), bar_format="{desc}", leave=False) as line:
            while not has_ended.wait(_SECONDS_A_FRAME):
                line.set_description_str(line_text())

    thread = threading.Thread(target=draw, name="fort-mesa-progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        has_ended.set()
        thread.join()
