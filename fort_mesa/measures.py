"""Measures of the pattern that the players of a model form on its network, as it is now.

They read the model's arrays, build none of Mesa's cells, and never change the run. Each can serve
in ``model_reporters``, as in ``lambda model: measures.correlation(model, 1)``.
"""

import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._mesa import distances
from fort_mesa._mesa.space import Space
from fort_mesa._mesa.world import world_of
from fort_mesa.model import FortModel

__all__ = ["by_degree", "cluster_sizes", "correlation"]

_MOST_NUMBERS_KEPT = 50_000_000  # for one model, in what is derived from its links

_Derived = TypeVar("_Derived", bound=tuple[Any, ...])

# For each model's space: its links, and what has been derived from them. Any move, birth, death or
# rewiring replaces the links. This is kept apart from the model, so that its copies stay small.
_derived: WeakKeyDictionary[Space, tuple[Neighbours, dict[Hashable, Any]]] = WeakKeyDictionary()


def cluster_sizes(model: FortModel) -> Array:
    """Return the number of players in each cluster of cooperators, largest first.

    A cooperator is a player whose c is above 1/2. A cluster is a set of cooperators that the
    network's own links join, also across a lattice's edges where they wrap. The array is empty if
    nobody cooperates.

    Args:
        model: A model with a network.

    Example:
        >>> from fort_mesa import FortModel, measures
        >>> start = [[1, 1, 0], [0, 0, 0], [0, 0, 1]]
        >>> model = FortModel(network="von-neumann:3x3", initial_cooperation=start)
        >>> measures.cluster_sizes(model).tolist()
        [2, 1]
    """
    pattern = _Pattern(model, "cluster_sizes")
    is_cooperator = pattern.c > 0.5
    n = len(is_cooperator)
    starts, ends = pattern.keep("link ends", lambda: _link_ends(pattern.links))
    joining = np.flatnonzero(is_cooperator.take(starts) & is_cooperator.take(ends))
    offsets = np.zeros(n + 1, np.int32)
    np.cumsum(np.bincount(starts.take(joining), minlength=n), out=offsets[1:])
    partners = ends.take(joining).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(joining)), partners, offsets), shape=(n, n))
    _, clusters = connected_components(graph, directed=False)
    sizes = np.bincount(clusters.compress(is_cooperator))
    return -np.sort(-sizes.compress(sizes > 0))


def correlation(model: FortModel, distance: int) -> float:
    """Return the correlation between the c of two players who are this far apart.

    It is (mean of c·c' − c̄²) / var(c), where all three are taken over the pairs at that distance,
    so that it lies between −1 and 1. It is NaN if there is no such pair, or if all the players in
    those pairs have the same c.

    Args:
        model: A model with a network.
        distance: On a lattice, a number of sites along an axis, whatever the links are. Hexagons
            have three axes. On any other network, the number of links in the shortest path from
            player to player, whatever their weights.

    Example:
        >>> from fort_mesa import FortModel, measures
        >>> chessboard = [[1, 0, 1, 0], [0, 1, 0, 1]] * 2
        >>> model = FortModel(network="von-neumann:4x4", initial_cooperation=chessboard)
        >>> measures.correlation(model, 1), measures.correlation(model, 2)
        (-1.0, 1.0)
    """
    pattern = _Pattern(model, "correlation")
    with checks.prefix_errors("distance"):
        distance = checks.whole(distance, minimum=0)
        if not len(pattern.c):
            return math.nan
        pairs, pair_counts, paired = pattern.keep(distance, lambda: pattern.pairs_at(distance))
    paired_c = pattern.c.take(paired)
    if not len(paired) or paired_c.min() == paired_c.max():
        return math.nan
    # Scaled, since the squares of tiny differences would be rounded to 0.
    scaled_c = (paired_c - paired_c.min()) / np.ptp(paired_c)
    deviations = scaled_c - (pair_counts * scaled_c).sum() / pair_counts.sum()
    covariance = (deviations * (pairs @ deviations)).sum()
    variance = (pair_counts * deviations * deviations).sum()
    return min(max(float(covariance / variance), -1.0), 1.0)


def by_degree(model: FortModel) -> pd.Series:
    """Return the mean c of the players of each degree, indexed by degree in rising order.

    A player's degree is the number of its neighbours, so empty sites do not count. A degree that
    nobody has is left out.

    Args:
        model: A model with a network.

    Example:
        >>> from fort_mesa import FortModel, measures
        >>> star = [(0, 1), (0, 2), (0, 3)]
        >>> model = FortModel(network=star, initial_cooperation=[1, 0, 0, 0])
        >>> measures.by_degree(model).to_dict()
        {1: 0.0, 3: 1.0}
    """
    pattern = _Pattern(model, "by_degree")
    degrees, ranks, counts = pattern.keep("degrees", lambda: _degree_classes(pattern.links))
    means = np.bincount(ranks, pattern.c, len(counts)) / counts
    return pd.Series(means, pd.Index(degrees, name="degree", copy=True), name="c", copy=False)


class _Pattern:
    """The c and the links of a model's players now. A model that has no links is refused."""

    def __init__(self, model: FortModel, measure: str) -> None:
        if not isinstance(model, FortModel):
            raise TypeError(
                f"{measure} takes a FortModel, not {type(model).__name__}. To measure the runs of "
                "an ensemble or a sweep, call it in one of their model_reporters."
            )
        world = world_of(model)
        if world.space is None:
            raise ValueError(
                f"{measure} needs a network, and these players are well mixed: anyone can meet "
                "anyone. Give the model one, such as network='von-neumann'."
            )
        world.refuse_if_half_built()
        self._space = world.space
        self._network = world.parameters.network
        self.c = world.arrays.all_c()
        in_step = world.scheduler.in_step
        self.links = self._space.peek_at_neighbours() if in_step else self._space.neighbours()

    def keep(self, key: Hashable, derive: Callable[[], _Derived]) -> _Derived:
        """Return the arrays that `derive` gives, which are kept for as long as the links last."""
        links, kept = _derived.get(self._space, (None, {}))
        if links is not self.links:
            kept = {}
            _derived[self._space] = self.links, kept
        result: _Derived | None = kept.get(key)
        if result is None:
            result = derive()
            size = sum(array.size for arrays in (result, *kept.values()) for array in arrays)
            if size <= _MOST_NUMBERS_KEPT:
                kept[key] = result
        return result

    def pairs_at(self, distance: int) -> tuple[sparse.csr_array, Array, Array]:
        """Return the pairs at a distance as a matrix, each row's sum, and each row's slot.

        The matrix leaves out the players who are in no pair.
        """
        if distance == 0:
            pairs = sparse.eye_array(len(self.c), format="csr")
        elif isinstance(self._network, Lattice):
            pairs = distances.pairs_on_lattice(self._network, self._space.sites(), distance)
        else:
            pairs = distances.pairs_on_graph(self.links, distance)
        counts = pairs.sum(axis=1)
        paired = np.flatnonzero(counts)
        if len(paired) < len(counts):
            pairs = pairs[paired][:, paired]
        return pairs, counts[paired], paired


def _link_ends(links: Neighbours) -> tuple[Array, Array]:
    """Return the lower and the higher slot of each link, in the order of the lower."""
    matrix = distances.link_matrix(links).tocoo()
    is_upward = matrix.row < matrix.col
    return matrix.row[is_upward].astype(np.intp), matrix.col[is_upward].astype(np.intp)


def _degree_classes(links: Neighbours) -> tuple[Array, Array, Array]:
    """Return the degrees that occur, each player's place among them, and how many have each."""
    degrees = np.diff(links.offsets).astype(int)
    return np.unique(degrees, return_inverse=True, return_counts=True)
