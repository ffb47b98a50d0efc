"""The browser dashboard. It needs the ``viz`` extra, or ``mesa[rec]``."""

from fort_mesa._basics.extras import missing_extra as _missing_extra
from fort_mesa.dashboard._lessons import Lesson

try:
    from fort_mesa.dashboard._page import Dashboard
    from fort_mesa.dashboard._theory_plots import TheoryPlot
except ModuleNotFoundError as _error:
    raise _missing_extra("viz", "The dashboard", _error) from _error

__all__ = ["Dashboard", "Lesson", "TheoryPlot"]
