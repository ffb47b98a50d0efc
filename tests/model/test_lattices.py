"""Lattices and the starts on them, against Mesa's own grids and published counts."""

import copy
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from mesa.discrete_space import HexGrid, OrthogonalMooreGrid, OrthogonalVonNeumannGrid

from fort_mesa import FortModel, Player, ensemble, read_results, sweep, theory
from fort_mesa._definitions.class_lookup import NAMES
from fort_mesa._definitions.network_input import read_network
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._mesa.world import world_of
from tests.reference import series, stepped

pytestmark = pytest.mark.filterwarnings("ignore:.*not what was played")

GRIDS = {"von-neumann": OrthogonalVonNeumannGrid, "moore": OrthogonalMooreGrid}
GRIDS["hexagonal"] = HexGrid
SPARSE = "hexagonal:7x8,edges=open,density=0.4"


def c_by_cell(model):
    return {player.cell.coordinate: player.c for player in model.agents}


@pytest.mark.parametrize("density", [1, 0.6])
@pytest.mark.parametrize(
    ("name", "shape", "edges", "radius"),
    [
        *((name, (6, 8), "wrap", radius) for name in GRIDS for radius in (1, 2)),
        *((name, (4, 7), "open", radius) for name in GRIDS for radius in (1, 3, 5)),
        ("hexagonal", (10, 8), "wrap", 3),
        ("hexagonal", (7, 3), "open", 4),
        ("von-neumann", (3, 4, 5), "wrap", 1),
        ("von-neumann", (5, 5, 6), "wrap", 2),
        ("moore", (3, 3, 4), "wrap", 1),
        ("moore", (3, 4, 5), "open", 2),
    ],
)
def test_links_and_connections_are_mesas_neighbourhoods(name, shape, edges, radius, density):
    text = f"{name}:{'x'.join(map(str, shape))},edges={edges},radius={radius},density={density}"
    model = FortModel(network=text, rng=1)
    space = world_of(model).space
    links = space.neighbours()
    places = list(zip(*np.unravel_index(space.sites(), shape), strict=True))
    mesas = GRIDS[name](shape, torus=edges == "wrap", random=model.random)
    around = {
        cell.coordinate: sorted(other.coordinate for other in cell.get_neighborhood(radius))
        for cell in mesas
    }

    assert len(set(places)) == len(model.agents) == round(density * np.prod(shape))
    assert isinstance(model.grid, GRIDS[name])
    assert model.grid.torus == mesas.torus
    for cell in model.grid:
        connected = sorted(other.coordinate for other in cell.connections.values())
        assert connected == around[cell.coordinate]
    for slot, player in enumerate(model.agents):
        expected = [place for place in around[places[slot]] if place in places]
        assert player.cell.coordinate == places[slot]
        assert [places[other] for other in links.partners_of(slot)] == expected
        assert [other.cell.coordinate for other in player.neighbors] == expected
    if edges == "wrap":
        assert {len(each) for each in around.values()} == {read_network(text).degree}


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("Moore:8", "moore:8x8"),
        ("moore:8x9,edges=wrap,radius=1,density=100%", "moore:8x9"),
        (
            "moore: 5×6×7; density = 70%, Radius=2, edges=Open",
            "moore:5x6x7,edges=open,radius=2,density=0.7",
        ),
        ("hexagonal", "hexagonal:20x50"),
        ("hexagonal:edges=open", "hexagonal:25x40,edges=open"),
    ],
)
def test_a_lattice_has_one_text_which_reads_back(given, text):
    setting = Parameters.read({"network": given})
    assert setting.plain()["network"] == text
    assert Parameters.read(setting.plain()).network == setting.network


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ("hexagonal:6x7", "even sides.*edges=open"),
        ("hexagonal:6x6x6", "two sides"),
        ("moore:3x3x3x3", "two or three sides"),
        ("moore:4x9,radius=2", "at least 5"),
        ("moore:9,radius=0", "radius: must be at least 1"),
        ("moore:9,radius=1.5", "radius: must be a whole"),
        ("moore:9,density=0", "fills 0 of the 81"),
        ("moore:9,density=0.015", "fills 1 of the 81"),
        ("moore:9,density=70", "density: must be between"),
        ("moore:density=0.5", "needs the lattice's size"),
        ("moore:9,edge=open", "Did you mean 'edges'"),
        ("moore:9,edges=fixed", "Use wrap, open"),
        ("moore:9,radius=2,radius=3", "twice"),
        ("moore:9x9,moore:8x8", "one lattice"),
        ("moore:2000,radius=50", "links would take.*smaller radius"),
        ("von-neumann:999,edges=open,radius=1e12", "links would take"),
        ("moore:400x400x400,density=0.001", "sites would take"),
    ],
)
def test_a_bad_lattice_is_refused(network, message):
    with pytest.raises(ValueError, match=f"network: .*{message}"):
        FortModel(network=network)


def test_n_agents_counts_the_players_and_not_the_sites():
    assert FortModel(630, network="von-neumann:30x30,density=0.7").n_agents == 630
    with pytest.raises(ValueError, match="630 players at its density"):
        FortModel(900, network="von-neumann:30x30,density=0.7")


def test_too_many_cells_are_refused_only_when_asked_for():
    model = FortModel(network="moore:600x600,radius=10,density=0.0001")
    with pytest.raises(ValueError, match="connections between Mesa's cells"):
        model.grid  # noqa: B018


def test_every_site_is_equally_likely_to_be_taken():
    lattice = read_network("moore:4x5,density=0.3")
    generator = np.random.default_rng(1)
    sites = np.concatenate([lattice.draw_sites(generator) for _ in range(4000)])
    assert np.bincount(sites) / 4000 == pytest.approx([0.3] * 20, abs=0.025)


@pytest.mark.parametrize("network", [SPARSE, "moore:5x6,edges=open", "von-neumann:4x3x3"])
@pytest.mark.parametrize("version", ["deterministic", "stochastic"])
def test_each_run_of_an_ensemble_is_the_models_own(network, version):
    given = {"network": network, "version": version, "payoff": "M2091"}
    runs = ensemble(steps=6, runs=16, rng=1, workers=1, **given)
    for seed, cooperation in list(zip(runs.seeds, runs.cooperation, strict=True))[::5]:
        model = stepped(FortModel(rng=seed, engine="python", **given), 6)
        assert series(model)["Cooperation"].tolist() == pytest.approx(cooperation, abs=1e-12)
    assert (runs.c_moves is None) == (network == "von-neumann:4x3x3")


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", NAMES)
def test_every_rule_plays_alike_in_python_with_isolated_players(name):
    for network in (SPARSE, "moore:20x20,density=0.005"):
        given = {"network": network, "agent_class": name, "rng": 2}
        compiled = stepped(FortModel(engine="compiled", **given), 5)
        python = FortModel(engine="python", **given)
        alone = {player: player.c for player in python.agents if not player.neighbors}
        assert series(compiled).equals(series(stepped(python, 5)))
        assert alone
        assert all(player.c == c for player, c in alone.items())


def test_players_move_to_empty_cells():
    class Wanderer(Player):
        def step(self):
            super().step()
            empty = [cell for cell in self.cell.neighborhood if cell.is_empty]
            if empty:
                self.cell = self.random.choice(empty)

    model = FortModel(network="von-neumann:6x7,radius=2,density=0.5", agent_class=Wanderer, rng=1)
    space = world_of(model).space
    first_sites = space.sites().tolist()
    stepped(model, 3)
    places = [player.cell.coordinate for player in model.agents]
    assert first_sites != space.sites().tolist() == [7 * row + column for row, column in places]
    assert len(set(places)) == 21
    for player in model.agents:
        assert set(player.neighbors) == set(player.cell.neighborhood.agents)


def test_a_players_init_sees_its_own_cell_among_empty_ones():
    class Settler(Player):
        def __init__(self, model):
            super().__init__(model)
            self.home = self.cell.coordinate

    model = FortModel(network=SPARSE, agent_class=Settler, rng=1)
    assert model.agents.get("home") == list(c_by_cell(FortModel(network=SPARSE, rng=1)))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
@pytest.mark.parametrize("network", [SPARSE, "moore:3x4x3", "von-neumann:5x5x5,radius=2"])
def test_a_copy_keeps_its_lattice(clone, network):
    def connections(model):
        return [[other.coordinate for other in cell.neighborhood] for cell in model.grid]

    model = FortModel(network=network, rng=1)
    before = connections(model)
    twin = clone(model)
    assert connections(twin) == before
    assert c_by_cell(stepped(twin, 3)) == c_by_cell(stepped(model, 3))


@pytest.mark.exhaustive
def test_the_kaleidoscope_of_nowak_and_may():
    runs = ensemble(
        steps=217,
        runs=1,
        network="moore:99x99,edges=open",
        initial_cooperation="central-defector",
        payoff="1,0,1.85,0",
        agent_class="imitate-best",
        agent_parameters={"self_play": True},
    )
    cooperators = runs.cooperation[0, [0, 1, 30, 217]] * 99**2
    assert cooperators == pytest.approx([9800, 9792, 7364, 3920])


@pytest.mark.parametrize("version", ["deterministic", "stochastic"])
@pytest.mark.parametrize(("start", "c"), [("central-defector", 0), ("Central Cooperator", 1)])
@pytest.mark.parametrize(
    ("network", "centre"),
    [("moore:5x7", (2, 3)), ("hexagonal:4x6", (2, 3)), ("von-neumann:3x5x4", (1, 2, 2))],
)
def test_a_central_player_is_alone_of_its_kind(network, centre, start, c, version):
    given = {"network": network, "initial_cooperation": start, "version": version}
    model = FortModel(**given)
    found = c_by_cell(model)
    assert found.pop(centre) == c
    assert set(found.values()) == {1 - c}
    assert Parameters.read(given).mean_start == pytest.approx(model.cooperation)


def test_the_nearest_player_stands_in_for_an_empty_centre():
    distances = set()
    for seed in range(8):
        given = {"network": "moore:7x9,density=0.3", "initial_cooperation": "central-defector"}
        found = c_by_cell(FortModel(rng=seed, **given))
        distance = {(row, column): np.hypot(row - 3, column - 4) for row, column in found}
        (defector,) = (place for place, c in found.items() if not c)
        assert distance[defector] == min(distance.values())
        distances.add(distance[defector])
    assert len(distances) > 1


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, np.ndarray.tolist, pd.DataFrame])
@pytest.mark.parametrize("network", ["moore:3x4", "moore:3x4,density=0.5"])
def test_each_player_takes_the_c_of_its_site(network, form):
    c = np.arange(12).reshape(3, 4) / 12
    model = FortModel(network=network, initial_cooperation=form(c), version="stochastic")
    assert c_by_cell(model) == {place: c[place] for place in c_by_cell(model)}


@pytest.mark.parametrize(
    ("network", "start", "message"),
    [
        (None, "central-defector", "needs a lattice"),
        ("erdos-renyi", "central-cooperator", "needs a lattice"),
        ("moore:3x4", "centre-defector", "Did you mean 'central-defector'"),
        (None, np.ones((3, 4)), "needs a lattice"),
        ("moore:3x4", np.ones((4, 3)), "4x3 does not fit the lattice of 3x4"),
        ("moore:3x4", [[1] * 4, [1] * 4, [1]], "rows differ"),
        ("moore:3x4", np.full((3, 4), 0.5), "0 or 1"),
        ("moore:3x4", pd.DataFrame(np.ones((3, 4)), index=[2, 1, 0]), "to_numpy"),
        ("moore:3x4,density=0.5", np.full((3, 4), np.nan), "every site needs a c"),
        ("moore:3x4,density=0.5", [1] * 6, "6 values for 12 sites"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(network, start, message):
    with pytest.raises(ValueError, match=f"initial_cooperation: .*{message}"):
        FortModel(network=network, initial_cooperation=start)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("other_start", [0.5, np.eye(4, dtype=bool)])
def test_a_sweep_stores_and_resumes_lattices_and_starts(tmp_path, suffix, other_start):
    networks = ["hexagonal:4x4,edges=open", "moore:4x4,density=0.5"]
    grid = {"network": networks, "initial_cooperation": ["central-defector", other_start]}
    path = tmp_path / f"results.{suffix}"
    table = sweep(grid, steps=4, runs=1, rng=1, out=path)
    stored = read_results(path)
    assert stored["network"].unique().tolist() == networks
    assert stored["initial_cooperation"][0] == "central-defector"
    pd.testing.assert_frame_equal(stored, table)
    pd.testing.assert_frame_equal(sweep(grid, steps=4, runs=1, rng=1, out=path), table)
    for row in stored.itertuples():
        given = {"network": row.network, "initial_cooperation": row.initial_cooperation}
        assert ensemble(steps=4, runs=1, rng=row.seed, **given).c_eq == pytest.approx(row.c_eq)


@pytest.mark.exhaustive
def test_the_exact_chain_starts_from_the_centre():
    given = {"agent_class": "death-birth", "activation": "pairs"}
    graph = nx.grid_2d_graph(3, 3)
    central = theory.finite_population(
        network="von-neumann:3x3,edges=open", initial_cooperation="central-cooperator", **given
    )
    listed = theory.finite_population(
        network=graph, initial_cooperation={node: node == (1, 1) for node in graph}, **given
    )
    assert central.absorption == pytest.approx(listed.absorption)
