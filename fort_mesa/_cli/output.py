"""Printing, progress bars and output files."""

import contextlib
import json
import logging
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table

from fort_mesa._basics import checks, progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fort_mesa.theory._prediction import Prediction

JSON_FORMAT_VERSION = 1
PLOT_SUFFIXES = (".png", ".pdf", ".svg")


class _Console(Console):
    def render_str(self, text: str, **options: Any) -> Any:
        return super().render_str(checks.printable(text), **options)

    def print(self, *objects: Any, **options: Any) -> None:
        with progress.set_aside():
            super().print(*objects, **options)


class Notices(logging.Handler):
    """Prints what the package logs, such as the files that it has read, each thing once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._said:
            self._said.add(text)
            console(stderr=True).print(text, soft_wrap=True)


def console(stderr: bool = False) -> Console:
    # No markup or emoji codes: users' labels and paths are printed as they are.
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str, style: str = "") -> None:
    console().print(text, style=style, soft_wrap=True)


def paragraph(text: str, style: str = "") -> None:
    console().print(f"\n{text}", style=style, width=min(console().width, 100))


def warn(text: object) -> None:
    console(stderr=True).print(f"Warning: {text}", style="yellow", soft_wrap=True)


def show_facts(facts: Mapping[str, str]) -> None:
    table = Table.grid(padding=(0, 3))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, value in facts.items():
        table.add_row(f"  {name}", value)
    console().print(table)


def show_json(facts: Mapping[str, Any]) -> None:
    def finite(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: finite(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(finite, value))
        if isinstance(value, float) and not math.isfinite(value):  # JSON has neither
            return None if math.isnan(value) else str(value)
        return value

    with progress.set_aside():
        print(json.dumps(finite({**facts, "format_version": JSON_FORMAT_VERSION}), allow_nan=False))


def theory_facts(prediction: "Prediction") -> dict[str, object]:
    c_eq, reference, label, reason = prediction
    return {"theory": c_eq, "reference": reference, "theory_label": label, "theory_note": reason}


def theory_lines(prediction: "Prediction") -> dict[str, str]:
    c_eq, reference, label, reason = prediction
    if c_eq is not None:
        return {label: f"{c_eq:.4f}"}
    return {"theory": f"No prediction. {reason}"} | (
        {} if reference is None else {label: f"{reference:.4f}"}
    )


def warn_of_drift(summary: Any, unit: str) -> None:
    if drifting := summary["drifting"].sum():
        warn(f"{drifting} of {len(summary)} {unit} are still drifting. Use more --steps.")


def check_destination(option: str, path: Path | None, suffixes: tuple[str, ...]) -> None:
    """Fail before the work, not after it."""
    if path is None:
        return
    with checks.naming(f"{option} {path}"):
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"the name must end in {' or '.join(suffixes)}")
        if path.is_dir():
            raise ValueError("is a folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError("cannot be written")


@contextlib.contextmanager
def saved_figure(path: Path, width: float = 7.5) -> Iterator["Figure"]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, 4.8), layout="constrained")
    yield figure
    figure.savefig(path, dpi=150)
