"""The models that every fit compares. Each gives a chance of switching after an outcome."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._fit.decisions import OUTCOMES, Decisions
from fort_mesa._fit.likelihood import LEAST_PROBABILITY, Bounds, Loss, Model, descend, surprise
from fort_mesa.rules import Pavlov
from fort_mesa.theory._mean_field import switches

NOISY, FLIPPED = "paper's rule with beta", "paper's rule with errors"
COIN, REPEAT, CONSTANT = "a coin", "repeat the own move", "one probability of C"
BASELINES = (COIN, REPEAT, CONSTANT)


class _Cases:
    """Each outcome of each game that occurs, and what each row did after it."""

    def __init__(self, decisions: Decisions) -> None:
        counted = decisions.counted
        cases, case = np.unique(4 * counted["game"] + counted["outcome"], return_inverse=True)
        self.game, self.outcome = np.divmod(cases, 4)
        self.of_row = np.full(len(decisions.rows), 2 * len(cases))  # the last is for no case
        self.of_row[counted.index] = case + len(cases) * counted["switched"].to_numpy(int)

    def counts(self, rows: Array) -> Array:
        """How many stayed in each case, and how many switched."""
        return np.bincount(self.of_row[rows], minlength=2 * len(self.game) + 1)[:-1].reshape(2, -1)


class _Switching(Model):
    def __init__(self, cases: _Cases, bounds: Bounds, switching: Callable[[Array], Any]) -> None:
        self.bounds, self._cases, self._switching = bounds, cases, switching

    def loss(self, rows: Array) -> Loss:
        counts = self._cases.counts(rows).ravel()
        return lambda values: float(counts @ surprise(self._of_both_moves(values)))

    def chances(self, values: Array, taught: Array, judged: Array) -> Array:
        return np.asarray(self._of_both_moves(values)[self._cases.of_row[judged]])

    def best(self, rows: Array, near: Array | None = None) -> Array:
        """These likelihoods have one peak."""
        return descend(self.loss(rows), self.ends.mean(axis=0), *self.ends)

    def _of_both_moves(self, values: Array) -> Array:
        switching = self._switching(values)
        return np.concatenate([1 - switching, switching])


class _Shares(_Switching):
    """Each case has one of the parameters as its chance of switching, or else of staying."""

    def __init__(
        self, cases: _Cases, names: list[str], which: Any, of_staying: Any, most: float = 1
    ) -> None:
        self._which, self._of_staying = np.broadcast_arrays(which, of_staying, cases.game)[:2]
        bounds = dict.fromkeys(names, (0.0, most))
        super().__init__(cases, bounds, lambda values: abs(self._of_staying - values[self._which]))

    def best(self, rows: Array, near: Array | None = None) -> Array:
        stayed, switched = self._cases.counts(rows)
        events, trials = (
            np.bincount(self._which, each, len(self.bounds))
            for each in (np.where(self._of_staying, stayed, switched), stayed + switched)
        )
        return np.asarray(np.where(trials, events / np.maximum(trials, 1), 0.5).clip(*self.ends))


class _Noisy(_Switching):
    """A logistic regression on how far the payoff fell short, so the slope has one root."""

    def __init__(self, cases: _Cases, shortfall: Array) -> None:
        self._shortfall = shortfall
        least = min(np.abs(shortfall[shortfall != 0]), default=1.0)
        self._most = -np.log(LEAST_PROBABILITY) / least  # beyond it, no beta is any different
        bounds = {"beta": (0.0, self._most)}
        super().__init__(cases, bounds, lambda beta: special.expit(beta * shortfall))

    def best(self, rows: Array, near: Array | None = None) -> Array:
        stayed, switched = self._cases.counts(rows)

        def slope(beta: float) -> float:
            expected = (stayed + switched) * special.expit(beta * self._shortfall)
            return float(self._shortfall @ (switched - expected))

        if slope(0) <= 0 or slope(self._most) >= 0:
            return np.array([0 if slope(0) <= 0 else self._most])
        return np.array([optimize.brentq(slope, 0, self._most, xtol=1e-300, maxiter=2000)])


def standard_models(decisions: Decisions) -> dict[str, Model]:
    cases, games = _Cases(decisions), decisions.games

    def by_case(of_game: Callable[[PayoffMatrix], Any]) -> Array:
        return np.array(list(map(of_game, games)), float)[cases.game, cases.outcome]

    outcome, paper = cases.outcome, by_case(lambda game: switches(game, None))
    antisocial = np.array(switches(FIELDS["antisocial_payoff"].default, None))[outcome]  # type: ignore[arg-type]
    played_c, met_c = outcome < 2, outcome % 2 == 0

    def with_errors(switching: Any) -> Model:
        return _Shares(cases, ["e"], 0, switching, most=0.5)

    def with_antisocial(values: Array) -> Array:
        d, e = values
        return np.asarray(e + (1 - 2 * e) * ((1 - d) * paper + d * antisocial))

    return {
        NOISY: _Noisy(cases, by_case(_shortfalls)),
        FLIPPED: with_errors(paper),
        "paper's rule with errors and antisocials": _Switching(
            cases, {"d": (0, 1), "e": (0, 0.5)}, with_antisocial
        ),
        "Pavlov with errors": with_errors(by_case(_pavlovs_switches)),
        "tit for tat with errors": with_errors(played_c != met_c),
        "two rates": _Shares(cases, ["did_well", "did_badly"], paper.astype(int), False),
        "four rates": _Shares(cases, list(OUTCOMES), outcome, False),
        REPEAT: with_errors(False),
        CONSTANT: _Shares(cases, ["c"], 0, played_c),
        COIN: _Switching(cases, {}, lambda _: np.full(len(outcome), 0.5)),
    }


def _shortfalls(game: PayoffMatrix) -> Array:
    """The aspiration minus the payoff, read off the noisy rule, which knows what is a tie."""
    spread = scale_of(game).spread
    return np.asarray(special.logit(switches(game, 1 / spread)) * spread)


def _pavlovs_switches(game: PayoffMatrix) -> list[bool]:
    payoffs = scale_of(game).payoffs
    moves = zip((True, True, False, False), payoffs, strict=True)
    return [Pavlov.rule(own, payoff, *payoffs, game.tolerance) != own for own, payoff in moves]
