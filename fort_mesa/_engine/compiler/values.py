"""The types that the translator tells apart, and how each is held in compiled code."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Type:
    name: str  # as messages have it
    items: tuple["Type", ...] = ()  # a tuple's or a dict's pairs; or a list's one, once it is known
    classes: frozenset[type] = frozenset()  # those that a player may have
    optional: bool = False  # whether it may be None, which is held as -1
    constant: Any = None  # a function, a class or a module; or a state that can be only one
    options: frozenset[tuple[type, Any]] = frozenset()  # what a state may be, each with its class
    size: int = 0  # of a player's list or deque
    homes: frozenset[tuple[type, str]] = frozenset()  # the attributes that such a list may be

    def __str__(self) -> str:
        return getattr(self.constant, "__name__", None) or self.name


class Value(NamedTuple):
    code: str  # a name or a literal, so using it has no side effect
    type: Type
    literal: Any = None  # the number, if it is known already


class Pairs(tuple[Any, ...]):
    """The items of a dict that compiled code only reads."""


class Listed(tuple[Any, ...]):
    """Those of such a list."""


BOOL, INT, FLOAT = NUMBERS = Type("a bool"), Type("an int"), Type("a float")
NONE = Type("None", optional=True)
MATRIX, RULE = Type("a matrix"), Type("a rule")
NEIGHBORS, RANGE = Type("the neighbours"), Type("a range")
MODEL, RANDOM = Type("the model"), Type("self.random")
PLAYER, LIST, CONSTANT, STATE = "a player", "a list", "a function", "text or an Enum"
TUPLE, FIXED_LIST, DICT = "a tuple", "a constant list", "a dict"
STORED_LIST, DEQUE = STORED = "a player's list", "a deque"  # held as their place in the state
BUNDLES: dict[type, str] = {tuple: TUPLE, Listed: FIXED_LIST, Pairs: DICT}  # held as tuples
OF_NUMBER = {bool: BOOL, int: INT, float: FLOAT}
LARGEST_WHOLE = 2**53  # a float holds every whole number up to here
NOTHING = Value("-1", NONE)
NEW_LIST = "[0.0] * 0"  # every list holds floats, which are exact for all else that it may hold
_CASTS = {BOOL: "bool", INT: "int64", FLOAT: "float64"}


def literal(number: Any) -> Value:
    return Value(f"({number!r})", OF_NUMBER[type(number)], number)


def constant(value: object) -> Value:
    return Value("0", Type(CONSTANT, constant=value))


def is_state(value: object) -> bool:
    return isinstance(value, str | Enum) and not isinstance(value, float)


def state(value: Any) -> Value:
    value = value if isinstance(value, Enum) else str(value)
    options = frozenset([(type(value), value)])
    return Value(f"({code_of(value)})", Type(STATE, constant=value, options=options))


@lru_cache(maxsize=1024, typed=True)
def code_of(option: Any) -> int:
    """States that are equal in Python get the same number, and in every process."""
    if option is None or isinstance(option, int):
        return -1 if option is None else int(option)
    text = "=" + option if isinstance(option, str) else f"{type(option).__qualname__}.{option.name}"
    return 2**48 + int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:6])


def options_of(of: Type) -> list[Any]:
    found = sorted(of.options, key=lambda each: (code_of(each[1]), each[0] is str))
    return [option for _, option in found]


def as_number(of: Type) -> Type:
    """The members of an IntEnum are ints too."""
    return INT if of.options and all(issubclass(kind, int) for kind, _ in of.options) else of


def snapshot(value: Any) -> Any:
    """A constant with its lists and dicts as tuples."""
    if isinstance(value, Mapping) and not hasattr(value, "__missing__"):
        return Pairs((snapshot(key), snapshot(each)) for key, each in value.items())
    if type(value) in (list, tuple):
        return (Listed if type(value) is list else tuple)(map(snapshot, value))
    return value


def is_bundle(of: Type) -> bool:
    return of.name in BUNDLES.values()


def tuple_of(items: list[Value], name: str = TUPLE) -> Value:
    codes = "".join(f"{item.code}, " for item in items)
    return Value(f"({codes})", Type(name, tuple(item.type for item in items)))


def items_of(value: Value) -> list[Value]:
    return [Value(f"{value.code}[{k}]", each) for k, each in enumerate(value.type.items)]


def join(one: Type, other: Type) -> Type | None:
    """The narrowest type that holds both, if there is one."""
    if one == other:
        return one
    if one.name == other.name == STATE:
        options, optional = one.options | other.options, one.optional or other.optional
        has_ints = {issubclass(kind, int) for kind, _ in options} | ({False} if optional else set())
        return Type(STATE, optional=optional, options=options) if len(has_ints) == 1 else None
    if (numbers := {as_number(one), as_number(other)}) <= {*NUMBERS}:
        return max(numbers, key=NUMBERS.index)
    if NONE in (one, other):
        found = as_number(other if one == NONE else one)
        may_be_none = found.name in (PLAYER, RULE.name, STATE)
        return replace(found, optional=True, constant=None) if may_be_none else None
    if one.name != other.name or one.name == CONSTANT or one.size != other.size:
        return None
    if one.name in (LIST, DEQUE) and not (one.items and other.items):
        return replace(one, items=one.items or other.items, homes=one.homes | other.homes)
    items = [join(*pair) for pair in zip(one.items, other.items, strict=False)]
    if len(one.items) != len(other.items) or None in items:
        return None
    return replace(
        one,
        items=tuple(filter(None, items)),
        classes=one.classes | other.classes,
        optional=one.optional or other.optional,
        homes=one.homes | other.homes,
    )


def converted(value: Value, wanted: Type) -> str:
    """The code for a value as a type that holds it."""
    if wanted in NUMBERS and value.type != wanted:
        return f"{_CASTS[wanted]}({value.code})"
    if is_bundle(wanted) and value.type != wanted:
        pairs = zip(items_of(value), wanted.items, strict=True)
        return tuple_of([Value(converted(item, each), each) for item, each in pairs]).code
    return value.code


def from_float(code: str, wanted: Type) -> str:
    return code if wanted == FLOAT else f"{code} != 0" if wanted == BOOL else f"int64({code})"


def blank(of: Type) -> str:
    """Any value of the type."""
    if is_bundle(of):
        return tuple_of([Value(blank(each), each) for each in of.items]).code
    blanks = {BOOL: "False", FLOAT: "0.0", RANGE: "(0, 0, 0)"}
    return NEW_LIST if of.name == LIST else blanks.get(of, "0")


def width(of: Type) -> int:
    """How many floats hold it in an array. A deque's first is its length."""
    if of.name in STORED:
        return (of.name == DEQUE) + of.size * sum(map(width, of.items or [BOOL]))
    return sum(map(width, of.items)) if is_bundle(of) else 1
