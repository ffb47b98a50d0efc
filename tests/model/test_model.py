import copy
import gc
import itertools
import pickle
import weakref

import mesa
import numpy as np
import pytest

from fort_mesa import FortModel, Player
from fort_mesa.rules import BushMosteller
from tests.reference import GOLDEN, series, stepped

engines = pytest.mark.parametrize("engine", ["compiled", "python"])


@pytest.mark.parametrize(
    ("version", "mixing", "activation", "beta"),
    list(
        itertools.product(
            ["deterministic", "inferred", "known"],
            ["fixed", "redrawn"],
            ["random", "pairs"],
            [None, 1.5],
        )
    ),
)
def test_both_paths_give_the_identical_run(version, mixing, activation, beta):
    given = {"mixing": mixing, "activation": activation, "beta": beta, "rng": 3, "n_agents": 61}
    given["population"] = {"M3051": 0.5, "0.1,1.6,0.1,0": 0.3, "M2091": 0.2}
    if version != "deterministic":
        given |= {"version": "stochastic", "opponent": version}
    compiled, python = (
        stepped(FortModel(engine=each, **given), 15) for each in ("compiled", "python")
    )
    assert series(compiled).equals(series(python))
    assert compiled.agents.get("c") == python.agents.get("c")


def test_the_collector_has_the_start_and_every_step():
    model = stepped(FortModel(antisocial_fraction=0.3, initial_cooperation=0.8, rng="42"), 20)
    table = series(model)
    assert list(table) == [
        "Cooperation",
        "Mean payoff",
        "Seed",
        "Cooperation M3051",
        "Cooperation M1053",
    ]
    assert (len(table), table["Cooperation"][0], table["Seed"][0]) == (21, 0.8, 42)
    assert table["Cooperation"][20] == model.cooperation == model.agents.agg("c", np.mean)
    normal = model.agents.select(lambda player: str(player.payoff) == "M3051")
    assert (len(normal), table["Cooperation M3051"][20]) == (700, normal.agg("c", np.mean))
    assert not model.datacollector.agent_reporters


def test_groups_starts_and_places_are_independent():
    model = FortModel(n_agents=10_000, antisocial_fraction=0.5, rng=1)
    columns = [(each.c, each.payoff.R, each.unique_id) for each in model.agents]
    assert np.abs(np.corrcoef(np.transpose(columns)) - np.eye(3)).max() < 0.04


def test_starts():
    def start(**given):
        return FortModel(rng=1, **given).agents.get("c")

    assert sum(start()) == 500
    assert start(n_agents=3, initial_cooperation=[1, 0, 1]) == [1, 0, 1]
    assert set(start(version="stochastic", initial_cooperation=0.3)) == {0.3}
    assert np.histogram(start(version="stochastic"), 4, (0, 1))[0] == pytest.approx(
        [250] * 4, abs=45
    )


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1), np.random.SeedSequence(1), 2**100])
def test_the_reported_seed_repeats_the_run(rng):
    model = stepped(FortModel(rng=rng), 5)
    assert series(model).equals(series(stepped(FortModel(seed=model.seed), 5)))


def test_own_reporters():
    model = FortModel(5, rng=1, model_reporters={"N": lambda m: len(m.agents)}, agent_reporters="c")
    by_agent = stepped(model, 3).datacollector.get_agent_vars_dataframe()
    assert list(by_agent["c"].groupby("Step").mean()) == list(series(model)["Cooperation"])
    assert list(series(model)["N"]) == [5] * 4


@engines
def test_setting_c_takes_effect(engine):
    model = stepped(FortModel(100, rng=1, engine=engine), 2)
    model.agents.set("c", 1)
    assert model.cooperation == 1
    assert (stepped(model, 3).cooperation, model.mean_payoff) == (1, 3)


@engines
def test_setting_payoff_takes_effect_and_gets_a_column(engine):
    model = stepped(FortModel(100, rng=1, engine=engine), 2)
    model.agents.select(at_most=40).set("payoff", "M1053")
    column = series(stepped(model, 10))["Cooperation M1053"]
    assert column[:3].isna().all()
    assert column[12] == 0


@pytest.mark.parametrize("c", [1.5, -0.1, float("nan"), 0.5, "C"])
def test_a_bad_c_is_refused(c):
    player = next(iter(FortModel(2, initial_cooperation=1).agents))
    with pytest.raises(ValueError, match=r"Player\.c"):
        player.c = c
    assert player.c == 1


@engines
def test_players_can_join_and_leave(engine):
    model = FortModel(30, payoff="M5555", rng=1, engine=engine)
    leavers = list(model.agents.select(lambda player: player.c == 1))
    for player in leavers:
        player.remove()
    assert stepped(model, 1).cooperation == 0
    Player.create_agents(model, 45, payoff="M3501", c=0)
    assert stepped(model, 30).cooperation == 0.75 == model.agents.agg("c", np.mean)
    assert {player.c for player in leavers} == {1}
    model.remove_all_agents()
    with pytest.raises(ValueError, match="at least 2"):
        model.step()


@engines
def test_every_player_can_have_its_own_matrix(engine):
    model = FortModel(300, rng=1, engine=engine)
    for k, player in enumerate(model.agents):
        player.payoff = (2 + k, 9 + k, k, 1 + k)
    assert series(stepped(model, 100))["Cooperation"][20:].mean() == pytest.approx(
        GOLDEN, abs=0.015
    )


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
@pytest.mark.parametrize("given", [{}, {"engine": "python"}, {"agent_class": BushMosteller}])
def test_a_copy_continues_identically_and_alone(clone, given):
    model = stepped(FortModel(50, version="stochastic", rng=1, agent_reporters="c", **given), 3)
    twin = clone(model)
    for each in (model, twin):
        Player(each)
        stepped(each, 5)
    assert series(twin).equals(series(model))
    assert (twin.steps, twin.agents.get("unique_id")) == (8, list(range(1, 52)))
    twin.agents.set("c", 0)
    assert model.cooperation > 0


def test_a_finished_model_is_freed():
    model = weakref.ref(stepped(FortModel(10), 2))
    gc.collect()
    assert model() is None


class Converting(FortModel):
    def __init__(self, converts=10, **parameters):
        super().__init__(**parameters)
        Player.create_agents(self, converts, c=1)
        self.datacollector = mesa.DataCollector({"c": "cooperation"})


def test_row_0_is_the_start_as_a_subclass_leaves_it():
    model = stepped(Converting(n_agents=10, initial_cooperation=0, payoff="M5555"), 2)
    assert list(series(model)["c"]) == [0.5] * 3


def test_a_subclass_can_schedule_players_itself():
    class ByHand(FortModel):
        def step(self):
            self.agents.shuffle_do("step")
            self.datacollector.collect(self)

    table = series(stepped(ByHand(300, "M2901", rng=1), 100))[20:]
    assert table["Cooperation"].mean() == pytest.approx(GOLDEN, abs=0.015)
    assert table["Mean payoff"].diff().std() > 0.03  # each step's own, not a running mean


def test_stepping_goes_on_after_an_interruption():
    class Interrupted(FortModel):
        def step(self):
            if self.steps == 2:
                raise KeyboardInterrupt
            super().step()

    model = Interrupted(100, "M3501", rng=1)
    with pytest.raises(KeyboardInterrupt):
        stepped(model, 5)
    assert len(series(stepped(model, 3))) == 5
