"""Tries a compiled rule against its Python self.

Numba gives 0, silently, for a variable that no branch has set and for 2 ** -1.
"""

import ctypes
from collections.abc import Iterator
from functools import lru_cache
from itertools import product

from fort_mesa._definitions import rule
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._engine.compiler.rule_compiler import compiled

SOME_C = (0.29, 0.71)
_MOST_STATES = 6
_ROUNDING = 1e-9


@lru_cache(maxsize=10_000)
def check(
    own_rule: OwnRule, payoff: PayoffMatrix, values: tuple[float, ...], starts: tuple[float, ...]
) -> None:
    """Compare the two in every outcome, at the starting c's and some that the rule leads to."""
    function, payoffs = compiled(own_rule).alone.ctypes, scale_of(payoff).payoffs
    matrix = (*payoffs, payoff.tolerance)
    arrays = [(ctypes.c_double * len(each))(*each) for each in (matrix, values)]
    states = list(starts)
    for c in states:
        for own, other, draw, mean_c in _situations(own_rule, c):
            level = rule.aspiration(*payoffs, c)
            result = function(c, own, other, level, draw, mean_c, *arrays)
            if not 0 <= result <= 1:
                continue  # the kernel reports it, if a run ever gets there
            _compare(own_rule, (c, own, other, level, draw, mean_c, matrix, values), result)
            if result not in states and len(states) < _MOST_STATES:
                states.append(result)


def _situations(own_rule: OwnRule, c: float) -> Iterator[tuple[bool, bool, float, float]]:
    return product(
        (c == 1,) if c in (0, 1) else (False, True),
        (False, True),
        (0.003, 0.47, 0.997) if "draw" in own_rule.arguments else (0.5,),
        (0.13, 0.87) if "mean_c" in own_rule.arguments else (0.5,),
    )


def _compare(own_rule: OwnRule, arguments: tuple[object, ...], result: float) -> None:
    try:
        in_python = own_rule.run(*arguments)
    except ValueError as error:
        if isinstance(error.__cause__, OverflowError):
            return  # compiled, math.exp(1000) is infinity, which is what 1 / (1 + exp(x)) needs
        raise
    if abs(in_python - result) > _ROUNDING:
        raise ValueError(
            f"{own_rule.name} returns {in_python:g} in Python but {result:g} when compiled, "
            f"{own_rule.given(arguments)}. Write 2.0 ** -n for 2 ** -n and `not move` for ~move, "
            "or pass engine='python'."
        )
