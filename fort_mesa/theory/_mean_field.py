"""The mean-field equations of the deterministic version."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from scipy import optimize

from fort_mesa._definitions import rule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._definitions.population import Group

_NUDGE = 1e-4
_EDGE = 2.0**-53  # the closest that a float gets to 1


class FixedPoint(NamedTuple):
    """A mean cooperation at which the population stays.

    Attributes:
        c: The mean cooperation.
        stability: ``"stable"``, ``"unstable"``, or ``"neutral"`` where every c is fixed.
    """

    c: float
    stability: str


class Switches(NamedTuple):
    """The probability that each outcome, own move first, makes a player switch."""

    CC: Any
    CD: Any
    DC: Any
    DD: Any


def switches(payoff: PayoffMatrix, beta: float | None) -> Switches:
    return Switches(*rule.switch_probabilities(scale_of(payoff).game(beta)))


def rates(a: Switches, c: Any) -> tuple[Any, Any]:
    """How likely a game is to turn a D player into C, and a C player into D."""
    return a.DC * c + a.DD * (1 - c), a.CC * c + a.CD * (1 - c)


@dataclass(frozen=True)
class MeanField:
    """Groups that keep their coefficients, each with its share and its starting mean c.

    Coefficients and shares are exact fractions, so signs near a double root are right.
    """

    groups: tuple[tuple[Fraction, Switches], ...]
    starts: tuple[float, ...]

    @classmethod
    def of(cls, parameters: Parameters) -> "MeanField":
        return cls._mix(parameters.groups, parameters)

    @classmethod
    def with_antisocial(cls, parameters: Parameters, d: Fraction) -> "MeanField":
        shares = (parameters.payoff, 1 - d), (parameters.antisocial_payoff, d)
        return cls._mix([Group(parameters.agent_class, *each) for each in shares], parameters)

    @classmethod
    def _mix(cls, given: Sequence[Group], parameters: Parameters) -> "MeanField":
        given = [group for group in given if group.share]
        groups = [
            (group.share, Switches(*map(Fraction, switches(group.payoff, parameters.beta))))
            for group in given
        ]
        starts = [parameters.mean_start_of(group) for group in given]
        field = cls(tuple(groups), tuple(starts))
        if parameters.mixing == "fixed":
            return field
        mean = (sum(share * a[k] for share, a in groups) for k in range(4))
        return cls(((Fraction(1), Switches(*mean)),), (field.start,))

    @property
    def start(self) -> float:
        pairs = zip(self.groups, self.starts, strict=True)
        return float(sum(share * Fraction(start) for (share, _), start in pairs))

    def pull(self, c: float) -> Fraction:
        """Where the groups would settle among opponents of mean 0 < c < 1, minus c.

        It changes sign at most once, from + to −: for one group it has the sign of a
        quadratic that is ≥ 0 at 0 and ≤ 0 at 1, and no pure matrix's balance rises faster than c.
        """
        total = -Fraction(c)
        for (share, a), start in zip(self.groups, self.starts, strict=True):
            up, down = rates(a, Fraction(c))
            total += share * (up / (up + down) if up + down else Fraction(start))
        return total

    def flux(self, c: float) -> float:
        """J_DC − J_CD. Several groups are taken to be equally far from their own balances."""
        moving = [(share, sum(rates(a, Fraction(c)))) for share, a in self.groups if any(a)]
        if not moving:
            return 0.0
        rate = sum(share * each for share, each in moving) / sum(share for share, _ in moving)
        return float(rate * self.pull(min(max(c, _EDGE), 1 - _EDGE)))

    def fixed_points(self) -> list[FixedPoint]:
        attractor = _attractor(self)
        if attractor is None:
            return [FixedPoint(self.start, "neutral")]
        ends = [FixedPoint(c, "unstable") for c in (0.0, 1.0) if c != attractor and self._holds(c)]
        return sorted([FixedPoint(attractor, "stable"), *ends])

    def equilibrium(self) -> float:
        attractor = _attractor(self)
        return self.start if attractor is None or self.starts_at_a_fixed_end() else attractor

    def memory(self) -> float:
        """The steps in which a small distance from the equilibrium shrinks by a factor of e."""
        return _memory(self)

    def starts_at_a_fixed_end(self) -> bool:
        return self.start in (0, 1) and self._holds(self.start)

    def _holds(self, end: float) -> bool:
        """Whether everyone can be at `end`, 0 or 1, and then stays there."""
        return all(
            not (a.CC if end else a.DD) and (any(a) or start == end)
            for (_, a), start in zip(self.groups, self.starts, strict=True)
        )


@lru_cache(maxsize=1024)
def _attractor(field: MeanField) -> float | None:
    """The limit from every start strictly between 0 and 1, or None if c is conserved."""
    low, high = field.pull(_EDGE), field.pull(1 - _EDGE)
    if low == high == 0 or not any(any(a) for _, a in field.groups):
        return None
    if low <= 0 or high >= 0:
        return 0.0 if low <= 0 else 1.0
    root = optimize.brentq(
        lambda c: float(field.pull(c)), _EDGE, 1 - _EDGE, xtol=1e-17, maxiter=500
    )
    return round(float(root), 15)


@lru_cache(maxsize=1024)
def _memory(field: MeanField) -> float:
    c = field.equilibrium()
    low, high = max(c - _NUDGE, 0.0), min(c + _NUDGE, 1.0)
    together = (field.flux(low) - field.flux(high)) / (high - low)
    slowest = min(together, *(float(sum(rates(a, c))) for _, a in field.groups))
    return 1 / (2 * slowest) if slowest > 0 else math.inf
