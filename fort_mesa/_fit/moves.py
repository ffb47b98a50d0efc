"""Reads the moves in a table of decisions, whichever labels the table has for C and D."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._fit.columns import DecisionColumns
from fort_mesa._fit.decisions import UNKNOWN
from fort_mesa._reading import cells

# Regular expressions for labels and headings, in lower case.
_COOPERATE_WORD = "coop|cooperat(?:e[ds]?|ion)"
_DEFECT_WORD = "defect(?:ed|s|ion)?"
_C_LABEL = f"c|{_COOPERATE_WORD}"
_C_OR_D_LABEL = f"{_C_LABEL}|d|{_DEFECT_WORD}"
_WHOSE_MOVE = "(is|my|own|player|others?|o|partners?|opp|opponents?)?"
_NEGATED_WORD = r"(^|[\W_])(not|non|no|un)[\W_]?(coop|defect)"

_ADVICE_ON_LABELS = "For other labels, give that of C with --cooperate (in Python, cooperate=)."

# A function that turns a cell's text into 1 for C, 0 for D, or UNKNOWN.
_MoveReader = Callable[[str], int]


class Moves(NamedTuple):
    """Each row's own move and the other's: 1 for C, 0 for D, or (the other's only) UNKNOWN."""

    own: Array
    other: Array | None  # None if the table has no such column


def read_moves(columns: DecisionColumns, cooperate: object) -> Moves:
    """Return the moves of every row. `cooperate` is the user's label for C, or None."""
    if cooperate is None:
        read_own = _infer_own_reader(columns)
        read_other = _infer_other_reader(columns, read_own)
    else:
        label_of_c = _normalized(cooperate)
        _check_two_labels(columns, label_of_c)
        read_own = read_other = partial(_read_given_label, label_of_c)
    own = columns.parse("move", read_own, np.int8)
    if "other_move" not in columns.texts:
        return Moves(own, None)
    _refuse_opposite_coding(columns, read_other)
    return Moves(own, columns.parse("other_move", read_other, np.int8))


def _normalized(label: object) -> str:
    """Return a label in lower case, with one spelling for 1, 1.0 and True, and likewise for 0."""
    text = cells.without_zero_decimals(str(label).strip().casefold())
    return {"true": "1", "false": "0"}.get(text, text)


def _labels_in(columns: DecisionColumns, role: str) -> set[str]:
    return set(map(_normalized, columns.texts[role].unique())) - {""}


def _infer_own_reader(columns: DecisionColumns) -> _MoveReader:
    """Return the reader of the own moves, or raise a ValueError if it is not plain which is C."""
    reader = _infer_reader(columns, "move")
    if reader is None:
        labels = sorted(_labels_in(columns, "move"))
        raise ValueError(
            f"it is not plain which of the moves {checks.short_repr(labels)} is C. "
            "Give its label with --cooperate (in Python, cooperate=)."
        )
    return reader


def _infer_other_reader(columns: DecisionColumns, read_own: _MoveReader) -> _MoveReader:
    """Return the reader of the other's moves, which is `read_own` unless it shows its own."""
    if "other_move" not in columns.texts:
        return read_own
    return _infer_reader(columns, "other_move") or read_own


def _refuse_opposite_coding(columns: DecisionColumns, reader: _MoveReader) -> None:
    """Raise a ValueError if the moves are 0 and 1, and the other's heading belies `reader`."""
    labels = _labels_in(columns, "move") | _labels_in(columns, "other_move")
    if labels <= {"0", "1"}:
        heading = columns.headings["other_move"][0]
        opposite_word = "defect" if reader("1") else "coop"
        if re.search(f"{opposite_word}|{_NEGATED_WORD}", heading.lower()):
            raise ValueError(
                f"by its name, {heading!r} may be coded the other way round from the own move. "
                "Write both columns as C and D."
            )


def _infer_reader(columns: DecisionColumns, role: str) -> _MoveReader | None:
    """Return the reader that a column's labels or else its heading call for, or None if neither."""
    if any(re.fullmatch(_C_OR_D_LABEL, label) for label in _labels_in(columns, role)):
        return _read_word
    heading = checks.name_key(columns.headings[role][0].replace(".", "_"))
    for word, move_if_yes in ((_COOPERATE_WORD, 1), (_DEFECT_WORD, 0)):
        if re.fullmatch(f"{_WHOSE_MOVE}({word}){_WHOSE_MOVE}", heading):
            return partial(_read_yes_or_no, move_if_yes)
    return None


def _read_given_label(label_of_c: str, text: str) -> int:
    """Return the move in a cell, where every label but the user's one for C means D."""
    if not text:
        return UNKNOWN
    return int(_normalized(text) == label_of_c)


def _read_yes_or_no(move_if_yes: int, text: str) -> int:
    """Return the move in a cell that answers a heading such as "cooperated" or "defected"."""
    if not text:
        return UNKNOWN
    try:
        return int(cells.truth(_normalized(text)) == move_if_yes)
    except ValueError as error:
        raise ValueError(f"{error}. {_ADVICE_ON_LABELS}") from None


def _read_word(text: str) -> int:
    """Return the move in a cell that has C or D, or a word such as "cooperate" or "defect"."""
    if not text:
        return UNKNOWN
    label = _normalized(text)
    if not re.fullmatch(_C_OR_D_LABEL, label):
        raise ValueError(
            f"{checks.short_repr(text)} is neither C nor D. For no move, leave it empty. "
            f"{_ADVICE_ON_LABELS}"
        )
    return 1 if re.fullmatch(_C_LABEL, label) else 0


def _check_two_labels(columns: DecisionColumns, label_of_c: str) -> None:
    """Raise a ValueError unless the moves have the user's label for C and at most one other."""
    move_roles = [role for role in ("move", "other_move") if role in columns.texts]
    text_counts = pd.concat([columns.texts[role] for role in move_roles]).value_counts()
    label_counts = text_counts.groupby(_normalized).sum().drop("", errors="ignore")
    labels = list(label_counts.sort_values(kind="stable").index)  # the rarest first
    if label_of_c not in labels:
        raise ValueError(f"cooperate: {label_of_c!r} is none of {checks.short_repr(labels)}")
    if len(labels) > 2:
        rarest = next(label for label in labels if label != label_of_c)
        has_rarest = columns.texts[move_roles].map(_normalized).eq(rarest).any(axis=1)
        raise ValueError(
            f"{columns.row_label(int(has_rarest.argmax()))}: {rarest!r} is a third move, among "
            f"{checks.short_repr(labels)}. For no move, leave it empty."
        )
