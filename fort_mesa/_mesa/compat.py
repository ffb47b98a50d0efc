"""Evens out the supported versions of Mesa. Every use of its private names is here."""

from typing import Any

import mesa
from mesa.discrete_space import CellAgent


class Model(mesa.Model):  # type: ignore[misc]
    _last_id = 0

    if hasattr(mesa.Agent, "_ids"):

        def register_agent(self, agent: Any) -> None:
            # Mesa 3.3 counts ids in a global table. That keeps every model alive for ever,
            # and a copy of a model would hand out its ids a second time.
            mesa.Agent._ids.pop(self, None)
            agent.unique_id = self._last_id = self._last_id + 1
            super().register_agent(agent)

    def _advance_time(self, until: float) -> None:
        # In Mesa 3.5 each step schedules the next. After an error or Ctrl-C inside one,
        # step() would return without doing anything.
        try:
            super()._advance_time(until)
        except BaseException:
            pending = getattr(self._default_schedule, "next_scheduled_time", None)
            if pending is not None and pending <= clock(self):
                self._default_schedule.pause()
                self._default_schedule.resume()
            raise


def clock(model: Any) -> int:
    """The number of the current step. Mesa 3.3 has only `steps`, and Mesa 4 only `time`."""
    return int(model.steps if hasattr(model, "steps") else model.time)


def has_agent_records(collector: Any) -> bool:
    return bool(collector._agent_records)


def cell_of(agent: Any) -> Any:
    return agent._mesa_cell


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
