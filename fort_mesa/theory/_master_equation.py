"""Integrates the master equation for the distribution of c among many well-mixed players.

    dp/dstep = 2 (m A_C + (1 − m) A_D − 1) p

`p[kind, node]` is the share of a kind's players whose c is at a node of the grid, and m is the
mean c of all players. A_X carries each c to the next c after a game against the move X. A player
has two games a step. The method is the classical fourth-order Runge–Kutta, at a fixed time step.

A next c between two nodes is shared between them so that the mean is kept. The deterministic
player is the case of two nodes. A *behaviour* is a kind of player with one payoff matrix.

In a *shuffled* step (`activation="random"`) each player opens exactly one game, so those who are
yet to act differ from the rest. Their distribution is then followed beside that of all players.

Numba compiles the functions here. `_engine/jit.py` keys its disk cache on this file and on
`_transitions.py`, so the theory's compiled code and its constants must stay in those two.
"""

import math
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine.jit import inlined, kernel, not_inlined
from fort_mesa.theory._transitions import (
    CHANCE,
    KIND,
    MOST_BRANCHES,
    NEXT_C,
    READS_DRAW,
    READS_MEAN,
    RULE_ADDRESS,
    UNUSED_DRAW,
    Behaviours,
    list_branches,
    next_c,
)

_LOOKUP_CELLS = 4096
_NO_MASS = 1e-16
_AT_REST = 3e-10  # the probability that moves in a step
_NOT_BUILT = -1  # in place of a row's number of entries
_RULE_FAILED = -1  # in place of a node
_WORK_OF_A_PIECE = 30  # the cost of building a row, for each piece of the draw
_WORK_OF_AN_OPPONENT = 3  # both in units of applying one entry

_FIRST, _COUNT = range(2)  # the last axis of `_Transitions.rows`
_TO_LOWER, _TO_UPPER = range(2)  # the columns of `_Transitions.amounts`
_INTERCEPT, _SLOPE = range(2)  # the same columns, for a player who knows its opponent's c

# The entries of `_Workspace.status`. `Integrator`'s properties explain the first three. The others
# are the mean c for which rows were last built, and how far it may move before they are rebuilt.
_FAILURES, _BETWEEN_NODES, _WORK, _BUILT_AT_MEAN, _MEAN_TOLERANCE = range(5)

_ALL, _YET_TO_ACT = range(2)  # the distributions in a state. Only a shuffled step has the second.
# Games are opened by those yet to act, against anyone. Each term names the distribution that
# changes, that of the players who update, and that of their opponents.
_TERMS_OF_A_SHUFFLED_STEP = (
    (_ALL, _YET_TO_ACT, _ALL),  # the player who opens the game
    (_ALL, _ALL, _YET_TO_ACT),  # its partner
    (_YET_TO_ACT, _YET_TO_ACT, _YET_TO_ACT),  # a partner whose own turn is still to come
)


class _Grid(NamedTuple):
    """Holds the values of c on which p lives, with a table that finds a c among them quickly."""

    nodes: Array
    node_below: Array  # for each of `_LOOKUP_CELLS` equal cells, the last node not above its start


class _Transitions(NamedTuple):
    """Holds A_C and A_D as a sparse matrix, whose rows are built when they are first needed.

    A player who knows its opponent's c has one entry instead: the intercept and slope of its next
    c as a function of the opponent's.

    Attributes:
        rows: For each behaviour and node, its first entry and its number of entries.
        targets: For each entry, 2·node + move: the node below the next c, and the other's move.
        amounts: For each entry, the probability of going to that node, and to the one above.
    """

    rows: Array
    targets: Array
    amounts: Array


class _Equation(NamedTuple):
    """Holds what the right-hand side of the equation is made of."""

    behaviours: Behaviours
    grid: _Grid
    transitions: _Transitions
    kind_shares: Array


class _Workspace(NamedTuple):
    """Holds arrays for the compiled helper functions to write to, since they cannot allocate."""

    branches: Array  # for `list_branches`
    opponents: (
        Array  # values of c that stand for parts of the opponents, as `_size_of_part` cuts them
    )
    status: Array


class _Stages(NamedTuple):
    """Holds the arrays of a Runge–Kutta step, each by distribution, kind and node, or flattened."""

    state: Array
    trial: Array  # where the next slope is taken
    slope: Array
    total: Array  # the next state, as it is summed up


class Integrator:
    """Advances p through time, and keeps the transitions that it has built so far.

    Args:
        behaviours: How the players update.
        nodes: The grid of c, rising from 0 to 1.
        kind_shares: Each kind's share of the players.
        p: The distribution at the start, with a row for each kind.
        n_quantiles: How many values of c stand for the opponents, where their c is known.
        mean_tolerance: A rule that reads the mean c is called again once that has moved so far.
    """

    def __init__(
        self,
        behaviours: Behaviours,
        nodes: Array,
        kind_shares: Array,
        p: Array,
        n_quantiles: int,
        mean_tolerance: float,
    ) -> None:
        self.p = p
        cell_starts = np.arange(_LOOKUP_CELLS + 1) / _LOOKUP_CELLS
        node_below = np.searchsorted(nodes, cell_starts, side="right") - 1
        grid = _Grid(nodes, np.minimum(node_below, len(nodes) - 2))
        transitions = _unbuilt_transitions(behaviours, len(nodes))
        self._equation = _Equation(behaviours, grid, transitions, kind_shares)

        self._status = np.zeros(5)
        self._status[_BUILT_AT_MEAN] = math.nan
        self._status[_MEAN_TOLERANCE] = mean_tolerance
        branches = np.empty((MOST_BRANCHES, 2))
        self._workspace = _Workspace(branches, np.empty(n_quantiles), self._status)

    @property
    def failures(self) -> float:
        """The flow, summed over all slopes taken, through games in which a rule gave no valid c.

        It is infinite if a rule gave more values than a row of transitions has room for.
        """
        return float(self._status[_FAILURES])

    @property
    def fell_between_nodes(self) -> bool:
        """Whether some next c was not a node, and had to be shared between two."""
        return bool(self._status[_BETWEEN_NODES])

    @property
    def work(self) -> float:
        """A count of the operations so far. Unlike a clock, it is the same on every machine."""
        return float(self._status[_WORK])

    def advance(
        self, steps: int, substeps: int, samples: int, *, is_shuffled: bool, bias: float = 0.0
    ) -> Array:
        """Advance p by `steps` steps of the model, and return the mean c along the way.

        Args:
            steps: How far to go.
            substeps: The Runge–Kutta steps in one step of the model.
            samples: The values to return for each step. With one a step, they end early where p
                comes to rest. With more, the last is repeated from there on.
            is_shuffled: Whether to follow those who are yet to act in each step.
            bias: Added to the share of C among the moves met, and to the mean c that rules see,
                in standard deviations of one move. It stands for a run's luck.
        """
        n_distributions = 2 if is_shuffled else 1
        stages = _Stages(*np.zeros((4, n_distributions, *self.p.shape)))
        stages.state[_ALL] = self.p
        flat = _Stages(*(array.ravel() for array in stages))
        curve = np.empty(steps * samples)
        n_filled = _runge_kutta(
            stages, flat, substeps, samples, bias, self._equation, self._workspace, curve
        )
        self.p = stages.state[_ALL]
        if samples == 1 or not n_filled:
            return curve[:n_filled]
        return np.pad(curve[:n_filled], (0, len(curve) - n_filled), "edge")


def _unbuilt_transitions(behaviours: Behaviours, n_nodes: int) -> _Transitions:
    """Return a matrix with equal room for every row, and with no row built yet."""
    n_behaviours = len(behaviours.traits)
    entries_per_row = 4  # one for each pair of moves
    if behaviours.traits[:, READS_DRAW].any():
        n_pieces = behaviours.draw_cuts.shape[1]
        entries_per_row *= min(8 * max(n_pieces, 8), MOST_BRANCHES)
    n_entries = entries_per_row * n_behaviours * n_nodes
    rows = np.full((n_behaviours, n_nodes, 2), _NOT_BUILT)
    rows[:, :, _FIRST] = np.arange(0, n_entries, entries_per_row).reshape(n_behaviours, -1)
    return _Transitions(rows, np.empty(n_entries, np.int64), np.empty((n_entries, 2)))


@inlined
def _locate(grid: _Grid, c: float) -> tuple[int, float]:
    """Return the node below c, and the share of c's mass that goes to the node above."""
    nodes = grid.nodes
    lower = grid.node_below[int(c * _LOOKUP_CELLS)]
    while lower < len(nodes) - 2 and nodes[lower + 1] <= c:
        lower += 1
    return lower, (c - nodes[lower]) / (nodes[lower + 1] - nodes[lower])


@inlined
def _knows_opponent(behaviours: Behaviours, behaviour: int) -> bool:
    """Return whether this is the paper's player with `opponent="known"`."""
    return bool(behaviours.variant == rule.KNOWN and not behaviours.traits[behaviour, RULE_ADDRESS])


@not_inlined
def _build_row(
    behaviours: Behaviours,
    grid: _Grid,
    transitions: _Transitions,
    behaviour: int,
    node: int,
    mean_c: float,
    branches: Array,
    status: Array,
) -> None:
    """Write into `transitions` where one game takes a player whose c is at `node`.

    Games that leave c as it is get no entry.
    """
    rows, targets, amounts = transitions
    c = grid.nodes[node]
    first = rows[behaviour, node, _FIRST]
    if _knows_opponent(behaviours, behaviour):  # then the next c is linear in the opponent's
        against_d = next_c(behaviours, behaviour, c, True, True, 0.0, UNUSED_DRAW, mean_c)
        against_c = next_c(behaviours, behaviour, c, True, True, 1.0, UNUSED_DRAW, mean_c)
        slope = against_c - against_d
        amounts[first, _INTERCEPT] = against_d
        amounts[first, _SLOPE] = slope
        rows[behaviour, node, _COUNT] = 1 if against_d != c or slope != 0 else 0
        return

    entries_per_row = len(targets) // (rows.shape[0] * rows.shape[1])
    weight = behaviours.weights[behaviour]
    end = first
    for moves in range(4):
        other = moves > 1
        own = moves % 2 == 1
        move_chance = weight * (c if own else 1 - c)
        if not move_chance:
            continue
        for branch in range(list_branches(behaviours, behaviour, c, own, other, mean_c, branches)):
            new_c = branches[branch, NEXT_C]
            if new_c == c:
                continue
            lower, upper_share = (_RULE_FAILED, 0.0) if math.isnan(new_c) else _locate(grid, new_c)
            if 0 < upper_share < 1:
                status[_BETWEEN_NODES] += 1
            target = 2 * lower + other
            if end == first or targets[end - 1] != target:
                if end - first >= entries_per_row:
                    status[_FAILURES] = math.inf
                    return
                targets[end] = target
                amounts[end, _TO_LOWER] = 0.0
                amounts[end, _TO_UPPER] = 0.0
                end += 1
            chance = move_chance * branches[branch, CHANCE]
            amounts[end - 1, _TO_LOWER] += chance * (1 - upper_share)
            amounts[end - 1, _TO_UPPER] += chance * upper_share
    rows[behaviour, node, _COUNT] = end - first
    n_pieces = behaviours.draw_cuts.shape[1] if behaviours.traits[behaviour, READS_DRAW] else 1
    status[_WORK] += _WORK_OF_A_PIECE * n_pieces


@inlined
def _move_shares(p: Array, kind_shares: Array, nodes: Array) -> tuple[float, float]:
    """Return the shares of moves that are C and D. Each is its own sum, so that 0 stays exact."""
    cooperating = defecting = 0.0
    for kind in range(len(kind_shares)):
        for node in range(len(nodes)):
            cooperating += kind_shares[kind] * p[kind, node] * nodes[node]
            defecting += kind_shares[kind] * p[kind, node] * (1 - nodes[node])
    return cooperating, defecting


@inlined
def _size_of_part(part: int, n_parts: int) -> float:
    """Return the share of the opponents that one of so many values of c stands for.

    The parts are far smaller toward both ends. A rare opponent with an extreme c may be the only
    one who can push a player across a jump of the rule.
    """
    low = part / n_parts
    high = (part + 1) / n_parts
    return high**3 * (10 - 15 * high + 6 * high**2) - low**3 * (10 - 15 * low + 6 * low**2)


@not_inlined
def _fill_quantile_means(p: Array, kind_shares: Array, nodes: Array, means: Array) -> None:
    """Cut the players, in order of c, into parts, and fill `means` with each part's c."""
    n_parts = len(means)
    for part in range(n_parts):
        means[part] = 0.0
    part = 0
    size = _size_of_part(0, n_parts)
    room = size  # the mass that this part still lacks
    for node in range(len(nodes)):
        mass = 0.0
        for kind in range(len(kind_shares)):
            mass += kind_shares[kind] * p[kind, node]
        while mass > room and part < n_parts - 1:
            means[part] += room * nodes[node] / size
            mass -= room
            part += 1
            room = size = _size_of_part(part, n_parts)
        means[part] += mass * nodes[node] / size
        room -= mass


@not_inlined
def _add_games(
    change: Array,
    p: Array,
    games: float,
    equation: _Equation,
    meets_c: float,
    meets_d: float,
    opponents: Array,
    status: Array,
) -> None:
    """Add to `change` the effect of `games` games for each player of the distribution p.

    The opponent plays C with probability `meets_c` and D with `meets_d`. A player who knows its
    opponent's c meets each value in `opponents` instead, as often as its part's size says.
    """
    behaviours = equation.behaviours
    grid = equation.grid
    rows, targets, amounts = equation.transitions
    work = 0
    for behaviour in range(len(rows)):
        kind = behaviours.traits[behaviour, KIND]
        kind_p = p[kind]
        kind_change = change[kind]
        knows_opponent = _knows_opponent(behaviours, behaviour)
        for node in range(len(kind_p)):
            mass = games * kind_p[node]
            first = rows[behaviour, node, _FIRST]
            count = rows[behaviour, node, _COUNT]
            if count <= 0 or abs(mass) < _NO_MASS:
                continue

            if knows_opponent:
                mass *= behaviours.weights[behaviour]
                work += _WORK_OF_AN_OPPONENT * len(opponents)
                kind_change[node] -= mass
                for part, other_c in enumerate(opponents):
                    flow = mass * _size_of_part(part, len(opponents))
                    new_c = amounts[first, _INTERCEPT] + other_c * amounts[first, _SLOPE]
                    lower, upper_share = _locate(grid, rule.clipped(new_c))
                    kind_change[lower] += flow * (1 - upper_share)
                    kind_change[lower + 1] += flow * upper_share
                continue

            departed = 0.0
            work += count
            for entry in range(first, first + count):
                lower = targets[entry] >> 1
                flow = mass * (meets_c if targets[entry] & 1 else meets_d)
                if lower < 0:  # `_RULE_FAILED`
                    status[_FAILURES] += abs(flow) * amounts[entry, _TO_LOWER]
                    continue
                kind_change[lower] += flow * amounts[entry, _TO_LOWER]
                kind_change[lower + 1] += flow * amounts[entry, _TO_UPPER]
                departed += flow * (amounts[entry, _TO_LOWER] + amounts[entry, _TO_UPPER])
            kind_change[node] -= departed
    status[_WORK] += work + p.size


@not_inlined
def _add_derivative(
    change: Array, state: Array, bias: float, equation: _Equation, workspace: _Workspace
) -> None:
    """Add the right-hand side of the equation at `state` to `change`.

    Both arrays are indexed by distribution, kind and node. `Integrator.advance` explains `bias`.
    """
    behaviours, grid, transitions, kind_shares = equation
    branches, opponents, status = workspace
    rows = transitions.rows

    # Build the rows that players have reached, and again those that depend on an outdated mean.
    cooperating, defecting = _move_shares(state[_ALL], kind_shares, grid.nodes)
    mean_c = rule.clipped(cooperating + bias * math.sqrt(max(cooperating * defecting, 0.0)))
    has_moved = not abs(mean_c - status[_BUILT_AT_MEAN]) < status[_MEAN_TOLERANCE]  # or is NaN
    for behaviour in range(len(rows)):
        kind = behaviours.traits[behaviour, KIND]
        is_outdated = has_moved and behaviours.traits[behaviour, READS_MEAN]
        for node in range(len(grid.nodes)):
            if is_outdated:
                rows[behaviour, node, _COUNT] = _NOT_BUILT
                status[_BUILT_AT_MEAN] = mean_c
            is_built = rows[behaviour, node, _COUNT] != _NOT_BUILT
            if not is_built and abs(state[_ALL, kind, node]) >= _NO_MASS:
                _build_row(behaviours, grid, transitions, behaviour, node, mean_c, branches, status)

    is_shuffled = len(state) > 1
    games = 1.0 if is_shuffled else 2.0
    for changed, players, others in _TERMS_OF_A_SHUFFLED_STEP:
        if not is_shuffled:  # then there is a single term, with both of a player's games
            changed = players = others = _ALL
        cooperating, defecting = _move_shares(state[others], kind_shares, grid.nodes)
        shift = bias * math.sqrt(max(cooperating * defecting, 0.0))
        shift = min(max(shift, -cooperating), defecting)
        if behaviours.variant == rule.KNOWN:
            _fill_quantile_means(state[others], kind_shares, grid.nodes, opponents)
            for part in range(len(opponents)):  # the shift fades toward c = 0 and c = 1
                opponents[part] += shift * (1 - 2 * abs(opponents[part] - 0.5))
        meets_c = cooperating + shift
        meets_d = defecting - shift
        _add_games(
            change[changed], state[players], games, equation, meets_c, meets_d, opponents, status
        )
        if not is_shuffled:
            return


@kernel
def _runge_kutta(
    stages: _Stages,
    flat: _Stages,
    substeps: int,
    samples: int,
    bias: float,
    equation: _Equation,
    workspace: _Workspace,
    curve: Array,
) -> int:
    """Advance `stages.state`, fill `curve` with the mean c, and return how much of it is filled.

    It stops early where p comes to rest. `flat` is a one-dimensional view of `stages`, and h is the
    time step. `Integrator.advance` explains the other numbers.
    """
    state, trial, slope, total = flat
    h = 1 / substeps
    distribution_size = stages.state[_ALL].size
    for sample in range(len(curve)):
        if sample % samples == 0:  # at a step's start, everyone is yet to act
            for k in range(distribution_size, len(state)):
                state[k] = state[k - distribution_size]
        moved = 0.0
        for _ in range(substeps // samples):
            for k in range(len(state)):
                trial[k] = total[k] = state[k]
            for ahead, weight in ((h / 2, h / 6), (h / 2, h / 3), (h, h / 3), (0.0, h / 6)):
                for k in range(len(state)):
                    slope[k] = 0.0
                _add_derivative(stages.slope, stages.trial, bias, equation, workspace)
                for k in range(len(state)):
                    total[k] += weight * slope[k]
                    trial[k] = state[k] + ahead * slope[k]
            for k in range(len(state)):
                moved += abs(total[k] - state[k])
                state[k] = total[k]
        mean_c, _defecting = _move_shares(
            stages.state[_ALL], equation.kind_shares, equation.grid.nodes
        )
        curve[sample] = mean_c
        if moved * samples < _AT_REST:
            return sample + 1
    return len(curve)
