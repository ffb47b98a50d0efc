"""Classes that count, split by chance or read weights get the right number, or a true reason."""

import math
import operator
import warnings
from functools import cached_property

import networkx as nx
import numpy as np
import pytest

from fort_mesa import FortModel, Player, sweep, theory
from fort_mesa._outcomes import patience
from fort_mesa._outcomes.loops import Loops
from fort_mesa.rules import DeathBirth, Moran
from tests.players import load, subclass


class Zealot(Player):
    initial_c = 1.0

    def step(self):
        pass


def share_of_c(player):
    return sum(other.c for other in player.neighbors) / len(player.neighbors)


def test_a_band_of_counts_is_not_hidden():
    band = subclass(step=lambda self: setattr(self, "c", 0.2 < share_of_c(self) < 0.4))
    found = theory.predict(agent_class=band, n_agents=200, initial_cooperation=0.3, steps=20)
    assert found.c_eq == pytest.approx(0.4, abs=0.003)


@pytest.mark.parametrize("activation", ["random", "pairs"])
def test_a_single_count_can_stop_the_solution(activation):
    def step(self):  # everyone gives up, unless just 150 others still cooperate
        self.c = self.c and sum(other.c for other in self.neighbors) == 150

    given = {"n_agents": 500, "initial_cooperation": 0.9, "activation": activation}
    found = theory.predict(agent_class=subclass(step=step), steps=40, **given)
    assert found.c_eq in (None, pytest.approx(151 / 500, abs=0.003))


def test_a_pivotal_player_has_the_chain_of_a_birth_and_death_process():
    def step(self):
        is_pivotal = sum(other.c for other in self.neighbors) == 2
        self.c = is_pivotal != (self.random.random() < 0.05)

    joins = [0.95 if others == 2 else 0.05 for others in range(10)]
    weights = np.cumprod([1, *((10 - k) * p / (k + 1) / (1 - p) for k, p in enumerate(joins))])
    found = theory.finite_population(n_agents=10, agent_class=subclass(step=step))
    assert found.distribution == pytest.approx(weights / weights.sum())
    assert found.mean == pytest.approx(0.259042, abs=1e-6)


def test_a_state_that_appears_late_is_counted():
    def step(self):
        exhausted = sum(other.tired == 3 for other in self.neighbors) / len(self.neighbors)
        self.c = self.random.random() > exhausted
        self.tired = min(self.tired + 1, 3) if self.random.random() < 0.8 else 0

    found = theory.predict(agent_class=subclass(step=step, tired=0), n_agents=200, steps=20)
    assert found.c_eq == pytest.approx(1 - 0.8**3, abs=0.003)


def test_numpys_exp_and_zealots_beside_a_count():
    def logit(self):
        self.c = self.random.random() < 1 / (1 + np.exp(3 * share_of_c(self) - 1))

    def unseeded(self):
        self.c = np.random.random() < 0.5

    alone = theory.predict(agent_class=subclass(step=logit))
    assert alone.c_eq == pytest.approx(0.428849, abs=2e-4)
    x = theory.predict(population={subclass(step=logit): 0.9, Zealot: 0.1}, steps=200).c_eq
    assert x == pytest.approx(0.1 + 0.9 / (1 + math.exp(3 * x - 1)), abs=3e-4)
    assert "uses np.random" in theory.predict(agent_class=subclass(step=unseeded)).reason


@pytest.mark.parametrize("zealots", [0, 0.1])
def test_best_response_rests_at_its_threshold(zealots):
    def respond(self):
        x, game = self.model.cooperation, self.payoff
        self.c = game.R * x + game.S * (1 - x) > game.T * x + game.P * (1 - x)

    population = {subclass(step=respond): 1 - zealots, Zealot: zealots}
    found = theory.predict("chicken", population=population, steps=200)
    assert found.c_eq == pytest.approx(1 / 3, abs=1e-3)


def test_mesas_set_of_agents_includes_the_player_itself():
    def copy_anyone(self):
        self.c = self.random.choice(self.model.agents).c

    def respond_to_all(self):
        share = sum(each.c for each in self.model.agents) / len(self.model.agents)
        self.c = self.random.random() < 0.75 - share / 2

    voter = subclass(step=copy_anyone)
    assert theory.predict(agent_class=voter, initial_cooperation=0.3, steps=200).c_eq == 0.3
    # Of two voters, each copies itself half of the time, so a decision takes 2 turns, or 1 step.
    assert theory.fixation(n_agents=2, agent_class=voter)[:2] == pytest.approx((0.5, 1))
    assert theory.equilibrium(agent_class=subclass(step=respond_to_all)) == pytest.approx(0.5)
    selecting = subclass(step=lambda self: self.model.agents.select())
    assert "uses model.agents.select" in theory.predict(agent_class=selecting).reason


def test_a_start_from_which_runs_split_is_declined_until_they_are_too_large_to():
    given = {"payoff": "stag hunt", "agent_class": "moran", "initial_cooperation": 0.36}
    assert "finite_population" in theory.predict(steps=1000, **given).reason
    assert theory.predict(steps=1000, n_agents=10**6, **given).c_eq > 0.99


class Owner(Player):
    """Imitates its own class, by how both would do against a player of the other."""

    def step(self):
        rival, peer = self.choose_partner(), self.choose_partner()
        if type(rival) is not type(self) and type(peer) is type(self):
            own, peers = (self.payoff.received(each.c == 1, rival.c == 1) for each in (self, peer))
            if self.random.random() < (peers - own) / 2:
                self.c = peer.c


class Intruder(Owner):
    pass


def test_a_saddle_is_neither_predicted_nor_called_stable():
    both = {Owner: 0.5, Intruder: 0.5}
    assert "Chance decides" in theory.predict("chicken", population=both).reason
    with pytest.raises(ValueError, match="more than the share of C"):
        theory.fixed_points("chicken", population=both)
    assert theory.fixed_points("M3051", population=both)[0] == (0, "stable")


class Cyclic(Player):
    def __init__(self, model):
        super().__init__(model)
        self.hand = self.random.choices([0, 1, 2], [0.5, 0.3, 0.2])[0]
        self.c = self.hand == 0

    def step(self):
        other = self.choose_partner()
        if (other.hand - self.hand) % 3 == 1:
            self.hand, self.c = other.hand, other.c


def test_a_curve_that_passes_below_one_player_is_declined():
    assert "Chance decides" in theory.predict(agent_class=Cyclic, steps=200).reason
    assert theory.predict(agent_class=Cyclic, steps=10).c_eq is not None


def test_weights_count_on_a_complete_graph():
    def death_birth(self):
        weights = [self.link_weight(other) * (1 + other.c) for other in self.neighbors]
        self.c = self.random.choices(self.neighbors, weights)[0].c

    graph = nx.complete_graph(6)
    given = {"agent_class": subclass(step=death_birth), "network": graph}
    unweighted = theory.fixation(**given)
    nx.set_edge_attributes(graph, {(0, 1): 20, (2, 3): 20, (4, 5): 20}, "weight")
    assert theory.fixation(**given)[:2] == pytest.approx((0.3980, 7.55), rel=1e-3)
    assert unweighted[:2] == pytest.approx((0.4301, 3.67), rel=2e-3)
    assert "On a network" in theory.predict(steps=300, **given).reason


def test_a_cell_is_not_taken_for_none_on_a_complete_graph():
    asking = subclass(step=lambda self: setattr(self, "c", self.cell is None))
    assert "uses its cell" in theory.predict(agent_class=asking, network="complete").reason
    assert theory.equilibrium(agent_class=asking) == pytest.approx(1)


@pytest.mark.parametrize("ask", [theory.predict, theory.fixation])
def test_what_the_model_refuses_has_no_theory(ask):
    with pytest.raises(ValueError, match="beta: has no effect on Fermi"):
        ask(n_agents=10, agent_class="fermi", beta=1)


def test_a_prediction_that_nobody_asked_for_gives_up_and_says_so(monkeypatch):
    cls = subclass(step=lambda self: setattr(self, "c", self.random.random() < 0.25))
    given = {"agent_class": cls, "n_agents": 100, "steps": 20}
    monkeypatch.setattr(patience, "UNASKED_SECONDS", -1)
    with pytest.warns(UserWarning, match="gave up after .* theory.predict waits longer"):
        assert sweep({}, runs=1, progress=False, **given)["theory"].isna().all()
    assert theory.predict(**given).c_eq == pytest.approx(0.25)
    monkeypatch.setattr(patience, "UNASKED_SECONDS", 100)
    assert sweep({}, runs=1, progress=False, **given)["theory"][0] == pytest.approx(0.25)


def test_solving_leaves_the_filters_of_warnings_alone(monkeypatch):
    monkeypatch.setattr(warnings, "catch_warnings", None)  # which is not safe on threads
    cls = subclass(step=lambda self: setattr(self, "c", self.random.random() < 0.125))
    found = theory.equilibrium(agent_class=cls)
    monkeypatch.undo()
    assert found == pytest.approx(0.125)


@pytest.mark.parametrize(
    ("statement", "ignores_repeats"),
    [
        ("self.c = max(self.neighbors, key=lambda o: o.total_payoff()).c", True),
        ("self.c = any(o.c for o in self.neighbors) and len(self.neighbors) > 2", True),
        ("good = [o for o in self.neighbors if o.c]; self.c = self.random.choice(good).c", True),
        ("self.c = sum(o.c for o in self.neighbors) == 2", False),
        ("good = [o for o in self.neighbors if o.c]; self.c = len(good) > 2", False),
        ("self.c = self.random.choice([o.c for o in self.neighbors])", False),
        ("self.c = any(self.random.random() < 0.1 for o in self.neighbors)", False),
        ("self.c = max(self.neighbors, key=lambda o: self.count(o)).c", False),
        ("self.c = sorted(self.neighbors, key=lambda o: o.c)[3].c", False),
        ("self.c = helper(self.neighbors)", False),
        ("self.c = helper(getattr(self, 'neighbors'))", False),
        ("self.c = max(a.c + b.c for a in self.neighbors for b in self.neighbors)", False),
    ],
)
def test_only_loops_that_cannot_count_get_a_short_list(tmp_path, statement, ignores_repeats):
    source = f"""
        def helper(players):
            return len(list(players)) > 2

        class Mine(Player):
            def count(self, other):
                self.seen = 1
                return other.c

            def step(self):
                {statement}
    """
    assert Loops([load(tmp_path, source)]).ignore_repeats == ignores_repeats


def test_the_librarys_loops_get_a_short_list():
    assert Loops([Moran, DeathBirth]).ignore_repeats


def test_players_as_the_keys_of_a_dict_are_not_merged():
    def step(self):
        totals = {other: other.total_payoff() for other in self.neighbors}
        self.c = len(totals) > 5

    assert "in a set or a dict" in theory.predict(agent_class=subclass(step=step)).reason


@pytest.mark.parametrize(("n_agents", "start"), [(100, 0.07), (100, 0.3), (5000, 0.4)])
@pytest.mark.parametrize(("compare", "end"), [(operator.gt, 0), (operator.ge, 1)])
def test_a_start_exactly_on_a_threshold_goes_the_way_of_a_run(n_agents, start, compare, end):
    def step(self):
        self.c = compare(self.model.cooperation, start)

    given = {"agent_class": subclass(step=step), "n_agents": n_agents, "initial_cooperation": start}
    assert theory.predict(steps=4, **given).c_eq == pytest.approx(end, abs=1e-4)


class CachedTrait(Player):
    @cached_property
    def is_kind(self):
        return self.random.random() < 0.2

    def step(self):
        self.c = self.is_kind


class DefaultTrait(Player):
    def step(self):
        self.c = self.__dict__.setdefault("is_kind", self.random.random() < 0.2)


@pytest.mark.parametrize("cls", [CachedTrait, DefaultTrait])
def test_a_trait_that_is_set_without_an_assignment_is_kept(cls):
    given = {"agent_class": cls, "initial_cooperation": 0}
    assert theory.predict(steps=6, **given).c_eq == pytest.approx(0.2, abs=1e-4)
    assert theory.finite_population(n_agents=3, **given).mean == pytest.approx(0.2)
    assert theory.finite_population(network=nx.path_graph(3), **given).mean == pytest.approx(0.2)


def coin_reading(folder, expression):
    source = f"""
        class Mine(Player):
            p = 0.2

            @classmethod
            def chance(cls):
                return {"cls.p" if "chance" in expression else 0}

            def step(self):
                self.c = self.random.random() < {expression}
    """
    return load(folder, source)


@pytest.mark.parametrize("read", ["Mine.p", "type(self).p", "self.__class__.p", "self.chance()"])
def test_a_parameter_that_is_read_only_from_the_class_is_refused(tmp_path, read):
    given = {"agent_class": coin_reading(tmp_path, read), "n_agents": 100, "steps": 4}
    with pytest.raises(ValueError, match=r"p has no effect in Mine\..*self\.p"):
        sweep({"agent.p": [0.2, 1]}, runs=1, progress=False, **given)
    assert theory.predict(agent_parameters={"p": 0.2}, **given).c_eq == pytest.approx(0.2)


def test_a_parameter_that_is_also_read_from_the_class_gives_a_warning(tmp_path):
    given = {"n_agents": 10, "agent_parameters": {"p": 1}, "engine": "python"}
    with pytest.warns(UserWarning, match="p has no effect in Mine.step"):
        FortModel(agent_class=coin_reading(tmp_path, "self.p * Mine.p"), **given)
    with warnings.catch_warnings(action="error"):
        model = FortModel(agent_class=coin_reading(tmp_path, "self.p"), **given)
    model.step()
    assert model.cooperation == 1


@pytest.mark.parametrize(("period", "mean"), [(3, 2 / 8), (8, 1 / 8)])
def test_chance_does_not_decide_for_a_clock(period, mean):
    def step(self):
        self.time = (self.time + 1) % period
        self.c = self.time == 0

    found = theory.predict(agent_class=subclass(step=step, time=0), n_agents=30, steps=14)
    assert found.c_eq == pytest.approx(mean, abs=1e-3)


def test_chance_decides_where_only_the_order_of_turns_does():
    def step(self):  # the first to act changes sides, and all others follow
        share = self.model.cooperation
        self.c = 1 - self.c if share == 0.5 else share > 0.5

    found = theory.predict(agent_class=subclass(step=step), n_agents=100, steps=10)
    assert "Chance decides" in found.reason


def test_a_sample_with_counts_is_drawn_without_replacement():
    def step(self):
        self.c = all(self.random.sample([1, 0], k=2, counts=[3, 2]))

    found = theory.predict(agent_class=subclass(step=step), steps=4)
    assert found.c_eq == pytest.approx(3 / 5 * 2 / 4)


def test_a_sample_with_counts_of_all_players_is_declined():
    def step(self):
        twice_each = [2] * len(self.neighbors)
        self.c = self.random.sample(list(self.neighbors), k=2, counts=twice_each)[1].c

    assert "sample with counts" in theory.predict(agent_class=subclass(step=step)).reason
