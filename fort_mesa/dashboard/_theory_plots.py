"""The theory's plots for a setting, as pictures. They do not move."""

import io
import threading
from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fort_mesa._definitions.parameters import Parameters
from fort_mesa.plots import _phase, _style, _why
from fort_mesa.theory import _deterministic
from fort_mesa.theory._phase import Plane

_MATPLOTLIB = threading.Lock()  # it is not thread-safe, and every tab has its own thread


def theory_plots(setting: Parameters) -> list[bytes]:
    plots: dict[str, Callable[[Axes], object]] = {}
    plots["Do more switch to C, or to D?"] = lambda ax: _why.draw_flux(ax, setting)
    if not setting.population:
        plane = Plane.read(setting, "T", "S", None, None)
        plots["What antisocial players cost"] = lambda ax: _why.draw_antisocial_curve(ax, setting)
        if _deterministic.applies(setting):
            plots["Where other games settle"] = lambda ax: _phase.draw_sketch(ax, plane, 60)
    pictures = []
    for title, draw in plots.items():
        with _MATPLOTLIB:
            figure, file = Figure((3.8, 3.4), 150, layout="constrained"), io.BytesIO()
            draw(_style.axes(figure.subplots()))
            figure.suptitle(title)
            figure.savefig(file, format="png")
        pictures.append(file.getvalue())
    return pictures
