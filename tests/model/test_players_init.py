"""A player's `__init__` takes parameters, and is told what it cannot see yet."""

import copy
from collections import deque

import cloudpickle
import pytest

from fort_mesa import FortModel, Player, ensemble, sweep, theory
from fort_mesa._definitions.init_arguments import defaults_of
from tests.players import load, subclass
from tests.reference import stepped


class Window(Player):
    """Cooperates if all of its last partners did. With a memory of 1 that is tit for tat."""

    def __init__(self, model, memory=3):
        super().__init__(model)
        self.seen = deque(maxlen=memory)

    def update(self, own_move, other_move):
        self.seen.append(other_move)
        self.c = all(self.seen)


def memories(model):
    return sorted({player.seen.maxlen for player in model.agents})


def test_an_argument_is_a_parameter_of_first_players_and_of_later_ones():
    assert memories(FortModel(4, agent_class=Window)) == [3]
    model = FortModel(4, agent_class=Window, agent_parameters="memory=8")
    assert Window(model).seen.maxlen == 8
    assert Window(model, 2).seen.maxlen == Window(model=model, memory=2).seen.maxlen == 2
    assert Window(copy.deepcopy(model)).seen.maxlen == 8


def test_each_row_of_a_sweep_has_the_value_that_its_run_used():
    given = {"agent_class": Window, "n_agents": 100, "initial_cooperation": 0.9, "rng": 1}
    table = sweep({"agent.memory": [1, 8]}, steps=4, runs=1, progress=False, **given)
    assert table["c_eq"][0] == pytest.approx(0.9)  # tit for tat only swaps moves
    assert table["c_eq"][1] < 0.3
    assert table["theory"][0] == pytest.approx(0.9)


def test_groups_and_the_command_line_set_it(cli):
    address = f"{__name__}:Window"
    population = {f"{address}(memory=1)": 0.5, Window: 0.5}
    assert memories(FortModel(4, population=population, agent_parameters="memory=5")) == [1, 5]
    options = "--n-agents 20 --initial-cooperation 0.9 --steps 4 --runs 2"
    assert "0.9000" in cli(f"run --agent-class {address} --agent-parameters memory=1 {options}").out


def test_it_reaches_a_parent_a_required_argument_and_another_process():
    class Child(Window):
        def __init__(self, model, patience, *, generous=False):
            super().__init__(model)
            self.traits = patience, generous

    given = {"memory": 2, "patience": 4, "generous": 1}
    for cls in (Child, cloudpickle.loads(cloudpickle.dumps(Child))):
        model = FortModel(2, agent_class=cls, agent_parameters=given)
        assert memories(model) == [2]
        assert repr(model.agents.get("traits")) == "[(4, True), (4, True)]"
    assert defaults_of(Child) == {"memory": 3, "generous": 0}


def test_a_value_that_a_subclass_overrules_is_refused():
    class Fixed(Window):
        def __init__(self, model):
            super().__init__(model, memory=5)

    class Doubled(Window):
        def __init__(self, model, memory=1):
            super().__init__(model, 2 * memory)

    with pytest.raises(ValueError, match="memory would have no effect"):
        FortModel(2, agent_class=Fixed, agent_parameters="memory=1")
    assert memories(FortModel(2, agent_class=Fixed)) == [5]
    assert memories(FortModel(2, agent_class=Doubled, agent_parameters="memory=4")) == [8]


def test_an_attribute_that_init_draws_afresh_is_pointed_out_unless_it_is_read():
    def drawing(self, model):
        Player.__init__(self, model)
        self.rate = self.random.random()

    def scattering(self, model):
        Player.__init__(self, model)
        self.rate = self.random.gauss(self.rate, 0.01)

    careless = subclass(rate=0.5, __init__=drawing)
    with pytest.warns(UserWarning, match="rate=0.1 was replaced"):
        FortModel(4, agent_class=careless, agent_parameters="rate=0.1")
    with (
        pytest.warns(UserWarning, match="was replaced"),
        pytest.raises(ValueError, match="no run would use"),
    ):
        sweep({"agent.rate": [0.1, 0.2]}, agent_class=careless, n_agents=4, progress=False)
    careful = subclass(rate=0.5, __init__=scattering)
    assert len(sweep({"agent.rate": 0.1}, agent_class=careful, n_agents=4, progress=False)) == 10


class Believer(Player):
    def __init__(self, model):
        super().__init__(model)
        self.belief = model.cooperation

    def update(self, own_move, other_move):
        self.c = self.belief


def test_init_sees_the_cooperation_of_the_whole_start():
    given = {"agent_class": Believer, "n_agents": 8, "initial_cooperation": 0.75}
    assert FortModel(**given).agents.get("belief") == [0.75] * 8
    assert theory.predict(**given | {"n_agents": 1000}, steps=20).c_eq == pytest.approx(0.75)


def looking(look):
    def build(self, model):
        Player.__init__(self, model)
        self.seen = look(self)

    return subclass(__init__=build)


@pytest.mark.parametrize("network", [None, "moore:3x3"])
@pytest.mark.parametrize(
    "look",
    [lambda p: list(p.neighbors), lambda p: len(p.neighbors), Player.total_payoff],
)
def test_init_is_told_where_to_look_at_the_others(look, network):
    with pytest.raises(ValueError, match="first step, or in your model's __init__"):
        FortModel(9, agent_class=looking(look), network=network)
    newcomer = looking(look)(FortModel(9))
    assert newcomer.seen


@pytest.mark.parametrize(
    "look",
    [
        lambda p: list(p.cell.neighborhood.agents),
        lambda p: [other for cell in p.cell.neighborhood for other in cell.agents],
    ],
)
def test_the_players_in_a_half_built_neighbourhood_come_with_a_warning(look):
    with pytest.warns(UserWarning, match="still being created"):
        FortModel(agent_class=looking(look), network="von-neumann:4x4")


def test_init_may_keep_what_will_be_complete_later():
    model = FortModel(agent_class=looking(lambda p: p.cell.neighborhood), network="von-neumann:4x4")
    assert {len(list(player.seen.agents)) for player in stepped(model, 1).agents} == {4}
    model = FortModel(6, agent_class=looking(lambda p: p.neighbors))
    assert {len(player.seen) for player in model.agents} == {5}


class Copier(Player):
    def step(self):
        self.next_c = self.choose_partner().c

    def advance(self):
        self.c = self.next_c


def test_an_advance_that_nothing_calls_is_pointed_out():
    class Staged(Copier, stages=("step", "advance")):
        pass

    class Advancing(FortModel):
        def step(self):
            super().step()
            self.agents.do("advance")

    with pytest.warns(UserWarning, match=r'stages=\("step", "advance"\)'):
        FortModel(4, agent_class=Copier)
    with pytest.warns(UserWarning, match="never calls Copier.advance"):
        ensemble(agent_class=Copier, n_agents=4, steps=1, runs=1)
    FortModel(4, agent_class=Staged)
    ensemble(model_class=Advancing, agent_class=Copier, n_agents=4, steps=1, runs=1)


def test_numpys_booleans_give_pythons_run():
    class Traits(Player, compiled=True):
        def __init__(self, model):
            super().__init__(model)
            self.kind, self.brave = self.rng.random(2) < 0.5

        def update(self, own_move, other_move):
            self.c = (self.kind + self.brave) / 2  # NumPy's + is "or"

    with pytest.warns(UserWarning, match=r"Traits.kind \(a numpy.bool.* bool\(\)"):
        model = stepped(FortModel(40, agent_class=Traits, rng=1), 2)
    assert set(model.agents.get("c")) == {0, 0.5}
    with pytest.raises(ValueError, match=r"cannot run Traits\.kind"):
        FortModel(4, agent_class=Traits, engine="compiled")


def test_type_hints_on_a_class_change_nothing(tmp_path):
    source = """
        import sys

        class Mine(Player, compiled=True):
            pace: float = 0.1
            if sys.version_info >= (3, 14):
                friend: NotDefinedAnywhere

            def update(self, own_move, other_move):
                self.c += self.pace * (other_move - self.c)
    """
    given = {"agent_class": load(tmp_path, source), "n_agents": 10, "initial_cooperation": 0.5}
    table = sweep({"agent.pace": 0}, steps=2, runs=1, progress=False, **given)
    assert table["c_eq"][0] == 0.5
