"""Nothing held out reaches a model, and nothing is claimed that the data cannot show."""

import math

import numpy as np
import pytest
from scipy import stats

from fort_mesa import Player, fit
from tests.people import GAMES, experiment, switching

MILD = {"mild": GAMES["mild"]}


def held_out(result, name):
    return result.models.set_index("model").loc[name, "held_out"]


class Still(Player):
    @staticmethod
    def rule(c):
        return c


class Insider(Player):
    """Has a parameter that only one treatment can teach."""

    secret = 0.5

    @staticmethod
    def rule(R, secret):
        return secret if R == 3 else 0.5


def test_a_rule_starts_from_the_other_treatments_first_moves():
    data = experiment(switching([0.1] * 4))
    opens = data["period"] == 1
    data.loc[opens, "move"] = np.where(
        (data["subject"][opens] == 1) == (data["treatment"][opens] == "mild"), "C", "D"
    )
    data, total = data.drop(columns="partner"), 0
    for treatment, others_share in (("mild", 5 / 6), ("harsh", 1 / 6)):
        moves = data["move"][~opens & (data["treatment"] == treatment)]
        total -= np.log(np.where(moves == "C", others_share, 1 - others_share)).sum()
    result = fit(data, rules=Still)
    assert held_out(result, "Still") == pytest.approx(total / result.decisions)


@pytest.mark.exhaustive
def test_the_search_does_not_start_from_what_the_held_out_data_teach():
    games = {"mild": GAMES["mild"]} | dict.fromkeys("abc", GAMES["harsh"])
    data = experiment(switching([0.95, 0.95, 0.05, 0.05]), games=games)
    result = fit(data, rules={Insider: {"secret": (0.05, 0.95)}})
    flipped = data.replace({"C": "D", "D": "C"})
    other = fit(flipped, rules={Insider: {"secret": (0.05, 0.95)}})
    # Whatever the blind guess is, it cannot suit both.
    assert held_out(result, "Insider") + held_out(other, "Insider") >= 2 * math.log(2) - 1e-9
    assert result.models.set_index("model").loc["Insider", "log_loss"] < 0.6


@pytest.mark.exhaustive
def test_coin_tossers_seldom_give_a_win():
    size = {"games": MILD, "sessions": 1, "subjects": 10, "matches": 1, "periods": 10}
    tossing = switching([0.5] * 4)
    results = [
        fit(experiment(tossing, seed, rematched=True, **size).drop(columns="match"))
        for seed in range(60)
    ]
    baselines = ["a coin", "repeat the own move", "one probability of C"]
    scores = [each.models.set_index("model")["held_out"] for each in results]
    seeming = sum(s["paper's rule with errors"] < s[baselines].min() - 0.005 for s in scores)
    assert sum("better than every" in each.verdict for each in results) <= 2 < seeming
    assert sum("cannot tell" in each.verdict for each in results) > 40


def test_a_lead_has_the_interval_of_a_paired_t_test():
    data = experiment(switching([0.2] * 4), games=MILD, sessions=5)
    before = data.groupby(["session", "match", "subject"])["move"].shift()
    rates = (data["move"] != before)[before.notna()].groupby(data["session"]).mean()
    e = (rates.sum() - rates) / 4
    leads = math.log(2) + rates * np.log(e) + (1 - rates) * np.log(1 - e)
    row = fit(data).comparisons.set_index(["model", "rival"]).loc["repeat the own move", "a coin"]
    assert list(row) == pytest.approx(
        [leads.mean(), *stats.ttest_1samp(leads, 0).confidence_interval()]
    )


def with_errors(*rates):
    errors = iter(np.repeat(rates, 4))

    def for_session(random):
        e = next(errors)
        return switching([e, 1 - e, e, 1 - e])(random)

    return experiment(for_session, sessions=4, subjects=10, periods=10)


def test_a_rule_that_fits_each_treatment_but_does_not_transfer():
    data = with_errors(0.01, 0.33)
    assert "fits each treatment, but does not transfer" in fit(data).verdict
    by_session = fit(data, hold_out="session")
    assert by_session.held_out_by == "session"
    assert "Each session was held out" in by_session.verdict
    for alike in (with_errors(0.2, 0.2), with_errors(0.5, 0.5)):
        verdict = fit(alike).verdict
        assert "tests transfer" in verdict
        assert "does not transfer" not in verdict


def test_a_unit_that_the_data_lack_cannot_be_held_out():
    with pytest.raises(ValueError, match="hold_out: every decision needs a treatment"):
        fit(experiment(switching([0.2] * 4), games=MILD), hold_out="treatment")


@pytest.mark.exhaustive
def test_parameters_intervals_cover_where_sessions_differ():
    size = {"games": MILD, "sessions": 6, "subjects": 40, "matches": 4, "periods": 2}
    truth, covered, by_binomial = [0.3, 0.6, 0.4, 0.3], [], []
    for seed in range(25):
        result = fit(experiment(switching(truth, 0.3), seed, **size))
        found = result.parameters.query("model == 'four rates'")
        covered += list((found["low"] < truth) & (found["high"] > truth))
        by_binomial += list(abs(found["estimate"] - truth) < 1.96 * math.sqrt(0.22 / 240))
    assert np.mean(by_binomial) < 0.8 < 0.88 < np.mean(covered) < 1


@pytest.mark.exhaustive
def test_an_interval_spans_a_plateau_and_a_ridge():
    class Vague(Player):
        level = a = b = 0.0

        @staticmethod
        def rule(own_move, payoff, level, a, b):
            return abs(own_move - (1 - a - b if payoff < level else a + b))

    ranges = {"level": (0, 5), "a": (0, 0.25), "b": (0, 0.25)}
    data = experiment(switching([0.2, 0.8, 0.2, 0.8]), games=MILD)
    found = fit(data, rules={Vague: ranges}).parameters.query("model == 'Vague'")
    level, a, _ = found.itertuples()
    assert 0.5 < level.low < 1.05 < 2.95 < level.high < 3.5  # the payoffs next to it are 1 and 3
    assert a.low == 0
    assert a.high > 0.18
