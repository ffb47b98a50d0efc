"""Assembles the `fort-mesa` command, and turns errors and warnings into plain messages."""

import io
import logging
import sys
import traceback
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import fort_mesa
from fort_mesa._basics import terminal
from fort_mesa._basics.progress import progress
from fort_mesa._cli import output
from fort_mesa._cli.dashboard import dashboard
from fort_mesa._cli.design import design
from fort_mesa._cli.fit import fit
from fort_mesa._cli.phase import phase
from fort_mesa._cli.reproduce import reproduce
from fort_mesa._cli.run import run
from fort_mesa._cli.sweep import sweep
from fort_mesa._cli.theory import theory
from fort_mesa._user_code.owners import Owner, owner_of

_EXIT_STATUS_OF_ERRORS = 2
_COMMANDS_TO_TRY = {
    "fort-mesa run --payoff M2091 --plot run.png": "another game, and its curve",
    "fort-mesa theory --payoff chicken": "why it settles there",
    "fort-mesa reproduce --quick --out results": "the paper's figures and tables",
    "fort-mesa dashboard": "watch it in a browser",
    "fort-mesa --help": "everything else",
}


class _PlainFlags:
    """This mixin keeps the help from showing a flag as if it took a value.

    Some releases of Typer would write <bool> after it.
    """

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Group(_PlainFlags, TyperGroup):
    """This is the class of the top-level command, which holds the others."""


class _Command(_PlainFlags, TyperCommand):
    """This is the class of every subcommand, which runs under a progress line on a terminal."""

    def invoke(self, context: Any) -> Any:
        # The dashboard serves until it is stopped, so it has no progress to show.
        with progress("working", shown=False if self.name == "dashboard" else None):
            return super().invoke(context)


app = typer.Typer(
    cls=_Group,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (run, theory, reproduce, dashboard, sweep, phase, design, fit):
    app.command(cls=_Command)(command)


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Fort and Viola's adaptive players of 2×2 games, simulated beside their theory."""
    if version:
        output.say(f"fort-mesa {fort_mesa.__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        output.say("Selfish players with no memory, all defecting at first, learn to cooperate:\n")
        app(["run", "--initial-cooperation", "0"], standalone_mode=False)
        output.say("\nTry next:", "bold")
        output.show_labelled(_COMMANDS_TO_TRY)


def main() -> None:
    """Run the command line. An error that bad input can cause ends it without a traceback."""
    sys.path.append(str(Path.cwd()))  # so that module:Class finds a module in this folder
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=terminal.SPELL_OUT)  # for signs that its encoding lacks
    warnings.showwarning = lambda message, *_, **__: output.warn(message)
    log_printer = output.LogPrinter()
    logger = logging.getLogger("fort_mesa")
    logger.setLevel(logging.INFO)
    logger.addHandler(log_printer)
    try:
        app(prog_name="fort-mesa")
    except (ValueError, TypeError, OSError, MemoryError, ModuleNotFoundError) as error:
        message = str(error) or type(error).__name__
        text = f"Error: {message}{_place_in_users_code(error)}"
        output.console(stderr=True).print(text, style="red", soft_wrap=True)
        sys.exit(_EXIT_STATUS_OF_ERRORS)
    finally:
        logger.removeHandler(log_printer)


def _place_in_users_code(error: BaseException) -> str:
    """Return " (FILE, line N)" for the innermost line of a user's module in a traceback, or ""."""
    original = error.__cause__ or error
    frames = list(traceback.walk_tb(original.__traceback__))
    for frame, line in reversed(frames):
        module = frame.f_globals.get("__name__", "")
        if owner_of(module) is Owner.LOCAL and module != "__main__":
            return f" ({frame.f_code.co_filename}, line {line})"
    return ""
