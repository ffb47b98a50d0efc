"""Stores every player's c, class and payoff matrix, in arrays that compiled code can play on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.payoff import PayoffMatrix, overridden_method_of, payoffs_of
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine import tables

_UNUSED_MATRICES_TOLERATED = 8

# Views of the arrays, which a pickle would refuse or turn into separate copies.
_NOT_PICKLED = ("c", "flat_numbers", "_c_view", "_kind_view", "_occupied", "_table_buffer")


class PlayerArrays:
    """The one store of the players' c and matrices, for Python and for compiled code.

    Each player has a slot from 0 to n − 1, with a row of numbers and a kind. The row holds c,
    and then copies of the attributes that a program uses. A kind is a class with a matrix,
    numbered as `len(classes)` × the matrix's number + the class's number.

    Python changes c and the kinds only through the methods here, so that the cached sum and
    means of c stay true. Compiled code writes to `arrays()`, and `note_step` must follow.

    Three counters let others notice a change: they keep the value that they saw last, and
    compare. The counters only grow, and compiled steps bump none of them.

    Attributes:
        n: The number of players.
        classes: The player classes, by their numbers.
        matrices: The payoff matrices, by their numbers. Some may have no player left.
        width: The length of a row of numbers.
        c: Each slot's c, read-only. It has room beyond n, and is replaced when the arrays grow.
        flat_numbers:
            All rows of numbers end to end, through which the mirror reaches attributes.
        own_matrix: The name of a method that the class of some matrix overrides, or "". Only
            Python can run such a method.
        c_edit_count:
            Counts the changes to the sum of c that no game accounts for. `add`, `remove`,
            and `set_c` outside a game bump it. The `Scheduler` reads it: during a step it keeps
            the mean c up game by game, and computes it afresh when this has moved.
        outside_change_count:
            Counts the changes to the players that come from outside a step's games.
            `add`, `remove`, `set_kind`, and `set_c` outside a game bump it. So does `_mesa`,
            when an attribute or a class that the hooks rely on is edited, or a game is played
            between steps. The `World` reads it to start the theory from the latest such
            change, and to notice a model that schedules its own games. The sandbox for graphs
            reads it to tell whether a turn has changed anything.
        renumbering_count:
            Counts the times that the kinds' numbers have changed their meaning.
            `set_classes` and `forget_unused_matrices` bump it; a new matrix does not, since it only
            adds kinds. `GroupMeans` and the dashboard read it, as they keep data by kind.
    """

    # Caches, which are None when they have to be computed again.
    _occupied: tuple[Array, Array] | None  # the first n rows and kinds
    _record: Array | None
    _sum_of_c: float | None

    def __init__(self, beta: float | None, capacity: int) -> None:
        self.n = 0
        self.classes: tuple[type[PlayerBase], ...] = ()
        self.matrices: list[PayoffMatrix] = []
        self.width = 1
        self.own_matrix = ""
        self.c_edit_count = 0
        self.outside_change_count = 0
        self.renumbering_count = 0
        self._beta = beta
        self._matrix_numbers: dict[object, int] = {}  # by `_matrix_key`
        self._matrices_in_use = 0  # when `forget_unused_matrices` last counted them
        self._table_buffer = np.empty((0, tables.MATRIX_COLUMNS))
        self._table = self._table_buffer  # the rows of the buffer that are filled in
        self._use_arrays(np.empty((capacity, 1)), np.empty(capacity, np.uint32))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(_NOT_PICKLED)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._use_arrays(self._numbers, self._kinds)
        self._sum_of_c = state["_sum_of_c"]  # a fresh sum could differ in the last digit
        self._table_buffer = self._table

    def add(self, player_class: type[PlayerBase], matrix: PayoffMatrix, c: float) -> int:
        """Add a player, whose class must be among `classes`, and return its slot."""
        slot = self.n
        self.n += 1
        if slot == len(self._kind_view):
            capacity = 2 * slot + 1
            numbers = np.resize(self._numbers, (capacity, self.width))
            self._use_arrays(numbers, np.resize(self._kinds, capacity))
        self._kind_view[slot] = self.kind_for(player_class, matrix)
        if self.width > 1:
            self._numbers[slot] = 0.0
        self._c_view[slot] = c
        self._occupied = None
        self._record = None
        if self._sum_of_c is not None:
            self._sum_of_c += c
        self.c_edit_count += 1
        self.outside_change_count += 1
        return slot

    def remove(self, slot: int) -> "PlayerArrays":
        """Remove a player, and move the last player into its slot.

        Return new arrays that hold only the removed player, so that it keeps its c and matrix.
        """
        removed = PlayerArrays(self._beta, capacity=1)
        removed.classes = (self.class_of(slot),)
        removed.add(self.class_of(slot), self.matrix(slot), self.c[slot])
        self.set_c(slot, 0.0)  # takes it out of the sum, and bumps the counters
        self.n -= 1
        self._occupied = None
        self._numbers[slot] = self._numbers[self.n]
        self._kind_view[slot] = self._kind_view[self.n]
        return removed

    def set_c(self, slot: int, c: float, in_game: bool = False) -> None:
        """Set a player's c. A change that is made `in_game` bumps no counter."""
        if self._sum_of_c is not None:
            self._sum_of_c += c - self.c[slot]
        self._c_view[slot] = c
        self._record = None
        if not in_game:
            self.c_edit_count += 1
            self.outside_change_count += 1

    def matrix(self, slot: int) -> PayoffMatrix:
        """Return the payoff matrix of the player in a slot."""
        return self.matrices[self._kind_view[slot] // len(self.classes)]

    def class_of(self, slot: int) -> type[PlayerBase]:
        """Return the class of the player in a slot."""
        return self.classes[self._kind_view[slot] % len(self.classes)]

    def set_kind(self, slot: int, player_class: type[PlayerBase], matrix: PayoffMatrix) -> None:
        """Give a player another class or matrix."""
        self._kind_view[slot] = self.kind_for(player_class, matrix)
        self._record = None
        self.outside_change_count += 1

    def kind_for(self, player_class: type[PlayerBase], matrix: PayoffMatrix) -> int:
        """Return the kind of a class with a matrix. A new matrix is added to `matrices`."""
        matrix_number = self._matrix_numbers.setdefault(_matrix_key(matrix), len(self.matrices))
        if matrix_number == len(self.matrices):
            self.matrices.append(matrix)
            self.own_matrix = self.own_matrix or overridden_method_of(matrix)
            self._record = None
        return matrix_number * len(self.classes) + self.classes.index(player_class)

    def kinds_with(self, matrix: PayoffMatrix) -> range:
        """Return the kind of each class with this matrix, or none if it is not in `matrices`."""
        matrix_number = self._matrix_numbers.get(_matrix_key(matrix))
        if matrix_number is None:
            return range(0)
        n_classes = len(self.classes)
        return range(matrix_number * n_classes, (matrix_number + 1) * n_classes)

    def class_and_matrix(self, kind: int) -> tuple[type[PlayerBase], PayoffMatrix]:
        """Return the class and the matrix that a kind stands for."""
        matrix_number, class_number = divmod(kind, len(self.classes))
        return self.classes[class_number], self.matrices[matrix_number]

    def set_classes(self, classes: Sequence[type[PlayerBase]]) -> None:
        """Replace `classes`, and renumber the players' kinds to match.

        The new classes must include every class that a player has.
        """
        if tuple(classes) == self.classes:
            return
        if self.n:
            kinds = self._kinds[: self.n]
            # A class that is dropped has no players, so any number will do for it.
            new_class_numbers = np.array(
                [classes.index(cls) if cls in classes else 0 for cls in self.classes]
            )
            matrix_numbers, class_numbers = np.divmod(kinds, len(self.classes))
            kinds[:] = matrix_numbers * len(classes) + new_class_numbers[class_numbers]
        self.classes = tuple(classes)
        self._note_renumbering()

    def set_width(self, width: int) -> None:
        """Make each player's row so many numbers long. If that is a change, only c is kept."""
        if width != self.width:
            numbers = np.zeros((len(self._kinds), width))
            numbers[:, 0] = self._numbers[:, 0]
            self.width = width
            self._use_arrays(numbers, self._kinds)

    def forget_unused_matrices(self) -> None:
        """Drop the matrices that no player has any more, and renumber the kinds.

        It does nothing until the matrices have doubled, so that it costs little on average.
        """
        if len(self.matrices) <= 2 * self._matrices_in_use + _UNUSED_MATRICES_TOLERATED:
            return
        kinds = self._kinds[: self.n]
        n_classes = len(self.classes)
        in_use, new_matrix_numbers = np.unique(kinds // n_classes, return_inverse=True)
        self._matrices_in_use = len(in_use)
        if len(in_use) < len(self.matrices):
            kinds[:] = new_matrix_numbers * n_classes + kinds % n_classes
            self.matrices = [self.matrices[number] for number in in_use.tolist()]
            self._matrix_numbers = {
                _matrix_key(matrix): number for number, matrix in enumerate(self.matrices)
            }
            self._note_renumbering()

    def matrix_table(self) -> Array:
        """Return the table of matrices for compiled code, with a row for each kind.

        Only the rows of new matrices are computed. The next call may overwrite the table.
        """
        n_classes = len(self.classes)
        rows_done = len(self._table)
        rows_wanted = len(self.matrices) * n_classes
        if rows_done < rows_wanted:
            if rows_wanted > len(self._table_buffer):
                capacity = rows_wanted + rows_wanted // 2
                self._table_buffer = np.empty((capacity, tables.MATRIX_COLUMNS))
                self._table_buffer[:rows_done] = self._table
            new_rows = tables.matrix_rows(self.matrices[rows_done // n_classes :], self._beta)
            self._table = self._table_buffer[:rows_wanted]
            self._table[rows_done:] = np.repeat(new_rows, n_classes, axis=0)
        return self._table

    def arrays(self) -> tuple[Array, Array]:
        """Return views of the players' rows of numbers and of their kinds.

        After compiled code has changed them, call `note_step`.
        """
        if self._occupied is None:
            self._occupied = self._numbers[: self.n], self._kinds[: self.n]
        return self._occupied

    def all_c(self) -> Array:
        """Return a view of every player's c, which the caller must not write to."""
        numbers, _ = self.arrays()
        return numbers[:, 0]

    def note_step(self, record: Array | None = None) -> None:
        """Forget the cached sum and means of c, as a step begins or ends.

        `record` is that of a compiled step that has just ended, whose means are kept instead.
        """
        self._record = record
        self._sum_of_c = None

    def record(self) -> Array:
        """Return a record with the present means of c. Its other columns may hold anything."""
        if self._record is None:
            n_kinds = len(self.matrices) * len(self.classes)
            self._record = np.empty(tables.MEAN_C_BY_KIND + max(n_kinds, 1))
            tables.compute_means(self._record, *self.arrays())
        return self._record

    def sum_of_c(self) -> float:
        """Return the sum of c.

        It is added up once after `note_step`, and then kept up change by change.
        """
        if self._sum_of_c is None:
            unused_record = np.empty(tables.MEAN_C_BY_KIND + 1)
            self._sum_of_c = tables.compute_means(unused_record, *self.arrays())
        return self._sum_of_c

    def _note_renumbering(self) -> None:
        """Forget all that is kept by kind, and bump the counter so that others do too."""
        self._table = self._table[:0]
        self._record = None
        self.renumbering_count += 1

    def _use_arrays(self, numbers: Array, kinds: Array) -> None:
        """Keep the players in these arrays from here on, with new views and empty caches."""
        self._numbers = numbers
        self._kinds = kinds
        # Memory views are quicker than arrays for single numbers.
        self.flat_numbers: memoryview[float] = numbers.ravel().data  # type: ignore[assignment]
        self._c_view: memoryview[float] = numbers[:, 0].data  # type: ignore[assignment]
        self._kind_view: memoryview = kinds.data
        self.c: memoryview[float] = self._c_view.toreadonly()
        self._occupied = None
        self._record = None
        self._sum_of_c = None


def _matrix_key(matrix: PayoffMatrix) -> object:
    """Return what tells a matrix from others: its payoffs, or itself if it overrides a method."""
    if type(matrix) is not PayoffMatrix and overridden_method_of(matrix):
        return matrix
    return payoffs_of(matrix)
