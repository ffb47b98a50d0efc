"""Tells one function, class or value of a user's from another, within one version of Python.

A sweep's seeds are made from the fingerprints of its axes' values, and journals store them, so
they must not change. That fixes every text and part below, and the order in which they come.
"""

import hashlib
import inspect
import random
from collections.abc import Iterator, Mapping
from enum import Enum
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fort_mesa._user_code.owners import Owner, defining_module, is_user_code, owner_of, package_of
from fort_mesa._user_code.references import (
    declared_number_type,
    references,
    unwrapped,
    written_members,
)

_MAX_DEPTH = 60  # references followed in a row; a linked structure would exhaust the stack
_PICKLE_PROTOCOL = 2
_SCALAR_TYPES = str | bytes | int | float | complex | np.generic | None
_CONSTANT_TYPES = (_SCALAR_TYPES, tuple, np.ndarray, ModuleType, BuiltinFunctionType, np.ufunc)

# The objects that are described only where they are first met, by id. Holding on to each keeps
# its id from being reused.
_Visited = dict[int, object]


def fingerprint(subject: object) -> str:
    """Return a hash of the subject's code or value, and of all that it refers to.

    That takes in constants, objects and helpers. Comments, line numbers and file names do not
    count, but the names of local variables do, since they are part of the bytecode.
    """
    lines = _Describer(subject).describe(subject, ancestors=set(), visited={})
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def is_constant(value: object) -> bool:
    """Return whether it is a plain value, a module or a function, and no object with a state."""
    return isinstance(value, _CONSTANT_TYPES) or isinstance(unwrapped(value), FunctionType)


class _Describer:
    """Turns a subject, and all that it refers to, into the lines of text that are hashed.

    How closely code is read depends on whose it is. The subject's own project is read in full, a
    function from another user's package by its code and constants, and a library's by its name.
    """

    def __init__(self, subject: object) -> None:
        self._subject = subject
        lineage = subject.__mro__ if isinstance(subject, type) else (subject,)
        self._subjects_packages = {
            package_of(member)
            for member in lineage
            if isinstance(member, FunctionType | type) and is_user_code(member)
        }

    def describe(self, value: object, ancestors: set[int], visited: _Visited) -> Iterator[str]:
        """Yield the lines for a value and, in turn, for its parts.

        `ancestors` has the ids of the values that led to this one, so that a cycle ends.
        """
        # PayoffMatrix is in a higher layer, and cannot be imported.
        if isinstance(value, _SCALAR_TYPES) or type(value).__name__ == "PayoffMatrix":
            yield repr(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, set | frozenset):
            # A set's order varies between processes, so no member may affect another's text.
            yield from sorted(
                " ".join(self.describe(member, ancestors | {id(value)}, visited.copy()))
                for member in value
            )
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif (
            id(value) not in ancestors and id(value) not in visited and len(ancestors) < _MAX_DEPTH
        ):
            for part in self._parts(value, visited):
                yield from self.describe(part, ancestors | {id(value)}, visited)

    def _is_in_subjects_project(self, value: FunctionType | type) -> bool:
        """Return whether it is the subject, is in a user's package behind it, or is local code."""
        return (
            value is self._subject
            or package_of(value) in self._subjects_packages
            or owner_of(value) is Owner.LOCAL
        )

    def _parts(self, value: object, visited: _Visited) -> list[object]:
        """Return the values whose descriptions together make up that of this one."""
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_varnames, *value.co_consts]
        if isinstance(value, FunctionType):
            if _is_our_wrapper(value):
                return [vars(value)["__wrapped__"]]
            if self._is_in_subjects_project(value):
                return [value.__code__, value.__defaults__, value.__kwdefaults__, references(value)]
            if is_user_code(value):
                visited[id(value)] = value
                return _parts_of_foreign_function(value)
        if isinstance(value, type) and self._is_in_subjects_project(value):
            return _parts_of_class(value)
        return _parts_of_object(value, visited)


def _is_our_wrapper(function: FunctionType) -> bool:
    """Return whether this package made it to wrap another, as it does every model's __init__."""
    return (
        hasattr(function, "__wrapped__") and owner_of(defining_module(function)) is Owner.MACHINERY
    )


def _parts_of_foreign_function(function: FunctionType) -> list[object]:
    """Return the name, code and constants of a helper from another package than the subject's.

    The other objects that it reads, such as that package's caches and loggers, must not count.
    """
    inputs = references(function) | (function.__kwdefaults__ or {})
    for position, default in enumerate(function.__defaults__ or ()):
        inputs[str(position)] = default
    constants = {name: value for name, value in inputs.items() if is_constant(value)}
    return [function.__qualname__, function.__code__, constants]


def _parts_of_class(cls: type) -> list[object]:
    """Return a class's name, members and bases.

    A member whose name starts with "__" counts only if it is a method from outside the machinery.
    """
    members = {}
    for name, member in sorted(written_members(cls).items()):
        if not name.startswith("__") or (
            inspect.isfunction(member) and owner_of(member) is not Owner.MACHINERY
        ):
            members[name] = _member_to_describe(cls, name, member)
    return [cls.__name__, members, *cls.__bases__]


def _member_to_describe(cls: type, name: str, member: object) -> object:
    """Return the member itself or, for a number in a compiled class, a stand-in for it.

    The stand-in gives the lines that release 0.2.0 gave such a number, since seeds depend on them.
    """
    is_compiled = getattr(getattr(cls, "__options__", None), "compiled", False)
    if not is_compiled or type(member) not in (bool, int, float) or name == "initial_c":
        return member
    return {
        "__newobj__": ("Declared",),
        "name": name,
        "holds": declared_number_type(cls, name),
        "start": member,
        None: None,
    }


def _parts_of_object(value: Any, visited: _Visited) -> list[object]:
    """Return the parts of a container, an instance, or code that is known only by its name."""
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple):
        return [len(value), getattr(value, "_fields", None), *value]
    if isinstance(value, Enum):
        return [type(value).__name__, value.name, value.value]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if not isinstance(value, FunctionType | type):
        wrapped = unwrapped(value)
        if wrapped is not value:
            return [wrapped]
    if isinstance(value, random.Random | np.random.Generator | np.random.RandomState):
        return [type(value)]  # its state differs in every process, which must not bar resuming
    if hasattr(value, "__qualname__"):
        return [value.__qualname__]
    visited[id(value)] = value  # once only: objects can refer to each other in very many ways
    try:
        pickled_parts = value.__reduce_ex__(_PICKLE_PROTOCOL)
    except Exception:  # an open file or a lock
        return [type(value).__qualname__]
    return [list(part) if isinstance(part, Iterator) else part for part in pickled_parts]
