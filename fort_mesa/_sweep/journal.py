"""Keeps finished runs in a journal beside the results file, until the sweep is complete."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from fort_mesa._sweep.tasks import RunResult

FORMAT_VERSION = 4  # which added measures at the end of the column "more"
_COLUMN_ADDED_IN_VERSION = {2: "more", 3: "facts"}
_MEASURES_WITH_A_COLUMN = 4  # the rest are a JSON list in the column "more"


class StoredSweep(NamedTuple):
    """This pair says which sweep a journal's runs belong to."""

    experiment_id: str
    root_seed: int


class Journal:
    """A journal is the file RESULTS.partial, to which runs are added as they finish.

    It is an SQLite database, for its atomic commits and its lock, which dies with the process.
    The table `sweep` has one row, a `StoredSweep`. The table `runs` has a row for each finished
    run. Call `lock` first, and then `create_tables` if the journal is new.
    """

    def __init__(self, results_path: Path) -> None:
        self.path = results_path.with_name(results_path.name + ".partial")
        self._file_version = FORMAT_VERSION
        with self._translating_errors():
            self._db = sqlite3.connect(self.path, timeout=0, isolation_level=None)

    def close(self) -> None:
        self._db.close()

    def lock(self) -> StoredSweep | None:
        """Lock the file until it is closed. Return which sweep it holds, or None if it is new."""
        with self._translating_errors():
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            self._db.executescript("BEGIN EXCLUSIVE; COMMIT")  # in this mode the lock stays
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            tables = self._db.execute("SELECT * FROM sqlite_master").fetchall()
            if not tables:
                return None
            if not 1 <= version <= FORMAT_VERSION:
                raise ValueError(f"{self.path} is not a journal that this fort-mesa can read")
            self._file_version = version
            experiment_id, root_seed = self._db.execute("SELECT * FROM sweep").fetchone()
        return StoredSweep(experiment_id, int(root_seed))

    def create_tables(self, experiment_id: str, root_seed: int) -> None:
        """Set up a new journal, and note which sweep it is for."""
        with self._transaction():
            self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            self._db.execute("CREATE TABLE sweep (experiment TEXT, root_seed TEXT)")
            self._db.execute(
                "CREATE TABLE runs "
                "(row INTEGER PRIMARY KEY, c_eq, mean_payoff, drift, drifting, more, facts)"
            )
            self._db.execute("INSERT INTO sweep VALUES (?, ?)", (experiment_id, str(root_seed)))

    def set_experiment_id(self, experiment_id: str) -> None:
        """Note that the journal's runs now belong to the sweep with this id."""
        with self._transaction():
            self._db.execute("UPDATE sweep SET experiment = ?", (experiment_id,))

    def finished_runs(self) -> Iterator[tuple[int, RunResult]]:
        """Yield each saved run's row in the results, and its result.

        Measures at the end are left off if an earlier release saved the run.
        """
        with self._translating_errors():
            for row, *cells in self._db.execute("SELECT * FROM runs"):
                measures = cells[:_MEASURES_WITH_A_COLUMN]
                # An older journal lacks one or both of the last columns.
                padded = [*cells[_MEASURES_WITH_A_COLUMN:], None, None]
                more_json, facts_json = padded[:2]
                if more_json:
                    measures += json.loads(more_json)
                facts = json.loads(facts_json) if facts_json else None
                yield row, RunResult(measures, facts)

    def save(self, results: Mapping[int, RunResult]) -> None:
        """Add finished runs, given by their rows in the results, in one atomic commit."""
        with self._transaction():
            # An older journal is upgraded only here, so that another experiment's is left as it is.
            for version, column in _COLUMN_ADDED_IN_VERSION.items():
                if version > self._file_version:
                    self._db.execute(f"ALTER TABLE runs ADD COLUMN {column}")
            if self._file_version < FORMAT_VERSION:
                self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            self._db.executemany(
                "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)",
                (_database_row(row, result) for row, result in results.items()),
            )
        self._file_version = FORMAT_VERSION

    def delete(self) -> None:
        self.close()
        self.path.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        """Commit all that the block does, or nothing if it raises."""
        with self._translating_errors(), self._db:
            self._db.execute("BEGIN")
            yield

    @contextlib.contextmanager
    def _translating_errors(self) -> Iterator[None]:
        """Turn SQLite's errors in the block into ones that tell a user what is wrong."""
        try:
            yield
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise OSError(f"{self.path} is in use by a sweep that is still running") from None
            if error.sqlite_errorcode in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise ValueError(f"{self.path} is not a sweep's journal: {error}") from None
            raise cannot_write_error(self.path, error) from None


def _database_row(row: int, result: RunResult) -> tuple[object, ...]:
    """Return the cells that hold one run in the table `runs`."""
    more = result.measures[_MEASURES_WITH_A_COLUMN:]
    more_json = json.dumps(more)
    facts_json = json.dumps(result.facts) if result.facts else None
    return (row, *result.measures[:_MEASURES_WITH_A_COLUMN], more_json, facts_json)


def cannot_write_error(path: Path, cause: Exception) -> OSError:
    """Return the error to raise when a journal or a results file cannot be written."""
    return OSError(
        f"cannot write {path}: {cause}. If the disk is full, free some space and run the same "
        "sweep again: it keeps the finished runs."
    )
