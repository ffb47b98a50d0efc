import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from fort_mesa import FortModel, Player, ensemble
from tests.reference import series, stepped


class Converted(Player):
    def __init__(self, model):
        super().__init__(model)
        self.payoff = "M3501"


def test_results_do_not_depend_on_the_workers():
    one, three = (ensemble(steps=20, runs=50, rng=1, workers=workers) for workers in (1, 3))
    assert one.cooperation.shape == (50, 21)
    assert (one.cooperation == three.cooperation).all()
    assert one.mean_payoff == three.mean_payoff
    assert len({row.tobytes() for row in one.cooperation}) == 50
    assert not set(one.seeds) & set(ensemble(steps=1, runs=50, rng=2).seeds)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"antisocial_fraction": 0.3, "version": "stochastic", "activation": "pairs"},
        {"population": "bush-mosteller:0.5, informed@M2091:0.3, M2901:0.2", "mixing": "redrawn"},
        {"agent_class": "bush-mosteller", "agent_parameters": {"rate": 0.9}},
        {"engine": "python"},
    ],
)
def test_a_seed_replays_its_run_in_the_model(given):
    runs = ensemble(steps=10, runs=3, n_agents=50, rng=7, **given)
    replay = series(stepped(FortModel(n_agents=50, rng=runs.seeds[2], **given), 10))
    assert (replay["Cooperation"] == runs.cooperation[2]).all()
    for label, values in runs.by_group.items():
        assert (replay[f"Cooperation {label}"] == values[2]).all()


def test_builds_no_agents(monkeypatch):
    monkeypatch.setattr(FortModel, "register_agent", None)
    assert ensemble(steps=20, runs=2, rng=1, payoff="M3501").c_eq == 1


def test_what_a_class_does_in_init_counts():
    assert ensemble(steps=20, runs=2, rng=1, n_agents=50, agent_class=Converted).c_eq == 1


@pytest.mark.parametrize("runs", [1, 10])
def test_stderr_is_the_scatter_of_c_eq(runs):
    repeats = [ensemble(runs=runs, n_agents=200, payoff="M2091", rng=seed) for seed in range(100)]
    scatter = np.std([each.c_eq for each in repeats])
    assert np.mean([each.stderr for each in repeats]) == pytest.approx(scatter, rel=0.25)
    assert sum(each.drifting for each in repeats) <= 2


@pytest.mark.parametrize("runs", [1, 20])
def test_a_slow_transient_is_flagged(runs):
    assert ensemble(steps=100, runs=runs, rng=1, payoff="M1035", n_agents=10_000).drifting


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"steps": 0}, "steps"),
        ({"runs": 1.5}, "runs"),
        ({"workers": 0}, "workers"),
        ({"rng": -1}, "rng"),
        ({"rng": 1, "seed": 2}, "only one"),
        ({"steps": 10**6, "runs": 10**6}, "GB of memory"),
    ],
)
def test_bad_sizes(given, cause):
    with pytest.raises(ValueError, match=cause):
        ensemble(**given)


@pytest.mark.parametrize("version", ["deterministic", "stochastic"])
@pytest.mark.exhaustive
def test_ctrl_c_ends_a_run_that_would_take_hours(version):
    program = f"""
from fort_mesa import ensemble
ensemble(steps=1, runs=1, version={version!r})
print(flush=True)
ensemble(steps=10**6, runs=4, n_agents=10**6, version={version!r})
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
