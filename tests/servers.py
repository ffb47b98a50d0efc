"""Starts servers on loopback, for tests and benchmarks."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def started(arguments, folder, port=None):
    """A Python module as a process, which listens on `port` by the time the block begins."""
    log = folder / f"{time.monotonic_ns()}.log"
    # Solara skips its calls home under pytest, which would hide them from the tests.
    env = {key: value for key, value in os.environ.items() if key != "PYTEST_CURRENT_TEST"}
    line = [sys.executable, "-m", *map(str, arguments)]
    with (
        log.open("w") as file,
        subprocess.Popen(line, cwd=folder, env=env, stdout=file, stderr=file) as process,
    ):
        process.log = log
        try:
            deadline = time.monotonic() + 120
            while port and not _listens(port):
                assert process.poll() is None, log.read_text()
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def dashboard(folder, app=None, options=()):
    """The dashboard's process, with its `url`: from the command, or from an app file."""
    port = free_port()
    command = ["solara", "run", app, "--no-check-version"] if app else ["fort_mesa", "dashboard"]
    with started(
        [*command, *options, "--host", "127.0.0.1", "--port", port, "--no-open"], folder, port
    ) as server:
        server.url = f"http://127.0.0.1:{port}"
        yield server


def find_chromium(playwright):
    names = ("chromium", "google-chrome", "chromium-browser", playwright.chromium.executable_path)
    return next((Path(found) for found in map(shutil.which, names) if found), None)


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
