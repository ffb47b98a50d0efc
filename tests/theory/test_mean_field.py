import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fort_mesa import ensemble, theory
from tests import reference
from tests.reference import DIGIT_MATRICES, GOLDEN, MATRIX_BY_PATTERN


def iterate(patterns, shares, start, steps):
    """The flux equations, stepped by Euler's method. The first axis is the group."""
    CC, CD, DC, DD = np.moveaxis(np.array(patterns, float), -1, 0)
    x = np.full(CC.shape, float(start))
    for _ in range(steps):
        c = shares @ x
        x = x + 0.25 * ((1 - x) * (DC * c + DD * (1 - c)) - x * (CC * c + CD * (1 - c)))
    return shares @ x


@pytest.mark.parametrize("start", [0, 0.3, 1])
@pytest.mark.exhaustive
def test_every_digit_matrix_against_brute_force(start):
    limits = iterate([list(MATRIX_BY_PATTERN)], np.ones(1), start, 20_000)
    limit_of = dict(zip(MATRIX_BY_PATTERN, limits, strict=True))
    for matrix in DIGIT_MATRICES:
        found = theory.equilibrium(matrix, initial_cooperation=start)
        assert abs(found - limit_of[reference.pattern(matrix)]) < 3e-4, matrix


@pytest.mark.parametrize(
    ("a", "b"), [(1, 0), (0.1, 0), (1 / 3, -7.7), (1e-200, 0), (1e200, 0), (0.1, 1e9)]
)
def test_every_digit_matrix_keeps_its_pattern_when_rescaled(a, b):
    for matrix in DIGIT_MATRICES:
        assert theory.switch_coefficients([a * x + b for x in matrix]) == reference.pattern(matrix)


@pytest.mark.parametrize(
    ("payoff", "points"),
    [
        ("M3501", [(1, "stable")]),
        ("M2901", [(GOLDEN, "stable")]),
        ("M3051", [(0.5, "stable"), (1, "unstable")]),
        ("M2091", [(1 - GOLDEN, "stable")]),
        ("M1035", [(0, "stable")]),
        ("M7267", [(0.5, "neutral")]),
        ("M5555", [(0.5, "neutral")]),
    ],
)
def test_fixed_points_are_exact(payoff, points):
    assert theory.fixed_points(payoff) == [(pytest.approx(c, abs=1e-15), s) for c, s in points]


@pytest.mark.parametrize("d", [k / 10 for k in range(11)] + [1e-6, 0.123])
def test_both_mixings_have_their_closed_forms(d):
    assert theory.equilibrium(antisocial_fraction=d) == pytest.approx((1 - d) / 2, abs=1e-14)
    redrawn = theory.equilibrium(antisocial_fraction=d, mixing="redrawn")
    assert redrawn == pytest.approx(reference.redrawn_equilibrium(d), abs=1e-14)


@settings(max_examples=30)
@given(
    st.dictionaries(
        st.sampled_from(list(MATRIX_BY_PATTERN)), st.integers(1, 4), min_size=2, max_size=4
    ),
    st.sampled_from([0, 0.2, 0.9, 1]),
)
@pytest.mark.exhaustive
def test_any_mixture_against_brute_force(weights, start):
    shares = np.array(list(weights.values())) / sum(weights.values())
    population = {MATRIX_BY_PATTERN[a]: share for a, share in zip(weights, shares, strict=True)}
    given = {"population": population, "initial_cooperation": start}
    patterns = np.array(list(weights))
    if start == 1:  # the shares' rounding would push the iteration off an unstable end
        patterns, start = patterns[:, ::-1], 0
    fixed = iterate(patterns, shares, start, 4000)
    redrawn = iterate([shares @ patterns], np.ones(1), start, 4000)
    if given["initial_cooperation"] == 1:
        fixed, redrawn = 1 - fixed, 1 - redrawn
    assert theory.equilibrium(**given) == pytest.approx(fixed, abs=0.02)
    assert theory.equilibrium(**given, mixing="redrawn") == pytest.approx(redrawn, abs=0.02)


def test_shares_that_cancel_conserve_the_start():
    down, up = MATRIX_BY_PATTERN[0, 1, 0, 0], MATRIX_BY_PATTERN[0, 0, 1, 0]
    population = {down: 0.1 + 0.2, up: 0.3, "M5555": 0.4}
    assert (
        theory.equilibrium(population=population, mixing="redrawn", initial_cooperation=0.7) == 0.7
    )


def test_trajectory_has_the_closed_forms():
    t, pairs = np.arange(31), {"steps": 30, "activation": "pairs"}
    assert theory.trajectory("M1035", **pairs) == pytest.approx(1 / (2 + 2 * t), abs=1e-7)
    from_zero = theory.trajectory("M3051", initial_cooperation=0, **pairs)
    assert from_zero == pytest.approx((1 - np.exp(-2 * t)) / (2 - np.exp(-2 * t)), abs=1e-7)


@pytest.mark.parametrize("activation", ["pairs", "random"])
@pytest.mark.parametrize(
    "given",
    [
        {"payoff": "M1035"},
        {"antisocial_fraction": 0.3, "initial_cooperation": 0.9},
        {"antisocial_fraction": 0.6, "mixing": "redrawn", "initial_cooperation": 1},
        {"payoff": "M2091", "beta": 1, "initial_cooperation": 0},
        {
            "payoff": "M2901",
            "version": "stochastic",
            "opponent": "known",
            "initial_cooperation": 0.1,
        },
    ],
)
def test_trajectory_follows_the_simulation(given, activation):
    runs = ensemble(steps=40, runs=10, rng=1, n_agents=50_000, activation=activation, **given)
    curve = theory.trajectory(steps=40, activation=activation, **given)
    assert runs.cooperation.mean(axis=0) == pytest.approx(curve, abs=0.003)


@pytest.mark.parametrize(
    ("beta", "c_eq"),
    [(0, 0.5), (1, 0.390561), (5, 0.422279), (1e308, 1 - 3**-0.5), ("inf", 1 - 3**-0.5)],
)
def test_noise_has_the_independent_values(beta, c_eq):
    assert theory.equilibrium(beta=beta) == pytest.approx(c_eq, abs=1e-6)


@pytest.mark.parametrize(
    "given",
    [
        {"payoff": "1,8,1,0", "version": "stochastic"},
        {"payoff": "1,1.5,1,0", "version": "stochastic", "opponent": "known"},
        {"version": "stochastic", "opponent": "known", "beta": 1},
    ],
)
def test_the_flux_equation_is_only_a_reference_where_a_verdict_depends_on_c(given):
    with pytest.warns(UserWarning, match="deterministic reference's, not a prediction"):
        (point,) = [each for each in theory.fixed_points(**given) if each.stability == "stable"]
    assert abs(theory.predict(steps=200, **given).c_eq - point.c) > 0.01


def test_a_rule_with_countless_states_has_no_fixed_points():
    with pytest.raises(ValueError, match="more than 48 states"):
        theory.fixed_points(agent_class="q-learning")


def test_a_slow_decline_through_rare_opponents_is_not_missed():
    """Only an opponent far out in the tail pushes a player over the jump. Runs give 0.542."""
    setting = {"payoff": (1, 0, 4 / 9 + 0.03, 1 / 3), "version": "stochastic", "opponent": "known"}
    c_eq = theory.predict(steps=200, **setting).c_eq
    assert c_eq is None or c_eq == pytest.approx(0.542, abs=0.01)
