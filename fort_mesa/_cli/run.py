"""`fort-mesa run`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fort_mesa._cli import options, output, results
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._show import wording

if TYPE_CHECKING:
    from fort_mesa._runs.ensemble import Ensemble


@options.with_model_options()
def run(
    given: options.Given,
    steps: options.Steps = 200,
    runs: options.Runs = 20,
    seed: options.Seed = None,
    workers: options.Workers = None,
    out: Annotated[Path | None, typer.Option(help="Save the mean series here (.csv).")] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Simulate one setting, and show its equilibrium beside the theory."""
    parameters = Parameters.read(options.one_each(given))
    output.check_destination("--out", out, (".csv",))
    output.check_destination("--plot", plot, output.PLOT_SUFFIXES)
    result = results.simulate(parameters, steps, runs, seed, workers)

    from fort_mesa.theory._prediction import predict

    prediction = predict(parameters, steps)
    if as_json:
        output.show_json(
            results.simulation_facts(result)
            | results.theory_facts(prediction)
            | {"parameters": parameters.plain()}
        )
    else:
        output.say(wording.setting(parameters), "bold")
        output.show_facts(
            {"simulated c_eq": results.c_eq_text(result)}
            | results.theory_lines(prediction)
            | results.group_lines(result)
            | results.game_lines(result)
            | results.size_lines(result)
        )
    results.warn_about(result, prediction.c_eq)
    _save(result, out, plot)


def _save(result: "Ensemble", out: Path | None, plot: Path | None) -> None:
    if out:
        from fort_mesa._show.series import Series

        out.write_text(Series.of(result).to_csv(), encoding="utf-8")
    if plot:
        from fort_mesa import plots
        from fort_mesa.plots._style import literal

        with output.saved_figure(plot) as figure:
            plots.cooperation(result, figure.subplots())
            figure.suptitle(literal(wording.setting(results.setting(result))), wrap=True)
