"""Phase diagrams."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from scipy import ndimage

from fort_mesa._runs.dispatch import read_workers
from fort_mesa._show.series import Setting, parameters_of
from fort_mesa.plots import _style
from fort_mesa.theory._deterministic import REFERENCE, caveat, is_on_a_network
from fort_mesa.theory._phase import Plane, Span
from fort_mesa.theory._prediction import MEAN_FIELD, is_derived, predict

_CELLS, _SOLVED_CELLS, _DERIVED_CELLS, _STEPS = 150, 30, 20, 200
_SMALLEST_REGION = 0.012  # of the plane; a smaller one has no room for its name


def phase_diagram(
    setting: Setting,
    ax: Axes | None = None,
    *,
    x: str = "T",
    y: str = "S",
    x_range: Span | None = None,
    y_range: Span | None = None,
) -> Axes:
    """Plot the theory's c_eq over two payoffs, with the classic games and this one marked.

    For the stochastic version, another rule or a network, it is that of a run of 200 steps, on a
    coarser grid, and takes up to a minute.

    Args:
        setting: A model, an ensemble or a dict of parameters. It gives the other two payoffs.
        ax: The axes to draw on. By default those of a new figure.
        x: The payoff on the horizontal axis.
        y: The payoff on the vertical axis.
        x_range: Its lowest and highest value. By default somewhat beyond the game's payoffs.
        y_range: The same for y.
    """
    ax = _style.axes(ax)
    draw_theory(ax, Plane.read(parameters_of(setting), x, y, x_range, y_range), _CELLS, _STEPS)
    return ax


def draw_theory(
    ax: Axes, plane: Plane, cells: int, steps: int, workers: int | None = None
) -> tuple[str, Any]:
    """Return what the values are, and those, if any. They are fewer where each has an equation."""
    label, values, remark = "no prediction for this model", None, ""
    if not plane.needs_solving():
        label, (values, remark) = MEAN_FIELD, _draw_equilibria(ax, plane, cells, _style.C_EQ_LABEL)
    elif plane.has_theory():
        values = plane.predictions(
            plane.games(_DERIVED_CELLS if is_derived(plane.parameters) else _SOLVED_CELLS),
            steps,
            read_workers(workers),
        )
        draw_values(ax, plane, values, _style.C_EQ_LABEL)
        label = predict(plane.parameters, steps).label
        label = f"{label if is_on_a_network(plane.parameters) else MEAN_FIELD}, {steps} steps"
        remark = "\ngrey: no prediction" * bool(np.isnan(values).any())
    ax.set_title(label + remark)
    draw_regions(ax, plane, plane.game_classes(cells))
    return label, values


def draw_sketch(ax: Axes, plane: Plane, cells: int) -> None:
    """A small and quick one, for a setting that the flux equation applies to."""
    title = caveat(plane.parameters) or (REFERENCE if plane.needs_solving() else MEAN_FIELD)
    ax.set_title(title + _draw_equilibria(ax, plane, cells, "")[1], size="small")
    draw_regions(ax, plane, plane.game_classes(cells), compact=True)


def _draw_equilibria(ax: Axes, plane: Plane, cells: int, bar_label: str) -> tuple[Any, str]:
    """Return them, and what the title has to add."""
    # With noise every cell has its own equation to solve, but the surface is smooth.
    solved = plane.games(cells if plane.parameters.beta is None else cells // 3)
    c_eq, conserved = plane.equilibria(solved)
    draw_values(ax, plane, c_eq, bar_label)
    if not conserved.any():
        return c_eq, ""
    centres = plane.centres(len(solved))
    dots = ax.contourf(*centres, conserved, [0.5, 1.5], colors="none", hatches=[".."])
    dots.set(edgecolor=_style.GREY, linewidth=0)
    return c_eq, f"\ndotted: c stays at its start, {plane.parameters.mean_start:g}"


def draw_values(ax: Axes, plane: Plane, values: Any, bar_label: str) -> None:
    extent = (*plane.x_range, *plane.y_range)
    _style.heat_map(ax, values, bar_label, extent=extent, interpolation="nearest")


def draw_regions(ax: Axes, plane: Plane, names: Any, compact: bool = False) -> None:
    xs, ys = plane.centres(len(names))
    halo = [patheffects.withStroke(linewidth=2, foreground="white")]
    for name in sorted(set(names.flat) - {"other"}):
        inside = names == name
        if inside.mean() < _SMALLEST_REGION:
            continue
        if not inside.all():
            ax.contour(xs, ys, inside, [0.5], colors=_style.BLACK, linewidths=0.6)
        depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(np.pad(inside, 1)), 2)
        row, column = np.unravel_index(depth[1:-1, 1:-1].argmax(), inside.shape)
        text = str(name).replace("prisoner's dilemma", "PD" if compact else "prisoner's\ndilemma")
        size = "xx-small" if compact else "small"
        width = (0.04 if compact else 0.018) * max(map(len, text.split("\n")))
        upright = inside[row].mean() < min(width, inside[:, column].mean())
        place: dict[str, Any] = {"ha": "center", "va": "center", "rotation": 90 * upright}
        ax.text(xs[column], ys[row], text, size=size, path_effects=halo, **place)
    game = plane.parameters.payoff
    ax.plot(
        getattr(game, plane.x), getattr(game, plane.y), "*", color=_style.BLACK, mec="white", ms=14
    )
    ax.set(xlabel=f"payoff {plane.x} (★ this game)", ylabel=f"payoff {plane.y}")
    ax.set(xlim=plane.x_range, ylim=plane.y_range)
