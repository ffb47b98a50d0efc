"""No name, row or column that a user hands to a sweep is dropped, or taken for another."""

import enum
import json
import runpy
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from matplotlib.figure import Figure

from fort_mesa import FortModel, plots, read_results, summarize, sweep
from fort_mesa._sweep.result_columns import format_drawn, parse_drawn
from tests.released import STORED

pytestmark = pytest.mark.filterwarnings("ignore:.*far outside its error bar")


def small(grid, **options):
    return sweep(grid, **{"steps": 6, "runs": 3, "rng": 1, "n_agents": 30} | options)


@pytest.mark.parametrize("letter", "rstp")
def test_a_small_letter_beside_a_game_is_a_note(letter, tmp_path):
    games = pd.DataFrame({"payoff": ["1,0.75,1.25,0", "1,0.5,1.5,0"]})
    with pytest.warns(UserWarning, match=f"not parameters.*payoff {letter.upper()} is written"):
        table = small(games.assign(**{letter: [0.25, 0.5]}), out=tmp_path / "a.csv")
    assert table.drop(columns=letter).equals(small(games))
    assert read_results(tmp_path / "a.csv").equals(table)
    assert list(summarize(table)[letter]) == [0.25, 0.5]


@pytest.mark.parametrize("grid", [{"t": [4, 6]}, {"s": [1, 2], "t": [4, 6]}, {"r": [4], "p": [2]}])
@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_other_small_letters_set_payoffs_and_say_so(grid, form):
    with pytest.warns(UserWarning, match="taken as the payoffs") as caught:
        table = small(form(grid))
    assert caught[0].filename == __file__
    assert table.equals(small(form({name.upper(): cells for name, cells in grid.items()})))


def test_a_lone_r_is_no_axis_unless_the_model_takes_it():
    class Own(FortModel):
        def __init__(self, r=0, **given):
            super().__init__(**given)

    with pytest.raises(ValueError, match="'r' clashes with the payoff R"):
        small({"r": [0.25]})
    table = small(pd.DataFrame({"r": [0.25], "T": [5]}), model_class=Own, runs=1)
    assert (table["r"][0], table["payoff"][0]) == (0.25, "M3051")


@pytest.mark.parametrize(
    ("text", "game", "said"),
    [
        ("r,s,t,p\n2,0,9,1", "M2091", ""),
        ("s,t\n2,9", "M3291", "taken as the payoffs"),
        ("r,T\n2,9", "M3091", "payoff R is written"),
        ("r,R\n7,2", "M2051", "payoff R is written"),
    ],
)
def test_small_letters_in_a_file_of_cases(cli, tmp_path, text, game, said):
    (tmp_path / "a.csv").write_text(text)
    printed = cli("sweep a.csv --steps 1 --runs 1 --json")
    assert json.loads(printed.out)["cases"][0]["payoff"] == game
    assert said in printed.err if said else "payoff" not in printed.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[grid]\nr = [1, 2]", "clashes with the payoff R"),
        ("[grid]\nbeta = 1\n[Grid]\nT = 4", "grid is given twice"),
        ('[grid]\n"agent.rate" = 0.1\nagent.rate = 0.2', "agent.rate is given twice"),
        ("[grid]\nexploration = 0.1", "'agent.exploration'"),
    ],
)
def test_names_in_an_experiment_file(cli, tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    assert cause in cli("sweep a.toml", fails=True).err


def test_a_reporters_clash_is_named():
    with pytest.raises(ValueError, match=r"clashes with T\. Use a name such as"):
        small({}, model_reporters={"t": "steps"})


@pytest.mark.parametrize("other_seed", [1, 2])
@pytest.mark.parametrize(("name", "values"), [("experiment", ["a", "b"]), ("noise", [0.2, 0.8])])
def test_joined_sweeps_are_told_apart_by_the_users_column(other_seed, name, values):
    first = small({}).assign(**{name: values[0]})
    second = small({}, rng=other_seed).assign(**{name: values[1]}, c_eq=[0.7, 0.8, 0.9])
    both = pd.concat([first, second.drop(index=1)]).sort_values("c_eq")
    summary = summarize(both).sort_values(name)
    assert (list(summary[name]), list(summary["runs"])) == (values, [3, 2])
    assert list(summary["c_eq"]) == pytest.approx([first["c_eq"].mean(), 0.8])
    ax = plots.sweep(both, Figure().subplots())
    assert name in (ax.get_xlabel(), ax.get_ylabel())


def test_a_measure_of_single_runs_divides_no_case():
    both = pd.concat([small({}), small({}, rng=2)]).assign(x=range(6), high=list("aababb"))
    assert summarize(both)[["runs", "x"]].to_numpy().tolist() == [[6, 2.5]]
    options = {"runs": 1, "model_reporters": {"x": lambda model: model.random.random()}}
    singles = pd.concat([small({}, rng=seed, **options) for seed in (1, 2)])
    assert list(summarize(singles)["runs"]) == [2]


def test_only_true_copies_are_dropped():
    table = small({})
    failed = table.assign(c_eq=float("nan"), error="failed")
    copies = pd.concat([failed, table, table.assign(c_eq=table["c_eq"].round(14))])
    pd.testing.assert_frame_equal(summarize(copies), summarize(table))
    other = table.assign(c_eq=0.9)
    with pytest.warns(UserWarning, match="3 runs have the parameters and the seed") as caught:
        assert list(summarize(pd.concat([table, other]))["runs"]) == [6]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_equal_rows_each_keep_a_summary_row(tmp_path, name):
    betas = [0.3, 2, 0.3, 0.1 + 0.2, 2]
    with pytest.warns(UserWarning, match="2 of 5 cases have the setting of an earlier one"):
        table = small(pd.DataFrame({"beta": betas}), out=tmp_path / name)
    alone = [small({"beta": beta})["c_eq"].mean() for beta in betas]
    for each in (table, read_results(tmp_path / name), pd.concat([table, small({"beta": 2})])):
        summary = summarize(each)
        assert list(summary["c_eq"]) == pytest.approx(alone)
        assert list(summary["runs"]) == [3] * 5


def test_values_that_differ_by_rounding_are_one_case_unless_they_are_payoffs():
    summary = summarize(small({"antisocial_fraction": [0.1 + 0.2, 0.3, 0.3000001]}))
    assert list(summary["antisocial_fraction"]) == [0.3, 0.3000001]
    assert list(summary["runs"]) == [6, 3]
    assert len(summarize(small({"T": [3, 3.0000000000000004]}))) == 2


def test_the_warning_of_a_taken_title_points_to_the_caller():
    with pytest.warns(UserWarning, match="column of your own") as caught:
        summarize(small({}).assign(x=1.0, x_stderr="mine"))
    assert caught[0].filename == __file__


def test_well_mixed_rows_have_a_name():
    table = small({"network": [None, "moore:6x6"]}, n_agents=36)
    assert table.groupby("network").size()["well mixed"] == 3
    for name in ("sweep-v1.csv", "sweep-v1.parquet", "drawn-v3.csv"):
        assert set(read_results(STORED / name)["network"]) == {"well mixed"}


def test_a_corrected_note_reaches_the_file_and_added_columns_stay(tmp_path):
    path = tmp_path / "a.parquet"

    def run(note):
        with pytest.warns(UserWarning, match="not parameters"):
            small(pd.DataFrame({"T": [5], "source": [note]}), out=path)
        return path.stat().st_mtime_ns

    run("typo")
    pd.read_parquet(path).assign(checked="yes").to_parquet(path)
    assert run("corrected") == run("corrected")
    assert list(read_results(path).loc[0, ["source", "checked"]]) == ["corrected", "yes"]


def test_a_drawn_value_may_hold_a_semicolon():
    cell = format_drawn(["beta", "network", "payoff"], {"network": "a; b.txt"})
    assert parse_drawn(cell) == {"beta": "", "network": "a; b.txt", "payoff": ""}


STUDY = """
import numpy as np
{constant}
LOG = list(range({log_length}))
def report(model):
    LOG.append(0)
    return {lookup} if model.random_seed == SEEDS[0] else 0
"""


@pytest.mark.parametrize(
    ("constant", "lookup"),
    [
        ("X = [0, {}]", "X[1]"),
        ("X = dict(a=({},))", "X['a'][0]"),
        ("X = np.array([{}])", "X[0]"),
        ("class X: level = {}", "X.level"),
    ],
)
def test_an_edited_constant_is_noticed_even_in_a_single_run(tmp_path, constant, lookup):
    script = tmp_path / "study.py"
    calls = []

    class Seeded(FortModel):
        def __init__(self, rng=None, **given):
            super().__init__(rng=rng, **given)
            self.random_seed = rng

    def run(value, log_length=0):
        text = STUDY.format(constant=constant.format(value), lookup=lookup, log_length=log_length)
        script.write_text(text)
        namespace = runpy.run_path(script, {"SEEDS": seeds}, "__main__")
        reporters = {"x": namespace["report"]}
        table = small({}, model_class=Seeded, model_reporters=reporters, out=out, runs=5)
        calls.append(len(namespace["LOG"]) - log_length)
        return list(table["x"])

    out = tmp_path / "a.csv"
    seeds = list(small({})["seed"])  # the first run is not among those that are always replayed
    assert run(1) == run(1, log_length=7) == [1, 0, 0, 0, 0]
    assert calls[1] < calls[0]
    with pytest.raises(ValueError, match="another experiment"):
        run(2)
    assert run(1) == [1, 0, 0, 0, 0]


def test_data_that_changes_no_result_does_not_bar_resuming(tmp_path):
    seen = []

    def report(model):
        seen.append(len(seen))
        return 1

    options = {"model_reporters": {"x": report}, "out": tmp_path / "a.csv", "runs": 5}
    assert small({}, **options).equals(small({}, **options))


def test_an_enums_methods_are_left_alone():
    level = 0.25

    class Kind(enum.Enum):
        TRUSTING = 1

        def level(self):
            return level

    reporters = {"x": lambda model: Kind.TRUSTING.level()}
    with ThreadPoolExecutor(1) as pool:

        class Pickling:
            submit = pool.submit

        for level in (0.25, 0.75):
            assert small({}, model_reporters=reporters, executor=Pickling())["x"][0] == level
