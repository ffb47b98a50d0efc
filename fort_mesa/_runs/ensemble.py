"""Independent replicas of one setting."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fort_mesa._basics import checks, terminal
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import progress
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.seeds import derive_seed, read_seed
from fort_mesa._definitions.situation import drawn
from fort_mesa._runs import dispatch, statistics
from fort_mesa._runs.collector import Tally
from fort_mesa._runs.memory import bytes_kept, bytes_per_run, workers_that_fit
from fort_mesa._runs.recipe import Recipe, Study
from fort_mesa._runs.runner import Runner, check_size, tasks_per_run
from fort_mesa.model import FortModel
from fort_mesa.theory._memory import memory


@dataclass(frozen=True, repr=False, eq=False)
class Ensemble:
    """What :func:`ensemble` returns. Averages are over the second half of each run.

    Attributes:
        cooperation: Mean c, as an array of runs × (steps + 1). Column 0 is the start.
        by_group: The same for each group, by labels such as ``"M3051"``. It is NaN where a
            group has no players.
        seeds: ``FortModel(rng=seeds[k], ...)`` replays run k. ``seeds[0]`` repeats them all.
        mean_payoff: The mean payoff a player received in a game.
        c_moves: The share of C among each step's moves, in the same shape. It is None unless
            c can misrepresent the moves: among fixed partners, on an irregular network, or where
            players choose moves, partners or turns in their own way.
        reports: The same for each of the ``model_reporters``, by name.
    """

    cooperation: Array
    by_group: dict[str, Array]
    seeds: list[int]
    mean_payoff: float
    _parameters: Parameters
    c_moves: Array | None = None
    reports: dict[str, Array] = field(default_factory=dict)
    _is_plain: bool = True

    @property
    def c_eq(self) -> float:
        """The mean cooperation."""
        return float(statistics.second_half(self.cooperation).mean())

    @property
    def stderr(self) -> float:
        """The standard error of ``c_eq``, from the scatter between runs.

        For one run it comes from eight blocks of that run, and is NaN where those cannot tell
        how much runs differ.
        """
        if len(self.seeds) > 1:
            return statistics.error_between_runs(self.cooperation)
        if self.drifting or not self._is_plain:  # a user's model may draw a setting for each run
            return math.nan
        return statistics.error_between_blocks(self.cooperation, memory(self._parameters))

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
        mean = self.cooperation.mean(axis=0, keepdims=True)
        return bool(statistics.drifting_alone(mean, runs * self._parameters.n_agents)[0])

    def __repr__(self) -> str:
        runs, rows = self.cooperation.shape
        played = share_of_c_moves(self)
        return terminal.encodable(
            f"<Ensemble of {runs} run{'s' * (runs > 1)} × {rows - 1} steps: "
            f"c_eq = {statistics.with_error(self.c_eq, self.stderr)}"
            f"{'' if played is None else f', C moves {played:.4f}'}"
            f"{', still drifting' if self.drifting else ''}>"
        )

    def _repr_html_(self) -> str:
        runs, rows = self.cooperation.shape
        size = {"runs": runs, "steps": rows - 1, "seed": self.seeds[0]}
        facts = self._parameters.changed() | dict.fromkeys(drawn(self._parameters), "varies") | size
        facts["c_eq"] = statistics.with_error(self.c_eq, self.stderr)
        if (played := share_of_c_moves(self)) is not None:
            facts["C moves"] = f"{played:.4f}"
        facts["still drifting"] = "yes" if self.drifting else "no"
        return str(pd.Series(facts, dtype=object).to_frame().to_html(header=False))


def ensemble(
    *,
    steps: int = 200,
    runs: int = 100,
    rng: Any = None,
    workers: int | None = None,
    model_class: type[FortModel] | None = None,
    model_reporters: Mapping[str, Any] | str | None = None,
    **parameters: Any,
) -> Ensemble:
    """Run independent replicas of the model on threads.

    It builds no agents unless a model class, a reporter or a player's Python code needs them.
    On a terminal it shows its progress.

    Args:
        steps: Steps in each run. A run that sets ``running = False`` keeps its last values.
        runs: Number of replicas.
        rng: The seed, as for :class:`FortModel`; ``seed=`` is accepted too.
        workers: Number of threads, by default one a core, and fewer if memory is short. The
            result does not depend on it.
        model_class: A subclass of :class:`FortModel` to run instead.
        model_reporters: Numbers to measure at every step, as for ``mesa.DataCollector``.
        **parameters: Any parameters of the model class.
    """
    seed = read_seed(rng, parameters.pop("seed", None))
    recipe = Study(model_class, model_reporters).recipe(parameters)
    return run_ensemble(recipe, steps, runs, seed, workers)


def run_ensemble(
    recipe: Recipe,
    steps: int,
    runs: int,
    seed: int,
    workers: int | None = None,
) -> Ensemble:
    steps = limits.read_steps(steps)
    runs = limits.RUNS.check(checks.count("runs", runs))
    limits.RECORDS.check(runs * steps)
    check_size(recipe)
    workers = min(dispatch.read_workers(workers), 1 if recipe.must_run_alone else runs)
    workers = workers_that_fit(
        workers, bytes_per_run(recipe, steps), bytes_kept(recipe, runs, steps)
    )
    seeds = [seed, *(derive_seed(seed, k) for k in range(1, runs))]
    runner, tally = Runner(recipe), Tally(recipe.parameters, runs, steps)
    size = max(min(int(1 / tasks_per_run(recipe, steps)), runs // (8 * workers)), 1)
    lanes = min(runner.lanes, -(-runs // workers))
    size = -(-size // lanes) * lanes
    with progress("simulating", runs) as advance, dispatch.threads(workers) as (pool, stop):
        for part, future in dispatch.completed(
            lambda part: pool.submit(runner.run, seeds[part], steps, stop, advance),
            (slice(first, first + size) for first in range(0, runs, size)),
            in_flight=2 * workers,
        ):
            tally.add(part, future.result())
    payoff, extras = float(tally.payoffs.mean()), (tally.c_moves, dict(tally.reports))
    result = Ensemble(
        tally.cooperation,
        tally.by_group(),
        seeds,
        payoff,
        tally.setting(),
        *extras,
        recipe.model_class is FortModel,
    )
    played = share_of_c_moves(result)
    players = runs * recipe.parameters.n_agents
    if played is not None and statistics.is_real_gap(
        played - result.c_eq, result.drift, steps, players
    ):
        warnings.warn(
            f"c_eq = {result.c_eq:.3f} is the mean of c, and not what was played: "
            f"{played:.3f} of the moves were C.",
            stacklevel=3,
        )
    return result


def share_of_c_moves(runs: Ensemble) -> float | None:
    """Over the second half, in the runs that played then."""
    return None if runs.c_moves is None else statistics.mean_of_runs_where_known(runs.c_moves)


def setting_of(runs: Ensemble) -> Parameters:
    return runs._parameters  # noqa: SLF001  (kept in the result, but not for its users)
