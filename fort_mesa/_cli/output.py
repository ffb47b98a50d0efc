"""Prints the commands' text and JSON, and checks and saves their output files."""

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
    import pandas as pd
    from matplotlib.figure import Figure

    from fort_mesa.theory._prediction import Prediction

JSON_FORMAT_VERSION = 1
PLOT_SUFFIXES = (".png", ".pdf", ".svg")
RESULTS_SUFFIXES = (".parquet", ".csv")
_WIDEST_PARAGRAPH = 100  # characters
_FIGURE_HEIGHT = 4.8  # inches
_FIGURE_DPI = 150


class _Console(Console):
    """This Rich console spells out control characters, and keeps clear of the progress line."""

    def render_str(self, text: str, **options: Any) -> Any:
        return super().render_str(checks.printable(text), **options)

    def print(self, *objects: Any, **options: Any) -> None:
        with progress.line_hidden():
            super().print(*objects, **options)


class LogPrinter(logging.Handler):
    """Prints what the package logs, such as the files that it has read, each message once."""

    def __init__(self) -> None:
        super().__init__()
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._printed:
            self._printed.add(message)
            console(stderr=True).print(message, soft_wrap=True)


def console(*, stderr: bool = False) -> Console:
    """Return a console without markup or emoji codes, so users' labels and paths stay as typed."""
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str, style: str = "") -> None:
    """Print text without breaking its lines, so that paths and commands can be copied."""
    console().print(text, style=style, soft_wrap=True)


def paragraph(text: str, style: str = "") -> None:
    """Print an empty line, and then prose wrapped to a readable width."""
    console().print(f"\n{text}", style=style, width=min(console().width, _WIDEST_PARAGRAPH))


def warn(text: object) -> None:
    """Print a warning on standard error."""
    console(stderr=True).print(f"Warning: {text}", style="yellow", soft_wrap=True)


def show_labelled(lines: Mapping[str, str]) -> None:
    """Print two aligned columns: each key as a bold label, and its text beside it."""
    table = Table.grid(padding=(0, 3))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in lines.items():
        table.add_row(f"  {label}", text)
    console().print(table)


def show_json(fields: Mapping[str, Any]) -> None:
    """Print the fields and a `format_version` as one JSON object on one line."""
    document = _with_finite_numbers({**fields, "format_version": JSON_FORMAT_VERSION})
    with progress.line_hidden():
        print(json.dumps(document, allow_nan=False))


def _with_finite_numbers(value: object) -> object:
    """Return nested data with None for NaN and text for an infinity, since JSON has neither."""
    if isinstance(value, Mapping):
        return {key: _with_finite_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_finite_numbers(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def theory_json_fields(prediction: "Prediction") -> dict[str, object]:
    """Return a prediction as fields for `show_json`."""
    return {
        "theory": prediction.c_eq,
        "reference": prediction.reference,
        "theory_label": prediction.label,
        "theory_note": prediction.reason,
    }


def theory_lines(prediction: "Prediction") -> dict[str, str]:
    """Return lines for `show_labelled`: the prediction, or why there is none and any reference."""
    if prediction.c_eq is not None:
        return {prediction.label: f"{prediction.c_eq:.4f}"}
    lines = {"theory": f"No prediction. {prediction.reason}"}
    if prediction.reference is not None:
        lines[prediction.label] = f"{prediction.reference:.4f}"
    return lines


def warn_of_drift(summary: "pd.DataFrame", unit: str) -> None:
    """Warn if rows of a sweep's summary have not settled. `unit` is what to call the rows."""
    drifting = summary["drifting"].sum()
    if drifting:
        advice = "Use more --steps."
        if "burn_in" in summary:
            advice = "Use more --steps and a longer --burn-in."
        warn(f"{drifting} of {len(summary)} {unit} are still drifting. {advice}")


def check_destination(option: str, path: Path | None, suffixes: tuple[str, ...]) -> None:
    """Raise if the file given for `option` has a wrong suffix or cannot be written.

    Commands call this first, so as to fail before the work and not after it. It creates the
    file's folder. A path of None means that the option was not used.
    """
    if path is None:
        return
    with checks.prefix_errors(f"{option} {path}"):
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"the name must end in {' or '.join(suffixes)}")
        if path.is_dir():
            raise ValueError("is a folder")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"its folder cannot be made ({error.strerror})") from error
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError("cannot be written")


@contextlib.contextmanager
def saved_figure(path: Path, width: float = 7.5) -> Iterator["Figure"]:
    """Yield an empty figure, `width` inches wide, and save it if the block does not raise."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, _FIGURE_HEIGHT), layout="constrained")
    yield figure
    figure.savefig(path, dpi=_FIGURE_DPI)
