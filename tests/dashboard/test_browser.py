"""The dashboard in real headless Chromium."""

import io
import os
import re

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from fort_mesa import FortModel
from tests import servers
from tests.reference import ROOT, series, stepped

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=60_000)
OWN_CLASS = """
class Brittle(Player):
    def update(self, own_move, other_move):
        assert self.model.steps < 42, "<b>too late</b>"
        self.c = 0.25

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

    def open_at(server):
        page = window.new_page()
        page.goto(server.url)
        expect(page.locator(".fm-status")).to_contain_text("Step 40")
        return page

    yield open_at
    found = faults.copy()
    window.close()
    assert not found


def click(page, name):
    page.get_by_role("button", name=name).click()


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def choose(page, label, option):
    page.get_by_label(label, exact=True).locator("..").click()
    page.get_by_role("option", name=option).click()


def expect_run(page, steps, verdict, **given):
    model = stepped(FortModel(**{"rng": 1, "initial_cooperation": 0.1} | given), steps)
    status = f"Step {steps} · mean cooperation {model.cooperation:.3f} · {verdict}"
    expect(page.locator(".fm-status")).to_have_text(status)


def shown_step(page):
    return int(page.locator(".fm-status").inner_text().split()[1])


def test_the_first_screen_is_full_and_fits(server, open_tab):
    page = open_tab(server)
    expect_run(page, 40, "predicted equilibrium 0.500")
    expect(page.locator(".fm-plots img")).to_have_count(6)
    page.wait_for_function(
        "[...document.querySelectorAll('.fm-plots img')].every(i => i.naturalWidth)"
    )
    for part in page.locator(".fm-plots img, .fm-replay, .fm-settings, .v-card .v-btn").all():
        expect(part).to_be_in_viewport(ratio=0.99)


def test_step_play_and_reset(server, open_tab):
    page = open_tab(server)
    picture = page.locator(".fm-time-plot img").get_attribute("src")
    click(page, "Step")
    expect_run(page, 41, "predicted equilibrium 0.500")
    expect(page.locator(".fm-time-plot img")).not_to_have_attribute("src", picture)
    click(page, "▶")
    expect(page.locator(".fm-status")).to_contain_text(re.compile(r"Step (5[5-9]|[6-9]\d|\d{3})"))
    choose(page, "Game", "deadlock")
    expect(page.locator(".fm-status")).to_contain_text(
        re.compile(r"Step (4[3-9]|[5-9]\d).*equilibrium 0.000")
    )
    click(page, "❚❚")
    page.wait_for_timeout(1000)
    click(page, "Reset")
    expect_run(page, 0, "predicted equilibrium 0.000", payoff="M1053")


def test_settings_and_presets(server, open_tab):
    page = open_tab(server)
    enter(page, "Antisocial fraction d", "0.5")
    expect_run(page, 40, "predicted equilibrium 0.250", antisocial_fraction=0.5)
    choose(page, "Mixing", "redrawn")
    enter(page, "Seed", "42")
    expect_run(
        page, 40, "predicted equilibrium 0.293", antisocial_fraction=0.5, mixing="redrawn", rng=42
    )
    click(page, "Stochastic table")
    given = {"payoff": "1,16,1,0", "version": "stochastic", "initial_cooperation": None, "rng": 42}
    expect_run(page, 40, "predicted mean of steps 100–200 0.551", **given)
    expect(page.get_by_label("S", exact=True)).to_have_value("16")
    expect(page.locator(".fm-histogram-plot img")).to_be_visible()
    choose(page, "Network", "von-neumann")
    expect_run(
        page,
        40,
        "no prediction (well-mixed mean-field reference 0.551)",
        network="von-neumann",
        **given,
    )


def test_a_bad_entry_is_explained_in_place(server, open_tab):
    page = open_tab(server)
    enter(page, "T", "<b>five</b>")
    expect(page.get_by_role("alert")).to_contain_text("T: must be a number, not '<b>five</b>'")
    click(page, "Step")
    expect_run(page, 41, "predicted equilibrium 0.500")
    enter(page, "T", "12")
    expect_run(page, 40, "predicted equilibrium 0.382", payoff="3,0,12,1")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_download_and_replay(server, open_tab, cli):
    page = open_tab(server)
    enter(page, "Noise (beta)", "1")
    for steps in (40, 41):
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
        click(page, "Step")


def test_tabs_do_not_share_a_model(server, open_tab):
    first, second = open_tab(server), open_tab(server)
    click(first, "Fig. 2: M2901")
    expect_run(first, 40, "predicted equilibrium 0.618", payoff="M2901")
    click(second, "Step")
    expect_run(second, 41, "predicted equilibrium 0.500")
    assert shown_step(first) == 40


def test_a_copy_of_the_app_shows_a_users_class_and_outlives_its_error(open_tab, tmp_path):
    app = (ROOT / "visualization" / "app.py").read_text()
    app = app.replace(
        "page = Dashboard(agent_class=Player)", OWN_CLASS + "page = Dashboard(agent_class=Brittle)"
    )
    (tmp_path / "app.py").write_text(app)
    with servers.dashboard(tmp_path, "app.py") as server:
        page = open_tab(server)
        expect(page.locator(".fm-status")).to_have_text(
            "Step 40 · mean cooperation 0.250 · no prediction"
        )
        click(page, "Step")
        expect(page.locator(".fm-status")).to_contain_text("Step 41")
        click(page, "Step")
        expect(page.get_by_role("alert")).to_contain_text("<b>too late</b>")
        choose(page, "Rule", "player")
        expect_run(page, 40, "predicted equilibrium 0.500")
        page.close()


def test_the_plain_mesa_app_steps_and_resets_with_nobody_antisocial(browser, tmp_path):
    with servers.dashboard(tmp_path, ROOT / "examples" / "mesa_app.py") as server:
        page = browser.new_page()
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        page.goto(server.url)
        expect(page.locator("img.widget-image")).to_have_count(2)
        click(page, "Step")
        expect(page.get_by_text(re.compile(r"(Step|Time): 1"))).to_be_visible()
        page.locator(".v-input", has_text="Antisocial").get_by_role("slider").press("Home")
        click(page, "Reset")
        expect(page.get_by_text(re.compile(r"(Step|Time): 0"))).to_be_visible()
        expect(page.locator("img.widget-image")).to_have_count(2)
        page.close()
        assert "Traceback" not in server.log.read_text()
