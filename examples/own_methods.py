"""A compiled player with a memory, among ordinary players."""

from fort_mesa import FortModel, Player


class Grudging(Player, compiled=True):
    """Cooperates until it has been exploited too often in a row, and then defects once."""

    patience = 2
    grievances = 0

    def update(self, own_move, other_move):
        self.grievances = self.grievances + 1 if own_move and not other_move else 0
        self.c = self.grievances < self.patience


if __name__ == "__main__":
    model = FortModel(population={Grudging: 0.5, Player: 0.5}, rng=1)
    for _ in range(100):
        model.step()
    print(model.datacollector.get_model_vars_dataframe().tail(50).filter(like="Coop").mean())
