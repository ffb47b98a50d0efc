"""Phase diagrams."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from scipy import ndimage

from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._show.series import Setting, parameters_of
from fort_mesa.plots import _style
from fort_mesa.theory._phase import Plane, Span

_CELLS = 150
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

    Args:
        setting: A model, an ensemble or a dict of parameters. It gives the other two payoffs.
        ax: The axes to draw on. By default those of a new figure.
        x: The payoff on the horizontal axis.
        y: The payoff on the vertical axis.
        x_range: Its lowest and highest value. By default somewhat beyond the game's payoffs.
        y_range: The same for y.
    """
    ax = _style.axes(ax)
    draw_theory(ax, Plane.read(parameters_of(setting), x, y, x_range, y_range))
    return ax


def draw_theory(ax: Axes, plane: Plane, cells: int = _CELLS, compact: bool = False) -> None:
    games, label = plane.games(cells), plane.label()
    if label:
        # With noise every cell has its own equation to solve, but the surface is smooth.
        solved = games if plane.parameters.beta is None else plane.games(cells // 3)
        c_eq, conserved = plane.equilibria(solved)
        draw_values(ax, plane, c_eq, "" if compact else "equilibrium $c_{eq}$")
        if conserved.any():
            centres = plane.centres(len(solved))
            ax.contourf(*centres, conserved, [0.5, 1.5], colors="none", hatches=[".."]).set(
                edgecolor=_style.GREY, linewidth=0
            )
            label += f"\ndotted: c stays at its start, {plane.parameters.mean_start:g}"
    ax.set_title(label or "no prediction for this rule", size="small" if compact else "medium")
    draw_regions(ax, plane, games, compact)


def draw_values(ax: Axes, plane: Plane, values: Any, bar_label: str) -> None:
    extent = (*plane.x_range, *plane.y_range)
    colours = _style.DEFECT_TO_COOPERATE
    image = ax.imshow(
        values,
        colours,
        vmin=0,
        vmax=1,
        origin="lower",
        extent=extent,
        aspect="auto",
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, label=bar_label)


def draw_regions(
    ax: Axes, plane: Plane, games: list[list[PayoffMatrix]], compact: bool = False
) -> None:
    names = np.array([[game.game_class for game in row] for row in games])
    xs, ys = plane.centres(len(games))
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
