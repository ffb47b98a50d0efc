"""Defines what a `Runner` returns: the time series of some runs of one setting."""

from collections.abc import Sequence
from typing import NamedTuple

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters


class RunSeries(NamedTuple):
    """What was measured in some runs. A series is an array of runs × (steps + 1).

    Column 0 is the start. A value is NaN where there was nothing to measure.

    Attributes:
        payoff: The mean payoff that a player received in a game.
        cooperation: The mean c.
        players: The number of players.
        c_moves: The share of C among the moves. It is None or NaN where the mean c tells that.
        named_groups: The mean c of each of `parameters.groups`, as groups × runs × (steps + 1).
        other_groups: The mean c of other pairs of a class and a matrix, by label.
        reports: The values of each of the model reporters, by name.
        has_every_group: False if the players fell into too many groups to follow them all.
        settings: The setting that each run turned out to have. It is empty unless a user's
            model class or reporters took part, which may have changed it.
    """

    payoff: Array
    cooperation: Array
    players: Array
    c_moves: Array | None
    named_groups: Array
    other_groups: dict[str, Array]
    reports: dict[str, Array]
    has_every_group: bool = True
    settings: Sequence[Parameters] = ()
