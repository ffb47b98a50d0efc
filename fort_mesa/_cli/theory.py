"""`fort-mesa theory`"""

from rich import box
from rich.table import Table

from fort_mesa._cli import options, output
from fort_mesa._cli.run import theory_facts, theory_lines
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._show import wording


@options.with_model_options()
def theory(given: options.Given, as_json: options.Json = False) -> None:
    """Analyse a setting without simulating: who switches when, and where c settles."""
    parameters = Parameters.read(options.one_each(given))

    from fort_mesa.theory._mean_field import MeanField, switches
    from fort_mesa.theory._prediction import number_of, predict

    prediction = predict(parameters)
    if number_of(prediction) is None:
        raise ValueError(f"agent_class: {prediction.reason}")
    points = MeanField.of(parameters).fixed_points()
    matrices = {
        group.payoff: switches(group.payoff, parameters.beta) for group in parameters.groups
    }
    if as_json:
        output.show_json(
            {"c_eq": prediction.c_eq}
            | theory_facts(prediction)
            | {
                "fixed_points": [point._asdict() for point in points],
                "switch_coefficients": {str(m): a._asdict() for m, a in matrices.items()},
                "parameters": parameters.plain(),
            }
        )
        return
    output.say(wording.setting(parameters), "bold")
    table = Table(
        "matrix", "mu", "epsilon_max", "a_CC", "a_CD", "a_DC", "a_DD", box=box.SIMPLE_HEAD
    )
    for matrix, coefficients in matrices.items():
        numbers = (matrix.mu, matrix.epsilon_max, *coefficients)
        table.add_row(str(matrix), *(f"{number:.4g}" for number in numbers))
    output.console().print(table)
    listed = ", ".join(f"{point.c:.4f} ({point.stability})" for point in points)
    output.show_facts(
        {
            "a_XY": "the chance of switching after playing X against Y",
            "fixed points": "every c" if points[0].stability == "neutral" else listed,
            "start": f"{parameters.mean_start:g}",
        }
        | theory_lines(prediction)
    )
