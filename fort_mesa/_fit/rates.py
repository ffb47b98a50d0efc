"""Counts how often people switch moves after each outcome, with intervals that allow for clusters.

docs/reference/fit.md lists the columns of the tables. Clusters are explained in `clusters`.
"""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._fit.clusters import critical_t, first_usable_unit, jackknife_variance
from fort_mesa._fit.cooperation_levels import cooperation_levels
from fort_mesa._fit.decisions import MIXED, OUTCOMES, Decisions
from fort_mesa.theory._mean_field import switches

_POOLED_LABEL = "all"


def rate_tables(decisions: Decisions) -> tuple[pd.DataFrame, pd.Series]:
    """Return the switch rates with a row for each treatment, and those of all treatments pooled."""
    papers_rates = np.array([switches(game, None) for game in decisions.games])
    counted = decisions.counted
    counted = counted.assign(papers_rate=papers_rates[counted["game"], counted["outcome"]])
    summaries = [
        _treatment_summary(decisions, treatment, rows, counted[counted["treatment"] == treatment])
        for treatment, rows in decisions.rows.groupby("treatment")
    ]
    pooled = _pooled_summary(decisions, counted)

    n_clustered_by_match = sum(summary["clustered_by"] == "match" for summary in summaries)
    if n_clustered_by_match:
        where = ""
        if n_clustered_by_match < len(summaries):
            where = f" in {n_clustered_by_match} of the treatments"
        warnings.warn(
            f"there are not two sessions or subjects to cluster by{where}. The intervals treat "
            "matches as independent, and are probably too narrow.",
            stacklevel=3,
        )
    return pd.DataFrame(summaries), pd.Series(pooled)


def _treatment_summary(
    decisions: Decisions, treatment: int, rows: pd.DataFrame, counted: pd.DataFrame
) -> dict[str, Any]:
    """Return one treatment's row of the table, from all its `rows` and those that count."""
    games = [decisions.games[game] for game in rows["game"].unique()]
    summary = {
        "treatment": decisions.treatments[treatment],
        **_switch_rates(counted),
        "payoff": str(games[0]) if len(games) == 1 else None,
        "partners": decisions.matching[treatment],
    }
    if len(games) == 1:  # the rule's rate is then known even for an outcome that never came about
        for outcome, rate in zip(OUTCOMES, switches(games[0], None), strict=True):
            summary[f"{outcome}_rule"] = rate
    observed_rates = [summary[outcome] for outcome in OUTCOMES]
    return summary | cooperation_levels(rows, games, observed_rates)


def _pooled_summary(decisions: Decisions, counted: pd.DataFrame) -> dict[str, Any]:
    """Return the switch rates, the matching and the cooperation of all treatments together."""
    matchings = set(decisions.matching)
    return {
        "treatment": _POOLED_LABEL,
        **_switch_rates(counted),
        "partners": matchings.pop() if len(matchings) == 1 else MIXED,
        "cooperation": decisions.rows["move"].mean(),
    }


def _switch_rates(counted: pd.DataFrame) -> dict[str, Any]:
    """Return the switch rate after each outcome, then each one's counts, interval and rule's rate.

    `counted` has rows of `Decisions.counted`, with the paper's chance of a switch as `papers_rate`.
    """
    unit = first_usable_unit(counted, ("session", "subject", "match"))
    rates: dict[str, Any] = {}
    details: dict[str, Any] = {}
    for position, outcome in enumerate(OUTCOMES):
        rows = counted[counted["outcome"] == position]
        by_cluster = rows.groupby(unit)["switched"].agg(["sum", "size"])
        n_switches, n_decisions = by_cluster.to_numpy(float).T
        rates[outcome] = n_switches.sum() / n_decisions.sum() if len(by_cluster) else math.nan
        low, high = _wilson_interval(n_switches, n_decisions)
        details |= {
            f"{outcome}_n": int(n_decisions.sum()),
            f"{outcome}_switches": int(n_switches.sum()),
            f"{outcome}_low": low,
            f"{outcome}_high": high,
            f"{outcome}_rule": rows["papers_rate"].mean(),
        }
    return rates | details | {"clustered_by": unit, "clusters": counted[unit].nunique()}


def _wilson_interval(n_switches: Array, n_decisions: Array) -> tuple[float, float]:
    """Return Wilson's score interval for a switch rate, from each cluster's two counts.

    The sample size is the effective one: the number of independent decisions that would give the
    jackknife's variance, and at most the real number. Student's t replaces the normal quantile.
    """
    n_clusters = len(n_decisions)
    if n_clusters < 2:
        return math.nan, math.nan
    rate = n_switches.sum() / n_decisions.sum()
    leave_one_out = (n_switches.sum() - n_switches) / (n_decisions.sum() - n_decisions)
    variance = jackknife_variance(leave_one_out, rate)
    effective_size = n_decisions.sum()
    if variance:
        effective_size = min(effective_size, rate * (1 - rate) / variance)
    t2_over_n = critical_t(n_clusters) ** 2 / effective_size
    centre = rate + t2_over_n / 2
    half_width = math.sqrt(t2_over_n * rate * (1 - rate) + t2_over_n**2 / 4)
    low = (centre - half_width) / (1 + t2_over_n)
    high = (centre + half_width) / (1 + t2_over_n)
    return float(np.clip(low, 0, rate)), float(np.clip(high, rate, 1))
