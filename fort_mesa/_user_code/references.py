"""Finds what functions and classes refer to, by inspecting them without running them."""

import contextlib
import dis
import inspect
import sys
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

from fort_mesa._user_code.owners import defining_module, is_user_code

_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
AS_WRITTEN = "_as_written"  # the attribute in which a player's wrapped __init__ keeps the user's
# From Python 3.14, a class with type hints has a function that Python has generated for them.
_MADE_FOR_HINTS = ("__annotate__", "__annotate_func__")


def as_written(member: Any) -> Any:
    """Return a member of a class as the user wrote it, without the wrapper of an `__init__`."""
    return getattr(member, AS_WRITTEN, member) if isinstance(member, FunctionType) else member


def written_members(cls: type) -> dict[str, Any]:
    """Return a class's own members as the user wrote them, without what Python adds for hints."""
    members = vars(cls).items()
    return {name: as_written(member) for name, member in members if name not in _MADE_FOR_HINTS}


def references(function: FunctionType) -> dict[str, object]:
    """Return the globals and closure variables that a function reads, by name.

    If one is a module, those of its attributes that the function names anywhere are added as
    "module.name". The order of the entries reaches fingerprints, so it must not change.
    """
    code = function.__code__
    values = {
        name: function.__globals__[name]
        for name in names_in(code, *_GLOBAL_LOADS)
        if name in function.__globals__
    }
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            values[name] = cell.cell_contents

    all_names = names_in(code)
    seen_modules = set()
    queue = list(values.items())
    for dotted_name, value in queue:  # it grows on the way, since a module may hold modules
        if isinstance(value, ModuleType) and value not in seen_modules:
            seen_modules.add(value)
            members = vars(value)
            used = {f"{dotted_name}.{name}": members[name] for name in all_names if name in members}
            values |= used
            queue += used.items()
    return values


def is_really_read(function: FunctionType, name: str) -> bool:
    """Return whether a name from `references` stands in the code just so.

    Those include "np.random" for a function that only has `np.exp` and `self.random`.
    """
    chain = name.split(".")
    for code in code_and_nested(function.__code__):
        instructions = dis.get_instructions(code)
        operands = [each.argval for each in instructions if each.opname != "EXTENDED_ARG"]
        if any(operands[k : k + len(chain)] == chain for k in range(len(operands))):
            return True
    return len(chain) == 1


def reachable_functions(subject: FunctionType | type) -> list[FunctionType]:
    """Return the function or the class's methods, and all the user's functions that they reach.

    The search is breadth-first, through references, classes, bases, properties and decorators. Its
    order reaches source hashes, so it must not change.
    """
    queue: list[object] = [subject]
    reached: dict[FunctionType | type, None] = {}  # a set that keeps its order
    for value in queue:  # it grows on the way
        if isinstance(value, property):
            queue += [value.fget, value.fset]
            continue
        wrapped = unwrapped(value)
        if wrapped is not value:
            queue.append(wrapped)
        if not isinstance(value, FunctionType | type) or value in reached:
            continue
        if value is subject or is_user_code(value):
            reached[value] = None
            if isinstance(value, type):
                queue += [*written_members(value).values(), *value.__bases__]
            elif is_user_code(defining_module(value)):  # and not a wrapper of ours
                queue += references(value).values()
    return [value for value in reached if isinstance(value, FunctionType)]


def unwrapped(value: Any) -> Any:
    """Return the plain function inside a decorated one, and any other value as it is.

    It sees through static and class methods, caches and Numba's decorators.
    """
    if callable(value) or isinstance(value, classmethod):
        with contextlib.suppress(ValueError):  # a proxy answers to any name, so it has no end
            return inspect.unwrap(value)
    return value


def code_and_nested(code: CodeType) -> Iterator[CodeType]:
    """Yield the code, and that of every function, lambda, class or comprehension within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_and_nested(constant)


@lru_cache(maxsize=2048)  # disassembling is slow, and a sweep asks again for every case
def names_in(code: CodeType, *opnames: str) -> list[str]:
    """Return the sorted names of the globals and attributes in the code and its nested code.

    With `opnames`, such as "STORE_ATTR", only those instructions count. The list is cached, so
    callers must not change it.
    """
    names = {
        instruction.argval
        for block in code_and_nested(code)
        for instruction in dis.get_instructions(block)
        if instruction.opcode in dis.hasname and (not opnames or instruction.opname in opnames)
    }
    return sorted(names)


def declared_number_type(cls: type, name: str) -> type | None:
    """Return the widest of float, int and bool that the class or a base declares an attribute as.

    A value declares its type, as does an annotation. If there is neither, return None.
    """
    declared: list[object] = [type(vars(base).get(name)) for base in cls.__mro__]
    declared += [_hints(base).get(name) for base in cls.__mro__]
    for number_type in (float, int, bool):
        if number_type in declared or number_type.__name__ in declared:  # it may be quoted
            return number_type
    return None


def _hints(cls: type) -> dict[str, object]:
    """Return a class's own type hints, even if some name what is not defined."""
    if sys.version_info >= (3, 14):  # which evaluates them only now
        import annotationlib

        return annotationlib.get_annotations(cls, format=annotationlib.Format.FORWARDREF)
    return inspect.get_annotations(cls)


def mentioned_in(cls: type) -> set[str]:
    """Return every name and every text that a user has written in a class and its helpers."""
    mentioned: set[str] = set()
    for function in reachable_functions(cls):
        if not is_user_code(defining_module(function)):
            continue
        for code in code_and_nested(function.__code__):
            mentioned.update(code.co_names)
            for constant in code.co_consts:
                items = constant if isinstance(constant, tuple) else (constant,)
                mentioned.update(item for item in items if isinstance(item, str))
    return mentioned
