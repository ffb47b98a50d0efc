"""Finds the game in which each decision was made, from the payoff options and columns."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix, payoffs_by_letter
from fort_mesa._fit.columns import DecisionColumns
from fort_mesa._fit.selection import comparison_key
from fort_mesa._reading import cells
from fort_mesa._reading.payoff_input import LETTERS, read_one_payoff

# For those of R, S, T and P that options give: one payoff, or one for each treatment, under the
# `comparison_key` of its label.
GivenPayoffs = dict[str, float | dict[object, float]]


def read_payoff_options(payoff: object, single_payoffs: Mapping[str, object]) -> GivenPayoffs:
    """Return the payoffs that the options give.

    `payoff` is None, one game, or a game for each treatment. `single_payoffs` has the options R,
    S, T and P, each of which takes precedence unless it is None.
    """
    given: GivenPayoffs = {}
    with checks.prefix_errors("payoff"):
        if isinstance(payoff, Mapping) and not any(map(_is_a_payoff, payoff.values())):
            games = {comparison_key(label): as_matrix(game) for label, game in payoff.items()}
            for letter in LETTERS:
                given[letter] = {key: getattr(game, letter) for key, game in games.items()}
        elif payoff is not None:
            given.update(payoffs_by_letter(as_matrix(payoff)))
    for letter, value in single_payoffs.items():
        if value is not None:
            given[letter] = read_one_payoff(letter, value)
    return given


def _is_a_payoff(value: object) -> bool:
    """Return whether a value can be read as a single payoff, as opposed to a whole game."""
    try:
        read_one_payoff("R", value)
    except (TypeError, ValueError):
        return False
    return True


def read_games(columns: DecisionColumns, given: GivenPayoffs) -> tuple[Array, list[PayoffMatrix]]:
    """Return each row's position in a list of the distinct games, and that list."""
    payoffs = pd.DataFrame({letter: _payoff_of_rows(columns, given, letter) for letter in LETTERS})
    by_game = payoffs.groupby(list(LETTERS))
    games = list(map(PayoffMatrix, by_game.size().index))
    return by_game.ngroup().to_numpy(), games


def _payoff_of_rows(columns: DecisionColumns, given: GivenPayoffs, letter: str) -> Array:
    """Return each row's R, S, T or P. If an option and a column both give it, they must agree."""
    option = given.get(letter, np.nan)
    if isinstance(option, dict):
        from_option = _payoff_by_treatment(columns, option)
    else:
        from_option = np.full(len(columns.texts), option, float)
    if letter not in columns.texts:
        return from_option
    from_column = columns.parse(letter, partial(_read_cell, letter, columns.decimal_mark), float)
    differs = from_column != from_option
    if letter in given and differs.any():
        row = int(differs.argmax())
        raise ValueError(
            f"{columns.row_label(row)}: {letter} differs from the option's "
            f"{from_option[row]:g}. Give one or the other."
        )
    return from_column


def _payoff_by_treatment(columns: DecisionColumns, payoff_by_key: dict[object, float]) -> Array:
    """Return, for each row, the payoff that the option gives for the row's treatment."""
    if "treatment" not in columns.texts:
        raise ValueError("payoff: is given by treatment, but no column gives the treatment")

    def payoff_of(label: str) -> float:
        key = comparison_key(label)
        if key not in payoff_by_key:
            raise ValueError(f"payoff gives no game for the treatment {checks.short_repr(label)}")
        return payoff_by_key[key]

    return columns.parse("treatment", payoff_of, float)


def _read_cell(letter: str, decimal_mark: str, text: str) -> float:
    if not text:
        raise ValueError("is empty")
    return read_one_payoff(letter, cells.plain_number(text, decimal_mark))
