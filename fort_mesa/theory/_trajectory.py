"""The mean-field curve against time."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from fort_mesa._definitions.parameters import Parameters
from fort_mesa.theory._mean_field import MeanField, Switches, rates

_SHUFFLED_STEPS = 24  # by then c moves so slowly that the two activations agree
_PRECISION = {"rtol": 1e-8, "atol": 1e-12, "dense_output": True}


def mean_field_curve(parameters: Parameters, times: NDArray[Any]) -> NDArray[np.float64]:
    """Mean c at the given times, which rise from 0."""
    field = MeanField.of(parameters)
    curve = np.full(len(times), field.start)
    if field.starts_at_a_fixed_end():  # rounding must not push it off
        return curve
    shares = np.array([float(share) for share, _ in field.groups])
    a = Switches(*np.array([a for _, a in field.groups], float).T)

    def gain(own: Any, opponents: Any) -> Any:
        up, down = rates(a, min(max(shares @ opponents, 0.0), 1.0))
        return (1 - own) * up - own * down

    def in_pairs(_: float, everyone: Any) -> Any:
        return 2 * gain(everyone, everyone)

    def in_turn(_: float, state: Any) -> Any:
        # Games are opened by those still waiting for their turn, against anyone.
        everyone, waiting = state[: len(shares)], state[len(shares) :]
        change = gain(waiting, everyone) + gain(everyone, waiting)
        return np.concatenate([change, gain(waiting, waiting)])

    def follow(velocity: Any, state: Any, start: float, end: float, method: str) -> Any:
        with np.errstate(invalid="ignore"):  # at rest, SciPy's error estimate is 0/0
            solution = solve_ivp(velocity, (start, end), state, method, **_PRECISION)
        if (inside := (times > start) & (times <= end)).any():
            curve[inside] = shares @ solution.sol(times[inside])[: len(shares)]
        return solution.y[: len(shares), -1]

    x = np.array(field.starts)
    shuffled = (
        min(math.ceil(times[-1]), _SHUFFLED_STEPS) if parameters.activation == "random" else 0
    )
    for step in range(shuffled):
        x = follow(in_turn, np.tile(x, 2), step, step + 1, "DOP853")
    if times[-1] > shuffled:
        # The equation is stiff once settled, and LSODA is not safe on several threads.
        follow(in_pairs, x, shuffled, times[-1], "Radau")
    return np.asarray(np.clip(curve, 0, 1))
