"""State as Mesa users write it: lists, memories, texts, Enums and numbers of the model."""

import copy
import enum
import pickle
from collections import deque

import networkx as nx
import numpy as np
import pytest

from fort_mesa import FortModel, Player, ensemble
from fort_mesa._definitions.class_lookup import read_class
from tests.players import Mood, everything_about, on_both_engines
from tests.reference import ROOT, series, stepped

CHANCE = {("calm", True): 0.9, ("calm", False): 0.6, ("sore", True): 0.4, ("sore", False): 0.1}
NEXT = {
    Mood.CALM: {True: Mood.CALM, False: Mood.SORE},
    Mood.SORE: {True: Mood.CALM, False: Mood.SORE},
}
STEPS = [0.25, 0.5]


class Rank(enum.IntEnum):
    LOW, HIGH = 0, 1


class Natural(Player, compiled=True):
    word, rank, last = "calm", Rank.LOW, None

    def __init__(self, model):
        super().__init__(model)
        self.table = [[0] * 2 for _ in range(2)]
        self.policy = [self.random.random() for _ in range(3)]
        self.games, self.words = deque(maxlen=3), deque(["calm"], maxlen=2)
        self.mood, self.diary = Mood.CALM, {"anything": object}

    def choose_move(self):
        kindness = sum(other for _, other in self.games)
        return self.random.random() < CHANCE[self.word, kindness >= len(self.games) / 2]

    def update(self, own_move, other_move):
        self.table[own_move][other_move] += STEPS[self.rank] * self.mood.value
        self.games.append((own_move, other_move))
        self.words.append(self.partner.word)
        self.word = "sore" if self.words.count("sore") == 1 or not other_move else "calm"
        self.mood = NEXT[self.mood][other_move]
        self.rank = Rank.HIGH if self.last == "won" and self.mood is Mood.CALM else Rank.LOW
        self.last = "won" if other_move > own_move else None
        if self.policy != self.partner.policy and self.random.random() < 0.2:
            child = self.partner.policy.copy()
            child[self.random.randrange(3)] = self.random.random()
            self.policy = child

    def idle(self): ...

    def step(self):
        self.idle()
        self.random.shuffle(self.policy)
        for other in self.random.sample(self.neighbors, 1 + 6 * (self.model.steps == 2)):
            self.play(other)


@pytest.mark.xdist_group("natural")
@pytest.mark.parametrize("n_agents", [9, 120])  # `sample` has one method for few, and one for many
@pytest.mark.exhaustive
def test_all_kinds_of_state_give_pythons_run_and_keep_their_types(n_agents):
    model = on_both_engines(n_agents=n_agents, agent_class=Natural, version="stochastic")
    assert {*model.agents.get("word")} in ({"sore"}, {"calm", "sore"})
    for player in pickle.loads(pickle.dumps(model)).agents:
        assert (type(player.mood), type(player.rank), player.games.maxlen) == (Mood, Rank, 3)
        assert {type(move) for game in player.games for move in game} == {bool}
        assert player.diary == {"anything": object}


@pytest.mark.xdist_group("natural")
@pytest.mark.exhaustive
def test_lists_that_python_holds_or_changes_stay_the_players_own():
    def run(engine):
        model = FortModel(9, agent_class=Natural, version="stochastic", engine=engine, rng=1)
        first, second, *_ = model.agents
        row, seen = first.table[1], []
        for k in range(6):
            model.step()
            seen.append(list(row))
            row[0], second.table[0][k % 2] = -1.0, 5.0
            second.games.clear()
            model = copy.deepcopy(model) if k == 4 else model
        return seen, everything_about(model)

    assert run("compiled") == run("python")


@pytest.mark.xdist_group("natural")
@pytest.mark.filterwarnings("ignore:.*not what was played")
def test_an_ensemble_that_lets_the_engine_run_gives_the_models_run(monkeypatch):
    given = {
        "n_agents": 9,
        "agent_class": Natural,
        "version": "stochastic",
        "antisocial_fraction": 0.3,
    }
    table = series(stepped(FortModel(rng=1, **given), 7))
    monkeypatch.setattr(FortModel, "step", None)
    runs = ensemble(steps=7, runs=1, rng=1, **given)
    assert np.array_equal(runs.c_moves[0], table["C moves"], equal_nan=True)
    assert list(runs.by_group["Natural@M1053"][0]) == list(table["Cooperation Natural@M1053"])


@pytest.mark.xdist_group("natural")
def test_one_list_in_several_places_is_refused():
    class Careless(Natural):
        def __init__(self, model):
            super().__init__(model)
            self.table = [[0] * 2] * 2

    with pytest.raises(TypeError, match=r"Careless\.table .* several places"):
        FortModel(9, agent_class=Careless, version="stochastic")


class Grazer(Player, compiled=True):
    def step(self):
        self.model.stock -= self.model.prices[self.model.season] * self.model.steps
        self.model.running = self.model.stock > 0


class Pasture(FortModel):
    prices = {"summer": 0.25, "winter": 1}  # noqa: RUF012

    def __init__(self, **parameters):
        super().__init__(4, agent_class=Grazer, **parameters)
        self.stock, self.season = 20, "summer"

    def step(self):
        super().step()
        self.season = "winter"


@pytest.mark.parametrize("engine", ["compiled", "python"])
def test_numbers_of_the_model_are_read_and_written(engine):
    runs = ensemble(model_class=Pasture, model_reporters="stock", steps=4, runs=1, engine=engine)
    assert list(runs.reports["stock"][0]) == [20, 19, 11, -1, -1]


class Voter(Player, compiled=True):
    def step(self):
        weights = [self.link_weight(other) for other in self.neighbors]
        self.c = self.random.choices(self.neighbors, weights)[0].c


def weighted_ring():
    return nx.Graph([(k, (k + 1) % 4, {"weight": w}) for k, w in enumerate((8, 1, 1, 2))])


@pytest.mark.xdist_group("voter")
@pytest.mark.exhaustive
def test_copying_by_weight_fixes_with_the_exact_probability():
    given = {"agent_class": Voter, "activation": "pairs", "initial_cooperation": [1, 0, 0, 0]}
    runs = ensemble(network=weighted_ring(), steps=150, runs=6000, rng=1, **given)
    assert runs.cooperation[:, -1].mean() == pytest.approx(10 / 24, abs=0.02)  # unweighted: 6/24


@pytest.mark.xdist_group("voter")
@pytest.mark.exhaustive
def test_weights_follow_edits_and_moves():
    def run(engine):
        given = {"agent_class": Voter, "version": "stochastic", "engine": engine, "rng": 1}
        model, seen = FortModel(network=weighted_ring(), **given), []
        first, second, third, _ = model.agents
        for edit in (
            lambda: None,
            lambda: model.grid.G[0][1].update(weight=0.001),
            lambda: model.grid.add_connection(first.cell, third.cell),
            lambda: setattr(second, "cell", model.grid[3]),
        ):
            edit()
            for k, player in enumerate(model.agents):
                player.c = k / 4
            seen.append((first.link_weight(second), stepped(model, 1).agents.get("c")))
        return seen

    assert run("compiled") == run("python")
    assert [weight for weight, _ in run("python")] == [8, 0.001, 0.001, 2]


@pytest.mark.exhaustive
def test_tags_give_riolos_rate_of_donation():
    tagged = read_class(f"{ROOT / 'examples' / 'tags.py'}:Tagged")
    on_both_engines(agent_class=tagged)
    runs = ensemble(agent_class=tagged, n_agents=100, steps=30_000, runs=4, rng=1)
    assert runs.c_eq == pytest.approx(0.736, abs=0.015)  # Nature 414, 441 (2001), table 1


@pytest.mark.exhaustive
def test_the_q_learner_with_states_cooperates_more_with_a_fixed_partner():
    learner = read_class(f"{ROOT / 'examples' / 'q_learner.py'}:QLearner")
    on_both_engines(agent_class=learner, network="pairs")
    given = {"agent_class": learner, "n_agents": 100, "steps": 3000, "runs": 1, "rng": 1}
    assert ensemble(network="pairs", **given).c_eq > ensemble(**given).c_eq + 0.1
