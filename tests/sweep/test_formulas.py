import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from fort_mesa import FortModel, PayoffMatrix, ensemble, plots, read_results, summarize, sweep

SNOWDRIFT = "1, 1-r, 1+r, 0"
QUICK = "--steps 2 --runs 1 --n-agents 10 --json"


def small(grid, **options):
    defaults = {"steps": 4, "runs": 1, "rng": 1, "n_agents": 20, "progress": False}
    return sweep(grid, **defaults | options)


def games(table, name="payoff"):
    matrices = map(PayoffMatrix, table[name])
    return [(game.R, game.S, game.T, game.P) for game in matrices]


def test_the_runs_are_those_of_the_same_numbers():
    table = small({"r": [0.2, 0.7]}, payoff=SNOWDRIFT, runs=3)
    typed = small({"payoff": ["1,0.8,1.2,0", "1,0.3,1.7,0"]}, runs=3)
    assert table[list(typed)].equals(typed)
    summary = summarize(table)
    assert list(summary["r"]) == [0.2, 0.7]
    assert "r_stderr" not in summary
    assert set(summary["payoff_formula"]) == {SNOWDRIFT}


@pytest.mark.parametrize(
    "payoff",
    [
        "1,1-r,1+r,0",
        "1 1-r 1+r 0",
        "1, 1 − r, (2 + 2*r) / 2, 0",
        "(r/r), (1-r), (1+r), (r-r)",
        "(1, 1-r, (1+r), 0)",
        "[[1, 1-r], [1+r, 0]]",
        "1; 0,5 + 0,5 - r; 1+r; 0",
        "T = 1 + r, R=100%, S=1-r, P=0",
        '{"CC": 1, "CD": "1-r", "DC": "1+r", "DD": 0}',
        (1, "1-r", "1+r", 0),
        [[1, "1-r"], ["1+r", 0]],
        {"R": 1, "S": "1-r", "T": "1+r", "P": 0},
    ],
)
def test_ways_to_write_a_game(payoff):
    assert games(small({"r": 0.7}, payoff=payoff)) == [(1, 0.3, 1.7, 0)]


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        ("-x**2", 3, -9),
        ("2**x**2", 3, 512),
        ("x**-1", 4, 0.25),
        ("8/x/2 - 1 - 1", 2, 0),
        ("x**0.5", 0.09, 0.3),
        ("3*x", 1 / 3, 1),
        ("3*x", "1/3", 1),
        ("1e-1*x", 3, 0.3),
        ("x", 1e-20, 1e-20),
        ("x", 1 + 1e-12, 1 + 1e-12),
        ("(" * 99 + "x" + ")" * 99, 2, 2),
    ],
)
def test_arithmetic(formula, x, expected):
    assert small({"x": x}, T=formula)["T"][0] == expected


def test_rounding_errors_of_an_axis_decide_no_tie():
    table = small({"r": np.linspace(0, 1, 11)}, payoff=SNOWDRIFT)
    tenths = [Decimal(k) / 10 for k in range(11)]
    assert games(table) == [(1, float(1 - r), float(1 + r), 0) for r in tenths]
    assert games(small({"T": 0.1 + 0.2}, payoff="T, 0, T, 0")) == [(0.3, 0, 0.3, 0)]


@pytest.mark.parametrize("text", ["1/2, 0, 5, 1", "0,5; 0; 5; 1", "hawk-dove", "M-1,0,5,1"])
def test_a_game_of_numbers_is_no_formula(text):
    table = small({"payoff": text})
    assert PayoffMatrix(table["payoff"][0]) == PayoffMatrix(text)
    assert "payoff_formula" not in table


def test_several_variables_and_both_games():
    table = small(
        {"b": iter([3, 4])},
        c=1,
        payoff="b-c, -c, b, 0",
        antisocial_payoff="0, b, -c, b/2",
        antisocial_fraction=0.5,
    )
    assert games(table) == [(2, -1, 3, 0), (3, -1, 4, 0)]
    assert games(table, "antisocial_payoff") == [(0, 3, -1, 1.5), (0, 4, -1, 2)]


@pytest.mark.parametrize("name", ["r", "s", "t", "p", "d", "lambda", "β", "rate"])
def test_a_variable_sets_nothing_else(name):
    table = small({name: [2]}, payoff=f"1, 0, 1+{name}, 0")
    typed = small({}, payoff="1,0,3,0")
    assert table[list(typed)].equals(typed)
    assert list(table[name]) == [2]


def test_payoffs_as_variables():
    assert games(small({"T": [1.5]}, payoff="1, 1-T, T, 0")) == [(1, -0.5, 1.5, 0)]
    assert games(small({"T": [4]}, S="1-T")) == [(3, -3, 4, 1)]
    assert games(small({"r": [0.5], "P": [2]}, payoff=SNOWDRIFT)) == [(1, 0.5, 1.5, 2)]


@pytest.mark.parametrize(
    ("grid", "payoff", "cause"),
    [
        ({"r": 1}, "1, 2r, 1, 0", r"payoff: S: '2r'.*write 2\*r"),
        ({"r": 1}, "1, 2(1-r), 1, 0", r"write 2\*\("),
        ({"r": 1}, "1, r^2, 1, 0", r"r\*\*2"),
        ({"r": 1}, "1, sqrt(r), 1, 0", "no functions"),
        ({"r": 1}, "1, r.real, 1, 0", "'.' is not allowed"),
        ({"r": 1}, "1, r//2, 1, 0", "not a complete formula"),
        ({"r": 1}, "1, r+(), 1, 0", "not a complete formula"),
        ({"r": 1}, "1, 1-r), 1, 0", "not a complete formula"),
        ({"r": 1}, "1, 1-r, 1+r", "four payoffs R, S, T, P, not 3"),
        ({"r": 1}, "R=1, S=1-r, T=2, T=0", "once each"),
        ({"r": 9}, "1, 9**9**r, 1, 0", "too large"),
        ({"r": 9}, "1, 1e999*r, 1, 0", "too large"),
        ({"r": 1}, f"1, {'(' * 5000}r{')' * 5000}, 1, 0", "at most 200 characters"),
        ({"r": [0, 1]}, "1, 1/(1-r), 1, 0", r"r=1.0: payoff: 1/\(1-r\) divides by zero"),
        ({"r": [1, 0]}, "1, r**-0.5, 1, 0", "r=0.0: .* divides by zero"),
        ({"r": -1}, "1, r**0.5, 1, 0", "negative number -1 has no power 0.5"),
        ({"r": "high"}, SNOWDRIFT, "r: must be a number"),
        ({"r": np.inf}, SNOWDRIFT, "r: must be finite"),
        ({}, SNOWDRIFT, "variable r has no value"),
        ({"R": 1}, SNOWDRIFT, "variable r has no value"),
        ({"r": 1, "b": 2}, SNOWDRIFT, "'b' is not something.*use it in a formula"),
        ({"r": 1}, "M3051", "use it in a formula"),
        ({"T": 1}, "1, 0, 2*T, 0", r"would replace 2\*T"),
        ({"T": "1-5"}, "M3051", "T: must be a number"),
        ({"T": ["2*r", "1/2/2024"], "r": 1}, "M3051", "T: must be a number"),
        ({"T": "T+1"}, "M3051", "T is a formula itself"),
        ({"beta": 1}, "1, 0, beta, 0", "would also set the parameter beta"),
        ({"drift": 1}, "1, 0, drift, 0", "a column of the results"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_mistakes_are_refused_before_any_run(tmp_path, grid, payoff, cause):
    with pytest.raises(ValueError, match=cause):
        small(grid, payoff=payoff, out=tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


def test_a_reporter_cannot_have_a_variables_name():
    with pytest.raises(ValueError, match="clashes with b"):
        small({"b": 2}, payoff="1,0,b,0", model_reporters={"b": "steps"})


@pytest.mark.parametrize("make", [FortModel, ensemble])
@pytest.mark.parametrize("payoff", [SNOWDRIFT, "b - c, -c, b, c", (1, "1-r", 2, 0)])
def test_a_single_setting_points_to_sweep(make, payoff):
    with pytest.raises(ValueError, match=r"Formulas work only .* sweep\("):
        make(payoff=payoff)


def test_a_table_of_cases():
    rows = pd.DataFrame({"payoff": [SNOWDRIFT, "M3051"], "r": [0.7, None]})
    assert games(small(rows)) == [(1, 0.3, 1.7, 0), (3, 0, 5, 1)]
    assert games(small(rows[["r"]].dropna(), payoff=SNOWDRIFT)) == [(1, 0.3, 1.7, 0)]
    with pytest.raises(ValueError, match="row 1: payoff: the variable r has no value"):
        small(rows.assign(payoff=SNOWDRIFT))


def test_a_users_model_keeps_its_own_parameters():
    seen = set()

    class OwnR(FortModel):
        def __init__(self, r=0.5, **given):
            super().__init__(**given)
            seen.add(r)

    class OwnPayoff(FortModel):
        def __init__(self, payoff="M3051", r=0, **given):
            super().__init__(payoff=str(payoff).replace("r", str(r + 1)), **given)

    table = small({"r": [0.7]}, payoff=SNOWDRIFT, model_class=OwnR)
    assert (games(table), seen) == ([(1, 0.3, 1.7, 0)], {0.7})
    assert games(small({}, payoff=SNOWDRIFT, model_class=OwnR)) == [(1, 0.5, 1.5, 0)]
    assert games(small({"b": 2}, payoff="1,0,b,0", model_class=OwnPayoff)) == [(1, 0, 2, 0)]
    read_by_model = small({"r": 2}, payoff="1,0,r,0", model_class=OwnPayoff)
    typed = small({"r": 2}, payoff="1,0,3,0", model_class=OwnPayoff)
    assert read_by_model["seed"][0] == typed["seed"][0]


@pytest.mark.parametrize(
    ("grid", "labels"),
    [
        ({"payoff": SNOWDRIFT, "r": [0.2, 0.4]}, ("r", None)),
        ({"T": "1+r", "r": [0.2, 0.4]}, ("r", None)),
        ({"T": "5-S", "S": [0.2, 0.4]}, ("S", None)),
        ({"payoff": "b-c,-c,b,0", "b": [2, 3], "c": [0.5, 1]}, ("b", "c")),
        ({"payoff": SNOWDRIFT, "P": [0, 0.1], "r": [0.2, 0.4]}, ("P", "r")),
    ],
)
def test_a_plot_is_against_the_variables(grid, labels):
    ax = plots.sweep(small(grid), Figure().subplots())
    assert ax.get_xlabel() == labels[0]
    assert ax.get_ylabel() == labels[1] if labels[1] else not ax.images


def test_an_axis_of_formulas_gives_a_line_each():
    names = [SNOWDRIFT, "1, -r, 1+r, 0", "M3051"]
    ax = plots.sweep(small({"payoff": names, "r": [0.2, 0.4]}), Figure().subplots())
    lines = {line.get_label(): list(line.get_xdata()) for line in ax.lines}
    assert [lines[name] for name in names] == [[0.2, 0.4]] * 3


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_saving_and_resuming(tmp_path, suffix):
    out = tmp_path / f"a.{suffix}"
    table = small({"r": [0, 1], "c": 1}, payoff="-c, 1-r, 1+r, 0", out=out)
    assert read_results(out).equals(table)
    assert small({"r": [0, 1], "c": 1}, payoff="-c,1 - r,1+r,0", out=out, rng=None).equals(table)
    for grid, edited in [
        ({"r": [0, 1], "c": 1}, "-c, 1-r, 2+r, 0"),
        ({"r": [0, 1], "c": 1}, "-c, 1-r*r, 1+r, 0"),  # the same numbers
        ({"x": [0, 1], "c": 1}, "-c, 1-x, 1+x, 0"),
    ]:
        with pytest.raises(ValueError, match="belongs to another experiment"):
            small(grid, payoff=edited, out=out)
    assert read_results(out).equals(table)


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("", "", "--payoff b-c,-c,b,c-c --variable b=2:3:1 --variable c=0.5"),
        ("", "", "--payoff b-c,-c,b,0 --variable b=2 --variable b=3 --variable c=0.5"),
        ("a.toml", '[grid]\nb = "2:3:1"\nc = 0.5\npayoff = "R: b-c, S: -c, T: b, P: 0"', ""),
        ("a.toml", "[grid]\nb = [2, 3]\nc = 0.5", "--payoff b-c,-c,b,0"),
        ("a.toml", '[grid]\npayoff = "b-0.5,-0.5,b,0"', "--variable b=2,3"),
        ("a.csv", 'b,r,payoff\n2,0.5,"b-r,-r,b,0"\n3,0.5,"b-r,-r,b,0"', ""),
        ("a.csv", "b;c\n2;0,5\n3;0,5", "--payoff b-c,-c,b,0"),
        ("a.csv", "b,c,R,S,T,P\n2,0.5,b-c,'-c,b,0\n3,,2.5,-0.5,b,0", ""),
    ],
)
def test_files_and_the_command_line(cli, tmp_path, name, text, options):
    if name:
        (tmp_path / name).write_text(text)
    printed = cli(f"sweep {name} {options} {QUICK}")
    cases = pd.DataFrame(json.loads(printed.out)["cases"])
    assert games(cases) == [(1.5, -0.5, 2, 0), (2.5, -0.5, 3, 0)]
    assert list(cases["b"]) == [2, 3]
    assert "not parameters" not in printed.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--variable r", "write r=0.2,0.4"),
        ("--variable s=1,2", "no formula uses it"),
        ("--payoff chicken,leadr,hero,harmony", "Did you mean 'leader'?"),
    ],
)
def test_mistakes_on_the_command_line(cli, options, cause):
    assert cause in cli(f"sweep {options}", fails=True).err
