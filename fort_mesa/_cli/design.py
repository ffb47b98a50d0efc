"""`fort-mesa design`"""

from typing import Annotated

import typer

from fort_mesa._basics import checks
from fort_mesa._cli import options, output
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._show import wording


@options.with_model_options(["n_agents", "mixing", "initial_cooperation", "activation", "beta"])
def design(
    given: options.Given,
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
    chosen = options.one_each(given)
    with checks.naming("target"):
        wanted = checks.share(target)

    from fort_mesa import theory
    from fort_mesa._cli import ensemble_report
    from fort_mesa._runs.ensemble import run_ensemble
    from fort_mesa._runs.recipe import Recipe
    from fort_mesa.theory._prediction import predict

    setting = Parameters.read(chosen)
    share = theory.design_mixture(
        wanted,
        first,
        second,
        mixing=setting.mixing,
        beta=setting.beta,
        initial_cooperation=setting.mean_start,
    )
    mixture = {"payoff": first, "antisocial_payoff": second, "antisocial_fraction": share}
    parameters = Parameters.read(chosen | mixture)
    result = run_ensemble(Recipe(parameters), steps, runs, read_seed(seed=seed), workers)
    prediction = predict(parameters)
    if as_json:
        output.show_json({"target": wanted, "share": share} | ensemble_report.facts(result, prediction))
    else:
        output.say(wording.setting(parameters), "bold")
        output.show_facts(
            {f"share of {parameters.antisocial_payoff}": f"{share:.6g}"}
            | output.theory_lines(prediction)
            | {"simulated c_eq": ensemble_report.c_eq_text(result)}
            | ensemble_report.size_lines(result)
        )
    ensemble_report.warn_about(result, prediction.c_eq)
