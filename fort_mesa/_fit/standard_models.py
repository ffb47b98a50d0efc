"""Builds the models that every fit compares, which docs/reference/fit.md lists.

Each gives a chance of switching moves that depends only on the context: the game and the outcome
of the period before. So they need only count the switches in each context.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._fit.decisions import OUTCOMES, Decisions
from fort_mesa._fit.likelihood import (
    LEAST_PROBABILITY,
    Bounds,
    ChoiceModel,
    LossFunction,
    log_loss,
    minimize_locally,
)
from fort_mesa.rules import Pavlov
from fort_mesa.theory._mean_field import switches

# The names of the models to which the verdict refers.
PAPER_WITH_BETA = "paper's rule with beta"
PAPER_WITH_ERRORS = "paper's rule with errors"
COIN = "a coin"
REPEAT = "repeat the own move"
CONSTANT = "one probability of C"
BASELINES = (COIN, REPEAT, CONSTANT)

_HIGHEST_ERROR_RATE = 0.5  # beyond it, a rule would turn into its opposite


class _Contexts:
    """The contexts that occur in the decisions, and what each row did in its context.

    Attributes:
        game: Each context's position in `Decisions.games`.
        outcome: Each context's position in OUTCOMES.
        response_of_row: With n contexts, k for a row that kept its move in context k, n + k for
            one that switched, and 2n for one that does not count.
    """

    def __init__(self, decisions: Decisions) -> None:
        counted = decisions.counted
        code_of_row = len(OUTCOMES) * counted["game"] + counted["outcome"]
        codes, context_of_row = np.unique(code_of_row, return_inverse=True)
        self.game, self.outcome = np.divmod(codes, len(OUTCOMES))
        switched = counted["switched"].to_numpy(int)
        self.response_of_row = np.full(len(decisions.rows), 2 * len(codes))
        self.response_of_row[counted.index] = context_of_row + len(codes) * switched

    def count_responses(self, rows: Array) -> Array:
        """Return two arrays: how many of these rows stayed in each context, and switched."""
        counts = np.bincount(self.response_of_row[rows], minlength=2 * len(self.game) + 1)
        return counts[:-1].reshape(2, -1)


class _SwitchingModel(ChoiceModel):
    """A model given by a function from its parameters to each context's chance of a switch."""

    def __init__(
        self, contexts: _Contexts, bounds: Bounds, switch_chances: Callable[[Array], Array]
    ) -> None:
        self.bounds = bounds
        self._contexts = contexts
        self._switch_chances = switch_chances

    def loss_function(self, rows: Array) -> LossFunction:
        counts = self._contexts.count_responses(rows).ravel()
        return lambda values: float(counts @ log_loss(self._response_chances(values)))

    def move_probabilities(self, values: Array, training_rows: Array, test_rows: Array) -> Array:
        responses = self._contexts.response_of_row[test_rows]
        return np.asarray(self._response_chances(values)[responses])

    def best_values(self, rows: Array, hint: Array | None = None) -> Array:
        """Return the likeliest parameters by one local search, as the likelihood has one peak."""
        middle = self.lows_and_highs.mean(axis=0)
        return minimize_locally(self.loss_function(rows), middle, *self.lows_and_highs)

    def _response_chances(self, values: Array) -> Array:
        """Return each context's chance of staying, followed by each one's chance of a switch."""
        switch_chances = self._switch_chances(values)
        return np.concatenate([1 - switch_chances, switch_chances])


class _FrequencyModel(_SwitchingModel):
    """A model in which each context's chance of switching, or of staying, is itself a parameter.

    Args:
        contexts: The contexts that occur.
        names: The parameters' names.
        parameter_of_context: The position in `names` of each context's parameter, or one for all.
        is_chance_of_staying: Whether the parameter is the chance of staying, rather than of
            switching, in each context or in all.
        highest: The upper bound of every parameter.
    """

    def __init__(
        self,
        contexts: _Contexts,
        names: list[str],
        *,
        parameter_of_context: Array | int = 0,
        is_chance_of_staying: Array | bool = False,
        highest: float = 1,
    ) -> None:
        self._parameter_of_context = np.broadcast_to(parameter_of_context, contexts.game.shape)
        self._is_chance_of_staying = np.broadcast_to(is_chance_of_staying, contexts.game.shape)

        def switch_chances(values: Array) -> Array:
            chances: Array = abs(self._is_chance_of_staying - values[self._parameter_of_context])
            return chances

        super().__init__(contexts, dict.fromkeys(names, (0.0, highest)), switch_chances)

    def best_values(self, rows: Array, hint: Array | None = None) -> Array:
        """Return each parameter's observed frequency, or 1/2 if none of its contexts occurs."""
        stayed, switched = self._contexts.count_responses(rows)
        events_by_context = np.where(self._is_chance_of_staying, stayed, switched)
        events = np.bincount(self._parameter_of_context, events_by_context, len(self.bounds))
        trials = np.bincount(self._parameter_of_context, stayed + switched, len(self.bounds))
        frequencies = np.where(trials, events / np.maximum(trials, 1), 0.5)
        return np.asarray(frequencies.clip(*self.lows_and_highs))


class _LogisticModel(_SwitchingModel):
    """The paper's rule with noise, which switches with the chance expit(beta × shortfall).

    A context's shortfall is the aspiration minus the payoff.
    """

    def __init__(self, contexts: _Contexts, shortfalls: Array) -> None:
        self._shortfalls = shortfalls
        least_shortfall = min(np.abs(shortfalls[shortfalls != 0]), default=1.0)
        # Beyond this beta, all unlikely moves count as LEAST_PROBABILITY, so nothing changes.
        self._highest_beta = -np.log(LEAST_PROBABILITY) / least_shortfall
        bounds = {"beta": (0.0, self._highest_beta)}
        super().__init__(contexts, bounds, lambda beta: special.expit(beta * shortfalls))

    def best_values(self, rows: Array, hint: Array | None = None) -> Array:
        """Return the beta at which the log-likelihood has no slope, or else the better bound.

        This is a logistic regression, so the slope falls as beta grows and has at most one root.
        """
        stayed, switched = self._contexts.count_responses(rows)

        def slope(beta: float) -> float:
            expected_switches = (stayed + switched) * special.expit(beta * self._shortfalls)
            return float(self._shortfalls @ (switched - expected_switches))

        if slope(0) <= 0:
            return np.array([0])
        if slope(self._highest_beta) >= 0:
            return np.array([self._highest_beta])
        return np.array([optimize.brentq(slope, 0, self._highest_beta, xtol=1e-300, maxiter=2000)])


def standard_models(decisions: Decisions) -> dict[str, ChoiceModel]:
    """Return the paper's rule in several forms, its usual rivals and the baselines, by name."""
    contexts = _Contexts(decisions)
    outcome = contexts.outcome
    played_c = outcome < 2
    other_played_c = outcome % 2 == 0

    def by_context(by_outcome: Callable[[PayoffMatrix], Any]) -> Array:
        """Return each context's number, given a function from a game to its four outcomes'."""
        table = np.array(list(map(by_outcome, decisions.games)), float)
        return np.asarray(table[contexts.game, outcome])

    def with_errors(rule_switches: Array | bool) -> ChoiceModel:
        """Return the model of a rule whose player makes the opposite move with the chance e."""
        return _FrequencyModel(
            contexts, ["e"], is_chance_of_staying=rule_switches, highest=_HIGHEST_ERROR_RATE
        )

    paper_switches = by_context(lambda game: switches(game, None))
    antisocial_game: Any = FIELDS["antisocial_payoff"].default
    antisocial_switches = np.array(switches(antisocial_game, None))[outcome]

    def switch_chances_with_antisocials(values: Array) -> Array:
        """Return the chances if a share d of games is judged as an antisocial, with errors e."""
        d, e = values
        return np.asarray(e + (1 - 2 * e) * ((1 - d) * paper_switches + d * antisocial_switches))

    return {
        PAPER_WITH_BETA: _LogisticModel(contexts, by_context(_shortfalls)),
        PAPER_WITH_ERRORS: with_errors(paper_switches),
        "paper's rule with errors and antisocials": _SwitchingModel(
            contexts, {"d": (0, 1), "e": (0, _HIGHEST_ERROR_RATE)}, switch_chances_with_antisocials
        ),
        "Pavlov with errors": with_errors(by_context(_pavlov_switches)),
        "tit for tat with errors": with_errors(played_c != other_played_c),
        "two rates": _FrequencyModel(
            contexts, ["did_well", "did_badly"], parameter_of_context=paper_switches.astype(int)
        ),
        "four rates": _FrequencyModel(contexts, list(OUTCOMES), parameter_of_context=outcome),
        REPEAT: with_errors(rule_switches=False),
        CONSTANT: _FrequencyModel(contexts, ["c"], is_chance_of_staying=played_c),
        COIN: _SwitchingModel(contexts, {}, lambda _: np.full(len(outcome), 0.5)),
    }


def _shortfalls(game: PayoffMatrix) -> Array:
    """Return the aspiration minus the payoff, for each outcome of a game.

    It inverts the noisy rule's chances rather than subtract, since that rule knows what is a tie.
    """
    spread = scale_of(game).spread
    return np.asarray(special.logit(switches(game, 1 / spread)) * spread)


def _pavlov_switches(game: PayoffMatrix) -> list[bool]:
    """Return whether Pavlov changes its move after each outcome of a game."""
    payoffs = scale_of(game).payoffs
    own_moves = (True, True, False, False)
    return [
        Pavlov.rule(own_move, payoff, *payoffs, game.tolerance) != own_move
        for own_move, payoff in zip(own_moves, payoffs, strict=True)
    ]
