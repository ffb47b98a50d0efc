"""The paper's experiments, and their results."""

import math
from typing import Any, NamedTuple

from fort_mesa._basics.progress import counted
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.seeds import derive_seed
from fort_mesa._paper import published
from fort_mesa._runs.ensemble import run_ensemble
from fort_mesa._runs.recipe import Recipe
from fort_mesa._show.series import Series
from fort_mesa.theory._deterministic import REFERENCE
from fort_mesa.theory._mean_field import MeanField
from fort_mesa.theory._prediction import MEAN_FIELD, predict

FIGURE_1, FIGURE_2, FIGURE_3 = "fig1", "fig2", "fig3"
TABLE_1, STOCHASTIC = "table1", "stochastic_table"
_QUICK_DIVISOR = 25


class Case(NamedTuple):
    part: str
    key: dict[str, Any]  # what tells it from the other cases of its part
    published: float
    parameters: Parameters
    steps: int
    runs: int


class Result(NamedTuple):
    case: Case
    series: Series
    row: dict[str, Any]


def plan(quick: bool) -> list[Case]:
    def case(part: str, key: dict[str, Any], printed: float, **given: Any) -> Case:
        steps, runs = (1000, 100) if part == STOCHASTIC else (200, 1000)
        parameters = Parameters.read({"activation": "pairs", **given})
        return Case(
            part, key, printed, parameters, steps, runs // _QUICK_DIVISOR if quick else runs
        )

    cases = [
        case(FIGURE_1, {"start": start}, published.FIGURE_1, initial_cooperation=start)
        for start in (0.0, 0.1, 0.3, 0.5, 0.7, 0.9)
    ]
    for matrix, printed in published.FIGURE_2.items():
        cases.append(case(FIGURE_2, {"matrix": matrix}, printed, payoff=matrix))
    for mixing in ("redrawn", "fixed"):
        for d, printed in published.TABLE_1.items():
            key = {"mixing": mixing, "d": d}
            solved = printed if mixing == "redrawn" else math.nan  # the paper solves only this
            cases.append(case(TABLE_1, key, solved, antisocial_fraction=d, mixing=mixing))
    for column, family in enumerate(("M(1,X,1,0)", "M(1,1,X,0)")):
        for x, pair in published.STOCHASTIC_TABLE.items():
            key, payoff = {"matrix": family, "X": x}, family.replace("X", str(x))
            cases.append(case(STOCHASTIC, key, pair[column], payoff=payoff, version="stochastic"))
    return cases


def simulate(cases: list[Case], seed: int, workers: int | None) -> dict[str, list[Result]]:
    """The results of each part."""
    results: dict[str, list[Result]] = {}
    for case in counted(cases, "simulating", len(cases), "settings"):
        own_seed = derive_seed(seed, case.part, case.key)
        runs = run_ensemble(Recipe(case.parameters), case.steps, case.runs, own_seed, workers)
        prediction = predict(case.parameters, case.steps)
        row = case.key | {
            "published": case.published,
            MEAN_FIELD: prediction.c_eq,
            "simulated": runs.c_eq,
            "standard error": runs.stderr,
            "drifting": runs.drifting,
        }
        if case.part == STOCHASTIC:
            row[REFERENCE] = MeanField.of(case.parameters).equilibrium()
        results.setdefault(case.part, []).append(Result(case, Series.of(runs), row))
    return results
