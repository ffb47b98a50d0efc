"""Reads the moves, periods and payoffs of a table of decisions."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix, payoffs_by_letter
from fort_mesa._fit.columns import Columns
from fort_mesa._fit.selection import comparable
from fort_mesa._reading import cells
from fort_mesa._reading.payoff_input import LETTERS, read_one_payoff
from fort_mesa._reading.table_file import converted

UNKNOWN = -1
Payoffs = dict[str, float | dict[object, float]]  # by letter, and perhaps by treatment
_COOPERATE, _DEFECT = "coop|cooperat(?:e[ds]?|ion)", "defect(?:ed|s|ion)?"
_C, _D = f"c|{_COOPERATE}", f"d|{_DEFECT}"
_OTHER_LABELS = "For other labels, give that of C with --cooperate (in Python, cooperate=)."
_WHOSE = "(is|my|own|player|others?|o|partners?|opp|opponents?)?"


def read_moves(columns: Columns, cooperate: object) -> dict[str, Array]:
    """For the move, and the other's if it is there: 1 for C, 0 for D, or UNKNOWN."""
    roles = [role for role in ("move", "other_move") if role in columns.texts]
    used = {role: set(map(_key, columns.texts[role].unique())) - {""} for role in roles}
    own = _label_of_c(columns, "move", used["move"], cooperate)
    if own is None:
        raise ValueError(
            f"it is not plain which of the moves {checks.shown(sorted(used['move']))} is C. "
            "Give its label with --cooperate (in Python, cooperate=)."
        )
    meanings = dict.fromkeys(roles, own)
    if "other_move" in used and cooperate is None:
        meanings["other_move"] = _label_of_c(columns, "other_move", used["other_move"], None) or own
    if "other_move" in used and used["other_move"] | used["move"] <= {"0", "1"}:
        heading = columns.names["other_move"][0]
        against = "defect" if meanings["other_move"]("1") else "coop"
        if re.search(f"{against}|(^|[\\W_])(not|non|no|un)[\\W_]?(coop|defect)", heading.lower()):
            raise ValueError(
                f"by its name, {heading!r} may be coded the other way round from the own move. "
                "Write both columns as C and D."
            )
    if cooperate is not None:
        _check_two_labels(columns, roles, _key(cooperate))
    return {role: _each(columns, role, meanings[role], np.int8) for role in roles}


def _key(label: object) -> str:
    """1, 1.0 and True are one label."""
    text = cells.without_zero_decimals(str(label).strip().casefold())
    return {"true": "1", "false": "0"}.get(text, text)


def _label_of_c(
    columns: Columns, role: str, used: set[str], cooperate: object
) -> Callable[[str], int] | None:
    """A function from a label to a move, or None unless the labels or the heading make it plain."""
    if cooperate is not None:
        return lambda text: int(_key(text) == _key(cooperate)) if text else UNKNOWN
    if any(re.fullmatch(f"{_C}|{_D}", label) for label in used):
        return _by_word
    heading = checks.squashed(columns.names[role][0].replace(".", "_"))
    for words, yes_means in ((_COOPERATE, 1), (_DEFECT, 0)):
        if re.fullmatch(f"{_WHOSE}({words}){_WHOSE}", heading):
            return partial(_by_truth, yes_means)
    return None


def _by_truth(yes_means: int, text: str) -> int:
    try:
        return int(cells.truth(_key(text)) == yes_means) if text else UNKNOWN
    except ValueError as error:
        raise ValueError(f"{error}. {_OTHER_LABELS}") from None


def _by_word(text: str) -> int:
    if text and not re.fullmatch(f"{_C}|{_D}", _key(text)):
        raise ValueError(
            f"{checks.shown(text)} is neither C nor D. For no move, leave it empty. {_OTHER_LABELS}"
        )
    return int(bool(re.fullmatch(_C, _key(text)))) if text else UNKNOWN


def _check_two_labels(columns: Columns, roles: list[str], wanted: str) -> None:
    counts = pd.concat([columns.texts[role] for role in roles]).value_counts()
    counts = counts.groupby(_key).sum().drop("", errors="ignore").sort_values(kind="stable")
    if wanted not in counts:
        raise ValueError(f"cooperate: {wanted!r} is none of {checks.shown(list(counts.index))}")
    if len(counts) > 2:
        rarest = counts.drop(wanted).index[0]
        k = int(columns.texts[roles].map(_key).eq(rarest).any(axis=1).argmax())
        raise ValueError(
            f"{columns.place(k)}: {rarest!r} is a third move, among "
            f"{checks.shown(list(counts.index))}. For no move, leave it empty."
        )


def read_periods(columns: Columns) -> Array:
    def read(text: str) -> int:
        period = cells.number(text, columns.decimal_mark, is_whole=True)
        if not (period.is_integer() and abs(period) < 2**53):
            raise ValueError(f"must be a whole number, not {checks.shown(text)}")
        return int(period)

    return _each(columns, "period", read, np.int64)


def read_payoffs(payoff: Any, by_letter: Mapping[str, object]) -> Payoffs:
    """From the options: one game, or one for each treatment, and single payoffs."""
    found: Payoffs = {}
    with checks.naming("payoff"):
        if isinstance(payoff, Mapping) and not any(map(_is_a_number, payoff.values())):
            games = {comparable(label): as_matrix(game) for label, game in payoff.items()}
            found = {x: {key: getattr(game, x) for key, game in games.items()} for x in LETTERS}
        elif payoff is not None:
            found = dict(payoffs_by_letter(as_matrix(payoff)))
    return found | {x: read_one_payoff(x, v) for x, v in by_letter.items() if v is not None}


def _is_a_number(value: object) -> bool:
    try:
        read_one_payoff("R", value)
    except (TypeError, ValueError):
        return False
    return True


def read_games(columns: Columns, given: Payoffs) -> tuple[Array, list[PayoffMatrix]]:
    """Each row's place in a list of the games."""
    payoffs = np.empty((len(columns.texts), len(LETTERS)))
    for k, letter in enumerate(LETTERS):
        option = given.get(letter, np.nan)
        payoffs[:, k] = _by_treatment(columns, option) if isinstance(option, dict) else option
        if letter in columns.texts:
            read = _each(columns, letter, partial(_payoff, letter, columns.decimal_mark), float)
            if letter in given and (differs := read != payoffs[:, k]).any():
                raise ValueError(
                    f"{columns.place(int(differs.argmax()))}: {letter} differs from the option's "
                    f"{payoffs[differs.argmax(), k]:g}. Give one or the other."
                )
            payoffs[:, k] = read
    by_game = pd.DataFrame(payoffs).groupby(list(range(len(LETTERS))))
    return by_game.ngroup().to_numpy(), list(map(PayoffMatrix, by_game.size().index))


def _by_treatment(columns: Columns, given: dict[object, float]) -> Array:
    if "treatment" not in columns.texts:
        raise ValueError("payoff: is given by treatment, but no column gives the treatment")

    def read(label: str) -> float:
        if comparable(label) not in given:
            raise ValueError(f"payoff gives no game for the treatment {checks.shown(label)}")
        return given[comparable(label)]

    return _each(columns, "treatment", read, float)


def _payoff(letter: str, decimal_mark: str, text: str) -> float:
    if not text:
        raise ValueError("is empty")
    return read_one_payoff(letter, cells.plain_number(text, decimal_mark))


def _each(columns: Columns, role: str, read: Callable[[str], Any], kind: Any) -> Array:
    with checks.naming(columns.names[role][0]):
        return np.asarray(converted(columns.texts[role], read), kind)
