"""Seeds a run and draws how it starts, for models and for ensembles without agents alike."""

import random
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.neighbours import WELL_MIXED, Neighbours
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import head_counts

# Bytes are slower to swap than floats, until so many floats outgrow the processor's cache.
_MOST_FLOATS_SHUFFLED = 10**6


class Start(NamedTuple):
    """The players and the network with which one run begins."""

    c: Array  # by slot
    group: Array  # by slot, as a position in `parameters.groups`
    sites: Array | None  # by slot, as an index into the flattened lattice; None without a lattice
    neighbours: Neighbours
    generator: np.random.Generator  # has drawn the above, and goes on to give each step its key


class Starter:
    """Draws the starts of one setting's runs. What all of them share is worked out once."""

    def __init__(self, parameters: Parameters) -> None:
        groups = parameters.groups
        self._parameters = parameters
        self._group_sizes = head_counts([group.share for group in groups], parameters.n_agents)
        self._fixed_c = [player_class.fixed_start(group.player_class) for group in groups]
        self._first_cooperators = parameters.first_cooperators
        self._network: tuple[Array | None, Neighbours] | None = None

    def start(self, seed: int, model_random: random.Random | None) -> Start:
        """Return the start of the run with this seed.

        It also seeds `model_random`, from which the players draw for themselves. The order of
        the draws (c, groups, network) is part of what a seed means.
        """
        generator = np.random.default_rng(seed)
        if model_random is not None:
            model_random.seed(seed)
        drawn_c = self._draw_c(generator)
        group = self._draw_groups(generator)
        sites, neighbours = self._draw_network(generator)
        c = self._parameters.placed_start(sites) if drawn_c is None else drawn_c
        assert c is not None
        for group_number, fixed_c in enumerate(self._fixed_c):
            if fixed_c is not None:
                c[group == group_number] = fixed_c
        return Start(c, group, sites, neighbours, generator)

    def _draw_c(self, generator: np.random.Generator) -> Array | None:
        """Return each player's first c, or None if that depends on where the player is."""
        n = self._parameters.n_agents
        initial = self._parameters.initial_cooperation
        if isinstance(initial, tuple | str):
            return None
        if self._parameters.version == "stochastic":
            return generator.random(n) if initial is None else np.full(n, initial)
        c = np.zeros(n, np.uint8 if n > _MOST_FLOATS_SHUFFLED else float)
        c[: self._first_cooperators] = 1
        generator.shuffle(c)  # the same shuffle for either type
        return c.astype(float, copy=False)

    def _draw_groups(self, generator: np.random.Generator) -> Array:
        """Return each player's group. The groups have exact sizes, and random members."""
        n_groups = len(self._group_sizes)
        group = np.repeat(np.arange(n_groups, dtype=np.uint32), self._group_sizes)
        if n_groups > 1:
            generator.shuffle(group)
        return group

    def _draw_network(self, generator: np.random.Generator) -> tuple[Array | None, Neighbours]:
        """Return the players' sites on a lattice, and who can play whom.

        A network that is not random is laid out only once.
        """
        network = self._parameters.explicit_network
        if network is None:
            return None, WELL_MIXED
        if self._network is not None:
            return self._network
        if isinstance(network, Lattice):
            sites = network.draw_sites(generator)
            neighbours = network.links_between(sites)
        else:
            sites = None
            neighbours = network.neighbours(self._parameters.n_agents, generator)
        if not network.is_random:
            self._network = sites, neighbours
        return sites, neighbours
