"""Limits the processor time that deriving one result from users' methods may take.

Most predictions come unasked, beside a run, in a sweep or in a plot, and must not keep the study
waiting. One that the user calls for by name gets longer.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from contextvars import ContextVar

from fort_mesa._outcomes.branching import NoTheory

UNASKED_SECONDS = 5
ASKED_SECONDS = 300

_is_asked_for = ContextVar("is_asked_for", default=False)
_deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(NoTheory):
    """Raised when the time for one result has run out."""


@contextlib.contextmanager
def asked_for() -> Iterator[None]:
    """Allow the longer time to all that is derived within the block."""
    token = _is_asked_for.set(True)
    try:
        yield
    finally:
        _is_asked_for.reset(token)


def seconds_allowed() -> float:
    """Return the processor time that one result may take here."""
    return ASKED_SECONDS if _is_asked_for.get() else UNASKED_SECONDS


@contextlib.contextmanager
def time_limit() -> Iterator[None]:
    """Start the clock for one result. Only this thread's own processor time counts."""
    token = _deadline.set(time.thread_time() + seconds_allowed())
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    """Raise `OutOfTime` if the time for the result being derived has run out."""
    if time.thread_time() > _deadline.get():
        advice = "" if _is_asked_for.get() else ". A call of theory.predict waits longer"
        raise OutOfTime(
            f"is slow to follow, so the theory gave up after {seconds_allowed():g} seconds{advice}"
        )
