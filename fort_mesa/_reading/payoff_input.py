"""Turns the many ways of writing a game into four floats."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks

Payoffs = tuple[float, float, float, float]
LETTERS = ("R", "S", "T", "P")
NAMED_GAMES = {
    "prisoner's dilemma": "3051",
    "chicken": "3150",
    "leader": "1350",
    "hero": "1530",
    "stag hunt": "5031",
    "harmony": "5130",
    "deadlock": "1053",
    "coordination": "5013",
}
_ALIASES = {"pd": "3051", "snowdrift": "3150", "hawk-dove": "3150", "assurance": "5031"}
_DIGITS_BY_NAME = {checks.squashed(name): game for name, game in (NAMED_GAMES | _ALIASES).items()}
_LETTER_OF_MOVES = {"CC": "R", "CD": "S", "DC": "T", "DD": "P"}
_FOUR_DECIMALS = re.compile(",".join([r"-?[0-9]+(?:\.[0-9]+)?"] * 4))
_PLAIN_TYPES = {int, float, np.float64}
_LARGEST = 1e300  # leaves room to add payoffs up
_FORMS = "Write M3051, 3,0,5,1, R=3,S=0,T=5,P=1 or a game's name."


def read_payoffs(value: Any) -> Payoffs:
    """(R, S, T, P) from any form that PayoffMatrix accepts."""
    if plain := _plain_numbers(value):
        return plain
    if isinstance(value, str):
        entries = _from_text(value)
    elif isinstance(value, Real) and not isinstance(value, bool):
        entries = _from_digits(checks.number_text(checks.number(value)))
    elif isinstance(value, Mapping) or _is_labelled_series(value):
        entries = _from_letters(value.items())
    elif hasattr(value, "payoff_matrices"):  # nashpy.Game
        entries = _from_both_players(*value.payoff_matrices)
    elif hasattr(value, "A") and hasattr(value, "B") and hasattr(value, "scores"):  # axelrod.Game
        entries = _from_both_players(value.A, value.B)
    else:
        entries = _flattened(value)
    if len(entries) != 4:
        raise ValueError(f"needs the four payoffs R, S, T, P, not {len(entries)}. {_FORMS}")
    R, S, T, P = map(read_one_payoff, LETTERS, entries)
    return R, S, T, P


def _plain_numbers(value: Any) -> Payoffs | None:
    """The usual case, quickly, since every player may have a matrix of its own."""
    if type(value) is str and _FOUR_DECIMALS.fullmatch(value):
        value = tuple(map(float, value.split(",")))
    if type(value) in (tuple, list) and len(value) == 4 and {*map(type, value)} <= _PLAIN_TYPES:
        R, S, T, P = value
        if abs(R) <= _LARGEST >= abs(S) and abs(T) <= _LARGEST >= abs(P):
            return float(R) + 0.0, float(S) + 0.0, float(T) + 0.0, float(P) + 0.0  # never -0.0
    return None


def read_one_payoff(letter: str, entry: object) -> float:
    with checks.naming(letter):
        payoff = checks.number(entry)
        if abs(payoff) > _LARGEST:
            raise ValueError(f"must be finite (at most {_LARGEST:g} in size), not {payoff:g}")
    return payoff


def _is_labelled_series(value: Any) -> bool:
    return (
        getattr(value, "ndim", 0) == 1
        and hasattr(value, "items")
        and any(isinstance(label, str) for label in value.index)
    )


def _from_text(text: str) -> Sequence[object]:
    text = text.strip()
    if checks.squashed(text) in _DIGITS_BY_NAME:
        return list(_DIGITS_BY_NAME[checks.squashed(text)])
    body = re.sub(r"""[][(){}"']""", " ", re.sub(r"^[Mm](?![A-Za-z])", "", text)).strip()
    if body.isdigit():
        return _from_digits(body)
    body = re.sub(r"\s*[=:]\s*", "=", body)
    if body.count(";") == 3:  # semicolons between the payoffs leave the comma to mark decimals
        entries = [entry.strip().replace(",", ".") for entry in body.split(";")]
    else:
        entries = re.split(r"\s*[,;]\s*|\s+", body)
    if "=" in body:
        return _from_letters(entry.partition("=")[::2] for entry in entries)
    if len(entries) == 1 or not re.search(r"\d", body):
        hint = checks.suggestion(text, NAMED_GAMES)
        raise ValueError(
            f"{checks.shown(text)} is not a game. {hint if hint.endswith('?') else _FORMS}"
        )
    return entries


def _from_digits(digits: str) -> Sequence[object]:
    if re.fullmatch("[0-9]{4}", digits):
        return list(digits)
    if re.fullmatch(r"[0-9]|-.*|.*\..*", digits):
        raise ValueError(
            f"{digits} is one number, and a game has four. batch_run takes a tuple or a list as "
            'values to sweep: write the game as text, "3,0,5,1", or as [(3, 0, 5, 1)].'
        )
    if re.fullmatch("[0-9]{2,3}", digits):
        raise ValueError(
            f"{digits} has fewer than four digits. A spreadsheet drops leading zeros: "
            f"if you meant {digits:0>4}, write M{digits:0>4}. If it is one payoff of a tuple "
            'given to batch_run, write the game as text, "3,0,5,1".'
        )
    raise ValueError(f"{checks.shown(digits)} is not four single digits. {_FORMS}")


def _from_letters(items: Iterable[tuple[object, object]]) -> Sequence[object]:
    pairs = [(_letter(key), entry) for key, entry in items]
    letters = [letter for letter, _ in pairs]
    if sorted(letters) != sorted(LETTERS):
        raise ValueError(
            'needs R, S, T and P once each, or the four pairs of moves such as ("C", "D"), '
            f"not {checks.shown(letters)}"
        )
    return _own_payoffs([dict(pairs)[letter] for letter in LETTERS])


def _letter(key: object) -> str:
    """A pair of moves has the player's own first."""
    text = "".join(map(str, key) if isinstance(key, tuple) else str(key)).strip().upper()
    return _LETTER_OF_MOVES.get(text, text)


def _own_payoffs(entries: Sequence[Any]) -> Sequence[object]:
    """Each entry may be a pair, with the other player's payoff second."""
    if not all(isinstance(each, list | tuple) and len(each) == 2 for each in entries):
        return entries
    own, others = zip(*entries, strict=True)
    if own != (others[0], others[2], others[1], others[3]):
        raise ValueError(
            "must be a symmetric game, as in [[(3, 3), (0, 5)], [(5, 0), (1, 1)]]: "
            "each cell has the row player's payoff, then the column player's"
        )
    return own


def _from_both_players(rows: Any, columns: Any) -> Sequence[object]:
    if rows.shape != (2, 2) or rows.tolist() != columns.T.tolist():
        raise ValueError("must be a symmetric 2×2 game: the second matrix is the first transposed")
    return _flattened(rows)


def _flattened(value: Any) -> Sequence[object]:
    value = value.to_numpy() if hasattr(value, "to_numpy") else value
    rows = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(rows, list | tuple):
        rows = [row.tolist() if hasattr(row, "tolist") else row for row in rows]
    if isinstance(rows, Set | bytes) or not isinstance(rows, Sequence):
        raise TypeError(f"{checks.shown(value)} is not a game. {_FORMS}")
    if len(rows) == 2 and all(isinstance(row, list | tuple) and len(row) == 2 for row in rows):
        return _from_cells([*rows[0], *rows[1]])
    return rows


def _from_cells(cells: list[Any]) -> Sequence[object]:
    """A bimatrix may also come as the two players' matrices, which has the same shape."""
    try:
        return _own_payoffs(cells)
    except ValueError:
        (R, S), (T, P), *column_player = cells
        if list(map(list, column_player)) != [[R, T], [S, P]]:
            raise
        return R, S, T, P
