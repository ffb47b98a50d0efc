"""Tells whether a user's function or class still does what it did."""

import dis
import hashlib
import inspect
import random
import sys
from collections.abc import Iterator, Mapping
from enum import Enum
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fort_mesa._definitions.payoff import PayoffMatrix

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_DEEPEST = 60  # references followed in a row; a linked structure would exhaust the stack


def fingerprint(subject: object) -> str:
    """A hash of the code, and of the constants, objects and helpers it refers to.

    Comments, line numbers and file names do not count.
    """
    return hashlib.sha256("\n".join(_describe(subject, set(), {})).encode()).hexdigest()


def references(function: FunctionType) -> dict[str, object]:
    """What the function reads from outside itself, with modules' attributes as "module.name"."""
    names, loaded = _names_in(function.__code__)
    found = {name: function.__globals__[name] for name in loaded if name in function.__globals__}
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    found |= {name: cell.cell_contents for name, cell in cells}
    pending, seen = list(found.items()), set()
    for prefix, module in pending:
        if isinstance(module, ModuleType) and module not in seen:
            seen.add(module)
            inside = {f"{prefix}.{n}": vars(module)[n] for n in names if n in vars(module)}
            found |= inside
            pending += inside.items()
    return found


def unwrapped(value: Any) -> Any:
    """The plain function inside a static method, a cache or one of Numba's decorators."""
    return inspect.unwrap(value) if callable(value) or isinstance(value, classmethod) else value


def is_users(subject: FunctionType | type) -> bool:
    return is_users_module(subject.__module__ or "")


def is_users_module(module: str) -> bool:
    """Whether it is a script, a notebook or part of a project, and not of a library."""
    if module.partition(".")[0] in ("fort_mesa", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return module == "__main__" or _LIBRARY_FOLDERS.isdisjoint(Path(file).parts)


@lru_cache(maxsize=1024)  # disassembling is slow, and a sweep asks again for every case
def _names_in(code: CodeType) -> tuple[list[str], list[str]]:
    """Every name in the code, and those it reads as globals, which self.model does not."""
    codes = list(_with_nested(code))
    loaded = {
        instruction.argval
        for each in codes
        for instruction in dis.get_instructions(each)
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    return sorted({name for each in codes for name in each.co_names}), sorted(loaded)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _with_nested(each)


def _describe(value: object, path: set[int], opened: dict[int, object]) -> Iterator[str]:
    if isinstance(value, str | bytes | int | float | complex | np.generic | PayoffMatrix | None):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, set | frozenset):
        yield from sorted(
            " ".join(_describe(each, path | {id(value)}, {**opened})) for each in value
        )
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif id(value) not in path and id(value) not in opened and len(path) < _DEEPEST:
        for part in _parts(value, not path, opened):
            yield from _describe(part, path | {id(value)}, opened)


def _parts(value: Any, is_subject: bool, opened: dict[int, object]) -> list[object]:
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_varnames, *value.co_consts]
    if isinstance(value, FunctionType) and (is_subject or is_users(value)):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, references(value)]
    if isinstance(value, type) and (is_subject or is_users(value)):
        members = {
            name: member
            for name, member in sorted(vars(value).items())
            if not name.startswith("__") or inspect.isfunction(member)
        }
        return [value.__name__, members, *value.__bases__]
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
    return _contents(value)


def _contents(value: object) -> list[object]:
    """What pickle would store of any other object."""
    try:
        parts = value.__reduce_ex__(2)
    except Exception:  # an open file or a lock
        return [type(value).__qualname__]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]
