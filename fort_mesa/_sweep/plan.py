"""Checks a whole sweep before any run starts, and lays out its table."""

import hashlib
import json
import sys
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import counted
from fort_mesa._definitions import class_lookup, limits
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.seeds import derive_seed
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._runs.memory import bytes_per_run
from fort_mesa._runs.recipe import Recipe
from fort_mesa._runs.runner import Runner, tasks_per_run
from fort_mesa._sweep import columns, identity
from fort_mesa._sweep.cases import Case, Cases
from fort_mesa._sweep.typed_columns import as_column
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa._user_code.source_hash import source_hash
from fort_mesa.model import FortModel
from fort_mesa.theory._prediction import predicted_c_eq

MEASURES = ("c_eq", "mean_payoff", "drift", "drifting")
OUTCOME = ("replica", "seed", *MEASURES, "theory", "error")
C_MOVES = "c_moves"
PROVENANCE = ("root_seed", "experiment", "fort_mesa_version", "format_version")
MODEL_CLASS, MODEL_PARAMETERS = "model_class", "model_parameters"
DRAWN = "drawn_parameters"
_IN_SUMMARIES = ("runs", "stderr", "ci_low", "ci_high")
_RESERVED = (*OUTCOME, C_MOVES, *PROVENANCE, MODEL_CLASS, MODEL_PARAMETERS, DRAWN, *_IN_SUMMARIES)


Facts = dict[str, Any]


class Plan:
    """`experiment` identifies everything but the root seed. After a dash it has users' source."""

    def __init__(self, cases: Cases, runs: int) -> None:
        self.cases, self.runs = cases, checks.count("runs", runs)
        self.size = limits.RUNS.check(cases.count * self.runs)
        self.tasks, self.must_run_alone = 0.0, False
        self._classes: dict[str, type] = {}
        self._digest = hashlib.sha256(str(self.runs).encode())
        self.users_code: list[object] = []
        self.measures = (*MEASURES, C_MOVES, *cases.study.reporters)
        self._own = [
            name for name in cases.own if name in cases.names or name not in (*FIELDS, *_RESERVED)
        ]
        self._check_study()
        described: dict[str, list[Any]] = defaultdict(list)
        self._settings = np.empty(cases.count, np.int64)  # a hash of each case's parameters
        self.bytes_per_run, self.bytes_of_table = 0, self.size * limits.RUNS.bytes_each
        for k, case in enumerate(counted(cases, "checking", cases.count, "cases")):
            self._check_classes(case.recipe)
            self.must_run_alone |= case.recipe.must_run_alone
            self.bytes_per_run = max(self.bytes_per_run, bytes_per_run(case.recipe, case.steps))
            self.tasks += self.runs * tasks_per_run(case.recipe, case.steps)
            own = {
                name: identity.of_value(value)
                for name, value in case.given.items()
                if name in cases.own
            }
            changed = {
                name: value
                for name, value in own.items()
                if name not in FIELDS and value != identity.of_value(cases.own[name])
            }
            self._settings[k] = setting = derive_seed(
                identity.of_setting(case.recipe.parameters, changed)
            )
            facts = [setting, case.steps, case.given.get("label"), *sorted(own.items())]
            self._digest.update(json.dumps(facts).encode())
            for name, value in self._describe(case).items():
                described[name].append(sys.intern(value) if isinstance(value, str) else value)
        self.experiment = "x" + self._digest.hexdigest()[:16]  # a letter first keeps it text
        if self.users_code:
            self.experiment += "-" + source_hash(self.users_code)[:8]
        self._by_case = {
            name: as_column(name, described.pop(name), name in self._own)
            for name in list(described)
        }
        for name, notes in cases.notes.items():
            self._by_case[name] = as_column(name, notes, is_own=True).repeat(
                cases.count // len(notes)
            )

    def seeds(self, root_seed: int) -> Array:
        runs = range(self.runs)
        seeds = (derive_seed(root_seed, setting, k) for setting in self._settings for k in runs)
        return np.fromiter(seeds, np.int64, self.size)

    def table(
        self, seeds: Array, measures: Array, errors: dict[int, str], facts: Mapping[int, Facts]
    ) -> Any:
        """What was given, then the outcome, then the other parameters."""
        outcome = {"replica": np.arange(self.size) % self.runs, "seed": seeds}
        outcome |= dict(zip(self.measures, measures.T, strict=True))
        if np.isnan(outcome[C_MOVES]).all():
            del outcome[C_MOVES]
        outcome["drifting"] = outcome["drifting"] == 1
        outcome["error"] = as_column("error", [errors.get(run) for run in range(self.size)])
        table = {name: values.repeat(self.runs) for name, values in self._by_case.items()} | outcome
        table |= self._as_they_ran(table, facts)
        order = dict.fromkeys([*self.cases.names, *self.cases.notes, *OUTCOME, *outcome, *table])
        return pd.DataFrame({name: table[name] for name in order}, copy=False)

    def _as_they_ran(self, table: dict[str, Any], facts: Mapping[int, Facts]) -> dict[str, Any]:
        """The columns in which runs of a user's model have values of their own."""
        columns: dict[str, list[Any]] = {DRAWN: [None] * self.size} if facts else {}
        for k, case in enumerate(self.cases) if facts else ():
            rows = range(k * self.runs, (k + 1) * self.runs)
            drawn = sorted({name for row in rows for name in facts.get(row, ())} - {"theory"})
            built = case.recipe.parameters.plain() | {"theory": None}
            for name in ["theory", *drawn]:
                if name not in columns:
                    columns[name] = [None if pd.isna(each) else each for each in table[name]]
                for row in rows:
                    columns[name][row] = facts.get(row, {}).get(name, built[name])
            # With the value that was given, if one was, so that cases stay apart.
            listed = (f"{n}={case.given[n]}" if n in case.given else n for n in drawn)
            columns[DRAWN][rows.start : rows.stop] = ["; ".join(listed) or None] * self.runs
        if not any(columns.get(DRAWN, ())):
            columns.pop(DRAWN, None)
        return {name: as_column(name, values) for name, values in columns.items()}

    def _describe(self, case: Case) -> dict[str, Any]:
        parameters = case.recipe.parameters
        extra = {
            name: getattr(parameters.payoff, name) if name in LETTERS else case.given.get(name)
            for name in self.cases.names
            if name not in FIELDS
        }
        known = extra | parameters.plain() | {"steps": case.steps}
        if (model_class := self.cases.study.model_class) is not FortModel:
            known |= {
                MODEL_CLASS: model_class.__name__,
                MODEL_PARAMETERS: ",".join(self._own) or None,
            }
            for name in self._own:
                if name in case.given or name not in FIELDS:
                    known[name] = case.given.get(name, self.cases.own[name])
        if not case.recipe.is_plain:
            return known | {"theory": None}  # until each run has shown that it applies
        return known | {"theory": predicted_c_eq(parameters, case.steps)}

    def _check_study(self) -> None:
        study = self.cases.study
        if taken := [name for name in self._own if name in _RESERVED]:
            raise ValueError(f"{taken[0]}: is a column of the results. Rename the parameter.")
        if taken := [name for name in self.cases.notes if name in (*_RESERVED, *study.reporters)]:
            raise ValueError(f"{taken[0]}: is a column of the results. Rename or delete it.")
        for name in study.reporters:
            if (
                not isinstance(name, str)
                or name in (*_RESERVED, *self._own)
                or columns.find_name(name)
            ):
                raise ValueError(
                    f"model_reporters: {checks.shown(name)} cannot name a column of the results. "
                    "Use other text."
                )
        self.users_code += [study.model_class] * (study.model_class is not FortModel)
        self.users_code += chain.from_iterable(study.reporters.items())

    def _check_classes(self, recipe: Recipe) -> None:
        parameters = recipe.parameters
        if parameters.own_matrix:
            self.users_code += {type(group.payoff): None for group in parameters.groups}
        for each in parameters.classes:
            name = class_lookup.class_name(each)
            if name == class_lookup.PAPERS_PLAYER or self._classes.get(name) is each:
                continue
            if name in self._classes:
                raise ValueError(
                    f"agent_class: two different classes are called {name}. "
                    "Rename one, or vary a parameter with an axis such as 'agent.rate'."
                )
            self._classes[name] = each
            Runner(recipe)  # refuses what cannot be compiled
            if owner_of(each) is Owner.RULES:
                self._digest.update(identity.of_library_rule(each).encode())
            else:
                self.users_code += identity.of_users_class(each)


def drawn_in(cell: object) -> dict[str, str]:
    """The parameters that a cell of the DRAWN column lists, with the text of any given value."""
    items = cell.split("; ") if isinstance(cell, str) else ()
    return dict(item.partition("=")[::2] for item in items)
