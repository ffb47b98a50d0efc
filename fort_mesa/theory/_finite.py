"""Computes exact results for a small population from its Markov chain.

`_chain.py` builds the chain, and `_elimination.py` does the linear algebra. A *state* here is one
of the whole population. A *closed class* is a set of states that lead to each other and nowhere
else, and a *transient* state is one that is left for good in the end. A step is N turns.
"""

import decimal
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from fort_mesa._basics import checks
from fort_mesa._definitions.parameters import DEFAULTS, Parameters
from fort_mesa._outcomes.patience import asked_for
from fort_mesa.theory._chain import Chain, chain_of
from fort_mesa.theory._elimination import (
    WIDE_EXPONENTS,
    ZERO,
    Reduction,
    Transitions,
    eliminate,
    normalised,
    stationary,
)
from fort_mesa.theory._setting import read_setting

_CONVERGED = Decimal("1e-14")
_MOST_ITERATIONS = 2000


@dataclass(frozen=True, repr=False, eq=False)
class FinitePopulation:
    """Holds the long-run behaviour of a small population, from :func:`finite_population`.

    Arrays are indexed by the number of cooperators.

    Attributes:
        distribution: The long-run probability of each number of cooperators. Where c is a
            probability, that is the number who would play C.
        absorption: For each number at which the chain can stop for good, how likely that is.
        log10_absorption_time: The logarithm of the expected steps until it stops. Infinite if it
            may never stop.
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
        return float(WIDE_EXPONENTS.power(10, Decimal(self.log10_absorption_time)))

    def __repr__(self) -> str:
        n_agents = len(self.distribution) - 1
        summary = f"mean {self.mean:.6f}, std {self.std:.6f}"
        if math.isfinite(self.log10_absorption_time):
            summary += f", absorbed after 10^{self.log10_absorption_time:.2f} steps"
        return f"<FinitePopulation of {n_agents}: {summary}>"


class Fixation(NamedTuple):
    """Holds the fate of a single invader, from :func:`fixation`.

    Attributes:
        probability: The probability that the invader's move takes over for good.
        time: The expected steps until then, given that it does. NaN if it never does.
        neutral: The probability if copying were blind, 1/N, to compare with.
    """

    probability: float
    time: float
    neutral: float


class _ClosedClass(NamedTuple):
    """Holds states that the chain never leaves, and the numbers of cooperators that they have."""

    states: list[int]
    cooperator_counts: set[int]

    @property
    def is_absorbing(self) -> bool:
        """Whether the number of cooperators stops changing here, even if the states do not."""
        return len(self.cooperator_counts) == 1


@asked_for()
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

    Example:
        >>> from fort_mesa import theory
        >>> round(theory.finite_population("M2091", n_agents=10).mean, 3)
        0.385
    """
    parameters |= {"payoff": payoff, "beta": beta, "initial_cooperation": initial_cooperation}
    return solve(_read_setting(n_agents, parameters))


@asked_for()
def fixation(
    payoff: Any = "M3051", n_agents: int = 1000, *, invader: str = "C", **parameters: Any
) -> Fixation:
    """Return how likely one invader is to take over, and how long that takes.

    The invader plays ``"C"`` or ``"D"``, at a random site, and all others play the other move.
    The result is exact for ``activation="pairs"``.

    Example:
        >>> from fort_mesa import theory
        >>> found = theory.fixation("3,0,2,1", n_agents=5, agent_class="moran")
        >>> round(found.probability, 3), found.neutral
        (0.171, 0.2)
    """
    with checks.prefix_errors("invader"):
        invader = checks.choice(invader, "CD")
    if "initial_cooperation" in parameters:
        raise TypeError("initial_cooperation: a fixation starts from one invader")
    setting = _read_setting(n_agents, parameters | {"payoff": payoff})
    return solve_fixation(setting, invader_cooperates=invader == "C")


def _read_setting(n_agents: int, given: dict[str, Any]) -> Parameters:
    """Return the user's parameters as a checked setting, whose activation must be "pairs"."""
    given = {"activation": "pairs"} | given
    if n_agents != DEFAULTS["n_agents"]:  # the default is left out, so that a network can set it
        given["n_agents"] = n_agents
    parameters = read_setting(given)
    if parameters.activation != "pairs":
        raise ValueError('activation: the chain is that of "pairs", in which all turns are alike')
    return parameters


def solve(parameters: Parameters) -> FinitePopulation:
    """Return the long-run behaviour of a setting's chain.

    The long-run distribution is each closed class's stationary one, weighted by the probability
    of ending in that class.
    """
    n_agents = parameters.n_agents
    with decimal.localcontext(WIDE_EXPONENTS):
        chain = chain_of(parameters)
        transient, closed_classes = _classify(chain)
        always_stops = all(closed.is_absorbing for closed in closed_classes)

        arrivals = chain.start
        turns = ZERO
        quasi_stationary = None
        if transient:
            reduction = eliminate(chain.transitions, transient)
            visits = reduction.visits(chain.start)
            turns = sum(visits.values(), ZERO)
            arrivals = _arrivals(chain.transitions, visits, chain.start)
            if always_stops:
                lingering = _quasi_stationary(chain, reduction)
                if lingering:
                    quasi_stationary = _by_cooperators(chain, lingering, n_agents)

        distribution = np.zeros(n_agents + 1)
        absorption: dict[int, float] = {}
        for closed in closed_classes:
            chance = float(_total_in(closed.states, arrivals))
            within_class = stationary(chain.transitions, closed.states)
            distribution += chance * _by_cooperators(chain, within_class, n_agents)
            if closed.is_absorbing:
                (count,) = closed.cooperator_counts
                absorption[count] = absorption.get(count, 0) + chance
        log10_steps = float((turns / n_agents).log10()) if always_stops else math.inf
    return FinitePopulation(distribution, absorption, log10_steps, quasi_stationary)


def solve_fixation(parameters: Parameters, invader_cooperates: bool) -> Fixation:
    """Return how likely one invader's move is to spread to all players for good, and how soon."""
    n_agents = parameters.n_agents
    if parameters.version == "stochastic":
        raise ValueError("version: a fixation is between players who are sure of their move")
    first_count = 1 if invader_cooperates else n_agents - 1  # of cooperators
    winning_count = n_agents if invader_cooperates else 0
    with decimal.localcontext(WIDE_EXPONENTS):
        chain = chain_of(replace(parameters, initial_cooperation=first_count / n_agents))
        transient, closed_classes = _classify(chain)
        winning_states = []
        for closed in closed_classes:
            if winning_count not in closed.cooperator_counts:
                continue
            if not closed.is_absorbing:
                raise ValueError(
                    "no move takes over for good among these players. See finite_population."
                )
            winning_states += closed.states

        reduction = eliminate(chain.transitions, transient)
        visits = reduction.visits(chain.start)
        chance = _total_in(winning_states, _arrivals(chain.transitions, visits, chain.start))
        # Setting out again from each visit counts the turns of the paths that win.
        arrivals_from_visits = _arrivals(chain.transitions, reduction.visits(visits), start={})
        winning_turns = _total_in(winning_states, arrivals_from_visits)
        steps = float(winning_turns / chance / n_agents) if chance else math.nan
        return Fixation(float(chance), steps, neutral=1 / n_agents)


def _classify(chain: Chain) -> tuple[list[int], list[_ClosedClass]]:
    """Return the transient states and the closed classes, among those that the start can reach.

    A closed class is a strongly connected component from which no transition leads out.
    """
    origin = len(chain.transitions)  # one more state, which leads to the start
    links = []
    for state, targets in (*chain.transitions.items(), (origin, chain.start)):
        links.append((state, state))  # so that the matrix has room for every state
        links += [(state, target) for target in targets]
    rows, columns = np.array(links, np.int32).T
    graph = sparse.csr_array((np.ones(len(links)), (rows, columns)))

    _, labels = csgraph.connected_components(graph, connection="strong")
    component = labels.tolist()
    open_components = {component[i] for i, j in links if component[i] != component[j]}
    reachable, _ = csgraph.breadth_first_order(graph, origin)

    transient = []
    closed_classes: dict[int, _ClosedClass] = {}
    for state in sorted(reachable[1:].tolist()):  # the first is the origin
        if component[state] in open_components:
            transient.append(state)
            continue
        if component[state] not in closed_classes:
            closed_classes[component[state]] = _ClosedClass([], set())
        closed = closed_classes[component[state]]
        closed.states.append(state)
        closed.cooperator_counts.update(chain.cooperators(state))
    return transient, list(closed_classes.values())


def _arrivals(
    transitions: Transitions, visits: Mapping[int, Decimal], start: Mapping[int, Decimal]
) -> dict[int, Decimal]:
    """Return how often each state is expected to be entered, at the start or from `visits`.

    `visits` are the expected turns in each transient state. Summed over a closed class, the
    result is the probability of ending in that class.
    """
    arrivals = dict(start)
    for state, turns in visits.items():
        for target, p in transitions[state].items():
            arrivals[target] = arrivals.get(target, ZERO) + turns * p
    return arrivals


def _total_in(states: list[int], weights: Mapping[int, Decimal]) -> Decimal:
    return sum((weights.get(state, ZERO) for state in states), ZERO)


def _by_cooperators(
    chain: Chain, weights: Mapping[int, Decimal], n_agents: int
) -> NDArray[np.float64]:
    """Return a distribution over the chain's states as one over the number of cooperators."""
    distribution = np.zeros(n_agents + 1)
    for state, weight in weights.items():
        for count, p in chain.cooperators(state).items():
            distribution[count] += float(weight) * p
    return distribution


def _quasi_stationary(chain: Chain, reduction: Reduction) -> dict[int, Decimal] | None:
    """Return the distribution among runs that are still in a transient state after a long time.

    The method is inverse iteration: the expected visits from one distribution, normalised, are the
    next. It returns None if two ways to linger are too alike to tell which outlasts the other.
    """
    current = _first_guess(chain, reduction)
    for _ in range(_MOST_ITERATIONS):
        previous = current
        current = normalised(reduction.visits(previous))
        if sum(abs(p - previous.get(state, ZERO)) for state, p in current.items()) < _CONVERGED:
            return current
    return None


def _first_guess(chain: Chain, reduction: Reduction) -> Mapping[int, Decimal]:
    """Return the weights from which inverse iteration sets out: the start, or where it leads.

    A single start that is left for good, no more slowly than a later state, has no weight in the
    limit. Iterating would take very long to find that where the two rates are equal.
    """
    transitions = chain.transitions
    first, *other_starts = chain.start
    if other_starts or any(first in transitions[state] for state in reduction.states):
        return chain.start
    later_rates = [sum(transitions[state].values()) for state in reduction.states if state != first]
    if later_rates and min(later_rates) <= sum(transitions[first].values()):
        return transitions[first]
    return chain.start
