"""Checks a whole sweep before any run starts, and lays out its table."""

import hashlib
import json
import sys
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._definitions import class_lookup, limits, player_class
from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._definitions.seeds import derive_seed
from fort_mesa._reading import checks
from fort_mesa._reading.fingerprint import fingerprint
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._runs.runner import Runner, tasks_per_run
from fort_mesa._sweep import columns
from fort_mesa._sweep.cases import Case, Cases
from fort_mesa.theory._prediction import predict

MEASURES = ("c_eq", "mean_payoff", "drift", "drifting")
OUTCOME = ("replica", "seed", *MEASURES, "theory", "error")


def _identity(parameters: Parameters) -> str:
    """Defaults are left out, so a parameter added in a later release changes no seed."""
    changed = parameters.changed(by_identity=True)
    changed.pop("engine", None)
    return json.dumps(changed, sort_keys=True)


def _class_identity(owner: type[player_class.PlayerBase], installed_too: bool) -> str:
    """A library rule goes by its name, so that a later release can resume its sweeps."""
    name, numbers = class_lookup.class_name(owner), player_class.own_parameters(owner)
    # Memory that starts at 0 is part of the code, and no parameter.
    memory = {each for each in player_class.assigned_by_methods(owner) if not numbers.get(each)}
    numbers = {key: value for key, value in numbers.items() if key not in memory}
    if owner.__module__ == class_lookup.LIBRARY_MODULE:
        return f"{name} {numbers}"
    stages = owner.__style__.stages if installed_too else ()
    return f"{fingerprint(owner, installed_too)}{stages or ''} {numbers}"


class Plan:
    """`experiment` identifies everything but the root seed, users' code included."""

    def __init__(self, cases: Cases, runs: int) -> None:
        self.cases, self.runs = cases, checks.count("runs", runs)
        self.size = limits.RUNS.check(cases.count * self.runs)
        self.tasks = 0.0
        self._classes: dict[str, type] = {}
        # The second is the experiment's name in 0.1.0, which did not look into installed code.
        self._digests = {each: hashlib.sha256(str(self.runs).encode()) for each in (True, False)}
        described: dict[str, list[Any]] = defaultdict(list)
        self._settings = np.empty(cases.count, np.int64)  # a hash of each case's parameters
        for k, case in enumerate(cases):
            self._check_classes(case.parameters)
            self.tasks += self.runs * tasks_per_run(case.parameters, case.steps)
            self._settings[k] = setting = derive_seed(_identity(case.parameters))
            for digest in self._digests.values():
                digest.update(json.dumps([setting, case.steps, case.given.get("label")]).encode())
            for name, value in self._describe(case).items():
                described[name].append(sys.intern(value) if isinstance(value, str) else value)
        # A letter first keeps it text.
        self.names = ["x" + each.hexdigest()[:16] for each in self._digests.values()]
        self.experiment = self.names[0]
        self._by_case = {name: _column(name, described.pop(name)) for name in list(described)}

    def seeds(self, root_seed: int) -> Array:
        runs = range(self.runs)
        seeds = (derive_seed(root_seed, setting, k) for setting in self._settings for k in runs)
        return np.fromiter(seeds, np.int64, self.size)

    def table(self, seeds: Array, measures: Array, errors: dict[int, str]) -> Any:
        """What was given, then the outcome, then the other parameters."""
        outcome = {"replica": np.arange(self.size) % self.runs, "seed": seeds}
        outcome |= dict(zip(MEASURES, measures.T, strict=True))
        outcome["drifting"] = outcome["drifting"] == 1
        outcome["error"] = _column("error", [errors.get(run) for run in range(self.size)])
        table = {name: values.repeat(self.runs) for name, values in self._by_case.items()} | outcome
        order = dict.fromkeys([*self.cases.names, *OUTCOME, *table])
        return pd.DataFrame({name: table[name] for name in order}, copy=False)

    def _describe(self, case: Case) -> dict[str, Any]:
        parameters = case.parameters
        extra = {
            name: getattr(parameters.payoff, name) if name in LETTERS else case.given.get(name)
            for name in self.cases.names
            if name not in FIELDS
        }
        return (
            extra | parameters.plain() | {"steps": case.steps, "theory": predict(parameters).c_eq}
        )

    def _check_classes(self, parameters: Parameters) -> None:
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
            Runner(parameters)  # refuses what cannot be compiled
            for installed_too, digest in self._digests.items():
                digest.update(_class_identity(each, installed_too).encode())


def _column(name: str, values: list[Any]) -> Any:
    if name in columns.WHOLE:
        return np.array(values, np.int64)
    if (name == "theory" or columns.is_numeric(name)) and not any(
        isinstance(v, str) for v in values
    ):
        return np.array(values, float)
    return as_text([value if value is None else str(value) for value in values]).array


def as_text(values: Any) -> Any:
    """A text column in which a missing value is NaN, on pandas 2 as on pandas 3."""
    return pd.Series(values, dtype=pd.StringDtype("pyarrow", na_value=np.nan))
