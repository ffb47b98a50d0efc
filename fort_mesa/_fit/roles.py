"""Decides which column of the user's table has which role.

A role is what a column means to the fit, such as "subject", "period" or "move". A column gets its
role from the user's `columns` option, from its heading, or from the program that exported it.
"""

import re
import warnings
from collections.abc import Collection, Iterable, Mapping
from itertools import chain

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading.payoff_input import LETTERS

GROUPING_ROLES = ("treatment", "session", "match")
ID_ROLES = (*GROUPING_ROLES, "subject", "partner", "pair")
ROLES = (*ID_ROLES, "period", "move", "other_move", *LETTERS)
# A user may name this in place of "other_move", for a column that is one period behind.
LAGGED_ROLE = "last_other_move"

# A table needs at least one role of each tuple.
_REQUIRED = (
    ("subject", "match"),
    ("other_move", "partner", "pair"),
    *((role,) for role in ("period", "move", *LETTERS)),
)
_SYNONYMS = {"match": ("supergame", "sequence", "cycle", "block"), "treatment": ("condition",)}
_MOST_HEADINGS_SHOWN = 40

# The headings of each role's columns. An id may be made of several, and none turns a role off.
HeadingsByRole = dict[str, list[str]]


def read_columns_option(option: object) -> HeadingsByRole:
    """Return the headings that the user gives, as {"period": "round"} or "period=round"."""
    headings_by_role: HeadingsByRole = {}
    for key, value in _option_items(option):
        role = checks.choice(key, (*ROLES, LAGGED_ROLE))
        headings = _as_headings(value)
        has_too_many = len(headings) > 1 and role not in ID_ROLES
        if role in headings_by_role or "" in headings or has_too_many:
            raise _needs_one_column(role)
        headings_by_role[role] = headings
    if not headings_by_role.get(LAGGED_ROLE):
        headings_by_role.pop(LAGGED_ROLE, None)
    elif headings_by_role.get("other_move"):
        raise ValueError(f"give other_move or {LAGGED_ROLE}, not both")
    return headings_by_role


def _option_items(option: object) -> Iterable[tuple[object, object]]:
    """Return the `columns` option as unchecked pairs of a role and its heading or headings."""
    if option is None:
        return []
    if isinstance(option, Mapping):
        return option.items()
    if not isinstance(option, str):
        raise TypeError(
            f'write {{"period": "round"}} or "period=round", not {checks.short_repr(option)}'
        )
    items = []
    for item in filter(str.strip, re.split("[,;]", option)):
        role, equals_sign, headings = item.partition("=")
        if not equals_sign:
            raise _needs_one_column(role)
        items.append((role, headings.split("+")))
    return items


def _as_headings(value: object) -> list[str]:
    """Return one heading or several as a list, which is empty for None or an empty text."""
    if value is None:
        return []
    if type(value) is list or type(value) is tuple:
        headings = [str(heading).strip() for heading in value]
    else:
        headings = [str(value).strip()]
    return [] if headings == [""] else headings


def _needs_one_column(role: str) -> ValueError:
    return ValueError(f"give {role} one column, as in {role}=NAME")


def assign_roles(
    named_by_user: HeadingsByRole, header: list[str], program_headings: Mapping[str, str]
) -> HeadingsByRole:
    """Return the headings of each role, spelt as in the table's header.

    The user's choice comes first, then a heading that is the role's name, then the heading that
    the exporting program uses. A lagged column is returned under "other_move".
    """
    assigned: HeadingsByRole = {}
    for role, names in named_by_user.items():
        headings = [find_heading(name, header, asked_by=f"columns: {role}") for name in names]
        assigned["other_move" if role == LAGGED_ROLE else role] = headings

    # The columns of ids stay available, since one id can be part of another.
    taken = [name for role, names in assigned.items() if role not in ID_ROLES for name in names]
    available = [heading for heading in header if heading not in taken]
    open_roles = [role for role in ROLES if role not in assigned]
    assigned = _headings_named_as_roles(open_roles, available) | assigned

    unused = set(header) - set(chain(*assigned.values()))
    by_program = {role: [name] for role, name in program_headings.items() if name in unused}
    return by_program | assigned


def find_heading(name: str, header: list[str], *, asked_by: str) -> str:
    """Return the one heading that is `name`, exactly or else but for case and punctuation.

    `asked_by` is the option or role that the error blames if there is no such heading.
    """
    matches = [heading for heading in header if heading == name]
    if not matches:
        squashed_name = checks.name_key(name)
        matches = [heading for heading in header if checks.name_key(heading) == squashed_name]
    if len(matches) > 1:
        raise ValueError(f"the column {name!r} is there twice")
    if not matches:
        raise ValueError(f"{asked_by}: no column is {name!r}. {checks.suggestion(name, header)}")
    return matches[0]


def _headings_named_as_roles(roles: list[str], header: list[str]) -> HeadingsByRole:
    """Return the heading of each of these roles that the header has under the role's own name.

    A lower-case r, s, t or p is a payoff only if all four are there in lower case: a lone t, s
    or p is more often a time, a subject or a player.
    """
    squashed_header = set(map(checks.name_key, header))
    in_lower_case = {checks.name_key(heading) for heading in header if heading not in LETTERS}
    has_all_letters = in_lower_case >= set(map(str.lower, LETTERS))
    headings_by_role = {}
    for role in roles:
        may_be_inexact = role not in LETTERS or has_all_letters
        if role in header or (may_be_inexact and checks.name_key(role) in squashed_header):
            headings_by_role[role] = [find_heading(role, header, asked_by=role)]
    return headings_by_role


def check_required_roles(present_roles: Collection[str], header: list[str]) -> None:
    """Raise a ValueError, which says how to name the columns, if a required role is missing."""
    missing = [options for options in _REQUIRED if set(options).isdisjoint(present_roles)]
    if not missing:
        return
    listed = "; ".join(" or ".join(options) for options in missing)
    example = ",".join(f"{options[0]}=NAME" for options in missing)
    message = (
        f"it has no column, or an empty one, for: {listed}. "
        f"Its columns are {', '.join(header[:_MOST_HEADINGS_SHOWN])}.\n"
        f"  Give your names for them with --columns {example} (in Python, columns=)."
    )
    if any(options[0] in LETTERS for options in missing):
        message += "\n  A payoff can also be an option, such as --R 3 or --payoff M3051."
    raise ValueError(message)


def warn_of_unused_groupings(assigned: HeadingsByRole, unused_columns: pd.DataFrame) -> None:
    """Warn of each unused column that seems to give the treatment, the session or the match.

    Without such a column, one match or treatment would run on into the next.
    """
    for role in GROUPING_ROLES:
        if role in assigned:
            continue
        words = (role, *_SYNONYMS.get(role, ()))
        for heading, column in unused_columns.items():
            is_similar = checks.nearest(heading, words) or any(
                word in heading.lower() for word in words
            )
            if is_similar and column.astype(str).nunique() > 1:
                warnings.warn(
                    f"the column {heading!r} is not used. If it gives the {role}, "
                    f"say so with --columns {role}={heading} (in Python, columns=).",
                    stacklevel=4,
                )
