"""Studies of a user's own model, with the user's own measurements."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from fort_mesa import FortModel, Player, ensemble, read_results, summarize, sweep
from fort_mesa._mesa.scheduler import Scheduler
from fort_mesa._runs.runner import Runner
from tests.players import subclass
from tests.reference import series, stepped
from tests.released import STORED


class Shocked(FortModel):
    """Turns some players antisocial at step 5."""

    def __init__(self, shock=0.0, note="plain", n_agents=50, **parameters):
        super().__init__(n_agents, **parameters)
        self.shock = shock

    def step(self):
        if self.steps == 5:
            self.agents.select(at_most=round(self.shock * self.n_agents)).set("payoff", "M1053")
        super().step()


class Stopping(FortModel):
    def step(self):
        super().step()
        self.running = self.steps < 3


def antisocial(model):
    return np.mean([player.payoff.R == 1 for player in model.agents])


def shock_sweep(shocks=(0, 0.4), **options):
    given = {"model_class": Shocked, "model_reporters": {"antisocial": antisocial}} | options
    return sweep(
        {"shock": shocks, "note": ["1", "b"]}, steps=40, runs=3, rng=1, progress=False, **given
    )


def test_an_ensemble_replays_the_model_with_compiled_steps(monkeypatch):
    monkeypatch.setattr(Scheduler, "turns", None)
    reporters = {"antisocial": antisocial, "shock": "shock"}
    runs = ensemble(
        steps=8, runs=3, rng=1, model_class=Shocked, model_reporters=reporters, shock=0.4
    )
    replay = series(stepped(Shocked(0.4, rng=runs.seeds[2]), 8))
    assert list(runs.cooperation[2]) == list(replay["Cooperation"])
    assert runs.reports["antisocial"].tolist() == [[0] * 5 + [0.4] * 4] * 3
    assert np.array_equal(runs.by_group["M1053"][2], replay["Cooperation M1053"], equal_nan=True)


def test_reporters_change_no_run():
    given = {"steps": 5, "runs": 4, "rng": 1, "n_agents": 20, "agent_class": "bush-mosteller"}
    measured = ensemble(model_reporters={"c": lambda m: m.agents.agg("c", np.mean)}, **given)
    assert (measured.cooperation == ensemble(**given).cooperation).all()
    assert measured.reports["c"] == pytest.approx(measured.cooperation)


@pytest.mark.parametrize("by", ["model", "player"])
def test_a_run_that_stops_keeps_its_last_values(by):
    def step(self):
        Player.step(self)
        self.model.running = self.model.steps < 3

    given = {"model_class": Stopping} if by == "model" else {"agent_class": subclass(step=step)}
    runs = ensemble(steps=6, runs=2, rng=1, n_agents=200, model_reporters="steps", **given)
    assert runs.reports["steps"].tolist() == [[0, 1, 2, 3, 3, 3, 3]] * 2
    assert not np.ptp(runs.cooperation[:, 3:], axis=1).any()


def test_own_parameters_are_axes_and_reports_are_columns():
    summary = summarize(shock_sweep())
    assert list(summary["shock"]) == [0, 0, 0.4, 0.4]
    assert list(summary["antisocial"]) == pytest.approx(list(summary["shock"]))
    assert list(summary["c_eq"]) == pytest.approx([0.5, 0.5, 0.3, 0.3], abs=0.03)
    assert list(summary["theory"].fillna(-1)) == [0.5, 0.5, -1, -1]  # only where nobody was shocked
    assert set(summary["n_agents"]) == {50}


def test_a_subclass_that_only_sets_defaults_keeps_the_runs_and_the_theory():
    class Small(FortModel):
        def __init__(self, seed=None, **parameters):
            super().__init__(20, "M2091", seed=seed, **parameters)

    options = {"steps": 5, "runs": 2, "rng": 1, "progress": False}
    own = sweep({"beta": [1, 2]}, model_class=Small, **options)
    plain = sweep({"beta": [1, 2]}, n_agents=20, payoff="M2091", **options)
    assert_frame_equal(own[list(plain)], plain)


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_it_resumes_and_knows_its_own_code(tmp_path, monkeypatch, name):
    run, calls = Runner.run, []

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(Runner, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        shock_sweep(out=tmp_path / name, workers=1)
    for other in ({"model_reporters": {"antisocial": lambda model: 0}}, {"shocks": (0, 0.5)}):
        with pytest.raises(ValueError, match="another experiment"):
            shock_sweep(out=tmp_path / name, **other)
    resumed = shock_sweep(out=tmp_path / name)
    assert_frame_equal(resumed, shock_sweep(), check_exact=True)
    assert_frame_equal(read_results(tmp_path / name), resumed, check_exact=True)
    monkeypatch.setattr(Shocked, "step", Stopping.step)
    with pytest.raises(ValueError, match="another experiment"):
        shock_sweep(out=tmp_path / name)


@pytest.mark.parametrize("name", ["own-v2.csv", "own-v2.parquet"])
def test_stored_results_with_own_columns_open(name):
    stored, again = read_results(STORED / name), shock_sweep()
    assert stored.attrs["format_version"] == 2
    again = again.drop(columns=["fluctuation", "absorbed", "c_at_end"])  # which came later
    assert_frame_equal(stored, again.assign(theory=np.nan))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"model_class": Player}, "subclass of FortModel"),
        (
            {
                "model_class": type(
                    "Deaf", (FortModel,), {"__init__": lambda s, rng: FortModel.__init__(s, 4)}
                )
            },
            "pass it on",
        ),
        ({"model_class": Shocked, "shok": 1}, "shok"),
        ({"model_reporters": {"all": lambda model: [1, 2]}}, "'all' must give one number"),
    ],
)
def test_mistakes(given, cause):
    with pytest.raises(TypeError, match=cause):
        ensemble(steps=1, runs=1, **given)


def test_a_reporter_cannot_take_a_columns_name():
    with pytest.raises(ValueError, match="'drift' cannot name"):
        shock_sweep(model_reporters={"drift": antisocial})
