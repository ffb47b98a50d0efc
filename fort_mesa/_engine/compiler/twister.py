"""Python's `random.Random` for compiled code, number for number: the Mersenne Twister MT19937.

Compiled code works directly on the memory of the Python generator, so there is no second state to
keep in step. That memory holds the position of the next word to be used, and then 624 words of 32
bits. `run.twister` refers to it.
"""

import ctypes
import math
import random
from functools import cache
from typing import Any

from numba.extending import register_jitable

from fort_mesa._engine.jit import inlined, kernel
from fort_mesa._engine.machine import SPAN, float_in, on_the_stack, set_float, set_uint, uint_in

Run = Any  # a record from `runtime.new_run`

# The constants of MT19937, under the names that they have in CPython.
_N = 624  # words of state
_M = 397  # how far ahead the word lies that is mixed into a word
_MATRIX_A = 0x9908B0DF
_UPPER_MASK = 0x80000000
_LOWER_MASK = 0x7FFFFFFF

_POSITION = 0
_FIRST_WORD = 1
STATE_SIZE = _FIRST_WORD + _N
SPARE_NORMAL = 0  # the index in `run.model` of the generator's `gauss_next`, with NaN for None
_new_span = on_the_stack([("state", SPAN)])


def address_of(generator: random.Random) -> int:
    """Return the address of a generator's state, which follows the object's header."""
    return id(generator) + object.__basicsize__


@cache
def is_laid_out_as_expected() -> bool:
    """Return whether this Python keeps a generator's state where and how this module assumes.

    Every CPython so far has, but nothing promises it.
    """
    state_array = ctypes.c_uint32 * STATE_SIZE
    if random.Random.__basicsize__ < object.__basicsize__ + ctypes.sizeof(state_array):
        return False
    generator = random.Random(1)
    generator.random()
    *words, position = generator.getstate()[1]
    return state_array.from_address(address_of(generator))[:] == [position, *words]


@inlined
def _renew_word(state: Any, k: int, following: int, far: int) -> None:
    """Replace word k by the recurrence of MT19937, from itself and two other words."""
    upper = uint_in(state, _FIRST_WORD + k) & _UPPER_MASK
    lower = uint_in(state, _FIRST_WORD + following) & _LOWER_MASK
    joined = upper | lower
    a_if_odd = -(joined & 1) & _MATRIX_A
    set_uint(state, _FIRST_WORD + k, uint_in(state, _FIRST_WORD + far) ^ (joined >> 1) ^ a_if_odd)


@register_jitable(_nrt=False)  # type: ignore[untyped-decorator]
def _twist(address: int) -> None:
    """Renew all words of the state, and start again at the first.

    It takes an address, since passing a part of `run` would keep all of `run` out of registers.
    """
    state = _new_span().state
    state.address = address
    state.size = STATE_SIZE
    for k in range(_N - _M):
        _renew_word(state, k, k + 1, k + _M)
    for k in range(_N - _M, _N - 1):
        _renew_word(state, k, k + 1, k + _M - _N)
    _renew_word(state, _N - 1, 0, _M - 1)
    set_uint(state, _POSITION, 0)


@inlined
def _next_word(run: Run) -> int:
    """Return 32 random bits: the next word of the state, after MT19937's tempering."""
    if uint_in(run.twister, _POSITION) >= _N:
        _twist(run.twister.address)
    position = uint_in(run.twister, _POSITION)
    bits = uint_in(run.twister, _FIRST_WORD + position)
    set_uint(run.twister, _POSITION, position + 1)
    bits ^= bits >> 11
    bits ^= (bits << 7) & 0x9D2C5680
    bits ^= (bits << 15) & 0xEFC60000
    return int(bits ^ (bits >> 18))


@inlined
def uniform(run: Run) -> float:
    """Return what `random()` would: a number in [0, 1), from 27 and 26 bits of two words."""
    high = _next_word(run) >> 5
    low = _next_word(run) >> 6
    return (high * 2**26 + low) * 2.0**-53


@kernel
def skip(address: int, count: int) -> None:
    """Leave the generator at an address as so many calls of `random()` would."""
    state = _new_span().state
    state.address = address
    state.size = STATE_SIZE
    position = uint_in(state, _POSITION) + 2 * count
    while position > _N:
        _twist(address)
        position -= _N
    set_uint(state, _POSITION, position)


@inlined
def below(run: Run, bound: int) -> int:
    """Return what `randrange(bound)` would, for 0 < bound < 2³².

    It draws as many bits as the bound has, again and again until they give a smaller number.
    """
    surplus_bits = 31
    while bound >> (32 - surplus_bits):
        surplus_bits -= 1
    drawn = bound
    while drawn >= bound:
        drawn = _next_word(run) >> surplus_bits
    return drawn


@inlined
def normal(run: Run) -> float:
    """Return what `gauss(0, 1)` would. The Box–Muller method gives two numbers, so one is kept."""
    z = float_in(run.model, SPARE_NORMAL)
    set_float(run.model, SPARE_NORMAL, math.nan)
    if math.isnan(z):
        angle = uniform(run) * math.tau
        radius = math.sqrt(-2.0 * math.log(1.0 - uniform(run)))
        z = math.cos(angle) * radius
        set_float(run.model, SPARE_NORMAL, math.sin(angle) * radius)
    return z


@register_jitable  # type: ignore[untyped-decorator]
def weighted_position(run: Run, cumulative_weights: list[float]) -> int:
    """Return the position that `choices` would pick, by the same bisection."""
    target = uniform(run) * cumulative_weights[-1]
    low, high = 0, len(cumulative_weights) - 1
    while low < high:
        middle = (low + high) // 2
        if target < cumulative_weights[middle]:
            high = middle
        else:
            low = middle + 1
    return low


@register_jitable  # type: ignore[untyped-decorator]
def sample_positions(run: Run, n: int, k: int) -> list[float]:
    """Return, as floats, the k positions out of n that `sample` would pick.

    Among few, Python draws from a shrinking pool. Among many, it draws again after a repeat.
    """
    largest_pool = 21  # CPython's threshold, which estimates the size of a set of k items
    if k > 5:
        largest_pool += 4 ** math.ceil(math.log(k * 3) / math.log(4))
    pool = list(range(n if n <= largest_pool else 0))
    chosen = [0.0] * 0  # Numba cannot type `[]`
    while len(chosen) < k:
        n_candidates = n - len(chosen) if pool else n
        drawn = below(run, n_candidates)
        if pool:
            chosen.append(float(pool[drawn]))
            pool[drawn] = pool[n_candidates - 1]
        elif float(drawn) not in chosen:
            chosen.append(float(drawn))
    return chosen
