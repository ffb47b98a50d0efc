"""Works out what the parameters of `rules.Imitator` mean for a subclass, and checks them.

`rules.py` lies in a higher layer, so its classes are recognised here by name.
"""

import warnings
from collections.abc import Iterable
from types import FunctionType

from fort_mesa._definitions import presets
from fort_mesa._definitions.player_class import PlayerBase, given_values, users_ancestors
from fort_mesa._user_code.owners import RULES_MODULE, is_user_code
from fort_mesa._user_code.references import as_written, names_in

PARAMETERS = ("synchronous", "copy_error", "per_neighbor", "self_play")
_HOOK = "choose_role_model"
_SYNCHRONOUS_STEP = ("_wait", "_step_in_secret", "_reveal_step")

_GivenValues = Iterable[tuple[str, float]] | None  # a setting's `agent_parameters`


def library_rules_of(player_class: type) -> dict[str, type]:
    """Return by name the classes of `rules.py` that a class is or inherits from, nearest first."""
    return {
        ancestor.__name__: ancestor
        for ancestor in player_class.__mro__
        if ancestor.__module__ == RULES_MODULE and not presets.origin(ancestor)[1]
    }


def value_of(player_class: type, name: str, given: _GivenValues) -> float:
    """Return the value with which a class's players start for one of its parameters."""
    value: float = given_values(player_class, given).get(name, getattr(player_class, name))
    return value


def stages_of(player_class: type[PlayerBase], given: _GivenValues) -> tuple[str, ...]:
    """Return the methods that everyone runs in turn, or () if the class's players take turns.

    They are the class's own `stages`, unless an imitator's `synchronous` says otherwise.
    """
    stages = player_class.__options__.stages
    library_rules = library_rules_of(player_class)
    if "Imitator" not in library_rules:
        return stages
    is_synchronous = value_of(player_class, "synchronous", given)
    if "ImitateBest" in library_rules:  # its own stages are synchronous
        return stages if is_synchronous else ()
    if not is_synchronous:
        return stages
    replaced = (_SYNCHRONOUS_STEP if stage == "step" else (stage,) for stage in stages or ["step"])
    return sum(replaced, ())


def check(player_class: type[PlayerBase], given: _GivenValues) -> None:
    """Refuse an imitator that cannot run as asked, and warn of a parameter that it would ignore."""
    library_rules = library_rules_of(player_class)
    if "Imitator" not in library_rules:
        return
    name = player_class.__name__
    stages = stages_of(player_class, given)
    reached = _names_reached(player_class, stages or ["step"])
    lacks_hook = getattr(player_class, _HOOK) is getattr(library_rules["Imitator"], _HOOK)
    if lacks_hook and _HOOK in reached:
        raise ValueError(
            f"{name} must have a method choose_role_model(self), which returns whom to copy"
        )
    if "ImitateBest" in library_rules and not stages:
        for stage in player_class.__options__.stages:
            is_users = any(map(is_user_code, _definitions(player_class, stage)))
            if is_users and stage not in reached:
                raise ValueError(
                    f"synchronous: without it, nothing would call {name}.{stage}. "
                    "Override choose_role_model, which serves both ways of updating."
                )

    ignored = [
        parameter
        for parameter in PARAMETERS
        if value_of(player_class, parameter, given) and parameter not in reached
    ]
    if "copy_error" in ignored:
        _warn(f"copy_error has no effect on {name}, whose own methods do the copying")
    for parameter in ("per_neighbor", "self_play"):
        if parameter in ignored and "total_payoff" in reached:
            _warn(
                f"{parameter} has no effect on {name}, which compares total_payoff(). "
                "Use self.compared_payoff(player) in its place."
            )


def _names_reached(player_class: type, entries: Iterable[str]) -> set[str]:
    """Return every name in the code that can run when these methods of the class are called.

    Helper functions are followed. A method that is overridden counts only if its override names it.
    """
    reached = set(entries)
    to_search: list[FunctionType] = [
        method for entry in entries for method in _definitions(player_class, entry)
    ]
    for function in to_search:  # it grows on the way
        for name in set(names_in(function.__code__)) - reached:
            reached.add(name)
            to_search += _definitions(player_class, name)
            helper = function.__globals__.get(name)
            if isinstance(helper, FunctionType):
                to_search.append(helper)
    return reached


def _definitions(player_class: type, name: str) -> list[FunctionType]:
    """Return the class's method of this name, and those of its ancestors that it may call."""
    found = []
    for ancestor in users_ancestors(player_class):
        member = as_written(vars(ancestor).get(name))
        function = getattr(member, "fget", member)
        if isinstance(function, FunctionType):
            found.append(function)
            if name not in names_in(function.__code__):
                break
    return found


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
