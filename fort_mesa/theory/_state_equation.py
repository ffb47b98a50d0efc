"""Integrates the mean-field equation of a class with few states, by SciPy's LSODA.

A *state* is a `PlayerState`, and `shares` is always the share of the players in each state. Time
is counted in steps. The equation has two forms:

- In the *smooth* form each actor is drawn from all players, as with `activation="pairs"`.
- In a *shuffled* step each player acts once, as with `activation="random"`. The shares among those
  who are yet to act are then followed too.
"""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._outcomes.branching import NoTheory
from fort_mesa.theory._turn_rates import TurnRates

_TOLERANCE = 1e-7
_TOLERANCE_WHEN_SLOW = 1e-4
_AT_REST = 1e-10  # the change of all shares in one step
_STEPS_BETWEEN_COMPARISONS = 4  # of a shuffled step with a smooth one
_SMALLEST_PERTURBED_SHARE = 2e-4
_MOST_PERTURBED_STATES = 4


class StateEquation:
    """Follows the shares of a setting's states through time.

    Any method that integrates may raise `StartAgainError`, which `_flow.py` handles.
    """

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.is_shuffled = parameters.activation == "random"
        self.rates = TurnRates(parameters)

    @property
    def c(self) -> Array:
        """The c of each state, so that `shares @ c` is the mean c."""
        return self.rates.c

    @property
    def _tolerance(self) -> float:
        return _TOLERANCE_WHEN_SLOW if self.rates.is_slow else _TOLERANCE

    def start(self, share_of_c: float | None = None) -> Array:
        """Return the shares at the setting's own start, or at one with this share of cooperators.

        A class that fixes its `initial_c` keeps it either way.
        """
        sandbox = self.rates.sandbox
        portions: list[tuple[int, float]] = []  # the number of states is known only afterwards
        for group in self._parameters.groups:
            start = self._parameters.start_of(group)
            if share_of_c is not None and group.player_class.initial_c is None:
                start = np.array([0.0, 1.0]), np.array([1 - share_of_c, share_of_c])
            if start is None:
                raise NoTheory("starts with any c from 0 to 1, which are too many states")
            c_values, c_shares = start
            for c, share in zip(c_values.tolist(), c_shares.tolist(), strict=True):
                for state, chance in sandbox.starts(group, c).items():
                    portions.append((state, float(group.share) * share * chance))
        shares = np.zeros(len(sandbox.states))
        for state, share in portions:
            shares[state] += share
        return shares

    def shares_by_step(self, start: Array, steps: int) -> Array:
        """Return the shares at the start and after each step, under the setting's activation.

        The rows end early if shuffled steps come to rest.
        """
        history = [start]
        while self.is_shuffled and len(history) <= steps:
            before = history[-1]
            after = self._after_a_shuffled_step(before)
            history.append(after)
            moved = abs(after - before).sum()
            if moved < _AT_REST:
                return np.array(history)
            # Once the order of turns makes no difference, the smooth equation is far quicker.
            if len(history) % _STEPS_BETWEEN_COMPARISONS == 0:
                after_a_smooth_step = self.smooth_path(before, [0, 1])[-1]
                if abs(after_a_smooth_step - after).sum() < 0.005 * moved + 1e-7:
                    break
        steps_left = steps + 1 - len(history)
        if steps_left > 0:
            history.extend(self.smooth_path(history[-1], np.arange(steps_left + 1))[1:])
        return np.array(history)

    def smooth_path(self, start: Array, times: Array | Sequence[float]) -> Array:
        """Return the shares at all `times` by the smooth equation. `start` is at the first."""
        return _integrate(self.rates.velocity, start, times, self._tolerance)

    def _after_a_shuffled_step(self, shares: Array) -> Array:
        """Return the shares after one step in which each player acts exactly once."""
        n_states = len(shares)

        def velocity(both: Array) -> Array:
            return np.concatenate(self.rates.velocities(both[:n_states], both[n_states:]))

        both = np.concatenate([shares, shares])  # at first, everyone is yet to act
        return _integrate(velocity, both, [0, 1], self._tolerance)[-1, :n_states]

    def shifted_toward_cooperation(self, shares: Array, size: float) -> Array:
        """Return the shares, reweighted to raise the mean c by `size` standard deviations of c."""
        c = self.c
        mean = shares @ c
        std = math.sqrt(max(shares @ c**2 - mean**2, 0.0))
        if std:
            shares = shares * (1 + size * (c - mean) / std).clip(0)
        return np.asarray(shares / shares.sum())

    def perturbed_in_hidden_states(self, shares: Array, size: float) -> list[Array]:
        """Return copies of the shares, each with a little more of one hidden state.

        A state is hidden if another has the same c, so that the mean c does not tell its share.
        Only the commonest few are raised, each share x by `size` times √(x (1 − x)).
        """
        c = self.c.tolist()
        hidden_states = [
            state
            for state in np.argsort(-shares)
            if shares[state] > _SMALLEST_PERTURBED_SHARE and c.count(c[state]) > 1
        ]
        copies = []
        for state in hidden_states[:_MOST_PERTURBED_STATES]:
            perturbed = shares.copy()
            perturbed[state] += size * math.sqrt(shares[state] * (1 - shares[state]))
            copies.append(perturbed / perturbed.sum())
        return copies


def _integrate(
    velocity: Callable[[Array], Array],
    start: Array,
    times: Array | Sequence[float],
    tolerance: float,
) -> Array:
    """Return the solution of dy/dt = velocity(y) at each of `times`, without negative values."""
    errors: list[BaseException] = []

    def guarded_velocity(y: Array, _time: float) -> Array:
        """Keep an exception for later, since it must not pass through the solver's Fortran."""
        if errors:
            return np.zeros(len(y))
        try:
            return velocity(y)
        except BaseException as error:
            errors.append(error)
            return np.zeros(len(y))

    with warnings.catch_warnings(action="ignore", category=ODEintWarning):
        path, report = odeint(
            guarded_velocity,
            start,
            times,
            rtol=tolerance,
            atol=tolerance / 1e3,
            mxstep=5000,
            full_output=True,
        )
    if errors:
        raise errors[0]
    if "successful" not in report["message"]:  # odeint's report has no status code
        raise NoTheory("never comes to rest, or changes too abruptly to be followed")
    return np.asarray(path.clip(0))
