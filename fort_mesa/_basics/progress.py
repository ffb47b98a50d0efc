"""One line on the terminal that says what is taking time, and how far it has got."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from tqdm import tqdm

Advance = Callable[[float], None]
_Item = TypeVar("_Item")
_QUIET_SECONDS, _SECONDS_A_FRAME = 1.0, 0.25
_METER = "{desc}: {percentage:3.0f}%|{bar:20}| {unit} [{elapsed}<{remaining}]"


@dataclass(eq=False)
class _Job:
    doing: str
    total: int | None
    unit: str
    initial: int
    done: float = 0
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
        count = f"{int(done + 1e-6):,} of {self.total:,} {self.unit}"
        style = {"prefix": self.doing, "unit": count, "bar_format": _METER, "ascii": " #"}
        return str(tqdm.format_meter(done, self.total, elapsed, initial=self.initial, **style))


_JOBS: ContextVar[list[_Job] | None] = ContextVar("jobs", default=None)


@contextlib.contextmanager
def progress(
    doing: str,
    total: int | None = None,
    unit: str = "runs",
    initial: int = 0,
    shown: bool | None = None,
) -> Iterator[Advance]:
    """Any thread can count its work with what this yields. By default only a terminal shows it.

    Inside another, it shares that one's line, which shows the outermost job that has a total.
    """
    job, jobs = _Job(doing, total, unit, initial), _JOBS.get()
    with contextlib.ExitStack() as stack:
        if jobs is not None:
            jobs.append(job)
            stack.callback(jobs.remove, job)
        elif _is_terminal() if shown is None else shown:
            stack.enter_context(_drawn(jobs := [job]))
            stack.callback(_JOBS.reset, _JOBS.set(jobs))
        yield job.advance


def counted(
    items: Iterable[_Item], doing: str, total: int, unit: str, shown: bool | None = False
) -> Iterator[_Item]:
    with progress(doing, total, unit, shown=shown) as advance:
        for item in items:
            yield item
            advance(1)


def ignore(amount: float) -> None:
    """For work that nobody watches."""


def set_aside() -> contextlib.AbstractContextManager[None]:
    """For printing: the line is taken away meanwhile."""
    return tqdm.external_write_mode(sys.stderr)  # type: ignore[no-any-return]


def _is_terminal() -> bool:
    return bool(getattr(sys.stderr, "isatty", bool)())


@contextlib.contextmanager
def _drawn(jobs: list[_Job]) -> Iterator[None]:
    """By a thread of its own, so that the clock runs during imports, compiling and long steps."""
    has_ended = threading.Event()

    def text() -> str:
        now = jobs.copy()
        return str(next((job for job in now if job.total), now[-1]))

    def draw() -> None:
        if not has_ended.wait(_QUIET_SECONDS):
            with tqdm(desc=text(), bar_format="{desc}", leave=False) as line:
                while not has_ended.wait(_SECONDS_A_FRAME):
                    line.set_description_str(text())

    thread = threading.Thread(target=draw, name="fort-mesa-progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        has_ended.set()
        thread.join()
