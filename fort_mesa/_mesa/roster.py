"""The players of one model, and the arrays that hold their numbers."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from fort_mesa._definitions import player_class
from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import group_label
from fort_mesa._engine import kernels
from fort_mesa._engine.engine import Engine, Kind

if TYPE_CHECKING:
    from fort_mesa.player import Player

# Attributes that can change a player's kind. It gains the parameters of every rule in use.
WATCHED = {*player_class.BEHAVIOUR, "payoff", "self_play", "__class__"}


class Roster:
    """Player k has `c[k]` and `kind[k]`. Kinds are worked out again after any change."""

    def __init__(self, parameters: Parameters, capacity: int) -> None:
        self.parameters = parameters
        self.players: list[Player] = []
        self.variant, self.beta = parameters.variant, parameters.beta
        self._store(np.empty(capacity))
        self.hooks: set[str] = set()
        self.stale = True
        self.edited = False  # whether the mean c has changed outside a game
        self._own_rules: dict[type, tuple[object, OwnRule]] = {}
        self._engine: Engine | None = None
        self._seen: list[object] = []
        self.classes: list[type[Player]] = []

    def __getstate__(self) -> dict[str, Any]:
        # The engine holds addresses that mean nothing in a copy.
        derived: dict[str, Any] = {"_engine": None, "_own_rules": {}, "_kinds": [], "_seen": []}
        return vars(self) | derived | {"stale": True, "c": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._store(self._array)

    def add(self, player: "Player", c: float) -> int:
        slot = len(self.players)
        if slot == len(self.c):
            self._store(np.resize(self._array, 2 * slot + 1))
        self.c[slot] = c
        self.players.append(player)
        self.stale = self.edited = True
        return slot

    def remove(self, player: "Player") -> None:
        """Hand the slot to the last player. The leaver keeps its c in a roster of its own."""
        slot, last = player._slot, self.players.pop()
        player._roster = Roster(self.parameters, 1)
        player._slot = player._roster.add(player, self.c[slot])
        if last is not player:
            self.players[slot], last._slot = last, slot
            self.c[slot] = self.c[len(self.players)]
        self.stale = self.edited = True

    def own_rule(self, owner: "type[Player]") -> OwnRule:
        source, own_rule = self._own_rules.get(owner, (None, None))
        if own_rule is None or source is not owner.rule:
            own_rule = OwnRule(owner)
            self._own_rules[owner] = owner.rule, own_rule
            WATCHED.update(own_rule.parameter_names)
        return own_rule

    def notice_class_changes(self) -> None:
        self.stale = self.stale or self._seen != self._class_state()

    def refresh(self) -> None:
        """Bring `kind`, `sizes`, `kinds_by_label`, `hooks` and `python_hook` up to date."""
        self.notice_class_changes()
        if self.stale:
            self.classes = list(dict.fromkeys(map(type, self.players)))
            self._class_attributes = [
                (each, name)
                for each in self.classes
                for name in (*player_class.BEHAVIOUR, *self._parameter_names(each))
            ]
            self._check_c()
            self._sort_into_kinds()
            self._find_hooks()
            self._seen, self._engine, self.stale = self._class_state(), None, False

    def play(self, keys: Array, neighbours: Neighbours) -> Array:
        record: Array = self.engine().play(keys, self.present_c(), self.kind, neighbours)[0]
        return record

    def present_c(self) -> Array:
        return self._array[: len(self.players)]

    def engine(self) -> Engine:
        if self._engine is None:
            self._engine = Engine(self.parameters, self._kinds)
        return self._engine

    def count(self) -> Array:
        """A record of the present state."""
        self.refresh()
        record = np.empty(kernels.BY_KIND + len(self._kinds))
        kernels.count(record, self.present_c(), self.kind)
        return record

    def _store(self, array: Array) -> None:
        self._array = array
        self.c: memoryview[float] = array.data.cast("B").cast("d")  # quicker for single numbers

    def _parameter_names(self, owner: "type[Player]") -> tuple[str, ...]:
        if owner.rule is None:
            return ("self_play",) if owner._imitates else ()
        return self.own_rule(owner).parameter_names

    def _class_state(self) -> list[object]:
        """All that can change the players' behaviour by being set on their classes."""
        return [getattr(owner, name, None) for owner, name in self._class_attributes]

    def _check_c(self) -> None:
        """A player that has lost its own update may still hold a c that only that allowed."""
        any_c_goes = all(map(player_class.has_own_update, self.classes))
        if self.parameters.version == "deterministic" and not any_c_goes:
            for slot in np.flatnonzero(self.present_c() % 1).tolist():
                self.players[slot]._read_c(self.c[slot])

    def _sort_into_kinds(self) -> None:
        rules = {each: self.own_rule(each) for each in self.classes if each.rule is not None}
        values: dict[type, Callable[[Any], tuple[float, ...]]]
        values = {each: own_rule.values for each, own_rule in rules.items()}
        values |= {each: _self_play for each in self.classes if each._imitates}
        kinds: dict[tuple[type, Kind], int] = {}
        known: dict[object, int] = {}
        numbers = []
        for player in self.players:
            cls = type(player)
            own = values[cls](player) if cls in values else ()
            # Matrices go by identity first: hashing one for every player would be slow.
            if (number := known.get(key := (cls, id(player._own_payoff), own))) is None:
                kind = Kind(player._own_payoff, rules.get(cls), own, player._imitates)
                number = known[key] = kinds.setdefault((cls, kind), len(kinds))
            numbers.append(number)
        self.kind = np.array(numbers, np.uint32)
        self._kinds = [kind for _, kind in kinds]
        self.sizes: list[int] = np.bincount(self.kind).tolist()
        self.kinds_by_label: dict[str, list[int]] = {}
        for (owner, kind), k in kinds.items():
            self.kinds_by_label.setdefault(group_label(owner, kind.payoff), []).append(k)

    def _find_hooks(self) -> None:
        """Note all that only the Python path can honour, and name one in `python_hook`."""
        found = [
            (f"player {player.unique_id}", hook)
            for player in self.players
            if player._has_own_hook
            for hook in vars(player).keys() & player_class.HOOKS
        ]
        for each in self.classes:
            names = self._parameter_names(each)
            computed = [name for name in names if hasattr(getattr(each, name, None), "__get__")]
            found += [
                (each.__name__, name) for name in player_class.overridden_hooks(each) + computed
            ]
        self.hooks = {name for _, name in found}
        self.python_hook = "{}'s own {}".format(*found[0]) if found else None
        self.imitating = any(each._imitates for each in self.classes)


def _self_play(player: Any) -> tuple[float]:
    return (float(player.self_play),)
