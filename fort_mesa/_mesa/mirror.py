"""Keeps the attributes that compiled code uses in step with the players' own.

An attribute is ordinary Python, and the state has a copy of it. Compiled code marks the copies
that it assigns, and a marked value is fetched when Python asks for it. Before Python changes a
player, or gets hold of one of its lists, the player is released: it gets all its newer values,
and is copied in again before the next compiled step.
"""

from collections import Counter
from typing import Any

from fort_mesa._definitions.player_class import built_in
from fort_mesa._engine.compiler import fields
from fort_mesa._engine.compiler.fields import Field
from fort_mesa._engine.compiler.values import STORED
from fort_mesa._engine.engine import Engine
from fort_mesa._engine.player_arrays import PlayerArrays

_get, _set = object.__getattribute__, object.__setattr__


class Mirror:
    def __init__(self, state: PlayerArrays) -> None:
        self._state = state
        self.engine: Engine | None = None
        self.watched: frozenset[str] = frozenset()  # the names that the engine relies on
        self.written: set[str] = set()
        self.lists: set[str] = set()
        self._exposed: list[Any] = []  # the entries of players whose lists others hold too
        self._fields: dict[type, dict[str, Field]] = {}
        self._released: dict[Any, None] = {}
        self._is_outdated = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(Mirror(self._state))  # each player is released when it is pickled

    def attach(self, engine: Engine, entries: list[Any]) -> None:
        self.engine, self._fields, self.watched = engine, engine.fields, engine.names
        self._released = dict.fromkeys(entries if engine.fields else ())
        for owner, own in engine.fields.items():
            lists = {name for name, field in own.items() if field.type.name in STORED}
            written = {name for name, field in own.items() if field.mark}
            self.lists, self.written = self.lists | lists, self.written | written
            # Only where it is needed, since it slows all attributes of the class.
            if (lists or written) and "__getattribute__" not in vars(owner):
                owner.__getattribute__ = _fetching  # type: ignore[assignment, method-assign]

    def detach(self, entries: list[Any]) -> None:
        for entry in entries if self.written else ():
            self.release(entry)
        vars(self).update(vars(Mirror(self._state)))

    def release(self, entry: Any) -> None:
        if self.watched and entry not in self._released and entry.state is self._state:
            self._write_back(entry)
            self._released[entry] = None

    def note_change(self, entry: Any, name: str) -> None:
        """Before one of the watched attributes is set or deleted."""
        self.release(entry)
        if name in self.watched and name not in self._fields.get(type(entry.player), ()):
            self._is_outdated = True  # it hides what was taken from the class

    def fetch(self, entry: Any, name: str) -> bool:
        """Return whether compiled code had assigned it."""
        field = self._fields.get(type(entry.player), {}).get(name)
        if not field or not field.mark or entry.state is not self._state:
            return False
        mark = entry.slot * self._state.width + field.mark
        if is_assigned := self._state.flat[mark]:
            self._state.flat[mark] = 0.0
            _set(entry.player, name, self._decode(entry, field, None))
        return bool(is_assigned)

    def catch_up(self, model: Any) -> bool:
        """Copy the released players in. Return whether the engine is still right for them."""
        if self.engine is None or self._is_outdated or not self.engine.is_current(model):
            return False
        if self._released:
            present = [entry for entry in self._released if entry.state is self._state]
            if not self.engine.load(self._state, {entry.slot: entry.player for entry in present}):
                return False
            self._exposed = self._with_lists_held_elsewhere(present) if self.lists else []
            self._released = dict.fromkeys(self._exposed)
        return True

    def after_a_step(self) -> None:
        """Nobody can tell when an exposed list is read or changed, so its player stays released."""
        for entry in self._exposed:
            self._write_back(entry)

    def _write_back(self, entry: Any) -> None:
        for name, field in self._fields.get(type(entry.player), {}).items():
            if field.mark and not self.fetch(entry, name) and field.type.name in STORED:
                self._decode(entry, field, _get(entry.player, name))

    def _decode(self, entry: Any, field: Field, old: Any) -> Any:
        first = entry.slot * self._state.width + field.column
        return fields.decoded(field.type, iter(self._state.flat[first:]), old)

    def _with_lists_held_elsewhere(self, entries: list[Any]) -> list[Any]:
        held = [
            (entry, name, key, field.mark)
            for entry in entries
            for name, field in self._fields.get(type(entry.player), {}).items()
            if field.type.name in STORED
            for key in fields.lists_held_elsewhere(entry.player, name)
        ]
        places = Counter(key for _, _, key, _ in held)
        for entry, name, key, is_written in held:
            if is_written and places[key] > 1:
                raise TypeError(
                    f"{type(entry.player).__name__}.{name} cannot be compiled: one list is in "
                    "several places. Make each player's own in __init__, and a table as in "
                    "[[0.0] * 2 for _ in range(4)]."
                )
        return list(dict.fromkeys(entry for entry, *_ in held))


@built_in
def _fetching(player: Any, name: str) -> Any:
    """The `__getattribute__` of a class that has lists, or attributes that compiled code sets."""
    if entry := _get(player, "_roster_entry"):
        mirror = _get(player, "_game_scheduler").roster.mirror
        if name in mirror.lists or name == "__dict__":
            mirror.release(entry)
        elif name in mirror.written:
            mirror.fetch(entry, name)
    return _get(player, name)
