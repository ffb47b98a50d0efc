"""Sets up a model's DataCollector, and gives it a row for the start and for each step."""

import math
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import mesa

from fort_mesa._basics import checks
from fort_mesa._mesa import compat
from fort_mesa._mesa.group_means import MOST_GROUPS, GroupMeans
from fort_mesa._mesa.world import World

COOPERATION = "Cooperation"
MEAN_PAYOFF = "Mean payoff"
SEED = "Seed"
C_MOVES = "C moves"


def group_column(label: str) -> str:
    """Return the name of the column with a group's mean c, such as "Cooperation M3051"."""
    return f"{COOPERATION} {label}"


class Recorder:
    """Owns the standard columns of a DataCollector, which come and go with the groups."""

    def __init__(
        self,
        world: World,
        model_reporters: object,
        agent_reporters: object,
        agenttype_reporters: object,
    ) -> None:
        self._world = world
        self._groups = GroupMeans(world.arrays, world.parameters.named_groups)
        self._labels_with_column = list(self._groups.followed)
        self._has_dropped_a_group = False
        # No lambdas, here or in Mesa's handling of these, so that a model pickles.
        self._standard_reporters: dict[str, Any] = {
            COOPERATION: "cooperation",
            MEAN_PAYOFF: "mean_payoff",
            SEED: "seed",
        }
        for label in self._labels_with_column:
            self._standard_reporters[group_column(label)] = partial(self._groups.mean, label)

        for_model = read_reporters("model_reporters", model_reporters)
        taken = for_model.keys() & self._standard_reporters
        if taken:
            raise ValueError(
                f"model_reporters: {taken.pop()!r} is already recorded; use another name"
            )
        for_classes = {
            cls: _read_agent_reporters("agenttype_reporters", reporters)
            for cls, reporters in _checked_by_class(agenttype_reporters).items()
        }
        for_agents = _read_agent_reporters("agent_reporters", agent_reporters)
        self.collector = mesa.DataCollector(
            self._standard_reporters | for_model, for_agents, for_classes
        )

    def collect(self, model: mesa.Model) -> None:
        """Add a row to the model's collector, which a subclass may have replaced."""
        if self._groups.follow_new_groups():
            self._match_columns_to_groups()
        if self._world.moves_can_differ and C_MOVES not in self.collector.model_vars:
            self._add_moves_column_if_counted()
        collector = model.datacollector
        if collector is self.collector and self._has_only_standard_columns():
            compat.add_row(collector, model)
        else:
            collector.collect(model)
        first_column = next(iter(collector.model_vars.values()), ())
        if len(first_column) > compat.clock(model) + 1:
            warnings.warn(
                "the DataCollector has more rows than steps, so row k is not step k, and batch_run "
                "may mislabel them. FortModel collects by itself, at the start and in step().",
                stacklevel=2,
            )

    def collect_start(self, model: mesa.Model) -> None:
        """Give the model's collector its first row, if it is still empty.

        Row k is step k, so steps that a subclass took in its `__init__` get blank rows.
        """
        collector = model.datacollector
        if not any(collector.model_vars.values()) and not compat.has_agent_records(collector):
            compat.add_blank_rows(collector, compat.clock(model))
            self.collect(model)

    def _has_only_standard_columns(self) -> bool:
        collector = self.collector
        if collector.agent_reporters or collector.agenttype_reporters:
            return False
        return bool(collector.model_reporters == self._standard_reporters)

    def _add_moves_column_if_counted(self) -> None:
        """Add the share of C moves, once there are moves or a class that will choose its own."""
        if self._world.scheduler.totals.moves or self._world.roster.chooses_moves:
            self._add_column(C_MOVES, partial(_share_of_c_moves, self._world))

    def _match_columns_to_groups(self) -> None:
        """Drop the columns of groups that are no longer followed, and add those of new ones."""
        followed = self._groups.followed
        for label in [each for each in self._labels_with_column if each not in followed]:
            column = group_column(label)
            del self.collector.model_reporters[column]
            del self.collector.model_vars[column]
            del self._standard_reporters[column]
            self._labels_with_column.remove(label)
            if not self._has_dropped_a_group:
                self._has_dropped_a_group = True
                warnings.warn(
                    f"the DataCollector has columns for {MOST_GROUPS} groups, so those of extinct "
                    "groups give way to living ones. To keep all, use agent_reporters='c,payoff'.",
                    stacklevel=2,
                )
        for label in followed:
            if group_column(label) not in self.collector.model_vars:
                self._labels_with_column.append(label)
                self._add_column(group_column(label), partial(self._groups.mean, label))

    def _add_column(self, name: str, reporter: Callable[..., float]) -> None:
        """Add a standard column, with NaN in the rows so far."""
        rows = len(self.collector.model_vars[SEED])
        self.collector.model_vars[name] = [math.nan] * rows
        self.collector.model_reporters[name] = reporter
        self._standard_reporters[name] = reporter


def read_reporters(argument: str, value: object) -> dict[str, Any]:
    """Return reporters by column, from a dict or from attribute names with commas between them.

    The text form exists because `batch_run` would take a dict for values to sweep. `argument`
    names the value in an error.
    """
    if value is None:
        return {}
    if isinstance(value, str):
        return {name.strip(): name.strip() for name in value.split(",")}
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(
        f"{argument}: must be a dict as for mesa.DataCollector, not {checks.short_repr(value)}"
    )


def _checked_by_class(value: object) -> Mapping[type, object]:
    """Return `agenttype_reporters` as a mapping, after checking that its keys are classes."""
    if value is None:
        return {}
    if isinstance(value, Mapping) and all(isinstance(key, type) for key in value):
        return value
    raise TypeError(
        f'agenttype_reporters: write {{Player: {{"c": "c"}}}}, not {checks.short_repr(value)}'
    )


def _read_agent_reporters(argument: str, value: object) -> dict[str, Any]:
    """Return agent reporters by column, as functions that can be pickled."""
    return {
        column: partial(_report, reporter) if isinstance(reporter, str | list) else reporter
        for column, reporter in read_reporters(argument, value).items()
    }


def _report(reporter: str | list[Any], agent: mesa.Agent) -> object:
    """Return an agent's value for a reporter: an attribute's name, or `[function, arguments]`.

    In a mixture, an attribute that only another class has is None.
    """
    if not isinstance(reporter, str):
        function, arguments, *_ = reporter
        return function(agent, *arguments)
    try:
        return getattr(agent, reporter)
    except AttributeError:
        agent_sets = agent.model.agents_by_type.values()
        one_of_each_class = (next(iter(agents), None) for agents in agent_sets)
        if any(hasattr(other, reporter) for other in one_of_each_class):
            return None
        raise


def _share_of_c_moves(world: World, model: object = None) -> float:
    """Report the share of C among the latest step's moves. Mesa may or may not pass `model`."""
    return world.scheduler.totals.share_of_c_moves()
