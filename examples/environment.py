"""A game that feeds back on its environment, after Weitz and others, PNAS 113, E7518 (2016).

Run: python examples/environment.py
"""

from fort_mesa import FortModel, Player, ensemble


class Harvester(Player, compiled=True):
    """Defecting pays while the stock is rich, and depletes it. Cooperating restores it."""

    def earnings(self, other):
        temptation = 2 * self.model.stock - 1
        return 3 * other.c + (1 - self.c) * temptation

    def step(self):
        other, teacher = self.random.sample(self.neighbors, 2)
        if self.random.random() < teacher.earnings(other) - self.earnings(other):
            self.c = teacher.c
        stock = self.model.stock
        self.model.stock += 0.2 * stock * (1 - stock) * (2 * self.c - 1) / self.model.n_agents


class Commons(FortModel):
    def __init__(self, stock=0.7, **parameters):
        super().__init__(agent_class=Harvester, **parameters)
        self.stock = stock


if __name__ == "__main__":
    runs = ensemble(model_class=Commons, model_reporters="stock", steps=60, runs=4, rng=1)
    for step in range(0, 61, 10):
        c, stock = runs.cooperation[:, step].mean(), runs.reports["stock"][:, step].mean()
        print(f"step {step:2}: cooperation {c:.2f}, stock {stock:.2f}")
