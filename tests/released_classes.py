"""Classes and a model as users of 0.2.0 wrote them. Stored runs and sweeps depend on each line."""

import math
from collections import deque

from fort_mesa import FortModel, Player
from fort_mesa.rules import Fermi

SHIFT = 0.25


def squashed(x):
    return 1 / (1 + math.exp(-x))


class Habituated(Player, compiled=True):
    usual, pace = 2.0, 0.1

    def aspiration(self):
        return self.usual + self.random.gauss(0, 0.5)

    def update(self, own_move, other_move):
        super().update(own_move, other_move)
        self.usual += self.pace * (self.payoff.received(own_move, other_move) - self.usual)


class Twice(Habituated):
    def update(self, own_move, other_move):
        super().update(own_move, other_move)
        super().update(other_move, True)


class Grudging(Player, compiled=True):
    wrongs, is_sore, patience = 0, False, 2

    def choose_move(self):
        return not self.is_sore and super().choose_move()

    def update(self, own_move, other_move):
        self.wrongs = 0 if other_move else self.wrongs + 1
        self.is_sore = self.wrongs > self.patience
        self.c = squashed(self.model.cooperation + SHIFT - self.wrongs)


class Copycat(Player, compiled=True, stages=("look", "adopt")):
    wanted = 0.0

    def look(self):
        self.play_neighbors()
        self.wanted = max(self.neighbors, key=lambda other: other.total_payoff()).c

    def adopt(self):
        self.c = self.wanted if self.random.random() < 0.8 else self.c


class Tagged(Player, compiled=True):
    tag: float = 0

    def __init__(self, model):
        super().__init__(model)
        self.tag = self.rng.choice([0.1, 0.5, 0.9])

    def step(self):
        other = self.random.choice(self.neighbors)
        if isinstance(other, Tagged) and abs(other.tag - self.tag) < 0.5:
            self.tag = (self.tag + other.tag) / 2
            self.play(other)


class Hot(Fermi):
    noise = 2


class Powers(Player):
    """Numba's powers differ from Python's in the last digit."""

    @staticmethod
    def rule(c, other_move):
        return 0.3 * other_move + 0.1 + 0.59 * (1 - c) ** 3


class OwnWords(Player, compiled=True):
    """Later releases gave these names to every player."""

    did_badly, link_weight = 0, 0.5

    def update(self, own_move, other_move):
        before = self.c
        super().update(own_move, other_move)
        self.did_badly += self.c != before
        self.link_weight *= 0.9


class OwnTest(Player):
    def did_badly(self, payoff):
        return payoff < 4

    def update(self, own_move, other_move):
        if self.did_badly(self.payoff.received(own_move, other_move)):
            super().update(own_move, other_move)


class OwnMark(Player):
    def update(self, own_move, other_move):
        self.did_badly = not other_move
        super().update(own_move, other_move)


class OwnTotal(Player, compiled=True):
    total_payoff = 0.0

    def step(self):
        self.total_payoff = self.play_neighbors()
        self.c = self.total_payoff > 2.4 * len(self.neighbors)


class Shocked(FortModel):
    def __init__(self, when=3, flipped=(0, 1), **parameters):
        super().__init__(agent_class=Habituated, **parameters)
        self.when, self.flipped, self.done = when, flipped, 0

    def step(self):
        super().step()
        self.done += 1
        if self.done == self.when:
            for k, player in enumerate(self.agents):
                if k in self.flipped:
                    player.c = 1 - player.c


class Remembering(Player, compiled=True):
    def __init__(self, model):
        super().__init__(model)
        self.met, self.worth, self.mood = deque(maxlen=3), [0.0, 0.0], "calm"

    def did_badly(self, own_move, other_move):
        self.met.append(other_move)
        self.worth[own_move] += self.link_weight(self.partner) * self.random.gauss(1, 1)
        self.mood = "cross" if self.met.count(False) > 1 else "calm"
        return self.mood == "cross" or self.worth[own_move] < 0.5 * self.model.steps


class Drawn(FortModel):
    def __init__(self, rng=None, **parameters):
        super().__init__(payoff=(3, 0, 4 + rng % 5, 1), rng=rng, **parameters)


def mean_usual(model):
    return model.agents.agg("usual", max)


CLASSES = [Habituated, Twice, Grudging, Copycat, Tagged, Hot, Powers]
CLASSES += [OwnWords, OwnTest, OwnMark, OwnTotal]
