"""Follows a rule's hidden c along moves that have already been played."""

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine.jit import kernel
from fort_mesa._engine.machine import call_rule


@kernel
def replay(
    address: int,
    values: Array,
    matrices: Array,
    before: Array,
    game: Array,
    outcome: Array,
    start: Array,
    c: Array,
) -> int:
    """Fill in the c after each game. `before` is the place of the game before it, or −1.

    Return the place where the rule failed, or −1.
    """
    for k in range(len(c)):
        old, row = c[before[k]] if before[k] >= 0 else start[k], matrices[game[k]]
        level = rule.aspiration(row[0], row[1], row[2], row[3], old)
        situation = (old, outcome[k] < 2, outcome[k] % 2 == 0, level, 0.5, 0.5)
        c[k] = call_rule(address, situation, row.ctypes.data, values.ctypes.data)
        if not 0 <= c[k] <= 1:
            return k
    return -1
