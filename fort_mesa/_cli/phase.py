"""Defines `fort-mesa phase`, which maps c_eq over a plane of games in which two payoffs vary."""

import math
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
    from fort_mesa._basics.arrays import Array
    from fort_mesa.theory._phase import Plane

Range = Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Its range.")]
_THEORY_CELLS = 200  # along each side of the map
_ONE_MAP_WIDTH = 6.8  # inches
_TWO_MAPS_WIDTH = 12


@options.with_model_options([name for name in FIELDS if name != "population"])
def phase(
    model_options: options.ModelOptions,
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
    parameters = Parameters.read(options.single_values(model_options))
    steps = limits.read_steps(steps)
    if out and not simulate:
        raise ValueError("--out saves runs, so it needs --simulate. The picture is --plot.")
    output.check_destination("--plot", plot, output.PLOT_SUFFIXES)
    output.check_destination("--out", out, output.RESULTS_SUFFIXES)

    from fort_mesa.plots import _phase, _style
    from fort_mesa.theory._phase import Plane

    plane = Plane.read(parameters, x, y, x_range, y_range)
    if not plane.has_theory() and not simulate:
        raise ValueError("agent_class: the theory does not cover this class. Add --simulate.")
    title = f"Around {wording.describe_setting(parameters)}"
    simulated_maps = {}
    width = _TWO_MAPS_WIDTH if simulate else _ONE_MAP_WIDTH
    with output.saved_figure(plot, width=width) as figure:
        if simulate:
            root_seed = None if seed is None else read_seed(seed=seed)
            simulated = _simulate_map(
                plane, cells, steps=steps, runs=runs, rng=root_seed, workers=workers, out=out
            )
            simulated_maps[f"simulated, {cells} × {cells}"] = simulated
            theory_ax, simulation_ax = figure.subplots(1, 2)
            _phase.draw_values(simulation_ax, plane, simulated, _style.C_EQ_LABEL)
            _phase.draw_regions(simulation_ax, plane, plane.game_classes(_THEORY_CELLS))
            simulation_ax.set_title(f"simulated, {runs} runs of {steps} steps")
        else:
            theory_ax = figure.subplots()
        theory_label, predicted = _phase.draw_theory(
            theory_ax, plane, _THEORY_CELLS, steps, workers
        )
        figure.suptitle(_style.literal(title), wrap=True)
    output.say(title, "bold")
    _show_ranges(plane, {theory_label: predicted} | simulated_maps)
    output.say(f"Wrote {plot}.")


def _show_ranges(plane: "Plane", maps: "dict[str, Array | None]") -> None:
    """Print the range of c_eq in each class of game, such as the prisoner's dilemma.

    Each map gets a column under its key. It is a square array of c_eq, or None to be left out.
    """
    x_low, x_high = plane.x_range
    y_low, y_high = plane.y_range
    output.say(
        f"c_eq for {plane.x} from {x_low:g} to {x_high:g}, "
        f"and {plane.y} from {y_low:g} to {y_high:g}:"
    )
    known_maps = {label: c_eq for label, c_eq in maps.items() if c_eq is not None}
    # The maps differ in resolution, so each needs the classes of its own cells.
    classes_by_map = {label: plane.game_classes(len(c_eq)) for label, c_eq in known_maps.items()}
    finest = max(classes_by_map.values(), key=len)
    table = Table("kind of game", "share of the map", *known_maps, box=box.SIMPLE_HEAD)
    for game_class, cell_count in Counter(finest.flat).most_common():
        ranges = [
            _range_text(c_eq[classes_by_map[label] == game_class])
            for label, c_eq in known_maps.items()
        ]
        table.add_row(game_class, f"{cell_count / finest.size:.0%}", *ranges)
    output.console().print(table)


def _range_text(values: "Array") -> str:
    """Return "LOW to HIGH" without regard to NaN: one number if both read alike, "" for none."""
    known = sorted(value for value in values.tolist() if not math.isnan(value))
    if not known:
        return ""
    low, high = f"{known[0]:.3f}", f"{known[-1]:.3f}"
    return low if low == high else f"{low} to {high}"


def _simulate_map(plane: "Plane", cells: int, **sweep_options: Any) -> "Array":
    """Sweep over the centres of `cells` × `cells` games, and return their c_eq, indexed by y, x.

    It also prints the number of runs and their seed, and warns of drift.
    """
    from fort_mesa._sweep.summary import summarize
    from fort_mesa._sweep.sweep import sweep

    xs, ys = plane.centres(cells)
    shared = {name: getattr(plane.parameters, name) for name in plane.parameters.changed()}
    table = sweep({plane.y: ys, plane.x: xs}, progress=False, **sweep_options, **shared)
    summary = summarize(table)
    output.say(f"{len(table):,} runs, seed {table.attrs['root_seed']}.")
    output.warn_of_drift(summary, "cells")
    c_eq: Array = summary["c_eq"].to_numpy()
    return c_eq.reshape(cells, cells)
