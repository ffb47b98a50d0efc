"""Counts the runs that ended with all players C or all D, and says when a mean hides that."""

from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array

_ROUNDING = 1e-12  # of a mean c; far less than one player among the most that are allowed


def is_absorbed(c_at_end: Array) -> Array:
    """Return, for each run's last mean c, whether all its players were C or all were D."""
    return np.asarray(np.minimum(c_at_end, 1 - c_at_end) < _ROUNDING)


def are_mixed(lowest: Array, highest: Array) -> Array:
    """Return whether runs ended in different ways, given the lowest and highest of their last c.

    They did if only some were absorbed, or some at each end. Their mean then describes none.
    """
    is_partly_all_d = (lowest < _ROUNDING) & (highest >= _ROUNDING)
    is_partly_all_c = (1 - highest < _ROUNDING) & (1 - lowest >= _ROUNDING)
    return np.asarray(is_partly_all_d | is_partly_all_c)


class Endings(NamedTuple):
    """Holds how many of a setting's runs ended with all C, and how many with all D."""

    all_c: int
    all_d: int
    runs: int
    are_mixed: bool

    @classmethod
    def of(cls, c_at_end: Array) -> "Endings":
        """Return the endings of runs with these last values of the mean c."""
        absorbed = c_at_end[is_absorbed(c_at_end)]
        all_c = int(absorbed.round().sum())
        return cls(
            all_c=all_c,
            all_d=len(absorbed) - all_c,
            runs=len(c_at_end),
            are_mixed=bool(are_mixed(np.fmin.reduce(c_at_end), np.fmax.reduce(c_at_end))),
        )

    def describe(self) -> str:
        """Return words such as "3 of 10 runs absorbed (1 all C, 2 all D)"."""
        counts = {"all C": self.all_c, "all D": self.all_d}
        ends = ", ".join(f"{count} {end}" for end, count in counts.items() if count)
        noun = "runs" if self.runs > 1 else "run"
        text = f"{self.all_c + self.all_d} of {self.runs} {noun} absorbed"
        return f"{text} ({ends})" if ends else text
