"""The theory, for users' parameters."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import Parameters, read_parameter
from fort_mesa._definitions.situation import as_started
from fort_mesa.theory import _deterministic, _mean_field, _prediction
from fort_mesa.theory._mean_field import FixedPoint, MeanField, Switches
from fort_mesa.theory._prediction import Prediction


class Distribution(NamedTuple):
    """What :func:`distribution` returns. ``c @ probability`` is the mean cooperation.

    Attributes:
        c: Values of c in rising order: the few that can occur, or else an uneven grid.
        probability: The share of the players at each. They sum to 1.
    """

    c: NDArray[np.float64]
    probability: NDArray[np.float64]


def switch_coefficients(payoff: Any = "M3051", *, beta: float | None = None) -> Switches:
    """Return (a_CC, a_CD, a_DC, a_DD): how likely each outcome is to make a player switch.

    The tuple has the fields ``CC``, ``CD``, ``DC`` and ``DD``. Without noise each is 0 or 1.
    """
    return _mean_field.switches(read_parameter("payoff", payoff), read_parameter("beta", beta))


def equilibrium(payoff: Any = "M3051", **parameters: Any) -> float:
    """Return the mean cooperation reached in the long run from ``initial_cooperation``."""
    return _usable(_prediction.predict(_read(payoff, parameters)))


def fixed_points(payoff: Any = "M3051", **parameters: Any) -> list[FixedPoint]:
    """Return each fixed point's ``c`` and ``stability``, in rising order.

    Stability is ``"stable"`` or ``"unstable"``. Where every c is fixed, the list has only
    the start, as ``"neutral"``.
    """
    setting = _read(payoff, parameters)
    if not _deterministic.applies(setting):
        if isinstance(found := _prediction.derived_fixed_points(setting), str):
            raise ValueError(f"agent_class: no fixed points are known. {found}")
        return found
    if caveat := _deterministic.caveat(setting):
        warnings.warn(f"These are the {caveat}'s, not a prediction.", stacklevel=2)
    return MeanField.of(setting).fixed_points()


def trajectory(
    payoff: Any = "M3051", *, steps: int = 200, **parameters: Any
) -> NDArray[np.float64]:
    """Return the mean cooperation at the start and after each step, under either activation."""
    prediction, curve = _prediction.outlook(
        _read(payoff, parameters), steps := limits.read_steps(steps)
    )
    _usable(prediction)
    assert curve is not None
    return curve(np.arange(steps + 1))


def distribution(payoff: Any = "M3051", *, steps: int = 200, **parameters: Any) -> Distribution:
    """Return how c is distributed among many well-mixed players after so many steps."""
    found = _prediction.distribution(_read(payoff, parameters), limits.read_steps(steps))
    if isinstance(found, str):
        raise ValueError(f"no distribution can be predicted. {found}")
    if found.is_blurred:
        warnings.warn(
            "The mean of c is right, but its spread is not resolved, and is narrower than this: "
            "the players' steps are too small for the finest grid.",
            stacklevel=2,
        )
    return Distribution(found.nodes.copy(), found.probability.copy())


def predict(payoff: Any = "M3051", *, steps: int | None = None, **parameters: Any) -> Prediction:
    """Return what the theory says about any setting, with no warning or error.

    With ``steps``, the number is the mean over the second half of a run that long, as a run's
    ``c_eq`` is. Without, it is the limit, if the setting has settled by step 8192.

    The result has ``c_eq`` (None where there is no prediction), ``reference`` (then an
    approximation, or None), a ``label`` for the number, and the ``reason``.
    """
    return _prediction.predict(
        _read(payoff, parameters), None if steps is None else limits.read_steps(steps)
    )


def _read(payoff: Any, given: dict[str, Any]) -> Parameters:
    parameters = Parameters.read({"payoff": payoff, **given})
    return as_started(parameters) if "n_agents" in given else parameters


def _usable(prediction: Prediction) -> float:
    c_eq, reference, label, reason = prediction
    if c_eq is not None:
        return c_eq
    if reference is None:
        raise ValueError(f"agent_class: {reason}")
    warnings.warn(f"{reason} This is the {label}, not a prediction.", stacklevel=3)
    return reference
