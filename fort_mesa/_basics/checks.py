"""Readers for single values. Each takes a Python value or the text a person would type."""

import difflib
import math
import re
import reprlib
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?"
_NUMBER = re.compile(rf"({_DECIMAL})\s*(?:(%)|/\s*({_DECIMAL}))?|[+-]?(?:inf|infinity|nan)")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def shown(value: object) -> str:
    """A repr short enough for an error message."""
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 80
    return brief.repr(value)


def printable(text: str) -> str:
    """With control characters spelt out, since a terminal would obey them. Lines stay lines."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


class naming:
    """Put the parameter, row or file in front of any complaint about a value."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, TypeError | ValueError):
            plain = TypeError if isinstance(error, TypeError) else ValueError
            raise plain(f"{self._place}: {error}") from error.__cause__


def squashed(name: str) -> str:
    """A name without the case, spaces and punctuation that people vary."""
    return re.sub(r"[\s_'’-]", "", name).casefold()


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that this may be a misspelling of."""
    by_key = {squashed(each): each for each in known}
    near = difflib.get_close_matches(squashed(str(name)), by_key, n=1, cutoff=0.7)
    return by_key[near[0]] if near else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    known = list(dict.fromkeys(known))
    near = nearest(name, known)
    return f"Use {', '.join(known)}." if near is None else f"Did you mean {near!r}?"


def choice(value: object, options: Iterable[str]) -> str:
    """The option that `value` spells."""
    options = list(options)
    for option in options:
        if isinstance(value, str) and squashed(value) == squashed(option):
            return option
    raise ValueError(f"{shown(value)} is not known. {suggestion(value, options)}")


def means_none(value: object) -> bool:
    """Whether an optional value is left out."""
    return value is None or (isinstance(value, str) and value.strip().lower() in ("", "none"))


def number(value: object) -> float:
    """Any number but NaN. Text may also be a percentage or a ratio."""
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
        raise TypeError(f"must be a number, not {shown(value)}")
    if math.isnan(result):
        raise ValueError("must be a number, not NaN")
    return result + 0.0  # -0.0 would print, and so seed, differently from 0.0


def _number_from_text(text: str) -> float:
    match = _NUMBER.fullmatch(text.strip().lower().replace("−", "-"))
    if not match or (match[3] and float(match[3]) == 0):
        hint = " (write decimals with a point)" if re.fullmatch(r"\s*-?\d+,\d+\s*", text) else ""
        raise ValueError(f"must be a number, not {shown(text)}{hint}")
    if match[2]:
        return float(Decimal(match[1]) / 100)  # so that 33.3% is exactly 0.333
    return float(match[1]) / float(match[3]) if match[3] else float(match[0])


def number_text(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")


def share(value: object) -> float:
    """A number in [0, 1]."""
    result = number(value)
    if not 0 <= result <= 1:
        raise ValueError(f"must be between 0 and 1, not {number_text(result)}")
    return result


def whole(value: object, minimum: int) -> int:
    """A whole number of at least `minimum`."""
    # Not by way of a float, which would round a long seed.
    if (
        not isinstance(value, bool)
        and isinstance(value, Integral | str)
        and re.fullmatch(r"[0-9]{1,100}", str(value).strip())
    ):
        result = int(value)
    elif (real := number(value)).is_integer():
        result = int(real)
    else:
        raise ValueError(f"must be a whole number, not {shown(value)}")
    if result < minimum:
        raise ValueError(f"must be at least {minimum}, not {result}")
    return result


def count(name: str, value: object) -> int:
    """A positive whole number, for the argument called `name`."""
    with naming(name):
        return whole(value, 1)
