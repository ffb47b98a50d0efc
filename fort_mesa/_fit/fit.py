"""`fit`, and what it returns."""

import html
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions.payoff import as_matrix, payoffs_by_letter
from fort_mesa._fit import conclusions, ranking
from fort_mesa._fit.columns import read_columns
from fort_mesa._fit.decisions import read_decisions
from fort_mesa._fit.own_rules import read_rules
from fort_mesa._fit.rates import rate_tables
from fort_mesa._reading.payoff_input import LETTERS, read_one_payoff


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """What :func:`fit` returns. :doc:`/reference/fit` lists the columns of its tables.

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
    """

    rates: Any
    pooled: Any
    models: Any
    decisions: int
    held_out_by: str | None
    verdict: str
    command: str

    def __repr__(self) -> str:
        return f"<Fit to {self.decisions:,} decisions. {self.verdict}>"

    def _repr_html_(self) -> str:
        table = self.models.to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return f"<p>{html.escape(self.verdict)}</p>{table}"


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
) -> Fit:
    """Test the paper's rule, and others, against the decisions of an experiment.

    See :doc:`/how-to/fit`.

    Args:
        data: A file or a DataFrame with a row for each decision, in any order.
        columns: Your names for the columns, such as ``{"period": "round"}``. Several can make
            up an id, as in ``{"treatment": ["r", "delta"]}``.
        cooperate: The label of the move C, where that is not plain.
        payoff: The game, if the data has no columns ``R``, ``S``, ``T`` and ``P``.
        R: One payoff that has no column.
        S: Likewise.
        T: Likewise.
        P: Likewise.
        rules: More classes with a ``rule`` function to fit, with the range of each parameter:
            ``{BushMosteller: {"rate": (0, 1)}}``. A single number fixes a parameter.
    """
    with checks.naming("payoff"):
        payoffs = {} if payoff is None else payoffs_by_letter(as_matrix(payoff))
    letters = zip(LETTERS, (R, S, T, P), strict=True)
    payoffs |= {name: read_one_payoff(name, value) for name, value in letters if value is not None}
    with checks.naming("rules"):
        ranking.check_names(candidates := read_rules(rules))
    with checks.naming(os.fsdecode(data) if isinstance(data, str | os.PathLike) else "data"):
        decisions = read_decisions(read_columns(data, columns, payoffs), payoffs, cooperate)
    rates, pooled = rate_tables(decisions)
    models, unit = ranking.rank(decisions, candidates)
    words = conclusions.verdict(models, pooled), conclusions.run_command(decisions, pooled)
    return Fit(rates, pooled, models, len(decisions.counted), unit, *words)
