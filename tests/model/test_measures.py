"""Compares the measures with NetworkX, with brute force, and with an independent simulation."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

from fort_mesa import FortModel, Player, ensemble, measures, sweep
from fort_mesa._definitions import limits
from fort_mesa._mesa import distances
from fort_mesa._mesa.world import world_of

LATTICES = [
    "von-neumann:6x7",
    "von-neumann:7x6,radius=2,density=0.5",
    "von-neumann:4x9,edges=open,density=0.8",
    "moore:6x8,edges=open",
    "moore:3x8",
    "hexagonal:6x8",
    "hexagonal:5x7,edges=open,density=0.8",
    "von-neumann:3x3x6",
    "moore:3x4x5,edges=open,density=0.4",
]
GRAPHS = ["erdos-renyi:degree=2", "barabasi-albert", "pairs", nx.florentine_families_graph()]


def build(network):
    """Return a model whose players' c are spread from 0 to 1."""
    return FortModel(network=network, version="stochastic", rng=3, **size_for(network))


def size_for(network):
    return {"n_agents": 40} if isinstance(network, str) and "x" not in network else {}


def graph_of(model):
    """Return the players' graph, as Mesa's cells have it."""
    graph = nx.Graph()
    graph.add_nodes_from(model.agents)
    for player in model.agents:
        for cell in player.cell.connections.values():
            graph.add_edges_from((player, other) for other in cell.agents)
    return graph


def pearson(pairs):
    c = np.array([(one.c, other.c) for one, other in pairs])
    return np.corrcoef(c.ravel(), c[:, ::-1].ravel())[0, 1] if len(c) else math.nan


def pairs_along_axes(model, network, distance):
    """Return the pairs of players at a distance, by trying each pair with each wrapping."""
    shape = model.grid.dimensions
    wraps = "open" not in network
    is_hexagonal = "hexagonal" in network

    def position(player):
        place = np.array(player.cell.coordinate, float)
        place[0] += is_hexagonal * (place[1] % 2 == 0) / 2
        return place

    axes = [(1, 0), (0.5, 1), (-0.5, 1)] if is_hexagonal else np.eye(len(shape))
    for axis in np.array(axes):
        if wraps and distance > shape[abs(axis).argmax()] // 2:
            continue
        for one, other in itertools.permutations(model.agents, 2):
            miss = position(one) + distance * axis - position(other)
            if not (miss % shape if wraps else miss).any():
                yield one, other


def assert_measures_are_right(model, network):
    sizes = measures.cluster_sizes(model)
    by_degree = measures.by_degree(model)
    correlations = {distance: measures.correlation(model, distance) for distance in (1, 2, 3)}

    graph = graph_of(model)
    cooperators = graph.subgraph(player for player in graph if player.c > 0.5)
    assert sizes.tolist() == sorted(map(len, nx.connected_components(cooperators)), reverse=True)
    degrees = sorted({degree for _, degree in graph.degree})
    assert by_degree.index.tolist() == degrees
    for degree in degrees:
        c = [player.c for player in graph if graph.degree[player] == degree]
        assert by_degree[degree] == pytest.approx(np.mean(c))
    lengths = dict(nx.shortest_path_length(graph))
    for distance, value in correlations.items():
        if network in LATTICES:
            pairs = pairs_along_axes(model, network, distance)
        else:
            pairs = [(a, b) for a in graph for b, far in lengths[a].items() if far == distance]
        assert value == pytest.approx(pearson(pairs), nan_ok=True)


@pytest.mark.parametrize("network", LATTICES + GRAPHS, ids=str)
def test_measures_are_right_at_the_start_and_after_each_kind_of_change(network):
    model = build(network)
    measures.cluster_sizes(model)
    measures.correlation(model, 1)
    measures.by_degree(model)
    assert not world_of(model).space.has_cells
    assert_measures_are_right(model, network)

    players = list(model.agents)
    vacated = players[2].cell
    players[2].remove()
    players[9].cell = vacated
    Player(model, c=0.9).cell = players[4].cell
    players[0].cell.connect(players[11].cell, "shortcut")
    players[11].cell.connect(players[0].cell, "shortcut")
    assert_measures_are_right(model, network)


def test_on_a_full_torus_the_correlation_is_the_textbook_formula():
    model = build("moore:8x8")
    c = model.snapshot()
    products = np.mean([c * np.roll(c, 4, axis) for axis in (0, 1)])
    assert measures.correlation(model, 4) == pytest.approx((products - c.mean() ** 2) / c.var())
    assert measures.correlation(model, 0) == pytest.approx(1)


def test_a_graph_is_searched_in_blocks_and_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(distances, "_MOST_PAIRS_AT_ONCE", 100)
    assert_measures_are_right(build("barabasi-albert"), "barabasi-albert")
    monkeypatch.setattr(limits, "PAIRS", limits.PAIRS._replace(most=100))
    with pytest.raises(ValueError, match="shorter distance"):
        measures.correlation(build("barabasi-albert"), 2)


def test_uniform_and_empty_populations():
    model = FortModel(network="moore:4x4", version="stochastic", initial_cooperation=0.5)
    assert measures.cluster_sizes(model).tolist() == []
    assert math.isnan(measures.correlation(model, 1))
    model.agents.set("c", 0.51)
    assert measures.cluster_sizes(model).tolist() == [16]
    for player in list(model.agents):
        player.remove()
    assert measures.cluster_sizes(model).tolist() == []
    assert measures.by_degree(model).empty
    assert math.isnan(measures.correlation(model, 1))


def test_measuring_during_a_step_leaves_the_run_as_it_was():
    class Wanderer(Player):
        looks = False

        def step(self):
            super().step()
            empty = [cell for cell in self.cell.neighborhood if cell.is_empty]
            if empty:
                self.cell = self.random.choice(empty)
            if self.looks:
                measures.cluster_sizes(self.model)

    def last_snapshot():
        model = FortModel(network="von-neumann:6x6,density=0.6", agent_class=Wanderer, rng=1)
        for _ in range(3):
            model.step()
        return model.snapshot()

    unmeasured = last_snapshot()
    Wanderer.looks = True
    np.testing.assert_array_equal(last_snapshot(), unmeasured)


def test_what_cannot_be_measured_is_refused():
    for measure in (
        measures.cluster_sizes,
        measures.by_degree,
        lambda m: measures.correlation(m, 1),
    ):
        with pytest.raises(ValueError, match="well mixed"):
            measure(FortModel(10))
        with pytest.raises(TypeError, match="model_reporters"):
            measure(np.zeros((4, 4)))
    model = build("moore:6x7")
    for distance, message in ((4, "at most 3"), (-1, "at least 0"), (1.5, "whole number")):
        with pytest.raises(ValueError, match=f"distance: .*{message}"):
            measures.correlation(model, distance)


def test_a_measure_is_a_reporter_in_a_sweep():
    reporters = {"four": lambda model: measures.by_degree(model)[4]}
    grid = {"network": ["von-neumann:5x5"]}
    table = sweep(grid, steps=6, runs=2, rng=1, workers=1, model_reporters=reporters)
    np.testing.assert_allclose(table["four"], table["c_eq"])


@pytest.mark.parametrize(
    ("game", "expected"),
    [("M3051", [0.01191, 0.563, 0.2014, 0.0203]), ("M2091", [0.07282, 0.0187, 0.1074, -0.0121])],
)
@pytest.mark.exhaustive
def test_the_papers_players_lump_together_as_in_an_independent_simulation(game, expected):
    reporters = {
        "clusters": lambda model: len(measures.cluster_sizes(model)) / 64**2,
        "largest": lambda model: measures.cluster_sizes(model)[0] / 64**2,
        "at 1": lambda model: measures.correlation(model, 1),
        "at 2": lambda model: measures.correlation(model, 2),
    }
    setting = {"payoff": game, "network": "von-neumann:64x64"}
    runs = ensemble(**setting, runs=4, rng=1, model_reporters=reporters)
    tolerances = [0.0008, expected[1] / 20, 0.005, 0.005]
    for series, value, tolerance in zip(runs.reports.values(), expected, tolerances, strict=True):
        assert series[:, 101:].mean() == pytest.approx(value, abs=tolerance)
