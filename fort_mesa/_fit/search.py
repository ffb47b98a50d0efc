"""Finds the parameters under which the decisions are likeliest."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, Protocol

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from fort_mesa._basics.arrays import Array

LEAST_PROBABILITY = 1e-6  # or one surprise would cost a model everything
_POINTS_A_PARAMETER, _BEST_POINTS = 16, 3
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


class Search:
    """It works in the unit cube, so that no parameter's scale matters."""

    def __init__(self, losses: Callable[[Array], Array], bounds: Bounds, guess: Any = 0) -> None:
        self._low, self._high = low, high = np.array(list(bounds.values()), float).reshape(-1, 2).T
        # Each call gives the loss of every fold, so the folds share what has been tried.
        self._losses = cache(lambda point: losses(_scaled(np.array(point), low, high)))
        self._starts: list[Array] = []
        if size := len(low):
            spread = list(qmc.Halton(size, scramble=False).random(_POINTS_A_PARAMETER * size))
            everything = np.ones(len(self._losses(tuple(spread[0]))), bool)
            spread.sort(key=partial(self._loss, everything))
            # In a wide range, most points make some move impossible, and have no slope to follow.
            usual = [np.full(size, 0.5), *((each - low) / (high - low) for each in (guess, 0))]
            starts = np.unique(np.clip([*spread[:_BEST_POINTS], *usual], 0, 1), axis=0)
            self._starts = [*spread, *(self._descend(everything, each) for each in starts)]

    def best(self, folds: Array) -> Array:
        if not self._starts:
            return np.empty(0)
        start = min(self._starts, key=partial(self._loss, folds))
        return _scaled(self._descend(folds, start), self._low, self._high)

    def _loss(self, folds: Array, point: Array) -> float:
        return float(self._losses(tuple(point))[folds].sum())

    def _descend(self, folds: Array, start: Array) -> Array:
        scale, cube = max(self._loss(folds, start), 1.0), [(0, 1)] * len(start)

        def loss(point: Array) -> float:
            return self._loss(folds, point) / scale

        options: dict[str, Any] = {"ftol": 1e-13, "gtol": 1e-7}
        found = optimize.minimize(loss, start, method="L-BFGS-B", bounds=cube, options=options)
        if not found.success or not found.jac.all():  # a threshold has no slope to follow
            simplex = [found.x, *(found.x + np.diag(np.where(found.x < 0.5, 0.1, -0.1)))]
            options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-7}
            found = optimize.minimize(
                loss, found.x, method="Nelder-Mead", bounds=cube, options=options
            )
        return np.asarray(found.x)


def _scaled(point: Array, low: Array, high: Array) -> Array:
    return np.asarray(low * (1 - point) + high * point)
