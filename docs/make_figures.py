"""Redraws the manual's pictures from its own code, and writes what it takes from elsewhere."""

import contextlib
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
from nbconvert import MarkdownExporter
from playwright.sync_api import sync_playwright

from fort_mesa import FortModel, plots
from fort_mesa._definitions import class_lookup
from fort_mesa._show.descriptions import description

DOCS = Path(__file__).resolve().parent
PICTURED = re.compile(
    r"```python\n([^`]*)\n```\n\n(?:```text\n[^`]*```\n\n)?!\[.*\]\(\.\./images/(.+)\)"
)
GALLERY = re.compile(r"### `(.+?)`.*?```console\n(.*?)\n```", re.DOTALL)


def draw_how_to(page):
    """A picture that directly follows some code, or its printed output, is drawn by that code."""
    for code, name in PICTURED.findall(page.read_text()):
        with tempfile.TemporaryDirectory() as folder:  # a compiled class needs its source
            (script := Path(folder, "page.py")).write_text(code)
            runpy.run_path(str(script))
        plt.savefig(DOCS / "images" / name)
        plt.close("all")


def draw_how_tos():
    for page in (DOCS / "how-to").glob("*.md"):
        draw_how_to(page)
    subprocess.run(
        [sys.executable, DOCS.parent / "examples" / "batch_run.py"], cwd=DOCS / "images", check=True
    )


def describe_rules():
    def described(found):
        return f"{found[1]}> {description(class_lookup.read_class(found[2]))}"

    page = DOCS / "gallery.md"
    page.write_text(re.sub(r"(### `(.+)`\n\n)>.*", described, page.read_text()))


def draw_gallery():
    (DOCS / "images" / "gallery").mkdir(exist_ok=True)
    for name, line in GALLERY.findall((DOCS / "gallery.md").read_text()):
        options = {
            key.replace("-", "_"): value for key, value in re.findall(r"--(\S+) (\S+)", line)
        }
        steps, model = int(options.pop("steps")), FortModel(rng=1, **options)
        for _ in range(steps):
            model.step()
        layout = {"figsize": (8.4, 3.2), "width_ratios": (5, 3), "layout": "constrained"}
        figure, (left, right) = plt.subplots(1, 2, **layout)
        plots.cooperation(model, left)
        plots.population(model, right)
        figure.savefig(DOCS / "images" / "gallery" / f"{name}.png", dpi=90)
        plt.close(figure)


def write_simulated_decisions():
    people = runpy.run_path(str(DOCS.parent / "tests" / "people.py"))
    games = {f"simulated {name}": game for name, game in people["GAMES"].items()}
    players = people["switching"]([0.1, 0.6, 0.3, 0.1], spread=0.1)
    data = people["experiment"](players, games=games, sessions=6, subjects=4, matches=4, periods=6)
    data["session"] = data.groupby("session", sort=False).ngroup() + 1
    path = DOCS.parent / "examples" / "simulated_decisions.csv"
    data.drop(columns="other_move").to_csv(path, index=False, float_format="%g")


def photograph_dashboard():
    servers = runpy.run_path(str(DOCS.parent / "tests" / "servers.py"))
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(servers["dashboard"](folder))
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(executable_path=servers["find_chromium"](playwright))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(server.url)
        page.get_by_label("Lesson").select_option("3")
        page.get_by_text("equilibrium 0.350").wait_for()
        page.get_by_role("button", name="Play").click()
        page.get_by_text("Step 22 ").wait_for()
        page.screenshot(path=DOCS / "images" / "dashboard.png")
        app = DOCS.parent / "visualization" / "mesa_app.py"
        page.goto(stack.enter_context(servers["dashboard"](folder, app)).url)
        page.get_by_role("button", name="▶").click()
        page.get_by_text(re.compile(r"(Step|Time): [12]\d")).wait_for()
        page.get_by_role("button", name="❚❚").click()
        page.wait_for_timeout(2000)
        page.screenshot(path=DOCS / "images" / "mesa-app.png")


def write_tutorial():
    """The page is the notebook with its outputs, so that GitHub shows them too."""
    notebook = nbformat.read(DOCS.parent / "examples" / "tutorial.ipynb", 4)
    nbclient.execute(notebook, coalesce_streams=True)
    resources = {"output_files_dir": "images/tutorial"}
    text, found = MarkdownExporter().from_notebook_node(notebook, resources)
    shutil.rmtree(DOCS / "images" / "tutorial", ignore_errors=True)
    (DOCS / "images" / "tutorial").mkdir()
    for name, picture in found["outputs"].items():
        (DOCS / name).write_bytes(picture)
    text = re.sub(r"\n\s*\n(?=!|```|    \S|[#*A-Z])", "\n\n", text).replace(
        "![png]", "![What this code draws]"
    )
    (DOCS / "tutorial.md").write_text(f"<!-- Made from examples/tutorial.ipynb -->\n\n{text}")


if __name__ == "__main__":
    write_tutorial()
    describe_rules()
    write_simulated_decisions()
    with contextlib.chdir(DOCS.parent):
        draw_how_tos()
    draw_gallery()
    photograph_dashboard()
