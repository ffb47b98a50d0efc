"""The payoff matrix of a symmetric 2×2 game."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions import rule
from fort_mesa._reading.payoff_input import LETTERS, read_payoffs

NARROWEST_TIE = 1e-9
WIDEST_TIE = 1e-3
DECIMALS = 12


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
        value = game[0] if len(game) == 1 else game or by_letter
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
        return self._scale.noiseless[4] * self._scale.spread

    @property
    def game_class(self) -> str:
        """The game's usual name, from the order of its payoffs, or ``"other"``."""
        R, S, T, P = self._scale.noiseless[:4]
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
        return f"M{R}{S}{T}{P}" if len(R + S + T + P) == 4 else f"R={R},S={S},T={T},P={P}"

    def __repr__(self) -> str:
        return f"PayoffMatrix({str(self)!r})"

    def _repr_html_(self) -> str:
        R, S, T, P = (f"<td>{letter} = {getattr(self, letter):g}</td>" for letter in LETTERS)
        return (
            f"<table><caption>{self} ({self.game_class})</caption>"
            "<tr><th></th><th>against C</th><th>against D</th></tr>"
            f"<tr><th>playing C</th>{R}{S}</tr><tr><th>playing D</th>{T}{P}</tr></table>"
        )

    @cached_property
    def _scale(self) -> "Scale":
        R, S, T, P = payoffs = self.R, self.S, self.T, self.P
        lowest, highest = min(payoffs), max(payoffs)
        spread = highest - lowest or 1.0
        # Far from zero, the payoffs' own rounding can exceed the usual tolerance.
        tie = min(max(NARROWEST_TIE, 4 * math.ulp(max(highest, -lowest)) / spread), WIDEST_TIE)
        # Rounded, so that M and a·M + b give the same floats and hence the same run.
        R, S = round((R - lowest) / spread, DECIMALS), round((S - lowest) / spread, DECIMALS)
        T, P = round((T - lowest) / spread, DECIMALS), round((P - lowest) / spread, DECIMALS)
        return Scale(payoffs, lowest, spread, (R, S, T, P, tie, rule.NO_NOISE))


@dataclass(slots=True)
class Scale:
    """How a matrix maps to [0, 1], where the update rule works."""

    payoffs: rule.Payoffs
    lowest: float
    spread: float
    noiseless: rule.Game

    def game(self, beta: float | None) -> rule.Game:
        return self.noiseless if beta is None else (*self.noiseless[:5], beta * self.spread)


scale_of: Callable[[PayoffMatrix], Scale] = attrgetter("_scale")  # not for the matrix's users


payoffs_of: Callable[[PayoffMatrix], rule.Payoffs] = attrgetter("R", "S", "T", "P")


def payoffs_by_letter(matrix: PayoffMatrix) -> dict[str, float]:
    return {letter: getattr(matrix, letter) for letter in LETTERS}


def as_matrix(value: object) -> PayoffMatrix:
    """`value` as a matrix, keeping one that already is, with all it has cached."""
    return value if isinstance(value, PayoffMatrix) else PayoffMatrix(value)


def overridden_in(matrix: PayoffMatrix) -> str:
    """Names something that the matrix's class does in its own way, if there is anything."""
    owner = type(matrix)
    for name in (
        () if owner is PayoffMatrix else ("received", "epsilon", "mu", "epsilon_max", "tolerance")
    ):
        if getattr(owner, name) is not getattr(PayoffMatrix, name):
            return f"{owner.__name__}.{name}"
    return ""
