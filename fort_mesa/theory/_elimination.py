"""Solves Markov chains whose transitions do not go far in the order of their states.

States are eliminated one by one as in Grassmann, Taksar and Heyman's method, which never
subtracts. With Decimal's wide exponents, rates like 10⁻³⁰⁰⁰ keep their digits, where a
floating-point solver would see a singular matrix.

Eliminating a state k reroutes every transition into k to where k leads: P[i, j] gains
P[i, k] P[k, j] / d[k]. The probability d[k] of departing from k is summed over the ways out, and
never taken as 1 − P[k, k].
"""

import decimal
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

# `transitions[i][j]` is the probability that one turn leads from i to another state j.
Transitions = Mapping[int, Mapping[int, Decimal]]

WIDE_EXPONENTS = decimal.Context(prec=24, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
ZERO = Decimal(0)
_NARROW_BANDWIDTH = 20
_MOST_DECIMAL_WORK = 10**7
_SMALLEST_FLOAT_DEPARTURE = 1e-290


class DecimalReduction:
    """Eliminates some states of a chain in Decimals, to tell how long the chain stays in each.

    `states` are in rising order, and every path must leave them in the end. Use it under the
    context `WIDE_EXPONENTS`.
    """

    def __init__(self, transitions: Transitions, states: Sequence[int]) -> None:
        self.states = states
        inside = set(states)
        # Once k is eliminated, these hold P[k, j] for j > k, P[i, k] / d[k] for i > k, and d[k].
        self._onward: dict[int, dict[int, Decimal]] = {}
        self._inward: dict[int, dict[int, Decimal]] = {state: {} for state in states}
        self._departure: dict[int, Decimal] = {}
        leaving: dict[int, Decimal] = {}  # the probability of going outside `states`
        for state in states:
            ways_out = transitions[state].items()
            self._onward[state] = {target: p for target, p in ways_out if target in inside}
            leaving[state] = sum((p for target, p in ways_out if target not in inside), ZERO)

        bandwidth = _bandwidth(transitions, states)
        for state in states:
            onward = self._onward[state]
            departure = sum(onward.values(), leaving[state])
            self._departure[state] = departure
            for source in range(state + 1, state + 1 + bandwidth):
                if source not in inside:
                    continue
                row = self._onward[source]
                if state not in row:
                    continue
                share = row.pop(state) / departure
                self._inward[state][source] = share
                leaving[source] += share * leaving[state]
                for target, p in onward.items():
                    if target != source:
                        row[target] = row.get(target, ZERO) + share * p

    def visits(self, arrivals: Mapping[int, Decimal]) -> dict[int, Decimal]:
        """Return the expected turns spent in each state before the chain leaves them all.

        `arrivals` is the weight with which it starts in each. This is a forward and then a backward
        substitution.
        """
        turns = {state: arrivals.get(state, ZERO) for state in self.states}
        for state in self.states:
            turns[state] /= self._departure[state]
            for target, p in self._onward[state].items():
                turns[target] += turns[state] * p
        for state in reversed(self.states):
            for source, share in self._inward[state].items():
                turns[state] += turns[source] * share
        return turns


class FloatReduction:
    """Eliminates some states of a chain in a dense array of floats, where Decimals are too slow.

    It does the job of `DecimalReduction` for transitions that go far, down to about 10⁻³⁰⁰.
    """

    def __init__(self, transitions: Transitions, states: Sequence[int]) -> None:
        self.states = states
        position = {state: k for k, state in enumerate(states)}
        n_states = len(states)
        # Once k is eliminated, the table holds P[k, j] for j > k, and P[i, k] / d[k] for i > k.
        self._table = table = np.zeros((n_states, n_states))
        self._departure = np.zeros(n_states)
        leaving = np.zeros(n_states)  # the probability of going outside `states`
        for k, state in enumerate(states):
            for target, p in transitions[state].items():
                if target in position:
                    table[k, position[target]] = p
                else:
                    leaving[k] += float(p)

        for k in range(n_states):
            self._departure[k] = table[k, k + 1 :].sum() + leaving[k]
            if not self._departure[k] > _SMALLEST_FLOAT_DEPARTURE:
                raise ArithmeticError("some of its probabilities are too small for a float")
            sources = k + 1 + np.flatnonzero(table[k + 1 :, k])
            targets = k + 1 + np.flatnonzero(table[k, k + 1 :])
            table[sources, k] /= self._departure[k]
            leaving[sources] += table[sources, k] * leaving[k]
            if len(targets):
                onward = slice(targets[0], targets[-1] + 1)
                table[sources, onward] += np.outer(table[sources, k], table[k, onward])

    def visits(self, arrivals: Mapping[int, Decimal]) -> dict[int, Decimal]:
        """Return the expected turns spent in each state, starting with the weights `arrivals`."""
        table = self._table
        turns = np.array([float(arrivals.get(state, 0)) for state in self.states])
        for k in range(len(turns)):
            turns[k] /= self._departure[k]
            turns[k + 1 :] += turns[k] * table[k, k + 1 :]
        for k in reversed(range(len(turns))):
            turns[:k] += turns[k] * table[k, :k]
        return dict(zip(self.states, map(Decimal, turns.tolist()), strict=True))


Reduction = DecimalReduction | FloatReduction


def eliminate(transitions: Transitions, states: Sequence[int]) -> Reduction:
    """Eliminate these states of a chain, in Decimals unless that would take too long."""
    bandwidth = _bandwidth(transitions, states)
    if bandwidth > _NARROW_BANDWIDTH and len(states) * bandwidth**2 > _MOST_DECIMAL_WORK:
        return FloatReduction(transitions, states)
    return DecimalReduction(transitions, states)


def _bandwidth(transitions: Transitions, states: Sequence[int]) -> int:
    """Return how far, in the states' numbers, the longest transition from these states goes."""
    return max(
        (abs(state - target) for state in states for target in transitions[state]), default=0
    )


def normalised(weights: Mapping[int, Decimal]) -> dict[int, Decimal]:
    """Return the weights, scaled so that they sum to 1."""
    total = sum(weights.values(), ZERO)
    return {state: weight / total for state, weight in weights.items()}


def stationary(transitions: Transitions, closed_class: Sequence[int]) -> dict[int, Decimal]:
    """Return the long-run distribution within states that lead to each other and nowhere else.

    It is proportional to the time spent in each state between two visits to any one of them.
    """
    *others, anchor = closed_class
    between_visits = eliminate(transitions, others).visits(transitions[anchor])
    return normalised(between_visits | {anchor: Decimal(1)})
