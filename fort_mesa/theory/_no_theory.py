"""Runs work that plays users' methods in a sandbox, and words the reason if it has no result."""

import threading
import warnings
from collections.abc import Callable
from typing import TypeVar

from fort_mesa._definitions import player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._outcomes.branching import NoTheory
from fort_mesa._outcomes.patience import OutOfTime, time_limit

_Result = TypeVar("_Result")
_ONE_AT_A_TIME = threading.RLock()  # users' methods run, and LSODA is not thread-safe everywhere


def result_or_reason(parameters: Parameters, work: Callable[[], _Result]) -> _Result | str:
    """Return the result of `work`, or a sentence that says why these players have no theory.

    Only one thread at a time does such work, and only for as long as `patience.py` allows.
    """
    try:
        with _ONE_AT_A_TIME, time_limit():
            return work()
    except NoTheory as reason:
        names = [
            cls.__name__ for cls in parameters.classes if not player_class.is_papers_player(cls)
        ]
        subject = " or ".join(names) or "The player"
        sentence = f"{subject} {reason}."
        if isinstance(reason, OutOfTime):  # a sweep or a plot would only show a gap
            warnings.warn(sentence, stacklevel=2)
        return sentence
