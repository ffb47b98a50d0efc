"""Groups with parameters of their own."""

import json
import pickle

import pytest

from fort_mesa import FortModel, sweep, theory
from fort_mesa._definitions.parameters import Parameters
from fort_mesa.rules import MemoryOne
from tests.reference import series, stepped

TIT_FOR_TAT = "memory-one(p_dc=1,p_dd=0)"


class TitForTat(MemoryOne):
    p_dc, p_dd = 1.0, 0.0


@pytest.mark.parametrize(
    "population",
    [
        f"{TIT_FOR_TAT}:0.5, memory-one:0.5",
        "memory-one( p_dd = 0; p_dc=true )=50% memory-one=50%",
        {TIT_FOR_TAT: 0.5, MemoryOne: 0.5},
        {(TIT_FOR_TAT, "M3051"): 0.5, "memory-one@M3051": 0.5},
    ],
)
@pytest.mark.exhaustive
def test_a_group_plays_as_the_subclass_would(population):
    model = stepped(FortModel(40, population=population, rng=1), 3)
    by_subclass = stepped(FortModel(40, population={TitForTat: 0.5, MemoryOne: 0.5}, rng=1), 6)
    model = stepped(pickle.loads(pickle.dumps(model)), 3)
    assert model.agents.get("c") == by_subclass.agents.get("c")
    assert f"Cooperation {TIT_FOR_TAT}@M3051" in series(model)
    assert Parameters.read({"population": model.population}).groups[0].label.startswith(TIT_FOR_TAT)


def test_a_groups_value_wins_over_agent_parameters():
    given = {"population": "memory-one(p_cc=0.25):0.5, memory-one:0.5"}
    given["agent_parameters"] = dict.fromkeys(("p_cc", "p_cd", "p_dc", "p_dd"), 1)
    assert sorted(FortModel(2, **given).agents.get("p_cc")) == [0.25, 1]
    table = sweep({}, runs=4, rng=1, progress=False, **given)
    assert table["c_eq"].mean() == pytest.approx(theory.equilibrium(**given), abs=0.005)
    assert table["c_eq"].mean() < 0.9


def test_the_command_line_takes_them_as_an_axis(cli):
    line = "sweep --agent-class 'memory-one(p_cc=0,p_dd=0),memory-one(p_cd=1,p_dc=1)' --json"
    assert [case["c_eq"] for case in json.loads(cli(line).out)["cases"]] == [0, 1]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"agent_class": "memory-one(pcd=1)"}, "Did you mean 'p_cd'"),
        ({"agent_class": "pavlov(rate=1)"}, "It has none"),
        ({"population": "fermi(noise=hot):1"}, "noise: must be a number"),
        ({"agent_class": "fermi(noise=1)", "agent_parameters": "noise=2"}, "its own noise already"),
    ],
)
def test_mistakes(given, cause):
    with pytest.raises(ValueError, match=cause):
        FortModel(**given)
