"""The compiled loops over games.

A kind is a matrix with a rule. Each kernel plays one step for each key, and fills that step's
row of `records`: mean payoff, mean c, then the sum of c for each kind. It gives up once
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
from fort_mesa._engine.machine import call_rule

PAYOFF, MEAN_C, BY_KIND = range(3)  # columns of `records`
TOLERANCE, GAME = 4, 5  # columns of `matrices`, after R, S, T, P; GAME starts a rule.Game
BLOCK = 1 << 16  # games between two looks at `stop`


@inlined
def count_into(record: Array, c: Array, kind: Array) -> None:
    total = 0.0
    for player in range(len(c)):
        total += c[player]
    record[MEAN_C], record[BY_KIND:] = total / len(c), total
    if len(record) > BY_KIND + 1:
        record[BY_KIND:] = 0.0
        for player in range(len(c)):
            record[uint64(BY_KIND) + uint64(kind[player])] += c[player]


@kernel
def count(record: Array, c: Array, kind: Array) -> None:
    """Fill the columns of a record that describe the present state."""
    count_into(record, c, kind)


@kernel
def play_by_table(
    keys: Array,
    records: Array,
    stop: Array,
    c: Array,
    kind: Array,
    order: Array,
    offsets: Array,
    partners: Array,
    successor: Array,
    earned: Array,
) -> None:
    """The noiseless deterministic version. A player is one byte, 2·kind + move.

    Both tables are indexed by 2·(own byte) + (the other's move).
    """
    n = len(c)
    state = np.empty(n, np.uint8)
    for player in range(n):
        state[player] = 2 * kind[player] + (c[player] == 1)
    for step in range(len(keys)):
        key, payoff, games = keys[step], 0.0, 0
        draws.start_order(order)
        for block in range(0, n, BLOCK):
            if stop[0]:
                return
            for game in range(block, min(block + BLOCK, n)):
                i, j = draws.pair(key, game, n, order, offsets, partners)
                if i == j:
                    continue
                case_i = uint64(2 * state[i] + (state[j] & 1))
                case_j = uint64(2 * state[j] + (state[i] & 1))
                state[i], state[j] = successor[case_i], successor[case_j]
                payoff += earned[case_i] + earned[case_j]
                games += 1
        everyone = np.int64(0)
        for each in range(records.shape[1] - BY_KIND):
            cooperating, cooperators = np.uint8(2 * each + 1), np.int32(0)
            for player in range(n):  # one pass a kind vectorises; a histogram does not
                cooperators = np.int32(cooperators + (state[player] == cooperating))
            records[step, BY_KIND + each] = cooperators
            everyone += cooperators
        records[step, PAYOFF], records[step, MEAN_C] = payoff / (2 * games), everyone / n
    for player in range(n):
        c[player] = state[player] & 1


@inlined
def updated(
    setting: tuple[int, bool, bool],
    tables: tuple[Array, Array, Array],
    kind: Index,
    row: Index,
    c: float,
    own_move: bool,
    other_move: bool,
    other_c: float,
    draw: float,
    mean_c: float,
) -> float:
    """One player's next c, by the rule of its `kind` and the matrix in `row`."""
    variant, noisy, own_rules = setting
    matrices, rules, fault = tables
    if own_rules and rules[kind, 0]:
        situation = (c, own_move, other_move, draw, min(max(mean_c, 0.0), 1.0))
        matrix = uint64(matrices.ctypes.data) + row * uint64(matrices.strides[0])
        new_c: float = call_rule(rules[kind, 0], (*situation, matrix, rules[kind, 1]))
        if not 0 <= new_c <= 1:
            fault[0], fault[1], fault[2], fault[3] = kind, row, c, own_move
            fault[4], fault[5], fault[6] = situation[2:]
        return new_c
    R, S = matrices[row, GAME], matrices[row, GAME + 1]
    T, P = matrices[row, GAME + 2], matrices[row, GAME + 3]
    beta = matrices[row, GAME + 5] if noisy else rule.NO_NOISE
    game = (R, S, T, P, matrices[row, GAME + 4], beta)
    received = matrices[row, uint64(GAME + rule.outcome(own_move, other_move))]
    level = rule.aspiration(R, S, T, P, c)
    draw = draw if noisy else 0.5  # without noise any draw gives the same result
    return rule.next_c(c, own_move, other_move, other_c, received, level, draw, game, variant)


@cache
def play_by_rule(variant: int, noisy: bool, own_rules: bool) -> Callable[..., bool]:
    """The kernel for every other case.

    Its three arguments are compiled in, so the branches not taken cost nothing.
    """

    def play(
        keys: Array,
        records: Array,
        stop: Array,
        c: Array,
        kind: Array,
        order: Array,
        offsets: Array,
        partners: Array,
        matrices: Array,
        rules: Array,
        fault: Array,
        redrawn: bool,
    ) -> bool:
        """`rules` has the addresses of each kind's rule and parameters, or 0 for the paper's.

        Returns False if a rule gave no probability. `fault` then has its kind, its matrix
        and the situation it was in.
        """
        n, setting, tables = len(c), (variant, noisy, own_rules), (matrices, rules, fault)
        if own_rules:
            count_into(records[0], c, kind)
        mean_c, weight = records[0, MEAN_C], 1 / n
        for step in range(len(keys)):
            key, payoff, games = keys[step], 0.0, 0
            draws.start_order(order)
            for game in range(n):
                if game % BLOCK == 0 and stop[0]:
                    return True
                i, j = draws.pair(key, game, n, order, offsets, partners)
                if i == j:
                    continue
                c_i, c_j = float(c[i]), float(c[j])
                row_i, row_j = kind_i, kind_j = uint64(kind[i]), uint64(kind[j])
                if redrawn:
                    k, m = draws.two_players(draws.word(key, game, draws.MATRICES), n)
                    row_i, row_j = uint64(kind[k]), uint64(kind[m])
                u_i, u_j = draws.two_uniforms(draws.word(key, game, draws.MOVES))
                move_i, move_j = u_i < c_i, u_j < c_j
                u_i, u_j = draws.two_uniforms(draws.word(key, game, draws.UPDATES))
                new_i = updated(
                    setting, tables, kind_i, row_i, c_i, move_i, move_j, c_j, u_i, mean_c
                )
                new_j = updated(
                    setting, tables, kind_j, row_j, c_j, move_j, move_i, c_i, u_j, mean_c
                )
                if own_rules and not (0 <= new_i <= 1 and 0 <= new_j <= 1):
                    return False
                c[i], c[j] = new_i, new_j
                mean_c = mean_c + (new_j - c_j) * weight + (new_i - c_i) * weight
                payoff += float(matrices[row_i, uint64(rule.outcome(move_i, move_j))]) + float(
                    matrices[row_j, uint64(rule.outcome(move_j, move_i))]
                )
                games += 1
            count_into(records[step], c, kind)
            records[step, PAYOFF] = payoff / (2 * games)
            mean_c = records[step, MEAN_C]
        return True

    play.__qualname__ += f"_{variant}_{noisy}_{own_rules}"  # names the cached code
    return kernel(play)
