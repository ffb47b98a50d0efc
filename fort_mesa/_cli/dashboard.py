"""`fort-mesa dashboard`"""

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
    given: options.Given,
    seed: Annotated[int, typer.Option(help="The seed that the page opens with.")] = 1,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8765,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Watch the model in a browser. Needs the viz extra."""
    importlib.import_module("fort_mesa.dashboard")  # says what to install, if anything
    from fort_mesa.dashboard._session import Session

    opening = options.one_each(given) | {"rng": seed}
    Session(opening)  # so that a fault shows here, and not in the browser
    os.environ["FORT_MESA_DASHBOARD"] = json.dumps(opening)
    try:
        socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        ).close()
    except OSError as error:
        raise ValueError(f"cannot listen on {host}:{port}. Try another --port. ({error})") from None

    from solara.__main__ import main

    sys.argv = [
        "solara",
        "run",
        "fort_mesa.dashboard._app",
        "--production",
        "--no-check-version",
    ]
    sys.argv += ["--host", host, "--port", str(port), "--no-open" if no_open else "--open"]
    main()
