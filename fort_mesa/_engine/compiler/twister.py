"""Python's `random.Random`, number for number: the Mersenne Twister MT19937 and its methods.

Compiled code works on the generator's own words, so there is no second state to keep in step.
"""

import ctypes
import math
import random
from functools import cache
from typing import Any

from numba.extending import register_jitable

from fort_mesa._engine.jit import inlined
from fort_mesa._engine.machine import SPAN, float_in, on_the_stack, set_float, set_uint, uint_in

Run = Any
_N, _M = 624, 397
SIZE = 1 + _N  # the position comes first, and then the words
SPARE_NORMAL = 0  # the place of `gauss_next` in `run.model`, where NaN is None
_new_span = on_the_stack([("state", SPAN)])


def address_of(generator: random.Random) -> int:
    return id(generator) + object.__basicsize__


@cache
def is_laid_out_as_expected() -> bool:
    """It has been in every CPython so far, but nothing promises it."""
    if random.Random.__basicsize__ < object.__basicsize__ + 4 * SIZE:
        return False
    generator = random.Random(1)
    generator.random()
    *words, position = generator.getstate()[1]
    return (ctypes.c_uint32 * SIZE).from_address(address_of(generator))[:] == [position, *words]


@inlined
def _mix(state: Any, k: int, following: int, far: int) -> None:
    y = (uint_in(state, 1 + k) & 0x80000000) | (uint_in(state, 1 + following) & 0x7FFFFFFF)
    set_uint(state, 1 + k, uint_in(state, 1 + far) ^ (y >> 1) ^ (-(y & 1) & 0x9908B0DF))


@register_jitable(_nrt=False)  # type: ignore[untyped-decorator]
def _twist(address: int) -> None:
    """It takes an address, since passing part of the run would keep all of that in memory."""
    state = _new_span().state
    state.address, state.size = address, SIZE
    for k in range(_N - _M):
        _mix(state, k, k + 1, k + _M)
    for k in range(_N - _M, _N - 1):
        _mix(state, k, k + 1, k + _M - _N)
    _mix(state, _N - 1, 0, _M - 1)
    set_uint(state, 0, 0)


@inlined
def _word(run: Run) -> int:
    if uint_in(run.twister, 0) >= _N:
        _twist(run.twister.address)
    position = uint_in(run.twister, 0)
    y = uint_in(run.twister, 1 + position)
    set_uint(run.twister, 0, position + 1)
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
    z = float_in(run.model, SPARE_NORMAL)
    set_float(run.model, SPARE_NORMAL, math.nan)
    if math.isnan(z):
        angle = uniform(run) * math.tau
        radius = math.sqrt(-2.0 * math.log(1.0 - uniform(run)))
        z = math.cos(angle) * radius
        set_float(run.model, SPARE_NORMAL, math.sin(angle) * radius)
    return z


@register_jitable  # type: ignore[untyped-decorator]
def weighted(run: Run, cumulative: list[float]) -> int:
    """The position that `choices` picks, by the same bisection."""
    target, low, high = uniform(run) * cumulative[-1], 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if target < cumulative[middle] else (middle + 1, high)
    return low


@register_jitable  # type: ignore[untyped-decorator]
def sample(run: Run, n: int, k: int) -> list[float]:
    """The positions that `sample` picks: from a shrinking pool, or among many by trying again."""
    chosen, room = [0.0] * 0, 21 + (4 ** math.ceil(math.log(k * 3) / math.log(4)) if k > 5 else 0)
    pool = list(range(n if n <= room else 0))
    while len(chosen) < k:
        left = n - len(chosen) if pool else n
        at = below(run, left)
        if pool:
            chosen.append(float(pool[at]))
            pool[at] = pool[left - 1]
        elif float(at) not in chosen:
            chosen.append(float(at))
    return chosen
