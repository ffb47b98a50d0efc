"""The attributes of players that compiled code uses: their types, and their place in the state."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._engine.compiler import values
from fort_mesa._engine.compiler.values import BOOL, FLOAT, INT, LARGEST_WHOLE, Type
from fort_mesa._user_code.references import number_hint

_get = object.__getattribute__
_LIKE_PYTHONS: tuple[type, ...] = (bool, int, float, np.float64, np.int64)
_PYTHONS = {of: plain for plain, of in values.OF_NUMBER.items()}


class UnfitError(Exception):
    """Values that no field can hold. Its text goes on from the attribute's name."""


class Field(NamedTuple):
    type: Type
    column: int
    mark: int = 0  # the column that compiled code sets when it writes the field, if it ever does

    def decoded(self, numbers: Any, row: int) -> Any:
        return _PYTHONS[self.type](numbers[row + self.column])


class Census:
    """Answers the translator's questions about the players and the model as they are now."""

    def __init__(self, players: Sequence[Any], own_names: Collection[str], model: Any) -> None:
        self.players, self._own_names, self._model = players, own_names, model

    @cached_property
    def _by_class(self) -> dict[type, list[Any]]:
        found = defaultdict(list)
        for each in self.players:
            found[type(each)].append(each)
        return found

    def has_own(self, owner: type, name: str) -> bool:
        """Whether any player of the class has the attribute for itself."""
        if name not in self._own_names and hasattr(owner, name):
            return False
        return any(name in _get(each, "__dict__") for each in self._by_class[owner])

    def has_own_function(self, owner: type, name: str) -> bool:
        players = self._by_class[owner] if self.has_own(owner, name) else ()
        return any(callable(_get(each, "__dict__").get(name)) for each in players)

    def type_of(self, owner: type, name: str) -> Type | str:
        """Or why it has none. `noise = 1` does not narrow what a parent or a hint made a float."""
        try:
            found = type_of(read(self._by_class[owner], name))
        except UnfitError as error:
            return str(error)
        hinted = number_hint(owner, name)
        return (hinted and values.join(found, values.OF_NUMBER[hinted])) or found

    def overridden_in_model(self, name: str) -> str:
        """The class that has given the model another attribute of this name, if any has."""
        family = [each for each in type(self._model).__mro__ if name in vars(each)]
        return family[0].__name__ if len(family) > 1 else ""


def read(players: Sequence[Any], name: str) -> list[Any]:
    try:
        return [_get(each, name) for each in players]
    except AttributeError:
        raise UnfitError("is not set for every player. Give it a value in the class.") from None


def type_of(found: Sequence[Any]) -> Type:
    """The narrowest type that holds all these values."""
    kinds = {_number_type(each, found) for each in set(map(type, found))}
    if INT in kinds and any(type(x) is int and abs(x) > LARGEST_WHOLE for x in found):
        raise UnfitError("must stay within ±2**53. Use a float.")
    return max(kinds, key=values.NUMBERS.index)


def load(fields: Mapping[str, Field], players: Sequence[Any], slots: Any, numbers: Any) -> bool:
    """Copy the attributes of players of one class. Return whether all of them fit."""
    for name, field in fields.items():
        try:
            if values.join(type_of(found := read(players, name)), field.type) != field.type:
                return False
        except UnfitError:
            return False
        numbers[slots, field.column] = found
        if field.mark:
            numbers[slots, field.mark] = 0.0
    return True


def _number_type(kind: type, found: Sequence[Any]) -> Type:
    if not issubclass(kind, Real | np.bool_):
        shown = checks.shown(next(each for each in found if type(each) is kind))
        raise UnfitError(f"is {shown}, which compiled code cannot hold. Use a number.")
    of = BOOL if kind in (bool, np.bool_) else INT if issubclass(kind, Integral) else FLOAT
    if kind not in _LIKE_PYTHONS and not issubclass(kind, int | float):
        warnings.warn(
            f"a player has a {kind.__module__}.{kind.__name__}, whose arithmetic is not Python's. "
            f"Compiled code takes it as {of.name}, so convert it with {_PYTHONS[of].__name__}().",
            stacklevel=2,
        )
    return of
