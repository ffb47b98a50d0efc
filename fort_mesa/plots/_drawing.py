"""Draws one frame of players: on a lattice, on a graph, or as sorted bars if there is no map."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.patches import Rectangle

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._mesa.snapshots import Frame
from fort_mesa._show.film import Film
from fort_mesa._show.layout import lattice_places, shown_links
from fort_mesa.plots import _colouring, _style

# The corners around a hexagon's centre, in columns and rows.
_HEXAGON = np.array([(-4, 0), (-2, -3), (2, -3), (4, 0), (2, 3), (-2, 3)]) / 6
_HEXAGON_ASPECT = 2 / math.sqrt(3)  # a row's height, in widths of a column
_NODES_SHARE_OF_AREA = 0.12  # of the square around a graph
_WIDEST_NODE = 0.08  # that square is 2 wide
_NODE_OUTLINE = {"edgecolors": _style.GREY, "linewidths": 0.2}  # which shows a pale node
_MOST_OPAQUE_LINKS = 1500
_MARK_WIDTH = 0.42  # as a share of the width of a site or node
_MOST_SITES_MARKED = 200 * 200  # beyond it, marks would only darken the colours
_BAR_GAP = 0.04  # as a share of the height of all bars
_THINNEST_BAR = 0.08
_LONGEST_TURNED_LABEL = 7  # characters
OURS = "_fort-mesa players"  # the label of what a frame draws; legends omit it for the underscore


def draw_frame(ax: Axes, film: Film, step: int, changes: bool) -> None:
    """Draw one step's players in the place of any that the axes show.

    They are coloured by c, or with `changes` by their moves in this step and the one before.
    """
    for artist in ax.get_children():
        if artist.get_label() == OURS:
            artist.remove()
    others = set(ax.get_children())

    frame = film.frames[step]
    values = _colouring.kinds_of_change(frame) if changes else frame.c
    colours = _colouring.colour_options(changes)
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    if film.lattice is not None:
        _draw_lattice(ax, film.lattice, film.by_place(values), colours)
        if are_antisocial_marked(film):
            _mark_sites(ax, film.lattice, film.by_place(frame.is_antisocial) == 1)
    elif film.positions:
        _draw_graph(ax, film, frame, values, colours)
    else:
        _draw_bars(ax, film.by_group(frame, values), colours)

    for artist in set(ax.get_children()) - others:
        artist.set_label(OURS)


def are_antisocial_marked(film: Film) -> bool:
    """Return whether any player gets a dot. Bars need none, since each group has its own."""
    has_room = film.lattice.n_sites <= _MOST_SITES_MARKED if film.lattice else bool(film.positions)
    return has_room and film.has_antisocial


def caption(film: Film) -> str:
    """Return the words under a picture, which say what a player's place in it means."""
    counts = film.head_counts
    players = f"{min(counts):,} players"
    if min(counts) < max(counts):
        players = f"{min(counts):,} to {max(counts):,} players"
    if film.lattice is None:
        if film.positions:
            return players
        setting = "well mixed" if film.is_well_mixed else "on a network too large to draw"
        return f"{players}, {setting}\nsorted, so this is not a map"
    if len(film.lattice.shape) == 3:
        players += f", in {film.lattice.shape[0]} layers"
    if film.has_antisocial and not are_antisocial_marked(film):
        players += "\ntoo many to mark the antisocial ones"
    return players


def height_to_width(film: Film) -> float:
    """Return the proportions of a film's pictures."""
    if film.lattice is None:
        return 1 if film.positions else 0.7
    width, height = lattice_places(film.lattice, np.arange(film.lattice.n_sites)).max(axis=0) + 1
    return float(height / width) * (_HEXAGON_ASPECT if film.lattice.is_hexagonal else 1)


def _draw_lattice(ax: Axes, lattice: Lattice, values: Array, colours: dict[str, Any]) -> None:
    """Draw a value for each site in turn, with NaN for an empty one."""
    places = lattice_places(lattice, np.arange(lattice.n_sites))
    if lattice.is_hexagonal:
        corners = places[:, None] + _HEXAGON
        hexagons = PolyCollection(corners, array=np.ma.masked_invalid(values), **colours)
        hexagons.set(linewidth=0, antialiased=False)
        ax.add_collection(hexagons)
        left, top = corners.min(axis=(0, 1))
        right, bottom = corners.max(axis=(0, 1))
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect=_HEXAGON_ASPECT)
        return
    # Each layer is an image of its own, so that the gaps do not get the colour of empty sites.
    rows, columns = lattice.shape[-2:]
    layers = values.reshape(-1, rows, columns)
    for layer, (left, top) in zip(layers, places[:: rows * columns] - 0.5, strict=True):
        _draw_image(ax, layer, (left, left + columns, top + rows, top), colours)
    right, bottom = places.max(axis=0) + 0.5
    ax.set(xlim=(-0.5, right), ylim=(bottom, -0.5), aspect="equal")


def _draw_image(
    ax: Axes, values: Array, extent: tuple[float, float, float, float], colours: dict[str, Any]
) -> None:
    """Draw a table of values with its first row at the top, in a frame that shows pale ones."""
    ax.imshow(values, extent=extent, origin="upper", interpolation="nearest", **colours)
    left, right, bottom, top = extent
    outline = Rectangle((left, top), right - left, bottom - top, fill=False, clip_on=False)
    outline.set(edgecolor=_style.GREY, linewidth=0.5)
    ax.add_patch(outline)


def _mark_sites(ax: Axes, lattice: Lattice, is_marked: Array) -> None:
    """Put a dot on some of a lattice's sites."""
    centres = lattice_places(lattice, np.flatnonzero(is_marked))
    _draw_discs(ax, centres, _MARK_WIDTH, facecolors=_colouring.MARK, linewidths=0)


def _draw_graph(ax: Axes, film: Film, frame: Frame, values: Array, colours: dict[str, Any]) -> None:
    """Draw each player as a disc at its node, over the links between the players."""
    assert frame.links is not None
    centres = np.array([film.positions[node] for node in frame.labels])
    lines = list(centres[shown_links(frame.links)])
    opacity = min(_MOST_OPAQUE_LINKS / max(len(lines), 1), 1)  # or many would merge into grey
    ax.add_collection(
        LineCollection(lines, colors="#999999", linewidths=0.5, alpha=opacity, zorder=1)
    )
    width = min(4 * math.sqrt(_NODES_SHARE_OF_AREA / math.pi / len(film.positions)), _WIDEST_NODE)
    _draw_discs(ax, centres, width, array=np.ma.masked_invalid(values), **_NODE_OUTLINE, **colours)
    marked = centres[frame.is_antisocial]
    _draw_discs(ax, marked, _MARK_WIDTH * width, facecolors=_colouring.MARK, linewidths=0)
    all_centres = np.array(list(film.positions.values()))
    left, bottom = all_centres.min(axis=0) - width
    right, top = all_centres.max(axis=0) + width
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")


def _draw_discs(ax: Axes, centres: Array, width: float, **style: Any) -> None:
    """Draw discs whose width is in units of the x axis, so that they scale with the picture."""
    discs = EllipseCollection(
        width, width, 0, units="x", offsets=centres, offset_transform=ax.transData, **style
    )
    discs.set_zorder(2)
    ax.add_collection(discs, autolim=False)


def _draw_bars(ax: Axes, groups: Mapping[str, Array], colours: dict[str, Any]) -> None:
    """Draw a labelled bar for each group, along which its players are sorted by their values.

    A bar is as thick as its group is large, unless it would then be too thin for its label.
    """
    middles = []
    top = 0.0
    n_players = sum(map(len, groups.values()))
    for values in groups.values():
        bottom = top + max(len(values) / n_players, _THINNEST_BAR)
        _draw_image(ax, np.sort(values)[None, :], (0, 1, bottom, top), colours)
        middles.append((top + bottom) / 2)
        top = bottom + _BAR_GAP
    ax.set(xlim=(0, 1), ylim=(max(top - _BAR_GAP, 1), 0), aspect="auto")
    ax.set_xticks([0, 0.5, 1], ["0", "50%", "100%"], size="small")

    labels = list(groups)
    are_turned = len(labels) <= 1 or max(map(len, labels)) <= _LONGEST_TURNED_LABEL
    if not are_turned:
        labels = [re.sub("[@,]", "\n", label) for label in labels]
    ax.set_yticks(
        middles,
        [_style.literal(label) for label in labels],
        rotation=90 if are_turned else 0,
        va="center",
        size="small" if are_turned else "x-small",
    )
    ax.tick_params(axis="y", length=0)
