"""Reads the user's table of decisions into a column of cleaned text for each role.

A role is what a column means, such as "subject" or "move". `roles` decides which has which.
"""

import os
import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._fit import exports, roles, selection
from fort_mesa._fit.roles import ID_ROLES, ROLES, HeadingsByRole
from fort_mesa._reading import cells
from fort_mesa._reading.table_file import UnknownHeader, convert_column

_WORDS_FOR_UNKNOWN = (*cells.MISSING, "NAN", "NONE", ".")


class DecisionColumns(NamedTuple):
    """The columns of the user's table that the fit uses, still as text.

    Attributes:
        texts: A row for each row of the table that has a move, under the table's own line or row
            label, and a column for each role that is ever filled in. "" means unknown.
        headings: The table's headings for each role.
        named_roles: The roles that the user's `columns` option mentions.
        decimal_mark: The mark that the file's numbers use.
        left_out: How many of the table's rows are not in `texts`, by reason.
    """

    texts: pd.DataFrame
    headings: HeadingsByRole
    named_roles: Collection[str]
    decimal_mark: str
    left_out: dict[str, int]

    def row_label(self, position: int) -> str:
        """Return what the user calls the row at this position of `texts`, such as "line 12"."""
        return f"{self.texts.index.name} {self.texts.index[position]}"

    def parse(self, role: str, read_cell: Callable[[str], object], dtype: DTypeLike) -> Array:
        """Return the values that `read_cell` makes of a role's texts. An error names the cell."""
        with checks.prefix_errors(self.headings[role][0]):
            return np.asarray(convert_column(self.texts[role], read_cell), dtype)


def read_columns(
    data: object, columns_option: object, where_option: object, given_letters: Collection[str]
) -> DecisionColumns:
    """Read a file or a DataFrame, keep the rows that the user chooses, and find each role's column.

    `given_letters` has those of the payoffs R, S, T and P that options give, which need no column.
    """
    with checks.prefix_errors("columns"):
        named_by_user = roles.read_columns_option(columns_option)
    with checks.prefix_errors("where"):
        conditions = selection.read_where_option(where_option)

    users_headings = [*chain(*named_by_user.values()), *conditions]
    export = exports.with_otree_layout(_load(data, users_headings, given_letters))
    if not len(export.table):
        raise ValueError("it has no rows")
    header = list(export.table)
    table = _chosen_rows(export.table, conditions)

    headings = roles.assign_roles(named_by_user, header, export.program_headings)
    texts = _texts_by_role(table, headings)
    present_roles = {*texts, *given_letters}
    if {"pair", "other_move"} <= present_roles:
        present_roles.add("subject")  # a row for each pair stands for its two subjects
    roles.check_required_roles(present_roles, header)
    unused_columns = table.drop(columns=list(chain(*headings.values())))
    roles.warn_of_unused_groupings(headings, unused_columns)

    has_move = texts["move"] != ""
    return DecisionColumns(
        texts=texts[has_move],
        headings=headings,
        named_roles=named_by_user.keys(),
        decimal_mark=export.decimal_mark,
        left_out={
            "in practice periods": export.practice_rows,
            "not chosen": len(export.table) - len(table),
            "without a move": int((~has_move).sum()),
        },
    )


def _load(
    data: object, users_headings: list[str], given_letters: Collection[str]
) -> exports.Export:
    """Return the table in a file or a DataFrame, indexed by the labels that errors give its rows.

    A file's header is recognized by the roles' names and by `users_headings`.
    """
    if isinstance(data, pd.DataFrame):
        index_names = data.index.names
        index_holds_data = any(index_names) and data.columns.intersection(index_names).empty
        table = data.reset_index(drop=not index_holds_data).rename(columns=str)
        row_labels = pd.Index(list(map(str, data.index)), name="row")
        return exports.Export(table.set_axis(row_labels))
    if not isinstance(data, str | os.PathLike):
        raise TypeError(f"must be a file or a DataFrame, not {checks.short_repr(data)}")
    known_headings = set(map(checks.name_key, [*ROLES, *users_headings]))
    try:
        return exports.read_export(Path(data), known_headings)
    except UnknownHeader as error:
        roles.check_required_roles(given_letters, error.names)  # its message helps more
        raise


def _chosen_rows(table: pd.DataFrame, conditions: Mapping[str, list[object]]) -> pd.DataFrame:
    """Return the rows that have one of the wanted values in each column of `conditions`."""
    is_chosen = np.ones(len(table), bool)
    for name, wanted_values in conditions.items():
        column = table[roles.find_heading(name, list(table), asked_by="where")]
        with checks.prefix_errors(f"where: {name}"):
            is_chosen &= selection.has_any_of(column, wanted_values)
    if not is_chosen.any():
        raise ValueError("where: no row meets all the conditions")
    return table[is_chosen]


def _texts_by_role(table: pd.DataFrame, headings: HeadingsByRole) -> pd.DataFrame:
    """Return a column of cleaned text for each role, without the roles that are always empty."""
    texts = {role: _texts_of_role(table, role, names) for role, names in headings.items() if names}
    return pd.DataFrame({role: column for role, column in texts.items() if (column != "").any()})


def _texts_of_role(table: pd.DataFrame, role: str, headings: list[str]) -> pd.Series:
    """Return each row's cleaned text for a role, joined by spaces if it has several columns."""
    columns = []
    for heading in headings:
        with checks.prefix_errors(heading):
            texts = convert_column(table[heading], partial(_cleaned_text, role=role)).tolist()
        if role == "treatment" and len(headings) > 1:  # the results show a treatment's label
            texts = [f"{heading}={text}" if text else "" for text in texts]
        columns.append(texts)
    if len(columns) == 1:
        return pd.Series(columns[0], table.index, object)
    joined = [" ".join(parts).strip() for parts in zip(*columns, strict=True)]
    return pd.Series(joined, table.index, object)


def _cleaned_text(value: object, role: str) -> str:
    """Return a cell as text, with "" for anything unknown and one spelling for equal ids."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float):
        text = checks.number_text(value)
    else:
        text = cells.unmarked(" ".join(str(value).split()))
    cells.refuse_error(text)
    is_treatment_called_none = role == "treatment" and text.upper() == "NONE"
    if text.upper() in _WORDS_FOR_UNKNOWN and not is_treatment_called_none:
        return ""
    if role in ("subject", "partner"):  # 08 and 8.0 are one person
        text = re.sub(r"^0+(?=\d+$)", "", text)
    return cells.without_zero_decimals(text) if role in ID_ROLES else text
