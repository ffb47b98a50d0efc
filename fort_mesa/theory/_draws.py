"""Finds the thresholds with which a `rule` function compares its uniform random `draw`.

The solver integrates over the draw by sampling it, and could miss a narrow range in which the
rule acts differently. So [0, 1] is first cut at the thresholds. They are found by running the rule
in Python with a `Draw`, which splits its interval at every comparison.
"""

from collections import defaultdict
from functools import partial
from itertools import product

from fort_mesa._definitions import rule
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._outcomes.branching import Draw, NoTheory, Paths

_EVEN_PIECES = 48
_SAMPLE_C = (0.0, 0.13, 0.37, 0.61, 0.89, 1.0)


def cuts(
    custom_rule: CustomRule, matrix: PayoffMatrix, rule_values: tuple[float, ...]
) -> list[float]:
    """Return the upper ends, in rising order, of the pieces into which to cut the draw.

    Every fixed threshold is a cut. Even cuts are added if the rule uses its draw as a number, or
    has a threshold that moves with c or the mean c.

    Raises:
        TypeError: If a range between two thresholds moves, and is narrower than an even piece.
    """
    if "draw" not in custom_rule.arguments:
        return [1.0]
    paths = Paths()
    payoffs = scale_of(matrix).payoffs
    is_used_as_a_number = False

    def run_rule(c: float, mean_c: float, own_move: bool, other_move: bool) -> tuple[float, ...]:
        """Run the rule along one path, and return the range of draws that take that path."""
        nonlocal is_used_as_a_number
        interval = [0.0, 1.0]  # each comparison narrows it
        aspiration = rule.aspiration(*payoffs, c)
        situation = (c, own_move, other_move, aspiration, Draw(paths, interval), mean_c)
        try:
            custom_rule.run(*situation, (*payoffs, matrix.tolerance), rule_values)
        except (NoTheory, ValueError):  # a rule that simply fails is left for the solver to report
            is_used_as_a_number = True
        return tuple(interval)

    intervals: dict[tuple[float, float], set[tuple[float, ...]]] = defaultdict(set)
    means = _SAMPLE_C if "mean_c" in custom_rule.arguments else (0.5,)
    for c, mean_c, own_move, other_move in product(_SAMPLE_C, means, (False, True), (False, True)):
        for interval, _ in paths.explore(partial(run_rule, c, mean_c, own_move, other_move)):
            intervals[c, mean_c].add(interval)

    fixed = set.intersection(*intervals.values())
    moving = set.union(*intervals.values()) - fixed
    if any(0 < low < high < 1 and high - low < 1 / _EVEN_PIECES for low, high in moving):
        raise TypeError(f"{custom_rule.name} looks for its draw in a narrow window that moves.")

    ends = {1.0}
    if is_used_as_a_number or moving:
        ends.update((piece + 1) / _EVEN_PIECES for piece in range(_EVEN_PIECES))
    for interval in fixed:
        ends.update(interval)
    return sorted(ends - {0.0})
