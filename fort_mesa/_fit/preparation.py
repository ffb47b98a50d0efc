"""Turns the text of a table of decisions into `Decisions`, and works out which of them count.

`ids` is the table that the module `ids` describes, and `rows` is what becomes `Decisions.rows`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._fit import pair_rows, partners, plausibility
from fort_mesa._fit.columns import DecisionColumns
from fort_mesa._fit.decisions import UNKNOWN, Decisions
from fort_mesa._fit.ids import PLAYER_IDS, numbered_ids, read_ids, sorted_treatments
from fort_mesa._fit.moves import Moves, read_moves
from fort_mesa._fit.payoffs import GivenPayoffs, read_games
from fort_mesa._fit.roles import LAGGED_ROLE, ROLES


class _Continuity(NamedTuple):
    """Says of each row how it relates to the row before it."""

    starts_match: pd.Series  # it is the player's first in its match
    follows_previous: pd.Series  # the row before is the same player's period before
    is_counted: pd.Series  # that holds, and the other's move in that period is known

    @property
    def n_after_unknown_move(self) -> int:
        """Return how many decisions would count if only the other's last move were known."""
        return int((self.follows_previous & ~self.is_counted).sum())


def read_decisions(columns: DecisionColumns, payoffs: GivenPayoffs, cooperate: object) -> Decisions:
    """Return the table's decisions as numbers, each player's in order, with the other's moves.

    `cooperate` is the user's label for C, or None. What is contradictory raises a ValueError, and
    what is only suspect gives a warning.
    """
    # Read the cells.
    moves = read_moves(columns, cooperate)
    has_pair_rows = pair_rows.has_a_row_per_pair(columns)
    if has_pair_rows:
        columns, moves = pair_rows.split_into_players(columns, moves)
    game_of_row, games = read_games(columns, payoffs)
    ids = read_ids(columns, game_of_row, games)
    columns, ids = plausibility.without_false_match(columns, ids)
    is_lagged = LAGGED_ROLE in columns.named_roles
    if is_lagged:
        moves = _without_lag(ids, moves)

    # Partners' payoffs may differ, so the game restricts who can be a partner only where some
    # player is in two games at once.
    ignores_game = "treatment" not in columns.texts and not _plays_two_games_at_once(ids)
    ids_for_pairing = ids.assign(treatment="") if ignores_game else ids
    partner_rows = partners.find_partner_rows(columns, ids_for_pairing)

    # Put the rows in order. Their index keeps each one's position in the table.
    treatments = sorted_treatments(ids)
    rows = numbered_ids(ids, treatments, subject_role="pair" if has_pair_rows else "subject")
    rows = rows.assign(game=game_of_row, move=moves.own)
    rows["partner"] = partners.partner_numbers(columns, ids, rows["match"].to_numpy(), partner_rows)
    rows = rows.sort_values(["treatment", "match", "period"])

    # Add the other's moves.
    if moves.other is not None and not is_lagged:
        plausibility.check_other_move_is_not_lagged(columns, rows, moves.other[rows.index])
    rows["other_move"] = partners.other_moves(columns, moves, partner_rows)[rows.index]
    has_no_partners = bool((partner_rows == partners.NO_ROW).all())
    is_one_sided = has_no_partners and plausibility.lacks_partners_rows(rows)
    if is_one_sided:
        plausibility.warn_if_headings_suggest_pairs(columns)

    # Decide which decisions count, and warn of those that are lost.
    continuity = _continuity(rows)
    rows["is_counted"] = continuity.is_counted
    if moves.other is None:
        plausibility.warn_of_partners_not_found(continuity.n_after_unknown_move)
    if ignores_game:
        plausibility.warn_of_changes_of_game(ids)
    matching = partners.matching_by_treatment(rows, continuity.follows_previous, len(treatments))
    plausibility.warn_of_unnamed_matches(columns, matching)

    return Decisions(
        rows=rows.reset_index(drop=True),
        treatments=treatments,
        games=games,
        matching=matching,
        columns=_used_headings(columns, has_pair_rows=has_pair_rows, is_lagged=is_lagged),
        left_out=_left_out(columns, continuity),
        remarks=_remarks(rows, has_pair_rows=has_pair_rows, is_one_sided=is_one_sided),
    )


def _without_lag(ids: pd.DataFrame, moves: Moves) -> Moves:
    """Return the moves with the other's taken from the player's row for the next period.

    This is for a table whose rows give the other's move of the period before.
    """
    if moves.other is None:
        return moves
    player_periods = ids[[*PLAYER_IDS, "period"]]
    next_periods = pd.MultiIndex.from_frame(player_periods.assign(period=ids["period"] + 1))
    next_rows: Array = pd.MultiIndex.from_frame(player_periods).get_indexer(next_periods)
    return Moves(moves.own, np.where(next_rows < 0, UNKNOWN, moves.other[next_rows]))


def _plays_two_games_at_once(ids: pd.DataFrame) -> bool:
    """Return whether two rows differ in nothing but the treatment, which stands for the game."""
    return bool(ids.duplicated(["session", "subject", "match", "period"]).any())


def _continuity(rows: pd.DataFrame) -> _Continuity:
    """Return how each row follows on the one before, or raise a ValueError if none counts."""
    previous = rows.shift(fill_value=UNKNOWN)
    starts_match = rows["match"] != previous["match"]
    follows_previous = ~starts_match & (rows["period"] == previous["period"] + 1)
    is_counted = follows_previous & (previous["other_move"] != UNKNOWN)
    if not is_counted.any():
        raise ValueError(
            "no decision follows a period of the same player and match in which both moves are "
            "known. Periods must count up by 1."
        )
    return _Continuity(starts_match, follows_previous, is_counted)


def _used_headings(
    columns: DecisionColumns, *, has_pair_rows: bool, is_lagged: bool
) -> dict[str, str]:
    """Return the table's heading for each role that was used, with "+" between several."""
    used_roles = [role for role in ROLES if role in columns.texts]
    if has_pair_rows:
        used_roles.remove("subject")  # it was made from the pair
    headings = {role: "+".join(columns.headings[role]) for role in used_roles}
    if is_lagged and "other_move" in headings:
        headings[LAGGED_ROLE] = headings.pop("other_move")
    return headings


def _left_out(columns: DecisionColumns, continuity: _Continuity) -> dict[str, int]:
    """Return how many of the table's rows do not count, for each reason that applies to any."""
    is_after_gap = ~continuity.starts_match & ~continuity.follows_previous
    counts = columns.left_out | {
        "first in a match": int(continuity.starts_match.sum()),
        "after a missing period": int(is_after_gap.sum()),
        "after an unknown move of the other": continuity.n_after_unknown_move,
    }
    return {reason: count for reason, count in counts.items() if count}


def _remarks(rows: pd.DataFrame, *, has_pair_rows: bool, is_one_sided: bool) -> list[str]:
    """Return sentences that tell the user of the less obvious ways in which the table was read."""
    remarks = []
    if is_one_sided:
        remarks.append("The partners have no rows of their own, so their decisions do not count.")
    elif has_pair_rows:
        remarks.append("Each row gives the moves of both of a pair, which counts as one subject.")
    for unit in ("session", "subject"):
        treatments_per_id = rows[rows[unit] != UNKNOWN].groupby(unit)["treatment"].nunique()
        if (treatments_per_id > 1).any():
            remarks.append(f"A {unit}'s id in two treatments is taken for the same {unit}.")
            break
    return remarks
