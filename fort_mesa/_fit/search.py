"""Finds the parameters under which the decisions are likeliest."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from fort_mesa._definitions.arrays import Array

LEAST_PROBABILITY = 1e-6  # or one surprise would cost a model everything
_STARTS_A_PARAMETER = 16
Bounds = Mapping[str, tuple[float, float]]


class Model(Protocol):
    @property
    def bounds(self) -> Bounds: ...

    def losses(self, values: Array) -> Array:
        """Minus the log-likelihood of each fold's decisions."""

    def best(self, folds: Array) -> Array:
        """The values of the parameters that fit those folds best, which a mask picks."""


def surprise(probability: Array) -> Array:
    return np.asarray(-np.log(np.maximum(probability, LEAST_PROBABILITY)))


class Search(NamedTuple):
    """It works in the unit cube, so that no parameter's scale matters."""

    losses: Callable[[tuple[float, ...]], Array]
    low: Array
    high: Array

    @classmethod
    def of(cls, losses: Callable[[Array], Array], bounds: Bounds) -> "Search":
        low, high = np.array(list(bounds.values()), float).reshape(-1, 2).T
        # Each call gives the loss of every fold, so the folds share their starting points.
        return cls(cache(lambda point: losses(_scaled(np.array(point), low, high))), low, high)

    def best(self, folds: Array) -> Array:
        if not (size := len(self.low)):
            return self.low

        def loss(point: Array) -> float:
            return float(self.losses(tuple(point))[folds].sum())

        spread = qmc.Halton(size, scramble=False).random(_STARTS_A_PARAMETER * size)
        start = min([*spread, np.ones(size)], key=loss)
        scale, cube = max(loss(start), 1.0), [(0, 1)] * size
        tolerances = {"ftol": 1e-13, "gtol": 1e-7}
        found = optimize.minimize(
            lambda x: loss(x) / scale, start, method="L-BFGS-B", bounds=cube, options=tolerances
        )
        if not found.success or not found.jac.all():  # a threshold has no slope to follow
            simplex = [found.x, *(found.x + np.diag(np.where(found.x < 0.5, 0.1, -0.1)))]
            options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-7 * scale}
            found = optimize.minimize(
                loss, found.x, method="Nelder-Mead", bounds=cube, options=options
            )
        return _scaled(found.x, self.low, self.high)


def _scaled(point: Array, low: Array, high: Array) -> Array:
    return np.asarray(low * (1 - point) + high * point)
