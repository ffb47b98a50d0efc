"""Compiled players who move and rewire do what they do in Python, and Mesa's cells show it."""

import copy

import mesa
import networkx as nx
import numpy as np
import pytest
from mesa.discrete_space import CellAgent

from fort_mesa import FortModel, Player, ensemble, measures
from fort_mesa._definitions.class_lookup import read_class
from fort_mesa._mesa.world import world_of
from tests.players import load
from tests.reference import ROOT, stepped

# Mesa 3.5 announces that its AgentSet will lose its positions, which random.choice uses.
pytestmark = pytest.mark.filterwarnings("ignore:.*AgentSet")


class Restless(Player, compiled=True):
    """Does three random things in each turn, and sums up all that it sees in `seen`."""

    seen = 0.0
    friend = None
    mistake = 0

    def note(self, number):
        self.seen = (self.seen * 1.37 + number) % 1000

    def anyone(self):
        position = self.random.randrange(len(self.model.agents))
        for other in self.model.agents:
            position -= 1
            if position < 0:
                return other
        return self

    def step(self):
        grid = self.model.grid
        if self.mistake == 1:
            self.cell = self.anyone().cell
        if self.mistake == 2:
            grid.remove_connection(self.cell, self.cell)
        for _ in range(3):
            around = self.cell.neighborhood
            action = self.random.randrange(8)
            if action == 0:
                empty = [cell for cell in around if cell.is_empty]
                if empty:
                    self.cell = self.random.choice(empty)
            elif action == 1:
                grid.add_connection(self.cell, self.anyone().cell)  # perhaps its own, or again
            elif action == 2 and around:
                grid.remove_connection(around.select_random_cell(), self.cell)
            elif action == 3:
                for other in self.neighbors:  # which changes meanwhile
                    self.note(other.unique_id)
                    if other.c == 0:
                        grid.remove_connection(self.cell, other.cell)
                        grid.add_connection(other.cell, self.anyone().cell)
            elif action == 4:
                self.friend = self.choose_partner()
            elif action == 5 and self.friend is not None:
                self.c = self.friend.c
                self.note(self.friend.cell in around.cells)
            elif action == 6:
                for cell in around:
                    self.note(len(cell.agents) + (cell is self.cell))
                    for other in cell.agents:
                        self.note(other.unique_id)
            else:
                self.note(self.play_neighbors())


def everything_about(model):
    """Each player's place, neighbours and memory, and each cell's connections in their order."""
    players = [
        (
            player.cell.coordinate,
            player.c,
            player.seen,
            player.friend and player.friend.unique_id,
            [other.unique_id for other in player.neighbors],
        )
        for player in model.agents
    ]
    cells = [
        (
            [other.coordinate for other in cell.neighborhood],
            [each.unique_id for each in cell.agents],
        )
        for cell in model.grid
    ]
    edges = {frozenset(edge) for edge in getattr(model.grid, "G", nx.Graph()).edges}
    return players, cells, edges, model.mean_payoff, model.random.getstate()


def both_engines(**given):
    return [
        FortModel(agent_class=Restless, payoff=(1, 0.1, 1.3, 0.07), engine=engine, rng=3, **given)
        for engine in ("compiled", "python")
    ]


NETWORKS = [
    "von-neumann:6x5,density=0.6",
    "moore:5x5,edges=open,density=0.7",
    "hexagonal:6x6,density=0.5",
    "hexagonal:5x5,edges=open,radius=2,density=0.5",
    "von-neumann:3x3x4,density=0.6",
    "von-neumann:6x6,radius=2,density=0.4",
    nx.relabel_nodes(nx.gnm_random_graph(20, 30, seed=1), lambda node: f"n{node * 7 % 20}"),
]


@pytest.mark.parametrize("activation", ["random", "pairs"])
@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("looks_after_each_step", [False, True])
def test_both_engines_give_the_same_run(network, activation, looks_after_each_step):
    compiled, python = both_engines(network=network, activation=activation)
    for _ in range(8):
        compiled.step()
        python.step()
        assert np.array_equal(compiled.snapshot(), python.snapshot(), equal_nan=True)
        assert measures.by_degree(compiled).equals(measures.by_degree(python))
        if looks_after_each_step:
            assert everything_about(compiled) == everything_about(python)
    assert world_of(compiled).space.has_cells == looks_after_each_step
    assert everything_about(compiled) == everything_about(python)


@pytest.mark.parametrize("network", [NETWORKS[0], NETWORKS[-1]])
def test_python_may_move_link_shuffle_remove_and_copy_between_steps(network):
    def interfere(model, step):
        players = list(model.agents)
        empty = [cell for cell in model.grid if cell.is_empty]
        if step == 0:
            for player in players:
                if player.friend is players[2]:
                    player.friend = None
            players[2].remove()
        elif step == 1:
            players[0].cell = empty[0]
        elif step == 2:
            model.grid.add_connection(players[1].cell, players[5].cell)
        elif step == 3:
            model.agents.shuffle(inplace=True)
        elif step == 4:
            Restless(model).cell = empty[0]
        return copy.deepcopy(model) if step == 5 else model

    models = [stepped(model, 3) for model in both_engines(network=network)]
    for step in range(7):
        models = [stepped(interfere(model, step), 2) for model in models]
        assert everything_about(models[0]) == everything_about(models[1])


def test_an_ensemble_needs_no_agents_and_its_runs_leave_each_other_alone(monkeypatch):
    for network in (NETWORKS[0], NETWORKS[-1]):
        setting = {"steps": 6, "runs": 3, "rng": 1, "agent_class": Restless, "network": network}
        python = ensemble(engine="python", snapshots=[0, 3, 6], **setting)
        with monkeypatch.context() as patch:
            patch.delattr(mesa.Agent, "__init__")
            compiled = ensemble(snapshots=[0, 3, 6], **setting)
        assert compiled.mean_payoff == python.mean_payoff
        for step in (0, 3, 6):
            assert np.array_equal(compiled.snapshots[step], python.snapshots[step], equal_nan=True)


def share_a_cell(model):
    model.agents[0].cell = model.agents[1].cell


def link_one_way(model):
    model.agents[0].cell.disconnect(model.agents[0].cell.neighborhood.cells[0])


def keep_a_dead_friend(model):
    model.agents[0].friend = model.agents[1]
    model.agents[1].remove()


def keep_a_foreign_friend(model):
    model.agents[0].friend = FortModel(network="pairs", n_agents=4, agent_class=Restless).agents[3]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (share_a_cell, "a cell with several players"),
        (link_one_way, "a connection that runs one way"),
        (CellAgent, "an agent that is no player"),
        (keep_a_dead_friend, "a player who has been removed"),
        (keep_a_foreign_friend, "belongs to another model"),
    ],
)
def test_what_only_python_can_follow_is_named(change, reason):
    model = stepped(both_engines(network=NETWORKS[0])[0], 1)
    change(model)
    with pytest.raises(ValueError, match=reason):
        model.step()


def test_mistakes_are_errors():
    def run(mistake, network):
        model, _ = both_engines(network=network, agent_parameters={"mistake": mistake})
        model.step()

    with pytest.raises(ValueError, match="that cell has a player already"):
        run(1, NETWORKS[0])
    with pytest.raises(nx.NetworkXError, match="not in the graph"):
        run(2, NETWORKS[-1])
    run(2, NETWORKS[0])  # as in Mesa, a lattice lets it pass


def test_a_network_with_weights_is_left_to_python():
    graph = nx.path_graph(4)
    graph[0][1]["weight"] = 5.0
    with pytest.warns(match="weights are ignored"), pytest.raises(ValueError, match="with weights"):
        both_engines(network=graph)


def test_wider_neighbourhoods_follow_a_change_of_links():
    grid = FortModel(network=nx.path_graph(4)).grid
    assert len(grid[0].get_neighborhood(2)) == 2
    grid.remove_connection(grid[1], grid[2])
    assert len(grid[0].get_neighborhood(2)) == 1


def test_a_new_link_on_a_lattice_replaces_no_other():
    grid = FortModel(network="von-neumann:5x5").grid
    grid.add_connection(grid[3, 3], grid[0, 1])  # (0, 1) is also the key of the link to the right
    assert {(3, 4), (0, 1)} <= {cell.coordinate for cell in grid[3, 3].neighborhood}


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("self.cell = None", "stays on the grid"),
        ("self.cell = self.choose_partner()", "Use its cell"),
        ("self.random.choice(self.cell.neighborhood)", r"Use neighborhood\.cells"),
        ("self.c = len(self.cell.neighborhood.agents)", r"use self\.neighbors"),
        ("self.c = self.cell.capacity", "a cell has neighborhood"),
        ("self.model.grid.remove_cell(self.cell)", "has add_connection"),
        ("self.remove()", "Births and deaths"),
    ],
)
def test_refusals(tmp_path, line, advice):
    cls = load(tmp_path, f"class Mine(Player, compiled=True):\n    def step(self):\n        {line}")
    with pytest.raises(TypeError, match=advice):
        FortModel(network="moore:3x3", agent_class=cls).step()


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("expression", "network", "expected"),
    [
        ("self.cell.coordinate[0] * 10 + self.cell.coordinate[1]", "moore:3x4", [0, 1, 2, 3, 10]),
        ("self.cell.coordinate", nx.path_graph([5, -3, 70, 1, 0]), [5, -3, 70, 1, 0]),
    ],
)
def test_coordinates(tmp_path, expression, network, expected):
    source = f"class Mine(Player, compiled=True):\n x = 0\n def step(self): self.x = {expression}"
    model = FortModel(network=network, agent_class=load(tmp_path, source), engine="compiled")
    assert stepped(model, 1).agents.get("x")[:5] == expected


@pytest.mark.exhaustive
def test_a_hub_grows_to_any_degree():
    class Fan(Player, compiled=True):
        def step(self):
            for other in self.model.agents:
                self.model.grid.add_connection(self.cell, other.cell)
                break

    model = stepped(FortModel(network=nx.path_graph(3000), agent_class=Fan, engine="compiled"), 1)
    assert len(model.agents[0].neighbors) == 2999


@pytest.mark.exhaustive
@pytest.mark.parametrize(("mobility", "expected"), [(0, 0.205), (0.1, 0.410)])
def test_migration_matches_an_independent_simulation(mobility, expected):
    runs = ensemble(
        steps=200,
        runs=200,
        rng=1,
        network="von-neumann:30x30,density=0.7",
        payoff=(1, 0, 1.4, 0),
        agent_class=f"{ROOT}/examples/migration.py:Migrant",
        agent_parameters={"mobility": mobility},
    )
    assert runs.c_eq == pytest.approx(expected, abs=0.025)


@pytest.mark.exhaustive
def test_rewiring_matches_an_independent_simulation():
    cls = read_class(f"{ROOT}/examples/rewiring.py:Rewirer")
    results = []
    for seed in range(100):
        model = FortModel(
            network=nx.gnm_random_graph(200, 800, seed=seed),
            payoff=(1, 0, 1.2, 0.2),
            activation="pairs",
            agent_class=cls,
            rng=seed,
        )
        stepped(model, 30)
        degrees = np.diff(world_of(model).space.neighbours().offsets)
        assert degrees.sum() == 1600
        results.append((model.cooperation, degrees.var()))
    c, variance = np.mean(results, axis=0)
    assert c == pytest.approx(0.25, abs=0.06)
    assert variance == pytest.approx(12.9, abs=0.7)  # 7.7 at the start
