"""A simple hash of users' source, which is the same under every Python."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from types import FunctionType

from fort_mesa._user_code.owners import is_users
from fort_mesa._user_code.references import functions_behind, references
from fort_mesa._user_code.source import look_up

_PLAIN = (str, bool, int, float)


def source_hash(subjects: Iterable[object]) -> str:
    """Of functions and classes, their helpers, and the numbers and text that they name.

    Comments and layout do not count. An equal hash does not prove that the code does the same.
    """
    parts: list[object] = []
    for subject in subjects:
        if not isinstance(subject, FunctionType | type):
            parts.append(subject if type(subject) in _PLAIN else type(subject).__name__)
            continue
        for function in functions_behind(subject):
            if is_users(str(function.__globals__.get("__name__"))):  # and not a wrapper of ours
                definition = look_up(function)
                parts += _words(definition.node) if definition else [function.__name__]
                parts += [each for each in references(function).values() if type(each) in _PLAIN]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _words(tree: ast.AST) -> Iterator[object]:
    for node in ast.walk(tree):
        yield type(node).__name__
        yield from (value for _, value in ast.iter_fields(node) if type(value) in _PLAIN)
