"""Finds the variables of a sweep's formulas, which add to the names that its grid may use."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._sweep import columns
from fort_mesa._sweep.formulas import AnyFormula, read_formula, read_variable
from fort_mesa._sweep.result_columns import RESERVED


class FormulaNames(NamedTuple):
    """These are the names that a sweep's formulas involve, each in the order of first use.

    Attributes:
        targets: The games and single payoffs that have a formula among their values.
        used: All names within the formulas, with payoffs such as T and a user's model's parameters.
        variables: The others among those, which mean nothing except to the formulas.
    """

    targets: list[str]
    used: list[str]
    variables: list[str]


def find_formula_names(
    rows: pd.DataFrame | None,
    axes: Iterable[tuple[object, Collection[Any]]],
    model_parameters: Collection[str] = (),
) -> FormulaNames:
    """Return the names in the formulas of a table and of axes, whose own names are still unread.

    It raises for a faulty formula, and for a variable whose name means something else.
    """
    axes = list(axes)
    given_names = {name for name, _ in axes} | set(() if rows is None else rows.columns)
    names_for_the_sweep = given_names.difference(model_parameters)
    targets: dict[str, None] = {}
    used: dict[str, None] = {}
    for target, formula in _formulas_in(rows, axes, model_parameters):
        # A model that takes both the text and all that is given for it may well read it itself.
        if target not in model_parameters or names_for_the_sweep.intersection(formula.variables):
            targets[target] = None
            used |= dict.fromkeys(formula.variables)
    variables = [name for name in used if name not in (*LETTERS, *model_parameters)]
    for name in variables:
        _check_variable(name)
    return FormulaNames(list(targets), list(used), variables)


def read_given(name: str, value: object, formula_names: FormulaNames) -> Any:
    """Return a value as `columns.read_value` does, or as a formula, or as a variable's number."""
    if name in formula_names.variables:
        return read_variable(name, value)
    formula = read_formula(name, value) if name in formula_names.targets else None
    return formula or columns.read_value(name, value)


def _formulas_in(
    rows: pd.DataFrame | None,
    axes: list[tuple[object, Collection[Any]]],
    model_parameters: Collection[str],
) -> Iterator[tuple[str, AnyFormula]]:
    """Yield each formula with the name that it was given for. An error names a table's row."""
    for given_name, values in axes:
        target = _as_target(given_name, model_parameters)
        if target and len(values) <= limits.RUNS.most:  # a longer axis is refused later
            for value in values:
                formula = read_formula(target, value)
                if formula:
                    yield target, formula
    if rows is None:
        return
    for given_name, cells in rows.items():
        target = _as_target(given_name, model_parameters)
        if target:
            for index, cell in cells.dropna().items():
                with checks.prefix_errors(f"{rows.index.name or 'row'} {index}"):
                    formula = read_formula(target, cell)
                if formula:
                    yield target, formula


def _as_target(given_name: object, model_parameters: Collection[str]) -> str | None:
    """Return the game or single payoff that a name spells, or None if it cannot have formulas."""
    name = columns.find_name(given_name)
    if name in columns.GAME_COLUMNS:
        return name
    is_users_own = columns.is_small_letter(given_name) or given_name in model_parameters
    return name if name in LETTERS and not is_users_own else None


def _check_variable(name: str) -> None:
    """Raise if a variable's values would also set a parameter, or take a column of the results."""
    parameter = None if columns.is_small_letter(name) else columns.find_name(name)
    if parameter:
        meaning = f"its values would also set the parameter {parameter}"
    elif name in RESERVED:
        meaning = "that is a column of the results"
    else:
        return
    raise ValueError(f"{name} cannot be a variable of a formula, since {meaning}. Rename it.")
