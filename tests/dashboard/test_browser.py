"""The dashboard in real headless Chromium."""

import io
import os
import re
import time

import pandas as pd
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright

from fort_mesa import FortModel
from fort_mesa.rules import BushMosteller
from tests import servers
from tests.reference import ROOT, series, stepped

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.exhaustive]
expect.set_options(timeout=60_000)
COUNTING = """
from fort_mesa import Player

class Counting(Player):
    def step(self):
        print(end="#", flush=True)
"""
OWN_CLASS = """
import time

class Brittle(Player):
    def update(self, own_move, other_move):
        assert self.model.steps < 2, "<b>too late</b>"
        self.c = 0.25
        time.sleep(0.001)

"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        if not (path := servers.find_chromium(playwright)):
            (pytest.fail if os.environ.get("FORT_MESA_REQUIRE_BROWSER") else pytest.skip)(
                "no Chromium found"
            )
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with servers.dashboard(tmp_path_factory.mktemp("dashboard")) as running:
        yield running
        assert "Traceback" not in running.log.read_text()


@pytest.fixture
def open_tab(browser):
    """Opens tabs in one window, and fails the test on any error or outside request."""
    window = browser.new_context(viewport={"width": 1366, "height": 768})
    window.grant_permissions(["clipboard-read", "clipboard-write"])
    faults = []
    window.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
    window.on("weberror", lambda error: faults.append(error.error))
    window.on("requestfailed", lambda request: faults.append(request.url))
    window.on(
        "response",
        lambda response: response.ok or response.status == 304 or faults.append(response.url),
    )

    def open_at(server, query=""):
        page = window.new_page()
        page.goto(server.url + query)
        expect(page.locator(".fm-status")).to_contain_text("Step 0")
        return page

    yield open_at
    found = faults.copy()
    window.close()
    assert not found


def click(page, name):
    page.get_by_role("button", name=name).click()


def control(page, label):
    if not (found := page.get_by_label(label, exact=True)).is_visible():
        page.locator(".fm-more").evaluate("folded => { folded.open = true }")
    return found


def enter(page, label, text):
    control(page, label).select_text()
    page.keyboard.type(text, delay=60)
    page.keyboard.press("Enter")


def choose(page, label, option):
    control(page, label).select_option(option)


def expect_run(page, steps, verdict, **given):
    model = stepped(FortModel(**{"rng": 1, "initial_cooperation": 0.1} | given), steps)
    status = f"Step {steps} · cooperation {model.cooperation:.3f} · {verdict}"
    expect(page.locator(".fm-status")).to_have_text(status)


def play_fast(page):
    choose(page, "Speed", "a step a frame")
    click(page, "Play")
    expect(page.locator(".fm-status")).to_contain_text(re.compile(r"Step \d\d"))


@pytest.mark.parametrize("size", [(1366, 640), (1920, 1080), (390, 750)])
@pytest.mark.exhaustive
def test_play_and_the_pictures_are_on_the_first_screen(server, open_tab, size):
    page = open_tab(server)
    page.set_viewport_size({"width": size[0], "height": size[1]})
    expect_run(page, 0, "predicted equilibrium 0.500")
    for part in (".fm-play", ".fm-players", ".fm-curve"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.9)
    controls = page.locator(".fm-board :is(input, select, button)")
    assert controls.evaluate_all("all => all.every(each => each.closest('[title]'))")


@pytest.mark.exhaustive
def test_the_picture_shows_the_share_of_cooperators(server, open_tab):
    page = open_tab(server, "?initial_cooperation=0.3&n_agents=10000")
    expect(page.locator(".fm-status")).to_contain_text("cooperation 0.300")
    page.wait_for_function("""() => {
        const canvas = document.querySelector(".fm-players");
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const count = blue => data.filter((x, k) => k % 4 == 2 && x == blue && data[k + 1]).length;
        return Math.abs(count(178) / (count(178) + count(0)) - 0.3) < 0.01;
    }""")


@pytest.mark.exhaustive
def test_settings_lessons_and_links(server, open_tab):
    page = open_tab(server)
    control(page, "Antisocial share d").fill("0.5")
    choose(page, "Mixing", "redrawn")
    enter(page, "Seed", "42")
    given = {"antisocial_fraction": 0.5, "mixing": "redrawn", "rng": 42}
    for _ in ("as set", "as linked"):
        expect_run(page, 0, "predicted equilibrium 0.293", **given)
        click(page, "Step")
        expect_run(page, 1, "predicted equilibrium 0.293", **given)
        page = open_tab(server, page.url.removeprefix(server.url))
    choose(page, "Lesson", "5")
    given = {"payoff": "1,16,1,0", "version": "stochastic", "initial_cooperation": None, "rng": 42}
    expect_run(page, 0, "predicted mean of steps 100–200: 0.551", **given)
    expect(control(page, "S")).to_have_value("16")
    choose(page, "Rule", "bush-mosteller")
    expect(control(page, "rate")).to_have_attribute("placeholder", str(BushMosteller.rate))


@pytest.mark.exhaustive
def test_text_typed_during_play_stays_and_acts_on_the_run(server, open_tab):
    page = open_tab(server)
    play_fast(page)
    enter(page, "T", "12.000")
    expect(page.locator(".fm-status")).to_contain_text(re.compile(r"Step \d\d.*equilibrium 0.382"))
    expect(control(page, "T")).to_have_value("12.000")
    expect(page.locator(".fm-replay")).to_contain_text("no command replays it")
    click(page, "Reset")
    expect_run(page, 0, "predicted equilibrium 0.382", payoff="3,0,12,1")
    expect(page.locator(".fm-command")).to_be_visible()


def test_tabbing_through_the_payoffs_is_one_change(server, open_tab):
    page = open_tab(server)
    control(page, "R").select_text()
    for digit in "290":
        page.keyboard.type(digit)
        page.keyboard.press("Tab")
    assert "R=" not in page.url
    page.keyboard.press("Tab")
    expect_run(page, 0, "predicted equilibrium 0.618", payoff="M2901")


def test_one_game_at_a_time_is_the_same_run(server, open_tab):
    page = open_tab(server, "?lesson=1")
    expect(control(page, "Speed")).to_have_value("one game at a time")
    click(page, "Step")
    said = "defects and earns 1. It aspired to 2.25. It switches to C."
    expect(page.locator(".fm-game")).to_contain_text(said)
    click(page, "Step")
    expect(page.locator(".fm-status")).to_contain_text("game 2 · cooperation 0.100 (2 of 20)")
    choose(page, "Speed", "4 steps a second")
    click(page, "Step")
    expect_run(page, 2, "predicted equilibrium 0.500", initial_cooperation=0, n_agents=20)


def test_links_take_the_models_parameters_or_say_why_not(server, open_tab):
    page = open_tab(server, "?payoff=M2901&bet=2")
    expect_run(page, 0, "predicted equilibrium 0.618", payoff="M2901")
    expect(control(page, "S")).to_have_value("9")
    expect(page.get_by_role("alert")).to_contain_text("Did you mean 'beta'")


def test_guessing_first_comparing_runs_and_flipping_a_player(server, open_tab):
    page = open_tab(server, "?lesson=3&prediction=hidden")
    expect(page.locator(".fm-status")).to_have_text("Step 0 · cooperation 0.900")
    click(page, "Step")
    expect(page.locator(".fm-status")).to_contain_text("Step 1")
    control(page, "Cooperation at the start").fill("1")
    expect(page.get_by_text("earlier runs", exact=False).last).to_contain_text("Clear")
    page.locator(".fm-players").click(position={"x": 20, "y": 20})
    click(page, "Flip")
    expect(page.locator(".fm-status")).to_have_text("Step 0 · cooperation 0.999")
    assert page.url.endswith("?lesson=3&initial_cooperation=1&prediction=hidden")
    page.get_by_label("Prediction").check()
    expect(page.locator(".fm-status")).to_contain_text("predicted")


@pytest.mark.exhaustive
def test_the_command_takes_options_and_play_ends_with_its_tab(open_tab, tmp_path):
    (tmp_path / "own.py").write_text(COUNTING)
    options = ["--agent-class", "own.py:Counting", "--n-agents", 2]
    with servers.dashboard(tmp_path, options=options) as server:
        page = open_tab(server)
        play_fast(page)
        page.close()
        time.sleep(1.5)
        turns = server.log.read_text().count("#")
        time.sleep(1)
        assert server.log.read_text().count("#") == turns >= 20


def test_a_bad_entry_is_explained_in_place(server, open_tab):
    page = open_tab(server)
    enter(page, "T", "<b>five</b>")
    expect(page.get_by_role("alert")).to_contain_text("T: must be a number, not '<b>five</b>'")
    click(page, "Step")
    expect_run(page, 1, "predicted equilibrium 0.500")
    enter(page, "T", "5")
    expect(page.get_by_role("alert")).to_have_count(0)
    expect_run(page, 1, "predicted equilibrium 0.500")


@pytest.mark.exhaustive
def test_download_replay_and_the_theorys_plots(server, open_tab, cli):
    page = open_tab(server)
    enter(page, "Misjudgement", "1")
    expect_run(page, 0, "predicted equilibrium 0.391", beta=1)
    for steps in (1, 2):
        click(page, "Step")
        expect_run(page, steps, "predicted equilibrium 0.391", beta=1)
        with page.expect_download() as download:
            click(page, "Download CSV")
        saved = download.value.path().read_text()
        model = stepped(FortModel(rng=1, initial_cooperation=0.1, beta=1), steps)
        assert list(pd.read_csv(io.StringIO(saved))["cooperation"]) == list(
            series(model)["Cooperation"]
        )
        click(page, "Copy command")
        command = page.evaluate("navigator.clipboard.readText()")
        cli(command.removeprefix("fort-mesa") + " --out replay.csv")
        assert pd.read_csv("replay.csv").equals(pd.read_csv(io.StringIO(saved)))
    click(page, "Show the theory")
    expect(page.locator(".fm-theory-plots img")).to_have_count(3)
    expect(page.locator(".fm-theory-plots img").last).to_be_in_viewport(ratio=0.9)


def test_building_a_lattice_painting_it_and_saving_its_picture(server, open_tab):
    page = open_tab(server)
    choose(page, "Network", "moore")
    enter(page, "Size", "10x10")
    expect(control(page, "Players")).to_have_value("100")
    choose(page, "Edges", "open")
    choose(page, "Start", "central-defector")
    expect(page.locator(".fm-status")).to_contain_text("cooperation 0.990")
    expect(page.locator(".fm-command")).to_contain_text("moore:10x10,edges=open")
    choose(page, "Pointer", "Paint D")
    picture = page.locator(".fm-players")
    site = picture.bounding_box()["height"] / 10
    first, last = ({"x": x * site, "y": site / 2} for x in (0.5, 9.5))
    picture.drag_to(picture, source_position=first, target_position=last)
    expect(page.locator(".fm-status")).to_contain_text("cooperation 0.890")
    with page.expect_download() as download:
        click(page, "Save picture")
    is_defector = imread(download.value.path(), format="png")[50::100, 50::100, 0] > 0.5
    assert list(is_defector.sum(axis=1)) == [10, 0, 0, 0, 0, 1, 0, 0, 0, 0]
    choose(page, "Rule", "fermi")
    choose(page, "self_play", "on")
    expect(page.locator(".fm-command")).to_contain_text("self_play=1")
    choose(page, "Rule", "proportional")
    expect(control(page, "self_play")).to_have_value("off")


@pytest.mark.exhaustive
def test_tabs_do_not_share_a_model(server, open_tab):
    first, second = open_tab(server), open_tab(server)
    choose(first, "Lesson", "1")
    click(second, "Step")
    expect_run(second, 1, "predicted equilibrium 0.500")
    expect_run(first, 0, "predicted equilibrium 0.618", payoff="M2901")


@pytest.mark.exhaustive
def test_a_copy_of_the_app_shows_a_users_class_and_outlives_its_error(open_tab, tmp_path):
    app = (ROOT / "visualization" / "app.py").read_text()
    app = app.replace(
        "page = Dashboard(agent_class=Player)", OWN_CLASS + "page = Dashboard(agent_class=Brittle)"
    )
    (tmp_path / "app.py").write_text(app)
    with servers.dashboard(tmp_path, "app.py") as server:
        page = open_tab(server)
        expect(page.locator(".fm-command")).to_contain_text("--agent-class app.py:Brittle")
        click(page, "Step")
        expect(page.get_by_role("status")).to_contain_text("Working")
        expect(page.locator(".fm-status")).to_have_text(
            "Step 1 · cooperation 0.250 · no prediction"
        )
        click(page, "Step")
        expect(page.get_by_role("alert")).to_contain_text("<b>too late</b>")
        choose(page, "Rule", "player")
        expect_run(page, 0, "predicted equilibrium 0.500")
        page.close()


def test_the_plain_mesa_app_plays_and_resets_without_a_warning(browser, tmp_path):
    with servers.dashboard(tmp_path, ROOT / "visualization" / "mesa_app.py") as server:
        page = browser.new_page()
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        page.goto(server.url)
        expect(page.locator("img.widget-image")).to_have_count(3)
        click(page, "Step")
        expect(page.get_by_text(re.compile(r"(Step|Time): 1"))).to_be_visible()
        click(page, "▶")
        expect(page.get_by_text(re.compile(r"(Step|Time): ([3-9]|\d\d)"))).to_be_visible()
        click(page, "❚❚")
        page.locator(".v-input", has_text="Antisocial").get_by_role("slider").press("Home")
        click(page, "Reset")
        expect(page.get_by_text(re.compile(r"(Step|Time): 0"))).to_be_visible()
        expect(page.locator("img.widget-image")).to_have_count(3)
        page.close()
        assert not re.search("Traceback|Warning", server.log.read_text())
