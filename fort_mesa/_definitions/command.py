"""A setting as the command that runs it."""

import shlex
from collections.abc import Mapping

from fort_mesa._basics import checks


def command_to_run(options: Mapping[str, object]) -> str:
    words = ["fort-mesa", "run"]
    for name, value in options.items():
        text = checks.number_text(value) if isinstance(value, float) else str(value)
        words += [f"--{name.replace('_', '-')}", text]
    return shlex.join(words)
