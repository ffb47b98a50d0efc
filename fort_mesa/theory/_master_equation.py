"""Integrates dp/dstep = 2 (m A_C + (1 − m) A_D − 1) p, for the distribution p of c.

A next c between two nodes is shared between them so that the mean is kept. The two-state player
is the case of two nodes.
"""

import math

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine.jit import inlined, kernel, shared
from fort_mesa.theory._transitions import (
    ADDRESS,
    GROUP,
    MOST_BRANCHES,
    READS_DRAW,
    READS_MEAN,
    Behaviours,
    branches,
    next_c,
)

EARLY_STEPS = 24  # by then c moves so slowly that the two activations agree
SAMPLES_IN_AN_EARLY_STEP = 4
FAILURES, OFF_THE_NODES, WORK, BUILT_AT, SLACK = range(5)  # entries of `notes`
_CELLS = 4096  # of the index that finds a c among the nodes
_NO_MASS = 1e-16
_AT_REST = 3e-10  # of the probability that moves in a step

Grid = tuple[Array, Array]  # the nodes, and the last node at or below each cell's start
# For each behaviour and node: where its entries start, and how many there are. Then the entries:
# the lower node with the other's move as 2·node + move, and the shares of both nodes.
Flows = tuple[Array, Array, Array]
Setting = tuple[
    Behaviours, Grid, Flows, Array, int
]  # with the groups' shares, and how finely to divide opponents


@inlined
def _locate(grid: Grid, c: float) -> tuple[int, float]:
    """The node below c, and the share of c that goes to the next one."""
    nodes, index = grid
    j = index[int(c * _CELLS)]
    while j < len(nodes) - 2 and nodes[j + 1] <= c:
        j += 1
    return j, (c - nodes[j]) / (nodes[j + 1] - nodes[j])


@inlined
def _knows_opponent(of: Behaviours, b: int) -> bool:
    return bool(of[4] == rule.KNOWN and not of[0][b, ADDRESS])


@shared
def _build(
    of: Behaviours,
    grid: Grid,
    flows: Flows,
    b: int,
    i: int,
    mean: float,
    found: Array,
    notes: Array,
) -> None:
    spans, targets, parts = flows
    c, at, weight = grid[0][i], spans[b, i, 0], of[1][b]
    last = at + (len(targets) // spans.size) * 2 - 1
    if _knows_opponent(of, b):  # then the next c is linear in the opponent's
        parts[at, 0] = next_c(of, b, c, True, True, 0.0, 0.5, mean)
        parts[at, 1] = next_c(of, b, c, True, True, 1.0, 0.5, mean) - parts[at, 0]
        spans[b, i, 1] = parts[at, 0] != c or parts[at, 1] != 0
        return
    end = at
    for case in range(4):
        other, own = case > 1, case % 2 == 1
        chance = weight * (c if own else 1 - c)
        for k in range(branches(of, b, c, own, other, mean, found) if chance else 0):
            if found[k, 0] == c:
                continue
            j, upper = (-1, 0.0) if math.isnan(found[k, 0]) else _locate(grid, found[k, 0])
            notes[OFF_THE_NODES] += 0 < upper < 1
            if end == at or targets[end - 1] != 2 * j + other:
                if end > last:
                    notes[FAILURES] = math.inf
                    return
                targets[end], parts[end, 0], parts[end, 1] = 2 * j + other, 0.0, 0.0
                end += 1
            parts[end - 1, 0] += chance * found[k, 1] * (1 - upper)
            parts[end - 1, 1] += chance * found[k, 1] * upper
    spans[b, i, 1] = end - at
    notes[WORK] += 30 * (of[5].shape[1] if of[0][b, READS_DRAW] else 1)


@inlined
def _moves(p: Array, shares: Array, nodes: Array) -> tuple[float, float]:
    """The shares of C and of D. Each is its own sum, so that a 0 stays exactly 0."""
    cooperating = defecting = 0.0
    for g in range(len(shares)):
        for i in range(len(nodes)):
            cooperating += shares[g] * p[g, i] * nodes[i]
            defecting += shares[g] * p[g, i] * (1 - nodes[i])
    return cooperating, defecting


@shared
def _quantiles(p: Array, shares: Array, nodes: Array, means: Array) -> None:
    """The mean c of each equal part of the population."""
    parts = len(means)
    for k in range(parts):
        means[k] = 0.0
    k, room = 0, 1 / parts
    for i in range(len(nodes)):
        mass = 0.0
        for g in range(len(shares)):
            mass += shares[g] * p[g, i]
        while mass > room and k < parts - 1:
            means[k] += room * nodes[i] * parts
            mass, k, room = mass - room, k + 1, 1 / parts
        means[k] += mass * nodes[i] * parts
        room -= mass


@shared
def _add_games(
    change: Array,
    p: Array,
    games: float,
    setting: Setting,
    moves: tuple[float, float],
    opponents: Array,
    notes: Array,
) -> None:
    """Add the effect of so many games for each player of p."""
    of, grid, (spans, targets, parts), _, _ = setting
    against, work = (moves[1], moves[0]), 0
    for b in range(len(spans)):
        source, out, knows = p[of[0][b, GROUP]], change[of[0][b, GROUP]], _knows_opponent(of, b)
        for i in range(len(source)):
            mass, at, count = games * source[i], spans[b, i, 0], spans[b, i, 1]
            if count <= 0 or abs(mass) < _NO_MASS:
                continue
            if knows:
                mass, work = mass * of[1][b], work + 3 * len(opponents)
                out[i] -= mass
                for q in opponents:
                    j, upper = _locate(grid, rule.clipped(parts[at, 0] + q * parts[at, 1]))
                    out[j] += mass * (1 - upper) / len(opponents)
                    out[j + 1] += mass * upper / len(opponents)
                continue
            gone, work = 0.0, work + count
            for entry in range(at, at + count):
                j, flow = (
                    targets[entry] >> 1,
                    mass * (against[1] if targets[entry] & 1 else against[0]),
                )
                if j < 0:
                    notes[FAILURES] += abs(flow) * parts[entry, 0]
                    continue
                out[j] += flow * parts[entry, 0]
                out[j + 1] += flow * parts[entry, 1]
                gone += flow * (parts[entry, 0] + parts[entry, 1])
            out[i] -= gone
    notes[WORK] += work + p.size


@shared
def _velocity(
    change: Array, y: Array, nudge: float, setting: Setting, room: tuple[Array, Array, Array]
) -> None:
    """`y[0]` is everyone. In a shuffled step, `y[1]` is those still waiting for their turn."""
    of, grid, flows, shares, _ = setting
    found, opponents, notes = room
    mean, rest = _moves(y[0], shares, grid[0])
    mean = rule.clipped(mean + nudge * math.sqrt(max(mean * rest, 0.0)))
    has_moved = not abs(mean - notes[BUILT_AT]) < notes[SLACK]
    for b in range(len(flows[0])):
        is_outdated = has_moved and of[0][b, READS_MEAN]
        for i in range(len(grid[0])):
            if is_outdated:
                flows[0][b, i, 1], notes[BUILT_AT] = -1, mean
            if flows[0][b, i, 1] < 0 and abs(y[0, of[0][b, GROUP], i]) >= _NO_MASS:
                _build(of, grid, flows, b, i, mean, found, notes)
    shuffled = len(y) > 1
    # Games are opened by those still waiting, against anyone.
    for changed, players, others in ((0, 1, 0), (0, 0, 1), (1, 1, 1)):
        if not shuffled:
            changed = players = others = 0
        cooperating, defecting = _moves(y[others], shares, grid[0])
        shift = nudge * math.sqrt(max(cooperating * defecting, 0.0))
        shift = min(max(shift, -cooperating), defecting)
        if of[4] == rule.KNOWN:
            _quantiles(y[others], shares, grid[0], opponents)
            for k in range(len(opponents)):
                opponents[k] += shift * (1 - 2 * abs(opponents[k] - 0.5))
        moves = cooperating + shift, defecting - shift
        games = 1.0 if shuffled else 2.0
        _add_games(change[changed], y[players], games, setting, moves, opponents, notes)
        if not shuffled:
            return


class Integrator:
    """Holds p, and the flows between nodes that have been needed so far."""

    def __init__(
        self, of: Behaviours, nodes: Array, shares: Array, p: Array, pieces: int, slack: float
    ) -> None:
        """A rule that reads the mean c is called again once that has moved by `slack`."""
        below = np.searchsorted(nodes, np.arange(_CELLS + 1) / _CELLS, side="right") - 1
        most = 4 * (
            min(8 * max(of[5].shape[1], 8), MOST_BRANCHES) if of[0][:, READS_DRAW].any() else 1
        )
        spans = np.full((len(of[0]), len(nodes), 2), -1)
        entries = most * len(of[0]) * len(nodes)
        spans[:, :, 0] = np.arange(0, entries, most).reshape(len(of[0]), -1)
        flows = spans, np.empty(entries, np.int64), np.empty((entries, 2))
        self._setting = of, (nodes, np.minimum(below, len(nodes) - 2)), flows, shares, pieces
        self.p, self.notes = p, np.array([0.0, 0.0, 0.0, math.nan, slack])

    def advance(
        self, steps: int, substeps: int, samples: int, shuffled: bool, nudge: float = 0.0
    ) -> Array:
        """Return `samples` of the mean c a step. With one a step, they end where p comes to rest.

        `nudge` biases the moves met and the mean that rules see, in standard deviations of a move.
        """
        y, trial, slope, total = np.zeros((4, 1 + shuffled, *self.p.shape))
        y[0], curve = self.p, np.empty(steps * samples)
        room = np.empty((MOST_BRANCHES, 2)), np.empty(self._setting[-1] // 2), self.notes
        flat = y.ravel(), trial.ravel(), slope.ravel(), total.ravel()
        pace = substeps, samples, nudge
        done = _runge_kutta((y, trial, slope), flat, pace, self._setting, room, curve)
        self.p = y[0]
        return (
            curve[:done]
            if samples == 1 or not done
            else np.pad(curve[:done], (0, len(curve) - done), "edge")
        )


@kernel
def _runge_kutta(
    shaped: tuple[Array, Array, Array],
    flat: tuple[Array, Array, Array, Array],
    pace: tuple[int, int, float],
    setting: Setting,
    room: tuple[Array, Array, Array],
    curve: Array,
) -> int:
    (y, trial, slope, total), (substeps, samples, nudge) = flat, pace
    h, size = 1 / substeps, shaped[0][0].size
    for sample in range(len(curve)):
        for k in range(size if sample % samples == 0 else len(y), len(y)):
            y[k] = y[k - size]  # at a step's start, everyone is waiting
        speed = 0.0
        for _ in range(substeps // samples):
            for k in range(len(y)):
                trial[k] = total[k] = y[k]
            for ahead, weight in ((h / 2, h / 6), (h / 2, h / 3), (h, h / 3), (0.0, h / 6)):
                for k in range(len(y)):
                    slope[k] = 0.0
                _velocity(shaped[2], shaped[1], nudge, setting, room)
                for k in range(len(y)):
                    total[k] += weight * slope[k]
                    trial[k] = y[k] + ahead * slope[k]
            for k in range(len(y)):
                speed += abs(total[k] - y[k])
                y[k] = total[k]
        curve[sample] = _moves(shaped[0][0], setting[3], setting[1][0])[0]
        if speed * samples < _AT_REST:
            return sample + 1
    return len(curve)
