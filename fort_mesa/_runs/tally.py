"""Collects the runs of an ensemble."""

import warnings
from collections import defaultdict
from functools import partial

import numpy as np

from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import head_counts
from fort_mesa._mesa.groups import MOST_GROUPS
from fort_mesa._runs import statistics
from fort_mesa._runs.runner import Runs


class Tally:
    """Puts the runs together. The result does not depend on the order in which they come."""

    def __init__(self, parameters: Parameters, runs: int, steps: int) -> None:
        self._parameters, self._named = parameters, [group.label for group in parameters.groups]
        blank = partial(np.full, (runs, steps + 1), np.nan)
        self.cooperation, self.payoffs = blank(), np.empty(runs)
        self._c_moves: dict[None, Array] = defaultdict(blank)
        self._by_group: dict[str, Array] = defaultdict(blank)
        self.reports: dict[str, Array] = defaultdict(blank)
        self._has_every_group = True

    def add(self, part: slice, runs: Runs) -> None:
        self.cooperation[part] = runs.cooperation
        self.payoffs[part] = statistics.mean_where_known(runs.payoff)
        if runs.c_moves is not None and not np.isnan(runs.c_moves).all():
            self._c_moves[None][part] = runs.c_moves
        for name, series in runs.reports.items():
            self.reports[name][part] = series
        found = {k: series for k, series in runs.by_group.items() if not np.isnan(series).all()}
        others = {*found, *self._by_group}.difference(self._named)
        self._has_every_group &= runs.has_every_group and len(others) <= MOST_GROUPS
        for label, series in found.items():
            if self._has_every_group or label not in others:
                self._by_group[label][part] = series

    def by_group(self) -> dict[str, Array]:
        groups, parameters = self._by_group, self._parameters
        sizes = head_counts([group.share for group in parameters.groups], parameters.n_agents)
        labels = [k for k, size in zip(self._named, sizes, strict=True) if k in groups or not size]
        if self._has_every_group:
            labels += sorted(groups.keys() - self._named)
        else:
            warnings.warn(
                f"the players fall into more than {MOST_GROUPS} groups, so by_group has only "
                "those that the parameters name. Use model_reporters for the others.",
                stacklevel=4,
            )
        return {label: groups[label] for label in labels}

    def c_moves(self) -> Array | None:
        return self._c_moves.get(None)
