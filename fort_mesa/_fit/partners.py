"""Finds each decision's partner, and from that the other's move and how players were matched.

`ids` is the table that the module `ids` describes. `partner_rows` has, for each of its rows, the
position of the partner's row in the same period, or NO_ROW.
"""

import numpy as np
import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._fit.columns import DecisionColumns
from fort_mesa._fit.decisions import FIXED, MIXED, NOT_KNOWN, REMATCHED, UNKNOWN
from fort_mesa._fit.ids import id_numbers
from fort_mesa._fit.moves import Moves
from fort_mesa._fit.roles import GROUPING_ROLES

NO_ROW = -1
ADVICE_ON_PARTNERS_ROW = (
    "Its row needs the same treatment, session and match, and to be chosen by any `where`."
)
_OCCASION = [*GROUPING_ROLES, "period"]  # what the rows of two partners have in common

# Players count as re-matched unless the share who keep their partner exceeds what chance gives
# by the margin, or exceeds the fixed limit.
_MARGIN_OVER_CHANCE = 0.15
_MOST_KEPT_IF_REMATCHED = 0.75


def find_partner_rows(columns: DecisionColumns, ids: pd.DataFrame) -> Array:
    """Return the position of each row's partner's row, or NO_ROW.

    The columns `partner` and `pair` can each give it. Where both do, they must agree.
    """
    if "partner" not in columns.texts or "subject" not in columns.texts:
        return _rows_by_pair(columns, ids)
    by_partner = _rows_by_partner(columns, ids)
    if "pair" not in columns.texts:
        return by_partner
    by_pair = _rows_by_pair(columns, ids)
    conflicts = (by_partner != by_pair) & (by_partner != NO_ROW) & (by_pair != NO_ROW)
    _refuse_conflicts(columns, conflicts, by_partner, "are partners, but in different pairs")
    return np.where(by_partner == NO_ROW, by_pair, by_partner)


def _rows_by_partner(columns: DecisionColumns, ids: pd.DataFrame) -> Array:
    """Return the row of the subject whom each row names as its partner, or NO_ROW."""
    partner = ids["partner"].to_numpy()
    subject = ids["subject"].to_numpy()
    names_itself = (partner == subject) & (partner != "")
    if names_itself.any():
        row = int(names_itself.argmax())
        raise ValueError(f"{columns.row_label(row)}: the subject is its own partner")
    subject_keys = pd.MultiIndex.from_frame(ids[[*_OCCASION, "subject"]])
    partner_keys = pd.MultiIndex.from_frame(ids[[*_OCCASION, "partner"]])
    partner_rows = np.where(partner == "", NO_ROW, subject_keys.get_indexer(partner_keys))
    partners_partner = partner[partner_rows]
    conflicts = (partner_rows != NO_ROW) & (partners_partner != subject) & (partners_partner != "")
    _refuse_conflicts(
        columns, conflicts, partner_rows, "disagree: the first's partner names someone else"
    )
    return partner_rows


def _rows_by_pair(columns: DecisionColumns, ids: pd.DataFrame) -> Array:
    """Return the other row that has each row's pair id in the same period, or NO_ROW."""
    occasion = list(_OCCASION)
    if "subject" not in columns.texts:
        # Without subjects, `match` identifies one player's series of games with a partner.
        # So the two rows of a pair have different values there.
        occasion.remove("match")
    paired = ids[ids["pair"] != ""]
    paired_rows = paired.index.to_numpy()
    rows_by_pair = paired.assign(row=paired.index).groupby([*occasion, "pair"])["row"]
    pair_sizes = rows_by_pair.transform("size").to_numpy()
    if (pair_sizes > 2).any():
        largest = int(pair_sizes.argmax())
        raise ValueError(
            f"{columns.row_label(paired_rows[largest])}: its pair has {pair_sizes[largest]} rows "
            "in this period. If pairs are numbered anew in each session or match, name those "
            "columns."
        )
    # The sum of two positions, less the one, is the other.
    other_rows = rows_by_pair.transform("sum").to_numpy() - paired_rows
    partner_rows = np.full(len(ids), NO_ROW)
    partner_rows[paired_rows] = np.where(pair_sizes == 2, other_rows, NO_ROW)
    return partner_rows


def partner_numbers(
    columns: DecisionColumns, ids: pd.DataFrame, match_of_row: Array, partner_rows: Array
) -> Array:
    """Return a number for each row that changes when the player's partner does, or UNKNOWN.

    Without a `partner` column, it is `match_of_row` at the partner's row. That array numbers
    each player's series of games in each match separately, so it identifies the partner too.
    """
    if "partner" in columns.texts:
        return id_numbers(ids, "partner")
    return np.where(partner_rows == NO_ROW, UNKNOWN, match_of_row[partner_rows])


def other_moves(columns: DecisionColumns, moves: Moves, partner_rows: Array) -> Array:
    """Return the other's move for each row, from the row itself or else from the partner's row.

    Raise a ValueError if the two disagree, or if the table has neither for any row.
    """
    partners_moves = np.where(partner_rows == NO_ROW, UNKNOWN, moves.own[partner_rows])
    if moves.other is None:
        if (partner_rows == NO_ROW).all():
            raise ValueError(
                f"no row's partner has a row in the same period. {ADVICE_ON_PARTNERS_ROW}"
            )
        return partners_moves
    are_both_known = (partners_moves != UNKNOWN) & (moves.other != UNKNOWN)
    _refuse_conflicts(
        columns,
        are_both_known & (partners_moves != moves.other),
        partner_rows,
        "disagree: the first's other_move is not the second's move",
    )
    return np.where(moves.other == UNKNOWN, partners_moves, moves.other)


def _refuse_conflicts(
    columns: DecisionColumns, conflicts: Array, partner_rows: Array, complaint: str
) -> None:
    """Raise a ValueError that names the first row with a conflict, if any, and its partner's."""
    if conflicts.any():
        row = int(conflicts.argmax())
        raise ValueError(
            f"{columns.row_label(row)} and {columns.row_label(partner_rows[row])} {complaint}"
        )


def matching_by_treatment(
    rows: pd.DataFrame, follows_previous: pd.Series, n_treatments: int
) -> list[str]:
    """Return how each treatment matches its players: FIXED, REMATCHED, MIXED or NOT_KNOWN.

    `rows` is ordered as `Decisions.rows`. `follows_previous` says of each row whether the row
    before it is the same player's period before.
    """
    previous_partner = rows["partner"].shift(fill_value=UNKNOWN)
    are_both_known = (rows["partner"] != UNKNOWN) & (previous_partner != UNKNOWN)
    rows = rows.assign(keeps_partner=rows["partner"] == previous_partner)
    comparable = rows[follows_previous & are_both_known]
    return [_matching(comparable[comparable["treatment"] == k]) for k in range(n_treatments)]


def _matching(rows: pd.DataFrame) -> str:
    """Return whether a treatment has fixed partners, re-matches them, or does some of each.

    It goes by how often the rows have `keeps_partner`. A value of their `match` stands for one
    player's series of games.
    """
    if rows.empty:
        return NOT_KNOWN
    if rows["keeps_partner"].all():
        return FIXED
    partners_in_match = rows.groupby("match")["partner"].transform("nunique")
    kept_by_chance = (1 / partners_in_match).mean()
    threshold = min(kept_by_chance + _MARGIN_OVER_CHANCE, _MOST_KEPT_IF_REMATCHED)
    return MIXED if rows["keeps_partner"].mean() > threshold else REMATCHED
