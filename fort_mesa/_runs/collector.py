"""Collects the runs of an ensemble."""

import warnings
from collections import defaultdict
from functools import partial

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import head_counts
from fort_mesa._definitions.situation import drawn, obstacle, shared_by
from fort_mesa._mesa.groups import MOST_GROUPS
from fort_mesa._runs import statistics
from fort_mesa._runs.model_runs import Runs


class Tally:
    """Puts the runs together. The result does not depend on the order in which they come."""

    def __init__(self, parameters: Parameters, runs: int, steps: int) -> None:
        self._parameters = parameters
        self._named = np.empty((len(parameters.groups), runs, steps + 1))
        blank = partial(np.full, (runs, steps + 1), np.nan)
        self.cooperation, self.payoffs = blank(), np.empty(runs)
        self.c_moves: Array | None = None
        self._others: dict[str, Array] = defaultdict(blank)
        self.reports: dict[str, Array] = defaultdict(blank)
        self._has_every_group = True
        self._settings: dict[int, Parameters] = {}

    def add(self, part: slice, runs: Runs) -> None:
        self.cooperation[part] = runs.cooperation
        if runs.settings:
            self._settings[part.start] = shared_by([*runs.settings, self._parameters])
        self.payoffs[part] = statistics.mean_where_known(runs.payoff)
        if runs.c_moves is not None and not np.isnan(runs.c_moves).all():
            if self.c_moves is None:
                self.c_moves = np.full_like(self.cooperation, np.nan)
            self.c_moves[part] = runs.c_moves
        for name, series in runs.reports.items():
            self.reports[name][part] = series
        self._named[:, part] = runs.named_groups
        found = {k: each for k, each in runs.other_groups.items() if not np.isnan(each).all()}
        self._has_every_group &= (
            runs.has_every_group and len({*found, *self._others}) <= MOST_GROUPS
        )
        for label, series in found.items() if self._has_every_group else ():
            self._others[label][part] = series

    def setting(self) -> Parameters:
        found = [each for _, each in sorted(self._settings.items())] or [self._parameters]
        return max(found, key=lambda each: (len(drawn(each)), bool(obstacle(each))))

    def by_group(self) -> dict[str, Array]:
        """Without the groups that had players, until their `__init__` changed them."""
        groups, is_empty = self._parameters.groups, np.all(np.isnan(self._named), axis=(1, 2))
        if is_empty.any():
            is_empty &= (
                np.array(head_counts([g.share for g in groups], self._parameters.n_agents)) > 0
            )
        kept = zip(groups, self._named, is_empty.tolist(), strict=True)
        named = {group.label: series for group, series, empty in kept if not empty}
        if self._has_every_group:
            return named | dict(sorted(self._others.items()))
        warnings.warn(
            f"the players fall into more than {MOST_GROUPS} groups, so by_group has only "
            "those that the parameters name. Use model_reporters for the others.",
            stacklevel=4,
        )
        return named
