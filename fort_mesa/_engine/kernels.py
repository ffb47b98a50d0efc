"""Holds the hand-tuned loops for the paper's player. Other classes get one from the compiler.

A kernel plays one step for each of its `keys`, and fills that step's row of `records`. It gives
up once `stop[0]` is set, which is how Ctrl-C reaches a thread. `numbers` (here only c) and `kinds`
are the players, as in `PlayerArrays`, and `matrices` has a row for each kind (see `tables.py`).
`order`, `offsets` and `partners` are explained in `draws.py`. i and j are a game's two players.

The two factories compile their arguments in, so the branches not taken cost nothing:

- `noisy`: beta is set, so a draw has a say in whether a player did badly.
- `redrawn`: in each game, a player borrows the matrix of a random player, its lender.
- `large`: the players outgrow the processor's cache, so pairs are drawn ahead and prefetched.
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
    C_MOVES,
    GAME,
    MEAN_C,
    MEAN_C_BY_KIND,
    MOVES,
    PAYOFF_COUNT,
    PAYOFF_SUM,
    rescaled_game,
    write_means,
)

# `table_kernel` packs a player into one byte: 2·kind + move, where C is 1 and D is 0.
MOST_KINDS_IN_A_BYTE = 128
_KIND_BITS = 0b1111_1110
_MOVE_BIT = 0b0000_0001

_GAMES_IN_A_BLOCK = 1 << 16  # between two looks at `stop`


@inlined
def _count_equal(player_bytes: Array, value: int) -> int:
    """Return how many bytes have this value. A pass a value vectorises; a histogram does not."""
    wanted = np.uint8(value)
    count = np.int32(0)
    for slot in range(len(player_bytes)):
        count = np.int32(count + (player_bytes[slot] == wanted))
    return int(count)


@cache
def table_kernel(
    noisy: bool, redrawn: bool, large: bool, counts_moves: bool
) -> Callable[..., None]:
    """Return the kernel for the deterministic version, which looks each game up in a table.

    A player is C or D, so one byte holds all of it, and a few table entries a kind hold all that
    can happen to it. The kernel's last argument is room for these bytes.

    Without `counts_moves` the records have no count of moves, and the kernel ignores any
    network. That form is for well-mixed players, whose mean c tells how they played.
    """

    def play(
        keys: Array,
        records: Array,
        stop: Array,
        numbers: Array,
        kinds: Array,
        order: Array,
        offsets: Array,
        partners: Array,
        matrices: Array,
        player_bytes: Array,
    ) -> None:
        """Build the tables, pack the players into bytes, play the steps, and unpack their c."""
        n = len(kinds)
        n_kinds = len(matrices)
        c = numbers.ravel()
        if not counts_moves:
            offsets = offsets[:0]  # it is empty already, but this tells the optimiser

        # The tables have an entry for each 2·(own byte) + (the other's move).
        next_byte = np.empty(4 * n_kinds, np.uint8)  # without noise
        payoff = np.empty(4 * n_kinds)
        switch_below = np.empty(4 * n_kinds, np.uint64)  # with noise: a bound for 32 random bits
        for entry in range(4 * n_kinds):
            outcome = rule.outcome(entry & 2 > 0, entry & 1 > 0)
            chance = rule.switch_probabilities(rescaled_game(matrices, entry // 4, noisy))[outcome]
            payoff_received = matrices[entry // 4, outcome]
            next_byte[entry] = (entry // 2) ^ (chance > 0)
            payoff[entry] = payoff_received
            switch_below[entry] = math.ceil(chance * 2.0**32 - 0.5)  # as in draws.two_uniforms

        for slot in range(n):
            player_bytes[slot] = 2 * kinds[slot] + (c[slot] == 1)

        # Each record holds the kinds' sizes, until its step replaces them by the kinds' means.
        for kind in range(n_kinds):
            if n_kinds > 1:
                defectors = _count_equal(player_bytes, 2 * kind)
                size = defectors + _count_equal(player_bytes, 2 * kind + 1)
            else:
                size = n
            for step in range(len(keys)):
                records[step, MEAN_C_BY_KIND + kind] = size

        ring = draws.new_ring(large)
        first_game = -draws.BEGUN_AHEAD if large else 0  # games before 0 only fill the ring
        for step in range(len(keys)):
            key = keys[step]
            payoff_sum = 0.0
            games_played = 0
            c_moves = 0
            draws.reset_order(order)
            for block in range(first_game, n, _GAMES_IN_A_BLOCK):
                if stop[0]:
                    return
                for game in range(block, min(block + _GAMES_IN_A_BLOCK, n)):
                    if large:
                        draws.draw_ahead(key, game, n, order, offsets, partners, ring, player_bytes)
                        if game < 0:
                            continue
                        i, j = draws.pair_in_ring(ring, game)
                    else:
                        i, j = draws.draw_pair(key, game, n, order, offsets, partners)
                    if i == j:  # a player with no neighbour
                        continue

                    byte_i, byte_j = uint64(player_bytes[i]), uint64(player_bytes[j])
                    move_i, move_j = byte_i & uint64(_MOVE_BIT), byte_j & uint64(_MOVE_BIT)
                    plays_as_i, plays_as_j = byte_i, byte_j
                    if redrawn:
                        bits = draws.random_word(key, game, draws.MATRICES)
                        lender_i, lender_j = draws.two_players(bits, n)
                        plays_as_i = uint64(player_bytes[lender_i] & _KIND_BITS) | move_i
                        plays_as_j = uint64(player_bytes[lender_j] & _KIND_BITS) | move_j
                    entry_i = uint64(2) * plays_as_i + move_j
                    entry_j = uint64(2) * plays_as_j + move_i

                    if noisy:
                        bits = draws.random_word(key, game, draws.UPDATES)
                        draw_i, draw_j = bits >> uint64(32), bits & uint64(2**32 - 1)
                        player_bytes[i] = byte_i ^ uint64(draw_i < switch_below[entry_i])
                        player_bytes[j] = byte_j ^ uint64(draw_j < switch_below[entry_j])
                    elif redrawn:  # the lender's kind cancels out, so only the move changes
                        player_bytes[i] = byte_i ^ plays_as_i ^ uint64(next_byte[entry_i])
                        player_bytes[j] = byte_j ^ plays_as_j ^ uint64(next_byte[entry_j])
                    else:
                        player_bytes[i], player_bytes[j] = next_byte[entry_i], next_byte[entry_j]

                    payoff_sum += payoff[entry_i] + payoff[entry_j]
                    if counts_moves:
                        c_moves += int(move_i) + int(move_j)
                    games_played += 1

            all_cooperators = 0
            for kind in range(n_kinds):
                cooperators = _count_equal(player_bytes, 2 * kind + 1)
                records[step, MEAN_C_BY_KIND + kind] = (
                    cooperators / records[step, MEAN_C_BY_KIND + kind]
                )
                all_cooperators += cooperators
            records[step, PAYOFF_SUM] = payoff_sum
            records[step, PAYOFF_COUNT] = 2 * games_played
            records[step, C_MOVES] = c_moves
            records[step, MOVES] = 2 * games_played if counts_moves else 0
            records[step, MEAN_C] = all_cooperators / n

        for slot in range(n):
            c[slot] = player_bytes[slot] & _MOVE_BIT

    play.__qualname__ += f"_{noisy}_{redrawn}_{large}_{counts_moves}"  # names the cached code
    return kernel(play)


@inlined
def _c_after_game(
    variant: int,
    noisy: bool,
    matrices: Array,
    kind: Index,
    c: float,
    own_move: bool,
    other_move: bool,
    other_c: float,
    draw: float,
) -> float:
    """Return a player's c after one game, which it played with the matrix of `kind`."""
    game = rescaled_game(matrices, kind, noisy)
    R, S, T, P, _, _ = game
    received = matrices[kind, uint64(GAME + rule.outcome(own_move, other_move))]
    aspiration = rule.aspiration(R, S, T, P, c)
    draw = draw if noisy else 0.5  # without noise any draw gives the same result
    return rule.next_c(c, own_move, other_move, other_c, received, aspiration, draw, game, variant)


@cache
def formula_kernel(variant: int, noisy: bool, redrawn: bool, large: bool) -> Callable[..., None]:
    """Return the kernel that works out the update rule's formulas in each game.

    It plays the stochastic version, and the deterministic one with more kinds than a byte holds.
    """

    def play(
        keys: Array,
        records: Array,
        stop: Array,
        numbers: Array,
        kinds: Array,
        order: Array,
        offsets: Array,
        partners: Array,
        matrices: Array,
    ) -> None:
        """Play the steps, changing the players' c in place."""
        n = len(kinds)
        c = numbers.ravel()
        is_mixed = len(matrices) > 1
        kind_sizes = np.empty(len(matrices), np.int64)
        ring = draws.new_ring(large)
        first_game = -draws.BEGUN_AHEAD if large else 0  # games before 0 only fill the ring
        for step in range(len(keys)):
            key = keys[step]
            payoff_sum = 0.0
            games_played = 0
            c_moves = 0
            draws.reset_order(order)
            for block in range(first_game, n, _GAMES_IN_A_BLOCK):
                if stop[0]:
                    return
                for game in range(block, min(block + _GAMES_IN_A_BLOCK, n)):
                    if large:
                        draws.draw_ahead(key, game, n, order, offsets, partners, ring, c)
                        if is_mixed:
                            draws.prefetch_pair(ring, game + draws.COMPLETE_AHEAD, kinds)
                        if game < 0:
                            continue
                        i, j = draws.pair_in_ring(ring, game)
                    else:
                        i, j = draws.draw_pair(key, game, n, order, offsets, partners)
                    if i == j:  # a player with no neighbour
                        continue

                    lender_i, lender_j = i, j
                    if redrawn:
                        bits = draws.random_word(key, game, draws.MATRICES)
                        lender_i, lender_j = draws.two_players(bits, n)
                    c_i, c_j = float(c[i]), float(c[j])
                    # In a large population of one kind, reading it would only miss the cache.
                    kind_i: Index = uint64(kinds[lender_i] if is_mixed or not large else 0)
                    kind_j: Index = uint64(kinds[lender_j] if is_mixed or not large else 0)

                    draw_i, draw_j = draws.two_uniforms(draws.random_word(key, game, draws.MOVES))
                    move_i, move_j = draw_i < c_i, draw_j < c_j
                    draw_i, draw_j = draws.two_uniforms(draws.random_word(key, game, draws.UPDATES))
                    new_c_i = _c_after_game(
                        variant, noisy, matrices, kind_i, c_i, move_i, move_j, c_j, draw_i
                    )
                    new_c_j = _c_after_game(
                        variant, noisy, matrices, kind_j, c_j, move_j, move_i, c_i, draw_j
                    )
                    c[i], c[j] = new_c_i, new_c_j

                    payoff_i = matrices[kind_i, uint64(rule.outcome(move_i, move_j))]
                    payoff_j = matrices[kind_j, uint64(rule.outcome(move_j, move_i))]
                    payoff_sum += payoff_i + payoff_j
                    c_moves += move_i + move_j
                    games_played += 1

            write_means(records[step], numbers, kinds, kind_sizes)
            records[step, PAYOFF_SUM] = payoff_sum
            records[step, PAYOFF_COUNT] = 2 * games_played
            records[step, C_MOVES] = c_moves
            records[step, MOVES] = 2 * games_played

    play.__qualname__ += f"_{variant}_{noisy}_{redrawn}_{large}"  # names the cached code
    return kernel(play)
