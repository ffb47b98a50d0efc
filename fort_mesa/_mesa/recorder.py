"""Sets up the DataCollector and feeds it."""

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import mesa
import numpy as np

from fort_mesa._definitions.class_lookup import class_name
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Group, group_label
from fort_mesa._engine import tables
from fort_mesa._engine.state import State
from fort_mesa._mesa import compat
from fort_mesa._reading import checks

COOPERATION, MEAN_PAYOFF, SEED = "Cooperation", "Mean payoff", "Seed"
_MOST_COLUMNS = 32


def group_column(label: str) -> str:
    return f"{COOPERATION} {label}"


class Recorder:
    """A group's column covers the players who have its class and matrix now."""

    def __init__(
        self, state: State, groups: list[Group], model_reporters: object, agent_reporters: object
    ) -> None:
        self._state = state
        self._groups = {
            group_column(each.label): (class_name(each.player_class), each.payoff)
            for each in groups
        }
        self._kinds: dict[str, list[int]] = {}
        self._others = np.empty(0, int)  # the kinds without a column
        self._numbering: tuple[int, int] | None = None
        # No lambdas, here or in Mesa's handling of these, so that a model pickles.
        own: dict[str, Any] = {COOPERATION: "cooperation", MEAN_PAYOFF: "mean_payoff", SEED: "seed"}
        own |= {column: partial(self._group_mean, column) for column in self._groups}
        for_models = _read_reporters("model_reporters", model_reporters)
        if taken := for_models.keys() & own:
            raise ValueError(
                f"model_reporters: {taken.pop()!r} is already recorded; use another name"
            )
        for_agents = {
            name: partial(_report, reporter) if isinstance(reporter, str | list) else reporter
            for name, reporter in _read_reporters("agent_reporters", agent_reporters).items()
        }
        self.collector = mesa.DataCollector(own | for_models, for_agents)

    def collect(self, model: Any) -> None:
        """Add a row to the model's collector, which a subclass may have replaced."""
        self._follow_numbering()
        if len(self._others):
            self._add_new_groups()
        collector = model.datacollector
        collector.collect(model)
        if len(next(iter(collector.model_vars.values()), ())) > compat.clock(model) + 1:
            warnings.warn(
                "the DataCollector has more rows than steps, so row k is not step k, and batch_run "
                "may mislabel them. FortModel collects by itself, at the start and in step().",
                stacklevel=2,
            )

    def collect_start(self, model: Any) -> None:
        collector = model.datacollector
        if not any(collector.model_vars.values()) and not compat.has_agent_records(collector):
            self.collect(model)

    def _add_new_groups(self) -> None:
        """Give each group that has newly appeared a column, empty up to now."""
        rows, state = self.collector.model_vars, self._state
        if len(rows) >= _MOST_COLUMNS:
            return
        alive = self._others[~np.isnan(state.record()[tables.BY_KIND + self._others])]
        for kind in alive[: _MOST_COLUMNS - len(rows)].tolist():
            owner, matrix = state.meaning(kind)
            if (column := group_column(group_label(owner, matrix))) not in rows:
                self._groups[column], self._numbering = (class_name(owner), matrix), None
                self.collector.model_reporters[column] = partial(self._group_mean, column)
                rows[column] = [math.nan] * len(rows[COOPERATION])

    def _follow_numbering(self) -> None:
        state = self._state
        if self._numbering != (now := (state.renumberings, len(state.matrices))):
            self._kinds = {column: self._kinds_of(*group) for column, group in self._groups.items()}
            others = np.ones(len(state.matrices) * len(state.classes), bool)
            others[[kind for kinds in self._kinds.values() for kind in kinds]] = False
            self._others, self._numbering = np.flatnonzero(others), now

    def _kinds_of(self, name: str, matrix: PayoffMatrix) -> list[int]:
        kinds = self._state.kinds_with(matrix)
        return [kind for kind in kinds if class_name(self._state.meaning(kind)[0]) == name]

    def _group_mean(self, column: str, model: object = None) -> float:
        self._follow_numbering()
        if len(kinds := self._kinds[column]) == 1:
            return float(self._state.record().item(tables.BY_KIND + kinds[0]))
        numbers, kind = self._state.arrays()
        c = numbers[np.isin(kind, kinds), 0]  # of classes that share a name, or of nobody
        return float(c.mean()) if len(c) else math.nan


def _read_reporters(name: str, value: object) -> dict[str, Any]:
    if value is None:
        return {}
    if isinstance(value, str):  # attribute names, in the form that batch_run leaves alone
        return {each.strip(): each.strip() for each in value.split(",")}
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{name}: must be a dict as for mesa.DataCollector, not {checks.shown(value)}")


def _report(reporter: str | list[Any], agent: object) -> object:
    return (
        getattr(agent, reporter) if isinstance(reporter, str) else reporter[0](agent, *reporter[1])
    )
