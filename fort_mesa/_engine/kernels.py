"""Tuned loops for the paper's player. All other classes get a loop from the compiler.

Each plays one step for each key, and fills that step's row of `records`. It gives up once
`stop[0]` is set, which is how Ctrl-C reaches a thread. A factory's arguments are compiled in, so
the branches not taken cost nothing. `large` means that the players outgrow the processor's cache.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy import uint64

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine import draws
from fort_mesa._engine.draws import Index
from fort_mesa._engine.jit import inlined, kernel
from fort_mesa._engine.tables import (
    BY_KIND,
    C_MOVES,
    EARNED,
    GAME,
    MEAN_C,
    MOVES,
    PAYOFFS,
    count_into,
    game_in,
)

MOST_KINDS_IN_A_BYTE = 128
_BLOCK = 1 << 16  # games between two looks at `stop`


@inlined
def occurrences(state: Array, value: int) -> int:
    byte, found = np.uint8(value), np.int32(0)
    for player in range(len(state)):  # one pass a value vectorises; a histogram does not
        found = np.int32(found + (state[player] == byte))
    return int(found)


@cache
def play_by_table(noisy: bool, redrawn: bool, large: bool, networked: bool) -> Callable[..., None]:
    """The deterministic version. A player is one byte of `state`, 2·kind + move.

    Only the `networked` form counts the moves, since well-mixed players have no need of it.
    """

    def play(
        keys: Array,
        records: Array,
        stop: Array,
        numbers: Array,
        kind: Array,
        order: Array,
        offsets: Array,
        partners: Array,
        matrices: Array,
        state: Array,
    ) -> None:
        n, kinds, c = len(kind), len(matrices), numbers.ravel()
        if not networked:
            offsets = offsets[:0]  # as it is, but now the optimiser knows
        # All three are indexed by 2·(own byte) + (the other's move).
        successor, earned = np.empty(4 * kinds, np.uint8), np.empty(4 * kinds)
        switching_draws = np.empty(4 * kinds, np.uint64)
        for case in range(4 * kinds):
            outcome = rule.outcome(case & 2 > 0, case & 1 > 0)
            chance = rule.switch_probabilities(game_in(matrices, case // 4, noisy))[outcome]
            successor[case], earned[case] = (case // 2) ^ (chance > 0), matrices[case // 4, outcome]
            switching_draws[case] = math.ceil(chance * 2.0**32 - 0.5)  # as in draws.two_uniforms
        for player in range(n):
            state[player] = 2 * kind[player] + (c[player] == 1)
        for each in range(kinds):  # each group's size, until the last step has used it
            size = (
                occurrences(state, 2 * each) + occurrences(state, 2 * each + 1) if kinds > 1 else n
            )
            for step in range(len(keys)):
                records[step, BY_KIND + each] = size
        ring, start = draws.room_ahead(large), -draws.LEAD if large else 0
        for step in range(len(keys)):
            key, payoff, games, c_moves = keys[step], 0.0, 0, 0
            draws.start_order(order)
            for block in range(start, n, _BLOCK):
                if stop[0]:
                    return
                for game in range(block, min(block + _BLOCK, n)):
                    if large:
                        draws.draw_ahead(key, game, n, order, offsets, partners, ring, state)
                        if game < 0:
                            continue
                        i, j = draws.pair_drawn(ring, game)
                    else:
                        i, j = draws.pair(key, game, n, order, offsets, partners)
                    if i == j:
                        continue
                    own_i, own_j = uint64(state[i]), uint64(state[j])
                    with_i, with_j = own_i, own_j
                    if redrawn:
                        k, m = draws.two_players(draws.word(key, game, draws.MATRICES), n)
                        with_i = uint64(state[k] & 254) | (own_i & uint64(1))
                        with_j = uint64(state[m] & 254) | (own_j & uint64(1))
                    case_i = uint64(2) * with_i + (own_j & uint64(1))
                    case_j = uint64(2) * with_j + (own_i & uint64(1))
                    if noisy:
                        bits = draws.word(key, game, draws.UPDATES)
                        state[i] = own_i ^ uint64(bits >> uint64(32) < switching_draws[case_i])
                        state[j] = own_j ^ uint64(
                            bits & uint64(2**32 - 1) < switching_draws[case_j]
                        )
                    elif redrawn:
                        state[i] = own_i ^ with_i ^ uint64(successor[case_i])
                        state[j] = own_j ^ with_j ^ uint64(successor[case_j])
                    else:
                        state[i], state[j] = successor[case_i], successor[case_j]
                    payoff += earned[case_i] + earned[case_j]
                    if networked:
                        c_moves += int(own_i & uint64(1)) + int(own_j & uint64(1))
                    games += 1
            everyone = 0
            for each in range(kinds):
                cooperators = occurrences(state, 2 * each + 1)
                records[step, BY_KIND + each] = cooperators / records[step, BY_KIND + each]
                everyone += cooperators
            records[step, EARNED], records[step, PAYOFFS] = payoff, 2 * games
            records[step, C_MOVES], records[step, MOVES] = c_moves, 2 * games * networked
            records[step, MEAN_C] = everyone / n
        for player in range(n):
            c[player] = state[player] & 1

    play.__qualname__ += f"_{noisy}_{redrawn}_{large}_{networked}"  # names the cached code
    return kernel(play)


@inlined
def updated(
    setting: tuple[int, bool],
    matrices: Array,
    row: Index,
    c: float,
    own_move: bool,
    other_move: bool,
    other_c: float,
    draw: float,
) -> float:
    """One player's next c, with the matrix in `row`."""
    variant, noisy = setting
    game = game_in(matrices, row, noisy)
    received = matrices[row, uint64(GAME + rule.outcome(own_move, other_move))]
    level = rule.aspiration(game[0], game[1], game[2], game[3], c)
    draw = draw if noisy else 0.5  # without noise any draw gives the same result
    return rule.next_c(c, own_move, other_move, other_c, received, level, draw, game, variant)


@cache
def play_by_rule(variant: int, noisy: bool, redrawn: bool, large: bool) -> Callable[..., None]:
    """The stochastic version, and the deterministic one with more kinds than a byte holds."""

    def play(
        keys: Array,
        records: Array,
        stop: Array,
        numbers: Array,
        kind: Array,
        order: Array,
        offsets: Array,
        partners: Array,
        matrices: Array,
    ) -> None:
        n, setting, c, is_mixed = len(kind), (variant, noisy), numbers.ravel(), len(matrices) > 1
        sizes = np.empty(len(matrices), np.int64)
        ring, start = draws.room_ahead(large), -draws.LEAD if large else 0
        for step in range(len(keys)):
            key, payoff, games, c_moves = keys[step], 0.0, 0, 0
            draws.start_order(order)
            for block in range(start, n, _BLOCK):
                if stop[0]:
                    return
                for game in range(block, min(block + _BLOCK, n)):
                    if large:
                        draws.draw_ahead(key, game, n, order, offsets, partners, ring, c)
                        if is_mixed:
                            draws.fetch(ring, game + draws.DRAWN, kind)
                        if game < 0:
                            continue
                        i, j = draws.pair_drawn(ring, game)
                    else:
                        i, j = draws.pair(key, game, n, order, offsets, partners)
                    if i == j:
                        continue
                    k, m = i, j
                    if redrawn:
                        k, m = draws.two_players(draws.word(key, game, draws.MATRICES), n)
                    c_i, c_j = float(c[i]), float(c[j])
                    row_i: Index = uint64(kind[k] if is_mixed or not large else 0)
                    row_j: Index = uint64(kind[m] if is_mixed or not large else 0)
                    u_i, u_j = draws.two_uniforms(draws.word(key, game, draws.MOVES))
                    move_i, move_j = u_i < c_i, u_j < c_j
                    u_i, u_j = draws.two_uniforms(draws.word(key, game, draws.UPDATES))
                    new_i = updated(setting, matrices, row_i, c_i, move_i, move_j, c_j, u_i)
                    new_j = updated(setting, matrices, row_j, c_j, move_j, move_i, c_i, u_j)
                    c[i], c[j] = new_i, new_j
                    received_i = matrices[row_i, uint64(rule.outcome(move_i, move_j))]
                    payoff += received_i + matrices[row_j, uint64(rule.outcome(move_j, move_i))]
                    c_moves += move_i + move_j
                    games += 1
            count_into(records[step], numbers, kind, sizes)
            records[step, EARNED], records[step, PAYOFFS] = payoff, 2 * games
            records[step, C_MOVES], records[step, MOVES] = c_moves, 2 * games

    play.__qualname__ += f"_{variant}_{noisy}_{redrawn}_{large}"
    return kernel(play)
