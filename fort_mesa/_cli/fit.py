"""`fort-mesa fit`"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.table import Column, Table

from fort_mesa._cli import options, output
from fort_mesa._definitions.payoff import PayoffMatrix

if TYPE_CHECKING:
    from fort_mesa._fit.fit import Fit

Texts = list[str] | None
_COLUMNS = "Your names for the columns, as in period=round,treatment=r+delta."
_RULE = "Another rule to fit, with its parameters' ranges, as in bush-mosteller,rate=0:1."
_PAYOFF = "The game, if it has no columns. Or, once for each treatment, as in low=M3051."
_WHERE = "Use only such rows. A column that is given twice may have either value."
_HOLD_OUT = "What is predicted from the rest: each treatment, session, subject or match."
_ACROSS = "Let the rules remember a subject's earlier matches."


def _payoff(letter: str) -> Any:
    return typer.Option(f"--{letter}", metavar="VALUE", help=f"{letter}, if it has no column.")


def fit(
    file: Annotated[Path, typer.Argument(help="A table with a row for each decision.")],
    columns: Annotated[Texts, typer.Option(metavar="ROLE=NAME", help=_COLUMNS)] = None,
    cooperate: Annotated[str | None, typer.Option(help="The label of the move C.")] = None,
    payoff: Annotated[Texts, typer.Option(help=_PAYOFF)] = None,
    R: Annotated[str | None, _payoff("R")] = None,
    S: Annotated[str | None, _payoff("S")] = None,
    T: Annotated[str | None, _payoff("T")] = None,
    P: Annotated[str | None, _payoff("P")] = None,
    rule: Annotated[Texts, typer.Option(metavar="CLASS,NAME=LOW:HIGH", help=_RULE)] = None,
    where: Annotated[Texts, typer.Option(metavar="COLUMN=VALUE", help=_WHERE)] = None,
    hold_out: Annotated[str | None, typer.Option(metavar="UNIT", help=_HOLD_OUT)] = None,
    across_matches: Annotated[bool, typer.Option("--across-matches", help=_ACROSS)] = False,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Test the paper's rule, and others, against the decisions of an experiment.

    Columns: subject, period, move; other_move, partner or pair; R, S, T, P.

    Where there are any: treatment, session, match.
    """
    output.check_destination("--plot", plot, output.PLOT_SUFFIXES)

    from fort_mesa._fit.decisions import FIXED, NOT_KNOWN
    from fort_mesa._fit.fit import fit as run_fit

    given: dict[str, Any] = {"payoff": _games(payoff), "R": R, "S": S, "T": T, "P": P}
    given |= {"columns": ",".join(columns or ()), "cooperate": cooperate, "where": where}
    result = run_fit(file, rules=rule, hold_out=hold_out, across_matches=across_matches, **given)
    if as_json:
        names = ("rates", "models", "parameters", "comparisons")
        tables = {name: getattr(result, name).to_dict("records") for name in names}
        output.show_json(vars(result) | tables | {"pooled": result.pooled.to_dict()})
    else:
        output.paragraph(result.reading)
        output.say("")
        _show_rates(result)
        _show_levels(result.rates)
        _show_models(result)
        output.paragraph(result.verdict, "bold")
        matching = "fixed partners" if result.pooled["partners"] == FIXED else "random partners"
        output.say(f"\nPlayers with the pooled rates and {matching}, in the long run:")
        output.say(f"  {result.command}")
        if result.pooled["partners"] == NOT_KNOWN:
            output.say("The data do not say how partners met. For fixed ones, add --network pairs.")
    if plot:
        from fort_mesa import plots

        with output.saved_figure(plot) as figure:
            plots.switch_rates(result, figure.subplots())


def _games(texts: Texts) -> object:
    """One game, or one for each treatment. A label and a game may both contain "="."""
    games = {}
    for text in texts or ():
        cuts = [(text[: found.start()], text[found.end() :]) for found in re.finditer("=", text)]
        label, game = next((cut for cut in [("", text), *cuts] if _is_game(cut[1])), ("", text))
        games[label] = game
    if len(games) > 1 and "" in games:
        raise ValueError(
            f"--payoff: {games['']!r} is not a treatment and its game, as low=M3051 is"
        )
    return games.get("", games or None)


def _is_game(text: str) -> bool:
    try:
        PayoffMatrix(text)
    except ValueError:
        return False
    return True


def _table(*names: str) -> Table:
    columns = (Column(name, overflow="fold") for name in names)
    return Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def _number(value: float, form: str = ".3f") -> str:
    return format(value, form) if value == value else "-"


def _show_rates(result: "Fit") -> None:
    from fort_mesa._fit.decisions import OUTCOMES

    rows = result.rates.to_dict("records") + [result.pooled] * (len(result.rates) > 1)
    units = " or ".join(dict.fromkeys(row["clustered_by"] for row in rows))
    output.say(f"How often players switched move, in {result.decisions:,} decisions", "bold")
    output.paragraph(
        "After each outcome, the own move first: the rate and the paper's rule, and below them "
        f"the 95% interval, clustered by {units}, and the switches out of the decisions."
    )
    table = _table("treatment", *(f"after {name}" for name in OUTCOMES))
    for row in rows:
        cells = (
            f"{_number(row[o])}, rule {_number(row[f'{o}_rule'], '.2g')}\n"
            f"{_number(row[f'{o}_low'])} to {_number(row[f'{o}_high'])}\n"
            f"{row[f'{o}_switches']}/{row[f'{o}_n']}"
            for o in OUTCOMES
        )
        table.add_row(row["treatment"], *cells)
    output.console().print(table)


def _show_levels(rates: Any) -> None:
    output.say("The share of C", "bold")
    output.paragraph(
        "c_eq is the limit for players re-matched at random. With fixed partners it is the mean "
        "over matches as long as these, from their real first moves. Compare the columns that "
        "suit the partners. Under re-matching the players' own rates fit almost by construction."
    )
    models = (f"{who},\n{how}" for who in ("paper", "own rates") for how in ("c_eq", "fixed"))
    table = _table("treatment", "partners", "observed", *models)
    for row in rates.to_dict("records"):
        names = ("cooperation", "c_eq", "c_fixed", "fitted_c_eq", "fitted_c_fixed")
        table.add_row(row["treatment"], row["partners"], *(_number(row[name]) for name in names))
    output.console().print(table)


def _show_models(result: "Fit") -> None:
    output.say("The models, best first", "bold")
    unit = result.held_out_by
    output.paragraph(
        "Log-loss is in nats a decision, and less is better."
        + f" Held out means fitted without the decision's {unit}." * bool(unit)
        + " In brackets are 95% intervals."
    )
    table, best = (
        _table("model", "log-loss", "held out", "behind", "fitted"),
        result.models.model[0],
    )
    leads = result.comparisons[result.comparisons["model"] == best].set_index("rival")
    for row in result.models.to_dict("records"):
        name, at_bound = row["model"], row["at_bound"].split(", ")
        fitted = (
            f"{each.parameter}={each.estimate:.3g} [{each.low:.3g}, {each.high:.3g}]"
            + " (at its bound)" * (each.parameter in at_bound)
            for each in result.parameters.dropna().itertuples()
            if each.model == name
        )
        behind = ("", "", "") if name == best else map(_number, leads.loc[name, "lead":])
        scores = (_number(row[each], ".4f") for each in ("log_loss", "held_out"))
        table.add_row(
            name, *scores, "{}\n[{}, {}]".format(*behind) * (name != best), "\n".join(fitted)
        )
    output.console().print(table, end="")
