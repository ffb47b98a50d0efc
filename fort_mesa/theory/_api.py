"""The mean-field theory, for users' parameters."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import Parameters, read_parameter
from fort_mesa._reading import checks
from fort_mesa.theory import _mean_field, _prediction
from fort_mesa.theory._mean_field import FixedPoint, MeanField, Switches
from fort_mesa.theory._prediction import Prediction
from fort_mesa.theory._trajectory import mean_field_curve


def switch_coefficients(payoff: Any = "M3051", *, beta: float | None = None) -> Switches:
    """Return (a_CC, a_CD, a_DC, a_DD): how likely each outcome is to make a player switch.

    The tuple has the fields ``CC``, ``CD``, ``DC`` and ``DD``. Without noise each is 0 or 1.
    """
    return _mean_field.switches(read_parameter("payoff", payoff), read_parameter("beta", beta))


def equilibrium(payoff: Any = "M3051", **parameters: Any) -> float:
    """Return the mean cooperation reached in the long run from ``initial_cooperation``."""
    return MeanField.of(_covered(payoff, parameters)).equilibrium()


def fixed_points(payoff: Any = "M3051", **parameters: Any) -> list[FixedPoint]:
    """Return each fixed point's ``c`` and ``stability``, in rising order.

    Stability is ``"stable"`` or ``"unstable"``. Where every c is fixed, the list has only
    the start, as ``"neutral"``.
    """
    return MeanField.of(_covered(payoff, parameters)).fixed_points()


def trajectory(
    payoff: Any = "M3051", *, steps: int = 200, **parameters: Any
) -> NDArray[np.float64]:
    """Return the mean cooperation at the start and after each step, under either activation."""
    steps = limits.STEPS.check(checks.count("steps", steps))
    return mean_field_curve(_covered(payoff, parameters), np.arange(steps + 1))


def predict(payoff: Any = "M3051", **parameters: Any) -> Prediction:
    """Return what the theory says about any setting, with no warning or error.

    The result has ``c_eq`` (None where there is no prediction), ``reference`` (then the
    nearest case that has one, or None), a ``label`` for the number, and the ``reason``.
    """
    return _prediction.predict(Parameters.read({"payoff": payoff, **parameters}))


def _covered(payoff: Any, given: dict[str, Any]) -> Parameters:
    parameters = Parameters.read({"payoff": payoff, **given})
    c_eq, reference, label, reason = _prediction.predict(parameters)
    if c_eq is None and reference is None:
        raise ValueError(f"agent_class: {reason}")
    if c_eq is None:
        warnings.warn(f"{reason} This is the {label}, not a prediction.", stacklevel=3)
    return parameters
