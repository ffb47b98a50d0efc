"""Takes plain text from a player class's docstring, for the dashboard and the docs' gallery."""

import inspect
import re

from fort_mesa._definitions import player_class
from fort_mesa._show.explanation import RULE

_SECTION_HEADING = re.compile(r"\n\n\w+:\n")  # such as "Attributes:"
# "    name: text", where the text goes on in any lines that are indented further.
_ATTRIBUTE_ENTRY = re.compile(r"^ {4}(\w+): (.*(?:\n {5,}.*)*)", re.MULTILINE)
_SPHINX_MARKUP = re.compile(r"(:\w+:)?`+")  # backquotes, and a role such as :class: before them


def description(cls: type) -> str:
    """Return a player class's docstring up to its first section, or the paper's rule in words."""
    if not player_class.users_ancestors(cls):
        return RULE
    introduction = _SECTION_HEADING.split(_docstring(cls))[0]
    return _plain_text(introduction)


def parameter_tips(cls: type) -> dict[str, str]:
    """Return what a player class's docstring says of each name under "Attributes:"."""
    _, _, section = _docstring(cls).partition("\nAttributes:\n")
    return {name: _plain_text(text) for name, text in _ATTRIBUTE_ENTRY.findall(section)}


def _docstring(cls: type) -> str:
    """Return the docstring that describes a player class, or an empty string.

    A subclass that only sets numbers is described by its parent. One with methods is not.
    """
    for ancestor in player_class.users_ancestors(cls):
        has_methods = any(callable(member) for member in vars(ancestor).values())
        if ancestor.__doc__ or has_methods:
            return inspect.cleandoc(ancestor.__doc__ or "")
    return ""


def _plain_text(text: str) -> str:
    """Return text on one line, without Sphinx's markup."""
    return " ".join(_SPHINX_MARKUP.sub("", text).split())
