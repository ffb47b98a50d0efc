"""Reads and checks the ids that say who made each decision, and when.

The table `ids` has a row for each row of `DecisionColumns.texts`, and is indexed by position. Its
`period` is an integer. Its `treatment`, `session`, `subject`, `match`, `partner` and `pair` are
text, with "" where they are unknown.
"""

import re

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._fit.columns import DecisionColumns
from fort_mesa._fit.decisions import UNKNOWN
from fort_mesa._reading import cells

# Together, these single out one player's side of one match.
PLAYER_IDS = ["treatment", "session", "subject", "match"]
_EXACT_INTEGER_LIMIT = 2**53  # from here on, floats skip whole numbers


def read_ids(
    columns: DecisionColumns, game_of_row: Array, games: list[PayoffMatrix]
) -> pd.DataFrame:
    """Return the checked table of ids. Without a treatment column, each game is a treatment."""
    ids = columns.texts.reindex(columns=[*PLAYER_IDS, "partner", "pair"], fill_value="")
    ids = ids.reset_index(drop=True).assign(period=_read_periods(columns))
    if "treatment" not in columns.texts:
        game_names = np.array(list(map(str, games)), object)
        ids["treatment"] = game_names[game_of_row]
    _check_none_is_empty(columns, ids)
    _check_no_duplicates(columns, ids)
    return ids


def _read_periods(columns: DecisionColumns) -> Array:
    def read_period(text: str) -> int:
        period = cells.number(text, columns.decimal_mark, is_whole=True)
        if not (period.is_integer() and abs(period) < _EXACT_INTEGER_LIMIT):
            raise ValueError(f"must be a whole number, not {checks.short_repr(text)}")
        return int(period)

    return columns.parse("period", read_period, np.int64)


def _check_none_is_empty(columns: DecisionColumns, ids: pd.DataFrame) -> None:
    """Raise a ValueError if a row lacks an id that other rows of its treatment have.

    Studies that are pooled may know different ids, but the rows of one treatment may not. Every
    row needs a treatment, and a subject or a match.
    """
    is_empty = ids[PLAYER_IDS] == ""
    is_expected = (~is_empty).groupby(ids["treatment"]).transform("any")
    is_expected["treatment"] = True
    is_expected["subject"] |= is_empty["match"]
    for role, is_missing in (is_empty & is_expected).items():
        if is_missing.any():
            raise ValueError(f"{columns.row_label(int(is_missing.argmax()))}: the {role} is empty")


def _check_no_duplicates(columns: DecisionColumns, ids: pd.DataFrame) -> None:
    """Raise a ValueError if two rows are of the same player in the same period."""
    player_periods = ids.groupby([*PLAYER_IDS, "period"]).ngroup()
    is_duplicate = player_periods.duplicated()
    if not is_duplicate.any():
        return
    duplicate = int(is_duplicate.argmax())
    original = int((player_periods == player_periods[duplicate]).argmax())
    message = (
        f"{columns.row_label(duplicate)} is a duplicate of {columns.row_label(original)}: "
        "the same player in the same period."
    )
    absent_roles = [role for role in PLAYER_IDS if role not in columns.texts]
    if absent_roles:
        message += f" If their {' or '.join(absent_roles)} differs, name that column."
    raise ValueError(message)


def sorted_treatments(ids: pd.DataFrame) -> list[str]:
    """Return the treatments' labels in natural order, with treatment 2 before treatment 10."""

    def natural_key(label: str) -> tuple[list[int | str], str]:
        parts = re.split("([0-9]+)", label)  # the numbers get the odd positions
        return [int(part) if k % 2 else part for k, part in enumerate(parts)], label

    return sorted(ids["treatment"].unique(), key=natural_key)


def numbered_ids(ids: pd.DataFrame, treatments: list[str], *, subject_role: str) -> pd.DataFrame:
    """Return the ids as the numbers that `Decisions.rows` has, in the same order of rows.

    `subject_role` is the column of `ids` that tells the subjects of a session apart.
    """
    return pd.DataFrame(
        {
            "treatment": pd.Index(treatments).get_indexer(ids["treatment"]),
            "session": id_numbers(ids, "session"),
            "subject": id_numbers(ids, subject_role, within=("session",)),
            "match": ids.groupby(PLAYER_IDS).ngroup(),
            "match_number": pd.to_numeric(ids["match"], errors="coerce"),
            "period": ids["period"],
        }
    )


def id_numbers(ids: pd.DataFrame, role: str, *, within: tuple[str, ...] = ()) -> Array:
    """Return a number for each row's id in a role, or UNKNOWN where the id is empty.

    Equal ids get different numbers if their rows differ in a role of `within`.
    """
    return np.where(ids[role] == "", UNKNOWN, ids.groupby([*within, role]).ngroup())
