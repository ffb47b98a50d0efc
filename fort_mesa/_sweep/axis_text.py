"""Expands text that stands for several values of an axis, such as 0,0.5,1 or 0:1:0.1."""

import re
from decimal import Decimal
from pathlib import Path

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._reading.payoff_input import LETTERS, is_game_name
from fort_mesa._sweep import columns

_LIST_COMMA = re.compile(r"\s*,\s*(?![^()]*\))")  # but not among a class's own parameters
_NAMED_GAME = re.compile(r"\s*[Mm]\d{4}\s*|\D+")  # such as M3051 or chicken
_RANGE_TOLERANCE = Decimal("1e-9")  # of a step, so that a rounded step still reaches the end


def expand_axis_text(name: str, text: str) -> list[str]:
    """Return the texts of the values that a list or a range stands for, on the axis `name`.

    Where commas and colons can be part of one value, as in a network or in a game written as its
    four payoffs, the text stays whole.
    """
    if name == "agent_class":
        return _split_classes(text)
    items = _LIST_COMMA.split(text)
    if name in columns.GAME_COLUMNS and _are_named_games(items):
        return items
    has_options = name in FIELDS and "options" in FIELDS[name].metadata
    if not (columns.is_numeric(name) or has_options):
        return [text]
    return expand_list_or_range(name, text)


def expand_list_or_range(name: str, text: str) -> list[str]:
    """Return the texts of the values in a list or a range. An error names the axis, `name`."""
    if ":" not in text:
        return _LIST_COMMA.split(text)
    with checks.prefix_errors(name):
        return _expand_range(text)


def expand_variables(texts: list[str]) -> list[tuple[str, list[str]]]:
    """Return an axis for each variable in texts like r=0:1:0.1. A name that recurs adds values."""
    axes: dict[str, list[str]] = {}
    for text in texts:
        name, _, values = map(str.strip, text.partition("="))
        if not (name.isidentifier() and values):
            raise ValueError(
                f"--variable: write r=0.2,0.4 or r=0:1:0.1, not {checks.short_repr(text)}"
            )
        axes.setdefault(name, []).extend(expand_list_or_range(name, values))
    return list(axes.items())


def _are_named_games(items: list[str]) -> bool:
    """Return whether the items each name a game, and are not one game's payoffs, as b-c,-c,b,p."""
    if not all(map(_NAMED_GAME.fullmatch, items)):
        return False
    has_a_game = any(is_game_name(item) or re.search(r"\d", item) for item in items)
    return has_a_game or len(items) != len(LETTERS)


def _split_classes(text: str) -> list[str]:
    """Split a list of player classes at its commas, except those in an existing file's path."""
    path = re.match(r".+?\.py(?=\s*:)", text)
    search_from = 0
    if path and Path(path[0]).expanduser().is_file():
        search_from = path.end()
    comma = _LIST_COMMA.search(text, search_from)
    if comma is None:
        return [text]
    return [text[: comma.start()], *_split_classes(text[comma.end() :])]


def _expand_range(text: str) -> list[str]:
    """Return the numbers of a range first:last:step, with both ends included.

    They are computed as decimals, so that three steps of 0.1 give exactly 0.3.
    """
    numbers = [Decimal(repr(checks.number(part))) for part in text.split(":")]
    if len(numbers) == 3 and all(number.is_finite() for number in numbers):
        first, last, step = numbers
        if step > 0 and first <= last:
            count = limits.RUNS.check(int((last - first) / step + _RANGE_TOLERANCE) + 1)
            return [str(first + k * step) for k in range(count)]
    raise ValueError(f"write a range as first:last:step, rising, not {checks.short_repr(text)}")
