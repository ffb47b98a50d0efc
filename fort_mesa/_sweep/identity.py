"""What a sweep's seeds and name are made from. A change here cuts off stored sweeps."""

import json
from numbers import Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import class_lookup, player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._user_code.fingerprint import fingerprint

_ADDED = {("fermi", "self_play", 0.0)}  # defaults that came after a rule's first release


def of_setting(parameters: Parameters, own: dict[str, Any]) -> str:
    """Defaults are left out, so a parameter added in a later release changes no seed."""
    changed = parameters.changed(by_identity=True) | own
    changed.pop("engine", None)
    return json.dumps(changed, sort_keys=True)


def of_library_rule(owner: type[player_class.PlayerBase]) -> str:
    """It goes by its name and its numbers, so that a later release can resume its sweeps."""
    numbers = player_class.own_parameters(owner)
    # Memory that starts at 0 is part of the code, and no parameter.
    memory = {each for each in player_class.assigned_by_methods(owner) if not numbers.get(each)}
    title = class_lookup.class_name(owner)
    kept = {k: v for k, v in numbers.items() if k not in memory and (title, k, v) not in _ADDED}
    return f"{title} {kept}"


def of_users_class(owner: type[player_class.PlayerBase]) -> list[object]:
    """What `source_hash` takes."""
    numbers = player_class.own_parameters(owner)
    return [owner, *owner.__style__.stages, *numbers, *numbers.values(), str(owner.initial_c)]


def of_value(value: object) -> Any:
    if isinstance(value, Real | np.bool_):
        return checks.number_text(float(value)) if abs(value) < 2**53 else str(value)  # type: ignore[operator]
    return value if value is None or isinstance(value, str) else fingerprint(value)
