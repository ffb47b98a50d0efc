"""Plots a sweep's results, in the form that suits the parameters that it varied.

Throughout, `summary` is the table that `summarize` returns, with a row for each case.
"""

import math
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from fort_mesa._basics.arrays import Array
from fort_mesa._sweep.case_columns import naming_columns, varied_columns
from fort_mesa._sweep.summary import summarize
from fort_mesa.plots import _style
from fort_mesa.theory._prediction import MEAN_FIELD

_MOST_HEAT_MAP_TICKS = 11
_MOST_CASE_LABELS = 40
_DARK_C_EQ = 0.8  # above this a heat map's cell is too dark for black text


def sweep(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot a sweep's c_eq, with 95% intervals and the theory.

    One numeric axis gives a line with an error band, or a line for each value of a second axis
    of a few names. Any other two axes give a heat map, and anything else a point for each case.

    Args:
        table: What :func:`~fort_mesa.sweep` returned.
        ax: The axes to draw on. By default those of a new figure.

    Example:
        >>> from fort_mesa import plots, sweep
        >>> ax = plots.sweep(sweep({"T": [2, 5, 9]}, runs=2, rng=1, progress=False))
    """
    ax = _style.prepare_axes(ax)
    summary = summarize(table)
    varied = varied_columns(table)
    summary = summary.drop_duplicates([*varied, "c_eq"], ignore_index=True)  # repeated cases
    numeric = [
        name
        for name in varied
        if pd.api.types.is_numeric_dtype(summary[name]) and np.isfinite(summary[name]).all()
    ]
    categorical = [name for name in varied if name not in numeric]
    n_combinations = np.prod([summary[name].nunique(dropna=False) for name in varied])
    is_full_grid = len(summary) == n_combinations
    has_few_lines = not categorical or (
        len(categorical) == 1 and summary[categorical[0]].nunique() <= len(_style.SERIES_COLOURS)
    )

    if is_full_grid and len(numeric) == 1 and has_few_lines:
        _draw_lines(ax, summary, x=numeric[0], split_by=categorical[0] if categorical else None)
    elif is_full_grid and len(varied) == 2:
        _draw_heat_map(ax, summary, x=varied[0], y=varied[1])
    else:
        _draw_points(ax, summary, naming_columns(table))
    return ax


def _draw_lines(ax: Axes, summary: pd.DataFrame, x: str, split_by: str | None) -> None:
    """Draw c_eq against column `x`, with a line for each value of the column `split_by`."""
    if split_by is None:
        lines = [("simulation", summary)]
    else:
        lines = summary.groupby(split_by, sort=False, dropna=False)
    for (name, cases), colour in zip(lines, cycle(_style.SERIES_COLOURS)):
        line = cases.sort_values(x)
        ax.plot(line[x], line["c_eq"], "o-", color=colour, ms=4, label=_as_label(name))
        low = line["ci_low"].clip(0, 1)
        high = line["ci_high"].clip(0, 1)
        ax.fill_between(line[x], low, high, color=colour, alpha=0.25, lw=0)
        ax.plot(line[x], line["theory"], "--", color=_style.BLACK, lw=1)

    # These empty plots give the legend one entry for all the bands, and one for the theory.
    ax.fill_between([], [], color=_style.GREY, alpha=0.25, lw=0, label="95% interval")
    if summary["theory"].notna().any():
        ax.plot([], [], "--", color=_style.BLACK, lw=1, label=MEAN_FIELD)
    ax.set(xlabel=_as_label(x), ylabel=_style.C_EQ_LABEL)
    if _suits_log_scale(np.unique(summary[x])):
        ax.set_xscale("log")
    _style.add_legend(ax, columns=4)


def _suits_log_scale(sorted_values: Array) -> bool:
    """Return whether the values are positive, span a factor of 100, and bunch at the low end."""
    low, high = sorted_values[0], sorted_values[-1]
    return bool(low > 0 and high >= 100 * low and np.median(sorted_values) < high / 4)


def _draw_heat_map(ax: Axes, summary: pd.DataFrame, x: str, y: str) -> None:
    """Draw c_eq as a colour over columns `x` and `y`, and as a number too if the cells are few."""
    columns = _lay_out_axis(ax.xaxis, summary, x)
    rows = _lay_out_axis(ax.yaxis, summary, y)
    cells = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    cells[rows, columns] = summary["c_eq"]
    _style.draw_heat_map(ax, cells, f"simulated {_style.C_EQ_LABEL}")
    if max(cells.shape) <= _MOST_HEAT_MAP_TICKS:
        for (row, column), c_eq in np.ndenumerate(cells):
            ink = "white" if c_eq > _DARK_C_EQ else _style.BLACK
            ax.text(column, row, f"{c_eq:.2f}", ha="center", va="center", color=ink, size="small")


def _lay_out_axis(axis: Axis, summary: pd.DataFrame, name: str) -> Array:
    """Label a heat map's axis with a column's values, and return each case's index along it."""
    is_numeric = pd.api.types.is_numeric_dtype(summary[name])
    indices, values = pd.factorize(summary[name], sort=is_numeric, use_na_sentinel=False)
    ticks = range(0, len(values), math.ceil(len(values) / _MOST_HEAT_MAP_TICKS))
    axis.set_ticks(ticks, [_as_label(values[tick]) for tick in ticks])
    axis.set_label_text(_as_label(name))
    return np.asarray(indices)


def _draw_points(ax: Axes, summary: pd.DataFrame, label_columns: list[str]) -> None:
    """Draw each case in a row of its own, named by its values in `label_columns`."""
    rows = np.arange(len(summary))
    ax.errorbar(
        summary["c_eq"],
        rows,
        xerr=summary["ci_high"] - summary["c_eq"],
        fmt="o",
        color=_style.BLUE,
        label="simulation, 95% interval",
    )
    if summary["theory"].notna().any():
        ax.plot(summary["theory"], rows, "|", color=_style.BLACK, ms=14, label=MEAN_FIELD)
    labelled_rows = rows[:: len(rows) // _MOST_CASE_LABELS + 1]
    labels = [
        ", ".join(_as_label(summary[name][row]) for name in label_columns) for row in labelled_rows
    ]
    ax.set_yticks(labelled_rows, labels)
    ax.set_ylabel(", ".join(_as_label(name) for name in label_columns if name != "label"))
    ax.set(xlabel=_style.C_EQ_LABEL, xlim=_style.C_LIMITS, ylim=(len(rows) - 0.5, -0.5))
    _style.add_legend(ax)


def _as_label(value: object) -> str:
    """Return a column's name or one of its values as text that Matplotlib shows as it is."""
    if pd.isna(value):
        return "none"
    return f"{value:g}" if isinstance(value, float) else _style.literal(value)
