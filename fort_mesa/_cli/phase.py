"""`fort-mesa phase`"""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.table import Table

from fort_mesa._cli import options, output
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._show import wording

if TYPE_CHECKING:
    from fort_mesa.theory._phase import Plane

Range = Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Its range.")]
_THEORY_CELLS = 200


@options.with_model_options([name for name in FIELDS if name != "population"])
def phase(
    given: options.Given,
    x: Annotated[str, typer.Option(help="The payoff on the horizontal axis.")] = "T",
    x_range: Range = None,
    y: Annotated[str, typer.Option(help="The payoff on the vertical axis.")] = "S",
    y_range: Range = None,
    plot: Annotated[Path, typer.Option(help="The picture (.png, .pdf or .svg).")] = Path(
        "phase.png"
    ),
    simulate: Annotated[bool, typer.Option("--simulate", help="Simulate beside it.")] = False,
    cells: Annotated[int, typer.Option(min=2, max=1000, help="Simulated cells a side.")] = 25,
    steps: options.Steps = 200,
    runs: options.Runs = 2,
    seed: options.Seed = None,
    workers: options.Workers = None,
    out: Annotated[
        Path | None, typer.Option(help="Save the simulated runs, as sweep does.")
    ] = None,
) -> None:
    """Map c_eq over two payoffs. --payoff gives the other two."""
    parameters = Parameters.read(options.one_each(given))
    steps = limits.read_steps(steps)
    if out and not simulate:
        raise ValueError("--out saves runs, so it needs --simulate. The picture is --plot.")
    output.check_destination("--plot", plot, output.PLOT_SUFFIXES)
    output.check_destination("--out", out, (".parquet", ".csv"))

    from fort_mesa.plots import _phase, _style
    from fort_mesa.theory._phase import Plane

    plane = Plane.read(parameters, x, y, x_range, y_range)
    if not plane.has_theory() and not simulate:
        raise ValueError("agent_class: the theory does not cover this class. Add --simulate.")
    title = f"Around {wording.setting(parameters)}"
    simulated = {}
    with output.saved_figure(plot, width=12 if simulate else 6.8) as figure:
        if simulate:
            root = None if seed is None else read_seed(seed=seed)
            values = _simulate(
                plane, cells, steps=steps, runs=runs, rng=root, workers=workers, out=out
            )
            simulated[f"simulated, {cells} × {cells}"] = values
            left, right = figure.subplots(1, 2)
            _phase.draw_values(right, plane, values, _style.C_EQ_LABEL)
            _phase.draw_regions(right, plane, plane.game_classes(_THEORY_CELLS))
            right.set_title(f"simulated, {runs} runs of {steps} steps")
        ax = left if simulate else figure.subplots()
        label, predicted = _phase.draw_theory(ax, plane, _THEORY_CELLS, steps, workers)
        figure.suptitle(_style.literal(title), wrap=True)
    output.say(title, "bold")
    _show(plane, {label: predicted} | simulated)
    output.say(f"Wrote {plot}.")


def _show(plane: "Plane", found: dict[str, Any]) -> None:
    """The range of c_eq in each kind of game. `found` has a square array or None for each name."""
    (x_low, x_high), (y_low, y_high) = plane.x_range, plane.y_range
    across = f"{plane.x} from {x_low:g} to {x_high:g}"
    output.say(f"c_eq for {across}, and {plane.y} from {y_low:g} to {y_high:g}:")
    maps = {name: values for name, values in found.items() if values is not None}
    kinds = {name: plane.game_classes(len(values)) for name, values in maps.items()}
    finest = max(kinds.values(), key=len)
    table = Table("kind of game", "share of the map", *maps, box=box.SIMPLE_HEAD)
    for kind, cells in Counter(finest.flat).most_common():
        spans = (_span(values[kinds[name] == kind]) for name, values in maps.items())
        table.add_row(kind, f"{cells / finest.size:.0%}", *spans)
    output.console().print(table)


def _span(values: Any) -> str:
    known = sorted(value for value in values.tolist() if value == value)
    return " to ".join(dict.fromkeys(f"{value:.3f}" for value in known[:1] + known[-1:]))


def _simulate(plane: "Plane", cells: int, **size: Any) -> Any:
    from fort_mesa._sweep.summary import summarize
    from fort_mesa._sweep.sweep import sweep

    xs, ys = plane.centres(cells)
    shared = {name: getattr(plane.parameters, name) for name in plane.parameters.changed()}
    table = sweep({plane.y: ys, plane.x: xs}, progress=False, **size, **shared)
    summary = summarize(table)
    output.say(f"{len(table):,} runs, seed {table.attrs['root_seed']}.")
    output.warn_of_drift(summary, "cells")
    return summary["c_eq"].to_numpy().reshape(cells, cells)
