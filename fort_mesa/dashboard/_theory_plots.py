"""Draws the theory's plots with Matplotlib on the server, as PNG pictures for the browser."""

import io
import threading
from collections.abc import Callable

import solara
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fort_mesa._definitions.parameters import Parameters
from fort_mesa.model import FortModel
from fort_mesa.plots import _equilibrium, _phase, _style, _time
from fort_mesa.theory import _deterministic
from fort_mesa.theory._phase import Plane

_MATPLOTLIB_LOCK = threading.Lock()  # it is not thread-safe, and every tab has its own thread
_SMALL_INCHES = (3.8, 3.4)
_LARGE_INCHES = (6.4, 4.8)
_DOTS_PER_INCH = 130
_PHASE_CELLS = 60  # along each side of the phase diagram


def theory_plots(setting: Parameters) -> list[bytes]:
    """Return PNGs of the flux and, where the setting has them, c_eq against d and over T and S."""
    draw_by_title: dict[str, Callable[[Axes], object]] = {
        "Do more switch to C, or to D?": lambda ax: _equilibrium.draw_flux(ax, setting)
    }
    if not setting.population:
        plane = Plane.read(setting, "T", "S", x_range=None, y_range=None)
        draw_by_title["What antisocial players cost"] = lambda ax: (
            _equilibrium.draw_antisocial_curve(ax, setting)
        )
        if _deterministic.applies(setting):
            draw_by_title["Where other games settle"] = lambda ax: _phase.draw_sketch(
                ax, plane, _PHASE_CELLS
            )
    return [_render_png(draw, title, _SMALL_INCHES) for title, draw in draw_by_title.items()]


@solara.component
def TheoryPlot(model: FortModel) -> None:
    """Show the run so far beside its theory, as one of the ``components`` of ``SolaraViz``."""
    from mesa.visualization.utils import update_counter  # it is slow to import

    update_counter.get()  # reading it makes Solara redraw this whenever Mesa steps the model
    png = _render_png(lambda ax: _time.cooperation(model, ax), title="", inches=_LARGE_INCHES)
    solara.Image(png, width="100%")


def _render_png(draw: Callable[[Axes], object], title: str, inches: tuple[float, float]) -> bytes:
    """Call `draw` on the axes of a new figure, and return the figure as a PNG."""
    png = io.BytesIO()
    with _MATPLOTLIB_LOCK:
        figure = Figure(figsize=inches, dpi=_DOTS_PER_INCH, layout="constrained")
        draw(_style.prepare_axes(figure.subplots()))
        figure.suptitle(title)
        figure.savefig(png, format="png")
    return png.getvalue()
