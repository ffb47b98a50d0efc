"""Computes the random numbers of one step: who plays whom, and each game's uniform draws.

Each step takes one 64-bit key from NumPy's generator. The key starts a SplitMix64 stream
(Steele, Lea and Flood, OOPSLA 2014), in which every game owns four words. Any word can be
computed alone, so a kernel pays only for those it needs, and all paths see the same draws.

A step has n games for n players. These arguments recur:

- `order` is room for a shuffle of the slots, when every player takes one turn a step. It is
  empty when each game's pair is drawn independently.
- `offsets` and `partners` are the network, as in `Neighbours`. They are empty when the
  population is well mixed.
- `ring` is a ring buffer of the pairs of coming games, which `draw_ahead` fills.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy import uint64

from fort_mesa._basics.arrays import Array
from fort_mesa._engine.jit import inlined, kernel
from fort_mesa._engine.machine import high_product, prefetch

Index = Any  # unsigned in the kernels, which spares Numba's handling of negative indices

# What a game's four words decide: its players, their moves, the noise in their updates, and
# whose matrices they borrow when matrices are redrawn.
PAIR, MOVES, UPDATES, MATRICES = range(4)

_RING_ROWS = 128
_STAGE_GAP = 24  # games between two stages of `draw_ahead`: time for the memory to answer
BEGUN_AHEAD = 4 * _STAGE_GAP  # so many games before it is played, the drawing of a pair begins
COMPLETE_AHEAD = _STAGE_GAP  # so many games before it is played, a pair is complete

# The columns of the ring. Until a pair is complete, they hold what the next stage needs.
_FIRST, _SECOND, _CARRIED = range(3)


@inlined
def random_word(key: Index, game: Index, purpose: int) -> Index:
    """Return 64 random bits: output number 4·game + purpose of SplitMix64 seeded with `key`."""
    z = key + uint64(4 * game + purpose + 1) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@inlined
def two_uniforms(bits: Index) -> tuple[float, float]:
    """Return two uniform numbers strictly between 0 and 1, one from each half of the bits."""
    high, low = np.int64(bits >> uint64(32)), np.int64(bits & uint64(0xFFFFFFFF))
    return float(high + 0.5) * 2.0**-32, float(low + 0.5) * 2.0**-32


@inlined
def _index_below(bits: Index, bound: Index) -> tuple[Index, Index]:
    """Return a random index under `bound`, and the bits that are left for a second index.

    They are the upper and the lower half of bits × bound. Two indices drawn in this way are
    jointly uniform to within the product of their bounds over 2⁶⁴.
    """
    return high_product(bits, uint64(bound)), bits * uint64(bound)


@inlined
def two_players(bits: Index, n: int) -> tuple[Index, Index]:
    """Return two independent random slots under n, which may be the same."""
    first, bits = _index_below(bits, n)
    return first, _index_below(bits, n)[0]


@inlined
def reset_order(order: Array) -> None:
    """Fill `order` with 0, 1, 2, ..., from which a step's shuffle starts."""
    for slot in range(len(order)):
        order[slot] = slot


@inlined
def draw_first(key: Index, game: int, n: int, order: Array) -> tuple[Index, Index]:
    """Return the slot of the player whose turn it is, and the bits that choose its partner."""
    bits = random_word(key, game, PAIR)
    if not len(order):
        return _index_below(bits, n)
    position, bits = _index_below(bits, n - game)  # one move of a Fisher–Yates shuffle
    first = uint64(order[position])
    order[position] = order[uint64(n - game - 1)]
    return first, bits


@inlined
def draw_pair(
    key: Index, game: int, n: int, order: Array, offsets: Array, partners: Array
) -> tuple[Index, Index]:
    """Return the slots of the player whose turn it is in this game, and of its partner.

    A player with no neighbour is returned twice. Call it once for each game, in sequence,
    since each call takes a player out of `order`.
    """
    first, bits = draw_first(key, game, n, order)
    if len(offsets):
        first_link = uint64(offsets[first])
        degree = uint64(offsets[first + uint64(1)]) - first_link
        second = uint64(partners[first_link + _index_below(bits, degree)[0]]) if degree else first
    else:
        second = _index_below(bits, n - 1)[0]
        second += uint64(second >= first)  # skips the first player
    return first, second


@register_jitable  # type: ignore[untyped-decorator]
def new_ring(is_needed: bool) -> Array:
    """Return a ring for `draw_ahead` to fill, or an empty array if none is needed."""
    # The fourth column is padding, which keeps a row within one line of the processor's cache.
    return np.empty((_RING_ROWS if is_needed else 0, 4), np.uint64)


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
    """Work on the pairs of four later games, so that their data are in the cache in time.

    This draws the same pairs as `draw_pair`, in four stages. Draws do not depend on the players'
    state, so each stage can prefetch what the next will read, and the items of `players`, an
    array by slot, as soon as a slot is known.

    Call it for every game from −BEGUN_AHEAD on, and read a game's pair with `pair_in_ring`.
    """
    # 1. Draw the first player, or its position in `order`. Carry the bits that are left.
    later = game + BEGUN_AHEAD
    if later >= 0 and later < n:
        row = _ring_row(later)
        bits = random_word(key, later, PAIR)
        ring[row, _FIRST], ring[row, _CARRIED] = _index_below(bits, n - later if len(order) else n)
        if len(order):
            prefetch(order, ring[row, _FIRST])

    # 2. Look the first player up. Without a network, draw the second too.
    later = game + BEGUN_AHEAD - _STAGE_GAP
    if later >= 0 and later < n:
        row = _ring_row(later)
        first = position = ring[row, _FIRST]
        if len(order):
            first = uint64(order[position])
            ring[row, _FIRST] = first
            order[position] = order[uint64(n - later - 1)]
        prefetch(players, first)
        if len(offsets):
            prefetch(offsets, first)
        else:
            second = _index_below(ring[row, _CARRIED], n - 1)[0]
            second += uint64(second >= first)
            ring[row, _SECOND] = second
            prefetch(players, second)

    # 3. On a network, draw one of the first player's links. Carry its degree.
    later = game + BEGUN_AHEAD - 2 * _STAGE_GAP
    if len(offsets) and later >= 0 and later < n:
        row = _ring_row(later)
        first_link = uint64(offsets[ring[row, _FIRST]])
        degree = uint64(offsets[ring[row, _FIRST] + uint64(1)]) - first_link
        ring[row, _SECOND] = first_link + _index_below(ring[row, _CARRIED], degree)[0]
        ring[row, _CARRIED] = degree
        prefetch(partners, ring[row, _SECOND])

    # 4. On a network, look up who is at the other end of that link.
    later = game + COMPLETE_AHEAD
    if len(offsets) and later >= 0 and later < n:
        row = _ring_row(later)
        degree = ring[row, _CARRIED]
        ring[row, _SECOND] = uint64(partners[ring[row, _SECOND]]) if degree else ring[row, _FIRST]
        prefetch(players, ring[row, _SECOND])


@inlined
def _ring_row(game: int) -> Index:
    return uint64(game) % uint64(_RING_ROWS)


@inlined
def pair_in_ring(ring: Array, game: int) -> tuple[Index, Index]:
    """Return the slots of a game's two players, as `draw_ahead` has left them in the ring."""
    return ring[_ring_row(game), _FIRST], ring[_ring_row(game), _SECOND]


@inlined
def prefetch_pair(ring: Array, game: int, array: Array) -> None:
    """Prefetch the items of `array` for a coming game's two players.

    Any game is safe, even one that has not been drawn, since a prefetch cannot fault.
    """
    first, second = pair_in_ring(ring, game)
    prefetch(array, first)
    prefetch(array, second)


@kernel
def deal_step(
    key: Index, n: int, order: Array, offsets: Array, partners: Array
) -> tuple[Array, Array]:
    """Return all the draws of one step, for the scheduler that plays it in Python.

    Each game has a row in both arrays. The first holds slots: the two players, and the two whose
    matrices they borrow when matrices are redrawn. The second holds uniform numbers: two for
    the moves, and two for the updates.
    """
    slots = np.empty((n, 4), np.int64)
    uniforms = np.empty((n, 4))
    reset_order(order)
    for game in range(n):
        slots[game, 0], slots[game, 1] = draw_pair(key, game, n, order, offsets, partners)
        slots[game, 2], slots[game, 3] = two_players(random_word(key, game, MATRICES), n)
        uniforms[game, 0], uniforms[game, 1] = two_uniforms(random_word(key, game, MOVES))
        uniforms[game, 2], uniforms[game, 3] = two_uniforms(random_word(key, game, UPDATES))
    return slots, uniforms
