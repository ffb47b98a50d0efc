"""Compiles a user's file again, without repeating Python's warnings of invalid escapes.

No warning can be silenced safely on threads, since they share one list of filters. So a string such
as "$\\epsilon$", which is common in scripts that plot, is first spelt in a valid way. Python's
rarer warnings point to real mistakes, and may appear a second time.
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


def parse_and_compile_quietly(text: str) -> tuple[ast.AST, CodeType]:
    """Return a text's syntax tree and its code. Raise SyntaxError if it is not Python."""
    tree = ast.parse(_COMMENT_OR_STRING.sub(_with_valid_escapes, text))
    flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT  # as in a notebook
    return tree, compile(tree, "", "exec", flags, dont_inherit=True)


def _with_valid_escapes(token: re.Match[str]) -> str:
    """Return a string literal with each backslash doubled that escapes nothing."""
    prefix = (token["prefix"] or "").lower()
    if not token["quote"] or "r" in prefix:
        return token[0]
    valid = _ESCAPED_IN_BYTES if "b" in prefix else _ESCAPED_IN_TEXT
    return _ESCAPE.sub(
        lambda escape: escape[0] if escape[1] in valid else "\\" + escape[0], token[0]
    )
