"""`fort-mesa sweep`"""

import contextlib
import logging
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.table import Column, Table

from fort_mesa._basics.extras import missing_extra
from fort_mesa._cli import options, output
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._reading.payoff_input import LETTERS

_MOST_ROWS_SHOWN = 40


@options.with_model_options([*FIELDS, *LETTERS])
def sweep(
    given: options.Given,
    file: Annotated[
        Path | None, typer.Argument(help="A TOML experiment or a table of cases (.csv, .xlsx).")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Save to this .parquet or .csv file, and resume from it.")
    ] = None,
    steps: Annotated[int | None, typer.Option(help="Steps in each run. Default: 200.")] = None,
    runs: Annotated[int | None, typer.Option(help="Runs of each case. Default: 10.")] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a Dask scheduler.")] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Run many settings, from a file or from options.

    Repeat a model option to make it an axis, or give it several values:

    a list, 0,0.5,1 or M3051,chicken, or a range with both ends, 0:1:0.1.
    """
    if not (file or given):
        raise ValueError("give a FILE, or an axis such as --antisocial-fraction 0:1:0.1")
    if file and out and file.resolve() == out.resolve():
        raise ValueError(f"--out {out} is the input file. Choose another name.")
    output.check_destination("--out", out, (".parquet", ".csv"))
    output.check_destination("--plot", plot, output.PLOT_SUFFIXES)

    from fort_mesa._sweep import columns
    from fort_mesa._sweep.cases import Cases
    from fort_mesa._sweep.experiment_file import Experiment, read_experiment
    from fort_mesa._sweep.plan import Plan
    from fort_mesa._sweep.sweep import run_sweep

    rows, axes, settings = read_experiment(file) if file else Experiment(None, [], {})
    for name, texts in given.items():
        axes.append((name, [value for text in texts for value in columns.spelled_out(name, text)]))
    chosen = {"steps": steps, "runs": runs, "seed": seed if seed is None else read_seed(seed=seed)}
    settings |= {name: value for name, value in chosen.items() if value is not None}
    plan = Plan(Cases(rows, axes, {}, settings.get("steps", 200)), settings.get("runs", 10))
    try:
        with _dask_client(scheduler) as client:
            table = run_sweep(plan, settings.get("seed"), workers, client, out)
    except KeyboardInterrupt:
        if out:
            output.warn("interrupted. Finished runs are saved: the same command resumes.")
        raise
    _report(table, out, plot, as_json)
    if table["error"].notna().any():
        raise typer.Exit(1)


def _dask_client(address: str | None) -> Any:
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise missing_extra("dask", "--scheduler", error) from None
    # Its tracebacks are about what the sweep reports in a sentence.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    return Client(address, set_as_default=False)


def _report(table: Any, out: Path | None, plot: Path | None, as_json: bool) -> None:
    from fort_mesa._sweep.summary import naming_columns, summarize

    summary, seed = summarize(table), table.attrs["root_seed"]
    if as_json:
        output.show_json({"seed": seed, "cases": summary.to_dict("records")})
    else:
        _show(summary, naming_columns(table))
        runs = f"{len(table):,} run{'s' * (len(table) > 1)}"
        output.say(f"{runs}, seed {seed}." + (f" Saved in {out}." if out else ""))
    output.warn_of_drift(summary, "cases")
    if plot:
        from fort_mesa import plots

        with output.saved_figure(plot) as figure:
            plots.sweep(table, figure.subplots())


def _show(summary: Any, varied: list[str]) -> None:
    def text(value: Any, form: str) -> str:
        return "" if value != value else format(value, form if isinstance(value, float) else "")

    moves = [name for name in summary if name == "c_moves"]
    names = (Column(name, overflow="fold") for name in varied)
    measures = ["c_eq", "± 95%", "theory"] + ["C moves"] * len(moves)
    shown = Table(*names, *measures, "", box=box.SIMPLE_HEAD)
    for case in summary.head(_MOST_ROWS_SHOWN).to_dict("records"):
        numbers: tuple[float, ...] = case["c_eq"], case["ci_high"] - case["c_eq"], case["theory"]
        numbers += tuple(case[name] for name in moves)
        note = "drifting" if case["drifting"] else "" if case["runs"] else "failed"
        shown.add_row(
            *(text(case[name], "g") or "none" for name in varied),
            *(text(n, ".4f") for n in numbers),
            note,
        )
    output.console().print(shown)
    if len(summary) > _MOST_ROWS_SHOWN:
        output.say(f"... and {len(summary) - _MOST_ROWS_SHOWN:,} more cases.")
    if summary["theory"].isna().any():
        output.say("An empty theory cell means no prediction; `fort-mesa theory` says why.")
