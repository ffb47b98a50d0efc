"""Defines the paper's update rule, once. Python players call it, and Numba compiles it.

Every function here must be one that Numba can compile. They work on payoffs rescaled to [0, 1],
so that a·M + b plays exactly as M does. Their symbols are:

    R, S, T, P  the payoffs for C against C, C against D, D against C and D against D
    c           the player's probability of playing C; a move of True is C
    q           the opponent's probability of playing C
    level       the player's aspiration: a payoff below it is a disappointment
    tie         the largest gap between a payoff and the aspiration that counts as none
    beta        the inverse temperature of the noise, or NO_NOISE
    draw        a uniform random number in [0, 1)
"""

import math

# The variants of the rule. Either c is 0 or 1, or it is any probability, and the player then
# infers its opponent's c from the payoff, or knows it.
DETERMINISTIC, INFERRED, KNOWN = range(3)
NO_NOISE = -1.0  # in place of beta
NO_CAUSE = -1  # in place of an outcome, for `change_in_c`
_FAR_FROM_ZERO = 1e3  # payoffs this many times their range from zero lose digits when rescaled

Payoffs = tuple[float, float, float, float]
"""R, S, T and P."""

Game = tuple[float, float, float, float, float, float]
"""R, S, T, P, tie and beta, all rescaled. It is a plain tuple, since Numba kernels build it."""


def mu(R: float, S: float, T: float, P: float) -> float:
    """Return the mean of the four payoffs."""
    return (R + S + T + P) / 4


def epsilon(R: float, S: float, T: float, P: float, c: float) -> float:
    """Return what a player expects to earn against an opponent with the same c."""
    # Unlike the expanded polynomial, this form gives R and P exactly at c = 1 and c = 0.
    d = 1.0 - c
    return R * c * c + (S + T) * c * d + P * d * d


def epsilon_max(R: float, S: float, T: float, P: float) -> float:
    """Return the largest `epsilon` for c in [0, 1]: at an end, or at the top of the parabola."""
    if 2 * max(R, P) >= S + T:
        return max(R, P)
    best_c = (S + T - 2 * P) / ((S + T - 2 * P) + (S + T - 2 * R))
    return epsilon(R, S, T, P, best_c)


def aspiration(R: float, S: float, T: float, P: float, c: float) -> float:
    """Return the payoff that the paper's player hopes for: `epsilon`, but at least `mu`."""
    return max(epsilon(R, S, T, P, c), mu(R, S, T, P))


def rescaled_aspiration(
    wanted: float, c: float, payoffs: Payoffs, lowest: float, spread: float, game: Game
) -> float:
    """Convert the aspiration `wanted` from the units of `payoffs` to the scale of `game`.

    `lowest` and `spread` are those of the matrix's `Scale`. Where rounding could tell M from
    a·M + b, the paper's own aspiration is computed anew from the rescaled payoffs.
    """
    unit_R, unit_S, unit_T, unit_P, _, beta = game
    if beta != NO_NOISE or abs(lowest) > _FAR_FROM_ZERO * spread:
        R, S, T, P = payoffs
        if wanted == aspiration(R, S, T, P, c):
            return aspiration(unit_R, unit_S, unit_T, unit_P, c)
    return (wanted - lowest) / spread


def expected_payoff(payoffs: Payoffs, c: float, opponents: float, sum_of_their_c: float) -> float:
    """Return what a player expects in all from one game against each of so many opponents."""
    R, S, T, P = payoffs
    against_c = c * R + (1 - c) * T
    against_d = c * S + (1 - c) * P
    return sum_of_their_c * against_c + (opponents - sum_of_their_c) * against_d


def outcome(own_move: bool, other_move: bool) -> int:
    """Return the position in (R, S, T, P) of the payoff received."""
    return 3 - 2 * own_move - other_move


def discontent(payoff: float, level: float, tie: float, beta: float) -> float:
    """Return the probability that a player takes this payoff as doing badly.

    Without noise it is 0 or 1. With noise it is the logistic function of beta × (level − payoff).
    """
    if beta == NO_NOISE:
        return 1.0 if payoff < level - tie else 0.0
    gap = payoff - level
    if abs(gap) <= tie:
        return 0.5
    odds = math.exp(-beta * abs(gap))  # at most 1, so no beta overflows
    return (odds if gap > 0 else 1.0) / (1 + odds)


def did_badly(payoff: float, level: float, game: Game, draw: float) -> bool:
    """Return whether the payoff is below the aspiration. With noise, `draw` has a say."""
    _, _, _, _, tie, beta = game
    return draw < discontent(payoff, level, tie, beta)


def inferred_opponent(c: float, received: float, other_move: bool, game: Game) -> float:
    """Return the q that would make `received` the player's expected payoff.

    If the expected payoff does not depend on q, the opponent's move is taken instead.
    """
    R, S, T, P, tie, _ = game
    slope = c * (R - S) + (1 - c) * (T - P)
    if abs(slope) <= tie:
        return 1.0 if other_move else 0.0
    return clipped((received - c * S - (1 - c) * P) / slope)


def change_in_c(c: float, q: float, level: float, game: Game, cause: int) -> float:
    """Return the stochastic player's Δc, away from each outcome that would disappoint it.

    Each outcome X counts with its probability and with its `discontent`, w_X. `cause` is the
    `outcome` that prompted the change, or NO_CAUSE.
    """
    R, S, T, P, tie, beta = game
    w_R = discontent(R, level, tie, beta)
    w_S = discontent(S, level, tie, beta)
    w_T = discontent(T, level, tie, beta)
    w_P = discontent(P, level, tie, beta)
    if beta != NO_NOISE:  # the cause has disappointed already, so it counts in full
        w_R = 1.0 if cause == 0 else w_R
        w_S = 1.0 if cause == 1 else w_S
        w_T = 1.0 if cause == 2 else w_T
        w_P = 1.0 if cause == 3 else w_P
    against_c = (1 - c) * w_T - c * w_R
    against_d = (1 - c) * w_P - c * w_S
    return against_d + q * (against_c - against_d)


def clipped(c: float) -> float:
    """Return the nearest number in [0, 1]."""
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
    """Return a player's c after a game that paid it `received`, as `Player.update` sets it.

    `variant` is DETERMINISTIC, INFERRED or KNOWN. Only the last reads `other_c`.
    """
    badly = did_badly(received, level, game, draw)
    if variant == DETERMINISTIC:
        return 1 - c if badly else c
    if variant == KNOWN:
        return clipped(c + change_in_c(c, other_c, level, game, NO_CAUSE))
    q = inferred_opponent(c, received, other_move, game)
    applies = 1.0 if badly else 0.0  # a branch here would be mispredicted
    return clipped(c + applies * change_in_c(c, q, level, game, outcome(own_move, other_move)))


def switch_probabilities(game: Game) -> tuple[float, float, float, float]:
    """Return how likely each of R, S, T and P is to make a deterministic player switch."""
    R, S, T, P, tie, beta = game
    cooperators_level = aspiration(R, S, T, P, 1.0)
    defectors_level = aspiration(R, S, T, P, 0.0)
    return (
        discontent(R, cooperators_level, tie, beta),
        discontent(S, cooperators_level, tie, beta),
        discontent(T, defectors_level, tie, beta),
        discontent(P, defectors_level, tie, beta),
    )
