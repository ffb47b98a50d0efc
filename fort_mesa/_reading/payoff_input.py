"""Turns the many ways of writing a game into its four payoffs R, S, T and P.

They are a player's own payoffs for the moves CC, CD, DC and DD, with its own move first. Each
`_from_...` function returns unchecked entries in that order, and `read_payoffs` checks them.
"""

import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._reading.formula import is_formula

Payoffs = tuple[float, float, float, float]
LETTERS = ("R", "S", "T", "P")
NAMED_GAMES = {  # the four digits are R, S, T and P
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
_DIGITS_BY_NAME = {checks.name_key(name): game for name, game in (NAMED_GAMES | _ALIASES).items()}
_LETTER_OF_MOVES = {"CC": "R", "CD": "S", "DC": "T", "DD": "P"}
_LETTER_OF_WORD = {"REWARD": "R", "SUCKER": "S", "TEMPTATION": "T", "PUNISHMENT": "P"}
# A word in the label of a row or column that tells its move, as in "C" or "other defects".
_COOPERATION = re.compile(r"(?i)(?<![a-z])(c|co-?op[a-z]*|dove|stag|swerve)(?![a-z])")
_DEFECTION = re.compile(r"(?i)(?<![a-z])(d|defect[a-z]*|hawk|hare|straight)(?![a-z])")
_NEGATION = re.compile(r"(?i)(?<![a-z])(no|not|non|don['’]?t)(?![a-z])")  # do not cooperate
_PLAIN_TYPES = {int, float, np.float64}
_LARGEST = 1e300  # leaves room to add payoffs up
_HOW_TO_WRITE = "Write M3051, 3,0,5,1, R=3,S=0,T=5,P=1 or a game's name."

_FOUR_DECIMALS = re.compile(",".join([r"-?[0-9]+(?:\.[0-9]+)?"] * 4))  # 3,-0.5,5,1
_LEADING_M = re.compile(r"^[Mm](?![A-Za-z])")  # the M of M3051
_BRACKET_OR_QUOTE = re.compile(r"""[][(){}"']""")  # as in [[3, 0], [5, 1]] or {"R": 3}
_ASSIGNMENT = re.compile(r"\s*[=:]\s*")  # what joins R and 3 in "R = 3" or "R: 3"
_BETWEEN_ENTRIES = re.compile(r"\s*[,;]\s*|\s+")  # what parts "3, 0", "3;0" or "3 0"
_ANY_DIGIT = re.compile(r"\d")
_FOUR_DIGITS = re.compile("[0-9]{4}")  # 3051
_TOO_FEW_DIGITS = re.compile("[0-9]{2,3}")  # 135, which may have been 0135
_QUOTE = re.compile(r"""["']""")
_ARITHMETIC = re.compile(r"[-−+*/^]")
_ONE_PAYOFF = re.compile(r"[0-9]|-.*|.*\..*")  # 3, -10, 2.5


def read_payoffs(value: Any) -> Payoffs:
    """Return (R, S, T, P) from any form that PayoffMatrix accepts."""
    plain = _plain_payoffs(value)
    if plain:
        return plain
    try:
        return _checked(_entries_of(value))
    except ValueError:
        entries = formula_entries(value)
        if entries is None:
            raise
    place = list(map(is_formula, entries)).index(True)
    raise ValueError(
        f"{LETTERS[place]}: must be a number, not {checks.short_repr(entries[place])}. "
        "Formulas work only for the payoff and antisocial_payoff of a sweep, as in "
        'sweep({"r": [0.2, 0.4]}, payoff="1, 1-r, 1+r, 0").'
    )


def formula_entries(value: Any) -> Sequence[object] | None:
    """Return the unchecked R, S, T and P of a game that has formulas, or None for any other value.

    Whatever can be read as four numbers is no formula.
    """
    if _plain_payoffs(value):
        return None
    entries: Sequence[object] = ()
    with contextlib.suppress(TypeError, ValueError):
        entries = _entries_of(value)
        _checked(entries)
        return None
    if isinstance(value, str):
        entries = _from_formula_text(value)
    if not any(map(is_formula, entries)):
        return None
    _check_count(entries)
    return entries


def is_game_name(text: str) -> bool:
    """Return whether text is a game's name, such as chicken."""
    return checks.name_key(text) in _DIGITS_BY_NAME


def _entries_of(value: Any) -> Sequence[object]:
    """Return the unchecked entries of a game in any form."""
    if isinstance(value, str):
        entries = _from_text(value)
    elif isinstance(value, Real) and not isinstance(value, bool):
        entries = _from_digits(checks.number_text(checks.number(value)))
    elif isinstance(value, Mapping) or _is_labelled_series(value):
        entries = _from_labelled(value.items())
    elif sorted(map(_letter_of, _field_names(value))) == sorted(LETTERS):
        entries = _from_labelled(zip(_field_names(value), value, strict=True))
    elif hasattr(value, "payoff_matrices"):  # nashpy.Game
        entries = _from_two_matrices(*value.payoff_matrices)
    elif hasattr(value, "A") and hasattr(value, "B") and hasattr(value, "scores"):  # axelrod.Game
        entries = _from_two_matrices(value.A, value.B)
    else:
        entries = _from_sequence(value)
    return entries


def _checked(entries: Sequence[object]) -> Payoffs:
    """Return the entries as four finite floats, or raise."""
    _check_count(entries)
    R, S, T, P = map(read_one_payoff, LETTERS, entries)
    return R, S, T, P


def _check_count(entries: Sequence[object]) -> None:
    if len(entries) != len(LETTERS):
        raise ValueError(f"needs the four payoffs R, S, T, P, not {len(entries)}. {_HOW_TO_WRITE}")


def read_one_payoff(letter: str, entry: object) -> float:
    """Return the entry as a finite float. An error names the payoff by its `letter`."""
    with checks.prefix_errors(letter):
        payoff = checks.number(entry)
        if abs(payoff) > _LARGEST:
            raise ValueError(f"must be finite (at most {_LARGEST:g} in size), not {payoff:g}")
    return payoff


def _plain_payoffs(value: Any) -> Payoffs | None:
    """Return the payoffs if they are simply four valid numbers, or else None.

    This is a fast path for the usual case, since every player may have a matrix of its own.
    """
    if type(value) is str and _FOUR_DECIMALS.fullmatch(value):
        value = tuple(map(float, value.split(",")))
    if type(value) in (tuple, list) and len(value) == 4 and {*map(type, value)} <= _PLAIN_TYPES:
        R, S, T, P = value
        # NaN fails these comparisons too.
        if abs(R) <= _LARGEST and abs(S) <= _LARGEST and abs(T) <= _LARGEST and abs(P) <= _LARGEST:
            return float(R) + 0.0, float(S) + 0.0, float(T) + 0.0, float(P) + 0.0  # never -0.0
    return None


def _is_labelled_series(value: Any) -> bool:
    """Return whether the value is like a pandas Series, and has text in its index."""
    return (
        getattr(value, "ndim", 0) == 1
        and hasattr(value, "items")
        and any(isinstance(label, str) for label in value.index)
    )


def _field_names(value: Any) -> Sequence[str]:
    """Return the names of the fields of a named tuple or a NumPy record, and none for any other."""
    if isinstance(value, np.void):
        return value.dtype.names or ()
    return getattr(value, "_fields", ())


def _from_text(text: str) -> Sequence[object]:
    """Return the entries of a game's name, or of text like M3051, 3,0,5,1 or R=3,S=0,T=5,P=1."""
    text = text.strip()
    name = checks.name_key(text)
    if name in _DIGITS_BY_NAME:
        return list(_DIGITS_BY_NAME[name])
    body = _LEADING_M.sub("", text)
    body = _BRACKET_OR_QUOTE.sub(" ", body).strip()
    if body.isdigit():
        return _from_digits(body)
    body = _ASSIGNMENT.sub("=", body)
    if body.count(";") == 3:  # semicolons between the payoffs leave the comma to mark decimals
        entries = [entry.strip().replace(",", ".") for entry in body.split(";")]
    else:
        entries = _BETWEEN_ENTRIES.split(body)
    if "=" in body:
        assignments = (entry.partition("=") for entry in entries)
        return _from_labelled((label, payoff) for label, _, payoff in assignments)
    if len(entries) == 1 or not _ANY_DIGIT.search(body):
        is_misspelt_name = checks.nearest(text, NAMED_GAMES) is not None
        hint = checks.suggestion(text, NAMED_GAMES) if is_misspelt_name else _HOW_TO_WRITE
        raise ValueError(f"{checks.short_repr(text)} is not a game. {hint}")
    return entries


def _from_formula_text(text: str) -> Sequence[object]:
    """Return the entries of text like 1, 1 - r, (1+r)/2, 0, or none if it is not of that kind.

    It takes the forms of `_from_text`, except that spaces and brackets can be part of an entry.
    """
    body = _ASSIGNMENT.sub("=", _QUOTE.sub("", text))
    if body.count(";") == 3:
        body = body.replace(",", ".")
    entries = _split_entries(body)
    if len(entries) == 1 and len(body.split()) == len(LETTERS) and _ARITHMETIC.search(body):
        entries = body.split()
    if len(entries) == 1 or any(map(is_game_name, entries)):
        return ()
    if len(entries) != len(LETTERS) and not _ARITHMETIC.search(body):
        return ()
    if "=" not in body:
        return entries
    assignments = [entry.partition("=") for entry in entries]
    if not any(is_formula(payoff) for _, _, payoff in assignments):
        return ()
    return _from_labelled((label, payoff) for label, _, payoff in assignments)


def _split_entries(text: str) -> list[str]:
    """Split text at commas and semicolons, and drop the brackets that enclose several entries."""
    characters = list(text)
    open_brackets = []
    last_separator = -1
    for place, character in enumerate(text):
        if character in "([{":
            open_brackets.append(place)
        elif character in ",;":
            last_separator = place
        elif character in ")]}" and open_brackets:
            opening = open_brackets.pop()
            if opening < last_separator:
                characters[opening] = characters[place] = " "
    return [entry.strip() for entry in re.split("[,;]", "".join(characters))]


def _from_digits(digits: str) -> Sequence[object]:
    """Return the four digits of a number like 3051. For any other, raise with its likely cause."""
    if _FOUR_DIGITS.fullmatch(digits):
        return list(digits)
    if _ONE_PAYOFF.fullmatch(digits):
        raise ValueError(
            f"{digits} is one number, and a game has four. batch_run takes a tuple or a list as "
            'values to sweep: write the game as text, "3,0,5,1", or as [(3, 0, 5, 1)].'
        )
    if _TOO_FEW_DIGITS.fullmatch(digits):
        raise ValueError(
            f"{digits} has fewer than four digits. A spreadsheet drops leading zeros: "
            f"if you meant {digits:0>4}, write M{digits:0>4}. If it is one payoff of a tuple "
            'given to batch_run, write the game as text, "3,0,5,1".'
        )
    raise ValueError(f"{checks.short_repr(digits)} is not four single digits. {_HOW_TO_WRITE}")


def _from_labelled(items: Iterable[tuple[object, object]]) -> Sequence[object]:
    """Return the entries of (label, entry) pairs, whose labels are letters or pairs of moves."""
    lettered = [(_letter_of(label), entry) for label, entry in items]
    letters = [letter for letter, _ in lettered]
    if sorted(letters) != sorted(LETTERS):
        raise ValueError(
            'needs R, S, T and P once each, or the four pairs of moves such as ("C", "D"), '
            f"not {checks.short_repr(letters)}"
        )
    entry_by_letter = dict(lettered)
    return _row_players_payoffs([entry_by_letter[letter] for letter in LETTERS])


def _letter_of(label: object) -> str:
    """Return the letter that a label stands for: "S" for "s", "sucker", "CD" or ("C", "D")."""
    text = "".join(map(str, label)) if isinstance(label, tuple) else str(label)
    text = text.strip().upper()
    return (_LETTER_OF_MOVES | _LETTER_OF_WORD).get(text, text)


def _is_pair(value: object) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2


def _row_players_payoffs(entries: Sequence[Any]) -> Sequence[object]:
    """Return the first of each pair, if the four entries are pairs, or else the entries themselves.

    The second of a pair is the column player's payoff, and must make the game symmetric.
    """
    if not all(map(_is_pair, entries)):
        return entries
    row_player, column_player = zip(*entries, strict=True)
    R, T, S, P = column_player  # it sees CD as DC
    if row_player != (R, S, T, P):
        raise ValueError(
            "must be a symmetric game, as in [[(3, 3), (0, 5)], [(5, 0), (1, 1)]]: "
            "each cell has the row player's payoff, then the column player's"
        )
    return row_player


def _from_two_matrices(row_player: Array, column_player: Array) -> Sequence[object]:
    """Return the entries of a symmetric game that is given as one matrix for each player."""
    if row_player.shape != (2, 2) or row_player.tolist() != column_player.T.tolist():
        raise ValueError("must be a symmetric 2×2 game: the second matrix is the first transposed")
    return _from_sequence(row_player)


def _from_sequence(value: Any) -> Sequence[object]:
    """Return the entries of a flat or 2×2 list, tuple, array or pandas object."""
    if hasattr(value, "to_numpy"):
        value = _with_cooperation_first(value).to_numpy()
    rows = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(rows, list | tuple):
        rows = [row.tolist() if hasattr(row, "tolist") else row for row in rows]
    if isinstance(rows, Set | bytes) or not isinstance(rows, Sequence):
        raise TypeError(f"{checks.short_repr(value)} is not a game. {_HOW_TO_WRITE}")
    if len(rows) == 2 and all(map(_is_pair, rows)):
        return _from_cells([*rows[0], *rows[1]])
    return rows


def _with_cooperation_first(table: Any) -> Any:
    """Return a 2×2 DataFrame, or a stacked one, with C before D both ways, and any other as it is.

    Labels that name no move keep the rows' order, which the columns follow if theirs are the same.
    """
    index: Any = getattr(table, "index", None)
    if table.shape == (4,) and getattr(index, "nlevels", 1) == 2 and index.is_unique:
        table = table.unstack().loc[index.unique(0), index.unique(1)]
    if table.shape != (2, 2) or index is None:
        return table
    rows, columns = list(map(str, table.index)), list(map(str, table.columns))
    row_order = _order_of_moves(rows)
    if rows == columns[::-1] != columns:
        return table.iloc[row_order, row_order[::-1]]
    return table.iloc[row_order, _order_of_moves(columns)]


def _order_of_moves(labels: list[str]) -> list[int]:
    """Return the positions of C and D among two labels, which are 0 and 1 unless they say not."""

    def cooperativeness(label: str) -> int:
        sign = -1 if _NEGATION.search(label) else 1
        return sign * (bool(_COOPERATION.search(label)) - bool(_DEFECTION.search(label)))

    first, second = map(cooperativeness, labels)
    return [1, 0] if first < second else [0, 1]


def _from_cells(cells: list[Any]) -> Sequence[object]:
    """Return the entries of a 2×2 table, given its four cells row by row.

    Cells that are pairs are first read as both players' payoffs. If that gives no symmetric game,
    they are read as the rows of the two players' matrices, which have the same shape.
    """
    try:
        return _row_players_payoffs(cells)
    except ValueError:
        (R, S), (T, P), *column_player = cells
        if list(map(list, column_player)) != [[R, T], [S, P]]:
            raise
        return R, S, T, P
