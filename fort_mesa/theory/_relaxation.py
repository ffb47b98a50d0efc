"""Estimates how soon a run forgets its start.

Only after that do the stretches of one run show how much different runs would differ.
"""

import math

from fort_mesa._definitions import observed_setting, player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa.theory._mean_field import MeanField

_FEWEST_PLAYERS_FROM_A_TRAP = 20


def relaxation_time(parameters: Parameters) -> float:
    """Return the steps in which a run's distance from equilibrium shrinks by a factor of e.

    The time is infinite wherever a run may keep something of its start, its graph or its luck.
    That includes an equilibrium near a *trap*: all C or all D, where a run that gets there stays.
    """
    if _may_never_forget(parameters):
        return math.inf
    mean_field = MeanField.of(parameters)
    c_eq = mean_field.equilibrium()
    traps = [point.c for point in mean_field.fixed_points() if point.c in (0, 1)]
    if any(abs(c_eq - trap) * parameters.n_agents < _FEWEST_PLAYERS_FROM_A_TRAP for trap in traps):
        return math.inf
    return mean_field.relaxation_time()


def _may_never_forget(parameters: Parameters) -> bool:
    """Return whether the flux equation is no guide to how soon this setting forgets its start."""
    if observed_setting.obstacle(parameters):
        return True
    if not all(map(player_class.is_papers_player, parameters.classes)):
        return True
    if parameters.version == "stochastic" and parameters.beta is None:
        return True
    network = parameters.network
    if not network or network.is_complete(parameters.n_agents):
        return False
    all_sites_are_alike = network.is_regular and len(parameters.groups) == 1
    return not all_sites_are_alike
