import mesa
import pandas as pd
import pytest

from fort_mesa import FortModel, PayoffMatrix, Player
from tests.reference import series, stepped


class Content(Player):
    def aspiration(self):
        return 0.5


class Counting(FortModel):
    def __init__(self, rng=None, seed=None, **parameters):
        super().__init__(rng=rng, seed=seed, model_reporters={"Clock": "steps"}, **parameters)


def batch(parameters, model=FortModel, **options):
    rows = mesa.batch_run(model, parameters, max_steps=6, display_progress=False, **options)
    return pd.DataFrame(rows).sort_values(["RunId", "Step"], kind="stable", ignore_index=True)


@pytest.mark.parametrize("period", [-1, 1, 2, 4, 100])
def test_every_row_has_the_value_of_the_step_it_names(period):
    rows = batch({"rng": [1, 2], "n_agents": 50}, Counting, data_collection_period=period)
    assert (rows["Step"] == rows["Clock"]).all()
    assert period not in (-1, 1, 2) or rows["Step"].max() == 6
    for row in rows.itertuples():
        assert (
            row.Cooperation
            == series(stepped(FortModel(50, rng=row.rng), 6))["Cooperation"][row.Clock]
        )


@pytest.mark.parametrize("period", [-1, 1, 4])
def test_agent_records_belong_to_their_step(period):
    given = {"rng": 1, "n_agents": 20, "version": "stochastic", "agent_reporters": "c"}
    by_step = batch(given, data_collection_period=period).groupby("Step")
    assert set(by_step["AgentID"].nunique()) == {20}
    assert list(by_step["c"].mean()) == pytest.approx(list(by_step["Cooperation"].first()))


@pytest.mark.exhaustive
def test_processes_give_the_same_rows_for_subclasses_and_mixtures():
    given = {
        "rng": [1, 2],
        "n_agents": 36,
        "agent_class": [Player, Content],
        "population": ["M3051:0.5, M2901:0.5", {"M2091": 0.5, "pavlov": 0.5}],
        "network": [None, "moore"],
    }
    one, two = (batch(given, Counting, number_processes=count) for count in (1, 2))
    assert len(one) == 16
    assert one.equals(two[one.columns])


def test_unseeded_runs_are_independent_and_report_their_seeds():
    rows = batch({"rng": [None] * 5, "payoff": PayoffMatrix("M2091"), "version": "stochastic"})
    assert rows["Seed"].nunique() == rows["Cooperation"].nunique() == 5
    replay = FortModel(payoff="M2091", version="stochastic", rng=rows["Seed"][3])
    assert stepped(replay, 6).cooperation == rows["Cooperation"][3]


@pytest.mark.skipif(mesa.__version__ < "3.4", reason="batch_run has no rng argument")
def test_batch_runs_own_seeds():
    assert list(batch({"n_agents": 10}, rng=[5, 6])["Seed"]) == [5, 6]
