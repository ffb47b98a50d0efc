"""Checks single values that users give, and helps to word the complaints.

Each reader takes a Python value or the text that a person would type, and returns the checked value
or raises ValueError or TypeError. Its message has no subject ("must be a number, not 'x'"): the
caller supplies one with `prefix_errors`.
"""

import difflib
import math
import re
import reprlib
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?"  # 3, -0.5, .5, 1e-3
_NUMBER = re.compile(  # 0.25, 25%, 1/4, -inf
    rf"(?P<value>{_DECIMAL})\s*(?:(?P<percent>%)|/\s*(?P<divisor>{_DECIMAL}))?"
    r"|[+-]?(?:inf|infinity|nan)"
)
_WITH_DECIMAL_COMMA = re.compile(r"\s*-?\d+,\d+\s*")  # 0,5
_DIGITS = re.compile(r"[0-9]{1,100}")  # 42
# Escape, tab and the like, but not the line feed, and the marks that turn text right to left.
_CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_IGNORED_IN_NAMES = re.compile(r"[\s_'’-]")  # the hyphen in hawk-dove, the _ in n_agents
_NEGATED = re.compile(r"\s*-\w")  # -S, whose hyphen is a minus sign
_LONGEST_REPR = 80
_LEAST_SIMILARITY = 0.7  # of a misspelling to the name meant, on difflib's scale from 0 to 1


def short_repr(value: object) -> str:
    """Return a repr of the value that is short enough for an error message."""
    shortener = reprlib.Repr()
    shortener.maxstring = _LONGEST_REPR
    shortener.maxother = _LONGEST_REPR
    return shortener.repr(value)


def printable(text: str) -> str:
    """Return the text with control characters escaped, since a terminal would obey them.

    Line feeds stay as they are.
    """
    return _CONTROL_CHARACTER.sub(lambda match: repr(match[0])[1:-1], text)


class prefix_errors:
    """A context manager that puts "place: " in front of any ValueError or TypeError in its block.

    `place` is the parameter, row or file that is being read. A subclass of either error is raised
    again as the plain one.
    """

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, error_type: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, TypeError | ValueError):
            plain_type = TypeError if isinstance(error, TypeError) else ValueError
            raise plain_type(f"{self._place}: {error}") from error.__cause__


def name_key(name: str) -> str:
    """Return a key to compare names by, without the case, spaces and punctuation that vary."""
    return _IGNORED_IN_NAMES.sub("", name).casefold()


def nearest(name: object, known: Iterable[str]) -> str | None:
    """Return the known name that `name` may be a misspelling of, or None if none is close."""
    by_key = {name_key(known_name): known_name for known_name in known}
    close = difflib.get_close_matches(name_key(str(name)), by_key, n=1, cutoff=_LEAST_SIMILARITY)
    return by_key[close[0]] if close else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists all of them."""
    known = list(dict.fromkeys(known))
    closest = nearest(name, known)
    return f"Use {', '.join(known)}." if closest is None else f"Did you mean {closest!r}?"


def choice(value: object, options: Iterable[str]) -> str:
    """Return the option that `value` spells, whatever its case, spaces and punctuation."""
    options = list(options)
    if isinstance(value, str) and not _NEGATED.match(value):
        for option in options:
            if name_key(value) == name_key(option):
                return option
    raise ValueError(f"{short_repr(value)} is not known. {suggestion(value, options)}")


def means_none(value: object) -> bool:
    """Return whether an optional value is left out: it is None, blank, or the word "none"."""
    return value is None or (isinstance(value, str) and value.strip().lower() in ("", "none"))


def number(value: object) -> float:
    """Return any number but NaN as a float. Text may also be a percentage or a ratio."""
    if type(value) is float:
        result = value
    elif isinstance(value, str):
        result = _number_from_text(value)
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            raise ValueError("the number is too large") from None
    else:
        raise TypeError(f"must be a number, not {short_repr(value)}")
    if math.isnan(result):
        raise ValueError("must be a number, not NaN")
    return result + 0.0  # -0.0 would print, and so seed, differently from 0.0


def is_number_text(text: str) -> bool:
    """Return whether text has the form of a number, even if it is NaN or a ratio such as 1/0."""
    return _match_number(text) is not None


def _match_number(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(text.strip().lower().replace("−", "-"))


def _number_from_text(text: str) -> float:
    """Return the value of a decimal, a percentage or a ratio, such as 0.25, 25% or 1/4."""
    match = _match_number(text)
    if not match or (match["divisor"] and float(match["divisor"]) == 0):
        hint = " (write decimals with a point)" if _WITH_DECIMAL_COMMA.fullmatch(text) else ""
        raise ValueError(f"must be a number, not {short_repr(text)}{hint}")
    if match["percent"]:
        return float(Decimal(match["value"]) / 100)  # so that 33.3% is exactly 0.333
    if match["divisor"]:
        return float(match["value"]) / float(match["divisor"])
    return float(match[0])


def number_text(value: float) -> str:
    """Return the shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")


def share(value: object) -> float:
    """Return the value as a float, which must lie in [0, 1]."""
    result = number(value)
    if not 0 <= result <= 1:
        raise ValueError(f"must be between 0 and 1, not {number_text(result)}")
    return result


def whole(value: object, minimum: int) -> int:
    """Return the value as an int, which must be at least `minimum`. 3.0 and "1e3" are whole too."""
    if (
        not isinstance(value, bool)
        and isinstance(value, Integral | str)
        and _DIGITS.fullmatch(str(value).strip())
    ):
        result = int(value)  # not by way of a float, which would round a long seed
    else:
        real = number(value)
        if not real.is_integer():
            raise ValueError(f"must be a whole number, not {short_repr(value)}")
        result = int(real)
    if result < minimum:
        raise ValueError(f"must be at least {minimum}, not {result}")
    return result


def count(name: str, value: object) -> int:
    """Return the value as a positive int. An error names the argument, which is called `name`."""
    with prefix_errors(name):
        return whole(value, minimum=1)
