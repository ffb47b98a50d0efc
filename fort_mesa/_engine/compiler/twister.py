"""Python's `random.Random`, number for number: the Mersenne Twister MT19937 and its methods.

The state is that of `Random.getstate()`: 624 words, a position, and a spare normal number.
"""

import math
import random
import struct
from typing import Any

import numpy as np
from numba.extending import register_jitable

from fort_mesa._basics.arrays import Array
from fort_mesa._engine.jit import inlined
from fort_mesa._engine.machine import floats_at, uints_at

Run = Any
_N, _M = 624, 397
_SPARE = 313  # counted in floats, so just after the words
_WORDS = struct.Struct(f"{_N + 1}I")


def state_of(generator: random.Random) -> Array:
    _, words, spare = generator.getstate()
    state = np.empty(_SPARE + 1)
    _WORDS.pack_into(state.data, 0, *words)
    state[_SPARE] = math.nan if spare is None else spare
    return state


def restore(generator: random.Random, state: Array) -> None:
    spare = state.item(_SPARE)
    words = _WORDS.unpack_from(state.data)
    generator.setstate((generator.VERSION, words, None if math.isnan(spare) else spare))


@inlined
def _mix(words: Any, k: int, following: int, far: int) -> None:
    y = (words[k] & 0x80000000) | (words[following] & 0x7FFFFFFF)
    words[k] = words[far] ^ (y >> 1) ^ (-(y & 1) & 0x9908B0DF)


@register_jitable(_nrt=False)  # type: ignore[untyped-decorator]
def _twist(words: Any) -> None:
    for k in range(_N - _M):
        _mix(words, k, k + 1, k + _M)
    for k in range(_N - _M, _N - 1):
        _mix(words, k, k + 1, k + _M - _N)
    _mix(words, _N - 1, 0, _M - 1)
    words[_N] = 0


@inlined
def _word(run: Run) -> int:
    words = uints_at(run.twister)
    if words[_N] >= _N:
        _twist(words)
    position = np.int64(words[_N])
    y, words[_N] = np.int64(words[position]), position + 1
    y ^= y >> 11
    y ^= (y << 7) & 0x9D2C5680
    y ^= (y << 15) & 0xEFC60000
    return int(y ^ (y >> 18))


@inlined
def uniform(run: Run) -> float:
    high = _word(run) >> 5
    return (high * 2**26 + (_word(run) >> 6)) * 2.0**-53


@inlined
def below(run: Run, bound: int) -> int:
    """For 0 < bound < 2³²."""
    shift = 31
    while bound >> (32 - shift):
        shift -= 1
    drawn = bound
    while drawn >= bound:
        drawn = _word(run) >> shift
    return drawn


@inlined
def normal(run: Run) -> float:
    state = floats_at(run.twister)
    z: float = state[_SPARE]
    state[_SPARE] = math.nan
    if math.isnan(z):
        angle = uniform(run) * math.tau
        radius = math.sqrt(-2.0 * math.log(1.0 - uniform(run)))
        z, state[_SPARE] = math.cos(angle) * radius, math.sin(angle) * radius
    return z


@register_jitable  # type: ignore[untyped-decorator]
def weighted(run: Run, cumulative: list[float]) -> int:
    """The position that `choices` picks, by the same bisection."""
    target, low, high = uniform(run) * cumulative[-1], 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if target < cumulative[middle] else (middle + 1, high)
    return low
