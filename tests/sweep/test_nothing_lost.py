"""Real interruptions of the real command."""

import contextlib
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from fort_mesa import Player, read_results, sweep
from fort_mesa._runs.runner import Runner

GRID = {"antisocial_fraction": [k / 10 for k in range(10)]}
SIZE = {"steps": 300, "runs": 300}
COMMAND = "sweep --antisocial-fraction 0:0.9:0.1 --steps 300 --runs 300 --workers 1 --out a.csv"


@contextlib.contextmanager
def under_way(folder):
    """The command, once it has saved some runs."""
    journal = folder / "a.csv.partial"
    line = [sys.executable, "-m", "fort_mesa", *COMMAND.split()]
    with subprocess.Popen(line, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
        try:
            while not (journal.exists() and journal.stat().st_size > 45_000):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.01)
            yield process
        finally:
            process.kill()


def assert_resumes(cli, monkeypatch, at_most=2900):
    played, run = [], Runner.run
    with monkeypatch.context() as patch:
        patch.setattr(
            Runner,
            "run",
            lambda self, seeds, *rest: played.extend(seeds) or run(self, seeds, *rest),
        )
        cli(COMMAND)
    assert len(played) <= at_most + 8  # so many stored runs may be checked
    resumed = read_results("a.csv")
    assert_frame_equal(
        resumed,
        sweep(GRID, rng=resumed.attrs["root_seed"], progress=False, **SIZE),
        check_exact=True,
    )
    assert [path.name for path in Path().iterdir()] == ["a.csv"]


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.exhaustive
def test_the_same_command_resumes(cli, tmp_path, monkeypatch, interruption):
    with under_way(tmp_path) as process:
        process.send_signal(interruption)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode
    assert not (tmp_path / "a.csv").exists()
    assert "another experiment" in cli(COMMAND + " --beta 1", fails=True).err
    assert_resumes(cli, monkeypatch)


@pytest.mark.parametrize(("room", "left"), [(40_000, 2900), (300_000, 0)])
@pytest.mark.exhaustive
def test_a_full_disk_loses_nothing(cli, python, monkeypatch, room, left):
    # The kernel refuses writes past this size: first to the journal, then to the results.
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    failed = python("-B", "-m", "fort_mesa", *COMMAND.split(), check=False, preexec_fn=fill_disk)
    assert "If the disk is full" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert_resumes(cli, monkeypatch, at_most=left)


@pytest.mark.exhaustive
def test_two_sweeps_cannot_share_a_file(cli, tmp_path):
    with under_way(tmp_path) as process:
        process.send_signal(signal.SIGSTOP)
        assert "still running" in cli(COMMAND, fails=True).err


def test_finished_results_are_never_touched(cli, tmp_path, monkeypatch):
    line = "sweep --beta 1,2 --steps 5 --out a.csv"
    cli(line)
    (tmp_path / "notes.csv").write_text("my,notes\n1,2\n")
    before = {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in tmp_path.iterdir()}
    monkeypatch.setattr(Runner, "run", None)
    cli(line)
    for other in ("--runs 3", "--steps 6", "--seed 1", "--payoff M2091"):
        assert "another experiment" in cli(f"{line} {other}", fails=True).err
    assert "not a sweep's results" in cli(f"{line} --out notes.csv", fails=True).err
    assert {
        path: (path.read_bytes(), path.stat().st_mtime_ns) for path in tmp_path.iterdir()
    } == before


def test_a_sorted_results_file_is_not_mixed_up(cli, tmp_path):
    cli(line := "sweep --beta 1,2 --steps 5 --out a.csv")
    header, *rows = (tmp_path / "a.csv").read_bytes().splitlines(keepends=True)
    (tmp_path / "a.csv").write_bytes(b"".join([header, *reversed(rows)]))
    assert "has been edited" in cli(line, fails=True).err


@pytest.mark.exhaustive
def test_an_edited_rule_is_another_experiment(cli, tmp_path):
    rule = "from fort_mesa import Player\nLEVEL = {}\n"
    rule += "class Mine(Player):\n    rule = staticmethod(lambda: LEVEL)"
    line = "sweep --agent-class mine.py:Mine --steps 2 --out a.csv"
    for source in (rule.format(0.5), "# only a comment\n" + rule.format(0.5)):
        (tmp_path / "mine.py").write_text(source)
        cli(line)
    (tmp_path / "mine.py").write_text(rule.format(0.6))
    assert "another experiment" in cli(line, fails=True).err


@pytest.mark.exhaustive
def test_failed_runs_are_tried_again(tmp_path):
    class Fragile(Player):
        def step(self):
            assert len(self.model.agents) == 2 or Path(marker).exists()

    marker = str(tmp_path / "mended")
    options = {"agent_class": Fragile, "steps": 1, "runs": 2, "out": tmp_path / "a.parquet"}
    with pytest.warns(UserWarning, match="2 of 4 runs failed"):
        sweep({"n_agents": [2, 4]}, **options)
    Path(marker).touch()
    sweep({"n_agents": [2, 4]}, **options)
    assert list(read_results(tmp_path / "a.parquet")["c_eq"]) == [0.5] * 4
