"""The random numbers of one step.

Each step takes one 64-bit key from NumPy's generator. The key starts a SplitMix64 stream
(Steele, Lea and Flood, OOPSLA 2014), in which every game owns four words. Any word can be
computed alone, so a kernel pays only for those it needs, and all paths see the same draws.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy import uint64

from fort_mesa._basics.arrays import Array
from fort_mesa._engine.jit import inlined, kernel
from fort_mesa._engine.machine import high_product, prefetch

Index = Any  # unsigned in the kernels, which spares Numba's handling of negative indices
PAIR, MOVES, UPDATES, MATRICES = range(4)
_RING, _STAGE = 128, 24  # games
DRAWN, LEAD = _STAGE, 4 * _STAGE  # how long before its game a pair is known, and is begun


@inlined
def word(key: Index, game: Index, purpose: int) -> Index:
    """Output number 4·game + purpose of SplitMix64 seeded with `key`."""
    z = key + uint64(4 * game + purpose + 1) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@inlined
def two_uniforms(bits: Index) -> tuple[float, float]:
    """Two numbers strictly between 0 and 1."""
    high, low = np.int64(bits >> uint64(32)), np.int64(bits & uint64(0xFFFFFFFF))
    return float(high + 0.5) * 2.0**-32, float(low + 0.5) * 2.0**-32


@inlined
def below(bits: Index, bound: Index) -> tuple[Index, Index]:
    """An index under `bound`, and the bits left for a second one.

    The pair is uniform to within the product of the two bounds over 2⁶⁴.
    """
    return high_product(bits, uint64(bound)), bits * uint64(bound)


@inlined
def two_players(bits: Index, n: int) -> tuple[Index, Index]:
    """Two independent indices under n."""
    first, bits = below(bits, n)
    return first, below(bits, n)[0]


@inlined
def start_order(order: Array) -> None:
    for player in range(len(order)):
        order[player] = player


@inlined
def pair(
    key: Index, game: int, n: int, order: Array, offsets: Array, partners: Array
) -> tuple[Index, Index]:
    """Who plays this game. A player with no neighbour is returned twice.

    An empty `order` means independent pairs, and empty `offsets` a well-mixed population.
    """
    bits = word(key, game, PAIR)
    if len(order):  # one move of a Fisher–Yates shuffle
        pick, bits = below(bits, n - game)
        first = uint64(order[pick])
        order[pick] = order[uint64(n - game - 1)]
    else:
        first, bits = below(bits, n)
    if len(offsets):
        start = uint64(offsets[first])
        degree = uint64(offsets[first + uint64(1)]) - start
        second = uint64(partners[start + below(bits, degree)[0]]) if degree else first
    else:
        second = below(bits, n - 1)[0]
        second += uint64(second >= first)
    return first, second


@register_jitable  # type: ignore[untyped-decorator]
def room_ahead(is_needed: bool) -> Array:
    """A ring with a row for each coming game: its two players, and bits still to be used."""
    return np.empty((_RING if is_needed else 0, 4), np.uint64)


@inlined
def draw_ahead(
    key: Index,
    game: int,
    n: int,
    order: Array,
    offsets: Array,
    partners: Array,
    ring: Array,
    players: Array,
) -> None:
    """`pair` in stages, each for a later game. Call it for every game from −LEAD on.

    Draws do not depend on the state, so each stage can ask the memory for what the next will
    read, and the last for the items of `players`.
    """
    later = game + LEAD
    if later >= 0 and later < n:
        at = place(later)
        ring[at, 0], ring[at, 2] = below(word(key, later, PAIR), n - later if len(order) else n)
        if len(order):
            prefetch(order, ring[at, 0])
    later = game + LEAD - _STAGE
    if later >= 0 and later < n:
        at = place(later)
        first = pick = ring[at, 0]
        if len(order):
            ring[at, 0] = first = uint64(order[pick])
            order[pick] = order[uint64(n - later - 1)]
        prefetch(players, first)
        if len(offsets):
            prefetch(offsets, first)
        else:
            second = below(ring[at, 2], n - 1)[0]
            ring[at, 1] = second = second + uint64(second >= first)
            prefetch(players, second)
    later = game + LEAD - 2 * _STAGE
    if len(offsets) and later >= 0 and later < n:
        at = place(later)
        link = uint64(offsets[ring[at, 0]])
        degree = uint64(offsets[ring[at, 0] + uint64(1)]) - link
        ring[at, 1], ring[at, 2] = link + below(ring[at, 2], degree)[0], degree
        prefetch(partners, ring[at, 1])
    later = game + DRAWN
    if len(offsets) and later >= 0 and later < n:
        at = place(later)
        ring[at, 1] = uint64(partners[ring[at, 1]]) if ring[at, 2] else ring[at, 0]
        prefetch(players, ring[at, 1])


@inlined
def place(game: int) -> Index:
    return uint64(game) % uint64(_RING)


@inlined
def pair_drawn(ring: Array, game: int) -> tuple[Index, Index]:
    return ring[place(game), 0], ring[place(game), 1]


@inlined
def fetch(ring: Array, game: int, array: Array) -> None:
    """Ask for the items of a coming game's players. Any game is safe."""
    first, second = pair_drawn(ring, game)
    prefetch(array, first)
    prefetch(array, second)


@kernel
def deal(key: Index, n: int, order: Array, offsets: Array, partners: Array) -> tuple[Array, Array]:
    """All the draws of one step, for the Python path.

    Each game has a row of players (first, second, and whose matrices they borrow when
    matrices are redrawn) and a row of uniforms (two for the moves, two for the updates).
    """
    players = np.empty((n, 4), np.int64)
    uniforms = np.empty((n, 4))
    start_order(order)
    for game in range(n):
        players[game, 0], players[game, 1] = pair(key, game, n, order, offsets, partners)
        players[game, 2], players[game, 3] = two_players(word(key, game, MATRICES), n)
        uniforms[game, 0], uniforms[game, 1] = two_uniforms(word(key, game, MOVES))
        uniforms[game, 2], uniforms[game, 3] = two_uniforms(word(key, game, UPDATES))
    return players, uniforms
