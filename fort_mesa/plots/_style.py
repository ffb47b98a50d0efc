"""The look that all plots share, in Okabe and Ito's colour-blind-safe colours."""

import weakref
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LinearSegmentedColormap, Normalize

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
VERMILION = "#D55E00"
GREY = "#666666"
BLACK = "#000000"
_PALE = "#F4F1EA"

SERIES_COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY)
GROUP_COLOURS = (GREEN, VERMILION, PINK, SKY, ORANGE)  # blue is kept for the mean of all players
DEFECT_TO_COOPERATE = LinearSegmentedColormap.from_list("cooperation", [ORANGE, _PALE, BLUE])

C_LABEL = "mean cooperation c"
C_EQ_LABEL = "equilibrium $c_{eq}$"
C_LIMITS = (-0.03, 1.03)  # of an axis from 0 to 1, with room for markers at its ends

# Clearing axes leaves their colour bar, which has axes of its own and is kept alive by those.
_COLOUR_BARS: weakref.WeakKeyDictionary[Axes, weakref.ref[Colorbar]] = weakref.WeakKeyDictionary()


def prepare_axes(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new figure, without their top and right borders."""
    if ax is None:
        import matplotlib.pyplot as plt  # only here: a server must not use pyplot's global state

        _, ax = plt.subplots(layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object) -> str:
    """Escape text, so that Matplotlib neither reads it as mathematics nor omits it from a legend.

    Matplotlib omits a label that starts with an underscore.
    """
    escaped = checks.printable(str(text)).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def add_legend(ax: Axes, columns: int = 2) -> None:
    """Put a legend above the axes, where it hides nothing, if anything in them has a label."""
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize="small",
            borderaxespad=0,
            columnspacing=0.9,
            handlelength=1.4,
            handletextpad=0.4,
        )


def colour_bar(axes: Sequence[Axes], **options: Any) -> Colorbar:
    """Return the colour bar for c that these axes share, adding it only if they have none yet."""
    first = axes[0]
    bar = _COLOUR_BARS[first]() if first in _COLOUR_BARS else None
    if bar is None or bar.ax not in first.figure.axes:
        scale = ScalarMappable(Normalize(0, 1), DEFECT_TO_COOPERATE)
        bar = first.figure.colorbar(scale, ax=axes if len(axes) > 1 else first, **options)
        _COLOUR_BARS[first] = weakref.ref(bar)
    return bar


def draw_heat_map(ax: Axes, c_eq: Array, bar_label: str, **imshow_options: Any) -> None:
    """Draw a grid of c_eq with a colour bar. Its first row is at the bottom, and NaN is grey."""
    colours = DEFECT_TO_COOPERATE.with_extremes(bad=GREY)
    ax.imshow(c_eq, colours, vmin=0, vmax=1, origin="lower", aspect="auto", **imshow_options)
    colour_bar([ax]).set_label(bar_label)
