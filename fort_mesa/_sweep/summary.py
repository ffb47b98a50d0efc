"""Sums up a sweep's runs case by case."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fort_mesa._basics import checks
from fort_mesa._runs import statistics
from fort_mesa._sweep import columns
from fort_mesa._sweep.plan import C_MOVES, MODEL_CLASS, MODEL_PARAMETERS, OUTCOME, PROVENANCE


def summarize(table: Any, confidence: float = 0.95) -> Any:
    """Return a row for each case of a sweep's table.

    It has the case's parameters, ``runs`` (those that finished), the mean ``c_eq`` with its
    ``stderr`` and Student's interval ``ci_low`` to ``ci_high``, ``theory``, ``mean_payoff``,
    and ``drifting``: whether most runs drift, or the runs agree on a drift. Any other column of
    numbers, such as a reporter's, gives its mean and a ``NAME_stderr``.
    """
    with checks.naming("confidence"):
        confidence = checks.share(confidence)
    if missing := [name for name in OUTCOME if name not in getattr(table, "columns", ())]:
        raise ValueError(f"table: must come from sweep(), but has no column {missing[0]!r}")
    keys = parameter_columns(table)
    # A case listed twice repeats the same runs, which must not narrow the interval.
    runs = [*keys, "seed", *(("replica", "c_eq") if table["seed"].isna().any() else ())]
    cases = table.drop_duplicates(runs).groupby(keys, dropna=False, sort=False)
    summary = cases.agg(
        runs=("c_eq", "count"),
        c_eq=("c_eq", "mean"),
        stderr=("c_eq", "sem"),
        theory=("theory", "first"),
        mean_payoff=("mean_payoff", "mean"),
    )
    degrees = np.maximum(summary["runs"] - 1, 1)
    reach = summary["stderr"] * special.stdtrit(degrees, (1 + confidence) / 2)
    summary.insert(3, "ci_low", summary["c_eq"] - reach)
    summary.insert(4, "ci_high", summary["c_eq"] + reach)
    together = statistics.is_real_drift(cases["drift"].mean(), cases["drift"].sem(), degrees)
    summary["drifting"] = together | (cases["drifting"].mean() > 0.5)
    for name in [each for each in table if each not in (*keys, *OUTCOME, *PROVENANCE, *summary)]:
        if (cases[name].nunique(dropna=False) == 1).all():
            summary[name] = cases[name].first()
        elif pd.api.types.is_numeric_dtype(table[name]):
            summary[name] = cases[name].mean()
        if pd.api.types.is_numeric_dtype(table[name]):
            summary[f"{name}_stderr"] = cases[name].sem()
    given = given_columns(table)
    order = [*given, *summary.columns, *(name for name in keys if name not in given)]
    return summary.reset_index()[order]


def misleading_cases(table: Any) -> int:
    """The number of cases in which the moves played are not what c_eq suggests."""
    if C_MOVES not in table:
        return 0
    cases = table.groupby(parameter_columns(table), dropna=False)
    means = cases[[C_MOVES, "c_eq", "drift"]].mean()
    size = cases["steps"].first(), cases["n_agents"].sum()
    return int(statistics.is_real_gap(means[C_MOVES] - means["c_eq"], means["drift"], *size).sum())


def parameter_columns(table: Any) -> list[str]:
    lists = table[MODEL_PARAMETERS].dropna().unique() if MODEL_PARAMETERS in table else []
    own = {MODEL_CLASS, MODEL_PARAMETERS, *(name for each in lists for name in each.split(","))}
    return [name for name in table if name in own or columns.find_name(name) == name]


def given_columns(table: Any) -> list[str]:
    """What the sweep was given: the parameters in front of the outcome."""
    in_front = list(table)[: list(table).index(OUTCOME[0])]
    return [name for name in parameter_columns(table) if name in in_front]


def varied_columns(table: Any) -> list[str]:
    """Those given come first. Others differ where tables have been joined."""
    given = given_columns(table)
    varied = [name for name in parameter_columns(table) if table[name].nunique(dropna=False) > 1]
    return _telling_apart(table, [name for name in varied if name in given], varied)


def naming_columns(table: Any) -> list[str]:
    """The fewest that tell the cases apart: a label if there is one, and what it leaves open."""
    varied = varied_columns(table)
    return _telling_apart(table, ["label"], varied) if "label" in varied else varied


def _telling_apart(table: Any, chosen: list[str], candidates: list[str]) -> list[str]:
    def count(names: list[str]) -> int:
        return len(table.drop_duplicates(names)) if names else 1

    for name in candidates:
        if name not in chosen and count([*chosen, name]) > count(chosen):
            chosen = [*chosen, name]
    return chosen
