"""Numbers and truth values as spreadsheets write them, in many countries."""

import math
import re
from decimal import Decimal

from fort_mesa._basics import checks

NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
ZERO = re.compile(r"(?i)0([.,]0*)?|false|no")
ERROR = re.compile(r"#[A-ZÄÖÜ¡¿/0]+[!?]|#N/A|###+")
TOTAL = re.compile(
    r"(grand |sub-?|sous-|zwischen)?(total[es]?|totaal|sum|summe|somme|suma|gesamt(ergebnis)?)"
    r"( g[eé]n[eé]ral| complessivo| geral)?:?",
    re.IGNORECASE,
)
MISSING = ("NA", "N/A", "#N/A", "NULL")
UNCALCULATED = "#UNCALCULATED!"  # in the style of a spreadsheet's own errors
_ZERO_DECIMALS = re.compile(r"^(-?\d+)[.,]0+$")
_WHOLE_AS_A_FLOAT = re.compile(r"-?(0|[1-9]\d*)([.,]0+|(\.\d+)?[eE]\+\d\d)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_TRUE = (
    "true t yes y 1 verdadero verdadeiro wahr vrai vero waar sant sand sann tosi prawda pravda "
    "igaz doğru adevărat истина істина αληθεσ"
)
_FALSE = (
    "false f no n 0 falso falsch faux onwaar falskt falsk usann epätosi fałsz nepravda "
    "hamis yanliş fals ложь хибність ψευδεσ"
)
_TRUTH = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)


def truth(text: str) -> bool:
    if (word := text.strip().casefold()) not in _TRUTH:
        raise ValueError(f"must be true or false, not {checks.shown(text)}")
    return _TRUTH[word]


def unmarked(text: str) -> str:
    """Without the two ways of telling a spreadsheet that a cell is text."""
    return re.sub(r"""^(?:'(.*)|="(.*)")$""", r"\1\2", text, flags=re.DOTALL)


def refuse_error(text: str) -> None:
    if text == UNCALCULATED:
        raise ValueError("is a formula with no stored value. Open the workbook, and save it again.")
    if ERROR.fullmatch(text) and text not in MISSING:
        raise ValueError(f"holds the spreadsheet's error {text}")


def plain_number(text: str, decimal_mark: str, is_whole: bool = False) -> str:
    """With a decimal point, and no thousands marks. `decimal_mark` is "" if there is none."""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", text)
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        if is_whole and (mark != decimal_mark or text.count(mark) > 1):
            return text.replace(mark, "")
        if is_whole or mark != decimal_mark:
            raise ValueError(
                f"in {text!r}, {mark!r} could mark decimals or thousands. "
                "Write it without a thousands mark, or with another number of decimals."
            )
    if both := re.fullmatch(_GROUPED.pattern + r"(?!\1)[.,]\d+", text):
        text = text.replace(both[1], "")
    return text.replace(",", ".") if text.count(",") == 1 else text


def number(text: str, decimal_mark: str = ".", is_whole: bool = False) -> float:
    return checks.number(plain_number(text, decimal_mark, is_whole))


def count(text: str) -> int:
    """A whole number with all of its digits, in which any mark before three is for thousands."""
    bare = plain_number(unmarked(text.strip()), decimal_mark="", is_whole=True)
    return checks.whole(without_zero_decimals(bare), 0)


def count_unless_rounded(text: str) -> int | None:
    """Spreadsheets shorten long numbers, as in 9.77505E+14."""
    if not re.fullmatch(r"\s*\d([.,]\d+)?[eE]\+?\d{1,3}\s*", text):
        return count(text)
    exact = Decimal(text.replace(",", "."))
    return int(exact) if exact.as_tuple().exponent == 0 else None


def weight(text: str) -> float:
    """NaN if it is no number. A single point or comma marks the decimals."""
    if text.lower() in ("true", "false", "yes", "no"):
        return float(truth(text))
    text = re.sub("[.,]", "", text) if re.fullmatch(r"\d+([.,])\d{3}(\1\d{3})+", text) else text
    try:
        return checks.number(re.sub(r"[\s'’]|[.,](?=.*[.,])", "", text).replace(",", "."))
    except ValueError:
        return math.nan


def without_zero_decimals(text: str) -> str:
    return _ZERO_DECIMALS.sub(r"\1", text)


def plain_name(text: str) -> str:
    """2, 2.0 and 2e+00 are one name, but 1.1 and 1.10 may be two."""
    if not _WHOLE_AS_A_FLOAT.fullmatch(text):
        return text
    exact = Decimal(text.replace(",", "."))
    return f"{exact:.0f}" if exact == exact.to_integral_value() else text
