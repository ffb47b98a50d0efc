"""Defines `fort-mesa sweep`, which runs many settings and prints a summary of each."""

import contextlib
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.table import Column, Table

from fort_mesa._basics.extras import missing_extra
from fort_mesa._cli import options, output
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._reading.payoff_input import LETTERS

if TYPE_CHECKING:
    import pandas as pd

    from fort_mesa._sweep.experiment_file import ExperimentFile

_DEFAULT_STEPS = 200
_DEFAULT_RUNS = 10
_MOST_CASES_SHOWN = 40


@options.with_model_options([*FIELDS, *LETTERS])
def sweep(
    model_options: options.ModelOptions,
    file: Annotated[
        Path | None, typer.Argument(help="A TOML experiment or a table of cases (.csv, .xlsx).")
    ] = None,
    variable: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help='A variable of a formula, as r=0:1:0.1 for --payoff "1, 1-r, 1+r, 0".',
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Save to this .parquet or .csv file, and resume from it.")
    ] = None,
    steps: Annotated[int | None, typer.Option(help="Steps in each run. Default: 200.")] = None,
    burn_in: options.BurnIn = None,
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
    if not (file or model_options or variable):
        raise ValueError("give a FILE, or an axis such as --antisocial-fraction 0:1:0.1")
    if file and out and file.resolve() == out.resolve():
        raise ValueError(f"--out {out} is the input file. Choose another name.")
    output.check_destination("--out", out, output.RESULTS_SUFFIXES)
    output.check_destination("--plot", plot, output.PLOT_SUFFIXES)

    from fort_mesa._sweep.cases import Cases
    from fort_mesa._sweep.plan import Plan
    from fort_mesa._sweep.sweep import run_sweep

    experiment = _read_experiment(file, model_options, variable or [])
    # What the command line says overrides the file.
    root_seed = experiment.options.get("seed") if seed is None else read_seed(seed=seed)
    if steps is None:
        steps = experiment.options.get("steps", _DEFAULT_STEPS)
    if burn_in is None:
        burn_in = experiment.options.get("burn_in")
    if runs is None:
        runs = experiment.options.get("runs", _DEFAULT_RUNS)
    cases = Cases(experiment.rows, experiment.axes, fixed={}, steps=steps, burn_in=burn_in)
    plan = Plan(cases, runs)

    try:
        with _dask_client(scheduler) as client:
            table = run_sweep(plan, root_seed, workers, client, out)
    except KeyboardInterrupt:
        if out:
            output.warn("interrupted. Finished runs are saved: the same command resumes.")
        raise
    _report(table, cases.burn_in, out, plot, as_json=as_json)
    if table["error"].notna().any():
        raise typer.Exit(1)


def _read_experiment(
    file: Path | None, model_options: options.ModelOptions, variables: list[str]
) -> "ExperimentFile":
    """Return the file's experiment, or an empty one, with further axes for the options."""
    from fort_mesa._sweep.axis_text import expand_axis_text, expand_variables
    from fort_mesa._sweep.experiment_file import ExperimentFile, read_experiment
    from fort_mesa._sweep.variables import find_formula_names

    variable_axes = expand_variables(variables)
    axes = list(variable_axes)
    for name, texts in model_options.items():
        values = [value for text in texts for value in expand_axis_text(name, text)]
        axes.append((name, values))
    experiment = read_experiment(file, axes) if file else ExperimentFile(None, [], {})
    experiment.axes.extend(axes)
    used = find_formula_names(experiment.rows, experiment.axes).used
    for name, _ in variable_axes:
        if name not in used:  # it would pass for the parameter of that name, if there is one
            raise ValueError(
                f'--variable {name}: no formula uses it, as in --payoff "1,0,{name},0"'
            )
    return experiment


def _dask_client(address: str | None) -> Any:
    """Return a context manager that gives a Dask client, or None if there is no address."""
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise missing_extra("dask", "--scheduler", error) from None
    # Its tracebacks are about what the sweep reports in a sentence.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    return Client(address, set_as_default=False)


def _report(
    table: "pd.DataFrame",
    burn_in: int | None,
    out: Path | None,
    plot: Path | None,
    *,
    as_json: bool,
) -> None:
    """Print the summary of a finished sweep, as text or JSON, and save its plot if asked to."""
    from fort_mesa._sweep.case_columns import naming_columns
    from fort_mesa._sweep.result_columns import MIXED_OUTCOMES, free_name
    from fort_mesa._sweep.summary import summarize

    summary = summarize(table)
    is_mixed = summary[free_name(MIXED_OUTCOMES, table)]
    seed = table.attrs["root_seed"]
    if as_json:
        output.show_json({"seed": seed, "cases": summary.to_dict("records")})
    else:
        _show_summary(summary, naming_columns(table), is_mixed)
        noun = "runs" if len(table) > 1 else "run"
        footer = f"{len(table):,} {noun}, seed {seed}."
        if burn_in is not None:
            footer += f" Averaged from step {burn_in + 1} on."
        if out:
            footer += f" Saved in {out}."
        output.say(footer)
    output.warn_of_drift(summary, "cases")
    if is_mixed.any():
        output.warn(
            f"{is_mixed.sum()} of {len(summary)} cases have mixed outcomes: only some runs were "
            "absorbed, or some as all C and some as all D. Their c_eq averages unlike runs."
        )
    if plot:
        from fort_mesa import plots

        with output.saved_figure(plot) as figure:
            plots.sweep(table, figure.subplots())


def _show_summary(
    summary: "pd.DataFrame", parameter_names: list[str], is_mixed: "pd.Series"
) -> None:
    """Print a table of the first cases, each with these parameters, its results and its status."""
    has_c_moves = "c_moves" in summary
    headings = ["c_eq", "± 95%", "theory"]
    if has_c_moves:
        headings.append("C moves")
    parameter_columns = [Column(name, overflow="fold") for name in parameter_names]
    table = Table(*parameter_columns, *headings, "", box=box.SIMPLE_HEAD)

    for row, case in enumerate(summary.head(_MOST_CASES_SHOWN).to_dict("records")):
        numbers = [case["c_eq"], case["ci_high"] - case["c_eq"], case["theory"]]
        if has_c_moves:
            numbers.append(case["c_moves"])
        problems = {
            "drifting": case["drifting"],
            "mixed outcomes": is_mixed[row],
            "failed": not case["runs"],
        }
        status = ", ".join(problem for problem, applies in problems.items() if applies)
        table.add_row(
            *(_cell_text(case[name], "g") or "none" for name in parameter_names),
            *(_cell_text(number, ".4f") for number in numbers),
            status,
        )
    output.console().print(table)

    if len(summary) > _MOST_CASES_SHOWN:
        output.say(f"... and {len(summary) - _MOST_CASES_SHOWN:,} more cases.")
    if summary["theory"].isna().any():
        output.say("An empty theory cell means no prediction; `fort-mesa theory` says why.")


def _cell_text(value: object, float_spec: str) -> str:
    """Return a value as text: a float in the given format, and "" for NaN."""
    if not isinstance(value, float):
        return str(value)
    return "" if math.isnan(value) else format(value, float_spec)
