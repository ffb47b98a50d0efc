"""Turns payoffs that a sweep was given as formulas, such as "1, 1-r, 1+r, 0", into numbers.

A formula can stand for a game, or for one of R, S, T and P. Its variables get their values as
parameters do: from axes, fixed values or a table's columns. A case's model sees only the numbers.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._reading.formula import Formula, is_formula, meant_fraction
from fort_mesa._reading.payoff_input import LETTERS, formula_entries, read_one_payoff


@dataclass(frozen=True)
class GameFormula:
    """A game of which some payoffs are formulas. The entries are R, S, T and P, in that order."""

    entries: tuple[Formula | float, ...]

    def __str__(self) -> str:
        return ", ".join(map(_as_text, self.entries))

    @property
    def variables(self) -> list[str]:
        """The names in its formulas, in their order."""
        formulas = [entry for entry in self.entries if isinstance(entry, Formula)]
        return list(dict.fromkeys(name for formula in formulas for name in formula.variables))

    def compute(self, values: Mapping[str, float]) -> PayoffMatrix:
        """Return the game for these values of the variables."""
        return PayoffMatrix(
            [entry if isinstance(entry, float) else entry.compute(values) for entry in self.entries]
        )


AnyFormula = Formula | GameFormula


def read_formula(name: str, value: object) -> AnyFormula | None:
    """Return the formula in a value for the game or the single payoff `name`, or None if none."""
    if isinstance(value, AnyFormula):
        return value
    if isinstance(value, Real | PayoffMatrix):
        return None
    with checks.prefix_errors(name):
        if name in LETTERS:
            formula = Formula(str(value)) if is_formula(value) else None
            # Without a variable it is more likely a range, 1-5, or a spreadsheet's date, 1/2/2024.
            return formula if formula and formula.variables else None
        entries = formula_entries(value)
        if entries is None:
            return None
        return GameFormula(tuple(map(_read_entry, LETTERS, entries)))


def _read_entry(letter: str, entry: object) -> Formula | float:
    """Return one payoff of a game as a formula, or as a number if it is one."""
    if not is_formula(entry):
        return read_one_payoff(letter, entry)
    with checks.prefix_errors(letter):
        return Formula(str(entry))


def read_variable(name: str, value: object) -> float:
    """Return a variable's value, which must be a finite number."""
    with checks.prefix_errors(name):
        number = checks.number(value)
        if not math.isfinite(number):
            raise ValueError(f"must be finite, not {number}")
    return number


def with_numbers(given: Mapping[str, Any], model_defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return a case's values with each formula replaced by its result.

    A formula can use the parameters of a user's model class, whose defaults are `model_defaults`.
    """
    case = dict(given)
    names = [name for name, value in given.items() if isinstance(value, AnyFormula)]
    for name in sorted(names, key=lambda name: name not in LETTERS):  # games may use the letters
        formula = given[name]
        with checks.prefix_errors(name):
            values = _values_of(formula.variables, {**model_defaults, **case})
            used_payoffs = (values.keys() & LETTERS) - model_defaults.keys()
            if name == "payoff":
                _check_payoffs_are_themselves(formula, used_payoffs)
            result = formula.compute(values)
        case[name] = read_one_payoff(name, result) if name in LETTERS else result
        for letter in used_payoffs:  # as the formula took it, so that the two can tie
            case[letter] = float(meant_fraction(values[letter]))
    return case


def _values_of(variables: Iterable[str], known: Mapping[str, Any]) -> dict[str, float]:
    """Return the numbers that a case has for these variables, or raise if it lacks one."""
    values = {}
    for name in variables:
        if known.get(name) is None:
            raise ValueError(
                f"the variable {name} has no value. Give it an axis or a column of that name, or "
                f"on the command line --variable {name}=0:1:0.1."
            )
        if isinstance(known[name], AnyFormula):
            raise ValueError(f"{name} is a formula itself. Write that formula in its place.")
        values[name] = read_variable(name, known[name])
    return values


def _check_payoffs_are_themselves(game: GameFormula, letters: Collection[str]) -> None:
    """Raise if a game uses a payoff such as T as a variable, but has something else in its place.

    The value of T replaces that payoff, so the entry would be lost.
    """
    for letter, entry in zip(LETTERS, game.entries, strict=True):
        if letter in letters and str(entry) != letter:
            raise ValueError(
                f"{letter} is the name of a payoff, so its value would replace {_as_text(entry)}. "
                f"Give the variable another name, such as {letter.lower()}."
            )


def describe(given: Mapping[str, Any], names: Iterable[str]) -> str | None:
    """Return what a case has under these names, as in "1, 1-r, 1+r, 0; P=r/2", or None if nothing.

    Only `payoff` goes without its name.
    """
    parts = [
        _as_text(given[name]) if name == "payoff" else f"{name}={_as_text(given[name])}"
        for name in names
        if name in given
    ]
    return "; ".join(parts) or None


def _as_text(value: object) -> str:
    return checks.number_text(value) if isinstance(value, float) else str(value)
