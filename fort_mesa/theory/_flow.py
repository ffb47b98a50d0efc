"""Predicts many well-mixed players of any class with few states, from the class's own methods.

A *state* is a `PlayerState`. The *flow* is the mean-field equation for the share of the players in
each state. `_turn_rates.py` derives it, `_state_equation.py` integrates it,
`_noisy_runs.py` checks that runs would follow it, and `_state_fixed_points.py` finds where it
rests. This module is the way in, and caches the results.
"""

import contextlib
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.window import Window
from fort_mesa._outcomes.patience import seconds_allowed
from fort_mesa._user_code.fingerprint import fingerprint
from fort_mesa.theory._listed_turns import StartAgainError
from fort_mesa.theory._mean_field import FixedPoint
from fort_mesa.theory._no_theory import result_or_reason
from fort_mesa.theory._noisy_runs import runs_follow
from fort_mesa.theory._solution import LONG_RUN
from fort_mesa.theory._state_equation import StateEquation
from fort_mesa.theory._state_fixed_points import find_fixed_points

_Result = TypeVar("_Result")


class Trajectory(NamedTuple):
    """Holds what the flow predicts for a run.

    Attributes:
        mean_c: The mean c at the start and after each step. It may end where it comes to rest.
        c_of_states: The c of each state.
        final_shares: The share of each state at the end.
        runs_follow_it: Whether runs of the setting's own size do the same, in spite of chance.
    """

    mean_c: Array
    c_of_states: Array
    final_shares: Array
    runs_follow_it: bool


def trajectory(parameters: Parameters, window: Window | None) -> Trajectory | str:
    """Return the course of a run, or of the long run without a window, or why there is none."""
    return _cached_trajectory(parameters, _cache_key(parameters), window)


def fixed_points(parameters: Parameters) -> list[FixedPoint] | str:
    """Return the fixed points of the mean c, or the reason why none are known."""
    return _cached_fixed_points(parameters, _cache_key(parameters))


def rates_of_change(parameters: Parameters, starts: list[float]) -> list[tuple[Array, Array]] | str:
    """Return how fast the mean c changes on the way from each start, or why that is not known.

    A start is a share of cooperators. For each there are two arrays: values of the mean c along
    the way, and its rate of change per step at each of them.
    """
    times = np.concatenate([[0], np.geomspace(1e-3, 1e5, 600)])

    def follow_each(equation: StateEquation) -> list[tuple[Array, Array]]:
        curves = []
        for share_of_c in starts:
            path = equation.smooth_path(equation.start(share_of_c), times)
            mean_c = path @ equation.c
            change = np.array([equation.rates.velocity(shares) @ equation.c for shares in path])
            curves.append((mean_c, change))
        return curves

    return _solve(parameters, follow_each, is_careful=False)


def _cache_key(parameters: Parameters) -> tuple[object, ...]:
    """Return what a result depends on besides the setting: the classes' code, and the patience."""
    versions = (
        (fingerprint(cls), *player_class.own_parameters(cls).values()) for cls in parameters.classes
    )
    return (*versions, seconds_allowed())


@lru_cache(maxsize=256)
def _cached_trajectory(
    parameters: Parameters, key: object, window: Window | None
) -> Trajectory | str:
    """Compute what `trajectory` returns. `key` serves only the cache."""

    def follow(equation: StateEquation) -> Trajectory:
        path = equation.shares_by_step(equation.start(), (window or LONG_RUN).steps)
        equation.rates.check_along(path)
        mean_c = (path @ equation.c).clip(0, 1)
        return Trajectory(
            mean_c=mean_c,
            c_of_states=equation.c,
            final_shares=path[-1] / path[-1].sum(),
            runs_follow_it=runs_follow(parameters, equation.rates, path, window),
        )

    return _solve(parameters, follow, is_careful=True)


@lru_cache(maxsize=256)
def _cached_fixed_points(parameters: Parameters, key: object) -> list[FixedPoint] | str:
    """Compute what `fixed_points` returns. `key` serves only the cache."""
    return _solve(parameters, find_fixed_points, is_careful=False)


def _solve(
    parameters: Parameters, work: Callable[[StateEquation], _Result], *, is_careful: bool
) -> _Result | str:
    """Return the result of `work` on the setting's equation, or the reason why there is none.

    States turn up only as turns are played, so the work begins again whenever the equation grows.
    """

    def repeat_until_complete() -> _Result:
        equation = StateEquation(parameters, is_careful=is_careful)
        while True:
            with contextlib.suppress(StartAgainError):
                return work(equation)

    return result_or_reason(parameters, repeat_until_complete)
