"""Reads the setting that a user asks the theory about."""

import contextlib
from collections.abc import Mapping
from typing import Any

from fort_mesa._definitions import player_class
from fort_mesa._definitions.parameters import DEFAULTS, Parameters
from fort_mesa.model import FortModel

_MAY_HAVE_NO_EFFECT = ("mixing", "beta", "opponent")  # which only the compiler can tell


def read_setting(given: Mapping[str, object]) -> Parameters:
    """Return the checked setting, or raise the error with which the model would refuse it.

    The model refuses a parameter that no compiled player responds to, such as `beta` for an
    imitator. A prediction that ignored it would pass for that of a noisy model.
    """
    parameters = Parameters.read(given)
    is_any_set = any(getattr(parameters, name) != DEFAULTS[name] for name in _MAY_HAVE_NO_EFFECT)
    is_any_python = any(map(player_class.python_hooks, parameters.classes))
    is_any_compiled = any(cls.__options__.compiled for cls in parameters.classes)
    if is_any_set and is_any_compiled and not is_any_python:
        # The question does not depend on the size, so a small model can answer it.
        size = max(100, len(parameters.groups))
        small: dict[str, Any] = {"n_agents": size, "network": None, "initial_cooperation": None}
        with contextlib.suppress(TypeError):  # a class that does not compile still has a theory
            FortModel(**parameters.by_name() | small)
    return parameters
