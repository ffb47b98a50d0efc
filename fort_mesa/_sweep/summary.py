"""Sums up a sweep's runs case by case."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._runs import statistics
from fort_mesa._sweep import columns
from fort_mesa._sweep.plan import (
    C_MOVES,
    DRAWN,
    MODEL_CLASS,
    MODEL_PARAMETERS,
    OUTCOME,
    PROVENANCE,
    drawn_in,
)

_EVERY_CASE = {"dropna": False, "sort": False}


def summarize(table: Any, confidence: float = 0.95) -> Any:
    """Return a row for each case of a sweep's table.

    It has the case's parameters, ``runs`` (those that finished), the mean ``c_eq`` with its
    ``stderr`` and Student's interval ``ci_low`` to ``ci_high``, ``theory``, ``mean_payoff``,
    and ``drifting``: whether most runs drift, or the runs agree on a drift. Any other column of
    numbers, such as a reporter's, gives its mean and a ``NAME_stderr``, and also ``NAME_runs``
    if some runs have no value for it.

    A parameter that each run drew for itself has the value that its case was given, if any,
    and ``theory`` is then the mean of
    the runs' own. It warns of results that are far from their theory.
    """
    with checks.naming("confidence"):
        confidence = checks.share(confidence)
    if missing := [name for name in OUTCOME if name not in getattr(table, "columns", ())]:
        raise ValueError(f"table: must come from sweep(), but has no column {missing[0]!r}")
    table, keys = _as_cases(table), parameter_columns(table)
    # A case listed twice repeats the same runs, which must not narrow the interval.
    runs = [*keys, "seed", *(("replica", "c_eq") if table["seed"].isna().any() else ())]
    table = table.drop_duplicates(runs)
    gaps = (table["c_eq"] - table["theory"]).groupby([table[k] for k in keys], **_EVERY_CASE)
    cases = table.groupby(keys, **_EVERY_CASE)
    summary = cases.agg(
        runs=("c_eq", "count"),
        c_eq=("c_eq", "mean"),
        stderr=("c_eq", "sem"),
        theory=("theory", "mean"),
        mean_payoff=("mean_payoff", "mean"),
    )
    is_one_value = (cases["theory"].nunique() == 1).to_numpy()  # which a mean could round
    summary["theory"] = np.where(is_one_value, cases["theory"].first(), summary["theory"])
    summary.loc[gaps.count().to_numpy() < summary["runs"], "theory"] = np.nan
    degrees = np.maximum(summary["runs"] - 1, 1)
    reach = summary["stderr"] * special.stdtrit(degrees, (1 + confidence) / 2)
    summary.insert(3, "ci_low", summary["c_eq"] - reach)
    summary.insert(4, "ci_high", summary["c_eq"] + reach)
    together = statistics.is_real_drift(cases["drift"].mean(), cases["drift"].sem(), degrees)
    summary["drifting"] = together | (cases["drifting"].mean() > 0.5)
    for name in [each for each in table if each not in (*keys, *OUTCOME, *PROVENANCE, *summary)]:
        _add_own_column(summary, cases, name, table)
    given = given_columns(table)
    order = [*given, *summary.columns, *(name for name in keys if name not in given)]
    summary = summary.reset_index()[order]
    _warn_if_off(summary, gaps.sem().to_numpy(), naming_columns(table))
    return summary


def _add_own_column(summary: Any, cases: Any, name: str, table: Any) -> None:
    def add(suffix: str, values: Any) -> None:
        title = name + suffix
        while title in table:
            title += "_"
        if title != name + suffix:
            _warn(f"{name + suffix} is a column of your own, so that of {name} is called {title}.")
        summary[title] = values

    is_number = pd.api.types.is_numeric_dtype(table[name])
    if (cases[name].nunique(dropna=False) == 1).all():
        summary[name] = cases[name].first()
    elif is_number:
        summary[name] = cases[name].mean()
    if is_number:
        add("_stderr", cases[name].sem())
        known = cases[name].count()
        if (is_partial := (known > 0) & (known < summary["runs"])).any():
            add("_runs", known)
            _warn(
                f"{name} is missing in {(summary['runs'] - known)[is_partial].sum()} runs, so its "
                f"mean is over the others alone, which may not be typical. See {name}_runs."
            )


def _warn_if_off(summary: Any, error: Array, names: list[str]) -> None:
    gap, players = summary["c_eq"] - summary["theory"], summary["n_agents"].fillna(2)
    runs = summary["runs"].clip(1)
    off = summary[statistics.is_off_the_theory(gap, error, players, runs, allowed=0.01)]
    for case in off.head(1).to_dict("records"):
        which = "".join(f"{name}={case[name]}, " for name in names)
        _warn(
            f"in {len(off)} of {len(summary)} cases the result is far outside its error bar from "
            f"the theory, which may not apply there: {which}c_eq = {case['c_eq']:.4f} against "
            f"{case['theory']:.4f}. It is for many players whom nothing but their games changes."
        )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


def _as_cases(table: Any) -> Any:
    """With the value that a case was given, or none, for each parameter that its runs drew."""
    for cell in table[DRAWN].dropna().unique() if DRAWN in table else ():
        for name, text in drawn_in(cell).items():
            is_number = pd.api.types.is_numeric_dtype(table[name])
            given = pd.to_numeric(text, errors="coerce") if is_number else text or np.nan
            table = table.assign(**{name: table[name].mask(table[DRAWN] == cell, given)})
    return table


def misleading_cases(table: Any) -> int:
    """The number of cases in which the moves played are not what c_eq suggests."""
    if C_MOVES not in table:
        return 0
    cases = _as_cases(table).groupby(parameter_columns(table), dropna=False)
    means = cases[[C_MOVES, "c_eq", "drift"]].mean()
    size = cases["steps"].first(), cases["n_agents"].sum()
    return int(statistics.is_real_gap(means[C_MOVES] - means["c_eq"], means["drift"], *size).sum())


def parameter_columns(table: Any) -> list[str]:
    lists = table[MODEL_PARAMETERS].dropna().unique() if MODEL_PARAMETERS in table else []
    own = {
        MODEL_CLASS,
        MODEL_PARAMETERS,
        DRAWN,
        *(name for each in lists for name in each.split(",")),
    }
    return [name for name in table if name in own or columns.find_name(name) == name]


def given_columns(table: Any) -> list[str]:
    """What the sweep was given: the parameters in front of the outcome."""
    in_front = list(table)[: list(table).index(OUTCOME[0])]
    return [name for name in parameter_columns(table) if name in in_front]


def varied_columns(table: Any) -> list[str]:
    """Those given come first. Others differ where tables have been joined."""
    table, given = _as_cases(table), given_columns(table)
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
