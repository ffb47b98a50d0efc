"""A table of turns gives the run that the program gives, and is used only where it can."""

import math

import networkx as nx
import pytest

from fort_mesa import FortModel, Player, ensemble, rules
from fort_mesa._engine import turn_table


@pytest.fixture
def used_table(monkeypatch):
    """Runs a setting with and without tables, compares all, and says whether one was used."""

    def compare(**setting):
        setting = {"steps": 12, "runs": 2, "rng": 1, "payoff": (1, 0.1, 1.3, 0.07)} | setting
        monkeypatch.setattr(turn_table, "_FEWEST_TURNS", math.inf)
        by_program = ensemble(**setting)

        tables_used = []
        real = turn_table.try_to_play

        def noting(*arguments):
            tables_used.append(real(*arguments))
            return tables_used[-1]

        monkeypatch.setattr(turn_table, "try_to_play", noting)
        monkeypatch.setattr(turn_table, "_FEWEST_TURNS", 0)
        monkeypatch.setattr(turn_table, "_FEWEST_TURNS_PER_TRIAL", 0)
        # Several calls for each run, so that each must leave the generator where it belongs.
        monkeypatch.setattr("fort_mesa._runs.runner._STEPS_IN_A_STRETCH", (4, 4))
        by_table = ensemble(**setting)
        assert by_table.cooperation.tolist() == by_program.cooperation.tolist()
        assert by_table.mean_payoff == by_program.mean_payoff
        return any(tables_used)

    return compare


@pytest.mark.parametrize(
    "network",
    [
        "von-neumann:30x31",
        "moore:25x25,edges=open",
        "hexagonal:10x10",
        "von-neumann:20x20,density=0.5",
        "von-neumann:5x5x5",
        "von-neumann:3x3",
        nx.cycle_graph(200),
    ],
)
@pytest.mark.parametrize("activation", ["pairs", "random"])
def test_fermi_gives_the_same_run_by_table(used_table, network, activation):
    assert used_table(agent_class="fermi", network=network, activation=activation)


def test_several_chances_in_a_turn(used_table):
    switches = {"copy_error": 0.05, "per_neighbor": True, "self_play": True, "noise": 0.3}
    assert used_table(agent_class="fermi", network="moore:20x20", agent_parameters=switches)


@pytest.mark.parametrize(
    "setting",
    [
        {"version": "stochastic"},
        {"antisocial_fraction": 0.2},
        {"network": "moore:9x9,radius=2"},
    ],
)
def test_settings_that_no_table_suits(used_table, setting):
    assert not used_table(**{"agent_class": "fermi", "network": "moore:9x9"} | setting)


class Shifty(Player, compiled=True):
    """Does one of several things. Only the first can be tabulated."""

    habit = 0

    def step(self):
        own = self.play_neighbors()
        other = self.choose_partner()
        if self.habit == 0:
            if self.random.random() < (0.7 if other.total_payoff() > own else 0.1):
                self.c = 1 - self.c
        elif self.habit == 1:  # tries the other move
            self.c = 1 - self.c
            if self.total_payoff() + other.total_payoff() < 2 * own:
                self.c = 1 - self.c
        elif self.habit == 2:
            other.c = self.c
        elif self.habit == 3:
            self.c = self.choose_partner().c
        elif self.habit == 4:
            self.c = self.random.random() > 0.3
        elif self.habit == 5:
            self.c = self.random.random() < (0.9 if self.random.random() < 0.3 else 0.2)
        elif self.habit == 6:
            self.c = (self.c + other.c) / 2
        elif self.habit == 7:
            self.c = self.random.gauss(0, 1) > 0
        else:
            other.play_neighbors()


@pytest.mark.parametrize("habit", range(9))
def test_only_turns_that_a_table_can_hold_are_tabulated(used_table, habit):
    setting = {"network": "von-neumann:12x12", "agent_parameters": {"habit": habit}}
    assert used_table(agent_class=Shifty, **setting) == (habit == 0)


@pytest.mark.exhaustive
def test_a_class_that_looks_at_all_neighbours_is_not_tabulated(used_table):
    assert not used_table(agent_class=rules.DeathBirth, network="von-neumann:12x12")


def test_a_long_run_by_table_is_the_models_run():
    setting = {"agent_class": "fermi", "network": "von-neumann:40x40", "payoff": (1, 0, 1.02, 0)}
    runs = ensemble(steps=130, runs=1, rng=5, **setting)
    model = FortModel(rng=runs.seeds[0], **setting)
    for _ in range(130):
        model.step()
    assert runs.cooperation[0].tolist() == model.datacollector.model_vars["Cooperation"]
