"""What the theory can, and cannot, say about a setting."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class, situation
from fort_mesa._definitions.parameters import Parameters
from fort_mesa.theory import _deterministic, _flow, _pairs, _solution
from fort_mesa.theory._mean_field import FixedPoint, MeanField
from fort_mesa.theory._problem import Problem
from fort_mesa.theory._solution import Solution, first_counted

MEAN_FIELD, PAIRS, NONE = "mean-field theory", "pair approximation", "no prediction"
_CORRELATED = "On a network neighbours are correlated, which the theory only approximates."
_SETTLED = 5e-4
_MEMORIES_TO_SETTLE = 80  # far more than any start needs, however near to a repelling end
_MOST_GROUPS = 32


class Prediction(NamedTuple):
    """The theory's word on a setting.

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


class Outlook(NamedTuple):
    """A prediction with what lies behind its number."""

    prediction: Prediction
    curve: Callable[[Array], Array] | None = None  # the mean c at any times


def number_of(prediction: Prediction) -> float | None:
    """The prediction, or else the reference."""
    return prediction.reference if prediction.c_eq is None else prediction.c_eq


def predict(parameters: Parameters, steps: int | None = None) -> Prediction:
    """The limit, or the second-half mean of a run of `steps`."""
    if _deterministic.is_exact(parameters):
        mean_field = MeanField.of(parameters)
        if steps is None or steps / 2 > _MEMORIES_TO_SETTLE * mean_field.memory():
            return Prediction(mean_field.equilibrium(), None, MEAN_FIELD, "")
    return outlook(parameters, steps).prediction


def predicted_c_eq(parameters: Parameters, steps: int) -> float | None:
    """For a run, and without the work of finding a reference."""
    parameters = situation.as_started(parameters)
    return None if _deterministic.is_on_a_network(parameters) else predict(parameters, steps).c_eq


def outlook_of_run(parameters: Parameters, steps: int) -> Outlook:
    return outlook(situation.as_started(parameters), steps)


def outlook(parameters: Parameters, steps: int | None) -> Outlook:
    if reason := obstacle(parameters):
        return Outlook(Prediction(None, None, NONE, reason))
    if _deterministic.is_exact(parameters):
        return _two_state(parameters, steps, MEAN_FIELD, "")
    if is_derived(parameters):
        return _from_methods(parameters, steps)
    try:
        problem = Problem.of(parameters)
        is_two_state = _pairs.is_two_state(problem)
    except TypeError as error:  # such as a rule that only engine="python" can run
        return Outlook(Prediction(None, None, NONE, str(error)))
    if not _deterministic.is_on_a_network(parameters):
        return _well_mixed(parameters, problem, steps)
    if is_two_state:
        return _on_a_network(parameters, problem, steps)
    mixed = _well_mixed(parameters, problem, steps)
    value, label = number_of(mixed.prediction), mixed.prediction.label
    label = _deterministic.WELL_MIXED_REFERENCE if label == MEAN_FIELD else label
    reason = "On a network the theory covers only players who are either C or D."
    return mixed._replace(prediction=Prediction(None, value, label, reason))


def distribution(parameters: Parameters, steps: int) -> Solution | str:
    """Or why there is none."""
    if reason := obstacle(parameters):
        return reason
    if _deterministic.is_on_a_network(parameters):
        return _CORRELATED
    if is_derived(parameters):
        if isinstance(found := _flow.course(parameters, max(steps, 1)), str):
            return found
        solution = _solution_of(found)
    else:
        solution = _solution.solve(Problem.of(parameters), steps, parameters.n_agents, True)
    return solution.trouble or solution


def is_derived(parameters: Parameters) -> bool:
    """Whether some class has methods, so that its theory has to come from playing them."""
    return any(
        player_class.overridden_hooks(each) or player_class.needs_agents(each)
        for each in parameters.classes
        if each is not player_class.PlayerBase
    )


def derived_fixed_points(parameters: Parameters) -> list[FixedPoint] | str:
    """Or why there are none."""
    if _deterministic.is_on_a_network(parameters):
        return _CORRELATED
    if parameters.version == "stochastic" and not all(each.rule for each in parameters.classes):
        return "In the stochastic version c takes too many values."
    return obstacle(parameters) or _flow.fixed_points(parameters)


def _from_methods(parameters: Parameters, steps: int | None) -> Outlook:
    if isinstance(found := _flow.course(parameters, steps or _solution.LONGEST), str):
        return Outlook(Prediction(None, None, NONE, found))
    return _judged(parameters, _solution_of(found), steps)


def _solution_of(course: _flow.Course) -> Solution:
    nodes, places = np.unique(course.c, return_inverse=True)
    early, later = np.split(course.mean_c, [1])
    return Solution(
        early, later, nodes, np.bincount(places, course.last), _solution.SPLITS * course.splits
    )


def obstacle(parameters: Parameters) -> str:
    """Why these players have no theory at all, or an empty string."""
    if is_derived(parameters) and not situation.obstacle(parameters):
        if _deterministic.is_on_a_network(parameters):
            return (
                "On a network, a class with methods of its own has a theory only for about 12 "
                "nodes, in finite_population and fixation."
            )
        if isinstance(parameters, situation.Situation):
            return "The players have been changed, and may remember what came before."
    if parameters.own_matrix:
        return f"The theory knows nothing of {parameters.own_matrix}."
    if len(parameters.groups) > _MOST_GROUPS and not _deterministic.is_exact(parameters):
        return f"There are more than {_MOST_GROUPS} groups."
    return situation.obstacle(parameters)


def _well_mixed(parameters: Parameters, problem: Problem, steps: int | None) -> Outlook:
    solution = _solution.solve(problem, steps or _solution.LONGEST, parameters.n_agents)
    return _judged(parameters, solution, steps)


def _judged(parameters: Parameters, solution: Solution, steps: int | None) -> Outlook:
    length = steps or _solution.LONGEST
    value = solution.second_half(length)
    if not steps:
        last = solution.at(np.arange(length // 2, length + 1))
        # Means of two stretches, since a c that hovers at a threshold jitters with the time step.
        before, value = (float(each.mean()) for each in np.array_split(last, 2))
        if abs(value - before) > _SETTLED / 2 or np.ptp(last) > 10 * _SETTLED:
            reason = f"It has not settled after {length} steps, so give the number of steps."
            label = f"mean-field value near step {length}"
            return Outlook(Prediction(None, value, label, reason), solution.at)
    if not solution.trouble:
        return Outlook(Prediction(value, None, MEAN_FIELD, ""), solution.at)
    if _deterministic.applies(parameters):
        return _two_state(parameters, steps, _deterministic.REFERENCE, solution.trouble)
    return Outlook(Prediction(None, None, NONE, solution.trouble))


def _on_a_network(parameters: Parameters, problem: Problem, steps: int | None) -> Outlook:
    assert parameters.network is not None
    curve = _pairs.curve(problem, parameters.network, parameters.n_agents, steps or _pairs.LONGEST)

    def at(times: Array) -> Array:
        return np.asarray(np.interp(times, np.arange(len(curve)), curve))

    value = at(np.arange(first_counted(steps), steps + 1)).mean() if steps else curve[-1]
    return Outlook(Prediction(None, float(value), PAIRS, _CORRELATED), at)


@dataclass(frozen=True)
class _TwoState:
    """Many matrices switch alike, and so share a solution."""

    mean_field: MeanField
    activation: str
    parameters: Parameters = field(compare=False)


def _two_state(parameters: Parameters, steps: int | None, label: str, reason: str) -> Outlook:
    mean_field = MeanField.of(parameters)
    setting, value = (
        _TwoState(mean_field, parameters.activation, parameters),
        mean_field.equilibrium(),
    )
    solution, mean = _solve_two_state(setting, steps or _solution.LONGEST)
    value = mean if steps and abs(mean - value) > 1e-9 else value  # the limit is exact
    c_eq, reference = (None, value) if reason else (value, None)
    return Outlook(Prediction(c_eq, reference, label, reason), solution.at)


@lru_cache(maxsize=1024)
def _solve_two_state(setting: _TwoState, steps: int) -> tuple[Solution, float]:
    solution = _solution.solve_two_state(Problem.of(setting.parameters, two_state=True), steps)
    return solution, solution.second_half(steps)
