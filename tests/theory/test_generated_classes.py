"""Generated classes get a prediction that is right, or none.

`FORT_MESA_CLASSES=300 pytest -s tests/theory/test_generated_classes.py` tries more of them.
"""

import math
import os
from collections import Counter
from random import Random

import networkx as nx
import pytest

from fort_mesa import theory
from fort_mesa._definitions.class_lookup import read_class
from tests.players import load
from tests.theory import generated_classes as generated

SEEDS = range(int(os.environ.get("FORT_MESA_CLASSES", 8)))


def verdict_on_prediction(seed, folder):
    random = Random(seed)
    rule = generated.random_rule(random)
    n = random.choice([50, 100, 300])
    steps = random.choice([6, 20])
    start = random.choice([0.1, 0.3, 0.5, 0.9])
    activation = random.choice(["random", "pairs"])
    cls = load(folder, rule.source())
    zealot = read_class(f"{cls.__module__}:Zealot")
    prediction = theory.predict(
        population={cls: 1 - rule.zealots, zealot: rule.zealots},
        n_agents=n,
        steps=steps,
        initial_cooperation=start,
        activation=activation,
    )
    results = generated.simulated(rule, n, start, steps, activation == "random", 200, seed)
    if prediction.c_eq is None:
        print(seed, rule, n, prediction.reason[:40], f"{results.mean():.3f} ± {results.std():.3f}")
        return "declined"
    # The theory allows itself 0.015, and three standard errors of 64 runs.
    tolerance = 0.02 + 3 * results.std() * math.sqrt(1 / 64 + 1 / 200)
    if abs(prediction.c_eq - results.mean()) < tolerance:
        return "right"
    print(seed, rule, n, steps, start, activation, prediction.c_eq, results.mean(), results.std())
    return "wrong"


def test_predictions_agree_with_simulation(tmp_path):
    verdicts = Counter(verdict_on_prediction(seed, tmp_path) for seed in SEEDS)
    print(verdicts)
    assert not verdicts["wrong"]
    assert verdicts["right"] >= 0.7 * len(SEEDS)


@pytest.mark.filterwarnings("ignore:.*weights are ignored")
def test_finite_chains_agree_with_brute_force(tmp_path):
    for seed in SEEDS:
        random = Random(seed)
        rule = generated.random_rule(random)
        n = {0: 6, 1: 4, 2: 3}[rule.limit]
        graph = generated.weighted_complete_graph(n, random)
        start = [int(random.random() < 0.5) for _ in range(n)]
        cls = load(tmp_path, rule.source())
        found = theory.finite_population(network=graph, agent_class=cls, initial_cooperation=start)
        expected = generated.brute_force(rule, nx.to_numpy_array(graph), start)
        assert found.distribution == pytest.approx(expected, abs=1e-7), (seed, rule)
