"""Plays several runs of the stochastic version side by side, one in each vector lane.

A run's games depend on each other, but game k of different runs do not. It covers one matrix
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
from fort_mesa._engine.tables import BY_KIND, EARNED, MEAN_C, PAYOFFS, game_in

FEWEST, MOST = 4, 16
MOST_PLAYERS = 100_000  # in all lanes together, so that they stay in the cache


@inlined
def _chosen(values: rule.Payoffs, own_move: bool, other_move: bool) -> float:
    """By selects, where an index would need a gather."""
    R, S, T, P = values
    as_c, as_d = R if other_move else S, T if other_move else P
    return as_c if own_move else as_d


@inlined
def _updated(game: rule.Game, variant: int, c: float, own: bool, other: bool, q: float) -> float:
    unit = game[0], game[1], game[2], game[3]
    level = rule.aspiration(game[0], game[1], game[2], game[3], c)
    return rule.next_c(c, own, other, q, _chosen(unit, own, other), level, 0.5, game, variant)


@cache
def play_in_lanes(variant: int) -> Callable[..., None]:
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
        (lanes, n), flat, game = c.shape, c.ravel(), game_in(matrices, 0, False)
        payoffs = matrices[0, 0], matrices[0, 1], matrices[0, 2], matrices[0, 3]
        at = np.empty((2, MOST), np.uint64)
        # Each of these is a stretch of one array at a fixed distance, so none can overlap.
        held, earned, first_draw, second_draw = np.zeros(5 * MOST), 2 * MOST, 3 * MOST, 4 * MOST
        for step in range(len(keys)):
            for lane in range(lanes):
                draws.start_order(order[lane])
                held[earned + lane] = 0.0
            for turn in range(n):
                if stop[0]:
                    return
                for lane in range(lanes):
                    key = keys[step, lane]
                    i, j = draws.pair(key, turn, n, order[lane], offsets, partners)
                    at[0, lane], at[1, lane] = uint64(lane * n) + i, uint64(lane * n) + j
                    held[lane], held[MOST + lane] = flat[at[0, lane]], flat[at[1, lane]]
                    uniforms = draws.two_uniforms(draws.word(key, turn, draws.MOVES))
                    held[first_draw + lane], held[second_draw + lane] = uniforms
                for lane in range((lanes + 3) // 4 * 4):  # whole vectors
                    c_i, c_j = held[lane], held[MOST + lane]
                    move_i, move_j = held[first_draw + lane] < c_i, held[second_draw + lane] < c_j
                    held[lane] = _updated(game, variant, c_i, move_i, move_j, c_j)
                    held[MOST + lane] = _updated(game, variant, c_j, move_j, move_i, c_i)
                    both = _chosen(payoffs, move_i, move_j) + _chosen(payoffs, move_j, move_i)
                    held[earned + lane] += both
                for lane in range(lanes):
                    flat[at[0, lane]], flat[at[1, lane]] = held[lane], held[MOST + lane]
            for lane in range(lanes):
                total, record = 0.0, records[lane, step]
                for player in range(n):
                    total += c[lane, player]
                record[EARNED], record[PAYOFFS] = held[earned + lane], 2 * n
                record[MEAN_C] = record[BY_KIND] = total / n

    play.__qualname__ += f"_{variant}"
    return kernel(play)
