"""Defines `fort-mesa theory`, which explains and predicts a setting without simulating it."""

import contextlib
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.table import Table

from fort_mesa._cli import options, output
from fort_mesa._definitions.observed_setting import as_started
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.window import Window
from fort_mesa._show import wording

if TYPE_CHECKING:
    from fort_mesa.theory._mean_field import FixedPoint
    from fort_mesa.theory._prediction import Prediction

_MOST_PLAYERS_SOLVED_EXACTLY = 200


@options.with_model_options()
def theory(
    model_options: options.ModelOptions,
    as_json: options.Json = False,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Predict a run this long, instead of the limit.")
    ] = None,
) -> None:
    """Explain a setting without simulating: who is disappointed when, and where c settles."""
    given = options.single_values(model_options)

    from fort_mesa._outcomes.patience import asked_for
    from fort_mesa.theory._setting import read_setting

    with asked_for():
        _explain(read_setting(given), "n_agents" in model_options, steps, as_json=as_json)


def _explain(
    parameters: Parameters, is_size_given: bool, steps: int | None, *, as_json: bool
) -> None:
    """Work out all that the theory says about a setting, and print it."""
    from fort_mesa._show import explanation
    from fort_mesa.theory import _deterministic
    from fort_mesa.theory._prediction import c_eq_or_reference, predict

    # The number of players matters only if the user has chosen it, or a network.
    window = Window.second_half(steps) if steps else None
    prediction = predict(as_started(parameters) if is_size_given else parameters, window)
    finite_results = {}
    is_finite = is_size_given or parameters.network is not None
    if is_finite and parameters.n_agents <= _MOST_PLAYERS_SOLVED_EXACTLY:
        finite_results = _finite_population_results(parameters)
    if c_eq_or_reference(prediction) is None and not finite_results:
        cause = "network" if parameters.has_empty_sites else "agent_class"
        raise ValueError(f"{cause}: {prediction.reason}")
    has_papers_rule = _deterministic.applies(parameters)
    fixed_points = _fixed_points(parameters)

    if as_json:
        fields = {"c_eq": prediction.c_eq} | output.theory_json_fields(prediction)
        if has_papers_rule:
            fields |= _mean_field_json_fields(parameters)
        if fixed_points:
            fields["fixed_points"] = [point._asdict() for point in fixed_points]
        if finite_results:
            fields["finite"] = finite_results
        fields["parameters"] = parameters.plain()
        output.show_json(fields)
        return

    output.say(wording.describe_setting(parameters), "bold")
    if has_papers_rule:
        _show_papers_rule(parameters)
    output.paragraph(" ".join(explanation.explain_equilibrium(parameters)))
    output.say("")
    _show_prediction(parameters, prediction, fixed_points, steps)
    if finite_results:
        output.paragraph(
            " ".join(explanation.explain_small_population(parameters.n_agents, finite_results))
        )


def _fixed_points(parameters: Parameters) -> "list[FixedPoint]":
    """Return the values at which c can rest, or an empty list if the theory cannot tell."""
    from fort_mesa.theory import _deterministic
    from fort_mesa.theory._mean_field import MeanField
    from fort_mesa.theory._prediction import fixed_points_from_methods, has_own_methods

    points = []
    if _deterministic.is_exact(parameters):
        points = MeanField.of(parameters).fixed_points()
    if has_own_methods(parameters):
        points_or_reason = fixed_points_from_methods(parameters)
        if not isinstance(points_or_reason, str):
            points = points_or_reason
    return points


def _finite_population_results(parameters: Parameters) -> dict[str, Any]:
    """Return the exact results of the Markov chain for this many players, as far as there are any.

    Where all-C and all-D are the absorbing states, they include each move's fixation.
    """
    from fort_mesa.theory import _finite

    results: dict[str, Any] = {}
    with contextlib.suppress(ValueError):  # the setting has no such chain, or no fixation
        chain = _finite.solve(parameters)
        results |= {"mean": chain.mean, "std": chain.std, "absorption": chain.absorption}
        results["log10_absorption_time"] = chain.log10_absorption_time
        if chain.absorption.keys() == {0, parameters.n_agents}:
            for move in "CD":
                fixation = _finite.solve_fixation(parameters, move == "C")
                results[f"fixation_of_{move}"] = fixation._asdict()
    return results


def _mean_field_json_fields(parameters: Parameters) -> dict[str, Any]:
    """Return the mean field's fixed points, and each game's chances of switching, for --json."""
    from fort_mesa.theory._mean_field import MeanField, switches

    games = [group.payoff for group in parameters.groups]
    return {
        "fixed_points": [point._asdict() for point in MeanField.of(parameters).fixed_points()],
        "switch_coefficients": {
            str(game): switches(game, parameters.beta)._asdict() for game in games
        },
    }


def _show_papers_rule(parameters: Parameters) -> None:
    """Print the paper's rule and, for each game, what a player does after each pair of moves."""
    from fort_mesa._show import explanation

    output.paragraph(explanation.RULE)
    for game in dict.fromkeys(group.payoff for group in parameters.groups):
        prefix = f"{game}: " if len(parameters.groups) > 1 else ""
        output.paragraph(prefix + explanation.explain_aspirations(game))
        table = Table("plays", "meets", "earns", "aspires to", "so it", box=box.SIMPLE_HEAD)
        for outcome in explanation.judge_outcomes(game, parameters.beta):
            table.add_row(
                "C" if outcome.own_move else "D",
                "C" if outcome.other_move else "D",
                f"{outcome.letter} = {outcome.payoff:.4g}",
                f"{outcome.aspiration:.4g}",
                outcome.verdict,
            )
        output.console().print(table)


def _show_prediction(
    parameters: Parameters,
    prediction: "Prediction",
    fixed_points: "list[FixedPoint]",
    steps: int | None,
) -> None:
    """Print where c starts, where it can rest, the predicted c_eq, and the steps that it covers."""
    lines = {"start": f"{parameters.mean_start:g}"}
    if fixed_points:
        listed = ", ".join(f"{point.c:.4f} ({point.stability})" for point in fixed_points)
        lines["c can rest at"] = "any value" if fixed_points[0].stability == "neutral" else listed
    lines |= output.theory_lines(prediction)
    if steps:
        lines["over"] = str(Window.second_half(steps))
    output.show_labelled(lines)
