"""Where a sweep's finished runs are kept, so that none is lost, repeated or mixed up."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fort_mesa._definitions.seeds import read_seed
from fort_mesa._sweep import results_file
from fort_mesa._sweep.journal import Journal
from fort_mesa._sweep.plan import DRAWN, Facts, Plan, drawn_in
from fort_mesa._sweep.tasks import Outcomes

_DIFFERENCE = "its cases, steps, runs or rules' code differ"


class Store:
    """In memory, and with a path on disk too. Failed runs are not kept, so they are retried."""

    def __init__(self, plan: Plan, seed: int | None) -> None:
        self._plan, self._seed = plan, seed
        self._journal: Journal | None = None
        self._is_written = False
        self.is_named_alike = True  # False for users' code under an earlier release's hash
        self.measures = np.full((plan.size, len(plan.measures)), np.nan)
        self.done = np.zeros(plan.size, bool)
        self.errors: dict[int, str] = {}
        self.facts: dict[int, Facts] = {}

    @property
    def root_seed(self) -> int:
        """The one given, else that of the stored work, else a fresh one."""
        self._seed = read_seed(self._seed)
        return self._seed

    @contextlib.contextmanager
    def on_disk(self, path: Path | None) -> Iterator[None]:
        if path is None:
            yield
            return
        if path.suffix.lower() not in results_file.SUFFIXES:
            raise ValueError(f"out: the name must end in {' or '.join(results_file.SUFFIXES)}")
        path.parent.mkdir(parents=True, exist_ok=True)
        self._load_results(path)
        with contextlib.closing(Journal(path)) as journal:
            if earlier := journal.open():
                self._check_same(journal.path, *earlier)
            else:
                journal.begin(self._plan.experiment, self.root_seed)
            for row, (measures, facts) in journal.finished():
                if row >= self._plan.size or len(measures) > len(self._plan.measures):
                    raise another_experiment(journal.path, _DIFFERENCE)
                self._keep(row, measures, facts)
            self._journal = journal
            yield

    def add(self, outcomes: Outcomes) -> None:
        finished = {row: each for row, each in outcomes.items() if not isinstance(each, str)}
        self.errors |= {row: each for row, each in outcomes.items() if isinstance(each, str)}
        if self._journal and finished:
            self._journal.save(finished)
        for row, outcome in finished.items():
            self._keep(row, *outcome)

    def finish(self, table: Any, path: Path) -> None:
        assert self._journal is not None
        if not self._is_written:
            if path.exists():  # something else may have taken the name meanwhile
                self._read_own(path)
            results_file.write_results(table, path, self._plan.experiment, self.root_seed)
        self._journal.discard()

    def _keep(self, row: int, measures: list[float], facts: Facts | None) -> None:
        self.measures[row, : len(measures)], self.done[row] = measures, True
        if facts is not None:
            self.facts[row] = facts

    def _load_results(self, path: Path) -> None:
        if not path.exists():
            return
        table = self._read_own(path)
        self.measures = table.reindex(columns=self._plan.measures).to_numpy(float, copy=True)
        self.done = table["error"].isna().to_numpy(copy=True)
        self._is_written = bool(self.done.all())
        if not self._plan.cases.study.is_plain and self.is_named_alike:
            for row, cells in table[self.done].astype(object).iterrows():
                names = ["theory", *drawn_in(cells.get(DRAWN))]
                self.facts[row] = cells[names].where(cells[names].notna(), None).to_dict()

    def _read_own(self, path: Path) -> Any:
        try:
            table = results_file.read_results(path)
        except ValueError as error:
            raise ValueError(f"{error}. It is left as it is: choose another name.") from None
        is_rounded = table.attrs["root_seed"] is None or table["seed"].isna().any()
        if not is_rounded:
            self._check_same(path, table.attrs["experiment"], table.attrs["root_seed"])
        if is_rounded or not np.array_equal(table["seed"], self._plan.seeds(self.root_seed)):
            if not self.is_named_alike:
                raise another_experiment(path, _DIFFERENCE)
            raise ValueError(f"{path} has been edited. It is left as it is: choose another name.")
        return table

    def _check_same(self, path: Path, experiment: str, root_seed: int) -> None:
        if experiment != self._plan.experiment:
            if "-" in experiment or not self._plan.users_code:
                raise another_experiment(path, _DIFFERENCE)
            self.is_named_alike = False
        if self._seed not in (None, root_seed):
            raise another_experiment(path, f"its seed is {root_seed}")
        self._seed = root_seed


def another_experiment(path: Path, difference: str) -> ValueError:
    return ValueError(
        f"{path} belongs to another experiment: {difference}. "
        "It is left as it is: choose another name, or delete it."
    )
