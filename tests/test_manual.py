"""Runs the code in the README, the manual and the examples."""

import ast
import doctest
import inspect
import re
import shutil

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest

import fort_mesa
from fort_mesa import FortModel, PayoffMatrix, ensemble, measures, plots, sweep, theory
from fort_mesa._definitions import class_lookup
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._show.descriptions import description
from tests.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These studies take minutes, so the tests shrink them. That shows that their code runs, but does
# not check the numbers on the page. docs/make_figures.py draws their figures at full size.
SMALLER = {
    "lumps": {
        "64x64": "48x48",
        '200, "burn_in": 100, "runs": 5': '22, "burn_in": 20, "runs": 2',
        "range(40)": "range(2)",
    },
    "transitions": {"0.39, 14": "0.39, 2", "200x200": "40x40", "steps = 3000": "steps = 30"},
}


PUBLIC = {name: getattr(fort_mesa, name) for name in fort_mesa.__all__} | {
    f"{module.__name__.removeprefix('fort_mesa.')}.{name}": getattr(module, name)
    for module in (measures, plots, theory)
    for name in module.__all__
}
FUNCTIONS = [
    pytest.param(name, marks=[pytest.mark.exhaustive] if name == "plots.phase_diagram" else [])
    for name, member in PUBLIC.items()
    if inspect.isfunction(member)
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)\n```", page.read_text(), re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@pages_with("python")
@pytest.mark.exhaustive
def test_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    code = "\n".join(blocks(page, "python"))
    for full_size, smaller in SMALLER.get(page.stem, {}).items():
        assert full_size in code
        code = code.replace(full_size, smaller)
    (script := tmp_path / "page.py").write_text(code)
    exec(compile(script.read_text(), script, "exec"), {"__name__": "__main__"})
    drawn = plt.get_fignums()
    plt.close("all")
    assert drawn or not re.search(r"plots\.|plt\.", script.read_text())


@pages_with("sh")
@pytest.mark.exhaustive
def test_commands_run(page, cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands = re.findall(r"^fort-mesa ([^#\n]*)", "\n".join(blocks(page, "sh")), re.MULTILINE)
    assert commands
    for command in commands:
        assert cli(command).out


def test_the_formats_shown_are_read(cli, tmp_path):
    page = ROOT / "docs" / "reference" / "files.md"
    for name, language, runs in (("a.toml", "toml", 440), ("a.csv", "text", 20)):
        (tmp_path / name).write_text(blocks(page, language)[0])
        assert f"{runs} runs" in cli(f"sweep {name} --steps 2").out


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("own_rule", "0.5: c_eq = 0.67"),
        ("own_methods", "Grudging@M3051"),
        ("batch_run", "M2901"),
        ("migration", "mobility 0.1: c = 0.4"),
        ("rewiring", "0.5: c after 30 steps = 0.2"),
        ("environment", "step 60: cooperation"),
    ],
)
@pytest.mark.exhaustive
def test_examples_run(python, name, shown):
    assert shown in python(ROOT / "examples" / f"{name}.py").stdout


@pytest.mark.exhaustive
def test_the_notebook_is_the_tutorial_and_runs_with_a_rule_and_the_dashboard(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / "tutorial.ipynb", 4)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert code == blocks(ROOT / "docs" / "tutorial.md", "python")
    rule, dashboard = (
        blocks(ROOT / "docs" / "how-to" / name, "python")[0]
        for name in ("own-rule.md", "dashboard.md")
    )
    notebook.cells += map(nbformat.v4.new_code_cell, (rule, dashboard + "\npage"))
    nbclient.execute(notebook, timeout=120)
    shown = [
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        for kind in output.get("data", ())
    ]
    page = (ROOT / "docs" / "tutorial.md").read_text()
    assert shown.count("image/png") == page.count("![") == 6
    for cell in notebook.cells[:-2]:
        for output in cell.get("outputs", ()):
            assert all(line in page for line in output.get("text", "").splitlines())
    assert "application/vnd.jupyter.widget-view+json" in shown


def test_the_gallery_has_every_rule_with_a_valid_setting():
    page = ROOT / "docs" / "gallery.md"
    names = re.findall(r"^### `(.+)`", page.read_text(), re.MULTILINE)
    assert sorted(names) == sorted(class_lookup.NAMES)
    for name, line in zip(names, blocks(page, "console"), strict=True):
        options = re.findall(r"--(?!steps)(\S+) (\S+)", line)
        classes = Parameters.read({key.replace("-", "_"): value for key, value in options}).classes
        assert name in map(class_lookup.class_name, classes)
        assert f"> {description(class_lookup.read_class(name))}\n" in page.read_text()


def test_links_and_the_table_of_parameters():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
    table = (ROOT / "docs" / "reference" / "parameters.md").read_text()
    assert re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE) == list(FIELDS)


@pytest.mark.parametrize("name", ["FortModel", *FUNCTIONS])
def test_each_docstring_has_an_example_that_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(example)
    plt.close("all")
    assert attempted
    assert not failed


@pytest.mark.parametrize("documented", [FortModel, ensemble, sweep])
def test_help_lists_the_models_parameters(documented):
    _, listed = inspect.getdoc(documented).split("\nOther Parameters:\n")
    assert re.findall(r"^    (\w+): ", listed, re.MULTILINE) == list(FIELDS)
    assert "n_agents: The number of players. The default is 1000." in listed


def test_the_api_page_links_each_public_name_to_its_source():
    page = (ROOT / "docs" / "reference" / "api.md").read_text()
    for name, member in PUBLIC.items():
        if not inspect.ismodule(member):
            assert f"[`{name}`](../../{member.__module__.replace('.', '/')}.py)" in page


def test_each_way_to_write_a_game_gives_the_same_game():
    page = (ROOT / "docs" / "reference" / "parameters.md").read_text()
    table = page.split("| Form | Example |")[1].split("\n\n")[0]
    games = [PayoffMatrix(ast.literal_eval(text)) for text in re.findall(r"`(.+)` \|", table)]
    assert {(game.R, game.S, game.T, game.P) for game in games} == {(3, 0, 5, 1)}


def test_the_maintainers_pages_name_files_and_tests_that_exist():
    text = (ROOT / "ARCHITECTURE.md").read_text() + (ROOT / "CONTRIBUTING.md").read_text()
    files = [path.as_posix() for path in ROOT.glob("[!.]*/**/*.py")]
    for name in re.findall(r"`([\w/]+\.py)`", text):
        assert any(file.endswith(f"/{name}") for file in files), name
    tests = "".join(path.read_text() for path in ROOT.glob("tests/**/test_*.py"))
    for name in re.findall(r"`(test_\w+)`", text):
        assert f"def {name}(" in tests, name
