"""The update rule, defined once. Python agents call these functions and Numba compiles them.

They work on payoffs rescaled to [0, 1], so that a·M + b plays exactly as M does.
"""

import math

DETERMINISTIC, INFERRED, KNOWN = range(3)
NO_NOISE = -1.0

Game = tuple[float, float, float, float, float, float]
"""Rescaled R, S, T and P, the gap that still counts as a tie, and beta on that scale."""


def mu(R: float, S: float, T: float, P: float) -> float:
    return (R + S + T + P) / 4


def epsilon(R: float, S: float, T: float, P: float, c: float) -> float:
    # Unlike the expanded polynomial, this form gives R and P exactly at c = 1 and c = 0.
    return R * c * c + (S + T) * c * (1 - c) + P * (1 - c) * (1 - c)


def aspiration(R: float, S: float, T: float, P: float, c: float) -> float:
    return max(epsilon(R, S, T, P, c), mu(R, S, T, P))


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


def inferred_opponent(c: float, received: float, other_move: bool, game: Game) -> float:
    """The opponent's probability of C that would make `received` the expected payoff."""
    R, S, T, P, tie, _ = game
    slope = c * (R - S) + (1 - c) * (T - P)
    if abs(slope) <= tie:
        return 1.0 if other_move else 0.0
    return min(max((received - c * S - (1 - c) * P) / slope, 0.0), 1.0)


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
    """A player's c after one game, given its aspiration `level` and a uniform `draw`."""
    R, S, T, P, tie, beta = game
    did_badly = draw < discontent(received, level, tie, beta)
    if variant == DETERMINISTIC:
        return 1 - c if did_badly else c

    w_R, w_S = discontent(R, level, tie, beta), discontent(S, level, tie, beta)
    w_T, w_P = discontent(T, level, tie, beta), discontent(P, level, tie, beta)
    q = other_c
    if variant == INFERRED:
        q = inferred_opponent(c, received, other_move, game)
        if beta != NO_NOISE:  # the outcome that caused the update counts in full
            seen = outcome(own_move, other_move)
            w_R, w_S = max(w_R, seen == 0), max(w_S, seen == 1)
            w_T, w_P = max(w_T, seen == 2), max(w_P, seen == 3)
    against_c, against_d = (1 - c) * w_T - c * w_R, (1 - c) * w_P - c * w_S
    change = against_d + q * (against_c - against_d)
    applies = 1.0 if did_badly or variant == KNOWN else 0.0  # a branch here would be mispredicted
    return min(max(c + applies * change, 0.0), 1.0)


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
