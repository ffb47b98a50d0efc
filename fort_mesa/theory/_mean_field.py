"""Solves the flux equation: the mean-field theory of the paper's deterministic player.

c is the share of cooperators, and a_XY (`a.XY` in the code) is the probability that a player
switches after playing X against Y. The fluxes from D to C and from C to D are

    J_DC = (1 − c) (a_DC c + a_DD (1 − c))        J_CD = c (a_CC c + a_CD (1 − c))

and dc/dstep = 2 (J_DC − J_CD), since a player has two games a step. In a mixture, each group has
its own a and its own share of cooperators, and meets opponents from the whole population.
"""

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

_DIFFERENCE_STEP = 1e-4  # in c, for the slope of the flux
_EDGE = 2.0**-53  # the closest that a float gets to 1


class FixedPoint(NamedTuple):
    """Describes a mean cooperation at which the population stays.

    Attributes:
        c: The mean cooperation.
        stability: ``"stable"``, ``"unstable"``, or ``"neutral"`` where every c is fixed.
    """

    c: float
    stability: str


class Switches(NamedTuple):
    """Holds the probability that each outcome, own move first, makes a player switch."""

    # These are floats, or Fractions or Decimals where a solver needs more digits.
    CC: Any
    CD: Any
    DC: Any
    DD: Any


def switches(payoff: PayoffMatrix, beta: float | None) -> Switches:
    """Return how likely each outcome is to make a player with this matrix and noise switch."""
    return Switches(*rule.switch_probabilities(scale_of(payoff).game(beta)))


def _switch_rates(a: Switches, c: Fraction | float) -> tuple[Any, Any]:
    """Return how likely a game is to turn a D player into C, and a C player into D.

    The opponent plays C with probability c. The results are Fractions if c is one.
    """
    to_c = a.DC * c + a.DD * (1 - c)
    to_d = a.CC * c + a.CD * (1 - c)
    return to_c, to_d


@dataclass(frozen=True)
class MeanField:
    """Holds the flux equation of one population, and finds where it comes to rest.

    Coefficients and shares are exact fractions, so signs near a double root are right.

    Attributes:
        groups: Each group's share of the players, with its switching probabilities.
        starts: Each group's mean c at the start.
    """

    groups: tuple[tuple[Fraction, Switches], ...]
    starts: tuple[float, ...]

    @classmethod
    def of(cls, parameters: Parameters) -> "MeanField":
        """Return the equation for a setting's own groups."""
        return cls._from_groups(parameters.groups, parameters)

    @classmethod
    def with_antisocial(cls, parameters: Parameters, share: Fraction) -> "MeanField":
        """Return the equation if this share of the players has the antisocial matrix."""
        usual = Group(parameters.agent_class, parameters.payoff, 1 - share)
        antisocial = Group(parameters.agent_class, parameters.antisocial_payoff, share)
        return cls._from_groups([usual, antisocial], parameters)

    @classmethod
    def _from_groups(cls, groups: Sequence[Group], parameters: Parameters) -> "MeanField":
        """Return the equation for these groups. Redrawn mixing makes them one, with the mean a."""
        present = [group for group in groups if group.share]
        coefficients = tuple(
            (group.share, Switches(*map(Fraction, switches(group.payoff, parameters.beta))))
            for group in present
        )
        starts = tuple(parameters.mean_start_of(group) for group in present)
        separate = cls(coefficients, starts)
        if parameters.mixing == "fixed":
            return separate
        mean_a = Switches(
            *(sum(share * a[outcome] for share, a in coefficients) for outcome in range(4))
        )
        return cls(groups=((Fraction(1), mean_a),), starts=(separate.start,))

    @property
    def start(self) -> float:
        """The mean c of all players at the start."""
        pairs = zip(self.groups, self.starts, strict=True)
        return float(sum(share * Fraction(start) for (share, _), start in pairs))

    def imbalance(self, c: float) -> Fraction:
        """Return the mean c at which the groups would settle among opponents of mean c, minus c.

        It is for 0 < c < 1, and is zero at a fixed point. It changes sign at most once, from + to
        −: for one group it has the sign of a quadratic that is ≥ 0 at 0 and ≤ 0 at 1, and no pure
        matrix's balance rises faster than c.
        """
        total = -Fraction(c)
        for (share, a), start in zip(self.groups, self.starts, strict=True):
            to_c, to_d = _switch_rates(a, Fraction(c))
            balance = to_c / (to_c + to_d) if to_c + to_d else Fraction(start)
            total += share * balance
        return total

    def flux(self, c: float) -> float:
        """Return J_DC − J_CD, the expected change in a player's c in one game.

        Several groups are taken to be equally far from their own balances.
        """
        moving = [(share, sum(_switch_rates(a, Fraction(c)))) for share, a in self.groups if any(a)]
        if not moving:
            return 0.0
        moving_share = sum(share for share, _ in moving)
        mean_rate = sum(share * rate for share, rate in moving) / moving_share
        return float(mean_rate * self.imbalance(min(max(c, _EDGE), 1 - _EDGE)))

    def fixed_points(self) -> list[FixedPoint]:
        """Return the fixed points in rising order, or only the start if every c is fixed."""
        attractor = _attractor(self)
        if attractor is None:
            return [FixedPoint(self.start, "neutral")]
        points = [FixedPoint(attractor, "stable")]
        for end in (0.0, 1.0):
            if end != attractor and self._is_fixed_end(end):
                points.append(FixedPoint(end, "unstable"))
        return sorted(points)

    def equilibrium(self) -> float:
        """Return the mean c that is reached in the long run from the start."""
        attractor = _attractor(self)
        if attractor is None or self.starts_at_a_fixed_end():
            return self.start
        return attractor

    def relaxation_time(self) -> float:
        """Return the steps in which a small distance from equilibrium shrinks by a factor of e."""
        return _relaxation_time(self)

    def starts_at_a_fixed_end(self) -> bool:
        """Return whether all players start with the same move, and keep it for ever."""
        return self.start in (0, 1) and self._is_fixed_end(self.start)

    def _is_fixed_end(self, end: float) -> bool:
        """Return whether everyone can be at `end`, 0 or 1, and then stays there."""
        for (_, a), start in zip(self.groups, self.starts, strict=True):
            leaves = a.CC if end else a.DD
            can_get_there = any(a) or start == end
            if leaves or not can_get_there:
                return False
        return True


@lru_cache(maxsize=1024)
def _attractor(mean_field: MeanField) -> float | None:
    """Return the limit from every start strictly between 0 and 1, or None if c is conserved.

    It is an end, or else the one root of the imbalance, which Brent's method finds.
    """
    near_0 = mean_field.imbalance(_EDGE)
    near_1 = mean_field.imbalance(1 - _EDGE)
    anyone_switches = any(any(a) for _, a in mean_field.groups)
    if near_0 == near_1 == 0 or not anyone_switches:
        return None
    if near_0 <= 0:
        return 0.0
    if near_1 >= 0:
        return 1.0
    root = optimize.brentq(
        lambda c: float(mean_field.imbalance(c)), _EDGE, 1 - _EDGE, xtol=1e-17, maxiter=500
    )
    return round(float(root), 15)


@lru_cache(maxsize=1024)
def _relaxation_time(mean_field: MeanField) -> float:
    """Return the time, in steps, of the slowest way in which a disturbance dies away.

    The mean c returns at the slope of the flux, found by a finite difference. Each group also
    returns to its own balance, at the sum of its two switching rates.
    """
    c = mean_field.equilibrium()
    low, high = max(c - _DIFFERENCE_STEP, 0.0), min(c + _DIFFERENCE_STEP, 1.0)
    rate_of_the_mean = (mean_field.flux(low) - mean_field.flux(high)) / (high - low)
    rates_of_groups = [float(sum(_switch_rates(a, c))) for _, a in mean_field.groups]
    slowest = min(rate_of_the_mean, *rates_of_groups)
    return 1 / (2 * slowest) if slowest > 0 else math.inf  # a step has two games
