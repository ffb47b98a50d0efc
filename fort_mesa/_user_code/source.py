"""Finds the source of a function, and makes sure that it is the code that Python runs.

`inspect.getsource` trusts line numbers, which go wrong once a file is edited. Here each text that
might hold the function is compiled, and the result is compared with the function's own code.
"""

import ast
import contextlib
import linecache
import sys
import traceback
from collections.abc import Iterator
from functools import lru_cache, partial
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from fort_mesa._user_code.quiet_compile import parse_and_compile_quietly
from fort_mesa._user_code.references import code_and_nested, reachable_functions
from fort_mesa._user_code.same_code import is_same_code

FunctionNode = ast.FunctionDef | ast.Lambda
_POSITION_FIELDS = ("lineno", "end_lineno", "col_offset", "end_col_offset")  # as in co_positions


class Definition(NamedTuple):
    """A function's source, as a syntax tree and as stripped lines under their line numbers."""

    node: FunctionNode
    lines: dict[int, str]


class Sources:
    """Keeps the source of a class's methods and of their helpers.

    It is pickled with the class, so the source reaches workers that do not have the file.
    """

    def __init__(self, cls: type) -> None:
        self._class = cls
        self._definitions: dict[CodeType, Definition] = {}
        self._find_all()  # at once, since the file may be edited later

    def __getstate__(self) -> dict[str, Any]:
        self._find_all()  # helpers may have been defined after the class
        return vars(self)

    def find(self, function: FunctionType) -> Definition | None:
        """Return a function's source as it was first found, or None if it cannot be found."""
        code = function.__code__
        if code not in self._definitions:
            definition = find_definition(function)
            if definition is None:
                return None
            self._definitions[code] = definition
        return self._definitions[code]

    def _find_all(self) -> None:
        for function in reachable_functions(self._class):
            self.find(function)


def find_definition(function: FunctionType) -> Definition | None:
    """Return the source that compiles to the function's code, or None if none is found.

    Its line numbers may differ from the code's own, as after a notebook's autoreload.
    """
    code = function.__code__
    for text in _possible_texts(function):
        tree, compiled_blocks = _parse_and_compile(text)
        if tree is None:
            continue
        namesakes = [block for block in compiled_blocks if block.co_name == code.co_name]
        for candidate in sorted(namesakes, key=partial(_distance, code)):
            if is_same_code(candidate, code, tree):
                node = _node_of(candidate, tree)
                lines = text.split("\n")
                numbers = range(node.lineno, (node.end_lineno or node.lineno) + 1)
                return Definition(node, {number: lines[number - 1].strip() for number in numbers})
    return None


def _possible_texts(function: FunctionType) -> Iterator[str]:
    """Yield every text that might hold the function's source, the likeliest first.

    A wrong one does no harm, since the code is compared.
    """
    code = function.__code__
    for file in (code.co_filename, str(function.__globals__.get("__file__"))):
        # The file as Python has cached it, and then as it is on disk.
        yield "".join(linecache.getlines(file, function.__globals__))
        linecache.checkcache(file)
        yield "".join(linecache.getlines(file, function.__globals__))
    if sys.argv[:1] == ["-c"] and len(sys.orig_argv) > len(sys.argv):
        yield sys.orig_argv[-len(sys.argv)]  # the program given to `python -c`
    # The body of a cell with %%time is a string in the code that is running.
    for frame, _ in traceback.walk_stack(None):
        for constant in frame.f_code.co_consts:
            if isinstance(constant, str) and f"def {code.co_name}(" in constant:
                yield constant


@lru_cache(maxsize=16)
def _parse_and_compile(text: str) -> tuple[ast.AST | None, list[CodeType]]:
    """Return a text's syntax tree and all its code objects, or (None, []) if it is not Python."""
    with contextlib.suppress(SyntaxError, ValueError):
        tree, module_code = parse_and_compile_quietly(text)
        return tree, list(code_and_nested(module_code))
    return None, []


def _distance(code: CodeType, candidate: CodeType) -> tuple[bool, int]:
    """Return a sort key that prefers the code's qualified name, and then the nearest line."""
    lines_apart = abs(candidate.co_firstlineno - code.co_firstlineno)
    return candidate.co_qualname != code.co_qualname, lines_apart


def _node_of(code: CodeType, tree: ast.AST) -> FunctionNode:
    """Return the def or lambda in the tree from which this code was compiled."""
    candidates = [
        node
        for node in ast.walk(tree)
        if isinstance(node, FunctionNode)
        and getattr(node, "name", "<lambda>") == code.co_name
        and _first_line(node) == code.co_firstlineno
    ]
    code_positions = set(code.co_positions())

    def closeness(node: FunctionNode) -> tuple[int, int]:
        """Return a key that prefers the node with most of the code, and then the smallest.

        Lambdas can share a line, and the outer one holds all that an inner one does.
        """
        positions = {
            tuple(getattr(part, field, -1) for field in _POSITION_FIELDS) for part in ast.walk(node)
        }
        return len(positions & code_positions), -len(positions)

    return max(candidates, key=closeness)


def _first_line(node: FunctionNode) -> int:
    """Return the line at which a function's code starts, which is its first decorator's if any."""
    if isinstance(node, ast.FunctionDef) and node.decorator_list:
        return node.decorator_list[0].lineno
    return node.lineno
