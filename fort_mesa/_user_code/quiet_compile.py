"""Compiles a user's file again, without repeating the warnings that Python gave the first time.

No warning can be silenced safely on threads, since they share one list of filters. So what Python
warns of is first rewritten into something that compiles to the same code.
"""

import ast
import re
from types import CodeType

_COMMENT_OR_STRING = re.compile(
    r"#[^\n]*"
    r"|(?P<prefix>\b[bfrtu]{1,2})?(?P<quote>\'\'\'|\"\"\"|'|\")(?:\\.|[^\\])*?(?P=quote)",
    re.DOTALL | re.IGNORECASE,
)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)  # \n, or the \e of "$\epsilon$"
_ESCAPED_IN_BYTES = "\n\\'\"abfnrtvx01234567"
_ESCAPED_IN_TEXT = _ESCAPED_IN_BYTES + "NuU"
_PLAIN_TYPES = (int, float, str, bytes)  # whose literals Python warns of beside `is`


def parse_and_compile_quietly(text: str) -> tuple[ast.AST, CodeType]:
    """Return a text's syntax tree and its code. Raise SyntaxError if it is not Python."""
    text = _COMMENT_OR_STRING.sub(_with_valid_escapes, text)
    disguised = ast.parse(text)
    for node in list(ast.walk(disguised)):
        if isinstance(node, ast.Assert):  # assert (x, "message")
            node.test = _disguise_literal(node.test)
        elif isinstance(node, ast.Compare) and {ast.Is, ast.IsNot} & set(map(type, node.ops)):
            node.left = _disguise_literal(node.left)  # move is "C"
            node.comparators = list(map(_disguise_literal, node.comparators))
    flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT  # as in a notebook
    return ast.parse(text), compile(disguised, "", "exec", flags, dont_inherit=True)


def _with_valid_escapes(token: re.Match[str]) -> str:
    """Return a string literal with each backslash doubled that escapes nothing."""
    prefix = (token["prefix"] or "").lower()
    if not token["quote"] or "r" in prefix:
        return token[0]
    valid = _ESCAPED_IN_BYTES if "b" in prefix else _ESCAPED_IN_TEXT
    return _ESCAPE.sub(
        lambda escape: escape[0] if escape[1] in valid else "\\" + escape[0], token[0]
    )


def _disguise_literal(node: ast.expr) -> ast.expr:
    """Return a literal as `literal if True else None`, which compiles to the same code."""
    unsigned = node.operand if isinstance(node, ast.UnaryOp) else node
    is_plain = isinstance(unsigned, ast.Constant) and type(unsigned.value) in _PLAIN_TYPES
    if not is_plain and not isinstance(node, ast.Tuple):
        return node
    choice = ast.IfExp(test=ast.Constant(True), body=node, orelse=ast.Constant(None))
    return ast.fix_missing_locations(ast.copy_location(choice, node))
