"""The players of one model: who is there, and what their classes ask of the engine."""

from collections import Counter
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from fort_mesa._definitions import player_class
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import BEHAVIOUR, HOOKS, PLAYER_MODULE, PlayerBase
from fort_mesa._engine.player_arrays import PlayerArrays
from fort_mesa._mesa.mirror import Mirror

if TYPE_CHECKING:
    from fort_mesa.player import Player

# A function that is assigned to a single player under one of these names replaces its method.
CALLED_BY_THE_MODEL = frozenset((*HOOKS, "did_badly"))


class RosterEntry:
    """Says where one player's numbers are, and holds its part in the game being played.

    Attributes:
        arrays: The arrays with its c and its matrix. A removed player has arrays of its own, so
            `entry.arrays is roster.arrays` tells whether it is still in the model.
        slot: Its row in those arrays.
        opponent: The other player's entry. This and the following are None between games.
        game_matrix: The matrix that it plays this game with, which may be a borrowed one.
        move_draw: The uniform number dealt for its move, until it is used.
        update_draw: The uniform number dealt for its update, until it is used.
    """

    __slots__ = ("arrays", "game_matrix", "move_draw", "opponent", "player", "slot", "update_draw")

    def __init__(self, player: "Player", arrays: PlayerArrays, slot: int) -> None:
        self.player = player
        self.arrays = arrays
        self.slot = slot
        self.opponent: RosterEntry | None = None
        self.game_matrix: PayoffMatrix | None = None
        self.move_draw: float | None = None
        self.update_draw: float | None = None


# Returns a player's entry. It is called several times a game, and attrgetter is the quickest.
entry_of: Callable[[object], RosterEntry] = attrgetter("_roster_entry")


class Roster:
    """Lists a model's players by slot, and keeps what is known about their classes.

    Classes are plain Python, and users may edit them at any time. `refresh` compares their
    attributes with a copy, and reviews the classes if anything differs.

    Attributes:
        entries: The entry of the player in each slot.
        creation_numbers: For each slot, how many players were created before the one in it.
        players_created: How many players there have been, living or removed.
        assigned_names: Every attribute that has been set on any single player.
        behaviour_names: Every name that the classes' hooks and rules use.
        moves_can_differ: Whether the share of C moves has ever been able to differ from mean c.
        chooses_moves: Whether any class so far has overridden `choose_move`.
        class_reviews: How often the classes have been reviewed. An engine is good for one count.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.arrays = PlayerArrays(parameters.beta, parameters.n_agents)
        self.entries: list[RosterEntry] = []
        self.creation_numbers: list[int] = []
        self.players_created = 0
        self.mirror = Mirror(self.arrays)
        self.assigned_names: set[str] = set()
        self.behaviour_names: set[str] = set()
        self.moves_can_differ = parameters.moves_can_differ
        self.chooses_moves = False
        self.class_reviews = 0
        self._class_sizes: Counter[type[PlayerBase]] = Counter()
        self._rules: dict[type, tuple[object, CustomRule]] = {}  # each with the function it is from
        self._replaced_methods: dict[RosterEntry, str] = {}  # on single players; one name each
        self._python_hook_of_a_class: str | None = None
        self._reviewed_members: dict[type, dict[str, Any]] = {}
        self._live_class_dicts: list[Mapping[str, Any]] = []
        self._reviewed_class_dicts: list[Mapping[str, Any]] | None = None  # None: review again

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without what was derived from the classes, so that a copy reviews them afresh."""
        return vars(self) | {
            "_rules": {},
            "_reviewed_members": {},
            "_live_class_dicts": [],
            "_reviewed_class_dicts": None,
        }

    def players(self) -> list["Player"]:
        """Return the players in the order of their slots."""
        return [entry.player for entry in self.entries]

    def add(self, player: "Player", payoff: PayoffMatrix, c: float) -> RosterEntry:
        """Give a new player the next slot, and return its entry."""
        self._count_in(type(player))
        slot = self.arrays.add(type(player), payoff, c)
        entry = RosterEntry(player, self.arrays, slot)
        self.entries.append(entry)
        self.creation_numbers.append(self.players_created)
        self.players_created += 1
        self.mirror.release(entry)
        return entry

    def remove(self, entry: RosterEntry) -> None:
        """Take a player out, and give its slot to the last one.

        The leaver keeps its c and its matrix, in arrays of its own.
        """
        self.mirror.prepare_for_departure(entry)
        self._count_out(type(entry.player))
        freed_slot = entry.slot
        last = self.entries.pop()
        last_number = self.creation_numbers.pop()
        entry.arrays = self.arrays.remove(freed_slot)
        entry.slot = 0
        if last is not entry:
            self.entries[freed_slot] = last
            self.creation_numbers[freed_slot] = last_number
            last.slot = freed_slot
        self._replaced_methods.pop(entry, None)

    def set_payoff(self, entry: RosterEntry, payoff: PayoffMatrix) -> None:
        """Give a player another matrix, also for the game that it may be in."""
        entry.arrays.set_kind(entry.slot, entry.arrays.class_of(entry.slot), payoff)
        if entry.game_matrix is not None:
            entry.game_matrix = payoff
        if entry.player.rule is not None:
            self.mirror.release(entry)  # so that the compiled rule is checked with this matrix

    def change_class(self, entry: RosterEntry, old_class: type[PlayerBase]) -> None:
        """Take note that a player's `__class__` has been assigned."""
        if entry.arrays is not self.arrays:
            return
        new_class = type(entry.player)
        self._count_in(new_class)
        self._count_out(old_class)
        self.arrays.set_kind(entry.slot, new_class, self.arrays.matrix(entry.slot))
        has_fractional_c = self.arrays.c[entry.slot] % 1
        if has_fractional_c and not player_class.allows_any_c(new_class):
            self._reviewed_class_dicts = None  # so that its c is checked, unless that is set first

    def note_replaced_methods(self, entry: RosterEntry) -> None:
        """Look again for functions that were assigned to this one player in place of a hook."""
        attributes = vars(entry.player)
        self._replaced_methods.pop(entry, None)
        if entry.arrays is not self.arrays:
            return
        for name in attributes.keys() & CALLED_BY_THE_MODEL:
            if name in HOOKS or callable(attributes[name]):  # did_badly may just hold data
                self._replaced_methods[entry] = name
                self.moves_can_differ |= name not in player_class.LEARNING_HOOKS

    def rule_of(self, cls: type[PlayerBase]) -> CustomRule:
        """Return a class's checked `rule`, which is read again if it has been replaced."""
        function, custom_rule = self._rules.get(cls, (None, None))
        if custom_rule is None or function is not cls.rule:
            custom_rule = CustomRule(cls)
            self._rules[cls] = cls.rule, custom_rule
        return custom_rule

    def rules(self) -> dict[type, CustomRule]:
        """Return the checked `rule` of each present class that has one."""
        return {cls: self.rule_of(cls) for cls in self._class_sizes if cls.rule is not None}

    def refresh(self) -> None:
        """Review the classes if one has come, gone or been edited, and drop unused matrices."""
        try:
            classes_changed = self._live_class_dicts != self._reviewed_class_dicts
        except ValueError:  # from comparing an array with the one that it replaced
            classes_changed = True
        if classes_changed:
            self._review_classes()
        self.arrays.forget_unused_matrices()

    def python_method(self) -> str | None:
        """Return words for one method that only Python can run, or None if there is none."""
        return self.method_of_a_player() if self._replaced_methods else self._python_hook_of_a_class

    def method_of_a_player(self) -> str | None:
        """Return words for one method that was replaced on a single player, or None."""
        for entry, name in self._replaced_methods.items():
            return f"player {entry.player.unique_id}'s own {name}"
        return None

    def check_c(self, player: object, c: float) -> None:
        """Refuse a fractional c in the deterministic version, unless own methods can use it."""
        if 0 < c < 1 and self.parameters.version == "deterministic":
            cls: Any = type(player)
            if not (player_class.allows_any_c(cls) or entry_of(player) in self._replaced_methods):
                raise ValueError(
                    f"{cls.__name__}.c: must be 0 or 1 in the deterministic version, not {c:g}"
                )

    def _count_in(self, cls: type[PlayerBase]) -> None:
        """Count one more player of a class. A class that is new calls for a review."""
        if cls not in self.arrays.classes:
            self.arrays.set_classes([*self.arrays.classes, cls])
            self._reviewed_class_dicts = None
        self._class_sizes[cls] += 1

    def _count_out(self, cls: type[PlayerBase]) -> None:
        """Count one player of a class less. A class that has died out calls for a review."""
        self._class_sizes[cls] -= 1
        if not self._class_sizes[cls]:
            self._reviewed_class_dicts = None

    def _review_classes(self) -> None:
        """Work out afresh all that depends on which classes are present and on their code."""
        self._class_sizes = +self._class_sizes  # which drops the counts of 0
        classes = list(self._class_sizes)
        self.arrays.set_classes(classes)

        python_hooks = (
            f"{cls.__name__}'s own {name}"
            for cls in classes
            for name in player_class.python_hooks(cls)
        )
        self._python_hook_of_a_class = next(python_hooks, None)
        self.moves_can_differ |= any(map(player_class.moves_can_differ, classes))
        self.chooses_moves |= any(player_class.overrides(cls, "choose_move") for cls in classes)

        self.behaviour_names = set()
        for custom_rule in self.rules().values():
            self.behaviour_names.update(custom_rule.parameter_names)
        for cls in classes:
            self.behaviour_names |= player_class.names_used(cls, player_class.overridden_hooks(cls))

        self._count_edited_behaviour(classes)
        self._check_every_c(classes)
        self._copy_class_dicts(classes)
        self.class_reviews += 1

    def _count_edited_behaviour(self, classes: list[type[PlayerBase]]) -> None:
        """Count it as a change from outside if a class's behaviour was edited since the review."""
        before = self._reviewed_members
        now = self._reviewed_members = {cls: player_class.users_members(cls) for cls in classes}
        names = {*self.behaviour_names, *BEHAVIOUR}
        for cls in before.keys() & now.keys():
            if any(before[cls].get(name) is not now[cls].get(name) for name in names):
                self.arrays.outside_change_count += 1

    def _check_every_c(self, classes: list[type[PlayerBase]]) -> None:
        """Apply `check_c` to all players, since a class may have lost its right to any c."""
        is_deterministic = self.parameters.version == "deterministic"
        if is_deterministic and not all(map(player_class.allows_any_c, classes)):
            for slot in np.flatnonzero(self.arrays.all_c() % 1).tolist():
                self.check_c(self.entries[slot].player, self.arrays.c[slot])

    def _copy_class_dicts(self, classes: list[type[PlayerBase]]) -> None:
        """Keep the attributes of the classes, their bases and `Player`, for `refresh`."""
        watched: dict[type, None] = {}
        for cls in classes:
            watched |= dict.fromkeys(player_class.users_ancestors(cls))
            watched |= {base: None for base in cls.__mro__ if base.__module__ == PLAYER_MODULE}
        self._live_class_dicts = [vars(cls) for cls in watched]
        self._reviewed_class_dicts = [dict(live) for live in self._live_class_dicts]
