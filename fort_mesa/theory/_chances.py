"""Gives the chances of the turns in any population, from listings in a few.

Listing is slow, and possible only for whole numbers of players. So turns are listed at the points
of a grid, and interpolated linearly. The grid has one axis if the chances follow the mean c.
If they follow counts of players, it has an axis for each *look* but one. A look is all the states
that the players' loops cannot tell apart, such as all those with c = 1.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._outcomes.well_mixed import WellMixedSandbox
from fort_mesa.theory._listed_turns import ListedTurns, StartAgainError

_MEANS = 2048  # the fewest values of the mean c on its axis
_ALIKE = 0.1  # of the largest chance. A larger difference between two points may hide a threshold
_WORK_ALONG_A_SOLUTION = 4e6  # in the sandbox's units, which makes about a second
_PLATEAU = 0.25  # a corner with less than this times the largest weight is left out at a threshold
_FEWEST_CELLS = 16  # along an axis
_CELLS_FOR_SMOOTH_CHANCES = 256
_CELLS_FOR_NOISY_RUNS = 64
_REACH_OF_A_TANGENT = 0.1  # in the share of any look

_Point = tuple[int, ...]


class Chances(ABC):
    """The chances of the turns, as a function of the states' shares.

    Attributes:
        longest_move: The change of a share over which the chances can be trusted to show all that
            they do, or None where a solver need not keep to one.
    """

    longest_move: float | None = None

    def __init__(self, sandbox: WellMixedSandbox, turns: ListedTurns) -> None:
        self._sandbox = sandbox
        self._turns = turns

    @abstractmethod
    def at(self, shares: Array) -> Array:
        """Return the chance of each turn in one population, as precisely as the grid allows."""

    @abstractmethod
    def roughly_at(self, shares: Array) -> Array:
        """Return the chances for each row of `shares`, quickly and with few new listings."""

    def check_along(self, path: Array) -> None:  # noqa: B027
        """Raise `StartAgainError` if the grid turns out too coarse for this solution."""


def chances_for(sandbox: WellMixedSandbox, turns: ListedTurns, shares: Array) -> Chances:
    """Return the simplest kind of `Chances` that covers all that the turns are known to read."""
    if not sandbox.needs_counts:
        kind = _ByMeanC if sandbox.reads_mean else _Constant
        return kind(sandbox, turns, shares)
    looks = _Looks(sandbox.looks())
    if looks.count == 1:
        return _Constant(sandbox, turns, np.eye(len(shares))[0])
    if looks.count == 2:
        return _ByOneCount(sandbox, turns, looks)
    return BySeveralCounts(sandbox, turns, looks)


class _Looks:
    """Converts between the states and their looks.

    Attributes:
        count: The number of looks.
        membership: For each state and look, 1 if the state has that look.
    """

    def __init__(self, look_of_state: list[int]) -> None:
        self.count = max(look_of_state) + 1
        self.membership = np.eye(self.count)[look_of_state]

    def as_states(self, counts: Sequence[int]) -> list[int]:
        """Return counts of the states that give these counts of the looks. Any such will do."""
        by_state = np.zeros(len(self.membership), int)
        by_state[self.membership.argmax(axis=0)] = counts
        return list(by_state.tolist())


class _Constant(Chances):
    """Chances that are the same in every population."""

    def __init__(self, sandbox: WellMixedSandbox, turns: ListedTurns, shares: Array) -> None:
        super().__init__(sandbox, turns)
        self._chances: Array = self._listed((shares * sandbox.n).tolist())

    def at(self, shares: Array) -> Array:
        return self._chances

    def roughly_at(self, shares: Array) -> Array:
        return self._chances

    def _listed(self, counts: list[float]) -> Array:
        row = self._turns.row_of(counts)  # first, since it can replace the array
        return np.asarray(self._turns.chances[row])


class _OnAGrid(Chances):
    """Chances that are interpolated within the cells of a grid, whose axes run from 0 to `size`.

    A cell is cut into simplices in Kuhn's way, so a population needs a listing for each axis and
    one more. Cells are `stride` wide, and are halved wherever their corners are not alike. That
    locates a threshold to one player.
    """

    def __init__(self, sandbox: WellMixedSandbox, turns: ListedTurns, size: int) -> None:
        super().__init__(sandbox, turns)
        self._size = size
        self._stride = 1
        self._rows: dict[_Point, int] = {}
        self._are_alike: dict[tuple[int, ...], bool] = {}

    @abstractmethod
    def _position(self, shares: Array) -> Sequence[float]:
        """Return a population's coordinates on the grid."""

    @abstractmethod
    def _list_at(self, point: _Point) -> int:
        """List the turns at a point of the grid, and return the row of that listing."""

    def at(self, shares: Array) -> Array:
        # Rounding puts a state that has all but vanished, or a count that is whole, on the grid.
        return self._interpolated([min(round(x, 9), self._size) for x in self._position(shares)])

    def _interpolated(self, position: list[float]) -> Array:
        """Return the chances at a position, from the widest cell whose corners are alike."""
        stride = self._stride
        while True:
            rows, weights = self._corners(position, stride)
            if self._alike(rows):
                break
            if stride == 1:
                # A rule that acts otherwise at one count must do so over a stretch, or a solver's
                # error would carry it across a count at which every real run stops.
                weights = np.maximum(np.subtract(weights, _PLATEAU * max(weights)), 0).tolist()
                break
            stride //= 2
        listings = self._turns.chances.take(rows, axis=0)
        return np.asarray(np.dot(weights, listings) / sum(weights))

    def _row_at(self, point: _Point) -> int:
        if point not in self._rows:
            self._rows[point] = self._list_at(point)
        return self._rows[point]

    def _corners(self, position: list[float], stride: int) -> tuple[tuple[int, ...], list[float]]:
        """Return the listings at the corners of the simplex around a position, with their weights.

        Going through the axes by falling distance from the cell's lowest corner, each corner takes
        one more axis to its upper end.
        """
        lows = [int(each) // stride * stride for each in position]
        highs = [min(low + stride, self._size) for low in lows]
        fractions = [
            (each - low) / max(high - low, 1)
            for each, low, high in zip(position, lows, highs, strict=True)
        ]
        rows = []
        weights = []
        for below, above in pairwise(sorted({0.0, *fractions, 1.0})):
            axes = zip(lows, highs, fractions, strict=True)
            corner = tuple(high if fraction > below else low for low, high, fraction in axes)
            rows.append(self._row_at(corner))
            weights.append(above - below)
        return tuple(rows), weights

    def _alike(self, rows: tuple[int, ...]) -> bool:
        """Return whether some listings are so similar that no threshold lies between them."""
        if rows not in self._are_alike:
            self._are_alike[rows] = _are_alike(self._turns.chances.take(rows, axis=0))
        return self._are_alike[rows]

    def _stride_for(self, cells: float) -> int:
        """Return the widest stride, a power of two, that gives an axis at least so many cells."""
        return 1 << max(int(self._size / cells).bit_length() - 1, 0)


class _OnALine(_OnAGrid):
    """Chances that follow one number: the mean over all players of their states' `values`."""

    def __init__(
        self, sandbox: WellMixedSandbox, turns: ListedTurns, size: int, values: Array
    ) -> None:
        super().__init__(sandbox, turns, size)
        self._values = values
        self._known_points = np.empty(0)
        self._known_rows = np.empty(0, int)
        self._roughly_covered = range(0)  # the cells whose ends `roughly_at` has listed

    def _position(self, shares: Array) -> Sequence[float]:
        return [float(shares @ self._values) * self._size]

    def roughly_at(self, shares: Array) -> Array:
        """Interpolate between all the listings so far, after adding those of a coarse grid."""
        positions = (shares @ self._values).clip(0, 1) * self._size
        stride = self._stride_for(_CELLS_FOR_NOISY_RUNS)
        first = int(positions.min()) // stride
        last = int(positions.max()) // stride
        if first not in self._roughly_covered or last not in self._roughly_covered:
            self._roughly_covered = range(first, last + 1)
            for cell in range(first, last + 2):
                self._row_at((min(cell * stride, self._size),))
        if len(self._known_rows) != len(self._rows):
            self._locate_thresholds()
            points, rows = zip(*sorted(self._rows.items()), strict=True)
            self._known_points = np.ravel(points)
            self._known_rows = np.array(rows)

        places = np.interp(positions, self._known_points, np.arange(len(self._known_points)))
        below = places.astype(int)
        low = self._turns.chances[self._known_rows[below]]
        high = self._turns.chances[self._known_rows.take(below + 1, mode="clip")]
        return np.asarray(low + (places - below)[:, None] * (high - low))

    def _locate_thresholds(self) -> None:
        """Bisect between neighbouring listings that are not alike, so that no jump is smeared."""
        gaps = list(pairwise(sorted(point for (point,) in self._rows)))
        for low, high in gaps:  # it grows on the way
            if high - low > 1 and not self._alike((self._row_at((low,)), self._row_at((high,)))):
                middle = (low + high) // 2
                self._row_at((middle,))
                gaps += [(low, middle), (middle, high)]


class _ByMeanC(_OnALine):
    """Chances that depend on the population only through its mean c.

    The grid has every mean k/N, since a run can start or stop exactly on a threshold.
    """

    longest_move = 1 / _CELLS_FOR_SMOOTH_CHANCES

    def __init__(self, sandbox: WellMixedSandbox, turns: ListedTurns, shares: Array) -> None:
        self._points_per_player = math.ceil(_MEANS / sandbox.n)
        size = self._points_per_player * sandbox.n
        super().__init__(sandbox, turns, size, np.array([state.c for state in sandbox.states]))
        self._stride = self._stride_for(_MEANS)
        self._counts = (shares * sandbox.n).tolist()  # for the matrices that are redrawn

    def _list_at(self, point: _Point) -> int:
        return self._turns.row_of(self._counts, sum_of_c=point[0] / self._points_per_player)


class _ByOneCount(_OnALine):
    """Chances that depend on how many players have the first of two looks.

    Every number that a solution passes is listed, as far as the work allows, since a rule may
    react to a single one.
    """

    def __init__(self, sandbox: WellMixedSandbox, turns: ListedTurns, looks: _Looks) -> None:
        super().__init__(sandbox, turns, sandbox.n, looks.membership[:, 0])
        self._looks = looks
        self._is_stride_chosen = False

    def at(self, shares: Array) -> Array:
        if not self._is_stride_chosen:
            self._row_at((round(self._position(shares)[0]),))  # to see what a listing takes
            cells = max(_WORK_ALONG_A_SOLUTION / self._turns.most_work / 2, _FEWEST_CELLS)
            if self._sandbox.lists_each_state_once:  # then it cannot count
                cells = _CELLS_FOR_SMOOTH_CHANCES
            self._stride = self._stride_for(cells)
            self.longest_move = self._stride / self._size
            self._is_stride_chosen = True
        return super().at(shares)

    def _list_at(self, point: _Point) -> int:
        (count,) = point
        return self._turns.row_of(self._looks.as_states([count, self._size - count]))


class BySeveralCounts(_OnAGrid):
    """Chances that depend on the counts of three or more looks.

    The coordinates are the running sums of the counts, so that each corner is a population of N.
    Such a grid has to be coarse, and is therefore checked along each solution.
    """

    def __init__(self, sandbox: WellMixedSandbox, turns: ListedTurns, looks: _Looks) -> None:
        super().__init__(sandbox, turns, sandbox.n)
        self._looks = looks
        self._stride = self._stride_for(_FEWEST_CELLS)
        self.longest_move = self._stride / self._size / 2
        self._anchors = np.empty((0, looks.count))  # the looks' shares where there are tangents
        self._anchor_rows = np.empty((0, 1 + looks.count), int)
        self._inverse_offsets = np.empty((0, looks.count, looks.count))

    def check_along(self, path: Array) -> None:
        """List the turns at populations along the solution, and halve the cells if any differs."""
        if self._stride == 1:
            return
        distance = np.concatenate([[0], abs(np.diff(path, axis=0)).max(axis=1).cumsum()])
        affordable = max(_WORK_ALONG_A_SOLUTION / 2 / self._turns.most_work, _FEWEST_CELLS)
        n_checks = int(min(distance[-1] * self._size, affordable, _MEANS)) + 2
        for along in np.linspace(0, distance[-1], n_checks):
            shares = np.array([np.interp(along, distance, column) for column in path.T])
            point = self._nearest_point(shares)
            row = self._row_at(point)
            interpolated = self._interpolated(list(point))
            if not _are_alike(np.array([interpolated, self._turns.chances[row]])):
                self._stride //= 2
                self.longest_move = self._stride / self._size / 2
                raise StartAgainError

    def roughly_at(self, shares: Array) -> Array:
        """Follow the tangent plane at the nearest anchor, adding anchors where none is near.

        An anchor serves only populations with the same looks present, so that one that has died
        out is not copied.
        """
        shares = shares @ self._looks.membership
        while True:
            distances = abs(shares[:, None] - self._anchors).max(axis=2)
            differs = ((shares[:, None] * self._size < 0.5) != (self._anchors == 0)).any(axis=2)
            distances[differs] = np.inf
            is_far = distances.min(axis=1, initial=np.inf) > _REACH_OF_A_TANGENT + 1 / self._size
            if not is_far.any():
                break
            self._add_anchor(shares[is_far.argmax()])
        nearest = distances.argmin(axis=1)
        offsets = shares - self._anchors[nearest]
        weights = np.einsum("ri,rij->rj", offsets, self._inverse_offsets[nearest])
        listings = self._turns.chances[self._anchor_rows[nearest]]
        at_anchor = listings[:, 0]
        slopes = listings[:, 1:] - at_anchor[:, None]
        return np.asarray((at_anchor + np.einsum("rj,rjt->rt", weights, slopes)).clip(0, 1))

    def _add_anchor(self, shares: Array) -> None:
        """List the turns at these shares, and with some players moved into each present look."""
        counts = np.maximum((shares * self._size).round(), 0).astype(int)
        counts[(shares * self._size >= 0.5) & (counts == 0)] = 1  # which a tie rounds to 0
        largest = counts.argmax()
        counts[largest] += self._size - counts.sum()
        moved = min(max(int(self._size * _REACH_OF_A_TANGENT / 2), 1), counts[largest] // 2)
        offsets = np.diag(np.where(counts > 0, moved, 0))
        offsets[:, largest] -= offsets.sum(axis=1)
        populations = [counts, *(counts + offsets)]
        rows = [self._row_at(tuple(each.cumsum()[:-1].tolist())) for each in populations]
        self._anchors = np.vstack([self._anchors, counts / self._size])
        self._anchor_rows = np.vstack([self._anchor_rows, rows])
        inverse = np.linalg.pinv(offsets / self._size)
        self._inverse_offsets = np.concatenate([self._inverse_offsets, [inverse]])

    def _position(self, shares: Array) -> Sequence[float]:
        position: list[float] = (
            (shares @ self._looks.membership).cumsum()[:-1] * self._size
        ).tolist()
        return position

    def _nearest_point(self, shares: Array) -> _Point:
        return tuple(min(round(each), self._size) for each in self._position(shares))

    def _list_at(self, point: _Point) -> int:
        counts = [high - low for low, high in pairwise([0, *point, self._size])]
        return self._turns.row_of(self._looks.as_states(counts))


def _are_alike(listings: Array) -> bool:
    """Return whether rows of chances differ little, beside the largest chance among them."""
    return bool(np.ptp(listings, axis=0).max(initial=0) <= _ALIKE * listings.max(initial=0))
