"""Evens out the supported versions of Mesa. Every use of its private names is here."""

import math
import sys
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import mesa
import networkx as nx
from mesa.discrete_space import (
    Cell,
    CellAgent,
    DiscreteSpace,
    OrthogonalMooreGrid,
    OrthogonalVonNeumannGrid,
)

_IS_MESA_4 = not hasattr(mesa, "batch_run")


class CompatibleModel(mesa.Model):  # type: ignore[misc]
    """A Mesa model that behaves alike on every version, with a hook on each side of a step."""

    _last_id = 0

    if hasattr(mesa.Agent, "_ids"):

        def register_agent(self, agent: mesa.Agent) -> None:
            """Add an agent, and give it the next id of this model's own count."""
            # Mesa 3.3 counts ids in a global table. That keeps every model alive for ever,
            # and a copy of a model would hand out its ids a second time.
            forget_ids(self)
            self._last_id += 1
            agent.unique_id = self._last_id
            super().register_agent(agent)

    def _before_the_clock_moves(self) -> None:
        """Let a subclass act before Mesa counts a step, which it does before it calls `step`."""

    def _after_the_clock_moved(self) -> None:
        """Let a subclass act after Mesa has counted a step and `step` has returned."""

    if _IS_MESA_4:

        @property
        def steps(self) -> int:
            """The number of steps so far, which Mesa 4 has only as `time`."""
            return int(self.time)

    if hasattr(mesa.Model, "reset_randomizer"):

        def reset_randomizer(self, seed: Any = None) -> None:
            """Seed `random` and `rng` afresh. Mesa's own leaves `rng`, which draws the games."""
            super().reset_randomizer(seed)
            suits_numpy = isinstance(seed, int) and seed >= 0
            _, twister_state, _ = self.random.getstate()
            self.reset_rng(seed if suits_numpy else twister_state)

    if hasattr(mesa.Model, "_advance_time"):

        def _advance_time(self, until: float) -> None:
            """Run Mesa's events up to a time, between the two hooks. Mesa 3.5 steps this way."""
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
            """Count and take a step, between the two hooks. Mesa 3.3 and 3.4 step this way."""
            self._before_the_clock_moves()
            super()._wrapped_step(*arguments, **keywords)
            self._after_the_clock_moved()


class _CopyableIn3D:
    """Lets a grid with three sides be copied, although Mesa then asks for the cell at (0, 0)."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        cells = state["_cells"]
        cells[0, 0] = next(iter(cells.values()))
        super().__setstate__(state)  # type: ignore[misc]
        del cells[0, 0]


class VonNeumannGrid3D(_CopyableIn3D, OrthogonalVonNeumannGrid):  # type: ignore[misc]
    """Mesa's von Neumann grid with three sides, in a form that Mesa before 3.5 can copy."""


class MooreGrid3D(_CopyableIn3D, OrthogonalMooreGrid):  # type: ignore[misc]
    """Mesa's Moore grid with three sides, in a form that Mesa before 3.5 can copy."""


COPYABLE_IN_3D: dict[type, type] = {}
"""The class to use for three sides in the place of Mesa's, if this version needs one."""
if mesa.__version__.startswith(("3.3", "3.4")):
    COPYABLE_IN_3D = {OrthogonalVonNeumannGrid: VonNeumannGrid3D, OrthogonalMooreGrid: MooreGrid3D}


def forget_ids(model: object) -> None:
    """Take a model out of the global table in which Mesa 3.3 counts agents' ids."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


def clock(model: mesa.Model) -> int:
    """Return the number of the current step."""
    return int(model.steps)


def has_events(model: mesa.Model) -> bool:
    """Return whether Mesa has more events scheduled than the call of `step`."""
    return len(getattr(model, "_event_list", ())) > 1


def has_agent_records(collector: mesa.DataCollector) -> bool:
    return bool(collector._agent_records or collector._agenttype_records)


def add_blank_rows(collector: mesa.DataCollector, steps: int) -> None:
    """Give an empty collector a row of NaN for each of the first steps."""
    for column in collector.model_vars.values():
        column += [math.nan] * steps
    if hasattr(collector, "_collection_steps"):
        collector._collection_steps += range(steps)


def add_row(collector: mesa.DataCollector, model: mesa.Model) -> None:
    """Do what `collect` does, for model reporters that give plain numbers.

    Mesa's own checks and copies take longer than a step's games.
    """
    columns = collector.model_vars
    for name, reporter in collector.model_reporters.items():
        value = getattr(model, reporter) if type(reporter) is str else reporter(model)
        columns[name].append(value)
    if hasattr(collector, "_collection_steps"):
        collector._collection_steps.append(model.time)


def is_mesa_drawing() -> bool:
    """Return whether the caller was called by the visualization of Mesa 3.

    That of Mesa 4 can draw any node label, so it does not count.
    """
    module = str(sys._getframe(2).f_globals.get("__name__"))
    return module.startswith("mesa.visualization.") and not _IS_MESA_4


def cell_of(agent: CellAgent) -> Cell | None:
    """Return the cell that Mesa has stored for an agent, without building the grid."""
    return agent._mesa_cell


def cell_at(grid: DiscreteSpace, coordinate: Hashable) -> Cell | None:
    """Return the cell at a coordinate, or None if it has been removed."""
    return grid._cells.get(coordinate)


def agents_in(cell: Cell) -> list[mesa.Agent]:
    """Return a cell's own list of its agents, and not a copy."""
    agents: list[mesa.Agent] = cell._agents
    return agents


def replace_agents_in(cell: Cell, agents: list[mesa.Agent]) -> None:
    """Give a new cell another list for its agents, before any neighbourhood refers to it."""
    cell._agents = agents


def forget_neighborhoods() -> None:
    """Empty the caches that all of Mesa's cells share for their neighbourhoods."""
    for method in (Cell.get_neighborhood, Cell._neighborhood):
        if hasattr(method, "cache_clear"):
            method.cache_clear()


def move(agent: CellAgent, cell: Cell | None) -> None:
    """Move an agent as Mesa's setter of `cell` does, past the checks of our own cells."""
    old_cell = agent._mesa_cell
    if cell is not None:
        Cell.add_agent(cell, agent)  # first, since it refuses if the cell is full
    if old_cell is not None:
        Cell.remove_agent(old_cell, agent)
    agent._mesa_cell = cell


def file_under_new_class(agent: mesa.Agent, old_class: type) -> None:
    """Move an agent whose class has changed to the right set of `model.agents_by_type`.

    Mesa would not find it there otherwise, and `remove()` would do nothing.
    """
    by_type = agent.model.agents_by_type
    old_set = by_type.get(old_class, ())
    if agent in old_set:
        old_set.remove(agent)
        empty_set = type(old_set)([], random=agent.model.random)
        by_type.setdefault(type(agent), empty_set).add(agent)


def watch_graph(graph: nx.Graph, make_dict: Callable[..., dict[Any, Any]]) -> None:
    """Have NetworkX keep a graph's links in dicts that report their changes.

    Args:
        graph: The graph, whose present dicts are replaced too.
        make_dict: Is called with True for a node's neighbours or False for an edge's
            attributes, and perhaps with the first items.
    """
    graph.adjlist_inner_dict_factory = partial(make_dict, True)
    graph.edge_attr_dict_factory = partial(make_dict, False)
    # Both directions of an edge must go on sharing one dict of attributes.
    new_attributes = {id(old): make_dict(False, old) for *_, old in graph.edges(data=True)}
    for node, neighbours in list(graph._adj.items()):
        items = {other: new_attributes[id(old)] for other, old in neighbours.items()}
        graph._adj[node] = make_dict(True, items)
