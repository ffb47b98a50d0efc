"""Keeps the attributes that compiled code uses in step with the players' own.

An attribute is ordinary Python, and the state has a copy of it. Compiled code marks the copies
that it writes, and a marked value is fetched when Python asks for it. Before Python changes a
player, the player is released: it gets all its newer values, and is copied in again later.
"""

from typing import Any

from fort_mesa._definitions.player_class import built_in
from fort_mesa._engine.compiler.fields import Field
from fort_mesa._engine.engine import Engine
from fort_mesa._engine.state import State

_get, _set = object.__getattribute__, object.__setattr__


class Mirror:
    def __init__(self, state: State) -> None:
        self._state = state
        self.engine: Engine | None = None
        self.watched: frozenset[str] = frozenset()  # the names that the engine relies on
        self.written: frozenset[str] = frozenset()
        self._fields: dict[type, dict[str, Field]] = {}  # those that compiled code writes
        self._released: dict[Any, None] = {}
        self._is_outdated = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(Mirror(self._state))  # each player is released when it is pickled

    def attach(self, engine: Engine) -> None:
        self.engine, self._fields, self.watched = engine, engine.written_fields, engine.names
        self.written = frozenset(name for each in self._fields.values() for name in each)
        for owner in self._fields:
            if "__getattribute__" not in vars(
                owner
            ):  # only now, since it slows all of its attributes
                owner.__getattribute__ = _fetching  # type: ignore[assignment, method-assign]

    def detach(self, seats: list[Any]) -> None:
        for seat in seats if self._fields else ():
            self.release(seat)
        vars(self).update(vars(Mirror(self._state)))

    def release(self, seat: Any) -> None:
        if self.watched and seat not in self._released and seat.state is self._state:
            for name in self._fields.get(type(seat.player), ()):
                self.fetch(seat, name)
            self._released[seat] = None

    def note_change(self, seat: Any, name: str) -> None:
        """Before one of the watched attributes is set or deleted."""
        self.release(seat)
        if self.engine and not self.engine.has_field(type(seat.player), name):
            self._is_outdated = True  # it hides what was taken from the class

    def fetch(self, seat: Any, name: str) -> None:
        field = self._fields.get(type(seat.player), {}).get(name)
        if field and seat.state is self._state:
            numbers, row = self._state.flat, seat.slot * self._state.width
            if numbers[row + field.mark]:
                numbers[row + field.mark] = 0.0
                _set(seat.player, name, field.decoded(numbers, row))

    def catch_up(self) -> bool:
        """Copy the released players in. Return whether the engine is still right for them."""
        if self.engine is None or self._is_outdated or not self.engine.is_current():
            return False
        if self._released:
            present = [seat for seat in self._released if seat.state is self._state]
            if not self.engine.load(self._state, {seat.slot: seat.player for seat in present}):
                return False
            self._released = {}
        return True


@built_in
def _fetching(player: Any, name: str) -> Any:
    """The `__getattribute__` of a class whose attributes compiled code writes."""
    if seat := _get(player, "_seat"):
        mirror = _get(player, "_referee").roster.mirror
        if name in mirror.written:
            mirror.fetch(seat, name)
        elif name == "__dict__":
            mirror.release(seat)
    return _get(player, name)
