"""Games a second beside plain Mesa and a bare loop. Run: python benchmarks/speed.py"""

import signal
import subprocess
import sys
import time
from functools import partial
from importlib.util import find_spec

import numpy as np
from baselines import IdiomaticModel, bare_loop
from measure import at_least, at_most, best_seconds, in_fresh_process, show, show_versions

from fort_mesa import FortModel, Player, ensemble
from fort_mesa.rules import BushMosteller

N = 1000


class WithHook(Player):
    def aspiration(self):
        return max(self.payoff.epsilon(self.c), self.payoff.mu)


def stepping(model, steps):
    return lambda: [model.step() for _ in range(steps)], steps * N


def running(runs, n_agents=N, steps=200, workers=1, **parameters):
    job = partial(ensemble, steps=steps, runs=runs, rng=1, workers=workers, n_agents=n_agents)
    return partial(job, **parameters), runs * steps * n_agents


def egttools_updates(updates):
    import egttools

    game = egttools.games.Matrix2PlayerGameHolder(2, np.array([[3.0, 0], [5, 1]]))
    simulator = egttools.numerical.PairwiseComparisonNumerical(N, game, 1_000_000)
    # Its own rule, pairwise comparison. Mutation keeps it from stopping at fixation.
    return lambda: (game, simulator.evolve(updates, 1.0, 0.01, np.array([N // 2] * 2))), updates


def ppsim_games(n_agents, steps):
    import ppsim

    # M3051: after unlike moves only the cooperator switches, and after D against D both do.
    rule = {("C", "D"): ("D", "D"), ("D", "D"): ("C", "C")}

    def job():
        simulation = ppsim.Simulation(dict.fromkeys("CD", n_agents // 2), rule, seed=1)
        simulation.run(steps, history_interval=steps, timer=False)

    return job, steps * n_agents


def throughput():
    state = np.arange(N, dtype=np.uint8) % 2
    cases = {
        "idiomatic Mesa": stepping(IdiomaticModel(rng=1), 100),
        "bare loop": (partial(bare_loop, state, 10**8), 10**8),
        "FortModel.step()": stepping(FortModel(rng=1), 10_000),
        "ensemble": running(300),
        "ensemble, pairs": running(300, activation="pairs"),
        "ensemble, two threads": running(600, workers=2),
        "ensemble, stochastic": running(64, version="stochastic"),
        "ensemble, stochastic, one run": running(1, steps=10_000, version="stochastic"),
        "ensemble, compiled rule": running(60, version="stochastic", agent_class=BushMosteller),
        "ensemble, noise": running(100, beta=1),
        "ensemble, redrawn": running(100, antisocial_fraction=0.3, mixing="redrawn"),
        "ensemble, 10,000 agents": running(30, 10_000),
        "ensemble, 100×100 lattice": running(30, 10_000, network="von-neumann"),
        "Python hook": stepping(FortModel(rng=1, agent_class=WithHook), 50),
    }
    if find_spec("egttools"):
        cases["EGTTools (another rule)"] = egttools_updates(300_000)
    if find_spec("ppsim"):
        cases["ppsim, pairs"] = ppsim_games(N, 1000)
    targets = {
        "FortModel.step()": ("idiomatic Mesa", 100),
        "ensemble": ("idiomatic Mesa", 500),
        "ensemble, pairs": ("bare loop", 0.5),
        "ensemble, two threads": ("ensemble", 1.7),
        "ensemble, stochastic": ("ensemble", 0.4),
        "ensemble, stochastic, one run": ("ensemble", 0),
        "ensemble, compiled rule": ("ensemble, stochastic, one run", 0.5),
        "ensemble, noise": ("ensemble", 0.5),
        "ensemble, redrawn": ("ensemble", 0.5),
        "ensemble, 100×100 lattice": ("ensemble, 10,000 agents", 0.5),
        "Python hook": ("idiomatic Mesa", 0.35),
    }
    seconds = best_seconds({name: job for name, (job, _) in cases.items()})
    speed = {name: games / seconds[name] for name, (_, games) in cases.items()}
    rows = []
    for name in cases:
        other, target = targets.get(name, ("idiomatic Mesa", 0))
        ratio, verdict = at_least(speed[name] / speed[other], target)
        rows.append(
            (name, f"{speed[name] / 1e6:.3g}", f"{ratio} {other}", verdict if target else "")
        )
    show(("case", "million games a second", "ratio", "target"), rows)


def large_populations():
    lattice = {"network": "von-neumann", "n_agents": 2000**2}
    cases = {
        "1000": running(300),
        "100,000": running(1, 10**5, 300),
        "1 million": running(1, 10**6, 100),
        "10 million": running(1, 10**7, 20),
        "1 million, stochastic": running(1, 10**6, 20, version="stochastic"),
        "10 million, stochastic": running(1, 10**7, 5, version="stochastic"),
        "2000×2000 lattice": running(1, steps=15, **lattice),
        "Fermi on it": running(1, steps=5, agent_class="fermi", payoff=(1, 0, 1.02, 0), **lattice),
    }
    targets = {"1 million": 0.7, "10 million": 0.3}
    seconds = best_seconds({name: job for name, (job, _) in cases.items()}, rounds=2)
    speed = {name: games / seconds[name] for name, (_, games) in cases.items()}
    rows = []
    for name in cases:
        ratio, verdict = at_least(speed[name] / speed["1000"], targets.get(name, 0))
        rows.append((name, f"{speed[name] / 1e6:.0f}", ratio, verdict if name in targets else ""))
    show(("agents", "million games a second", "over 1000", "target"), rows)


def seconds_to_stop(line):
    """From Ctrl-C, some way into a long command, until the process has ended."""
    command = [sys.executable, "-m", "fort_mesa", *line.split()]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        time.sleep(8)
        assert process.poll() is None
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return time.perf_counter() - start


def building_memory_and_stopping():
    seconds = best_seconds(
        {
            "idiomatic": partial(IdiomaticModel, 100_000),
            "ours": partial(FortModel, 100_000),
            "quarter": partial(FortModel, 25_000),
        }
    )
    rows = [
        (
            "building 100,000 agents, over idiomatic Mesa",
            *at_most(seconds["ours"] / seconds["idiomatic"], 1.5),
        ),
        (
            "building 100,000 agents, over 4 × 25,000",
            *at_most(seconds["ours"] / seconds["quarter"] / 4, 1.3),
        ),
    ]
    for version in ("deterministic", "stochastic"):
        job = (
            f"ensemble(steps=2, runs=1, antisocial_fraction=0.3, version={version!r}, n_agents=%d)"
        )
        _, added = in_fresh_process(job % 10, job % 10**7)
        rows.append((f"10 million agents, {version}", *at_most(added / 10**7, 32, " bytes each")))
    for line in (
        "run --n-agents 10000000 --version stochastic",
        "sweep --beta 1,2 --steps 1000000",
    ):
        rows.append((f"Ctrl-C in {line}", *at_most(seconds_to_stop(line), 1, " s")))
    show(("case", "measured", "target"), rows)


if __name__ == "__main__":
    show_versions()
    throughput()
    large_populations()
    building_memory_and_stopping()
