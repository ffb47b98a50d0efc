"""Derives from a class's compiled methods a table of its turns, which is far quicker to play.

That is possible if a turn reads only the move, the degree and the total payoff of the player and
of its partner, and changes only the player's move, perhaps by chance. Most imitation rules are of
that kind, users' own too. The program tries every such turn once, as `compiler/trials.py`
describes, and `patterns.play` then gives the same run from the table.
"""

import copy
import random
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._engine import patterns, tables
from fort_mesa._engine.compiler import trials, twister
from fort_mesa._engine.compiler.program import Program, RunContext
from fort_mesa._engine.patterns import TurnTable

# Making a table must cost little beside the turns that it then plays.
_FEWEST_TURNS = 200_000
_FEWEST_STEPS = 4
_FEWEST_TURNS_PER_TRIAL = 20

# Takes the players' c, their links and the trials' rows, which it fills in. It returns the
# players' c afterwards, or None if a turn failed or drew otherwise than by `random()`.
_TryTurns = Callable[[Array, Neighbours, Array], Array | None]


class _Situations(NamedTuple):
    """The distinct combinations of a move, a degree and a total payoff."""

    by_pattern: Array
    moves: Array  # the player's own
    around: list[list[int]]  # the moves of the neighbours, in one of its patterns


def try_to_play(
    program: Program, arrays: tuple[Array, ...], constants: Array, context: RunContext
) -> bool:
    """Do what `Program.play` would by a table, if that is possible and pays. Return whether so."""
    keys, records, stop, numbers, kinds, order, offsets, partners, matrices = arrays
    n_turns = len(keys) * len(kinds)
    is_long = len(keys) >= _FEWEST_STEPS and n_turns >= _FEWEST_TURNS
    if not (program.can_be_tried and is_long and len(matrices) == 1):
        return False
    if not patterns.have_equal_fields(numbers):
        return False

    def try_turns(c: Array, links: Neighbours, rows: Array) -> Array | None:
        players = np.tile(numbers[0], (len(c), 1))
        players[:, 0] = c
        one_step = keys[:1], np.zeros((1, tables.MEAN_C_BY_KIND + 1)), stop
        trial_arrays = (
            *one_step,
            players,
            np.zeros(len(c), np.uint32),
            order[:0],
            *links,
            matrices,
        )
        generator = random.Random(0)
        unused = generator.getstate()
        try:
            program.play(
                trial_arrays, constants, context._replace(generator=generator), False, rows
            )
        except Exception:  # perhaps in a turn that no run comes to, so the run itself must show it
            return None
        return players[:, 0] if generator.getstate() == unused else None

    neighbours = Neighbours(offsets, partners)
    R, S, T, P = matrices[0, :4].tolist()
    table = _tabulate(try_turns, (R, S, T, P), neighbours, n_turns)
    state = None if table is None else patterns.patterns_of(numbers[:, 0], neighbours)
    if table is None or state is None:
        return False
    running_ahead = copy.copy(context.generator)
    address = twister.address_of(running_ahead)
    arguments: tuple[Any, ...] = (keys, records, stop, order, *neighbours, *state, *table, address)
    draws = patterns.play(*arguments)
    twister.skip(twister.address_of(context.generator), draws)
    numbers[:, 0] = state.bits & patterns.OWN_MOVE
    return True


def _tabulate(
    try_turns: _TryTurns, payoffs: rule.Payoffs, neighbours: Neighbours, n_turns: int
) -> TurnTable | None:
    """Return the table for so many turns on this network, or None if it is impossible or too dear.

    All players must be of one kind, whose R, S, T and P are `payoffs`.
    """
    degrees = np.flatnonzero(np.bincount(np.diff(neighbours.offsets)))
    if degrees[-1] > patterns.MOST_NEIGHBOURS:
        return None
    situations = _situations(payoffs, degrees.tolist())
    count = len(situations.moves)
    if count**2 * _FEWEST_TURNS_PER_TRIAL > n_turns:
        return None

    c, links = _players_for_trials(situations)
    actors = slice(0, 2 * count**2, 2)
    results: list[tuple[Array, Array]] = []  # for each luck, the trials' rows and who switched
    depth = 1
    while len(results) < 1 << depth:
        rows = np.zeros((count**2, trials.COLUMNS))
        rows[:, trials.LUCK] = len(results)
        c_after = try_turns(c, links, rows)
        if c_after is None or not _can_be_tabulated(rows, c, c_after, actors):
            return None
        results.append((rows, c_after[actors] != c[actors]))
        depth = max(depth, int(rows[:, trials.CHANCES].max()))
    trees = _trees(results, depth)
    as_partner = situations.by_pattern * np.uint64(trees.shape[1])
    return TurnTable(as_partner * np.uint64(count), as_partner, trees.ravel(), tuple(range(depth)))


def _trees(results: list[tuple[Array, Array]], depth: int) -> Array:
    """Return each trial's tree, given its row and whether its player switched, for every luck."""
    first_rows, _ = results[0]
    trees = np.zeros((len(first_rows), 2 << depth), patterns.NODE)
    for luck, (rows, switches) in enumerate(results):
        node = 1
        for k in range(depth):
            trees["draws"][:, node] = k < rows[:, trials.CHANCES]
            trees["threshold"][:, node] = rows[:, trials.FIRST_P + k]
            node = 2 * node + (luck >> k & 1)
        trees["earned"][:, node] = rows[:, trials.EARNED]
        trees["payoffs"][:, node] = rows[:, trials.PAYOFFS]
        trees["switches"][:, node] = switches
    return trees


def _can_be_tabulated(rows: Array, c: Array, c_after: Array, actors: slice) -> bool:
    """Return whether in all trials each draw was a chance, and only the actor's move changed."""
    expected = c.copy()
    expected[actors] = c_after[actors] == 1
    return bool(
        np.array_equal(c_after, expected)
        and np.array_equal(rows[:, trials.DRAWS], rows[:, trials.CHANCES])
        and rows[:, trials.ROUNDS].max() <= 1
    )


def _situations(payoffs: rule.Payoffs, degrees: list[int]) -> _Situations:
    """Sort all the patterns of players with these degrees into situations."""
    by_pattern = np.zeros(2 * patterns.FIRST_NEIGHBOURS_MOVE << max(degrees), np.uint64)
    moves: list[int] = []
    around: list[list[int]] = []
    for degree in degrees:
        combinations = np.arange(1 << degree)
        their_moves = combinations[:, None] >> np.arange(degree) & 1
        for move in (0, 1):
            against = np.array([rule.expected_payoff(payoffs, move, 1.0, its) for its in (0, 1)])
            totals = np.zeros(len(combinations))
            for column in their_moves.T:  # in the order in which `total_payoff` adds
                totals += against[column]
            _, examples, numbers = np.unique(totals, return_index=True, return_inverse=True)
            these = (combinations + (1 << degree)) * patterns.FIRST_NEIGHBOURS_MOVE + move
            by_pattern[these] = by_pattern[these + patterns.IS_REGULAR] = len(moves) + numbers
            moves += [move] * len(examples)
            around += their_moves[examples].tolist()
    return _Situations(by_pattern, np.array(moves), around)


def _players_for_trials(situations: _Situations) -> tuple[Array, Neighbours]:
    """Return the c and the links of a player and its partner for each pair of situations.

    Two more players follow them, a defector and a cooperator. They stand for all the neighbours.
    """
    count = len(situations.moves)
    chosen = np.indices((count, count)).reshape(2, -1).T.ravel()
    c = np.append(situations.moves[chosen], [0, 1]).astype(float)
    degrees = np.array([len(moves) for moves in situations.around])
    their_moves = np.zeros((count, degrees.max()), np.uint32)
    is_link = np.arange(degrees.max()) < degrees[:, None]
    their_moves[is_link] = [move for moves in situations.around for move in moves]
    partners = np.uint32(len(chosen)) + their_moves[chosen][is_link[chosen]]
    offsets = np.concatenate([[0], degrees[chosen], [0, 0]]).cumsum().astype(np.uint32)
    return c, Neighbours(offsets, partners)
