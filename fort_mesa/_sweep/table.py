"""Builds a sweep's table, which has a row for each run."""

import sys
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.network import WELL_MIXED_NAME
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._sweep import columns
from fort_mesa._sweep.cases import Case, Cases
from fort_mesa._sweep.result_columns import (
    BURN_IN,
    C_MOVES,
    DRAWN,
    LATER_MEASURES,
    MEASURES,
    MODEL_CLASS,
    MODEL_PARAMETERS,
    PAYOFF_VARIABLES,
    RESERVED,
    RUN_COLUMNS,
    RunFacts,
    format_drawn,
    free_name,
)
from fort_mesa._sweep.typed_columns import Column, standard_column, users_column
from fort_mesa.model import FortModel
from fort_mesa.theory._prediction import predicted_c_eq


class TableBuilder:
    """Collects what the table says of each case, and later joins it with the runs' results.

    Before the runs, call `add_case` for every case in order, and then `finish_cases`. After the
    runs, call `build`.

    Attributes:
        measure_names: The names of the numbers in `RunResult.measures`, in their order.
    """

    def __init__(self, cases: Cases, runs_per_case: int) -> None:
        self._cases = cases
        self._runs_per_case = runs_per_case
        self._total_runs = cases.count * runs_per_case
        users_names = {*cases.study.reporters, *cases.model_defaults, *cases.names, *cases.notes}
        # These come last, so that the shorter rows of an older journal keep their meaning.
        later_names = [free_name(name, users_names) for name in LATER_MEASURES]
        self.measure_names = (*MEASURES, C_MOVES, *cases.study.reporters, *later_names)
        # The parameters of a user's model class that get a column as that class's own.
        self._model_parameters = [
            name
            for name in cases.model_defaults
            if name in cases.names or name not in (*FIELDS, *RESERVED)
        ]
        self._case_cells: dict[str, list[Any]] = defaultdict(list)  # until `finish_cases`
        self._case_columns: dict[str, Column] = {}  # from then on, with an entry for each case
        self._check_users_names()

    def add_case(self, case: Case) -> None:
        """Note the next case's parameters and its theory."""
        for name, value in self._cells_of(case).items():
            # Interned, since a large sweep repeats a few texts very often.
            self._case_cells[name].append(sys.intern(value) if isinstance(value, str) else value)

    def finish_cases(self) -> None:
        """Turn the cells of all cases, and the notes beside them, into typed columns."""
        for name in list(self._case_cells):
            cells = self._case_cells.pop(name)
            if name in (*self._model_parameters, *self._cases.formula_names.variables, BURN_IN):
                self._case_columns[name] = users_column(cells)
            else:
                self._case_columns[name] = standard_column(name, cells)
        for name, notes in self._cases.notes.items():
            cases_per_row = self._cases.count // len(notes)
            self._case_columns[name] = users_column(notes).repeat(cases_per_row)

    def build(
        self,
        seeds: Array,
        measures: Array,
        errors: Mapping[int, str],
        facts: Mapping[int, RunFacts],
    ) -> pd.DataFrame:
        """Return the table: what was given, then the runs' results, then the other parameters.

        Every argument is indexed by the run's row.
        """
        run_columns = self._run_columns(seeds, measures, errors)
        table = {
            name: column.repeat(self._runs_per_case) for name, column in self._case_columns.items()
        }
        table |= run_columns
        if facts:
            table |= self._columns_from_facts(table, facts)
        order = dict.fromkeys(
            [*self._cases.names, *self._cases.notes, *RUN_COLUMNS, *run_columns, *table]
        )
        return pd.DataFrame({name: table[name] for name in order}, copy=False)

    def _run_columns(
        self, seeds: Array, measures: Array, errors: Mapping[int, str]
    ) -> dict[str, Column]:
        """Return the columns with each run's replica number, seed, measures and error."""
        run_columns: dict[str, Column] = {
            "replica": np.arange(self._total_runs) % self._runs_per_case,
            "seed": seeds,
        }
        run_columns.update(zip(self.measure_names, measures.T, strict=True))
        if np.isnan(run_columns[C_MOVES]).all():
            del run_columns[C_MOVES]
        run_columns["drifting"] = run_columns["drifting"] == 1
        error_cells = [errors.get(row) for row in range(self._total_runs)]
        run_columns["error"] = standard_column("error", error_cells)
        return run_columns

    def _columns_from_facts(
        self, table: dict[str, Column], facts: Mapping[int, RunFacts]
    ) -> dict[str, Column]:
        """Return the columns in which single runs have values of their own, to replace `table`'s.

        Those are `theory`, each parameter that some run drew, and DRAWN, which lists the latter.
        """
        cells: dict[str, list[Any]] = {DRAWN: [None] * self._total_runs}
        for case_number, case in enumerate(self._cases):
            first_row = case_number * self._runs_per_case
            rows = range(first_row, first_row + self._runs_per_case)
            drawn = sorted({name for row in rows for name in facts.get(row, ())} - {"theory"})
            case_values = case.recipe.parameters.plain() | {"theory": None}
            for name in ["theory", *drawn]:
                if name not in cells:
                    cells[name] = [None if pd.isna(cell) else cell for cell in table[name]]
                for row in rows:
                    cells[name][row] = facts.get(row, {}).get(name, case_values[name])
            cells[DRAWN][rows.start : rows.stop] = [format_drawn(drawn, case.given)] * len(rows)
        if "network" in cells:
            cells["network"] = [cell or WELL_MIXED_NAME for cell in cells["network"]]
        if not any(cells[DRAWN]):
            del cells[DRAWN]
        return {name: standard_column(name, values) for name, values in cells.items()}

    def _cells_of(self, case: Case) -> dict[str, Any]:
        """Return the cells that all runs of a case share, by column."""
        parameters = case.recipe.parameters
        cells = {
            name: getattr(parameters.payoff, name) if name in LETTERS else case.given.get(name)
            for name in self._cases.names
            if name not in FIELDS
        }
        cells |= parameters.plain()
        cells["steps"] = case.steps
        if self._cases.burn_in is not None:
            cells[BURN_IN] = self._cases.burn_in

        model_class = self._cases.study.model_class
        if model_class is not FortModel:
            cells[MODEL_CLASS] = model_class.__name__
            cells[MODEL_PARAMETERS] = ",".join(self._model_parameters) or None
            for name in self._model_parameters:
                if name in case.given or name not in FIELDS:
                    cells[name] = case.given.get(name, self._cases.model_defaults[name])
        if self._cases.formula_names.used:
            cells[PAYOFF_VARIABLES] = ",".join(self._cases.formula_names.used)
        if cells["network"] is None:  # which the model's own code may have replaced
            cells["network"] = str(parameters.network or WELL_MIXED_NAME)

        if case.recipe.is_plain:
            cells["theory"] = predicted_c_eq(parameters, case.window)
        else:
            cells["theory"] = None  # until each run has shown that it applies
        return cells

    def _check_users_names(self) -> None:
        """Raise if a model's parameter, a note or a reporter would take another column's name."""
        reporters = self._cases.study.reporters
        if self._cases.burn_in is not None and BURN_IN in (*self._cases.notes, *reporters):
            raise ValueError(
                f"{BURN_IN}: is a column of the results. Rename your column or reporter."
            )
        for name in self._model_parameters:
            if name in RESERVED:
                raise ValueError(f"{name}: is a column of the results. Rename the parameter.")
        for name in self._cases.notes:
            if name in RESERVED or name in reporters:
                raise ValueError(f"{name}: is a column of the results. Rename or delete it.")
        for name in reporters:
            if not isinstance(name, str):
                raise ValueError(
                    f"model_reporters: {checks.short_repr(name)} cannot name a column of the "
                    "results. Use text."
                )
            is_taken = name in (*RESERVED, *self._model_parameters, *self._cases.names)
            clash = name if is_taken else columns.find_name(name)
            if clash:
                raise ValueError(
                    f"model_reporters: {checks.short_repr(name)} cannot name a column of the "
                    f"results, since it clashes with {clash}. Use a name such as 'reported_{name}'."
                )
