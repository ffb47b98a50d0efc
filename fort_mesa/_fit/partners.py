"""Finds each decision's partner, and so the other's move."""

from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._fit.columns import GROUPINGS, Columns
from fort_mesa._fit.moves import UNKNOWN

NOBODY = -1
ITS_ROW = "Its row needs the same treatment, session and match, and to be chosen by any `where`."
_WHEN = [*GROUPINGS, "period"]


def partner_rows(columns: Columns, keys: Any) -> Array:
    """The row of each row's partner, or NOBODY. `keys` has every id and the period."""
    given = [role for role in ("partner", "pair") if role in columns.texts]
    if not given or "subject" not in columns.texts:
        return _by_pair(columns, keys)
    found = [
        _by_id(columns, keys) if role == "partner" else _by_pair(columns, keys) for role in given
    ]
    first, last = found[0], found[-1]
    _refuse(
        columns,
        (first != last) & (np.minimum(first, last) > NOBODY),
        first,
        "are partners, but in different pairs",
    )
    return np.asarray(np.maximum(first, last))


def others_moves(columns: Columns, moves: dict[str, Array], partner: Array) -> Array:
    seen = np.where(partner == NOBODY, UNKNOWN, moves["move"][partner])
    if "other_move" not in moves:
        if (partner == NOBODY).all():
            raise ValueError(f"no row's partner has a row in the same period. {ITS_ROW}")
        return seen
    said = moves["other_move"]
    differs = (seen != said) & (np.minimum(seen, said) != UNKNOWN)
    _refuse(columns, differs, partner, "disagree: the first's other_move is not the second's move")
    return np.where(said == UNKNOWN, seen, said)


def _by_id(columns: Columns, keys: Any) -> Array:
    named, subject = keys["partner"].to_numpy(), keys["subject"].to_numpy()
    if (alone := (named == subject) & (named != "")).any():
        raise ValueError(f"{columns.place(int(alone.argmax()))}: the subject is its own partner")
    rows = pd.MultiIndex.from_frame(keys[[*_WHEN, "subject"]])
    wanted = pd.MultiIndex.from_frame(keys[[*_WHEN, "partner"]])
    found = np.where(named == "", NOBODY, rows.get_indexer(wanted))
    differs = (found != NOBODY) & (named[found] != subject) & (named[found] != "")
    _refuse(columns, differs, found, "disagree: the first's partner names someone else")
    return found


def _by_pair(columns: Columns, keys: Any) -> Array:
    found, paired = np.full(len(keys), NOBODY), keys[keys["pair"] != ""]
    # Where a match numbers one player's supergame, the two of a pair have different ones.
    when = [role for role in _WHEN if role != "match" or "subject" in columns.texts]
    pairs = paired.assign(row=paired.index).groupby([*when, "pair"])["row"]
    size, rows = pairs.transform("size").to_numpy(), paired.index.to_numpy()
    if (size > 2).any():
        k = int(size.argmax())
        raise ValueError(
            f"{columns.place(rows[k])}: its pair has {size[k]} rows in this period. "
            "If pairs are numbered anew in each session or match, name those columns."
        )
    found[rows] = np.where(size == 2, pairs.transform("sum").to_numpy() - rows, NOBODY)
    return found


def _refuse(columns: Columns, faulty: Array, partner: Array, fault: str) -> None:
    if faulty.any():
        k = int(faulty.argmax())
        raise ValueError(f"{columns.place(k)} and {columns.place(partner[k])} {fault}")
