"""Finds the pairs of players who are a given distance apart, as a sparse matrix over the slots."""

import numpy as np
from scipy import sparse

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import limits
from fort_mesa._definitions.lattice import Lattice, shape_text
from fort_mesa._definitions.neighbours import Neighbours

_MOST_PAIRS_AT_ONCE = 20_000_000  # that one search from several players can find


def link_matrix(links: Neighbours) -> sparse.csr_array:
    """Return a symmetric matrix that is True where either of two players is linked to the other."""
    n = len(links.offsets) - 1
    is_link = np.ones(len(links.partners), bool)
    matrix = sparse.csr_array((is_link, links.partners, links.offsets), shape=(n, n))
    return matrix + matrix.T


def pairs_on_graph(links: Neighbours, distance: int) -> sparse.csr_array:
    """Return a matrix with 1 for two players whose shortest path has so many links."""
    linked = link_matrix(links)
    n = linked.shape[0]
    everyone = sparse.eye_array(n, dtype=bool, format="csr")
    most_within_reach = min(int(np.diff(linked.indptr).max()) ** min(distance, 32) + 1, n)
    block_size = max(_MOST_PAIRS_AT_ONCE // most_within_reach, 1)
    blocks = []
    for first in range(0, n, block_size):  # a breadth-first search from a block of players at once
        frontier = everyone[first : first + block_size]
        reached = frontier
        for _ in range(distance):
            frontier = (frontier @ linked) > reached
            if not frontier.nnz:
                break
            reached = reached + frontier
        blocks.append(frontier)
        limits.PAIRS.check(sum(block.nnz for block in blocks))
    return sparse.vstack(blocks, format="csr", dtype=float)


def pairs_on_lattice(lattice: Lattice, sites: Array, distance: int) -> sparse.csr_array:
    """Return a symmetric matrix that counts how often two players are so far apart along an axis.

    That is twice if both ways around the lattice are equally long.
    """
    n = len(sites)
    shape = np.array(lattice.shape)[:, np.newaxis]
    coordinates = np.array(np.unravel_index(sites, lattice.shape))
    slots = np.arange(n)
    size = n, lattice.n_sites
    is_on = sparse.csr_array((np.ones(n), (slots, sites)), shape=size)
    looks_at = sparse.csr_array(size)
    for move in _moves_along_axes(lattice, coordinates[-1], distance):
        targets = coordinates + move
        if lattice.wraps:
            targets %= shape
        is_inside = ((targets >= 0) & (targets < shape)).all(axis=0)
        target_sites = np.ravel_multi_index(tuple(targets[:, is_inside]), lattice.shape)
        ones = np.ones(len(target_sites))
        looks_at += sparse.csr_array((ones, (slots[is_inside], target_sites)), shape=size)
    one_way = looks_at @ is_on.T
    return one_way + one_way.T


def _moves_along_axes(lattice: Lattice, columns: Array, distance: int) -> list[Array]:
    """Return the change of coordinates along each axis that is long enough for this distance.

    Among hexagons it depends on the players' `columns`, so a move has a column for each player.
    """
    # Beyond half of a wrapped side, the other way around would be shorter.
    reaches = [side // 2 if lattice.wraps else side - 1 for side in lattice.shape]
    if distance > max(reaches):
        raise ValueError(
            f"no two sites of a {shape_text(lattice.shape)} lattice are {distance} apart along an "
            f"axis{', since its edges are joined' if lattice.wraps else ''}. "
            f"Use at most {max(reaches)}."
        )
    moves = []
    for axis, reach in enumerate(reaches):
        if distance > reach:
            continue
        if lattice.is_hexagonal and axis == 1:  # two slanting axes cross the columns
            rows_down = (distance + 1 - columns % 2) // 2
            across = np.full_like(columns, distance)
            moves.append(np.array([rows_down, across]))
            moves.append(np.array([rows_down - distance, across]))
        else:
            moves.append(distance * np.eye(len(reaches), dtype=int)[:, [axis]])
    return moves
