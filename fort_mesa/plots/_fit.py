"""Plots how often people in an experiment switched move, beside the paper's rule."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa.plots import _style

if TYPE_CHECKING:
    from fort_mesa._fit.fit import Fit

_OUTCOME_WIDTH = 0.76  # outcomes are 1 apart, and each one's treatments share this width
_MOST_LARGE_MARKERS = 10  # with more treatments, the markers are small
_RULE_COLOUR = _style.VERMILION
_TREATMENT_COLOURS = [colour for colour in _style.SERIES_COLOURS if colour != _RULE_COLOUR]


def switch_rates(result: "Fit", ax: Axes | None = None) -> Axes:
    """Plot how often people switched after each outcome, beside the paper's rule.

    Args:
        result: What :func:`fort_mesa.fit` returned.
        ax: The axes to draw on. By default those of a new figure.

    Example:
        >>> from fort_mesa import fit, plots
        >>> ax = plots.switch_rates(fit("examples/simulated_decisions.csv"))
    """
    # Not at the top, or every other plot would wait for the optimisers.
    from fort_mesa._fit.decisions import OUTCOMES
    from fort_mesa._fit.fit import Fit

    if not isinstance(result, Fit):
        raise TypeError(f"result: must come from fit(), not {checks.short_repr(result)}")
    ax = _style.prepare_axes(ax)
    _draw_rates(ax, result.rates, OUTCOMES)

    tick_labels = []
    for outcome in OUTCOMES:
        own_move, other_move = tuple(outcome)
        times = result.pooled[f"{outcome}_n"]
        tick_labels.append(f"{own_move} against {other_move}\n{times:,} times")
    ax.set_xticks(range(len(OUTCOMES)), tick_labels)
    ax.set(
        xlabel="after playing", ylabel="share who switch, with 95% interval", ylim=_style.C_LIMITS
    )
    _style.add_legend(ax, columns=3)
    return ax


def _draw_rates(ax: Axes, rates: pd.DataFrame, outcomes: tuple[str, ...]) -> None:
    """Draw a point with its interval for each outcome and treatment, on a bar for the rule.

    `rates` has a row for each treatment. The arrays here run from left to right: through the
    first outcome's treatments, then through the second's, and so on.
    """

    def left_to_right(column_suffix: str) -> Array:
        columns = [outcome + column_suffix for outcome in outcomes]
        values: Array = rates[columns].to_numpy(float).T.ravel()
        return values

    n_treatments = len(rates)
    edges = np.linspace(-_OUTCOME_WIDTH / 2, _OUTCOME_WIDTH / 2, n_treatments + 1)
    left = np.add.outer(range(len(outcomes)), edges[:-1]).ravel()
    right = np.add.outer(range(len(outcomes)), edges[1:]).ravel()
    rule_rate = left_to_right("_rule")
    ax.hlines(rule_rate, left, right, color=_RULE_COLOUR, lw=4, label="the paper's rule")

    x = (left + right) / 2
    rate = left_to_right("")
    error_below = rate - left_to_right("_low")
    error_above = left_to_right("_high") - rate
    if n_treatments <= 1:
        names = ["the players"]
    elif n_treatments <= len(_TREATMENT_COLOURS):
        names = list(rates["treatment"])
    else:
        names = ["the players, in each treatment"]
    is_crowded = n_treatments > _MOST_LARGE_MARKERS
    for index, name in enumerate(names):
        points = slice(index, None, len(names))
        ax.errorbar(
            x[points],
            rate[points],
            yerr=[error_below[points], error_above[points]],
            fmt="o",
            color=_TREATMENT_COLOURS[index],
            label=_style.literal(name),
            ms=3 if is_crowded else 6,
            elinewidth=0.7 if is_crowded else None,
        )
