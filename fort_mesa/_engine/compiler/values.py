"""The types that the translator tells apart, and how compiled code holds a value of each.

type                        held as
bool, int, float            itself
None                        -1
player                      its slot
matrix                      the first kind that has this matrix
label (text, Enum member)   the whole number that `label_code` gives
neighbours                  the slot of the player whose neighbours they are
cell                        its number
cells or present neighbours a packed row of `places.py`
a cell's agents             the slot of its one player, or -1
range                       the tuple (start, step, length)
tuple, constant list, dict  a tuple; these are *tuple-like*, and a dict's items are pairs
list made in a method       a list of floats
player's list or deque      the index at which it starts in the players' array; these are
                            *stored*
function, class, module,    a dummy 0, since the type says all that there is to know
rule, model, self.random,
model.grid, model.agents
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._definitions.player_class import PlayerBase

# Identifies an attribute by its player class and its name. The class None stands for the model.
AttributeKey = tuple[type[PlayerBase] | None, str]


@dataclass(frozen=True)
class Type:
    """What the translator knows about a value before the code runs.

    Attributes:
        name: The sort of value, in the words that messages use. It is also what code tests.
        items: The type of each item of a tuple-like value. A list or a deque has one entry for
            all its items, or none until that is known.
        classes: The classes that a player may have.
        optional: Whether the value may be None.
        constant: The function, class or module itself, or a label that has one possible value.
        options: The values that a label may have, as (class, value), since members of different
            Enums can be equal.
        size: The length of a player's list, or the maxlen of a deque.
        attributes: The attributes of players to which a stored list or deque may refer.
        number_classes: The classes that a number may have when Python runs the code. Types that
            differ only in these are equal; see `numpy_marks` and `numpy_numbers.py`.
    """

    name: str
    items: tuple["Type", ...] = ()
    classes: frozenset[type[PlayerBase]] = frozenset()
    optional: bool = False
    constant: Any = None
    options: frozenset[tuple[type, Any]] = frozenset()
    size: int = 0
    attributes: frozenset[AttributeKey] = frozenset()
    number_classes: frozenset[type] = field(default=frozenset(), compare=False)

    def __str__(self) -> str:
        return getattr(self.constant, "__name__", None) or self.name


class Value(NamedTuple):
    """The result of a translated expression."""

    code: str  # made of names and literals, so using it has no side effect
    type: Type
    literal: Any = None  # the number, if it is known before the code runs


class ConstantDict(tuple[Any, ...]):
    """The (key, value) pairs of a dict that compiled code only reads."""


class ConstantList(tuple[Any, ...]):
    """The items of a list that compiled code only reads."""


# Types that need no details.
BOOL = Type("a bool", number_classes=frozenset([bool]))
INT = Type("an int", number_classes=frozenset([int]))
FLOAT = Type("a float", number_classes=frozenset([float]))
NONE = Type("None", optional=True)
MATRIX = Type("a matrix")
RULE = Type("a rule")
NEIGHBORS = Type("the neighbours")
RANGE = Type("a range")
MODEL = Type("the model")
RANDOM = Type("self.random")
AGENTS = Type("model.agents")
GRID = Type("model.grid")
CELL = Type("a cell")  # test it by name, since it can be optional
NEIGHBORHOOD = Type("a cell's neighborhood")
CELLS = Type("a neighborhood's cells")
OCCUPANTS = Type("a cell's agents")
PRESENT_NEIGHBORS = Type("the present neighbours")  # NEIGHBORS, where links can change

# The names of the types that do, to be compared with `Type.name`.
PLAYER = "a player"
LIST = "a list"
CONSTANT = "a function"  # or a class, or a module
LABEL = "text or an Enum"
TUPLE = "a tuple"
CONSTANT_LIST = "a constant list"
DICT = "a dict"
STORED_LIST = "a player's list"
DEQUE = "a deque"

NUMBERS = (BOOL, INT, FLOAT)  # from the narrowest to the widest
STORED = (STORED_LIST, DEQUE)
TUPLE_LIKE: dict[type, str] = {tuple: TUPLE, ConstantList: CONSTANT_LIST, ConstantDict: DICT}
NUMBER_TYPES = {bool: BOOL, int: INT, float: FLOAT}
PYTHON_TYPES: dict[Type, type] = {BOOL: bool, INT: int, FLOAT: float}
NUMPY_CLASSES = frozenset([np.bool_, np.int64, np.float64])

LARGEST_INT = 2**53  # a float holds every whole number up to here
NONE_VALUE = Value("-1", NONE)
# Every list holds floats, which are exact for all else that it may hold. Numba cannot type `[]`.
EMPTY_LIST = Value("[0.0] * 0", Type(LIST))

_CASTS = {BOOL: "bool", INT: "int64", FLOAT: "float64"}
_HASH_BYTES = 6
_FIRST_HASHED_CODE = 1 << (8 * _HASH_BYTES)  # far above the usual values of an IntEnum


def literal(number: float) -> Value:
    """Return the value for a bool, an int or a float that is written into the code."""
    return Value(f"({number!r})", NUMBER_TYPES[type(number)], number)


def constant(function_class_or_module: object) -> Value:
    """Return the value for an object that exists only during translation."""
    return Value("0", Type(CONSTANT, constant=function_class_or_module))


def is_label(value: object) -> bool:
    """Return whether a Python value is text or an Enum's member. Floats count as numbers."""
    return isinstance(value, str | Enum) and not isinstance(value, float)


def label(text_or_member: object) -> Value:
    """Return the value for one text or member of an Enum that is written into the code."""
    option = text_or_member if isinstance(text_or_member, Enum) else str(text_or_member)
    options = frozenset([(type(option), option)])
    return Value(f"({label_code(option)})", Type(LABEL, constant=option, options=options))


@lru_cache(maxsize=1024, typed=True)
def label_code(option: str | Enum | None) -> int:
    """Return the whole number that stands for a label, or for None.

    Labels that are equal in Python get the same number, and do so in every process.
    """
    if option is None:
        return -1
    if isinstance(option, int):
        return int(option)
    text = "=" + option if isinstance(option, str) else f"{type(option).__qualname__}.{option.name}"
    digest = hashlib.sha256(text.encode(errors="replace")).digest()
    return _FIRST_HASHED_CODE + int.from_bytes(digest[:_HASH_BYTES])


def options_of(label_type: Type) -> list[Any]:
    """Return the values that a label may have, by code, with plain text after an equal member."""
    options = [option for _, option in label_type.options]
    return sorted(options, key=lambda option: (label_code(option), type(option) is str))


def as_number(value_type: Type) -> Type:
    """Return INT for members of an IntEnum, which are ints too, and any other type unchanged."""
    if value_type.options and all(issubclass(cls, int) for cls, _ in value_type.options):
        return INT
    return value_type


def snapshot(value: object) -> Any:
    """Return a copy of a Python value in which lists and dicts are `ConstantList` and so on."""
    if isinstance(value, Mapping) and not hasattr(value, "__missing__"):
        return ConstantDict((snapshot(key), snapshot(item)) for key, item in value.items())
    if type(value) is list:
        return ConstantList(map(snapshot, value))
    if type(value) is tuple:
        return tuple(map(snapshot, value))
    return value


def is_tuple_like(value_type: Type) -> bool:
    return value_type.name in TUPLE_LIKE.values()


def holds_players(value_type: Type) -> bool:
    """Return whether a value of this type is a player, or has one among its items."""
    return value_type.name == PLAYER or any(map(holds_players, value_type.items))


def tuple_of(items: list[Value], type_name: str = TUPLE) -> Value:
    """Return the tuple-like value that is made of these items."""
    codes = "".join(f"{item.code}, " for item in items)
    return Value(f"({codes})", Type(type_name, tuple(item.type for item in items)))


def items_of(value: Value) -> list[Value]:
    """Return the items of a tuple-like value."""
    return [Value(f"{value.code}[{k}]", item_type) for k, item_type in enumerate(value.type.items)]


def numpy_marks(value_type: Type) -> tuple[Any, ...]:
    """Return where a type may hold NumPy's numbers, which `==` ignores, or () if nowhere."""
    if value_type.number_classes & NUMPY_CLASSES:
        return (value_type.number_classes,)
    marks = tuple(map(numpy_marks, value_type.items))
    return marks if any(marks) else ()


def is_same(one: Type, other: Type) -> bool:
    """Return whether two types are equal, and hold NumPy's numbers in the same places."""
    return one == other and numpy_marks(one) == numpy_marks(other)


def join(one: Type, other: Type) -> Type | None:
    """Return the narrowest type that holds the values of both, or None if there is none."""
    if is_same(one, other) and one.number_classes == other.number_classes:
        return one
    if one.name == other.name == LABEL:
        return _join_labels(one, other)
    if as_number(one) in NUMBERS and as_number(other) in NUMBERS:
        wider = max(as_number(one), as_number(other), key=NUMBERS.index)
        classes = as_number(one).number_classes | as_number(other).number_classes
        return replace(wider, number_classes=classes)
    if NONE in (one, other):
        present = as_number(other if one == NONE else one)
        if present.name not in (PLAYER, CELL.name, RULE.name, LABEL):  # they leave -1 for None
            return None
        return replace(present, optional=True, constant=None)
    if one.name != other.name or one.name == CONSTANT or one.size != other.size:
        return None
    attributes = one.attributes | other.attributes
    if one.name in (LIST, DEQUE) and not (one.items and other.items):
        return replace(one, items=one.items or other.items, attributes=attributes)
    if len(one.items) != len(other.items):
        return None
    items = list(map(join, one.items, other.items))
    if None in items:
        return None
    return replace(
        one,
        items=tuple(filter(None, items)),
        classes=one.classes | other.classes,
        optional=one.optional or other.optional,
        attributes=attributes,
    )


def _join_labels(one: Type, other: Type) -> Type | None:
    """Return the label with the options of both, or None if only some of them are ints.

    An IntEnum's members are held as their values, which could clash with other codes or None's.
    """
    options = one.options | other.options
    optional = one.optional or other.optional
    are_ints = [issubclass(cls, int) for cls, _ in options]
    if any(are_ints) and (optional or not all(are_ints)):
        return None
    return Type(LABEL, optional=optional, options=options)


def code_as(value: Value, wanted: Type) -> str:
    """Return the code that converts a value to a type that is at least as wide."""
    if value.type == wanted:
        return value.code
    if wanted in NUMBERS:
        return f"{_CASTS[wanted]}({value.code})"
    if is_tuple_like(wanted):
        pairs = zip(items_of(value), wanted.items, strict=True)
        return tuple_of([Value(code_as(item, wider), wider) for item, wider in pairs]).code
    return value.code


def code_from_float(code: str, wanted: Type) -> str:
    """Return the code that turns a float from an array or a list back into the given type."""
    if wanted == FLOAT:
        return code
    if wanted == BOOL:
        return f"{code} != 0"
    return f"int64({code})"


def placeholder_code(value_type: Type) -> str:
    """Return the code for an arbitrary value of a type, for where only Numba's typing needs one."""
    if is_tuple_like(value_type):
        return tuple_of([Value(placeholder_code(item), item) for item in value_type.items]).code
    if value_type.name == LIST:
        return EMPTY_LIST.code
    return {BOOL: "False", FLOAT: "0.0", RANGE: "(0, 0, 0)"}.get(value_type, "0")


def width(value_type: Type) -> int:
    """Return how many floats a value of this type takes up in an array."""
    if value_type.name in STORED:
        return header_width(value_type) + value_type.size * item_width(value_type)
    if is_tuple_like(value_type):
        return sum(map(width, value_type.items))
    return 1


def header_width(stored_type: Type) -> int:
    """Return how many floats come before the items: a deque's length, and none for a list."""
    return 1 if stored_type.name == DEQUE else 0


def item_width(stored_type: Type) -> int:
    """Return how many floats one item of a stored list or deque takes up, or 1 if unknown."""
    return width(stored_type.items[0]) if stored_type.items else 1
