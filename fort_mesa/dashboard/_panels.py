"""Renders the plots as PNG images, redrawing only what moves."""

import io
import threading
from collections.abc import Callable
from functools import partial

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from fort_mesa._definitions import player_class
from fort_mesa._show.series import Series, parameters_of
from fort_mesa.model import FortModel
from fort_mesa.plots import _phase, _players, _style, _time, _why
from fort_mesa.theory._phase import Plane

Draw = Callable[[Axes], object]
_COLUMN_INCHES, _ROW_INCHES, _DPI = 2.7, 2.75, 125
_MOST_POINTS = 500
_SHORTEST_TIME_AXIS = 50
_MATPLOTLIB = threading.RLock()  # it is not thread-safe, and every tab has its own threads


class Panel:
    """Axes, text and theory are drawn once and kept as pixels."""

    def __init__(self, columns: int, still: Draw, moving: Draw | None = None) -> None:
        self.columns, self._moving = columns, moving
        figure = Figure((columns * _COLUMN_INCHES, _ROW_INCHES), _DPI, layout="constrained")
        self._canvas, self._ax = FigureCanvasAgg(figure), _style.axes(figure.subplots())
        artists = self._add_moving()  # first, so that the legend and the limits know of them
        still(self._ax)
        self._ax.autoscale_view()
        self._ax.autoscale(False)
        for artist in artists:
            artist.remove()
        self._canvas.draw()
        self._backdrop = self._canvas.copy_from_bbox(figure.bbox)
        self._png = b""

    def png(self) -> bytes:
        if self._moving or not self._png:
            self._canvas.restore_region(self._backdrop)
            for artist in sorted(self._add_moving(), key=Artist.get_zorder):
                self._ax.draw_artist(artist)
                artist.remove()
            file = io.BytesIO()
            image = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
            image.save(file, "png", compress_level=1)
            self._png = file.getvalue()
        return self._png

    def _add_moving(self) -> list[Artist]:
        before = set(self._ax.get_children())
        if self._moving:
            self._moving(self._ax)
        return [artist for artist in self._ax.get_children() if artist not in before]


class Panels:
    """All the plots of one model, in the order of a grid four columns wide."""

    def __init__(self, model: FortModel) -> None:
        self._model, self._time_axis = model, 0
        self._panels: dict[str, Panel] = {}

    def images(self) -> dict[str, tuple[int, bytes]]:
        """Each panel's name, width in columns and picture."""
        with _MATPLOTLIB, matplotlib.rc_context({"font.size": 9.5}):
            self._series = Series.of(self._model, _MOST_POINTS)
            others = {} if self._panels else self._other_panels()
            if self._series.steps[-1] > self._time_axis or not self._panels:
                self._panels["time"] = self._time_panel(
                    2 if "histogram" in self._panels | others else 3
                )
            self._panels |= others
            return {name: (each.columns, each.png()) for name, each in self._panels.items()}

    def _time_panel(self, columns: int) -> Panel:
        self._time_axis = _SHORTEST_TIME_AXIS
        while self._time_axis < self._series.steps[-1]:
            self._time_axis *= 2
        return Panel(
            columns,
            lambda ax: _time.draw_theory(ax, parameters_of(self._model), self._time_axis),
            lambda ax: _time.draw_series(ax, self._series),
        )

    def _other_panels(self) -> dict[str, Panel]:
        model, parameters = self._model, parameters_of(self._model)
        picture = _players.Picture(model)
        panels = {"population": Panel(1, picture.draw_frame, picture.draw_players)}
        if parameters.version == "stochastic" or any(
            map(player_class.has_own_update, parameters.classes)
        ):
            panels["histogram"] = Panel(
                1, _players.draw_histogram_frame, partial(_players.draw_bars, model=model)
            )
        columns = 2 if parameters.population else 1
        panels["payoffs"] = Panel(columns, partial(_why.payoff_table, parameters))
        panels["flux"] = Panel(
            columns,
            lambda ax: _why.draw_flux(ax, parameters),
            lambda ax: _why.draw_state_on_flux(ax, parameters, model.cooperation),
        )
        if not parameters.population:
            panels["antisocial"] = Panel(
                1,
                lambda ax: _why.draw_antisocial_curve(ax, parameters),
                lambda ax: _why.draw_state_on_curve(ax, parameters, model.cooperation),
            )
            plane = Plane.read(parameters, "T", "S", None, None)
            panels["phase"] = Panel(1, lambda ax: _phase.draw_sketch(ax, plane, 60))
        return panels
