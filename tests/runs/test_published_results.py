"""Simulations against closed forms, the paper, and a separate implementation's values."""

import pytest

from fort_mesa import ensemble, theory
from fort_mesa._paper import published
from tests.reference import GOLDEN, MATRIX_BY_PATTERN

INDEPENDENT = {
    1: (0.996, 0.996),
    1.5: (0.999, 0.998),
    1.9: (0.999, 0.999),
    2: (0.999, 0.999),
    2.1: (0.614, 0.382),
    4: (0.573, 0.382),
    8: (0.556, 0.394),
    16: (0.550, 0.467),
    1000: (0.548, 0.459),
}


def c_eq(steps=200, runs=10, **given):
    return ensemble(steps=steps, runs=runs, rng=1, **given).c_eq


@pytest.mark.parametrize("activation", ["random", "pairs"])
@pytest.mark.parametrize(
    ("payoff", "expected"),
    [("M3501", 1), ("M2901", GOLDEN), ("M3051", 0.5), ("M2091", 1 - GOLDEN), ("M1053", 0)],
)
def test_the_five_equilibria(payoff, expected, activation):
    assert c_eq(payoff=payoff, activation=activation) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("version", ["deterministic", "stochastic"])
@pytest.mark.parametrize(("d", "printed"), published.TABLE_1.items())
def test_table_1_under_both_mixings(d, printed, version):
    given = {"antisocial_fraction": d, "version": version}
    assert c_eq(**given, mixing="redrawn") == pytest.approx(printed, abs=0.005)
    assert c_eq(**given, mixing="fixed") == pytest.approx((1 - d) / 2, abs=0.005)


@pytest.mark.parametrize("matrix", MATRIX_BY_PATTERN.values())
def test_all_fifteen_patterns(matrix):
    assert len(MATRIX_BY_PATTERN) == 15
    given = {"payoff": matrix, "initial_cooperation": 0.3}
    assert c_eq(steps=600, **given) == pytest.approx(theory.equilibrium(**given), abs=0.005)


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("x", INDEPENDENT)
def test_the_stochastic_table(x, column):
    payoff = [(1, x, 1, 0), (1, 1, x, 0)][column]
    found = c_eq(steps=1000, runs=8, payoff=payoff, version="stochastic")
    assert found == pytest.approx(published.STOCHASTIC_TABLE[x][column], abs=0.025)
    assert found == pytest.approx(INDEPENDENT[x][column], abs=0.006)


@pytest.mark.parametrize(
    "given",
    [
        *({"beta": beta} for beta in (0, 1, 5, 1e300)),
        {"beta": 0.1, "payoff": "30,0,50,10"},
        {"beta": 2, "antisocial_fraction": 0.4},
        {"beta": 2, "antisocial_fraction": 0.4, "mixing": "redrawn"},
        {"payoff": "1,16,1,0", "version": "stochastic", "opponent": "known"},
        {"population": "M2901:0.5, M5555:0.2, M7267:0.3", "initial_cooperation": 0.1},
    ],
)
def test_simulation_agrees_with_theory(given):
    assert c_eq(runs=40, **given) == pytest.approx(theory.equilibrium(**given), abs=0.005)


@pytest.mark.parametrize("version", ["deterministic", "stochastic"])
def test_a_rescaled_matrix_gives_the_identical_run(version):
    first, second = (
        ensemble(steps=50, runs=2, rng=1, payoff=payoff, version=version)
        for payoff in ("2,0,9,1", "0.9,0.7,1.6,0.8")
    )
    assert (first.cooperation == second.cooperation).all()
    assert second.mean_payoff == pytest.approx(0.1 * first.mean_payoff + 0.7)


def test_mean_payoff_is_the_mean_of_the_outcomes():
    c = 1 - GOLDEN
    expected = 2 * c * c + 9 * c * (1 - c) + (1 - c) ** 2
    assert ensemble(runs=10, rng=1, payoff="M2091").mean_payoff == pytest.approx(expected, abs=0.01)
