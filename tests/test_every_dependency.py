"""One short use of each dependency. CI runs this on their lowest declared versions too."""

import json

import pandas as pd
import pytest

from fort_mesa import read_results, sweep
from tests.players import on_both_engines
from tests.reference import ROOT


def test_a_compiled_class_beside_a_rule():
    population = "death-birth:0.5, bush-mosteller:0.25, M2091:0.25"
    model = on_both_engines(population=population, version="stochastic", beta=1, network="moore")
    assert 0 < model.cooperation < 1


def test_the_command_line(cli, tmp_path):
    result = json.loads(cli("run --version stochastic --seed 1 --json --plot a.png").out)
    assert result["c_eq"] == pytest.approx(0.5, abs=0.02)
    assert "Usage" in cli("run --help").out
    for name in ("a.csv", "a.parquet"):
        cli(f"sweep --beta 0,1 --steps 4 --out {name} --plot b.png")
        assert len(read_results(tmp_path / name)) == 20


def test_files(cli, tmp_path):
    pd.DataFrame({"beta": [1, 2], "notes": ["a", "b"]}).to_excel(tmp_path / "a.xlsx")
    (tmp_path / "a.mtx").write_text(
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n3 1"
    )
    assert "3 players and 1 links" in cli("sweep a.xlsx --network a.mtx --steps 2").err
    shown = cli(f"fit '{ROOT}/examples/simulated_decisions.csv' --plot a.png").out
    assert 'The best model is "four rates"' in " ".join(shown.split())


@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_dask():
    from distributed import Client

    with Client(processes=False, dashboard_address=None) as client:
        assert sweep({"payoff": "M3501"}, runs=1, executor=client)["c_eq"][0] == 1
