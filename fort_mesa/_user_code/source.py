"""Finds the source of a function, and makes sure that it is the code that Python runs."""

import ast
import contextlib
import dis
import linecache
import sys
import traceback
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from fort_mesa._user_code.references import functions_behind, with_nested

Node = ast.FunctionDef | ast.Lambda
# Python compiles a call one way or another according to what else is in the file.
_SAME_AS = {"LOAD_METHOD": "LOAD_ATTR"}
_IGNORED = ("PUSH_NULL", "EXTENDED_ARG", "NOP")


class Definition(NamedTuple):
    node: Node
    lines: dict[int, str]


class Sources:
    """The definitions behind a class. They travel with it to workers that have no file."""

    def __init__(self, owner: type) -> None:
        self._owner = owner
        self._found: dict[CodeType, Definition] = {}
        self._gather()  # now, since the file may be edited later

    def __getstate__(self) -> dict[str, Any]:
        self._gather()  # helpers may have been defined after the class
        return vars(self)

    def find(self, function: FunctionType) -> Definition | None:
        code = function.__code__
        if code not in self._found and (definition := look_up(function)):
            self._found[code] = definition
        return self._found.get(code)

    def _gather(self) -> None:
        for function in functions_behind(self._owner):
            self.find(function)


def look_up(function: FunctionType) -> Definition | None:
    """Its line may differ from the code's own, as after a notebook's autoreload."""
    code = function.__code__
    for text in _texts(function):
        tree, compiled = _parsed(text)
        twins = [each for each in compiled if each.co_name == code.co_name]
        for twin in sorted(twins, key=lambda each: _distance(each, code)):
            if tree and _is_same(twin, code, tree):
                node, lines = _node_of(twin, tree), text.split("\n")
                numbers = range(node.lineno, (node.end_lineno or node.lineno) + 1)
                return Definition(node, {k: lines[k - 1].strip() for k in numbers})
    return None


def _texts(function: FunctionType) -> Iterator[str]:
    """All that might hold its source. A wrong one does no harm, since the code is compared."""
    code = function.__code__
    for file in (code.co_filename, str(function.__globals__.get("__file__"))):
        yield "".join(linecache.getlines(file, function.__globals__))
        linecache.checkcache(file)
        yield "".join(linecache.getlines(file, function.__globals__))
    if sys.argv[:1] == ["-c"] and len(sys.orig_argv) > len(sys.argv):
        yield sys.orig_argv[-len(sys.argv)]
    # The body of a cell with %%time is a string in the code that is running.
    for frame, _ in traceback.walk_stack(None):
        for each in frame.f_code.co_consts:
            if isinstance(each, str) and f"def {code.co_name}(" in each:
                yield each


@lru_cache(maxsize=16)
def _parsed(text: str) -> tuple[ast.AST | None, list[CodeType]]:
    with contextlib.suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text)
        flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT  # as in a notebook
        return tree, list(with_nested(compile(tree, "", "exec", flags, dont_inherit=True)))
    return None, []


def _distance(one: CodeType, other: CodeType) -> tuple[bool, int]:
    return one.co_qualname != other.co_qualname, abs(one.co_firstlineno - other.co_firstlineno)


def _is_same(twin: CodeType, code: CodeType, tree: ast.AST) -> bool:
    if twin.co_varnames[: twin.co_argcount] != code.co_varnames[: code.co_argcount]:
        return False
    if not any("@pytest_ar" in each.co_names for each in with_nested(code)):
        return _instructions(twin) == _instructions(code)
    # Pytest has rewritten its asserts, so only the other lines can be compared.
    asserts = (node for node in ast.walk(tree) if isinstance(node, ast.Assert))
    lines = {k for node in asserts for k in range(node.lineno, (node.end_lineno or 0) + 1)}
    return _names_by_line(twin, lines) == _names_by_line(code, lines)


def _instructions(code: CodeType) -> list[tuple[str, str]]:
    steps = [each for each in dis.get_instructions(code) if each.opname not in _IGNORED]
    offsets = [each.offset for each in steps]

    def argument(step: dis.Instruction) -> object:
        if step.opcode in dis.hasjrel:
            return sum(offset < step.argval for offset in offsets)
        if isinstance(step.argval, frozenset):
            return sorted(map(repr, step.argval))
        return _instructions(step.argval) if isinstance(step.argval, CodeType) else step.argval

    return [(_SAME_AS.get(each.opname, each.opname), repr(argument(each))) for each in steps]


def _names_by_line(code: CodeType, left_out: set[int]) -> set[tuple[int, str]]:
    """The attributes, globals, constants and operators in each line."""
    return {
        (line, repr(step.argval))
        for each in with_nested(code)
        for step in dis.get_instructions(each)
        if (line := step.positions and step.positions.lineno) and line not in left_out
        if step.opcode in (*dis.hasname, *dis.hasconst) or step.opname.endswith("_OP")
        if step.argval is not None and not isinstance(step.argval, CodeType)
    }


def _node_of(code: CodeType, tree: ast.AST) -> Node:
    nodes = [
        node
        for node in ast.walk(tree)
        if isinstance(node, Node)
        and getattr(node, "name", "<lambda>") == code.co_name
        and [*getattr(node, "decorator_list", ()), node][0].lineno == code.co_firstlineno
    ]
    spans = set(code.co_positions())

    def overlap(node: Node) -> tuple[int, int]:
        """Lambdas can share a line, and the outer one holds all that an inner one does."""
        names = ("lineno", "end_lineno", "col_offset", "end_col_offset")
        own = {tuple(getattr(each, name, -1) for name in names) for each in ast.walk(node)}
        return len(own & spans), -len(own)

    return max(nodes, key=overlap)
