"""Expands a sweep's grid into cases: each row of a table, with each combination of the axes.

An axis is a name with a list of values to try. `columns.py` says which names there are.
"""

import math
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sized
from itertools import islice, product
from typing import Any, NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import FIELDS, read_parameter
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix, payoffs_by_letter
from fort_mesa._definitions.window import Window, read_burn_in
from fort_mesa._reading.graphs.values import is_one_network
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._runs.recipe import Recipe, Study
from fort_mesa._runs.runner import check_size
from fort_mesa._sweep import columns, formulas
from fort_mesa._sweep.result_columns import PAYOFF_FORMULA
from fort_mesa._sweep.variables import find_formula_names, read_given
from fort_mesa.model import FortModel

_MAY_NAME_A_FILE = ("agent_class", "network", "population")

Notes = dict[str, list[Any]]  # the cells of a table's columns that are no parameters, by column


class Case(NamedTuple):
    """A case is one setting of a sweep, checked and ready to run.

    Attributes:
        recipe: How to build its model, and what to measure in it.
        window: The length of each of its runs, and which of their steps are averaged.
        given: The values that the grid gave it, by column name, without defaults. Formulas are
            replaced by their results, and their text is under PAYOFF_FORMULA.
    """

    recipe: Recipe
    window: Window
    given: dict[str, Any]

    @property
    def steps(self) -> int:
        """The length of each of its runs."""
        return self.window.steps


class Cases:
    """Iterates over the cases of a sweep, in the order of the results and as often as needed.

    Cases are made afresh on each pass, so that a large sweep never holds them all. Only those of
    a user's model class are kept, from the first complete pass on.

    Attributes:
        study: The model class and the reporters that all cases share.
        model_defaults: The parameters that a user's model class names, with their defaults.
        names: The names of all that was given: the table's columns, then the axes, and then
            PAYOFF_FORMULA if there are formulas.
        formula_names: The payoffs that are given as formulas, and the names that those use.
        notes: The table's other columns, which are only copied to the results.
        count: The number of cases.
        is_from_table: Whether a table of cases was given.
        burn_in: The steps that all cases leave out of their averages, or None for the first half.
    """

    def __init__(
        self,
        rows: pd.DataFrame | None,
        axes: Iterable[tuple[object, object]],
        fixed: Mapping[str, object],
        steps: int,
        study: Study | None = None,
        burn_in: object = None,
    ) -> None:
        """Check the names and the axes' values. Rows and whole cases are checked on iteration.

        Args:
            rows: A table with a case in each row, or None.
            axes: Pairs of a name and its values. A single value needs no list.
            fixed: Values that all cases share.
            steps: The length of a run, for cases that are not given their own.
            study: By default a plain `FortModel` without reporters.
            burn_in: The burn-in as the user gave it, if any.
        """
        given_axes = [(name, _axis_values(name, values)) for name, values in axes]
        given_axes += [(name, [value]) for name, value in fixed.items()]
        self.study = study or Study()
        self.model_defaults = {
            name: default
            for name, default in self.study.defaults.items()
            if name not in ("steps", "label")
        }
        self.formula_names = find_formula_names(rows, given_axes, self.model_defaults)
        further_names = [*self.model_defaults, *self.formula_names.variables]
        self.notes: Notes = {}
        header = []
        if rows is not None:
            rows, self.notes = _split_off_notes(rows, further_names)
            header = list(rows.columns)
        self.names = columns.read_names(header + [name for name, _ in given_axes], further_names)
        self.is_from_table = rows is not None
        self._rows = rows
        self._row_names = self.names[: len(header)]
        self._default_steps = columns.read_value("steps", steps)
        self.burn_in = read_burn_in(burn_in)
        self._file_values: dict[tuple[str, str | int], tuple[object, Any]] = {}
        self._kept_cases: list[Case] | None = None

        axis_names = self.names[len(header) :]
        unread_axes = {
            name: values for name, (_, values) in zip(axis_names, given_axes, strict=True)
        }
        self.count = _count_cases(rows, unread_axes)
        for name, values in unread_axes.items():
            columns.check_axis(name, values)
        self._axes = {
            name: [self._read_value(name, value) for value in values]
            for name, values in unread_axes.items()
        }
        if self.formula_names.targets:
            self.names.append(PAYOFF_FORMULA)

    def __iter__(self) -> Iterator[Case]:
        """Yield every case. A faulty one raises an error that names its row and axis values."""
        if self._kept_cases is not None:
            yield from self._kept_cases
        elif self.study.model_class is FortModel:
            yield from self._make_cases()
        else:
            # A user's model has to be built to be checked, which is not worth doing twice.
            made = []
            for case in self._make_cases():
                made.append(case)
                yield case
            self._kept_cases = made

    def _make_cases(self) -> Iterator[Case]:
        """Yield a new case for each row and each combination of the axes, the last axis fastest."""
        for row_title, row in self._read_rows():
            for combination in product(*self._axes.values()):
                axis_values = dict(zip(self._axes, combination, strict=True))
                try:
                    case = self._make_case(row | axis_values)
                except (TypeError, ValueError):
                    with checks.prefix_errors(self._case_title(row_title, axis_values)):
                        raise
                yield case

    def _case_title(self, row_title: str, axis_values: dict[str, Any]) -> str:
        """Return the words that point to a case in an error, such as "row 2, beta=1"."""
        parts = [row_title] if row_title else []
        for name, value in axis_values.items():
            if len(self._axes[name]) > 1:
                parts.append(f"{name}={value}")
        return ", ".join(parts) or "the case"

    def _read_rows(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield each row's title for errors, and the checked values of its non-empty cells.

        Without a table there is a single empty row.
        """
        if self._rows is None:
            yield "", {}
            return
        for index, *cells in self._rows.itertuples(name=None):
            title = f"{self._rows.index.name or 'row'} {index}"
            with checks.prefix_errors(title):
                row = {
                    name: self._read_value(name, cell)
                    for name, cell in zip(self._row_names, cells, strict=True)
                    if not (pd.api.types.is_scalar(cell) and pd.isna(cell))
                }
            yield title, row

    def _read_value(self, name: str, value: object) -> Any:
        """Return a given value in its checked form. One for a user's model class is left as it is.

        A value that may name a file is read once only: the file may be edited during the sweep.
        """
        if name in self.model_defaults:
            is_target = name in self.formula_names.targets
            return (is_target and formulas.read_formula(name, value)) or value
        if name not in _MAY_NAME_A_FILE:
            return read_given(name, value, self.formula_names)
        key = (name, value if isinstance(value, str) else id(value))
        if key not in self._file_values:
            # The unread value is kept too, so that no other object can take its id.
            self._file_values[key] = (value, columns.read_value(name, value))
        _, checked = self._file_values[key]
        return checked

    def _make_case(self, given: dict[str, Any]) -> Case:
        """Return the case for these values.

        Single payoffs (R, S, T, P) are folded into `payoff`, and each `agent.NAME` into
        `agent_parameters`, since the model takes them only so.
        """
        if self.formula_names.targets:
            text = formulas.describe(given, self.formula_names.targets)
            given = formulas.with_numbers(given, self.model_defaults) | {PAYOFF_FORMULA: text}

        arguments = {
            name: value
            for name, value in given.items()
            if name in FIELDS or name in self.model_defaults
        }

        letters = (given.keys() & LETTERS) - self.model_defaults.keys()
        if letters:
            default_game = self.model_defaults.get("payoff") or FIELDS["payoff"].default
            game = as_matrix(arguments.get("payoff", default_game))
            single_payoffs = {letter: given[letter] for letter in letters}
            arguments["payoff"] = PayoffMatrix(payoffs_by_letter(game) | single_payoffs)

        rule_parameters = {
            name.removeprefix(columns.AGENT_PREFIX): value
            for name, value in given.items()
            if name.startswith(columns.AGENT_PREFIX)
        }
        if rule_parameters:
            shared = read_parameter("agent_parameters", arguments.get("agent_parameters"))
            arguments["agent_parameters"] = dict(shared or ()) | rule_parameters

        recipe = self.study.recipe(arguments)
        check_size(recipe)
        window = Window.read(given.get("steps", self._default_steps), self.burn_in)
        return Case(recipe, window, given)


def _count_cases(rows: pd.DataFrame | None, axes: Mapping[str, Sized]) -> int:
    """Return the number of cases, or raise if there are none or too many."""
    for name, values in axes.items():
        if len(values) == 0:
            raise ValueError(f"{name}: has no values")
    row_count = 1 if rows is None else len(rows)
    if row_count == 0:
        raise ValueError("the table has no cases")
    count = row_count * math.prod(map(len, axes.values()))
    limits.RUNS.check(count)
    return count


def _split_off_notes(
    rows: pd.DataFrame, model_parameters: Collection[str]
) -> tuple[pd.DataFrame, Notes]:
    """Return the table without the columns that are no parameters, and those columns' cells.

    It warns of such columns. Those that are entirely empty are dropped in silence.
    """
    note_names = columns.find_notes(list(rows.columns), model_parameters)
    if len(note_names) == len(rows.columns):  # then they must have been meant as parameters
        return rows, {}
    notes = {}
    for name in note_names:
        if note_names.count(name) > 1:
            raise ValueError(f"the column {checks.short_repr(name)} is given twice")
        is_filled = rows[name].notna()
        if is_filled.any():
            notes[name] = rows[name].astype(object).where(is_filled, None).tolist()
    if notes:
        message = (
            f"the columns {checks.short_repr(list(notes))} are not parameters, and have no "
            "effect on the runs. They are copied to the results. "
            "A rule's parameter is written agent.NAME."
        )
        for name in filter(columns.is_small_letter, notes):
            message += f" The payoff {columns.find_name(name)} is written with a capital."
        if "burn_in" in notes:
            message += " A burn_in is set once, for the whole sweep."
        warnings.warn(message, stacklevel=4)
    return rows.drop(columns=note_names), notes


def _axis_values(name: object, given: Any) -> Any:
    """Return the values of an axis that was given as one value or as several.

    It decides as `mesa.batch_run` does, except that a mixture or a graph is one value too.
    """
    is_one_value = (
        (columns.find_name(name) == "network" and is_one_network(given))
        or isinstance(given, str | Mapping | type)
        or hasattr(given, "is_directed")  # a graph
        or not isinstance(given, Iterable)
        or getattr(given, "ndim", 1) == 0
    )
    if is_one_value:
        return [given]
    if isinstance(given, set | frozenset):
        return sorted(given, key=str)  # a set's order can differ from one process to the next
    if isinstance(given, Sized):
        return given
    return list(islice(given, limits.RUNS.most + 1))  # an iterator may be endless
