"""Integrates the mean-field equation of a class with few states, by SciPy's LSODA.

A *state* is a `PlayerState`, and `shares` is always the share of the players in each state. Time
is counted in steps. The equation has two forms:

- In the *smooth* form each actor is drawn from all players, as with `activation="pairs"`.
- In a *shuffled* step each player acts once, as with `activation="random"`. The shares among those
  who are yet to act are then followed too.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._outcomes.branching import NoTheory
from fort_mesa.theory._turn_rates import TurnRates

_TOLERANCE = 1e-7
_TOLERANCE_WHEN_COARSE = 1e-5  # where the chances are interpolated in several counts
_AT_REST = 1e-10  # the change of all shares in one step
_JITTER = 30  # times the tolerance, which is how far the shares move in a step at a threshold
_STEPS_BETWEEN_COMPARISONS = 4  # of a shuffled step with a smooth one
_STEPS_IN_A_PIECE = 64
_ANY_NUMBER_OF_STEPS = 10**9


class StateEquation:
    """Follows the shares of a setting's states through time.

    Any method that integrates may raise `StartAgainError`, which `_flow.py` handles.
    """

    def __init__(self, parameters: Parameters, *, is_careful: bool) -> None:
        """Set up the equation. If `is_careful`, the solver's steps are too short to miss a rule."""
        self._is_careful = is_careful
        self._parameters = parameters
        self.is_shuffled = parameters.activation == "random"
        self.rates = TurnRates(parameters)

    @property
    def c(self) -> Array:
        """The c of each state, so that `shares @ c` is the mean c."""
        return self.rates.c

    @property
    def _tolerance(self) -> float:
        return _TOLERANCE_WHEN_COARSE if self.rates.needs_several_counts else _TOLERANCE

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
                if abs(after_a_smooth_step - after).sum() < 0.005 * moved + self._tolerance:
                    break
                # The order matters, and what still moves is only the solver's own error.
                if moved < _JITTER * self._tolerance:
                    return np.array(history)
        steps_left = steps + 1 - len(history)
        if steps_left > 0:
            history.extend(self.smooth_path(history[-1], np.arange(steps_left + 1))[1:])
        return np.array(history)

    def smooth_path(self, start: Array, times: Array | Sequence[float]) -> Array:
        """Return the shares at all `times` by the smooth equation. `start` is at the first."""
        return self._integrate(self.rates.velocity, start, times)

    def _after_a_shuffled_step(self, shares: Array) -> Array:
        """Return the shares after one step in which each player acts exactly once."""
        n_states = len(shares)

        def velocity(both: Array) -> Array:
            return np.concatenate(self.rates.velocities(both[:n_states], both[n_states:]))

        both = np.concatenate([shares, shares])  # at first, everyone is yet to act
        return self._integrate(velocity, both, [0, 1])[-1, :n_states]

    def _integrate(
        self, velocity: Callable[[Array], Array], start: Array, times: Array | Sequence[float]
    ) -> Array:
        """Return the solution of dy/dt = velocity(y) at each of `times`.

        Where the rates are smooth the solver takes long steps, which could pass over a narrow
        range in which a rule acts otherwise. So where the chances vary, it goes piece by piece,
        with steps that at the speed of each piece's start move the shares by `longest_move`.
        """
        times = np.asarray(times, float)
        speed = float(abs(velocity(start)).max())  # this also shows the rates what they depend on
        if not self._is_careful or self.rates.longest_move is None:
            return _solve_ode(velocity, start, times, self._tolerance)
        path = [start]
        now = times[0]
        shares = start
        while now < times[-1]:
            longest_step = self.rates.longest_move / max(speed, _AT_REST)
            # A slow start can speed up, but hardly by much within a short time.
            length = min(_STEPS_IN_A_PIECE * longest_step, 1 + now / 4)
            end = min(now + length, times[-1])
            wanted = times[(now < times) & (times <= end)]
            piece = _solve_ode(
                velocity, shares, np.unique([now, *wanted, end]), self._tolerance, longest_step
            )
            path.extend(piece[1 : 1 + len(wanted)])
            now = end
            shares = piece[-1]
            speed = float(abs(velocity(shares)).max())
        return np.array(path)


def _solve_ode(
    velocity: Callable[[Array], Array],
    start: Array,
    times: Array,
    tolerance: float,
    longest_step: float = 0.0,
) -> Array:
    """Return LSODA's solution at each of `times`, without negative values.

    A `longest_step` of 0 sets no limit.
    """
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

    # The time limit ends a hopeless case, through `velocity`, so the solver needs none of its own.
    solver_failed = False
    try:
        path, report = odeint(
            guarded_velocity,
            start,
            times,
            rtol=tolerance,
            atol=tolerance / 1e3,
            hmax=longest_step,
            mxstep=_ANY_NUMBER_OF_STEPS,
            full_output=True,
        )
        solver_failed = "successful" not in report["message"]  # it has no status code
    except ODEintWarning:  # where the user has made warnings errors
        solver_failed = True
    if errors:
        raise errors[0]
    if solver_failed:
        raise NoTheory("changes too abruptly for its equation to be solved")
    return np.asarray(path.clip(0))
