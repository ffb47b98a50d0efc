"""Defines `fort-mesa design`, which finds the mixture of two games that gives a wanted c_eq."""

from typing import Annotated

import typer

from fort_mesa._basics import checks
from fort_mesa._cli import options, output
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._definitions.window import Window
from fort_mesa._show import wording


@options.with_model_options(["n_agents", "mixing", "initial_cooperation", "activation", "beta"])
def design(
    model_options: options.ModelOptions,
    target: Annotated[str, typer.Argument(help="The c_eq to reach.")],
    first: Annotated[str, typer.Argument(help="One matrix.")] = "M3051",
    second: Annotated[str, typer.Argument(help="The matrix whose share is wanted.")] = "M1053",
    steps: options.Steps = 200,
    runs: options.Runs = 20,
    seed: options.Seed = None,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Find the mixture of two matrices that reaches a target, and confirm it by simulation."""
    shared = options.single_values(model_options)
    with checks.prefix_errors("target"):
        target_c_eq = checks.share(target)

    from fort_mesa import theory
    from fort_mesa._cli import ensemble_report
    from fort_mesa._runs.ensemble import run_ensemble
    from fort_mesa._runs.recipe import Recipe
    from fort_mesa.theory._prediction import predict

    unmixed = Parameters.read(shared)
    share = theory.design_mixture(
        target_c_eq,
        first,
        second,
        mixing=unmixed.mixing,
        beta=unmixed.beta,
        initial_cooperation=unmixed.mean_start,
    )
    mixture = {"payoff": first, "antisocial_payoff": second, "antisocial_fraction": share}
    parameters = Parameters.read(shared | mixture)
    ensemble = run_ensemble(
        Recipe(parameters), Window.read(steps), runs, read_seed(seed=seed), workers
    )
    prediction = predict(parameters)
    if as_json:
        design_fields = {"target": target_c_eq, "share": share}
        output.show_json(design_fields | ensemble_report.json_fields(ensemble, prediction))
    else:
        output.say(wording.describe_setting(parameters), "bold")
        output.show_labelled(
            {f"share of {parameters.antisocial_payoff}": f"{share:.6g}"}
            | output.theory_lines(prediction)
            | {"simulated c_eq": ensemble_report.c_eq_text(ensemble)}
            | ensemble_report.size_lines(ensemble)
        )
    ensemble_report.warn_of_problems(ensemble, prediction.c_eq)
