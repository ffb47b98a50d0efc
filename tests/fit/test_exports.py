"""Files as other programs save them give what the plain table gives."""

import json

import pandas as pd
import pytest

from fort_mesa import fit
from tests.fit.test_decisions import paired, relabelled
from tests.people import experiment, switching

GAME = (3, 0, 5, 1)
DATA = experiment(switching([0.1, 0.6, 0.3, 0.1]), games={1: GAME}, matches=1)
CODED = relabelled(paired(DATA), 1, 0)
OTREE = pd.DataFrame(
    {
        "participant.code": CODED["session"] + "x" + CODED["subject"].astype(str),
        "participant.id_in_session": CODED["subject"],
        "player.cooperate": CODED["move"],
        "group.id_in_subsession": CODED["pair"],
        "subsession.round_number": CODED["period"],
        "session.code": CODED["session"],
    }
)


def assert_same(result):
    pd.testing.assert_series_equal(result.pooled, fit(DATA).pooled)


def test_stata_with_labels_and_short_floats(tmp_path):
    data = CODED.drop(columns=["partner", "other_move"]).assign(delta=0.1, gap=float("nan"))
    data = data.astype({"delta": "float32", "move": "int8"})
    labels = {"move": {0: "defect", 1: "cooperate"}}
    data.to_stata(tmp_path / "a.dta", write_index=False, value_labels=labels)
    assert_same(fit(tmp_path / "a.dta", where="delta=0.1"))
    (tmp_path / "b.dta").write_bytes((tmp_path / "a.dta").read_bytes()[:90])
    with pytest.raises(ValueError, match="cannot be read as a Stata file"):
        fit(tmp_path / "b.dta")


def test_otree_for_one_app(tmp_path):
    OTREE.to_csv(tmp_path / "a.csv", index=False)
    for data in (tmp_path / "a.csv", OTREE):
        assert_same(fit(data, columns="move=player.cooperate", payoff=GAME))


def test_otree_wide_with_another_app(tmp_path, cli):
    who = ["participant.code", "participant.id_in_session", "session.code"]
    wide = OTREE.pivot(index=who, columns="subsession.round_number")
    wide.columns = [f"pd.{period}.{name}" for name, period in wide.columns]
    wide.assign(**{"survey.1.player.age": 20}).to_csv(tmp_path / "a.csv")
    assert_same(fit(tmp_path / "a.csv", columns="move=player.cooperate", payoff=GAME))
    shown = cli("fit a.csv --columns move=player.cooperate --payoff pd --where app=pd --json").out
    assert json.loads(shown)["left_out"] == {"not chosen": 18, "first in a match": 18}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_ztree_without_its_other_tables_and_practice(tmp_path, encoding):
    lines, practice = [], CODED[CODED["period"] == 1].assign(period=0)
    for (session, period), rows in pd.concat([practice, CODED]).groupby(["session", "period"]):
        lines += [
            f"{session}\t1\tglobals\tPeriod\tNumPeriods",
            f"{session}\t1\tglobals\t{period}\t6",
        ]
        lines += [f"{session}\t1\tsubjects\tPeriod\tSubject\tGroup\tCoop\t"]
        lines += [
            f"{session}\t1\tsubjects\t{period}\t{r.subject}\t{r.pair}\t{r.move}"
            for r in rows.itertuples()
        ]
    (tmp_path / "a.xls").write_bytes("\r\n".join(lines).encode(encoding))
    result = fit(tmp_path / "a.xls", columns="move=Coop", payoff=GAME)
    assert_same(result)
    assert result.left_out["in practice periods"] == 18


def test_rs_files_get_the_command_that_exports_them(tmp_path):
    (tmp_path / "a.rds").write_bytes(b"X\n\0\0")
    with pytest.raises(ValueError, match=r"write\.csv\(readRDS"):
        fit(tmp_path / "a.rds")


def test_parquet_is_refused_with_advice_that_works(tmp_path):
    DATA.to_parquet(tmp_path / "d.parquet")
    with pytest.raises(ValueError, match=r"Parquet file.*pandas\.read_parquet"):
        fit(tmp_path / "d.parquet")
    assert_same(fit(pd.read_parquet(tmp_path / "d.parquet")))


def test_a_time_called_t_is_not_the_missing_payoff():
    timed = DATA.drop(columns="T").assign(t=DATA["period"])
    with pytest.raises(ValueError, match="for: T"):
        fit(timed)
    assert_same(fit(timed, T=5))
    assert_same(fit(DATA.rename(columns=str.lower)))


def test_the_warning_of_an_unused_column_points_at_the_call():
    with pytest.warns(UserWarning, match="'block' is not used") as caught:
        fit(DATA.drop(columns="match").assign(block=DATA["period"] // 3))
    assert caught[0].filename == __file__
