"""Defines the public functions of the theory for large populations.

Each checks the user's parameters and asks `_prediction.py` or `_mean_field.py`. Where those give a
reason instead of a prediction, it becomes a warning or an error here.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fort_mesa._definitions import limits
from fort_mesa._definitions.observed_setting import as_started
from fort_mesa._definitions.parameters import Parameters, read_parameter
from fort_mesa._definitions.window import Window
from fort_mesa._outcomes.patience import asked_for
from fort_mesa.theory import _deterministic, _mean_field, _prediction
from fort_mesa.theory._mean_field import FixedPoint, MeanField, Switches
from fort_mesa.theory._prediction import Prediction
from fort_mesa.theory._setting import read_setting


class Distribution(NamedTuple):
    """Holds how c is distributed among the players, from :func:`distribution`.

    ``c @ probability`` is the mean cooperation.

    Attributes:
        c: Values of c in rising order: the few that can occur, or else an uneven grid.
        probability: The share of the players at each. They sum to 1.
    """

    c: NDArray[np.float64]
    probability: NDArray[np.float64]


def switch_coefficients(payoff: Any = "M3051", *, beta: float | None = None) -> Switches:
    """Return (a_CC, a_CD, a_DC, a_DD): how likely each outcome is to make a player switch.

    The tuple has the fields ``CC``, ``CD``, ``DC`` and ``DD``. Without noise each is 0 or 1.

    Example:
        >>> from fort_mesa import theory
        >>> tuple(theory.switch_coefficients("M3051"))
        (0.0, 1.0, 0.0, 1.0)
    """
    return _mean_field.switches(read_parameter("payoff", payoff), read_parameter("beta", beta))


@asked_for()
def equilibrium(payoff: Any = "M3051", **parameters: Any) -> float:
    """Return the mean cooperation reached in the long run from ``initial_cooperation``.

    Example:
        >>> from fort_mesa import theory
        >>> round(theory.equilibrium("M3051", antisocial_fraction=0.3), 3)
        0.35
    """
    prediction = _prediction.predict(_read_setting(payoff, parameters))
    return _number_or_error(prediction)


@asked_for()
def fixed_points(payoff: Any = "M3051", **parameters: Any) -> list[FixedPoint]:
    """Return each fixed point's ``c`` and ``stability``, in rising order.

    Stability is ``"stable"`` or ``"unstable"``. Where every c is fixed, the list has only
    the start, as ``"neutral"``.

    Example:
        >>> from fort_mesa import theory
        >>> [(round(point.c, 3), point.stability) for point in theory.fixed_points("M3051")]
        [(0.5, 'stable'), (1.0, 'unstable')]
    """
    setting = _read_setting(payoff, parameters)
    if not _deterministic.applies(setting):
        points = _prediction.fixed_points_from_methods(setting)
        if isinstance(points, str):
            raise ValueError(f"agent_class: no fixed points are known. {points}")
        return points
    caveat = _deterministic.caveat(setting)
    if caveat:
        warnings.warn(f"These are the {caveat}'s, not a prediction.", stacklevel=2)
    return MeanField.of(setting).fixed_points()


@asked_for()
def trajectory(
    payoff: Any = "M3051", *, steps: int = 200, **parameters: Any
) -> NDArray[np.float64]:
    """Return the mean cooperation at the start and after each step, under either activation.

    Example:
        >>> from fort_mesa import theory
        >>> theory.trajectory("M3051", steps=3, initial_cooperation=0).round(2).tolist()
        [0.0, 0.53, 0.5, 0.5]
    """
    setting = _read_setting(payoff, parameters)
    window = Window.read(steps)
    prediction, curve = _prediction.predict_with_curve(setting, window)
    _number_or_error(prediction)  # for its warning or error
    assert curve is not None
    return curve(np.arange(window.steps + 1))


@asked_for()
def distribution(payoff: Any = "M3051", *, steps: int = 200, **parameters: Any) -> Distribution:
    """Return how c is distributed among many well-mixed players after so many steps.

    Example:
        >>> from fort_mesa import theory
        >>> found = theory.distribution("M2091", version="stochastic", steps=20)
        >>> print(f"mean c: {found.c @ found.probability:.2f}")
        mean c: 0.40
    """
    setting = _read_setting(payoff, parameters)
    solution = _prediction.distribution(setting, limits.read_steps(steps))
    if isinstance(solution, str):
        raise ValueError(f"no distribution can be predicted. {solution}")
    if solution.is_blurred:
        warnings.warn(
            "The mean of c is right, but its spread is not resolved, and is narrower than this: "
            "the players' steps are too small for the finest grid.",
            stacklevel=2,
        )
    return Distribution(solution.nodes.copy(), solution.probability.copy())  # it is cached


@asked_for()
def predict(payoff: Any = "M3051", *, steps: int | None = None, **parameters: Any) -> Prediction:
    """Return what the theory says about any setting, with no warning or error.

    With ``steps``, the number is the mean over the second half of a run that long, as a run's
    ``c_eq`` is by default. Without, it is the limit, if the setting has settled by step 8192.

    The result has ``c_eq`` (None where there is no prediction), ``reference`` (then an
    approximation, or None), a ``label`` for the number, and the ``reason``.

    Example:
        >>> from fort_mesa import theory
        >>> round(theory.predict("M3051").c_eq, 2)
        0.5
        >>> on_a_lattice = theory.predict("M3051", network="von-neumann:64x64")
        >>> on_a_lattice.c_eq, round(on_a_lattice.reference, 2)
        (None, 0.6)
    """
    setting = _read_setting(payoff, parameters)
    return _prediction.predict(setting, None if steps is None else Window.read(steps))


def _read_setting(payoff: object, given: dict[str, Any]) -> Parameters:
    """Return the user's parameters as a checked setting.

    Only if `n_agents` is given are shares left out that round to no player at all, as in a run.
    """
    parameters = read_setting({"payoff": payoff, **given})
    return as_started(parameters) if "n_agents" in given else parameters


def _number_or_error(prediction: Prediction) -> float:
    """Return the predicted c_eq, or the reference with a warning, or else raise `ValueError`."""
    c_eq, reference, label, reason = prediction
    if c_eq is not None:
        return c_eq
    if reference is None:
        raise ValueError(f"agent_class: {reason}")
    warnings.warn(f"{reason} This is the {label}, not a prediction.", stacklevel=3)
    return reference
