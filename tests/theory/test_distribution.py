"""The equation for p(c), against independent values, closed forms and large simulations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fort_mesa import FortModel, ensemble, plots, sweep, theory
from tests.players import Family, subclass
from tests.reference import GOLDEN, stepped

STOCHASTIC = {"version": "stochastic"}


def with_rule(rule, **members):
    return subclass(rule=staticmethod(rule), **members)


@pytest.mark.parametrize(
    ("payoff", "steps", "value"),
    [
        ("1,2.1,1,0", 200, 0.6139),
        ("1,4,1,0", 200, 0.5734),
        ("1,16,1,0", 200, 0.5505),
        ("1,16,1,0", None, 0.5505),
        ("1,1,8,0", 200, 0.4282),
        ("1,1,8,0", 1000, 0.3937),
        ("1,1,8,0", None, 0.3820),
        ("1,1,1000,0", 200, 0.4528),
        ("1,1,1000,0", 1000, 0.4587),
        ("M5013", 200, 0.434),
        ("M1350", 200, 0.5),
    ],
)
def test_the_independent_values(payoff, steps, value):
    found = theory.predict(payoff, steps=steps, activation="pairs", **STOCHASTIC)
    assert found.c_eq == pytest.approx(value, abs=0.001)


def test_bush_mostellers_independent_value():
    found = theory.equilibrium(agent_class="bush-mosteller", **STOCHASTIC)
    assert found == pytest.approx(0.3523, abs=0.001)


def test_a_limit_that_has_not_been_reached_is_no_prediction():
    found = theory.predict("1,1,1000,0", **STOCHASTIC)
    assert (found.c_eq, "has not settled" in found.reason) == (None, True)
    with pytest.warns(UserWarning, match="has not settled"):
        assert theory.equilibrium("1,1,1000,0", **STOCHASTIC) == found.reference


@pytest.mark.parametrize(
    "given",
    [
        {"payoff": "M5013"},
        {"payoff": "1,1,8,0", "initial_cooperation": 0.3, "beta": 0.7},
        {"payoff": "4,9,1,0", "opponent": "known", "activation": "pairs"},
        {"payoff": "4,9,1,0", "opponent": "known", "beta": 2},
        {"population": "M4910:0.6, M2091:0.2, bush-mosteller:0.1, always-d:0.1"},
        {"population": "M4910:0.6, M1180:0.4", "mixing": "redrawn"},
        {"agent_class": "informed", "payoff": "M7267"},
    ],
)
@pytest.mark.exhaustive
def test_curve_and_distribution_are_those_of_a_large_population(given):
    given |= STOCHASTIC
    runs = ensemble(steps=16, runs=2, rng=1, n_agents=400_000, **given)
    assert theory.trajectory(steps=16, **given) == pytest.approx(
        runs.cooperation.mean(0), abs=0.003
    )
    assert theory.predict(steps=16, **given).c_eq == pytest.approx(runs.c_eq, abs=0.002)
    c = stepped(FortModel(20_000, rng=1, **given), 3).agents.get("c")
    found = theory.distribution(steps=3, **given)
    assert stats.wasserstein_distance(c, found.c, None, found.probability) < 0.01


@settings(max_examples=8)
@given(st.tuples(*[st.integers(0, 9)] * 4), st.randoms(use_true_random=True), st.booleans())
@pytest.mark.exhaustive
def test_random_games_and_rules(payoff, random, has_rule):
    setting = {"payoff": payoff} | STOCHASTIC
    if has_rule:
        numbers = {name: random.random() for name in ("up", "down", "bar", "herd")}
        setting |= {"agent_class": Family, "agent_parameters": numbers | {"slip": 0.07}}
    runs = ensemble(steps=20, runs=2, rng=1, n_agents=200_000, **setting)
    assert theory.predict(steps=20, **setting).c_eq == pytest.approx(runs.c_eq, abs=0.003)


def test_players_who_creep_up_to_a_threshold():
    # At c = 1/2 the aspiration ties with S. A plain grid gives 0.565, however fine it is.
    given = {"payoff": "M5461", "opponent": "known"} | STOCHASTIC
    runs = ensemble(steps=100, runs=2, rng=1, n_agents=20_000, **given)
    assert theory.predict(steps=100, **given).c_eq == pytest.approx(runs.c_eq, abs=0.001)


def test_a_draw_is_integrated_over():
    found = theory.distribution(steps=30, agent_class=with_rule(lambda draw: draw**2))
    moments = [found.c**k @ found.probability for k in (0, 1, 2)]
    assert moments == pytest.approx([1, 1 / 3, 1 / 5], abs=3e-4)
    rare = with_rule(lambda c, draw: 1.0 if draw < 0.001 else 0.0 if draw > 0.997 else c)
    assert theory.equilibrium(agent_class=rare) == pytest.approx(0.25, abs=0.001)


def test_a_rule_of_few_values_needs_no_grid():
    p = {"p_cc": 0.9, "p_cd": 0.2, "p_dc": 0.6, "p_dd": 0.05}
    found = theory.distribution(agent_class="memory-one", agent_parameters=p)
    assert list(found.c) == [0, 0.05, 0.2, 0.6, 0.9, 1]
    m = min(np.roots([0.9 - 0.2 - 0.6 + 0.05, 0.2 + 0.6 - 0.1 - 1, 0.05]))
    assert found.probability[1:5] == pytest.approx([(1 - m) ** 2, *[m * (1 - m)] * 2, m * m])


@pytest.mark.filterwarnings("ignore:.*not resolved")
def test_where_the_flux_equation_holds_the_distribution_has_its_mean():
    found = theory.distribution("M2901", opponent="known", **STOCHASTIC)
    assert found.c @ found.probability == pytest.approx(GOLDEN, abs=1e-6)


def test_steps_give_the_runs_own_average_everywhere(cli):
    expected = ensemble(steps=10, runs=4, rng=1, n_agents=100_000, payoff="M1035").c_eq
    assert theory.predict("M1035").c_eq == 0
    assert theory.predict("M1035", steps=10).c_eq == pytest.approx(expected, abs=0.001)
    assert sweep({"payoff": "M1035"}, steps=10, runs=1)["theory"][0] == pytest.approx(
        expected, abs=0.001
    )
    assert (
        f"{theory.predict('M1035', steps=10).c_eq:.4f}" in cli("run --payoff M1035 --steps 10").out
    )


@pytest.mark.parametrize(("start", "c_eq"), [(0.5, None), (0.502, None), (0.7, 1), (0.3, 0)])
@pytest.mark.exhaustive
def test_no_prediction_where_runs_split(start, c_eq):
    def conform(c, other_move, mean_c):
        return 0.5 * c + 0.2 * other_move + 0.3 * mean_c**2 / (mean_c**2 + (1 - mean_c) ** 2)

    conformist = with_rule(conform)
    given = {"agent_class": conformist, "initial_cooperation": start} | STOCHASTIC
    found = theory.predict(steps=200, **given)
    assert found.c_eq == (None if c_eq is None else pytest.approx(c_eq, abs=1e-6))
    assert ("Chance decides" in found.reason) == (c_eq is None)
    ends = ensemble(runs=100, rng=1, **given).cooperation[:, -1]
    assert (np.ptp(ends) > 0.9) == (c_eq is None)


def test_no_prediction_where_the_grid_decides():
    # Its steps are far smaller than any cell, and it matters just when they reach the edge.
    creeping = with_rule(lambda c: c + 2e-5 if c < 0.408 else 1.0)
    found = theory.predict(steps=200, agent_class=creeping, initial_cooperation=0.4, **STOCHASTIC)
    assert (found.c_eq, "grid" in found.reason) == (None, True)


@pytest.mark.parametrize(
    ("cls", "cause"),
    [
        ("q-learning", "too many states"),
        (with_rule(lambda c: 2 * c), "no c between 0 and 1"),
    ],
)
def test_what_gets_no_prediction_says_why(cls, cause):
    found = theory.predict(agent_class=cls, **STOCHASTIC)
    assert (found.c_eq, found.reference, cause in found.reason) == (None, None, True)
    with pytest.raises(ValueError, match=cause):
        theory.distribution(agent_class=cls, **STOCHASTIC)


def test_plots_follow_a_rules_parameter_as_it_is_now():
    def legend(plot):
        return " ".join(plot(model).get_legend_handles_labels()[1])

    model = stepped(FortModel(agent_class="memory-one", rng=1), 5)
    model.agents.set("p_dd", 0.0)
    model.agents.set("p_cc", 0.0)
    stepped(model, 40)
    assert "predicted mean 0.0000" in legend(plots.cooperation)
    assert "theory" in legend(plots.histogram)
    next(iter(model.agents)).p_cc = 1
    assert "no prediction" in legend(plots.cooperation)
    assert "theory" not in legend(plots.histogram)
