"""Writes small random player classes, and works out what they do without the theory's help.

A rule is a description here. It becomes the source of a class for fort-mesa, and is also played
directly, by a simulation and by a brute-force Markov chain that share no code with the package.
"""

import itertools
import math
from typing import NamedTuple

import networkx as nx
import numpy as np

# How a player learns the share x that it responds to. All but the last count exactly.
LOOKS = {
    "count": "sum(o.c for o in self.neighbors) / len(self.neighbors)",
    "filter": "len([o for o in self.neighbors if o.c == 1]) / (len(self.model.agents) - 1)",
    "typed": "sum(o.c for o in self.neighbors if type(o) is not int) / len(self.neighbors)",
    "mean": "self.model.cooperation",
    "tired": "sum(o.tired == self.limit for o in self.neighbors) / len(self.neighbors)",
    "weighed": "sum(o.c * self.link_weight(o) for o in self.neighbors)"
    " / sum(self.link_weight(o) for o in self.neighbors)",
    "partner": "self.choose_partner().c",
}
# The chance of choosing C, given x, two numbers a and b, and the number of neighbours.
RESPONSES = {
    "linear": "a + (b - a) * x",
    "logit": "1 / (1 + math.exp(12 * (b - 0.5) * (x - a)))",
    "above": "x > a",
    "below": "x < a",
    "band": "a < x < a + b / 3",
    "pivotal": "round(x * others) == round(a * others)",
}
SOURCE = """
class Mine(Player):
    tired = 0
    limit = {limit}

    def step(self):
        x, a, b, others = {look}, {a}, {b}, len(self.neighbors)
        if self.tired < self.limit:
            self.tired += self.random.random() < 0.8
        elif self.random.random() < {eagerness}:
            self.tired = 0
            self.c = self.random.random() < {error} + (1 - 2 * {error}) * ({response})

class Zealot(Player):
    initial_c = {zealots_c}
    tired = 0

    def step(self):
        pass
"""


class Rule(NamedTuple):
    look: str
    response: str
    a: float
    b: float
    error: float
    eagerness: float
    limit: int  # how tired it must be to think again
    zealots: float  # the share of a second class, which never changes
    zealots_c: float

    def source(self):
        texts = {"look": LOOKS[self.look], "response": RESPONSES[self.response]}
        return SOURCE.format(**self._asdict() | texts)

    def chance_of_c(self):
        """A function of x and the number of neighbours."""
        response = eval(f"lambda x, others, a, b: {RESPONSES[self.response]}", {"math": math})
        return lambda x, k: self.error + (1 - 2 * self.error) * response(x, k, self.a, self.b)


def random_rule(random):
    look = random.choice(list(LOOKS))
    return Rule(
        look,
        random.choice(list(RESPONSES)),
        a=round(random.uniform(0.05, 0.95), 3) + 0.0001,  # so that no share equals it
        b=round(random.random(), 3),
        error=random.choice([0, 0, 0.05]),
        eagerness=random.choice([1, 1, 0.3]),
        limit=random.choice([1, 2] if look == "tired" else [0, 0, 1]),
        zealots=random.choice([0, 0, 0.2]),
        zealots_c=float(random.random() < 0.5),
    )


def simulated(rule, n, start, steps, is_shuffled, runs, seed):
    """Each run's mean c over its second half. The runs are played side by side, turn by turn."""
    generator = np.random.default_rng(seed)
    chance_of_c = rule.chance_of_c()
    # x is a whole number of players over n - 1, or over n for the mean.
    total = n if rule.look == "mean" else n - 1
    chances = np.array([chance_of_c(k / total, n - 1) for k in range(total + 1)], float)
    c = generator.permuted(np.tile(np.arange(n) < round(start * n), (runs, 1)), axis=1).astype(int)
    n_zealots = round(rule.zealots * n)
    c[:, :n_zealots] = rule.zealots_c
    tired = np.zeros_like(c)
    run = np.arange(runs)
    cooperators = c.sum(axis=1)
    exhausted = np.zeros(runs, int)
    means = [cooperators / n]
    for _ in range(steps):
        actors = generator.integers(n, size=(n, runs))
        if is_shuffled:
            actors = generator.permuted(np.tile(np.arange(n)[:, None], runs), axis=0)
        partners = (actors + generator.integers(1, n, size=(n, runs))) % n
        draws = generator.random((n, 2, runs))
        for actor, partner, (first, second) in zip(actors, partners, draws, strict=True):
            own_c, own_tired = c[run, actor], tired[run, actor]
            is_exhausted = own_tired == rule.limit
            if rule.look == "partner":
                seen = c[run, partner] * total
            elif rule.look == "tired":
                seen = exhausted - is_exhausted
            else:
                seen = cooperators - (0 if rule.look == "mean" else own_c)
            is_free = actor >= n_zealots
            thinks = is_free & is_exhausted & (first < rule.eagerness)
            new_tired = np.where(thinks, 0, own_tired + (is_free & ~is_exhausted & (first < 0.8)))
            new_c = np.where(thinks, second < chances[seen], own_c)
            cooperators += new_c - own_c
            exhausted += (new_tired == rule.limit).astype(int) - is_exhausted
            c[run, actor], tired[run, actor] = new_c, new_tired
        means.append(cooperators / n)
    return np.mean(means[(steps + 1) // 2 :], axis=0)


def weighted_complete_graph(n, random):
    graph = nx.complete_graph(n)
    for ends in graph.edges:
        graph.edges[ends]["weight"] = random.choice([1, 1, 8])
    return graph


def brute_force(rule, weights, start):
    """The long-run distribution of the number of cooperators, from every player's own state."""
    n = len(start)
    chance_of_c = rule.chance_of_c()
    states = list(itertools.product(itertools.product((0, 1), range(rule.limit + 1)), repeat=n))
    number = {state: k for k, state in enumerate(states)}
    matrix = np.zeros((len(states), len(states)))
    for state, actor in itertools.product(states, range(n)):
        c, tired = np.array(state).T
        others = np.arange(n) != actor
        seen = {
            "mean": [c.mean()],
            "tired": [(tired[others] == rule.limit).mean()],
            "weighed": [weights[actor] @ c / weights[actor].sum()],
            "partner": c[others],
        }.get(rule.look, [c[others].mean()])
        if tired[actor] < rule.limit:
            outcomes = [((c[actor], tired[actor] + 1), 0.8)]
        else:
            chance = np.mean([chance_of_c(x, n - 1) for x in seen])
            outcomes = [((1, 0), rule.eagerness * chance), ((0, 0), rule.eagerness * (1 - chance))]
        for own, chance in outcomes:
            after = (*state[:actor], own, *state[actor + 1 :])
            matrix[number[state], number[after]] += chance / n
    matrix += np.diag(1 - matrix.sum(axis=1))
    matrix = (matrix + np.eye(len(states))) / 2  # so that it cannot cycle
    for _ in range(50):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    long_run = matrix[number[tuple((c, 0) for c in start)]]
    return np.bincount([sum(c for c, _ in state) for state in states], long_run, n + 1)
