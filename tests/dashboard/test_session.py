import base64
import json
import re
import socket
from collections import Counter

import numpy as np
import pytest

from fort_mesa import FortModel, PayoffMatrix, Player
from fort_mesa._definitions.class_lookup import NAMES
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa.dashboard import Lesson, _page_data
from fort_mesa.dashboard._lessons import LESSONS
from fort_mesa.dashboard._page import RunView, Tab
from fort_mesa.dashboard._session import Session
from tests.reference import series, stepped

SETTINGS = [
    *(lesson.setting for lesson in LESSONS),
    {"population": "M3051:0.5, pavlov@M2901:0.3, M2091:0.2"},
    {"network": "watts-strogatz:degree=6,rewiring=0.3", "n_agents": 50},
    {"network": "von-neumann:5x8", "beta": 49},
    {"beta": 0},
]
EACH_PARAMETER = [
    {"n_agents": 37},
    {"payoff": "M2901"},
    {"antisocial_fraction": 0.25, "antisocial_payoff": "chicken", "mixing": "redrawn"},
    {"payoff": "M2091", "population": "pavlov:0.5, memory-one(p_dc=1):0.25, M1053:0.25"},
    {"version": "stochastic", "opponent": "known", "engine": "python", "n_agents": 30},
    {"initial_cooperation": "1,0,0,1", "n_agents": 4},
    {"activation": "pairs", "beta": 0.7},
    {"network": "moore:5x8"},
    {"network": "watts-strogatz:degree=6,rewiring=0.3"},
    {"agent_class": "macy-flache", "agent_parameters": "level=0.5"},
    {"agent_class": "q-learning", "agent_parameters": "value_c=9"},
    *({"agent_class": name, "n_agents": 30, "engine": "python"} for name in NAMES),
]


def change(session, **texts):
    session.change(session.texts | texts)


def moves(model):
    return [player.c for player in model.agents]


@pytest.mark.parametrize("given", SETTINGS, ids=str)
@pytest.mark.exhaustive
def test_the_page_gives_the_models_own_run_at_any_speed(given):
    view = RunView(session := Session(given | {"rng": 3}))
    for steps in (1, 0, 2):
        view.vue_advance(steps)
        json.dumps([view.frame, view.positions, view.overview], allow_nan=False)
    assert moves(session.run.model) == moves(stepped(FortModel(rng=3, **given), 4))


@pytest.mark.parametrize(
    ("network", "reach"),
    [("moore:5x6,edges=open,density=0.6", 1.5), ("hexagonal:5x6,edges=open,density=0.8", 2.5)],
)
def test_neighbours_on_a_lattice_are_drawn_next_to_each_other(network, reach):
    session = Session({"network": network, "initial_cooperation": "central-defector", "rng": 1})
    view = RunView(session)
    view.vue_advance(1)
    json.dumps([view.frame, view.positions, view.overview], allow_nan=False)
    places = np.frombuffer(base64.b64decode(view.positions["places"]), "<u2").reshape(-1, 2)
    assert (places < (view.positions["width"], view.positions["height"])).all()
    players = list(session.run.model.agents)
    for player, place in zip(players, places.astype(int), strict=True):
        distances = np.hypot(*(places - place).T)
        near = [each for each, far in zip(players, distances, strict=True) if 0 < far < reach]
        assert near == list(player.neighbors)


@pytest.mark.parametrize(
    ("network", "n_agents", "problem"),
    [
        ("hexagonal", "997", "Try 900."),
        ("moore:1000x1000,density=0.001", "1000", "100,000 sites"),
        ("moore:100x100,radius=20", "10000", "1,000,000 links"),
        ("hexagonal:3x33000,edges=open", "99000", "sides of up to"),
    ],
)
def test_a_lattice_that_the_page_cannot_show_is_refused(network, n_agents, problem):
    change(session := Session({}), network=network, n_agents=n_agents)
    assert problem in session.problem


def test_every_parameter_is_tried():
    assert set(FIELDS) == {name for each in EACH_PARAMETER for name in each}


@pytest.mark.parametrize("given", EACH_PARAMETER, ids=str)
@pytest.mark.exhaustive
def test_a_call_a_link_and_the_pages_own_link_give_the_models_run(given):
    called, linked, relinked = Session(given | {"rng": 3}), Session({}), Session({})
    linked.follow({name: str(value) for name, value in given.items()} | {"rng": "3"})
    relinked.follow(linked.link())
    for session in (called, linked, relinked):
        session.run.advance(3)
        assert (session.problem, session.link_problem) == ("", "")
        assert moves(session.run.model) == moves(stepped(FortModel(rng=3, **given), 3))


@pytest.mark.parametrize(
    ("link", "fault"),
    [
        ({"payof": "M2901"}, "Did you mean 'payoff'"),
        ({"payoff": "M29"}, "payoff"),
        ({"payoff": "M2901", "T": "7"}, "conflicts with T"),
        ({"agent_parameters": "rate=0.1"}, "has no 'rate'"),
        ({"lesson": "99"}, "no such lesson"),
        ({"population": "mine.py:Mine:1"}, "cannot name a file"),
        ({"population": "mine:Mine@M3051:1"}, "cannot name a file"),
    ],
)
def test_what_a_link_cannot_set_is_refused_visibly(link, fault, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("open('ran', 'w').close()")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (session := Session({})).follow(link)
    assert fault in session.link_problem
    assert not (tmp_path / "ran").exists()


@pytest.mark.filterwarnings("ignore:Taxed.received is used only")
def test_a_matrix_with_its_own_methods_is_refused():
    class Taxed(PayoffMatrix):
        def received(self, own_move, other_move):
            return 0.0

    with pytest.raises(ValueError, match=r"cannot express Taxed\.received"):
        Session({"payoff": Taxed("M3051")})


def in_lesson(number):
    (session := Session({})).follow({"lesson": str(number)})
    return session


def settled(session, steps=40):
    session.run.advance(steps)
    assert not session.problem
    assert session.lesson is not None
    return session.run.model.cooperation


@pytest.mark.parametrize(
    ("lesson", "before", "attempt", "after"),
    [
        (1, None, {"n_agents": "1000", "initial_cooperation": "1"}, 1),
        (2, 0.618, {"S": "4"}, 1),
        (3, 0.382, {"initial_cooperation": "0.05"}, 0.382),
        (4, 0.35, {"antisocial_fraction": "0.6"}, 0.2),
        (5, 0.39, {"mixing": "fixed"}, 0.35),
        (7, 0.32, {"T": "2.1"}, 0),
        (9, 1 / 3, {"R": "3", "S": "0", "T": "5", "P": "1"}, 0),
        (10, 0.73, {"rule.entanglement": "0"}, 0.5),
    ],
)
@pytest.mark.exhaustive
def test_a_lesson_shows_what_it_promises(lesson, before, attempt, after):
    session = in_lesson(lesson)
    assert before is None or settled(session, 50) == pytest.approx(before, abs=0.06)
    change(session, **attempt)
    assert settled(session) == pytest.approx(after, abs=0.06)


def test_a_single_flipped_defector_spreads():
    view = RunView(session := in_lesson(8))
    assert settled(session, 2) == 1
    view.vue_select_player(1200)
    assert "Player 1201: c 1, game" in view.frame["selected"]["description"]
    view.vue_flip(1200)
    assert settled(session, 1) == pytest.approx(1 - 9 / 49**2)
    assert "no command" in view.frame["no_command"]


@pytest.mark.exhaustive
def test_the_lesson_on_moving_moves_players_and_doubles_cooperation():
    levels = []
    for mobility in ("0", "0.1"):
        change(session := in_lesson(12), **{"rule.mobility": mobility})
        view = RunView(session)
        places = view.positions["places"]
        for _ in range(12):
            view.vue_advance(50)
        assert (view.positions["places"] == places) == (mobility == "0")
        assert "_migrant.py:Migrant" in view.frame["command"]
        levels.append(series(session.run.model)["Cooperation"].iloc[100:].mean())
    assert levels == pytest.approx([0.2, 0.4], abs=0.08)


@pytest.mark.exhaustive
def test_the_kaleidoscope_marks_who_switched_in_the_last_step():
    view = RunView(session := in_lesson(11))
    view.vue_advance(5)
    model = stepped(FortModel(**session.lesson.setting), 4)
    changed = model.snapshot() != stepped(model, 1).snapshot()
    bits = np.frombuffer(base64.b64decode(view.frame["switched"]), "u1")
    assert changed.any()
    assert (np.unpackbits(bits, count=99**2, bitorder="little") == changed.ravel()).all()
    view.vue_select_player(0)
    assert "self_play" in view.frame["selected"]["description"]
    assert not re.search("round_total|best_c", view.frame["selected"]["description"])


def test_painting_is_a_change_only_if_it_changes_someone():
    run = Session({"network": "moore:3x3", "initial_cooperation": 1}).run
    run.paint([0, 1], 1)
    assert run.changed_at == []
    run.paint([0, 2, 99], 0)
    assert (moves(run.model), run.changed_at) == ([0, 1, 0, 1, 1, 1, 1, 1, 1], [0])


def test_a_rules_parameters_stay_with_it():
    session = Session({"agent_class": "fermi", "agent_parameters": "self_play=1", "n_agents": 9})
    change(session, n_agents="16")
    assert all(session.run.model.agents.get("self_play"))
    change(session, agent_class="proportional")
    assert not any(session.run.model.agents.get("self_play"))
    assert session.adjusted == {"rule.self_play": ""}


def test_a_lattices_size_sets_the_number_of_players():
    change(session := Session({}), network="moore:10x10,density=0.7")
    assert (session.problem, session.adjusted) == ("", {"n_agents": "70"})


def test_a_lesson_takes_what_it_leaves_open_from_the_page():
    given = {"payoff": "chicken", "n_agents": 50}
    lessons = [Lesson("", "", "", each) for each in ({"network": "moore:3x3"}, {"payoff": "M2901"})]
    session = Session(given, lessons, for_lessons=given)
    for number, game, n_agents in (("1", "chicken", 9), ("2", "M2901", 50)):
        session.follow({"lesson": number})
        assert session.run.setting.payoff == PayoffMatrix(game)
        assert len(session.run.model.agents) == n_agents


@pytest.mark.exhaustive
def test_only_the_deterministic_version_is_explained_by_its_flows():
    for version in ("deterministic", "stochastic"):
        overview = _page_data.overview(Session({"payoff": "1,16,1,0", "version": version}))
        assert ("0.618" in overview["explanation"]) == (version == "deterministic")


def test_a_lesson_is_in_the_link_until_the_setting_leaves_it():
    change(session := in_lesson(2), S="4", seed="7")
    assert session.link() == {"lesson": "2", "S": "4", "seed": "7"}
    change(session, version="stochastic")
    assert session.lesson is None
    assert session.link().keys() >= {"R", "S", "version"}


def test_a_lecturers_own_lessons_bring_their_class():
    class Stubborn(Player):
        """Never changes its mind."""

        def update(self, own_move, other_move):
            pass

    session = Session({}, [Lesson("Why?", "", "", {"agent_class": Stubborn})])
    session.follow({"lesson": "1"})
    assert RunView(session).overview["rules"] == {"Stubborn": "Never changes its mind."}
    with pytest.raises(TypeError, match=r"the lesson 'Why\?'.*payof"):
        Session({}, [Lesson("Why?", "", "", {"payof": "M2901"})])


def test_the_legend_names_groups_and_survives_edits_of_the_game():
    for d, lines in ((0, []), (0.3, ["ordinary (M3071)", "antisocial (M1053)"])):
        view = RunView(session := Session({"antisocial_fraction": d}))
        for text in "67":
            view.vue_advance(2)
            change(session, T=text)
        view.vue_advance(2)
        assert list(view.frame["extra_curves"]) == lines
    assert view.positions["labels"] == lines


def test_the_games_shown_lead_to_the_state_after_the_step():
    session = Session({"version": "stochastic", "n_agents": 30})
    c = moves(session.run.model)
    for game in session.run.watch_a_step():
        for side, other in (game, game[::-1]):
            assert side.before == c[side.slot]
            assert side.payoff == ((1, 5), (0, 3))[side.move][other.move]
            c[side.slot] = side.after
    assert c == moves(session.run.model)


def test_d_acts_on_the_running_model_and_the_prediction_follows():
    tab = Tab(session := Session({"antisocial_fraction": 0.2}))
    tab.run_view.vue_advance(5)
    model, before = session.run.model, moves(session.run.model)
    antisocial = model.agents.select(lambda player: player.payoff.R == 1)
    tab.change({"texts": session.texts | {"antisocial_fraction": "0.5"}})
    assert session.run.model is model
    assert moves(model) == before
    assert Counter(map(str, model.agents.get("payoff"))) == {"M3051": 500, "M1053": 500}
    assert {player.payoff.R for player in antisocial} == {1}
    overview = tab.run_view.overview
    assert (overview["changed_at"], overview["prediction"]) == ([5], "predicted equilibrium 0.250")


def test_the_same_number_written_otherwise_is_no_change():
    (session := Session({})).run.advance(3)
    change(session, T="5.0")
    assert (session.run.steps, session.run.changed_at) == (3, [])


def test_any_other_change_starts_again():
    session = Session({})
    session.run.advance(3)
    change(session, network="random-regular", degree="6")
    assert (session.problem, session.run.steps, session.run.changed_at) == ("", 0, [])
    assert {len(player.neighbors) for player in session.run.model.agents} == {6}
    change(session, agent_class="bush-mosteller", **{"rule.rate": "0.9"})
    assert set(session.run.model.agents.get("rate")) == {0.9}


@pytest.mark.parametrize(("noise", "beta"), [("0", None), ("", None), ("4", 0.25), ("inf", 0)])
def test_more_noise_is_a_lower_beta(noise, beta):
    change(session := Session({"beta": 1}), noise=noise)
    assert session.run.model.beta == beta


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
    model = session.run.model
    change(session, **entry)
    assert problem in session.problem
    assert session.run.model is model


def test_a_faulty_option_stops_the_command(cli):
    assert "payoff" in cli("dashboard --payoff M30", fails=True).err


def test_without_the_extra_the_command_says_what_to_install(python):
    program = (
        "import sys; sys.modules['solara'] = None; from fort_mesa._cli.app import main; main()"
    )
    message = python("-c", program, "dashboard", check=False).stderr
    assert re.search(r'viz extra.* -m pip install .*"solara-assets==', message)
    assert "Traceback" not in message


def test_a_busy_port(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in cli(f"dashboard --port {taken.getsockname()[1]}", fails=True).err


def test_the_payoff_table_judges_its_own_game_even_with_no_players():
    session = Session({"population": "M3051:0.5,M1053:0.5"})
    before = _page_data.form_state(session)["outcomes"]
    change(session, groups=session.texts["groups"].replace("0.5", "1"))
    assert len(session.run.setting.groups) == 1
    assert _page_data.form_state(session)["outcomes"] == before
