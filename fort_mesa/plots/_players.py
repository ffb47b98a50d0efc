"""Pictures of a model's players."""

import math
import re
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.network import Lattice
from fort_mesa._definitions.population import group_label
from fort_mesa._definitions.situation import since
from fort_mesa._mesa import compat
from fort_mesa._mesa.situation import situation_of
from fort_mesa._mesa.world import World, world_of
from fort_mesa._show.layout import graph_layout, shown_edges
from fort_mesa.model import FortModel
from fort_mesa.plots import _style
from fort_mesa.theory._prediction import distribution

_EDGES = np.linspace(-0.025, 1.025, 22)  # 0, 1/2 and 1 are mid-bin
_COLOURS: dict[str, Any] = {"cmap": _style.DEFECT_TO_COOPERATE, "vmin": 0, "vmax": 1}


def population(model: FortModel, ax: Axes | None = None) -> Axes:
    """Draw every player, coloured by its c: on the model's network, or else by group.

    Args:
        model: The model, as it is now.
        ax: The axes to draw on. By default those of a new figure.
    """
    ax, world = _style.axes(ax), world_of(model)
    if layout := graph_layout(model):
        _draw_graph(ax, model, layout)
        ax.set_yticks([])
    elif isinstance(network := world.parameters.network, Lattice):
        ax.imshow(_on_the_lattice(world, network), interpolation="nearest", **_COLOURS)
        ax.set_yticks([])
    else:
        _draw_groups(ax, world)
    ax.set(xticks=[], xlabel=f"{world.state.n:,} players")
    ax.spines[:].set_visible(False)
    scale = ScalarMappable(cmap=_style.DEFECT_TO_COOPERATE)
    bar = ax.figure.colorbar(scale, ax=ax, location="top", shrink=0.7, aspect=25)
    bar.set_ticks([0, 0.5, 1], labels=["0 (D)", "c", "1 (C)"], size="small")
    return ax


def histogram(model: FortModel, ax: Axes | None = None) -> Axes:
    """Plot the distribution of the players' c, with the predicted one if there is any.

    Args:
        model: The model, as it is now.
        ax: The axes to draw on. By default those of a new figure.
    """
    ax, parameters = _style.axes(ax), situation_of(model)
    counts = np.histogram(world_of(model).state.all_c(), _EDGES)[0]
    shares = counts / max(int(counts.sum()), 1)
    ax.stairs(shares, _EDGES, fill=True, color=_style.BLUE, label="simulation")
    found = distribution(parameters, compat.clock(model) - since(parameters))
    if not isinstance(found, str):
        shares = np.histogram(found.nodes, _EDGES, weights=found.probability)[0]
        ax.stairs(shares, _EDGES, color=_style.BLACK, ls="--", lw=1.2, zorder=3, label="theory")
        _style.legend(ax)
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


def _draw_graph(ax: Axes, model: FortModel, layout: dict[Any, Array]) -> None:
    world = world_of(model)
    x, y = np.array([layout[entry.player.cell.coordinate] for entry in world.roster.entries]).T
    ax.scatter(x, y, min(6000 / len(x), 80), world.state.all_c(), zorder=2, **_COLOURS)
    lines = [(layout[a], layout[b]) for a, b in shown_edges(model)]
    ax.add_collection(LineCollection(lines, colors="#BBBBBB", linewidths=0.4, zorder=1))


def _on_the_lattice(world: World, lattice: Lattice) -> Array:
    if world.space and not world.space.has_cells:
        return world.state.all_c().reshape(lattice.shape)
    image = np.full(lattice.shape, np.nan)
    for entry in world.roster.entries:
        image[entry.player.cell.coordinate] = entry.player.c
    return image


def _draw_groups(ax: Axes, world: World) -> None:
    image, middles = _blocks(world)
    ax.imshow(image, interpolation="nearest", **_COLOURS)
    upright = len(middles) == 1 or max(map(len, middles)) < 8
    labels = [each if upright else re.sub("[@,]", "\n", each) for each in middles]
    size = "small" if upright else "x-small"
    place: dict[str, Any] = {"rotation": 90 * upright, "va": "center", "size": size}
    ax.set_yticks(list(middles.values()), map(_style.literal, labels), **place)
    ax.tick_params(length=0)


def _blocks(world: World) -> tuple[Array, dict[str, float]]:
    """An image with a block of rows for each group, and the middle row of each block."""
    state, c = world.state, world.state.all_c()
    width = math.ceil(math.sqrt(len(c)))
    kind, kinds = state.arrays()[1], defaultdict(list)
    for each in np.unique(kind).tolist():
        kinds[group_label(*state.meaning(each))].append(each)
    groups = {label: c[np.isin(kind, each)] for label, each in kinds.items()}
    blocks: list[Array] = []
    middles = {}
    for label in sorted(groups, key=lambda each: (-len(groups[each]), each)):
        rows = math.ceil(len(groups[label]) / width)
        middles[label] = sum(map(len, blocks)) + (rows - 1) / 2
        block = np.full((rows + 1, width), np.nan)
        block.flat[: len(groups[label])] = groups[label]
        blocks.append(block)
    return np.vstack(blocks)[:-1], middles
