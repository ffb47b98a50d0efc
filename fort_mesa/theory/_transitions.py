"""Where one game takes a player's c, found by calling the rule that the simulation calls."""

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine.jit import inlined, kernel, shared
from fort_mesa._engine.machine import call_rule
from fort_mesa._engine.tables import game_in

# A behaviour is a rule with one matrix. These are its columns of whole numbers.
GROUP, ADDRESS, READS_DRAW, READS_MEAN = range(4)
# Those columns, weights, matrices, values, the variant, and where the pieces of a draw end.
Behaviours = tuple[Array, Array, Array, Array, int, Array]
MOST_BRANCHES = 1024  # of one outcome
_DEEPEST = 48
_SOME_C = 0.37  # for an opponent whose c is known; only the search for jumps comes here with one
_NEAR_AN_END = 2.0**-33  # of a piece's width, and as near to 0 and 1 as a run's draws come


@inlined
def next_c(
    of: Behaviours, b: int, c: float, own: bool, other: bool, q: float, draw: float, mean: float
) -> float:
    """NaN where the rule fails."""
    facts, _, matrices, values, variant, _ = of
    if facts[b, ADDRESS]:
        level = rule.aspiration(matrices[b, 0], matrices[b, 1], matrices[b, 2], matrices[b, 3], c)
        situation = (c, own, other, level, draw, mean)
        new_c: float = call_rule(
            facts[b, ADDRESS], situation, matrices[b].ctypes.data, values[b].ctypes.data
        )
        return new_c if 0 <= new_c <= 1 else np.nan
    game = game_in(matrices, b, True)
    level = rule.aspiration(game[0], game[1], game[2], game[3], c)
    return rule.next_c(c, own, other, q, game[rule.outcome(own, other)], level, draw, game, variant)


@shared
def branches(
    of: Behaviours, b: int, c: float, own: bool, other: bool, mean: float, found: Array
) -> int:
    """Fill `found` with rows of a next c and its probability, and return their number.

    The draw is integrated over, by halving each of its pieces where the result bends or jumps.
    """
    if not of[0][b, READS_DRAW]:
        found[0, 0], found[0, 1] = next_c(of, b, c, own, other, _SOME_C, 0.5, mean), 1.0
        return 1
    is_papers = not of[0][b, ADDRESS]  # then the draw has a single threshold
    count, low, pieces, tolerance = 0, 0.0, of[5].shape[1], 1e-13 if is_papers else 2e-6
    for piece in range(pieces):
        end = of[5][b, piece]
        width, depth, inside = end - low, 0, (end - low) * _NEAR_AN_END
        at_low = next_c(of, b, c, own, other, 0.0, low + (0.0 if is_papers else inside), mean)
        while low < end:
            high = min(low + width, end)
            at_high = next_c(of, b, c, own, other, 0.0, min(high, end - inside), mean)
            middle = next_c(of, b, c, own, other, 0.0, (low + high) / 2, mean)
            bend = abs(middle - (at_low + at_high) / 2) * (high - low)
            if bend > tolerance and depth < _DEEPEST and count < MOST_BRANCHES - 2 * pieces:
                width, depth = width / 2, depth + 1
                continue
            if not count or found[count - 1, 0] != middle:
                count = min(count + 1, MOST_BRANCHES)
                found[count - 1, 0], found[count - 1, 1] = middle, 0.0
            found[count - 1, 1] += high - low
            low, at_low = high, at_high
            width, depth = (2 * width, depth - 1) if depth else (width, 0)
    return count


def outcomes(of: Behaviours, c: Array, mean: float) -> Array:
    """Rows of behaviour, position in `c`, moves as 2·own + other, next c, and probability."""
    most = MOST_BRANCHES if of[0][:, READS_DRAW].any() else 1
    rows = np.empty((len(of[0]) * len(c) * 4 * most, 5))
    return rows[: _list_outcomes(of, c, mean, np.empty((MOST_BRANCHES, 2)), rows)]


@kernel
def _list_outcomes(of: Behaviours, c: Array, mean: float, found: Array, rows: Array) -> int:
    count = 0
    for b in range(len(of[0])):
        for case in range(4 * len(c)):
            i, own, other = case // 4, case & 2 > 0, case & 1 > 0
            chance = c[i] if own else 1 - c[i]
            for k in range(branches(of, b, c[i], own, other, mean, found) if chance else 0):
                rows[count, 0], rows[count, 1], rows[count, 2] = b, i, case % 4
                rows[count, 3], rows[count, 4] = found[k, 0], chance * found[k, 1]
                count += 1
    return count
