"""Nowak and May's imitate-the-best: all play every neighbour, then all update at once."""

import numpy as np

from fort_mesa._definitions import rule
from fort_mesa._definitions.arrays import Array
from fort_mesa._engine.jit import kernel
from fort_mesa._engine.kernels import PAYOFF, TOLERANCE, count_into


def play_in_python(
    records: Array,
    stop: Array,
    c: Array,
    kind: Array,
    offsets: Array,
    partners: Array,
    matrices: Array,
    self_play: Array,
) -> None:
    """Play one step for each row of `records`, and fill it as the other kernels do."""
    score = np.empty(len(c))
    for record in records:
        if stop[0]:
            return
        move, games = c == 1, len(partners)
        for player in range(len(c)):
            own, earned = move[player], 0.0
            for link in range(offsets[player], offsets[player + 1]):
                earned += matrices[kind[player], rule.outcome(own, move[partners[link]])]
            if self_play[kind[player]]:
                earned += matrices[kind[player], rule.outcome(own, own)]
                games += 1
            score[player] = earned
        for player in range(len(c)):
            best_c = best_d = -np.inf
            for link in range(offsets[player], offsets[player + 1]):
                if move[partners[link]]:
                    best_c = max(best_c, score[partners[link]])
                else:
                    best_d = max(best_d, score[partners[link]])
            tie = matrices[kind[player], TOLERANCE]
            if max(best_c, best_d) > score[player] + tie:
                # D wins a tie between neighbours. Otherwise M3051 would keep frozen specks of C.
                c[player] = 1.0 if best_c > best_d + tie else 0.0
        count_into(record, c, kind)
        total = 0.0
        for earned in score:  # NumPy's sum would round differently from Numba's
            total += earned
        record[PAYOFF] = total / games if games else np.nan


play = kernel(play_in_python)
