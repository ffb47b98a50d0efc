import pytest

from fort_mesa import FortModel, Player, ensemble
from fort_mesa._definitions.player_class import HOOKS
from fort_mesa._mesa.world import world_of
from tests.players import subclass
from tests.reference import series, stepped


@pytest.mark.parametrize("hook", HOOKS)
@pytest.mark.parametrize(
    "given",
    [{}, {"version": "stochastic"}, {"version": "stochastic", "beta": 1, "mixing": "redrawn"}],
)
def test_a_hook_is_called_and_deferring_to_the_parent_changes_nothing(hook, given):
    calls = []

    def deferring(self, *moves):
        calls.append(self)
        return getattr(Player, hook)(self, *moves)

    given = given | {
        "n_agents": 40,
        "rng": 1,
        "payoff": "0.2,0,0.9,0.1",
        "antisocial_fraction": 0.2,
    }
    hooked = stepped(FortModel(agent_class=subclass(**{hook: deferring}), **given), 10)
    assert len(calls) == (400 if hook in ("step", "choose_partner") else 800)
    plain = series(stepped(FortModel(**given), 10))
    assert (
        series(hooked).drop(columns="C moves", errors="ignore").to_numpy()[1:]
        == plain.to_numpy()[1:]
    ).all()


@pytest.mark.parametrize(
    ("members", "c_eq"),
    [
        ({"aspiration": lambda self: 3.5 if self.c else 0}, 0),
        ({"aspiration": lambda self: 0}, 0.2),  # S ties with it
        ({"choose_move": lambda self: True}, 0.2),
        ({"update": lambda self, own, other: setattr(self, "c", 0.25)}, 0.25),
        ({"step": lambda self: None}, 0.2),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not what was played")
def test_overrides_decide_the_result(members, c_eq):
    given = {"n_agents": 50, "initial_cooperation": 0.2, "agent_class": subclass(**members)}
    assert ensemble(steps=30, runs=2, rng=1, **given).c_eq == pytest.approx(c_eq)


def test_choose_partner_decides_who_meets():
    def own_kind(self):
        while (other := Player.choose_partner(self)).c != self.c:
            pass
        return other

    given = {"initial_cooperation": 0.5, "agent_class": subclass(choose_partner=own_kind)}
    assert stepped(FortModel(40, rng=1, **given), 60).cooperation == 1


def test_both_players_update_from_the_state_before_the_game():
    swapping = subclass(update=lambda self, own, other: setattr(self, "c", self.partner.c))
    model = FortModel(30, version="stochastic", agent_class=swapping, rng=1)
    before = model.agents.get("c")
    after = stepped(model, 3).agents.get("c")
    assert after != before
    assert sorted(after) == sorted(before)


@pytest.mark.parametrize("where", ["class", "player"])
def test_a_hook_set_mid_run_takes_effect_until_it_is_deleted(where):
    cls = subclass()
    model, calls = stepped(FortModel(20, agent_class=cls, rng=1), 2), []
    holder = cls if where == "class" else next(iter(model.agents))
    holder.update = lambda *moves: calls.append(moves)
    stepped(model, 1)
    assert calls
    del holder.update
    calls.clear()
    assert world_of(stepped(model, 1)).compiled_engine(model)
    assert not calls


def test_one_population_holds_several_classes():
    frozen = subclass(update=lambda self, own, other: None, initial_c=1)
    model = stepped(FortModel(100, population={frozen: 0.3, "M1053": 0.7}, rng=1), 20)
    assert len(model.agents_by_type[frozen]) == 30
    assert (model.cooperation, series(model)["Cooperation Custom@M3051"][20]) == (0.3, 1)


def test_players_can_leave_and_join_during_a_step():
    def replaced(self, own, other):
        if not own:
            type(self)(self.model, c=1)
            self.remove()

    model = stepped(FortModel(40, agent_class=subclass(update=replaced), rng=1), 2)
    assert (len(model.agents), model.cooperation) == (40, 1)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"choose_move": lambda self: "D"}, r"Custom\.choose_move"),
        ({"choose_partner": lambda self: self}, r"Custom\.choose_partner"),
        ({"choose_partner": lambda self: None}, r"Custom\.choose_partner"),
        ({"aspiration": lambda self: float("nan")}, r"Custom\.aspiration"),
        ({"update": lambda self, own, other: setattr(self, "c", 2)}, r"Custom\.c"),
        ({"payoff": "M1053"}, r"Custom\.payoff would hide"),
        ({"c": 1}, "initial_c"),
        ({"initial_c": 0.5}, "0 or 1"),
    ],
)
def test_a_faulty_subclass_is_named(members, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        FortModel(10, agent_class=subclass(**members)).step()


def test_the_compiled_engine_refuses_a_hook():
    with pytest.raises(ValueError, match=r"cannot run Custom\.aspiration"):
        FortModel(agent_class=subclass(aspiration=lambda self: 1), engine="compiled")
