"""Reads the `rules` option: the player classes to be fitted, with their parameters' ranges."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import class_lookup, player_class
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._fit.likelihood import Bounds

# `Fit.models` has these columns beside one for each parameter, so no parameter may be called so.
SCORE_COLUMNS = ("model", "log_loss", "held_out", "at_bound")
# The arguments of a rule() that the data cannot supply, with what to tell the user.
_UNAVAILABLE_ARGUMENTS = {
    "draw": "Return the probability of C instead, such as `1.0 if other_move else mercy`.",
    "mean_c": "People's c is not in the data.",
}
# Commas or spaces before "name=", except within the brackets of a variant, as in "Class(x=1)".
_BEFORE_A_PARAMETER = re.compile(r"[,\s]+(?=\w+\s*=[^()]*$)")


class Candidate(NamedTuple):
    """A player class to be fitted, with the ranges to search and the values to hold fixed."""

    rule_class: type[PlayerBase]
    bounds: Bounds
    fixed_values: dict[str, float]

    @property
    def name(self) -> str:
        """Return what the results call it: the class's name, with any fixed values."""
        name = class_lookup.class_name(self.rule_class)
        if not self.fixed_values:
            return name
        fixed = ", ".join(f"{key}={value:g}" for key, value in self.fixed_values.items())
        return f"{name} ({fixed})"


def read_rules_option(option: Any) -> list[Candidate]:
    """Return the checked candidates, no two of which have the same name.

    The option is {class: {name: (low, high)}}, or has classes and texts such as "file.py:A,x=0:1".
    """
    if isinstance(option, Mapping):
        candidates = [_read_candidate(rule_class, ranges) for rule_class, ranges in option.items()]
    else:
        items = [option] if isinstance(option, str | type) else list(option or ())
        candidates = [
            _read_text(item) if isinstance(item, str) else _read_candidate(item, {})
            for item in items
        ]
    names = [candidate.name for candidate in candidates]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{name} is given twice")
    return candidates


def cannot_be_fitted(rule_class: type[PlayerBase], reason: object) -> TypeError:
    """Return the error that refuses a class. The reason completes "..., since it"."""
    return TypeError(f"{class_lookup.class_name(rule_class)} cannot be fitted, since it {reason}")


def _read_text(text: str) -> Candidate:
    """Return the candidate in a text such as "file.py:A,x=0:1,y=2", which fits x and fixes y."""
    class_text, *assignments = _BEFORE_A_PARAMETER.split(text)
    ranges = {}
    for assignment in assignments:
        name, _, value = assignment.partition("=")
        ranges[name.strip()] = value.split(":") if ":" in value else value
    return _read_candidate(class_text, ranges)


def _read_candidate(class_or_name: object, ranges: object) -> Candidate:
    """Return a checked candidate. `ranges` maps each parameter to a range or to a fixed value."""
    rule_class = class_lookup.read_class(class_or_name)
    _check_can_be_replayed(rule_class)
    parameter_names = _parameter_names(rule_class)
    if not isinstance(ranges, Mapping):
        raise TypeError(
            f'give each parameter its range, as in {{"rate": (0, 1)}}, '
            f"not {checks.short_repr(ranges)}"
        )
    bounds = {}
    fixed_values = {}
    for name, given in ranges.items():
        with checks.prefix_errors(f"{rule_class.__name__}.{name}"):
            if name not in parameter_names:
                hint = "It has none."
                if parameter_names:
                    hint = checks.suggestion(name, parameter_names)
                raise ValueError(f"is no parameter of the rule. {hint}")
            if isinstance(given, str) or not np.iterable(given):
                fixed_values[name] = checks.number(given)
                continue
            bounds[name] = _read_range(given)
            if name in SCORE_COLUMNS:
                raise ValueError("is a column of the result. Rename it.")
    return Candidate(rule_class, bounds, fixed_values)


def _read_range(given: Any) -> tuple[float, float]:
    numbers = tuple(map(checks.number, given))
    if len(numbers) == 2:
        low, high = numbers
        if low < high and math.isfinite(high - low):
            return low, high
    raise ValueError(f"needs a finite range, low to high, not {checks.short_repr(given)}")


def _check_can_be_replayed(rule_class: type[PlayerBase]) -> None:
    """Raise a TypeError unless the class leaves its moves to c, and has its own way to set c."""
    hooks = player_class.overridden_hooks(rule_class)
    for hook in hooks:
        if hook not in player_class.LEARNING_HOOKS:
            raise cannot_be_fitted(
                rule_class, f"has its own {hook}(), and only update() can be replayed"
            )
    if rule_class.rule is None and "update" not in hooks:
        raise cannot_be_fitted(rule_class, "has neither a rule() nor an update() of its own")


def _parameter_names(rule_class: type[PlayerBase]) -> list[str]:
    """Return the names of the class's numbers that can be fitted or fixed.

    Raise a TypeError if its rule() has an argument that the data cannot supply.
    """
    if rule_class.rule is None:
        return list(player_class.own_parameters(rule_class))
    custom_rule = CustomRule(rule_class)
    for name in _UNAVAILABLE_ARGUMENTS.keys() & custom_rule.arguments:
        raise cannot_be_fitted(rule_class, f"asks for {name}. {_UNAVAILABLE_ARGUMENTS[name]}")
    names = list(custom_rule.parameter_names)
    if player_class.overridden_hooks(rule_class) or player_class.needs_agents(rule_class):
        names += player_class.own_parameters(rule_class)  # its other methods may read these
    return names
