"""Cooperation against time."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.situation import since
from fort_mesa._show.series import Run, Series
from fort_mesa.plots import _style
from fort_mesa.theory import _deterministic
from fort_mesa.theory._mean_field import MeanField
from fort_mesa.theory._prediction import outlook_of_run
from fort_mesa.theory._solution import first_counted


def cooperation(run: Run, ax: Axes | None = None) -> Axes:
    """Plot mean cooperation against time, by group too, with the theory for the run's setting.

    Args:
        run: A model that has been stepped, or an ensemble, whose mean is drawn.
        ax: The axes to draw on. By default those of a new figure.
    """
    ax, series = _style.axes(ax), Series.of(run)
    _draw_series(ax, series)
    _draw_theory(ax, series.parameters, max(series.steps[-1], 1))
    return ax


def _draw_series(ax: Axes, series: Series) -> None:
    ax.plot(series.steps, series.cooperation, color=_style.BLUE, lw=2, label="simulation", zorder=3)
    if series.c_moves is not None:
        ax.plot(
            series.steps, series.c_moves, color=_style.VERMILION, lw=1.5, label="C moves played"
        )
    for (label, values), colour in zip(series.groups_to_draw().items(), cycle(_style.GROUPS)):
        ax.plot(series.steps, values, color=colour, lw=1.2, label=_style.literal(label))


def _draw_theory(ax: Axes, parameters: Parameters, steps: int) -> None:
    start = since(parameters)
    length = max(steps - start, 1)
    (c_eq, reference, label, _), curve = outlook_of_run(parameters, length)
    if start:
        ax.axvline(start, color=_style.GREY, lw=0.8, label="players changed")
    if c_eq is not None:
        draw_curve(ax, curve, start, steps, _style.BLACK, "mean-field curve")
        first, text = start + first_counted(length), f"predicted mean {c_eq:.4f}"
        if _deterministic.is_exact(parameters):  # then the limit is known too, and says more
            first, c_eq = start, MeanField.of(parameters).equilibrium()
            text = f"predicted equilibrium {c_eq:.4f}"
        ax.plot((first, steps), [c_eq] * 2, ":", color=_style.GREY, label=text)
    elif reference is not None:
        text = f"{label} {reference:.4f} (no prediction)"
        draw_curve(ax, curve, start, steps, _style.GREY, text)
    else:
        ax.plot([], [], " ", label="no prediction for this model")
    label_axes(ax, steps)
    _style.legend(ax, 3 if c_eq is not None else 2)


def draw_curve(
    ax: Axes, curve: Any, start: int, end: int, colour: str, label: str | None = None
) -> None:
    times = np.linspace(0, 1, 200) ** 3 * (end - start)  # dense where the curve bends
    ax.plot(start + times, curve(times), color=colour, ls="--", lw=1.2, label=label, zorder=4)


def label_axes(ax: Axes, steps: int) -> None:
    ax.set(xlabel="step", ylabel=_style.C_LABEL, xlim=(0, steps), ylim=_style.C_LIMITS)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
