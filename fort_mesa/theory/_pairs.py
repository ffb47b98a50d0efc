"""Approximates players on a network by following what the two ends of a link play.

This is the pair approximation, which ignores all that is further off. A *state* is a class of
degrees, a kind of player and a move, numbered with the move last (D is even and C is odd).
`links[a, b]` is the number of links from a player in state a to one in state b, for each player
of the population.

A link between degrees k and l is played 1/k + 1/l times a step, and then either end may switch.
Each end also switches through its other k − 1 links, taken to be typical for its state.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.network import Network
from fort_mesa._definitions.parameters import Parameters
from fort_mesa.theory._problem import Problem
from fort_mesa.theory._transitions import KIND

LONG_RUN_STEPS = 2048  # the steps that stand for the long run
_MOST_KINDS = 8
_SAMPLE_NODES = 4000
_MOST_SAMPLE_LINKS = 400_000
_MOST_LATTICE_LINKS = 2_000_000
_MOST_STANDARD_ERRORS = 5  # of the correlation between adjacent sites, in a start without pattern
_LOWEST_DEGREES = np.unique(np.round(1.35 ** np.arange(70)))  # of each class of degrees
_STRETCH = 16  # steps
_AT_REST = 1e-6  # the change of the mean c in one stretch


class _DegreeClasses(NamedTuple):
    """Describes a network by classes of players who have about the same number of links."""

    mean_degrees: Array
    links_between: Array  # from each class to each class, for each player of the population
    isolated_share: float  # of players with no link, who are in no class


def applies(problem: Problem) -> bool:
    """Return whether there are few kinds, whose next move depends only on the last game's moves.

    That holds for a rule that ignores c, and for players whose c is only ever 0 or 1.
    """
    outcomes = problem.outcomes(np.array([0.0, 1.0]))
    if problem.reads_mean or np.isnan(outcomes.next_c).any() or len(problem.kinds) > _MOST_KINDS:
        return False
    kind_of_outcome = problem.behaviours.traits[outcomes.behaviour, KIND]
    for number, kind in enumerate(problem.kinds):
        if kind.custom_rule and {"c", "aspiration"}.isdisjoint(kind.custom_rule.arguments):
            continue
        if not kind.start:
            return False
        first_values = {c for c, _ in kind.start}
        next_values = set(outcomes.next_c[kind_of_outcome == number].tolist())
        if not first_values | next_values <= {0, 1}:
            return False
    return True


def starts_in_a_pattern(parameters: Parameters) -> bool:
    """Return whether the start on a lattice is plainly not the random one that is assumed here."""
    start = parameters.initial_cooperation
    if not (isinstance(start, tuple) and isinstance(parameters.network, Lattice)):
        return isinstance(start, str)
    deviations = np.reshape(start, parameters.network.shape) - parameters.mean_start
    for axis in range(deviations.ndim):
        along_axis = np.moveaxis(deviations, axis, 0)
        products = along_axis[1:] * along_axis[:-1]
        standard_error = deviations.var() / math.sqrt(products.size)
        if standard_error and abs(products.mean()) > _MOST_STANDARD_ERRORS * standard_error:
            return True
    return False


@lru_cache(maxsize=64)
def mean_c_by_step(problem: Problem, network: Network, n_agents: int, steps: int) -> Array:
    """Return the mean c at the start and after each step. It ends early where it comes to rest."""
    classes = _degree_classes(network, n_agents)
    start = problem.start_on(np.array([0.0, 1.0])) * problem.kind_shares[:, None]
    first_links = np.kron(classes.links_between, np.outer(start, start))
    isolated_cooperators = classes.isolated_share * start[:, 1].sum()

    n_states = len(first_links)
    degree = np.repeat(classes.mean_degrees, start.size)
    move = np.arange(n_states) % 2
    switched = np.arange(n_states) ^ 1  # the same state with the other move
    # `switch[a, b]` is the probability that a player in state a switches after meeting one in b.
    switch = np.tile(_switch_probabilities(problem), (len(classes.mean_degrees), 1))[:, move]
    games_per_link = 1 / degree[:, None] + 1 / degree  # each end opens one game a step, on any link

    def rate_of_change(_time: float, flat_links: Array) -> Array:
        """Return how fast the number of links of each type changes."""
        links = flat_links.reshape(n_states, n_states)
        games = links * games_per_link
        link_ends = np.maximum(links.sum(axis=1), 1e-300)
        switches_per_link = np.clip((games * switch).sum(axis=1) / link_ends, 0, 2)
        switches_elsewhere = (degree - 1) * switches_per_link
        # These are the rates at which a link's near end switches alone, and both ends together.
        near_alone = games * switch * (1 - switch.T) + links * switches_elsewhere[:, None]
        both = games * switch * switch.T
        change = near_alone[switched] - near_alone
        return np.asarray(change + change.T + both[switched][:, switched] - both).ravel()

    def mean_c(flat_links: Array) -> Array:
        """Return the mean c at each time, from links with a column for each time."""
        link_ends = flat_links.reshape(n_states, n_states, -1).sum(axis=1)
        return np.asarray((move / degree) @ link_ends + isolated_cooperators)

    current = first_links.ravel()
    stretches = [mean_c(first_links)]
    steps_done = 0
    while steps_done < steps:
        times = np.arange(1, min(steps - steps_done, _STRETCH) + 1)
        links_by_time = solve_ivp(
            rate_of_change, (0, times[-1]), current, t_eval=times, rtol=1e-7, atol=1e-11
        ).y
        current = links_by_time[:, -1]
        steps_done += len(times)
        stretches.append(mean_c(links_by_time))
        if not np.ptp(stretches[-1]) > _AT_REST:
            break
    return np.concatenate(stretches).clip(0, 1)


def _switch_probabilities(problem: Problem) -> Array:
    """Return how likely a game is to change a player's move.

    The row is 2·kind + own move, and the column is the other's move.
    """
    outcomes = problem.outcomes(np.array([0.0, 1.0]))
    own_move = outcomes.position  # since c is 0 or 1
    other_move = outcomes.moves % 2
    kind = problem.behaviours.traits[outcomes.behaviour, KIND]
    weight = problem.behaviours.weights[outcomes.behaviour]
    switching = weight * outcomes.chance * np.abs(outcomes.next_c - own_move)
    probabilities = np.zeros((2 * len(problem.kinds), 2))
    np.add.at(probabilities, (2 * kind + own_move, other_move), switching)
    return probabilities


@lru_cache(maxsize=16)
def _degree_classes(network: Network, n_agents: int) -> _DegreeClasses:
    """Return a network's classes of degrees, counted on one graph that stands for it."""
    if isinstance(network, Lattice):
        if network.is_regular:
            degrees = np.array([float(network.degree)])
            return _DegreeClasses(degrees, links_between=degrees[:, None], isolated_share=0.0)
        network = _shrunk(network)
        n_agents = network.n_players
    elif not network.size:  # one fixed graph stands for its family
        usual_degree = dict(getattr(network, "settings", ())).get("degree", 1)
        if usual_degree * _SAMPLE_NODES < _MOST_SAMPLE_LINKS:
            n_agents = _SAMPLE_NODES
    offsets, partners = network.neighbours(n_agents, np.random.default_rng(0))
    degree: Array = np.diff(offsets.astype(np.int64))

    # For each link in each direction, the classes of its two ends, among the classes that occur.
    class_of_player = np.searchsorted(_LOWEST_DEGREES, degree, "right")
    occurring, near_class = np.unique(np.repeat(class_of_player, degree), return_inverse=True)
    far_class = np.searchsorted(occurring, class_of_player[partners])

    n_classes = len(occurring)
    links = np.bincount(near_class * n_classes + far_class, minlength=n_classes**2)
    links_between = links.reshape(n_classes, -1)
    class_sizes = np.bincount(near_class, 1 / np.repeat(degree, degree))
    return _DegreeClasses(
        mean_degrees=links_between.sum(axis=1) / class_sizes,
        links_between=links_between / n_agents,
        isolated_share=float(np.mean(degree == 0)),
    )


def _shrunk(lattice: Lattice) -> Lattice:
    """Return the open lattice, or a smaller one if it is so large that its edges hardly count."""
    while lattice.most_links > _MOST_LATTICE_LINKS and max(lattice.shape) > 100 * lattice.radius:
        *others, longest = sorted(lattice.shape)
        lattice = replace(lattice, shape=(*others, longest // 2))
    return lattice
