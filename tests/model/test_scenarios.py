"""Mesa's scenarios: those of 3.5, and `run_scenarios` where Mesa has it."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest

from fort_mesa import FortModel, PayoffMatrix
from fort_mesa.rules import Fermi
from tests.reference import series, stepped

try:
    from mesa.experimental import scenarios
except ImportError:
    scenarios = None
Scenario = getattr(scenarios, "Scenario", SimpleNamespace)


def test_single_payoffs_and_the_players_parameters_are_used():
    values = {"T": 2.0, "S": 1.5, "agent_class": "fermi", "agent.noise": 7, "engine": "python"}
    model = FortModel(4, scenario=Scenario(rng=1, **values))
    assert model.payoff == PayoffMatrix(3, 1.5, 2, 1)
    assert model.agents_by_type[Fermi].get("noise") == [7] * 4


def test_a_letter_that_the_users_model_reads_is_left_to_it():
    class Warm(FortModel):
        def __init__(self, scenario):
            super().__init__(4, beta=1 / scenario.T, scenario=scenario)

    with pytest.warns(UserWarning, match="payoff T stays 5"):
        model = Warm(Scenario(rng=1, T=0.5, S=1))
    assert (model.beta, model.payoff) == (2, PayoffMatrix(3, 1, 5, 1))


def test_a_near_miss_of_a_parameters_name_is_pointed_out():
    with pytest.warns(UserWarning, match="Did you mean 'antisocial_fraction'"):
        FortModel(4, scenario=Scenario(rng=1, antisocial_fractoin=0.4))
    assert FortModel(4, scenario=Scenario(rng=1, mood="calm")).scenario.mood == "calm"


def as_in_mesa_4(rng):
    generator = np.random.default_rng(rng)
    return SimpleNamespace(rng=generator, seed_sequence=generator.bit_generator.seed_seq)


def test_a_scenario_that_holds_a_generator_gives_one_seed_and_is_not_drawn_from():
    def seeds(scenario):
        return {FortModel(2, scenario=scenario).seed for _ in range(2)}

    scenario = as_in_mesa_4(42)
    assert seeds(scenario) == {42}
    assert scenario.rng.random() == np.random.default_rng(42).random()
    others = [as_in_mesa_4(each) for each in (None, None, *np.random.SeedSequence(42).spawn(2))]
    assert len({42}.union(*map(seeds, others))) == 5
    assert FortModel(2, rng=42, scenario=scenario).seed == 42
    assert FortModel(2, rng=7, scenario=as_in_mesa_4(None)).seed == 7


def test_the_data_recorder_has_the_collectors_tables():
    model = stepped(FortModel(4, rng=1, agent_reporters="c"), 2)
    tables = model.data_recorder.get_all_dataframes()
    assert tables["model"].set_index("time")["Cooperation"].to_dict() == dict(
        enumerate(series(model)["Cooperation"])
    )
    assert list(tables["agents"]) == ["time", "agent_id", "c"]
    assert len(model.data_recorder.get_table_dataframe("agents")) == 3 * 4
    with pytest.raises(KeyError, match="Did you mean 'model'"):
        model.data_recorder.get_table_dataframe("modle")
    model.data_recorder = "a recorder of one's own"
    assert model.data_recorder == "a recorder of one's own"


@pytest.mark.skipif(not hasattr(scenarios, "run_scenarios"), reason="it comes with Mesa 4")
def test_run_scenarios_gives_each_replication_the_run_of_its_seed():
    replications = Scenario(rng=42, n_agents=50, T=4).spawn_replications(3)
    configuration = scenarios.RunConfiguration(FortModel, until=5)
    store = scenarios.run_scenarios(replications, configuration, progress=False)
    assert not store.failed()
    tables = [store.retrieve_output(run)["model"] for run in store.succeeded()]
    assert len({table["Seed"][0] for table in tables}) == 3
    for scenario, table in zip(replications, tables, strict=True):
        seed = FortModel(scenario=pickle.loads(pickle.dumps(scenario))).seed
        expected = series(stepped(FortModel(50, "M3041", rng=seed), 5))
        assert list(table["Cooperation"]) == list(expected["Cooperation"])
