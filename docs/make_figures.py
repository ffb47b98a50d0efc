"""Redraws the manual's pictures from its own code, and writes the tutorial as a notebook."""

import contextlib
import re
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
from playwright.sync_api import sync_playwright

from fort_mesa import FortModel, plots

DOCS = Path(__file__).resolve().parent
CODE = re.compile(r"```python\n(.*?)\n```", re.DOTALL)
GALLERY = re.compile(r"### `(.+?)`.*?```console\n(.*?)\n```", re.DOTALL)


def draw_how_tos():
    for name in ("noise", "networks", "imitation", "phase", "finite", "design", "fit", "quantum"):
        exec(CODE.search((DOCS / "how-to" / f"{name}.md").read_text())[1], {})
        plt.savefig(DOCS / "images" / f"{name}.png")
    subprocess.run(
        [sys.executable, DOCS.parent / "examples" / "batch_run.py"], cwd=DOCS / "images", check=True
    )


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


def write_notebook():
    parts = [part.strip() for part in CODE.split((DOCS / "tutorial.md").read_text())]
    kinds = (nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell)
    cells = [kinds[k % 2](part, id=f"cell-{k}") for k, part in enumerate(parts) if part]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, DOCS.parent / "examples" / "tutorial.ipynb")


if __name__ == "__main__":
    write_notebook()
    write_simulated_decisions()
    with contextlib.chdir(DOCS.parent):
        draw_how_tos()
    draw_gallery()
    photograph_dashboard()
