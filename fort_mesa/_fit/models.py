"""The models that every fit compares. Each gives a chance of switching after an outcome."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._fit.decisions import OUTCOMES
from fort_mesa._fit.search import LEAST_PROBABILITY, Bounds, Model, Search, surprise
from fort_mesa.rules import Pavlov
from fort_mesa.theory._mean_field import switches

NOISY, FLIPPED = "paper's rule with beta", "paper's rule with errors"
COIN, REPEAT, CONSTANT = "a coin", "repeat the own move", "one probability of C"
BASELINES = (COIN, REPEAT, CONSTANT)


class Counts:
    """How many stayed and switched in each fold, after each outcome of each game that occurs."""

    def __init__(self, counted: Any, fold: Array) -> None:
        cases, case = np.unique(4 * counted["game"] + counted["outcome"], return_inverse=True)
        self.game, self.outcome = np.divmod(cases, 4)
        self.table = np.zeros((2, fold.max() + 1, len(cases)))
        np.add.at(self.table, (counted["switched"].to_numpy(int), fold, case), 1)

    def losses(self, switching: Array) -> Array:
        stayed, switched = self.table
        return np.asarray(stayed @ surprise(1 - switching) + switched @ surprise(switching))

    def within(self, folds: Array) -> Array:
        return np.asarray(self.table[:, folds].sum(axis=1))


class _Shares:
    """Each case has one of the parameters as its chance of switching, or else of staying."""

    def __init__(
        self, counts: Counts, names: list[str], which: Any, of_staying: Any, most: float = 1
    ) -> None:
        self.bounds: Bounds = dict.fromkeys(names, (0.0, most))
        self._counts, self._most = counts, most
        self._which, self._of_staying = np.broadcast_arrays(which, of_staying, counts.game)[:2]

    def losses(self, values: Array) -> Array:
        return self._counts.losses(np.abs(self._of_staying - values[self._which]))

    def best(self, folds: Array) -> Array:
        stayed, switched = self._counts.within(folds)
        events, trials = (
            np.bincount(self._which, each, len(self.bounds))
            for each in (np.where(self._of_staying, stayed, switched), stayed + switched)
        )
        return np.minimum(np.where(trials, events / np.maximum(trials, 1), 0.5), self._most)


class _Searched:
    def __init__(self, counts: Counts, bounds: Bounds, switching: Callable[..., Any]) -> None:
        self.bounds, self._counts, self._switching = bounds, counts, switching
        self.best = Search(self.losses, bounds).best

    def losses(self, values: Array) -> Array:
        return self._counts.losses(self._switching(*values) + np.zeros(len(self._counts.game)))


class _Noisy:
    """A logistic regression on how far the payoff fell short, so the slope has one root."""

    def __init__(self, counts: Counts, shortfall: Array) -> None:
        self._counts, self._shortfall = counts, shortfall
        least = min(np.abs(shortfall[shortfall != 0]), default=1.0)
        self._most = -np.log(LEAST_PROBABILITY) / least  # beyond it, no beta is any different
        self.bounds: Bounds = {"beta": (0.0, self._most)}

    def losses(self, values: Array) -> Array:
        return self._counts.losses(special.expit(values[0] * self._shortfall))

    def best(self, folds: Array) -> Array:
        stayed, switched = self._counts.within(folds)

        def slope(beta: float) -> float:
            expected = (stayed + switched) * special.expit(beta * self._shortfall)
            return float(self._shortfall @ (switched - expected))

        if slope(0) <= 0 or slope(self._most) >= 0:
            return np.array([0 if slope(0) <= 0 else self._most])
        return np.array([optimize.brentq(slope, 0, self._most, xtol=1e-300, maxiter=2000)])


def standard_models(counts: Counts, games: list[PayoffMatrix]) -> dict[str, Model]:
    def by_case(of_game: Callable[[PayoffMatrix], Any]) -> Array:
        return np.array(list(map(of_game, games)), float)[counts.game, counts.outcome]

    outcome, paper = counts.outcome, by_case(lambda game: switches(game, None))
    antisocial = np.array(switches(FIELDS["antisocial_payoff"].default, None))[outcome]  # type: ignore[arg-type]
    played_c, met_c = outcome < 2, outcome % 2 == 0

    def with_errors(switching: Any) -> Model:
        return _Shares(counts, ["e"], 0, switching, most=0.5)

    def with_antisocial(d: float, e: float) -> Array:
        return np.asarray(e + (1 - 2 * e) * ((1 - d) * paper + d * antisocial))

    return {
        NOISY: _Noisy(counts, by_case(_shortfalls)),
        FLIPPED: with_errors(paper),
        "paper's rule with errors and antisocials": _Searched(
            counts, {"d": (0, 1), "e": (0, 0.5)}, with_antisocial
        ),
        "Pavlov with errors": with_errors(by_case(_pavlovs_switches)),
        "tit for tat with errors": with_errors(played_c != met_c),
        "two rates": _Shares(counts, ["did_well", "did_badly"], paper.astype(int), False),
        "four rates": _Shares(counts, list(OUTCOMES), outcome, False),
        REPEAT: with_errors(False),
        CONSTANT: _Shares(counts, ["c"], 0, played_c),
        COIN: _Searched(counts, {}, lambda: 0.5),
    }


def _shortfalls(game: PayoffMatrix) -> Array:
    """The aspiration minus the payoff, read off the noisy rule, which knows what is a tie."""
    spread = scale_of(game).spread
    return np.asarray(special.logit(switches(game, 1 / spread)) * spread)


def _pavlovs_switches(game: PayoffMatrix) -> list[bool]:
    payoffs = scale_of(game).payoffs
    moves = zip((True, True, False, False), payoffs, strict=True)
    return [Pavlov.rule(own, payoff, *payoffs, game.tolerance) != own for own, payoff in moves]
