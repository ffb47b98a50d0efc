"""Reads the number or truth value in one cell, as spreadsheets in many countries write it."""

import math
import re
from decimal import Decimal

from fort_mesa._basics import checks

NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")  # 3, -0.5, 0,5, 1E+3
ZERO = re.compile(r"(?i)0([.,]0*)?|false|no")  # 0, 0,00, FALSE
ERROR = re.compile(r"#[A-ZÄÖÜ¡¿/0]+[!?]|#N/A|###+")  # a spreadsheet's: #DIV/0!, #NAME?, ####
TOTAL = re.compile(  # the title of a row or column of sums: Grand Total, Summe:, Total général
    r"(grand |sub-?|sous-|zwischen)?(total[es]?|totaal|sum|summe|somme|suma|gesamt(ergebnis)?)"
    r"( g[eé]n[eé]ral| complessivo| geral)?:?",
    re.IGNORECASE,
)
MISSING = ("NA", "N/A", "#N/A", "NULL")
# This stands for a formula with no stored value, in the style of a spreadsheet's own errors.
UNCALCULATED = "#UNCALCULATED!"

_MARKED_AS_TEXT = re.compile(r"""^(?:'(.*)|="(.*)")$""", re.DOTALL)  # '0135, ="0135"
_ZERO_DECIMALS = re.compile(r"^(-?\d+)[.,]0+$")  # 2.0, -2,00
_WHOLE_AS_A_FLOAT = re.compile(r"-?(0|[1-9]\d*)([.,]0+|(\.\d+)?[eE]\+\d\d)")  # 2.0, 1.2e+01
_SCIENTIFIC = re.compile(r"\s*\d([.,]\d+)?[eE]\+?\d{1,3}\s*")  # 9.77505E+14
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}\b)")  # the mark in 1 000 or 1'000
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")  # 1,000 or 1.000.000
_GROUPED_WITH_DECIMALS = re.compile(_GROUPED.pattern + r"(?!\1)[.,]\d+")  # 1,000.5 or 1.000,5
_SEVERAL_GROUPS = re.compile(r"\d+([.,])\d{3}(\1\d{3})+")  # 1,000,000 but not 1,000
_MARK_BEFORE_THE_LAST = re.compile(r"[\s'’]|[.,](?=.*[.,])")  # the comma in 1,000.5, or any space

_WORDS_FOR_TRUE = (
    "true t yes y 1 verdadero verdadeiro wahr vrai vero waar sant sand sann tosi prawda pravda "
    "igaz doğru adevărat истина істина αληθεσ"
)
_WORDS_FOR_FALSE = (
    "false f no n 0 falso falsch faux onwaar falskt falsk usann epätosi fałsz nepravda "
    "hamis yanliş fals ложь хибність ψευδεσ"
)
_TRUTH_BY_WORD = {
    **dict.fromkeys(_WORDS_FOR_TRUE.split(), True),
    **dict.fromkeys(_WORDS_FOR_FALSE.split(), False),
}


def truth(text: str) -> bool:
    """Return the truth value that the text spells, in any of the languages listed above."""
    word = text.strip().casefold()
    if word not in _TRUTH_BY_WORD:
        raise ValueError(f"must be true or false, not {checks.short_repr(text)}")
    return _TRUTH_BY_WORD[word]


def unmarked(text: str) -> str:
    """Return the cell without the leading ' or the ="..." that tells a spreadsheet it is text."""
    return _MARKED_AS_TEXT.sub(r"\1\2", text)


def refuse_error(text: str) -> None:
    """Raise ValueError if the cell holds a spreadsheet's error or an uncalculated formula.

    #N/A passes, because it stands for a missing value.
    """
    if text == UNCALCULATED:
        raise ValueError("is a formula with no stored value. Open the workbook, and save it again.")
    if ERROR.fullmatch(text) and text not in MISSING:
        raise ValueError(f"holds the spreadsheet's error {text}")


def plain_number(text: str, decimal_mark: str, is_whole: bool = False) -> str:
    """Return a number's text with a decimal point, and without thousands marks.

    The mark in 1,000 or 1.000 could be either. `decimal_mark` is the one that the file is expected
    to use for decimals, or "" if it has none, and `is_whole` says that a whole number is expected.
    Where the two do not agree on one reading, this raises ValueError.
    """
    text = _THOUSANDS_SPACE.sub("", text)
    grouped = _GROUPED.fullmatch(text)
    if grouped:
        mark = grouped[1]
        if is_whole and (mark != decimal_mark or text.count(mark) > 1):
            return text.replace(mark, "")
        if is_whole or mark != decimal_mark:
            raise ValueError(
                f"in {text!r}, {mark!r} could mark decimals or thousands. "
                "Write it without a thousands mark, or with another number of decimals."
            )
    with_both_marks = _GROUPED_WITH_DECIMALS.fullmatch(text)
    if with_both_marks:
        thousands_mark = with_both_marks[1]
        text = text.replace(thousands_mark, "")
    return text.replace(",", ".") if text.count(",") == 1 else text


def number(text: str, decimal_mark: str = ".", is_whole: bool = False) -> float:
    """Return the number in a cell. `plain_number` explains the arguments."""
    return checks.number(plain_number(text, decimal_mark, is_whole))


def count(text: str) -> int:
    """Return the whole number in a cell exactly, however long it is. It must not be negative.

    Any mark before three digits is taken for a thousands mark.
    """
    digits = plain_number(unmarked(text.strip()), decimal_mark="", is_whole=True)
    return checks.whole(without_zero_decimals(digits), minimum=0)


def count_unless_rounded(text: str) -> int | None:
    """Return the whole number in a cell, or None if its last digits are lost.

    Spreadsheets shorten long numbers such as seeds, as in 9.77505E+14.
    """
    if not _SCIENTIFIC.fullmatch(text):
        return count(text)
    exact = Decimal(text.replace(",", "."))
    has_every_digit = exact.as_tuple().exponent == 0
    return int(exact) if has_every_digit else None


def weight(text: str) -> float:
    """Return the weight of a link that the cell holds, or NaN if it is no number.

    True and yes are 1, false and no are 0. A single point or comma always marks the decimals.
    """
    if text.lower() in ("true", "false", "yes", "no"):
        return float(truth(text))
    if _SEVERAL_GROUPS.fullmatch(text):
        text = text.replace(".", "").replace(",", "")
    try:
        return checks.number(_MARK_BEFORE_THE_LAST.sub("", text).replace(",", "."))
    except ValueError:
        return math.nan


def without_zero_decimals(text: str) -> str:
    """Return "2" for "2.0" or "2,00", and any other kind of text unchanged."""
    return _ZERO_DECIMALS.sub(r"\1", text)


def plain_name(text: str) -> str:
    """Return a node's name, as plain digits if it is a whole number that was saved as a float.

    So 2, 2.0 and 2e+00 are one name. Other numbers stay, since 1.1 and 1.10 may be two names.
    """
    if not _WHOLE_AS_A_FLOAT.fullmatch(text):
        return text
    exact = Decimal(text.replace(",", "."))
    return f"{exact:.0f}" if exact == exact.to_integral_value() else text
