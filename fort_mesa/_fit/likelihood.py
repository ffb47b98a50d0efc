"""Defines a statistical model of people's moves, and fits it by maximum likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from fort_mesa._basics.arrays import Array

LEAST_PROBABILITY = 1e-6  # or a single move that a model rules out would cost it everything
_SAMPLES_PER_PARAMETER = 16
_SAMPLES_USED_AS_STARTS = 3
_SIMPLEX_EDGE = 0.1  # as a share of each parameter's range

Bounds = Mapping[str, tuple[float, float]]  # each parameter's lowest and highest value
LossFunction = Callable[[Array], float]  # of the parameters' values, in the order of the bounds


class ChoiceModel(ABC):
    """A statistical model that gives each decision's move a probability. It is no Mesa model.

    Rows are given as positions in `Decisions.rows`. Each method is told which rows it may learn
    from, so that the held-out ones cannot leak into a fit.

    Attributes:
        bounds: The range of each parameter. Arrays of `values` are in this order.
        default_values: The parameters' usual values, or one for all, from which a search starts.
    """

    bounds: Bounds
    default_values: Array | float = 0

    @abstractmethod
    def loss_function(self, rows: Array) -> LossFunction:
        """Return the negative log-likelihood of these rows, as a function of the parameters."""

    @abstractmethod
    def move_probabilities(self, values: Array, training_rows: Array, test_rows: Array) -> Array:
        """Return the probability of the move made in each test row, all of which must count."""

    def best_values(self, rows: Array, hint: Array | None = None) -> Array:
        """Return the parameters under which these rows are likeliest.

        The search samples the ranges with a Halton sequence, and minimizes locally from several
        starts. With a `hint` of where the answer lies, it does so from a single start.
        """
        if not self.bounds:
            return np.empty(0)
        loss = self.loss_function(rows)
        low, high = self.lows_and_highs
        halton = qmc.Halton(len(low), scramble=False)
        samples = list(low + halton.random(_SAMPLES_PER_PARAMETER * len(low)) * (high - low))
        if hint is not None:
            return minimize_locally(loss, min([hint, *samples], key=loss), low, high)
        # In a wide range, most samples make some move impossible, and have no slope to follow.
        usual_starts = [
            (low + high) / 2,
            np.clip(self.default_values, low, high),
            np.clip(0, low, high),
        ]
        best_samples = sorted(samples, key=loss)[:_SAMPLES_USED_AS_STARTS]
        starts = np.unique([*best_samples, *usual_starts], axis=0)
        return min((minimize_locally(loss, start, low, high) for start in starts), key=loss)

    @property
    def lows_and_highs(self) -> Array:
        """Return the bounds as an array of two rows: the lowest values, and the highest."""
        return np.array(list(self.bounds.values()), float).reshape(-1, 2).T


def log_loss(probabilities: Array) -> Array:
    """Return minus the logarithm of each probability, which counts as LEAST_PROBABILITY or more."""
    return np.asarray(-np.log(np.maximum(probabilities, LEAST_PROBABILITY)))


def minimize_locally(loss: LossFunction, start: Array, low: Array, high: Array) -> Array:
    """Return the parameters at the local minimum of the loss that is reached from `start`.

    It uses L-BFGS-B, and goes on with Nelder-Mead if that fails or finds no slope. Both work in
    the unit cube, so that no parameter's scale matters.
    """
    if not len(start):
        return start
    loss_scale = max(loss(start), 1.0)
    unit_cube = [(0, 1)] * len(start)

    def scaled_loss(point: Array) -> float:
        return loss(low * (1 - point) + high * point) / loss_scale

    first_point = (start - low) / (high - low)
    options: dict[str, Any] = {"ftol": 1e-13, "gtol": 1e-7}
    result = optimize.minimize(
        scaled_loss, first_point, method="L-BFGS-B", bounds=unit_cube, options=options
    )
    if not result.success or not result.jac.all():  # a threshold has no slope to follow
        inward_steps = np.where(result.x < 0.5, _SIMPLEX_EDGE, -_SIMPLEX_EDGE)
        simplex = [result.x, *(result.x + np.diag(inward_steps))]
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-7}
        result = optimize.minimize(
            scaled_loss, result.x, method="Nelder-Mead", bounds=unit_cube, options=options
        )
    return np.asarray(low * (1 - result.x) + high * result.x)
