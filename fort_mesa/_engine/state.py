"""The one owner of the players' numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.payoff import PayoffMatrix, payoffs_of
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._definitions.rule import Payoffs
from fort_mesa._engine import tables

_SPARE_MATRICES = 8


class State:
    """Each player has a slot, with a row of numbers (c first) and a kind.

    A kind is a class with a matrix: `len(classes)` × the matrix's number + the class's number.
    Everything is changed through the methods here, so all that is derived stays true.
    """

    _arrays: tuple[Array, Array] | None
    _record: Array | None
    _total: float | None

    def __init__(self, beta: float | None, capacity: int) -> None:
        self.n = 0
        self.classes: tuple[type[PlayerBase], ...] = ()
        self.columns: tuple[str, ...] = ("c",)
        self.matrices: list[PayoffMatrix] = []
        self.edits = 0  # counts the changes to the sum of c that no game accounts for
        self.changes = 0  # counts all changes made from Python
        self.renumberings = 0  # counts the changes to what a kind's number means
        self._beta = beta
        self._matrix_numbers: dict[Payoffs, int] = {}
        self._matrices_in_use = 0
        self._table = self._table_room = np.empty((0, tables.MATRIX_COLUMNS))
        self._store(np.empty((capacity, 1)), np.empty(capacity, np.uint32))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(("c", "_views", "_kinds", "_arrays", "_table_room"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._store(self._numbers, self._kind)
        self._total, self._table_room = state["_total"], self._table

    def add(self, player_class: type[PlayerBase], matrix: PayoffMatrix, c: float) -> int:
        slot, self.n = self.n, self.n + 1
        if slot == len(self._kinds):
            room = 2 * slot + 1
            numbers = np.resize(self._numbers, (room, len(self.columns)))
            self._store(numbers, np.resize(self._kind, room))
        self._kinds[slot] = self.kind_for(player_class, matrix)
        self._views["c"][slot], self._arrays, self._record = c, None, None
        self._total = None if self._total is None else self._total + c
        self.edits += 1
        self.changes += 1
        return slot

    def remove(self, slot: int) -> "State":
        """Hand the slot to the last player. Return a state in which the leaver is alone."""
        alone = State(self._beta, 1)
        alone.classes, alone.columns = (self.class_of(slot),), self.columns
        State._store(alone, self._numbers[slot : slot + 1].copy(), np.zeros(1, np.uint32))
        alone.add(self.class_of(slot), self.matrix(slot), self.c[slot])
        self.set_c(slot, 0.0)
        self.n, self._arrays = self.n - 1, None
        self._numbers[slot], self._kinds[slot] = self._numbers[self.n], self._kinds[self.n]
        return alone

    def set_c(self, slot: int, c: float, in_game: bool = False) -> None:
        if self._total is not None:
            self._total += c - self.c[slot]
        self._views["c"][slot], self._record = c, None
        if not in_game:
            self.edits += 1
            self.changes += 1

    def number(self, slot: int, name: str) -> float:
        return self._views[name][slot]

    def set_number(self, slot: int, name: str, value: float) -> None:
        self._views[name][slot] = value
        self.changes += 1

    def replace_number(self, owner: type[PlayerBase], name: str, old: Any, new: float) -> None:
        """For the players of one class who hold `old`, or for all of them if that is None."""
        column = self._numbers[: self.n, self.columns.index(name)]
        chosen = self._kind[: self.n] % len(self.classes) == self.classes.index(owner)
        column[chosen if old is None else chosen & (column == old)] = new
        self.changes += 1

    def matrix(self, slot: int) -> PayoffMatrix:
        return self.matrices[self._kinds[slot] // len(self.classes)]

    def class_of(self, slot: int) -> type[PlayerBase]:
        return self.classes[self._kinds[slot] % len(self.classes)]

    def set_kind(self, slot: int, player_class: type[PlayerBase], matrix: PayoffMatrix) -> None:
        self._kinds[slot], self._record = self.kind_for(player_class, matrix), None
        self.changes += 1

    def kind_for(self, player_class: type[PlayerBase], matrix: PayoffMatrix) -> int:
        number = self._matrix_numbers.setdefault(payoffs_of(matrix), len(self.matrices))
        if number == len(self.matrices):
            self.matrices.append(matrix)
            self._record = None
        return number * len(self.classes) + self.classes.index(player_class)

    def kinds_with(self, matrix: PayoffMatrix) -> range:
        """The kind of each class with this matrix, or none if nobody has had it."""
        if (number := self._matrix_numbers.get(payoffs_of(matrix))) is None:
            return range(0)
        return range(number * len(self.classes), (number + 1) * len(self.classes))

    def meaning(self, kind: int) -> tuple[type[PlayerBase], PayoffMatrix]:
        return self.classes[kind % len(self.classes)], self.matrices[kind // len(self.classes)]

    def arrange(self, classes: Sequence[type[PlayerBase]], columns: Sequence[str]) -> None:
        """Make room for these classes and numbers, which must cover all that players have."""
        if (tuple(classes), ("c", *columns)) == (self.classes, self.columns):
            return
        numbers = np.zeros((len(self._kind), 1 + len(columns)))
        for k, name in enumerate(("c", *columns)):
            if name in self.columns:
                numbers[:, k] = self._numbers[:, self.columns.index(name)]
        kind = self._kind[: self.n]
        if self.n:
            places = np.array([classes.index(c) if c in classes else 0 for c in self.classes])
            kind[:] = kind // len(self.classes) * len(classes) + places[kind % len(self.classes)]
        self.classes, self.columns = tuple(classes), ("c", *columns)
        self._renumbered()
        self._store(numbers, self._kind)

    def forget_unused_matrices(self) -> None:
        """Does nothing until their number has doubled, so that it costs little on average."""
        if len(self.matrices) <= 2 * self._matrices_in_use + _SPARE_MATRICES:
            return
        kind, width = self._kind[: self.n], len(self.classes)
        used, places = np.unique(kind // width, return_inverse=True)
        self._matrices_in_use = len(used)
        if len(used) < len(self.matrices):
            kind[:] = places * width + kind % width
            self.matrices = [self.matrices[k] for k in used.tolist()]
            self._matrix_numbers = {payoffs_of(m): k for k, m in enumerate(self.matrices)}
            self._renumbered()

    def matrix_table(self) -> Array:
        """A row for each kind."""
        done, width = len(self._table), len(self.classes)
        if done < (wanted := len(self.matrices) * width):
            if wanted > len(self._table_room):
                self._table_room = np.empty((wanted + wanted // 2, tables.MATRIX_COLUMNS))
                self._table_room[:done] = self._table
            rows = tables.matrix_rows(self.matrices[done // width :], self._beta)
            self._table = self._table_room[:wanted]
            self._table[done:] = np.repeat(rows, width, axis=0)
        return self._table

    def arrays(self) -> tuple[Array, Array]:
        """The numbers and the kinds. A kernel that changes them must end with `note_step`."""
        if self._arrays is None:
            self._arrays = self._numbers[: self.n], self._kind[: self.n]
        return self._arrays

    def all_c(self) -> Array:
        """Every player's c, to be read only."""
        return self.arrays()[0][:, 0]

    def note_step(self, record: Array | None = None) -> None:
        self._record, self._total = record, None

    def record(self) -> Array:
        """Has the present means of c."""
        if self._record is None:
            self._record = np.empty(tables.BY_KIND + max(len(self.matrices) * len(self.classes), 1))
            tables.count(self._record, *self.arrays())
        return self._record

    def total(self) -> float:
        """The sum of c, kept up change by change from the start of a step."""
        if self._total is None:
            self._total = tables.count(np.empty(tables.BY_KIND + 1), *self.arrays())
        return self._total

    def _renumbered(self) -> None:
        self._table, self._record = self._table[:0], None
        self.renumberings += 1

    def _store(self, numbers: Array, kind: Array) -> None:
        self._numbers, self._kind = numbers, kind
        # Memory views are quicker than arrays for single numbers.
        self._views: dict[str, memoryview[float]]
        self._views = {name: numbers[:, k].data for k, name in enumerate(self.columns)}  # type: ignore[misc]
        self._kinds: memoryview = kind.data
        self.c: memoryview[float] = self._views["c"].toreadonly()
        self._arrays = self._record = self._total = None
