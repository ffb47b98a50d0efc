"""Checks that a compiled `rule` function gives the same results as it does in Python.

Numba silently gives 0 for a variable that no branch has set, and for 2 ** -1.
"""

import ctypes
from collections.abc import Iterator
from functools import lru_cache
from itertools import product

from fort_mesa._definitions import rule
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._engine.compiler.rule_compiler import compiled

SOME_C = (0.29, 0.71)  # starting values to try where c can lie anywhere between 0 and 1
_SOME_DRAWS = (0.003, 0.47, 0.997)
_SOME_MEANS = (0.13, 0.87)
_UNUSED = (0.5,)  # for an argument that the rule does not ask for
_MOST_C_TRIED = 6
_ROUNDING = 1e-9


@lru_cache(maxsize=10_000)
def check(
    custom_rule: CustomRule,
    payoff: PayoffMatrix,
    values: tuple[float, ...],
    starts: tuple[float, ...],
) -> None:
    """Raise a ValueError if the compiled rule and the Python one disagree in a sample of games.

    The sample has every outcome, at the c's in `starts` and at some that the rule leads to.
    `values` are those of the rule's own parameters.
    """
    compiled_rule = compiled(custom_rule).c_function.ctypes
    payoffs = scale_of(payoff).payoffs
    matrix = (*payoffs, payoff.tolerance)
    c_arrays = [(ctypes.c_double * len(numbers))(*numbers) for numbers in (matrix, values)]
    c_to_try = list(starts)
    for c in c_to_try:  # it grows meanwhile
        for own_move, other_move, draw, mean_c in _games_to_try(custom_rule, c):
            situation = (c, own_move, other_move, rule.aspiration(*payoffs, c), draw, mean_c)
            new_c = compiled_rule(*situation, *c_arrays)
            if not 0 <= new_c <= 1:
                continue  # the program reports it, if a run ever gets there
            _compare_with_python(custom_rule, (*situation, matrix, values), new_c)
            if new_c not in c_to_try and len(c_to_try) < _MOST_C_TRIED:
                c_to_try.append(new_c)


def _games_to_try(custom_rule: CustomRule, c: float) -> Iterator[tuple[bool, bool, float, float]]:
    """Return combinations of (own move, other's move, draw, mean c) for a player with this c."""
    own_moves = (c == 1,) if c in (0, 1) else (False, True)
    other_moves = (False, True)
    draws = _SOME_DRAWS if "draw" in custom_rule.arguments else _UNUSED
    means = _SOME_MEANS if "mean_c" in custom_rule.arguments else _UNUSED
    return product(own_moves, other_moves, draws, means)


def _compare_with_python(
    custom_rule: CustomRule, arguments: tuple[object, ...], result: float
) -> None:
    """Raise a ValueError unless the rule gives this result in Python too."""
    try:
        in_python = custom_rule.run(*arguments)
    except ValueError as error:
        if isinstance(error.__cause__, OverflowError):
            return  # compiled, math.exp(1000) is infinity, which is what 1 / (1 + exp(x)) needs
        raise
    if abs(in_python - result) > _ROUNDING:
        raise ValueError(
            f"{custom_rule.name} returns {in_python:g} in Python but {result:g} when compiled, "
            f"{custom_rule.describe_arguments(arguments)}. "
            "Write 2.0 ** -n for 2 ** -n and `not move` for ~move, or pass engine='python'."
        )
