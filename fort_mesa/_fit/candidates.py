"""Reads the classes that a user wants fitted, with the ranges of their parameters."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import class_lookup, player_class
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._fit.likelihood import Bounds

SCORES = ("model", "log_loss", "held_out", "at_bound")  # beside the parameters, in one table
_UNSEEN = {
    "draw": "Return the probability of C instead, such as `1.0 if other_move else mercy`.",
    "mean_c": "People's c is not in the data.",
}


class Candidate(NamedTuple):
    owner: Any
    bounds: Bounds
    fixed: dict[str, float]

    @property
    def name(self) -> str:
        fixed = ", ".join(f"{name}={value:g}" for name, value in self.fixed.items())
        return class_lookup.class_name(self.owner) + f" ({fixed})" * bool(fixed)


def read_rules(given: Any) -> list[Candidate]:
    """From {class: {name: (low, high)}}, or from classes, and texts such as "file.py:A,x=0:1"."""
    if isinstance(given, Mapping):
        found = [_candidate(*each) for each in given.items()]
    else:
        listed = [given] if isinstance(given, str | type) else list(given or ())
        found = [_from_text(x) if isinstance(x, str) else _candidate(x, {}) for x in listed]
    names = [each.name for each in found]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{name} is given twice")
    return found


def refusal(owner: type, reason: object) -> TypeError:
    return TypeError(f"{class_lookup.class_name(owner)} cannot be fitted, since it {reason}")


def _from_text(text: str) -> Candidate:
    owner, *items = re.split(r"[,\s]+(?=\w+\s*=[^()]*$)", text)
    ranges = {name.strip(): span for name, _, span in (item.partition("=") for item in items)}
    return _candidate(owner, {k: v.split(":") if ":" in v else v for k, v in ranges.items()})


def _candidate(given: object, ranges: Any) -> Candidate:
    owner = class_lookup.read_class(given)
    known = _parameters(owner)
    if not isinstance(ranges, Mapping):
        raise TypeError(
            f'give each parameter its range, as in {{"rate": (0, 1)}}, not {checks.shown(ranges)}'
        )
    bounds, fixed = {}, {}
    for name, span in ranges.items():
        with checks.naming(f"{owner.__name__}.{name}"):
            if name not in known:
                hint = checks.suggestion(name, known) if known else "It has none."
                raise ValueError(f"is no parameter of the rule. {hint}")
            if isinstance(span, str) or not np.iterable(span):
                fixed[name] = checks.number(span)
                continue
            ends = tuple(map(checks.number, span))
            if len(ends) != 2 or not ends[0] < ends[1] or not math.isfinite(ends[1] - ends[0]):
                raise ValueError(f"needs a finite range, low to high, not {checks.shown(span)}")
            if name in SCORES:
                raise ValueError("is a column of the result. Rename it.")
            bounds[name] = ends[0], ends[1]
    return Candidate(owner, bounds, fixed)


def _parameters(owner: Any) -> list[str]:
    """Of a class whose c is its chance of C, and follows from its own games."""
    hooks = player_class.overridden_hooks(owner)
    for hook in (each for each in hooks if each not in player_class.LEARNING_HOOKS):
        raise refusal(owner, f"has its own {hook}(), and only update() can be replayed")
    if owner.rule is None:
        if "update" not in hooks:
            raise refusal(owner, "has neither a rule() nor an update() of its own")
        return list(player_class.own_parameters(owner))
    own_rule = OwnRule(owner)
    for name in _UNSEEN.keys() & own_rule.arguments:
        raise refusal(owner, f"asks for {name}. {_UNSEEN[name]}")
    is_all = not hooks and not player_class.needs_agents(owner)
    return [*own_rule.parameter_names, *(() if is_all else player_class.own_parameters(owner))]
