"""Notices tables that can be read, but probably do not mean what they would be taken for."""

import re
import warnings
from typing import Any

from fort_mesa._fit.columns import Columns
from fort_mesa._fit.moves import UNKNOWN

_LAGGED = re.compile(r"(?i)(^|[\W_])(last|lag|prev|prior|l1)|(lag|prev|t-1)$")
_OF_A_PAIR = re.compile(r"(?i)pair|dyad|couple|group")
_TOO_MANY_FOR_CHANCE = 6
_SAY_SO = (
    "If it is the other's move in the period before, say so with "
    "--columns last_other_move={0} (in Python, columns=)."
)


def without_false_match(columns: Columns, keys: Any) -> tuple[Columns, Any]:
    """A supergame that has ended does not come back. A flag for moves that matched does."""
    person = ["treatment", "session", "subject"]
    is_unnamed = "match" in columns.texts and "match" not in columns.named
    if (
        not is_unnamed
        or (keys["subject"] == "").any()
        or keys.duplicated([*person, "period"]).any()
    ):
        return columns, keys
    in_time = keys.sort_values([*person, "period"])[[*person, "match"]]
    if not in_time[in_time.ne(in_time.shift()).any(axis=1)].duplicated().any():
        return columns, keys
    warn(
        f"the column {columns.names['match'][0]!r} is not used: its values come and go within a "
        "subject's periods, so it cannot number supergames. To use it all the same, give "
        "--columns match=NAME, and to leave it out, match= (in Python, columns=)."
    )
    return columns._replace(texts=columns.texts.drop(columns="match")), keys.assign(match="")


def check_other_move(columns: Columns, rows: Any) -> None:
    """`rows` is in order, and its `other` is as the table has it."""
    name, is_first = columns.names["other_move"][0], ~rows["match"].duplicated()
    first, later = rows[is_first], rows[~is_first]
    is_filled_later = (later["other"] != UNKNOWN).mean() > 0.5
    if (first["other"] == UNKNOWN).all() and is_filled_later:
        raise ValueError(f"{name!r} is empty in every first period. {_SAY_SO.format(name)}")
    unlike = (first["move"] != first["other"]).sum()
    is_padded = first["other"].nunique() == 1 < later["other"].nunique()
    if _LAGGED.search(name) or (is_padded and unlike >= _TOO_MANY_FOR_CHANCE):
        warn(f"{name!r} is taken as the other's move in the same period. {_SAY_SO.format(name)}")


def has_one_seat(columns: Columns, rows: Any) -> bool:
    """With a row for both players, a period has as many of CD as of DC."""
    known = rows[rows["other"] != UNKNOWN]
    gap = (known["move"] - known["other"]).astype(int)
    periods = [known[each] for each in ("treatment", "session", "period")]
    is_uneven = gap.groupby(periods).sum().ne(0).mean() > 0.25
    names = [columns.names.get(role, [""])[-1] for role in ("subject", "move", "other_move")]
    has_seats = [re.sub(r"\D", "", each) for each in names[1:]] == ["1", "2"]
    if is_uneven and (has_seats or _OF_A_PAIR.search(names[0])):
        warn(
            "each row seems to be a pair, and only its first player counts. For both, name the "
            "pair's id with --columns pair=NAME,subject= (in Python, columns=)."
        )
    return bool(is_uneven)


def warn(text: str) -> None:
    warnings.warn(text, stacklevel=5)
