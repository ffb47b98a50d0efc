"""Defines `fort-mesa run`, which simulates one setting several times and reports the result."""

from pathlib import Path
from typing import Annotated

import typer

from fort_mesa._cli import options, output
from fort_mesa._definitions.observed_setting import as_started
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._definitions.window import Window
from fort_mesa._show import wording


@options.with_model_options()
def run(
    model_options: options.ModelOptions,
    steps: options.Steps = 200,
    burn_in: options.BurnIn = None,
    runs: options.Runs = 20,
    seed: options.Seed = None,
    workers: options.Workers = None,
    out: Annotated[Path | None, typer.Option(help="Save the mean series here (.csv).")] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    movie: Annotated[
        Path | None, typer.Option(help="Save a movie of the first run here (.gif).")
    ] = None,
    changes: Annotated[
        bool, typer.Option("--changes", help="Colour the movie by who has just become C or D.")
    ] = False,
) -> None:
    """Simulate one setting, and show its equilibrium beside the theory."""
    parameters = Parameters.read(options.single_values(model_options))
    window = Window.read(steps, burn_in)
    output.check_destination("--out", out, (".csv",))
    output.check_destination("--plot", plot, output.PLOT_SUFFIXES)
    output.check_destination("--movie", movie, (".gif",))
    if changes and not movie:
        raise ValueError("--changes colours a movie. Add one, as in --movie run.gif.")
    seed = read_seed(seed=seed)

    from fort_mesa._cli import ensemble_report
    from fort_mesa._runs.ensemble import run_ensemble
    from fort_mesa._runs.recipe import Recipe
    from fort_mesa.theory._prediction import predict

    ensemble = run_ensemble(Recipe(parameters), window, runs, seed, workers)
    prediction = predict(as_started(parameters), window)
    if as_json:
        output.show_json(ensemble_report.json_fields(ensemble, prediction))
    else:
        output.say(wording.describe_setting(parameters), "bold")
        output.show_labelled(
            {"simulated c_eq": ensemble_report.c_eq_text(ensemble)}
            | output.theory_lines(prediction)
            | ensemble_report.group_lines(ensemble)
            | ensemble_report.game_lines(ensemble)
            | ensemble_report.spread_lines(ensemble)
            | ensemble_report.size_lines(ensemble)
        )
    ensemble_report.warn_of_problems(ensemble, prediction.c_eq)
    if out:
        from fort_mesa._show.series import Series

        out.write_text(Series.from_run(ensemble).to_csv(), encoding="utf-8")
    if plot:
        from fort_mesa import plots
        from fort_mesa.plots._style import literal

        with output.saved_figure(plot) as figure:
            plots.cooperation(ensemble, figure.subplots())
            figure.suptitle(literal(wording.describe_setting(parameters)), wrap=True)
    if movie:
        from fort_mesa._cli.movie import save_movie

        save_movie(movie, parameters, window, seed, changes)
