"""Theory derived from a class's own methods, against independent values and simulations."""

import itertools
import json
import math
import random
from collections import deque

import networkx as nx
import numpy as np
import pytest

from fort_mesa import FortModel, Player, ensemble, plots, sweep, theory
from fort_mesa.rules import Quantum
from tests.players import on_both_engines, subclass
from tests.reference import stepped

PAIRS = {"activation": "pairs"}
SEEN = []


class Replicator(Player):
    def step(self):
        other = self.choose_partner()
        lead = (other.total_payoff() - self.total_payoff()) / len(self.neighbors)
        if 5 * self.random.random() < lead:
            self.c = other.c


class Twice(Player, compiled=True):
    def __init__(self, model):
        super().__init__(model)
        self.letdowns = deque(maxlen=2)

    def update(self, own_move, other_move):
        self.letdowns.append(self.did_badly(own_move, other_move))
        if sum(self.letdowns) == 2:
            self.c = 1 - self.c
            self.letdowns.clear()


class SternJudging(Player):
    """c is the player's standing."""

    def step(self):
        is_good = self.choose_partner().c == 1
        helps = is_good and self.random.random() > 0.05
        self.c = (helps == is_good) != (self.random.uniform(1, 3) - 1 < 0.04)


class Preacher(Player, compiled=True):
    """Its own turns and others' pull different ways, so the order of turns matters."""

    def step(self):
        other = self.choose_partner()
        other.c, self.c = self.c, 0.0 if self.c else 1.0 * (self.random.gauss(0, 1) > -1)


def test_independent_values_for_many_players():
    given = {"agent_class": Replicator, "n_agents": 10**7, "initial_cooperation": 0.9} | PAIRS
    curve = theory.trajectory("M3150", steps=30, **given)
    assert curve[[10, 30]] == pytest.approx([0.50671, 0.34356], abs=1e-5)
    assert theory.equilibrium("M3150", **given) == pytest.approx(1 / 3, abs=1e-5)
    assert theory.equilibrium("M2091", agent_class=Twice) == pytest.approx(0.342702, abs=1e-6)
    assert theory.equilibrium(agent_class=SternJudging) == pytest.approx(0.935115, abs=1e-6)


@pytest.mark.parametrize("activation", ["random", "pairs"])
@pytest.mark.parametrize(
    "given",
    [
        {"agent_class": Preacher},
        {"agent_class": "fermi(noise=30000)", "payoff": "chicken", "antisocial_fraction": 0.2},
        {"population": {Twice: 0.5, "M1053": 0.5}, "mixing": "redrawn", "beta": 1},
    ],
)
@pytest.mark.exhaustive
def test_the_whole_curve_follows_a_large_simulation(given, activation):
    given = given | {"n_agents": 50_000, "initial_cooperation": 0.9, "activation": activation}
    simulated = ensemble(steps=20, runs=8, rng=1, **given).cooperation.mean(axis=0)
    assert theory.trajectory(steps=20, **given) == pytest.approx(simulated, abs=0.003)


def test_a_class_that_goes_through_everyone():
    given = {
        "agent_class": "moran(selection=0.5,mutation=0.1)",
        "payoff": "chicken",
        "n_agents": 300,
    }
    runs = ensemble(steps=40, runs=40, rng=1, **given)
    assert theory.predict(steps=40, **given).c_eq == pytest.approx(runs.c_eq, abs=0.008)

    def counting(self):
        self.c = self.random.random() < 1 - sum(o.c for o in self.neighbors) / 2 / len(
            self.neighbors
        )

    assert theory.equilibrium(
        agent_class=subclass(step=counting), n_agents=200, **PAIRS
    ) == pytest.approx(2 / 3, abs=0.003)


@pytest.mark.parametrize(
    ("game", "expected"),
    [
        ("chicken", [(0, "unstable"), (1 / 3, "stable"), (1, "unstable")]),
        ("stag hunt", [(0, "stable"), (1 / 3, "unstable"), (1, "stable")]),
        ("M5555", [(0.5, "neutral")]),
    ],
)
def test_fixed_points_are_the_replicator_equations(game, expected):
    found = theory.fixed_points(game, agent_class=Replicator, n_agents=10**7)
    assert found == [(pytest.approx(c, abs=1e-3), stability) for c, stability in expected]


def test_a_start_on_a_divide_has_no_prediction():
    given = {"agent_class": Replicator, "n_agents": 3000, "steps": 200}
    assert "Chance decides" in theory.predict("M5031", initial_cooperation=1 / 3, **given).reason
    assert theory.predict("M5031", initial_cooperation=0.5, **given).c_eq > 0.99


@pytest.mark.parametrize(
    ("game", "given", "probability", "time"),
    [
        ("3,0,2,1", {"n_agents": 10, "agent_class": "fermi(noise=9)"}, 0.00673152, 9.81702),
        ("M3051", {"n_agents": 100, "agent_class": "fermi(noise=100)"}, 3.84401e-66, None),
        ("3,0,2,1", {"n_agents": 10, "agent_class": "moran(selection=0.5)"}, 0.02150981, 7.29313),
        (
            "3,-1,4,0",
            {"network": nx.cycle_graph(10), "agent_class": "death-birth"},
            0.1288709,
            None,
        ),
    ],
)
def test_independent_fixation_values(game, given, probability, time):
    found = theory.fixation(game, **given)
    assert found.probability == pytest.approx(probability, rel=2e-6, abs=0)
    assert time is None or found.time == pytest.approx(time, rel=1e-6)


def test_fixation_among_a_thousand_has_the_closed_form():
    n, noise, k = 1000, 1e5, np.arange(1, 1000)
    gaps = (5 * k + (n - k - 1)) - 3 * (k - 1)  # a defector's total over a cooperator's
    expected = 1 / (1 + np.exp(np.cumsum(gaps) / noise).sum())
    found = theory.fixation("M3051", n, agent_class=f"fermi(noise={noise})")
    assert (found.probability, found.neutral) == (pytest.approx(expected, rel=1e-9), 0.001)


def test_a_graph_with_wide_moves_gives_the_voters_exact_values():
    def copy(self):
        self.c = self.random.choices(self.neighbors, map(self.link_weight, self.neighbors))[0].c

    voter, graph = subclass(step=copy), nx.wheel_graph(9)
    assert theory.fixation(network=graph, agent_class=voter).probability == pytest.approx(1 / 9)
    hub = theory.finite_population(
        network=graph, agent_class=voter, initial_cooperation=[1] + [0] * 8
    )
    assert hub.absorption[9] == pytest.approx(8 / 32)  # its share of all the links' ends
    ring = nx.Graph([(k, (k + 1) % 4, {"weight": w}) for k, w in enumerate((8, 1, 1, 2))])
    with pytest.warns(UserWarning, match="weights are ignored"):
        theory.fixation(network=ring, agent_class="fermi")
    weighted = theory.finite_population(
        network=ring, agent_class=voter, initial_cooperation=[1, 0, 0, 0]
    )
    assert weighted.mean == pytest.approx(10 / 24)


def test_finite_populations_of_any_setting():
    moran = theory.finite_population("M3051", 20, agent_class="moran(mutation=0.05)")
    assert moran.mean == pytest.approx(0.307418, abs=1e-6)
    deferring = subclass(step=lambda self: Player.step(self))
    derived, closed = (
        theory.finite_population("M3051", 12, agent_class=c) for c in (deferring, Player)
    )
    assert derived.absorption_time == pytest.approx(closed.absorption_time)
    assert derived.quasi_stationary == pytest.approx(closed.quasi_stationary)
    given = {
        "n_agents": 6,
        "population": "M2091:0.5, memory-one(p_cc=0.7):0.5",
        "mixing": "redrawn",
    }
    runs = ensemble(steps=20_000, runs=4, rng=1, **given | PAIRS)
    assert theory.finite_population(**given).mean == pytest.approx(runs.c_eq, abs=0.003)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"activation": "random"}, "pairs"),
        ({"network": "moore:5x5"}, "too many configurations"),
        ({"network": "erdos-renyi", "n_agents": 8}, "its own graph"),
        ({"n_agents": 8, "agent_class": "moran(mutation=0.1)"}, "for good"),
        ({"invader": "E"}, "invader"),
    ],
)
def test_what_has_no_fixation(given, cause):
    with pytest.raises(ValueError, match=cause):
        theory.fixation(**{"agent_class": "fermi(noise=10)"} | given)


def counting_on_the_class(self):
    type(self).turns += 1


def counting_in_a_global(self):
    global SEEN
    SEEN = 1


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (lambda self: setattr(self, "c", self.random.random()), "draw as a number"),
        (
            lambda self: setattr(self, "c", math.sqrt(self.random.random()) < 0.5),
            "draw as a number",
        ),
        (lambda self: setattr(self, "turns", self.turns + 1), "more than 48 states"),
        (lambda self: setattr(self, "c", self.model.steps % 2), "model.steps"),
        (lambda self: setattr(self, "c", self.unique_id % 2), "unique_id"),
        (lambda self: setattr(self, "c", self.rng.random() < 0.5), "self.rng"),
        (lambda self: setattr(self, "c", random.random() < 0.5), "seed does not control"),
        (lambda self: setattr(self, "friend", self.choose_partner()), "no simple state"),
        (lambda self: setattr(self, "c", next(iter(self.neighbors)).c), "order"),
        (lambda self: [setattr(each, "c", 1) for each in self.neighbors], "going through all"),
        (lambda self: Player(self.model), "creates players"),
        (lambda self: SEEN.append(1), "outside the player, in SEEN"),
        (counting_on_the_class, "outside the player, in Custom.turns"),
        (counting_in_a_global, "outside the player, in SEEN"),
    ],
)
def test_never_a_guess(step, cause):
    cls = subclass(step=step, turns=0)
    found = theory.predict(agent_class=cls, steps=10, n_agents=20)
    assert (found.c_eq, found.reference, SEEN, cls.turns) == (None, None, [], 0)
    assert cause in found.reason


def test_looking_at_a_class_disturbs_no_run_and_follows_its_edits(monkeypatch):
    given = {
        "n_agents": 30,
        "payoff": "chicken",
        "agent_class": "fermi",
        "engine": "python",
        "rng": 1,
    }
    watched = stepped(FortModel(**given), 2)
    legend = plots.cooperation(watched).get_legend_handles_labels()[1]
    assert "mean-field curve" in legend
    assert stepped(watched, 3).agents.get("c") == stepped(FortModel(**given), 5).agents.get("c")
    cls = subclass(
        step=lambda self: setattr(self, "c", self.random.random() < self.level), level=0.25
    )
    for cls.level in (0.25, 0.75):
        assert theory.equilibrium(agent_class=cls) == pytest.approx(cls.level)


def test_it_shows_in_sweeps_plots_and_commands(cli):
    table = sweep(
        {"agent_class": ["fermi", "q-learning"]}, payoff="chicken", runs=1, progress=False
    )
    assert list(table["theory"].round(2).fillna(-1)) == [0.33, -1]
    ax = plots.flux({"payoff": "chicken", "agent_class": Replicator, "n_agents": 10**6})
    c, flux = np.concatenate([line.get_xydata() for line in ax.lines[1:3]]).T
    assert flux == pytest.approx(c * (1 - c) * (1 - 3 * c) / 10, abs=1e-5)
    line = "theory --payoff 3,0,2,1 --n-agents 10 --agent-class 'moran(selection=0.5)'"
    assert "single C takes over with probability 0.0215098" in " ".join(cli(line).out.split())
    assert json.loads(cli(f"{line} --json").out)["finite"]["fixation_of_C"]["neutral"] == 0.1


def test_a_rare_draw_of_a_rule_is_not_missed():
    def mutating(c, draw):
        return 1.0 if draw < 0.005 else 0.0 if draw < 0.01 else c

    found = theory.equilibrium(
        agent_class=subclass(rule=staticmethod(mutating)), initial_cooperation=0.9
    )
    assert found == pytest.approx(0.5, abs=1e-6)
    moving = subclass(rule=staticmethod(lambda c, draw: 0.5 if c / 2 < draw < c / 2 + 0.001 else c))
    assert "narrow window" in theory.predict(agent_class=moving, version="stochastic").reason


@pytest.mark.parametrize("rate", [0.01, 0.0002])
def test_the_spread_of_slow_learners_is_right_or_said_to_be_unresolved(rate):
    given = {
        "agent_class": f"bush-mosteller(rate={rate})",
        "version": "stochastic",
        "initial_cooperation": 0.5,
    }
    spread = np.std(stepped(FortModel(5000, rng=1, **given), 100).agents.get("c"))
    if rate < 0.001:
        with pytest.warns(UserWarning, match="not resolved"):
            theory.distribution(steps=100, **given)
        return
    c, p = theory.distribution(steps=100, **given)
    assert math.sqrt(p @ (c - p @ c) ** 2) == pytest.approx(spread, rel=0.05)


def test_quantum_chances_are_those_of_the_four_by_four_matrices():
    def strategy(c, phase):
        a, b = math.sqrt(c) * np.exp(1j * phase), math.sqrt(1 - c)
        return np.array([[a, b], [-b, a.conjugate()]])

    flip = np.kron(*[strategy(0, 0)] * 2)
    first, second = FortModel(2, agent_class=Quantum, version="stochastic", engine="python").agents
    for c, phase, gamma in itertools.product((0.7, 1), (0.4, 2), (0, 0.9, math.pi / 2)):
        J = math.cos(gamma / 2) * np.eye(4) + 1j * math.sin(gamma / 2) * flip
        expected = abs(J.conj().T @ np.kron(strategy(c, phase), strategy(0.2, 1.1)) @ J)[:, 0] ** 2
        first.c, first.phase, first.entanglement, second.c, second.phase = c, phase, gamma, 0.2, 1.1
        assert first._chances(second) == pytest.approx(expected)  # noqa: SLF001


@pytest.mark.parametrize("gamma", [0, 0.5, 0.7, 1, math.pi / 2])
def test_quantum_theory_has_the_closed_form(gamma):
    given = {"agent_class": "quantum", "agent_parameters": {"entanglement": gamma}}
    expected = min(1, 1 / (2 * math.cos(gamma) ** 2))
    assert theory.equilibrium(**given) == pytest.approx(expected, abs=1e-6)
    assert ensemble(runs=8, rng=1, **given).c_eq == pytest.approx(expected, abs=0.004)


@pytest.mark.filterwarnings("ignore:.*not what was played")
@pytest.mark.exhaustive
def test_quantum_and_classical_players_side_by_side():
    population = "quantum:0.5, quantum(phase=0):0.5"
    runs = ensemble(runs=8, rng=1, population=population)
    by_group = [each[:, 100:].mean() for each in runs.by_group.values()]
    assert by_group == pytest.approx([0.75, 0.5], abs=0.005)
    assert runs.mean_payoff == pytest.approx((2.844 + 1.375) / 2, abs=0.01)
    on_both_engines(population=population, version="stochastic")


@pytest.mark.parametrize("activation", ["random", "pairs"])
def test_a_strategy_that_nobody_plays_is_not_copied(activation):
    class Best(Player):
        def step(self):
            self.c = max(self.neighbors, key=lambda other: other.total_payoff()).c

    setting = {"agent_class": Best, "initial_cooperation": 1, "activation": activation}
    assert list(theory.trajectory(steps=4, **setting)) == [1] * 5


@pytest.mark.parametrize(("n", "need"), [(1000, 1), (600, 11)])
def test_a_threshold_in_a_count_is_located_to_one_player(n, need):
    class Volunteer(Player):
        def step(self):
            self.c = float(sum(other.c for other in self.neighbors) < need)

    assert theory.predict(agent_class=Volunteer, n_agents=n).c_eq == pytest.approx(
        need / n, abs=0.3 / n
    )


def test_runs_that_split_by_a_hidden_state_get_no_single_answer():
    class ThreeOpinions(Player):
        def __init__(self, model):
            super().__init__(model)
            self.opinion = self.random.choice([0, 1, 2])

        def step(self):
            one, other = self.choose_partner(), self.choose_partner()
            if one.opinion == other.opinion:
                self.opinion = one.opinion
            self.c = float(self.opinion == 0)

    assert theory.predict(agent_class=ThreeOpinions).c_eq is None
    with pytest.raises(ValueError, match="more than the share of C"):
        theory.fixed_points(agent_class=ThreeOpinions)


def test_the_tipping_point_of_thresholds_is_the_highest_one():
    class Threshold(Player):
        def __init__(self, model):
            super().__init__(model)
            self.needs = self.random.choice([0, 0.8])

        def step(self):
            self.c = float(self.model.cooperation >= self.needs)

    points = theory.fixed_points(agent_class=Threshold)
    assert [each.stability for each in points] == ["stable", "unstable", "stable"]
    assert [each.c for each in points] == pytest.approx([0.5, 0.8, 1], abs=0.01)
