"""How soon a run forgets its start. Only then do its stretches show how much runs differ."""

import math

from fort_mesa._definitions import player_class, situation
from fort_mesa._definitions.network import Lattice
from fort_mesa._definitions.parameters import Parameters
from fort_mesa.theory._mean_field import MeanField

_FEWEST_FROM_A_TRAP = 20  # players


def memory(parameters: Parameters) -> float:
    """In steps. Infinite wherever a run may keep something of its start, its graph or its luck."""
    network, n = parameters.network, parameters.n_agents
    is_uniform = isinstance(network, Lattice) and len(parameters.groups) == 1
    if (
        situation.obstacle(parameters)
        or not all(map(player_class.is_papers_player, parameters.classes))
        or (parameters.version == "stochastic" and parameters.beta is None)
        or (network and not network.is_complete(n) and not is_uniform)
    ):
        return math.inf
    field = MeanField.of(parameters)
    c = field.equilibrium()
    traps = [point.c for point in field.fixed_points() if point.c in (0, 1)]
    is_near_a_trap = any(abs(c - trap) * n < _FEWEST_FROM_A_TRAP for trap in traps)
    return math.inf if is_near_a_trap else field.memory()
