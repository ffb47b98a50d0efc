"""Gathers the frames that pictures show of one run, and finds a place for each of its players."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property

import networkx as nx
import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.population import group_label
from fort_mesa._mesa.snapshots import Frame, frame_of
from fort_mesa._mesa.world import World, world_of
from fort_mesa._runs.ensemble import Ensemble, frames_of
from fort_mesa._show import layout
from fort_mesa.model import FortModel


class Film:
    """One run's frames by step, in all of which a site or node is drawn at the same place.

    The players are on a `lattice`, or at `positions`. If there is neither, there is no map.

    Attributes:
        frames: At least one frame.
        lattice: The run's lattice, or the one that its graph turns out to be.
    """

    def __init__(
        self, frames: Mapping[int, Frame], c_by_group: Mapping[str, Array] | None = None
    ) -> None:
        self.frames = frames
        self._c_by_group = c_by_group
        self._last = frames[max(frames)]
        self._sites: Array | None = None  # of a graph's nodes, if they form a lattice
        network = self._last.network
        self.lattice = network if isinstance(network, Lattice) else None
        if self._last.links is not None and self._last.positions() is None and self._keeps_nodes():
            grid = layout.lattice_of_graph(self._last.labels, self._last.links)
            if grid is not None:
                self.lattice, self._sites = grid

    @classmethod
    def of_model(cls, model: FortModel) -> "Film":
        """Return the film of a model as it is now, which has one frame."""
        world = world_of(model)
        return cls({world.steps_played: frame_of(world)}, _c_by_group(world))

    @classmethod
    def of_first_run(cls, runs: Ensemble, steps: Iterable[int] | None, most: int) -> "Film":
        """Return the film of these snapshots, or else of at most `most` that end with the last."""
        if not isinstance(runs, Ensemble):
            raise TypeError(
                f"this needs the result of ensemble(snapshots=[...]), not {type(runs).__name__}. "
                "To draw a model as it is now, use plots.population(model)."
            )
        frames = frames_of(runs)
        if not frames:
            last_step = runs.cooperation.shape[1] - 1
            raise ValueError(
                "this ensemble kept no snapshots, so it has no players to draw. List the steps "
                f"to keep, as in ensemble(snapshots=[0, {last_step}])."
            )
        kept = sorted(frames)
        if steps is None:
            from_the_end = np.linspace(len(kept) - 1, 0, min(most, len(kept))).round()
            chosen = sorted(kept[int(index)] for index in from_the_end)
        else:
            chosen = _read_steps(steps, kept)
        return cls({step: frames[step] for step in chosen})

    @cached_property
    def positions(self) -> dict[Hashable, Array]:
        """Each node's (x, y) between -1 and 1, or nothing if no graph is to be drawn."""
        last = self._last
        if self.lattice is not None or last.links is None:
            return {}
        nodes = dict.fromkeys(node for frame in self.frames.values() for node in frame.labels)
        given = last.positions()
        if given is not None and len(given) == len(nodes) <= layout.MOST_NODES_AT_GIVEN_PLACES:
            return dict(zip(last.labels, layout.centred(given), strict=True))
        if len(nodes) > layout.MOST_NODES_FOR_SPRING_LAYOUT:  # on a circle they would be a blur
            return {}
        graph = nx.empty_graph(nodes)
        links = layout.shown_links(last.links).tolist()
        graph.add_edges_from((last.labels[start], last.labels[end]) for start, end in links)
        return layout.node_positions(graph)

    @cached_property
    def has_antisocial(self) -> bool:
        """Whether any frame has an antisocial player."""
        return any(frame.is_antisocial.any() for frame in self.frames.values())

    @property
    def head_counts(self) -> list[int]:
        """The number of players in each frame. In an ensemble, those who share a cell are one."""
        if self._c_by_group is not None:
            return [sum(map(len, self._c_by_group.values()))]
        return [int(np.count_nonzero(~np.isnan(frame.c))) for frame in self.frames.values()]

    @property
    def has_empty_places(self) -> bool:
        """Whether any frame shows a site or node without a player."""
        if self.lattice is None and not self.positions:
            return False
        frames = self.frames.values()
        return any(np.isnan(self.by_place(frame.c)).any() for frame in frames)

    @property
    def is_well_mixed(self) -> bool:
        """Whether anyone can meet anyone."""
        network = self._last.network
        return network is None or network.is_complete(self._last.c.size)

    def by_place(self, values: Array) -> Array:
        """Return values in a frame's shape as one for each site or node, with NaN for a hole."""
        if self.lattice is not None and self._sites is not None:
            values = self.lattice.filled(self._sites, values)
        return values.ravel()

    def by_group(self, frame: Frame, values: Array) -> Mapping[str, Array]:
        """Return the players' values by the label of their group.

        A model's film has the c of each of its groups. An ensemble knows only who is antisocial.
        """
        if self._c_by_group is not None:
            return self._c_by_group
        is_player = ~np.isnan(frame.c)
        groups = {
            "ordinary" if self.has_antisocial else "": values[is_player & ~frame.is_antisocial],
            "antisocial": values[frame.is_antisocial],
        }
        return {label: members for label, members in groups.items() if len(members)}

    def _keeps_nodes(self) -> bool:
        """Return whether all frames have the same nodes."""
        return all(frame.labels == self._last.labels for frame in self.frames.values())


def _read_steps(steps: object, kept: list[int]) -> list[int]:
    """Return the steps that a user has chosen, or raise unless each has a snapshot."""
    with checks.prefix_errors("steps"):
        if not isinstance(steps, Iterable) or isinstance(steps, str):
            raise TypeError(f"must be a list, such as {kept[-2:]}, not {checks.short_repr(steps)}")
        known = set(kept)
        chosen = []
        for step in steps:
            chosen.append(checks.whole(step, minimum=0))
            if chosen[-1] not in known:
                raise ValueError(
                    f"there is no snapshot of step {step}. Choose among {checks.short_repr(kept)}, "
                    "or add it to ensemble(snapshots=[...])."
                )
        if not chosen:
            raise ValueError(f"the list is empty. Choose among {checks.short_repr(kept)}.")
    return chosen


def _c_by_group(world: World) -> dict[str, Array]:
    """Return the c of each group's players by the group's label, with the largest group first."""
    state = world.arrays
    c = state.all_c()
    kinds = state.arrays()[1]
    kinds_by_label: dict[str, list[int]] = {}
    for kind in np.unique(kinds).tolist():
        kinds_by_label.setdefault(group_label(*state.class_and_matrix(kind)), []).append(kind)
    groups = {label: c[np.isin(kinds, its_kinds)] for label, its_kinds in kinds_by_label.items()}
    return dict(sorted(groups.items(), key=lambda group: (-len(group[1]), group[0])))
