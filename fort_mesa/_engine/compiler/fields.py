"""The attributes that compiled code uses, seen from Python: their types, and their numbers."""

import sys
import warnings
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import Enum
from functools import cached_property
from itertools import chain
from numbers import Integral, Real
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._engine.compiler import values
from fort_mesa._engine.compiler.values import BOOL, DEQUE, FLOAT, INT, STORED, Type
from fort_mesa._user_code.references import number_hint

_get = object.__getattribute__
_LIKE_PYTHONS: tuple[type, ...] = (bool, int, float, np.float64, np.int64)
_PYTHONS = {of: plain for plain, of in values.OF_NUMBER.items()}
_MOST_TEXTS = 100
_ADVICE = {
    dict: "Keep a table as a list, and a dict that never changes in the class.",
    np.ndarray: "Use a list, as .tolist() gives.",
}


class UnfitError(Exception):
    """Values that no field can hold. Its text goes on from the attribute's name."""


class Field(NamedTuple):
    type: Type
    column: int
    mark: int = 0  # the column that compiled code sets when it assigns the field, if it changes it


class Instances:
    """Answers the translator's questions about the players and the model as they are now."""

    def __init__(self, players: Sequence[Any], own_names: Collection[str], model: Any) -> None:
        self.players, self._own_names, self.model = players, own_names, model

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

    def type_in_model(self, name: str) -> Type | str | None:
        """None if there is no model to ask."""
        if self.model is None:
            return None
        if name not in FIELDS and hasattr(getattr(type(self.model), name, None), "__get__"):
            return "is worked out by Python. Keep it in a plain attribute of the model."
        if not hasattr(self.model, name):
            return "is not set. Give it a first value in the model's __init__."
        try:
            return type_of([values.snapshot(getattr(self.model, name))])
        except UnfitError as error:
            return str(error)

    def overridden_in_model(self, name: str) -> str:
        """The class that has given the model another attribute of this name, if any has."""
        family = [each for each in type(self.model).__mro__ if name in vars(each)]
        return family[0].__name__ if len(family) > 1 else ""


def read(players: Sequence[Any], name: str) -> list[Any]:
    try:
        return [_get(each, name) for each in players]
    except AttributeError:
        raise UnfitError("is not set for every player. Give it a value in the class.") from None


def type_of(found: Sequence[Any]) -> Type:
    """The narrowest type that holds all these values."""
    kinds = set(map(type, found))
    alike = [found] if len(kinds) == 1 else [[x for x in found if type(x) is k] for k in kinds]
    first, *others = map(_type_of_one_kind, alike)
    for other in others:
        if not (joined := values.join(first, other)):
            one, two = sorted(map(str, (first, other)))
            raise UnfitError(f"is {one} in one place and {two} in another. Keep it to one kind.")
        first = joined
    return first


def fits(found: Sequence[Any], of: Type) -> bool:
    try:
        return values.join(type_of(found), of) == of
    except UnfitError:
        return False


def encoded(of: Type, value: Any) -> list[float]:
    if of.name in STORED:
        numbers = [float(len(value))] * (of.name == DEQUE)
        numbers += chain.from_iterable(encoded(of.items[0], each) for each in value)
        return numbers + [0.0] * (values.width(of) - len(numbers))
    if values.is_bundle(of):
        return list(chain.from_iterable(map(encoded, of.items, value)))
    return [value if of in values.NUMBERS else values.code_of(value)]


def decoded(of: Type, numbers: Iterator[float], old: Any = None) -> Any:
    """A list or a deque is changed in place if `old` is given, as others may hold it too."""
    if of in _PYTHONS:
        return _PYTHONS[of](next(numbers))
    if of.name == DEQUE:
        items = [decoded(of.items[0], numbers) for _ in range(int(next(numbers)))]
        old.clear()
        old.extend(items)
        return old
    if of.name == values.STORED_LIST:
        old = [None] * of.size if old is None else old
        old[:] = [decoded(of.items[0], numbers, each) for each in old]
        return old
    if values.is_bundle(of):
        return tuple(decoded(each, numbers) for each in of.items)
    code = next(numbers)
    return next((each for each in values.options_of(of) if values.code_of(each) == code), None)


def load(fields: Mapping[str, Field], players: Sequence[Any], slots: Any, numbers: Any) -> bool:
    """Copy the attributes of players of one class. Return whether all of them fit."""
    for name, (of, column, mark) in fields.items():
        try:
            found = read(players, name)
        except UnfitError:
            return False
        if not fits(found, of):
            return False
        if of in values.NUMBERS:
            numbers[slots, column] = found
        else:
            numbers[slots, column : column + values.width(of)] = [encoded(of, x) for x in found]
        if mark:
            numbers[slots, mark] = 0.0
    return True


def lists_held_elsewhere(player: Any, name: str) -> list[int]:
    """The ids of the attribute's list and rows that something besides the player refers to."""
    return [key for key, count in _references(player, name) if count > _OWN_REFERENCES]


def _references(player: Any, name: str) -> list[tuple[int, int]]:
    lists = [_get(player, name)]
    k = 0
    while k < len(lists):  # by index, since a variable would count as a reference
        lists += [each for each in lists[k] if type(each) is list]
        k += 1
    return [(id(lists[k]), sys.getrefcount(lists[k])) for k in range(len(lists))]


_OWN_REFERENCES = _references(SimpleNamespace(only=[]), "only")[0][1]


def _type_of_one_kind(found: Sequence[Any]) -> Type:
    first, kind = found[0], type(found[0])
    if first is None:
        return values.NONE
    if values.is_state(first):
        options = {*found, *kind} if isinstance(first, Enum) else set(map(str, found))  # type: ignore[misc]
        if len(options) > _MOST_TEXTS:
            raise UnfitError(f"has over {_MOST_TEXTS} different texts. Use numbers.")
        return Type(values.STATE, options=frozenset((type(each), each) for each in options))
    if kind is deque:
        if not first.maxlen or len({each.maxlen for each in found}) > 1:
            raise UnfitError("needs one maxlen for all, as in deque(maxlen=5).")
        items = list(chain.from_iterable(found))
        return Type(DEQUE, (_plain_type(items),) if items else (), size=first.maxlen)
    if kind is list or kind in values.BUNDLES:
        if not first or len(set(map(len, found))) > 1:
            raise UnfitError(
                "must have one length, for all and for good, as [0.0] * 8 has. "
                "For a memory, use deque(maxlen=5)."
            )
        if kind is not list:
            return Type(values.BUNDLES[kind], tuple(map(_plain_type, zip(*found, strict=True))))
        items = list(chain.from_iterable(found))
        item = type_of(items) if type(items[0]) is list else _plain_type(items)
        return Type(values.STORED_LIST, (item,), size=len(first))
    return _number_type(kind, found)


def _plain_type(found: Sequence[Any]) -> Type:
    if (of := type_of(found)).name in STORED:
        raise UnfitError("holds a list or a deque where only a list of lists can. Use a tuple.")
    return of


def _number_type(kind: type, found: Sequence[Any]) -> Type:
    if not issubclass(kind, Real | np.bool_):
        usual = "Use numbers, text, an Enum, or lists, tuples and deques of these."
        advice = next((text for each, text in _ADVICE.items() if issubclass(kind, each)), usual)
        raise UnfitError(f"is {checks.shown(found[0])}, which compiled code cannot hold. {advice}")
    of = BOOL if kind in (bool, np.bool_) else INT if issubclass(kind, Integral) else FLOAT
    if of == INT and not -values.LARGEST_WHOLE <= min(found) <= max(found) <= values.LARGEST_WHOLE:
        raise UnfitError("must stay within ±2**53. Use a float.")
    if kind not in _LIKE_PYTHONS and not issubclass(kind, int | float):
        warnings.warn(
            f"an attribute is a {kind.__module__}.{kind.__name__}, whose arithmetic is its own. "
            f"Compiled code takes it as {of}, so convert it with {_PYTHONS[of].__name__}().",
            stacklevel=2,
        )
    return of
