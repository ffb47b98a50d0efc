"""Against a real scheduler and two worker processes, which cannot see the user's files."""

import contextlib
import json
import subprocess
import sys
import time

import pytest

from tests import servers

SCRIPT = """
import os, signal, sys, threading, time
from distributed import Client
from fort_mesa import Player, sweep

def toward(c, target, rate):
    return c + rate * (target - c)

class Copier(Player):
    rate = 0.5

    @staticmethod
    def rule(c, other_move, rate):
        return toward(c, other_move, rate)

def activity(dask_worker):
    return os.getpid(), dask_worker.state.executed_count, dask_worker.state.executing_count

def kill_a_busy_worker():
    while not killed:
        for pid, executed, executing in client.run(activity).values():
            if executed and executing and not killed:
                os.kill(pid, signal.SIGKILL)
                killed.append(pid)
        time.sleep(0.02)

if __name__ == "__main__":
    options = dict(agent_class=Copier, runs=120, rng=1, progress=False)
    grid, killed = {"agent.rate": [0.1, 0.5, 0.9]}, []
    with Client(sys.argv[1]) as client:
        client.wait_for_workers(2)
        threading.Thread(target=kill_a_busy_worker, daemon=True).start()
        remote = sweep(grid, executor=client, **options)
        assert killed and len(client.nthreads()) == 1
    assert remote["error"].isna().all()
    assert remote.equals(sweep(grid, **options))
    print(len(remote))
"""


@pytest.fixture
def cluster(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("cluster"), servers.free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *local]
    with contextlib.ExitStack() as stack:
        scheduler = servers.started(["dask", "scheduler", "--port", port, *local], folder, port)
        processes = [scheduler, *(servers.started(worker, folder) for _ in range(2))]
        yield address, list(map(stack.enter_context, processes))


@pytest.mark.exhaustive
def test_a_scripts_rule_survives_a_killed_worker_and_runs_from_the_command_line(
    cluster, python, tmp_path
):
    address, processes = cluster
    (tmp_path / "study.py").write_text(SCRIPT)
    assert python("study.py", address).stdout.split() == ["360"]
    line = "-m fort_mesa sweep --agent-class study.py:Copier --n-agents 10,20 --seed 1 --json"
    remote = json.loads(python(*line.split(), "--scheduler", address).stdout)
    assert remote == json.loads(python(*line.split()).stdout)
    assert [case["runs"] for case in remote["cases"]] == [10, 10]

    # The same cluster then loses its last worker, and its scheduler.
    line = f"-m fort_mesa sweep --beta 1:50:1 --runs 999 --out a.csv --scheduler {address}"
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *line.split()], **options) as command:
        while not (tmp_path / "a.csv.partial").exists():
            assert command.poll() is None
            time.sleep(0.05)
        for worker in processes[1:]:
            worker.kill()
        assert "has no workers" in command.stderr.readline()
        processes[0].kill()
        said = command.stderr.read()
    assert "run the same sweep again to resume" in said
    assert "Traceback" not in said


OWN_MODEL = """
import sys
from distributed import Client
from fort_mesa import FortModel, Player, sweep

class Counting(Player, compiled=True):
    games = 0

    def update(self, own_move, other_move):
        super().update(own_move, other_move)
        self.games += weight(own_move)

def weight(move):
    return 2 if move else 1

class Brief(FortModel):
    def __init__(self, length=1, **parameters):
        super().__init__(20, agent_class=Counting, **parameters)
        self.length = length

    def step(self):
        super().step()
        self.running = self.steps < self.length

reporters = {"games": lambda model: model.agents.agg("games", sum)}
options = dict(model_class=Brief, model_reporters=reporters, steps=10, runs=4, rng=1)
with open(__file__, "w"):  # the workers must not be able to read it
    pass
with Client(sys.argv[1]) as client:
    remote = sweep({"length": [1, 3]}, executor=client, **options)
assert remote.equals(sweep({"length": [1, 3]}, **options))
print(*(remote["games"] / remote["length"]))
"""


@pytest.mark.exhaustive
def test_a_scripts_model_compiled_class_and_reporter_run_there(cluster, python, tmp_path):
    (tmp_path / "study.py").write_text(OWN_MODEL)
    weighed = list(map(float, python("study.py", cluster[0]).stdout.split()))
    assert len(weighed) == 8
    assert all(40 < each < 80 for each in weighed)
