"""What a sweep's seeds and name are made from. A change here cuts off stored sweeps."""

import json
from numbers import Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import class_lookup, player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._user_code.fingerprint import fingerprint


def of_setting(parameters: Parameters, own: dict[str, Any]) -> str:
    """Defaults are left out, so a parameter added in a later release changes no seed."""
    changed = parameters.changed(by_identity=True) | own
    changed.pop("engine", None)
    return json.dumps(changed, sort_keys=True)


def of_class(owner: type[player_class.PlayerBase], installed_too: bool) -> str:
    """A library rule goes by its name, so that a later release can resume its sweeps."""
    name, numbers = class_lookup.class_name(owner), player_class.own_parameters(owner)
    # Memory that starts at 0 is part of the code, and no parameter.
    memory = {each for each in player_class.assigned_by_methods(owner) if not numbers.get(each)}
    numbers = {key: value for key, value in numbers.items() if key not in memory}
    if owner.__module__ == class_lookup.LIBRARY_MODULE:
        return f"{name} {numbers}"
    stages = owner.__style__.stages if installed_too else ()
    return f"{fingerprint(owner, installed_too)}{stages or ''} {numbers}"


def of_value(value: object) -> Any:
    if isinstance(value, Real | np.bool_):
        return checks.number_text(float(value)) if abs(value) < 2**53 else str(value)  # type: ignore[operator]
    return value if value is None or isinstance(value, str) else fingerprint(value)
