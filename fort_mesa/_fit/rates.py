"""How often people switch after each outcome, with intervals that allow for clusters."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._fit import cooperation_levels as levels
from fort_mesa._fit.clusters import jackknife_variance, largest_unit, students_t
from fort_mesa._fit.decisions import MIXED, OUTCOMES, Decisions
from fort_mesa.theory._mean_field import switches

POOLED = "all"


def rate_tables(decisions: Decisions) -> tuple[Any, Any]:
    """A DataFrame with a row for each treatment, and a Series for all of them together."""
    rule = np.array([switches(game, None) for game in decisions.games])
    counted = decisions.counted
    counted = counted.assign(rule=rule[counted["game"], counted["outcome"]])
    table = []
    for k, rows in decisions.rows.groupby("treatment"):
        row = {"treatment": decisions.treatments[k]} | _rates(counted[counted["treatment"] == k])
        games = [decisions.games[each] for each in rows["game"].unique()]
        row |= {"payoff": str(games[0]) if len(games) == 1 else None}
        row |= {"partners": decisions.matching[k]}
        if len(games) == 1:  # also for an outcome that never came about
            row |= zip((f"{each}_rule" for each in OUTCOMES), switches(games[0], None), strict=True)
        table.append(row | levels.of_treatment(rows, games, [row[each] for each in OUTCOMES]))
    kinds = set(decisions.matching)
    pooled = {"treatment": POOLED} | _rates(counted)
    pooled |= {"partners": kinds.pop() if len(kinds) == 1 else MIXED}
    pooled |= {"cooperation": decisions.rows["move"].mean()}
    if loose := [row["treatment"] for row in table if row["clustered_by"] == "match"]:
        where = "" if len(loose) == len(table) else f" in {len(loose)} of the treatments"
        warnings.warn(
            f"there are not two sessions or subjects to cluster by{where}. The intervals treat "
            "matches as independent, and are probably too narrow.",
            stacklevel=3,
        )
    return pd.DataFrame(table), pd.Series(pooled)


def _rates(counted: Any) -> dict[str, Any]:
    unit = largest_unit(counted, ("session", "subject", "match"))
    rates: dict[str, Any] = {}
    details: dict[str, Any] = {}
    for k, name in enumerate(OUTCOMES):
        rows = counted[counted["outcome"] == k]
        switched, n = rows.groupby(unit)["switched"].agg(["sum", "size"]).to_numpy(float).T
        rates[name] = switched.sum() / n.sum() if len(n) else math.nan
        found = (int(n.sum()), int(switched.sum()), *_interval(switched, n), rows["rule"].mean())
        suffixes = ("n", "switches", "low", "high", "rule")
        details |= {f"{name}_{each}": value for each, value in zip(suffixes, found, strict=True)}
    return rates | details | {"clustered_by": unit, "clusters": counted[unit].nunique()}


def _interval(switched: Array, n: Array) -> tuple[float, float]:
    """Wilson's, for as many independent decisions as the clusters are worth."""
    if (clusters := len(n)) < 2:
        return math.nan, math.nan
    rate, size = switched.sum() / n.sum(), n.sum()
    without_each = (switched.sum() - switched) / (size - n)
    if variance := jackknife_variance(without_each, rate):
        size = min(size, rate * (1 - rate) / variance)
    reach = students_t(clusters) ** 2 / size
    middle, half = rate + reach / 2, math.sqrt(reach * rate * (1 - rate) + reach**2 / 4)
    low, high = (middle - half) / (1 + reach), (middle + half) / (1 + reach)
    return float(np.clip(low, 0, rate)), float(np.clip(high, rate, 1))
