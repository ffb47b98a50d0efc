"""The pair approximation, against independent values and simulations."""

import networkx as nx
import numpy as np
import pytest

from fort_mesa import ensemble, theory


@pytest.mark.parametrize(
    ("given", "values"),
    [({}, (0.6, 0.5385)), ({"payoff": "M2091"}, (0.3918, 0.3864)), ({"beta": 1}, (0.4004, 0.3951))],
)
def test_the_independent_values(given, values):
    found = [theory.predict(network=name, **given) for name in ("von-neumann", "moore")]
    assert [each.reference for each in found] == pytest.approx(values, abs=6e-5)
    assert {(each.c_eq, each.label) for each in found} == {(None, "pair approximation")}


@pytest.mark.parametrize(
    "given",
    [
        {"network": "random-regular:3", "payoff": "M2901"},
        {"network": "von-neumann", "antisocial_fraction": 0.3},
        {"network": "moore", "antisocial_fraction": 0.3, "mixing": "redrawn", "beta": 2},
        {"network": "barabasi-albert"},
        {"network": "erdos-renyi:2", "population": "pavlov:0.8, always-d:0.2"},
    ],
)
@pytest.mark.filterwarnings("ignore:.*not what was played")
@pytest.mark.exhaustive
def test_it_removes_three_quarters_of_the_well_mixed_error(given):
    c_eq = ensemble(steps=100, runs=4, rng=1, n_agents=22_500, **given).c_eq
    error = theory.predict(steps=100, **given).reference - c_eq
    assert abs(error) < abs(theory.equilibrium(**given | {"network": None}) - c_eq) / 4


@pytest.mark.filterwarnings("ignore:.*not what was played")
def test_it_is_exact_for_fixed_partners_and_isolated_players():
    graph = nx.Graph([(k, k + 1) for k in range(0, 60_000, 2)])
    graph.add_nodes_from(range(60_000, 80_000))
    given = {"network": graph, "activation": "pairs", "initial_cooperation": 0.2, "beta": 3}
    with pytest.warns(UserWarning, match="pair approximation"):
        curve = theory.trajectory(steps=5, **given)
    assert curve == pytest.approx(
        ensemble(steps=5, runs=8, rng=1, **given).cooperation.mean(0), abs=0.002
    )


def test_other_players_keep_the_well_mixed_reference():
    found = theory.predict("1,16,1,0", steps=200, version="stochastic", network="moore")
    assert found[:3] == (None, pytest.approx(0.5505, abs=0.001), "well-mixed mean-field reference")


@pytest.mark.parametrize(
    ("lattice", "graph"),
    [
        ("von-neumann:5x6,edges=open", nx.grid_2d_graph(5, 6)),
        ("von-neumann:4x4x4", nx.grid_graph([4, 4, 4], periodic=True)),
        ("hexagonal:6x6", "random-regular:6"),
        ("von-neumann:9x9,radius=2", "random-regular:12"),
    ],
)
def test_a_lattice_counts_by_its_own_degrees(lattice, graph):
    found, expected = (theory.predict(network=each).reference for each in (lattice, graph))
    assert found == pytest.approx(expected, abs=1e-5)


def test_a_vast_open_lattice_is_nearly_a_wrapped_one():
    found = theory.predict(network="von-neumann:5000x5000,edges=open").reference
    assert found == pytest.approx(0.6, abs=0.001)


def test_there_is_no_number_for_a_lattice_with_empty_sites():
    found = theory.predict(network="moore:60x60,density=0.3")
    assert (found.c_eq, found.reference) == (None, None)
    assert "Empty sites" in found.reason


def test_it_is_not_shown_for_a_start_in_a_pattern():
    def label(start):
        return theory.predict(network="moore:20x20", initial_cooperation=start).label

    halves = np.indices((20, 20))[1] < 10
    assert label(halves) == label("central-defector") == "well-mixed mean-field reference"
    shuffled = np.random.default_rng(1).permutation(halves.ravel())
    assert label(shuffled) == label(np.ones((20, 20))) == "pair approximation"
