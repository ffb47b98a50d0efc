import json
import re
import sys

import pandas as pd
import pytest

from fort_mesa import FortModel
from tests.reference import GOLDEN, ROOT, series, stepped

RULE = """
from fort_mesa import Player

class Mine(Player):
    @staticmethod
    def rule():
        return {}
"""


@pytest.mark.exhaustive
def test_run_py_alone_shows_a_result_and_what_to_try(python):
    printed = python(ROOT / "run.py").stdout
    assert float(re.search(r"c_eq\s+(\S+) ±", printed)[1]) == pytest.approx(0.5, abs=0.005)
    assert re.search(r"theory\s+0.5000", printed)
    assert "Try next" in printed


@pytest.mark.parametrize("command", ["", "run", "sweep"])
def test_help_imports_neither_mesa_nor_numba(python, command):
    imports = python("-X", "importtime", "-m", "fort_mesa", *command.split(), "--help").stderr
    names = set(re.findall(r"\|\s+(\w+)$", imports, re.MULTILINE))
    assert "typer" in names
    assert not names & {"mesa", "numba", "pandas", "matplotlib"}


def test_json_has_the_result_and_a_seed_that_repeats_it(cli):
    result = json.loads(cli("run --payoff M2901 --json").out)
    assert result["theory"] == pytest.approx(GOLDEN)
    assert result["c_eq"] == pytest.approx(GOLDEN, abs=0.005)
    assert json.loads(cli(f"run --payoff M2901 --json --seed {result['seed']}").out) == result


def test_the_stochastic_version_has_a_prediction_and_a_network_a_labelled_reference(cli):
    line = "run --version stochastic --payoff 1,16,1,0 --seed 1 --runs 2"
    result = json.loads(cli(line + " --json").out)
    assert (result["theory"], result["reference"]) == (pytest.approx(0.5505, abs=0.001), None)
    line = "run --network von-neumann --seed 1 --runs 2"
    result = json.loads(cli(line + " --json").out)
    assert (result["theory"], result["reference"]) == (None, pytest.approx(0.6))
    assert re.search(r"pair approximation\s+0.6000", cli(line).out)


def test_warnings(cli):
    assert "still drifting" in cli("run --payoff M1035 --steps 40 --seed 1").err
    assert (
        "off the theory"
        in cli("run --payoff M2091 --n-agents 3 --activation pairs --steps 1000 --seed 1").err
    )
    assert "split as 7 + 3" in cli("run --n-agents 10 --antisocial-fraction 0.33 --seed 1").err
    assert not cli("run --seed 1").err


def test_the_saved_series_is_the_models(cli, tmp_path):
    cli("run --runs 1 --steps 9 --seed 5 --antisocial-fraction 30% --out new/a.csv --plot a.png")
    saved, model = pd.read_csv("new/a.csv"), stepped(FortModel(antisocial_fraction=0.3, rng=5), 9)
    assert list(saved["cooperation"]) == list(series(model)["Cooperation"])
    assert saved["theory"][9] == pytest.approx(0.35, abs=0.001)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_theory(cli):
    assert "0.5000 (stable), 1.0000 (unstable)" in cli("theory").out
    result = json.loads(cli("theory --antisocial-fraction 0.6 --mixing redrawn --json").out)
    assert result["theory"] == 0.25
    assert result["switch_coefficients"]["M1053"] == {"CC": 1, "CD": 1, "DC": 0, "DD": 0}


@pytest.mark.exhaustive
def test_a_rule_from_a_file_or_module_is_never_stale(cli, tmp_path):
    def c_eq(address):
        return json.loads(cli(f"run --agent-class {address} --steps 2 --json").out)["c_eq"]

    for level in (0.25, 0.75):
        (tmp_path / "my_rule.py").write_text(RULE.format(level))
        assert c_eq("my_rule.py:Mine") == level
    assert c_eq("my_rule:Mine") == 0.75
    (tmp_path / "my_rule.py").write_text(RULE.format("1 / (len('') * 0.0)"))
    assert "my_rule.py, line 7" in cli("run --agent-class my_rule.py:Mine", fails=True).err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run --payoff nan,0,5,1", "NaN"),
        ("theory --payoff 3,0,inf,1", "finite"),
        ("run --antisocial-fraction 2", "between 0 and 1"),
        ("run --population M3051:0.5,M2901:0.6", "sum to 1"),
        ("run --n-agents 1", "at least 2"),
        ("run --population M3051:1 --antisocial-fraction 0.2", "conflicts"),
        ("run --payoff M3051 --payoff M2091", "given twice"),
        ("run --mixing redraw", "Did you mean 'redrawn'"),
        ("run --payof M3051", "--payoff"),
        ("run --payoff '[bold]x'", "[bold]x"),
        ("run --seed -1", "seed"),
        ("phase --steps 0", "steps: must be at least 1"),
        ("run --plot a.txt", ".png"),
        ("theory --agent-class q-learning", "QLearning"),
    ],
)
def test_bad_input_gets_a_message(cli, line, cause):
    assert cause in re.sub(r"\x1b\[[\d;]*m", "", cli(line, fails=True).err)


@pytest.mark.exhaustive
def test_reproduce(cli, tmp_path):
    assert "M2901 gives 0.61" in cli("reproduce --quick --out paper").out
    report = (tmp_path / "paper" / "report.html").read_text()
    pictures = re.findall(r'src="(.+?)"', report)
    assert len(pictures) == 5
    assert all((tmp_path / "paper" / name).exists() for name in pictures)
    table = pd.read_csv("paper/table1.csv")
    assert list(table["mixing"].value_counts()) == [11, 11]
    assert (table["simulated"] - table["mean_field_theory"]).abs().max() < 0.005
    assert all(f"{value:.4f}" in report for value in table["simulated"])
    stochastic = pd.read_csv("paper/stochastic_table.csv")
    assert (stochastic["simulated"] - stochastic["published"]).abs().max() < 0.025


def test_a_trapped_population_is_not_told_to_run_longer(cli):
    printed = cli("run --n-agents 10 --steps 1000 --runs 3 --seed 1").err
    assert "3 of 3 runs ended with everyone playing the same move" in printed
    assert "--steps" not in printed


def test_the_default_size_conflicts_with_a_network_too_when_it_is_typed(cli):
    assert "conflicts" in cli("run --network moore:4x4 --n-agents 1000", fails=True).err


@pytest.mark.parametrize("command", ["", "run", "phase"])
def test_short_help_shows_flags_without_a_value(cli, command):
    shown = re.sub(r"\x1b\[[\d;]*m", "", cli(f"{command} -h").out)
    assert re.search(r"--help\s+-h\s+Show", shown)
    assert "bool" not in shown.lower()


def test_one_step_prints_no_nan(cli):
    for line in ("run --runs 1", "run", "design 0.3 --runs 1", "sweep --beta 1,2 --runs 1"):
        assert "nan" not in "".join(cli(line + " --steps 1"))


@pytest.mark.exhaustive
def test_phase_says_what_it_found(cli):
    shown = cli("phase --x-range 4.5 5.5 --y-range -0.2 0.2 --simulate --cells 2 --seed 1").out
    assert re.search(r"prisoner's dilemma\s+100%\s+0.500\s+0.[45]\d\d", shown)


def test_a_missing_extra_is_named_package_by_package(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    said = cli("sweep --beta 1 --scheduler tcp://127.0.0.1:1", fails=True).err
    assert f'{sys.executable} -m pip install "distributed>=' in said
    assert "solara" not in said
