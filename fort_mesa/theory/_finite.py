"""The exact Markov chain on the number of cooperators."""

import decimal
import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import Parameters
from fort_mesa.theory._banded import WIDE, ZERO, Moves, Reduction, normalised, stationary
from fort_mesa.theory._mean_field import Switches, switches

_CONVERGED = Decimal("1e-14")
_MOST_ITERATIONS = 2000


@dataclass(frozen=True, repr=False, eq=False)
class FinitePopulation:
    """What :func:`finite_population` returns. Arrays are indexed by the number of cooperators.

    Attributes:
        distribution: The long-run probability of each number of cooperators.
        absorption: For each number at which the chain can stop for good, how likely that is.
        log10_absorption_time: Of the expected steps until it stops. Infinite if it never does.
        quasi_stationary: The distribution among runs that have not stopped after a long time,
            or None if the chain never stops or starts stopped.
    """

    distribution: NDArray[np.float64]
    absorption: dict[int, float]
    log10_absorption_time: float
    quasi_stationary: NDArray[np.float64] | None

    @property
    def mean(self) -> float:
        """The long-run mean of c."""
        return float(self.distribution @ np.linspace(0, 1, len(self.distribution)))

    @property
    def std(self) -> float:
        """The long-run standard deviation of c."""
        c = np.linspace(0, 1, len(self.distribution))
        return math.sqrt(self.distribution @ (c - self.mean) ** 2)

    @property
    def absorption_time(self) -> float:
        """The expected steps until the chain stops. Infinite too where a float cannot hold it."""
        return float(WIDE.power(10, Decimal(self.log10_absorption_time)))

    def __repr__(self) -> str:
        n, time = len(self.distribution) - 1, self.log10_absorption_time
        stops = f", absorbed after 10^{time:.2f} steps" if math.isfinite(time) else ""
        return f"<FinitePopulation of {n}: mean {self.mean:.6f}, std {self.std:.6f}{stops}>"


def finite_population(
    payoff: Any = "M3051",
    n_agents: int = 1000,
    *,
    beta: float | None = None,
    initial_cooperation: float | None = None,
) -> FinitePopulation:
    """Solve the deterministic version exactly, for one matrix and ``activation="pairs"``."""
    parameters = Parameters.read(
        {"payoff": payoff, "n_agents": n_agents, "beta": beta}
        | {"initial_cooperation": initial_cooperation}
    )
    with checks.naming("n_agents"):
        n = limits.CHAIN_AGENTS.check(parameters.n_agents)
    start = parameters.first_cooperators
    with decimal.localcontext(WIDE):
        a = Switches(*map(Decimal, switches(parameters.payoff, parameters.beta)))
        return _solve({k: _moves_from(k, n, a) for k in range(n + 1)}, start, n)


def _moves_from(k: int, n: int, a: Switches) -> dict[int, Decimal]:
    """Where one game can take k cooperators, and how likely that is."""
    meetings = (
        (k * (k - 1), (a.CC, -1), (a.CC, -1)),
        (2 * k * (n - k), (a.CD, -1), (a.DC, 1)),
        ((n - k) * (n - k - 1), (a.DD, 1), (a.DD, 1)),
    )
    moves: dict[int, Decimal] = {}
    for pairs, *players in meetings:
        for (p, step), (q, other_step) in product(*([(p, s), (1 - p, 0)] for p, s in players)):
            if (change := step + other_step) and (weight := pairs * p * q):
                moves[k + change] = moves.get(k + change, ZERO) + weight / (n * (n - 1))
    return moves


def _solve(moves: Moves, start: int, n: int) -> FinitePopulation:
    transient, closed = _classify(moves, start)
    arrivals, games, quasi_stationary = {start: Decimal(1)}, ZERO, None
    absorbs = all(len(states) == 1 for states in closed)
    if transient:
        reduction = Reduction(moves, transient)
        visits = reduction.visits(arrivals)
        games = sum(visits.values(), ZERO)
        for k, time in visits.items():
            for to, p in moves[k].items():
                arrivals[to] = arrivals.get(to, ZERO) + time * p
        if absorbs:
            quasi_stationary = _as_array(_quasi_stationary(moves, reduction, start), n)
    distribution, absorption = np.zeros(n + 1), {}
    for states in closed:
        chance = float(sum((arrivals.get(k, ZERO) for k in states), ZERO))
        distribution += chance * _as_array(stationary(moves, states), n)
        if len(states) == 1:
            absorption[states[0]] = chance
    log10_time = float((games / n).log10()) if absorbs else math.inf
    return FinitePopulation(distribution, absorption, log10_time, quasi_stationary)


def _classify(moves: Moves, start: int) -> tuple[list[int], list[list[int]]]:
    """Among the states that the start can reach: the transient ones, and the closed classes."""
    links = np.array([(k, to) for k in moves for to in (k, *moves[k])], np.int32)
    graph = sparse.csr_array((np.ones(len(links)), tuple(links.T)))
    label = csgraph.connected_components(graph, connection="strong")[1].tolist()
    left = {label[k] for k, to in links.tolist() if label[k] != label[to]}
    transient: list[int] = []
    closed: dict[int, list[int]] = {}
    for k in sorted(csgraph.breadth_first_order(graph, start)[0].tolist()):
        (transient if label[k] in left else closed.setdefault(label[k], [])).append(k)
    return transient, list(closed.values())


def _quasi_stationary(moves: Moves, reduction: Reduction, start: int) -> dict[int, Decimal]:
    """By inverse iteration."""
    current = {start: Decimal(1)}
    # A start that is left for good, no more slowly than a later state, has no weight in the
    # limit. Iterating would take very long to find that where the two rates are equal.
    later = [sum(moves[k].values()) for k in reduction.states if k != start]
    returns = any(start in moves[k] for k in reduction.states)
    if later and not returns and min(later) <= sum(moves[start].values()):
        current = dict(moves[start])
    for _ in range(_MOST_ITERATIONS):
        previous, current = current, normalised(reduction.visits(current))
        if sum(abs(p - previous.get(k, ZERO)) for k, p in current.items()) < _CONVERGED:
            return current
    raise ArithmeticError("the quasi-stationary distribution did not converge")


def _as_array(weights: Mapping[int, Decimal], n: int) -> NDArray[np.float64]:
    array = np.zeros(n + 1)
    array[list(weights)] = [float(weight) for weight in weights.values()]
    return array
