"""One short use of each dependency. CI runs this on their lowest declared versions too."""

import json

import pytest

from fort_mesa import read_results, sweep
from tests.players import on_both_engines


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


@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_dask():
    from distributed import Client

    with Client(processes=False, dashboard_address=None) as client:
        assert sweep({"payoff": "M3501"}, runs=1, executor=client)["c_eq"][0] == 1
