"""The Python side of fields: inspects live attributes, and converts them to and from floats.

A *field* is an attribute of a player, or of the model, that compiled code keeps in columns of an
array of floats. `storage.py` writes the compiled code that uses the same columns.
"""

import sys
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.network import Network
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine import places
from fort_mesa._engine.compiler import values
from fort_mesa._engine.compiler.inference import (
    ForeignNumberError,
    OnlyInPython,
    UnstorableError,
    all_fit,
    infer_type,
)
from fort_mesa._engine.compiler.values import DEQUE, PYTHON_TYPES, STORED, Type
from fort_mesa._user_code.references import declared_number_type

_raw_attribute = object.__getattribute__  # bypasses what a player's class does on each access


class Field(NamedTuple):
    """Where an attribute lies in a row of floats, and what it holds."""

    type: Type
    column: int  # the first of `values.width(type)` columns
    # The column that compiled code sets to 1 when it assigns the attribute, so that Python knows
    # to copy it back. It is 0 if compiled code never assigns the attribute.
    flag_column: int = 0


class Instances:
    """Answers the translator's questions about the live players and the live model.

    Args:
        players: The players, or stand-ins that have their attributes.
        instance_names: Names that some player may have set on itself, hiding its class's.
        model: The model, or None in a run that has none.
        network: The players' network, if they have one.
    """

    def __init__(
        self,
        players: Sequence[Any],
        instance_names: Collection[str],
        model: object,
        network: Network | None = None,
    ) -> None:
        self.players = players
        self.model = model
        self._instance_names = instance_names
        self._network = network

    @cached_property
    def _players_by_class(self) -> dict[type, list[object]]:
        players_by_class = defaultdict(list)
        for player in self.players:
            players_by_class[type(player)].append(player)
        return players_by_class

    def has_instance_attribute(self, cls: type, name: str) -> bool:
        """Return whether any player of the class has the attribute in its own `__dict__`."""
        if name not in self._instance_names and hasattr(cls, name):
            return False
        players = self._players_by_class[cls]
        return any(name in _raw_attribute(player, "__dict__") for player in players)

    def has_instance_function(self, cls: type, name: str) -> bool:
        """Return whether any player of the class has been given a function under this name."""
        if not self.has_instance_attribute(cls, name):
            return False
        players = self._players_by_class[cls]
        return any(callable(_raw_attribute(player, "__dict__").get(name)) for player in players)

    def type_in_players(self, cls: type, name: str) -> Type | str | OnlyInPython:
        """Return the type of an attribute of this class's players, or why it has none.

        `noise = 1` does not narrow what a parent class or an annotation has made a float.
        """
        try:
            attributes = _attribute_of_each(self._players_by_class[cls], name)
            inferred = infer_type(attributes)
        except ForeignNumberError as error:
            return OnlyInPython(str(error))
        except UnstorableError as error:
            return str(error)
        if _refer_to_strangers(self._players_by_class[cls], attributes, inferred):
            return OnlyInPython("(a player who has been removed, or belongs to another model)")
        hint = declared_number_type(cls, name)
        if hint is None:
            return inferred
        return values.join(inferred, values.NUMBER_TYPES[hint]) or inferred

    def type_in_model(self, name: str) -> Type | str | OnlyInPython | None:
        """Return the type of the model's attribute, or why it has none, or None without a model."""
        if self.model is None:
            return None
        in_class = getattr(type(self.model), name, None)
        hides_a_method = isinstance(in_class, FunctionType) and name in vars(self.model)
        if name not in FIELDS and hasattr(in_class, "__get__") and not hides_a_method:
            return "is worked out by Python. Keep it in a plain attribute of the model."
        if not hasattr(self.model, name):
            return "is not set. Give it a first value in the model's __init__."
        try:
            inferred = infer_type([values.snapshot(getattr(self.model, name))])
        except ForeignNumberError as error:
            return OnlyInPython(str(error))
        except UnstorableError as error:
            return str(error)
        return "holds a player. Keep its unique_id." if values.holds_players(inferred) else inferred

    def coordinate_axes(self) -> int | None:
        """Return how many numbers a cell's coordinate has, as `places.coordinate_axes` does."""
        return None if self._network is None else places.coordinate_axes(self._network)

    def type_of_tally(self, name: str) -> Type | str:
        """Return the type of a list of the model whose items are set, or why it has none."""
        tally = getattr(self.model, name, None)
        if has_shared_list([], tally):
            return "has one row in several places. Make it as in [[0] * 2 for _ in range(4)]."
        try:
            return infer_type([tally])
        except UnstorableError as error:
            return str(error)

    def holds_tally(self, cls: type | None, name: str, tally_name: str) -> bool:
        """Return whether an attribute of players, or of the model, holds a list of a tally."""
        holders = self._players_by_class[cls] if cls else [self.model]
        held = [_raw_attribute(holder, "__dict__").get(name) for holder in holders]
        held.append(getattr(cls or type(self.model), name, None))
        return has_shared_list(held, getattr(self.model, tally_name, None))

    def overridden_in_model(self, name: str) -> str:
        """Return the name of the model's class that overrides this attribute, or else ""."""
        defining = [cls for cls in type(self.model).__mro__ if name in vars(cls)]
        return defining[0].__name__ if len(defining) > 1 else ""


def _attribute_of_each(players: Sequence[object], name: str) -> list[Any]:
    try:
        return [_raw_attribute(player, name) for player in players]
    except AttributeError:
        raise UnstorableError(
            "is not set for every player. Give it a value in the class."
        ) from None


def _refer_to_strangers(players: Sequence[object], attributes: list[Any], of_type: Type) -> bool:
    """Return whether the players' attributes hold a player whose row is not among theirs."""

    def holds_stranger(value: Any, arrays: object) -> bool:
        if isinstance(value, PlayerBase):
            return _roster_entry(value).arrays is not arrays
        is_container = isinstance(value, list | tuple | deque)
        return is_container and any(holds_stranger(item, arrays) for item in value)

    return values.holds_players(of_type) and any(
        value is not None and holds_stranger(value, getattr(_roster_entry(player), "arrays", None))
        for player, value in zip(players, attributes, strict=True)
    )


def _roster_entry(player: object) -> Any:
    """Return what says where a player's row is. Its class lies in a higher layer."""
    return _raw_attribute(player, "_roster_entry")


def encoded(field_type: Type, value: Any) -> list[float]:
    """Return the floats that hold a Python value in a field of this type."""
    if field_type.name in STORED:
        numbers = [float(len(value))] if field_type.name == DEQUE else []
        numbers += chain.from_iterable(encoded(field_type.items[0], item) for item in value)
        unused = values.width(field_type) - len(numbers)
        return numbers + [0.0] * unused
    if values.is_tuple_like(field_type):
        return list(chain.from_iterable(map(encoded, field_type.items, value)))
    if isinstance(value, PlayerBase):
        return [_roster_entry(value).slot]
    return [value if field_type in values.NUMBERS else values.label_code(value)]


def decoded(
    field_type: Type, numbers: Iterator[float], old: Any = None, entries: Sequence[Any] = ()
) -> Any:
    """Return the Python value that the next floats hold in a field of this type.

    A list or a deque that is given as `old` is changed in place, since others may hold it too.
    `entries` are those of the roster, by which a slot leads to its player.
    """
    if field_type in PYTHON_TYPES:
        return PYTHON_TYPES[field_type](next(numbers))
    if field_type.name == DEQUE:
        length = int(next(numbers))
        items = [decoded(field_type.items[0], numbers, None, entries) for _ in range(length)]
        old.clear()
        old.extend(items)
        return old
    if field_type.name == values.STORED_LIST:
        result = [None] * field_type.size if old is None else old
        result[:] = [decoded(field_type.items[0], numbers, each, entries) for each in result]
        return result
    if values.is_tuple_like(field_type):
        return tuple(decoded(each, numbers, None, entries) for each in field_type.items)
    code = next(numbers)
    if field_type.name == values.PLAYER:
        return entries[int(code)].player if code >= 0 else None
    options = values.options_of(field_type)
    return next((option for option in options if values.label_code(option) == code), None)


def load(
    fields: Mapping[str, Field],
    players: Sequence[object],
    slots: list[int] | slice,
    numbers: Array,
) -> bool:
    """Copy the attributes of players of one class into the rows `slots` of `numbers`.

    Return False, leaving the copy unfinished, if a value does not fit its field. The program must
    then be translated again.
    """
    for name, field in fields.items():
        try:
            attributes = _attribute_of_each(players, name)
        except UnstorableError:
            return False
        if not all_fit(attributes, field.type) or _refer_to_strangers(
            players, attributes, field.type
        ):
            return False
        if field.type in values.NUMBERS:
            numbers[slots, field.column] = attributes
        else:
            end = field.column + values.width(field.type)
            numbers[slots, field.column : end] = [encoded(field.type, each) for each in attributes]
        if field.flag_column:
            numbers[slots, field.flag_column] = 0.0
    return True


def has_shared_list(others: list[Any], tally: object) -> bool:
    """Return whether a tally or one of its rows is also among the others, or in itself twice."""
    own = list(_ids_of_lists(tally))
    return len(set(own)) < len(own) or not set(own).isdisjoint(_ids_of_lists(others))


def _ids_of_lists(value: object) -> Iterator[int]:
    """Yield the id of each list in a value, however deep in lists, tuples and dicts it lies."""
    if type(value) is list:
        yield id(value)
    if isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _ids_of_lists(item)


def lists_held_elsewhere(player: object, name: str) -> list[int]:
    """Return the ids of the attribute's list and rows that something besides the player holds."""
    counts = _reference_counts(player, name)
    return [list_id for list_id, count in counts if count > _COUNT_WHEN_UNSHARED]


def _reference_counts(player: object, name: str) -> list[tuple[int, int]]:
    """Return the id and the reference count of the attribute, and of each list nested in it."""
    lists = [_raw_attribute(player, name)]
    k = 0
    while k < len(lists):  # by index, since a variable would count as a reference
        lists += [item for item in lists[k] if type(item) is list]
        k += 1
    return [(id(lists[k]), sys.getrefcount(lists[k])) for k in range(len(lists))]


# Measured, since it depends on the version of Python.
_COUNT_WHEN_UNSHARED = _reference_counts(SimpleNamespace(only=[]), "only")[0][1]
