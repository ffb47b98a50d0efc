"""The functions over lists of floats that generated code calls for `sorted` and NumPy's sums.

Numba compiles one only when a program calls it.
"""

from numba.extending import register_jitable

_LANES = 8  # NumPy keeps this many running sums within a block
_LONGEST_BLOCK = 128


@register_jitable  # type: ignore[untyped-decorator]
def pairwise_sum(terms: list[float]) -> float:
    """Return the sum of the terms, added in NumPy's order so that it is rounded as NumPy's is.

    NumPy halves a long list recursively. Here `pending` holds the lengths of the parts that are
    still to be summed, the next one last, and a -1 wherever two halves are to be added.
    """
    sums = [0.0]
    pending = [len(terms)]
    start = 0
    while len(pending):
        length = pending.pop()
        if length < 0:
            second_half = sums.pop()
            sums[-1] += second_half
        elif length <= _LONGEST_BLOCK:
            sums.append(_sum_of_block(terms, start, length))
            start += length
        else:
            half = length // 2 - length // 2 % _LANES
            pending.append(-1)
            pending.append(length - half)
            pending.append(half)
    return sums[0] + sums[1]


@register_jitable  # type: ignore[untyped-decorator]
def _sum_of_block(terms: list[float], start: int, length: int) -> float:
    """Return the sum of a few terms: eight at a time in running sums, and then the rest."""
    rest = start + length - length % _LANES
    a = b = c = d = e = f = g = h = 0.0
    for k in range(start, rest, _LANES):
        a, b, c, d = a + terms[k], b + terms[k + 1], c + terms[k + 2], d + terms[k + 3]
        e, f, g, h = e + terms[k + 4], f + terms[k + 5], g + terms[k + 6], h + terms[k + 7]
    total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for k in range(rest, start + length):
        total += terms[k]
    return total


@register_jitable  # type: ignore[untyped-decorator]
def sorted_positions(keys: list[float], key_width: int) -> list[float]:
    """Return the positions of some items in the order of their keys, by a stable merge sort.

    `keys` holds `key_width` numbers for each item, which are compared as a tuple's are.
    """
    count = len(keys) // key_width
    order = [0.0] * count
    merged = [0.0] * count
    for k in range(count):
        order[k] = k
    run_length = 1
    while run_length < count:
        for start in range(0, count, 2 * run_length):
            middle = min(start + run_length, count)
            end = min(middle + run_length, count)
            left, right = start, middle
            for k in range(start, end):
                if left == middle or (
                    right < end and _precedes(keys, key_width, int(order[right]), int(order[left]))
                ):
                    merged[k] = order[right]
                    right += 1
                else:
                    merged[k] = order[left]
                    left += 1
        order, merged = merged, order
        run_length *= 2
    return order


@register_jitable  # type: ignore[untyped-decorator]
def _precedes(keys: list[float], key_width: int, one: int, other: int) -> bool:
    """Return whether the key of the item at one position is below that of the other."""
    for part in range(key_width):
        a = keys[one * key_width + part]
        b = keys[other * key_width + part]
        if a != b:
            return a < b
    return False
