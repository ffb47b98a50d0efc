"""An override of a public name is followed, or its author is told."""

import warnings

import pytest

from fort_mesa import FortModel, PayoffMatrix, Player, ensemble, theory
from fort_mesa.rules import Fermi
from tests.players import on_both_engines, subclass
from tests.reference import pattern, stepped


class Envious(Player, compiled=True):
    def did_badly(self, own_move, other_move):
        return super().did_badly(own_move, other_move) and own_move > other_move


def test_did_badly_is_the_papers_test():
    for matrix in [(3, 0, 5, 1), (2, 9, 0, 1), (5, 5, 5, 5), (1, 0, 5, 3)]:
        C, D = FortModel(2, matrix, initial_cooperation=[1, 0]).agents
        found = [each.did_badly(each is C, other) for each in (C, D) for other in (True, False)]
        assert found == list(map(bool, pattern(matrix)))


@pytest.mark.exhaustive
def test_the_update_follows_an_own_did_badly():
    assert on_both_engines(30, agent_class=Envious).cooperation == 0  # D never switches
    never = subclass(did_badly=lambda self, own, other: False)
    assert ensemble(steps=9, runs=1, initial_cooperation=0.2, agent_class=never).c_eq == 0.2
    model = FortModel(10, initial_cooperation=0)
    model.agents.set("did_badly", lambda own, other: False)
    assert stepped(model, 3).cooperation == 0


def test_a_did_badly_that_the_update_cannot_follow_is_pointed_out():
    with pytest.warns(UserWarning, match="never calls Envious.did_badly"):
        FortModel(4, agent_class=Envious, version="stochastic", engine="python")

    class Counting(Player):
        def did_badly(self, own_move, other_move):
            return not other_move

        def update(self, own_move, other_move):
            self.was_let_down = self.did_badly(own_move, other_move)
            super().update(own_move, other_move)

    with pytest.warns(UserWarning, match="taken as a helper"):
        model = FortModel(20, agent_class=Counting, rng=1)
    assert stepped(model, 5).agents.get("c") == stepped(FortModel(20, rng=1), 5).agents.get("c")


class Averaging(Fermi):
    noise = Fermi.noise / 4

    def total_payoff(self):
        return super().total_payoff() / len(self.neighbors)


@pytest.mark.exhaustive
def test_an_own_total_payoff_counts_on_both_sides_of_a_comparison():
    given = {"network": "von-neumann", "payoff": (1, 0, 1.03125, 0), "n_agents": 144}
    usual = stepped(FortModel(agent_class=Fermi, rng=1, **given), 6)
    assert on_both_engines(agent_class=Averaging, **given).agents.get("c") == usual.agents.get("c")


def test_a_total_payoff_that_is_built_on_play_neighbors_is_not_counted_twice():
    class Both(Player):
        def total_payoff(self):
            return super().total_payoff() + 1

        def play_neighbors(self):
            return super().play_neighbors() + 1

    round_about = subclass(total_payoff=lambda self: self.play_neighbors() + 1)
    for cls in (Both, round_about):
        first, _ = FortModel(2, agent_class=cls, initial_cooperation=1).agents
        assert first.total_payoff() == 3 + 1
    assert (
        next(iter(FortModel(2, agent_class=Both, initial_cooperation=1).agents)).play_neighbors()
        == 4
    )


def with_friends(self, model):
    Player.__init__(self, model)
    self.neighbors = [self]


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"neighbors": property(lambda self: [])}, "choose_partner goes by the model's network"),
        ({"__init__": with_friends}, "choose_partner goes by the model's network"),
        ({"partner": property(lambda self: None)}, "override choose_partner"),
        (
            {"neighbors": property(lambda self: []), "step": lambda self: self.play_neighbors()},
            "total_payoff goes by",
        ),
    ],
)
def test_names_that_decide_no_partner_are_pointed_out(members, words):
    with pytest.warns(UserWarning, match=words):
        FortModel(4, agent_class=subclass(**members))


def test_own_neighbors_with_an_own_choice_of_partner_are_followed():
    first_ones = property(lambda self: [each for each in self.model.agents if each is not self][:1])
    cls = subclass(neighbors=first_ones, choose_partner=lambda self: self.neighbors[0])
    assert stepped(FortModel(9, "M3501", agent_class=cls), 30).cooperation == 1


class Majority(FortModel):
    @property
    def cooperation(self):
        return sum(each.c > 0.5 for each in self.agents) / len(self.agents)


class Follower(Player, compiled=True):
    def update(self, own_move, other_move):
        self.c += 0.3 * (self.model.cooperation - self.c)


class Taxed(PayoffMatrix):
    def received(self, own_move, other_move):
        return super().received(own_move, other_move) / 2


class Earner(Player, compiled=True):
    def update(self, own_move, other_move):
        self.c = self.payoff.received(own_move, other_move) / 5


@pytest.mark.parametrize(
    ("model_class", "given", "cause"),
    [
        (Majority, {"agent_class": Follower}, "Majority's own cooperation"),
        (Majority, {"agent_class": "informed"}, None),
        (FortModel, {"agent_class": Earner, "payoff": Taxed(3, 0, 5, 1)}, "Taxed.received"),
    ],
)
def test_what_compiled_code_would_ignore_runs_in_python(model_class, given, cause):
    given = given | {"n_agents": 36, "version": "stochastic", "rng": 3}
    with warnings.catch_warnings(record=True, action="always") as caught:
        auto, python = (stepped(model_class(engine=e, **given), 6) for e in ("auto", "python"))
        runs = ensemble(steps=6, runs=1, model_class=model_class, **given)
        with pytest.raises(ValueError, match=f"cannot run {cause or ''}"):
            model_class(engine="compiled", **given)
    assert auto.agents.get("c") == python.agents.get("c")
    assert runs.cooperation[0, -1] == python.cooperation
    assert not cause or any(cause in str(each.message) for each in caught)


def test_an_own_matrix_has_no_theory_and_a_plain_subclass_has():
    with pytest.warns(UserWarning, match="read R, S, T and P"):
        assert "Taxed.received" in theory.predict(Taxed(3, 0, 5, 1)).reason
    assert theory.predict(type("Named", (PayoffMatrix,), {})(3, 0, 5, 1)).c_eq == 0.5


def test_a_parameter_written_in_a_models_class_is_pointed_out_unless_it_is_passed_on():
    class Noisy(FortModel):
        beta = 2

    with pytest.warns(UserWarning, match="Noisy.beta has no effect"):
        Noisy(4)
    assert Noisy(4, beta=Noisy.beta).beta == 2


class OwnSchedule(FortModel):
    def step(self):
        self.agents.shuffle_do("step")


@pytest.mark.parametrize("given", [{"engine": "compiled"}, {"agent_class": "q-learning"}])
def test_a_schedule_that_leaves_the_compiler_out_is_pointed_out(given):
    with pytest.warns(UserWarning, match="OwnSchedule.step.. runs the players in Python"):
        OwnSchedule(4, **given).step()
    assert stepped(OwnSchedule(4, **given | {"engine": "python"}), 1).mean_payoff >= 0


def test_a_hook_that_a_library_rule_never_calls_is_pointed_out():
    class Picky(Fermi):
        def choose_move(self):
            return True

    with pytest.warns(UserWarning, match="Picky.choose_move has no effect"):
        FortModel(4, agent_class=Picky)
    FortModel(4, population={Picky: 0.5, Player: 0.5})  # whose games do call it
