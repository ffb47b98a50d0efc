"""Puts an ensemble's runs together, as the workers hand them in."""

import warnings
from collections import defaultdict
from functools import partial

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.observed_setting import obstacle, parameters_that_vary, shared_by
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import head_counts
from fort_mesa._definitions.window import Window
from fort_mesa._mesa.group_means import MOST_GROUPS
from fort_mesa._runs import statistics
from fort_mesa._runs.series import RunSeries


class RunCollector:
    """Gathers batches of runs into arrays with a row for each run of the ensemble.

    The result does not depend on the order in which the batches come. `cooperation`, `c_moves`
    and `reports` are as in `Ensemble`. `mean_payoffs` and `fluctuations` have each run's value
    over the window.
    """

    def __init__(self, parameters: Parameters, runs: int, window: Window) -> None:
        steps = window.steps
        blank_series = partial(np.full, (runs, steps + 1), np.nan)
        self.cooperation = blank_series()
        self.mean_payoffs = np.empty(runs)
        self.fluctuations = np.empty(runs)
        self.c_moves: Array | None = None
        self.reports: dict[str, Array] = defaultdict(blank_series)
        self._parameters = parameters
        self._window = window
        self._named_groups = np.empty((len(parameters.groups), runs, steps + 1))
        self._other_groups: dict[str, Array] = defaultdict(blank_series)
        self._has_every_group = True
        self._settings: dict[int, Parameters] = {}  # of each batch, by its first row

    def add(self, rows: slice, batch: RunSeries) -> None:
        """Copy a batch of runs into these rows."""
        self.cooperation[rows] = batch.cooperation
        if batch.settings:
            self._settings[rows.start] = shared_by([*batch.settings, self._parameters])
        self.mean_payoffs[rows] = statistics.mean_where_known(batch.payoff, self._window)
        self.fluctuations[rows] = statistics.fluctuation(
            batch.cooperation, self._window, batch.players
        )
        if batch.c_moves is not None and not np.isnan(batch.c_moves).all():
            if self.c_moves is None:
                self.c_moves = np.full_like(self.cooperation, np.nan)
            self.c_moves[rows] = batch.c_moves
        for name, series in batch.reports.items():
            self.reports[name][rows] = series
        self._add_groups(rows, batch)

    def _add_groups(self, rows: slice, batch: RunSeries) -> None:
        """Copy the named groups' series, and the other groups' unless there are too many."""
        self._named_groups[:, rows] = batch.named_groups
        populated = {
            label: series
            for label, series in batch.other_groups.items()
            if not np.isnan(series).all()
        }
        if not batch.has_every_group or len({*populated, *self._other_groups}) > MOST_GROUPS:
            self._has_every_group = False
        if self._has_every_group:
            for label, series in populated.items():
                self._other_groups[label][rows] = series

    def setting(self) -> Parameters:
        """Return the setting that describes the whole ensemble, for the theory and for display.

        A user's model can give each run its own. The most cautious description is then chosen:
        the one with the most parameters that vary, and then one that rules out a prediction.
        """
        if not self._settings:
            return self._parameters
        in_order = [setting for _, setting in sorted(self._settings.items())]
        return max(
            in_order,
            key=lambda setting: (len(parameters_that_vary(setting)), bool(obstacle(setting))),
        )

    def by_group(self) -> dict[str, Array]:
        """Return each group's series of mean c by label, and warn if there were too many."""
        named = self._named_groups_by_label()
        if self._has_every_group:
            return named | dict(sorted(self._other_groups.items()))
        warnings.warn(
            f"the players fall into more than {MOST_GROUPS} groups, so by_group has only "
            "those that the parameters name. Use model_reporters for the others.",
            stacklevel=4,
        )
        return named

    def _named_groups_by_label(self) -> dict[str, Array]:
        """Return the series of the groups that the parameters name.

        A group is left out if it was given players, but their `__init__` moved them all to
        other groups. One whose share rounds to no player stays, as NaN.
        """
        groups = self._parameters.groups
        is_left_out = np.all(np.isnan(self._named_groups), axis=(1, 2))
        if is_left_out.any():
            sizes = head_counts([group.share for group in groups], self._parameters.n_agents)
            is_left_out &= np.array(sizes) > 0
        return {
            group.label: series
            for group, series, left_out in zip(groups, self._named_groups, is_left_out, strict=True)
            if not left_out
        }
