"""The types that the translator tells apart, and how each is held in compiled code."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Type:
    name: str  # as messages have it
    items: tuple["Type", ...] = ()  # a tuple's; or a list's one, once it is known
    classes: frozenset[type] = field(default=frozenset())  # those that a player may have
    optional: bool = False  # whether it may be None, which is held as -1
    constant: Any = None  # a function, class, module or text


class Value(NamedTuple):
    code: str  # a name or a literal, so using it has no side effect
    type: Type
    literal: Any = None  # the number, if it is known already


BOOL, INT, FLOAT = NUMBERS = Type("a bool"), Type("an int"), Type("a float")
NONE = Type("None", optional=True)
MATRIX, RULE = Type("a matrix"), Type("a rule")
NEIGHBORS, RANGE = Type("the neighbours"), Type("a range")
MODEL, RANDOM = Type("the model"), Type("self.random")
PLAYER, TUPLE, LIST, CONSTANT = "a player", "a tuple", "a list", "a constant"
OF_NUMBER = {bool: BOOL, int: INT, float: FLOAT}
LARGEST_WHOLE = 2**53  # a float holds every whole number up to here
NOTHING = Value("-1", NONE)
NEW_LIST = "[0.0] * 0"  # every list holds floats, which are exact for all else that it may hold
_CASTS = {BOOL: "bool", INT: "int64", FLOAT: "float64"}


def literal(number: Any) -> Value:
    return Value(f"({number!r})", OF_NUMBER[type(number)], number)


def constant(value: object) -> Value:
    return Value("0", Type(CONSTANT, constant=value))


def tuple_of(items: list[Value]) -> Value:
    codes = "".join(f"{item.code}, " for item in items)
    return Value(f"({codes})", Type(TUPLE, tuple(item.type for item in items)))


def items_of(value: Value) -> list[Value]:
    return [Value(f"{value.code}[{k}]", each) for k, each in enumerate(value.type.items)]


def join(one: Type, other: Type) -> Type | None:
    """The narrowest type that holds both, if there is one."""
    if one == other:
        return one
    if one in NUMBERS and other in NUMBERS:
        return max(one, other, key=NUMBERS.index)
    if NONE in (one, other):
        found = other if one == NONE else one
        return replace(found, optional=True) if found.name in (PLAYER, RULE.name) else None
    if one.name != other.name or one.name == CONSTANT:
        return None
    if one.name == LIST and not (one.items and other.items):
        return one if one.items else other
    items = [join(*pair) for pair in zip(one.items, other.items, strict=False)]
    if len(one.items) != len(other.items) or None in items:
        return None
    joined = tuple(filter(None, items))
    return Type(one.name, joined, one.classes | other.classes, one.optional or other.optional)


def converted(value: Value, wanted: Type) -> str:
    """The code for a value as a type that holds it."""
    if wanted in NUMBERS and value.type != wanted:
        return f"{_CASTS[wanted]}({value.code})"
    if wanted.name == TUPLE and value.type != wanted:
        pairs = zip(items_of(value), wanted.items, strict=True)
        return tuple_of([Value(converted(item, each), each) for item, each in pairs]).code
    return value.code


def from_float(code: str, wanted: Type) -> str:
    return code if wanted == FLOAT else f"{code} != 0" if wanted == BOOL else f"int64({code})"


def blank(of: Type) -> str:
    """Any value of the type."""
    if of.name == TUPLE:
        return tuple_of([Value(blank(each), each) for each in of.items]).code
    blanks = {BOOL: "False", FLOAT: "0.0", RANGE: "(0, 0, 0)"}
    return NEW_LIST if of.name == LIST else blanks.get(of, "0")
