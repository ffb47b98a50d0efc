"""Plots how a model's players are spread over the values of c."""

import numpy as np
from matplotlib.axes import Axes

from fort_mesa._definitions.observed_setting import theory_start_step
from fort_mesa._mesa import compat
from fort_mesa._mesa.current_setting import current_setting
from fort_mesa._mesa.world import world_of
from fort_mesa.model import FortModel
from fort_mesa.plots import _style
from fort_mesa.theory._prediction import distribution

_BIN_EDGES = np.linspace(-0.025, 1.025, 22)  # 0, 1/2 and 1 are mid-bin


def histogram(model: FortModel, ax: Axes | None = None) -> Axes:
    """Plot the distribution of the players' c, with the predicted one if there is any.

    Args:
        model: The model, as it is now.
        ax: The axes to draw on. By default those of a new figure.

    Example:
        >>> from fort_mesa import FortModel, plots
        >>> ax = plots.histogram(FortModel(version="stochastic", rng=1))
    """
    ax = _style.prepare_axes(ax)
    parameters = current_setting(model)
    counts, _ = np.histogram(world_of(model).arrays.all_c(), _BIN_EDGES)
    shares = counts / max(int(counts.sum()), 1)
    ax.stairs(shares, _BIN_EDGES, fill=True, color=_style.BLUE, label="simulation")

    solution = distribution(parameters, compat.clock(model) - theory_start_step(parameters))
    if not isinstance(solution, str):  # a string says why there is no prediction
        predicted, _ = np.histogram(solution.nodes, _BIN_EDGES, weights=solution.probability)
        ax.stairs(
            predicted, _BIN_EDGES, color=_style.BLACK, ls="--", lw=1.2, zorder=3, label="theory"
        )
        _style.add_legend(ax)

    # A square-root scale shows both a spread of values and everyone in one bin.
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    ax.set_yticks([0, 0.02, 0.1, 0.25, 0.5, 1])
    ax.set(
        xlabel="a player's c",
        ylabel="share of players (√ scale)",
        xlim=_style.C_LIMITS,
        ylim=(0, 1.02),
    )
    return ax
