"""A sweep's results."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fort_mesa._sweep.summary import naming_columns, summarize, varied_columns
from fort_mesa.plots import _style
from fort_mesa.theory._prediction import MEAN_FIELD

_MOST_TICKS = 11


def sweep(table: Any, ax: Axes | None = None) -> Axes:
    """Plot a sweep's c_eq, with 95% intervals and the theory.

    One numeric axis gives a line with an error band, or a line for each value of a second axis
    of a few names. Any other two axes give a heat map, and anything else a point for each case.

    Args:
        table: What :func:`~fort_mesa.sweep` returned.
        ax: The axes to draw on. By default those of a new figure.
    """
    ax, summary, varied = _style.axes(ax), summarize(table), varied_columns(table)
    numeric = [
        name
        for name in varied
        if pd.api.types.is_numeric_dtype(summary[name]) and np.isfinite(summary[name]).all()
    ]
    named = [name for name in varied if name not in numeric]
    is_grid = len(summary) == np.prod([summary[name].nunique(dropna=False) for name in varied])
    few_names = not named or (len(named) == 1 and summary[named[0]].nunique() <= len(_style.SERIES))
    if is_grid and len(numeric) == 1 and few_names:
        _lines(ax, summary, numeric[0], named)
    elif is_grid and len(varied) == 2:
        _heat_map(ax, summary, *varied)
    else:
        _points(ax, summary, naming_columns(table))
    return ax


def _lines(ax: Axes, summary: Any, x: str, named: list[str]) -> None:
    lines = (
        summary.groupby(named[0], sort=False, dropna=False) if named else [("simulation", summary)]
    )
    for (name, line), colour in zip(lines, cycle(_style.SERIES)):
        line = line.sort_values(x)
        ax.plot(line[x], line["c_eq"], "o-", color=colour, ms=4, label=_text(name))
        low, high = (line[end].clip(0, 1) for end in ("ci_low", "ci_high"))
        ax.fill_between(line[x], low, high, color=colour, alpha=0.25, lw=0)
        ax.plot(line[x], line["theory"], "--", color=_style.BLACK, lw=1)
    ax.fill_between([], [], color=_style.GREY, alpha=0.25, lw=0, label="95% interval")
    if summary["theory"].notna().any():
        ax.plot([], [], "--", color=_style.BLACK, lw=1, label=MEAN_FIELD)
    ax.set(xlabel=_text(x), ylabel=_style.C_EQ_LABEL)
    values = np.unique(summary[x])
    if values[0] > 0 and values[-1] >= 100 * values[0] and np.median(values) < values[-1] / 4:
        ax.set_xscale("log")
    _style.legend(ax, 4)


def _heat_map(ax: Axes, summary: Any, x: str, y: str) -> None:
    places = {}
    for name, axis in ((x, ax.xaxis), (y, ax.yaxis)):
        is_number = pd.api.types.is_numeric_dtype(summary[name])
        places[name], values = pd.factorize(summary[name], is_number, use_na_sentinel=False)
        ticks = range(0, len(values), -(-len(values) // _MOST_TICKS))
        axis.set_ticks(ticks, [_text(values[k]) for k in ticks])
        axis.set_label_text(_text(name))
    cells = np.full((places[y].max() + 1, places[x].max() + 1), np.nan)
    cells[places[y], places[x]] = summary["c_eq"]
    _style.heat_map(ax, cells, f"simulated {_style.C_EQ_LABEL}")
    if max(cells.shape) <= _MOST_TICKS:
        for (row, column), c_eq in np.ndenumerate(cells):
            ink = "white" if c_eq > 0.8 else _style.BLACK
            ax.text(column, row, f"{c_eq:.2f}", ha="center", va="center", color=ink, size="small")


def _points(ax: Axes, summary: Any, names: list[str]) -> None:
    rows, reach = np.arange(len(summary)), summary["ci_high"] - summary["c_eq"]
    ax.errorbar(
        summary["c_eq"],
        rows,
        xerr=reach,
        fmt="o",
        color=_style.BLUE,
        label="simulation, 95% interval",
    )
    if summary["theory"].notna().any():
        ax.plot(summary["theory"], rows, "|", color=_style.BLACK, ms=14, label=MEAN_FIELD)
    ticks = rows[:: len(rows) // 40 + 1]
    ax.set_yticks(ticks, [", ".join(_text(summary[name][k]) for name in names) for k in ticks])
    ax.set_ylabel(", ".join(_text(name) for name in names if name != "label"))
    ax.set(xlabel=_style.C_EQ_LABEL, xlim=_style.C_LIMITS, ylim=(len(rows) - 0.5, -0.5))
    _style.legend(ax)


def _text(value: object) -> str:
    if pd.isna(value):
        return "none"
    return f"{value:g}" if isinstance(value, float) else _style.literal(value)
