"""Notices tables that can be read, but probably do not mean what they would be taken for.

`ids` is the table that the module `ids` describes, and `rows` is laid out as `Decisions.rows`.
`read_decisions` must call these functions directly, for the warnings to point at the user's line.
"""

import re
import warnings

import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._fit.columns import DecisionColumns
from fort_mesa._fit.decisions import MIXED, UNKNOWN
from fort_mesa._fit.partners import ADVICE_ON_PARTNERS_ROW

_HEADING_OF_LAGGED_MOVE = re.compile(r"(?i)(^|[\W_])(last|lag|prev|prior|l1)|(lag|prev|t-1)$")
_HEADING_OF_PAIR = re.compile(r"(?i)pair|dyad|couple|group")
_TOO_MANY_FOR_CHANCE = 6  # first moves that differ from a constant first move of the other
_MOST_UNBALANCED_PERIODS = 0.25  # as a share of all periods
_ADVICE_ON_LAG = (
    "If it is the other's move in the period before, say so with "
    "--columns last_other_move={0} (in Python, columns=)."
)


def without_false_match(
    columns: DecisionColumns, ids: pd.DataFrame
) -> tuple[DecisionColumns, pd.DataFrame]:
    """Return both tables without a column "match" that cannot number supergames, with a warning.

    A column that the user has named for that role is always kept.
    """
    is_found_by_heading = "match" in columns.texts and "match" not in columns.named_roles
    if not is_found_by_heading or not _a_match_comes_back(ids):
        return columns, ids
    _warn(
        f"the column {columns.headings['match'][0]!r} is not used: its values come and go within "
        "a subject's periods, so it cannot number supergames. To use it all the same, give "
        "--columns match=NAME, and to leave it out, match= (in Python, columns=)."
    )
    return columns._replace(texts=columns.texts.drop(columns="match")), ids.assign(match="")


def _a_match_comes_back(ids: pd.DataFrame) -> bool:
    """Return whether some subject is seen to return to a match after being in another.

    A supergame that has ended does not come back. A flag for moves that matched does.
    """
    person = ["treatment", "session", "subject"]
    if (ids["subject"] == "").any() or ids.duplicated([*person, "period"]).any():
        return False  # the periods do not give each subject's order of time
    in_time_order = ids.sort_values([*person, "period"])[[*person, "match"]]
    starts_a_stretch = in_time_order.ne(in_time_order.shift()).any(axis=1)
    return bool(in_time_order[starts_a_stretch].duplicated().any())


def check_other_move_is_not_lagged(
    columns: DecisionColumns, rows: pd.DataFrame, other_moves: Array
) -> None:
    """Raise a ValueError or warn if the other's move seems to be that of the period before.

    `other_moves` has that column as the table gives it, in the order of `rows`. A lagged column
    is empty in a match's first period, or is padded there with a constant.
    """
    heading = columns.headings["other_move"][0]
    advice = _ADVICE_ON_LAG.format(heading)
    rows = rows.assign(other_move=other_moves)
    is_first = ~rows["match"].duplicated()
    first = rows[is_first]
    later = rows[~is_first]

    is_mostly_filled_later = (later["other_move"] != UNKNOWN).mean() > 0.5
    if (first["other_move"] == UNKNOWN).all() and is_mostly_filled_later:
        raise ValueError(f"{heading!r} is empty in every first period. {advice}")

    is_constant_at_first = first["other_move"].nunique() == 1 and later["other_move"].nunique() > 1
    n_differing = (first["move"] != first["other_move"]).sum()
    seems_padded = is_constant_at_first and n_differing >= _TOO_MANY_FOR_CHANCE
    if _HEADING_OF_LAGGED_MOVE.search(heading) or seems_padded:
        _warn(f"{heading!r} is taken as the other's move in the same period. {advice}")


def lacks_partners_rows(rows: pd.DataFrame) -> bool:
    """Return whether the table seems to have rows for only one player of each pair.

    With a row for both players, a period has as many outcomes CD as DC.
    """
    known = rows[rows["other_move"] != UNKNOWN]
    cd_minus_dc = (known["move"] - known["other_move"]).astype(int)
    periods = [known["treatment"], known["session"], known["period"]]
    is_unbalanced = cd_minus_dc.groupby(periods).sum().ne(0)
    return bool(is_unbalanced.mean() > _MOST_UNBALANCED_PERIODS)


def warn_if_headings_suggest_pairs(columns: DecisionColumns) -> None:
    """Warn if the subject's heading is like "pair", or the moves' are like "a1" and "a2"."""
    subject_heading, *move_headings = (
        columns.headings.get(role, [""])[-1] for role in ("subject", "move", "other_move")
    )
    digits = [re.sub(r"\D", "", heading) for heading in move_headings]
    if digits == ["1", "2"] or _HEADING_OF_PAIR.search(subject_heading):
        _warn(
            "each row seems to be a pair, and only its first player counts. For both, name the "
            "pair's id with --columns pair=NAME,subject= (in Python, columns=)."
        )


def warn_of_partners_not_found(n_decisions: int) -> None:
    """Warn of the decisions, if any, that are lost because a partner's row was not found."""
    if n_decisions:
        _warn(
            f"{n_decisions:,} of the decisions cannot count, since the partner's move in the "
            f"period before is not found. {ADVICE_ON_PARTNERS_ROW}"
        )


def warn_of_changes_of_game(ids: pd.DataFrame) -> None:
    """Warn of the decisions, if any, that are lost because each game is taken for a treatment."""
    next_periods = ids.assign(period=ids["period"] - 1)
    consecutive = ids.merge(
        next_periods, on=["session", "subject", "match", "period"], suffixes=("", "_next")
    )
    n_lost = int((consecutive["treatment"] != consecutive["treatment_next"]).sum())
    if n_lost:
        _warn(
            f"{n_lost:,} of the decisions cannot count, since the payoffs were others in the "
            "period before, and each game is taken for a treatment. To count them, add a "
            "treatment column."
        )


def warn_of_unnamed_matches(columns: DecisionColumns, matching: list[str]) -> None:
    """Warn if partners stay together for a while in some treatment, but no column gives matches."""
    if MIXED in matching and "match" not in columns.texts:
        _warn(
            "partners stay together for some periods, and then change. If those are matches, "
            "name their column, or the first move of each counts as a reply to the last partner."
        )


def _warn(message: str) -> None:
    # The levels are this function, the check, `read_decisions`, `fit` and the user's code.
    warnings.warn(message, stacklevel=5)
