"""People's switch rates beside the paper's rule."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from fort_mesa._basics import checks
from fort_mesa.plots import _style

if TYPE_CHECKING:
    from fort_mesa._fit.fit import Fit

_WIDTH = 0.76  # of one outcome's treatments


def switch_rates(result: "Fit", ax: Axes | None = None) -> Axes:
    """Plot how often people switched after each outcome, beside the paper's rule.

    Args:
        result: What :func:`fort_mesa.fit` returned.
        ax: The axes to draw on. By default those of a new figure.
    """
    # Not at the top, or every other plot would wait for the optimisers.
    from fort_mesa._fit.decisions import OUTCOMES
    from fort_mesa._fit.fit import Fit

    if not isinstance(result, Fit):
        raise TypeError(f"result: must come from fit(), not {checks.shown(result)}")
    ax, rates = _style.axes(ax), result.rates
    edges = np.linspace(-_WIDTH / 2, _WIDTH / 2, len(rates) + 1)
    left, right = (np.add.outer(range(4), each).ravel() for each in (edges[:-1], edges[1:]))
    rate, low, high, rule = (
        rates[[name + suffix for name in OUTCOMES]].to_numpy(float).T.ravel()
        for suffix in ("", "_low", "_high", "_rule")
    )
    ax.hlines(rule, left, right, color=_style.VERMILION, lw=4, label="the paper's rule")
    is_named = 1 < len(rates) <= len(_style.SERIES) - 1
    colours = [each for each in _style.SERIES if each != _style.VERMILION]
    names = rates["treatment"] if is_named else ["the players, in each treatment"]
    for k, (name, colour) in enumerate(zip(names, colours, strict=False)):
        own = slice(k, None, len(names))
        x, reach = (left + right)[own] / 2, [(rate - low)[own], (high - rate)[own]]
        size = {"ms": 3, "elinewidth": 0.7} if len(rates) > 10 else {"ms": 6}
        label = _style.literal(name if len(rates) > 1 else "the players")
        ax.errorbar(x, rate[own], reach, fmt="o", color=colour, label=label, **size)
    counts = (result.pooled[f"{name}_n"] for name in OUTCOMES)
    labels = (
        f"{a} against {b}\n{n:,} times"
        for (a, b), n in zip(map(tuple, OUTCOMES), counts, strict=True)
    )
    ax.set_xticks(range(4), labels)
    ax.set(
        xlabel="after playing", ylabel="share who switch, with 95% interval", ylim=_style.C_LIMITS
    )
    _style.legend(ax, columns=3)
    return ax
