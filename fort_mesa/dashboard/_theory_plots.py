"""The theory's plots for a setting, as pictures."""

import io
import threading
from collections.abc import Callable

import solara
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fort_mesa._definitions.parameters import Parameters
from fort_mesa.model import FortModel
from fort_mesa.plots import _phase, _style, _time, _equilibrium
from fort_mesa.theory import _deterministic
from fort_mesa.theory._phase import Plane

_MATPLOTLIB = threading.Lock()  # it is not thread-safe, and every tab has its own thread


def theory_plots(setting: Parameters) -> list[bytes]:
    plots: dict[str, Callable[[Axes], object]] = {}
    plots["Do more switch to C, or to D?"] = lambda ax: _equilibrium.draw_flux(ax, setting)
    if not setting.population:
        plane = Plane.read(setting, "T", "S", None, None)
        plots["What antisocial players cost"] = lambda ax: _equilibrium.draw_antisocial_curve(ax, setting)
        if _deterministic.applies(setting):
            plots["Where other games settle"] = lambda ax: _phase.draw_sketch(ax, plane, 60)
    return [_picture(draw, title, (3.8, 3.4)) for title, draw in plots.items()]


@solara.component
def TheoryPlot(model: FortModel) -> None:
    """The run so far beside its theory, for the ``components`` of Mesa's ``SolaraViz``."""
    from mesa.visualization.utils import update_counter  # it is slow to import

    update_counter.get()
    picture = _picture(lambda ax: _time.cooperation(model, ax), "", (6.4, 4.8))
    solara.Image(picture, width="100%")


def _picture(draw: Callable[[Axes], object], title: str, size: tuple[float, float]) -> bytes:
    with _MATPLOTLIB:
        figure, file = Figure(size, 130, layout="constrained"), io.BytesIO()
        draw(_style.axes(figure.subplots()))
        figure.suptitle(title)
        figure.savefig(file, format="png")
    return file.getvalue()
