"""The model written again from its description, in exact arithmetic, sharing no code with it."""

import itertools
import math
from fractions import Fraction
from pathlib import Path

import mesa
import pytest

HAS_BATCH_RUN = hasattr(mesa, "batch_run")
needs_batch_run = pytest.mark.skipif(not HAS_BATCH_RUN, reason="Mesa 4 has no batch_run")
ROOT = Path(__file__).parent.parent
GOLDEN = (math.sqrt(5) - 1) / 2
DIGIT_MATRICES = list(itertools.product(range(10), repeat=4))


def aspiration(matrix, c):
    R, S, T, P = matrix
    return max((R - S - T + P) * c * c + (S + T - 2 * P) * c + P, Fraction(R + S + T + P, 4))


def pattern(matrix):
    return tuple(int(x < aspiration(matrix, c)) for x, c in zip(matrix, (1, 1, 0, 0), strict=True))


def stochastic_update(matrix, c, own_move, other_move, known_c=None):
    R, S, T, P = matrix
    received = {(1, 1): R, (1, 0): S, (0, 1): T, (0, 0): P}[own_move, other_move]
    w_R, w_S, w_T, w_P = (x < aspiration(matrix, c) for x in matrix)
    q = known_c
    if q is None:
        if received >= aspiration(matrix, c):
            return c
        denominator = c * (R - S - T + P) + T - P
        q = (
            min(max((received - P + c * (P - S)) / denominator, 0), 1)
            if denominator
            else other_move
        )
    return c - c * q * w_R - c * (1 - q) * w_S + (1 - c) * q * w_T + (1 - c) * (1 - q) * w_P


def redrawn_equilibrium(d):
    return (3 - 2 * d - math.sqrt(1 + 4 * d - 4 * d * d)) / (4 * (1 - d)) if d < 1 else 0


MATRIX_BY_PATTERN = {pattern(matrix): matrix for matrix in DIGIT_MATRICES}


def series(model):
    return model.datacollector.get_model_vars_dataframe()


def stepped(model, steps):
    for _ in range(steps):
        model.step()
    return model
