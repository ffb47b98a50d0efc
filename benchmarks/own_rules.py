"""Compiled classes beside the same models in plain Mesa and in hand-written Numba.

Run: python benchmarks/own_rules.py
"""

import math
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import mesa
import numba
import numpy as np
from measure import at_least, at_most, best_seconds, show, show_versions
from mesa.discrete_space import CellAgent, OrthogonalVonNeumannGrid

from fort_mesa import FortModel, Player, ensemble

SIDE, B, NOISE = 100, 1.02, 0.1
PAYOFFS = ((1.0, 5.0), (0.0, 3.0))  # by own move, then the other's


class Learner(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.c, self.values = 0.5, [0.0, 0.0]

    def step(self):
        while (other := self.random.choice(self.model.players)) is self:
            pass
        own_move, other_move = self.random.random() < self.c, self.random.random() < other.c
        self.update(own_move, other_move)
        other.update(other_move, own_move)

    def update(self, own_move, other_move):
        self.values[own_move] += 0.1 * (PAYOFFS[own_move][other_move] - self.values[own_move])
        defect, cooperate = self.values
        self.c = 0.5 if cooperate == defect else 0.95 if cooperate > defect else 0.05


class Imitator(CellAgent):
    def __init__(self, model, cell):
        super().__init__(model)
        self.cell, self.c = cell, self.random.randrange(2)

    def total(self):
        return sum(other.c for other in self.cell.neighborhood.agents) * (1 if self.c else B)

    def step(self):
        other = self.cell.neighborhood.select_random_agent()
        if other.c != self.c:
            gap = self.total() - other.total()
            if self.random.random() < 1 / (1 + math.exp(gap / NOISE)):
                self.c = other.c


class PlainModel(mesa.Model):
    def __init__(self, on_lattice):
        super().__init__(rng=1)
        if on_lattice:
            self.grid = OrthogonalVonNeumannGrid((SIDE, SIDE), torus=True, random=self.random)
            self.players = [Imitator(self, cell) for cell in self.grid]
        else:
            self.players = [Learner(self) for _ in range(1000)]
        self.datacollector = mesa.DataCollector({"c": lambda model: model.agents.agg("c", np.mean)})

    def step(self):
        self.agents.shuffle_do("step")
        self.datacollector.collect(self)


@numba.njit(inline="always")
def uniform(x):
    """xorshift64*: the next state, and a number in [0, 1)."""
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    return x, np.int64((x * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@numba.njit
def learning_by_hand(n, turns):
    c, values, x = np.full(n, 0.5), np.zeros((n, 2)), np.uint64(88172645463325252)
    payoffs = np.array(PAYOFFS)
    for _ in range(turns):
        x, u = uniform(x)
        x, v = uniform(x)
        i, j = int(u * n), int(v * (n - 1))
        j += j >= i
        x, u = uniform(x)
        x, v = uniform(x)
        move_i, move_j = int(u < c[i]), int(v < c[j])
        for k, own, other in ((i, move_i, move_j), (j, move_j, move_i)):
            values[k, own] += 0.1 * (payoffs[own, other] - values[k, own])
            defect, cooperate = values[k, 0], values[k, 1]
            c[k] = 0.5 if cooperate == defect else 0.95 if cooperate > defect else 0.05
    return c.mean()


@numba.njit
def states_by_hand(n, turns):
    c, values, state = np.full(n, 0.5), np.full((n, 4, 2), 30.0), np.zeros(n, np.int64)
    payoffs, x = np.array(PAYOFFS), np.uint64(88172645463325252)
    for _ in range(turns):
        x, u = uniform(x)
        x, v = uniform(x)
        i, j = int(u * n), int(v * (n - 1))
        j += j >= i
        x, u = uniform(x)
        x, v = uniform(x)
        move_i, move_j = int(u < c[i]), int(v < c[j])
        for k, own, other in ((i, move_i, move_j), (j, move_j, move_i)):
            ahead = 2 * own + other
            worth = payoffs[own, other] + 0.9 * max(values[k, ahead, 0], values[k, ahead, 1])
            values[k, state[k], own] += 0.1 * (worth - values[k, state[k], own])
            state[k] = ahead
            c[k] = 0.95 if values[k, ahead, 1] > values[k, ahead, 0] else 0.05
    return c.mean()


@numba.njit
def fermi_by_hand(c, around, turns):
    x = np.uint64(88172645463325252)
    for _ in range(turns):
        x, u = uniform(x)
        x, v = uniform(x)
        i = int(u * len(c))
        j = around[i, int(v * 4)]
        if c[i] != c[j]:
            own = other = 0.0
            for k in range(4):
                own += c[around[i, k]]
                other += c[around[j, k]]
            gap = own * (1 if c[i] else B) - other * (1 if c[j] else B)
            x, u = uniform(x)
            if u < 1 / (1 + math.exp(gap / NOISE)):
                c[i] = c[j]
    return c.mean()


def stepping(model, steps):
    return lambda: [model.step() for _ in range(steps)], steps * len(model.agents)


def compare(name, plain, by_hand, steps, **given):
    n = len(plain.agents)
    cases = {
        "plain": stepping(plain, 100_000 // n),
        "hand": (partial(by_hand, steps * n), steps * n),
        "ensemble": (partial(ensemble, steps=steps, runs=1, rng=1, workers=1, **given), steps * n),
        "FortModel.step()": stepping(FortModel(rng=1, **given), steps),
    }
    seconds = best_seconds({key: job for key, (job, _) in cases.items()})
    speed = {key: turns / seconds[key] for key, (_, turns) in cases.items()}
    for way in ("ensemble", "FortModel.step()"):
        ratios = (
            *at_least(speed[way] / speed["plain"], 100 if way == "ensemble" else 70),
            *at_least(speed[way] / speed["hand"], 0.5),
        )
        yield f"{name}, {way}", f"{speed[way] / 1e6:.0f}", *ratios


class Tagged(Player, compiled=True):
    tag = 0.0

    def step(self):
        self.tag = self.random.choice(self.neighbors).tag


class TaggedInInit(Tagged):
    def __init__(self, model):
        super().__init__(model)
        self.tag = self.random.random()


def own_state():
    def running(cls, n, steps):
        given = {"agent_class": cls, "n_agents": n, "runs": 1, "rng": 1, "workers": 1}
        return partial(ensemble, steps=steps, **given)

    learner = f"{Path(__file__).parent.parent / 'examples' / 'q_learner.py'}:QLearner"
    seconds = best_seconds(
        {
            "table": running(learner, 1000, 10_000),
            "hand": partial(states_by_hand, 1000, 10**7),
            "class": running(Tagged, 100, 30_000),
            "init": running(TaggedInInit, 100, 30_000),
        }
    )
    yield (
        "a table of states: speed over Numba by hand",
        *at_least(seconds["hand"] / seconds["table"], 0.5),
    )
    yield (
        "an __init__: time over a class without",
        *at_most(seconds["init"] / seconds["class"], 1.5),
    )


def seconds_to_start(rule):
    """The first run of a process, with an empty cache and then with a full one."""
    program = "import time, fort_mesa.rules; from fort_mesa import ensemble\n"
    program += (
        f"t = time.time(); ensemble(steps=1, runs=1, agent_class={rule!r}); print(time.time() - t)"
    )
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"NUMBA_CACHE_DIR": folder}
        runs = (subprocess.check_output([sys.executable, "-c", program], env=env) for _ in range(2))
        return [f"{float(each):.1f}" for each in runs]


if __name__ == "__main__":
    show_versions()
    sites = np.arange(SIDE**2).reshape(SIDE, SIDE)
    around = np.stack([np.roll(sites, k, axis).ravel() for k in (1, -1) for axis in (0, 1)], 1)
    start = np.random.default_rng(1).integers(0, 2, SIDE**2).astype(np.uint8)
    lattice = {"network": f"von-neumann:{SIDE}x{SIDE}", "payoff": (1, 0, B, 0)}
    rows = [
        *compare(
            "Q-learning",
            PlainModel(False),
            partial(learning_by_hand, 1000),
            10_000,
            agent_class="q-learning",
        ),
        *compare(
            "Fermi",
            PlainModel(True),
            lambda turns: fermi_by_hand(start.copy(), around, turns),
            1000,
            agent_class="fermi",
            **lattice,
        ),
    ]
    show(("case", "million turns a second", "plain Mesa", "target", "by hand", "target"), rows)
    show(("case", "ratio", "target"), own_state())
    rules = ("player", "q-learning", "fermi")
    show(("rule", "seconds to compile", "to load"), [(r, *seconds_to_start(r)) for r in rules])
