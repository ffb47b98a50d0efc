"""Cooperation among look-alikes, after Riolo, Cohen and Axelrod, Nature 414, 441 (2001).

Run: fort-mesa run --agent-class examples/tags.py:Tagged --n-agents 100 --steps 2000
"""

from fort_mesa import Player


class Tagged(Player, compiled=True, stages=("reset", "donate", "compare", "inherit")):
    """Helps those whose tag is near its own. Its c is the share of its chances that it took."""

    pairings, cost, mutation = 3, 0.1, 0.1

    def __init__(self, model):
        super().__init__(model)
        self.tag, self.tolerance = self.random.random(), self.random.random()
        self.score, self.genes = 0.0, (self.tag, self.tolerance)

    def reset(self):
        self.score = 0.0

    def donate(self):
        met = self.random.choices(self.neighbors, k=self.pairings)
        helped = [other for other in met if abs(other.tag - self.tag) <= self.tolerance]
        for other in helped:
            self.score -= self.cost
            other.score += 1
        self.c = len(helped) / self.pairings

    def compare(self):
        parent = max(self, self.choose_partner(), key=lambda each: each.score)
        self.genes = parent.tag, parent.tolerance

    def inherit(self):
        self.tag, self.tolerance = self.genes
        if self.random.random() < self.mutation:
            self.tag = self.random.random()
        if self.random.random() < self.mutation:
            self.tolerance = max(self.tolerance + self.random.gauss(0, 0.01), 0.0)
