"""What a model is, and the search for the parameters under which decisions are likeliest."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from fort_mesa._basics.arrays import Array

LEAST_PROBABILITY = 1e-6  # or one surprise would cost a model everything
_POINTS_A_PARAMETER, _BEST_POINTS = 16, 3
Bounds = Mapping[str, tuple[float, float]]
Loss = Callable[[Array], float]


class Model(ABC):
    """Each method is given the rows that it may learn from, so nothing else can reach it."""

    bounds: Bounds
    guess: Any = 0

    @abstractmethod
    def loss(self, rows: Array) -> Loss:
        """Minus the log-likelihood of those rows, as a function of the parameters."""

    @abstractmethod
    def chances(self, values: Array, taught: Array, judged: Array) -> Array:
        """The chance of each judged move. These are rows that count."""

    def best(self, rows: Array, near: Array | None = None) -> Array:
        """The likeliest parameters. With a hint of where they are, it searches less."""
        if not self.bounds:
            return np.empty(0)
        loss, (low, high) = self.loss(rows), self.ends
        cube = qmc.Halton(len(low), scramble=False).random(_POINTS_A_PARAMETER * len(low))
        spread = list(low + cube * (high - low))
        if near is not None:
            return descend(loss, min([near, *spread], key=loss), low, high)
        # In a wide range, most points make some move impossible, and have no slope to follow.
        usual = [(low + high) / 2, *(np.clip(each, low, high) for each in (self.guess, 0))]
        starts = np.unique([*sorted(spread, key=loss)[:_BEST_POINTS], *usual], axis=0)
        return min((descend(loss, each, low, high) for each in starts), key=loss)

    @property
    def ends(self) -> Array:
        return np.array(list(self.bounds.values()), float).reshape(-1, 2).T


def surprise(probability: Array) -> Array:
    return np.asarray(-np.log(np.maximum(probability, LEAST_PROBABILITY)))


def descend(loss: Loss, start: Array, low: Array, high: Array) -> Array:
    """To the nearest minimum. It works in the unit cube, so that no parameter's scale matters."""
    if not len(start):
        return start
    scale, cube = max(loss(start), 1.0), [(0, 1)] * len(start)

    def scaled(point: Array) -> float:
        return loss(low * (1 - point) + high * point) / scale

    options: dict[str, Any] = {"ftol": 1e-13, "gtol": 1e-7}
    first = (start - low) / (high - low)
    found = optimize.minimize(scaled, first, method="L-BFGS-B", bounds=cube, options=options)
    if not found.success or not found.jac.all():  # a threshold has no slope to follow
        simplex = [found.x, *(found.x + np.diag(np.where(found.x < 0.5, 0.1, -0.1)))]
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-7}
        found = optimize.minimize(
            scaled, found.x, method="Nelder-Mead", bounds=cube, options=options
        )
    return np.asarray(low * (1 - found.x) + high * found.x)
