"""Which decisions count, however the table is laid out."""

import gzip
import json
from collections import Counter

import pandas as pd
import pytest

from fort_mesa import fit
from tests.people import GAMES, experiment, switching

DATA = experiment(switching([0.1, 0.6, 0.3, 0.1]))
OUTCOMES = ["CC", "CD", "DC", "DD"]


@pytest.fixture(scope="module")
def plain():
    return fit(DATA)


def counts(result):
    return {
        (row["treatment"], each, what): row[f"{each}_{what}"]
        for row in result.rates.to_dict("records")
        for each in OUTCOMES
        for what in ("n", "switches")
    }


def by_brute_force(data):
    rows = {(r.treatment, r.session, r.subject, r.match, r.period): r for r in data.itertuples()}
    found = Counter()
    for (*player, period), row in rows.items():
        last = rows.get((*player, period - 1))
        if last and row.move and last.move and last.other_move:
            found[row.treatment, last.move + last.other_move, "n"] += 1
            found[row.treatment, last.move + last.other_move, "switches"] += row.move != last.move
    return dict(found)


def test_no_lag_crosses_a_match_a_treatment_or_a_gap():
    data = DATA.drop(columns="partner").assign(session=DATA["session"].str[-1])
    data["period"] += 6 * data["match"] + 18 * (data["treatment"] == "harsh")
    data.loc[5::31, "move"] = data.loc[7::37, "other_move"] = ""
    data = data.sample(frac=0.9, random_state=1)
    assert counts(fit(data)) == by_brute_force(data)


def paired(data):
    return data.assign(pair=data[["subject", "partner"]].min(axis=1))


def relabelled(data, c, d):
    return data.assign(**{n: data[n].map({"C": c, "D": d}) for n in ("move", "other_move")})


LAYOUTS = {
    "shuffled": (DATA.sample(frac=1, random_state=1), {}),
    "by partner": (DATA.drop(columns="other_move"), {}),
    "by pair": (paired(DATA).drop(columns=["other_move", "partner"]), {}),
    "ids as floats": (DATA.astype({"partner": float}).drop(columns="other_move"), {}),
    "ids of two parts": (
        DATA.drop(columns="other_move"),
        {"columns": "subject=session+subject,partner=session+partner"},
    ),
    "an empty row": (pd.concat([DATA, DATA[:1].assign(move=None, R=None)]), {}),
    "ids in the index": (DATA.set_index(["session", "subject"]), {}),
    "words": (relabelled(DATA, "Cooperate", "defect"), {}),
    "own labels": (relabelled(DATA, "B", "A"), {"cooperate": "B"}),
    "bools": (relabelled(DATA, False, True), {"cooperate": False}),
    "a telling heading": (
        relabelled(DATA, 0, 1).rename(columns={"move": "defected"}),
        {"columns": {"move": "defected"}},
    ),
    "headings as typed": (DATA.rename(columns=lambda name: name.swapcase().replace("_", " ")), {}),
    "a payoff as an option": (DATA.drop(columns="S")[DATA["S"] == 0], {"S": 0}),
}


@pytest.mark.parametrize(("data", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts_give_the_same_fit(plain, data, options):
    result = fit(data, **options)
    pd.testing.assert_frame_equal(
        result.rates, plain.rates[-len(result.rates) :].reset_index(drop=True)
    )
    assert len(data) < len(DATA) or result.models.equals(plain.models)


def test_a_file_with_a_dictionary_above_its_own_names(plain, tmp_path):
    names = {"period": "round", "move": "coop", "pair": "group", "subject": "id", "R": "r"}
    data = relabelled(paired(DATA), 1, 0).drop(columns=["other_move", "partner", "treatment"])
    text = "* Dictionary *\nmatch:\t\tmatch #\nr:\tfor C, C\n***\n\n"
    text += data.rename(columns=names).to_csv(sep="\t", index=False, decimal=",")
    (tmp_path / "a.txt.gz").write_bytes(gzip.compress(text.encode()))
    result = fit(tmp_path / "a.txt.gz", columns=names | {"treatment": ["r", "T"]})
    assert list(result.rates["treatment"]) == ["r=3 T=5", "r=4 T=9"]
    assert result.rates[OUTCOMES].values.tolist() == plain.rates[OUTCOMES][::-1].values.tolist()


def test_without_treatments_each_game_is_one(plain):
    result = fit(DATA.drop(columns="treatment"))
    assert list(result.rates["treatment"]) == ["M3051", "R=4,S=-2,T=9,P=2.5"]
    assert result.decisions == plain.decisions


def changed(row, **values):
    data = DATA.astype(object)
    for name, value in values.items():
        data.loc[row, name] = value
    return data


def not_the(name):
    return {"C": "D", "D": "C"}[DATA.loc[8, name]]


STRANGER = next(k for k in range(1, 7) if k not in DATA.loc[8, ["subject", "partner"]].tolist())
FAULTS = {
    "a duplicate": (pd.concat([DATA, DATA[8:9].rename({8: "x"})]), {}, "row x is a dup.* row 8"),
    "no matches": (DATA.drop(columns="match"), {}, "If their match differs"),
    "another move": (changed(8, other_move=not_the("other_move")), {}, "row 8 and row .* disagree"),
    "another partner": (changed(8, partner=STRANGER), {}, "row 8.*disagree"),
    "its own partner": (changed(8, partner=3), {}, "row 8: .*own partner"),
    "three in a pair": (DATA.assign(pair=1).drop(columns="partner"), {}, "row 0: .* 6 rows"),
    "ones and zeros": (relabelled(DATA, 1, 0), {}, "not plain which"),
    "bools": (relabelled(DATA, True, False), {}, "not plain which"),
    "C and B": (relabelled(DATA, "C", "B"), {}, "'B' is neither.*cooperate"),
    "a negated heading": (
        relabelled(DATA, 0, 1).rename(columns={"move": "not_coop"}),
        {"columns": "move=not_coop"},
        "not plain which",
    ),
    "no such label": (DATA, {"cooperate": "X"}, "'x' is none of"),
    "a third move": (changed(8, move="?"), {"cooperate": "C"}, r"row 8: '\?' is a third"),
    "half a period": (changed(8, period=1.5), {}, "period: row 8: .*whole"),
    "an empty id": (changed(8, session=None), {}, "row 8: the session is empty"),
    "an empty payoff": (changed(8, T=None), {}, "T: row 8: is empty"),
    "an error": (changed(8, subject="#REF!"), {}, "subject: row 8: .*#REF!"),
    "two payoffs": (DATA, {"payoff": "M3051"}, "R differs from the option"),
    "t for time": (DATA.rename(columns={"T": "t"}).drop(columns="R"), {"R": 3}, "for: T"),
    "no periods": (DATA.rename(columns={"period": "round"}), {}, "(?s)round.*period=NAME"),
    "no opponent": (
        DATA.drop(columns=["partner", "other_move"]),
        {},
        "other_move or partner or pair",
    ),
    "no players": (DATA.drop(columns=["subject", "match"]), {}, "subject=NAME"),
    "a misspelt name": (DATA, {"columns": "period=perod"}, "Did you mean 'period'"),
    "a misspelt role": (DATA, {"columns": "sesion=match"}, "Did you mean 'session'"),
    "every other period": (DATA[DATA["period"] % 2 == 0], {}, "count up by 1"),
    "no rows": (DATA[:0], {}, "has no rows"),
    "opposite headings": (
        relabelled(DATA, 1, 0).rename(columns={"move": "coop", "other_move": "p2_defect"}),
        {"columns": "move=coop,other_move=p2_defect"},
        "other way round",
    ),
    "the same with a label": (
        relabelled(DATA, 1, 0).rename(columns={"other_move": "other_defect"}),
        {"columns": "other_move=other_defect", "cooperate": 1},
        "other way round",
    ),
}


@pytest.mark.parametrize(("data", "options", "cause"), FAULTS.values(), ids=FAULTS)
def test_faults_are_named(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        fit(data, **options)


def test_a_files_fault_names_its_line(tmp_path):
    pd.concat([DATA[:20], DATA[3:4]]).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(ValueError, match=r"a\.csv: line 22 is a duplicate of line 5"):
        fit(tmp_path / "a.csv")


def test_matches_that_are_not_named_get_a_warning():
    data = DATA.assign(period=DATA["period"] + 6 * DATA["match"])
    with pytest.warns(UserWarning, match="If those are matches"):
        fit(data.drop(columns="match"))
    with pytest.warns(UserWarning, match="match=supergame"):
        fit(data.drop(columns="partner").rename(columns={"match": "supergame"}))
    brief = experiment(switching([0.5] * 4), subjects=20, matches=12, periods=2)
    with pytest.warns(UserWarning, match="If those are matches"):
        fit(brief.assign(period=brief["period"] + 2 * brief.pop("match")))
    strangers = experiment(switching([0.5] * 4), rematched=True, matches=1)
    assert set(fit(strangers.drop(columns="match")).rates["partners"]) == {"re-matched"}


def test_decisions_that_are_lost_are_counted_aloud(plain):
    data = DATA.drop(columns="other_move")
    with pytest.warns(UserWarning, match="^1 of the decisions cannot count.*partner's move"):
        assert fit(data.drop(8)).decisions == plain.decisions - 3
    mild = data[data["treatment"] == "mild"].drop(columns="treatment")
    assert fit(mild.assign(T=5 + mild["subject"] % 2)).decisions == plain.decisions / 2
    with pytest.warns(UserWarning, match="^54 of the decisions cannot count.*payoffs were others"):
        fit(mild.assign(T=5 + (mild["period"] > 3)))


def test_the_result_says_what_was_read():
    data = DATA.drop(columns="partner").rename(columns={"period": "round"})
    data.loc[6, "move"] = data.loc[7, "other_move"] = ""
    result = fit(data, columns="period=round", where={"treatment": "mild"})
    assert result.columns["period"] == "round"
    assert result.left_out == {
        "not chosen": 324,
        "without a move": 1,
        "first in a match": 54,
        "after a missing period": 1,
        "after an unknown move of the other": 1,
    }
    assert result.decisions + sum(result.left_out.values()) == len(data)
    assert all(each in repr(result) for each in ("period=round", "324 not chosen"))


@pytest.mark.parametrize(
    "where", [{"match": [1, 3.0], "R": "3"}, ["match=1", "match=3", "treatment=mild"]]
)
def test_where_chooses_rows(where):
    assert counts(fit(DATA, where=where)) == counts(fit(DATA.query("match != 2 and R == 3")))


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"match": 4}, "no row has 4"),
        ({"mach": 1}, "Did you mean 'match'"),
        ({"R": 3, "T": 9}, "no row meets"),
        ("mild", "game=stag"),
    ],
)
def test_a_choice_of_no_rows_is_refused(where, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fit(DATA, where=where)


def test_payoffs_by_treatment(plain, cli, tmp_path):
    bare = DATA.drop(columns=[*"RSTP"])
    assert fit(bare, payoff=GAMES).models.equals(plain.models)
    with pytest.raises(ValueError, match="no game for the treatment 'harsh'"):
        fit(bare, payoff={"mild": "M3051"})
    assert fit(bare, payoff={"R": 3, "S": 0, "T": 5, "P": 1}).rates["payoff"].eq("M3051").all()
    bare.replace("mild", "r=3").to_csv(tmp_path / "a.csv", index=False)
    shown = cli("fit a.csv --payoff r=3=M3051 --payoff harsh=R=4,S=-2,T=9,P=2.5 --json").out
    assert [row["payoff"] for row in json.loads(shown)["rates"]] == list(plain.rates["payoff"])


def test_a_lagged_move_is_noticed_and_can_be_named(plain):
    player = DATA.groupby(["session", "subject", "match"])
    data = DATA.assign(other_move=player["other_move"].shift()).drop(columns="partner")
    with pytest.raises(ValueError, match=r"every first period.*last_other_move=other_move"):
        fit(data)
    with pytest.warns(UserWarning, match="last_other_move=other_move"):
        fit(data.fillna("D"))
    with pytest.warns(UserWarning, match="last_other_move=prev_opp"):
        fit(DATA.rename(columns={"other_move": "prev_opp"}), columns="other_move=prev_opp")
    for each in (data, data.fillna("D")):
        assert counts(fit(each, columns="last_other_move=other_move")) == counts(plain)


def test_a_row_for_each_pair_counts_both_players_or_says_so(plain):
    data = DATA.query("subject < partner").drop(columns="partner")
    assert "no rows of their own" in fit(data).reading
    assert "no rows of their own" not in fit(DATA.drop(columns="partner")).reading
    data = data.rename(columns={"subject": "pair"})
    with pytest.warns(UserWarning, match="only its first player counts"):
        fit(data, columns="subject=pair")
    assert counts(fit(data)) == counts(plain)
    with pytest.raises(ValueError, match="needs a subject"):
        fit(data, rules="habit", across_matches=True)


def test_ids_that_recur_in_another_treatment_are_pointed_out(plain):
    assert "same session" in fit(DATA.assign(session=DATA["session"].str[-1])).reading
    assert "same session" not in plain.reading


def test_a_flag_for_moves_that_matched_is_no_supergame():
    data = experiment(switching([0.3] * 4), matches=1).drop(columns="partner")
    flagged = data.assign(match=(data["move"] == data["other_move"]).astype(int))
    with pytest.warns(UserWarning, match="cannot number supergames"):
        assert counts(fit(flagged)) == by_brute_force(data)
    for off in ("match=", {"match": None}):
        assert counts(fit(flagged, columns=off)) == by_brute_force(data)
    assert fit(flagged, columns="match=match").decisions < fit(data).decisions
