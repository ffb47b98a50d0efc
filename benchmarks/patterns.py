"""What snapshots and measures cost, in steps. Run: python benchmarks/patterns.py"""

from functools import partial

from measure import best_seconds, show, show_versions

from fort_mesa import FortModel, ensemble, measures

CALLS = 20
STEPS = 200
GRAPH = {"network": "barabasi-albert", "n_agents": 2000}


def repeated(function, *arguments):
    return lambda: [function(*arguments) for _ in range(CALLS)]


def cost_in_steps(**setting):
    model = FortModel(rng=1, **setting)
    jobs = {
        "step": repeated(model.step),
        "snapshot": repeated(model.snapshot),
        "cluster_sizes": repeated(measures.cluster_sizes, model),
        "correlation": repeated(measures.correlation, model, 2),
        "by_degree": repeated(measures.by_degree, model),
    }
    seconds = best_seconds(jobs, rounds=3)
    step = seconds.pop("step")
    return [f"{each / step:.2f}" for each in seconds.values()]


def through_the_agents(model, degree):
    c = [player.c for player in model.agents if len(player.cell.connections) == degree]
    return sum(c) / len(c)


def through_the_measure(model, degree):
    return measures.by_degree(model)[degree]


def four_reporters(reporter):
    return {str(degree): partial(reporter, degree=degree) for degree in (2, 3, 4, 5)}


show_versions()
print("target: a snapshot costs less than a step, and a measure a few steps")
show(
    ["model", "snapshot", "cluster_sizes", "correlation", "by_degree"],
    [
        ["99×99", *cost_in_steps(network="von-neumann:99x99")],
        ["99×99, fermi", *cost_in_steps(network="von-neumann:99x99", agent_class="fermi")],
        ["scale-free, 2,000", *cost_in_steps(**GRAPH)],
    ],
)

run = partial(ensemble, steps=STEPS, runs=1, rng=1, **GRAPH)
studies = {
    "nothing": run,
    "a snapshot of every step": partial(run, snapshots=range(STEPS + 1)),
    "a reporter that only needs the agents built": partial(run, model_reporters="running"),
    "four reporters with by_degree": partial(
        run, model_reporters=four_reporters(through_the_measure)
    ),
    "four that loop over agents and cells": partial(
        run, model_reporters=four_reporters(through_the_agents)
    ),
}
seconds = best_seconds(studies, rounds=2)
show(
    [f"an ensemble of {STEPS} steps on that graph, with", "time"],
    [[name, f"{each / seconds['nothing']:.1f}×"] for name, each in seconds.items()],
)
