"""Players who leave defectors, after Fu, Hauert, Nowak and Wang, Phys. Rev. E 78, 026117 (2008).

Run: python examples/rewiring.py
"""

import math

import networkx as nx

from fort_mesa import Player, ensemble


class Rewirer(Player, compiled=True):
    """Reconsiders its link to a random neighbour, or else imitates it by Fermi's rule."""

    rewiring = 0.5
    noise = 1.0

    def step(self):
        other = self.choose_partner()
        if other is None:
            return
        if self.random.random() < self.rewiring:
            if other.c == 0 and len(other.neighbors) > 1:
                self.replace_link(other)
        elif other.c != self.c:
            gap = self.total_payoff() - other.total_payoff()
            if self.random.random() < 1 / (1 + math.exp(gap / self.noise)):
                self.c = other.c

    def replace_link(self, other):
        if len(self.neighbors) == len(self.model.agents) - 1:
            return  # it knows everyone
        stranger = self
        while stranger is self or stranger in self.neighbors:
            stranger = self.random.choice(self.model.agents)
        self.model.grid.remove_connection(self.cell, other.cell)
        self.model.grid.add_connection(self.cell, stranger.cell)


if __name__ == "__main__":
    for rewiring in (0, 0.5, 0.9):
        runs = ensemble(
            steps=30,
            runs=100,
            rng=1,
            network=nx.gnm_random_graph(200, 800, seed=1),
            payoff=(1, 0, 1.2, 0.2),
            activation="pairs",
            agent_class=Rewirer,
            agent_parameters={"rewiring": rewiring},
        )
        print(f"rewiring {rewiring}: c after 30 steps = {runs.cooperation[:, -1].mean():.2f}")
