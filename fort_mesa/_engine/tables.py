"""The columns of the two tables that all kernels share: matrices going in, records coming out."""

from collections.abc import Sequence
from typing import Any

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

# A matrix's row starts with R, S, T and P. GAME starts the six numbers of a rule.Game.
TOLERANCE, GAME, LOWEST, SPREAD, MATRIX_COLUMNS = 4, 5, 11, 12, 13

# A step's record: the sum and the number of payoffs received, the number of C moves and of all
# moves (both 0 where a kernel does not count them), the mean c, and each kind's.
EARNED, PAYOFFS, C_MOVES, MOVES, MEAN_C, BY_KIND = range(6)


def matrix_rows(matrices: Sequence[PayoffMatrix], beta: float | None) -> Array:
    """What `scale_of` gives for each matrix, to the last digit, but for all of them at once."""
    rows = np.empty((len(matrices), MATRIX_COLUMNS))
    rows[:, :4] = payoffs = np.array(list(map(payoffs_of, matrices)))
    rows[:, LOWEST] = lowest = payoffs.min(axis=1)
    rows[:, SPREAD] = spread = np.where(np.ptp(payoffs, axis=1), np.ptp(payoffs, axis=1), 1.0)
    unit = (payoffs - lowest[:, None]) / spread[:, None]
    rounded, is_close_call = unit.round(DECIMALS), abs(unit * 10**DECIMALS % 1 - 0.5) < 1e-3
    rounded[is_close_call] = [round(each, DECIMALS) for each in unit[is_close_call].tolist()]
    rows[:, GAME : GAME + 4] = rounded
    with np.errstate(over="ignore", under="ignore"):
        rounding = 4 * np.spacing(abs(payoffs).max(axis=1)) / spread
        rows[:, GAME + 4] = tie = rounding.clip(NARROWEST_TIE, WIDEST_TIE)
        rows[:, GAME + 5] = rule.NO_NOISE if beta is None else beta * spread
        rows[:, TOLERANCE] = tie * spread
    return rows


@np.errstate(all="ignore")  # NaN where no game was played
def mean_payoff(series: Array) -> Array:
    """From records whose columns come first."""
    return np.asarray(series[EARNED] / series[PAYOFFS])


@np.errstate(all="ignore")
def share_of_c_moves(series: Array) -> Array:
    return np.asarray(series[C_MOVES] / series[MOVES])


@inlined
def game_in(matrices: Array, row: Any, noisy: bool) -> rule.Game:
    R, S = matrices[row, GAME], matrices[row, GAME + 1]
    T, P = matrices[row, GAME + 2], matrices[row, GAME + 3]
    return R, S, T, P, matrices[row, GAME + 4], matrices[row, GAME + 5] if noisy else rule.NO_NOISE


@inlined
def count_into(record: Array, numbers: Array, kind: Array, sizes: Array) -> float:
    """Fill in the means, and return the sum of c. `sizes` is room for a count of each kind."""
    total = 0.0
    for player in range(len(kind)):
        total += numbers[player, 0]
    record[MEAN_C] = record[BY_KIND] = total / len(kind)
    if len(sizes) > 1:
        record[BY_KIND:], sizes[:] = 0.0, 0
        for player in range(len(kind)):
            record[uint64(BY_KIND) + uint64(kind[player])] += numbers[player, 0]
            sizes[kind[player]] += 1
        for each in range(len(sizes)):
            record[BY_KIND + each] /= sizes[each]
    return total


@kernel
def count(record: Array, numbers: Array, kind: Array) -> float:
    return count_into(record, numbers, kind, np.empty(len(record) - BY_KIND, np.int64))
