"""Makes presets: player classes with other values for their parameters.

Users write one as `memory-one(p_dc=1,p_dd=0)`. It is a subclass of the class that it names,
and keeps the values from the brackets in its attribute `__preset__`.
"""

import copyreg
import re
from abc import ABCMeta
from functools import cache
from typing import Any, cast

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions.init_arguments import settable_names
from fort_mesa._definitions.player_class import PlayerBase, given_values

NamedNumbers = tuple[tuple[str, float], ...]
"""Pairs of a parameter's name and its value, sorted by name. Unlike a dict, they can be hashed."""


def read_number(value: object) -> float:
    """Return a value for a parameter of a player class. True and False count as 1 and 0."""
    if isinstance(value, str):
        value = {"true": True, "false": False}.get(value.strip().lower(), value)
    return float(value) if isinstance(value, bool | np.bool_) else checks.number(value)


def read_numbers(value: Any) -> NamedNumbers | None:
    """Return the values in a mapping or in text such as "a=1,b=2", or None if there are none."""
    if isinstance(value, str):
        assignments = (item.partition("=") for item in re.split("[,;]", value))
        value = [(name, text) for name, _, text in assignments]
    try:
        given = dict(value)
    except (TypeError, ValueError):
        raise TypeError(
            f'write {{"rate": 0.2}} or "rate=0.2", not {checks.short_repr(value)}'
        ) from None
    numbers = {}
    for key, entry in given.items():
        name = str(key).strip()
        with checks.prefix_errors(name):
            numbers[name] = read_number(entry)
    return tuple(sorted(numbers.items())) or None


def split(text: str) -> tuple[str, str]:
    """Split "name(a=1)" into "name" and "a=1". Without brackets, the second part is empty."""
    match = re.fullmatch(r"(.*?)\s*\(([^()]*)\)\s*", text)
    return (match[1], match[2].strip()) if match else (text, "")


def origin(player_class: type) -> tuple[type, str]:
    """Return the class that a preset was made from, and its values as text such as "(a=1)".

    Any other class is returned as it is, with empty text.
    """
    numbers = vars(player_class).get("__preset__")
    if not numbers:
        return player_class, ""
    listed = ",".join(f"{name}={checks.number_text(value)}" for name, value in numbers)
    return player_class.__base__ or player_class, f"({listed})"


def with_numbers(base: type[PlayerBase], text: str) -> type[PlayerBase]:
    """Return the preset of `base` for text such as "a=1", or `base` itself for empty text."""
    if not text:
        return base
    return _make_preset(cast(Any, base), read_numbers(text))  # mypy doubts that classes hash


@cache
def _make_preset(base: type[PlayerBase], numbers: NamedNumbers) -> type[PlayerBase]:
    """Return the subclass of `base` that has these values, and always the same one.

    Being a subclass, it forms a group of its own wherever classes are told apart.
    """
    known = settable_names(base)
    for name in dict(numbers).keys() - known:
        hint = checks.suggestion(name, known) if known else "It has none."
        raise ValueError(f"{base.__name__} has no parameter {name!r}. {hint}")
    members = given_values(base, numbers)
    members |= {"__preset__": numbers, "__module__": base.__module__, "__doc__": base.__doc__}
    return cast(type[PlayerBase], _PresetType(base.__name__, (base,), members))


class _PresetType(ABCMeta):
    """The metaclass of presets. It lets pickle store them, although no module holds them."""


def _pickle_preset(preset: type) -> tuple[Any, ...]:
    """Tell pickle to store a preset as the call that makes it."""
    return _make_preset, (preset.__base__, vars(preset)["__preset__"])


copyreg.pickle(_PresetType, _pickle_preset)
