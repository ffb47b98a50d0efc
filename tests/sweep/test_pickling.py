"""Workers run users' code as it is in the calling process, and leave it alone."""

import shutil
from pathlib import Path

import networkx as nx
import pytest

BASE = """
from fort_mesa import Player
import config

class Base(Player):
    shift = 0.0

    @staticmethod
    def rule(shift):
        return config.LEVEL + shift
"""
SCRIPT = """
import multiprocessing
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from fort_mesa import sweep
from fort_mesa.rules import BushMosteller
import base, config

class InThisProcess(Executor):
    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future

class Own(base.Base):
    def update(self, *moves):
        self.c = LEVEL

def c_eq(cls, executor):
    options = dict(steps=2, runs=1, rng=1, agent_class=cls, executor=executor, progress=False)
    return sweep({"n_agents": 10}, **options)["c_eq"][0]

if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for LEVEL in (0.25, 0.5):
            assert c_eq(Own, InThisProcess()) == c_eq(Own, pool) == c_eq(Own, None) == LEVEL
        del Own.update
        config.LEVEL, base.Base.shift = 0.5, 0.25
        assert c_eq(Own, pool) == 0.75
        usual = c_eq(BushMosteller, pool)
        BushMosteller.rate = 0.01
        assert c_eq(BushMosteller, pool) == c_eq(BushMosteller, None) != usual
    print("alike")
"""


@pytest.mark.exhaustive
def test_changes_made_by_the_script_reach_the_workers(python, tmp_path):
    for name, text in {"base": BASE, "config": "LEVEL = 0.0", "study": SCRIPT}.items():
        (tmp_path / f"{name}.py").write_text(text)
    assert python("study.py").stdout == "alike\n"


ELSEWHERE = """
import multiprocessing, sys
sys.path.insert(0, "libs")
from concurrent.futures import ProcessPoolExecutor
import locked, networkx as nx
from fort_mesa import FortModel, sweep

class Mine(FortModel):
    def __init__(self, **given):
        super().__init__(network=nx.cycle_graph(locked.size()), engine="python", **given)

if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        table = sweep({}, model_class=Mine, steps=2, runs=1, executor=pool, progress=False)
    print("libs" in nx.__file__, table["n_agents"][0], table["error"].count())
"""


@pytest.mark.exhaustive
def test_libraries_outside_site_packages_go_by_name(python, tmp_path):
    libs = tmp_path / "libs"
    shutil.copytree(Path(nx.__file__).parent, libs / "networkx", ignore=lambda *_: ["tests"])
    for name, text in {
        "locked/__init__.py": "import threading\nLOCK = threading.Lock()\ndef size(): return 10",
        "locked-1.dist-info/RECORD": "locked/__init__.py,,\n",
    }.items():
        (libs / name).parent.mkdir()
        (libs / name).write_text(text)
    (tmp_path / "study.py").write_text(ELSEWHERE)
    assert python("study.py").stdout.split() == ["True", "10", "0"]
