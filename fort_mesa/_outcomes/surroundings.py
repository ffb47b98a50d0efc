"""All that a class's methods can reach besides the players. A theory needs it to stay as it is."""

import dis
from collections import deque
from dataclasses import is_dataclass
from enum import Enum
from types import ModuleType, SimpleNamespace
from typing import Any

from fort_mesa._definitions.own_rule import is_other_randomness
from fort_mesa._definitions.player_class import users_ancestors
from fort_mesa._outcomes.branching import NoTheory
from fort_mesa._user_code.fingerprint import is_constant
from fort_mesa._user_code.owners import is_users
from fort_mesa._user_code.references import functions_behind, references, with_nested

OUTSIDE = "keeps state outside the player, in {}"
_RESTLESS_MODULES = ("time", "datetime", "os", "uuid")


class Surroundings:
    """What could not be put back afterwards is refused before any method runs."""

    def __init__(self, classes: list[type]) -> None:
        self._holders: dict[int, tuple[str, Any, dict[str, Any]]] = {}  # of attributes
        self._containers: dict[int, tuple[str, Any, Any]] = {}
        for owner in classes:
            for ancestor in users_ancestors(owner):
                if vars(ancestor).get("__slots__"):
                    raise NoTheory("has __slots__")
                self._watch(ancestor.__name__, ancestor)
            for function in functions_behind(owner):
                _refuse_what_it_assigns(function)
                for name, value in references(function).items():
                    self._watch(name, value)
                for value in function.__defaults__ or ():
                    self._watch("a default argument", value)

    def check(self) -> None:
        """If anything has changed, put it back and refuse."""
        changed = [name for name, each, was in self._containers.values() if each != was]
        for _, each, was in self._containers.values() if changed else ():
            each.clear()
            (each.extend if isinstance(each, list | deque) else each.update)(was)
        for name, holder, was in self._holders.values():
            now = vars(holder)
            for key in [k for k in now if now[k] is not was.get(k, was) and not k.startswith("__")]:
                changed.append(f"{name}.{key}")
                setattr(holder, key, was[key]) if key in was else delattr(holder, key)
        if changed:
            raise NoTheory(OUTSIDE.format(changed[0]))

    def _watch(self, name: str, value: Any) -> None:
        if id(value) in self._holders or id(value) in self._containers:
            return
        if is_other_randomness(value) or (
            isinstance(value, ModuleType) and value.__name__ in _RESTLESS_MODULES
        ):
            raise NoTheory(f"uses {name}, which the run's seed does not control")
        if isinstance(value, type | ModuleType):
            if is_users(value if isinstance(value, type) else value.__name__):
                self._watch_holder(name, value, looks_inside=isinstance(value, type))
        elif isinstance(value, list | dict | set | deque):
            self._containers[id(value)] = name, value, value.copy()
            for each in value.values() if isinstance(value, dict) else value:
                self._watch(name, each)
        elif isinstance(value, SimpleNamespace) or is_dataclass(value):
            self._watch_holder(name, value, looks_inside=not hasattr(value, "R"))
        elif not (is_constant(value) or isinstance(value, Enum | frozenset | range | property)):
            raise NoTheory(OUTSIDE.format(name))

    def _watch_holder(self, name: str, holder: Any, looks_inside: bool) -> None:
        if not looks_inside and not isinstance(holder, ModuleType):
            return
        self._holders[id(holder)] = name, holder, dict(vars(holder))
        for key, value in vars(holder).items() if looks_inside else ():
            if not key.startswith("_") and not hasattr(value, "__get__"):
                self._watch(f"{name}.{key}", value)


def _refuse_what_it_assigns(function: Any) -> None:
    for code in with_nested(function.__code__):
        for step in dis.get_instructions(code):
            is_outer = step.opname == "STORE_DEREF" and step.argval in function.__code__.co_freevars
            if is_outer or step.opname == "STORE_GLOBAL":
                raise NoTheory(OUTSIDE.format(step.argval))
            if step.opname == "IMPORT_NAME" and step.argval != "math":
                raise NoTheory(f"imports {step.argval} inside a method, where it cannot be watched")
