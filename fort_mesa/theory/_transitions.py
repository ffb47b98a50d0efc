"""Lists where one game can take a player's c, by calling the rule that the simulation calls.

A *behaviour* is one kind of player with one payoff matrix. A kind has several behaviours only
under redrawn mixing, where its matrix changes from game to game.

Numba compiles these functions. `_engine/jit.py` keys its disk cache on this file and on
`_master_equation.py`, so the theory's compiled code and its constants must stay in those two.
"""

from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine.jit import inlined, kernel, not_inlined
from fort_mesa._engine.machine import call_rule
from fort_mesa._engine.tables import rescaled_game

KIND, RULE_ADDRESS, READS_DRAW, READS_MEAN = range(4)  # the columns of `Behaviours.traits`
NEXT_C, CHANCE = range(2)  # the columns of a table of branches
MOST_BRANCHES = 1024  # for one c and one pair of moves
UNUSED_DRAW = 0.5  # passed to a rule whose result does not depend on its draw

_MOST_HALVINGS = 48
_TYPICAL_OPPONENT_C = 0.37  # only the search for jumps comes here with an opponent whose c counts
_NEAR_AN_END = 2.0**-33  # of a piece's width, and as near to 0 and 1 as a run's draws come
_OWN_RULE_TOLERANCE = 2e-6
_PAPERS_TOLERANCE = 1e-13  # its draw has a single threshold, which is cheap to locate


class Behaviours(NamedTuple):
    """Describes all behaviours of a setting to compiled code. Each array has a row for each.

    Attributes:
        traits: Whole numbers: the kind, the address of the compiled `rule` (0 for the paper's
            player), and whether the next c depends on the draw and on the mean c.
        weights: The share of its kind's games that are played with this behaviour.
        matrices: The payoff matrix, as a row of `tables.matrix_rows`.
        rule_values: The values of the rule's own parameters, padded with zeros.
        variant: The paper's update in use: `rule.DETERMINISTIC`, `INFERRED` or `KNOWN`.
        draw_cuts: The upper ends of the pieces into which the draw is cut, padded with ones.
    """

    traits: Array
    weights: Array
    matrices: Array
    rule_values: Array
    variant: int
    draw_cuts: Array


class Outcomes(NamedTuple):
    """Lists the ways in which a game can end, as arrays with an entry for each way.

    Attributes:
        behaviour: The player's behaviour.
        position: Where the player's c is among the values that were asked about.
        moves: The two moves as 2·own + other, with C as 1.
        next_c: The player's c after the game, or NaN where the rule fails.
        chance: The probability of the own move and this next c, given the other's move.
    """

    behaviour: Array
    position: Array
    moves: Array
    next_c: Array
    chance: Array


@inlined
def next_c(
    behaviours: Behaviours,
    behaviour: int,
    c: float,
    own_move: bool,
    other_move: bool,
    other_c: float,
    draw: float,
    mean_c: float,
) -> float:
    """Return a player's c after one game, or NaN where its rule gives no c from 0 to 1."""
    matrices = behaviours.matrices
    address = behaviours.traits[behaviour, RULE_ADDRESS]
    if address:
        R, S = matrices[behaviour, 0], matrices[behaviour, 1]
        T, P = matrices[behaviour, 2], matrices[behaviour, 3]
        aspiration = rule.aspiration(R, S, T, P, c)
        new_c: float = call_rule(
            address,
            (c, own_move, other_move, aspiration, draw, mean_c),
            matrices[behaviour].ctypes.data,
            behaviours.rule_values[behaviour].ctypes.data,
        )
        return new_c if 0 <= new_c <= 1 else np.nan
    game = rescaled_game(matrices, behaviour, True)
    R, S, T, P, _, _ = game
    aspiration = rule.aspiration(R, S, T, P, c)
    received = game[rule.outcome(own_move, other_move)]
    return rule.next_c(
        c, own_move, other_move, other_c, received, aspiration, draw, game, behaviours.variant
    )


@not_inlined
def list_branches(
    behaviours: Behaviours,
    behaviour: int,
    c: float,
    own: bool,
    other: bool,
    mean_c: float,
    branches: Array,
) -> int:
    """Fill `branches` with each next c after the moves `own` and `other`, and return how many.

    Each row holds a next c and its probability. The rule's uniform draw is integrated over by the
    adaptive midpoint rule: within each piece of the draw, an interval is halved while the next c
    at its middle is too far from the mean of those at its ends, as at a bend or a jump.
    """
    if not behaviours.traits[behaviour, READS_DRAW]:
        branches[0, NEXT_C] = next_c(
            behaviours, behaviour, c, own, other, _TYPICAL_OPPONENT_C, UNUSED_DRAW, mean_c
        )
        branches[0, CHANCE] = 1.0
        return 1

    is_papers = not behaviours.traits[behaviour, RULE_ADDRESS]
    tolerance = _PAPERS_TOLERANCE if is_papers else _OWN_RULE_TOLERANCE
    n_pieces = behaviours.draw_cuts.shape[1]
    count = 0
    low = 0.0
    for piece in range(n_pieces):
        end = behaviours.draw_cuts[behaviour, piece]
        width = end - low
        halvings = 0
        margin = width * _NEAR_AN_END  # exactly on a cut, the rule may take the other branch
        draw = low + (0.0 if is_papers else margin)
        c_at_low = next_c(behaviours, behaviour, c, own, other, 0.0, draw, mean_c)
        while low < end:
            high = min(low + width, end)
            draw = min(high, end - margin)
            c_at_high = next_c(behaviours, behaviour, c, own, other, 0.0, draw, mean_c)
            draw = (low + high) / 2
            c_at_middle = next_c(behaviours, behaviour, c, own, other, 0.0, draw, mean_c)

            error = abs(c_at_middle - (c_at_low + c_at_high) / 2) * (high - low)
            has_room = count < MOST_BRANCHES - 2 * n_pieces
            if error > tolerance and halvings < _MOST_HALVINGS and has_room:
                width /= 2
                halvings += 1
                continue

            if not count or branches[count - 1, NEXT_C] != c_at_middle:
                count = min(count + 1, MOST_BRANCHES)
                branches[count - 1, NEXT_C] = c_at_middle
                branches[count - 1, CHANCE] = 0.0
            branches[count - 1, CHANCE] += high - low
            low = high
            c_at_low = c_at_high
            if halvings:
                width *= 2
                halvings -= 1
    return count


def outcomes(behaviours: Behaviours, c: Array, mean_c: float) -> Outcomes:
    """Return every way in which a game can end, for each behaviour and each value in `c`."""
    most_branches = MOST_BRANCHES if behaviours.traits[:, READS_DRAW].any() else 1
    most_rows = len(behaviours.traits) * len(c) * 4 * most_branches
    rows = np.empty((most_rows, len(Outcomes._fields)))
    count = _list_outcomes(behaviours, c, mean_c, np.empty((MOST_BRANCHES, 2)), rows)
    behaviour, position, moves, new_c, chance = rows[:count].T
    return Outcomes(behaviour.astype(int), position.astype(int), moves.astype(int), new_c, chance)


@kernel
def _list_outcomes(
    behaviours: Behaviours, c: Array, mean_c: float, branches: Array, rows: Array
) -> int:
    """Fill `rows` with the fields of `Outcomes`, and return how many. `branches` is scratch."""
    count = 0
    for behaviour in range(len(behaviours.traits)):
        for position in range(len(c)):
            for moves in range(4):
                own = moves & 2 > 0
                other = moves & 1 > 0
                move_chance = c[position] if own else 1 - c[position]
                if not move_chance:
                    continue
                n_branches = list_branches(
                    behaviours, behaviour, c[position], own, other, mean_c, branches
                )
                for branch in range(n_branches):
                    rows[count, 0] = behaviour
                    rows[count, 1] = position
                    rows[count, 2] = moves
                    rows[count, 3] = branches[branch, NEXT_C]
                    rows[count, 4] = move_chance * branches[branch, CHANCE]
                    count += 1
    return count
