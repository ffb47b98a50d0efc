"""Uses an installed fort-mesa from an empty folder. Run it with that environment's Python."""

import json
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import files
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parent.parent
servers = runpy.run_path(str(ROOT / "tests" / "servers.py"))
installed = [path.parts for path in files("fort-mesa")]
top_level = {parts[0] for parts in installed if not parts[0].endswith((".dist-info", ".."))}
assert top_level == {"fort_mesa"}, top_level
assert ("fort_mesa", "py.typed") in installed

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)

    def fort_mesa(line):
        command = [Path(sys.executable).with_name("fort-mesa"), *line.split()]
        return subprocess.check_output(command, cwd=folder)

    result = json.loads(fort_mesa("run --seed 1 --json"))
    assert abs(result["c_eq"] - result["theory"]) < 0.005
    fort_mesa("reproduce --quick --out paper")
    fort_mesa("sweep --beta 0,1 --out sweep.parquet")
    assert (folder / "paper" / "report.html").exists()
    assert (folder / "sweep.parquet").exists()
    for example in ("own_methods.py", "migration.py", "simulated_decisions.csv"):
        shutil.copy(ROOT / "examples" / example, folder)
    moving = "--agent-class migration.py:Migrant --network hexagonal:8x8,density=0.7 --steps 4"
    fort_mesa(f"run {moving} --runs 1 --movie moves.gif")
    fort_mesa(f"sweep {moving} --payoff 1,0,b,0 --variable b=1.1,1.4 --out lattice.csv")
    assert (folder / "moves.gif").exists()
    assert (folder / "lattice.csv").exists()
    readme = (ROOT / "README.md").read_text()
    (folder / "patient.py").write_text(re.search(r"(?s)```python\n(.*?)\nsetting =", readme)[1])
    line = "run --agent-class own_methods.py:Grudging --steps 4 --runs 1 --seed 1 --json --engine "
    compiled, in_python = (json.loads(fort_mesa(line + each)) for each in ("compiled", "python"))
    assert compiled["mean_payoff"] == in_python["mean_payoff"]
    derived = json.loads(fort_mesa("run --agent-class patient.py:Patient --seed 1 --json"))
    assert abs(derived["c_eq"] - derived["theory"]) < 0.005
    fitted = json.loads(fort_mesa("fit simulated_decisions.csv --json --plot rates.png"))
    assert fitted["models"][0]["model"] == "four rates"
    shutil.copy(ROOT / "visualization" / "mesa_app.py", folder)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=servers["find_chromium"](playwright))
        for app, shown in ((None, ".fm-players"), ("mesa_app.py", "img.widget-image")):
            with servers["dashboard"](folder, app) as server, browser.new_page() as page:
                page.goto(server.url)
                page.wait_for_selector(shown, timeout=120_000)
print("The installed package works.")
