"""Fermi's rule on a lattice against a loop written for it alone, and the cost of a frozen run."""

from functools import partial

import numba
import numpy as np
from measure import at_least, at_most, best_seconds, show, show_versions
from numpy import uint64

from fort_mesa import ensemble

TEMPTATION = 1.02
NOISE = 0.1
# A site's code is its move, plus twice the number of cooperators among its four neighbours.
CODES = np.arange(10)
TOTALS = CODES // 2 * np.where(CODES % 2, 1.0, TEMPTATION)
CHANCES = (CODES[:, None] % 2 != CODES % 2) / (1 + np.exp((TOTALS[:, None] - TOTALS) / NOISE))


@numba.njit
def play_by_hand(codes, side, steps, thresholds):
    """One random word a turn gives the row, the column, the direction and the chance."""
    lines = np.arange(side, dtype=np.uint32)
    beside = np.stack((np.roll(lines, 1), np.roll(lines, -1), lines, lines), axis=1)
    side = uint64(side)
    state = uint64(88172645463325252)
    for _ in range(steps * len(codes)):
        state = state * uint64(6364136223846793005) + uint64(1442695040888963407)
        word = (state ^ (state >> uint64(32))) * uint64(0xD6E8FEB86659FD93)
        word ^= word >> uint64(32)
        row = (word >> uint64(44)) * side >> uint64(20)
        column = (word >> uint64(24) & uint64(0xFFFFF)) * side >> uint64(20)
        way = word & uint64(3)
        site = row * side + column
        other = beside[row, way] * side + beside[column, uint64(3) - way]
        own_code = codes[site]
        if word >> uint64(2) & uint64(0x3FFFFF) < thresholds[own_code, codes[other]]:
            codes[site] ^= 1
            change = -2 if own_code & 1 else 2
            for each in range(4):
                codes[beside[row, each] * side + beside[column, 3 - each]] += change


def by_hand(side, steps):
    moves = np.random.default_rng(1).integers(0, 2, (side, side), np.uint8)
    around = sum(np.roll(moves, shift, axis) for shift in (-1, 1) for axis in (0, 1))
    play_by_hand((moves + 2 * around).ravel(), side, steps, (CHANCES * 2**22).astype(np.uint64))


def fermi(side, steps, temptation=TEMPTATION):
    ensemble(
        steps=steps,
        runs=1,
        rng=1,
        agent_class="fermi",
        activation="pairs",
        payoff=(1, 0, temptation, 0),
        network=f"von-neumann:{side}x{side}",
    )


def against_hand_written_numba():
    rows = []
    for side, steps in ((100, 5000), (1000, 100)):
        jobs = {"hand": partial(by_hand, side, steps), "ours": partial(fermi, side, steps)}
        seconds = best_seconds(jobs, rounds=3)
        speeds = [f"{side * side * steps / each / 1e6:.0f}" for each in seconds.values()]
        rows.append((f"{side}×{side}", *speeds, *at_least(seconds["hand"] / seconds["ours"], 0.4)))
    show(("lattice", "million turns a second by hand", "fermi", "ratio", "target"), rows)


def frozen_run():
    seconds = best_seconds({steps: partial(fermi, 100, steps, 2) for steps in (200, 20_000)})
    row = "20,000 steps over 200, if all die early", *at_most(seconds[20_000] / seconds[200], 1.5)
    show(("case", "measured", "target"), [row])


if __name__ == "__main__":
    show_versions()
    against_hand_written_numba()
    frozen_run()
