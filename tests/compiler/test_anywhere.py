"""Where a class is kept makes no difference, and its cached code is never stale."""

import pytest

from fort_mesa import Player, ensemble

HELPERS = "SHIFT = {shift}\ndef shifted(x):\n    return x + SHIFT + {literal}\n"
RULES = """
from fort_mesa import Player
import helpers
from helpers import shifted

class Methods(Player, compiled=True):
    level = 0.125

    def update(self, own_move, other_move):
        self.c = half(helpers.shifted(self.level))

class Rule(Player):
    @staticmethod
    def rule():
        return half(shifted(0.0625) + helpers.shifted(0.0625)) / 2

def half(x):
    return x / 2
"""
STUDY = """
import sys
sys.path.insert(0, sys.argv[1])
from fort_mesa import sweep
import mine
table = sweep({"agent_class": [mine.Methods, mine.Rule]}, steps=2, runs=1, out=sys.argv[2])
print(*table["c_eq"])
"""


@pytest.mark.exhaustive
def test_an_installed_class_is_cached_until_anything_behind_it_is_edited(python, tmp_path):
    folder = tmp_path / "site-packages"
    folder.mkdir()
    (folder / "mine.py").write_text(RULES)

    def study(out, shift=0.0, literal=0.0, **options):
        (folder / "helpers.py").write_text(HELPERS.format(shift=shift, literal=literal))
        env = {"NUMBA_DEBUG_CACHE": "1"}
        return python("-B", "-c", STUDY, folder, out, env=env, **options)

    assert study("a.csv").stdout.split()[-2:] == ["0.0625", "0.03125"]
    again = study("b.csv").stdout
    assert "data loaded" in again
    assert "data saved" not in again
    assert "another experiment" in study("a.csv", shift=0.5, check=False).stderr
    assert "another experiment" in study("a.csv", literal=0.5, check=False).stderr
    assert study("c.csv", literal=0.5).stdout.split()[-2:] == ["0.3125", "0.28125"]


@pytest.mark.exhaustive
def test_a_class_travels_to_a_process_that_has_no_source(python, tmp_path):
    (tmp_path / "helpers.py").write_text(HELPERS.format(shift=0.5, literal=0.0))
    send = "import cloudpickle\ncloudpickle.register_pickle_by_value(helpers)\n"
    send += "open('class.pickle', 'wb').write(cloudpickle.dumps(Methods))"
    (tmp_path / "script.py").write_text(RULES + send)
    python("-B", "script.py")
    for name in ("helpers.py", "script.py"):
        (tmp_path / name).unlink()
    use = "import pickle, fort_mesa; cls = pickle.load(open('class.pickle', 'rb'))\n"
    use += "print(fort_mesa.ensemble(steps=2, runs=1, agent_class=cls, engine='compiled').c_eq)"
    assert float(python("-c", use).stdout) == 0.3125


@pytest.mark.exhaustive
def test_a_file_edited_after_its_import_is_not_compiled_in_its_place(python, tmp_path):
    (tmp_path / "helpers.py").write_text(HELPERS.format(shift=0.5, literal=0.0))
    program = (
        "import helpers, pathlib\n"
        f"pathlib.Path('helpers.py').write_text({HELPERS.format(shift=0.5, literal=0.25)!r})\n"
        f"{RULES}\nimport fort_mesa; fort_mesa.FortModel(agent_class=Methods)"
    )
    assert "shifted cannot be compiled" in python("-B", "-c", program, check=False).stderr


class Careful(Player, compiled=True):
    def update(self, own_move, other_move):
        assert self.c <= 1, "pytest rewrites this line"
        self.c = 0.25


def test_a_class_in_a_test_file_compiles():
    assert ensemble(steps=2, runs=1, agent_class=Careful, engine="compiled").c_eq == 0.25


NOTEBOOK = r"""
import os, pathlib, sys
from IPython.core.interactiveshell import InteractiveShell

CLASS = "class K(Player, compiled=True):\n    def update(self, a, b):\n        self.c = {}\n"
RUN = "print(ensemble(steps=2, runs=1, agent_class=K, engine='compiled').c_eq)"
def run(cell):
    InteractiveShell.instance().run_cell(cell).raise_error()
def write(c, age):
    pathlib.Path("mine.py").write_text("from fort_mesa import Player\n" + CLASS.format(c))
    os.utime("mine.py", (age, age))

write(0.25, 1000)
run("%load_ext autoreload\n%autoreload 2")
run("from fort_mesa import Player, ensemble\nfrom mine import K")
run(RUN)
write(0.75, 2000)
run(RUN)
run("%%time\n" + CLASS.format(0.25) + RUN)
"""


@pytest.mark.exhaustive
def test_a_class_compiles_under_autoreload_and_in_a_timed_cell(python):
    assert python("-B", "-c", NOTEBOOK).stdout.split()[:3] == ["0.25", "0.75", "0.25"]
