"""`compiled=True` changes nothing about a class but its speed."""

import enum
import pickle

import numpy as np
import pytest

from fort_mesa import FortModel, Player
from tests.reference import stepped

pytestmark = pytest.mark.xdist_group("meaning")
three_ways = pytest.mark.parametrize(
    ("compiled", "engine"), [(True, "compiled"), (True, "python"), (False, "python")]
)


class Stance(enum.IntEnum):
    KIND, SORE = 0, 1


def cooling(compiled):
    class Cooling(Player, compiled=compiled):
        heat, seen, is_pinning, stance = 1.0, 0, False, Stance.KIND

        def step(self):
            self.seen += self.heat
            if self.is_pinning:
                self.heat = self.heat

    return Cooling


@three_ways
def test_a_new_value_on_the_class_reaches_only_those_who_have_none(compiled, engine):
    cls = cooling(compiled)
    model = FortModel(3, agent_class=cls, engine=engine)
    pinned, pinning, _ = model.agents
    pinned.heat, pinning.is_pinning = 0.5, True
    for cls.heat in (0.75, 0.5, 0.25):
        assert model.agents.get("heat")[2] == cls.heat  # before any step
        model.step()
    assert model.agents.get("heat") == [0.5, 0.75, 0.25]
    assert model.agents.get("seen") == [1.5, 2.25, 1.5]  # an int has become a float
    del pinning.heat, pinning.is_pinning
    assert stepped(model, 1).agents.get("seen") == [2, 2.5, 1.75]
    assert (vars(cls)["heat"], vars(cls)["seen"]) == (0.25, 0)


@three_ways
def test_attributes_are_ordinary_between_steps(compiled, engine):
    model = stepped(FortModel(3, agent_class=cooling(compiled), engine=engine), 2)
    first, second, third = model.agents
    assert vars(first)["seen"] == 2
    assert first.stance is Stance.KIND
    vars(first)["seen"], second.stance = 10.0, ["anything", None]
    third.remove()
    assert stepped(model, 1).agents.get("seen") == [11, 3]
    assert (third.seen, second.stance) == (2, ["anything", None])


class Counter(Player, compiled=True):
    def __init__(self, model):
        super().__init__(model)
        self.turns = 0

    def step(self):
        self.turns += 1


def test_a_player_pickled_alone_has_its_newest_values():
    model = stepped(FortModel(3, agent_class=Counter), 4)
    copy = pickle.loads(pickle.dumps(next(iter(model.agents))))
    assert stepped(copy.model, 1).agents.get("turns") == [5, 5, 5]
    assert type(copy.turns) is int


def test_a_value_that_compiled_code_cannot_hold_is_refused_and_kept():
    model = stepped(FortModel(3, agent_class=Counter), 1)
    first, *_ = model.agents
    first.turns = None
    with pytest.raises(TypeError, match=r"Counter\.turns .*None"):
        model.step()
    assert model.agents.get("turns") == [None, 1, 1]
    first.turns = np.int64(7)
    assert stepped(model, 1).agents.get("turns") == [8, 2, 2]
    first.turns = np.int8(7)
    with pytest.warns(UserWarning, match="numpy.int8, whose arithmetic"):
        model.step()
