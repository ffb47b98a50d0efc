"""Chooses the method that predicts a setting, and says why where none does.

A *prediction* is exact for a very large well-mixed population. A *reference* is an approximation,
and is labelled as one. The first line that fits a setting decides:

1. `obstacle` names something that no method covers: there is no number.
2. The flux equation is exact, as for the paper's deterministic player when well mixed
   (`_deterministic.py`): `_mean_field.py` gives the limit, and the master equation on c = 0 and 1
   gives the way there.
3. A class has methods of its own: `_flow.py` derives its mean-field equation by playing them.
4. The players are well mixed, and are the paper's or have a `rule` function: `_solution.py` solves
   the master equation for the distribution of c.
5. They are on a network, and their next move depends only on the last game's two moves: the pair
   approximation of `_pairs.py` is a reference, unless they start in a pattern on a lattice.
6. They are on a network otherwise: the number from line 4 is a reference.

If the master equation fails its checks, the paper's players get the number from line 2 as a
reference. Exact results for few players are separate, in `_finite.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import observed_setting, player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.window import Window
from fort_mesa.theory import _deterministic, _flow, _pairs, _solution
from fort_mesa.theory._mean_field import FixedPoint, MeanField
from fort_mesa.theory._problem import Problem
from fort_mesa.theory._solution import LONG_RUN, LONG_RUN_STEPS, Solution

# Labels of a `Prediction`.
MEAN_FIELD = "mean-field theory"
_PAIR_APPROXIMATION = "pair approximation"
_NO_PREDICTION = "no prediction"

_CORRELATED = "On a network neighbours are correlated, which the theory only approximates."
_NEITHER_C_NOR_D = "On a network the theory covers only players who are either C or D."
_PATTERNED_START = "On a lattice the theory covers only players who start at random places."
_CHANCE_DECIDES = (
    "Chance decides what runs of {:,} players do, and they leave the equation for very many. "
    "theory.finite_population gives the chances of each outcome."
)
_MOST_DRIFT = 2.5e-4  # of a settled mean c, between the last two quarters of the long run
_MOST_SWING = 5e-3  # and between its highest and lowest value in them
_RELAXATION_TIMES_TO_SETTLE = 80  # far more than any start needs, however near to a repelling end
_AT_THE_LIMIT = 1e-9
_MOST_GROUPS = 32


class Prediction(NamedTuple):
    """Holds what the theory says about a setting.

    Attributes:
        c_eq: The predicted mean cooperation, or None where there is no prediction.
        reference: An approximation, or the value for the nearest setting that has a theory, or
            None. It is given only when ``c_eq`` is not, and is no prediction.
        label: What the number is, in a few words.
        reason: Why there is no prediction, or an empty string.
    """

    c_eq: float | None
    reference: float | None
    label: str
    reason: str


class PredictionWithCurve(NamedTuple):
    """Holds a prediction together with the course of the mean c that its number comes from."""

    prediction: Prediction
    curve: Callable[[Array], Array] | None = None  # from any times, in steps, to the mean c


def c_eq_or_reference(prediction: Prediction) -> float | None:
    """Return the predicted c_eq, or else the reference, or None if there is neither."""
    return prediction.reference if prediction.c_eq is None else prediction.c_eq


def predict(parameters: Parameters, window: Window | None = None) -> Prediction:
    """Predict the mean c over the window's steps, or without a window its limit."""
    if _deterministic.is_exact(parameters):  # a run that has long settled needs no integration
        mean_field = MeanField.of(parameters)
        if (
            window is None
            or window.first > _RELAXATION_TIMES_TO_SETTLE * mean_field.relaxation_time()
        ):
            return Prediction(mean_field.equilibrium(), None, MEAN_FIELD, "")
    return predict_with_curve(parameters, window).prediction


def predicted_c_eq(parameters: Parameters, window: Window) -> float | None:
    """Return the c_eq predicted for a run, or None. No work is spent on a network's reference.

    Shares that round to no player at all are left out, as they are in the run.
    """
    parameters = observed_setting.as_started(parameters)
    if _deterministic.is_on_a_network(parameters):
        return None
    return predict(parameters, window).c_eq


def predict_run_with_curve(parameters: Parameters, window: Window) -> PredictionWithCurve:
    """Return a run's prediction and curve, leaving out shares that round to no player at all."""
    return predict_with_curve(observed_setting.as_started(parameters), window)


def predict_with_curve(parameters: Parameters, window: Window | None) -> PredictionWithCurve:
    """Return the prediction and its curve, by the first method that fits the setting.

    The number is the mean c over the window's steps, or without a window the limit.
    """
    reason = obstacle(parameters)
    if reason:
        return _no_prediction(reason)
    if _deterministic.is_exact(parameters):
        return _by_flux_equation(parameters, window, MEAN_FIELD, reason="")
    if has_own_methods(parameters):
        return _from_methods(parameters, window)
    try:
        problem = Problem.of(parameters)
        has_pair_approximation = _pairs.applies(problem)  # this compiles the rules
    except TypeError as error:  # such as a rule that only engine="python" can run
        return _no_prediction(str(error))
    if not _deterministic.is_on_a_network(parameters):
        return _by_master_equation(parameters, problem, window)
    if not has_pair_approximation:
        return _as_if_well_mixed(parameters, problem, window, _NEITHER_C_NOR_D)
    if _pairs.starts_in_a_pattern(parameters):
        return _as_if_well_mixed(parameters, problem, window, _PATTERNED_START)
    return _by_pair_approximation(parameters, problem, window)


def distribution(parameters: Parameters, steps: int) -> Solution | str:
    """Return a solution with the distribution of c after `steps`, or why there is none."""
    reason = obstacle(parameters)
    if reason:
        return reason
    if _deterministic.is_on_a_network(parameters):
        return _CORRELATED
    if has_own_methods(parameters):
        trajectory = _flow.trajectory(parameters, Window.second_half(max(steps, 1)))
        if isinstance(trajectory, str):
            return trajectory
        solution = _as_solution(trajectory, parameters)
    else:
        problem = Problem.of(parameters)
        solution = _solution.solve(
            problem, Window.second_half(steps), parameters.n_agents, with_spread=True
        )
    if solution.trouble:
        return solution.trouble
    return solution


def fixed_points_from_methods(parameters: Parameters) -> list[FixedPoint] | str:
    """Return the fixed points found by playing the classes' methods, or why none are known."""
    if _deterministic.is_on_a_network(parameters):
        return _CORRELATED
    if parameters.version == "stochastic" and not all(cls.rule for cls in parameters.classes):
        return "In the stochastic version c takes too many values."
    return obstacle(parameters) or _flow.fixed_points(parameters)


def has_own_methods(parameters: Parameters) -> bool:
    """Return whether some class has methods, so that its theory has to come from playing them."""
    return any(
        player_class.overridden_hooks(cls) or player_class.needs_agents(cls)
        for cls in parameters.classes
        if cls is not player_class.PlayerBase
    )


def obstacle(parameters: Parameters) -> str:
    """Return why no method is even tried for this setting, or an empty string if one is."""
    if parameters.has_empty_sites:
        return "Empty sites part the players into clusters, which the theory knows nothing of."
    if has_own_methods(parameters) and not observed_setting.obstacle(parameters):
        if _deterministic.is_on_a_network(parameters):
            return (
                "On a network, a class with methods of its own has a theory only for about 12 "
                "nodes, in finite_population and fixation."
            )
        if isinstance(parameters, observed_setting.ObservedSetting):
            return "The players have been changed, and may remember what came before."
    if parameters.overridden_matrix_method:
        return f"The theory knows nothing of {parameters.overridden_matrix_method}."
    if len(parameters.groups) > _MOST_GROUPS and not _deterministic.is_exact(parameters):
        return f"There are more than {_MOST_GROUPS} groups."
    return observed_setting.obstacle(parameters)


def _no_prediction(reason: str) -> PredictionWithCurve:
    return PredictionWithCurve(Prediction(None, None, _NO_PREDICTION, reason))


def _from_methods(parameters: Parameters, window: Window | None) -> PredictionWithCurve:
    """Predict by the mean-field equation that playing the classes' methods gives."""
    trajectory = _flow.trajectory(parameters, window)
    if isinstance(trajectory, str):
        return _no_prediction(trajectory)
    return _judge(parameters, _as_solution(trajectory, parameters), window)


def _as_solution(trajectory: _flow.Trajectory, parameters: Parameters) -> Solution:
    """Return a trajectory of states as a solution for c, by merging the states with equal c."""
    nodes, node_of_state = np.unique(trajectory.c_of_states, return_inverse=True)
    return Solution(
        early=trajectory.mean_c[:1],
        later=trajectory.mean_c[1:],
        nodes=nodes,
        probability=np.bincount(node_of_state, trajectory.final_shares),
        trouble="" if trajectory.runs_follow_it else _CHANCE_DECIDES.format(parameters.n_agents),
    )


def _by_master_equation(
    parameters: Parameters, problem: Problem, window: Window | None
) -> PredictionWithCurve:
    """Predict well-mixed players by the equation for the distribution of c."""
    solution = _solution.solve(problem, window or LONG_RUN, parameters.n_agents)
    return _judge(parameters, solution, window)


def _judge(
    parameters: Parameters, solution: Solution, window: Window | None
) -> PredictionWithCurve:
    """Return a solution's number as a prediction, if it has settled and passed its checks.

    It has to have settled only where the limit is asked for, that is without a window.
    """
    if window:
        c_eq = solution.mean_over(window)
    else:
        second_half = solution.mean_c_at(np.arange(LONG_RUN_STEPS // 2, LONG_RUN_STEPS + 1))
        # Means of two stretches, since a c that hovers at a threshold jitters with the time step.
        third_quarter, last_quarter = np.array_split(second_half, 2)
        c_eq = float(last_quarter.mean())
        drift = abs(c_eq - float(third_quarter.mean()))
        is_unsettled = drift > _MOST_DRIFT or np.ptp(second_half) > _MOST_SWING
        if is_unsettled and not (solution.trouble and has_own_methods(parameters)):
            reason = (
                f"It has not settled after {LONG_RUN_STEPS} steps, so give the number of steps."
            )
            label = f"mean-field value near step {LONG_RUN_STEPS}"
            return PredictionWithCurve(Prediction(None, c_eq, label, reason), solution.mean_c_at)
    if not solution.trouble:
        return PredictionWithCurve(Prediction(c_eq, None, MEAN_FIELD, ""), solution.mean_c_at)
    if _deterministic.applies(parameters):
        return _by_flux_equation(parameters, window, _deterministic.REFERENCE, solution.trouble)
    return _no_prediction(solution.trouble)


def _by_pair_approximation(
    parameters: Parameters, problem: Problem, window: Window | None
) -> PredictionWithCurve:
    """Return the pair approximation as a reference for players on a network."""
    assert parameters.network is not None
    length = window.steps if window else _pairs.LONG_RUN_STEPS
    mean_c = _pairs.mean_c_by_step(problem, parameters.network, parameters.n_agents, length)

    def curve(times: Array) -> Array:
        return np.asarray(np.interp(times, np.arange(len(mean_c)), mean_c))

    reference = curve(np.arange(window.first, window.steps + 1)).mean() if window else mean_c[-1]
    return PredictionWithCurve(
        Prediction(None, float(reference), _PAIR_APPROXIMATION, _CORRELATED), curve
    )


def _as_if_well_mixed(
    parameters: Parameters, problem: Problem, window: Window | None, reason: str
) -> PredictionWithCurve:
    """Return the well-mixed number as a reference for players on a network."""
    well_mixed, curve = _by_master_equation(parameters, problem, window)
    label = well_mixed.label
    if label == MEAN_FIELD:
        label = _deterministic.WELL_MIXED_REFERENCE
    return PredictionWithCurve(
        Prediction(None, c_eq_or_reference(well_mixed), label, reason), curve
    )


@dataclass(frozen=True)
class _TwoStateKey:
    """Serves as a cache key under which all matrices that switch alike share one solution."""

    mean_field: MeanField
    activation: str
    parameters: Parameters = field(compare=False)  # any one setting with this key


def _by_flux_equation(
    parameters: Parameters, window: Window | None, label: str, reason: str
) -> PredictionWithCurve:
    """Return the deterministic version's number: a prediction, or with a `reason` a reference."""
    mean_field = MeanField.of(parameters)
    c_eq = mean_field.equilibrium()
    key = _TwoStateKey(mean_field, parameters.activation, parameters)
    solution, mean_c = _solve_two_state(key, window or LONG_RUN)
    if window and abs(mean_c - c_eq) > _AT_THE_LIMIT:  # else keep the limit, which is exact
        c_eq = mean_c
    if reason:
        return PredictionWithCurve(Prediction(None, c_eq, label, reason), solution.mean_c_at)
    return PredictionWithCurve(Prediction(c_eq, None, label, reason), solution.mean_c_at)


@lru_cache(maxsize=1024)
def _solve_two_state(key: _TwoStateKey, window: Window) -> tuple[Solution, float]:
    """Return the deterministic version's solution, and its mean over the window."""
    solution = _solution.solve_two_state(Problem.of(key.parameters, two_state=True), window.steps)
    return solution, solution.mean_over(window)
