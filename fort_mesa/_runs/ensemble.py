"""Runs independent replicas of one setting on threads, and summarises them in an `Ensemble`."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fort_mesa._basics import checks, terminal
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import progress
from fort_mesa._definitions import limits
from fort_mesa._definitions.observed_setting import parameters_that_vary
from fort_mesa._definitions.parameter_help import lists_model_parameters
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.seeds import derive_seed, read_seed
from fort_mesa._definitions.window import Window
from fort_mesa._mesa.snapshots import Frame
from fort_mesa._runs import dispatch, statistics
from fort_mesa._runs.absorption import Endings, is_absorbed
from fort_mesa._runs.album import Album, SnapshotsByStep, read_snapshot_steps
from fort_mesa._runs.collector import RunCollector
from fort_mesa._runs.memory import (
    bytes_of_results,
    bytes_of_snapshots,
    bytes_per_run,
    workers_that_fit,
)
from fort_mesa._runs.recipe import FIRST_HALF, NO_STEPS, Recipe, Study
from fort_mesa._runs.runner import Runner, check_size, tasks_per_run
from fort_mesa._runs.series import RunSeries
from fort_mesa.model import FortModel
from fort_mesa.theory._relaxation import relaxation_time

_FEWEST_TASKS_PER_WORKER = 8  # so that all workers finish at about the same time


@dataclass(frozen=True, repr=False, eq=False)
class Ensemble:
    """The results of several runs of one setting, as :func:`ensemble` returns them.

    Averages are over the steps after the ``burn_in``, by default the second half of each run.

    Attributes:
        cooperation: Mean c, as an array of runs × (steps + 1). Column 0 is the start.
        by_group: The same for each group, by labels such as ``"M3051"``. It is NaN where a
            group has no players.
        seeds: ``FortModel(rng=seeds[k], ...)`` replays run k. ``seeds[0]`` repeats them all.
        mean_payoff: The mean payoff a player received in a game.
        fluctuation: N times the variance of a run's mean c over those steps, averaged over the
            runs. N is the number of players.
        c_moves: The share of C among each step's moves, in the same shape. It is None unless
            c can misrepresent the moves: among fixed partners, on an irregular network, or where
            players choose moves, partners or turns in their own way.
        reports: The same for each of the ``model_reporters``, by name.
        snapshots: For each step that was asked for, every run's :meth:`FortModel.snapshot`, as
            runs × the lattice's shape, or runs × nodes or players. If the runs differ in size at
            that step, the smaller are filled up with NaN.
    """

    cooperation: Array
    by_group: dict[str, Array]
    seeds: list[int]
    mean_payoff: float
    fluctuation: float
    _parameters: Parameters
    _window: Window
    c_moves: Array | None = None
    reports: dict[str, Array] = field(default_factory=dict)
    _has_standard_model: bool = True  # rather than a subclass of FortModel
    snapshots: dict[int, Array] = field(default_factory=SnapshotsByStep)
    _frames: dict[int, Frame] = field(default_factory=dict)

    @property
    def c_eq(self) -> float:
        """The equilibrium cooperation: the mean c of all runs after the burn-in."""
        return float(self._window.of(self.cooperation).mean())

    @property
    def stderr(self) -> float:
        """The standard error of ``c_eq``, from the scatter between runs.

        For one run it comes from eight blocks of that run, and is NaN where those cannot tell
        how much runs differ.
        """
        if len(self.seeds) > 1:
            return statistics.error_between_runs(self.cooperation, self._window)
        # A user's model may draw a setting for each run, of which one run shows nothing.
        if self.drifting or not self._has_standard_model:
            return math.nan
        return statistics.error_between_blocks(
            self.cooperation, self._window, relaxation_time(self._parameters)
        )

    @property
    def drift(self) -> float:
        """Mean cooperation in the later half of the averaged steps, minus that in the earlier."""
        return float(statistics.drift(self.cooperation, self._window).mean())

    @property
    def drifting(self) -> bool:
        """Whether ``drift`` is more than noise, so that ``c_eq`` needs more steps."""
        runs = len(self.seeds)
        if runs > 1:
            drifts = statistics.drift(self.cooperation, self._window)
            error = drifts.std(ddof=1) / runs**0.5
            if statistics.is_real_drift(drifts.mean(), error, degrees_of_freedom=runs - 1):
                return True
        mean_run = self.cooperation.mean(axis=0, keepdims=True)
        players = runs * self._parameters.n_agents
        return bool(statistics.drifting_alone(mean_run, self._window, players)[0])

    @property
    def absorbed(self) -> float:
        """The share of the runs that end with all players C or all players D."""
        return float(is_absorbed(self.cooperation[:, -1]).mean())

    def __repr__(self) -> str:
        runs, columns = self.cooperation.shape
        size = f"{runs} {'runs' if runs > 1 else 'run'} × {columns - 1} steps"
        if not self._window.is_second_half:
            size += f", averaged over {self._window}"
        findings = [f"c_eq = {statistics.with_error(self.c_eq, self.stderr)}"]
        c_moves = share_of_c_moves(self)
        if c_moves is not None:
            findings.append(f"C moves {c_moves:.4f}")
        if self.drifting:
            findings.append("still drifting")
        endings = endings_of(self)
        if endings.are_mixed:
            findings.append(f"mixed outcomes: {endings.describe()}")
        return terminal.encodable(f"<Ensemble of {size}: {', '.join(findings)}>")

    def _repr_html_(self) -> str:
        """Return a table of the setting and the results, for a notebook to show."""
        runs, columns = self.cooperation.shape
        facts = self._parameters.changed() | dict.fromkeys(
            parameters_that_vary(self._parameters), "varies"
        )
        facts |= {"runs": runs, "steps": columns - 1, "seed": self.seeds[0]}
        facts["averaged"] = str(self._window)
        facts["c_eq"] = statistics.with_error(self.c_eq, self.stderr)
        c_moves = share_of_c_moves(self)
        if c_moves is not None:
            facts["C moves"] = f"{c_moves:.4f}"
        facts["fluctuation"] = f"{self.fluctuation:.4g}"
        facts["still drifting"] = "yes" if self.drifting else "no"
        endings = endings_of(self)
        if endings.are_mixed:
            facts["mixed outcomes"] = endings.describe()
        return str(pd.Series(facts, dtype=object).to_frame().to_html(header=False))


@lists_model_parameters
def ensemble(
    *,
    steps: int = 200,
    burn_in: int | None = FIRST_HALF,
    snapshots: Iterable[int] | None = NO_STEPS,
    runs: int = 100,
    rng: Any = None,
    workers: int | None = None,
    model_class: type[FortModel] | None = None,
    model_reporters: Mapping[str, Any] | str | None = None,
    **parameters: Any,
) -> Ensemble:
    """Run one setting of the model many times, and return the runs and their averages.

    It builds no agents unless a model class, a reporter or a player's Python code needs them.
    On a terminal it shows its progress.

    Args:
        steps: Steps in each run. A run that sets ``running = False`` keeps its last values.
        burn_in: How many of those steps to leave out of all averages: with 800 of 1000, steps 801
            to 1000 count. By default the second half counts. A model class that takes a
            ``burn_in`` of its own gets it instead, and the second half counts.
        snapshots: The steps at which to keep every player's c, such as ``[0, 10, 200]``. Step 0
            is the start. A model class that takes ``snapshots`` of its own gets them instead.
        runs: The number of independent runs.
        rng: The seed, as for :class:`FortModel`; ``seed=`` is accepted too.
        workers: Number of threads, by default one a core, and fewer if memory is short. The
            result does not depend on it.
        model_class: A subclass of :class:`FortModel` to run instead.
        model_reporters: Numbers to measure at every step, as for ``mesa.DataCollector``.
        **parameters: The model's parameters, which are listed below, and any of your model class.

    Example:
        >>> from fort_mesa import ensemble
        >>> runs = ensemble(antisocial_fraction=0.3, runs=10, rng=1)
        >>> round(runs.c_eq, 2)
        0.35
    """
    seed = read_seed(rng, parameters.pop("seed", None))
    study = Study(model_class, model_reporters)
    window = Window.read(steps, study.route("burn_in", burn_in, parameters))
    snapshots = study.route("snapshots", snapshots, parameters)
    snapshot_steps = read_snapshot_steps(snapshots, window.steps)
    return run_ensemble(study.recipe(parameters), window, runs, seed, workers, snapshot_steps)


def run_ensemble(
    recipe: Recipe,
    window: Window,
    runs: int,
    seed: int,
    workers: int | None = None,
    snapshot_steps: Sequence[int] = (),
) -> Ensemble:
    """Check the counts and the memory, play the recipe's runs, and return their `Ensemble`.

    The first run has `seed` itself, and the others have seeds derived from it. `snapshot_steps`
    are as `read_snapshot_steps` returns them.
    """
    steps = window.steps
    runs = limits.RUNS.check(checks.count("runs", runs))
    limits.RECORDS.check(runs * steps)
    check_size(recipe)
    workers = min(dispatch.read_workers(workers), 1 if recipe.must_run_alone else runs)
    result_bytes = bytes_of_results(recipe, runs, steps)
    result_bytes += bytes_of_snapshots(recipe, runs, len(snapshot_steps))
    workers = workers_that_fit(workers, bytes_per_run(recipe, steps), result_bytes)
    seeds = [seed, *(derive_seed(seed, k) for k in range(1, runs))]

    runner = Runner(recipe)
    collector = RunCollector(recipe.parameters, runs, window)
    album = Album(snapshot_steps, runs)
    task_size = _runs_per_task(recipe, steps, runs, workers, runner.lanes)
    tasks = (slice(first, first + task_size) for first in range(0, runs, task_size))
    with progress("simulating", runs) as advance, dispatch.threads(workers) as (pool, stop):

        def submit(rows: slice) -> "Future[RunSeries]":
            return pool.submit(runner.run, seeds[rows], steps, stop, advance, album.cameras(rows))

        for rows, future in dispatch.completed(submit, tasks, in_flight=2 * workers):
            collector.add(rows, future.result())

    result = Ensemble(
        cooperation=collector.cooperation,
        by_group=collector.by_group(),
        seeds=seeds,
        mean_payoff=float(collector.mean_payoffs.mean()),
        fluctuation=float(collector.fluctuations.mean()),
        _parameters=collector.setting(),
        _window=window,
        c_moves=collector.c_moves,
        reports=dict(collector.reports),
        _has_standard_model=recipe.model_class is FortModel,
        snapshots=album.snapshots,
        _frames=album.frames,
    )
    _warn_if_moves_differ_from_c(result, players=runs * recipe.parameters.n_agents)
    return result


def _runs_per_task(recipe: Recipe, steps: int, runs: int, workers: int, lanes: int) -> int:
    """Return how many runs to hand to a worker at a time.

    A task should be brief, leave each worker several, and fill the runner's vector lanes.
    """
    runs_in_a_brief_task = int(1 / tasks_per_run(recipe, steps))
    size = max(min(runs_in_a_brief_task, runs // (_FEWEST_TASKS_PER_WORKER * workers)), 1)
    lanes_filled = min(lanes, math.ceil(runs / workers))
    return math.ceil(size / lanes_filled) * lanes_filled


def _warn_if_moves_differ_from_c(result: Ensemble, players: int) -> None:
    """Warn if c_eq misrepresents how often C was played. `players` counts those of all runs."""
    c_moves = share_of_c_moves(result)
    if c_moves is None:
        return
    if statistics.is_real_gap(
        c_moves - result.c_eq, result.drift, window_of(result).length, players
    ):
        warnings.warn(
            f"c_eq = {result.c_eq:.3f} is the mean of c, and not what was played: "
            f"{c_moves:.3f} of the moves were C.",
            stacklevel=4,
        )


def share_of_c_moves(result: Ensemble) -> float | None:
    """Return the share of C among the moves of the window, in the runs that played then.

    It is None if the moves were not counted, or none were made.
    """
    if result.c_moves is None:
        return None
    return statistics.mean_of_runs_where_known(result.c_moves, window_of(result))


def endings_of(result: Ensemble) -> Endings:
    """Return how many of an ensemble's runs ended with all C, and how many with all D."""
    return Endings.of(result.cooperation[:, -1])


def frames_of(result: Ensemble) -> dict[int, Frame]:
    """Return what pictures show of an ensemble's first run, for each snapshot's step in order."""
    return result._frames  # noqa: SLF001  (kept in the result, but not for its users)


def window_of(result: Ensemble) -> Window:
    """Return the steps over which an ensemble averages."""
    return result._window  # noqa: SLF001  (kept in the result, but not for its users)


def setting_of(result: Ensemble) -> Parameters:
    """Return the setting that an ensemble's runs had."""
    return result._parameters  # noqa: SLF001  (kept in the result, but not for its users)
