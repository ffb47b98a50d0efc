"""Defines the public function `fit`, which tests rules against people's decisions, and `Fit`."""

import html
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._fit import conclusions
from fort_mesa._fit.candidates import read_rules_option
from fort_mesa._fit.columns import read_columns
from fort_mesa._fit.histories import Histories
from fort_mesa._fit.payoffs import read_payoff_options
from fort_mesa._fit.preparation import read_decisions
from fort_mesa._fit.ranking import Ranking, unit_to_hold_out
from fort_mesa._fit.rates import rate_tables
from fort_mesa._fit.standard_models import standard_models
from fort_mesa._fit.user_models import UserModel


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The result of :func:`fit`: people's switch rates, and how well each model predicts moves.

    :doc:`/reference/fit` lists the columns of its tables.

    Attributes:
        rates: A DataFrame with a row for each treatment: how often the players switched after
            ``CC``, ``CD``, ``DC`` and ``DD`` (the own move first), with counts and intervals.
        pooled: The same for all treatments together, as a Series.
        models: A DataFrame with a row for each model, the best first: its ``log_loss``, the
            same ``held_out``, and its fitted parameters.
        decisions: How many decisions count: those that follow a known outcome.
        held_out_by: ``"treatment"``, ``"session"``, ``"subject"``, ``"match"`` or None.
        verdict: How well the paper's rule does, in words.
        command: The command that simulates ``memory-one`` players with the pooled rates.
        parameters: A DataFrame with each fitted parameter's ``estimate`` and 95% interval.
        comparisons: A DataFrame with each model's held-out ``lead`` over each rival, and its
            95% interval.
        columns: Your column for each role that was used.
        left_out: How many rows do not count, by reason.
        reading: ``columns`` and ``left_out`` in words.
    """

    rates: pd.DataFrame
    pooled: pd.Series
    models: pd.DataFrame
    decisions: int
    held_out_by: str | None
    verdict: str
    command: str
    parameters: Any = None
    comparisons: Any = None
    columns: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    reading: str = ""

    def __repr__(self) -> str:
        return f"<Fit to {self.decisions:,} decisions. {self.verdict} {self.reading}>"

    def _repr_html_(self) -> str:
        table = self.models.to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return f"<p>{html.escape(self.reading)}</p><p>{html.escape(self.verdict)}</p>{table}"


def fit(
    data: Any,
    *,
    columns: Mapping[str, Any] | str | None = None,
    cooperate: object = None,
    payoff: Any = None,
    R: float | None = None,
    S: float | None = None,
    T: float | None = None,
    P: float | None = None,
    rules: Any = None,
    where: Any = None,
    hold_out: str | None = None,
    across_matches: bool = False,
) -> Fit:
    """Test the paper's rule, and others, against the decisions of an experiment.

    See :doc:`/how-to/fit`.

    Args:
        data: A file or a DataFrame with a row for each decision, in any order.
        columns: Your names for the columns, such as ``{"period": "round"}``. Several can make
            up an id, as in ``{"treatment": ["r", "delta"]}``. None turns a column off.
        cooperate: The label of the move C, where that is not plain.
        payoff: The game, if the data has no columns ``R``, ``S``, ``T`` and ``P``. Or a game
            for each treatment, as in ``{"low": "M3051", "high": "M4051"}``.
        R: One payoff that has no column.
        S: Likewise.
        T: Likewise.
        P: Likewise.
        rules: More classes to fit, with the range of each parameter:
            ``{BushMosteller: {"rate": (0, 1)}}``. A single number fixes a parameter.
        where: The rows to use, such as ``{"game": "stag"}`` or ``{"session": [1, 2]}``.
        hold_out: What is predicted from the rest: each ``"treatment"``, ``"session"``,
            ``"subject"`` or ``"match"``. By default the first of these that there are two of.
        across_matches: Whether the classes in ``rules`` remember a subject's earlier matches.

    Example:
        >>> from fort_mesa import fit
        >>> result = fit("examples/simulated_decisions.csv")
        >>> result.rates[["CC", "CD", "DC", "DD"]].round(2)
             CC    CD    DC    DD
        0  0.15  0.54  0.29  0.09
        1  0.13  0.57  0.29  0.09
    """
    payoffs = read_payoff_options(payoff, {"R": R, "S": S, "T": T, "P": P})
    with checks.prefix_errors("rules"):
        candidates = read_rules_option(rules)
    if across_matches and not candidates:
        raise ValueError("across_matches: has no effect without rules, which alone have a memory")

    data_name = os.fsdecode(data) if isinstance(data, str | os.PathLike) else "data"
    with checks.prefix_errors(data_name):
        decision_columns = read_columns(data, columns, where, given_letters=payoffs.keys())
        decisions = read_decisions(decision_columns, payoffs, cooperate)
    rates, pooled = rate_tables(decisions)

    models = standard_models(decisions)
    held_out_by = unit_to_hold_out(decisions.counted, hold_out)
    if across_matches and held_out_by == "match":
        raise ValueError("across_matches: a match cannot be held out, as later ones remember it")
    if candidates:
        histories = Histories(decisions, across_matches=across_matches)
        with checks.prefix_errors("rules"):
            models |= {candidate.name: UserModel(candidate, histories) for candidate in candidates}
    ranking = Ranking(decisions, models, held_out_by)

    return Fit(
        rates=rates,
        pooled=pooled,
        models=ranking.table,
        decisions=len(decisions.counted),
        held_out_by=held_out_by,
        verdict=conclusions.verdict(ranking, pooled),
        command=conclusions.simulation_command(decisions, pooled),
        parameters=ranking.parameters(),
        comparisons=ranking.comparisons(),
        columns=decisions.columns,
        left_out=decisions.left_out,
        reading=conclusions.describe_reading(decisions),
    )
