"""The look that all plots share, in Okabe and Ito's colour-blind-safe colours."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from fort_mesa._basics import checks

BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, GREY, BLACK = "#56B4E9", "#D55E00", "#666666", "#000000"
SERIES = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY)
GROUPS = (GREEN, VERMILION, PINK, SKY, ORANGE)
DEFECT_TO_COOPERATE = LinearSegmentedColormap.from_list("cooperation", [ORANGE, "#F4F1EA", BLUE])
C_LABEL = "mean cooperation c"
C_EQ_LABEL = "equilibrium $c_{eq}$"
C_LIMITS = (-0.03, 1.03)


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt  # only here: a server must not use pyplot's global state

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object) -> str:
    """Text that Matplotlib will neither read as mathematics nor leave out of a legend."""
    escaped = checks.printable(str(text)).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def legend(ax: Axes, columns: int = 2) -> None:
    """Above the axes, where it hides nothing."""
    if ax.get_legend_handles_labels()[0]:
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


def heat_map(ax: Axes, c_eq: Any, bar_label: str, **options: Any) -> None:
    """Grey where there is no value."""
    colours = DEFECT_TO_COOPERATE.with_extremes(bad=GREY)
    image = ax.imshow(c_eq, colours, vmin=0, vmax=1, origin="lower", aspect="auto", **options)
    ax.figure.colorbar(image, ax=ax, label=bar_label)
