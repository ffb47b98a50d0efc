import copy
import pickle

import networkx as nx
import numpy as np
import pytest
from mesa.discrete_space import Cell

from fort_mesa import FortModel, Player, ensemble, theory
from fort_mesa.rules import ImitateBest
from tests.reference import series, stepped

engines = pytest.mark.parametrize("engine", ["compiled", "python"])


class Noting(Player):
    def __init__(self, model):
        super().__init__(model)
        self.home, self.met = self.cell, set()

    def update(self, own_move, other_move):
        self.met.add(self.partner)


def test_the_independent_value_on_a_lattice():
    runs = ensemble(steps=400, runs=8, rng=1, payoff="M2091", network="von-neumann:64x64")
    assert runs.c_eq == pytest.approx(0.395, abs=0.002)  # well mixed: 0.382


@pytest.mark.parametrize("network", ["complete", nx.complete_graph(30)])
@pytest.mark.parametrize("activation", ["random", "pairs"])
def test_the_complete_graph_is_the_well_mixed_model(network, activation):
    given = {"n_agents": 30, "payoff": "M2091", "activation": activation}
    on_graph, mixed = (ensemble(runs=2, rng=1, network=each, **given) for each in (network, None))
    assert (on_graph.cooperation == mixed.cooperation).all()
    assert theory.predict(network=network, **given) == theory.predict(**given)


@pytest.mark.parametrize(
    ("network", "degree"),
    [
        ("von-neumann:4x6", 4),
        ("moore", 8),
        ("pairs", 1),
        ("random-regular:degree=3", 3),
        (nx.cycle_graph([f"node {k}" for k in range(23)] + [(1, 2)]), 2),
    ],
)
def test_players_meet_exactly_their_mesa_neighbours(network, degree):
    model = stepped(FortModel(24, network=network, agent_class=Noting, rng=1), 100)
    for player in model.agents:
        assert player.home is player.cell is model.grid[player.cell.coordinate]
        assert player.cell.agents == [player]
        assert player.met == set(player.cell.neighborhood.agents)
        assert len(player.met) == degree
        assert set(player.neighbors) == player.met


@pytest.mark.parametrize(
    "network", ["moore:7x7", "erdos-renyi:1", "watts-strogatz:rewiring=0.5", "barabasi-albert"]
)
@pytest.mark.parametrize("given", [{}, {"version": "stochastic", "beta": 1, "activation": "pairs"}])
def test_all_paths_agree_on_a_network(network, given):
    given = given | {"n_agents": 49, "network": network, "antisocial_fraction": 0.2, "rng": 1}
    compiled, python = (
        stepped(FortModel(engine=each, **given), 10) for each in ("compiled", "python")
    )
    assert series(compiled).equals(series(python))
    assert (
        ensemble(steps=10, runs=2, **given).cooperation[0] == series(python)["Cooperation"]
    ).all()


@pytest.mark.exhaustive
def test_a_large_lattice_needs_no_graph(monkeypatch):
    monkeypatch.setattr(nx.Graph, "__init__", None)
    runs = ensemble(steps=20, runs=1, rng=1, payoff="M2091", network="von-neumann:1000x1000")
    assert runs.c_eq == pytest.approx(0.395, abs=0.002)


@engines
def test_isolated_players_sit_out_until_they_are_connected(engine):
    graph = nx.from_dict_of_lists({"a": ["b"], "b": [], "alone": []})
    model = FortModel(payoff="M3501", network=graph, initial_cooperation=0, engine=engine, rng=1)
    assert stepped(model, 3).agents.get("c") == [1, 1, 0]
    model.grid.add_connection(model.grid["alone"], model.grid["a"])
    assert stepped(model, 1).cooperation == 1
    assert graph.number_of_edges() == 1


@engines
def test_leaving_joining_and_moving(engine):
    model = FortModel(
        payoff="M3501", network=nx.path_graph(5), initial_cooperation=0, engine=engine
    )
    first, second, *_ = model.agents
    second.remove()
    assert stepped(model, 2).agents.get("c") == [0, 1, 1, 1]
    newcomer = Player(model, c=0)
    with pytest.raises(ValueError, match="no place in the network"):
        model.step()
    newcomer.cell = model.grid[0]
    assert (stepped(model, 2).cooperation, first.c) == (0.6, 0)
    newcomer.move_to(model.grid[1])
    assert stepped(model, 2).cooperation == 1


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
@pytest.mark.parametrize("network", ["von-neumann:30x30", "watts-strogatz"])
def test_a_copy_keeps_its_space(clone, network):
    model = FortModel(payoff="M2091", network=network, rng=1)
    assert all(len(player.cell.neighborhood) for player in model.agents)
    cells = list(model.grid)
    model.grid.add_connection(cells[0], cells[400])
    twin = clone(stepped(model, 2))
    assert series(stepped(twin, 5)).equals(series(stepped(model, 5)))
    assert all(player.cell is twin.grid[player.cell.coordinate] for player in twin.agents)


@pytest.mark.parametrize(
    ("graph", "what"),
    [
        (nx.Graph([(0, 1), (1, 2), (1, 1)]), "self-loops"),
        (nx.MultiGraph([(0, 1), (1, 2), (1, 2)]), "repeated edges"),
        (nx.Graph([(0, 1, {"weight": 9}), (1, 2)]), "edge weights"),
    ],
)
def test_what_is_ignored_is_announced(graph, what):
    with pytest.warns(UserWarning, match=what):
        runs = ensemble(runs=1, rng=1, payoff="M2091", network=graph)
    plain = ensemble(runs=1, rng=1, payoff="M2091", network=nx.path_graph(3))
    assert (runs.cooperation == plain.cooperation).all()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"network": nx.DiGraph([(0, 1)])}, "directed"),
        ({"network": nx.empty_graph(3)}, "no edge"),
        ({"network": "moore:2x9"}, "at least 3"),
        ({"network": "moore:5", "n_agents": 30}, "conflicts with n_agents"),
        ({"network": "moore", "n_agents": 101}, "Give a size"),
        ({"network": "moore:100000"}, "GB of memory"),
        ({"network": "more"}, "Did you mean 'moore'"),
        ({"network": "barabasi-albert:3"}, "even degree"),
        ({"network": "missing.txt"}, "cannot be read"),
        ({"network": "pairs", "n_agents": 7}, "even n_agents"),
        ({"network": "pairs:3"}, "no settings"),
    ],
)
def test_bad_networks(given, cause):
    with pytest.raises(ValueError, match=cause):
        FortModel(**given)


def test_imitation_ends_in_defection_where_aspiration_cooperates():
    given = {"steps": 100, "runs": 10, "rng": 1, "network": "von-neumann:50x50"}
    assert ensemble(agent_class=ImitateBest, **given).c_eq == 0
    assert ensemble(**given).c_eq > 0.4


def test_imitation_has_nowak_and_mays_value():
    given = {"payoff": "1,0,1.85,0", "network": "moore:200x200", "initial_cooperation": 0.9}
    runs = ensemble(
        steps=300, runs=2, rng=1, agent_class=ImitateBest, agent_parameters="self_play=1", **given
    )
    assert runs.c_eq == pytest.approx(0.317, abs=0.005)


@engines
@pytest.mark.parametrize("self_play", [False, True])
def test_imitation_against_a_direct_calculation(engine, self_play):
    model = FortModel(
        payoff="1,0,1.37,0.011",
        network="moore:9x8",
        agent_class=ImitateBest,
        initial_cooperation=0.85,
        engine=engine,
        rng=1,
    )
    model.agents.set("self_play", self_play)
    for _ in range(4):
        around = {each: [*each.cell.neighborhood.agents] for each in model.agents}
        score = {
            each: sum(
                each.payoff.received(each.c, other.c) for other in others + [each] * self_play
            )
            for each, others in around.items()
        }
        expected = [max([each, *others], key=score.get).c for each, others in around.items()]
        assert stepped(model, 1).agents.get("c") == expected
        assert model.mean_payoff == pytest.approx(np.mean(list(score.values())) / (8 + self_play))
    assert 0 < model.cooperation < 1


def ring():
    return FortModel(network=nx.cycle_graph(20), payoff="M2091", rng=1)


def labels_around(player):
    return [other.cell.coordinate for other in player.neighbors]


def test_links_of_added_cells_are_followed():
    model, newcomers = ring(), []
    for label in (20, 21):
        model.grid.add_cell(cell := Cell(label, random=model.random))
        newcomers.append(player := Player(model))
        player.cell = cell
        model.grid.add_connection(cell, model.grid[label - 20])
        model.step()
    first, second = newcomers
    model.grid.add_connection(first.cell, second.cell)
    assert labels_around(stepped(model, 1) and first) == [0, 21]
    model.grid.remove_connection(first.cell, model.grid[0])
    assert labels_around(stepped(model, 1) and first) == [21]


@pytest.mark.parametrize(
    "edit",
    [
        lambda grid: grid.G.remove_edge(0, 1),
        lambda grid: grid.G.add_edge(0, 5),
        lambda grid: grid.G.clear_edges(),
        lambda grid: setattr(grid, "G", nx.complete_graph(20)),
    ],
)
def test_an_edit_of_the_graph_alone_is_pointed_out(edit):
    model = copy.deepcopy(stepped(ring(), 1))
    model.grid.add_connection(model.grid[3], model.grid[9])
    stepped(model, 1)
    edit(model.grid)
    with pytest.warns(UserWarning, match="no longer matches"):
        model.step()


@pytest.mark.parametrize("network", ["moore:5x5", nx.cycle_graph(25)])
def test_a_grid_is_copied_by_itself_with_its_model(network):
    model = FortModel(network=network, rng=1)
    first, *others = model.grid
    first.connect(others[11])
    twin = next(iter(pickle.loads(pickle.dumps(model.grid)).agents)).model
    assert stepped(twin, 9).agents.get("c") == stepped(model, 9).agents.get("c")


def test_weights_of_one_are_kept():
    graph = nx.Graph([("a", "b", {"weight": 1}), ("b", "c", {"weight": 1})])
    assert nx.utils.graphs_equal(FortModel(network=graph).grid.G, graph)


@pytest.mark.skipif(not hasattr(FortModel, "reset_randomizer"), reason="Mesa 4 has none")
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_reset_randomizer_makes_branches_of_a_run():
    def branch(seed):
        (model := ring()).reset_randomizer(seed)
        return stepped(model, 9).agents.get("c")

    assert branch(5) == branch(5) != branch(6)


def test_a_reporter_gives_none_for_another_class_but_not_for_a_misspelling():
    given = {"n_agents": 4, "population": "player:0.5,q-learning:0.5", "engine": "python"}
    table = FortModel(agent_reporters="value_c", **given).datacollector.get_agent_vars_dataframe()
    assert table["value_c"].count() == 2
    with pytest.raises(AttributeError, match="valeu"):
        FortModel(agent_reporters="valeu", **given)
