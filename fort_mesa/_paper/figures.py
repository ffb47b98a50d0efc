"""The report's figures."""

from itertools import cycle
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from fort_mesa import plots
from fort_mesa._paper.experiments import FIGURE_1, FIGURE_2, FIGURE_3, STOCHASTIC, TABLE_1, Result
from fort_mesa.plots import _style, _time
from fort_mesa.theory._prediction import MEAN_FIELD, outlook


def draw_all(results: dict[str, list[Result]], tables: dict[str, Any]) -> dict[str, Figure]:
    names = (FIGURE_1, FIGURE_2, FIGURE_3, TABLE_1, STOCHASTIC)
    figures = {name: Figure(figsize=(9, 4.4), layout="constrained") for name in names}
    _curves(figures[FIGURE_1].subplots(), results[FIGURE_1], "start", 8)
    _curves(figures[FIGURE_2].subplots(), results[FIGURE_2], "matrix", 20)
    panels = figures[FIGURE_3].subplots(1, 2, sharey=True)
    for ax, mixing in zip(panels, ("redrawn", "fixed"), strict=True):
        _curves(ax, [each for each in results[TABLE_1] if each.row["mixing"] == mixing], "d", 8)
        ax.set(title=f"{mixing} mixing", ylim=(-0.02, 0.55))
        ax.label_outer()
        ax.get_legend().set_visible(mixing == "fixed")
    _table_1(figures[TABLE_1].subplots(), tables[TABLE_1])
    _stochastic(figures[STOCHASTIC].subplots(), tables[STOCHASTIC])
    return figures


def _curves(ax: Axes, results: list[Result], key: str, steps: int) -> None:
    ramp = [to_hex(colormaps["viridis"](0.09 * k)) for k in range(len(results))]
    colours = ramp if len(results) > len(_style.SERIES) else _style.SERIES
    for (case, series, row), colour in zip(results, cycle(colours)):
        points = series.steps[: steps + 1], series.cooperation[: steps + 1]
        ax.plot(*points, "o", color=colour, ms=5, label=row[key], clip_on=False)
        _time.draw_curve(ax, outlook(case.parameters, steps).curve, 0, steps, colour)
    ax.plot([], [], "--", color=_style.GREY, label="theory")
    _time.label_axes(_style.axes(ax), steps)
    ax.legend(title=key, loc="center left", bbox_to_anchor=(1, 0.5))


def _table_1(ax: Axes, table: Any) -> None:
    plots.antisocial_curve({}, ax)
    for mixing, colour in (("fixed", _style.GREEN), ("redrawn", _style.PINK)):
        rows = table[table["mixing"] == mixing]
        ax.plot(rows["d"], rows["simulated"], "o", color=colour, label=f"simulated, {mixing}")
    solved = table[table["mixing"] == "redrawn"]
    _mark_published(ax, solved["d"], solved["published"], "published")
    ax.set_ylim(-0.02, 0.55)
    _style.legend(ax, 5)


def _stochastic(ax: Axes, table: Any) -> None:
    for (family, rows), colour in zip(table.groupby("matrix", sort=False), cycle(_style.SERIES)):
        places = range(len(rows))
        ax.plot(places, rows["simulated"], "o", color=colour, label=f"simulated, {family}")
        ax.plot(places, rows[MEAN_FIELD], "--", color=colour, label="its theory")
        _mark_published(ax, places, rows["published"], None)
    _mark_published(ax, [], [], "published")
    ax.set_xticks(places, [f"{x:g}" for x in rows["X"]])
    _style.axes(ax).set(xlabel="X (not to scale)", ylabel=_style.C_EQ_LABEL)
    _style.legend(ax, 3)


def _mark_published(ax: Axes, x: Any, y: Any, label: str | None) -> None:
    ax.plot(x, y, "s", color=_style.BLACK, mfc="none", ms=11, label=label)
