"""The family of imitation rules: its hook, its four parameters, and released subclasses."""

import networkx as nx
import numpy as np
import pytest

from fort_mesa import FortModel, ensemble, rules, theory
from fort_mesa._definitions.class_lookup import read_class
from fort_mesa._sweep import identity
from tests.players import on_both_engines
from tests.reference import stepped

FAMILY = ["fermi", "imitate-best", "death-birth", "proportional"]
ALL_ON = {"copy_error": 0.1, "per_neighbor": True, "self_play": True}


class Follower(rules.Imitator):
    """Copies the first of its neighbours."""

    def choose_role_model(self):
        return self.neighbors[0] if self.neighbors else None


class Greedy(rules.Imitator):
    def choose_role_model(self):
        return max([self, *self.neighbors], key=self.compared_payoff)


def moves_after(steps, start, agent_class, network, payoff=(1, 0, 1.5, 0), **switches):
    model = FortModel(
        network=network,
        payoff=payoff,
        agent_class=agent_class,
        agent_parameters=switches or None,
        initial_cooperation=start,
        engine="python",
        rng=1,
    )
    return [player.c for player in stepped(model, steps).agents]


def test_synchronous_players_all_see_the_state_before_the_step():
    start = [1] + [0] * 29
    path = nx.path_graph(30)  # each copies the one before it, and the first the second
    assert moves_after(1, start, Follower, path, synchronous=True) == [0, 1] + [0] * 28
    assert moves_after(4, start, Follower, path, synchronous=True)[:6] == [1, 0, 1, 0, 1, 0]
    assert moves_after(1, [1, 0], Follower, nx.path_graph(2)) in ([0, 0], [1, 1])


def test_synchronous_also_holds_for_a_subclass_with_its_own_step():
    class Contrary(Follower):
        def step(self):
            super().step()
            self.c = 1 - self.c

    assert moves_after(1, [1, 1, 0], Contrary, nx.path_graph(3), synchronous=True) == [0, 0, 0]


def test_synchronous_classes_in_a_mixture_change_together():
    population = "imitate-best:0.5,fermi(synchronous=1,copy_error=1):0.5"
    model = FortModel(
        network="von-neumann:6x6", population=population, initial_cooperation=1, engine="python"
    )
    assert stepped(model, 1).cooperation == 0.5


def test_per_neighbor_and_self_play_change_who_is_ahead():
    # The hub, C, earns 2 from three games. The last leaf, D, earns 1.5 from one, and the others 1.
    star = nx.star_graph(3)
    start = [1, 1, 1, 0]
    assert moves_after(1, start, Greedy, star, synchronous=True) == [1, 1, 1, 1]
    per_neighbor = {"synchronous": True, "per_neighbor": True}
    assert moves_after(1, start, Greedy, star, **per_neighbor) == [0, 1, 1, 0]
    # With a game against itself, the means are 3/4 for the hub, 1 for a C and 3/4 for the D.
    assert moves_after(1, start, Greedy, star, **per_neighbor, self_play=True) == [1, 1, 1, 0]
    assert moves_after(1, start, "imitate-best", star, per_neighbor=True) == [0, 1, 1, 0]


@pytest.mark.parametrize("name", FAMILY)
@pytest.mark.parametrize("synchronous", [False, True])
def test_a_certain_copy_error_reverses_even_a_move_that_is_kept(name, synchronous):
    apart = nx.empty_graph(4)
    apart.add_edge(0, 1)
    switches = {"copy_error": 1, "synchronous": synchronous}
    assert moves_after(1, [1, 1, 1, 0], name, apart, **switches)[2:] == [0, 1]


def test_copy_errors_happen_at_their_rate():
    moves = moves_after(1, 1, "fermi", "moore:40x40", copy_error=0.2, synchronous=True)
    assert np.mean(moves) == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize(
    ("name", "synchronous"),
    [
        ("fermi", False),
        ("imitate-best", True),
        pytest.param("fermi", True, marks=pytest.mark.exhaustive),
        pytest.param("imitate-best", False, marks=pytest.mark.exhaustive),
        pytest.param("proportional", False, marks=pytest.mark.exhaustive),
        pytest.param("death-birth", True, marks=pytest.mark.exhaustive),
    ],
)
def test_both_engines_give_the_same_run(name, synchronous):
    switches = ALL_ON | {"synchronous": synchronous}
    on_both_engines(network="barabasi-albert", agent_class=name, agent_parameters=switches)


@pytest.mark.exhaustive
@pytest.mark.parametrize(("r", "expected"), [(0.3, 0.5951), (0.5, 0.3424)])
def test_proportional_imitation_in_the_snowdrift_game_matches_an_independent_simulation(
    r, expected
):
    runs = ensemble(
        steps=1000,
        burn_in=800,
        runs=8,
        rng=1,
        agent_class="proportional",
        activation="pairs",
        network="von-neumann:50x50",
        payoff=(1, 1 - r, 1 + r, 0),
    )
    assert runs.c_eq == pytest.approx(expected, abs=0.008)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("b", "per_neighbor", "expected", "tolerance"), [(1.5, 0, 0.79, 0.12), (1.05, 1, 0.297, 0.04)]
)
def test_proportional_imitation_among_hubs_matches_an_independent_simulation(
    b, per_neighbor, expected, tolerance
):
    runs = ensemble(
        steps=1000,
        burn_in=500,
        runs=24,
        rng=1,
        agent_class="proportional",
        agent_parameters={"synchronous": True, "per_neighbor": per_neighbor},
        network="barabasi-albert",
        payoff=(1, 0, b, 0),
    )
    assert runs.c_eq == pytest.approx(expected, abs=tolerance)


def test_the_theory_of_proportional_imitation_is_the_replicator_equation():
    setting = {"agent_class": "proportional", "payoff": "M3150", "activation": "pairs"}
    assert theory.predict(**setting).c_eq == pytest.approx(1 / 3, abs=0.003)
    at_once = theory.predict(agent_class="proportional(synchronous=1)")
    assert at_once.c_eq is None
    assert "at once" in at_once.reason


def test_imitating_the_best_one_at_a_time_has_a_theory():
    setting = {"agent_class": "imitate-best(synchronous=0)", "activation": "pairs"}
    found = theory.finite_population(n_agents=5, initial_cooperation=0.8, **setting)
    assert found.distribution[0] == pytest.approx(1)  # in a prisoner's dilemma D is always ahead


def test_a_class_without_the_hook_is_refused():
    class Misspelt(rules.Imitator):
        def choose_rolemodel(self):
            return None

    for cls in (Misspelt, rules.Imitator):
        with pytest.raises(ValueError, match="must have a method choose_role_model"):
            FortModel(4, agent_class=cls)


def test_a_parameter_that_a_class_would_ignore_is_pointed_out():
    class ByTotals(rules.Imitator):
        def choose_role_model(self):
            return max(self.neighbors, key=lambda other: other.total_payoff())

    class OwnStep(rules.Fermi):
        def step(self):
            self.c = self.choose_partner().c

    class OwnStage(rules.ImitateBest):
        def find_best(self):
            self.best_c = 1.0

    def build(cls, **switches):
        FortModel(4, agent_class=cls, agent_parameters=switches, engine="python")

    with pytest.warns(UserWarning, match="per_neighbor has no effect on ByTotals.*compared_payoff"):
        build(ByTotals, per_neighbor=True)
    with pytest.warns(UserWarning, match="copy_error has no effect on OwnStep"):
        build(OwnStep, copy_error=0.1)
    with pytest.raises(ValueError, match=r"nothing would call OwnStage\.find_best"):
        build(OwnStage, synchronous=False)
    build(Greedy, **ALL_ON)
    build(Follower, **ALL_ON)
    build(OwnStage, copy_error=0.1)


@pytest.mark.parametrize(("name", "value"), [("fermi", True), ("imitate-best", False)])
def test_synchronous_cannot_be_set_for_single_players(name, value):
    model = FortModel(4, agent_class=name, engine="python")
    model.agents[0].synchronous = value
    with pytest.raises(ValueError, match="holds for a whole class"):
        model.step()


def test_a_bad_copy_error_is_refused():
    with pytest.raises(ValueError, match="copy_error must be between 0 and 1, not 2"):
        moves_after(1, 1, "fermi", "moore:3x3", copy_error=2)


def test_fermi_still_takes_its_own_total_from_play_neighbors():
    class Smug(rules.Fermi):
        def play_neighbors(self, self_play=False):
            return super().play_neighbors(self_play) + 1000

    start = [0, 1] * 8
    assert moves_after(3, start, Smug, "moore:4x4") == start


@pytest.mark.exhaustive
def test_a_subclass_may_still_count_in_an_attribute_called_total_payoff():
    class Saver(rules.ImitateBest):
        total_payoff = 0.0

        def play_round(self):
            super().play_round()
            self.total_payoff += self.round_total

    model = on_both_engines(network="moore:4x4", agent_class=Saver)
    assert min(model.agents.get("total_payoff")) > 0


def test_stored_sweeps_know_the_rules_by_their_released_parameters():
    class Hot(rules.Fermi):
        noise = 2
        mutation = 0.5

    assert identity.of_users_class(Hot)[1:4] == ["noise", "self_play", "mutation"]
    assert identity.of_library_rule(rules.DeathBirth) == "death-birth {'selection': 0.1}"
    assert "copy_error" in identity.of_library_rule(read_class("fermi(copy_error=0.1)"))
