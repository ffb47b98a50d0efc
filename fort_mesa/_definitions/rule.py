"""The update rule, defined once. Python agents call these functions and Numba compiles them.

They work on payoffs rescaled to [0, 1], so that a·M + b plays exactly as M does.
"""

import math

DETERMINISTIC, INFERRED, KNOWN = range(3)
NO_NOISE = -1.0
NO_CAUSE = -1

Payoffs = tuple[float, float, float, float]
Game = tuple[float, float, float, float, float, float]
"""Rescaled R, S, T and P, the gap that still counts as a tie, and beta on that scale."""


def mu(R: float, S: float, T: float, P: float) -> float:
    return (R + S + T + P) / 4


def epsilon(R: float, S: float, T: float, P: float, c: float) -> float:
    # Unlike the expanded polynomial, this form gives R and P exactly at c = 1 and c = 0.
    d = 1.0 - c
    return R * c * c + (S + T) * c * d + P * d * d


def epsilon_max(R: float, S: float, T: float, P: float) -> float:
    if 2 * max(R, P) >= S + T:
        return max(R, P)
    return epsilon(R, S, T, P, (S + T - 2 * P) / ((S + T - 2 * P) + (S + T - 2 * R)))


def aspiration(R: float, S: float, T: float, P: float, c: float) -> float:
    return max(epsilon(R, S, T, P, c), mu(R, S, T, P))


def rescaled_aspiration(
    wanted: float, c: float, payoffs: Payoffs, lowest: float, spread: float, game: Game
) -> float:
    """An aspiration in the units of `payoffs`, on the scale of `game`."""
    if game[5] != NO_NOISE or abs(lowest) > 1e3 * spread:  # rounding would tell M from a·M + b
        R, S, T, P = payoffs
        if wanted == aspiration(R, S, T, P, c):
            return aspiration(game[0], game[1], game[2], game[3], c)
    return (wanted - lowest) / spread


def expected_payoff(payoffs: Payoffs, c: float, opponents: float, sum_of_their_c: float) -> float:
    """What a player expects from one game against each of some opponents."""
    R, S, T, P = payoffs
    against_c, against_d = c * R + (1 - c) * T, c * S + (1 - c) * P
    return sum_of_their_c * against_c + (opponents - sum_of_their_c) * against_d


def outcome(own_move: bool, other_move: bool) -> int:
    """The position in (R, S, T, P) of the payoff received."""
    return 3 - 2 * own_move - other_move


def discontent(payoff: float, level: float, tie: float, beta: float) -> float:
    """The probability of doing badly with this payoff and aspiration level."""
    if beta == NO_NOISE:
        return 1.0 if payoff < level - tie else 0.0
    gap = payoff - level
    if abs(gap) <= tie:
        return 0.5
    odds = math.exp(-beta * abs(gap))  # at most 1, so no beta overflows
    return (odds if gap > 0 else 1.0) / (1 + odds)


def did_badly(payoff: float, level: float, game: Game, draw: float) -> bool:
    """Whether the payoff is below the aspiration. With noise, the uniform `draw` has a say."""
    return draw < discontent(payoff, level, game[4], game[5])


def inferred_opponent(c: float, received: float, other_move: bool, game: Game) -> float:
    """The opponent's probability of C that would make `received` the expected payoff."""
    R, S, T, P, tie, _ = game
    slope = c * (R - S) + (1 - c) * (T - P)
    if abs(slope) <= tie:
        return 1.0 if other_move else 0.0
    return clipped((received - c * S - (1 - c) * P) / slope)


def change_in_c(c: float, q: float, level: float, game: Game, cause: int) -> float:
    """The stochastic player's Δc: away from each outcome that would disappoint it.

    Its opponent plays C with probability q. `cause` is the outcome that prompted the change.
    """
    R, S, T, P, tie, beta = game
    w_R, w_S = discontent(R, level, tie, beta), discontent(S, level, tie, beta)
    w_T, w_P = discontent(T, level, tie, beta), discontent(P, level, tie, beta)
    if beta != NO_NOISE:  # the cause counts in full
        w_R, w_S = 1.0 if cause == 0 else w_R, 1.0 if cause == 1 else w_S
        w_T, w_P = 1.0 if cause == 2 else w_T, 1.0 if cause == 3 else w_P
    against_c, against_d = (1 - c) * w_T - c * w_R, (1 - c) * w_P - c * w_S
    return against_d + q * (against_c - against_d)


def clipped(c: float) -> float:
    return min(max(c, 0.0), 1.0)


def next_c(
    c: float,
    own_move: bool,
    other_move: bool,
    other_c: float,
    received: float,
    level: float,
    draw: float,
    game: Game,
    variant: int,
) -> float:
    """`Player.update` on plain numbers, given the aspiration `level` and a uniform `draw`."""
    badly = did_badly(received, level, game, draw)
    if variant == DETERMINISTIC:
        return 1 - c if badly else c
    if variant == KNOWN:
        return clipped(c + change_in_c(c, other_c, level, game, NO_CAUSE))
    q = inferred_opponent(c, received, other_move, game)
    applies = 1.0 if badly else 0.0  # a branch here would be mispredicted
    return clipped(c + applies * change_in_c(c, q, level, game, outcome(own_move, other_move)))


def switch_probabilities(game: Game) -> tuple[float, float, float, float]:
    """(a_CC, a_CD, a_DC, a_DD): how likely each outcome is to make a C or D player switch."""
    R, S, T, P, tie, beta = game
    as_c, as_d = aspiration(R, S, T, P, 1.0), aspiration(R, S, T, P, 0.0)
    return (
        discontent(R, as_c, tie, beta),
        discontent(S, as_c, tie, beta),
        discontent(T, as_d, tie, beta),
        discontent(P, as_d, tie, beta),
    )
