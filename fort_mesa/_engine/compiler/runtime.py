"""What translated methods call: the state's accessors, and `_mesa/games.py` compiled.

`run` is one record on the stack. Everything is inlined into one loop, where what a class never
uses is optimised away. A player is its slot, or -1 for None. A matrix is its first kind.
The translator reads the annotations, and passes `run` itself.
"""

import math
from typing import Annotated, Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine import draws, tables
from fort_mesa._engine.compiler import twister
from fort_mesa._engine.jit import inlined
from fort_mesa._engine.machine import (
    SPAN,
    float_in,
    obey_signals,
    on_the_stack,
    prefetch,
    set_float,
    set_uint,
    uint_in,
)

Run = Any
FIRST_OF_MODEL = 1  # in `run.model`, after the generator's model_random number
Player = Annotated[int, "player"]
Partner = Annotated[int, "player or None"]
Matrix = Annotated[int, "matrix"]

_ARRAYS = "numbers kind matrices offsets partners weights constants model twister fault stop"
_SETTING = "n columns classes networked redrawn noisy variant step"
_TURN = "dealt_to dealt_partner game_is_dealt lender_1 lender_2"
_GAME = "first second held_1 held_2 old_matrix unused_draws"
_COUNTS = "payoffs c_moves moves edited rounds"
_DRAWS = "move_1 move_2 update_1 update_2"
_SUMS = "total mean earned before_1 before_2 old_1 new_1"
new_run = on_the_stack(
    [(name, SPAN) for name in _ARRAYS.split()]
    + [(name, np.int64) for name in f"{_SETTING} {_TURN} {_GAME} {_COUNTS}".split()]
    + [(name, np.float64) for name in f"{_DRAWS} {_SUMS}".split()]
)


class FaultError(Exception):
    """Python would have raised here. The fault array says where, and with which values."""


@inlined
def report(run: Run, place: int, value: float) -> None:
    set_float(run.fault, place, value)


@inlined
def fail(run: Run, site: int) -> None:
    set_float(run.fault, 0, site)
    raise FaultError


@inlined
def poll(run: Run) -> None:
    """Now and then, let Ctrl-C end a long loop: in this thread, or by the flag from another."""
    run.rounds += 1
    if run.rounds & 0xFFFFF == 0:
        obey_signals()
        if uint_in(run.stop, 0):
            raise InterruptedError


@inlined
def number(run: Run, player: Player, column: int) -> float:
    return float_in(run.numbers, player * run.columns + column)


@inlined
def set_number(run: Run, player: Player, column: int, value: float) -> None:
    set_float(run.numbers, player * run.columns + column, value)


@inlined
def make_room(run: Run, deque: int, maxlen: int, width: int) -> int:
    """Lengthen a deque, or drop its oldest item. Return the index of the new one."""
    length = np.int64(float_in(run.numbers, deque))
    if length < maxlen:
        set_float(run.numbers, deque, length + 1.0)
        return int(length)
    for k in range(deque + 1, deque + 1 + (maxlen - 1) * width):
        set_float(run.numbers, k, float_in(run.numbers, k + width))
    return maxlen - 1


@inlined
def set_c(run: Run, player: Player, c: float) -> None:
    run.total += c - number(run, player, 0)
    set_number(run, player, 0, c)
    if player != run.first and player != run.second:
        run.edited = 1


@inlined
def class_of(run: Run, player: Player) -> int:
    return int(uint_in(run.kind, player) % run.classes)


@inlined
def own_matrix(run: Run, player: Player) -> Matrix:
    kind = uint_in(run.kind, player)
    return int(kind - kind % run.classes)


@inlined
def matrix_of(run: Run, player: Player) -> Matrix:
    if player == run.first:
        return int(run.held_1)
    return int(run.held_2) if player == run.second else own_matrix(run, player)


@inlined
def set_matrix(run: Run, player: Player, matrix: Matrix) -> None:
    set_uint(run.kind, player, matrix + class_of(run, player))
    if player == run.first:
        run.held_1 = matrix
    elif player == run.second:
        run.held_2 = matrix


@inlined
def entry(run: Run, matrix: Matrix, column: int) -> float:
    return float_in(run.matrices, tables.MATRIX_COLUMNS * matrix + column)


@inlined
def payoffs(run: Run, matrix: Matrix, first: int) -> rule.Payoffs:
    R, S = entry(run, matrix, first), entry(run, matrix, first + 1)
    return R, S, entry(run, matrix, first + 2), entry(run, matrix, first + 3)


@inlined
def received(run: Run, matrix: Matrix, own_move: bool, other_move: bool) -> float:
    return entry(run, matrix, rule.outcome(own_move, other_move))


@inlined
def epsilon(run: Run, matrix: Matrix, c: float) -> float:
    R, S, T, P = payoffs(run, matrix, 0)
    return rule.epsilon(R, S, T, P, c)


@inlined
def degree(run: Run, player: Player) -> int:
    if not run.networked:
        return int(run.n - 1)
    return uint_in(run.offsets, player + 1) - uint_in(run.offsets, player)


@inlined
def neighbour(run: Run, player: Player, k: int) -> Player:
    if not run.networked:
        return k + (k >= player)
    return uint_in(run.partners, uint_in(run.offsets, player) + k)


@inlined
def link_weight(run: Run, player: Player, other: Player) -> float:
    if not run.weights.size:
        return 1.0
    low, end = uint_in(run.offsets, player), uint_in(run.offsets, player + 1)
    high = end
    while low < high:  # partners are in rising order
        middle = (low + high) // 2
        low, high = (middle + 1, high) if uint_in(run.partners, middle) < other else (low, middle)
    return float_in(run.weights, low) if low < end and uint_in(run.partners, low) == other else 1.0


@inlined
def begin_step(run: Run, total: float) -> None:
    run.total, run.mean, run.edited = total, total / run.n, 0
    run.earned, run.payoffs, run.c_moves, run.moves = 0.0, 0, 0, 0
    run.dealt_to, run.game_is_dealt, run.first, run.second = -1, 0, -1, -1


@inlined
def fetch_around(ring: Array, turn: int, offsets: Array, links: Array, numbers: Array) -> None:
    """Ask, in three stages, for the numbers of the neighbours of a coming turn's players."""
    draws.fetch(ring, turn + draws.DRAWN, offsets)
    if 0 <= turn < len(numbers) - draws.DRAWN:
        prefetch(links, offsets[draws.pair_drawn(ring, turn + 2 * draws.DRAWN // 3)[1]])
        for player in draws.pair_drawn(ring, turn + draws.DRAWN // 3):
            first = np.int64(offsets[player])
            for link in range(first, min(offsets[player + np.uint64(1)], first + 8)):
                prefetch(numbers, links[link])


@inlined
def deal(
    run: Run,
    key: draws.Index,
    game: int,
    order: Array,
    offsets: Array,
    links: Array,
    ring: Array,
    is_drawn: bool,
) -> int:
    """Make one turn's draws, and return whose turn it is."""
    if is_drawn:
        first, second = draws.pair_drawn(ring, game)
    else:
        first, second = draws.pair(key, game, run.n, order, offsets, links)
    run.dealt_to, run.game_is_dealt, run.first, run.second = first, 1, -1, -1
    run.dealt_partner = -1 if first == second else np.int64(second)
    run.lender_1, run.lender_2 = draws.two_players(draws.word(key, game, draws.MATRICES), run.n)
    run.move_1, run.move_2 = draws.two_uniforms(draws.word(key, game, draws.MOVES))
    run.update_1, run.update_2 = draws.two_uniforms(draws.word(key, game, draws.UPDATES))
    return int(run.dealt_to)


@inlined
def random_partner(run: Run, player: Player) -> Partner:
    if run.dealt_to == player:
        run.dealt_to = -1
        return int(run.dealt_partner)
    choices = degree(run, player)
    return neighbour(run, player, twister.below(run, choices)) if choices else -1


@inlined
def opponent(run: Run, player: Player) -> Partner:
    if player == run.first:
        return int(run.second)
    return int(run.first) if player == run.second else -1


@inlined
def _claims(run: Run, player: Player, bit: int) -> bool:
    """Whether one of the game's draws is still there for the player, who then has used it."""
    mask = bit if player == run.first else 2 * bit if player == run.second else 0
    is_unused = run.unused_draws & mask != 0
    run.unused_draws &= ~mask
    return bool(is_unused)


@inlined
def draw_for_move(run: Run, player: Player) -> float:
    dealt: float = run.move_1 if player == run.first else run.move_2
    return dealt if _claims(run, player, 1) else twister.uniform(run)


@inlined
def draw_for_update(run: Run, player: Player) -> float:
    dealt: float = run.update_1 if player == run.first else run.update_2
    return dealt if _claims(run, player, 4) else twister.uniform(run)


@inlined
def draw_for_noise(run: Run, player: Player) -> float:
    return draw_for_update(run, player) if run.noisy else 0.5


@inlined
def _game(run: Run, matrix: Matrix) -> rule.Game:
    R, S, T, P = payoffs(run, matrix, tables.GAME)
    beta = entry(run, matrix, tables.GAME + 5) if run.noisy else rule.NO_NOISE
    return R, S, T, P, entry(run, matrix, tables.GAME + 4), beta


@inlined
def _rescaled(run: Run, player: Player, aspiration: float) -> float:
    matrix, c = matrix_of(run, player), number(run, player, 0)
    lowest, spread = entry(run, matrix, tables.LOWEST), entry(run, matrix, tables.SPREAD)
    game = _game(run, matrix)
    return rule.rescaled_aspiration(aspiration, c, payoffs(run, matrix, 0), lowest, spread, game)


@inlined
def _next_c(run: Run, player: Player, own: bool, other: bool, level: float, luck: float) -> float:
    matrix, c, met = matrix_of(run, player), number(run, player, 0), opponent(run, player)
    q = number(run, met, 0) if met >= 0 else 1.0 * other
    got = entry(run, matrix, tables.GAME + rule.outcome(own, other))
    return rule.next_c(c, own, other, q, got, level, luck, _game(run, matrix), run.variant)


@inlined
def falls_short(
    run: Run, player: Player, own: bool, other: bool, aspiration: float, luck: float
) -> bool:
    matrix = matrix_of(run, player)
    got = entry(run, matrix, tables.GAME + rule.outcome(own, other))
    return rule.did_badly(got, _rescaled(run, player, aspiration), _game(run, matrix), luck)


@inlined
def c_plus_delta(
    run: Run, player: Player, own: bool, other: bool, aspiration: float, luck: float
) -> float:
    return _next_c(run, player, own, other, _rescaled(run, player, aspiration), luck)


@inlined
def papers_update(run: Run, player: Player, own: bool, other: bool) -> None:
    """`Player.update` where nothing is overridden, so that nothing has to be rescaled."""
    luck, (R, S, T, P) = (
        draw_for_noise(run, player),
        payoffs(run, matrix_of(run, player), tables.GAME),
    )
    level = rule.aspiration(R, S, T, P, number(run, player, 0))
    set_c(run, player, _next_c(run, player, own, other, level, luck))


@inlined
def mean_c(run: Run) -> float:
    if run.edited:
        run.mean, run.edited = run.total / run.n, run.first >= 0
    return rule.clipped(run.mean)


@inlined
def total_payoff(run: Run, player: Player) -> float:
    game, c = payoffs(run, matrix_of(run, player), 0), number(run, player, 0)
    if not run.networked:
        return rule.expected_payoff(game, c, run.n - 1.0, run.total - c)
    total = 0.0
    for k in range(degree(run, player)):
        total += rule.expected_payoff(game, c, 1.0, number(run, neighbour(run, player, k), 0))
    return total


@inlined
def count_round(run: Run, player: Player, total: float, self_play: bool) -> float:
    if self_play:
        c = number(run, player, 0)
        total += rule.expected_payoff(payoffs(run, matrix_of(run, player), 0), c, 1.0, c)
    run.earned += total
    run.payoffs += degree(run, player) + self_play
    return total


@inlined
def is_networked(run: Run) -> bool:
    return bool(run.networked)


@inlined
def begin_game(run: Run, first: Player, second: Player) -> None:
    if not run.game_is_dealt:
        run.lender_1 = math.floor(twister.uniform(run) * run.n)
        run.lender_2 = math.floor(twister.uniform(run) * run.n)
        run.move_1, run.move_2 = twister.uniform(run), twister.uniform(run)
        run.update_1, run.update_2 = twister.uniform(run), twister.uniform(run)
    run.game_is_dealt, run.unused_draws, run.first, run.second = 0, 15, first, second
    run.held_1 = own_matrix(run, run.lender_1 if run.redrawn else first)
    run.held_2 = own_matrix(run, run.lender_2 if run.redrawn else second)
    run.before_1, run.before_2 = number(run, first, 0), number(run, second, 0)


@inlined
def pay(run: Run, move_1: bool, move_2: bool) -> None:
    to_first = received(run, run.held_1, move_1, move_2)
    run.earned += to_first + received(run, run.held_2, move_2, move_1)
    run.payoffs += 2
    run.moves += 2
    run.c_moves += move_1 + move_2
    run.old_1, run.old_matrix = number(run, run.first, 0), run.held_1


@inlined
def hold_back(run: Run) -> None:
    run.new_1, run.held_1 = number(run, run.first, 0), run.old_matrix
    set_c(run, run.first, run.old_1)


@inlined
def end_game(run: Run) -> None:
    kept = number(run, run.first, 0)
    set_c(run, run.first, run.new_1 if run.new_1 != run.old_1 else kept)
    gain_1 = number(run, run.first, 0) - run.before_1
    gain_2, weight = number(run, run.second, 0) - run.before_2, 1 / run.n
    run.mean = run.mean + gain_2 * weight + gain_1 * weight
    run.first = run.second = -1
