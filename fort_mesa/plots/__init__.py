"""Plots. Each draws on the Matplotlib axes it is given, or on new ones, and returns them."""

from fort_mesa.plots._equilibrium import antisocial_curve, flux
from fort_mesa.plots._fit import switch_rates
from fort_mesa.plots._payoff_table import payoff_table
from fort_mesa.plots._phase import phase_diagram
from fort_mesa.plots._players import histogram, population
from fort_mesa.plots._sweep import sweep
from fort_mesa.plots._time import cooperation

__all__ = [
    "antisocial_curve",
    "cooperation",
    "flux",
    "histogram",
    "payoff_table",
    "phase_diagram",
    "population",
    "sweep",
    "switch_rates",
]
