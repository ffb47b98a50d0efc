"""The two examples that move and rewire, against plain Numba written for each alone."""

import sys
from functools import partial
from pathlib import Path

import networkx as nx
import numba
import numpy as np
from measure import at_least, at_most, best_seconds, in_fresh_process, show, show_versions

from fort_mesa import ensemble

EXAMPLES = Path(__file__).parent.parent / "examples"
SIDE = 100
NODES = 2000
GRAPH = nx.gnm_random_graph(NODES, 4 * NODES, seed=1)
EMPTY = -1


@numba.njit
def migration_by_hand(around, steps):
    """`around` has each site's four adjacent sites, and `moves` a move or EMPTY for each."""
    np.random.seed(1)
    sites = np.random.permutation(len(around))[: round(0.7 * len(around))]
    moves = np.full(len(around), EMPTY)
    moves[sites] = np.arange(len(sites)) % 2
    totals = np.zeros(len(around))
    for _ in range(steps):
        for site in sites:
            cooperators = 0
            for other in around[site]:
                cooperators += moves[other] == 1
            totals[site] = cooperators * (1.0 if moves[site] else 1.4)
        chosen = moves.copy()
        for site in sites:
            best = totals[site]
            for other in around[site]:
                if moves[other] != EMPTY and totals[other] > best:
                    best = totals[other]
                    chosen[site] = moves[other]
        moves = chosen
        for player, site in enumerate(sites):
            if np.random.random() < 0.1:
                target = around[site, np.random.randint(4)]
                if moves[target] == EMPTY:
                    moves[target] = moves[site]
                    moves[site] = EMPTY
                    sites[player] = target


@numba.njit(inline="always")
def total(player, moves, links, degrees):
    cooperators = 0
    for k in range(degrees[player]):
        cooperators += moves[links[player, k]]
    return (
        cooperators if moves[player] else 1.2 * cooperators + 0.2 * (degrees[player] - cooperators)
    )


@numba.njit(inline="always")
def position_of(other, player, links, degrees):
    for k in range(degrees[player]):
        if links[player, k] == other:
            return k
    return -1


@numba.njit
def rewiring_by_hand(links, degrees, steps):
    """`links` has a row for each player, with room to spare, of which `degrees` are in use."""
    np.random.seed(1)
    n = len(degrees)
    moves = np.random.permutation(n) % 2
    for _ in range(steps * n):
        player = np.random.randint(n)
        if degrees[player] == 0:
            continue
        k = np.random.randint(degrees[player])
        other = links[player, k]
        if np.random.random() < 0.5:
            if moves[other] == 0 and degrees[other] > 1:
                stranger = player
                while stranger == player or position_of(stranger, player, links, degrees) >= 0:
                    stranger = np.random.randint(n)
                back = position_of(player, other, links, degrees)
                degrees[other] -= 1
                links[other, back] = links[other, degrees[other]]
                links[player, k] = stranger
                links[stranger, degrees[stranger]] = player
                degrees[stranger] += 1
        elif moves[other] != moves[player]:
            gap = total(player, moves, links, degrees) - total(other, moves, links, degrees)
            if np.random.random() < 1 / (1 + np.exp(gap)):
                moves[player] = moves[other]


def migration_jobs(steps=1000):
    sites = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    around = [np.roll(sites, shift, axis).ravel() for shift in (-1, 1) for axis in (0, 1)]
    setting = {
        "network": f"von-neumann:{SIDE}x{SIDE},density=0.7",
        "payoff": (1, 0, 1.4, 0),
        "agent_class": f"{EXAMPLES}/migration.py:Migrant",
    }
    return {
        "hand": partial(migration_by_hand, np.stack(around, axis=1), steps),
        "ours": partial(ensemble, steps=steps, runs=1, rng=1, **setting),
    }


def rewiring_jobs(steps=30, runs=60):
    degrees = np.array([degree for _, degree in GRAPH.degree])
    links = np.zeros((NODES, 100), np.int32)
    for node in GRAPH:
        links[node, : degrees[node]] = list(GRAPH[node])

    def by_hand():
        for _ in range(runs):
            rewiring_by_hand(links.copy(), degrees.copy(), steps)

    setting = {
        "network": GRAPH,
        "payoff": (1, 0, 1.2, 0.2),
        "activation": "pairs",
        "agent_class": f"{EXAMPLES}/rewiring.py:Rewirer",
    }
    return {
        "hand": by_hand,
        "ours": partial(ensemble, steps=steps, runs=runs, workers=1, **setting),
    }


def bytes_for_each_link(side):
    job = (
        f"ensemble(steps=20, runs=1, agent_class={str(EXAMPLES / 'rewiring.py:Rewirer')!r}, "
        "payoff=(1, 0, 1.2, 0.2), network='moore:%dx%d')"
    )
    _, added = in_fresh_process(job % (5, 5), job % (side, side))
    return added / (4 * side * side)


if __name__ == "__main__":
    show_versions()
    rows = []
    for name, jobs in (("migration", migration_jobs()), ("rewiring", rewiring_jobs())):
        seconds = best_seconds(jobs, rounds=3)
        rows.append((f"{name}, over Numba", *at_least(seconds["hand"] / seconds["ours"], 0.5)))
    if sys.platform == "linux":
        small, large = map(bytes_for_each_link, (200, 600))
        rows.append(
            (f"{large:.0f} bytes a link; over that of a ninth", *at_most(large / small, 1.3))
        )
    show(("case", "measured", "target"), rows)
