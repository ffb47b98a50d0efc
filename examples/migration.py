"""Imitators who wander, after Vainstein, Silva and Arenzon, J. Theor. Biol. 244, 722 (2007).

Run: python examples/migration.py
"""

from fort_mesa import ensemble, rules


class Migrant(rules.ImitateBest, stages=("play_round", "find_best", "copy_best", "move")):
    """Copies its best neighbour, as all do at once, and then may move to an adjacent site."""

    mobility = 0.1

    def move(self):
        if self.random.random() < self.mobility:
            cell = self.cell.neighborhood.select_random_cell()
            if cell.is_empty:
                self.cell = cell


if __name__ == "__main__":
    for mobility in (0, 0.1):
        runs = ensemble(
            steps=200,
            runs=100,
            rng=1,
            network="von-neumann:30x30,density=0.7",
            payoff=(1, 0, 1.4, 0),
            agent_class=Migrant,
            agent_parameters={"mobility": mobility},
        )
        print(f"mobility {mobility}: c = {runs.c_eq:.3f} ± {runs.stderr:.3f}")
