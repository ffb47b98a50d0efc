"""Tells one function, class or value of a user's from another, within one version of Python.

A sweep's seeds are made from the fingerprints of its axes' values, so they must not change.
"""

import hashlib
import inspect
import random
from collections.abc import Iterator, Mapping
from enum import Enum
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fort_mesa._user_code.owners import Owner, is_users, owner_of, package_of
from fort_mesa._user_code.references import number_hint, references, unwrapped

_DEEPEST = 60  # references followed in a row; a linked structure would exhaust the stack
_VALUES = str | bytes | int | float | complex | np.generic | None
_CONSTANTS = (_VALUES, tuple, np.ndarray, ModuleType, BuiltinFunctionType, np.ufunc)


def fingerprint(subject: object) -> str:
    """A hash of the code, and of the constants, objects and helpers it refers to.

    Comments, line numbers and file names do not count.
    """
    parts = _Reader(subject).describe(subject, set(), {})
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def is_constant(value: object) -> bool:
    """Whether it is a plain value or a function, rather than an object with a state."""
    return isinstance(value, _CONSTANTS) or isinstance(unwrapped(value), FunctionType)


class _Reader:
    def __init__(self, subject: object) -> None:
        self._subject = subject
        family: Any = subject.__mro__ if isinstance(subject, type) else (subject,)
        family = [each for each in family if isinstance(each, FunctionType | type)]
        self._packages = {package_of(each) for each in family if is_users(each)}

    def describe(self, value: object, path: set[int], opened: dict[int, object]) -> Iterator[str]:
        if isinstance(value, _VALUES) or type(value).__name__ == "PayoffMatrix":
            yield repr(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, set | frozenset):
            yield from sorted(
                " ".join(self.describe(each, path | {id(value)}, {**opened})) for each in value
            )
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif id(value) not in path and id(value) not in opened and len(path) < _DEEPEST:
            for part in self._parts(value, opened):
                yield from self.describe(part, path | {id(value)}, opened)

    def _is_own(self, value: FunctionType | type) -> bool:
        return (
            value is self._subject
            or package_of(value) in self._packages
            or owner_of(value) is Owner.LOCAL
        )

    def _parts(self, value: Any, opened: dict[int, object]) -> list[object]:
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_varnames, *value.co_consts]
        if isinstance(value, FunctionType) and hasattr(value, "__wrapped__") and _is_ours(value):
            return [vars(value)["__wrapped__"]]  # as every model's __init__ is
        if isinstance(value, FunctionType) and self._is_own(value):
            return [value.__code__, value.__defaults__, value.__kwdefaults__, references(value)]
        if isinstance(value, FunctionType) and is_users(value):
            # A helper from another package. That package's caches and loggers must not count.
            opened[id(value)] = value
            read = references(value) | (value.__kwdefaults__ or {})
            read |= {str(k): each for k, each in enumerate(value.__defaults__ or ())}
            constants = {name: each for name, each in read.items() if is_constant(each)}
            return [value.__qualname__, value.__code__, constants]
        if isinstance(value, type) and self._is_own(value):
            members = {
                name: _as_member(value, name, member)
                for name, member in sorted(vars(value).items())
                if not name.startswith("__")
                or (inspect.isfunction(member) and owner_of(member) is not Owner.MACHINERY)
            }
            return [value.__name__, members, *value.__bases__]
        return _parts_of_object(value, opened)


def _is_ours(function: FunctionType) -> bool:
    """By its globals, since a wrapper takes on the module of what it wraps."""
    return owner_of(str(function.__globals__.get("__name__"))) is Owner.MACHINERY


def _as_member(owner: type, name: str, member: object) -> object:
    """A compiled class's number is spelt as release 0.2.0 spelt it, since seeds depend on that."""
    is_compiled = getattr(getattr(owner, "__style__", None), "compiled", False)
    if not is_compiled or type(member) not in (bool, int, float) or name == "initial_c":
        return member
    holds = number_hint(owner, name)
    return {"__newobj__": ("Declared",), "name": name, "holds": holds, "start": member, None: None}


def _parts_of_object(value: Any, opened: dict[int, object]) -> list[object]:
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
    if not isinstance(value, FunctionType | type) and (inner := unwrapped(value)) is not value:
        return [inner]
    if isinstance(value, random.Random | np.random.Generator | np.random.RandomState):
        return [type(value)]  # its state differs in every process, which must not bar resuming
    if hasattr(value, "__qualname__"):
        return [value.__qualname__]
    opened[id(value)] = value  # once only: objects can refer to each other in very many ways
    try:
        parts = value.__reduce_ex__(2)  # what pickle would store
    except Exception:  # an open file or a lock
        return [type(value).__qualname__]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]
