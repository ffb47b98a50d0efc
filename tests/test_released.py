"""A seed's run, and a stored sweep, outlast the release that made them."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from fort_mesa import read_results, summarize, sweep
from tests import released
from tests.released import SETTINGS, STORED, SWEEP_SIZE, SWEEPS

ONCE = pytest.mark.same_on_every_mesa
SLOW = pytest.mark.exhaustive
RUNS = json.loads((STORED / "runs-0.1.0.json").read_text())
RUNS_0_2 = json.loads((STORED / "runs-0.2.0.json").read_text())
RUNS_0_3 = json.loads((STORED / "runs-0.3.0.json").read_text())
RUNS_0_4 = json.loads((STORED / "runs-0.4.0.json").read_text())


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.parametrize("engine", [pytest.param("auto", marks=ONCE), "python"])
@pytest.mark.filterwarnings("ignore:.*not what was played", "ignore:.*29 groups")
def test_a_seed_keeps_its_run(name, engine):
    given = SETTINGS[name] | {"engine": engine}
    assert released.both_runs(given) == RUNS[name]


def test_a_seed_keeps_its_run_under_a_models_own_schedule():
    given = SETTINGS["known pairs redrawn 1.5"]
    assert released.model_run(given, released.OwnSchedule) == RUNS["own schedule"]


@ONCE
@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.parametrize(("stored", "as_name"), [("csv", "a.csv"), ("partial", "a.csv.partial")])
def test_finished_and_half_finished_sweeps_are_taken_up(name, stored, as_name, tmp_path):
    shutil.copy(STORED / f"{name}-v1.{stored}", tmp_path / as_name)
    table = sweep(SWEEPS[name], out=tmp_path / "a.csv", **SWEEP_SIZE)
    expected = read_results(STORED / f"{name}-v1.csv")
    assert table[["seed", "c_eq"]].equals(expected[["seed", "c_eq"]])
    assert list(table["mean_payoff"]) == pytest.approx(list(expected["mean_payoff"]), rel=1e-14)


@pytest.mark.parametrize("name", released.SETTINGS_0_2)
@pytest.mark.filterwarnings("ignore:.*not what was played", "ignore:.*run in Python")
def test_a_seed_keeps_the_run_that_it_had_in_0_2(name):
    given = released.SETTINGS_0_2[name] | {"engine": "python"}
    assert released.both_runs(given) == RUNS_0_2[name]


@pytest.mark.parametrize(
    ("name", "engine"),
    [pytest.param(name, "auto", marks=ONCE) for name in released.COMPILED_0_2]
    + [(name, "python") for name in released.COMPILED_0_2 if not name.startswith("Powers")],
)
@pytest.mark.filterwarnings("ignore:.*not what was played")
@pytest.mark.exhaustive
def test_a_compiled_class_keeps_the_run_that_it_had_in_0_2(name, engine):
    assert released.both_runs(released.COMPILED_0_2[name] | {"engine": engine}) == RUNS_0_2[name]


@pytest.mark.parametrize("name", released.OWN_SWEEPS)
@pytest.mark.parametrize(("stored", "as_name"), [("csv", "a.csv"), ("partial", "a.csv.partial")])
def test_sweeps_of_users_classes_and_models_are_taken_up(name, stored, as_name, tmp_path):
    shutil.copy(STORED / f"{name}-v2.{stored}", tmp_path / as_name)
    table = sweep(out=tmp_path / "a.csv", **released.OWN_SWEEPS[name], **SWEEP_SIZE)
    expected = read_results(STORED / f"{name}-v2.csv")
    names = [each for each in ("seed", "c_eq", "mean_payoff", "usual") if each in expected]
    assert table[names].equals(expected[names])


@ONCE
@pytest.mark.parametrize(("stored", "as_name"), [("csv", "a.csv"), ("partial", "a.csv.partial")])
def test_sweeps_of_version_2_are_taken_up(stored, as_name, tmp_path):
    shutil.copy(STORED / f"reported-v2.{stored}", tmp_path / as_name)
    options = SWEEP_SIZE | {"model_reporters": released.REPORTERS, "out": tmp_path / "a.csv"}
    names = ["seed", "c_eq", "last"]
    expected = read_results(STORED / "reported-v2.csv")[names]
    assert sweep(released.SWEEP_0_2, **options)[names].equals(expected)


@pytest.mark.parametrize("name", released.SETTINGS_0_3)
@pytest.mark.parametrize("engine", [pytest.param("auto", marks=[ONCE, SLOW]), "python"])
@pytest.mark.filterwarnings("ignore:.*not what was played")
def test_a_seed_keeps_the_run_that_it_had_in_0_3(name, engine):
    assert released.both_runs(released.SETTINGS_0_3[name] | {"engine": engine}) == RUNS_0_3[name]


@pytest.mark.parametrize(("stored", "as_name"), [("csv", "a.csv"), ("partial", "a.csv.partial")])
def test_sweeps_of_version_3_are_taken_up(stored, as_name, tmp_path):
    shutil.copy(STORED / f"drawn-v3.{stored}", tmp_path / as_name)
    table = sweep(out=tmp_path / "a.csv", **released.SWEEP_0_3, **SWEEP_SIZE)
    names = ["seed", "payoff", "c_eq", "drawn_parameters"]
    assert table[names].equals(read_results(STORED / "drawn-v3.csv")[names])


@pytest.mark.parametrize(
    ("name", "given", "absorbed"),
    [("plain", released.PLAIN_0_3, "absorbed"), ("reported", released.REPORTED_0_3, "absorbed_")],
)
@pytest.mark.parametrize(("stored", "as_name"), [("csv", "a.csv"), ("partial", "a.csv.partial")])
def test_runs_of_0_3_lack_only_the_later_measures(name, given, absorbed, stored, as_name, tmp_path):
    shutil.copy(STORED / f"{name}-v3.{stored}", tmp_path / as_name)
    with pytest.raises(ValueError, match=r"another experiment: .*burn-in"):
        sweep(out=tmp_path / "a.csv", burn_in=4, **given, **SWEEP_SIZE)
    table = sweep(out=tmp_path / "a.csv", **given, **SWEEP_SIZE)
    expected = read_results(STORED / f"{name}-v3.csv")
    assert expected.attrs["fort_mesa_version"] == "0.3.0"
    assert table[list(expected)].equals(expected)

    later = ["fluctuation", absorbed, "c_at_end"]
    is_new = (table.index % 2 == 1) & (stored == "partial")
    assert table.loc[~is_new, later].isna().all(axis=None)
    fresh = sweep(rng=7, **given, **SWEEP_SIZE)
    assert table.loc[is_new, later].equals(fresh.loc[is_new, later])


def test_a_journal_of_0_3_gets_the_new_version_with_its_first_new_run(tmp_path, monkeypatch):
    journal = shutil.copy(STORED / "plain-v3.partial", tmp_path / "a.csv.partial")
    monkeypatch.setattr(Path, "unlink", lambda *_, **__: None)
    table = sweep(out=tmp_path / "a.csv", **released.PLAIN_0_3, **SWEEP_SIZE)
    with closing(sqlite3.connect(journal)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (4,)
    with pytest.warns(UserWarning, match=r"(fluctuation|absorbed|c_at_end) is missing in 2 runs"):
        assert list(summarize(table)["absorbed_runs"]) == [1, 1]


def test_a_column_added_to_old_results_is_not_taken_for_a_later_measure(tmp_path):
    old = pd.read_csv(STORED / "plain-v3.csv", dtype=str).assign(absorbed="yes")
    old.loc[0, "error"] = "failed"  # so that the file is written again
    old.to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(UserWarning, match=r"yours in .* is called absorbed_"):
        sweep(out=tmp_path / "a.csv", **released.PLAIN_0_3, **SWEEP_SIZE)
    table = read_results(tmp_path / "a.csv")
    assert list(table["absorbed_"]) == ["yes"] * 4
    assert list(table["absorbed"].notna()) == [True, False, False, False]


def test_notes_in_stored_results_stay_text():
    assert list(read_results(STORED / "notes-v2.csv")["=note"]) == ["007", "=1+1"]


@pytest.mark.parametrize("name", released.SETTINGS_0_4)
@pytest.mark.parametrize("engine", [pytest.param("auto", marks=[ONCE, SLOW]), "python"])
@pytest.mark.filterwarnings("ignore:.*not what was played")
def test_a_seed_keeps_the_run_that_it_had_in_0_4(name, engine):
    assert released.both_runs(released.SETTINGS_0_4[name] | {"engine": engine}) == RUNS_0_4[name]


@pytest.mark.parametrize(("stored", "as_name"), [("csv", "a.csv"), ("partial", "a.csv.partial")])
def test_sweeps_of_version_4_are_taken_up(stored, as_name, tmp_path):
    shutil.copy(STORED / f"formula-v4.{stored}", tmp_path / as_name)
    table = sweep(out=tmp_path / "a.csv", **released.SWEEP_0_4, **SWEEP_SIZE)
    names = ["seed", "r", "c_eq", "fluctuation", "absorbed"]
    assert table[names].equals(read_results(STORED / "formula-v4.csv")[names])
