"""Defines the two tables that all compiled loops share: matrices going in, records coming out."""

from collections.abc import Sequence

import numpy as np
from numpy import uint64

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.payoff import (
    DECIMALS,
    NARROWEST_TIE,
    WIDEST_TIE,
    PayoffMatrix,
    payoffs_of,
)
from fort_mesa._engine.jit import inlined, kernel

# The columns of a matrix's row. The first four are R, S, T and P as they were given.
TOLERANCE = 4  # the gap that still counts as a tie, in the units of those payoffs
GAME = 5  # the first of a `rule.Game`'s six numbers: R, S, T and P rescaled to [0, 1], ...
_RESCALED_TIE = 9  # ... the tolerance on that scale ...
_RESCALED_BETA = 10  # ... and beta on that scale
LOWEST = 11  # the lowest payoff, which is rescaled to 0
SPREAD = 12  # the highest minus the lowest, or 1 if all are equal
MATRIX_COLUMNS = 13

# The columns of a step's record.
PAYOFF_SUM = 0  # the sum of the payoffs received
PAYOFF_COUNT = 1  # how many payoffs were received
C_MOVES = 2  # how many moves were C
MOVES = 3  # how many moves were made; both counts are 0 where a kernel does not count them
MEAN_C = 4
MEAN_C_BY_KIND = 5  # from here on, each kind's mean c; NaN for a kind without players

# Within this distance of a half in the last decimal, NumPy may round unlike Python.
_NEAR_HALFWAY = 1e-3


def matrix_rows(matrices: Sequence[PayoffMatrix], beta: float | None) -> Array:
    """Return a table with a row for each matrix, in the columns above.

    It holds what `scale_of` gives for each matrix, to the last digit, but for all at once.
    """
    payoffs = np.array(list(map(payoffs_of, matrices)))
    lowest = payoffs.min(axis=1)
    payoff_range = np.ptp(payoffs, axis=1)
    spread = np.where(payoff_range, payoff_range, 1.0)

    rows = np.empty((len(matrices), MATRIX_COLUMNS))
    rows[:, :4] = payoffs
    rows[:, LOWEST] = lowest
    rows[:, SPREAD] = spread
    rows[:, GAME : GAME + 4] = _round_as_python((payoffs - lowest[:, None]) / spread[:, None])
    with np.errstate(over="ignore", under="ignore"):
        rounding_error = 4 * np.spacing(abs(payoffs).max(axis=1)) / spread
        tie = rounding_error.clip(NARROWEST_TIE, WIDEST_TIE)
        rows[:, _RESCALED_TIE] = tie
        rows[:, _RESCALED_BETA] = rule.NO_NOISE if beta is None else beta * spread
        rows[:, TOLERANCE] = tie * spread
    return rows


def _round_as_python(values: Array) -> Array:
    """Return the values rounded to `DECIMALS` places, exactly as the built-in `round` would."""
    rounded = values.round(DECIMALS)
    is_near_halfway = abs(values * 10**DECIMALS % 1 - 0.5) < _NEAR_HALFWAY
    rounded[is_near_halfway] = [round(x, DECIMALS) for x in values[is_near_halfway].tolist()]
    return rounded


@np.errstate(all="ignore")
def mean_payoff(columns: Array) -> Array:
    """Return each step's mean payoff, or NaN where no game was played.

    `columns` holds records, transposed so that the first axis selects a column.
    """
    return np.asarray(columns[PAYOFF_SUM] / columns[PAYOFF_COUNT])


@np.errstate(all="ignore")
def share_of_c_moves(columns: Array) -> Array:
    """Return the share of C among each step's moves, or NaN where none were counted.

    `columns` is as for `mean_payoff`.
    """
    return np.asarray(columns[C_MOVES] / columns[MOVES])


@inlined
def rescaled_game(matrices: Array, row: int | uint64, noisy: bool) -> rule.Game:
    """Return the rescaled game in a row of the matrix table.

    Where `noisy` is a constant False, the optimiser can drop the rule's code for noise.
    """
    R = matrices[row, GAME]
    S = matrices[row, GAME + 1]
    T = matrices[row, GAME + 2]
    P = matrices[row, GAME + 3]
    tie = matrices[row, _RESCALED_TIE]
    beta = matrices[row, _RESCALED_BETA] if noisy else rule.NO_NOISE
    return R, S, T, P, tie, beta


@inlined
def write_means(record: Array, numbers: Array, kinds: Array, kind_sizes: Array) -> float:
    """Write the mean c of all players and of each kind into a record, and return the sum of c.

    `kind_sizes` is room for a count of each kind, since an inlined function cannot allocate it.
    """
    n = len(kinds)
    sum_of_c = 0.0
    for slot in range(n):
        sum_of_c += numbers[slot, 0]
    record[MEAN_C] = record[MEAN_C_BY_KIND] = sum_of_c / n
    if len(kind_sizes) > 1:
        record[MEAN_C_BY_KIND:] = 0.0
        kind_sizes[:] = 0
        for slot in range(n):
            record[uint64(MEAN_C_BY_KIND) + uint64(kinds[slot])] += numbers[slot, 0]
            kind_sizes[kinds[slot]] += 1
        for kind in range(len(kind_sizes)):
            record[MEAN_C_BY_KIND + kind] /= kind_sizes[kind]
    return sum_of_c


@kernel
def compute_means(record: Array, numbers: Array, kinds: Array) -> float:
    """Write the means of c into a record, and return the sum of c, for callers in Python.

    A record with room for only one kind gets the mean of all players there.
    """
    kind_sizes = np.empty(len(record) - MEAN_C_BY_KIND, np.int64)
    return write_means(record, numbers, kinds, kind_sizes)
