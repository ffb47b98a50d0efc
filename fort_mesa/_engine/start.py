"""Starts and seeds a run, for models and for ensembles without agents alike."""

import random
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class
from fort_mesa._definitions.neighbours import WELL_MIXED, Neighbours
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import head_counts


class Start(NamedTuple):
    c: Array
    group: Array
    neighbours: Neighbours
    generator: np.random.Generator  # goes on to give each step its key


class Starter:
    """Draws starts for one setting. What all its runs share is worked out once."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        n = parameters.n_agents
        self.sizes = head_counts([group.share for group in parameters.groups], n)
        self._fixed = [player_class.fixed_start(each.player_class) for each in parameters.groups]
        self._neighbours: Neighbours | None = None
        self._cooperators = parameters.first_cooperators

    def start(self, seed: int, model_random: random.Random | None) -> Start:
        """It also seeds `model_random`, from which the players draw for themselves."""
        generator = np.random.default_rng(seed)
        if model_random is not None:
            model_random.seed(seed)
        c = self._draw_c(generator)
        group = np.repeat(np.arange(len(self.sizes), dtype=np.uint32), self.sizes)
        if len(self.sizes) > 1:
            generator.shuffle(group)
        for k, fixed in enumerate(self._fixed):
            if fixed is not None:
                c[group == k] = fixed
        return Start(c, group, self._draw_neighbours(generator), generator)

    def _draw_neighbours(self, generator: np.random.Generator) -> Neighbours:
        network = self.parameters.wiring
        if network is None:
            return WELL_MIXED
        if network.is_random or self._neighbours is None:
            self._neighbours = drawn = network.neighbours(self.parameters.n_agents, generator)
            return drawn
        return self._neighbours

    def _draw_c(self, generator: np.random.Generator) -> Array:
        n, start = self.parameters.n_agents, self.parameters.initial_cooperation
        if isinstance(start, tuple):
            return np.array(start)
        if self.parameters.version == "stochastic":
            return generator.random(n) if start is None else np.full(n, start)
        # The same shuffle either way. Bytes are slower to swap, until floats outgrow the cache.
        c = np.zeros(n, np.uint8 if n > 10**6 else float)
        c[: self._cooperators] = 1
        generator.shuffle(c)
        return c.astype(float, copy=False)
