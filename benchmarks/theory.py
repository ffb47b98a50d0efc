"""The theory's accuracy and cost, against simulations. Run: python benchmarks/theory.py"""

import sys
import time
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from measure import at_most, show, show_versions

from fort_mesa import ensemble, sweep, theory

sys.path.append(str(Path(__file__).parent.parent))
from tests.players import Family


def random_setting(kind, rng):
    given = {"version": "stochastic", "payoff": rng.integers(0, 10, 4).tolist()}
    given["activation"] = str(rng.choice(["random", "pairs"]))
    if kind == "rule":
        numbers = rng.random(5) * [1, 1, 1, 0.2, 1]
        names = ("up", "down", "bar", "slip", "herd")
        return given | {
            "agent_class": Family,
            "agent_parameters": dict(zip(names, numbers, strict=True)),
        }
    if kind == "mixture":
        other = ",".join(map(str, rng.integers(0, 10, 4)))
        given["population"] = {"player": 0.5, other: 0.3, "bush-mosteller": 0.2}
        given["mixing"] = str(rng.choice(["fixed", "redrawn"]))
    given["initial_cooperation"] = None if rng.random() < 0.6 else round(rng.random(), 2)
    given["beta"] = 3 * rng.random() if kind == "noise" else None
    return given | {"opponent": "known" if kind == "known" else "inferred"}


def seconds(job):
    start = time.process_time()
    return job(), time.process_time() - start


def well_mixed(cases=20):
    rng = np.random.default_rng(1)
    for kind in ("inferred", "known", "noise", "mixture", "rule"):
        errors, costs = [], []
        for k in range(cases + 1):  # the first compiles
            given = random_setting(kind, rng)
            prediction, cost = seconds(lambda: theory.predict(steps=200, **given))  # noqa: B023
            runs, spent = seconds(lambda: ensemble(runs=4, rng=1, n_agents=50_000, **given))  # noqa: B023
            costs += [2 * cost / spent] * (k > 0)  # twice the games of 100 runs of 1000 players
            if k and prediction.c_eq is not None:
                errors.append(abs(prediction.c_eq - runs.c_eq))
                if errors[-1] > 0.003:
                    print(given, prediction.c_eq, runs)
        cost = f"{np.median(costs):.2f}", *at_most(max(costs), 1)
        yield kind, f"{len(errors)} of {cases}", *at_most(max(errors), 0.003, ""), *cost


def from_methods():
    graph, many = nx.gnm_random_graph(12, 60, seed=1), {"payoff": "chicken", "steps": 200}
    jobs = [
        *(
            (
                f"predict, {rule}, {n:,} players",
                1,
                partial(theory.predict, agent_class=rule, n_agents=n, **many),
            )
            for rule in ("fermi", "moran", "death-birth", "quantum", "q-learning")
            for n in (1000, 10**6)
        ),
        (
            "predict, moran with antisocial players",
            1,
            partial(theory.predict, agent_class="moran", antisocial_fraction=0.3, **many),
        ),
        ("fixation, moran, 1000 players", 10, partial(theory.fixation, agent_class="moran")),
        *(
            (
                f"fixation, {rule}, 12 nodes and 60 links",
                60,
                partial(theory.fixation, agent_class=rule, network=graph),
            )
            for rule in ("fermi(noise=10)", "death-birth")
        ),
    ]
    for name, target, job in jobs:
        yield name, *at_most(seconds(job)[1], target, " s")


def redrawn_groups():
    def cost(groups):
        games = {f"3,0,{5 + k / 100},1": 1 / groups for k in range(groups)}
        given = {"population": games, "mixing": "redrawn", "version": "stochastic"}
        return seconds(lambda: theory.predict(steps=200, **given))[1]

    cost(2)  # compiles
    yield "30 redrawn groups, over 3", *at_most(cost(30) / cost(3), 15)


def networks():
    settings = [
        {},
        {"payoff": "M2091"},
        {"payoff": "M2901"},
        {"beta": 1},
        {"antisocial_fraction": 0.3},
    ]
    for name in (
        "von-neumann",
        "moore",
        "random-regular",
        "erdos-renyi",
        "watts-strogatz",
        "barabasi-albert",
    ):
        pair, mixed = [], []
        for given in settings:
            c_eq = ensemble(runs=4, rng=1, n_agents=10_000, network=name, **given).c_eq
            pair.append(abs(theory.predict(network=name, steps=200, **given).reference - c_eq))
            mixed.append(abs(theory.equilibrium(**given) - c_eq))
        least = min(1 - p / m for p, m in zip(pair, mixed, strict=True))
        yield name, f"{max(mixed):.4f}", f"{max(pair):.4f}", f"{least:.0%}"


def share_of_a_sweep():
    grid = {"S": np.linspace(-2.1, 8, 8), "T": np.linspace(-2.2, 8, 8), "version": "stochastic"}
    first, again = (seconds(lambda: sweep(grid, rng=1, progress=False))[1] for _ in range(2))
    return 1 - again / first  # the second time, the predictions are remembered


if __name__ == "__main__":
    show_versions()
    show(("from a class's methods", "cost", "target"), [*from_methods(), *redrawn_groups()])
    heads = ("largest error", "target", "median cost in 100 runs", "largest", "target")
    show(("random settings", "predicted", *heads), well_mixed())
    show(("network", "well mixed: largest error", "pairs", "least error removed"), networks())
    print(f"The theory takes {share_of_a_sweep():.0%} of a stochastic sweep with 10 runs a case.")
