"""What a function reads from outside itself."""

import contextlib
import dis
import inspect
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

from fort_mesa._user_code.owners import is_users

_OF_GLOBALS = ("LOAD_GLOBAL", "LOAD_NAME")


def references(function: FunctionType) -> dict[str, object]:
    """What the function reads from outside itself, with modules' attributes as "module.name"."""
    names, loaded = names_in(function.__code__), names_in(function.__code__, *_OF_GLOBALS)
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
        if isinstance(value, property):
            pending += [value.fget, value.fset]
        elif (inner := unwrapped(value)) is not value:
            pending.append(inner)
        if not isinstance(value, FunctionType | type) or value in seen:
            continue
        if value is subject or is_users(value):
            seen[value] = None
            if isinstance(value, type):
                pending += [*vars(value).values(), *value.__bases__]
            elif is_users(str(value.__globals__.get("__name__"))):  # and not a wrapper of ours
                pending += references(value).values()
    return [each for each in seen if isinstance(each, FunctionType)]


def unwrapped(value: Any) -> Any:
    """The plain function inside a static method, a cache or one of Numba's decorators."""
    return inspect.unwrap(value) if callable(value) or isinstance(value, classmethod) else value


def with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from with_nested(each)


@lru_cache(maxsize=2048)  # disassembling is slow, and a sweep asks again for every case
def names_in(code: CodeType, *uses: str) -> list[str]:
    """The globals and attributes that the code names, or those in some uses, such as STORE_ATTR."""
    steps = (step for each in with_nested(code) for step in dis.get_instructions(each))
    named = (step for step in steps if step.opcode in dis.hasname)
    return sorted({step.argval for step in named if not uses or step.opname in uses})


def number_hint(owner: type, name: str) -> type | None:
    """The widest kind of number that the class or a parent gives or annotates the name with."""
    hints: list[object] = [type(vars(each).get(name)) for each in owner.__mro__]
    hints += [inspect.get_annotations(each).get(name) for each in owner.__mro__]
    return next(
        (each for each in (float, int, bool) if each in hints or each.__name__ in hints), None
    )
