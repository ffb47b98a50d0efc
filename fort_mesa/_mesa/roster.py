"""The players of one model: who is there, and what their classes ask of the engine."""

from collections import Counter
from collections.abc import Callable
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from fort_mesa._definitions import player_class
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import BEHAVIOUR, HOOKS, PlayerBase
from fort_mesa._engine.player_arrays import PlayerArrays
from fort_mesa._mesa.mirror import Mirror

CALLED = frozenset((*HOOKS, "did_badly"))  # a player's own function of such a name takes over


class RosterEntry:
    """Where a player's numbers are, and its part in the game being played."""

    __slots__ = ("held", "move_draw", "opponent", "player", "slot", "state", "update_draw")

    def __init__(self, player: Any, state: PlayerArrays, slot: int) -> None:
        self.player, self.state, self.slot = player, state, slot
        self.opponent: RosterEntry | None = None
        self.held: PayoffMatrix | None = None  # the matrix that it plays this game with
        self.move_draw: float | None = None
        self.update_draw: float | None = None


entry_of: Callable[[Any], RosterEntry] = attrgetter("_roster_entry")  # the bookkeeping's one way in


class Roster:
    """Classes are plain Python, and may change at any time. `refresh` catches up on them."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.state = PlayerArrays(parameters.beta, parameters.n_agents)
        self.entries: list[RosterEntry] = []
        self.mirror = Mirror(self.state)
        self.own_names: set[str] = set()  # all that any player has been given
        self.used_names: set[str] = set()  # all that the classes' behaviour names
        self.moves_can_differ, self.chooses_moves = parameters.moves_can_differ, False
        self.reviews = 0  # counts the changes of classes
        self._sizes: Counter[type[PlayerBase]] = Counter()
        self._rules: dict[type, tuple[object, OwnRule]] = {}
        self._own_methods: dict[RosterEntry, str] = {}
        self._python_method_of_a_class: str | None = None
        self._members: dict[type, dict[str, Any]] = {}
        self._attributes: list[Any] = []
        self._seen: list[object] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rules": {}, "_members": {}, "_attributes": [], "_seen": None}

    def players(self) -> list[Any]:
        return [entry.player for entry in self.entries]

    def add(self, player: Any, payoff: PayoffMatrix, c: float) -> RosterEntry:
        self._admit(type(player))
        entry = RosterEntry(player, self.state, self.state.add(type(player), payoff, c))
        self.entries.append(entry)
        self.mirror.release(entry)
        return entry

    def remove(self, entry: RosterEntry) -> None:
        """The leaver keeps its c and its matrix, in a state of its own."""
        self.mirror.release(entry)
        self._dismiss(type(entry.player))
        slot, last = entry.slot, self.entries.pop()
        entry.state, entry.slot = self.state.remove(slot), 0
        if last is not entry:
            self.entries[slot], last.slot = last, slot
        self._own_methods.pop(entry, None)

    def set_payoff(self, entry: RosterEntry, payoff: PayoffMatrix) -> None:
        entry.state.set_kind(entry.slot, entry.state.class_of(entry.slot), payoff)
        entry.held = entry.held and payoff
        if entry.player.rule is not None:
            self.mirror.release(entry)  # so that the rule is tried with this matrix

    def change_class(self, entry: RosterEntry, old: type[PlayerBase]) -> None:
        if entry.state is self.state:
            self._admit(new := type(entry.player))
            self._dismiss(old)
            self.state.set_kind(entry.slot, new, self.state.matrix(entry.slot))
            if self.state.c[entry.slot] % 1 and not player_class.allows_any_c(new):
                self._seen = None  # so that its c is checked, unless that is set first

    def note_methods(self, entry: RosterEntry) -> None:
        """The player has been given, or has lost, an attribute that the model calls."""
        own = vars(entry.player)
        self._own_methods.pop(entry, None)
        for name in own.keys() & CALLED if entry.state is self.state else ():
            if name in HOOKS or callable(own[name]):
                self._own_methods[entry] = name
                self.moves_can_differ |= name not in player_class.LEARNING_HOOKS

    def rule_of(self, owner: type[PlayerBase]) -> OwnRule:
        source, own_rule = self._rules.get(owner, (None, None))
        if own_rule is None or source is not owner.rule:
            own_rule = OwnRule(owner)
            self._rules[owner] = owner.rule, own_rule
        return own_rule

    def rules(self) -> dict[type, OwnRule]:
        return {each: self.rule_of(each) for each in self._sizes if each.rule is not None}

    def refresh(self) -> None:
        try:
            classes_changed = self._attributes != self._seen
        except ValueError:  # from comparing an array with the one that it replaced
            classes_changed = True
        if classes_changed:
            self._review_classes()
        self.state.forget_unused_matrices()

    def python_method(self) -> str | None:
        """Names a method that only Python can run, if there is any."""
        return self.method_of_a_player() if self._own_methods else self._python_method_of_a_class

    def method_of_a_player(self) -> str | None:
        for entry, name in self._own_methods.items():
            return f"player {entry.player.unique_id}'s own {name}"
        return None

    def check_c(self, player: Any, c: float) -> None:
        """In the deterministic version, only methods of one's own can use a fractional c."""
        if 0 < c < 1 and self.parameters.version == "deterministic":
            owner = type(player)
            if not (player_class.allows_any_c(owner) or entry_of(player) in self._own_methods):
                raise ValueError(
                    f"{owner.__name__}.c: must be 0 or 1 in the deterministic version, not {c:g}"
                )

    def _admit(self, owner: type[PlayerBase]) -> None:
        if owner not in self.state.classes:
            self.state.arrange([*self.state.classes, owner])
            self._seen = None
        self._sizes[owner] += 1

    def _dismiss(self, owner: type[PlayerBase]) -> None:
        self._sizes[owner] -= 1
        if not self._sizes[owner]:
            self._seen = None

    def _review_classes(self) -> None:
        state, self._sizes = self.state, +self._sizes
        state.arrange(list(self._sizes))
        found = (
            f"{owner.__name__}'s own {name}"
            for owner in self._sizes
            for name in player_class.python_hooks(owner)
        )
        self._python_method_of_a_class = next(found, None)
        self.moves_can_differ |= any(map(player_class.moves_can_differ, self._sizes))
        self.chooses_moves |= any(player_class.overrides(c, "choose_move") for c in self._sizes)
        self.used_names = {name for each in self.rules().values() for name in each.parameter_names}
        for owner in self._sizes:
            self.used_names |= player_class.names_used(owner, player_class.overridden_hooks(owner))
        self._note_edited_classes()
        is_pure = self.parameters.version == "deterministic"
        if is_pure and not all(map(player_class.allows_any_c, self._sizes)):
            for slot in np.flatnonzero(state.all_c() % 1).tolist():
                self.check_c(self.entries[slot].player, state.c[slot])
        family = dict.fromkeys(chain.from_iterable(map(player_class.users_ancestors, self._sizes)))
        mros = chain.from_iterable(each.__mro__ for each in self._sizes)
        family |= {each: None for each in mros if each.__module__ == "fort_mesa.player"}
        self._attributes = list(map(vars, family))
        self._seen = list(map(dict, self._attributes))
        self.reviews += 1

    def _note_edited_classes(self) -> None:
        before, self._members = (
            self._members,
            {c: player_class.users_members(c) for c in self._sizes},
        )
        for owner in before.keys() & self._members.keys():
            old, new = before[owner], self._members[owner]
            if any(old.get(name) is not new.get(name) for name in {*self.used_names, *BEHAVIOUR}):
                self.state.changes += 1
