"""Fits every model, and scores it on decisions that it was not fitted to."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics import checks, progress
from fort_mesa._basics.arrays import Array
from fort_mesa._fit import clusters
from fort_mesa._fit.candidates import SCORES
from fort_mesa._fit.decisions import Decisions
from fort_mesa._fit.estimates import estimates
from fort_mesa._fit.user_models import RuleModel
from fort_mesa._fit.likelihood import LEAST_PROBABILITY, Model, surprise

_MOST_FOLDS, _USUAL_FOLDS = 50, 10
_CLUSTERS = ("session", "subject", "treatment", "match")  # unnamed people may play many matches


class Ranking:
    """`table` has the best model first. `unit` is what was held out, if anything could be."""

    def __init__(self, decisions: Decisions, models: Mapping[str, Model], unit: str | None) -> None:
        self.models, self._rows, counted = models, decisions.rows, decisions.counted
        self._counts = self._rows["counts"].to_numpy()
        self.unit = unit
        self.clustered_by = clusters.largest_unit(counted, _CLUSTERS)
        self._cluster = np.unique(counted[self.clustered_by], return_inverse=True)[1]
        self.sizes = np.bincount(self._cluster)
        units = counted[self.unit or "match"].nunique()
        folds = units if units <= _MOST_FOLDS else _USUAL_FOLDS
        self._fold = clusters.dealt(self._rows, self.unit or "match", folds)
        self._group = clusters.dealt(self._rows, self.clustered_by, _USUAL_FOLDS)
        self.held_out: dict[str, Array] = {}  # each cluster's loss
        self._parameters: list[dict[str, Any]] = []
        named = progress.counted(models.items(), "fitting", len(models), "models", shown=None)
        table = pd.DataFrame([self._scored(name, model) for name, model in named])
        self.table = table.sort_values(["held_out", "log_loss"], kind="stable", ignore_index=True)

    def parameters(self) -> Any:
        by_rank = {name: k for k, name in enumerate(self.table["model"])}
        table = pd.DataFrame(sorted(self._parameters, key=lambda row: by_rank[row["model"]]))
        return table.drop(columns="at_bound")

    def comparisons(self) -> Any:
        names = self.table["model"].tolist()
        pairs = [(one, other) for one in names for other in names if one != other]
        rows = [(*pair, *self.lead(*map(self.held_out.__getitem__, pair))) for pair in pairs]
        return pd.DataFrame(rows, columns=["model", "rival", "lead", "low", "high"])

    def lead(self, own: Array, rivals: Array) -> tuple[float, float, float]:
        """By how much a loss is below a rival's on the same decisions, with an interval."""
        return clusters.mean_with_interval(rivals - own, self.sizes)

    def within_treatments(self, name: str) -> Array:
        """Each cluster's loss, if each half of a treatment is predicted from its other half."""
        losses, model = np.zeros(len(self._rows)), self.models[name]
        guess = np.clip(model.guess, *model.ends)
        for _, rows in self._rows.groupby("treatment"):
            unit = clusters.largest_unit(rows[rows["counts"]], clusters.UNITS)
            fold = clusters.dealt(rows, unit, 2)
            losses[rows.index] = self._predict(model, rows.index.to_numpy(), fold, [guess] * 2)
        return np.bincount(self._cluster, losses[self._counts])

    def _scored(self, name: str, model: Model) -> dict[str, Any]:
        everything = np.arange(len(self._rows))
        values = model.best(everything)
        chances = model.chances(values, everything, everything[self._counts])
        if isinstance(model, RuleModel) and (ruled_out := (chances < LEAST_PROBABILITY).sum()):
            warnings.warn(
                f"{name} gives next to no chance to {ruled_out:,} of the decisions, which count "
                f"as {LEAST_PROBABILITY:g} each. Give it a parameter for errors.",
                stacklevel=5,
            )
        # A thorough search in each half gives the folds of the other half their hint.
        halves = (everything[(self._fold >= 0) & (self._fold % 2 != k)] for k in range(2))
        hints = list(map(model.best, halves)) if self._fold.max() > 1 else [None, None]
        losses = self._predict(model, everything, self._fold, hints)[self._counts]
        self.held_out[name] = np.bincount(self._cluster, losses)
        found = estimates(model, values, self._group)
        self._parameters += [{"model": name} | each for each in found]
        at_bound = ", ".join(each["parameter"] for each in found if each["at_bound"])
        scores = name, surprise(chances).mean(), losses.mean(), at_bound
        fitted = {each["parameter"]: each["estimate"] for each in found}
        return dict(zip(SCORES, scores, strict=True)) | fitted

    def _predict(self, model: Model, rows: Array, fold: Array, hints: Sequence[Any]) -> Array:
        """The surprise at each of these rows, of the model as fitted to the other folds."""
        losses, folds = np.full(len(rows), math.nan), fold.max() + 1
        for k in range(folds if folds > 1 else 0):
            taught, is_judged = rows[fold != k], (fold == k) & self._counts[rows]
            values = model.best(taught, hints[k % 2])
            losses[is_judged] = surprise(model.chances(values, taught, rows[is_judged]))
        return losses


def unit_to_hold_out(counted: Any, given: Any) -> str | None:
    if given is None:
        if clusters.is_usable(counted, unit := clusters.largest_unit(counted, clusters.UNITS)):
            return unit
        warnings.warn("with one player's one match, nothing can be held out", stacklevel=3)
        return None
    with checks.naming("hold_out"):
        if not clusters.is_usable(counted, unit := checks.choice(given, clusters.UNITS)):
            raise ValueError(f"every decision needs a {unit}, and there must be two or more")
    return unit
