"""Keeps finished runs beside the results file until the sweep is complete."""

import contextlib
import json
import math
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path

from fort_mesa._sweep.tasks import Outcome

FORMAT_VERSION = 3
_ADDED = {2: "more", 3: "facts"}  # the column that each version brought
_FIXED = 4  # the measures that have a column each; the rest are a JSON list


class Journal:
    """An SQLite file, for its atomic commits and its lock, which dies with the process."""

    def __init__(self, results: Path) -> None:
        self.path = results.with_name(results.name + ".partial")
        self._version = FORMAT_VERSION
        with self._explained():
            self._db = sqlite3.connect(self.path, timeout=0, isolation_level=None)

    def close(self) -> None:
        self._db.close()

    def open(self) -> tuple[str, int] | None:
        """Take the lock. Return the experiment and root seed of earlier work, if there is any."""
        with self._explained():
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            self._db.executescript("BEGIN EXCLUSIVE; COMMIT")
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if not self._db.execute("SELECT * FROM sqlite_master").fetchall():
                return None
            if not 1 <= version <= FORMAT_VERSION:
                raise ValueError(f"{self.path} is not a journal that this fort-mesa can read")
            self._version = version
            experiment, seed = self._db.execute("SELECT * FROM sweep").fetchone()
        return experiment, int(seed)

    def begin(self, experiment: str, root_seed: int) -> None:
        with self._transaction():
            self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            self._db.execute("CREATE TABLE sweep (experiment TEXT, root_seed TEXT)")
            self._db.execute(
                "CREATE TABLE runs "
                "(row INTEGER PRIMARY KEY, c_eq, mean_payoff, drift, drifting, more, facts)"
            )
            self._db.execute("INSERT INTO sweep VALUES (?, ?)", (experiment, str(root_seed)))

    def finished(self) -> Iterator[tuple[int, Outcome]]:
        with self._explained():
            for row, *cells in self._db.execute("SELECT * FROM runs"):
                more, facts = [*cells, None, None][_FIXED : _FIXED + 2]
                measures = cells[:_FIXED] + json.loads(more or "[]")
                yield row, Outcome(measures, json.loads(facts or "null"))

    def save(self, finished: Mapping[int, Outcome]) -> None:
        with self._transaction():
            # Only now, so that another experiment's journal is left as it is.
            for version in range(self._version + 1, FORMAT_VERSION + 1):
                self._db.execute(f"ALTER TABLE runs ADD COLUMN {_ADDED[version]}")
                self._db.execute(f"PRAGMA user_version = {version}")
            rows = (
                (row, *measures[:_FIXED], _as_json(measures[_FIXED:]), facts and json.dumps(facts))
                for row, (measures, facts) in finished.items()
            )
            self._db.executemany("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        self._version = FORMAT_VERSION

    def discard(self) -> None:
        self.close()
        self.path.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._explained(), self._db:
            self._db.execute("BEGIN")
            yield

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise OSError(f"{self.path} is in use by a sweep that is still running") from None
            if error.sqlite_errorcode in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise ValueError(f"{self.path} is not a sweep's journal: {error}") from None
            raise cannot_write(self.path, error) from None


def _as_json(measures: list[float]) -> str | None:
    return None if all(map(math.isnan, measures)) else json.dumps(measures)


def cannot_write(path: Path, error: Exception) -> OSError:
    return OSError(
        f"cannot write {path}: {error}. If the disk is full, free some space and run the same "
        "sweep again: it keeps the finished runs."
    )
