"""The mean c of each group, which is all the players who now have one class and one matrix."""

import math
from collections.abc import Iterable

import numpy as np

from fort_mesa._definitions.class_lookup import class_name
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Group, group_label
from fort_mesa._engine import tables
from fort_mesa._engine.player_arrays import PlayerArrays

MOST_GROUPS = 29


class GroupMeans:
    """Follows the groups that the parameters name, and those that appear while there is room.

    Attributes:
        followed: The class's name and the matrix of each followed group, by its label.
        is_complete: Whether every group so far has been followed for as long as it had players.
    """

    def __init__(self, arrays: PlayerArrays, named: Iterable[Group]) -> None:
        self._arrays = arrays
        self.followed = {
            group.label: (class_name(group.player_class), group.payoff) for group in named
        }
        self.is_complete = True
        self._named_labels = set(self.followed)
        self._kinds_by_label: dict[str, list[int]] = {}
        self._unfollowed_kinds = np.empty(0, int)
        self._numbering: tuple[int, int] | None = None  # of the kinds, when those two were made

    def follow_new_groups(self) -> bool:
        """Start to follow groups that have appeared, and return whether there were any.

        Where there is no room for all, extinct groups give way, and the largest new ones win.
        """
        self._renumber_if_needed()
        if not len(self._unfollowed_kinds):
            return False
        arrays = self._arrays
        means = arrays.record()[tables.MEAN_C_BY_KIND + self._unfollowed_kinds]
        new_kinds = self._unfollowed_kinds[~np.isnan(means)]
        excess = len(self.followed) + len(new_kinds) - MOST_GROUPS
        if excess > 0:
            self.is_complete = False
            for label in self._extinct_labels()[:excess]:
                del self.followed[label]
        room = MOST_GROUPS - len(self.followed)
        if not len(new_kinds) or room <= 0:
            return False

        _, players_kinds = arrays.arrays()
        sizes = np.bincount(players_kinds)[new_kinds]
        largest = new_kinds[np.argsort(-sizes, kind="stable")[:room]]
        for kind in sorted(largest.tolist()):
            cls, matrix = arrays.class_and_matrix(kind)
            self.followed[group_label(cls, matrix)] = class_name(cls), matrix
        self._numbering = None
        return True

    def mean(self, label: str, model: object = None) -> float:
        """Return a followed group's mean c, or NaN if it has no players.

        `model` is ignored. Some versions of Mesa pass it to a reporter, and some do not.
        """
        self._renumber_if_needed()
        kinds = self._kinds_by_label[label]
        if not kinds:
            return math.nan
        if len(kinds) == 1:
            return float(self._arrays.record().item(tables.MEAN_C_BY_KIND + kinds[0]))
        # Several classes share a name, and so a label.
        numbers, players_kinds = self._arrays.arrays()
        c = numbers[np.isin(players_kinds, kinds), 0]
        return float(c.mean()) if len(c) else math.nan

    def _extinct_labels(self) -> list[str]:
        """Return the followed groups that have no players, except those of the parameters."""
        unnamed = (label for label in self.followed if label not in self._named_labels)
        return [label for label in unnamed if math.isnan(self.mean(label))]

    def _renumber_if_needed(self) -> None:
        """Look up each group's kinds again, if kinds have been renumbered or added."""
        arrays = self._arrays
        numbering = arrays.renumbering_count, len(arrays.matrices)
        if self._numbering == numbering:
            return
        self._kinds_by_label = {
            label: self._kinds_of(name, matrix) for label, (name, matrix) in self.followed.items()
        }
        is_unfollowed = np.ones(len(arrays.matrices) * len(arrays.classes), bool)
        is_unfollowed[[kind for kinds in self._kinds_by_label.values() for kind in kinds]] = False
        self._unfollowed_kinds = np.flatnonzero(is_unfollowed)
        self._numbering = numbering

    def _kinds_of(self, name: str, matrix: PayoffMatrix) -> list[int]:
        """Return the kinds that have this matrix and a class of this name."""
        kinds = []
        for kind in self._arrays.kinds_with(matrix):
            cls, _ = self._arrays.class_and_matrix(kind)
            if class_name(cls) == name:
                kinds.append(kind)
        return kinds
