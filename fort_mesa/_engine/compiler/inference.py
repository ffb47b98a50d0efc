"""Infers the type that compiled code needs for an attribute, from the values it has in Python."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import chain
from numbers import Integral, Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine.compiler import values
from fort_mesa._engine.compiler.values import BOOL, FLOAT, INT, Type

_WITH_PYTHONS_ARITHMETIC: tuple[type, ...] = (bool, int, float, np.float64, np.int64)
_MOST_TEXTS = 100
_ADVICE_BY_CLASS = {
    dict: "Keep a table as a list, and a dict that never changes in the class.",
    np.ndarray: "Use a list, as .tolist() gives.",
}
_GENERAL_ADVICE = "Use numbers, text, an Enum, or lists, tuples and deques of these."


class UnstorableError(Exception):
    """Says that no type holds an attribute's values. Its text follows the attribute's name."""


class ForeignNumberError(UnstorableError):
    """Says that a number computes otherwise than Python's do. To NumPy, True + True is True."""


@dataclass(frozen=True)
class OnlyInPython:
    """Stands in the place of the type of an attribute that must be left to Python."""

    description: str  # it follows the attribute's name


def infer_type(samples: Sequence[Any]) -> Type:
    """Return the narrowest type that holds all these values, or raise UnstorableError."""
    classes = set(map(type, samples))
    if len(classes) == 1:
        return _infer_for_one_class(samples)
    groups = [[sample for sample in samples if type(sample) is cls] for cls in classes]
    result, *others = map(_infer_for_one_class, groups)
    for other in others:
        joined = values.join(result, other)
        if joined is None:
            one, two = sorted(map(str, (result, other)))
            raise UnstorableError(
                f"is {one} in one place and {two} in another. Keep it to one kind."
            )
        result = joined
    return result


def all_fit(samples: Sequence[object], field_type: Type) -> bool:
    """Return whether a field of this type can hold every one of these values."""
    try:
        return values.join(infer_type(samples), field_type) == field_type
    except UnstorableError:
        return False


def _infer_for_one_class(samples: Sequence[Any]) -> Type:
    """Return the type for values that are all of the same Python class."""
    cls = type(samples[0])
    if samples[0] is None:
        return values.NONE
    if values.is_label(samples[0]):
        return _label_type(samples)
    if issubclass(cls, PlayerBase):
        return Type(values.PLAYER, classes=frozenset([cls]))
    if cls is deque:
        return _deque_type(samples)
    if cls is list or cls in values.TUPLE_LIKE:
        return _fixed_length_type(samples)
    return _number_type(samples)


def _label_type(samples: Sequence[Any]) -> Type:
    """Return the label whose options are the texts that occur, or all members of the Enum."""
    cls = type(samples[0])
    options = {*samples, *cls} if issubclass(cls, Enum) else set(map(str, samples))
    if len(options) > _MOST_TEXTS:
        raise UnstorableError(f"has over {_MOST_TEXTS} different texts. Use numbers.")
    return Type(values.LABEL, options=frozenset((type(option), option) for option in options))


def _deque_type(samples: Sequence[deque[Any]]) -> Type:
    """Return the type for deques. That of the items stays unknown if all deques are empty."""
    maxlen = samples[0].maxlen
    if not maxlen or any(sample.maxlen != maxlen for sample in samples):
        raise UnstorableError("needs one maxlen for all, as in deque(maxlen=5).")
    items = list(chain.from_iterable(samples))
    item_types = (_item_type(items),) if items else ()
    return Type(values.DEQUE, item_types, size=maxlen)


def _fixed_length_type(samples: Sequence[Any]) -> Type:
    """Return the type for lists or tuple-like values, which must all have the same length."""
    first = samples[0]
    if not first or len(set(map(len, samples))) > 1:
        raise UnstorableError(
            "must have one length, for all and for good, as [0.0] * 8 has. "
            "For a memory, use deque(maxlen=5)."
        )
    if type(first) is not list:
        by_position = zip(*samples, strict=True)
        return Type(values.TUPLE_LIKE[type(first)], tuple(map(_item_type, by_position)))
    items = list(chain.from_iterable(samples))
    item_type = infer_type(items) if type(items[0]) is list else _item_type(items)
    return Type(values.STORED_LIST, (item_type,), size=len(first))


def _item_type(items: Sequence[object]) -> Type:
    """Return the type for the items of a container that may not hold lists or deques."""
    item_type = infer_type(items)
    if item_type.name in values.STORED:
        raise UnstorableError(
            "holds a list or a deque where only a list of lists can. Use a tuple."
        )
    return item_type


def _number_type(samples: Sequence[Any]) -> Type:
    """Return BOOL, INT or FLOAT for numbers of one class, and raise for anything else."""
    cls = type(samples[0])
    if not issubclass(cls, Real | np.bool_):
        fitting = (text for base, text in _ADVICE_BY_CLASS.items() if issubclass(cls, base))
        advice = next(fitting, _GENERAL_ADVICE)
        raise UnstorableError(
            f"is {checks.short_repr(samples[0])}, which compiled code cannot hold. {advice}"
        )
    if cls in (bool, np.bool_):
        number_type = BOOL
    elif issubclass(cls, Integral):
        number_type = INT
        if min(samples) < -values.LARGEST_INT or max(samples) > values.LARGEST_INT:
            raise UnstorableError("must stay within ±2**53. Use a float.")
    else:
        number_type = FLOAT
    if cls not in _WITH_PYTHONS_ARITHMETIC and not issubclass(cls, int | float):
        conversion = values.PYTHON_TYPES[number_type].__name__
        raise ForeignNumberError(
            f"(a {cls.__module__}.{cls.__name__}, whose arithmetic is its own until it is "
            f"converted with {conversion}())"
        )
    return number_type
