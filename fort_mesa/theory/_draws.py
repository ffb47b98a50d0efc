"""Where a `rule` compares its draw, found by splitting the draw's interval."""

from itertools import product

from fort_mesa._definitions import rule
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._outcomes.branching import Draw, NoTheory, Paths

_PIECES = 48  # for a draw that is used as a number, or compared with one that moves
_SOME_C = (0.0, 0.13, 0.37, 0.61, 0.89, 1.0)


def cuts(own_rule: OwnRule, matrix: PayoffMatrix, values: tuple[float, ...]) -> list[float]:
    """The upper ends of pieces of the draw, within each of which the solver can see all."""
    if "draw" not in own_rule.arguments:
        return [1.0]
    paths, payoffs, is_a_number = Paths(), scale_of(matrix).payoffs, False
    pieces: dict[tuple[float, float], set[tuple[float, ...]]] = {}
    means = _SOME_C if "mean_c" in own_rule.arguments else (0.5,)
    for c, mean, own, other in product(_SOME_C, means, (False, True), (False, True)):

        def play(
            c: float = c, mean: float = mean, own: bool = own, other: bool = other
        ) -> list[float]:
            nonlocal is_a_number
            interval, level = [0.0, 1.0], rule.aspiration(*payoffs, c)
            situation = c, own, other, level, Draw(paths, interval), mean
            try:
                own_rule.run(*situation, (*payoffs, matrix.tolerance), values)
            except (NoTheory, ValueError):  # the solver reports a rule that fails
                is_a_number = True
            return interval

        pieces.setdefault((c, mean), set()).update(tuple(each) for each, _ in paths.explore(play))
    everywhere = set.intersection(*pieces.values())
    moving = set.union(*pieces.values()) - everywhere
    if any(0 < low < high < 1 and high - low < 1 / _PIECES for low, high in moving):
        raise TypeError(f"{own_rule.name} looks for its draw in a narrow window that moves.")
    even = [(k + 1) / _PIECES for k in range(_PIECES)] if is_a_number or moving else []
    return sorted({1.0, *even, *(end for piece in everywhere for end in piece)} - {0.0})
