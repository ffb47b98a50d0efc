"""Solves Markov chains whose moves do not go far in the order of their states.

States are eliminated one by one as in Grassmann, Taksar and Heyman's method, which never
subtracts. With Decimal's wide exponents, rates like 10⁻³⁰⁰⁰ keep their digits, where a
floating-point solver would see a singular matrix.
"""

import decimal
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

WIDE = decimal.Context(prec=24, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
Moves = Mapping[int, Mapping[int, Decimal]]
ZERO = Decimal(0)
_MOST_DECIMAL_WORK = 10**7


class Reduction:
    """The chain within `states`, from which every path leaves in the end. Use it under WIDE."""

    def __init__(self, moves: Moves, states: Sequence[int]) -> None:
        self.states, inside = states, set(states)
        self._onward = {k: {to: p for to, p in moves[k].items() if to in inside} for k in states}
        self._inward: dict[int, dict[int, Decimal]] = {k: {} for k in states}
        self._departure: dict[int, Decimal] = {}
        leaving = {
            k: sum((p for to, p in moves[k].items() if to not in inside), ZERO) for k in states
        }
        reach = _reach(moves, states)
        for k in states:
            self._departure[k] = departure = sum(self._onward[k].values(), leaving[k])
            for source in range(k + 1, k + 1 + reach):
                if source in inside and k in (row := self._onward[source]):
                    share = self._inward[k][source] = row.pop(k) / departure
                    leaving[source] += share * leaving[k]
                    for to, p in self._onward[k].items():
                        if to != source:
                            row[to] = row.get(to, ZERO) + share * p

    def visits(self, arrivals: Mapping[int, Decimal]) -> dict[int, Decimal]:
        """The expected games spent in each state before leaving, for these ways in."""
        time = {k: arrivals.get(k, ZERO) for k in self.states}
        for k in self.states:
            time[k] /= self._departure[k]
            for to, p in self._onward[k].items():
                time[to] += time[k] * p
        for k in reversed(self.states):
            for source, share in self._inward[k].items():
                time[k] += time[source] * share
        return time


class WideReduction:
    """The same in floats, for a chain in which moves go far. It holds down to about 10⁻³⁰⁰."""

    def __init__(self, moves: Moves, states: Sequence[int]) -> None:
        self.states, place = states, {state: k for k, state in enumerate(states)}
        n = len(states)
        self._table = table = np.zeros((n, n))
        self._departure, leaving = np.zeros(n), np.zeros(n)
        for k, state in enumerate(states):
            for to, p in moves[state].items():
                if to in place:
                    table[k, place[to]] = p
                else:
                    leaving[k] += float(p)
        for k in range(n):
            self._departure[k] = table[k, k + 1 :].sum() + leaving[k]
            if not self._departure[k] > 1e-290:
                raise ArithmeticError("some of its probabilities are too small for a float")
            sources, targets = (
                k + 1 + np.flatnonzero(each[k + 1 :]) for each in (table[:, k], table[k])
            )
            table[sources, k] /= self._departure[k]
            leaving[sources] += table[sources, k] * leaving[k]
            if len(targets):
                onward = slice(targets[0], targets[-1] + 1)
                table[sources, onward] += np.outer(table[sources, k], table[k, onward])

    def visits(self, arrivals: Mapping[int, Decimal]) -> dict[int, Decimal]:
        table, time = self._table, np.array([float(arrivals.get(k, 0)) for k in self.states])
        for k in range(len(time)):
            time[k] /= self._departure[k]
            time[k + 1 :] += time[k] * table[k, k + 1 :]
        for k in reversed(range(len(time))):
            time[:k] += time[k] * table[k, :k]
        return dict(zip(self.states, map(Decimal, time.tolist()), strict=True))


def reduced(moves: Moves, states: Sequence[int]) -> Reduction | WideReduction:
    reach = _reach(moves, states)
    is_wide = reach > 20 and len(states) * reach**2 > _MOST_DECIMAL_WORK
    return (WideReduction if is_wide else Reduction)(moves, states)


def _reach(moves: Moves, states: Sequence[int]) -> int:
    return max((abs(k - to) for k in states for to in moves[k]), default=0)


def normalised(weights: Mapping[int, Decimal]) -> dict[int, Decimal]:
    total = sum(weights.values(), ZERO)
    return {k: weight / total for k, weight in weights.items()}


def stationary(moves: Moves, states: Sequence[int]) -> dict[int, Decimal]:
    """Of a closed class: proportional to the time spent between two visits to one state."""
    *others, anchor = states
    return normalised(reduced(moves, others).visits(moves[anchor]) | {anchor: Decimal(1)})
