"""Reading gives none of the libraries' warnings, and leaves the filters, which threads share."""

import io
import re
import warnings
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import fort_mesa
from fort_mesa._reading.files import File
from fort_mesa._reading.workbook import read_sheets
from fort_mesa._user_code.source import find_definition


def test_no_reader_changes_the_filters():
    package = Path(fort_mesa.__file__).parent
    paths = [*package.glob("_reading/**/*.py"), *package.glob("_user_code/*.py")]
    changes = re.compile("catch_warnings|simplefilter|filterwarnings")
    assert [path.name for path in paths if changes.search(path.read_text("utf-8"))] == []


def test_a_workbook_that_openpyxl_warns_of():
    book = openpyxl.Workbook()
    book.active.append([135, datetime(2020, 1, 31), 1e30, 0.5, True])
    book.active["A1"].number_format = "0000"
    book.active["C1"].number_format = "yyyy-mm-dd"
    book.save(plain := io.BytesIO())
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(odd := io.BytesIO(), "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"</worksheet>", extension)
            new.writestr(name, re.sub(b"<cellStyles.*</cellStyles>", b"", xml))
    with pytest.warns(UserWarning, match="default style|extension|marked as a date") as caught:
        openpyxl.load_workbook(odd)
    assert len(caught) == 3
    cells = ["0135", "2020-01-31 00:00:00", "#VALUE!", "0.5", "True"]
    assert read_sheets(File("a.xlsx", odd.getvalue())) == {"Sheet": [(1, cells)]}


@pytest.mark.parametrize(
    "line",
    [
        r"""return "$\epsilon$\n", r"\d", b"\u", f"\s{x}", '\\d'  # it's \d""",
        r"""return """ + "'''it's \\d\n'''",
    ],
)
def test_source_that_python_warns_of_is_found_without_a_second_warning(tmp_path, line):
    (path := tmp_path / "script.py").write_text(f"def rule(x):\n    {line}\n")
    with pytest.warns((SyntaxWarning, DeprecationWarning)):
        exec(compile(path.read_text(), path, "exec"), names := {})
    with warnings.catch_warnings(record=True, action="always") as caught:
        definition = find_definition(names["rule"])
    assert caught == []
    assert definition.lines[2] == line.split("\n")[0]
