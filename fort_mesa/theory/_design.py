"""The mixture of two matrices that reaches a chosen equilibrium."""

from fractions import Fraction
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import as_matrix
from fort_mesa._definitions.population import exact
from fort_mesa.theory._mean_field import MeanField

_CLOSE = 1e-9
_TRACE = Fraction(1, 10**30)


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
    """
    with checks.naming("target"):
        target = checks.share(target)
    with checks.naming("first"):
        first = as_matrix(first)
    with checks.naming("second"):
        second = as_matrix(second)
    parameters = Parameters.read(
        {"payoff": first, "antisocial_payoff": second, "mixing": mixing, "beta": beta}
        | {"initial_cooperation": initial_cooperation}
    )

    def reached(share: Fraction) -> float:
        return MeanField.with_antisocial(parameters, share).equilibrium()

    ends = Fraction(0), Fraction(1)
    for share in (*ends, _balancing_share(parameters, target), Fraction(1, 2)):
        if 0 <= share <= 1 and abs(reached(share) - target) <= _CLOSE:
            return float(share)

    # A matrix that conserves c gives way to any trace of another, so c_eq can jump at the ends.
    low, high = sorted(round(reached(share), 6) for share in (_TRACE, 1 - _TRACE))
    spans = [f"{low:g} to {high:g}"] if low < high and not low < target < high else []
    singles = {round(reached(share), 6) for share in (*ends, Fraction(1, 2))}
    spans += [f"{c:g}" for c in sorted(singles) if not (spans and low <= c <= high)]
    raise ValueError(
        f"target: no mixture of {first} and {second} reaches {target:g} with "
        f"{parameters.mixing} mixing. Reachable: {', '.join(spans)}."
    )


def _balancing_share(parameters: Parameters, target: float) -> Fraction:
    """At a given c, the mixture's balance is linear in the share, so its zero is explicit."""
    pure = [MeanField.with_antisocial(parameters, Fraction(share)) for share in (0, 1)]
    c = min(max(target, 1e-12), 1 - 1e-12)
    first, second = (
        field.pull(c) if parameters.mixing == "fixed" else Fraction(field.flux(c)) for field in pure
    )
    return exact(float(first / (first - second))) if first != second else Fraction(0)
