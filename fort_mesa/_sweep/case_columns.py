"""Finds the columns that tell the cases of a sweep's table apart.

It needs nothing but the table, which may have been read from a file or joined from several.
"""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._sweep import columns
from fort_mesa._sweep.result_columns import (
    BURN_IN,
    C_MOVES,
    CASE_REPEAT,
    DRAWN,
    MODEL_CLASS,
    MODEL_PARAMETERS,
    PAYOFF_FORMULA,
    PAYOFF_VARIABLES,
    PROVENANCE,
    RUN_COLUMNS,
    is_later_measure,
    parse_drawn,
)

_SIGNIFICANT_DIGITS = 14  # beyond these, two values of a parameter differ only by rounding
_DECIMAL = re.compile(r"\d+\.\d+")


def with_case_values(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with parameters that are equal in all the runs of a case.

    Values that differ only by rounding, as 0.3 and 0.1 + 0.2 do, become the shortest of them.
    Payoffs stay as they are, since their last digit can decide a tie.
    """
    table = _with_given_values(table)
    for name in parameter_columns(table):
        has_numbers = pd.api.types.is_float_dtype(table[name]) or name == "agent_parameters"
        if name in LETTERS or not has_numbers:
            continue
        values = table[name].dropna().unique().tolist()
        longest_first = sorted(values, key=lambda value: -len(str(value)))
        shortest = {_rounded_text(value): value for value in longest_first}
        if len(shortest) < len(values):
            replacements = {value: shortest[_rounded_text(value)] for value in values}
            table = table.assign(**{name: table[name].map(replacements)})
    if CASE_REPEAT in table:  # a table that was joined to it may have had no such column
        table = table.assign(**{CASE_REPEAT: table[CASE_REPEAT].fillna(0).astype("int64")})
    return table


def _rounded_text(value: object) -> str:
    """Return a number, or text with numbers in it, as text without their last digits."""
    return _DECIMAL.sub(lambda match: f"{float(match[0]):.{_SIGNIFICANT_DIGITS}g}", str(value))


def with_repeats_numbered(table: pd.DataFrame) -> pd.DataFrame:
    """Return one sweep's table with the column CASE_REPEAT, if some of its cases are equal.

    Without it they would look like the overlap of two joined sweeps, which a summary merges.
    """
    first_runs = with_case_values(table[table["replica"] == 0])
    case = group_numbers(first_runs, parameter_columns(table))
    repeats = pd.Series(case).groupby(case).cumcount().to_numpy()
    if not repeats.any():
        return table
    return table.assign(**{CASE_REPEAT: repeats.repeat(len(table) // len(first_runs))})


def group_numbers(table: pd.DataFrame, names: Iterable[str]) -> Array:
    """Return a number for each row, shared by rows equal in these columns, counting from 0."""
    groups = table.groupby(list(names), dropna=False, sort=False, observed=True)
    return np.asarray(pd.factorize(groups.ngroup())[0])


def defining_columns(table: pd.DataFrame) -> list[str]:
    """Return the parameters, and the further columns that tell cases with equal parameters apart.

    Joined sweeps of one setting show in replica numbers that recur. A user's column tells them
    apart if it divides a setting's rows only between sweeps, while a measure of single runs divides
    each sweep too. `table` must come from `with_case_values`.
    """
    names = parameter_columns(table)
    if CASE_REPEAT in table:
        names.append(CASE_REPEAT)
    not_users = {*names, *RUN_COLUMNS, *provenance_columns(table), *reported_columns(table)}
    candidates = [name for name in table if name not in not_users]
    if not candidates:
        return names

    def count_cases_and_sweeps(keys: list[str]) -> tuple[int, int]:
        runs = pd.DataFrame({"case": group_numbers(table, keys), "run": table["replica"].array})
        sweeps_by_case = runs.value_counts().groupby("case").max()
        return len(sweeps_by_case), sweeps_by_case.sum()

    cases, sweeps = count_cases_and_sweeps(names)
    if cases == sweeps:
        return names
    counts = {name: count_cases_and_sweeps([*names, name]) for name in candidates}
    return names + [
        name for name in candidates if counts[name][0] > cases and counts[name][1] == sweeps
    ]


def provenance_columns(table: pd.DataFrame) -> list[str]:
    """Return the PROVENANCE columns if it has them all. A lone "experiment" is the user's own."""
    return list(PROVENANCE) if set(PROVENANCE) <= set(table) else []


def reported_columns(table: pd.DataFrame) -> list[str]:
    """Return the measures of single runs that not every table has, such as the reporters'."""
    parameters = parameter_columns(table)
    measures = {C_MOVES, *_before_the_parameters(table, parameters)}
    measures.update(name for name in table if is_later_measure(name) and name not in parameters)
    return [name for name in table if name in measures and pd.api.types.is_float_dtype(table[name])]


def _before_the_parameters(table: pd.DataFrame, parameters: list[str]) -> list[str]:
    """Return the columns between `error` and the next parameter, where the reporters' stand."""
    names = list(table)
    after_error = names[names.index("error") + 1 :]
    end = next((place for place, name in enumerate(after_error) if name in parameters), 0)
    return after_error[:end]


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


def parameter_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns that together define a case, with a user's model's and formulas' own."""
    further = {MODEL_CLASS, MODEL_PARAMETERS, DRAWN, PAYOFF_FORMULA, PAYOFF_VARIABLES}
    further |= _names_listed_in(table, MODEL_PARAMETERS)
    further |= _names_listed_in(table, PAYOFF_VARIABLES)
    names = [name for name in table if name in further or columns.find_name(name) == name]
    if BURN_IN in table and BURN_IN not in (*names, *_before_the_parameters(table, names)):
        names.append(BURN_IN)
    return names


def _names_listed_in(table: pd.DataFrame, column: str) -> set[str]:
    """Return the names in a column whose cells join them by commas, if the table has it."""
    if column not in table:
        return set()
    return {name for cell in table[column].dropna().unique() for name in cell.split(",")}


def given_columns(table: pd.DataFrame) -> list[str]:
    """Return the parameters that the sweep was given, which stand in front of the results."""
    names = list(table)
    in_front = names[: names.index(RUN_COLUMNS[0])]
    return [name for name in parameter_columns(table) if name in in_front]


def varied_columns(table: pd.DataFrame) -> list[str]:
    """Return the parameters that the sweep varied, and the user's columns that name sweeps.

    First come the given ones that have several values. Others follow only if they tell further
    cases apart, as where tables have been joined.
    """
    given = given_columns(table)
    table = with_case_values(table)
    names = [name for name in defining_columns(table) if name != CASE_REPEAT]
    varied = [name for name in names if table[name].nunique(dropna=False) > 1]
    given_and_varied = [name for name in varied if name in given]
    if PAYOFF_FORMULA in table:
        given_and_varied = _without_computed_payoffs(table, given_and_varied)
    return _extend_to_tell_apart(table, given_and_varied, varied)


def _without_computed_payoffs(table: pd.DataFrame, names: list[str]) -> list[str]:
    """Return the names without the games and single payoffs that follow from the other columns."""
    variables = _names_listed_in(table, PAYOFF_VARIABLES)
    for payoff in (*columns.GAME_COLUMNS, *LETTERS):
        if payoff in names and payoff not in variables:
            others = [name for name in names if name != payoff]
            if _count_distinct_rows(table, others) == _count_distinct_rows(table, names):
                names = others
    return names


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
    for name in candidates:
        if name in chosen:
            continue
        if _count_distinct_rows(table, [*chosen, name]) > _count_distinct_rows(table, chosen):
            chosen = [*chosen, name]
    return chosen


def _count_distinct_rows(table: pd.DataFrame, names: list[str]) -> int:
    return len(table.drop_duplicates(names)) if names else 1
