"""Numbers and truth values as spreadsheets write them, in many countries."""

import math
import re

from fort_mesa._basics import checks
from fort_mesa._reading.workbook import UNCALCULATED

NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
ERROR = re.compile(r"#[A-ZÄÖÜ¡¿/0]+[!?]|#N/A|###+")
TOTAL = re.compile(
    r"(grand |sub-?|sous-|zwischen)?(total[es]?|totaal|sum|summe|somme|suma|gesamt(ergebnis)?)"
    r"( g[eé]n[eé]ral| complessivo| geral)?:?",
    re.IGNORECASE,
)
MISSING = ("NA", "N/A", "#N/A", "NULL")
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


def weight(text: str) -> float:
    """NaN if it is no number. Its marks may be misread, since only 0 or not 0 decides anything."""
    if text.lower() in ("true", "false", "yes", "no"):
        return float(truth(text))
    bare = re.sub(r"[\s'’]|[.,](?=.*[.,])", "", text).replace(",", ".")
    try:
        return checks.number(bare)
    except ValueError:
        return math.nan


def plain_number(text: str, decimal_mark: str, is_whole: bool = False) -> str:
    """With a decimal point, and no thousands marks."""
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
