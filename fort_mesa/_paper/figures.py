"""Draws the figures of the report that `fort-mesa reproduce` writes."""

from collections.abc import Sequence
from itertools import cycle

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from fort_mesa import plots
from fort_mesa._definitions.window import Window
from fort_mesa._paper.experiments import FIGURE_1, FIGURE_2, FIGURE_3, STOCHASTIC, TABLE_1, Result
from fort_mesa.plots import _style, _time
from fort_mesa.theory._prediction import MEAN_FIELD, predict_with_curve

_ANTISOCIAL_C_LIMITS = (-0.02, 0.55)  # with any d, c_eq is at most 1/2
_VIRIDIS_SPACING = 0.09  # spreads Table 1's eleven values of d over the colour map


def draw_all(
    results: dict[str, list[Result]], tables: dict[str, pd.DataFrame]
) -> dict[str, Figure]:
    """Return a figure for each part of the paper. `tables` has the rows of each part's results."""
    parts = (FIGURE_1, FIGURE_2, FIGURE_3, TABLE_1, STOCHASTIC)
    figures = {part: Figure(figsize=(9, 4.4), layout="constrained") for part in parts}
    _draw_first_steps(figures[FIGURE_1].subplots(), results[FIGURE_1], label_by="start", steps=8)
    _draw_first_steps(figures[FIGURE_2].subplots(), results[FIGURE_2], label_by="matrix", steps=20)
    _draw_figure_3(figures[FIGURE_3], results[TABLE_1])
    _draw_table_1(figures[TABLE_1].subplots(), tables[TABLE_1])
    _draw_stochastic_table(figures[STOCHASTIC].subplots(), tables[STOCHASTIC])
    return figures


def _draw_first_steps(ax: Axes, results: list[Result], label_by: str, steps: int) -> None:
    """Draw each result's first `steps` steps as dots, on the theory's dashed curve.

    The legend names each by its value in the column `label_by`.
    """
    colours: Sequence[str] = _style.SERIES_COLOURS
    if len(results) > len(colours):
        viridis = colormaps["viridis"]
        colours = [to_hex(viridis(_VIRIDIS_SPACING * index)) for index in range(len(results))]
    for result, colour in zip(results, colours, strict=False):
        times = result.series.steps[: steps + 1]
        c = result.series.cooperation[: steps + 1]
        ax.plot(times, c, "o", color=colour, ms=5, label=result.row[label_by], clip_on=False)
        curve = predict_with_curve(result.experiment.parameters, Window.second_half(steps)).curve
        _time.draw_theory_curve(ax, curve, start=0, end=steps, colour=colour)
    ax.plot([], [], "--", color=_style.GREY, label="theory")  # only for the legend
    _style.prepare_axes(ax)
    _time.label_axes(ax, steps)
    ax.legend(title=label_by, loc="center left", bbox_to_anchor=(1, 0.5))


def _draw_figure_3(figure: Figure, results: list[Result]) -> None:
    """Draw cooperation against time for each antisocial fraction, in a panel for each mixing."""
    panels = figure.subplots(1, 2, sharey=True)
    for ax, mixing in zip(panels, ("redrawn", "fixed"), strict=True):
        panel_results = [result for result in results if result.row["mixing"] == mixing]
        _draw_first_steps(ax, panel_results, label_by="d", steps=8)
        ax.set(title=f"{mixing} mixing", ylim=_ANTISOCIAL_C_LIMITS)
        ax.label_outer()
        ax.get_legend().set_visible(mixing == "fixed")  # the right-hand legend serves both


def _draw_table_1(ax: Axes, table: pd.DataFrame) -> None:
    """Draw c_eq against the antisocial fraction: the theory, the simulations and the paper's."""
    plots.antisocial_curve({}, ax)
    for mixing, colour in (("fixed", _style.GREEN), ("redrawn", _style.PINK)):
        rows = table[table["mixing"] == mixing]
        ax.plot(rows["d"], rows["simulated"], "o", color=colour, label=f"simulated, {mixing}")
    redrawn = table[table["mixing"] == "redrawn"]
    _mark_published(ax, redrawn["d"], redrawn["published"], label="published")
    ax.set_ylim(_ANTISOCIAL_C_LIMITS)
    _style.add_legend(ax, columns=5)


def _draw_stochastic_table(ax: Axes, table: pd.DataFrame) -> None:
    """Draw c_eq against the payoff X for both families of matrices, with the Xs evenly spaced."""
    families = table.groupby("matrix", sort=False)
    for (family, rows), colour in zip(families, cycle(_style.SERIES_COLOURS)):
        positions = range(len(rows))
        ax.plot(positions, rows["simulated"], "o", color=colour, label=f"simulated, {family}")
        ax.plot(positions, rows[MEAN_FIELD], "--", color=colour, label="its theory")
        _mark_published(ax, positions, rows["published"], label=None)
    _mark_published(ax, [], [], label="published")  # only for the legend
    ax.set_xticks(positions, [f"{x:g}" for x in rows["X"]])  # both families have the same Xs
    _style.prepare_axes(ax)
    ax.set(xlabel="X (not to scale)", ylabel=_style.C_EQ_LABEL)
    _style.add_legend(ax, columns=3)


def _mark_published(ax: Axes, x: Sequence[float], y: Sequence[float], label: str | None) -> None:
    """Mark the paper's values with open squares."""
    ax.plot(x, y, "s", color=_style.BLACK, mfc="none", ms=11, label=label)
