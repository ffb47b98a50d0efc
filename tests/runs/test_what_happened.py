"""A study records what happened in each run, and not what was expected to."""

import json
import sqlite3
from pathlib import Path
from unittest import mock

import mesa
import networkx as nx
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from fort_mesa import FortModel, ensemble, read_results, summarize, sweep, theory
from tests.reference import GOLDEN, series, stepped

QUIET = {"rng": 1, "progress": False}
LIMITS = {"M3501": 1, "M2091": 1 - GOLDEN, "M1053": 0}


class Drawn(FortModel):
    def __init__(self, rng=None, **parameters):
        super().__init__(payoff=game_of(rng), rng=rng, **parameters)


def game_of(seed):
    return list(LIMITS)[seed % 3]


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_each_row_has_the_setting_that_its_run_drew(tmp_path, name):
    options = {"model_class": Drawn, "runs": 12, "out": tmp_path / name} | QUIET
    table = sweep({"n_agents": [400, 500]}, **options)
    assert list(table["payoff"]) == list(map(game_of, table["seed"]))
    assert list(table["theory"]) == pytest.approx(list(table["payoff"].map(LIMITS)), abs=0.01)
    summary, first = summarize(table), table[:12]
    assert list(summary["runs"]) == [12, 12]
    assert summary["payoff"].isna().all()
    assert summary["theory"][0] == pytest.approx(first["theory"].mean())
    assert summary["stderr"][0] == pytest.approx(first["c_eq"].std() / 12**0.5)
    stored = read_results(tmp_path / name)
    assert stored.attrs["format_version"] == 4
    assert_frame_equal(stored, table)
    assert_frame_equal(sweep({"n_agents": [400, 500]}, **options), table)


@pytest.mark.parametrize("is_released", [False, True])
def test_a_half_finished_sweep_keeps_what_its_runs_drew(tmp_path, is_released):
    options = {"model_class": Drawn, "runs": 6, "steps": 9, "out": tmp_path / "a.csv"} | QUIET
    with mock.patch.object(Path, "unlink"):  # keeps the journal
        whole = sweep({"n_agents": 20}, **options)
    (tmp_path / "a.csv").unlink()
    journal = sqlite3.connect(tmp_path / "a.csv.partial", isolation_level=None)
    journal.execute("DELETE FROM runs WHERE row = 2")
    if is_released:
        journal.executescript(
            "ALTER TABLE runs DROP COLUMN facts; PRAGMA user_version = 2;"
            "UPDATE sweep SET experiment = 'x0123456789abcdef'"
        )
    journal.close()
    assert_frame_equal(sweep({"n_agents": 20}, **options), whole)


def test_a_given_value_that_runs_vary_keeps_its_cases_apart():
    class Jittered(FortModel):
        def __init__(self, antisocial_fraction, rng=None, **given):
            d = antisocial_fraction + 0.01 + rng % 2 / 100
            super().__init__(antisocial_fraction=d, rng=rng, **given)

    table = sweep({"antisocial_fraction": [0.2, 0.6]}, model_class=Jittered, runs=5, **QUIET)
    drawn = np.repeat([0.21, 0.61], 5) + table["seed"] % 2 / 100
    assert list(table["antisocial_fraction"]) == pytest.approx(list(drawn))
    assert list(summarize(table)["antisocial_fraction"]) == [0.2, 0.6]


def test_an_axis_that_a_model_does_not_pass_on_is_pointed_out():
    class Forgetful(FortModel):
        def __init__(self, beta=None, **given):
            self.beta = beta
            super().__init__(4, **given)

    sweep({"beta": [None, "mine"]}, model_class=Forgetful, steps=1, **QUIET)
    with pytest.warns(UserWarning, match="takes beta but does not pass it on"):
        sweep({"beta": [2]}, model_class=Forgetful, steps=1, **QUIET)


def test_a_reporter_that_changes_the_players_leaves_no_theory():
    def converting(model):
        return len(model.agents.select(at_most=1).set("c", 1))

    assert np.isnan(sweep({}, model_reporters={"n": converting}, runs=1, **QUIET)["theory"][0])
    assert sweep({}, model_reporters="running", runs=1, **QUIET)["theory"][0] == 0.5


def test_cases_that_set_a_classs_attribute_do_not_see_each_others():
    class Shared(FortModel):
        def __init__(self, level, **given):
            super().__init__(4, **given)
            Shared.level = level

    options = {"model_class": Shared, "model_reporters": {"seen": "level"}, "workers": 4} | QUIET
    table = sweep({"level": range(8)}, steps=300, runs=2, **options)
    assert list(table["seen"]) == list(table["level"])


def test_an_ensemble_of_drawn_settings_claims_no_one_setting():
    from fort_mesa._show.series import Series

    runs = ensemble(model_class=Drawn, runs=6, rng=1)
    assert "own payoff" in Series.from_run(runs).outlook().prediction.reason
    assert "varies" in runs._repr_html_()
    assert np.isnan(ensemble(model_class=Drawn, runs=1, steps=2000, rng=1).stderr)


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa 3.5 brought it")
def test_a_scheduled_shock_leaves_no_theory():
    class Shocked(FortModel):
        def __init__(self, when, **parameters):
            super().__init__(**parameters)
            self.schedule_event(self.shock, at=when)

        def shock(self):
            self.agents.set("payoff", "M1053")

    table = sweep({"when": [5, 500]}, model_class=Shocked, runs=1, **QUIET)
    assert list(table["theory"].fillna(-1)) == [-1, 0.5]


@pytest.mark.parametrize(
    "meddle",
    [
        lambda model: model.agents.select(at_most=1).set("rate", 0.9),
        lambda model: model.agents.select(at_most=1).do("step"),
        lambda model: setattr(model, "running", False),
        FortModel.step,
    ],
)
@pytest.mark.filterwarnings("ignore:.*more rows than steps")
def test_a_run_that_its_model_has_meddled_with_has_no_theory(meddle):
    class Meddling(FortModel):
        def __init__(self, when, **parameters):
            super().__init__(20, agent_class="bush-mosteller", engine="python", **parameters)
            self.when, self.done = when, 0

        def step(self):
            super().step()
            self.done += 1
            self.agents.set("remark", self.done)  # which no rule reads
            if self.done == self.when:
                meddle(self)

    table = sweep({"when": [2, 99]}, model_class=Meddling, steps=4, runs=1, **QUIET)
    assert list(table["theory"].isna()) == [True, False]


@pytest.mark.parametrize(
    "given",
    [
        {"payoff": "M5031", "initial_cooperation": 0.996},
        {"payoff": "M3051", "initial_cooperation": 0.996},
        {"payoff": "M3051", "initial_cooperation": 1, "antisocial_fraction": 0.004},
    ],
)
def test_the_theory_starts_as_the_run_does(given, cli):
    given |= {"n_agents": 100}
    table = sweep({}, runs=1, **given, **QUIET)
    options = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in given.items())
    printed = json.loads(cli(f"run {options} --json").out)
    assert table["c_eq"][0] == table["theory"][0] == printed["theory"] == 1
    assert theory.predict(**given).c_eq == 1


def test_a_result_far_from_its_theory_is_pointed_out():
    table = sweep({"payoff": ["M3051", "M2091"]}, runs=2, **QUIET)
    summarize(table)
    with pytest.warns(UserWarning, match="1 of 2 cases .* payoff=M2091, c_eq = 0.38"):
        summarize(table.assign(theory=0.5))


STUDY = """
import functools, sys
from fort_mesa import Player, sweep

class Mine(Player):
    def update(self, own_move, other_move):
        import settings
        self.c = settings.LEVEL if self.payoff.R == 2 else float(open("level.txt").read())

grid = {"payoff": ["M3051", "M2091", "M1053"]}
sweep(grid, agent_class=Mine, n_agents=4, steps=2, runs=4, out="a.csv", progress=False)
"""


@pytest.mark.same_on_every_mesa
@pytest.mark.exhaustive
def test_stored_runs_are_refused_after_an_edit_that_the_source_does_not_show(python, tmp_path):
    def study(level, other, source=STUDY):
        (tmp_path / "settings.py").write_text(f"LEVEL = {level}")
        (tmp_path / "level.txt").write_text(str(other))
        return python("-B", "-c", source, check=False).stderr

    assert not study(0.25, 0.5)
    assert not study(0.25, 0.5, STUDY.replace("    def update", "    # a remark\n\n    def update"))
    assert "c_eq = 0.75 instead of 0.25" in study(0.75, 0.5)
    assert "another experiment" in study(0.25, 0.75)


def test_a_measure_that_no_seed_decides_is_kept_with_a_warning(tmp_path):
    noise = np.random.default_rng(1)
    options = {"model_reporters": {"noise": lambda model: noise.random()}, "steps": 2} | QUIET
    first = sweep({"n_agents": 4}, out=tmp_path / "a.csv", **options)
    with pytest.warns(UserWarning, match="does not decide noise"):
        assert_frame_equal(sweep({"n_agents": 4}, out=tmp_path / "a.csv", **options), first)


class Holding(FortModel):
    def __init__(self, given=None, **parameters):
        super().__init__(20, **parameters)
        self.value = given() if callable(given) else given.pop()


def test_closures_from_one_factory_are_separate_cases():
    def constant(x):
        def level():
            return x

        return level

    options = {"model_class": Holding, "model_reporters": "value", "steps": 1, "runs": 2} | QUIET
    table = sweep({"given": [constant(1), constant(2)]}, **options).assign(theory=np.nan)
    assert list(summarize(table)["value"]) == [1, 2]


def test_every_run_gets_its_arguments_whole():
    given = [1, 2, 3]
    runs = ensemble(model_class=Holding, given=given, model_reporters="value", steps=1, runs=5)
    assert (runs.reports["value"] == 3).all()
    assert given == [1, 2, 3]


def test_own_columns_are_neither_overwritten_nor_averaged_in_silence():
    reporters = {"x": lambda model: model.seed % 2, "x_stderr": lambda model: 7}
    table = sweep({}, model_reporters=reporters, runs=8, **QUIET)
    with pytest.warns(UserWarning, match="called x_stderr_"):
        summary = summarize(table)
    assert (summary["x_stderr"][0], summary["x_stderr_"][0]) == (7, table["x"].sem())
    table = table.drop(columns="x_stderr")
    assert "x_runs" not in summarize(table)
    with pytest.warns(UserWarning, match="x is missing in 3 runs"):
        assert summarize(table.assign(x=[1.0] * 5 + [None] * 3))["x_runs"][0] == 5


@pytest.mark.parametrize("given", [{"network": "pairs"}, {"n_agents": 2}])
@pytest.mark.parametrize("engine", ["auto", "python"])
def test_fixed_partners_report_their_moves(given, engine):
    given = {"n_agents": 20, "payoff": "M2091", "initial_cooperation": 0, "engine": engine} | given
    with pytest.warns(UserWarning, match="c_eq = 0.000 .* 0.500 of the moves"):
        ensemble(steps=20, runs=20, **given)
    assert list(series(stepped(FortModel(**given), 2))["C moves"][1:]) == [0.5, 0.5]


@pytest.mark.parametrize("version", ["deterministic", "stochastic"])
def test_a_hubs_moves_count_as_often_as_it_plays(version):
    given = {"payoff": "M5555", "network": nx.star_graph(9), "version": version}
    with pytest.warns(UserWarning, match="c_eq = 0.100 .* 0.500 of the moves"):
        ensemble(initial_cooperation=[1] + [0] * 9, runs=4, **given)
    assert ensemble(network="moore", runs=1, steps=2).c_moves is None
