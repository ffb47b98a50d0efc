"""Defines `fort-mesa dashboard`, which checks its options and starts Solara's server."""

import importlib
import json
import os
import socket
import sys
from typing import Annotated

import typer

from fort_mesa._cli import options


@options.with_model_options()
def dashboard(
    model_options: options.ModelOptions,
    seed: Annotated[int, typer.Option(help="The seed that the page opens with.")] = 1,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8765,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Watch the model in a browser. Needs the viz extra."""
    importlib.import_module("fort_mesa.dashboard")  # says what to install, if anything
    from fort_mesa.dashboard._session import Session

    opening_setting = options.single_values(model_options) | {"rng": seed}
    Session(opening_setting)  # so that a fault shows here, and not in the browser
    os.environ["FORT_MESA_DASHBOARD"] = json.dumps(opening_setting)  # the page reads it from there
    _check_can_listen(host, port)

    from solara.__main__ import main as solara_main

    sys.argv = ["solara", "run", "fort_mesa.dashboard._app", "--production", "--no-check-version"]
    sys.argv += ["--host", host, "--port", str(port)]
    sys.argv.append("--no-open" if no_open else "--open")
    solara_main()


def _check_can_listen(host: str, port: int) -> None:
    """Raise if no server can listen at this address, as when the port is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise ValueError(f"cannot listen on {host}:{port}. Try another --port. ({error})") from None
