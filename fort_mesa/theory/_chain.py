"""Builds the Markov chain of a small population, in which one transition is one turn.

The chain's states are called *configurations* here, since a *state* is one player's `PlayerState`.
One well-mixed group of the paper's deterministic players has a formula. Any other chain is derived
by playing the players' own methods in a sandbox.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.player_class import fixed_start
from fort_mesa._definitions.population import head_counts
from fort_mesa._outcomes.branching import NoTheory
from fort_mesa._outcomes.graph import GraphSandbox
from fort_mesa._outcomes.well_mixed import WellMixedSandbox
from fort_mesa.theory import _deterministic
from fort_mesa.theory._elimination import ZERO, Transitions
from fort_mesa.theory._mean_field import Switches, switches
from fort_mesa.theory._no_theory import result_or_reason

# On a graph, the state on each site. If well mixed, the number of players in each state.
Configuration = tuple[int, ...]
# The players placed so far, then how many cooperators and how many of each group are left.
_PartialStart = tuple[Configuration, int, tuple[int, ...]]
_AnySandbox = GraphSandbox | WellMixedSandbox

_MOST_CONFIGURATIONS = 4096
_CONFIGURATIONS_BEFORE_ESTIMATING = 256


class Chain(NamedTuple):
    """Holds a Markov chain whose configurations are numbered so that few transitions go far.

    Attributes:
        transitions: The probability that one turn leads from each configuration to each other.
        start: The probability of each first configuration.
        cooperators: Gives, for a configuration, the probability of each number of cooperators.
    """

    transitions: Transitions
    start: dict[int, Decimal]
    cooperators: Callable[[int], dict[int, float]]


def chain_of(parameters: Parameters) -> Chain:
    """Return the chain of a setting, or raise `ValueError` with the reason why it has none."""
    with checks.prefix_errors("n_agents"):
        n_agents = limits.CHAIN_AGENTS.check(parameters.n_agents)
    if parameters.network and parameters.network.is_random:
        raise ValueError("network: each run draws its own graph. Give one graph instead.")

    is_papers = parameters.version == "deterministic" and _deterministic.is_exact(parameters)
    if is_papers and len(parameters.groups) == 1 and parameters.classes[0].initial_c is None:
        return _papers_chain(parameters, n_agents)
    chain = result_or_reason(parameters, lambda: _derived_chain(parameters))
    if isinstance(chain, str):
        raise ValueError(f"there is no exact solution. {chain}")
    return chain


def _papers_chain(parameters: Parameters, n_agents: int) -> Chain:
    """Return the chain of the paper's player, whose configuration is the number of cooperators."""
    a = Switches(*map(Decimal, switches(parameters.groups[0].payoff, parameters.beta)))
    return Chain(
        transitions={k: _papers_transitions(k, n_agents, a) for k in range(n_agents + 1)},
        start={parameters.first_cooperators: Decimal(1)},
        cooperators=lambda k: {k: 1.0},
    )


def _papers_transitions(k: int, n: int, a: Switches) -> dict[int, Decimal]:
    """Return how likely one game is to take k cooperators among n players to each other number.

    `a.XY` is the probability that a player switches after playing X against Y.
    """
    # The number of ordered pairs who meet so. Then, for both players, the probability of a switch
    # and what that adds to k.
    meetings = (
        (k * (k - 1), (a.CC, -1), (a.CC, -1)),
        (2 * k * (n - k), (a.CD, -1), (a.DC, 1)),
        ((n - k) * (n - k - 1), (a.DD, 1), (a.DD, 1)),
    )
    transitions: dict[int, Decimal] = {}
    for n_pairs, *players in meetings:
        reactions = [[(switch, change), (1 - switch, 0)] for switch, change in players]
        for (first_chance, first_change), (second_chance, second_change) in product(*reactions):
            target = k + first_change + second_change
            if target == k:
                continue
            weight = n_pairs * first_chance * second_chance
            if weight:
                transitions[target] = transitions.get(target, ZERO) + weight / (n * (n - 1))
    return transitions


def _derived_chain(parameters: Parameters) -> Chain:
    """Return the chain found by playing every turn in every configuration that can be reached."""
    sandbox: _AnySandbox
    if _deterministic.is_on_a_network(parameters):
        sandbox = GraphSandbox(parameters)
    else:
        sandbox = WellMixedSandbox(parameters, is_infinite=False)
    start = _first_configurations(parameters, sandbox)
    successors = _explore(sandbox, list(start))

    def players_by_c(configuration: Configuration) -> list[tuple[float, int]]:
        """Return the c and the number of players of each state that is present."""
        is_by_site = isinstance(sandbox, GraphSandbox)
        counts = np.bincount(configuration).tolist() if is_by_site else configuration
        pairs = zip(sandbox.states, counts, strict=False)
        return [(state.c, count) for state, count in pairs if count]

    def sum_of_c(configuration: Configuration) -> float:
        return sum(c * count for c, count in players_by_c(configuration))

    # A turn changes the sum of c only a little, so in this order few transitions go far.
    ordered = sorted(successors, key=lambda each: (sum_of_c(each), each))
    numbering = {configuration: number for number, configuration in enumerate(ordered)}
    transitions = {}
    for number, configuration in enumerate(ordered):
        ways_out = successors[configuration].items()
        transitions[number] = {numbering[target]: Decimal(p) for target, p in ways_out if p}
    return Chain(
        transitions,
        start={numbering[configuration]: Decimal(p) for configuration, p in start.items()},
        cooperators=lambda number: _number_playing_c(players_by_c(ordered[number])),
    )


def _explore(
    sandbox: _AnySandbox, starts: list[Configuration]
) -> dict[Configuration, dict[Configuration, float]]:
    """Return where one turn can lead from each reachable configuration, by breadth-first search."""
    successors = {}
    queue = list(starts)
    seen = set(starts)
    for configuration in queue:  # it grows on the way
        if isinstance(sandbox, GraphSandbox):
            targets = sandbox.outcomes(configuration)
        else:
            targets = _well_mixed_successors(sandbox, configuration)
        successors[configuration] = targets
        queue += [target for target in targets if target not in seen]
        seen.update(targets)
        _check_size(len(seen), sandbox)
    return successors


def _check_size(n_configurations: int, sandbox: _AnySandbox) -> None:
    """Raise `NoTheory` if the configurations found so far show that the chain is too large."""
    n_states = len(sandbox.states)
    is_too_large = n_configurations > _MOST_CONFIGURATIONS
    if isinstance(sandbox, WellMixedSandbox):
        # With two states the configurations lie in a row, and any number can be solved.
        is_too_large = is_too_large and n_states > 2
    elif n_configurations > _CONFIGURATIONS_BEFORE_ESTIMATING:  # give up early if it is hopeless
        is_too_large = is_too_large or n_states**sandbox.n > 4 * _MOST_CONFIGURATIONS
    if is_too_large:
        raise NoTheory(
            f"has {n_states} states, so {sandbox.n} players have too many configurations. "
            f"The limit is {_MOST_CONFIGURATIONS:,}, as for two states on 12 nodes"
        )


def _well_mixed_successors(
    sandbox: WellMixedSandbox, counts: Configuration
) -> dict[Configuration, float]:
    """Return the other counts of states to which one turn can lead, with their probabilities."""
    successors: dict[Configuration, float] = defaultdict(float)
    for turn, chance in sandbox.outcomes(counts).items():
        new_counts = counts
        for before, after in turn.changes:
            new_counts = _with_players_added(new_counts, before, -1)
            new_counts = _with_players_added(new_counts, after, 1)
        successors[new_counts] += chance
    successors.pop(counts, None)
    return successors


def _with_players_added(counts: Sequence[int], state: int, number: int) -> Configuration:
    """Return the counts with `number` more players in one state.

    Zeros at the end are dropped, so that a state that is found later changes no configuration.
    """
    missing_zeros = [0] * (state + 1 - len(counts))
    new_counts = [*counts, *missing_zeros]
    new_counts[state] += number
    while new_counts and not new_counts[-1]:
        new_counts.pop()
    return tuple(new_counts)


def _first_configurations(
    parameters: Parameters, sandbox: _AnySandbox
) -> dict[Configuration, float]:
    """Return the probability of each configuration at the start.

    The first values of c and the groups are dealt as in a run, to one site after another.
    """
    n_agents = parameters.n_agents
    groups = parameters.groups
    placed_c = parameters.placed_start()
    is_on_a_graph = isinstance(sandbox, GraphSandbox)
    has_free_start = any(group.player_class.initial_c is None for group in groups)
    draws_any_c = parameters.version == "stochastic" and parameters.initial_cooperation is None
    if draws_any_c and has_free_start:
        raise NoTheory("starts with any c from 0 to 1, which are too many states")
    deals_cooperators = parameters.version == "deterministic" and placed_c is None
    c_by_site = [parameters.mean_start] * n_agents if placed_c is None else placed_c.tolist()
    known_states: dict[tuple[int, float], dict[int, float]] = {}

    def c_chances(site: int, cooperators_left: int) -> dict[float, float]:
        """Return the probability of each c with which the player on this site can start."""
        if not deals_cooperators:
            return {c_by_site[site]: 1.0}
        if is_on_a_graph:
            chance_of_c = cooperators_left / (n_agents - site)
        else:  # only the counts matter, so the cooperators may as well come first
            chance_of_c = float(cooperators_left > 0)
        return {1.0: chance_of_c, 0.0: 1 - chance_of_c}

    def state_chances(group: int, c: float) -> dict[int, float]:
        """Return the probability of each first state, for a player of this group given this c."""
        if (group, c) not in known_states:
            fixed_c = fixed_start(groups[group].player_class)
            known_states[group, c] = sandbox.starts(
                groups[group], c if fixed_c is None else fixed_c
            )
        return known_states[group, c]

    group_sizes = tuple(head_counts([group.share for group in groups], n_agents))
    n_cooperators = parameters.first_cooperators if deals_cooperators else 0
    partial_starts: dict[_PartialStart, float] = {((), n_cooperators, group_sizes): 1.0}
    for site in range(n_agents):
        extended: dict[_PartialStart, float] = defaultdict(float)
        for (placed, cooperators_left, sizes_left), chance in partial_starts.items():
            choices = product(c_chances(site, cooperators_left).items(), enumerate(sizes_left))
            for (c, c_chance), (group, size) in choices:
                if not c_chance or not size:
                    continue
                choice_chance = chance * c_chance * size / (n_agents - site)
                cooperators_after = cooperators_left - int(c) if deals_cooperators else 0
                sizes_after = (*sizes_left[:group], size - 1, *sizes_left[group + 1 :])
                for state, state_chance in state_chances(group, c).items():
                    if is_on_a_graph:
                        placed_after = (*placed, state)
                    else:
                        placed_after = _with_players_added(placed, state, 1)
                    key = (placed_after, cooperators_after, sizes_after)
                    extended[key] += choice_chance * state_chance
        partial_starts = extended
        _check_size(len(partial_starts), sandbox)
    return {configuration: chance for (configuration, _, _), chance in partial_starts.items()}


def _number_playing_c(players_by_c: list[tuple[float, int]]) -> dict[int, float]:
    """Return the probability of each number of players who would play C.

    Players with c = 1 always do. Those with a c between 0 and 1 add binomial numbers.
    """
    chances = np.ones(1)
    for c, count in players_by_c:
        if 0 < c < 1:
            chances = np.convolve(chances, binom.pmf(np.arange(count + 1), count, c))
    n_certain = sum(count for c, count in players_by_c if c == 1)
    return dict(enumerate(chances.tolist(), start=n_certain))
