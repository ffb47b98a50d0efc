import inspect
import math
import random
from types import ModuleType

import numba
import numpy as np
import pytest

from fort_mesa import FortModel, Player, ensemble
from fort_mesa._engine.compiler import rule_compiler
from tests.players import subclass
from tests.reference import series, stepped

pytestmark = pytest.mark.same_on_every_mesa
engines = pytest.mark.parametrize("engine", ["compiled", "python"])
TARGET = 0.25


def squash(x):
    return 1 / (1 + math.exp(-x))


class Everything(Player):
    weight = 0.5

    @staticmethod
    def rule(c, own_move, other_move, payoff, R, S, T, P, aspiration, draw, mean_c, weight):
        if draw < 0.1:
            return other_move
        pull = squash(payoff - aspiration + own_move * (R - S) / (T + P + 1))
        return weight * pull + (1 - weight) * (c + mean_c) / 2


class Constant(Player):
    level = 0.5

    @staticmethod
    def rule(level):
        return level


def with_rule(rule, **members):
    return subclass(rule=staticmethod(rule), **members)


@pytest.mark.parametrize("mixing", ["fixed", "redrawn"])
@pytest.mark.parametrize("version", ["deterministic", "stochastic"])
@pytest.mark.exhaustive
def test_compiled_and_python_runs_are_identical(version, mixing):
    population = {Everything: 0.3, (Everything, "M2901"): 0.2, "M2091": 0.1}
    population |= dict.fromkeys(["pavlov", "informed", "bush-mosteller", "always-d"], 0.1)
    given = {"n_agents": 70, "population": population, "version": version, "mixing": mixing}
    compiled, python = (
        stepped(FortModel(engine=each, rng=1, **given), 20) for each in ("compiled", "python")
    )
    assert series(compiled).equals(series(python))
    assert compiled.agents.get("c") == python.agents.get("c")


@engines
@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (lambda payoff: payoff / 10, [0.1, 0.7]),
        (lambda R, S, T, P: (R + 10 * S + 100 * T + 1000 * P) / 10_000, [0.2714] * 2),
        (lambda own_move, other_move: 0.5 * own_move + 0.25 * other_move, [0.5, 0.25]),
        (lambda aspiration: aspiration / 10, [0.4, 0.35]),
        (lambda mean_c: mean_c, [0.5, 0.5]),
    ],
)
@pytest.mark.exhaustive
def test_what_a_rule_is_given(rule, expected, engine):
    # Two players meet twice a step, so the rule acts only while c is still 0 or 1.
    names = ", ".join(inspect.signature(rule).parameters)
    once = eval(
        f"lambda c, {names}: rule({names}) if c == 0 or c == 1 else c",
        {"rule": rule, "__name__": __name__},
    )
    given = {"initial_cooperation": [1, 0], "agent_class": with_rule(once), "engine": engine}
    assert stepped(FortModel(2, "M4172", **given), 1).agents.get("c") == pytest.approx(expected)


@engines
@pytest.mark.exhaustive
def test_parameters_change_anywhere_without_recompiling(engine):
    cls = type("Level", (Constant,), {"level": 0.25})
    model = stepped(FortModel(4, agent_class=cls, engine=engine), 1)
    compiled = rule_compiler.compiled.cache_info().misses
    assert model.cooperation == 0.25
    cls.level = 0.75
    assert stepped(model, 1).cooperation == 0.75
    next(iter(model.agents)).level = 0
    assert stepped(model, 1).agents.get("c") == [0, 0.75, 0.75, 0.75]
    runs = ensemble(steps=2, runs=1, agent_class=cls, agent_parameters="level=1", engine=engine)
    assert (runs.c_eq, rule_compiler.compiled.cache_info().misses) == (1, compiled)


def test_a_parameter_can_be_a_property():
    cls = type("ById", (Constant,), {"level": property(lambda self: self.unique_id / 4)})
    assert ensemble(steps=1, runs=1, n_agents=4, agent_class=cls).c_eq == 0.625


@pytest.mark.exhaustive
def test_a_changed_constant_or_rule_is_compiled_again(monkeypatch):
    def c_eq():
        return ensemble(steps=1, runs=1, agent_class=cls).c_eq

    cls = with_rule(lambda: TARGET)
    assert c_eq() == 0.25
    monkeypatch.setitem(globals(), "TARGET", 0.75)
    assert c_eq() == 0.75
    cls.rule = staticmethod(lambda: 1 - TARGET)
    assert c_eq() == 0.25


@pytest.mark.exhaustive
def test_a_changed_constant_inside_a_package_is_compiled_again():
    package = ModuleType("package")
    package.settings = ModuleType("package.settings")
    cls = with_rule(lambda: package.settings.target)
    for package.settings.target in (0.25, 0.75):
        assert ensemble(steps=1, runs=1, agent_class=cls).c_eq == package.settings.target


def forgets_else(c, payoff, aspiration):
    if payoff > aspiration:
        new = c
    elif payoff < aspiration:
        new = 1 - c
    return new


@numba.njit
def coin():
    return np.random.random()


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (forgets_else, "UnboundLocalError.*c=1.0"),
        (lambda own_move: 2 ** -(1 + own_move), "0.5 in Python but 0 when compiled"),
        (lambda: coin(), "seed does not control"),
    ],
)
@pytest.mark.exhaustive
def test_what_numba_would_get_silently_wrong_is_refused(rule, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        ensemble(steps=1, runs=1, agent_class=with_rule(rule))


@pytest.mark.exhaustive
def test_a_compiled_fermi_rule_may_overflow():
    cls = with_rule(lambda other_move: 1 / (1 + math.exp(1000 * other_move + 1000)))
    assert ensemble(steps=2, runs=1, agent_class=cls).c_eq == 0


def test_a_rule_that_cannot_compile_names_the_line():
    def rule(c):
        half = c / 2
        return half + len(open("x").read())  # noqa: PTH123

    line = rule.__code__.co_firstlineno + 2
    with pytest.raises(
        TypeError, match=rf"(?s)Custom.rule.*test_own_rules.py, line {line}.*open\("
    ):
        FortModel(agent_class=with_rule(rule))


@engines
@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda c: c + 1.5, "returned [12].5, given c="),
        (lambda: math.nan, "returned nan"),
        (lambda c: min(1.0, 1 / c), "ZeroDivisionError"),
        (lambda c: math.sqrt(c - 2), "math domain|nonnegative"),
        (lambda c: c if c else None, "returned None"),
    ],
)
@pytest.mark.exhaustive
def test_a_rule_that_gives_no_probability_names_its_class(rule, cause, engine):
    with pytest.raises(ValueError, match=rf"Custom\.rule .*({cause})"):
        ensemble(steps=2, runs=2, n_agents=10, agent_class=with_rule(rule), engine=engine)


@pytest.mark.parametrize(
    ("cls", "cause"),
    [
        (with_rule(lambda payof: 0), "Did you mean 'payoff'"),
        (with_rule(lambda self, c: 0), "staticmethod"),
        (with_rule(lambda c, rate=0.1: 0), "attribute of the class"),
        (with_rule(lambda rate: 0, rate="high"), "Custom.rate must be a number"),
        (with_rule(lambda T: 0, T=0.1), "Rename"),
        (with_rule(lambda: "C"), "must return a number"),
        (with_rule(lambda: random.random()), "seed does not control"),
        (with_rule(lambda: np.random.rand()), "seed does not control"),
        (with_rule(lambda c: c, aspiration=lambda self: 1), "no effect"),
    ],
)
def test_mistakes_in_a_rule_are_explained(cls, cause):
    for entry in (FortModel, ensemble):
        with pytest.raises(TypeError, match=cause):
            entry(n_agents=4, agent_class=cls)
