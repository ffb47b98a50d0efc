"""The one owner of the players' numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.payoff import PayoffMatrix, overridden_in, payoffs_of
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine import tables

_SPARE_MATRICES = 8


class PlayerArrays:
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
        self.width = 1  # of a row of numbers
        self.matrices: list[PayoffMatrix] = []
        self.own_matrix = ""  # names a method that a subclass of PayoffMatrix has replaced
        self.edits = 0  # counts the changes to the sum of c that no game accounts for
        self.changes = 0  # counts all changes made from Python
        self.renumberings = 0  # counts the changes to what a kind's number means
        self._beta = beta
        self._matrix_numbers: dict[object, int] = {}
        self._matrices_in_use = 0
        self._table = self._table_room = np.empty((0, tables.MATRIX_COLUMNS))
        self._store(np.empty((capacity, 1)), np.empty(capacity, np.uint32))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(("c", "flat", "_c", "_kinds", "_arrays", "_table_room"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._store(self._numbers, self._kind)
        self._total, self._table_room = state["_total"], self._table

    def add(self, player_class: type[PlayerBase], matrix: PayoffMatrix, c: float) -> int:
        slot, self.n = self.n, self.n + 1
        if slot == len(self._kinds):
            room = 2 * slot + 1
            numbers = np.resize(self._numbers, (room, self.width))
            self._store(numbers, np.resize(self._kind, room))
        self._kinds[slot] = self.kind_for(player_class, matrix)
        if self.width > 1:
            self._numbers[slot] = 0.0
        self._c[slot], self._arrays, self._record = c, None, None
        self._total = None if self._total is None else self._total + c
        self.edits += 1
        self.changes += 1
        return slot

    def remove(self, slot: int) -> "PlayerArrays":
        """Hand the slot to the last player. Return a state in which the leaver is alone."""
        alone = PlayerArrays(self._beta, 1)
        alone.classes = (self.class_of(slot),)
        alone.add(self.class_of(slot), self.matrix(slot), self.c[slot])
        self.set_c(slot, 0.0)
        self.n, self._arrays = self.n - 1, None
        self._numbers[slot], self._kinds[slot] = self._numbers[self.n], self._kinds[self.n]
        return alone

    def set_c(self, slot: int, c: float, in_game: bool = False) -> None:
        if self._total is not None:
            self._total += c - self.c[slot]
        self._c[slot], self._record = c, None
        if not in_game:
            self.edits += 1
            self.changes += 1

    def matrix(self, slot: int) -> PayoffMatrix:
        return self.matrices[self._kinds[slot] // len(self.classes)]

    def class_of(self, slot: int) -> type[PlayerBase]:
        return self.classes[self._kinds[slot] % len(self.classes)]

    def set_kind(self, slot: int, player_class: type[PlayerBase], matrix: PayoffMatrix) -> None:
        self._kinds[slot], self._record = self.kind_for(player_class, matrix), None
        self.changes += 1

    def kind_for(self, player_class: type[PlayerBase], matrix: PayoffMatrix) -> int:
        number = self._matrix_numbers.setdefault(_key_of(matrix), len(self.matrices))
        if number == len(self.matrices):
            self.matrices.append(matrix)
            self.own_matrix = self.own_matrix or overridden_in(matrix)
            self._record = None
        return number * len(self.classes) + self.classes.index(player_class)

    def kinds_with(self, matrix: PayoffMatrix) -> range:
        """The kind of each class with this matrix, or none if nobody has had it."""
        if (number := self._matrix_numbers.get(_key_of(matrix))) is None:
            return range(0)
        return range(number * len(self.classes), (number + 1) * len(self.classes))

    def meaning(self, kind: int) -> tuple[type[PlayerBase], PayoffMatrix]:
        return self.classes[kind % len(self.classes)], self.matrices[kind // len(self.classes)]

    def arrange(self, classes: Sequence[type[PlayerBase]]) -> None:
        """Number the kinds for these classes, which must cover all that players have."""
        if tuple(classes) == self.classes:
            return
        kind = self._kind[: self.n]
        if self.n:
            places = np.array([classes.index(c) if c in classes else 0 for c in self.classes])
            kind[:] = kind // len(self.classes) * len(classes) + places[kind % len(self.classes)]
        self.classes = tuple(classes)
        self._renumbered()

    def widen(self, width: int) -> None:
        """Make rows of so many numbers, of which only c is kept."""
        if width != self.width:
            numbers = np.zeros((len(self._kind), width))
            numbers[:, 0], self.width = self._numbers[:, 0], width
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
            self._matrix_numbers = {_key_of(m): k for k, m in enumerate(self.matrices)}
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
        self.flat: memoryview[float] = numbers.ravel().data  # type: ignore[assignment]
        self._c: memoryview[float] = numbers[:, 0].data  # type: ignore[assignment]
        self._kinds: memoryview = kind.data
        self.c: memoryview[float] = self._c.toreadonly()
        self._arrays = self._record = self._total = None


def _key_of(matrix: PayoffMatrix) -> object:
    return (
        matrix if type(matrix) is not PayoffMatrix and overridden_in(matrix) else payoffs_of(matrix)
    )
