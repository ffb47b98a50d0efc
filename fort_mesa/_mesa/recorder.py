"""Sets up the DataCollector and feeds it."""

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import mesa

from fort_mesa._basics import checks
from fort_mesa._mesa import compat
from fort_mesa._mesa.groups import MOST_GROUPS, Groups
from fort_mesa._mesa.world import World

COOPERATION, MEAN_PAYOFF, SEED, C_MOVES = "Cooperation", "Mean payoff", "Seed", "C moves"


def group_column(label: str) -> str:
    return f"{COOPERATION} {label}"


class Recorder:
    def __init__(self, world: World, of_model: object, of_agents: object, of_types: object) -> None:
        self._world, self._groups = world, Groups(world.state, world.parameters.named_groups)
        self._labels = list(self._groups.followed)  # of the groups that have a column
        self._has_dropped = False
        # No lambdas, here or in Mesa's handling of these, so that a model pickles.
        own: dict[str, Any] = {COOPERATION: "cooperation", MEAN_PAYOFF: "mean_payoff", SEED: "seed"}
        own |= {group_column(label): partial(self._groups.mean, label) for label in self._labels}
        for_model = read_reporters("model_reporters", of_model)
        if taken := for_model.keys() & own:
            raise ValueError(
                f"model_reporters: {taken.pop()!r} is already recorded; use another name"
            )
        for_types = {
            owner: _for_agents("agenttype_reporters", reporters)
            for owner, reporters in _by_class(of_types).items()
        }
        for_agents = _for_agents("agent_reporters", of_agents)
        self.collector = mesa.DataCollector(own | for_model, for_agents, for_types)
        self._own = own

    def collect(self, model: Any) -> None:
        """Add a row to the model's collector, which a subclass may have replaced."""
        if self._groups.catch_up():
            self._match_groups()
        if self._world.moves_can_differ and C_MOVES not in self.collector.model_vars:
            self._add_moves()
        collector = model.datacollector
        if collector is self.collector and self._has_only_our_columns():
            compat.add_row(collector, model)
        else:
            collector.collect(model)
        if len(next(iter(collector.model_vars.values()), ())) > compat.clock(model) + 1:
            warnings.warn(
                "the DataCollector has more rows than steps, so row k is not step k, and batch_run "
                "may mislabel them. FortModel collects by itself, at the start and in step().",
                stacklevel=2,
            )

    def collect_start(self, model: Any) -> None:
        """Give an empty collector its first row. Row k is step k, so a burn-in leaves blanks."""
        collector = model.datacollector
        if not any(collector.model_vars.values()) and not compat.has_agent_records(collector):
            compat.add_blank_rows(collector, compat.clock(model))
            self.collect(model)

    def _has_only_our_columns(self) -> bool:
        mine = self.collector
        return mine.model_reporters == self._own and not (
            mine.agent_reporters or mine.agenttype_reporters
        )

    def _add_moves(self) -> None:
        if self._world.scheduler.totals.moves or self._world.roster.chooses_moves:
            self._add_column(C_MOVES, partial(_share_of_c_moves, self._world))

    def _match_groups(self) -> None:
        followed = self._groups.followed
        for label in [each for each in self._labels if each not in followed]:
            del self.collector.model_reporters[column := group_column(label)]
            del self.collector.model_vars[column], self._own[column]
            self._labels.remove(label)
            if not self._has_dropped:
                self._has_dropped = True
                warnings.warn(
                    f"the DataCollector has columns for {MOST_GROUPS} groups, so those of extinct "
                    "groups give way to living ones. To keep all, use agent_reporters='c,payoff'.",
                    stacklevel=2,
                )
        for label in followed:
            if group_column(label) not in self.collector.model_vars:
                self._labels.append(label)
                self._add_column(group_column(label), partial(self._groups.mean, label))

    def _add_column(self, name: str, reporter: Any) -> None:
        """It is empty up to now."""
        rows = self.collector.model_vars
        self.collector.model_reporters[name], rows[name] = reporter, [math.nan] * len(rows[SEED])
        self._own[name] = reporter


def read_reporters(name: str, value: object) -> dict[str, Any]:
    if value is None:
        return {}
    if isinstance(value, str):  # attribute names, in the form that batch_run leaves alone
        return {each.strip(): each.strip() for each in value.split(",")}
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{name}: must be a dict as for mesa.DataCollector, not {checks.shown(value)}")


def _by_class(value: object) -> Mapping[type, object]:
    if isinstance(value, Mapping) and all(isinstance(each, type) for each in value):
        return value
    if value is not None:
        raise TypeError(
            f'agenttype_reporters: write {{Player: {{"c": "c"}}}}, not {checks.shown(value)}'
        )
    return {}


def _for_agents(name: str, value: object) -> dict[str, Any]:
    return {
        column: partial(_report, reporter) if isinstance(reporter, str | list) else reporter
        for column, reporter in read_reporters(name, value).items()
    }


def _report(reporter: str | list[Any], agent: Any) -> object:
    if not isinstance(reporter, str):
        return reporter[0](agent, *reporter[1])
    try:
        return getattr(agent, reporter)
    except AttributeError:
        firsts = (next(iter(each), None) for each in agent.model.agents_by_type.values())
        if any(hasattr(each, reporter) for each in firsts):  # in a mixture, of another class
            return None
        raise


def _share_of_c_moves(world: World, model: object = None) -> float:
    return world.scheduler.totals.share_of_c_moves()
