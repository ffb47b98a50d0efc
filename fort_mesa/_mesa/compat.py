"""Evens out the supported versions of Mesa. Every use of its private names is here."""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import mesa
from mesa.discrete_space import CellAgent

_IS_MESA_4 = not hasattr(mesa, "batch_run")


class CompatibleModel(mesa.Model):  # type: ignore[misc]
    _last_id = 0

    if hasattr(mesa.Agent, "_ids"):

        def register_agent(self, agent: Any) -> None:
            # Mesa 3.3 counts ids in a global table. That keeps every model alive for ever,
            # and a copy of a model would hand out its ids a second time.
            forget_ids(self)
            agent.unique_id = self._last_id = self._last_id + 1
            super().register_agent(agent)

    def _before_the_clock_moves(self) -> None:
        """For subclasses. Mesa counts a step before it calls `step`."""

    def _after_the_clock_moved(self) -> None:
        """For subclasses."""

    if _IS_MESA_4:

        @property
        def steps(self) -> int:
            return int(self.time)

    if hasattr(mesa.Model, "reset_randomizer"):

        def reset_randomizer(self, seed: Any = None) -> None:
            """Seed `random` and `rng` afresh. Mesa's own leaves `rng`, which draws the games."""
            super().reset_randomizer(seed)
            is_whole = isinstance(seed, int) and seed >= 0
            self.reset_rng(seed if is_whole else self.random.getstate()[1])

    if hasattr(mesa.Model, "_advance_time"):

        def _advance_time(self, until: float) -> None:
            self._before_the_clock_moves()
            try:
                super()._advance_time(until)
            except BaseException:
                # In Mesa 3.5 each step schedules the next. After an error or Ctrl-C inside one,
                # step() would return without doing anything.
                event = self._default_schedule._current_event
                if event is not None and event.time <= clock(self):
                    self._default_schedule._schedule_next(self.time + 1)
                raise
            self._after_the_clock_moved()

    else:

        def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
            self._before_the_clock_moves()
            super()._wrapped_step(*arguments, **keywords)
            self._after_the_clock_moved()


def forget_ids(model: Any) -> None:
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


def clock(model: Any) -> int:
    """The number of the current step."""
    return int(model.steps)


def has_events(model: Any) -> bool:
    """Whether Mesa has more to do than call `step`."""
    return len(getattr(model, "_event_list", ())) > 1


def has_agent_records(collector: Any) -> bool:
    return bool(collector._agent_records or collector._agenttype_records)


def add_blank_rows(collector: Any, steps: int) -> None:
    """For the first steps of an empty collector."""
    for rows in collector.model_vars.values():
        rows += [math.nan] * steps
    if hasattr(collector, "_collection_steps"):
        collector._collection_steps += range(steps)


def add_row(collector: Any, model: Any) -> None:
    """`collect` for plain numbers. Mesa's checks and copies take longer than a step's games."""
    rows = collector.model_vars
    for name, reporter in collector.model_reporters.items():
        rows[name].append(getattr(model, reporter) if type(reporter) is str else reporter(model))
    if hasattr(collector, "_collection_steps"):
        collector._collection_steps.append(model.time)


def is_mesa_drawing() -> bool:
    """Whether the caller's caller is the visualization of Mesa 3. That of 4 takes any label."""
    caller = str(sys._getframe(2).f_globals.get("__name__"))
    return caller.startswith("mesa.visualization.") and not _IS_MESA_4


def cell_of(agent: Any) -> Any:
    return agent._mesa_cell


def cell_at(grid: Any, coordinate: Any) -> Any:
    """None if it has been removed."""
    return grid._cells.get(coordinate)


def place(agent: Any, cell: Any) -> None:
    """Put an agent in its first cell, without asking it where it is."""
    agent._mesa_cell = cell
    cell.add_agent(agent)


def move(agent: Any, cell: Any) -> None:
    CellAgent.cell.fset(agent, cell)


def refile(agent: Any, old_class: type) -> None:
    """After a change of class. Mesa would not find the agent, and remove() would do nothing."""
    by_type = agent.model.agents_by_type
    if agent in (old := by_type.get(old_class, ())):
        old.remove(agent)
        by_type.setdefault(type(agent), type(old)([], random=agent.model.random)).add(agent)


def watch_graph(graph: Any, watched: Callable[..., Any]) -> None:
    """Have NetworkX keep its data in dicts that `watched` makes. True marks a node's neighbours."""
    graph.adjlist_inner_dict_factory = partial(watched, True)
    graph.edge_attr_dict_factory = partial(watched, False)
    edges = {id(data): watched(False, data) for *_, data in graph.edges(data=True)}
    graph._adj.update(
        {
            node: watched(True, {to: edges[id(data)] for to, data in around.items()})
            for node, around in graph._adj.items()
        }
    )
