"""Solves the equation for p(c), and checks that the answer can be trusted."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from fort_mesa._basics.arrays import Array
from fort_mesa.theory import _master_equation as equation
from fort_mesa.theory._master_equation import EARLY_STEPS, SAMPLES_IN_AN_EARLY_STEP
from fort_mesa.theory._problem import Problem

LONGEST = 8192  # the steps that stand for the long run
SPLITS = "Chance decides between outcomes, so runs differ widely."
_CELLS = (131, 257, 521, 1031, 2053, 4099)  # primes, so that no two grids share an accident
_FINEST_WITHOUT_A_GRID = 8
_AGREEMENT, _LAST_AGREEMENT = 5e-4, 1e-3
_MOST_WORK = 3 * 10**7  # at one level, which takes about a tenth of a second
_NUDGED_STEPS = 2
_SMALLEST_POPULATION = 1000  # the theory is for large ones


def first_counted(steps: int) -> int:
    """The step at which the second half of a run begins."""
    return (steps + 1) // 2


class Solution(NamedTuple):
    """It ends early where p has come to rest."""

    early: Array  # the mean c at the start, and then several times a step
    later: Array  # after each further step
    nodes: Array
    probability: Array  # at the end
    trouble: str = ""  # why it is no prediction
    is_blurred: bool = False  # whether the grid has widened it

    @property
    def std(self) -> float:
        return math.sqrt(self.probability @ (self.nodes - self.probability @ self.nodes) ** 2)

    def at(self, times: Array) -> Array:
        early = np.arange(len(self.early)) / SAMPLES_IN_AN_EARLY_STEP
        known = np.concatenate([early, early[-1] + 1 + np.arange(len(self.later))])
        curve, times = np.concatenate([self.early, self.later]), np.minimum(times, known[-1])
        if (times % 1).any() and len(known) > 1:
            return np.asarray(PchipInterpolator(known, curve)(times)).clip(0, 1)
        return np.asarray(np.interp(times, known, curve)).clip(0, 1)

    def second_half(self, steps: int) -> float:
        """The mean over the steps that a run of this length counts."""
        first = first_counted(steps)
        known = (len(self.early) - 1) // SAMPLES_IN_AN_EARLY_STEP + len(self.later)
        last = min(steps, max(known, first))
        moving = self.at(np.arange(first, last + 1))
        return float((moving.sum() + (steps - last) * moving[-1]) / (steps - first + 1))


@lru_cache(maxsize=256)
def solve(problem: Problem, steps: int, n_agents: int, with_spread: bool = False) -> Solution:
    """Refine the grid and the time step together until two results agree, in their spread too.

    Also see whether a population of `n_agents` would keep to the result.
    """
    needs_grid = not problem.exact_values[1]
    rough, notes = _integrate(problem, steps, 0, needs_grid)
    if not needs_grid and notes[equation.OFF_THE_NODES]:  # its values depend on the mean c
        needs_grid = True
        rough, notes = _integrate(problem, steps, 0, needs_grid)
    coarsest, finest = rough, len(_CELLS) - 1 if needs_grid else _FINEST_WITHOUT_A_GRID
    for level in range(1, finest + 1):
        fine, notes = _integrate(problem, steps, level, needs_grid)
        if not notes[equation.FAILURES] < 1e-6:
            return fine._replace(trouble="The rule gives no c between 0 and 1 in some games.")
        gap = _gap(rough, fine, steps)
        # Sharing a c between two nodes widens the distribution, most of all for slow learners.
        is_blurred = with_spread and abs(rough.std - fine.std) > 0.02 * fine.std + 2e-4
        if (
            (gap < _AGREEMENT and not is_blurred)
            or level == finest
            or notes[equation.WORK] > _MOST_WORK
        ):
            break
        rough = fine
    if not gap < _LAST_AGREEMENT:
        return fine._replace(trouble="The solution changes with the grid and the time step.")
    fine = fine._replace(is_blurred=is_blurred)
    # What the coarsest level suspects, a finer one has to confirm.
    trials = {0: coarsest, level - 1: rough}.items()
    if all(_splits(problem, steps, k, needs_grid, plain, n_agents) for k, plain in trials):
        return fine._replace(trouble=SPLITS)
    return fine


def solve_two_state(problem: Problem, steps: int) -> Solution:
    """The paper's deterministic player, whose smooth equation needs no check."""
    return _integrate(problem, steps, 3, False)[0]


def _gap(rough: Solution, fine: Solution, steps: int) -> float:
    times = np.arange(min(steps, EARLY_STEPS + max(len(rough.later), len(fine.later))) + 1)
    widest = np.abs(rough.at(times) - fine.at(times)).max()
    return float(max(abs(rough.second_half(steps) - fine.second_half(steps)), widest / 4))


def _splits(
    problem: Problem, steps: int, level: int, needs_grid: bool, plain: Solution, n_agents: int
) -> bool:
    """Whether the luck of the first games, two standard deviations either way, tips the result."""
    nudge = 1 / math.sqrt(max(n_agents, _SMALLEST_POPULATION))
    low, high = (
        _integrate(problem, steps, level, needs_grid, each)[0].second_half(steps)
        for each in (-nudge, nudge)
    )
    lopsided = abs((low + high) / 2 - plain.second_half(steps))
    return lopsided > 0.04 or abs(high - low) > 0.25


def _integrate(
    problem: Problem, steps: int, level: int, needs_grid: bool, nudge: float = 0.0
) -> tuple[Solution, Array]:
    nodes = problem.nodes(_CELLS[level]) if needs_grid else problem.exact_values[0]
    start, pieces = problem.start_on(nodes), 23 + 9 * min(level, 4)
    slack = 5e-4 / 2**level if needs_grid else 0.0
    integrator = equation.Integrator(
        problem.behaviours, nodes, problem.shares, start, pieces, slack
    )
    if problem.reads_mean:  # it may jump as the mean passes a threshold, and hover there
        substeps = (8 if needs_grid else 32) << level
        late_substeps = substeps // 2
    else:
        scale = 1 if needs_grid else 4  # few nodes cost little
        substeps, late_substeps = 4 * scale * (1 + level), scale * (2 + level)
    pace = substeps, SAMPLES_IN_AN_EARLY_STEP, problem.shuffled
    early = [np.array([problem.shares @ start @ nodes])]
    early.append(integrator.advance(min(steps, _NUDGED_STEPS), *pace, nudge))
    early.append(integrator.advance(max(min(steps, EARLY_STEPS) - _NUDGED_STEPS, 0), *pace))
    later, left = [np.empty(0)], steps - EARLY_STEPS
    while left > 0:  # in stretches, between which Ctrl-C is heard
        length = min(left, 256 if needs_grid else 2**14)
        later.append(integrator.advance(length, late_substeps, 1, False))
        left = left - length if len(later[-1]) == length else 0
    p = np.maximum(problem.shares @ integrator.p, 0)
    solution = Solution(np.concatenate(early), np.concatenate(later), nodes, p / p.sum())
    return solution, integrator.notes
