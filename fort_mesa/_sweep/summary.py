"""Sums up a sweep's table case by case.

It needs nothing but the table, which may have been read from a file or joined from several.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.window import Window
from fort_mesa._runs import statistics
from fort_mesa._runs.absorption import are_mixed
from fort_mesa._sweep.case_columns import (
    defining_columns,
    given_columns,
    group_numbers,
    naming_columns,
    parameter_columns,
    provenance_columns,
    reported_columns,
    with_case_values,
)
from fort_mesa._sweep.result_columns import (
    C_AT_END,
    C_MOVES,
    CASE_REPEAT,
    MIXED_OUTCOMES,
    RUN_COLUMNS,
    free_name,
)

_SAME_RUN_TOLERANCE = 1e-9  # a spreadsheet, or another release, may round a run's measures
_ALLOWED_GAP_TO_THEORY = 0.01
_FEWEST_PLAYERS = 2  # assumed where each run drew its own number

_RunsByCase = Any  # a sweep's table, grouped by the number of each row's case


def summarize(table: pd.DataFrame, confidence: float = 0.95) -> pd.DataFrame:
    """Return a row for each case of a sweep's table.

    It has the case's parameters, ``runs`` (those that finished), the mean ``c_eq`` with its
    ``stderr`` and Student's interval ``ci_low`` to ``ci_high``, ``theory``, ``mean_payoff``,
    and ``drifting``: whether most runs drift, or the runs agree on a drift. Any other column of
    numbers, such as ``fluctuation``, ``absorbed`` or a reporter's, gives its mean and a
    ``NAME_stderr``, and also ``NAME_runs`` if some runs have no value for it.
    ``mixed_outcomes`` says whether only some runs were absorbed, or some at each end.

    Equal rows of a table of cases each keep their row. In joined tables, a run that is there twice
    counts once, and a column that you added to name each sweep keeps their cases apart.

    If your model draws a parameter anew for each run, those runs still form one case. Its row
    shows the value that you passed for that parameter, if you passed one, and its ``theory`` is
    the mean of the runs' predictions.

    There is a warning if a result is far from its theory.

    Example:
        >>> from fort_mesa import summarize, sweep
        >>> table = sweep({"T": [2, 9]}, runs=5, rng=1, progress=False)
        >>> summarize(table)[["T", "runs", "c_eq", "theory"]].round(2)
             T  runs  c_eq  theory
        0  2.0     5  0.50    0.50
        1  9.0     5  0.38    0.38
    """
    with checks.prefix_errors("confidence"):
        confidence = checks.share(confidence)
    for name in RUN_COLUMNS:
        if name not in getattr(table, "columns", ()):
            raise ValueError(f"table: must come from sweep(), but has no column {name!r}")

    table = with_case_values(table).reset_index(drop=True)
    defining = defining_columns(table)
    names = naming_columns(table)
    table = _without_repeated_runs(table, defining)
    case_numbers = group_numbers(table, defining)
    cases = table.groupby(case_numbers)
    gaps = (table["c_eq"] - table["theory"]).groupby(case_numbers)

    summary = _standard_statistics(cases, confidence)
    some_run_lacks_theory = gaps.count().to_numpy() < summary["runs"]
    summary.loc[some_run_lacks_theory, "theory"] = np.nan
    parameters = parameter_columns(table)
    if CASE_REPEAT in table:
        parameters.append(CASE_REPEAT)
    covered = {*parameters, *RUN_COLUMNS, *provenance_columns(table), *summary}
    for name in table:
        if name not in covered:
            _add_extra_column(summary, cases, name, table)
    summary[free_name(MIXED_OUTCOMES, table)] = _has_mixed_outcomes(cases, table)

    settings = cases.head(1)[parameters].reset_index(drop=True)
    given = given_columns(table)
    summary = summary.reset_index(drop=True)
    summary = pd.concat([settings[given], summary, settings.drop(columns=given)], axis=1)
    _warn_if_far_from_theory(summary, gaps.sem().to_numpy(), names)
    return summary


def _without_repeated_runs(table: pd.DataFrame, defining: list[str]) -> pd.DataFrame:
    """Return the table with each run once, since a copy must not narrow its case's interval.

    Rows with one case and seed but different results are no copies. They stay, with a warning.
    """
    identifying = [*defining, "seed"]
    if table["seed"].isna().any():  # a spreadsheet has rounded them
        identifying += ["replica", "c_eq"]
    if not table.duplicated(identifying).any():
        return table

    run = group_numbers(table, identifying)
    measures = table[["c_eq", "mean_payoff", "drift", *reported_columns(table)]].astype(float)
    first = measures.groupby(run).transform("first")
    agrees = np.isclose(measures, first, rtol=_SAME_RUN_TOLERANCE) | measures.isna().to_numpy()
    differs = ~agrees.all(axis=1)
    if differs.any():
        _warn(
            f"{differs.sum()} runs have the parameters and the seed of another run, but different "
            "results, and are averaged with it. If the table joins sweeps of different code, give "
            'each a column that names it, as in table.assign(condition="before").'
        )
    variant = np.where(differs, group_numbers(measures, measures) + 1, 0)
    # Copies fill each other's gaps, as where one failed or had no reporter.
    table = table.assign(drifting=table["drifting"].groupby([run, variant]).transform("max"))
    return table.groupby([run, variant], sort=False).first().reset_index(drop=True)


def _standard_statistics(cases: _RunsByCase, confidence: float) -> pd.DataFrame:
    """Return the columns that every summary has, from `runs` to `drifting`, indexed by case."""
    summary = cases.agg(
        runs=("c_eq", "count"),
        c_eq=("c_eq", "mean"),
        stderr=("c_eq", "sem"),
        theory=("theory", "mean"),
        mean_payoff=("mean_payoff", "mean"),
    )
    has_one_theory = (cases["theory"].nunique() == 1).to_numpy()  # which a mean could round
    summary["theory"] = np.where(has_one_theory, cases["theory"].first(), summary["theory"])

    degrees_of_freedom = np.maximum(summary["runs"] - 1, 1)
    t_quantile = special.stdtrit(degrees_of_freedom, (1 + confidence) / 2)
    half_width = summary["stderr"] * t_quantile
    after_stderr = summary.columns.get_loc("stderr") + 1
    summary.insert(after_stderr, "ci_low", summary["c_eq"] - half_width)
    summary.insert(after_stderr + 1, "ci_high", summary["c_eq"] + half_width)

    drift = cases["drift"]
    runs_agree_on_drift = statistics.is_real_drift(drift.mean(), drift.sem(), degrees_of_freedom)
    most_runs_drift = cases["drifting"].mean() > 0.5
    summary["drifting"] = runs_agree_on_drift | most_runs_drift
    return summary


def _has_mixed_outcomes(cases: _RunsByCase, table: pd.DataFrame) -> Any:
    """Return whether each case's runs ended in different ways, as far as the table tells."""
    titles = [name for name in reported_columns(table) if str(name).rstrip("_") == C_AT_END]
    if not titles:  # an earlier release wrote it
        return False
    c_at_end = cases[max(titles, key=len)]  # a shorter title is the user's
    return are_mixed(c_at_end.min(), c_at_end.max())


def _add_extra_column(
    summary: pd.DataFrame, cases: _RunsByCase, name: str, table: pd.DataFrame
) -> None:
    """Add to the summary what it can say of a further column, such as a reporter's or a note.

    That is the column's value if it is constant within every case, and otherwise its mean. Numbers
    also get a standard error, and a count if some are missing. Text that varies is left out.
    """
    is_numeric = pd.api.types.is_numeric_dtype(table[name])
    if (cases[name].nunique(dropna=False) == 1).all():
        summary[name] = cases[name].first()
    elif is_numeric:
        summary[name] = cases[name].mean()
    if not is_numeric:
        return

    summary[_free_title(name, "_stderr", table)] = cases[name].sem()
    runs_with_value = cases[name].count()
    is_partly_missing = (runs_with_value > 0) & (runs_with_value < summary["runs"])
    if is_partly_missing.any():
        summary[_free_title(name, "_runs", table)] = runs_with_value
        missing = (summary["runs"] - runs_with_value)[is_partly_missing].sum()
        _warn(
            f"{name} is missing in {missing} runs, so its "
            f"mean is over the others alone, which may not be typical. See {name}_runs."
        )


def _free_title(name: str, suffix: str, table: pd.DataFrame) -> str:
    """Return the title NAME + suffix, with underscores and a warning if that is taken."""
    title = free_name(name + suffix, table)
    if title != name + suffix:
        warnings.warn(
            f"{name + suffix} is a column of your own, so that of {name} is called {title}.",
            stacklevel=4,
        )
    return title


def _warn_if_far_from_theory(summary: pd.DataFrame, gap_stderr: Array, names: list[str]) -> None:
    """Warn once if some cases' c_eq is far from the theory, and describe the first by `names`.

    `gap_stderr` has each case's standard error of c_eq minus the theory.
    """
    gap = summary["c_eq"] - summary["theory"]
    players = summary["n_agents"].fillna(_FEWEST_PLAYERS)
    runs = summary["runs"].clip(lower=1)
    far_cases = summary[
        statistics.is_off_the_theory(gap, gap_stderr, players, runs, allowed=_ALLOWED_GAP_TO_THEORY)
    ]
    if far_cases.empty:
        return
    (first,) = far_cases.head(1).to_dict("records")
    which = "".join(f"{name}={first[name]}, " for name in names)
    _warn(
        f"in {len(far_cases)} of {len(summary)} cases the result is far outside its error bar from "
        f"the theory, which may not apply there: {which}c_eq = {first['c_eq']:.4f} against "
        f"{first['theory']:.4f}. It is for many players whom nothing but their games changes."
    )


def _warn(message: str) -> None:
    """Warn the caller of `summarize`, from a function that `summarize` calls."""
    warnings.warn(message, stacklevel=4)


def count_misleading_cases(table: pd.DataFrame, burn_in: int | None) -> int:
    """Return the number of cases in which the share of C moves is not what c_eq suggests."""
    if C_MOVES not in table:
        return 0
    cases = with_case_values(table).groupby(parameter_columns(table), dropna=False)
    means = cases[[C_MOVES, "c_eq", "drift"]].mean()
    gap = means[C_MOVES] - means["c_eq"]
    lengths = cases["steps"].first().map(lambda steps: Window.read(steps, burn_in).length)
    players_in_all_runs = cases["n_agents"].sum()
    return int(statistics.is_real_gap(gap, means["drift"], lengths, players_in_all_runs).sum())
