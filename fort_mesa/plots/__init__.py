"""Plots. Each draws on the Matplotlib axes it is given, or on new ones, and returns them.

Only :func:`animation` returns something else: the movie.
"""

from fort_mesa.plots._equilibrium import antisocial_curve, flux
from fort_mesa.plots._fit import switch_rates
from fort_mesa.plots._histogram import histogram
from fort_mesa.plots._payoff_table import payoff_table
from fort_mesa.plots._phase import phase_diagram
from fort_mesa.plots._players import animation, population, snapshots
from fort_mesa.plots._sweep import sweep
from fort_mesa.plots._time import cooperation

__all__ = [
    "animation",
    "antisocial_curve",
    "cooperation",
    "flux",
    "histogram",
    "payoff_table",
    "phase_diagram",
    "population",
    "snapshots",
    "sweep",
    "switch_rates",
]
