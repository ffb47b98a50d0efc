"""Tuned loops for the paper's player. All other classes get a loop from the compiler.

Each plays one step for each key, and fills that step's row of `records`. It gives up once
`stop[0]` is set, which is how Ctrl-C reaches a thread.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy import uint64

from fort_mesa._definitions import rule
from fort_mesa._definitions.arrays import Array
from fort_mesa._engine import draws
from fort_mesa._engine.draws import Index
from fort_mesa._engine.jit import inlined, kernel
from fort_mesa._engine.tables import BY_KIND, EARNED, GAME, MEAN_C, PAYOFFS, count_into

MOST_KINDS_IN_A_BYTE = 128
_BLOCK = 1 << 16  # games between two looks at `stop`


@inlined
def game_in(matrices: Array, row: Index, noisy: bool) -> rule.Game:
    R, S = matrices[row, GAME], matrices[row, GAME + 1]
    T, P = matrices[row, GAME + 2], matrices[row, GAME + 3]
    return R, S, T, P, matrices[row, GAME + 4], matrices[row, GAME + 5] if noisy else rule.NO_NOISE


@inlined
def occurrences(state: Array, value: int) -> int:
    byte, found = np.uint8(value), np.int32(0)
    for player in range(len(state)):  # one pass a value vectorises; a histogram does not
        found = np.int32(found + (state[player] == byte))
    return int(found)


@kernel
def play_by_table(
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
    """The noiseless deterministic version. A player is one byte, 2·kind + move."""
    n, kinds, c = len(kind), len(matrices), numbers.ravel()
    # Both are indexed by 2·(own byte) + (the other's move).
    successor, earned = np.empty(4 * kinds, np.uint8), np.empty(4 * kinds)
    for case in range(4 * kinds):
        outcome = rule.outcome(case & 2 > 0, case & 1 > 0)
        switches = rule.switch_probabilities(game_in(matrices, case // 4, False))[outcome]
        successor[case], earned[case] = (case // 2) ^ (switches > 0), matrices[case // 4, outcome]
    state, sizes = np.empty(n, np.uint8), np.empty(kinds)
    for player in range(n):
        state[player] = 2 * kind[player] + (c[player] == 1)
    for each in range(kinds):
        sizes[each] = occurrences(state, 2 * each) + occurrences(state, 2 * each + 1)
    for step in range(len(keys)):
        key, payoff, games = keys[step], 0.0, 0
        draws.start_order(order)
        for block in range(0, n, _BLOCK):
            if stop[0]:
                return
            for game in range(block, min(block + _BLOCK, n)):
                i, j = draws.pair(key, game, n, order, offsets, partners)
                if i == j:
                    continue
                case_i = uint64(2 * state[i] + (state[j] & 1))
                case_j = uint64(2 * state[j] + (state[i] & 1))
                state[i], state[j] = successor[case_i], successor[case_j]
                payoff += earned[case_i] + earned[case_j]
                games += 1
        everyone = 0
        for each in range(kinds):
            cooperators = occurrences(state, 2 * each + 1)
            records[step, BY_KIND + each] = cooperators / sizes[each]
            everyone += cooperators
        records[step, EARNED], records[step, PAYOFFS] = payoff, 2 * games
        records[step, MEAN_C] = everyone / n
    for player in range(n):
        c[player] = state[player] & 1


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
def play_by_rule(variant: int, noisy: bool, redrawn: bool) -> Callable[..., None]:
    """The kernel for every other setting.

    Its three arguments are compiled in, so the branches not taken cost nothing.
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
    ) -> None:
        n, setting, c = len(kind), (variant, noisy), numbers.ravel()
        sizes = np.empty(len(matrices), np.int64)
        for step in range(len(keys)):
            key, payoff, games = keys[step], 0.0, 0
            draws.start_order(order)
            for game in range(n):
                if game % _BLOCK == 0 and stop[0]:
                    return
                i, j = draws.pair(key, game, n, order, offsets, partners)
                if i == j:
                    continue
                k, m = i, j
                if redrawn:
                    k, m = draws.two_players(draws.word(key, game, draws.MATRICES), n)
                c_i, c_j = float(c[i]), float(c[j])
                row_i: Index = uint64(kind[k])
                row_j: Index = uint64(kind[m])
                u_i, u_j = draws.two_uniforms(draws.word(key, game, draws.MOVES))
                move_i, move_j = u_i < c_i, u_j < c_j
                u_i, u_j = draws.two_uniforms(draws.word(key, game, draws.UPDATES))
                new_i = updated(setting, matrices, row_i, c_i, move_i, move_j, c_j, u_i)
                new_j = updated(setting, matrices, row_j, c_j, move_j, move_i, c_i, u_j)
                c[i], c[j] = new_i, new_j
                received_i = matrices[row_i, uint64(rule.outcome(move_i, move_j))]
                payoff += received_i + matrices[row_j, uint64(rule.outcome(move_j, move_i))]
                games += 1
            count_into(records[step], numbers, kind, sizes)
            records[step, EARNED], records[step, PAYOFFS] = payoff, 2 * games

    play.__qualname__ += f"_{variant}_{noisy}_{redrawn}"  # names the cached code
    return kernel(play)
