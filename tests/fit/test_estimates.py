"""Known parameters come back, and the intervals cover them."""

import json
import math
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import special

from fort_mesa import Player, fit, plots, theory
from fort_mesa.rules import BushMosteller, MemoryOne
from tests.people import GAMES, experiment, switching
from tests.reference import ROOT

RATES = [0.08, 0.6, 0.3, 0.07]
OUTCOMES = ["CC", "CD", "DC", "DD"]
LARGE = {"sessions": 4, "subjects": 40, "matches": 4, "periods": 12}


def models_of(players, rules=None, **design):
    result = fit(experiment(players, **LARGE | design), rules=rules)
    return result, result.models.set_index("model")


@pytest.fixture(scope="module")
def people():
    return models_of(
        switching(RATES), {MemoryOne: {f"p_{each.lower()}": (0, 1) for each in OUTCOMES}}
    )


@pytest.mark.exhaustive
def test_four_rates_come_back_by_counting_and_by_searching(people):
    result, models = people
    assert list(result.pooled[OUTCOMES]) == pytest.approx(RATES, abs=0.03)
    assert list(models.loc["four rates", OUTCOMES]) == pytest.approx(list(result.pooled[OUTCOMES]))
    searched = models.loc["memory-one", [f"p_{each.lower()}" for each in OUTCOMES]]
    assert list(abs(searched - [1, 1, 0, 0])) == pytest.approx(
        list(result.pooled[OUTCOMES]), abs=1e-5
    )
    assert models.loc["memory-one", "held_out"] == pytest.approx(
        models.loc["four rates", "held_out"], abs=1e-5
    )
    assert "no better than a coin" in result.verdict
    assert "mutual defection" in result.verdict


def test_held_out_loss_is_that_of_the_other_treatments_rates(people):
    result, models = people
    total = 0
    for held, rest in (result.rates.to_dict("records")[::order] for order in (1, -1)):
        for each in OUTCOMES:
            switched, stayed = (
                held[f"{each}_switches"],
                held[f"{each}_n"] - held[f"{each}_switches"],
            )
            total -= switched * math.log(rest[each]) + stayed * math.log(1 - rest[each])
    assert models.loc["four rates", "held_out"] == pytest.approx(total / result.decisions)
    assert models.loc["a coin", "held_out"] == pytest.approx(math.log(2))
    assert list(models["held_out"]) == sorted(models["held_out"])


def noisy(beta):
    def next_c(c, move, other, game):
        aspiration = np.maximum(np.where(move, game[0], game[3]), np.mean(game))
        return abs(move - special.expit(beta * (aspiration - np.take(game, 3 - 2 * move - other))))

    return lambda random: next_c


@pytest.mark.parametrize(
    ("players", "model", "truth"),
    [
        (noisy(0.8), "paper's rule with beta", {"beta": 0.8}),
        (switching([0.1, 0.9, 0.1, 0.9]), "paper's rule with errors", {"e": 0.1}),
        (switching([0.1, 0.9, 0.1, 0.9]), "Pavlov with errors", {"e": 0.1}),
        (switching([0.2, 0.8, 0.8, 0.2]), "tit for tat with errors", {"e": 0.2}),
        (switching([0.2] * 4), "repeat the own move", {"e": 0.2}),
        (switching([0.1, 0.4, 0.1, 0.4]), "two rates", {"did_well": 0.1, "did_badly": 0.4}),
        (switching([0.7, 0.7, 0.3, 0.3]), "one probability of C", {"c": 0.3}),
        (
            switching([0.34, 0.9, 0.1, 0.66]),
            "paper's rule with errors and antisocials",
            {"d": 0.3, "e": 0.1},
        ),
    ],
)
@pytest.mark.exhaustive
def test_each_model_recovers_its_own_players(players, model, truth):
    models = models_of(players)[1]
    assert dict(models.loc[model, list(truth)]) == pytest.approx(truth, abs=0.03)
    assert models.loc[model, "held_out"] < models["held_out"].min() + 0.001
    assert models.loc[model, "at_bound"] == ""


def test_the_verdict_follows_the_data():
    assert "better than every simple baseline" in models_of(noisy(2))[0].verdict
    assert 'no better than "repeat' in models_of(switching([0.02, 0.5, 0.02, 0.5]))[0].verdict


def test_an_estimate_at_a_bound_is_flagged(people):
    assert tuple(people[1].loc["paper's rule with beta", ["beta", "at_bound"]]) == (0, "beta")
    exact = models_of(switching([0, 1, 0, 1]), sessions=2, subjects=6)[1]
    assert tuple(exact.loc["paper's rule with errors", ["e", "at_bound"]]) == (0, "e")


def learning(rate):
    def next_c(c, move, other, game):
        stimulus = np.take(game, 3 - 2 * move - other) - np.mean(game)
        stimulus = stimulus / np.abs(np.subtract(game, np.mean(game))).max()
        chance = np.where(move, c, 1 - c)  # of the move just played
        chance = chance + rate * stimulus * np.where(stimulus > 0, 1 - chance, chance)
        return np.where(move, chance, 1 - chance)

    return lambda random: next_c


@pytest.mark.exhaustive
def test_a_hidden_c_is_followed_and_a_narrow_range_is_flagged():
    rules = ["bush-mosteller,rate=0:1", "bush-mosteller rate=0.9"]
    models = models_of(learning(0.35), rules)[1]
    assert models.index[0] == "bush-mosteller"
    assert tuple(models.iloc[0][["rate", "at_bound"]]) == (pytest.approx(0.35, abs=0.02), "")
    assert models.loc["bush-mosteller (rate=0.9)", "log_loss"] > models.iloc[0]["log_loss"] + 0.02
    narrow = models_of(learning(0.35), {BushMosteller: {"rate": (0, 0.2)}})[1]
    assert tuple(narrow.loc["bush-mosteller", ["rate", "at_bound"]]) == (0.2, "rate")


class Demanding(Player):
    level, slip, idle = 0.0, 0.0, 0.0

    @staticmethod
    def rule(own_move, payoff, level, slip, idle):
        return abs(own_move - (1 - slip if payoff < level else slip)) * (1 + 0 * idle)


@pytest.mark.exhaustive
def test_a_threshold_is_found_and_a_parameter_without_effect_has_no_estimate():
    ranges = {"level": (-3, 10), "slip": (0, 0.5), "idle": (0, 1)}
    row = models_of(switching([0.15, 0.85, 0.15, 0.85]), {Demanding: ranges})[1].loc["Demanding"]
    assert 2.5 < row["level"] <= 3
    assert row["slip"] == pytest.approx(0.15, abs=0.015)
    assert math.isnan(row["idle"])


def with_rule(rule):
    return type("Mine", (Player,), {"rule": staticmethod(rule)})


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("informed", "asks for mean_c"),
        (with_rule(lambda draw: draw), "Return the probability"),
        ("bush-mosteller,rat=0:1", "Did you mean 'rate'"),
        ("bush-mosteller,rate=1:0", "low to high"),
        ("bush-mosteller,rate=0:9", "between 0 and 1, but returned"),
        (["pavlov", "pavlov"], "twice"),
        ({BushMosteller: ["rate"]}, "its range"),
    ],
)
def test_rules_that_cannot_be_fitted(rules, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fit(experiment(switching(RATES)), rules=rules)


def test_a_rule_that_rules_decisions_out_gets_a_warning():
    with pytest.warns(UserWarning, match="pavlov gives next to no chance"):
        fit(experiment(switching(RATES)), rules="pavlov")


@pytest.mark.parametrize("sessions", [4, 10])
@pytest.mark.exhaustive
def test_intervals_cover_where_binomial_ones_do_not(sessions):
    """Each of many treatments is an experiment of its own, with sessions that differ."""
    games, rates = dict.fromkeys(range(320 // sessions), GAMES["mild"]), [0.3, 0.6, 0.4, 0.3]
    size = {"sessions": sessions, "subjects": 60, "matches": 8, "periods": 2}
    table = fit(experiment(switching(rates, 0.25), games=games, **size)).rates
    rate, low, high, n = (
        table[[o + end for o in OUTCOMES]].values for end in ("", "_low", "_high", "_n")
    )
    assert 0.92 < ((low < rates) & (rates < high)).mean() < 0.99
    assert (abs(rate - rates) < 1.96 * np.sqrt(rate * (1 - rate) / n)).mean() < 0.7


def test_what_is_clustered_and_held_out_is_the_largest_unit_there_is():
    def units(data):
        result = fit(data)
        return *set(result.rates["clustered_by"]), result.held_out_by

    data = experiment(switching(RATES)).drop(columns="partner")
    mild = data[data["treatment"] == "mild"]
    session = mild[mild["session"] == "mild 1"]
    assert units(data) == ("session", "treatment")
    assert units(mild) == ("session", "session")
    assert units(session) == units(session.drop(columns="session")) == ("subject", "subject")
    unnamed = session.assign(match=10 * session["match"] + session["subject"])
    with pytest.warns(UserWarning, match="probably too narrow"):
        assert units(unnamed.drop(columns=["session", "subject"])) == ("match", "match")


@pytest.mark.exhaustive
def test_each_level_of_cooperation_holds_for_its_own_matching():
    rates = [0.02, 0.7, 0.3, 0.05]
    fixed, strangers = (
        models_of(switching(rates), rematched=each, periods=100, matches=1, subjects=100)[
            0
        ].rates.iloc[0]
        for each in (False, True)
    )
    assert (fixed["partners"], strangers["partners"]) == ("fixed", "re-matched")
    assert fixed["fitted_c_fixed"] == pytest.approx(fixed["cooperation"], abs=0.01)
    assert strangers["fitted_c_eq"] == pytest.approx(strangers["cooperation"], abs=0.015)
    assert fixed["cooperation"] > fixed["fitted_c_eq"] + 0.1
    papers = models_of(switching([0, 1, 0, 1]), periods=4)[0].rates.iloc[1]
    assert papers["c_fixed"] == pytest.approx(papers["cooperation"])
    assert papers["c_eq"] == theory.equilibrium("M3051")


@pytest.mark.exhaustive
def test_the_command_shows_it_all_and_its_run_command_simulates_these_players(cli, tmp_path):
    data = experiment(switching(RATES), rematched=True, **LARGE).replace("mild", "\x1b[1m$a$")
    data.to_csv(tmp_path / "a.csv", index=False)
    shown = cli("fit a.csv --plot a.png").out
    assert all(each in shown for each in ("no better than a coin", "(at its bound)", r"\x1b[1m$a$"))
    assert (tmp_path / "a.png").exists()
    result = json.loads(cli("fit a.csv --json --rule bush-mosteller,rate=0:1").out)
    assert result["command"] in shown
    assert len(result["models"]) == 11
    run = json.loads(
        cli(shlex.join([*shlex.split(result["command"])[1:], "--json", "--seed", "1"])).out
    )
    assert run["c_eq"] == pytest.approx(
        np.mean([r["fitted_c_eq"] for r in result["rates"]]), abs=0.01
    )


def test_the_plot_has_each_rate_and_the_rule(people):
    ax = plots.switch_rates(people[0])
    for drawn, row in zip(ax.containers, people[0].rates.to_dict("records"), strict=True):
        assert list(drawn[0].get_ydata()) == [row[each] for each in OUTCOMES]
    assert [each[0, 1] for each in ax.collections[0].get_segments()] == [0, 0, 1, 1, 0, 0, 1, 1]


def test_the_example_file_is_simulated_and_says_so():
    data = pd.read_csv(ROOT / "examples" / "simulated_decisions.csv")
    assert data["treatment"].str.startswith("simulated").all()
    assert list(fit(data).pooled[OUTCOMES]) == pytest.approx([0.1, 0.6, 0.3, 0.1], abs=0.08)


@pytest.mark.exhaustive
def test_a_wide_range_does_not_hide_the_peak():
    class Logit(Player):
        a = b = g = 30.0

        @staticmethod
        def rule(own_move, other_move, a, b, g):
            return 1 / (1 + math.exp(-a - b * own_move - g * other_move))

    data = experiment(switching(RATES))
    narrow, wide = (
        fit(data, rules={Logit: dict.fromkeys("abg", r)}) for r in ((-5, 5), (-70, 150))
    )
    losses = [each.models.set_index("model").loc["Logit", "log_loss"] for each in (narrow, wide)]
    assert losses[1] == pytest.approx(losses[0], abs=1e-6)
