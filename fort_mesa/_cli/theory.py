"""`fort-mesa theory`"""

import contextlib
from typing import Annotated, Any

import typer
from rich import box
from rich.table import Table

from fort_mesa._cli import options, output
from fort_mesa._cli.output import theory_facts, theory_lines
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.situation import as_started
from fort_mesa._show import wording

_FEW = 200  # players


@options.with_model_options()
def theory(
    given: options.Given,
    as_json: options.Json = False,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Predict a run this long, instead of the limit.")
    ] = None,
) -> None:
    """Explain a setting without simulating: who is disappointed when, and where c settles."""
    parameters = Parameters.read(options.one_each(given))

    from fort_mesa._show import explanation
    from fort_mesa.theory import _deterministic
    from fort_mesa.theory._mean_field import MeanField
    from fort_mesa.theory._prediction import derived_fixed_points, is_derived, number_of, predict
    from fort_mesa.theory._solution import first_counted

    prediction = predict(as_started(parameters) if "n_agents" in given else parameters, steps)
    is_few = "n_agents" in given or parameters.network is not None
    few = _few_players(parameters) if is_few and parameters.n_agents <= _FEW else {}
    if number_of(prediction) is None and not few:
        raise ValueError(f"agent_class: {prediction.reason}")
    is_papers = _deterministic.applies(parameters)
    points = MeanField.of(parameters).fixed_points() if _deterministic.is_exact(parameters) else []
    if is_derived(parameters) and not isinstance(found := derived_fixed_points(parameters), str):
        points = found
    if as_json:
        facts = {"c_eq": prediction.c_eq} | theory_facts(prediction)
        facts |= _flux_facts(parameters) if is_papers else {}
        facts |= {"fixed_points": [each._asdict() for each in points]} if points else {}
        facts |= {"finite": few} if few else {}
        output.show_json(facts | {"parameters": parameters.plain()})
        return
    output.say(wording.setting(parameters), "bold")
    if is_papers:
        output.paragraph(explanation.RULE)
        for game in dict.fromkeys(group.payoff for group in parameters.groups):
            name = f"{game}: " if len(parameters.groups) > 1 else ""
            output.paragraph(name + explanation.aspirations(game))
            output.console().print(_table(explanation.outcomes(game, parameters.beta)))
    output.paragraph(" ".join(explanation.balance(parameters)))
    output.say("")
    span = {"over": f"steps {first_counted(steps)} to {steps}"} if steps else {}
    lines = {"start": f"{parameters.mean_start:g}"}
    if points:
        listed = ", ".join(f"{point.c:.4f} ({point.stability})" for point in points)
        lines["c can rest at"] = "any value" if points[0].stability == "neutral" else listed
    output.show_facts(lines | theory_lines(prediction) | span)
    if few:
        output.paragraph(" ".join(explanation.few_players(parameters.n_agents, few)))


def _few_players(parameters: Parameters) -> dict[str, Any]:
    """The exact results, or nothing if there are none."""
    from fort_mesa.theory import _finite

    facts: dict[str, Any] = {}
    with contextlib.suppress(ValueError):
        chain = _finite.solve(parameters)
        facts |= {"mean": chain.mean, "std": chain.std, "absorption": chain.absorption}
        facts["log10_absorption_time"] = chain.log10_absorption_time
        if {0, parameters.n_agents} == chain.absorption.keys():
            for move in "CD":
                facts[f"fixation_of_{move}"] = _finite.takeover(parameters, move == "C")._asdict()
    return facts


def _table(outcomes: list[Any]) -> Table:
    table = Table("plays", "meets", "earns", "aspires to", "so it", box=box.SIMPLE_HEAD)
    for each in outcomes:
        moves = ("C" if move else "D" for move in (each.own_move, each.other_move))
        earns = f"{each.letter} = {each.payoff:.4g}"
        table.add_row(*moves, earns, f"{each.aspiration:.4g}", each.verdict)
    return table


def _flux_facts(parameters: Parameters) -> dict[str, Any]:
    from fort_mesa.theory._mean_field import MeanField, switches

    games = (group.payoff for group in parameters.groups)
    return {
        "fixed_points": [point._asdict() for point in MeanField.of(parameters).fixed_points()],
        "switch_coefficients": {str(m): switches(m, parameters.beta)._asdict() for m in games},
    }
