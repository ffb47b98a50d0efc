"""Defines `fort-mesa fit`, which fits rules to people's decisions and prints how they do."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.table import Column, Table

from fort_mesa._cli import options, output
from fort_mesa._definitions.payoff import PayoffMatrix

if TYPE_CHECKING:
    import pandas as pd

    from fort_mesa._fit.fit import Fit

Texts = list[str] | None  # the values of an option that can be repeated
_COLUMNS_HELP = "Your names for the columns, as in period=round,treatment=r+delta."
_RULE_HELP = "Another rule to fit, with its parameters' ranges, as in bush-mosteller,rate=0:1."
_PAYOFF_HELP = "The game, if it has no columns. Or, once for each treatment, as in low=M3051."
_WHERE_HELP = "Use only such rows. A column that is given twice may have either value."
_HOLD_OUT_HELP = "What is predicted from the rest: each treatment, session, subject or match."
_ACROSS_HELP = "Let the rules remember a subject's earlier matches."


def _payoff_option(letter: str) -> Any:
    """Return the Typer option for one of the payoffs R, S, T and P."""
    return typer.Option(f"--{letter}", metavar="VALUE", help=f"{letter}, if it has no column.")


def fit(
    file: Annotated[Path, typer.Argument(help="A table with a row for each decision.")],
    columns: Annotated[Texts, typer.Option(metavar="ROLE=NAME", help=_COLUMNS_HELP)] = None,
    cooperate: Annotated[str | None, typer.Option(help="The label of the move C.")] = None,
    payoff: Annotated[Texts, typer.Option(help=_PAYOFF_HELP)] = None,
    R: Annotated[str | None, _payoff_option("R")] = None,
    S: Annotated[str | None, _payoff_option("S")] = None,
    T: Annotated[str | None, _payoff_option("T")] = None,
    P: Annotated[str | None, _payoff_option("P")] = None,
    rule: Annotated[Texts, typer.Option(metavar="CLASS,NAME=LOW:HIGH", help=_RULE_HELP)] = None,
    where: Annotated[Texts, typer.Option(metavar="COLUMN=VALUE", help=_WHERE_HELP)] = None,
    hold_out: Annotated[str | None, typer.Option(metavar="UNIT", help=_HOLD_OUT_HELP)] = None,
    across_matches: Annotated[bool, typer.Option("--across-matches", help=_ACROSS_HELP)] = False,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Test the paper's rule, and others, against the decisions of an experiment.

    Columns: subject, period, move; other_move, partner or pair; R, S, T, P.

    Where there are any: treatment, session, match.
    """
    output.check_destination("--plot", plot, output.PLOT_SUFFIXES)

    from fort_mesa._fit.fit import fit as run_fit

    single_payoffs: dict[str, Any] = {"R": R, "S": S, "T": T, "P": P}
    result = run_fit(
        file,
        columns=",".join(columns or ()),
        cooperate=cooperate,
        payoff=_read_games(payoff),
        rules=rule,
        where=where,
        hold_out=hold_out,
        across_matches=across_matches,
        **single_payoffs,
    )
    if as_json:
        output.show_json(_json_fields(result))
    else:
        output.paragraph(result.reading)
        output.say("")
        _show_switch_rates(result)
        _show_cooperation_levels(result.rates)
        _show_models(result)
        output.paragraph(result.verdict, "bold")
        _show_simulation_command(result)
    if plot:
        from fort_mesa import plots

        with output.saved_figure(plot) as figure:
            plots.switch_rates(result, figure.subplots())


def _read_games(texts: Texts) -> str | dict[str, str] | None:
    """Return what the --payoff options give: one game, a game for each treatment, or None."""
    games = dict(_split_treatment_and_game(text) for text in texts or ())
    if "" not in games:
        return games or None
    if len(games) > 1:
        raise ValueError(
            f"--payoff: {games['']!r} is not a treatment and its game, as low=M3051 is"
        )
    return games[""]


def _split_treatment_and_game(text: str) -> tuple[str, str]:
    """Split text such as low=M3051 into a treatment and a game. The treatment is "" if it has none.

    Both may contain "=", so the cut is at the first one that a valid game follows.
    """
    if not _is_game(text):
        for equals_sign in re.finditer("=", text):
            game = text[equals_sign.end() :]
            if _is_game(game):
                return text[: equals_sign.start()], game
    return "", text


def _is_game(text: str) -> bool:
    try:
        PayoffMatrix(text)
    except ValueError:
        return False
    return True


def _json_fields(result: "Fit") -> dict[str, Any]:
    """Return all attributes of a fit for --json, with its tables as lists of rows."""
    fields = dict(vars(result))
    for name in ("rates", "models", "parameters", "comparisons"):
        fields[name] = fields[name].to_dict("records")
    fields["pooled"] = result.pooled.to_dict()
    return fields


def _empty_table(*headings: str) -> Table:
    columns = (Column(heading, overflow="fold") for heading in headings)
    return Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def _format_number(value: float, spec: str = ".3f") -> str:
    return "-" if math.isnan(value) else format(value, spec)


def _show_switch_rates(result: "Fit") -> None:
    """Print how often players switched move after each outcome, by treatment and pooled."""
    from fort_mesa._fit.decisions import OUTCOMES

    rows = result.rates.to_dict("records")
    if len(rows) > 1:
        rows.append(result.pooled)
    units = " or ".join(dict.fromkeys(row["clustered_by"] for row in rows))
    output.say(f"How often players switched move, in {result.decisions:,} decisions", "bold")
    output.paragraph(
        "After each outcome, the own move first: the rate and the paper's rule, and below them "
        f"the 95% interval, clustered by {units}, and the switches out of the decisions."
    )
    table = _empty_table("treatment", *(f"after {outcome}" for outcome in OUTCOMES))
    for row in rows:
        table.add_row(row["treatment"], *(_switch_rate_cell(row, outcome) for outcome in OUTCOMES))
    output.console().print(table)


def _switch_rate_cell(row: Mapping[str, Any], outcome: str) -> str:
    """Return three lines on one outcome in a row of `Fit.rates`: rate, interval and counts."""
    rate = _format_number(row[outcome])
    papers_rate = _format_number(row[f"{outcome}_rule"], ".2g")
    low = _format_number(row[f"{outcome}_low"])
    high = _format_number(row[f"{outcome}_high"])
    switches = row[f"{outcome}_switches"]
    decisions = row[f"{outcome}_n"]
    return f"{rate}, rule {papers_rate}\n{low} to {high}\n{switches}/{decisions}"


def _show_cooperation_levels(rates: "pd.DataFrame") -> None:
    """Print each treatment's share of C, beside what the paper's rule and its own rates predict."""
    output.say("The share of C", "bold")
    output.paragraph(
        "c_eq is the limit for players re-matched at random. With fixed partners it is the mean "
        "over matches as long as these, from their real first moves. Compare the columns that "
        "suit the partners. Under re-matching the players' own rates fit almost by construction."
    )
    column_by_heading = {
        "observed": "cooperation",
        "paper,\nc_eq": "c_eq",
        "paper,\nfixed": "c_fixed",
        "own rates,\nc_eq": "fitted_c_eq",
        "own rates,\nfixed": "fitted_c_fixed",
    }
    table = _empty_table("treatment", "partners", *column_by_heading)
    for row in rates.to_dict("records"):
        levels = [_format_number(row[column]) for column in column_by_heading.values()]
        table.add_row(row["treatment"], row["partners"], *levels)
    output.console().print(table)


def _show_models(result: "Fit") -> None:
    """Print each model's losses, how far it is behind the best, and its fitted parameters."""
    output.say("The models, best first", "bold")
    legend = "Log-loss is in nats a decision, and less is better."
    if result.held_out_by:
        legend += f" Held out means fitted without the decision's {result.held_out_by}."
    output.paragraph(legend + " In brackets are 95% intervals.")

    best = result.models["model"][0]
    leads_of_best = result.comparisons[result.comparisons["model"] == best].set_index("rival")
    table = _empty_table("model", "log-loss", "held out", "behind", "fitted")
    for row in result.models.to_dict("records"):
        model = row["model"]
        behind = ""
        if model != best:
            lead, low, high = map(_format_number, leads_of_best.loc[model, ["lead", "low", "high"]])
            behind = f"{lead}\n[{low}, {high}]"
        table.add_row(
            model,
            _format_number(row["log_loss"], ".4f"),
            _format_number(row["held_out"], ".4f"),
            behind,
            _estimates_cell(result.parameters, model, at_bound=row["at_bound"].split(", ")),
        )
    output.console().print(table, end="")


def _estimates_cell(estimates: "pd.DataFrame", model: str, at_bound: list[str]) -> str:
    """Return a line for each of a model's fitted parameters, and mark those named in `at_bound`."""
    lines = []
    for row in estimates.dropna().itertuples():
        if row.model == model:
            line = f"{row.parameter}={row.estimate:.3g} [{row.low:.3g}, {row.high:.3g}]"
            if row.parameter in at_bound:
                line += " (at its bound)"
            lines.append(line)
    return "\n".join(lines)


def _show_simulation_command(result: "Fit") -> None:
    """Print the command that simulates players who switch at the pooled rates."""
    from fort_mesa._fit.decisions import FIXED, NOT_KNOWN

    partners = result.pooled["partners"]
    matching = "fixed partners" if partners == FIXED else "random partners"
    output.say(f"\nPlayers with the pooled rates and {matching}, in the long run:")
    output.say(f"  {result.command}")
    if partners == NOT_KNOWN:
        output.say("The data do not say how partners met. For fixed ones, add --network pairs.")
