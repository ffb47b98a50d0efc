import os
import signal
import subprocess
import sys

import matplotlib
import pytest
from hypothesis import settings

# A background job ignores Ctrl-C, and so would the processes that the tests send it to.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Its idle threads would spin on the workers' cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--without-bounds-checks",
        action="store_true",
        help="run the machine code that users get, which does not check its array accesses",
    )


def pytest_configure(config):
    assert "fort_mesa._engine.jit" not in sys.modules  # which reads the variable once
    if config.getoption("--without-bounds-checks"):
        os.environ.pop("FORT_MESA_CHECK_BOUNDS", None)
    else:
        os.environ["FORT_MESA_CHECK_BOUNDS"] = "1"


@pytest.fixture(autouse=True)
def _no_hurry(monkeypatch):
    """The tests' results must not depend on how quick the machine is."""
    monkeypatch.setattr("fort_mesa._outcomes.patience.UNASKED_SECONDS", 200)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def python(tmp_path):
    """Runs Python in a scratch folder."""

    def run(*arguments, check=True, env=(), **options):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            capture_output=True,
            text=True,
            cwd=tmp_path,
            env=os.environ | {"MPLBACKEND": "Agg"} | dict(env),
            timeout=300,
            **options,
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    return run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in a scratch folder."""
    import shlex
    import warnings

    from fort_mesa._cli.app import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setenv("COLUMNS", "200")

    def run(line, fails=False):
        monkeypatch.setattr(sys, "argv", ["fort-mesa", *shlex.split(line)])
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            with pytest.raises(SystemExit) as stopped:
                main()
        printed = capsys.readouterr()
        assert bool(stopped.value.code) == fails, printed.out + printed.err
        return printed

    return run
