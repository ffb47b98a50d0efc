"""Exact results for few players, from their Markov chain."""

import decimal
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import DEFAULTS, Parameters
from fort_mesa.theory import _deterministic, _flow
from fort_mesa.theory._chain import Chain, derive
from fort_mesa.theory._elimination import WIDE, ZERO, Moves, normalised, reduced, stationary
from fort_mesa.theory._mean_field import Switches, switches

_CONVERGED = Decimal("1e-14")
_MOST_ITERATIONS = 2000


@dataclass(frozen=True, repr=False, eq=False)
class FinitePopulation:
    """What :func:`finite_population` returns. Arrays are indexed by the number of cooperators.

    Attributes:
        distribution: The long-run probability of each number of cooperators. Where c is a
            probability, that is the number who would play C.
        absorption: For each number at which the chain can stop for good, how likely that is.
        log10_absorption_time: Of the expected steps until it stops. Infinite if it never does.
        quasi_stationary: The distribution among runs that have not stopped after a long time,
            or None if the chain never stops, starts stopped, or has no clear one.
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


class Fixation(NamedTuple):
    """What :func:`fixation` returns.

    Attributes:
        probability: That the invader's move takes over for good.
        time: The expected steps until then, given that it does. NaN if it never does.
        neutral: The probability if copying were blind, 1/N, to compare with.
    """

    probability: float
    time: float
    neutral: float


def finite_population(
    payoff: Any = "M3051",
    n_agents: int = 1000,
    *,
    beta: float | None = None,
    initial_cooperation: float | None = None,
    **parameters: Any,
) -> FinitePopulation:
    """Solve a population exactly, as a Markov chain. It describes ``activation="pairs"``.

    It takes any class with few states, well mixed or on a graph of about 12 nodes.
    """
    parameters |= {"payoff": payoff, "beta": beta, "initial_cooperation": initial_cooperation}
    return solve(_read(n_agents, parameters))


def fixation(
    payoff: Any = "M3051", n_agents: int = 1000, *, invader: str = "C", **parameters: Any
) -> Fixation:
    """Return how likely one invader is to take over, and how long that takes.

    The invader plays ``"C"`` or ``"D"``, at a random site, and all others play the other move.
    The result is exact for ``activation="pairs"``.
    """
    with checks.naming("invader"):
        invader = checks.choice(invader, "CD")
    if "initial_cooperation" in parameters:
        raise TypeError("initial_cooperation: a fixation starts from one invader")
    return takeover(_read(n_agents, parameters | {"payoff": payoff}), invader == "C")


def _read(n_agents: int, given: dict[str, Any]) -> Parameters:
    is_default = n_agents == DEFAULTS["n_agents"]  # then a network can set it
    parameters = Parameters.read(
        {"activation": "pairs"} | given | ({} if is_default else {"n_agents": n_agents})
    )
    if parameters.activation != "pairs":
        raise ValueError('activation: the chain is that of "pairs", in which all turns are alike')
    return parameters


def solve(parameters: Parameters) -> FinitePopulation:
    with decimal.localcontext(WIDE):
        (moves, start, cooperators), n = _chain_of(parameters), parameters.n_agents
        transient, closed = _classify(moves, start)
        arrivals, games, quasi_stationary = dict(start), ZERO, None
        ends = [{count for k in each for count in cooperators(k)} for each in closed]
        stops = [len(each) == 1 for each in ends]

        def spread(weights: Mapping[int, Decimal]) -> NDArray[np.float64]:
            found = np.zeros(n + 1)
            for k, weight in weights.items():
                for count, p in cooperators(k).items():
                    found[count] += float(weight) * p
            return found

        if transient:
            visits = (reduction := reduced(moves, transient)).visits(start)
            games, arrivals = sum(visits.values(), ZERO), _arrivals(moves, visits, start)
            if all(stops) and (lasting := _quasi_stationary(moves, reduction, start)):
                quasi_stationary = spread(lasting)
        distribution, absorption = np.zeros(n + 1), dict[int, float]()
        for states, end, is_stop in zip(closed, ends, stops, strict=True):
            chance = float(sum((arrivals.get(k, ZERO) for k in states), ZERO))
            distribution += chance * spread(stationary(moves, states))
            if is_stop:
                absorption[min(end)] = absorption.get(min(end), 0) + chance
        log10_time = float((games / n).log10()) if all(stops) else math.inf
    return FinitePopulation(distribution, absorption, log10_time, quasi_stationary)


def takeover(parameters: Parameters, by_c: bool) -> Fixation:
    n = parameters.n_agents
    if parameters.version == "stochastic":
        raise ValueError("version: a fixation is between players who are sure of their move")
    with decimal.localcontext(WIDE):
        invaded = replace(parameters, initial_cooperation=(1 if by_c else n - 1) / n)
        moves, start, cooperators = _chain_of(invaded)
        transient, closed = _classify(moves, start)
        goal = n * by_c
        ends = [{count for k in each for count in cooperators(k)} for each in closed]
        if any(goal in each and len(each) > 1 for each in ends):
            raise ValueError(
                "no move takes over for good among these players. See finite_population."
            )
        won = [k for each, end in zip(closed, ends, strict=True) if goal in end for k in each]
        reduction = reduced(moves, transient)
        visits = reduction.visits(start)
        # Setting out again from each visit counts the turns of the paths that win.
        first, second = (
            _arrivals(moves, visits, start),
            _arrivals(moves, reduction.visits(visits), {}),
        )
        chance, turns = (sum((each.get(k, ZERO) for k in won), ZERO) for each in (first, second))
        return Fixation(float(chance), float(turns / chance / n) if chance else math.nan, 1 / n)


def _chain_of(parameters: Parameters) -> Chain:
    with checks.naming("n_agents"):
        n = limits.CHAIN_AGENTS.check(parameters.n_agents)
    if parameters.network and parameters.network.is_random:
        raise ValueError("network: each run draws its own graph. Give one graph instead.")
    is_papers = parameters.version == "deterministic" and _deterministic.is_exact(parameters)
    if is_papers and len(parameters.groups) == 1 and parameters.classes[0].initial_c is None:
        a = Switches(*map(Decimal, switches(parameters.groups[0].payoff, parameters.beta)))
        moves = {k: _moves_from(k, n, a) for k in range(n + 1)}
        return Chain(moves, {parameters.first_cooperators: Decimal(1)}, lambda k: {k: 1.0})
    if isinstance(chain := _flow.derived(parameters, lambda: derive(parameters)), str):
        raise ValueError(f"there is no exact solution. {chain}")
    return chain


def _arrivals(
    moves: Moves, visits: Mapping[int, Decimal], start: Mapping[int, Decimal]
) -> dict[int, Decimal]:
    found = dict(start)
    for k, time in visits.items():
        for to, p in moves[k].items():
            found[to] = found.get(to, ZERO) + time * p
    return found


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


def _classify(moves: Moves, start: Mapping[int, Decimal]) -> tuple[list[int], list[list[int]]]:
    """Among the states that the start can reach: the transient ones, and the closed classes."""
    origin = len(moves)  # one more state, which leads to the start
    links = np.array(
        [(k, to) for k, tos in (*moves.items(), (origin, start)) for to in (k, *tos)], np.int32
    )
    graph = sparse.csr_array((np.ones(len(links)), tuple(links.T)))
    label = csgraph.connected_components(graph, connection="strong")[1].tolist()
    left = {label[k] for k, to in links.tolist() if label[k] != label[to]}
    transient: list[int] = []
    closed: dict[int, list[int]] = {}
    for k in sorted(csgraph.breadth_first_order(graph, origin)[0][1:].tolist()):
        (transient if label[k] in left else closed.setdefault(label[k], [])).append(k)
    return transient, list(closed.values())


def _quasi_stationary(
    moves: Moves, reduction: Any, start: Mapping[int, Decimal]
) -> dict[int, Decimal] | None:
    """By inverse iteration."""
    current, (first, *others) = dict(start), start
    # A start that is left for good, no more slowly than a later state, has no weight in the
    # limit. Iterating would take very long to find that where the two rates are equal.
    later = [sum(moves[k].values()) for k in reduction.states if k != first]
    returns = any(first in moves[k] for k in reduction.states)
    if later and not others and not returns and min(later) <= sum(moves[first].values()):
        current = dict(moves[first])
    for _ in range(_MOST_ITERATIONS):
        previous, current = current, normalised(reduction.visits(current))
        if sum(abs(p - previous.get(k, ZERO)) for k, p in current.items()) < _CONVERGED:
            return current
    return None  # two ways to linger are too nearly alike to tell which outlasts the other
