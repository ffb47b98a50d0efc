"""Turns a table with a row for each pair of players into one with a row for each player."""

import numpy as np
import pandas as pd

from fort_mesa._fit.columns import DecisionColumns
from fort_mesa._fit.decisions import UNKNOWN
from fort_mesa._fit.moves import Moves
from fort_mesa._fit.roles import GROUPING_ROLES, LAGGED_ROLE
from fort_mesa._reading.payoff_input import LETTERS


def has_a_row_per_pair(columns: DecisionColumns) -> bool:
    """Return whether each row gives the decisions of both players of a pair.

    Such a table has pairs and both moves of a period, but no subjects. If it has matches, those
    are taken to tell single players apart, unless several pairs share one.
    """
    texts = columns.texts
    if "subject" in texts or "pair" not in texts:
        return False
    if "other_move" not in texts or LAGGED_ROLE in columns.named_roles:
        return False
    if "match" not in texts:
        return True
    occasion = [role for role in (*GROUPING_ROLES, "period", *LETTERS) if role in texts]
    return bool(texts.duplicated(occasion).any())


def split_into_players(columns: DecisionColumns, moves: Moves) -> tuple[DecisionColumns, Moves]:
    """Return the table with a second row, for the second player, wherever that move is known.

    The players of the pair "7" become the subjects "7 1" and "7 2".
    """
    assert moves.other is not None
    has_second_move = moves.other != UNKNOWN
    first_players = columns.texts.assign(subject=columns.texts["pair"] + " 1")
    second_players = columns.texts[has_second_move]
    second_players = second_players.assign(subject=second_players["pair"] + " 2")
    moves_of_both = Moves(
        own=np.concatenate([moves.own, moves.other[has_second_move]]),
        other=np.concatenate([moves.other, moves.own[has_second_move]]),
    )
    return columns._replace(texts=pd.concat([first_players, second_players])), moves_of_both
