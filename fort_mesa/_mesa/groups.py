"""The mean c of each group: the players who have one class and one matrix now."""

import math
from collections.abc import Iterable

import numpy as np

from fort_mesa._definitions.class_lookup import class_name
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Group, group_label
from fort_mesa._engine import tables
from fort_mesa._engine.player_arrays import PlayerArrays

MOST_GROUPS = 29


class Groups:
    """Follows the groups that the parameters name, and those that appear while there is room."""

    def __init__(self, state: PlayerArrays, named: Iterable[Group]) -> None:
        self._state = state
        self.followed = {each.label: (class_name(each.player_class), each.payoff) for each in named}
        self.is_complete = True  # whether every group so far has been followed to its end
        self._named = set(self.followed)
        self._kinds: dict[str, list[int]] = {}
        self._others = np.empty(0, int)  # the kinds that are not followed
        self._numbering: tuple[int, int] | None = None

    def catch_up(self) -> bool:
        """Follow new groups, in the place of extinct ones if need be. Return whether any were."""
        self._follow_numbering()
        if not len(self._others):
            return False
        state = self._state
        alive = self._others[~np.isnan(state.record()[tables.BY_KIND + self._others])]
        if len(self.followed) + len(alive) > MOST_GROUPS:
            self.is_complete = False
            extinct = [
                k for k in self.followed if k not in self._named and math.isnan(self.mean(k))
            ]
            for label in extinct[: len(self.followed) + len(alive) - MOST_GROUPS]:
                del self.followed[label]
        if not len(alive) or (room := MOST_GROUPS - len(self.followed)) <= 0:
            return False
        sizes = np.bincount(state.arrays()[1])[alive]
        for kind in sorted(alive[np.argsort(-sizes, kind="stable")[:room]].tolist()):
            owner, matrix = state.meaning(kind)
            self.followed[group_label(owner, matrix)] = class_name(owner), matrix
        self._numbering = None
        return True

    def mean(self, label: str, model: object = None) -> float:
        """Some versions of Mesa pass the model to a reporter, and some do not."""
        self._follow_numbering()
        if len(kinds := self._kinds[label]) <= 1:
            return self._state.record().item(tables.BY_KIND + kinds[0]) if kinds else math.nan
        numbers, kind = self._state.arrays()
        c = numbers[np.isin(kind, kinds), 0]  # of classes that share a name
        return float(c.mean()) if len(c) else math.nan

    def _follow_numbering(self) -> None:
        state = self._state
        if self._numbering != (now := (state.renumberings, len(state.matrices))):
            self._kinds = {label: self._kinds_of(*group) for label, group in self.followed.items()}
            others = np.ones(len(state.matrices) * len(state.classes), bool)
            others[[kind for kinds in self._kinds.values() for kind in kinds]] = False
            self._others, self._numbering = np.flatnonzero(others), now

    def _kinds_of(self, name: str, matrix: PayoffMatrix) -> list[int]:
        kinds = self._state.kinds_with(matrix)
        return [kind for kind in kinds if class_name(self._state.meaning(kind)[0]) == name]
