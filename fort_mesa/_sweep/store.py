"""Keeps a sweep's finished runs, so that none is lost, repeated or mixed with another sweep's."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from fort_mesa._definitions.seeds import read_seed
from fort_mesa._sweep import results_file
from fort_mesa._sweep.journal import Journal
from fort_mesa._sweep.plan import Plan
from fort_mesa._sweep.result_columns import (
    CASE_REPEAT,
    DRAWN,
    FIRST_VERSION_WITH_LATER_MEASURES,
    LATER_MEASURES,
    RESERVED,
    RunFacts,
    free_name,
    parse_drawn,
)
from fort_mesa._sweep.tasks import RunResult, TaskResults

_PLAN_DIFFERS = "its cases, steps, burn-in, runs or rules' code differ"


class Store:
    """A store holds the results of a sweep's runs in memory and, within `on_disk`, in files too.

    A failed run does not count as done, so it is tried again when the sweep is resumed. Runs are
    known by their rows in the table.

    Attributes:
        measures: Each run's `RunResult.measures`, or NaN until it is done.
        is_done: Whether each run has finished without an error.
        errors: What went wrong in each run that failed during this call.
        facts: The `RunFacts` of the runs that have any.
        has_legacy_id: Whether the stored work has an experiment id from an earlier release, which
            hashed users' code differently. Then only a replay can show that it is this sweep's.
        has_unknown_data: Whether its id is from a release that did not hash what users' code reads.
        has_other_data: Whether that data was different. It may be edited, or be a mere cache.
    """

    def __init__(self, plan: Plan, root_seed: int | None) -> None:
        self._plan = plan
        self._measure_names = plan.table_builder.measure_names
        self._root_seed = root_seed
        self._journal: Journal | None = None
        self._is_file_complete = False
        self.measures = np.full((plan.total_runs, len(self._measure_names)), np.nan)
        self.is_done = np.zeros(plan.total_runs, bool)
        self.errors: dict[int, str] = {}
        self.facts: dict[int, RunFacts] = {}
        self.has_legacy_id = False
        self.has_unknown_data = False
        self.has_other_data = False

    @property
    def root_seed(self) -> int:
        """Return the seed that was given, else that of the stored work, else a fresh one.

        The first use settles it, so it must not be read before stored work is loaded.
        """
        self._root_seed = read_seed(self._root_seed)
        return self._root_seed

    @contextlib.contextmanager
    def on_disk(self, path: Path | None) -> Iterator[None]:
        """Load the runs in a results file and its journal, and journal new ones within the block.

        It raises if either file belongs to another sweep. Without a path it does nothing.
        """
        if path is None:
            yield
            return
        if path.suffix.lower() not in results_file.SUFFIXES:
            raise ValueError(f"out: the name must end in {' or '.join(results_file.SUFFIXES)}")
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            self._load_results_file(path)
        with contextlib.closing(Journal(path)) as journal:
            self._load_journal(journal)
            self._journal = journal
            yield

    def add(self, results: TaskResults) -> None:
        """Take in the results of a task, and save its finished runs to the journal, if any."""
        finished = {}
        for row, result in results.items():
            if isinstance(result, str):
                self.errors[row] = result
            else:
                finished[row] = result
        if self._journal and finished:
            self._journal.save(finished)
        for row, result in finished.items():
            self._mark_done(row, result)

    def accept_data(self) -> None:
        """Note in the journal that replays have shown its runs to hold for today's data."""
        assert self._journal is not None
        self._journal.set_experiment_id(self._plan.experiment_id)

    def finish(self, table: pd.DataFrame, path: Path) -> None:
        """Write the results file, unless it is up to date, and then delete the journal."""
        assert self._journal is not None
        is_up_to_date = False
        if path.exists():  # read anew, since something else may have taken the name meanwhile
            stored = self._read_matching_results(path)
            # The experiment id leaves these out, since they affect no run.
            notes = [name for name in (*self._plan.cases.notes, CASE_REPEAT) if name in table]
            has_same_notes = stored.reindex(columns=notes).equals(table[notes])
            is_up_to_date = self._is_file_complete and has_same_notes and not self.has_other_data
            if not is_up_to_date:
                stored = self._with_users_columns_renamed(stored, table, path)
            added_by_user = [name for name in stored if name not in (*table, *RESERVED)]
            table = table.join(stored[added_by_user])
        if not is_up_to_date:
            results_file.write_results(table, path, self._plan.experiment_id, self.root_seed)
        self._journal.delete()

    def _unmeasured_in(self, stored: pd.DataFrame) -> tuple[str, ...]:
        """Return the measures that a file is too old to have. Such a column is its user's own."""
        if stored.attrs["format_version"] < FIRST_VERSION_WITH_LATER_MEASURES:
            return self._measure_names[-len(LATER_MEASURES) :]
        return ()

    def _with_users_columns_renamed(
        self, stored: pd.DataFrame, table: pd.DataFrame, path: Path
    ) -> pd.DataFrame:
        """Return a stored table in which no column added by hand has the name of a new measure."""
        for name in self._unmeasured_in(stored):
            if name in stored:
                new_name = free_name(name, {*stored, *table})
                stored = stored.rename(columns={name: new_name})
                warnings.warn(
                    f"{name} is now a column of the results, so yours in {path} is called "
                    f"{new_name}.",
                    stacklevel=5,
                )
        return stored

    def _mark_done(self, row: int, result: RunResult) -> None:
        # A journal may have left off the last measures, which then stay NaN.
        self.measures[row, : len(result.measures)] = result.measures
        self.is_done[row] = True
        if result.facts is not None:
            self.facts[row] = result.facts

    def _load_journal(self, journal: Journal) -> None:
        """Lock the journal, and take over its runs, or set it up if it is new."""
        stored = journal.lock()
        if stored is None:
            journal.create_tables(self._plan.experiment_id, self.root_seed)
        else:
            self._adopt_stored_sweep(journal.path, stored.experiment_id, stored.root_seed)
        for row, result in journal.finished_runs():
            if row >= self._plan.total_runs or len(result.measures) > len(self._measure_names):
                raise another_experiment_error(journal.path, _PLAN_DIFFERS)
            self._mark_done(row, result)

    def _load_results_file(self, path: Path) -> None:
        """Take over the runs that have no error in an existing results file."""
        table = self._read_matching_results(path)
        measured = table.drop(columns=list(self._unmeasured_in(table)), errors="ignore")
        self.measures = measured.reindex(columns=self._measure_names).to_numpy(float, copy=True)
        self.is_done = table["error"].isna().to_numpy(copy=True)
        self._is_file_complete = bool(self.is_done.all())
        if self._plan.cases.study.is_plain or self.has_legacy_id:  # then it holds no facts
            return
        for row, cells in table[self.is_done].astype(object).iterrows():
            facts = cells[["theory", *parse_drawn(cells.get(DRAWN))]]
            self.facts[row] = facts.where(facts.notna(), None).to_dict()

    def _read_matching_results(self, path: Path) -> pd.DataFrame:
        """Return the table in a results file, or raise unless its rows are this sweep's runs."""
        try:
            table = results_file.read_results(path)
        except ValueError as error:
            raise ValueError(f"{error}. It is left as it is: choose another name.") from None
        has_rounded_seeds = table.attrs["root_seed"] is None or table["seed"].isna().any()
        if not has_rounded_seeds:
            self._adopt_stored_sweep(path, table.attrs["experiment"], table.attrs["root_seed"])
            if np.array_equal(table["seed"], self._plan.seeds(self.root_seed)):
                return table
        if self.has_legacy_id:
            raise another_experiment_error(path, _PLAN_DIFFERS)
        raise ValueError(f"{path} has been edited. It is left as it is: choose another name.")

    def _adopt_stored_sweep(self, path: Path, experiment_id: str, root_seed: int) -> None:
        """Take over the root seed of the work in `path`, or raise if that is another sweep's."""
        stored_parts = experiment_id.split("-")  # cases, source and data, as far as it has them
        parts = self._plan.experiment_id.split("-")
        if self._plan.users_code and len(stored_parts) == 1:
            self.has_legacy_id = True
        elif stored_parts[:2] != parts[:2]:
            raise another_experiment_error(path, _PLAN_DIFFERS)
        if len(stored_parts) < len(parts):
            self.has_unknown_data = True
        elif stored_parts != parts:
            self.has_other_data = True
        if self._root_seed not in (None, root_seed):
            raise another_experiment_error(path, f"its seed is {root_seed}")
        self._root_seed = root_seed


def another_experiment_error(path: Path, difference: str) -> ValueError:
    """Return the error to raise when the stored work in `path` is not this sweep's."""
    return ValueError(
        f"{path} belongs to another experiment: {difference}. "
        "It is left as it is: choose another name, or delete it."
    )
