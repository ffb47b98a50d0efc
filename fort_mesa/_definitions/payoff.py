"""The payoff matrix of a symmetric 2×2 game."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fort_mesa._definitions import rule
from fort_mesa._reading import checks
from fort_mesa._reading.payoff_input import LETTERS, Payoffs, read_payoffs

_TIE = 1e-9
_WIDEST_TIE = 1e-3


@dataclass(frozen=True, init=False, repr=False)
class PayoffMatrix:
    """The four payoffs of a symmetric 2×2 game. Immutable and hashable.

    All of these are the same game::

        PayoffMatrix("M3051")          PayoffMatrix("3,0,5,1")
        PayoffMatrix(3, 0, 5, 1)       PayoffMatrix(R=3, S=0, T=5, P=1)
        PayoffMatrix([[3, 0], [5, 1]]) PayoffMatrix("prisoner's dilemma")

    So are a mapping, an ``axelrod.Game`` and a symmetric ``nashpy.Game`` with these payoffs.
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
        payoffs = value._payoffs if isinstance(value, PayoffMatrix) else read_payoffs(value)
        vars(self).update(zip(LETTERS, payoffs, strict=True))

    @cached_property
    def mu(self) -> float:
        """The mean of the four payoffs."""
        return rule.mu(*self._payoffs)

    def epsilon(self, c: float) -> float:
        """What a player who cooperates with probability c would earn against itself."""
        return rule.epsilon(self.R, self.S, self.T, self.P, c)

    @property
    def epsilon_max(self) -> float:
        """The largest epsilon(c) for c in [0, 1]."""
        R, S, T, P = self._payoffs
        if 2 * max(R, P) >= S + T:
            return max(R, P)
        return self.epsilon((S + T - 2 * P) / ((S + T - 2 * P) + (S + T - 2 * R)))

    @cached_property
    def tolerance(self) -> float:
        """How far below an aspiration a payoff can be and still tie with it."""
        return self._tie * self._spread

    @property
    def game_class(self) -> str:
        """The game's usual name, from the order of its payoffs, or ``"other"``."""
        R, S, T, P = self._rescaled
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
        return self._by_moves[bool(own_move)][bool(other_move)]

    def __str__(self) -> str:
        texts = [checks.number_text(payoff) for payoff in self._payoffs]
        if all(len(text) == 1 for text in texts):
            return "M" + "".join(texts)
        return ",".join(f"{letter}={text}" for letter, text in zip(LETTERS, texts, strict=True))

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
    def _payoffs(self) -> Payoffs:
        return self.R, self.S, self.T, self.P

    @cached_property
    def _by_moves(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return (self.P, self.T), (self.S, self.R)

    @cached_property
    def _lowest(self) -> float:
        return min(self._payoffs)

    @cached_property
    def _spread(self) -> float:
        return max(self._payoffs) - self._lowest or 1.0

    @cached_property
    def _tie(self) -> float:
        # Far from zero, the payoffs' own rounding can exceed the usual tolerance.
        rounding = 4 * math.ulp(max(map(abs, self._payoffs))) / self._spread
        return min(max(_TIE, rounding), _WIDEST_TIE)

    @cached_property
    def _rescaled(self) -> Payoffs:
        # Rounded, so that M and a·M + b give the same floats and hence the same run.
        R, S, T, P = (round((each - self._lowest) / self._spread, 12) for each in self._payoffs)
        return R, S, T, P

    @cached_property
    def _noiseless_game(self) -> rule.Game:
        return self._game(None)

    def _game(self, beta: float | None) -> rule.Game:
        return *self._rescaled, self._tie, rule.NO_NOISE if beta is None else beta * self._spread


def as_matrix(value: object) -> PayoffMatrix:
    """`value` as a matrix, keeping one that already is, with all it has cached."""
    return value if isinstance(value, PayoffMatrix) else PayoffMatrix(value)
