"""Every shortcut gives the run of the plain path."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st

from fort_mesa import FortModel, PayoffMatrix, Player, ensemble
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import scale_of
from fort_mesa._engine import engine, tables
from fort_mesa._engine.start import Starter
from fort_mesa._mesa.world import world_of
from tests.reference import series, stepped

STOCHASTIC = {"version": "stochastic", "payoff": "1,16,1,0"}


@pytest.mark.parametrize(
    "rule", [{"beta": 1, "mixing": "redrawn"}, STOCHASTIC, {"agent_class": "fermi"}]
)
@pytest.mark.parametrize("network", [None, "erdos-renyi:2"])
@pytest.mark.exhaustive
def test_drawing_ahead_changes_no_run(rule, network, monkeypatch):
    def runs():
        for n, activation in ((5, "random"), (300, "random"), (300, "pairs")):
            given = {"n_agents": n, "activation": activation, "antisocial_fraction": 0.2} | rule
            found = ensemble(steps=5, runs=2, rng=1, network=network, **given)
            yield found.cooperation.tolist(), found.mean_payoff

    usual = list(runs())
    monkeypatch.setattr(engine, "LARGE_POPULATION", 1)
    assert list(runs()) == usual


def test_a_large_population_is_shuffled_as_a_small_one_is():
    c = np.repeat([1.0, 0.0], 600_000)
    np.random.default_rng(1).shuffle(c)
    parameters = Parameters.read({"n_agents": len(c)})
    assert (Starter(parameters).start(1, None).c == c).all()


@pytest.mark.parametrize(
    "given", [{}, {"opponent": "known", "activation": "pairs"}, {"network": "moore"}]
)
def test_runs_in_lanes_are_the_runs_of_their_seeds(given):
    given |= STOCHASTIC | {"n_agents": 49}
    runs = ensemble(steps=8, runs=23, rng=1, workers=1, **given)
    alone = [series(stepped(FortModel(rng=seed, **given), 8)) for seed in runs.seeds]
    assert runs.cooperation.tolist() == [list(each["Cooperation"]) for each in alone]
    assert runs.mean_payoff == pytest.approx(
        np.mean([each["Mean payoff"][4:] for each in alone]), rel=1e-14
    )


@for_all(st.lists(st.tuples(st.sampled_from("bdmcxs"), st.integers(0, 99), st.integers(0, 99))))
def test_patched_neighbours_are_those_of_mesas_cells(changes):
    model = FortModel(network=nx.cycle_graph(6), rng=1)
    cells, world = list(model.grid), world_of(model)
    for what, a, b in changes:
        player, cell, other = list(model.agents)[a % len(model.agents)], cells[a % 6], cells[b % 6]
        if what == "b":
            Player(model).cell = cell
        elif what == "d" and len(model.agents) > 2:
            player.remove()
        elif what == "m":
            player.cell = other
        elif what in "cx":
            cell.connect(other) if what == "c" else cell.disconnect(other)
        else:
            model.step()
    players = [entry.player for entry in world.roster.entries]
    for slot, player in enumerate(players):
        around = {each for cell in player.cell.connections.values() for each in cell.agents}
        assert {players[k] for k in world.space.neighbours().partners_of(slot)} == around - {player}


halves = st.integers(0, 10**12).map(lambda k: (k + 0.5) / 10**12)


@for_all(
    st.tuples(*[st.floats(-1e300, 1e300)] * 4) | st.tuples(st.just(0), st.just(1), halves, halves),
    st.none() | st.floats(min_value=0),
)
def test_matrices_scaled_together_are_as_they_are_alone(payoffs, beta):
    scale = scale_of(matrix := PayoffMatrix(payoffs))
    expected = [*scale.payoffs, matrix.tolerance, *scale.game(beta), scale.lowest, scale.spread]
    assert tables.matrix_rows([matrix], beta).tolist() == [expected]
