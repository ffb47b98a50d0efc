"""Sums up a sweep's table case by case, and finds the columns that tell its cases apart.

It needs nothing but the table, which may have been read from a file or joined from several.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._runs import statistics
from fort_mesa._sweep import columns
from fort_mesa._sweep.result_columns import (
    C_MOVES,
    DRAWN,
    MODEL_CLASS,
    MODEL_PARAMETERS,
    PROVENANCE,
    RUN_COLUMNS,
    parse_drawn,
)

_ALLOWED_GAP_TO_THEORY = 0.01
_FEWEST_PLAYERS = 2  # assumed where each run drew its own number

_RunsByCase = Any  # a sweep's table, grouped by its parameter columns


def summarize(table: pd.DataFrame, confidence: float = 0.95) -> pd.DataFrame:
    """Return a row for each case of a sweep's table.

    It has the case's parameters, ``runs`` (those that finished), the mean ``c_eq`` with its
    ``stderr`` and Student's interval ``ci_low`` to ``ci_high``, ``theory``, ``mean_payoff``,
    and ``drifting``: whether most runs drift, or the runs agree on a drift. Any other column of
    numbers, such as a reporter's, gives its mean and a ``NAME_stderr``, and also ``NAME_runs``
    if some runs have no value for it.

    A parameter that each run drew for itself has the value that its case was given, if any,
    and ``theory`` is then the mean of the runs' own. It warns of results that are far from
    their theory.
    """
    with checks.prefix_errors("confidence"):
        confidence = checks.share(confidence)
    for name in RUN_COLUMNS:
        if name not in getattr(table, "columns", ()):
            raise ValueError(f"table: must come from sweep(), but has no column {name!r}")

    parameters = _parameter_columns(table)
    table = _without_repeated_runs(_with_given_values(table), parameters)
    gap_to_theory = table["c_eq"] - table["theory"]
    gaps = gap_to_theory.groupby([table[name] for name in parameters], dropna=False, sort=False)
    cases = table.groupby(parameters, dropna=False, sort=False)

    summary = _standard_statistics(cases, confidence)
    some_run_lacks_theory = gaps.count().to_numpy() < summary["runs"]
    summary.loc[some_run_lacks_theory, "theory"] = np.nan
    covered = {*parameters, *RUN_COLUMNS, *PROVENANCE, *summary}
    for name in table:
        if name not in covered:
            _add_extra_column(summary, cases, name, table)

    given = _given_columns(table)
    not_given = [name for name in parameters if name not in given]
    summary = summary.reset_index()[[*given, *summary.columns, *not_given]]
    _warn_if_far_from_theory(summary, gaps.sem().to_numpy(), naming_columns(table))
    return summary


def _without_repeated_runs(table: pd.DataFrame, parameters: list[str]) -> pd.DataFrame:
    """Return the table with each run once.

    A case that is listed twice repeats the same runs, which must not narrow its interval.
    """
    identifying = [*parameters, "seed"]
    if table["seed"].isna().any():  # a spreadsheet has rounded them
        identifying += ["replica", "c_eq"]
    return table.drop_duplicates(identifying)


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


def _add_extra_column(
    summary: pd.DataFrame, cases: _RunsByCase, name: str, table: pd.DataFrame
) -> None:
    """Add to the summary what it can say of a further column, such as a reporter's or a note.

    That is the column's value if it is constant within every case, and otherwise its mean. Numbers
    also get a standard error, and a count if some are missing. Text that varies is left out.
    """

    def add_statistic(suffix: str, values: pd.Series) -> None:
        """Add the column NAME + suffix, with underscores if the table has that name already."""
        title = name + suffix
        while title in table:
            title += "_"
        if title != name + suffix:
            _warn(f"{name + suffix} is a column of your own, so that of {name} is called {title}.")
        summary[title] = values

    is_numeric = pd.api.types.is_numeric_dtype(table[name])
    if (cases[name].nunique(dropna=False) == 1).all():
        summary[name] = cases[name].first()
    elif is_numeric:
        summary[name] = cases[name].mean()
    if not is_numeric:
        return

    add_statistic("_stderr", cases[name].sem())
    runs_with_value = cases[name].count()
    is_partly_missing = (runs_with_value > 0) & (runs_with_value < summary["runs"])
    if is_partly_missing.any():
        add_statistic("_runs", runs_with_value)
        missing = (summary["runs"] - runs_with_value)[is_partly_missing].sum()
        _warn(
            f"{name} is missing in {missing} runs, so its "
            f"mean is over the others alone, which may not be typical. See {name}_runs."
        )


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


def _with_given_values(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with each drawn parameter set to what its case was given, or to NaN.

    A user's model may draw a parameter anew in each run. Without this, each such run would look
    like a case of its own.
    """
    if DRAWN not in table:
        return table
    for cell in table[DRAWN].dropna().unique():
        for name, text in parse_drawn(cell).items():
            if pd.api.types.is_numeric_dtype(table[name]):
                given = pd.to_numeric(text, errors="coerce")
            else:
                given = text or np.nan
            table = table.assign(**{name: table[name].mask(table[DRAWN] == cell, given)})
    return table


def count_misleading_cases(table: pd.DataFrame) -> int:
    """Return the number of cases in which the share of C moves is not what c_eq suggests."""
    if C_MOVES not in table:
        return 0
    cases = _with_given_values(table).groupby(_parameter_columns(table), dropna=False)
    means = cases[[C_MOVES, "c_eq", "drift"]].mean()
    gap = means[C_MOVES] - means["c_eq"]
    steps = cases["steps"].first()
    players_in_all_runs = cases["n_agents"].sum()
    return int(statistics.is_real_gap(gap, means["drift"], steps, players_in_all_runs).sum())


def _parameter_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns that together define a case, with those of a user's model class."""
    model_columns = {MODEL_CLASS, MODEL_PARAMETERS, DRAWN}
    if MODEL_PARAMETERS in table:
        for cell in table[MODEL_PARAMETERS].dropna().unique():
            model_columns.update(cell.split(","))
    return [name for name in table if name in model_columns or columns.find_name(name) == name]


def _given_columns(table: pd.DataFrame) -> list[str]:
    """Return the parameters that the sweep was given, which stand in front of the results."""
    names = list(table)
    in_front = names[: names.index(RUN_COLUMNS[0])]
    return [name for name in _parameter_columns(table) if name in in_front]


def varied_columns(table: pd.DataFrame) -> list[str]:
    """Return the parameters that the sweep varied.

    First come the given ones that have several values. Others follow only if they tell further
    cases apart, as where tables have been joined.
    """
    given = _given_columns(table)
    table = _with_given_values(table)
    varied = [name for name in _parameter_columns(table) if table[name].nunique(dropna=False) > 1]
    given_and_varied = [name for name in varied if name in given]
    return _extend_to_tell_apart(table, given_and_varied, varied)


def naming_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns by which to name a case to the user.

    They are the label, if it varies, and whatever it leaves open. Otherwise they are all varied.
    """
    varied = varied_columns(table)
    if "label" in varied:
        return _extend_to_tell_apart(table, ["label"], varied)
    return varied


def _extend_to_tell_apart(
    table: pd.DataFrame, chosen: list[str], candidates: list[str]
) -> list[str]:
    """Return the chosen columns, followed by each candidate that tells more rows apart."""

    def distinct_rows(names: list[str]) -> int:
        return len(table.drop_duplicates(names)) if names else 1

    for name in candidates:
        if name not in chosen and distinct_rows([*chosen, name]) > distinct_rows(chosen):
            chosen = [*chosen, name]
    return chosen
