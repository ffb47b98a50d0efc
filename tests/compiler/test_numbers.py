"""A compiled class's numbers, and the constants it reads, as Python sees and changes them."""

import copy
import pickle

import numba
import pytest

from fort_mesa import FortModel, Player, sweep
from tests.players import everything_about
from tests.reference import stepped

pytestmark = pytest.mark.xdist_group("numbers")
engines = pytest.mark.parametrize("engine", ["compiled", "python"])
BONUS = (0.0,)


def gain(rate):
    return rate + BONUS[0]


class Saver(Player, compiled=True):
    rate, wealth, turns, odd = 0.5, 0.0, 0, False

    def step(self):
        self.wealth += gain(self.rate)
        self.turns += 1
        self.odd = not self.odd
        self.c = self.random.random() < self.rate


def savers(engine="compiled", **given):
    return FortModel(**{"n_agents": 4, "agent_class": Saver, "engine": engine, "rng": 1} | given)


def test_reporters_and_agent_parameters_keep_their_types():
    model = savers(agent_parameters="rate=1, turns=2, odd=true", agent_reporters="wealth,turns,odd")
    table = stepped(model, 3).datacollector.get_agent_vars_dataframe()
    assert list(map(str, table.dtypes)) == ["float64", "int64", "bool"]
    assert list(table.loc[3].iloc[0]) == [3, 5, False]
    assert (Saver.rate, Saver.turns) == (0.5, 0)
    table = sweep({"agent.rate": [0, 1]}, agent_class=Saver, steps=2, runs=1, progress=False)
    assert list(table["c_eq"]) == [0, 1]


@pytest.mark.parametrize(("name", "value"), [("rate", "high"), ("turns", 2**60)])
def test_a_value_that_compiled_code_cannot_hold_is_refused(name, value):
    model = savers()
    setattr(next(iter(model.agents)), name, value)
    with pytest.raises(TypeError, match=f"Saver.{name}"):
        model.step()


@engines
def test_changes_to_players_classes_and_globals_take_effect(engine, monkeypatch):
    model = stepped(savers(engine), 1)
    first, *_ = model.agents
    first.rate = 1
    monkeypatch.setattr(Saver, "rate", 0.0)
    assert stepped(model, 1).agents.get("wealth") == [1.5, 0.5, 0.5, 0.5]
    monkeypatch.setitem(globals(), "BONUS", (10.0,))
    with numba.core.event.install_recorder("numba:compile") as compilations:
        assert stepped(model, 1).agents.get("wealth") == [12.5, 10.5, 10.5, 10.5]
    assert not compilations.buffer
    monkeypatch.setitem(globals(), "gain", lambda rate: -0.5)
    assert stepped(model, 1).agents.get("wealth") == [12, 10, 10, 10]
    assert (type(Saver.rate), first.rate) == (float, 1)


@engines
def test_numbers_stay_with_their_players_as_others_come_and_go(engine):
    model = stepped(savers(engine), 1)
    first, second, *_ = model.agents
    for k, player in enumerate(model.agents):
        player.turns = 10 * k
    first.remove()
    Saver(model)
    assert stepped(model, 1).agents.get("turns") == [11, 21, 31, 1]
    assert (first.turns, first.wealth) == (0, 0.5)
    second.__class__ = Player
    second.__class__ = Saver
    assert stepped(model, 1).agents.get("turns") == [12, 22, 32, 2]


def test_a_number_set_before_the_parents_init_is_kept():
    class Early(Saver):
        def __init__(self, model):
            self.wealth = 7
            super().__init__(model)

    assert stepped(savers(agent_class=Early), 1).agents.get("wealth") == [7.5] * 4


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_continues_identically_and_alone(clone):
    model = stepped(savers(n_agents=9, network="moore"), 3)
    twin = clone(model)
    assert everything_about(stepped(twin, 4)) == everything_about(stepped(model, 4))
    twin.agents.set("turns", 0)
    assert set(model.agents.get("turns")) == {7}
