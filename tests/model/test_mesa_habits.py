"""What Mesa users do by habit either takes effect, or is pointed out."""

import copy
from collections import deque

import mesa
import pytest

from fort_mesa import FortModel, Player, ensemble
from fort_mesa.rules import AlwaysD, BushMosteller
from tests.players import subclass
from tests.reference import needs_batch_run, stepped


def converting(self):
    self.c = 1.0
    Player.step(self)


def culling(self):
    return self.remove() if self.c == 0 else Player.step(self)


def breeding(self):
    Player(self.model, c=0.0)
    Player.step(self)


@pytest.mark.parametrize("step", [converting, culling, breeding])
def test_the_mean_is_right_in_the_middle_of_a_step(step):
    gaps = []

    def checking(self):
        gaps.append(
            self.model.cooperation - self.model.agents.agg("c", sum) / len(self.model.agents)
        )
        step(self)

    stepped(FortModel(40, agent_class=subclass(step=checking), rng=1), 2)
    assert len(gaps) > 40
    assert max(map(abs, gaps)) < 1e-12


def test_both_players_see_the_partners_matrix_from_before_the_game():
    def swap(self, *moves):
        self.payoff = self.partner.payoff

    model = FortModel(100, antisocial_fraction=0.3, agent_class=subclass(update=swap), rng=1)
    before = model.agents.get("payoff")
    after = stepped(model, 5).agents.get("payoff")
    assert after != before
    assert sorted(map(str, after)) == sorted(map(str, before))


def test_mean_payoff_counts_a_models_extra_games_on_either_engine():
    class Twice(FortModel):
        def step(self):
            self.agents.shuffle_do("step")
            super().step()

    fast, slow = (stepped(Twice(50, rng=1, engine=each), 3) for each in ("compiled", "python"))
    assert fast.mean_payoff == pytest.approx(slow.mean_payoff)


def test_a_player_that_changed_class_can_be_found_and_removed():
    model = FortModel(10, initial_cooperation=1, rng=1)
    player = next(iter(model.agents))
    player.__class__, player.c = AlwaysD, 0
    assert list(model.agents_by_type[AlwaysD]) == [player]
    player.remove()
    assert stepped(model, 3).cooperation == 1
    with pytest.raises(ValueError, match="removed player"):
        model.register_agent(player)


@pytest.mark.exhaustive
def test_a_change_of_class_cannot_leave_a_fractional_c_in_the_deterministic_version():
    model = stepped(FortModel(10, agent_class=BushMosteller, rng=1), 2)
    model.agents.set("__class__", Player)
    with pytest.raises(ValueError, match="must be 0 or 1"):
        model.step()


def test_a_matrix_set_before_the_parents_init_is_kept():
    def build(self, model):
        self.payoff = "M2091"
        Player.__init__(self, model)

    model = FortModel(4, agent_class=subclass(__init__=build))
    assert set(map(str, model.agents.get("payoff"))) == {"M2091"}


def test_a_whole_parameter_stays_whole():
    cls = subclass(memory=1, seen=property(lambda self: deque(maxlen=self.memory)))
    model = FortModel(2, agent_class=cls, agent_parameters="memory=3")
    assert [each.maxlen for each in model.agents.get("seen")] == [3, 3]


def test_an_init_that_overwrites_agent_parameters_is_pointed_out():
    def build(self, model):
        Player.__init__(self, model)
        self.rate = 0.5

    with pytest.warns(UserWarning, match="rate=0.1 was replaced by 0.5"):
        FortModel(4, agent_class=subclass(rate=0.5, __init__=build), agent_parameters="rate=0.1")


def test_setting_a_parameter_on_a_built_model_is_refused_unless_it_is_the_subclasss_own():
    class Own(FortModel):
        def __init__(self):
            super().__init__(4)
            self.population = 1

    model = Own()
    model.population += 1
    assert model.population == 2
    assert model.beta is None
    with pytest.raises(AttributeError, match="beta would have no effect"):
        model.beta = 2


def test_collecting_twice_is_pointed_out():
    model = FortModel(4)
    model.datacollector.collect(model)
    with pytest.warns(UserWarning, match="more rows than steps"):
        model.step()


@needs_batch_run
def test_batch_run_keeps_the_seeds_of_a_subclass_that_passes_keywords_on():
    class Shocked(FortModel):
        def __init__(self, shock=0, **parameters):
            super().__init__(10, **parameters)

    rows = mesa.batch_run(Shocked, {"rng": [1, 2]}, max_steps=1, display_progress=False)
    assert [row["Seed"] for row in rows] == [1, 2]


@pytest.mark.parametrize("name", ["Rule", "aspriation", "chooseMove"])
def test_a_misspelt_method_is_pointed_out(name):
    with pytest.warns(UserWarning, match=f"never calls Custom.{name}. Did you mean"):
        subclass(**{name: lambda self: 1})


def early_c(self, model):
    self.c = 1


def imitating_one_by_one():
    FortModel(network="moore:3x3", agent_class="imitate-best").agents.shuffle_do("step")


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: subclass(aspiration=2.0), "Custom.aspiration must be a method"),
        (lambda: FortModel(agent_class=subclass(update=lambda *_: 1.0)).step(), "must set self.c"),
        (lambda: FortModel(agent_class=subclass(__init__=early_c)), "before it sets self.c"),
        (lambda: copy.copy(next(iter(FortModel(2).agents))), "share this player's c"),
        (lambda: ensemble(population={subclass(): 0.5, subclass(): 0.5}), "two different classes"),
        (imitating_one_by_one, "everyone at once"),
    ],
)
def test_mistakes_are_explained(mistake, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        mistake()
