"""Draws the players one by one: now, at several steps side by side, or as a movie."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from fort_mesa._runs.ensemble import Ensemble
from fort_mesa._show.film import Film
from fort_mesa.model import FortModel
from fort_mesa.plots import _colouring, _drawing, _style
from fort_mesa.plots._movie import Movie

_MOST_PANELS = 12
_MOST_FRAMES = 500  # Pillow keeps them all in memory
_PANELS_IN_A_ROW = 4
_MILLISECONDS_A_FRAME = 100
# These are in inches.
_PANEL_WIDTH = 2.6
_MOVIE_WIDTH = 5.0
_NARROWEST_FIGURE = 4.0
_ROOM_FOR_A_TITLE = 0.4
_ROOM_FOR_THE_KEY = 0.9
_LEGEND_STYLE: dict[str, Any] = {
    "frameon": False,
    "fontsize": "small",
    "columnspacing": 1.2,
    "handlelength": 1,
    "handleheight": 1,
    "handletextpad": 0.4,
}


def population(model: FortModel | Ensemble, ax: Axes | None = None) -> Axes:
    """Draw every player, coloured by its c, in the place of any that the axes show already.

    A lattice or a grid graph is drawn in its true shape, and another graph as nodes and links.
    Antisocial players have a dot there. Players who are well mixed, or on a graph too large to
    draw, are sorted along a bar for each group.

    Args:
        model: A model, as it is now, or an ensemble, whose first run's last snapshot is drawn.
        ax: The axes to draw on. By default those of a new figure.

    Example:
        >>> from fort_mesa import FortModel, plots
        >>> ax = plots.population(FortModel(network="moore:10x10", rng=1))
    """
    if isinstance(model, Ensemble):
        film = Film.of_first_run(model, steps=None, most=1)
        caption = f"step {max(film.frames):,} of the first run: {_drawing.caption(film)}"
    else:
        film = Film.of_model(model)
        caption = _drawing.caption(film)
    ax = _style.prepare_axes(ax)
    _drawing.draw_frame(ax, film, max(film.frames), changes=False)
    _explain(ax, film, caption, changes=False)
    return ax


def snapshots(
    runs: Ensemble,
    axes: Iterable[Axes] | None = None,
    *,
    steps: Iterable[int] | None = None,
    changes: bool = False,
) -> list[Axes]:
    """Draw the first run's snapshots side by side, each as :func:`population` would.

    Args:
        runs: An ensemble that has kept ``snapshots``.
        axes: The axes to draw on, one for each step. By default those of a new figure.
        steps: Which of the snapshots to draw. By default all, or 12 evenly spread among more.
        changes: Whether to use four colours, which tell those who stayed C or D from those who
            became so in that very step. A player counts as C if its c is above 1/2.

    Returns:
        The axes, one for each step.

    Example:
        >>> from fort_mesa import ensemble, plots
        >>> runs = ensemble(network="moore:10x10", steps=5, runs=1, snapshots=[0, 5], rng=1)
        >>> first, last = plots.snapshots(runs)
    """
    film = Film.of_first_run(runs, steps, _MOST_PANELS)
    panels = _new_panels(film) if axes is None else _read_panels(axes, len(film.frames))
    for ax, step in zip(panels, film.frames, strict=True):
        _drawing.draw_frame(ax, film, step, changes)
        ax.set_title(f"step {step:,}", size="medium")
    _explain_panels(panels, film, changes)
    return panels


def animation(
    runs: Ensemble,
    ax: Axes | None = None,
    *,
    steps: Iterable[int] | None = None,
    changes: bool = False,
) -> FuncAnimation:
    """Return a movie of the first run's snapshots, with ten frames a second.

    It is a Matplotlib animation. A notebook plays it, and ``save("run.gif")`` needs no ffmpeg.

    Args:
        runs: An ensemble that has kept ``snapshots``, such as ``range(101)``.
        ax: The axes to draw on. By default those of a new figure that opens no window.
        steps: Which of the snapshots to show. By default all, or 500 evenly spread among more.
        changes: Whether to use four colours, as in :func:`snapshots`.

    Example:
        >>> from fort_mesa import ensemble, plots
        >>> runs = ensemble(network="moore:10x10", steps=2, runs=1, snapshots=range(3), rng=1)
        >>> plots.animation(runs).save("run.gif")
    """
    film = Film.of_first_run(runs, steps, _MOST_FRAMES)
    screen = ax
    if screen is None:
        # With pyplot's figure, a notebook would show a still picture beside the movie.
        own_figure = Figure(_figure_size(film, 1, 1, _MOVIE_WIDTH), layout="constrained")
        FigureCanvasAgg(own_figure)
        screen = own_figure.subplots()

    def show(step: int) -> list[Artist]:
        _drawing.draw_frame(screen, film, step, changes)
        screen.set_title(f"step {step:,}", size="medium")
        return []

    show(next(iter(film.frames)))
    _explain(screen, film, _drawing.caption(film), changes)
    if ax is None:  # a layout for each frame would be slow, and make the picture wobble
        own_figure.draw_without_rendering()
        own_figure.set_layout_engine("none")
    return Movie(screen.figure.figure, show, list(film.frames), interval=_MILLISECONDS_A_FRAME)


def _explain(ax: Axes, film: Film, caption: str, changes: bool) -> None:
    """Give a single picture its colour bar above, and its caption and legend below."""
    ax.set_xlabel(caption)
    if not changes:
        _colouring.add_scale([ax])
    earlier = ax.get_legend()
    if earlier is not None and earlier.get_gid() == _drawing.OURS:
        earlier.remove()
    entries = _legend_entries(film, changes)
    if entries:
        columns = math.ceil(len(entries) / 2) if changes else len(entries)
        legend = ax.legend(handles=entries, loc="upper center", ncols=columns, **_LEGEND_STYLE)
        lines = 1 + caption.count("\n") + bool(len(ax.get_xticks()))
        inches = lines * 1.3 * float(ax.xaxis.label.get_fontsize()) / 72
        below_the_caption = ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)
        legend.set_bbox_to_anchor((0.5, 0), ax.transAxes + below_the_caption)
        legend.set_gid(_drawing.OURS)


def _explain_panels(panels: list[Axes], film: Film, changes: bool) -> None:
    """Give several pictures one colour bar above, a caption, and a legend at the figure's foot."""
    foot = panels[-1].get_position(original=True).y0
    last_row = [ax for ax in panels if ax.get_position(original=True).y0 == foot]
    last_row[(len(last_row) - 1) // 2].set_xlabel(_drawing.caption(film), size="small")
    if not changes:
        _colouring.add_scale(panels)
    figure = panels[0].figure
    # Several runs may share a figure, each in a row, and then they share the legend too.
    entries = {entry.get_label(): entry for entry in _legend_entries(film, changes)}
    for earlier in [legend for legend in figure.legends if legend.get_label() == _drawing.OURS]:
        entries = {entry.get_label(): entry for entry in earlier.legend_handles if entry} | entries
        earlier.remove()
    if entries:
        legend = figure.legend(
            handles=list(entries.values()),
            loc="outside lower center",
            ncols=len(entries) if len(panels) > 2 else math.ceil(len(entries) / 2),
            **_LEGEND_STYLE,
        )
        legend.set_label(_drawing.OURS)


def _legend_entries(film: Film, changes: bool) -> list[Artist]:
    has_marks = _drawing.are_antisocial_marked(film)
    return _colouring.legend_entries(changes, has_marks, film.has_empty_places)


def _figure_size(film: Film, rows: int, columns: int, side: float) -> tuple[float, float]:
    """Return the width and height of a figure whose pictures each fit in a square of this side."""
    proportions = _drawing.height_to_width(film)
    width = side / max(proportions, 1) ** 0.5
    height = min(width * proportions, 2 * side) + _ROOM_FOR_A_TITLE
    return max(columns * width, _NARROWEST_FIGURE), rows * height + _ROOM_FOR_THE_KEY


def _new_panels(film: Film) -> list[Axes]:
    """Return the axes of a new figure, one for each frame, in rows that are about equally full."""
    import matplotlib.pyplot as plt  # only here: a server must not use pyplot's global state

    count = len(film.frames)
    rows = math.ceil(count / _PANELS_IN_A_ROW)
    columns = math.ceil(count / rows)
    size = _figure_size(film, rows, columns, _PANEL_WIDTH)
    figure = plt.figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    return [figure.add_subplot(grid[number]) for number in range(count)]


def _read_panels(axes: Any, count: int) -> list[Axes]:
    """Return a user's axes as a flat list, or raise unless there is one for each snapshot."""
    panels = list(np.ravel(list(axes) if isinstance(axes, Iterable) else [axes]))
    if not all(isinstance(ax, Axes) for ax in panels):
        raise TypeError("axes must be Matplotlib axes. To choose the steps, write steps=[...].")
    if len(panels) != count:
        raise ValueError(
            f"{count} snapshots need as many axes, not {len(panels)}. "
            "Choose one for each with steps=[...]."
        )
    return panels
