"""Lists the settings behind the paper's figures and tables, and simulates them."""

import math
from typing import Any, NamedTuple

from fort_mesa._basics.progress import with_progress
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.seeds import derive_seed
from fort_mesa._definitions.window import Window
from fort_mesa._paper import published
from fort_mesa._runs.ensemble import run_ensemble
from fort_mesa._runs.recipe import Recipe
from fort_mesa._show.series import Series
from fort_mesa.theory._deterministic import REFERENCE
from fort_mesa.theory._mean_field import MeanField
from fort_mesa.theory._prediction import MEAN_FIELD, predict

# The parts of the paper. These names go into file names, seeds and report.html.
FIGURE_1 = "fig1"
FIGURE_2 = "fig2"
FIGURE_3 = "fig3"  # it has no experiments of its own, and shows those of Table 1
TABLE_1 = "table1"
STOCHASTIC = "stochastic_table"

_STEPS = 200
_RUNS = 1000
_STOCHASTIC_STEPS = 1000
_STOCHASTIC_RUNS = 100
_QUICK_DIVISOR = 25
_FIGURE_1_STARTS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9)


class Experiment(NamedTuple):
    """One setting to simulate: a curve in one of the paper's figures, or a cell of a table."""

    part: str  # which figure or table
    key: dict[str, Any]  # what tells it from the others of its part; its seed depends on the text
    published: float  # the paper's c_eq, or NaN if it gives none
    parameters: Parameters
    steps: int
    runs: int


class Result(NamedTuple):
    """What the runs of one experiment gave."""

    experiment: Experiment
    series: Series  # the mean of the runs
    row: dict[str, Any]  # its row in the report's table, by column


def plan(quick: bool) -> list[Experiment]:
    """Return all of the paper's experiments. With `quick`, each has far fewer runs."""
    experiments = []

    def add(part: str, key: dict[str, Any], published_c_eq: float, **given: object) -> None:
        steps = _STOCHASTIC_STEPS if part == STOCHASTIC else _STEPS
        runs = _STOCHASTIC_RUNS if part == STOCHASTIC else _RUNS
        if quick:
            runs //= _QUICK_DIVISOR
        parameters = Parameters.read({"activation": "pairs", **given})
        experiments.append(Experiment(part, key, published_c_eq, parameters, steps, runs))

    for start in _FIGURE_1_STARTS:
        add(FIGURE_1, {"start": start}, published.FIGURE_1, initial_cooperation=start)
    for matrix, c_eq in published.FIGURE_2.items():
        add(FIGURE_2, {"matrix": matrix}, c_eq, payoff=matrix)
    for mixing in ("redrawn", "fixed"):
        for d, redrawn_c_eq in published.TABLE_1.items():
            c_eq = redrawn_c_eq if mixing == "redrawn" else math.nan  # the paper solves only this
            add(TABLE_1, {"mixing": mixing, "d": d}, c_eq, antisocial_fraction=d, mixing=mixing)
    for column, family in enumerate(published.STOCHASTIC_FAMILIES):
        for x, row in published.STOCHASTIC_TABLE.items():
            key = {"matrix": family, "X": x}
            payoff = family.replace("X", str(x))
            add(STOCHASTIC, key, row[column], payoff=payoff, version="stochastic")
    return experiments


def simulate(
    experiments: list[Experiment], seed: int, workers: int | None
) -> dict[str, list[Result]]:
    """Run the experiments, showing progress, and return the results for each part of the paper."""
    results: dict[str, list[Result]] = {}
    for experiment in with_progress(experiments, "simulating", len(experiments), "settings"):
        results.setdefault(experiment.part, []).append(_simulate_one(experiment, seed, workers))
    return results


def _simulate_one(experiment: Experiment, root_seed: int, workers: int | None) -> Result:
    """Run one experiment's ensemble, and set its c_eq beside the paper's and the theory's."""
    parameters = experiment.parameters
    seed = derive_seed(root_seed, experiment.part, experiment.key)
    window = Window.read(experiment.steps)
    ensemble = run_ensemble(Recipe(parameters), window, experiment.runs, seed, workers)
    row = experiment.key | {
        "published": experiment.published,
        MEAN_FIELD: predict(parameters, window).c_eq,
        "simulated": ensemble.c_eq,
        "standard error": ensemble.stderr,
        "drifting": ensemble.drifting,
    }
    if experiment.part == STOCHASTIC:
        row[REFERENCE] = MeanField.of(parameters).equilibrium()
    return Result(experiment, Series.from_run(ensemble), row)
