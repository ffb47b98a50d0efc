"""Independent replicas of one setting."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._definitions import limits
from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.seeds import derive_seed, read_seed
from fort_mesa._reading import checks
from fort_mesa._runs import dispatch, statistics
from fort_mesa._runs.runner import Runner, tasks_per_run


@dataclass(frozen=True, repr=False, eq=False)
class Ensemble:
    """What :func:`ensemble` returns. Averages are over the second half of each run.

    Attributes:
        cooperation: Mean c, as an array of runs × (steps + 1). Column 0 is the start.
        by_group: The same for each group, by labels such as ``"M3051"``.
        seeds: ``FortModel(rng=seeds[k], ...)`` replays run k. ``seeds[0]`` repeats them all.
        mean_payoff: The mean payoff a player received in a game.
    """

    cooperation: Array
    by_group: dict[str, Array]
    seeds: list[int]
    mean_payoff: float
    _parameters: Parameters

    @property
    def c_eq(self) -> float:
        """The mean cooperation."""
        return float(statistics.second_half(self.cooperation).mean())

    @property
    def stderr(self) -> float:
        """The standard error of ``c_eq``, between runs or between blocks of a single run."""
        return statistics.standard_error(self.cooperation)

    @property
    def drift(self) -> float:
        """Mean cooperation in the last quarter, minus that in the quarter before."""
        return float(statistics.drift(self.cooperation).mean())

    @property
    def drifting(self) -> bool:
        """Whether ``drift`` is more than noise, so that ``c_eq`` needs more steps."""
        runs, drifts = len(self.seeds), statistics.drift(self.cooperation)
        if runs > 1 and statistics.is_real_drift(
            drifts.mean(), drifts.std(ddof=1) / runs**0.5, runs - 1
        ):
            return True
        return bool(statistics.drifting_alone(self.cooperation.mean(axis=0, keepdims=True))[0])

    def __repr__(self) -> str:
        runs, rows = self.cooperation.shape
        return (
            f"<Ensemble of {runs} runs × {rows - 1} steps: c_eq = {self.c_eq:.4f} "
            f"± {self.stderr:.4f}{', still drifting' if self.drifting else ''}>"
        )

    def _repr_html_(self) -> str:
        runs, rows = self.cooperation.shape
        facts = self._parameters.changed() | {
            "runs": runs,
            "steps": rows - 1,
            "seed": self.seeds[0],
        }
        facts["c_eq"] = f"{self.c_eq:.4f} ± {self.stderr:.4f}"
        facts["still drifting"] = "yes" if self.drifting else "no"
        return str(pd.Series(facts, dtype=object).to_frame().to_html(header=False))


def ensemble(
    *,
    steps: int = 200,
    runs: int = 100,
    rng: Any = None,
    workers: int | None = None,
    **parameters: Any,
) -> Ensemble:
    """Run independent replicas of the model on threads, without building agents.

    A class with Python methods of its own needs agents, so it runs at Python's speed.

    Args:
        steps: Steps in each run.
        runs: Number of replicas.
        rng: The seed, as for :class:`FortModel`; ``seed=`` is accepted too.
        workers: Number of threads, by default one a core. The result does not depend on it.
        **parameters: Any model parameters.
    """
    seed = read_seed(rng, parameters.pop("seed", None))
    return run_ensemble(Parameters.read(parameters), steps, runs, seed, workers)


def run_ensemble(
    parameters: Parameters,
    steps: int,
    runs: int,
    seed: int,
    workers: int | None = None,
    on_progress: Callable[[int], object] = lambda runs: None,
) -> Ensemble:
    steps = limits.STEPS.check(checks.count("steps", steps))
    runs = limits.RUNS.check(checks.count("runs", runs))
    limits.RECORDS.check(runs * steps)
    workers = dispatch.read_workers(workers)
    seeds = [seed, *(derive_seed(seed, k) for k in range(1, runs))]
    runner = Runner(parameters)
    size = max(min(int(1 / tasks_per_run(parameters, steps)), runs // (8 * workers)), 1)
    cooperation = np.empty((runs, steps + 1))
    by_group = np.empty((len(parameters.groups), runs, steps + 1))
    payoffs = np.empty(runs)
    with dispatch.threads(workers) as (pool, stop):
        for part, future in dispatch.completed(
            lambda part: pool.submit(runner.run, seeds[part], steps, stop),
            (slice(first, first + size) for first in range(0, runs, size)),
            in_flight=2 * workers,
        ):
            payoff, cooperation[part], by_group[:, part] = future.result()
            payoffs[part] = statistics.second_half(payoff).mean(axis=1)
            on_progress(len(payoff))
    labelled = dict(zip((group.label for group in parameters.groups), by_group, strict=True))
    return Ensemble(cooperation, labelled, seeds, float(payoffs.mean()), parameters)


def setting_of(runs: Ensemble) -> Parameters:
    return runs._parameters  # noqa: SLF001  (kept in the result, but not for its users)
