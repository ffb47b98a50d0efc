import json
import re
import socket
from collections import Counter

import pytest

from fort_mesa import FortModel
from fort_mesa.dashboard import _scene
from fort_mesa.dashboard._form import entries_of
from fort_mesa.dashboard._lessons import LESSONS
from fort_mesa.dashboard._page import Screen
from fort_mesa.dashboard._session import Session
from tests.reference import stepped

SETTINGS = [
    *(lesson.setting for lesson in LESSONS),
    {"population": "M3051:0.5, pavlov@M2901:0.3, M2091:0.2"},
    {"network": "watts-strogatz:degree=6,rewiring=0.3", "n_agents": 50},
    {"network": "von-neumann:5x8", "beta": 49},
    {"beta": 0},
]


def change(session, **entries):
    session.change(session.entries | entries)


def moves(model):
    return [player.c for player in model.agents]


@pytest.mark.parametrize("given", SETTINGS, ids=str)
def test_the_page_gives_the_models_own_run_at_any_speed(given):
    screen = Screen(Session(given | {"rng": 3}))
    for steps in (1, 0, 2):
        screen.advance(steps)
        json.dumps(screen.stage.value, allow_nan=False)
    assert moves(screen.session.model) == moves(stepped(FortModel(rng=3, **given), 4))


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.question)
def test_a_lesson_needs_only_the_menus(lesson):
    session = Session({})
    session.change(entries_of(lesson.setting, 5), restart=True)
    assert not session.problem
    assert moves(session.model) == moves(FortModel(rng=5, **lesson.setting))


def test_the_games_shown_lead_to_the_state_after_the_step():
    session = Session({"version": "stochastic", "n_agents": 30})
    c = moves(session.model)
    for game in session.watch_a_step():
        for side, other in (game, game[::-1]):
            assert side.before == c[side.slot]
            assert side.payoff == ((1, 5), (0, 3))[side.move][other.move]
            c[side.slot] = side.after
    assert c == moves(session.model)


def test_d_acts_on_the_running_model_and_the_prediction_follows():
    screen = Screen(session := Session({"antisocial_fraction": 0.2}))
    screen.advance(5)
    model, before = session.model, moves(session.model)
    antisocial = model.agents.select(lambda player: player.payoff.R == 1)
    screen.change({"entries": session.entries | {"antisocial_fraction": "0.5"}, "restart": False})
    assert session.model is model
    assert moves(model) == before
    assert Counter(map(str, model.agents.get("payoff"))) == {"M3051": 500, "M1053": 500}
    assert {player.payoff.R for player in antisocial} == {1}
    story = screen.stage.value["story"]
    assert (story["marks"], story["verdict"]) == ([5], "predicted equilibrium 0.250")


def test_the_same_number_written_otherwise_is_no_change():
    (session := Session({})).advance(3)
    change(session, T="5.0")
    assert (session.steps, session.changed_at) == (3, [])


def test_any_other_change_starts_again():
    session = Session({})
    session.advance(3)
    change(session, network="random-regular", degree="6", **{"rule.rate": "0.9"})
    assert (session.problem, session.steps, session.changed_at) == ("", 0, [])
    assert {len(player.neighbors) for player in session.model.agents} == {6}
    change(session, agent_class="bush-mosteller")
    assert set(session.model.agents.get("rate")) == {0.9}


@pytest.mark.parametrize(("noise", "beta"), [("0", None), ("", None), ("4", 0.25), ("inf", 0)])
def test_more_noise_is_a_lower_beta(noise, beta):
    change(session := Session({"beta": 1}), noise=noise)
    assert session.model.beta == beta


def test_advice_is_something_that_the_page_can_do():
    change(session := Session({}), network="moore", n_agents="997")
    assert session.problem == "Players: 997 fill no lattice. Try 961."
    change(session, n_agents="961")
    assert not session.problem


@pytest.mark.parametrize(
    ("entry", "problem"),
    [
        ({"agent_class": "mine.py:Mine"}, "not on the menu"),
        ({"groups": '[{"rule": "mine:Mine", "game": "M3051", "share": 0.5}]'}, "not on the menu"),
        ({"groups": '[{"rule": "player", "game": "M3051", "share": 2}]'}, "Other groups"),
        ({"groups": "null"}, "damaged"),
        ({"network": "edges.txt"}, "not on the menu"),
        ({"n_agents": "1e7"}, "up to 100,000"),
    ],
)
def test_a_visitor_gets_only_what_the_page_offers(entry, problem):
    session = Session({})
    model = session.model
    change(session, **entry)
    assert problem in session.problem
    assert session.model is model


def test_a_faulty_option_stops_the_command(cli):
    assert "payoff" in cli("dashboard --payoff M30", fails=True).err


def test_without_the_extra_the_command_says_what_to_install(python):
    program = (
        "import sys; sys.modules['solara'] = None; from fort_mesa._cli.app import main; main()"
    )
    message = python("-c", program, "dashboard", check=False).stderr
    assert re.search(r'viz extra.* -m pip install .*"solara\[assets\]==', message)
    assert "Traceback" not in message


def test_a_busy_port(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in cli(f"dashboard --port {taken.getsockname()[1]}", fails=True).err


def test_the_payoff_table_judges_its_own_game_even_with_no_players():
    session = Session({"population": "M3051:0.5,M1053:0.5"})
    before = _scene.form(session)["outcomes"]
    change(session, groups=session.entries["groups"].replace("0.5", "1"))
    assert len(session.setting.groups) == 1
    assert _scene.form(session)["outcomes"] == before
