"""Plays several runs of the stochastic version side by side, one in each vector (SIMD) lane.

A run's games depend on each other, but game k of different runs do not. This covers one matrix
without noise, since the processor has no vector form of exp that gives the C library's digits.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy import uint64

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine import draws
from fort_mesa._engine.jit import inlined, kernel
from fort_mesa._engine.tables import MEAN_C, MEAN_C_BY_KIND, PAYOFF_COUNT, PAYOFF_SUM, rescaled_game

FEWEST_LANES = 4  # fewer runs are played one by one
MOST_LANES = 16  # runs side by side
MOST_PLAYERS = 100_000  # in all lanes together, so that they stay in the cache
_VECTOR_WIDTH = 4  # floats

# Where five sections of the kernel's scratch array begin. Each has a number for every lane.
# Being at fixed distances in one array, they cannot overlap, which lets the optimiser vectorise.
_C_I = 0
_C_J = MOST_LANES
_PAYOFF_SUM = 2 * MOST_LANES
_DRAW_I = 3 * MOST_LANES
_DRAW_J = 4 * MOST_LANES
_SCRATCH_SIZE = 5 * MOST_LANES


@inlined
def _payoff_for(payoffs: rule.Payoffs, own_move: bool, other_move: bool) -> float:
    """Return the one of R, S, T and P that these moves earn.

    Conditional expressions become vector selects, where an index would need a gather.
    """
    R, S, T, P = payoffs
    as_cooperator = R if other_move else S
    as_defector = T if other_move else P
    return as_cooperator if own_move else as_defector


@inlined
def _c_after_game(
    game: rule.Game, variant: int, c: float, own_move: bool, other_move: bool, other_c: float
) -> float:
    """Return a player's c after one game without noise."""
    R, S, T, P, _, _ = game
    aspiration = rule.aspiration(R, S, T, P, c)
    received = _payoff_for((R, S, T, P), own_move, other_move)
    draw = 0.5  # without noise any draw gives the same result
    return rule.next_c(c, own_move, other_move, other_c, received, aspiration, draw, game, variant)


@cache
def lane_kernel(variant: int) -> Callable[..., None]:
    """Return the kernel that plays runs side by side, for one variant of the update rule."""

    def play(
        keys: Array,  # steps × lanes
        records: Array,  # lanes × steps × columns
        stop: Array,
        c: Array,  # lanes × players, as is `order` unless it is empty
        order: Array,
        offsets: Array,
        partners: Array,
        matrices: Array,
    ) -> None:
        """Play a step of every run for each row of keys. i and j are a game's two players."""
        lanes, n = c.shape
        flat_c = c.ravel()
        game = rescaled_game(matrices, 0, noisy=False)
        payoffs = matrices[0, 0], matrices[0, 1], matrices[0, 2], matrices[0, 3]
        places = np.empty((2, MOST_LANES), np.uint64)  # of each lane's i and j, in `flat_c`
        scratch = np.zeros(_SCRATCH_SIZE)
        for step in range(len(keys)):
            for lane in range(lanes):
                draws.reset_order(order[lane])
                scratch[_PAYOFF_SUM + lane] = 0.0
            for turn in range(n):
                if stop[0]:
                    return

                # Gather each run's two players and their draws.
                for lane in range(lanes):
                    key = keys[step, lane]
                    i, j = draws.draw_pair(key, turn, n, order[lane], offsets, partners)
                    places[0, lane], places[1, lane] = uint64(lane * n) + i, uint64(lane * n) + j
                    c_i, c_j = flat_c[places[0, lane]], flat_c[places[1, lane]]
                    scratch[_C_I + lane], scratch[_C_J + lane] = c_i, c_j
                    move_draws = draws.two_uniforms(draws.random_word(key, turn, draws.MOVES))
                    scratch[_DRAW_I + lane], scratch[_DRAW_J + lane] = move_draws

                # Play. This is the loop that is vectorised, so it covers whole vectors.
                for lane in range((lanes + (_VECTOR_WIDTH - 1)) // _VECTOR_WIDTH * _VECTOR_WIDTH):
                    c_i, c_j = scratch[_C_I + lane], scratch[_C_J + lane]
                    move_i = scratch[_DRAW_I + lane] < c_i
                    move_j = scratch[_DRAW_J + lane] < c_j
                    scratch[_C_I + lane] = _c_after_game(game, variant, c_i, move_i, move_j, c_j)
                    scratch[_C_J + lane] = _c_after_game(game, variant, c_j, move_j, move_i, c_i)
                    payoff_i = _payoff_for(payoffs, move_i, move_j)
                    payoff_j = _payoff_for(payoffs, move_j, move_i)
                    scratch[_PAYOFF_SUM + lane] += payoff_i + payoff_j

                # Scatter the new c back to the players.
                for lane in range(lanes):
                    c_i, c_j = scratch[_C_I + lane], scratch[_C_J + lane]
                    flat_c[places[0, lane]], flat_c[places[1, lane]] = c_i, c_j

            for lane in range(lanes):
                sum_of_c = 0.0
                record = records[lane, step]
                for slot in range(n):
                    sum_of_c += c[lane, slot]
                record[PAYOFF_SUM] = scratch[_PAYOFF_SUM + lane]
                record[PAYOFF_COUNT] = 2 * n
                record[MEAN_C] = record[MEAN_C_BY_KIND] = sum_of_c / n

    play.__qualname__ += f"_{variant}"  # names the cached code
    return kernel(play)
