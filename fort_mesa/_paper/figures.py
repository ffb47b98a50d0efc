"""The report's figures."""

from itertools import cycle

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from fort_mesa import plots
from fort_mesa._paper import experiments
from fort_mesa._paper.experiments import Result
from fort_mesa.plots import _style, _time
from fort_mesa.theory._prediction import MEAN_FIELD, outlook


def draw_all(results: dict[str, list[Result]]) -> dict[str, Figure]:
    names = (
        experiments.FIGURE_1,
        experiments.FIGURE_2,
        "fig3",
        experiments.TABLE_1,
        experiments.STOCHASTIC,
    )
    figures = {name: Figure(figsize=(9, 4.4), layout="constrained") for name in names}
    first, second, third, table, stochastic = figures.values()
    _curves(first.subplots(), results[experiments.FIGURE_1], "start", 8)
    _curves(second.subplots(), results[experiments.FIGURE_2], "matrix", 20)
    mixed = results[experiments.TABLE_1]
    for ax, mixing in zip(third.subplots(1, 2, sharey=True), ("redrawn", "fixed"), strict=True):
        _curves(ax, [each for each in mixed if each.row["mixing"] == mixing], "d", 8)
        ax.set(title=f"{mixing} mixing", ylim=(-0.02, 0.55))
        ax.label_outer()
        ax.legend(title="d", loc="center left", bbox_to_anchor=(1, 0.5)).set_visible(
            mixing == "fixed"
        )
    _table_1(table.subplots(), mixed)
    _stochastic(stochastic.subplots(), results[experiments.STOCHASTIC])
    return figures


def _curves(ax: Axes, results: list[Result], key: str, steps: int) -> None:
    ramp = [to_hex(colormaps["viridis"](0.09 * k)) for k in range(len(results))]
    colours = ramp if len(results) > len(_style.SERIES) else _style.SERIES
    for (case, series, row), colour in zip(results, cycle(colours)):
        shown = slice(steps + 1)
        ax.plot(
            series.steps[shown],
            series.cooperation[shown],
            "o",
            color=colour,
            ms=5,
            label=row[key],
            clip_on=False,
        )
        _time.draw_curve(ax, outlook(case.parameters, steps).curve, 0, steps, colour)
    ax.plot([], [], "--", color=_style.GREY, label="theory")
    _time.label_axes(_style.axes(ax), steps)
    ax.legend(title=key, loc="center left", bbox_to_anchor=(1, 0.5))


def _table_1(ax: Axes, results: list[Result]) -> None:
    plots.antisocial_curve({}, ax)
    for mixing, colour in (("fixed", _style.GREEN), ("redrawn", _style.PINK)):
        rows = [row for _, _, row in results if row["mixing"] == mixing]
        points = [row["d"] for row in rows], [row["simulated"] for row in rows]
        ax.plot(*points, "o", color=colour, label=f"simulated, {mixing}")
    solved = [row for _, _, row in results if row["mixing"] == "redrawn"]
    _mark_published(
        ax, [row["d"] for row in solved], [row["published"] for row in solved], "published"
    )
    ax.set_ylim(-0.02, 0.55)
    _style.legend(ax, 5)


def _stochastic(ax: Axes, results: list[Result]) -> None:
    families = dict.fromkeys(row["matrix"] for _, _, row in results)
    for family, colour in zip(families, _style.SERIES, strict=False):
        rows = [row for _, _, row in results if row["matrix"] == family]
        places = [float(k) for k in range(len(rows))]
        ax.plot(
            places,
            [row["simulated"] for row in rows],
            "o",
            color=colour,
            label=f"simulated, {family}",
        )
        ax.plot(places, [row[MEAN_FIELD] for row in rows], "--", color=colour, label="its theory")
        _mark_published(ax, places, [row["published"] for row in rows], None)
    _mark_published(ax, [], [], "published")
    ax.set_xticks(places, [f"{row['X']:g}" for row in rows])
    _style.axes(ax).set(xlabel="X (not to scale)", ylabel=_style.C_EQ_LABEL)
    _style.legend(ax, 3)


def _mark_published(ax: Axes, x: list[float], y: list[float], label: str | None) -> None:
    ax.plot(x, y, "s", color=_style.BLACK, mfc="none", ms=11, label=label)
