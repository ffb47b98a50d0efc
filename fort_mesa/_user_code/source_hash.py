"""Hashes the source of users' code, in a way that is the same under every version of Python.

A fingerprint sees more, but depends on the bytecode. Journals store these hashes, so they must not
change.
"""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from types import FunctionType

from fort_mesa._user_code.owners import defining_module, is_user_code
from fort_mesa._user_code.references import reachable_functions, references
from fort_mesa._user_code.source import find_definition

_PLAIN_TYPES = (str, bool, int, float)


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
