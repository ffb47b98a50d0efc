"""Hashes the source of users' code, in a way that is the same under every version of Python.

A fingerprint sees more, but depends on the bytecode. Journals store source hashes, so they must not
change. The data that the code reads has a hash of its own, which may: that only costs a replay.
"""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from types import FunctionType, ModuleType

from fort_mesa._user_code.fingerprint import fingerprint
from fort_mesa._user_code.owners import Owner, defining_module, is_user_code, owner_of, package_of
from fort_mesa._user_code.references import (
    reachable_functions,
    references,
    unwrapped,
    written_members,
)
from fort_mesa._user_code.source import find_definition

_PLAIN_TYPES = (str, bool, int, float)
_ADDING_METHODS = ("append", "extend", "add")


def source_hash(subjects: Iterable[object]) -> str:
    """Return one hash of functions and classes, their helpers, and the numbers and text they name.

    Any other subject counts by its value if it is a number or text, and else by its type's name.
    Comments and layout do not count. An equal hash does not prove that the code does the same.
    """
    parts: list[object] = []
    for subject in subjects:
        if isinstance(subject, FunctionType | type):
            for function in reachable_functions(subject):
                if is_user_code(defining_module(function)):  # and not a wrapper of ours
                    parts += _parts_of_function(function)
        elif type(subject) in _PLAIN_TYPES:
            parts.append(subject)
        else:
            parts.append(type(subject).__name__)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def data_hash(subjects: Iterable[object]) -> str:
    """Return one hash of the lists, arrays and other values that functions and classes read.

    It covers globals, closures, default arguments and the attributes of users' classes. Values can
    change as a script runs, so a different hash does not prove that the results differ.
    """
    queue = list(subjects)
    ancestors = (each for subject in queue for each in getattr(subject, "__mro__", [subject]))
    packages = {package_of(each) for each in ancestors if isinstance(each, FunctionType | type)}

    def is_the_users(code: FunctionType | type) -> bool:
        """Leave out other installed packages, whose caches and settings are no data of a study."""
        is_in_project = owner_of(code) is Owner.LOCAL or package_of(code) in packages
        return is_in_project and is_user_code(code)

    seen: set[object] = set()
    data = []
    for value in queue:  # it grows on the way
        value = value.fget if isinstance(value, property) else unwrapped(value)
        if not isinstance(value, FunctionType | type | ModuleType):
            data.append(value)
        elif not isinstance(value, ModuleType) and value not in seen and is_the_users(value):
            seen.add(value)
            queue += _values_held_by(value)
    return fingerprint(data)


def _values_held_by(code: FunctionType | type) -> list[object]:
    """Return a class's members and bases, or a function's defaults and the values that it reads."""
    if isinstance(code, type):
        members = [
            member
            for name, member in written_members(code).items()
            if not name.startswith("__") or isinstance(member, FunctionType)
        ]
        return [*members, *code.__bases__]
    logs = _names_only_added_to(code)
    read = [value for name, value in references(code).items() if name not in logs]
    return [*read, *(code.__defaults__ or ()), *(code.__kwdefaults__ or {}).values()]


def _names_only_added_to(function: FunctionType) -> set[str]:
    """Return the names that a function uses only as in `log.append(x)`, and so never reads."""
    definition = find_definition(function)
    nodes = list(ast.walk(definition.node)) if definition else []
    added_to = {
        node.value
        for node in nodes
        if isinstance(node, ast.Attribute) and node.attr in _ADDING_METHODS
    }
    names = [node for node in nodes if isinstance(node, ast.Name)]
    return {name.id for name in names} - {name.id for name in names if name not in added_to}


def _parts_of_function(function: FunctionType) -> Iterator[object]:
    """Yield a function's syntax, or its name if it has no source, and the plain values it reads."""
    definition = find_definition(function)
    if definition is None:
        yield function.__name__
    else:
        yield from _flattened(definition.node)
    yield from (value for value in references(function).values() if type(value) in _PLAIN_TYPES)


def _flattened(tree: ast.AST) -> Iterator[object]:
    """Yield the type of each node in a syntax tree, followed by its names and literals."""
    for node in ast.walk(tree):
        yield type(node).__name__
        yield from (value for _, value in ast.iter_fields(node) if type(value) in _PLAIN_TYPES)
