"""Plots phase diagrams: c_eq as a colour, over a plane on which two of the payoffs vary."""

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from scipy import ndimage

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.window import Window
from fort_mesa._runs.dispatch import read_workers
from fort_mesa._show.series import Setting, parameters_of
from fort_mesa.plots import _style
from fort_mesa.theory._deterministic import REFERENCE, caveat, is_on_a_network
from fort_mesa.theory._phase import Plane, Span
from fort_mesa.theory._prediction import MEAN_FIELD, has_own_methods, predict

# Cells along each side of the grid. The more work a cell is, the fewer there are.
_FLUX_CELLS = 150  # where the flux equation gives the equilibrium
_SOLVED_CELLS = 30  # where each cell's run has to be solved through time
_DERIVED_CELLS = 20  # where each cell's theory comes from playing a class's methods
_PREDICTED_STEPS = 200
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

    Example:
        >>> from fort_mesa import plots
        >>> ax = plots.phase_diagram({"payoff": "M3051"}, x="T", y="S")
    """
    ax = _style.prepare_axes(ax)
    plane = Plane.read(parameters_of(setting), x, y, x_range, y_range)
    draw_theory(ax, plane, _FLUX_CELLS, _PREDICTED_STEPS)
    return ax


def draw_theory(
    ax: Axes, plane: Plane, cells: int, steps: int, workers: int | None = None
) -> tuple[str, Array | None]:
    """Draw the theory's whole phase diagram. Return the theory's name and its grid of c_eq.

    The grid is None if there is no theory. It has `cells` a side where the flux equation is exact
    and there is no noise, and otherwise fewer. Where that equation is not exact, each cell is the
    prediction for a run of `steps`, and `workers` threads solve them.
    """
    parameters = plane.parameters
    title_note = ""
    if not plane.needs_numerical_solution():
        theory_name = MEAN_FIELD
        c_eq, title_note = _draw_equilibria(ax, plane, cells, _style.C_EQ_LABEL)
    elif plane.has_theory():
        games = plane.games(_DERIVED_CELLS if has_own_methods(parameters) else _SOLVED_CELLS)
        c_eq = plane.predictions(games, steps, read_workers(workers))
        draw_values(ax, plane, c_eq, _style.C_EQ_LABEL)
        prediction = predict(parameters, Window.second_half(steps))
        method = prediction.label if is_on_a_network(parameters) else MEAN_FIELD
        theory_name = f"{method}, {steps} steps"
        if np.isnan(c_eq).any():
            title_note = "\ngrey: no prediction"
    else:
        theory_name = "no prediction for this model"
        c_eq = None
    ax.set_title(theory_name + title_note)
    draw_regions(ax, plane, plane.game_classes(cells))
    return theory_name, c_eq


def draw_sketch(ax: Axes, plane: Plane, cells: int) -> None:
    """Draw a small, quick phase diagram from the flux equation alone, for the dashboard.

    That equation must apply to the setting. The title says if it is only a reference there.
    """
    theory_name = caveat(plane.parameters) or (
        REFERENCE if plane.needs_numerical_solution() else MEAN_FIELD
    )
    _, title_note = _draw_equilibria(ax, plane, cells, bar_label="")
    ax.set_title(theory_name + title_note, size="small")
    draw_regions(ax, plane, plane.game_classes(cells), compact=True)


def _draw_equilibria(ax: Axes, plane: Plane, cells: int, bar_label: str) -> tuple[Array, str]:
    """Draw the flux equation's equilibria, with dots over the games in which c keeps its start.

    Return the grid of equilibria, and a line for the title that explains the dots, if any.
    """
    # With noise every cell has its own equation to solve, but the surface is smooth.
    games = plane.games(cells if plane.parameters.beta is None else cells // 3)
    c_eq, is_conserved = plane.equilibria(games)
    draw_values(ax, plane, c_eq, bar_label)
    if not is_conserved.any():
        return c_eq, ""
    xs, ys = plane.centres(len(games))
    dots = ax.contourf(xs, ys, is_conserved, levels=[0.5, 1.5], colors="none", hatches=[".."])
    dots.set(edgecolor=_style.GREY, linewidth=0)
    return c_eq, f"\ndotted: c stays at its start, {plane.parameters.mean_start:g}"


def draw_values(ax: Axes, plane: Plane, c_eq: Array, bar_label: str) -> None:
    """Colour the plane by a grid of c_eq, predicted or simulated, which has a row for each y."""
    extent = (*plane.x_range, *plane.y_range)
    _style.draw_heat_map(ax, c_eq, bar_label, extent=extent, interpolation="nearest")


def draw_regions(ax: Axes, plane: Plane, game_classes: Array, *, compact: bool = False) -> None:
    """Outline and name each classic game's region, star the setting's game, and label the axes.

    `game_classes` has a name, such as "chicken", for each cell. `compact` suits a small figure.
    """
    xs, ys = plane.centres(len(game_classes))
    for name in sorted(set(game_classes.flat) - {"other"}):
        is_inside = game_classes == name
        if is_inside.mean() < _SMALLEST_REGION:
            continue
        if not is_inside.all():
            ax.contour(xs, ys, is_inside, levels=[0.5], colors=_style.BLACK, linewidths=0.6)
        _name_region(ax, xs, ys, is_inside, str(name), compact=compact)

    game = plane.parameters.payoff
    ax.plot(
        getattr(game, plane.x), getattr(game, plane.y), "*", color=_style.BLACK, mec="white", ms=14
    )
    ax.set(xlabel=f"payoff {plane.x} (★ this game)", ylabel=f"payoff {plane.y}")
    ax.set(xlim=plane.x_range, ylim=plane.y_range)


def _name_region(
    ax: Axes, xs: list[float], ys: list[float], is_inside: Array, name: str, *, compact: bool
) -> None:
    """Write a name at the cell furthest from its region's edge, turned if the region is narrow."""
    # The padding makes the plane's border an edge too. Smoothing picks the middle of a ridge.
    distance_to_edge = ndimage.distance_transform_edt(np.pad(is_inside, 1))
    smoothed = ndimage.gaussian_filter(distance_to_edge, sigma=2)[1:-1, 1:-1]
    row, column = np.unravel_index(smoothed.argmax(), is_inside.shape)

    text = name.replace("prisoner's dilemma", "PD" if compact else "prisoner's\ndilemma")
    # These widths and the height are shares of the plane's side.
    letter_width = 0.04 if compact else 0.018
    text_width = letter_width * max(len(line) for line in text.split("\n"))
    region_width = is_inside[row].mean()
    region_height = is_inside[:, column].mean()
    is_turned = region_width < min(text_width, region_height)
    ax.text(
        xs[column],
        ys[row],
        text,
        size="xx-small" if compact else "small",
        path_effects=[patheffects.withStroke(linewidth=2, foreground="white")],
        ha="center",
        va="center",
        rotation=90 if is_turned else 0,
    )
