"""Describes settings, classes and values in the stable forms that a sweep hashes.

The runs' seeds and the experiment id are made from these. So any change to what a function here
returns changes seeds, or keeps stored sweeps from being resumed.
"""

import json
from numbers import Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import class_lookup, imitation, player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._user_code.fingerprint import fingerprint

# Parameters that came after a rule's first release, as (rule, parameter, default).
_LATER_DEFAULTS = {("fermi", "self_play", 0.0)}
# The parameters that these rules had before they became subclasses of Imitator, in their order.
_BEFORE_IMITATOR = {"Fermi": ("noise", "self_play"), "ImitateBest": ("self_play",)}
_EXACT_INTEGER_LIMIT = 2**53  # from here on a float cannot tell neighbouring integers apart


def of_setting(parameters: Parameters, model_arguments: dict[str, Any]) -> str:
    """Return the text that identifies a setting, and from which its runs' seeds are derived.

    Defaults are left out, so a parameter added in a later release changes no seed. So is the
    engine, which changes no result. `model_arguments` has `of_value` of each argument of a user's
    model class that differs from its default.
    """
    changed = parameters.changed(by_identity=True) | model_arguments
    changed.pop("engine", None)
    return json.dumps(changed, sort_keys=True)


def of_library_rule(rule_class: type[player_class.PlayerBase]) -> str:
    """Return the text that identifies one of the package's rules: its name and its parameters.

    Its code is left out, so that a later release can resume its sweeps.
    """
    rule_name = class_lookup.class_name(rule_class)
    assigned = player_class.assigned_by_methods(rule_class)
    parameters = {}
    for name, value in _parameters_as_released(rule_class).items():
        # Memory that starts at 0 is part of the code, and no parameter.
        is_memory = name in assigned and not value
        if not is_memory and (rule_name, name, value) not in _LATER_DEFAULTS:
            parameters[name] = value
    return f"{rule_name} {parameters}"


def of_users_class(users_class: type[player_class.PlayerBase]) -> list[object]:
    """Return the code and the values that identify a user's player class, for `source_hash`."""
    parameters = _parameters_as_released(users_class)
    return [
        users_class,
        *users_class.__options__.stages,
        *parameters.keys(),
        *parameters.values(),
        str(users_class.initial_c),
    ]


def _parameters_as_released(cls: type[player_class.PlayerBase]) -> dict[str, float]:
    """Return a class's parameters, without those that Imitator added if they are at the default."""
    parameters = player_class.own_parameters(cls)
    library_rules = imitation.library_rules_of(cls)
    if "Imitator" not in library_rules:
        return parameters
    rule_name, rule_class = next(iter(library_rules.items()))
    first = [name for name in _BEFORE_IMITATOR.get(rule_name, ()) if name in parameters]
    others = [
        name
        for name, value in parameters.items()
        if name not in imitation.PARAMETERS or value != getattr(rule_class, name)
    ]
    return {name: parameters[name] for name in (*first, *others)}


def of_value(value: object) -> str | None:
    """Return text that identifies an argument of a user's model class. None stays None.

    Equal numbers give the same text whatever their types, so 1, 1.0 and True are one value.
    """
    if isinstance(value, Real | np.bool_):
        if abs(value) < _EXACT_INTEGER_LIMIT:  # type: ignore[operator]
            return checks.number_text(float(value))
        return str(value)
    if value is None or isinstance(value, str):
        return value
    return fingerprint(value)
