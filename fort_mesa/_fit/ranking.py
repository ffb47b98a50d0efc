"""Fits every model, and ranks them by cross-validation: on decisions they were not fitted to.

A loss is a negative log-likelihood in nats. Units and clusters are explained in `clusters`.
"""

import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from fort_mesa._basics import checks, progress
from fort_mesa._basics.arrays import Array
from fort_mesa._fit import clusters
from fort_mesa._fit.candidates import SCORE_COLUMNS
from fort_mesa._fit.decisions import Decisions
from fort_mesa._fit.estimates import Estimate, estimates
from fort_mesa._fit.likelihood import LEAST_PROBABILITY, ChoiceModel, log_loss
from fort_mesa._fit.user_models import UserModel

# Each held-out unit is a fold of its own, unless there are too many. They are then pooled.
_MOST_FOLDS = 50
_POOLED_FOLDS = 10
_JACKKNIFE_GROUPS = 10
# Treatments come before matches, since people without ids may play many matches.
_CLUSTER_UNITS = ("session", "subject", "treatment", "match")


class Ranking:
    """The scores of all models on one set of decisions. Building it does the fitting.

    Attributes:
        models: The models, by name.
        held_out_by: The unit that was held out, or None if nothing could be.
        clustered_by: The unit that the intervals take as independent.
        cluster_sizes: How many decisions count in each cluster.
        held_out_losses: For each model's name, the sum of its held-out losses in each cluster.
        table: A row for each model, the best first, with its scores and fitted parameters.
    """

    def __init__(
        self, decisions: Decisions, models: Mapping[str, ChoiceModel], held_out_by: str | None
    ) -> None:
        self.models = models
        self.held_out_by = held_out_by
        self._rows = decisions.rows
        self._is_counted = self._rows["is_counted"].to_numpy()

        counted = decisions.counted
        self.clustered_by = clusters.first_usable_unit(counted, _CLUSTER_UNITS)
        _, self._cluster_of_counted_row = np.unique(counted[self.clustered_by], return_inverse=True)
        self.cluster_sizes = np.bincount(self._cluster_of_counted_row)
        self._jackknife_group_of_row = clusters.assign_folds(
            self._rows, self.clustered_by, _JACKKNIFE_GROUPS
        )

        fold_unit = held_out_by or "match"
        n_units = counted[fold_unit].nunique()
        n_folds = n_units if n_units <= _MOST_FOLDS else _POOLED_FOLDS
        self._fold_of_row = clusters.assign_folds(self._rows, fold_unit, n_folds)

        self.held_out_losses: dict[str, Array] = {}
        self._estimates: dict[str, list[Estimate]] = {}
        to_fit = progress.with_progress(
            models.items(), "fitting", len(models), "models", shown=None
        )
        table = pd.DataFrame([self._fit_and_score(name, model) for name, model in to_fit])
        self.table = table.sort_values(["held_out", "log_loss"], kind="stable", ignore_index=True)

    def parameters(self) -> pd.DataFrame:
        """Return a table of every fitted parameter and its interval, the best model's first."""
        rows = [
            (name, estimate.parameter, estimate.value, estimate.low, estimate.high)
            for name in self.table["model"]
            for estimate in self._estimates[name]
        ]
        return pd.DataFrame(rows, columns=["model", "parameter", "estimate", "low", "high"])

    def comparisons(self) -> pd.DataFrame:
        """Return a table of each model's held-out lead over each other one, with its interval."""
        losses = self.held_out_losses
        rows = [
            (name, rival, *self.lead(losses[name], losses[rival]))
            for name, rival in permutations(self.table["model"].tolist(), 2)
        ]
        return pd.DataFrame(rows, columns=["model", "rival", "lead", "low", "high"])

    def lead(self, losses: Array, rival_losses: Array) -> clusters.MeanWithInterval:
        """Return by how much a loss per decision is below a rival's, given each cluster's sums."""
        return clusters.mean_with_interval(rival_losses - losses, self.cluster_sizes)

    def losses_within_treatments(self, name: str) -> Array:
        """Return a model's loss in each cluster, if each half of a treatment predicts the other."""
        model = self.models[name]
        hint = np.clip(model.default_values, *model.lows_and_highs)
        losses = np.zeros(len(self._rows))
        for _, rows in self._rows.groupby("treatment"):
            unit = clusters.first_usable_unit(rows[rows["is_counted"]], clusters.UNITS)
            half_of_row = clusters.assign_folds(rows, unit, n_folds=2)
            losses[rows.index] = self._cross_validate(
                model, rows.index.to_numpy(), half_of_row, hints=[hint, hint]
            )
        return np.bincount(self._cluster_of_counted_row, losses[self._is_counted])

    def _fit_and_score(self, name: str, model: ChoiceModel) -> dict[str, object]:
        """Fit a model, store its held-out losses and estimates, and return its row of `table`."""
        all_rows = np.arange(len(self._rows))
        values = model.best_values(all_rows)
        probabilities = model.move_probabilities(values, all_rows, all_rows[self._is_counted])
        n_ruled_out = (probabilities < LEAST_PROBABILITY).sum()
        if isinstance(model, UserModel) and n_ruled_out:
            warnings.warn(
                f"{name} gives next to no chance to {n_ruled_out:,} of the decisions, which count "
                f"as {LEAST_PROBABILITY:g} each. Give it a parameter for errors.",
                stacklevel=5,
            )

        losses = self._cross_validate(model, all_rows, self._fold_of_row, self._hints(model))
        counted_losses = losses[self._is_counted]
        self.held_out_losses[name] = np.bincount(self._cluster_of_counted_row, counted_losses)

        fitted = estimates(model, values, self._jackknife_group_of_row)
        self._estimates[name] = fitted
        at_bound = ", ".join(estimate.parameter for estimate in fitted if estimate.is_at_bound)
        scores = (name, log_loss(probabilities).mean(), counted_losses.mean(), at_bound)
        row: dict[str, object] = dict(zip(SCORE_COLUMNS, scores, strict=True))
        return row | {estimate.parameter: estimate.value for estimate in fitted}

    def _hints(self, model: ChoiceModel) -> Sequence[Array | None]:
        """Return where to start the search when an even fold is held out, and when an odd one is.

        Each hint comes from a thorough search in the other half of the folds. That saves one in
        every fold, and no hint has seen the fold that it is used for.
        """
        fold = self._fold_of_row
        if fold.max() <= 1:  # with two folds, the hints would save nothing
            return [None, None]
        has_fold = fold != clusters.NO_FOLD
        return [
            model.best_values(np.flatnonzero(has_fold & (fold % 2 != parity))) for parity in (0, 1)
        ]

    def _cross_validate(
        self, model: ChoiceModel, rows: Array, fold_of_row: Array, hints: Sequence[Array | None]
    ) -> Array:
        """Return the loss at each of these rows, under the model as fitted to the other folds.

        It is NaN for a row that does not count, and for all if there is only one fold. `hints` has
        a start of the search for the even folds, and one for the odd.
        """
        losses = np.full(len(rows), math.nan)
        n_folds = fold_of_row.max() + 1
        if n_folds < 2:
            return losses
        for fold in range(n_folds):
            training_rows = rows[fold_of_row != fold]
            is_tested = (fold_of_row == fold) & self._is_counted[rows]
            values = model.best_values(training_rows, hints[fold % 2])
            probabilities = model.move_probabilities(values, training_rows, rows[is_tested])
            losses[is_tested] = log_loss(probabilities)
        return losses


def unit_to_hold_out(counted: pd.DataFrame, hold_out: object) -> str | None:
    """Return the checked `hold_out` option, or by default the largest unit that can be held out.

    If the decisions that count have no such unit, it warns and returns None.
    """
    if hold_out is None:
        unit = clusters.first_usable_unit(counted, clusters.UNITS)
        if clusters.is_usable(counted, unit):
            return unit
        warnings.warn("with one player's one match, nothing can be held out", stacklevel=3)
        return None
    with checks.prefix_errors("hold_out"):
        unit = checks.choice(hold_out, clusters.UNITS)
        if not clusters.is_usable(counted, unit):
            raise ValueError(f"every decision needs a {unit}, and there must be two or more")
    return unit
