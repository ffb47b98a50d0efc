"""Colours players by their c or by how they have just changed, and explains those colours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fort_mesa._basics.arrays import Array
from fort_mesa._mesa.snapshots import Frame
from fort_mesa.plots import _style

MARK = _style.BLACK  # of an antisocial player's dot
EMPTY = "#262626"  # much darker than any player, whereas white would pass for c = 1/2
# C is cool and D is warm, and those who have just changed are light. So hue tells the move
# without red against green, and lightness tells the change even in grey.
CHANGES = {
    "stayed D": _style.VERMILION,
    "became D": "#F0E442",
    "became C": "#9AD4F5",
    "stayed C": _style.BLUE,
}


def kinds_of_change(frame: Frame) -> Array:
    """Return at each place the position in `CHANGES` of what happened there, or NaN if empty.

    A player counts as C if its c is above 1/2. Where nobody was a step earlier, it has stayed.
    """
    before = frame.c if frame.before is None else frame.before
    is_c = frame.c > 0.5
    was_c = np.where(np.isnan(before), is_c, before > 0.5)
    return np.where(np.isnan(frame.c), np.nan, 2 * is_c + was_c)


def colour_options(changes: bool) -> dict[str, Any]:
    """Return the options with which an image or a collection colours c, or `kinds_of_change`."""
    if changes:
        colours = ListedColormap(list(CHANGES.values()))
        return {"cmap": colours.with_extremes(bad=EMPTY), "norm": Normalize(0, len(CHANGES) - 1)}
    return {"cmap": _style.DEFECT_TO_COOPERATE.with_extremes(bad=EMPTY), "norm": Normalize(0, 1)}


def add_scale(axes: Sequence[Axes]) -> None:
    """Put a colour bar for c above the axes, unless they have one."""
    bar = _style.colour_bar(axes, location="top", shrink=0.7 / len(axes) ** 0.5, aspect=25)
    bar.set_ticks([0, 0.5, 1], labels=["0 (D)", "c", "1 (C)"], size="small")


def legend_entries(changes: bool, has_marks: bool, has_empty_places: bool) -> list[Artist]:
    """Return a legend's entries for all in a picture that a colour bar does not explain."""
    entries: list[Artist] = []
    if changes:
        labels = ("stayed C", "stayed D", "became C", "became D")
        entries += [Patch(color=CHANGES[label], label=label) for label in labels]
    if has_marks:
        entries.append(Line2D([], [], color=MARK, marker="o", ms=3, ls="", label="antisocial"))
    if has_empty_places:
        entries.append(Patch(color=EMPTY, label="empty"))
    return entries
