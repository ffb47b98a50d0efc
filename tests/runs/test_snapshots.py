"""Compares snapshots with the agents of a model, and checks that taking them changes no run."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fort_mesa import FortModel, Player, ensemble
from fort_mesa._engine.engine import Engine
from fort_mesa._mesa.snapshots import frame_of
from fort_mesa._mesa.world import world_of
from fort_mesa._runs import frozen, runner
from fort_mesa._runs.ensemble import frames_of

pytestmark = pytest.mark.filterwarnings("ignore:c_eq = .* is the mean of c")


class Plain(Player):
    def __init__(self, model):
        super().__init__(model)


def read_by_hand(model, value=lambda player: player.c):
    """Return the players' values by place, from the agents and their cells."""
    if model.grid is None:
        return np.array([value(player) for player in model.agents])
    values = [np.mean([*map(value, cell.agents)] or np.nan) for cell in model.grid]
    return np.reshape(values, getattr(model.grid, "dimensions", -1))


@pytest.mark.parametrize(
    "setting",
    [
        {"n_agents": 12, "antisocial_fraction": 0.25},
        {"n_agents": 12, "engine": "python"},
        {"n_agents": 12, "agent_class": Plain},
        {"network": "moore:4x5", "version": "stochastic"},  # in lanes
        {"network": "hexagonal:4x6,density=0.7", "antisocial_fraction": 0.25},
        {"network": "von-neumann:3x4x5"},
        {"network": "erdos-renyi", "n_agents": 12},
        {"network": nx.florentine_families_graph()},
        pytest.param(
            {"network": "moore:4x5", "agent_class": "fermi"}, marks=pytest.mark.exhaustive
        ),
    ],
)
def test_snapshots_are_those_of_the_agents_and_change_no_run(setting, monkeypatch):
    study = {"steps": 9, "runs": 5, "rng": 2, "workers": 1, **setting}
    without = ensemble(**study)
    monkeypatch.setattr(runner, "_STEPS_IN_A_STRETCH", (4, 4))
    runs = ensemble(**study, snapshots=[9, 0, 4, 5, 4])
    assert_array_equal(runs.cooperation, without.cooperation)
    assert runs.mean_payoff == without.mean_payoff
    frames = frames_of(runs)
    assert list(runs.snapshots) == list(frames) == [0, 4, 5, 9]

    for run in (0, 2, 4):
        model = FortModel(rng=runs.seeds[run], **setting)
        before = None
        for step in range(10):
            c = read_by_hand(model)
            assert_array_equal(model.snapshot(), c)
            if step in frames:
                assert_array_equal(runs.snapshots[step][run], c)
            if step in frames and run == 0:
                assert_array_equal(frames[step].before, before)
                is_antisocial = read_by_hand(model, lambda player: str(player.payoff) == "M1053")
                assert_array_equal(frames[step].is_antisocial, is_antisocial == 1)
                assert_array_equal(frame_of(world_of(model)).is_antisocial, is_antisocial == 1)
            before = c
            model.step()


def test_short_runs_in_bundles_on_threads_keep_their_rows():
    runs = ensemble(n_agents=30, steps=3, runs=70, workers=2, rng=1, snapshots=np.arange(4))
    for step, c in runs.snapshots.items():
        np.testing.assert_allclose(c.mean(axis=1), runs.cooperation[:, step])


def test_a_frozen_run_is_still_cut_short_and_keeps_its_last_snapshot(monkeypatch):
    played = []
    play = Engine.play

    def counting_play(engine, arrays, players, keys, *rest):
        played.append(len(keys))
        return play(engine, arrays, players, keys, *rest)

    study = {"n_agents": 2, "initial_cooperation": 0, "steps": 400, "runs": 3, "rng": 1}
    played_in_full = ensemble(**study)
    monkeypatch.setattr(frozen, "_FEWEST_TURNS", 1)
    monkeypatch.setattr(Engine, "play", counting_play)
    runs = ensemble(**study, snapshots=[0, 200, 400])
    assert sum(played) < 400
    assert_array_equal(runs.cooperation, played_in_full.cooperation)
    assert_array_equal(runs.snapshots[0], np.zeros((3, 2)))
    assert_array_equal(runs.snapshots[400], np.ones((3, 2)))
    assert_array_equal(frames_of(runs)[400].before, np.ones(2))


def test_a_snapshot_is_a_copy_and_needs_neither_agents_nor_cells(monkeypatch):
    model = FortModel(network="moore:4x4", rng=1)
    model.snapshot()[:] = 7
    assert model.snapshot().mean() == 0.5
    assert not world_of(model).space.has_cells
    monkeypatch.delattr(runner, "run_models")
    assert ensemble(n_agents=8, steps=2, runs=3, snapshots=[2]).snapshots[2].shape == (3, 8)


@pytest.mark.parametrize("network", [None, "moore:3x4", nx.path_graph("lkjihgfedcba")])
def test_players_move_die_and_are_born(network):
    model = FortModel(12, network=network, version="stochastic", rng=1)
    players = list(model.agents)
    players[1].remove()
    newborn = Player(model, c=0.25)
    if network:
        newborn.cell = players[3].cell
        players[5].cell = next(cell for cell in model.grid if cell.is_empty)
    np.testing.assert_allclose(model.snapshot(), read_by_hand(model))


def test_runs_that_grow_and_stop_at_different_steps():
    class Growing(FortModel):
        def step(self):
            next(iter(self.agents)).remove()
            Player(self, c=0)
            Player(self, c=1)
            self.running = len(self.agents) < 6 + self.seed % 3

    runs = ensemble(model_class=Growing, n_agents=4, steps=9, runs=6, rng=0, snapshots=[1, 9])
    sizes = [6 + seed % 3 for seed in runs.seeds]
    assert len(set(sizes)) > 1
    assert np.isfinite(runs.snapshots[9]).sum(axis=1).tolist() == sizes
    frames = frames_of(runs)
    assert_array_equal(frames[1].before, [*frames[1].c[:3], np.nan, np.nan])
    assert_array_equal(frames[9].before, frames[9].c)


def test_a_frame_has_the_first_runs_links_and_follows_rewiring():
    setting = {"network": "erdos-renyi", "n_agents": 12, "rng": 4}
    links = frames_of(ensemble(**setting, steps=1, runs=3, snapshots=[1]))[1].links
    model = FortModel(**setting)
    graph = model.grid.G
    assert [links.partners_of(node) for node in graph] == [sorted(graph[node]) for node in graph]
    model.grid.remove_connection(*(model.grid[node] for node in next(iter(graph.edges))))
    links = frame_of(world_of(model)).links
    assert [links.partners_of(node) for node in graph] == [sorted(graph[node]) for node in graph]


def test_a_frame_has_a_graphs_own_positions():
    graph = nx.path_graph("ba")
    assert frame_of(world_of(FortModel(network=graph))).positions() is None
    nx.set_node_attributes(graph, {"a": (1, 2), "b": (3, 4)}, "pos")
    assert frame_of(world_of(FortModel(network=graph))).positions().tolist() == [[3, 4], [1, 2]]


def test_nobody_is_marked_as_antisocial_if_matrices_are_redrawn():
    model = FortModel(10, antisocial_fraction=0.5, mixing="redrawn")
    assert not frame_of(world_of(model)).is_antisocial.any()


@pytest.mark.parametrize(
    ("snapshots", "message"),
    [
        (5, "list of steps"),
        ("0,5", "list of steps"),
        ([-1], "at least 0"),
        ([0.5], "whole number"),
        ([True], "must be a number"),
        ([11], "after the last step"),
        (range(10**12), "too many"),
    ],
)
def test_bad_steps_are_refused(snapshots, message):
    with pytest.raises((TypeError, ValueError), match=f"snapshots: .*{message}"):
        ensemble(steps=10, snapshots=snapshots)


def test_too_many_snapshots_are_refused_and_a_missing_one_is_explained():
    with pytest.raises(MemoryError, match=r"snapshots: .*fewer steps"):
        ensemble(network="moore:1000x1000", steps=10_000, runs=1000, snapshots=range(10_001))
    with pytest.raises(KeyError, match=r"kept steps \[1\]"):
        ensemble(n_agents=4, steps=2, runs=1, snapshots=[1]).snapshots[2]


def test_a_players_init_cannot_take_a_snapshot():
    class Early(Player):
        def __init__(self, model):
            super().__init__(model)
            model.snapshot()

    with pytest.raises(ValueError, match="still being created"):
        FortModel(4, agent_class=Early)


def test_a_users_own_snapshot_and_snapshots_stay_its_own():
    class Owner(FortModel):
        def __init__(self, snapshots=0, **keywords):
            super().__init__(**keywords)
            self.snapshot = snapshots

    class Album:
        def snapshot(self):
            return 3

    class Mixed(FortModel, Album):
        pass

    study = {"n_agents": 4, "steps": 2, "runs": 1}
    runs = ensemble(**study, model_class=Owner, snapshots=7, model_reporters="snapshot")
    assert (runs.reports["snapshot"] == 7).all()
    assert not runs.snapshots
    assert Mixed(4).snapshot() == 3
    assert ensemble(**study, model_class=Mixed, snapshots=[2]).snapshots[2].shape == (1, 4)


@pytest.mark.exhaustive
def test_compiled_players_read_a_models_own_snapshot():
    class Reader(Player, compiled=True):
        def step(self):
            self.c = self.model.snapshot

    class Owner(FortModel):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            self.snapshot = 0.25

    model = Owner(n_agents=4, agent_class=Reader, version="stochastic", engine="compiled")
    model.step()
    assert model.cooperation == 0.25
