"""Defines the payoff matrix of a symmetric 2×2 game, and its rescaling for the update rule."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions import rule
from fort_mesa._reading.payoff_input import LETTERS, read_payoffs

# Bounds on the gap that counts as a tie, as a share of the range of the payoffs.
NARROWEST_TIE = 1e-9
WIDEST_TIE = 1e-3
DECIMALS = 12  # to which rescaled payoffs are rounded
_OVERRIDABLE = ("received", "epsilon", "mu", "epsilon_max", "tolerance")


@dataclass(frozen=True, init=False, repr=False)
class PayoffMatrix:
    """The four payoffs of a symmetric 2×2 game. Immutable and hashable.

    All of these are the same game::

        PayoffMatrix("M3051")          PayoffMatrix("3,0,5,1")
        PayoffMatrix(3, 0, 5, 1)       PayoffMatrix(R=3, S=0, T=5, P=1)
        PayoffMatrix([[3, 0], [5, 1]]) PayoffMatrix("prisoner's dilemma")

    So are a mapping by letters or by moves, such as ``{("C", "C"): 3, ...}``, a symmetric
    bimatrix, an ``axelrod.Game`` and a symmetric ``nashpy.Game`` with these payoffs.
    ``str(matrix)`` reads back as the same matrix. A matrix is not iterable, so
    ``mesa.batch_run`` takes it as one value.

    Attributes:
        R: The payoff for playing C against C.
        S: For C against D.
        T: For D against C.
        P: For D against D.
    """

    R: float
    S: float
    T: float
    P: float

    def __init__(self, *game: Any, **by_letter: Any) -> None:
        if game and by_letter:
            raise TypeError("give the payoffs by position or by letter, not both")
        value = game[0] if len(game) == 1 else (game or by_letter)
        payoffs = astuple(value) if isinstance(value, PayoffMatrix) else read_payoffs(value)
        for k, letter in enumerate(LETTERS):
            object.__setattr__(self, letter, payoffs[k])

    @cached_property
    def mu(self) -> float:
        """The mean of the four payoffs."""
        return rule.mu(self.R, self.S, self.T, self.P)

    def epsilon(self, c: float) -> float:
        """What a player who cooperates with probability c would earn against itself."""
        return rule.epsilon(self.R, self.S, self.T, self.P, c)

    @property
    def epsilon_max(self) -> float:
        """The largest epsilon(c) for c in [0, 1]."""
        return rule.epsilon_max(self.R, self.S, self.T, self.P)

    @property
    def tolerance(self) -> float:
        """How far below an aspiration a payoff can be and still tie with it."""
        _, _, _, _, tie, _ = self._scale.noiseless
        return tie * self._scale.spread

    @property
    def game_class(self) -> str:
        """The game's usual name, from the order of its payoffs, or ``"other"``."""
        R, S, T, P, _, _ = self._scale.noiseless
        orders = {
            "prisoner's dilemma": T > R > P > S,
            "weak prisoner's dilemma": T > R > P == S,
            "chicken": T > R > S > P,
            "leader": T > S > R > P,
            "hero": S > T > R > P,
            "deadlock": T > P > R > S,
            "stag hunt": R > T >= P > S,
            "coordination": R >= P > max(S, T),
            "harmony": max(T, P) < R and S > P,
        }
        return next((name for name, holds in orders.items() if holds), "other")

    def received(self, own_move: bool, other_move: bool) -> float:
        """The payoff for one pair of moves, where True is C."""
        if own_move:
            return self.R if other_move else self.S
        return self.T if other_move else self.P

    def __str__(self) -> str:
        R, S, T, P = map(checks.number_text, (self.R, self.S, self.T, self.P))
        are_single_digits = len(R + S + T + P) == 4
        return f"M{R}{S}{T}{P}" if are_single_digits else f"R={R},S={S},T={T},P={P}"

    def __repr__(self) -> str:
        return f"PayoffMatrix({str(self)!r})"

    def _repr_html_(self) -> str:
        """Return the matrix as a table, for notebooks."""
        R, S, T, P = (f"<td>{letter} = {getattr(self, letter):g}</td>" for letter in LETTERS)
        return (
            f"<table><caption>{self} ({self.game_class})</caption>"
            "<tr><th></th><th>against C</th><th>against D</th></tr>"
            f"<tr><th>playing C</th>{R}{S}</tr><tr><th>playing D</th>{T}{P}</tr></table>"
        )

    @cached_property
    def _scale(self) -> "Scale":
        """Map the payoffs to [0, 1], and choose how close two of them must be to tie."""
        R, S, T, P = payoffs = self.R, self.S, self.T, self.P
        lowest, highest = min(payoffs), max(payoffs)
        spread = (highest - lowest) or 1.0
        # Far from zero, the payoffs' own rounding can exceed the usual tolerance.
        rounding_error = 4 * math.ulp(max(highest, -lowest)) / spread
        tie = min(max(NARROWEST_TIE, rounding_error), WIDEST_TIE)
        # Rounded, so that M and a·M + b give the same floats and hence the same run.
        R = round((R - lowest) / spread, DECIMALS)
        S = round((S - lowest) / spread, DECIMALS)
        T = round((T - lowest) / spread, DECIMALS)
        P = round((P - lowest) / spread, DECIMALS)
        return Scale(payoffs, lowest, spread, (R, S, T, P, tie, rule.NO_NOISE))


@dataclass(slots=True, eq=False)  # hashed by identity, which is quick
class Scale:
    """How a matrix maps to [0, 1], where the update rule works: x becomes (x − lowest) / spread.

    Attributes:
        payoffs: R, S, T and P as the user gave them.
        lowest: The smallest of them.
        spread: The largest less the smallest, or 1 if all are equal.
        noiseless: The rescaled game, for a model without noise.
    """

    payoffs: rule.Payoffs
    lowest: float
    spread: float
    noiseless: rule.Game

    def game(self, beta: float | None) -> rule.Game:
        """Return the rescaled game for a model with this `beta`, where None means no noise."""
        if beta is None:
            return self.noiseless
        R, S, T, P, tie, _ = self.noiseless
        return R, S, T, P, tie, beta * self.spread


scale_of: Callable[[PayoffMatrix], Scale] = attrgetter("_scale")
"""Return a matrix's `Scale`. It is no public attribute, since users have no need of it."""

payoffs_of: Callable[[PayoffMatrix], rule.Payoffs] = attrgetter("R", "S", "T", "P")
"""Return a matrix's (R, S, T, P) as a plain tuple."""


def payoffs_by_letter(matrix: PayoffMatrix) -> dict[str, float]:
    return {letter: getattr(matrix, letter) for letter in LETTERS}


def as_matrix(value: object) -> PayoffMatrix:
    """Return `value` as a matrix. One that already is a matrix is kept, with all it has cached."""
    return value if isinstance(value, PayoffMatrix) else PayoffMatrix(value)


def overridden_method_of(matrix: PayoffMatrix) -> str:
    """Return "Class.method" if the matrix is of a subclass that overrides a method, or else "".

    Compiled code and the theory read R, S, T and P directly, and would ignore the override.
    """
    matrix_class = type(matrix)
    if matrix_class is PayoffMatrix:
        return ""
    for name in _OVERRIDABLE:
        if getattr(matrix_class, name) is not getattr(PayoffMatrix, name):
            return f"{matrix_class.__name__}.{name}"
    return ""
