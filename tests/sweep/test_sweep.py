from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from fort_mesa import FortModel, Player, read_results, summarize, sweep
from fort_mesa._runs.runner import Runner
from tests.reference import ROOT, redrawn_equilibrium, series, stepped

GRID = {"antisocial_fraction": [0, 0.2, 0.5], "mixing": ["fixed", "redrawn"]}


class Level(Player):
    level = 0.5

    @staticmethod
    def rule(level):
        return level


def small(grid=GRID, **options):
    return sweep(grid, **{"steps": 10, "runs": 3, "rng": 1, "n_agents": 30} | options)


def test_a_row_for_each_run_beside_its_own_theory():
    table = sweep(GRID, runs=10, rng=1)
    assert (len(table), table["seed"].nunique()) == (60, 60)
    for case in summarize(table).itertuples():
        d = case.antisocial_fraction
        expected = (1 - d) / 2 if case.mixing == "fixed" else redrawn_equilibrium(d)
        assert case.theory == pytest.approx(expected)
        assert case.c_eq == pytest.approx(expected, abs=0.005)
        assert not case.drifting


def test_a_row_has_all_it_takes_to_replay_it():
    row = small({"T": [5, 9.5], "beta": [None, 2], "network": "moore"}).iloc[-1]
    given = row[["payoff", "n_agents", "beta", "network", "population", "agent_class"]].dropna()
    replay = series(stepped(FortModel(**given, rng=row["seed"]), row["steps"]))[5:]
    assert row["payoff"] == "R=3,S=0,T=9.5,P=1"
    assert row["c_eq"] == pytest.approx(replay["Cooperation"].mean())
    assert row["mean_payoff"] == pytest.approx(replay["Mean payoff"].mean())


def test_theory_only_where_one_applies():
    cases = [{}, {"version": "stochastic"}, {"network": "moore"}, {"agent_class": "habit"}]
    assert list(small(pd.DataFrame(cases), runs=1)["theory"].notna()) == [True, True, False, False]


@pytest.mark.exhaustive
def test_results_depend_on_neither_workers_nor_back_end():
    grid = GRID | {"agent_class": [Player, Level], "version": "stochastic"}
    expected = small(grid, workers=1)
    assert_frame_equal(small(grid, workers=5), expected, check_exact=True)
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, get_context("spawn"))):
        with pool:
            assert_frame_equal(small(grid, executor=pool), expected, check_exact=True)


def test_results_survive_reordering_respelling_and_extension():
    extended = {"mixing": ["Redrawn", "fixed"], "antisocial_fraction": ["50%", 0.7, 0.2, 0]}
    wider = small(extended | {"payoff": "pd", "engine": "python"}, runs=4)
    both = small().merge(wider, on=[*GRID, "replica", "seed", "c_eq"])
    assert len(both) == 18
    assert not set(small(rng=2)["seed"]) & set(wider["seed"])


def test_mixtures_graphs_and_rule_parameters_in_a_grid():
    grid = {"population": {Level: 0.5, "always-d": 0.5}, "network": nx.cycle_graph(30)}
    assert list(small(grid | {"agent.level": [0.5, 1]}, runs=1)["c_eq"]) == [0.25, 0.5]


def test_work_in_flight_is_bounded():
    class Reluctant:
        """Its results count as in flight until they are collected."""

        flying = most = total = 0

        def submit(self, function, payload):
            self.flying, self.total = self.flying + 1, self.total + 1
            self.most = max(self.most, self.flying)
            future, outcomes = Future(), function(payload)
            future.set_result(None)
            future.result = lambda: (setattr(self, "flying", self.flying - 1), outcomes)[1]
            return future

    small(runs=100, executor=(executor := Reluctant()), workers=2)
    assert executor.most <= 6 < executor.total < 60


def test_a_failing_case_spares_the_others():
    with pytest.warns(UserWarning, match=r"3 of 9 runs failed.*agent.level=2.0.*Level.rule"):
        table = small({"agent.level": [0.25, 2, 1]}, agent_class=Level)
    assert list(table["error"].notna()) == [False] * 3 + [True] * 3 + [False] * 3
    assert list(summarize(table)["c_eq"].dropna()) == [0.25, 1]


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ({"antisocial_fracton": [0]}, "Did you mean 'antisocial_fraction'"),
        ({"antisocial_fraction": [0, 0.5, 1.5]}, "antisocial_fraction: must be between"),
        ({"beta": []}, "beta: has no values"),
        ({"rng": [1, 2]}, "once, for the whole sweep"),
        ({"n_agents": [10]}, "n_agents is given twice"),
        ({"S": range(10**6), "T": range(10**6)}, "GB of memory"),
        ({"steps": [10, 10**10]}, "steps: .*GB of memory"),
        ({"agent_class": ["player", "pavlov"], "beta": 1}, "Pavlov.*beta"),
        ({"agent_class": [Level, type("Level", (Level,), {})]}, "two different classes"),
        (pd.DataFrame({"payoff": ["M3051", "M305"]}), "row 1: payoff"),
        (pd.DataFrame({"payoff": []}), "no cases"),
        ([0, 1], "dict or a DataFrame"),
    ],
)
def test_everything_is_checked_before_any_run(grid, cause, monkeypatch):
    monkeypatch.setattr(Runner, "run", lambda *_: pytest.exit("a run started"))
    with pytest.raises((ValueError, TypeError), match=cause):
        small(grid)


def test_intervals_are_students_and_a_repeated_case_does_not_narrow_them():
    once, twice = (small({"payoff": games}, runs=5) for games in (["M2091"], ["M2091", "2091"]))
    values = once["c_eq"]
    expected = stats.t.interval(0.9, 4, values.mean(), stats.sem(values))
    for table in (once, twice):
        assert summarize(table, 0.9)[["ci_low", "ci_high"]].to_numpy() == pytest.approx(
            np.array([expected])
        )


LABELS = [
    "=1+1",
    "+a",
    "-2",
    "@x",
    "\t=x",
    "0051",
    "TRUE",
    "Mar-1",
    "'quoted",
    "NA",
    'né, "a"\n=b',
    "a\r=b",
]


@pytest.mark.parametrize("name", ["results.csv", "results.parquet"])
@pytest.mark.parametrize("start", [None, 0.3, (0, 1) * 15])
def test_a_results_file_reads_back_exactly(tmp_path, name, start):
    cases = pd.DataFrame(
        {"label": [*LABELS, None], "S": -0.1, "beta": [None, np.inf] + [1 / 3] * 11}
    )
    with pytest.warns(UserWarning, match="very same runs"):
        table = small(cases, out=tmp_path / name, rng=2**80, initial_cooperation=start)
    stored = read_results(tmp_path / name)
    assert_frame_equal(stored, table, check_exact=True)
    assert (stored.attrs["root_seed"], stored.attrs["format_version"]) == (2**80, 4)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_labels_stay_text_in_a_spreadsheet(tmp_path):
    small({"label": LABELS[:8]}, runs=1, out=tmp_path / "a.csv")
    assert list(pd.read_csv(tmp_path / "a.csv")["label"]) == [f"'{label}" for label in LABELS[:8]]


@pytest.mark.parametrize("name", ["sweep-v1.csv", "sweep-v1.parquet"])
def test_stored_results_of_every_format_version_open_and_repeat(name):
    stored = read_results(ROOT / "tests" / "stored" / name)
    assert list(stored["label"]) == ["=first", "=first", "second", "second"]
    cases = stored[stored["replica"] == 0][["label", "payoff", "n_agents", "steps"]]
    again = sweep(cases, runs=2, rng=stored.attrs["root_seed"])
    assert list(again["seed"]) == list(stored["seed"])
    assert list(again["c_eq"]) == pytest.approx(list(stored["c_eq"]))


def test_a_stored_journal_resumes(tmp_path, monkeypatch):
    stored = read_results(ROOT / "tests" / "stored" / "sweep-v1.csv")
    journal = (ROOT / "tests" / "stored" / "journal-v1.partial").read_bytes()
    (tmp_path / "a.csv.partial").write_bytes(journal)
    monkeypatch.setattr(Runner, "run", None)
    cases = stored[stored["replica"] == 0][["label", "payoff", "n_agents", "steps"]]
    assert list(sweep(cases, runs=2, out=tmp_path / "a.csv")["c_eq"]) == list(stored["c_eq"])


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    small(out=tmp_path / "a.parquet")
    pd.read_parquet(tmp_path / "a.parquet").assign(format_version=5).to_parquet(
        tmp_path / "a.parquet"
    )
    with pytest.raises(ValueError, match="Upgrade"):
        read_results(tmp_path / "a.parquet")
