"""A class with other values for its parameters, as in `memory-one(p_dc=1,p_dd=0)`."""

import copyreg
import re
from abc import ABCMeta
from functools import cache
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import player_class

Numbers = tuple[tuple[str, float], ...]


def read_number(value: object) -> float:
    if isinstance(value, str):
        value = {"true": True, "false": False}.get(value.strip().lower(), value)
    return float(value) if isinstance(value, bool | np.bool_) else checks.number(value)


def read_numbers(value: Any) -> Numbers | None:
    if isinstance(value, str):
        value = [item.partition("=")[::2] for item in re.split("[,;]", value)]
    try:
        given = dict(value)
    except (TypeError, ValueError):
        raise TypeError(f'write {{"rate": 0.2}} or "rate=0.2", not {checks.shown(value)}') from None
    numbers = {}
    for name, entry in given.items():
        with checks.naming(str(name).strip()):
            numbers[str(name).strip()] = read_number(entry)
    return tuple(sorted(numbers.items())) or None


def split(text: str) -> tuple[str, str]:
    """The class's name, and what stands in the brackets after it."""
    found = re.fullmatch(r"(.*?)\s*\(([^()]*)\)\s*", text)
    return (found[1], found[2].strip()) if found else (text, "")


def origin(owner: type) -> tuple[type, str]:
    """The class that it is a variant of, and its numbers in brackets."""
    if not (numbers := vars(owner).get("__variant__")):
        return owner, ""
    listed = ",".join(f"{name}={checks.number_text(value)}" for name, value in numbers)
    return owner.__base__ or owner, f"({listed})"


def with_numbers(base: Any, text: str) -> type[player_class.PlayerBase]:
    """The class itself, if nothing stood in brackets after its name."""
    owner: type[player_class.PlayerBase] = variant(base, read_numbers(text)) if text else base
    return owner


@cache
def variant(base: Any, numbers: Numbers) -> Any:
    """It is a subclass, so it is a group of its own wherever classes are told apart."""
    known = player_class.own_parameters(base)
    for name in dict(numbers).keys() - known.keys():
        hint = checks.suggestion(name, known) if known else "It has none."
        raise ValueError(f"{base.__name__} has no parameter {name!r}. {hint}")
    members = player_class.given_values(base, numbers)
    members |= {"__variant__": numbers, "__module__": base.__module__, "__doc__": base.__doc__}
    return _Variant(base.__name__, (base,), members)


class _Variant(ABCMeta):
    """No module has such a class, so it is pickled as the call that makes it."""


copyreg.pickle(_Variant, lambda owner: (variant, (owner.__base__, vars(owner)["__variant__"])))
