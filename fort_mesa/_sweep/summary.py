"""Sums up a sweep's runs case by case."""

from typing import Any

import numpy as np
from scipy import special

from fort_mesa._reading import checks
from fort_mesa._runs import statistics
from fort_mesa._sweep.plan import OUTCOME
from fort_mesa._sweep.results_file import PROVENANCE


def summarize(table: Any, confidence: float = 0.95) -> Any:
    """Return a row for each case of a sweep's table.

    It has the case's parameters, ``runs`` (those that finished), the mean ``c_eq`` with its
    ``stderr`` and Student's interval ``ci_low`` to ``ci_high``, ``theory``, ``mean_payoff``,
    and ``drifting``: whether most runs drift, or the runs agree on a drift.
    """
    with checks.naming("confidence"):
        confidence = checks.share(confidence)
    if missing := [name for name in OUTCOME if name not in getattr(table, "columns", ())]:
        raise ValueError(f"table: must come from sweep(), but has no column {missing[0]!r}")
    keys = [name for name in table if name not in (*OUTCOME, *PROVENANCE)]
    # A case listed twice repeats the same runs, which must not narrow the interval.
    cases = table.drop_duplicates([*keys, "seed"]).groupby(keys, dropna=False, sort=False)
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
    given = given_columns(table)
    order = [*given, *summary.columns, *(name for name in keys if name not in given)]
    return summary.reset_index()[order]


def given_columns(table: Any) -> list[str]:
    """What the sweep was given: the columns in front of the outcome."""
    names = list(table.columns)
    return names[: names.index(OUTCOME[0])]


def varied_columns(table: Any) -> list[str]:
    return [name for name in given_columns(table) if table[name].nunique(dropna=False) > 1]
