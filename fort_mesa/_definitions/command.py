"""Writes a setting as the shell command that runs it."""

from collections.abc import Mapping

from fort_mesa._basics import checks
from fort_mesa._basics.terminal import quoted


def command_to_run(options: Mapping[str, object]) -> str:
    """Return the `fort-mesa run` command with these options, which go by their Python names."""
    words = ["fort-mesa", "run"]
    for name, value in options.items():
        text = checks.number_text(value) if isinstance(value, float) else str(value)
        words += [f"--{name.replace('_', '-')}", text]
    return " ".join(map(quoted, words))
