"""Plots a run's cooperation against time, with the theory's curve."""

from collections.abc import Callable
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.observed_setting import theory_start_step
from fort_mesa._show.series import Run, Series
from fort_mesa.plots import _style
from fort_mesa.theory import _deterministic
from fort_mesa.theory._mean_field import MeanField

_THEORY_POINTS = 200


def cooperation(run: Run, ax: Axes | None = None) -> Axes:
    """Plot mean cooperation against time, by group too, with the theory for the run's setting.

    Args:
        run: A model that has been stepped, or an ensemble, whose mean is drawn. If it was given
            a ``burn_in``, the steps that it averages are shaded.
        ax: The axes to draw on. By default those of a new figure.

    Example:
        >>> from fort_mesa import ensemble, plots
        >>> ax = plots.cooperation(ensemble(initial_cooperation=0, steps=20, runs=5, rng=1))
    """
    ax = _style.prepare_axes(ax)
    series = Series.from_run(run)
    _draw_simulation(ax, series)
    window = series.chosen_window
    if window:
        label = f"averaged: {window}"
        ax.axvspan(window.burn_in, window.steps, color=_style.GREY, alpha=0.15, lw=0, label=label)
    _draw_theory(ax, series)
    return ax


def _draw_simulation(ax: Axes, series: Series) -> None:
    """Draw the mean c of all players, the share of C moves if recorded, and each group's mean c."""
    ax.plot(series.steps, series.cooperation, color=_style.BLUE, lw=2, label="simulation", zorder=3)
    if series.c_moves is not None:
        ax.plot(
            series.steps, series.c_moves, color=_style.VERMILION, lw=1.5, label="C moves played"
        )
    groups = series.groups_to_draw()
    for label, colour in zip(groups, cycle(_style.GROUP_COLOURS)):
        ax.plot(series.steps, groups[label], color=colour, lw=1.2, label=_style.literal(label))


def _draw_theory(ax: Axes, series: Series) -> None:
    """Draw the prediction, or else a reference curve in grey, and finish the axes and legend.

    If the players were changed during the run, the theory starts again from that step.
    """
    parameters = series.parameters
    start = theory_start_step(parameters)
    last_step = max(series.steps[-1], 1)
    prediction, curve = series.outlook()
    if start:
        ax.axvline(start, color=_style.GREY, lw=0.8, label="players changed")

    if prediction.c_eq is not None:
        draw_theory_curve(ax, curve, start, last_step, _style.BLACK, "mean-field curve")
        if _deterministic.is_exact(parameters):  # then the limit is known too, and says more
            first_step = start
            level = MeanField.of(parameters).equilibrium()
            label = f"predicted equilibrium {level:.4f}"
        else:
            first_step = start + series.window_of_theory().first
            level = prediction.c_eq
            label = f"predicted mean {level:.4f}"
        ax.plot((first_step, last_step), (level, level), ":", color=_style.GREY, label=label)
    elif prediction.reference is not None:
        label = f"{prediction.label} {prediction.reference:.4f} (no prediction)"
        draw_theory_curve(ax, curve, start, last_step, _style.GREY, label)
    else:
        ax.plot([], [], " ", label="no prediction for this model")  # only for the legend
    label_axes(ax, last_step)
    _style.add_legend(ax, columns=2 if prediction.c_eq is None else 3)


def draw_theory_curve(
    ax: Axes,
    curve: Callable[[Array], Array] | None,
    start: int,
    end: int,
    colour: str,
    label: str | None = None,
) -> None:
    """Draw a dashed curve from step `start` to `end`. `curve` gives c at times since `start`."""
    assert curve is not None  # an outlook that has a number has a curve
    times = np.linspace(0, 1, _THEORY_POINTS) ** 3 * (end - start)  # dense where the curve bends
    ax.plot(start + times, curve(times), color=colour, ls="--", lw=1.2, label=label, zorder=4)


def label_axes(ax: Axes, last_step: int) -> None:
    """Set the labels, limits and whole-number ticks of a plot of c against steps."""
    ax.set(xlabel="step", ylabel=_style.C_LABEL, xlim=(0, last_step), ylim=_style.C_LIMITS)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
