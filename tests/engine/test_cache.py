import shutil
from pathlib import Path

import pytest

import fort_mesa

RUN = """
from fort_mesa import ensemble
print(ensemble(steps=9, runs=1, rng=1, beta=0, initial_cooperation=1).c_eq)
"""


def copy_package(folder):
    source = Path(fort_mesa.__file__).parent
    return shutil.copytree(source, folder / "fort_mesa", ignore=shutil.ignore_patterns("__py*"))


@pytest.mark.exhaustive
def test_compiled_code_is_reused_until_the_rule_changes(python, tmp_path):
    package, debug = copy_package(tmp_path), {"NUMBA_DEBUG_CACHE": "1"}
    first, second = (python("-c", RUN, env=debug).stdout for _ in range(2))
    assert "data saved" in first
    assert "data saved" not in second
    assert 0.45 < float(second.split()[-1]) < 0.55

    for kept in (0, 100):  # as a full disk or a killed process leaves them
        for file in package.rglob("*.nbi" if kept else "*.nb?"):
            file.write_bytes(file.read_bytes()[:kept])
        assert python("-c", RUN).stdout == second.split("\n")[-2] + "\n"
    assert "data saved" not in python("-c", RUN, env=debug).stdout

    rule = package / "_definitions" / "rule.py"
    rule.write_text(rule.read_text().replace("gap = payoff - level", "return 0.0"))  # all content
    assert float(python("-c", RUN).stdout) > 0.99


@pytest.mark.exhaustive
def test_runs_with_nowhere_to_write(python, tmp_path):
    # Files in the folders' places stop even root from writing there.
    package, blocked = copy_package(tmp_path), tmp_path / "blocked"
    (package / "_engine" / "__pycache__").touch()
    blocked.touch()
    env = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "NUMBA_CACHE_DIR": ""}
    assert 0.45 < float(python("-c", RUN, env=env).stdout) < 0.55
    assert not list(tmp_path.rglob("*.nbi"))
