"""Adds the model's parameters to docstrings, so that `help` shows them where they can be given."""

import inspect
import textwrap
from typing import TypeVar

from fort_mesa._definitions.parameters import DEFAULTS, FIELDS

_Documented = TypeVar("_Documented")
_WIDTH = 92  # `help` indents a docstring further


def lists_model_parameters(documented: _Documented) -> _Documented:
    """End the docstring of a class or function with each parameter's help text and default."""
    own_text = inspect.cleandoc(documented.__doc__ or "")  # `python -OO` drops docstrings
    entries = "\n".join(map(_entry, FIELDS))
    documented.__doc__ = f"{own_text}\n\nOther Parameters:\n{entries}\n"
    return documented


def _entry(name: str) -> str:
    """Return the indented lines that describe one parameter."""
    text = f"{name}: {FIELDS[name].metadata['meaning']}"
    if DEFAULTS[name] is not None:
        text += f" The default is {DEFAULTS[name]!r}."
    return textwrap.fill(
        text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False
    )
