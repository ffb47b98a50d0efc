"""Keeps a network's moves in two bytes a player, and plays tabulated turns on those.

While every c is 0 or 1, a player's *pattern* holds its own move in bit 0, the move of its k-th
neighbour in bit k + 2, and then a 1 that marks the end. A mere count of cooperating neighbours
would not do: the order of a sum shows in the last digit of a total, and so in a seed's run.

Most players of a lattice are *regular*: their neighbours' slots differ from their own by the same
*displacements*. These players have bit 1 set, and their links are never loaded.

`turn_table.py` says what a turn does, given the patterns of a player and of its partner.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._engine import draws, tables
from fort_mesa._engine.compiler import twister
from fort_mesa._engine.jit import inlined, kernel
from fort_mesa._engine.machine import SPAN, high_product, on_the_stack, prefetch

MOST_NEIGHBOURS = 12
OWN_MOVE = 1
IS_REGULAR = 2
FIRST_NEIGHBOURS_MOVE = 4

_SAMPLES = 32  # players, of whom three quarters must be regular for any to count as regular
_BLOCK = 128  # turns whose pairs are drawn together, so that their patterns arrive in time
_new_generator = on_the_stack([("twister", SPAN)])


class Patterns(NamedTuple):
    """Each player's pattern, and the displacements from a regular player's slot, modulo 2³²."""

    bits: Array
    displacements: Array


NODE = np.dtype(
    [
        ("threshold", np.float64),
        ("earned", np.float64),  # what a turn that ends here adds to the sum of the payoffs ...
        ("payoffs", np.uint8),  # ... and to their number
        ("switches", np.uint8),  # whether the player then changes its move
        ("draws", np.uint8),  # whether a turn that passes here uses up a random number
    ],
    align=True,
)


class TurnTable(NamedTuple):
    """What a turn does, for each pair of situations and each way that its chances can go.

    A *situation* is all the patterns with the same move, degree and total payoff. Each pair of the
    player's and its partner's has a binary tree. A turn starts at node 1, and goes on to node
    2 × node + 1 if the next random number is below the threshold, or else to 2 × node. All turns go
    down equally far, so that the processor has no branch to guess.
    """

    as_player: Array  # by pattern. Adding the partner's entry of the next gives a tree's start
    as_partner: Array
    trees: Array  # of `NODE`, one tree after another
    levels: tuple[int, ...]  # 0, 1, ...: unlike a number, a tuple's length is known to the compiler


@kernel
def have_equal_fields(numbers: Array) -> bool:
    """Return whether the players' rows agree in all but c, so that a pattern says all of each."""
    are_equal = True
    for player in range(len(numbers)):
        for column in range(1, numbers.shape[1]):
            are_equal &= numbers[player, column] == numbers[0, column]
    return are_equal


def patterns_of(c: Array, neighbours: Neighbours) -> Patterns | None:
    """Return the players' patterns, or None if a c is a fraction or a link goes only one way."""
    c = np.ascontiguousarray(c)
    bits = c.astype(np.uint16)
    if not np.array_equal(bits, c):
        return None
    displacements = _usual_displacements(neighbours)
    is_symmetric = _add_neighbours(bits, *neighbours, displacements)
    return Patterns(bits, displacements) if is_symmetric else None


def _usual_displacements(neighbours: Neighbours) -> Array:
    """Return the displacements that most of a sample of players share, or none.

    They must be symmetric, so that a regular player's first neighbour has it as its last.
    """
    n = len(neighbours.offsets) - 1
    # Steps of the golden ratio spread the sample over all rows and columns, whatever the shape.
    sample = [int(k * 0.6180339887 % 1 * n) for k in range(1, _SAMPLES + 1)]
    found = [[other - each for other in neighbours.partners_of(each)] for each in sample]
    usual = max(found, key=found.count)
    is_symmetric = usual == [-each for each in reversed(usual)]
    is_usual = 4 * found.count(usual) >= 3 * _SAMPLES
    return np.array(usual if is_symmetric and is_usual else [], np.int64).astype(np.uint32)


@kernel
def _add_neighbours(bits: Array, offsets: Array, partners: Array, displacements: Array) -> bool:
    """Complete patterns that hold only the players' own moves. Return whether links are mutual."""
    for player in range(len(bits)):
        start = offsets[player]
        degree = np.int64(offsets[player + 1]) - start
        pattern = FIRST_NEIGHBOURS_MOVE << degree
        is_regular = 0 < degree == len(displacements)
        for k in range(degree):
            other = partners[uint64(start + k)]
            pattern |= (bits[other] & OWN_MOVE) * FIRST_NEIGHBOURS_MOVE << k
            is_regular = is_regular and other == np.uint32(player + displacements[k])
        bits[player] |= pattern | IS_REGULAR * is_regular

    for player in range(len(bits)):
        for link in range(offsets[player], offsets[player + 1]):
            other = partners[link]
            if not bits[player] & bits[other] & IS_REGULAR:
                links_back = 0
                for back in range(offsets[other], offsets[other + 1]):
                    links_back += partners[back] == player
                if links_back != 1 or other == player:
                    return False
    return True


@inlined
def _partner(
    player: draws.Index,
    random_bits: draws.Index,
    bits: Array,
    displacements: Array,
    offsets: Array,
    partners: Array,
) -> draws.Index:
    """Return the partner that `draws.draw_pair` gives a player, or itself if it is isolated."""
    if bits[player] & IS_REGULAR:
        k = high_product(random_bits, uint64(len(displacements)))
        return uint64(np.uint32(player + displacements[k]))
    first_link = uint64(offsets[player])
    degree = uint64(offsets[player + uint64(1)]) - first_link
    return uint64(partners[first_link + high_product(random_bits, degree)]) if degree else player


@inlined
def _switch_move(
    player: draws.Index, bits: Array, displacements: Array, offsets: Array, partners: Array
) -> None:
    """Flip the bit for a player's move in its own pattern, and in those of its neighbours."""
    bits[player] ^= OWN_MOVE
    is_regular = bits[player] & IS_REGULAR
    degree: draws.Index
    other: draws.Index
    if is_regular:
        degree = len(displacements)
    else:
        degree = np.int64(offsets[player + uint64(1)]) - offsets[player]
    for k in range(degree):
        if is_regular:
            other = np.uint32(player + displacements[uint64(k)])
        else:
            other = partners[offsets[player] + uint64(k)]
        position = degree - 1 - k  # of the player among the other's neighbours
        if not is_regular & bits[other]:
            position = 0
            while partners[offsets[other] + uint64(position)] != player:
                position += 1
        bits[other] ^= FIRST_NEIGHBOURS_MOVE << position


@kernel
def play(
    keys: Array,
    records: Array,
    stop: Array,
    order: Array,
    offsets: Array,
    partners: Array,
    bits: Array,
    displacements: Array,
    as_player: Array,
    as_partner: Array,
    trees: Array,
    levels: tuple[int, ...],
    generator_address: int,
) -> int:
    """Play a step for each key by a `TurnTable`, and return how many random numbers that used.

    It draws them ahead of their use, so the generator is left further on than that.
    """
    generator = _new_generator()
    generator.twister.address = generator_address
    generator.twister.size = twister.STATE_SIZE
    n = len(bits)
    firsts = np.empty(_BLOCK, np.uint64)
    seconds = np.empty(_BLOCK, np.uint64)
    random_bits = np.empty(_BLOCK, np.uint64)
    uniforms = np.empty(_BLOCK * len(levels))
    used = uint64(len(uniforms))
    used_in_all = np.int64(0)
    cooperators = 0
    for player in range(n):
        cooperators += bits[player] & OWN_MOVE

    for step in range(len(keys)):
        draws.reset_order(order)
        key = keys[step]
        payoff_sum = 0.0
        payoff_count = 0
        for start in range(0, n, _BLOCK):
            if stop[0]:
                return 0
            turns = min(_BLOCK, n - start)
            for k in range(turns):
                first, random_bits[k] = draws.draw_first(key, start + k, n, order)
                firsts[k] = first
                prefetch(bits, first)
            for k in range(turns):
                second = _partner(firsts[k], random_bits[k], bits, displacements, offsets, partners)
                seconds[k] = second
                prefetch(bits, second)

            left = len(uniforms) - np.int64(used)
            for k in range(left):
                uniforms[k] = uniforms[used + uint64(k)]
            for k in range(left, len(uniforms)):
                uniforms[uint64(k)] = twister.uniform(generator)
            used = uint64(0)

            for k in range(turns):
                pattern = bits[firsts[k]]
                root = as_player[pattern] + as_partner[bits[seconds[k]]]
                node = uint64(1)
                for _ in range(len(levels)):
                    fork = trees[root + node]
                    node += node + uint64(uniforms[used] < fork.threshold)
                    used += fork.draws
                leaf = trees[root + node]
                payoff_sum += leaf.earned
                payoff_count += leaf.payoffs
                if leaf.switches:
                    cooperators += 1 - 2 * (pattern & OWN_MOVE)
                    _switch_move(firsts[k], bits, displacements, offsets, partners)
            used_in_all += np.int64(used)
        records[step, tables.PAYOFF_SUM] = payoff_sum
        records[step, tables.PAYOFF_COUNT] = payoff_count
        records[step, tables.MEAN_C] = records[step, tables.MEAN_C_BY_KIND] = cooperators / n
    return int(used_in_all)
