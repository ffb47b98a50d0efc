"""What a matrix for every player, a birth and a death cost. Run: python benchmarks/matrices.py"""

import statistics
import time
from functools import partial

from measure import at_most, best_seconds, show, show_versions

from fort_mesa import FortModel, Player, ensemble

N = 100_000


def step_after(change, model):
    """The median time of a step that follows the change, over that of a plain one."""
    players, times = list(model.agents), ([], [])
    for k in range(31):
        for changed, found in enumerate(times):
            if changed:
                change(model, players.pop(), k)
            start = time.perf_counter()
            model.step()
            found.append(time.perf_counter() - start)
    return statistics.median(times[1]) / statistics.median(times[0])


def edit(model, player, k):
    player.payoff = (3, 0, 5, 1 + (k + 1) / 100)


def replace(model, player, k):
    Player(model).cell = player.cell
    player.remove()


if __name__ == "__main__":
    show_versions()
    games = [(3 + k / N, 0, 5, 1) for k in range(N)]
    distinct = FortModel(N, rng=1)
    for player, game in zip(distinct.agents, games, strict=True):
        player.payoff = game
    cases = {
        "an edit among 100,000 matrices": (edit, distinct),
        "a birth and a death among them": (replace, distinct),
        "a birth and a death, one matrix": (replace, FortModel(N, rng=1)),
        "the same on a lattice": (replace, FortModel(N, network="von-neumann", rng=1)),
    }
    rows = [(name, *at_most(step_after(*case), 2)) for name, case in cases.items()]
    show(("a step after", "over a plain step", "target"), rows)
    del cases, distinct
    short = partial(ensemble, steps=10, runs=2, n_agents=N, rng=1, workers=1)
    jobs = {"one": short, "many": partial(short, population=dict.fromkeys(games, 1 / N))}
    seconds = best_seconds(jobs, rounds=2)
    for name, matrices in {"many": "100,000 matrices", "one": "one matrix"}.items():
        print(f"A short ensemble with {matrices} takes {seconds[name]:.2f} s.")
