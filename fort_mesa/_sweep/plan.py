"""Checks a whole sweep before any run starts, and works out its seeds, its id and its cost."""

import hashlib
import json

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import with_progress
from fort_mesa._definitions import class_lookup, limits, player_class
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.seeds import derive_seed
from fort_mesa._mesa.world import world_of
from fort_mesa._runs.memory import bytes_per_run
from fort_mesa._runs.recipe import Recipe
from fort_mesa._runs.runner import Runner, tasks_per_run
from fort_mesa._sweep import identity
from fort_mesa._sweep.cases import Case, Cases
from fort_mesa._sweep.result_columns import PAYOFF_FORMULA
from fort_mesa._sweep.table import TableBuilder
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa._user_code.source_hash import data_hash, source_hash
from fort_mesa.model import FortModel


class Plan:
    """A plan holds all that is known of a sweep before it runs. Making one checks every case.

    Attributes:
        cases: The sweep's cases.
        runs_per_case: The number of replicas of each case.
        total_runs: The number of all runs, and so of the table's rows.
        table_builder: Has the cases' columns, and builds the table once the runs are done.
        experiment_id: A hash of everything that decides the results but the root seed, by which
            stored work is recognised. With users' code, a hash of its source and one of the data
            that it reads follow, each after a dash.
        users_code: The user's classes, reporters and their values, which those two hashes cover.
        total_cost: Roughly how many full-sized tasks all runs would fill.
        must_run_alone: Whether some case's runs must not share a process with other runs.
        bytes_per_run: The memory that the largest run needs.
        bytes_of_table: The memory that the results need.
    """

    def __init__(self, cases: Cases, runs_per_case: int) -> None:
        self.cases = cases
        self.runs_per_case = checks.count("runs", runs_per_case)
        self.total_runs = limits.RUNS.check(cases.count * self.runs_per_case)
        self.table_builder = TableBuilder(cases, self.runs_per_case)

        self.total_cost = 0.0
        self.must_run_alone = False
        self.bytes_per_run = 0
        self.bytes_of_table = self.total_runs * limits.RUNS.bytes_each

        self.users_code: list[object] = []
        if cases.study.model_class is not FortModel:
            self.users_code.append(cases.study.model_class)
        for name, reporter in cases.study.reporters.items():
            self.users_code += [name, reporter]

        self._experiment_digest = hashlib.sha256(str(self.runs_per_case).encode())
        self._class_by_name: dict[str, type] = {}
        self._setting_hashes = np.empty(cases.count, np.int64)
        for case_number, case in enumerate(with_progress(cases, "checking", cases.count, "cases")):
            self._add_classes(case.recipe)
            _refuse_unused_parameters(case.recipe)
            self._add_cost(case)
            self._add_identity(case_number, case)
            self._add_formulas(case)
            self.table_builder.add_case(case)

        # A letter comes first, so that a spreadsheet keeps the id as text.
        self.experiment_id = "x" + self._experiment_digest.hexdigest()[:16]
        if self.users_code:
            self.experiment_id += "-" + source_hash(self.users_code)[:8]
            self.experiment_id += "-" + data_hash(self.users_code)[:8]
        self.table_builder.finish_cases()

    def seeds(self, root_seed: int) -> Array:
        """Return each run's seed, by row.

        It depends only on the root seed, the setting and the replica number, so reordering or
        extending a sweep changes no run.
        """
        seeds = (
            derive_seed(root_seed, setting_hash, replica)
            for setting_hash in self._setting_hashes
            for replica in range(self.runs_per_case)
        )
        return np.fromiter(seeds, np.int64, self.total_runs)

    def rows_of_case(self, case_number: int) -> range:
        """Return the rows that a case's runs have in the table."""
        return range(case_number * self.runs_per_case, (case_number + 1) * self.runs_per_case)

    def _add_cost(self, case: Case) -> None:
        """Count a case toward the time and the memory that the sweep needs."""
        self.must_run_alone |= case.recipe.must_run_alone
        self.bytes_per_run = max(self.bytes_per_run, bytes_per_run(case.recipe, case.steps))
        self.total_cost += self.runs_per_case * tasks_per_run(case.recipe, case.steps)

    def _add_identity(self, case_number: int, case: Case) -> None:
        """Hash a case's setting for its runs' seeds, and add the case to the experiment id."""
        model_defaults = self.cases.model_defaults
        model_arguments = {
            name: identity.of_value(value)
            for name, value in case.given.items()
            if name in model_defaults
        }
        changed_arguments = {
            name: text
            for name, text in model_arguments.items()
            if name not in FIELDS and text != identity.of_value(model_defaults[name])
        }
        setting_hash = derive_seed(identity.of_setting(case.recipe.parameters, changed_arguments))
        self._setting_hashes[case_number] = setting_hash

        label = case.given.get("label")
        description = [setting_hash, case.steps, label, *sorted(model_arguments.items())]
        if not case.window.is_second_half:  # which keeps the id that earlier releases gave it
            description.append(case.window.burn_in)
        self._experiment_digest.update(json.dumps(description).encode())

    def _add_formulas(self, case: Case) -> None:
        """Add a case's formulas and variables to the id, since stored results show them.

        They stay out of its seeds, which are those of the same payoffs given as numbers.
        """
        formula_names = self.cases.formula_names
        if formula_names.targets:
            names = [PAYOFF_FORMULA, *formula_names.variables]
            description = {name: case.given.get(name) for name in names}
            self._experiment_digest.update(json.dumps(description, sort_keys=True).encode())

    def _add_classes(self, recipe: Recipe) -> None:
        """Check the player classes that a case is the first to use, and add them to the id.

        A user's subclass of the payoff matrix counts toward the id too.
        """
        parameters = recipe.parameters
        if parameters.overridden_matrix_method:
            self.users_code += dict.fromkeys(type(group.payoff) for group in parameters.groups)
        for cls in parameters.classes:
            name = class_lookup.class_name(cls)
            if name == class_lookup.PAPERS_PLAYER or self._class_by_name.get(name) is cls:
                continue
            if name in self._class_by_name:  # seeds and the table know a class only by its name
                raise ValueError(
                    f"agent_class: two different classes are called {name}. "
                    "Rename one, or vary a parameter with an axis such as 'agent.rate'."
                )
            self._class_by_name[name] = cls
            Runner(recipe)  # refuses what cannot be compiled
            if owner_of(cls) is Owner.RULES:
                self._experiment_digest.update(identity.of_library_rule(cls).encode())
            else:
                self.users_code += identity.of_users_class(cls)


def _refuse_unused_parameters(recipe: Recipe) -> None:
    """Raise if the players' `__init__` throws away a value that would stand in the case's rows."""
    may_be_overwritten = any(
        name in player_class.names_used(cls, ["__init__"])
        for name, _ in recipe.parameters.agent_parameters or ()
        for cls in recipe.parameters.classes
    )
    if may_be_overwritten:  # only a model can tell
        for name in world_of(recipe.build(seed=0)).unused_parameters:
            raise ValueError(
                f"agent.{name}: no run would use this value, since the players' __init__ "
                f"replaces it. Make {name} an argument of that __init__."
            )
