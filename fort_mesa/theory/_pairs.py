"""The pair approximation: it follows what the two ends of a link play, and nothing further off.

A state is a class of degrees, a kind of player and a move. `links[a, b]` is the number of links
from a player in state a to one in state b, for each player of the population.
"""

from functools import lru_cache

import numpy as np
from scipy.integrate import solve_ivp

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.network import Lattice, Network
from fort_mesa.theory._problem import Problem
from fort_mesa.theory._transitions import GROUP

LONGEST = 2048  # the steps that stand for the long run
MOST_KINDS = 8
_SAMPLE_GRAPH = 4000  # nodes
_MOST_SAMPLE_LINKS = 400_000
_DEGREE_CLASSES = np.unique(np.round(1.35 ** np.arange(70)))  # each one's lowest degree
_AT_REST = 1e-6  # the change of the mean c in 16 steps


def is_two_state(problem: Problem) -> bool:
    """Whether a player's next move depends on nothing but the two moves of its last game."""
    ends = problem.outcomes(np.array([0.0, 1.0]))
    if problem.reads_mean or np.isnan(ends).any() or len(problem.kinds) > MOST_KINDS:
        return False
    group = problem.behaviours[0][ends[:, 0].astype(int), GROUP]
    return all(
        (kind.own_rule and {"c", "aspiration"}.isdisjoint(kind.own_rule.arguments))
        or (kind.start and {*dict(kind.start), *ends[group == k, 3].tolist()} <= {0, 1})
        for k, kind in enumerate(problem.kinds)
    )


@lru_cache(maxsize=64)
def curve(problem: Problem, network: Network, n_agents: int, steps: int) -> Array:
    """The mean c at the start and after each step, until it comes to rest."""
    degrees, between, isolated = _degree_classes(network, n_agents)
    start = problem.start_on(np.array([0.0, 1.0])) * problem.shares[:, None]
    links = np.kron(between, np.outer(start, start))
    degree, size = np.repeat(degrees, start.size), len(links)
    flip, move = np.arange(size) ^ 1, np.arange(size) % 2
    switch = np.tile(_switches(problem), (len(degrees), 1))[:, move]
    played = 1 / degree[:, None] + 1 / degree  # each end opens one game a step, on any link

    def velocity(_: float, flat: Array) -> Array:
        now = flat.reshape(size, size)
        games = now * played
        ends = np.maximum(now.sum(axis=1), 1e-300)
        elsewhere = (degree - 1) * np.clip((games * switch).sum(axis=1) / ends, 0, 2)
        first = games * switch * (1 - switch.T) + now * elsewhere[:, None]
        both = games * switch * switch.T
        change = first[flip] - first
        return np.asarray(change + change.T + both[flip][:, flip] - both).ravel()

    def mean_c(flat: Array) -> Array:
        ends = flat.reshape(size, size, -1).sum(axis=1)
        return np.asarray((move / degree) @ ends + isolated * start[:, 1].sum())

    state, found, done = links.ravel(), [mean_c(links)], 0
    while done < steps and (not done or np.ptp(found[-1]) > _AT_REST):
        times = np.arange(1, min(steps - done, 16) + 1)
        states = solve_ivp(velocity, (0, times[-1]), state, t_eval=times, rtol=1e-7, atol=1e-11).y
        state, done = states[:, -1], done + len(times)
        found.append(mean_c(states))
    return np.concatenate(found).clip(0, 1)


def _switches(problem: Problem) -> Array:
    """For each kind and own move, the probability of changing it after meeting D, and C."""
    behaviour, own, moves, new_c, chance = problem.outcomes(np.array([0.0, 1.0])).T
    (facts, weights, *_), behaviour = problem.behaviours, behaviour.astype(int)
    found = np.zeros((2 * len(problem.kinds), 2))
    place = 2 * facts[behaviour, GROUP] + own.astype(int), moves.astype(int) % 2
    np.add.at(found, place, weights[behaviour] * chance * np.abs(new_c - own))
    return found


@lru_cache(maxsize=16)
def _degree_classes(network: Network, n_agents: int) -> tuple[Array, Array, float]:
    """Their mean degrees, the links between them for each player, and the share with none."""
    if isinstance(network, Lattice):
        network, n_agents = Lattice(network.name, (3, 3)), 9
    elif not network.size:  # one fixed graph stands for its family
        usual = dict(getattr(network, "settings", ())).get("degree", 1)
        n_agents = _SAMPLE_GRAPH if usual * _SAMPLE_GRAPH < _MOST_SAMPLE_LINKS else n_agents
    offsets, partners = network.neighbours(n_agents, np.random.default_rng(0))
    degree: Array = np.diff(offsets.astype(np.int64))
    ends = np.repeat(np.searchsorted(_DEGREE_CLASSES, degree, "right"), degree)
    used, near = np.unique(ends, return_inverse=True)
    far = np.searchsorted(used, np.searchsorted(_DEGREE_CLASSES, degree[partners], "right"))
    between = np.bincount(near * len(used) + far, minlength=len(used) ** 2).reshape(len(used), -1)
    players = np.bincount(near, 1 / np.repeat(degree, degree))
    return between.sum(axis=1) / players, between / n_agents, float(np.mean(degree == 0))
