"""No number says more than the runs can support."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fort_mesa import FortModel, Player, ensemble, plots, read_results, summarize, sweep
from fort_mesa._definitions.window import Window
from fort_mesa._runs import statistics
from fort_mesa._show.series import Series
from tests.players import subclass
from tests.reference import series, stepped


class Defector(Player, compiled=True):
    def choose_move(self):
        return False


class Faithful(Player, compiled=True):
    def choose_move(self):
        return self.random.random() < self.c


def cooperators_play_twice(self):
    for _ in range(1 + 4 * int(self.c)):
        Player.step(self)


@pytest.mark.parametrize("engine", ["compiled", "python"])
def test_moves_that_are_not_c_are_recorded_shown_and_warned_of(engine):
    given = {"agent_class": Defector, "n_agents": 100, "engine": engine, "rng": 1}
    with pytest.warns(UserWarning, match="not what was played: 0.000"):
        runs = ensemble(steps=20, runs=2, **given)
    assert (runs.c_moves[:, 1:] == 0).all()
    assert "C moves 0.0000" in repr(runs)
    with pytest.warns(UserWarning, match="in 1 of 1 cases"):
        assert list(summarize(sweep({}, steps=20, runs=2, **given))["c_moves"]) == [0]
    model = stepped(FortModel(**given), 3)
    assert list(series(model)["C moves"][1:]) == [0] * 3
    assert "C moves played" in plots.cooperation(model).get_legend_handles_labels()[1]


def test_who_gets_to_play_counts_too():
    cls = subclass(step=cooperators_play_twice, update=lambda *_: None)
    with pytest.warns(UserWarning, match="not what was played"):
        runs = ensemble(steps=20, runs=2, rng=1, n_agents=100, agent_class=cls)
    assert runs.c_moves[:, 1:].mean() == pytest.approx((5 / 6 + 1 / 2) / 2, abs=0.02)


@pytest.mark.parametrize("steps", [1, 3, 50])
@pytest.mark.exhaustive
def test_moves_that_follow_c_raise_no_warning(steps):
    runs = ensemble(steps=steps, runs=20, rng=1, agent_class=Faithful, initial_cooperation=0)
    assert runs.c_moves.shape == runs.cooperation.shape
    assert ensemble(steps=steps, runs=1, agent_class="pavlov").c_moves is None


@pytest.mark.parametrize(
    "given",
    [
        {"payoff": "M5013", "version": "stochastic"},
        {"agent_class": "imitate-best", "network": "moore", "payoff": "1,0,1.3,0"},
        {"network": "erdos-renyi", "payoff": "M2091"},
        {"network": "moore", "antisocial_fraction": 0.3},
        {"population": "M3051:0.5, M5555:0.5"},
        {"payoff": "M7267"},
        {"n_agents": 10},
        {"steps": 20},
    ],
)
def test_one_run_has_no_error_bar_where_its_blocks_cannot_give_one(given):
    run = ensemble(runs=1, rng=1, **given)
    assert np.isnan(run.stderr)
    assert "more runs" in repr(run)


@pytest.mark.parametrize(
    ("runs", "given"),
    [
        (1, {"payoff": "M2091"}),
        (1, {"beta": 1, "antisocial_fraction": 0.3, "steps": 400}),
        (1, {"network": "von-neumann", "payoff": "M2091"}),
        (1, {"beta": 1, "version": "stochastic", "steps": 400}),
        (5, {"payoff": "M5013", "version": "stochastic", "steps": 50}),
        (5, {"network": "erdos-renyi", "payoff": "M2091", "steps": 50}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not what was played")
@pytest.mark.exhaustive
def test_intervals_cover_as_often_as_they_claim(runs, given):
    repeats = [ensemble(runs=runs, n_agents=144, rng=k, workers=1, **given) for k in range(300)]
    c_eq, error = np.array([(each.c_eq, each.stderr) for each in repeats]).T
    has_one, reach = ~np.isnan(error), stats.t.ppf(0.975, 7 if runs == 1 else runs - 1)
    assert has_one.mean() > 0.9
    assert 0.91 < (abs(c_eq - c_eq.mean()) < reach * error)[has_one].mean() < 0.985


def test_a_tiny_error_is_not_printed_as_zero():
    assert "± 0.0000>" not in repr(ensemble(runs=40, rng=1, n_agents=20_000))
    assert "the same in every run" in repr(ensemble(runs=2, payoff="M5555"))


def test_settled_runs_of_any_length_are_seldom_called_drifting():
    table = sweep({"steps": range(1, 33)}, runs=200, rng=1, n_agents=200, progress=False)
    assert table.groupby("steps")["drifting"].mean().max() <= 0.02
    assert not summarize(table)["drifting"].any()


@pytest.mark.parametrize("steps", [1, 4, 12])
def test_a_short_run_that_is_on_its_way_is_drifting(steps):
    given = {"payoff": "M1035", "n_agents": 500_000, "initial_cooperation": 0.9}
    assert ensemble(steps=steps, runs=1, rng=1, **given).drifting


def test_a_drift_that_only_the_runs_together_show():
    table = sweep({"payoff": ["M1035", "M2091"]}, steps=12, runs=200, rng=1, n_agents=300)
    assert not table["drifting"].any()
    assert list(summarize(table)["drifting"]) == [True, False]
    # With so few players each, the runs' mean stays within what chance could do.
    runs = ensemble(steps=12, runs=30, rng=1, payoff="M1035", n_agents=1000)
    mean = runs.cooperation.mean(axis=0, keepdims=True)
    assert not statistics.drifting_alone(mean, Window.second_half(12), 30_000)
    assert runs.drifting


def test_a_case_is_drifting_if_most_of_its_runs_are():
    table = sweep({"payoff": "M1035"}, steps=100, runs=1, rng=1, n_agents=100_000)
    assert list(summarize(table)["drifting"]) == [True]


def test_added_columns_split_no_case():
    table = sweep({"antisocial_fraction": [0, 0.5, 1]}, steps=10, runs=5, rng=1)
    table["gap"] = table["c_eq"] - table["theory"]
    table.insert(0, "verdict", np.where(table["gap"] > 0, "above", "below"))
    table["name"] = table["antisocial_fraction"].map("d={}".format)
    summary = summarize(table)
    assert list(summary["gap"]) == pytest.approx(list(summary["c_eq"] - summary["theory"]))
    assert list(summary["gap_stderr"]) == pytest.approx(list(summary["stderr"]))
    assert list(summary["name"]) == ["d=0.0", "d=0.5", "d=1.0"]
    assert len(plots.sweep(table).lines[0].get_xdata()) == 3


def test_labels_do_not_hide_an_axis(cli, tmp_path):
    (tmp_path / "cases.csv").write_text("label,payoff\nPD,M3051\nHero,M1530\n")
    shown = cli("sweep cases.csv --beta 1,7 --steps 2 --runs 2 --out a.csv").out
    assert re.search(r"label +beta +c_eq(?s:.*)PD +7 ", shown)
    ticks = plots.sweep(read_results("a.csv")).get_yticklabels()
    assert [each.get_text() for each in ticks] == ["PD, 1", "PD, 7", "Hero, 1", "Hero, 7"]


def predicted(model):
    return " ".join(plots.cooperation(model).get_legend_handles_labels()[1])


@pytest.mark.parametrize(
    ("change", "c_eq"),
    [
        (lambda model: model.agents.select(at_most=600).set("payoff", "M1053"), 0.35),
        (lambda model: model.agents.set("payoff", "M2091"), 0.382),
        (lambda model: model.agents.set("c", 1), 1),
        (lambda model: Player.create_agents(model, 2000, "M5555", 1), 0.75),
        (lambda model: None, 0.5),
    ],
)
def test_the_theory_follows_the_players(change, c_eq):
    model = stepped(FortModel(2000, rng=1), 10)
    change(model)
    assert f"predicted equilibrium {c_eq:.4f}" in predicted(model)
    table = pd.read_csv(io.StringIO(Series.from_run(stepped(model, 20)).to_csv()))
    assert f"predicted equilibrium {c_eq:.4f}" in predicted(model)
    assert list(table["theory"][11:]) == pytest.approx(list(table["cooperation"][11:]), abs=0.04)


def test_dynamics_of_ones_own_get_no_prediction():
    class Converting(FortModel):
        def step(self):
            super().step()
            self.agents.select(at_most=1).set("c", 1)

    hooked = FortModel(4)
    next(iter(hooked.agents)).aspiration = lambda: 0
    for run in (
        stepped(Converting(4), 1),
        hooked,
        ensemble(steps=1, runs=1, model_class=Converting),
    ):
        assert "no prediction" in predicted(run)


def with_matrices(choose):
    def build(self, model):
        Player.__init__(self, model)
        self.payoff = choose(self)

    return subclass(__init__=build)


def test_by_group_has_the_groups_that_init_made():
    cls = with_matrices(lambda player: "M3501" if player.unique_id % 2 else "M1053")
    runs = ensemble(steps=20, runs=2, rng=1, n_agents=40, agent_class=cls)
    assert {k: v[:, -1].mean() for k, v in runs.by_group.items()} == {
        "Custom@M1053": 0,
        "Custom@M3501": 1,
    }
    cls = with_matrices(lambda player: (player.unique_id, 0, 5, 0))
    with pytest.warns(UserWarning, match="more than 29 groups"):
        assert not ensemble(steps=1, runs=2, n_agents=40, agent_class=cls).by_group


def test_survivors_get_the_columns_of_extinct_groups():
    model = FortModel(100, rng=1)
    for k, player in enumerate(model.agents):
        player.payoff = (10 + k, 0, 5, 1)
    stepped(model, 1).agents.set("payoff", (109, 0, 5, 1))
    with pytest.warns(UserWarning, match="give way to living ones"):
        table = series(stepped(model, 2))
    assert table.shape == (4, 32)
    assert table["Cooperation R=109,S=0,T=5,P=1"][3] == model.cooperation
