"""`burn_in` moves all averages and the theory alike, and runs fluctuate or are absorbed."""

import json

import numpy as np
import pandas as pd
import pytest

from fort_mesa import FortModel, Player, ensemble, plots, read_results, summarize, sweep, theory
from fort_mesa._cli import ensemble_report
from fort_mesa._definitions.window import Window
from fort_mesa._sweep.store import Store

SLOWLY_FALLING = {"payoff": "M1035", "n_agents": 400}
SMALL = {"n_agents": 20, "steps": 10, "runs": 2, "rng": 1}


class Scripted(FortModel):
    """Gives the runs the last values of c in `ends`, in turn."""

    ends = iter(())

    def step(self):
        super().step()
        self.agents.set("c", next(self.ends))


def test_every_average_is_over_the_steps_after_the_burn_in():
    given = {"n_agents": 50, "antisocial_fraction": 0.2}
    reporters = {"step": "steps", "earned": "mean_payoff"}
    runs = ensemble(steps=20, burn_in=16, runs=3, rng=1, model_reporters=reporters, **given)
    c = runs.cooperation[:, [17, 18, 19, 20]]
    assert runs.c_eq == pytest.approx(c.mean())
    assert runs.stderr == pytest.approx(c.mean(axis=1).std(ddof=1) / 3**0.5)
    assert runs.drift == pytest.approx(c[:, 2:].mean() - c[:, :2].mean())
    assert runs.mean_payoff == pytest.approx(runs.reports["earned"][:, 17:].mean())
    assert runs.fluctuation == pytest.approx(50 * ((c**2).mean(1) - c.mean(1) ** 2).mean())
    group = runs.by_group["M1053"][:, 17:].mean()
    assert f"M1053: {group:.4f}" in ensemble_report.group_lines(runs)["by group"]
    assert "averaged over steps 17 to 20" in repr(runs)

    table = sweep({}, steps=20, burn_in=16, runs=1, rng=1, model_reporters=reporters, **given)
    (row,) = table.to_dict("records")
    alone = ensemble(steps=20, burn_in=16, runs=1, rng=row["seed"], **given)
    assert (row["step"], row["burn_in"]) == (18.5, 16)
    for name in ("c_eq", "mean_payoff", "drift", "fluctuation", "absorbed"):
        assert row[name] == pytest.approx(getattr(alone, name))


def test_the_drift_check_sees_a_transient_only_within_the_window():
    given = {"steps": 80, "runs": 10, "rng": 1, "initial_cooperation": 0.98, "n_agents": 2000}
    assert ensemble(burn_in=0, **given).drifting
    assert not ensemble(burn_in=60, **given).drifting


@pytest.mark.parametrize("steps", [1, 2, 5, 6, 7, 8])
def test_the_default_is_the_second_half_and_its_last_two_quarters(steps):
    runs = ensemble(steps=steps, runs=2, rng=1, **SLOWLY_FALLING)
    c = runs.cooperation
    quarter = max((steps + 1) // 4, 1)
    assert runs.c_eq == c[:, (steps + 1) // 2 :].mean()
    assert runs.drift == pytest.approx(
        c[:, -quarter:].mean() - c[:, -2 * quarter : -quarter].mean()
    )
    assert "averaged" not in repr(runs)


def test_a_run_that_the_theory_cuts_short_keeps_the_kind_of_its_window():
    for steps in range(1, 40):
        for played in range(1, steps + 1):
            assert Window.second_half(steps).cut_short(played) == Window.second_half(played)
        assert Window.read(40, steps).cut_short(40) == Window.read(40, steps)
    assert str(Window.read(1000, 990).cut_short(128)) == "steps 119 to 128"
    assert str(Window.read(1000, 5).cut_short(128)) == "steps 6 to 128"


def test_the_theory_of_a_sweep_follows_the_closed_form_over_each_window():
    for burn_in in (0, 8):  # one after the other, so that a cache could mix them up
        table = sweep({"steps": [10, 12]}, burn_in=burn_in, activation="pairs", **SLOWLY_FALLING)
        for steps, predicted in zip(table["steps"], table["theory"], strict=True):
            time = np.arange(burn_in + 1, steps + 1)
            assert predicted == pytest.approx((1 / (2 + 2 * time)).mean(), abs=1e-6)


class Tiring(Player):
    def step(self):
        if self.random.random() < 0.1:
            self.c = 0


@pytest.mark.parametrize(
    ("given", "number"),
    [({"version": "stochastic"}, "theory"), ({"network": "moore"}, "reference")],
)
@pytest.mark.filterwarnings("ignore:.*not a prediction")
def test_run_reports_the_theory_of_its_window(cli, given, number):
    ((name, value),) = given.items()
    curve = theory.trajectory("M1035", steps=10, n_agents=400, **given)
    for burn_in in (1, 8):
        line = f"run --payoff M1035 --n-agents 400 --{name} {value} --steps 10 --burn-in {burn_in}"
        found = json.loads(cli(f"{line} --json").out)
        assert found["burn_in"] == burn_in
        assert found[number] == pytest.approx(curve[burn_in + 1 :].mean(), abs=5e-4)


def test_the_theory_from_methods_follows_the_window():
    for burn_in in (0, 8):
        table = sweep({"agent_class": Tiring}, burn_in=burn_in, engine="python", **SMALL)
        expected = (0.5 * 0.9 ** np.arange(burn_in + 1, 11)).mean()
        assert table["theory"][0] == pytest.approx(expected, abs=1e-3)


def test_the_plot_shades_the_window_and_predicts_its_mean():
    given = {"steps": 10, "version": "stochastic", **SLOWLY_FALLING}
    ax = plots.cooperation(ensemble(burn_in=8, runs=2, rng=1, **given))
    *_, level = ax.get_lines()
    assert list(level.get_xdata()) == [9, 10]
    assert level.get_ydata()[0] == pytest.approx(theory.trajectory(**given)[9:].mean(), abs=5e-4)
    assert [patch.get_label() for patch in ax.patches] == ["averaged: steps 9 to 10"]
    assert not plots.cooperation(ensemble(runs=2, rng=1, **given)).patches


@pytest.mark.parametrize(
    ("burn_in", "cause"),
    [(10, "leaves none"), (-1, "at least 0"), (0.8, "not a share"), (2.5, "whole"), ([1, 2], "")],
)
def test_a_bad_window_is_refused_before_any_run(burn_in, cause, tmp_path):
    with pytest.raises((TypeError, ValueError), match=f"burn_in: .*{cause}"):
        ensemble(steps=10, burn_in=burn_in)
    with pytest.raises((TypeError, ValueError), match=f"burn_in: .*{cause}"):
        sweep({"steps": [20, 10]}, burn_in=burn_in, out=tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


def test_a_burn_in_is_no_axis():
    with pytest.raises(ValueError, match="set once"):
        sweep({"burn_in": [1, 2]})
    cases = pd.DataFrame({"beta": [1], "burn_in": [3]})
    with pytest.warns(UserWarning, match=r"no effect.*set once"):
        assert list(sweep(cases, **SMALL)["burn_in"]) == [3, 3]
    with pytest.raises(ValueError, match="burn_in: is a column"):
        sweep({}, burn_in=3, model_reporters={"burn_in": "steps"}, **SMALL)
    assert len(summarize(sweep({}, model_reporters={"burn_in": "cooperation"}, **SMALL))) == 1


class NamesIt(FortModel):
    def __init__(self, burn_in=5, **parameters):
        super().__init__(**parameters)
        self.own = -1 if burn_in is None else burn_in


class PopsIt(FortModel):
    def __init__(self, **parameters):
        burn_in = parameters.pop("burn_in", 5)
        super().__init__(**parameters)
        self.own = -1 if burn_in is None else burn_in


@pytest.mark.parametrize("model_class", [NamesIt, PopsIt])
@pytest.mark.parametrize(
    ("given", "own"), [({"burn_in": 50}, 50), ({"burn_in": None}, -1), ({}, 5)]
)
def test_a_model_keeps_getting_its_own_burn_in(model_class, given, own):
    given = given | SMALL | {"model_class": model_class, "model_reporters": {"own": "own"}}
    runs = ensemble(**given)
    assert (runs.reports["own"] == own).all()
    assert runs.c_eq == runs.cooperation[:, 5:].mean()
    if model_class is NamesIt:
        assert list(sweep({}, **given)["own"]) == [own, own]


@pytest.mark.parametrize("is_finished", [True, False])
def test_a_resumed_sweep_never_mixes_windows(is_finished, tmp_path, monkeypatch):
    given = SMALL | {"out": tmp_path / "a.csv"}
    with monkeypatch.context() as patch:
        if not is_finished:
            patch.setattr(Store, "finish", lambda *_: None)
        table = sweep({}, burn_in=7, **given)
    for other in (None, 6):
        with pytest.raises(ValueError, match=r"another experiment: .*burn-in"):
            sweep({}, burn_in=other, **given)
    assert sweep({}, burn_in=7, **given).equals(table)
    assert read_results(given["out"]).equals(table)


def test_joined_sweeps_of_different_windows_stay_apart():
    tables = [sweep({}, burn_in=burn_in, **SMALL) for burn_in in (None, 2, 8)]
    summary = summarize(pd.concat(tables))
    assert list(summary["c_eq"]) == pytest.approx([table["c_eq"].mean() for table in tables])
    assert list(summary["burn_in"][1:]) == [2, 8]


def test_the_command_line_overrides_an_experiments_burn_in(cli, tmp_path):
    (tmp_path / "a.toml").write_text("steps = 10\nburn_in = 8\n[grid]\nn_agents = 20\n")
    assert "Averaged from step 9 on" in cli("sweep a.toml").out
    assert json.loads(cli("sweep a.toml --burn-in 0 --json").out)["cases"][0]["burn_in"] == 0
    assert "leaves none" in cli("sweep a.toml --steps 8", fails=True).err
    assert "leaves none" in cli("run --steps 8 --burn-in 8", fails=True).err
    assert "averaged over steps 7 to 8" in cli("run --steps 8 --burn-in 6").out


class Tossing(Player):
    def step(self):
        self.c = self.random.random() < 0.3


def test_coin_tosses_fluctuate_by_p_times_one_minus_p():
    given = {"agent_class": Tossing, "engine": "python", "n_agents": 10}
    runs = ensemble(steps=1000, burn_in=0, runs=4, rng=1, **given)
    assert runs.fluctuation == pytest.approx(0.3 * 0.7, abs=0.015)


class Shrinking(FortModel):
    def step(self):
        if len(self.agents) > 12:
            next(iter(self.agents)).remove()
        super().step()


def test_the_fluctuation_counts_the_players_who_are_there():
    runs = ensemble(model_class=Shrinking, burn_in=10, **SMALL | {"steps": 20})
    assert runs.fluctuation > 0
    assert runs.fluctuation == pytest.approx(12 * runs.cooperation[:, 11:].var(axis=1).mean())


@pytest.mark.parametrize(
    ("ends", "absorbed", "words"),
    [
        ([0.2, 0.5, 0.999], 0, None),
        ([0, 0, 0], 1, None),
        ([1, 1, 1], 1, None),
        ([0, 0.5, 0.5], 1 / 3, "1 of 3 runs absorbed (1 all D)"),
        ([1, 1, 0.5], 2 / 3, "2 of 3 runs absorbed (2 all C)"),
        ([1, 0, 0], 1, "3 of 3 runs absorbed (1 all C, 2 all D)"),
    ],
)
def test_runs_that_end_in_different_ways_are_pointed_out(ends, absorbed, words, monkeypatch):
    given = {"model_class": Scripted, "n_agents": 10, "steps": 1, "runs": 3, "rng": 1, "workers": 1}
    given["version"] = "stochastic"
    monkeypatch.setattr(Scripted, "ends", iter(ends * 2))
    runs = ensemble(**given)
    assert runs.absorbed == absorbed
    for text in (repr(runs), runs._repr_html_()):
        assert words in text if words else "mixed" not in text
    (case,) = summarize(sweep({}, **given)).to_dict("records")
    assert case["absorbed"] == absorbed
    assert case["mixed_outcomes"] == bool(words)


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_the_commands_warn_of_mixed_outcomes(cli, command):
    line = f"{command} --payoff M3051 --steps 10 --runs 20 --seed 1 --n-agents"
    assert "mixed outcomes" in cli(f"{line} 6").err
    assert "mixed outcomes" not in cli(f"{line} 1000").err


class Fluctuating(FortModel):
    def __init__(self, fluctuation=0, **parameters):
        super().__init__(**parameters)


def test_a_users_columns_keep_their_names(tmp_path):
    cases = pd.DataFrame({"fluctuation": [3, 4], "absorbed": [7, 8]})
    given = SMALL | {"model_class": Fluctuating, "out": tmp_path / "a.csv"}
    given["model_reporters"] = {"c_at_end": lambda model: model.seed % 2, "mixed_outcomes": "steps"}
    for _ in ("written", "resumed"):
        with pytest.warns(UserWarning, match="not parameters"):
            table = sweep(cases, **given)
        assert read_results(given["out"]).equals(table)
    summary = summarize(table)
    assert summary[["fluctuation", "absorbed"]].equals(cases)
    assert list(summary["mixed_outcomes"]) == [7.5, 7.5]
    assert (summary["fluctuation_"] > 0).all()
    assert not summary[["absorbed_", "mixed_outcomes_"]].any(axis=None)
