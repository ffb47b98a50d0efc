import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fort_mesa import PayoffMatrix
from fort_mesa._definitions import rule
from fort_mesa._definitions.payoff import scale_of
from tests import reference

MOVES = list(itertools.product((False, True), repeat=2))
sixteenths = st.integers(0, 16).map(lambda k: Fraction(k, 16))


def next_c(matrix, c, moves, variant, other_c=0.0, beta=None, draw=0.5):
    game = scale_of(PayoffMatrix(matrix)).game(beta)
    received, level = game[rule.outcome(*moves)], rule.aspiration(*game[:4], c)
    return rule.next_c(c, *moves, other_c, received, level, draw, game, variant)


@given(st.tuples(*[st.integers(0, 9)] * 4), sixteenths, sixteenths, st.sampled_from(MOVES))
def test_stochastic_update_matches_exact_arithmetic(matrix, c, other_c, moves):
    inferred = next_c(matrix, float(c), moves, rule.INFERRED)
    known = next_c(matrix, float(c), moves, rule.KNOWN, float(other_c))
    assert inferred == pytest.approx(reference.stochastic_update(matrix, c, *moves), abs=1e-9)
    assert known == pytest.approx(reference.stochastic_update(matrix, c, *moves, other_c), abs=1e-9)


@pytest.mark.parametrize("other_move", [False, True])
def test_a_payoff_that_says_nothing_falls_back_on_the_move_seen(other_move):
    matrix = (4, 4, 1, 1)  # the opponent's move never changes the payoff
    assert next_c(matrix, 0.25, (False, other_move), rule.INFERRED) == 1
    game = scale_of(PayoffMatrix(matrix)).game(None)
    assert rule.inferred_opponent(0.25, 0.0, other_move, game) == other_move


def test_noisy_inferred_update_counts_its_own_outcome_in_full():
    # M3051 at c = 0.8: the aspiration is 2.76, and R = 3 suggests q = (3 − 0.2) / 3.2.
    w_R, w_S, w_T, w_P = (1 / (1 + math.exp(x - 2.76)) for x in (3, 0, 5, 1))
    q = 2.8 / 3.2
    expected = 0.8 - 0.8 * (q + (1 - q) * w_S) + 0.2 * (q * w_T + (1 - q) * w_P)
    case = "M3051", 0.8, (True, True), rule.INFERRED
    assert next_c(*case, beta=1, draw=w_R - 0.001) == pytest.approx(expected)
    assert next_c(*case, beta=1, draw=w_R + 0.001) == 0.8


@given(
    st.tuples(*[st.floats(-1e300, 1e300)] * 4),
    st.floats(0, 1),
    st.sampled_from(MOVES),
    st.sampled_from([rule.DETERMINISTIC, rule.INFERRED, rule.KNOWN]),
    st.none() | st.floats(min_value=0),
)
def test_c_stays_a_probability_for_any_payoffs_and_beta(matrix, c, moves, variant, beta):
    assert 0 <= next_c(matrix, c, moves, variant, 0.3, beta) <= 1
