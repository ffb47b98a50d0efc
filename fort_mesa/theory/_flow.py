"""Predicts many well-mixed players of any class with few states, from the class's own methods.

A *state* is a `PlayerState`. The *flow* is the mean-field equation for the share of the players in
each state. `_turn_rates.py` derives it, `_state_equation.py` integrates it, and
`_state_fixed_points.py` finds where it rests. This module is the way in, and caches the results.
"""

import contextlib
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._user_code.fingerprint import fingerprint
from fort_mesa.theory._mean_field import FixedPoint
from fort_mesa.theory._no_theory import result_or_reason
from fort_mesa.theory._solution import WIDEST_GAP_BY_LUCK, second_half_start, size_of_luck
from fort_mesa.theory._state_equation import StateEquation
from fort_mesa.theory._state_fixed_points import find_fixed_points
from fort_mesa.theory._turn_rates import StartAgainError

_Result = TypeVar("_Result")
_SAMPLES_OF_THE_SECOND_HALF = 9


class Trajectory(NamedTuple):
    """Holds what the flow predicts for a run.

    Attributes:
        mean_c: The mean c at the start and after each step. It may end where it comes to rest.
        c_of_states: The c of each state.
        final_shares: The share of each state at the end.
        luck_decides: Whether the luck of the first games tips the result.
    """

    mean_c: Array
    c_of_states: Array
    final_shares: Array
    luck_decides: bool


def trajectory(parameters: Parameters, steps: int) -> Trajectory | str:
    """Return the course of a run of one or more steps, or the reason why none is predicted."""
    return _cached_trajectory(parameters, _version_of_classes(parameters), steps)


def fixed_points(parameters: Parameters) -> list[FixedPoint] | str:
    """Return the fixed points of the mean c, or the reason why none are known."""
    return _cached_fixed_points(parameters, _version_of_classes(parameters))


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

    return _solve(parameters, follow_each)


def _version_of_classes(parameters: Parameters) -> tuple[object, ...]:
    """Return a cache key that changes when a class's code or own parameters are edited."""
    return tuple(
        (fingerprint(cls), *player_class.own_parameters(cls).values()) for cls in parameters.classes
    )


@lru_cache(maxsize=256)
def _cached_trajectory(parameters: Parameters, version: object, steps: int) -> Trajectory | str:
    """Compute what `trajectory` returns. `version` serves only as part of the cache key."""

    def follow(equation: StateEquation) -> Trajectory:
        start = equation.start()
        path = equation.shares_by_step(start, steps)
        luck_decides = _luck_decides(equation, start, steps, parameters.n_agents)
        return Trajectory(
            mean_c=(path @ equation.c).clip(0, 1),
            c_of_states=equation.c,
            final_shares=path[-1] / path[-1].sum(),
            luck_decides=luck_decides,
        )

    return _solve(parameters, follow)


@lru_cache(maxsize=256)
def _cached_fixed_points(parameters: Parameters, version: object) -> list[FixedPoint] | str:
    """Compute what `fixed_points` returns. `version` serves only as part of the cache key."""
    return _solve(parameters, find_fixed_points)


def _luck_decides(equation: StateEquation, start: Array, steps: int, n_agents: int) -> bool:
    """Return whether starts that differ only by chance give very different second-half means."""
    luck = size_of_luck(n_agents)
    nearby_starts = [
        equation.shifted_toward_cooperation(start, -luck),
        equation.shifted_toward_cooperation(start, luck),
        *equation.perturbed_in_hidden_states(start, luck),
    ]
    times = [0, *np.linspace(second_half_start(steps), steps, _SAMPLES_OF_THE_SECOND_HALF)]
    means = []
    for nearby_start in nearby_starts:
        second_half = equation.smooth_path(nearby_start, times)[1:]
        means.append(float((second_half @ equation.c).mean()))
    return bool(np.ptp(means) > WIDEST_GAP_BY_LUCK)


def _solve(parameters: Parameters, work: Callable[[StateEquation], _Result]) -> _Result | str:
    """Return the result of `work` on the setting's equation, or the reason why there is none.

    States turn up only as turns are played, so the work begins again whenever the equation grows.
    """

    def repeat_until_complete() -> _Result:
        equation = StateEquation(parameters)
        while True:
            with contextlib.suppress(StartAgainError):
                return work(equation)

    return result_or_reason(parameters, repeat_until_complete)
