"""Solves the master equation for p(c), the distribution of c, and checks the answer.

The equation is integrated at rising *levels* of refinement, each with a finer grid of c and a
shorter time step, until two levels agree.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.window import Window
from fort_mesa.theory._master_equation import Integrator
from fort_mesa.theory._problem import Problem

LONG_RUN_STEPS = 8192  # the steps that stand for the long run
LONG_RUN = Window.second_half(LONG_RUN_STEPS)
CHANCE_DECIDES = "Chance decides between outcomes, so runs differ widely."
_WIDEST_GAP_BY_LUCK = 0.25  # in the mean c, between a lucky and an unlucky start

_EARLY_STEPS = 24  # by then c moves so slowly that the two activations agree
_SAMPLES_IN_AN_EARLY_STEP = 4
_GRID_CELLS = (131, 257, 521, 1031, 2053, 4099)  # by level; primes, so no two share an accident
_FINEST_LEVEL_WITHOUT_A_GRID = 8
_TWO_STATE_LEVEL = 3
_WANTED_AGREEMENT = 5e-4
_ACCEPTED_AGREEMENT = 1e-3  # when refining has to stop
_MOST_WORK = 3 * 10**7  # at one level, which takes about a tenth of a second
_MOST_FAILURES = 1e-6
_LUCKY_STEPS = 2
_MOST_LOPSIDED = 0.04
_SMALLEST_POPULATION = 1000  # the theory is for large ones


def _size_of_luck(n_agents: int) -> float:
    """Return how far chance moves a mean over all players, in one player's standard deviations."""
    return 1 / math.sqrt(max(n_agents, _SMALLEST_POPULATION))


class Solution(NamedTuple):
    """Holds the predicted mean c over time, and the distribution of c at the end.

    The series stops early where the distribution has come to rest.

    Attributes:
        early: The mean c at the start, and then several times in each early step.
        later: The mean c after each further step.
        nodes: The values of c.
        probability: The share of the players at each of them, at the end.
        trouble: Why this is no prediction, or an empty string.
        is_blurred: Whether the grid has made the distribution wider than it is.
    """

    early: Array
    later: Array
    nodes: Array
    probability: Array
    trouble: str = ""
    is_blurred: bool = False

    @property
    def std(self) -> float:
        """The standard deviation of c among the players, at the end."""
        mean = self.probability @ self.nodes
        return math.sqrt(self.probability @ (self.nodes - mean) ** 2)

    def mean_c_at(self, times: Array) -> Array:
        """Return the mean c at any times, counted in steps. A monotone cubic fills in fractions."""
        early_times = np.arange(len(self.early)) / _SAMPLES_IN_AN_EARLY_STEP
        later_times = early_times[-1] + 1 + np.arange(len(self.later))
        known_times = np.concatenate([early_times, later_times])
        mean_c = np.concatenate([self.early, self.later])
        times = np.minimum(times, known_times[-1])
        if (times % 1).any() and len(known_times) > 1:
            return np.asarray(PchipInterpolator(known_times, mean_c)(times)).clip(0, 1)
        return np.asarray(np.interp(times, known_times, mean_c)).clip(0, 1)

    def mean_over(self, window: Window) -> float:
        """Return the mean c over the window's steps."""
        last_known = (len(self.early) - 1) // _SAMPLES_IN_AN_EARLY_STEP + len(self.later)
        last = min(window.steps, max(last_known, window.first))
        while_moving = self.mean_c_at(np.arange(window.first, last + 1))
        sum_at_rest = (window.steps - last) * while_moving[-1]
        return float((while_moving.sum() + sum_at_rest) / window.length)


class _Attempt(NamedTuple):
    """Holds the solution at one level, with what its `Integrator` reported."""

    solution: Solution
    failures: float
    fell_between_nodes: bool
    work: float


@lru_cache(maxsize=256)
def solve(
    problem: Problem, window: Window, n_agents: int, *, with_spread: bool = False
) -> Solution:
    """Return the solution up to the window's end, with its `trouble` set if it cannot be trusted.

    The grid and the time step are refined together until two levels agree in the mean c, and with
    `with_spread` in the standard deviation of c too. Then it is checked that the luck of
    `n_agents` players would not lead them elsewhere.
    """
    steps = window.steps
    needs_grid = not problem.exact_values.are_all
    attempt = _integrate(problem, steps, level=0, needs_grid=needs_grid)
    if not needs_grid and attempt.fell_between_nodes:  # the rule's values depend on the mean c
        needs_grid = True
        attempt = _integrate(problem, steps, level=0, needs_grid=needs_grid)

    coarsest = rough = attempt.solution
    finest_level = len(_GRID_CELLS) - 1 if needs_grid else _FINEST_LEVEL_WITHOUT_A_GRID
    for level in range(1, finest_level + 1):
        attempt = _integrate(problem, steps, level, needs_grid=needs_grid)
        fine = attempt.solution
        if not attempt.failures < _MOST_FAILURES:
            return fine._replace(trouble="The rule gives no c between 0 and 1 in some games.")
        gap = _disagreement(rough, fine, window)
        is_blurred = with_spread and _spreads_differ(rough, fine)
        has_converged = gap < _WANTED_AGREEMENT and not is_blurred
        if has_converged or level == finest_level or attempt.work > _MOST_WORK:
            break
        rough = fine
    if not gap < _ACCEPTED_AGREEMENT:
        return fine._replace(trouble="The solution changes with the grid and the time step.")
    fine = fine._replace(is_blurred=is_blurred)

    # What the coarsest level suspects, a finer one has to confirm.
    unbiased_by_level = {0: coarsest, level - 1: rough}
    for trial_level, unbiased in unbiased_by_level.items():
        if not _luck_decides(problem, window, trial_level, unbiased, n_agents, needs_grid):
            return fine
    return fine._replace(trouble=CHANCE_DECIDES)


def solve_two_state(problem: Problem, steps: int) -> Solution:
    """Return the solution for the paper's deterministic player, which is too smooth to check."""
    return _integrate(problem, steps, _TWO_STATE_LEVEL, needs_grid=False).solution


def _disagreement(rough: Solution, fine: Solution, window: Window) -> float:
    """Return how far two levels differ in the window's mean or, at 1/4 weight, at any step."""
    last = min(window.steps, _EARLY_STEPS + max(len(rough.later), len(fine.later)))
    times = np.arange(last + 1)
    widest_gap = np.abs(rough.mean_c_at(times) - fine.mean_c_at(times)).max()
    gap_of_means = abs(rough.mean_over(window) - fine.mean_over(window))
    return float(max(gap_of_means, widest_gap / 4))


def _spreads_differ(rough: Solution, fine: Solution) -> bool:
    """Return whether two levels differ by more than about 2% in the standard deviation of c.

    Sharing a c between two nodes widens the distribution, most of all for slow learners.
    """
    return abs(rough.std - fine.std) > 0.02 * fine.std + 2e-4


def _luck_decides(
    problem: Problem,
    window: Window,
    level: int,
    unbiased: Solution,
    n_agents: int,
    needs_grid: bool,
) -> bool:
    """Return whether the first games' luck, two standard deviations either way, tips the result.

    It does if the two results are far apart, or do not lie evenly about the `unbiased` one.
    """

    def result_with(bias: float) -> float:
        attempt = _integrate(problem, window.steps, level, needs_grid=needs_grid, bias=bias)
        return attempt.solution.mean_over(window)

    luck = _size_of_luck(n_agents)
    low, high = result_with(-luck), result_with(luck)
    lopsidedness = abs((low + high) / 2 - unbiased.mean_over(window))
    return lopsidedness > _MOST_LOPSIDED or abs(high - low) > _WIDEST_GAP_BY_LUCK


def _integrate(
    problem: Problem, steps: int, level: int, *, needs_grid: bool, bias: float = 0.0
) -> _Attempt:
    """Integrate the equation once, at one level of refinement.

    Without `needs_grid`, the nodes are the few values that c can take. `bias` is the luck of the
    first steps, as `Integrator.advance` takes it.
    """
    nodes = problem.grid(_GRID_CELLS[level]) if needs_grid else problem.exact_values.c
    start = problem.start_on(nodes)
    integrator = Integrator(
        problem.behaviours,
        nodes,
        problem.kind_shares,
        start,
        n_quantiles=23 + 9 * min(level, 4),
        mean_tolerance=5e-4 / 2**level if needs_grid else 0.0,
    )
    early_substeps, later_substeps = _substeps(problem, level, needs_grid=needs_grid)

    def advance_early(length: int, bias: float) -> Array:
        samples = _SAMPLES_IN_AN_EARLY_STEP
        return integrator.advance(
            length, early_substeps, samples, is_shuffled=problem.is_shuffled, bias=bias
        )

    early = [np.array([problem.kind_shares @ start @ nodes])]
    early.append(advance_early(min(steps, _LUCKY_STEPS), bias))
    early.append(advance_early(max(min(steps, _EARLY_STEPS) - _LUCKY_STEPS, 0), bias=0.0))

    later = [np.empty(0)]
    steps_left = steps - _EARLY_STEPS
    longest_stretch = 256 if needs_grid else 2**14  # Ctrl-C is heard only between stretches
    while steps_left > 0:
        length = min(steps_left, longest_stretch)
        stretch = integrator.advance(length, later_substeps, samples=1, is_shuffled=False)
        later.append(stretch)
        if len(stretch) < length:  # it has come to rest
            break
        steps_left -= length

    p = np.maximum(problem.kind_shares @ integrator.p, 0)
    solution = Solution(np.concatenate(early), np.concatenate(later), nodes, p / p.sum())
    return _Attempt(solution, integrator.failures, integrator.fell_between_nodes, integrator.work)


def _substeps(problem: Problem, level: int, *, needs_grid: bool) -> tuple[int, int]:
    """Return how many Runge–Kutta steps make one early step of the model, and one later step."""
    scale = 1 if needs_grid else 4  # few nodes cost little
    if problem.reads_mean:  # the rule may jump as the mean passes a threshold, and hover there
        early = 8 * scale * 2**level
        return early, early // 2
    return 4 * scale * (1 + level), scale * (2 + level)
