import inspect
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fort_mesa import FortModel, ensemble, theory
from fort_mesa._definitions.parameters import DEFAULTS, FIELDS, Parameters
from fort_mesa._definitions.population import head_counts
from fort_mesa.rules import Pavlov

BAD = [
    ({"n_agents": 1}, "n_agents: must be at least 2"),
    ({"n_agents": 2.5}, "n_agents: must be a whole number"),
    ({"n_agents": True}, "n_agents"),
    ({"n_agents": 10**12}, r"n_agents: .*17,000.0 GB"),
    ({"payoff": "3,0,inf,1"}, "payoff: T"),
    ({"antisocial_fraction": 1.1}, "antisocial_fraction: must be between 0 and 1"),
    ({"antisocial_fraction": float("nan")}, "antisocial_fraction"),
    ({"population": {"M3051": 0.5, "M2901": 0.4}}, "population: the shares must sum to 1"),
    ({"population": {"M3051": 1.5, "M2901": -0.5}}, "population: 'M3051': share"),
    ({"population": "M3051:0.5, M2901"}, "no share follows 'M2901'"),
    ({"population": "M3051:1", "antisocial_fraction": 0.1}, "conflicts with antisocial_fraction"),
    ({"population": "M3051:1", "payoff": "M2091"}, "conflicts with payoff"),
    ({"mixing": "redraw"}, "mixing: .*Did you mean 'redrawn'"),
    ({"version": None}, "version"),
    ({"initial_cooperation": -0.1}, "initial_cooperation"),
    ({"initial_cooperation": "0,5"}, "decimals with a point"),
    ({"initial_cooperation": [1, 0]}, "2 values for 1000 players"),
    ({"initial_cooperation": [1, 0.5], "n_agents": 2}, "0 or 1"),
    ({"beta": -1}, "beta"),
    ({"beta": 1, "agent_class": "pavlov"}, "beta: .*no effect"),
    ({"agent_class": int}, "agent_class"),
    ({"agent_class": "pavlow"}, "Did you mean 'pavlov'"),
    ({"agent_class": "missing.py:Rule"}, "cannot load missing.py"),
    ({"agent_class": "bush-mosteller", "agent_parameters": "rat=1"}, "Did you mean 'rate'"),
    ({"n_agent": 10}, "n_agent"),
]


@pytest.mark.parametrize("entry", [FortModel, ensemble, theory.equilibrium])
@pytest.mark.parametrize(("given", "cause"), BAD)
def test_bad_values_are_named_everywhere(entry, given, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        entry(**given)


def test_the_models_signature_is_the_parameters():
    arguments = inspect.signature(FortModel).parameters
    assert Parameters.read({name: arguments[name].default for name in FIELDS}).plain() == DEFAULTS


@pytest.mark.parametrize(
    "form",
    [
        {"M3051": 0.25, (2, 9, 0, 1): 0.75},
        "M3051:0.25,M2901:0.75",
        "M3051=25%; M2901=75%",
        "3,0,5,1:1/4, 2,9,0,1:3/4",
        "R=3,S=0,T=5,P=1: 0.25 M2901: .75",
        "M3051:0,25;M2901:0,75",
        '{"M3051": 0.25, "M2901": 0.75}',
        "pd:0.125, M2901:0.75, M3051:0.125, M1053:0",
    ],
)
def test_forms_of_a_mixture(form):
    groups = Parameters.read({"population": form}).groups
    assert [(group.label, group.share) for group in groups] == [("M3051", 0.25), ("M2901", 0.75)]


def test_plain_values_read_back():
    population = {Pavlov: 0.2, ("bush-mosteller", "-1,0.5,2,3"): 0.3, "M2901": 0.5}
    parameters = Parameters.read(
        {"population": population, "payoff": "chicken", "agent_parameters": {"rate": 0.1}}
        | {"n_agents": 3, "initial_cooperation": [0, 1, True], "beta": 2}
    )
    assert Parameters.read(parameters.plain()) == parameters
    assert parameters.groups[0].label == "pavlov@M3150"


@given(st.lists(st.integers(1, 100), min_size=1, max_size=6), st.integers(2, 1000))
def test_head_counts_are_by_largest_remainder(weights, total):
    shares = [Fraction(weight, sum(weights)) for weight in weights]
    counts = head_counts(shares, total)
    errors = [count - share * total for count, share in zip(counts, shares, strict=True)]
    assert sum(counts) == total
    assert max(errors) - min(errors) <= 1  # moving one player cannot get closer
