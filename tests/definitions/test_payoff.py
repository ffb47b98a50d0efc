import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fort_mesa import PayoffMatrix
from fort_mesa._basics import checks
from fort_mesa._reading.payoff_input import NAMED_GAMES

finite = st.floats(-1e300, 1e300)
TABLE = pd.DataFrame([[3, 0], [5, 1]], index=["C", "D"], columns=["C", "D"])
ROW = pd.DataFrame({"T": [5], "R": [3], "P": [1], "S": [0]})


@pytest.mark.parametrize(
    "form",
    [
        *("M3051", "m3051", " 3051 ", 3051, "3,0,5,1", "3 0 5 1", "3, 0, 5, 1", "3;0;5;1"),
        *("R=3,S=0,T=5,P=1", "t=5 r = 3 p=1 s=0", "M(3,0,5,1)", "[[3, 0], [5, 1]]"),
        *("3,0;0,0;5,0;1,0", '{"R": 3, "S": 0, "T": 5, "P": 1}', "6/2,0,5e0,1."),
        *("Prisoner’s Dilemma", "prisoners_dilemma", "PD"),
        *((3, 0, 5, 1), [[3, 0], [5, 1]], np.array([[3, 0], [5, 1]]), np.array([3.0, 0, 5, 1])),
        {"P": 1, "T": 5, "S": 0, "R": 3},
        pd.Series({"T": 5, "R": 3, "P": 1, "S": 0}),
        *(TABLE, TABLE[::-1], TABLE[["D", "C"]], TABLE.iloc[::-1, ::-1], TABLE[::-1].stack()),
        *(pd.DataFrame([[3, 0], [5, 1]]), pd.DataFrame([[3, 0], [5, 1]]).stack()),
        pd.Series([3, 0, 5, 1]),
        pd.DataFrame([[1, 5], [0, 3]], ["I defect", "I cooperate"], ["other_D", "other_C"]),
        pd.DataFrame([[1, 5], [0, 3]], ["Hawk", "Dove"], ["Hawk", "Dove"]),
        pd.DataFrame([[3, 0], [5, 1]], ["help", "don't cooperate"], ["help", "don't cooperate"]),
        pd.DataFrame([[0, 3], [1, 5]], ["up", "down"], ["down", "up"]),
        *(next(ROW.itertuples(index=False)), ROW.to_records(index=False)[0]),
        namedtuple("Game", "temptation reward punishment sucker")(5, 3, 1, 0),
        namedtuple("Game", "a b c d")(3, 0, 5, 1),
    ],
)
def test_every_form_gives_the_same_game(form):
    matrix = PayoffMatrix(form)
    assert (matrix.R, matrix.S, matrix.T, matrix.P) == (3, 0, 5, 1)
    assert {matrix, PayoffMatrix(3, 0, 5, 1), PayoffMatrix(R=3, S=0, T=5, P=1)} == {matrix}


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("nan,0,5,1", "R: must be a number, not NaN"),
        ((3, 0, float("inf"), 1), "T: must be finite"),
        ("3,0,5", "four payoffs"),
        ("3,,5,1", "S: must be a number"),
        ("M30511", "four single digits"),
        (51, "write M0051"),
        ("chiken", "Did you mean 'chicken'"),
        ("R=3,R=0,T=5,P=1", "once each"),
        ({"r": 0.5, "R": 3, "S": 0, "T": 5, "P": 1}, "once each"),
        ({3, 0, 5, 1}, "not a game"),
        (None, "not a game"),
        ((True, 0, 5, 1), "R: must be a number"),
    ],
)
def test_bad_forms_name_the_cause(form, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        PayoffMatrix(form)


@given(st.tuples(finite, finite, finite, finite))
def test_text_reads_back(payoffs):
    matrix = PayoffMatrix(payoffs)
    assert PayoffMatrix(str(matrix)) == eval(repr(matrix)) == pickle.loads(pickle.dumps(matrix))
    assert PayoffMatrix(str(matrix)) == matrix


@given(st.tuples(*[st.integers(-20, 20)] * 4))
def test_epsilon_max_is_the_maximum_over_a_fine_grid(payoffs):
    R, S, T, P = payoffs
    c = np.linspace(0, 1, 2001)
    values = (R - S - T + P) * c**2 + (S + T - 2 * P) * c + P
    matrix = PayoffMatrix(payoffs)
    assert matrix.epsilon_max == pytest.approx(values.max(), abs=1e-4)
    assert matrix.epsilon(0.25) == pytest.approx(values[500])
    assert matrix.mu == np.mean(payoffs)


@pytest.mark.parametrize("name", NAMED_GAMES)
def test_a_named_game_is_of_its_class(name):
    assert PayoffMatrix(name).game_class == name


def test_a_minus_sign_is_not_taken_for_punctuation():
    assert checks.choice("hawk-dove", ["hawk dove"]) == "hawk dove"
    with pytest.raises(ValueError, match="'-S' is not known"):
        checks.choice("-S", "RSTP")


def test_immutable_and_not_iterable():
    matrix = PayoffMatrix("M3051")
    with pytest.raises(AttributeError):
        matrix.R = 4
    with pytest.raises(TypeError):
        iter(matrix)
