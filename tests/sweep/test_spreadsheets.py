"""Cases that come from a spreadsheet, and results that have been through one."""

import csv
import io
import json
import re
import sys

import openpyxl
import pandas as pd
import pytest

from fort_mesa import read_results, summarize, sweep
from fort_mesa._reading.files import open_file
from fort_mesa._reading.workbook import read_sheets


def cases_of(cli, tmp_path, content, name="cases.csv", options=""):
    if isinstance(content, str):
        (tmp_path / name).write_text(content)
    else:
        content.save(tmp_path / name)
    printed = cli(f"sweep {name} --steps 1 --runs 1 --json {options}")
    return json.loads(printed.out)["cases"], printed.err


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_cases_in_a_workbook(cli, tmp_path):
    book = workbook(
        [None, "Spring term"],
        [],
        [None, "Label", "payoff", "beta", "n_agents", "mixing"],
        [None, 1, 51, 1.234, 20.0, "redrawn"],
        [None, "b", "chicken", None, 30],
    )
    book.active["C4"].number_format = "0000"
    book.active.merge_cells("F4:F5")
    book.create_sheet("Read me", 0).append(["Nothing here"])
    cases, said = cases_of(cli, tmp_path, book, "cases.xlsx")
    assert [tuple(case.values())[:5] for case in cases] == [
        ("1", "M0051", 1.234, 20, "redrawn"),
        ("b", "M3150", None, 30, "redrawn"),
    ]
    assert "sheet" not in said
    book.create_sheet("Old").append(["beta"])
    assert "not ['Old']" in cases_of(cli, tmp_path, book, "cases.xlsx")[1]


def test_formatting_and_merged_cells_add_no_rows_or_columns(tmp_path):
    book = workbook([None, "a", "b", "c"], [None, 1, None, 2], [None, None, None, 3], [None, 4])
    book.active.merge_cells("B2:C3")
    book.active.merge_cells("F7:G8")
    book.active["Z2000"].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.save(tmp_path / "a.xlsx")
    rows = [["a", "b", "c"], ["1", "", "2"], ["1", "", "3"], ["4", "", ""]]
    assert read_sheets(open_file(tmp_path / "a.xlsx")) == {"Sheet": list(enumerate(rows, 1))}


def test_a_formula_without_its_value_is_not_an_empty_cell(cli, tmp_path):
    workbook(["label", "beta"], ["a", "=1+1"]).save(tmp_path / "a.xlsx")
    assert "line 2: beta: is a formula" in cli("sweep a.xlsx", fails=True).err


@pytest.mark.parametrize("out", ["out.csv", "out.parquet"])
def test_other_columns_are_carried_along_as_text(cli, tmp_path, out):
    text = "beta,notes,=id\n1,=1+1,007\n2,,8\n"
    cases, said = cases_of(cli, tmp_path, text, options=f"--T 5,6 --out {out}")
    assert "['notes', '=id'] are not parameters" in said
    assert [(case["beta"], case["notes"], case["=id"]) for case in cases[1:3]] == [
        (1, "=1+1", "007"),
        (2, None, "8"),
    ]
    assert list(read_results(out)["=id"]) == ["007", "007", "8", "8"]
    assert out != "out.csv" or not re.search(r",=", (tmp_path / out).read_text())


def test_a_dataframes_notes_change_no_run():
    plain = pd.DataFrame({"beta": [1, 2]})
    with pytest.warns(UserWarning, match="not parameters"):
        noted = sweep(plain.assign(author=["x", "y"]), steps=2, runs=2, rng=1)
    assert noted.drop(columns="author").equals(sweep(plain, steps=2, runs=2, rng=1))
    with pytest.raises(ValueError, match="author"):
        sweep({"beta": 1, "author": "x"})


@pytest.mark.parametrize(
    ("rows", "labels", "warning"),
    [
        ("#1,\n#2,0.5\n# a comment\n# another,\n", ["#1", "#2"], None),
        ("a,0.1\n#b,\n", ["a"], "skipped as a comment"),
        ("a,0.1\nb,0.3\nTotal,0.4\n", ["a", "b"], "'Total', sums up"),
        ("a,10%\nb,30%\nAverage,20%\nSum,\n", ["a", "b"], "'Average', sums up"),
        ("a,0.1\nb,0.3\nGesamtergebnis,0.4\n,\nSource: me,\n", ["a", "b"], "as are the lines [6]"),
        ("a,0.1\nb,0.3\nSubtotal,0.4\nc,0.2\nTotal,0.6\n", ["a", "b", "c"], "'Subtotal', sums"),
        ("None,0\nHalf,0.5\nTotal,1\n", ["None", "Half", "Total"], "is run as a case"),
        ("Kind,0\nMean,1\n", ["Kind", "Mean"], None),
    ],
)
def test_which_rows_are_cases(cli, tmp_path, rows, labels, warning):
    cases, said = cases_of(cli, tmp_path, "label,antisocial_fraction\n" + rows)
    assert [case["label"] for case in cases] == labels
    assert warning in said if warning else "line" not in said


def test_control_characters_are_spelt_out(cli, tmp_path):
    (tmp_path / "a.csv").write_text("label,beta\n\x1b]0;x\x07,1\n\x9b2J\u202e,2\n")
    printed = cli("sweep a.csv --steps 1 --plot a.svg")
    (tmp_path / "a.csv").write_text("agent_class\n\x1b[2J.py:A\n")
    printed = "".join([*printed, *cli("sweep a.csv", fails=True), (tmp_path / "a.svg").read_text()])
    assert not re.search("[\x1b\x07\x9b\u202e]", printed)
    assert r"\x1b]0;x\x07" in printed


CODE = (
    "import sys\nfrom fort_mesa import Player\nprint('RAN', file=sys.stderr)\nclass A(Player): pass"
)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "agent_class\nnamed.py:A\nnamed.py:A"),
        ("a.csv", "population\nnamed:A@M3051:1"),
        ("a.toml", '[grid]\nagent_class = "named:A"'),
    ],
)
def test_code_is_named_before_it_runs(cli, tmp_path, name, text):
    (tmp_path / "named.py").write_text(CODE)
    said = cases_of(cli, tmp_path, text, name)[1]
    sys.modules.pop("named", None)
    assert said.count(str(tmp_path / "named.py")) == 1
    assert said.index("Running the Python code") < said.index("RAN")


def test_the_librarys_rules_are_not_announced(cli, tmp_path):
    assert "code" not in cases_of(cli, tmp_path, "agent_class\npavlov")[1]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "a.csv"
    grid = {"label": ["=é, 1", "Total"], "beta": [0.125, 1500.5]}
    sweep(grid, steps=6, runs=2, rng=10**14 + 7, out=path, model_reporters={"mean": "cooperation"})
    path.write_bytes(path.read_bytes().replace(b",False,", b",True,", 3))
    return read_results(path), list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))


def resaved(folder, rows, change=str, encoding="utf-8", top="", **dialect):
    with (folder / "b.csv").open("w", newline="", encoding=encoding) as file:
        file.write(top)
        csv.writer(file, **dialect).writerows([list(map(change, row)) for row in rows])
    return folder / "b.csv"


def replacing(pattern, by):
    return lambda cell: re.sub(pattern, by, cell)


RESAVED = {
    "decimal commas": {"change": replacing(r"^(-?\d+)\.(\d+(e.*)?)$", r"\1,\2"), "delimiter": ";"},
    "UTF-16 with tabs": {"encoding": "utf-16", "delimiter": "\t"},
    "a title": {"top": "sep=,\nMy results,,\n\n", "quoting": csv.QUOTE_ALL},
    "Spanish": {"change": lambda cell: {"True": "VERDADERO", "False": "FALSO"}.get(cell, cell)},
    "thousands": {"change": replacing(r"^1(\d{3}(\.5)?)$", r"1,\1")},
    "whole numbers as floats": {"change": replacing(r"^(\d{1,4})$", r"\1.00")},
    "seeds in full": {"change": replacing(r"^(\d)(\d{14})$", r"\1.\2E+14")},
    "R": {"change": replacing("^$", "NA")},
    "padding": {"change": lambda cell: f"{cell} "},
    "capitals in the header": {
        "change": replacing("^(replica|c_eq|beta)$", lambda m: m[0].upper())
    },
}


@pytest.mark.parametrize("form", RESAVED.values(), ids=RESAVED)
def test_results_saved_again_are_the_same(saved, tmp_path, form):
    table, rows = saved
    again = read_results(resaved(tmp_path, rows, **form))
    pd.testing.assert_frame_equal(again, table, check_exact=True)
    assert again.attrs == table.attrs
    assert table["drifting"].nunique() == 2


def test_results_saved_as_a_workbook(saved, tmp_path):
    table, rows = saved
    pd.read_csv(resaved(tmp_path, rows)).to_excel(tmp_path / "b.xlsx", index=False)
    pd.testing.assert_frame_equal(read_results(tmp_path / "b.xlsx"), table)


def test_rounded_seeds_are_missing_and_every_run_still_counts(saved, tmp_path):
    table, rows = saved
    path = resaved(tmp_path, rows, replacing(r"^\d{12,}$", lambda m: f"{int(m[0]):.5E}"))
    with pytest.warns(UserWarning, match="rounded its seed and root_seed"):
        again = read_results(path)
    assert again["seed"].isna().all()
    assert again.attrs["root_seed"] is None
    assert summarize(again).equals(summarize(table))
    with pytest.warns(UserWarning, match="rounded"), pytest.raises(ValueError, match="edited"):
        sweep({"beta": 1}, out=path)


def test_an_unknown_word_is_not_false(saved, tmp_path):
    with pytest.raises(ValueError, match=r"drifting: line \d+: must be true or false, not 'EVET'"):
        read_results(resaved(tmp_path, saved[1], replacing("^True$", "EVET")))
