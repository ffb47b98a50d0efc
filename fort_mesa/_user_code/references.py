"""What a function reads from outside itself, and whose code that is."""

import contextlib
import dis
import inspect
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_INSTALLED = {"site-packages", "dist-packages"}
_LIBRARIES = {"fort_mesa", "mesa", "networkx", "numba", "numpy", "pandas", "scipy"}


def references(function: FunctionType) -> dict[str, object]:
    """What the function reads from outside itself, with modules' attributes as "module.name"."""
    names, loaded = _names_in(function.__code__)
    found = {name: function.__globals__[name] for name in loaded if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            found[name] = cell.cell_contents
    pending, seen = list(found.items()), set()
    for prefix, module in pending:
        if isinstance(module, ModuleType) and module not in seen:
            seen.add(module)
            inside = {f"{prefix}.{n}": vars(module)[n] for n in names if n in vars(module)}
            found |= inside
            pending += inside.items()
    return found


def functions_behind(subject: FunctionType | type) -> list[FunctionType]:
    """The function or the class's methods, and all of the user's that they refer to."""
    pending: list[Any] = [subject]
    seen: dict[Any, None] = {}
    for value in pending:
        if isinstance(value, property | staticmethod):
            pending.append(value.fget if isinstance(value, property) else value.__func__)
        elif not isinstance(value, FunctionType | type):
            pending += [value.py_func] if type(value).__name__ == "CPUDispatcher" else []
        elif value not in seen and (value is subject or is_users(value)):
            seen[value] = None
            if isinstance(value, type):
                pending += [*vars(value).values(), *value.__bases__]
            else:
                pending += references(value).values()
    return [each for each in seen if isinstance(each, FunctionType)]


def unwrapped(value: Any) -> Any:
    """The plain function inside a static method, a cache or one of Numba's decorators."""
    return inspect.unwrap(value) if callable(value) or isinstance(value, classmethod) else value


def package_of(subject: FunctionType | type) -> str:
    return (subject.__module__ or "").partition(".")[0]


def is_users(subject: FunctionType | type) -> bool:
    return is_users_module(subject.__module__ or "")


def is_users_module(module: str) -> bool:
    """Whether it may be a user's own, wherever it is kept."""
    package = module.partition(".")[0]
    return package not in _LIBRARIES and package not in sys.stdlib_module_names


def is_local_module(module: str) -> bool:
    """Whether it is a script, a notebook or part of a project, and not installed."""
    if module.partition(".")[0] in ("fort_mesa", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return module == "__main__" or _INSTALLED.isdisjoint(Path(file).parts)


def with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from with_nested(each)


@lru_cache(maxsize=1024)  # disassembling is slow, and a sweep asks again for every case
def _names_in(code: CodeType) -> tuple[list[str], list[str]]:
    """Every name in the code, and those it reads as globals, which self.model does not."""
    codes = list(with_nested(code))
    loaded = {
        instruction.argval
        for each in codes
        for instruction in dis.get_instructions(each)
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    return sorted({name for each in codes for name in each.co_names}), sorted(loaded)
