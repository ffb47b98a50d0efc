"""Progress, memory, and the limits that are known before a run starts."""

import gc
import io
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from fort_mesa import FortModel, Player, ensemble, sweep
from fort_mesa._basics import progress as progress_line
from fort_mesa._runs import memory, runner
from fort_mesa._runs.recipe import Study
from fort_mesa._sweep import cases
from tests.players import subclass
from tests.reference import series, stepped


class Screen(io.StringIO):
    def isatty(self):
        return True


def wait_for(screen, text):
    deadline = time.monotonic() + 60
    while text not in screen.getvalue():
        assert time.monotonic() < deadline, screen.getvalue()
        time.sleep(0.005)


@pytest.fixture(autouse=True)
def _at_once(monkeypatch):
    monkeypatch.setattr(progress_line, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress_line, "_SECONDS_A_FRAME", 0.005)


def test_a_terminal_sees_the_inside_of_one_run_and_a_pipe_nothing(monkeypatch):
    def halfway(model):
        if model.steps == 3:
            wait_for(screen, "simulating:  50%")

    monkeypatch.setattr(sys, "stderr", screen := Screen())
    ensemble(n_agents=4, runs=1, steps=4, model_reporters={"wait": halfway})
    assert screen.getvalue().endswith("\r")
    monkeypatch.setattr(sys, "stderr", pipe := io.StringIO())
    ensemble(n_agents=4, runs=1, steps=4, model_reporters={"wait": lambda _: time.sleep(0.01)})
    assert not pipe.getvalue()


def test_planning_is_shown_unlessprogress_line_is_off(monkeypatch):
    def check(recipe):
        if recipe.parameters.beta == 2:
            wait_for(screen, "1 of 2 cases")

    monkeypatch.setattr(sys, "stderr", screen := Screen())
    sweep({"beta": [1, 2]}, steps=2, runs=1, progress=False)
    assert not screen.getvalue()
    monkeypatch.setattr(cases, "check_size", check)
    sweep({"beta": [1, 2]}, steps=2, runs=1)
    assert "checking:  50%" in screen.getvalue()


@pytest.mark.parametrize(
    "setting", [{"antisocial_fraction": 0.3}, {"version": "stochastic"}, {"agent_class": "fermi"}]
)
def test_a_run_in_stretches_is_the_same_run(monkeypatch, setting):
    monkeypatch.setattr(runner, "_STEPS_IN_A_STRETCH", (3, 3))
    told, seeds = [], range(18)
    runs = runner.Runner(Study().recipe(setting)).run(seeds, 7, advance=told.append)
    for seed in (0, 17):
        model = stepped(FortModel(rng=seed, **setting), 7)
        assert list(runs.cooperation[seed]) == list(series(model)["Cooperation"])
    assert len(told) >= 3
    assert sum(told) == pytest.approx(18)


def with_memory(monkeypatch, megabytes):
    monkeypatch.setattr(
        memory, "_total_and_free_bytes", lambda: (megabytes * 10**6, megabytes * 10**6)
    )


def test_workers_are_counted_against_the_memory(monkeypatch):
    size = {"n_agents": 10**6, "steps": 1, "runs": 4, "workers": 4, "rng": 1}
    with_memory(monkeypatch, 1000)
    roomy = ensemble(**size)
    with_memory(monkeypatch, 45)
    with pytest.warns(UserWarning, match="using 2 of 4 workers"):
        assert ensemble(**size).c_eq == roomy.c_eq
    with_memory(monkeypatch, 10)
    for study in (ensemble, lambda **size: sweep({}, **size)):
        with pytest.raises(MemoryError, match="needs about"):
            study(**size)


def test_an_executor_of_this_machine_gets_no_more_runs_than_fit(monkeypatch):
    class Counting(ThreadPoolExecutor):
        futures, most = (), 0

        def submit(self, *arguments):
            self.most = max(self.most, 1 + sum(not each.done() for each in self.futures))
            self.futures += (super().submit(*arguments),)
            return self.futures[-1]

    with_memory(monkeypatch, 25)
    with Counting(4) as pool, pytest.warns(UserWarning, match="using 1 of 4"):
        sweep({"n_agents": 10**6}, steps=1, runs=4, workers=4, executor=pool)
    assert pool.most == 1


def test_a_jobs_own_limit_is_found(tmp_path):
    files = {
        "proc/self/cgroup": "4:memory:/old\n3:cpu:/x\n0::/job/step\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
        "sys/fs/cgroup/job/memory.max": "5000\n",
        "sys/fs/cgroup/memory/old/memory.limit_in_bytes": "7000\n",
    }
    assert memory.limits_of_the_job(tmp_path) == []
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.limits_of_the_job(tmp_path) == [7000, 5000]


def test_too_many_python_agents_are_refused_before_any_run():
    played = threading.Event()
    player = subclass(step=lambda self: played.set())
    with pytest.raises(ValueError, match=r"n_agents=20000000: .*Mesa agents"):
        sweep({"n_agents": [10, 2 * 10**7]}, agent_class=player, runs=1, steps=1)
    assert not played.is_set()


def test_threads_leave_garbage_collection_alone():
    seen = []

    class Looking(Player):
        def __init__(self, model):
            super().__init__(model)
            seen.append(gc.isenabled())

    ensemble(n_agents=4, steps=1, runs=8, workers=4, agent_class=Looking)
    assert all(seen)
    assert gc.isenabled()
