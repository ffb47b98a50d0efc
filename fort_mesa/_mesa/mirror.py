"""Keeps the attributes that compiled code uses in step with the players' own.

A player's attribute is ordinary Python, and `PlayerArrays` has a copy of it, called a field.
Values travel between the two only when they must:

- Compiled code marks each field that it assigns. A marked value is *fetched* when Python reads
  the attribute.
- Before Python changes a player, or gets hold of one of its lists, the player is *released*: it
  gets all its newer values, and its Python attributes are the true ones from then on.
- Before the next compiled step, the released players are copied into the arrays again.
"""

from collections import Counter
from typing import TYPE_CHECKING, Any

from fort_mesa._engine.compiler import fields
from fort_mesa._engine.compiler.fields import Field
from fort_mesa._engine.compiler.values import STORED, holds_players
from fort_mesa._engine.engine import Engine
from fort_mesa._engine.player_arrays import PlayerArrays

if TYPE_CHECKING:
    from fort_mesa._mesa.roster import RosterEntry
    from fort_mesa.model import FortModel
    from fort_mesa.player import Player

# These reach an attribute without going through the mirror again.
_get_directly = object.__getattribute__
_set_directly = object.__setattr__


class Mirror:
    """Moves attributes between one model's players and the arrays of its engine.

    Attributes:
        engine: The engine whose fields are mirrored, or None.
        watched_names: The attributes that the engine relies on.
        written_names: Those that compiled code can assign.
        list_names: Those that hold a list or a deque.
    """

    def __init__(self, arrays: PlayerArrays) -> None:
        self._arrays = arrays
        self.engine: Engine | None = None
        self.watched_names: frozenset[str] = frozenset()
        self.written_names: set[str] = set()
        self.list_names: set[str] = set()
        self._fields: dict[type, dict[str, Field]] = {}
        self._released: dict[RosterEntry, None] = {}  # a set that keeps its order
        self._with_shared_lists: list[RosterEntry] = []  # whose lists other code holds too
        self._is_engine_outdated = False
        self._entries: list[RosterEntry] = []  # the roster's own list
        self._holds_players = False
        self._is_everyone_released = False  # since the last compiled step

    def __getstate__(self) -> dict[str, Any]:
        """Pickle as a mirror without an engine. Each player is released when it is pickled."""
        return vars(Mirror(self._arrays))

    def attach(self, engine: Engine, entries: list["RosterEntry"]) -> None:
        """Start to mirror a new engine's fields. All players count as released until copied in."""
        self.engine = engine
        self.watched_names = engine.names_relied_on
        self._fields = engine.fields
        self._entries = entries
        self._released = dict.fromkeys(entries if engine.fields else ())
        for cls, class_fields in engine.fields.items():
            lists = {name for name, field in class_fields.items() if _is_list(field)}
            written = {name for name, field in class_fields.items() if field.flag_column}
            self._holds_players |= any(holds_players(each.type) for each in class_fields.values())
            self.list_names |= lists
            self.written_names |= written
            # Only where it is needed, since it slows all attributes of the class.
            if (lists or written) and "__getattribute__" not in vars(cls):
                cls.__getattribute__ = _get_fresh_attribute  # type: ignore[assignment, method-assign]

    def detach(self, entries: list["RosterEntry"]) -> None:
        """Give every player the values that compiled code has assigned, and forget the engine."""
        if self.written_names:
            for entry in entries:
                self.release(entry)
        vars(self).update(vars(Mirror(self._arrays)))

    def release(self, entry: "RosterEntry") -> None:
        """Bring a player's Python attributes up to date, and treat them as the true ones."""
        if self.watched_names and entry not in self._released and entry.arrays is self._arrays:
            self._write_back(entry)
            self._released[entry] = None

    def prepare_for_departure(self, entry: "RosterEntry") -> None:
        """Release a leaver, and everyone if fields hold players, whose slots may change."""
        self.release(entry)
        if self._holds_players and not self._is_everyone_released:
            for each in self._entries:
                self.release(each)
            self._is_everyone_released = True

    def prepare_for_change(self, entry: "RosterEntry", name: str) -> None:
        """Release a player, just before Python sets or deletes one of its watched attributes."""
        self.release(entry)
        if name in self.watched_names and name not in self._fields_of(entry):
            # The engine has the class's method or constant built in, and this player's will differ.
            self._is_engine_outdated = True

    def fetch(self, entry: "RosterEntry", name: str) -> bool:
        """Copy an attribute to the player if compiled code has assigned it, and say if it had."""
        field = self._fields.get(type(entry.player), {}).get(name)
        if not field or not field.flag_column or entry.arrays is not self._arrays:
            return False
        mark_index = entry.slot * self._arrays.width + field.flag_column
        if not self._arrays.flat_numbers[mark_index]:
            return False
        self._arrays.flat_numbers[mark_index] = 0.0
        _set_directly(entry.player, name, self._decode(entry, field, into=None))
        return True

    def load_released(self, model: "FortModel") -> bool:
        """Copy the released players into the arrays, and return whether the engine suits them.

        It does not if its code is outdated, or if a value no longer fits its field.
        """
        if self.engine is None or self._is_engine_outdated or not self.engine.is_current(model):
            return False
        self._is_everyone_released = False
        if self._released:
            present = [entry for entry in self._released if entry.arrays is self._arrays]
            if not self.engine.load(self._arrays, {entry.slot: entry.player for entry in present}):
                return False
            self._with_shared_lists = self._find_shared_lists(present) if self.list_names else []
            self._released = dict.fromkeys(self._with_shared_lists)
        return True

    def refresh_shared_lists(self) -> None:
        """Update the players whose lists other code holds too, after a compiled step.

        Nobody can tell when such a list is read or changed, so its player always stays released.
        """
        for entry in self._with_shared_lists:
            self._write_back(entry)

    def _fields_of(self, entry: "RosterEntry") -> dict[str, Field]:
        return self._fields.get(type(entry.player), {})

    def _write_back(self, entry: "RosterEntry") -> None:
        """Copy to a player every field that compiled code can have changed."""
        for name, field in self._fields_of(entry).items():
            if field.flag_column:
                was_assigned = self.fetch(entry, name)
                if not was_assigned and _is_list(field):  # its items change without a mark
                    self._decode(entry, field, into=_get_directly(entry.player, name))

    def _decode(self, entry: "RosterEntry", field: Field, into: object) -> object:
        """Return a field's value as a Python object. A list given as `into` is filled in place."""
        first_index = entry.slot * self._arrays.width + field.column
        numbers = iter(self._arrays.flat_numbers[first_index:])
        return fields.decoded(field.type, numbers, into, self._entries)

    def _find_shared_lists(self, entries: list["RosterEntry"]) -> list["RosterEntry"]:
        """Return the players that have a list to which something else refers too.

        Raises:
            TypeError: If one list that compiled code changes is in several places among the
                players. The arrays would hold a separate copy for each place.
        """
        shared = [
            (entry, name, field, list_id)
            for entry in entries
            for name, field in self._fields_of(entry).items()
            if _is_list(field)
            for list_id in fields.lists_held_elsewhere(entry.player, name)
        ]
        places = Counter(list_id for *_, list_id in shared)
        for entry, name, field, list_id in shared:
            if field.flag_column and places[list_id] > 1:
                raise TypeError(
                    f"{type(entry.player).__name__}.{name} cannot be compiled: one list is in "
                    "several places. Make each player's own in __init__, and a table as in "
                    "[[0.0] * 2 for _ in range(4)]."
                )
        return list(dict.fromkeys(entry for entry, *_ in shared))


def _is_list(field: Field) -> bool:
    return field.type.name in STORED


def _get_fresh_attribute(player: "Player", name: str) -> Any:
    """Return a player's attribute, after bringing it up to date from the arrays.

    It becomes the `__getattribute__` of each class with lists, or with attributes that compiled
    code assigns.
    """
    entry = _get_directly(player, "_roster_entry")
    if entry:
        mirror = _get_directly(player, "_game_scheduler").roster.mirror
        if name in mirror.list_names or name == "__dict__":
            mirror.release(entry)
        elif name in mirror.written_names:
            mirror.fetch(entry, name)
    return _get_directly(player, name)
