"""Watches all that a class's methods can reach besides the players: globals, classes, closures.

The theory replays turns and assumes that the players hold all state, so the rest must not change.
"""

import dis
from collections import deque
from dataclasses import is_dataclass
from enum import Enum
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from fort_mesa._definitions.custom_rule import is_other_randomness
from fort_mesa._definitions.player_class import users_ancestors
from fort_mesa._outcomes.branching import NoTheory
from fort_mesa._user_code.fingerprint import is_constant
from fort_mesa._user_code.owners import is_user_code
from fort_mesa._user_code.references import (
    code_and_nested,
    is_really_read,
    reachable_functions,
    references,
)

STATE_OUTSIDE = "keeps state outside the player, in {}"
_UNREPEATABLE_MODULES = ("time", "datetime", "os", "uuid")
_MISSING = object()


class _Snapshot(NamedTuple):
    """An object that is watched, with a shallow copy of its items or attributes at the start."""

    name: str  # what the user's code calls it
    watched: Any
    original: Any


class Surroundings:
    """A snapshot of everything mutable that some player classes refer to.

    What could not be put back afterwards is refused with `NoTheory` before any method runs.
    """

    def __init__(self, classes: list[type]) -> None:
        # Both go by the id of the object that is watched.
        self._namespaces: dict[int, _Snapshot] = {}  # classes, modules and plain records
        self._containers: dict[int, _Snapshot] = {}  # lists, dicts, sets and deques
        for player_class in classes:
            for ancestor in users_ancestors(player_class):
                if vars(ancestor).get("__slots__"):
                    raise NoTheory("has __slots__")
                self._watch(ancestor.__name__, ancestor)
            for function in reachable_functions(player_class):
                _refuse_unwatchable_code(function)
                for name, value in references(function).items():
                    if is_really_read(function, name):
                        self._watch(name, value)
                for value in function.__defaults__ or ():
                    self._watch("a default argument", value)

    def check(self) -> None:
        """If anything has changed since the snapshot, put it back and raise `NoTheory`."""
        changed = [name for name, now, original in self._containers.values() if now != original]
        if changed:
            self._restore_containers()
        for name, namespace, original in self._namespaces.values():
            attributes = vars(namespace)
            changed_keys = [
                key
                for key in attributes
                if attributes[key] is not original.get(key, _MISSING) and not key.startswith("__")
            ]
            for key in changed_keys:
                changed.append(f"{name}.{key}")
                if key in original:
                    setattr(namespace, key, original[key])
                else:
                    delattr(namespace, key)
        if changed:
            raise NoTheory(STATE_OUTSIDE.format(changed[0]))

    def _restore_containers(self) -> None:
        for _, container, original in self._containers.values():
            container.clear()
            if isinstance(container, list | deque):
                container.extend(original)
            else:
                container.update(original)

    def _watch(self, name: str, value: object) -> None:
        """Add a value and all that it holds to the snapshot, or refuse it if that is impossible."""
        if id(value) in self._namespaces or id(value) in self._containers:
            return
        is_unrepeatable = isinstance(value, ModuleType) and value.__name__ in _UNREPEATABLE_MODULES
        if is_other_randomness(value) or is_unrepeatable:
            raise NoTheory(f"uses {name}, which the run's seed does not control")
        if isinstance(value, type):
            if is_user_code(value):
                self._watch_with_attributes(name, value)
        elif isinstance(value, ModuleType):
            # Not its contents: `references` lists those that the code uses.
            if is_user_code(value.__name__):
                self._namespaces[id(value)] = _Snapshot(name, value, dict(vars(value)))
        elif isinstance(value, list | dict | set | deque):
            self._containers[id(value)] = _Snapshot(name, value, value.copy())
            items = value.values() if isinstance(value, dict) else value
            for item in items:
                self._watch(name, item)
        elif isinstance(value, SimpleNamespace) or is_dataclass(value):
            # A payoff matrix is immutable, but its cached properties would look like changes.
            is_matrix = hasattr(value, "R")
            if not is_matrix:
                self._watch_with_attributes(name, value)
        elif not (is_constant(value) or isinstance(value, Enum | frozenset | range | property)):
            raise NoTheory(STATE_OUTSIDE.format(name))

    def _watch_with_attributes(self, name: str, namespace: object) -> None:
        """Watch which attributes a class or record has, and the contents of its public data."""
        self._namespaces[id(namespace)] = _Snapshot(name, namespace, dict(vars(namespace)))
        for key, value in vars(namespace).items():
            is_method_or_property = hasattr(value, "__get__")
            if not key.startswith("_") and not is_method_or_property:
                self._watch(f"{name}.{key}", value)


def _refuse_unwatchable_code(function: FunctionType) -> None:
    """Raise `NoTheory` if the function assigns to a global or nonlocal, or imports (but math)."""
    for code in code_and_nested(function.__code__):
        for instruction in dis.get_instructions(code):
            operation = instruction.opname
            name = instruction.argval
            sets_nonlocal = operation == "STORE_DEREF" and name in function.__code__.co_freevars
            if sets_nonlocal or operation == "STORE_GLOBAL":
                raise NoTheory(STATE_OUTSIDE.format(name))
            if operation == "IMPORT_NAME" and name != "math":
                raise NoTheory(f"imports {name} inside a method, where it cannot be watched")
