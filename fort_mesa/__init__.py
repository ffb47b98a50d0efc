"""Fort and Viola's model of adaptive players of 2×2 games, for Mesa."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fort_mesa import measures, plots, rules, theory
    from fort_mesa._definitions.payoff import PayoffMatrix
    from fort_mesa._fit.fit import fit
    from fort_mesa._runs.ensemble import Ensemble, ensemble
    from fort_mesa._sweep.results_file import read_results
    from fort_mesa._sweep.summary import summarize
    from fort_mesa._sweep.sweep import sweep
    from fort_mesa.model import FortModel
    from fort_mesa.player import Player

__version__ = "0.4.0"
__all__ = [
    "Ensemble",
    "FortModel",
    "PayoffMatrix",
    "Player",
    "ensemble",
    "fit",
    "measures",
    "plots",
    "read_results",
    "rules",
    "summarize",
    "sweep",
    "theory",
]

# Imported on first use, so that `fort-mesa --help` loads neither Mesa nor Numba.
_HOMES = {
    "Ensemble": "_runs.ensemble",
    "FortModel": "model",
    "PayoffMatrix": "_definitions.payoff",
    "Player": "player",
    "ensemble": "_runs.ensemble",
    "fit": "_fit.fit",
    "read_results": "_sweep.results_file",
    "summarize": "_sweep.summary",
    "sweep": "_sweep.sweep",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name in __all__:
            return _import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
