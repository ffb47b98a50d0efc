"""What a class of players says about itself, for the dashboard and the gallery."""

import inspect
import re

from fort_mesa._definitions import player_class
from fort_mesa._show.explanation import RULE


def description(owner: type) -> str:
    """Its docstring, up to the first section."""
    if not player_class.users_ancestors(owner):
        return RULE
    return _plain(re.split(r"\n\n\w+:\n", _docstring(owner))[0])


def parameter_tips(owner: type) -> dict[str, str]:
    section = _docstring(owner).partition("\nAttributes:\n")[2]
    found = re.findall(r"(?m)^ {4}(\w+): (.*(?:\n {5,}.*)*)", section)
    return {name: _plain(text) for name, text in found}


def _docstring(owner: type) -> str:
    """A subclass that only sets numbers is described by its parent."""
    for each in player_class.users_ancestors(owner):
        if each.__doc__ or any(map(callable, vars(each).values())):
            return inspect.cleandoc(each.__doc__ or "")
    return ""


def _plain(text: str) -> str:
    return " ".join(re.sub(r"(:\w+:)?`+", "", text).split())
