"""The browser dashboard. It needs the ``viz`` extra."""

from fort_mesa._basics.extras import missing_extra as _missing_extra

try:
    from fort_mesa.dashboard._page import Dashboard
except ModuleNotFoundError as _error:
    raise _missing_extra("viz", "The dashboard", _error) from _error

__all__ = ["Dashboard"]
