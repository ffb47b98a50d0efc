"""Fits every model, and scores it on decisions that it was not fitted to."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from fort_mesa._basics import progress
from fort_mesa._basics.arrays import Array
from fort_mesa._fit import models
from fort_mesa._fit.decisions import Decisions
from fort_mesa._fit.own_rules import Candidate, Histories, RuleModel
from fort_mesa._fit.rates import largest_unit
from fort_mesa._fit.search import LEAST_PROBABILITY, Model

SCORES = ("model", "log_loss", "held_out", "at_bound")
_MOST_FOLDS, _USUAL_FOLDS = 50, 10
_NEAR_A_BOUND = 1e-6  # of the range


def check_names(candidates: list[Candidate]) -> None:
    names = [each.name for each in candidates]
    for each in candidates:
        if names.count(each.name) > 1:
            raise ValueError(f"{each.name} is given twice")
        for taken in each.bounds.keys() & SCORES:
            raise ValueError(f"{each.name}.{taken}: is a column of the result. Rename it.")


def rank(decisions: Decisions, candidates: list[Candidate]) -> tuple[Any, str | None]:
    """A DataFrame with the best model first, and what was held out, if anything could be."""
    unit = largest_unit(decisions.counted, ("treatment", "session", "subject", "match"))
    units, fold = np.unique(decisions.counted[unit], return_inverse=True)
    fold = fold if len(units) <= _MOST_FOLDS else fold % _USUAL_FOLDS
    if len(units) == 1:
        warnings.warn("with one player's one match, nothing can be held out", stacklevel=3)
    compared = models.standard_models(models.Counts(decisions.counted, fold), decisions.games)
    if candidates:
        histories = Histories(decisions, fold)
        compared |= {each.name: RuleModel(each, histories) for each in candidates}
    rows = [
        _scored(name, model, fold)
        for name, model in progress.counted(
            compared.items(), "fitting", len(compared), "models", shown=None
        )
    ]
    table = pd.DataFrame(rows).sort_values(["held_out", "log_loss"], kind="stable")
    return table.reset_index(drop=True), unit if len(units) > 1 else None


def _scored(name: str, model: Model, fold: Array) -> dict[str, Any]:
    folds = np.arange(fold.max() + 1)
    values = model.best(folds >= 0)
    losses = model.losses(values)
    held_out = (model.losses(model.best(folds != k))[k] for k in folds)
    scores = losses.sum() / len(fold), sum(held_out) / len(fold) if len(folds) > 1 else math.nan
    fitted, at_bound = dict(zip(model.bounds, values.tolist(), strict=True)), []
    for k, (parameter, (low, high)) in enumerate(model.bounds.items()):
        is_it = np.arange(len(values)) == k
        if all(
            np.array_equal(model.losses(np.where(is_it, end, values)), losses)
            for end in (low, high)
        ):
            fitted[parameter] = math.nan  # the decisions say nothing about it
        elif min(values[k] - low, high - values[k]) <= _NEAR_A_BOUND * (high - low):
            at_bound.append(parameter)
    if isinstance(model, RuleModel) and (ruled_out := model.ruled_out(values)):
        warnings.warn(
            f"{name} gives next to no chance to {ruled_out:,} of the decisions, which count as "
            f"{LEAST_PROBABILITY:g} each. Give it a parameter for errors.",
            stacklevel=5,
        )
    return dict(zip(SCORES, (name, *scores, ", ".join(at_bound)), strict=True)) | fitted
