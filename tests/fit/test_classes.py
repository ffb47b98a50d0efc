"""Classes with a memory, replayed along people's games."""

import math
from collections import deque

import numpy as np
import pytest

from fort_mesa import FortModel, Player, fit
from fort_mesa.rules import Habit, MacyFlache, QLearning
from tests.people import GAMES, experiment, switching

DATA = experiment(switching([0.1, 0.6, 0.3, 0.1]), matches=11, periods=4, sessions=2)


class Forgiving(Player):
    """Plain Python, with a memory and a start that depends on the game."""

    span, weight = 3, 0.5

    def __init__(self, model):
        super().__init__(model)
        self.seen = deque([self.payoff.R > 3], maxlen=self.span)

    def update(self, own_move, other_move):
        self.seen.append(other_move and not self.did_badly(own_move, other_move))
        self.c += self.weight * (0.1 + 0.8 * sum(self.seen) / len(self.seen) - self.c)


def by_real_players(owner, values, data, across_matches):
    total, n = 0.0, 0
    start = (data["move"][data["period"] == 1] == "C").mean()
    for _, rows in data.groupby(["session", "subject", *["match"] * (not across_matches)]):
        setting = {"payoff": GAMES[rows["treatment"].iloc[0]], "initial_cooperation": start}
        setting |= {"agent_class": owner, "agent_parameters": values, "version": "stochastic"}
        player = FortModel(n_agents=2, engine="python", **setting).agents[0]
        for row in rows.itertuples():
            if row.period > 1:
                total, n = total - math.log(player.c if row.move == "C" else 1 - player.c), n + 1
            player.update(row.move == "C", row.other_move == "C")
    return total / n


@pytest.mark.parametrize("across_matches", [False, True])
@pytest.mark.parametrize(
    ("owner", "values"),
    [(Forgiving, {"span": 2}), (MacyFlache, {"habituation": 0.2, "rate": 0.1})],
)
@pytest.mark.exhaustive
def test_the_replay_is_what_real_players_do(owner, values, across_matches):
    shuffled = DATA.sample(frac=1, random_state=1)
    models = fit(shuffled, rules={owner: values}, across_matches=across_matches).models
    found = models["log_loss"][models["model"].str.contains("=")].item()
    assert found == pytest.approx(by_real_players(owner, values, DATA, across_matches))


def q_learners(random):
    worth = np.zeros((2, 30))

    def next_c(c, move, other, game):
        who = np.arange(len(c))
        worth[move, who] += 0.3 * (np.take(game, 3 - 2 * move - other) - worth[move, who])
        return 0.5 + 0.3 * np.sign(worth[1] - worth[0])

    return next_c


def creatures_of_habit(random):
    own = np.zeros(30)

    def next_c(c, move, other, game):
        own[:] += 0.2 * (move - 0.5 - own)
        return 1 / (1 + np.exp(-np.take([2.9, -1.1, 0, -2.4], 3 - 2 * move - other) - 3 * own))

    return next_c


@pytest.mark.parametrize(
    ("players", "rules", "truth"),
    [
        (q_learners, {QLearning: {"rate": (0, 1), "exploration": (0, 1)}}, [0.3, 0.4]),
        (creatures_of_habit, {Habit: {"habit": (0, 9), "fading": (0, 1), "history": 0}}, [3, 0.2]),
    ],
)
@pytest.mark.exhaustive
def test_known_parameters_come_back(players, rules, truth):
    data = experiment(players, subjects=30, matches=8, periods=8)
    result = fit(data, rules=rules, across_matches=True)
    found = result.parameters[:2]
    assert list(found["estimate"]) == pytest.approx(truth, rel=0.15)
    assert ((found["low"] <= truth) & (found["high"] >= truth)).all()
    assert fit(data, rules=rules).models["held_out"][0] > result.models["held_out"][0] + 0.002


class Drawing(Player, compiled=True):
    def update(self, own_move, other_move):
        self.c = self.random.random()


class Peeking(Player, compiled=True):
    def update(self, own_move, other_move):
        self.c = self.partner.c


class Polling(Player, compiled=True):
    def update(self, own_move, other_move):
        self.c = self.model.cooperation


class Timing(Player, compiled=True):
    def update(self, own_move, other_move):
        self.c = 1 / (1 + self.model.steps)


class Inheriting(Player, compiled=True):
    def update(self, own_move, other_move):
        super().update(own_move, other_move)


class BornLucky(Forgiving):
    def __init__(self, model):
        super().__init__(model)
        self.weight = self.random.random()


class Overruling(Forgiving):
    def __init__(self, model, weight=0.5):
        super().__init__(model)
        self.weight = weight


class Numbered(Forgiving):
    def __init__(self, model):
        super().__init__(model)
        self.weight = 1 / self.unique_id


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (Drawing, "draws a random number"),
        (Peeking, "looks at other players"),
        (Polling, "mean c"),
        (Timing, "model.steps"),
        (Inheriting, "paper's update"),
        (BornLucky, "draws a random number in __init__"),
        (Numbered, "starts each player differently"),
        ({Overruling: {"weight": (0, 1)}}, "sets weight in __init__"),
        ({Overruling: {"weight": 0.9}}, "sets weight in __init__"),
        ("fermi", "its own step"),
        ("quantum", "its own choose_move"),
        ("player", "neither a rule"),
    ],
)
def test_a_class_that_cannot_be_replayed_is_refused_with_the_reason(rules, cause):
    with pytest.raises(TypeError, match=f"cannot be fitted, since it .*{cause}"):
        fit(DATA, rules=rules)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (DATA, {"rules": None}, "no effect without rules"),
        (DATA, {"hold_out": "match"}, "a match cannot be held out"),
        (DATA.assign(match="m" + DATA["match"].astype(str)), {}, "order of the matches"),
    ],
)
def test_a_memory_across_matches_needs_their_order(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        fit(data, **{"rules": "habit", "across_matches": True} | options)


def test_a_memory_that_cannot_do_what_was_asked_gets_a_warning():
    with pytest.warns(UserWarning, match="no subject has two matches"):
        fit(DATA.query("match == 1"), rules="habit", across_matches=True)
    unseen = DATA.assign(other_move=DATA["other_move"].where(DATA["period"] < 4))
    with pytest.warns(UserWarning, match="264 games are not remembered"):
        fit(unseen.drop(columns="partner"), rules="habit", across_matches=True)


def test_a_whole_number_with_a_range_gets_a_warning():
    class Whole(Habit):
        habit = 4

    with pytest.warns(UserWarning, match="habit is a whole number"):
        fit(DATA, rules={Whole: {"habit": (0, 5)}})
