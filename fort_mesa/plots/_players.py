"""Plots a model's players as they are now: one by one, or as a histogram of their c."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Rectangle

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.observed_setting import theory_start_step
from fort_mesa._definitions.population import group_label
from fort_mesa._mesa import compat
from fort_mesa._mesa.current_setting import current_setting
from fort_mesa._mesa.world import World, world_of
from fort_mesa._show.layout import graph_layout, lattice_places, shown_edges
from fort_mesa.model import FortModel
from fort_mesa.plots import _style
from fort_mesa.theory._prediction import distribution

_BIN_EDGES = np.linspace(-0.025, 1.025, 22)  # 0, 1/2 and 1 are mid-bin
_COLOUR_BY_C: dict[str, Any] = {"cmap": _style.DEFECT_TO_COOPERATE, "vmin": 0, "vmax": 1}
# The corners around a hexagon's centre, in columns and rows.
_HEXAGON = np.array([(-4, 0), (-2, -3), (2, -3), (4, 0), (2, 3), (-2, 3)]) / 6
_TOTAL_NODE_AREA = 6000  # in square points
_LARGEST_NODE_AREA = 80
_LONGEST_TURNED_LABEL = 7  # characters


def population(model: FortModel, ax: Axes | None = None) -> Axes:
    """Draw every player, coloured by its c: on the model's network, or else by group.

    Args:
        model: The model, as it is now.
        ax: The axes to draw on. By default those of a new figure.
    """
    ax = _style.prepare_axes(ax)
    world = world_of(model)
    network = world.parameters.network
    node_positions = graph_layout(model)
    if node_positions:
        _draw_graph(ax, model, node_positions)
        ax.set_yticks([])
    elif isinstance(network, Lattice):
        assert world.space is not None
        draw_lattice(ax, network, network.filled(world.space.sites(), world.arrays.all_c()))
        ax.set_yticks([])
    else:
        _draw_groups(ax, world)
    label = f"{world.arrays.n:,} players"
    if isinstance(network, Lattice) and len(network.shape) == 3:
        label += f", in {network.shape[0]} layers"
    ax.set(xticks=[], xlabel=label)
    ax.spines[:].set_visible(False)
    scale = ScalarMappable(cmap=_style.DEFECT_TO_COOPERATE)
    colour_bar = ax.figure.colorbar(scale, ax=ax, location="top", shrink=0.7, aspect=25)
    colour_bar.set_ticks([0, 0.5, 1], labels=["0 (D)", "c", "1 (C)"], size="small")
    return ax


def histogram(model: FortModel, ax: Axes | None = None) -> Axes:
    """Plot the distribution of the players' c, with the predicted one if there is any.

    Args:
        model: The model, as it is now.
        ax: The axes to draw on. By default those of a new figure.
    """
    ax = _style.prepare_axes(ax)
    parameters = current_setting(model)
    counts, _ = np.histogram(world_of(model).arrays.all_c(), _BIN_EDGES)
    shares = counts / max(int(counts.sum()), 1)
    ax.stairs(shares, _BIN_EDGES, fill=True, color=_style.BLUE, label="simulation")

    solution = distribution(parameters, compat.clock(model) - theory_start_step(parameters))
    if not isinstance(solution, str):  # a string says why there is no prediction
        predicted, _ = np.histogram(solution.nodes, _BIN_EDGES, weights=solution.probability)
        ax.stairs(
            predicted, _BIN_EDGES, color=_style.BLACK, ls="--", lw=1.2, zorder=3, label="theory"
        )
        _style.add_legend(ax)

    # A square-root scale shows both a spread of values and everyone in one bin.
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    ax.set_yticks([0, 0.02, 0.1, 0.25, 0.5, 1])
    ax.set(
        xlabel="a player's c",
        ylabel="share of players (√ scale)",
        xlim=_style.C_LIMITS,
        ylim=(0, 1.02),
    )
    return ax


def _draw_graph(ax: Axes, model: FortModel, node_positions: dict[Hashable, Array]) -> None:
    """Draw each player as a disc at its node, over the network's edges."""
    world = world_of(model)
    nodes = [entry.player.cell.coordinate for entry in world.roster.entries]
    x, y = np.array([node_positions[node] for node in nodes]).T
    area = min(_TOTAL_NODE_AREA / len(nodes), _LARGEST_NODE_AREA)
    ax.scatter(x, y, s=area, c=world.arrays.all_c(), zorder=2, **_COLOUR_BY_C)
    lines = [(node_positions[start], node_positions[end]) for start, end in shown_edges(model)]
    ax.add_collection(LineCollection(lines, colors="#BBBBBB", linewidths=0.4, zorder=1))


def draw_lattice(ax: Axes, lattice: Lattice, c: Array) -> None:
    """Draw the c at each site, given in the lattice's shape. A site with NaN stays blank."""
    places = lattice_places(lattice, np.arange(lattice.n_sites))
    if lattice.is_hexagonal:
        corners = places[:, None] + _HEXAGON
        hexagons = PolyCollection(
            corners, array=np.ma.masked_invalid(c.ravel()), cmap=_style.DEFECT_TO_COOPERATE
        )
        hexagons.set(clim=(0, 1), linewidth=0, antialiased=False)
        ax.add_collection(hexagons)
        left, top = corners.min(axis=(0, 1))
        right, bottom = corners.max(axis=(0, 1))
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect=2 / math.sqrt(3))
    else:
        x, y = places.astype(int).T
        image = np.full((y.max() + 1, x.max() + 1), np.nan)
        image[y, x] = c.ravel()
        ax.imshow(image, interpolation="nearest", **_COLOUR_BY_C)
    if len(lattice.shape) == 3:  # without frames, the gaps between layers pass for empty sites
        _, rows, columns = lattice.shape
        for left, top in places[:: rows * columns] - 0.5:
            frame = Rectangle((left, top), columns, rows, fill=False, lw=0.6, clip_on=False)
            ax.add_patch(frame)


def _draw_groups(ax: Axes, world: World) -> None:
    """Draw the players as squares, in a labelled block of rows for each group."""
    image, middle_rows = _blocks_image(_c_by_group(world))
    ax.imshow(image, interpolation="nearest", **_COLOUR_BY_C)
    labels = list(middle_rows)
    are_turned = len(labels) == 1 or max(map(len, labels)) <= _LONGEST_TURNED_LABEL
    if not are_turned:
        labels = [re.sub("[@,]", "\n", label) for label in labels]
    ax.set_yticks(
        list(middle_rows.values()),
        [_style.literal(label) for label in labels],
        rotation=90 if are_turned else 0,
        va="center",
        size="small" if are_turned else "x-small",
    )
    ax.tick_params(length=0)


def _c_by_group(world: World) -> dict[str, Array]:
    """Return the c of each group's players, by the group's label."""
    state = world.arrays
    c = state.all_c()
    kinds = state.arrays()[1]
    kinds_by_label = defaultdict(list)
    for kind in np.unique(kinds).tolist():
        kinds_by_label[group_label(*state.class_and_matrix(kind))].append(kind)
    return {label: c[np.isin(kinds, its_kinds)] for label, its_kinds in kinds_by_label.items()}


def _blocks_image(c_by_group: dict[str, Array]) -> tuple[Array, dict[str, float]]:
    """Return an image of c with a block of rows for each group, and each block's middle row.

    The largest group is at the top, and an empty row of NaN parts the blocks.
    """
    n_players = sum(len(c) for c in c_by_group.values())
    width = math.ceil(math.sqrt(n_players))
    blocks = []
    middle_rows = {}
    top_row = 0
    for label in sorted(c_by_group, key=lambda label: (-len(c_by_group[label]), label)):
        c = c_by_group[label]
        n_rows = math.ceil(len(c) / width)
        block = np.full((n_rows + 1, width), np.nan)
        block.flat[: len(c)] = c
        blocks.append(block)
        middle_rows[label] = top_row + (n_rows - 1) / 2
        top_row += len(block)
    return np.vstack(blocks)[:-1], middle_rows
