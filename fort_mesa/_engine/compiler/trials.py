"""Lets a program try single turns with given luck, and note what each of them does.

`_engine/turn_table.py` makes its table from such *trials*. In trial t, the player in slot 2t has
its turn, and the next slot is dealt as its partner. Each trial has a row of `run.trials`.

A *chance* is a comparison of the form `self.random.random() < p`. In a trial it draws nothing: its
result is read from the row, and its p is written there.
"""

from typing import Any

import numpy as np

from fort_mesa._engine.compiler import twister
from fort_mesa._engine.jit import inlined
from fort_mesa._engine.machine import float_in, set_float

Run = Any  # a record from `runtime.new_run`

MOST_CHANCES = 3  # in one turn

# The columns of a trial's row.
LUCK = 0  # given: bit k is the result of the turn's k-th chance
DRAWS = 1  # the calls of `random()`, or infinity if the turn did what no table can hold
CHANCES = 2  # how many chances there were
ROUNDS = 3  # the calls of `play_neighbors`
EARNED = 4  # what the last of those added to the sum of the payoffs ...
PAYOFFS = 5  # ... and to their number
FIRST_P = 6  # from here on, the p of each chance
COLUMNS = FIRST_P + MOST_CHANCES

NO_TRIALS = np.empty((0, COLUMNS))


@inlined
def _entry(run: Run, column: int) -> float:
    return float_in(run.trials, run.trial * COLUMNS + column)


@inlined
def _set_entry(run: Run, column: int, value: float) -> None:
    set_float(run.trials, run.trial * COLUMNS + column, value)


@inlined
def uniform(run: Run) -> float:
    """Return `self.random.random()`. In a trial, only count the call."""
    if not run.is_on_trial:
        return twister.uniform(run)
    _set_entry(run, DRAWS, _entry(run, DRAWS) + 1)
    return 0.5


@inlined
def is_below(run: Run, draw: float, p: float) -> bool:
    """Return whether a draw is below p. In a trial, note p and return the given luck."""
    if not run.is_on_trial:
        return draw < p
    earlier = int(_entry(run, CHANCES))
    _set_entry(run, CHANCES, earlier + 1)
    if earlier >= MOST_CHANCES or _entry(run, DRAWS) != earlier + 1:
        _set_entry(run, DRAWS, np.inf)
        return False
    _set_entry(run, FIRST_P + earlier, p)
    return int(_entry(run, LUCK)) >> earlier & 1 == 1


@inlined
def note_total(run: Run) -> None:
    """Spoil a trial that asks for a total after setting a c. The neighbours are only dummies."""
    if run.is_on_trial and run.mean_is_stale:
        _set_entry(run, DRAWS, np.inf)


@inlined
def note_round(run: Run, total: float, games: int) -> None:
    """In a trial, note what `play_neighbors` adds to the step's totals."""
    if run.is_on_trial:
        _set_entry(run, ROUNDS, _entry(run, ROUNDS) + 1)
        _set_entry(run, EARNED, total)
        _set_entry(run, PAYOFFS, games)
