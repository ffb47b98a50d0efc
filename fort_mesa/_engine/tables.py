"""The columns of the two tables that all kernels share: matrices going in, records coming out."""

import numpy as np
from numpy import uint64

from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._engine.jit import inlined, kernel

# A matrix's row starts with R, S, T and P. GAME starts the six numbers of a rule.Game.
TOLERANCE, GAME, LOWEST, SPREAD, EPSILON_MAX, MATRIX_COLUMNS = 4, 5, 11, 12, 13, 14

# A step's record: the sum and the number of payoffs received, the number of C moves and of all
# moves (both 0 from the kernels of the paper's player), the mean c, and each kind's.
EARNED, PAYOFFS, C_MOVES, MOVES, MEAN_C, BY_KIND = range(6)


def matrix_row(matrix: PayoffMatrix, beta: float | None) -> tuple[float, ...]:
    scale = scale_of(matrix)
    rest = scale.lowest, scale.spread, matrix.epsilon_max
    return *scale.payoffs, matrix.tolerance, *scale.game(beta), *rest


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
