"""Finds the mixture of two payoff matrices that reaches a chosen equilibrium."""

from fractions import Fraction
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import as_matrix
from fort_mesa._definitions.population import exact
from fort_mesa.theory._mean_field import MeanField

_ON_TARGET = 1e-9
_TRACE = Fraction(1, 10**30)  # a share that is all but 0
_DIGITS = 6  # of a c_eq in a message


def design_mixture(
    target: float,
    first: Any = "M3051",
    second: Any = "M1053",
    *,
    mixing: str = "fixed",
    beta: float | None = None,
    initial_cooperation: float | None = None,
) -> float:
    """Return the share of the second matrix at which the deterministic c_eq is ``target``.

    Raises:
        ValueError: If no share reaches the target. The message gives the reachable range.

    Example:
        >>> from fort_mesa import theory
        >>> round(theory.design_mixture(0.2, "M3051", "M1053"), 3)
        0.6
    """
    with checks.prefix_errors("target"):
        target = checks.share(target)
    with checks.prefix_errors("first"):
        first = as_matrix(first)
    with checks.prefix_errors("second"):
        second = as_matrix(second)
    parameters = Parameters.read(
        {
            "payoff": first,
            "antisocial_payoff": second,
            "mixing": mixing,
            "beta": beta,
            "initial_cooperation": initial_cooperation,
        }
    )
    for share in (Fraction(0), Fraction(1), _balancing_share(parameters, target), Fraction(1, 2)):
        if 0 <= share <= 1 and abs(_c_eq_with(parameters, share) - target) <= _ON_TARGET:
            return float(share)
    raise ValueError(
        f"target: no mixture of {first} and {second} reaches {target:g} with "
        f"{parameters.mixing} mixing. Reachable: {_describe_reachable(parameters, target)}."
    )


def _c_eq_with(parameters: Parameters, share: Fraction) -> float:
    """Return the equilibrium if this share of the players has the second matrix."""
    return MeanField.with_antisocial(parameters, share).equilibrium()


def _balancing_share(parameters: Parameters, target: float) -> Fraction:
    """Return the share of the second matrix that makes `target` a fixed point. It may be invalid.

    At a given c, the mixture's push on c is linear in the share, so its zero is explicit. That push
    is the imbalance under fixed mixing, and the flux under redrawn mixing.
    """
    c = min(max(target, 1e-12), 1 - 1e-12)

    def push_with(share: Fraction) -> Fraction:
        mean_field = MeanField.with_antisocial(parameters, share)
        if parameters.mixing == "fixed":
            return mean_field.imbalance(c)
        return Fraction(mean_field.flux(c))

    first_alone = push_with(Fraction(0))
    second_alone = push_with(Fraction(1))
    if first_alone == second_alone:
        return Fraction(0)
    return exact(float(first_alone / (first_alone - second_alone)))


def _describe_reachable(parameters: Parameters, missed_target: float) -> str:
    """Return the values of c_eq that mixtures reach, in words: a range, single values, or both."""

    def rounded_c_eq(share: Fraction) -> float:
        return round(_c_eq_with(parameters, share), _DIGITS)

    # A matrix that conserves c gives way to any trace of another, so c_eq can jump at the ends.
    low, high = sorted([rounded_c_eq(_TRACE), rounded_c_eq(1 - _TRACE)])
    is_a_range = low < high and not low < missed_target < high  # or else c_eq jumps over it
    parts = [f"{low:g} to {high:g}"] if is_a_range else []
    single_values = {rounded_c_eq(share) for share in (Fraction(0), Fraction(1), Fraction(1, 2))}
    for c_eq in sorted(single_values):
        if not (is_a_range and low <= c_eq <= high):
            parts.append(f"{c_eq:g}")
    return ", ".join(parts)
