"""The functions that generated code calls, and the record `run` on which they all work.

They read and write the players' arrays, and do in compiled code what `_mesa/games.py` and the
`Scheduler` do in Python. A function with the same name as one in `games.py` is its *twin*, and the
two must give the same run.

`run` is one record on the stack. Everything is inlined into one loop, where what a class never
uses is optimised away. A player is its slot, or -1 for None. A matrix is the first kind that has
it. The translator converts arguments and results by the annotations here, and passes `run` itself.
"""

import math
from typing import Annotated, Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._engine import draws, tables
from fort_mesa._engine.compiler import trials, twister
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

Run = Any  # a record from `new_run`
Slot = Annotated[int, "player"]
OptionalSlot = Annotated[int, "player or None"]
Matrix = Annotated[int, "matrix"]

FIRST_PLAYER_FIELD = 1  # in a row of `run.numbers`, after c
FIRST_MODEL_FIELD = 1  # in `run.model`, after the generator's spare normal draw
_NOBODY = -1

# The columns of a matrix's row that follow its four rescaled payoffs.
_TIE_COLUMN = tables.GAME + 4
_BETA_COLUMN = tables.GAME + 5

# The bits of `run.unused_draws` for the first player. The second player's are twice these.
_MOVE_DRAW = 0b0001
_UPDATE_DRAW = 0b0100
_ALL_DRAWS = 0b1111

_INTERRUPT_MASK = 2**20 - 1  # a loop looks for an interrupt once in 2²⁰ rounds
_MOST_NEIGHBOURS_PREFETCHED = 8

# Names that end in 1 and 2 belong to the first and the second player of a game.
new_run = on_the_stack(
    [
        # The arrays, which `main_loop.py` describes. `twister` is the generator's state.
        ("numbers", SPAN),
        ("kind", SPAN),
        ("matrices", SPAN),
        ("offsets", SPAN),
        ("ends", SPAN),  # where each player's neighbours end in `partners`
        ("partners", SPAN),
        ("agents", SPAN),
        ("places", np.int64),
        ("weights", SPAN),
        ("constants", SPAN),
        ("model", SPAN),
        ("twister", SPAN),
        ("fault", SPAN),
        ("stop", SPAN),
        ("trials", SPAN),
        ("is_on_trial", np.int64),  # see `trials.py`
        ("trial", np.int64),  # the number of the present one
        # The setting.
        ("n", np.int64),  # the number of players
        ("columns", np.int64),  # the width of a row of `numbers`
        ("n_classes", np.int64),
        ("networked", np.int64),
        ("redrawn", np.int64),
        ("noisy", np.int64),
        ("variant", np.int64),
        ("step", np.int64),  # as `model.steps`
        # What has been dealt for the present turn.
        ("dealt_to", np.int64),  # whose turn it is, until that player has asked for its partner
        ("dealt_partner", np.int64),
        ("game_is_dealt", np.int64),  # whether the turn's draws still await a game
        ("lender_1", np.int64),  # whose matrix the player borrows, if matrices are redrawn
        ("lender_2", np.int64),
        ("total_is_kept_for", np.int64),
        # The game that is being played.
        ("first", np.int64),  # _NOBODY between games
        ("second", np.int64),
        ("matrix_1", np.int64),  # what `payoff` is during this game
        ("matrix_2", np.int64),
        ("matrix_before_update_1", np.int64),
        ("unused_draws", np.int64),  # a bit for each of the game's four draws
        # The step's counts: of payoffs received, of C moves and of all moves.
        ("payoffs", np.int64),
        ("c_moves", np.int64),
        ("moves", np.int64),
        ("mean_is_stale", np.int64),  # whether a c has changed other than by the player's game
        ("loop_rounds", np.int64),
        # The game's uniform draws.
        ("move_draw_1", np.float64),
        ("move_draw_2", np.float64),
        ("update_draw_1", np.float64),
        ("update_draw_2", np.float64),
        ("sum_of_c", np.float64),  # follows every change at once
        ("mean_of_c", np.float64),  # follows a game's changes when the game ends
        ("earned", np.float64),  # the sum of the step's payoffs
        ("kept_total", np.float64),
        ("c_before_game_1", np.float64),
        ("c_before_game_2", np.float64),
        ("c_before_update_1", np.float64),
        ("c_after_update_1", np.float64),
    ]
)


# Errors and interrupts


class FaultError(Exception):
    """Stops compiled code where Python would raise. `run.fault` says where, with what values."""


@inlined
def report(run: Run, position: int, value: float) -> None:
    """Store a value for the message of the error that is about to be raised."""
    set_float(run.fault, position, value)


@inlined
def fail(run: Run, site: int) -> None:
    """Stop with the error that has this number among the program's error sites."""
    set_float(run.fault, 0, site)
    raise FaultError


@inlined
def check_for_interrupt(run: Run) -> None:
    """Let Ctrl-C end a long loop now and then: in this thread, or by the flag from another."""
    run.loop_rounds += 1
    if run.loop_rounds & _INTERRUPT_MASK == 0:
        obey_signals()
        if uint_in(run.stop, 0):
            raise InterruptedError


# A player's row


@inlined
def number_in_row(run: Run, player: Slot, column: int) -> float:
    return float_in(run.numbers, player * run.columns + column)


@inlined
def get_c(run: Run, player: Slot) -> float:
    return float_in(run.numbers, player * run.columns)


@inlined
def set_c(run: Run, player: Slot, c: float) -> None:
    """Set a player's c, without checking it, and keep the sum and the mean of c true."""
    run.sum_of_c += c - get_c(run, player)
    set_float(run.numbers, player * run.columns, c)
    if player != run.first and player != run.second:
        run.mean_is_stale = 1


@inlined
def make_room_in_deque(run: Run, start: int, maxlen: int, item_width: int) -> int:
    """Lengthen a deque, or drop its oldest item, and return the position for a new item.

    The deque's length is at `start` in `run.numbers`, and its items follow, the oldest first.
    """
    length = np.int64(float_in(run.numbers, start))
    if length < maxlen:
        set_float(run.numbers, start, length + 1.0)
        return int(length)
    for index in range(start + 1, start + 1 + (maxlen - 1) * item_width):
        set_float(run.numbers, index, float_in(run.numbers, index + item_width))
    return maxlen - 1


# Classes and matrices


@inlined
def class_of(run: Run, player: Slot) -> int:
    """Return the position of the player's class in the program's spec."""
    return int(uint_in(run.kind, player) % run.n_classes)


@inlined
def _own_matrix(run: Run, player: Slot) -> Matrix:
    """Return the matrix that the player has between games."""
    kind = uint_in(run.kind, player)
    return int(kind - kind % run.n_classes)


@inlined
def matrix_of(run: Run, player: Slot) -> Matrix:
    """Return `player.payoff`: the matrix for the game that it is playing, or else its own."""
    if player == run.first:
        return int(run.matrix_1)
    if player == run.second:
        return int(run.matrix_2)
    return _own_matrix(run, player)


@inlined
def set_matrix(run: Run, player: Slot, matrix: Matrix) -> None:
    """Set `player.payoff`, both for good and for the game that it may be playing."""
    set_uint(run.kind, player, matrix + class_of(run, player))
    if player == run.first:
        run.matrix_1 = matrix
    elif player == run.second:
        run.matrix_2 = matrix


@inlined
def matrix_entry(run: Run, matrix: Matrix, column: int) -> float:
    """Return a number from the matrix's row, whose columns `tables.py` defines."""
    return float_in(run.matrices, tables.MATRIX_COLUMNS * matrix + column)


@inlined
def _four_entries(run: Run, matrix: Matrix, first_column: int) -> rule.Payoffs:
    return (
        matrix_entry(run, matrix, first_column),
        matrix_entry(run, matrix, first_column + 1),
        matrix_entry(run, matrix, first_column + 2),
        matrix_entry(run, matrix, first_column + 3),
    )


@inlined
def payoffs(run: Run, matrix: Matrix) -> rule.Payoffs:
    """Return R, S, T and P, as the user gave them."""
    return _four_entries(run, matrix, 0)


@inlined
def received(run: Run, matrix: Matrix, own_move: bool, other_move: bool) -> float:
    """Return the payoff for these moves, as `PayoffMatrix.received` does."""
    return matrix_entry(run, matrix, rule.outcome(own_move, other_move))


@inlined
def epsilon(run: Run, matrix: Matrix, c: float) -> float:
    """Return the expected payoff if both play C with probability c, as `PayoffMatrix.epsilon`."""
    R, S, T, P = payoffs(run, matrix)
    return rule.epsilon(R, S, T, P, c)


# The network


@inlined
def is_networked(run: Run) -> bool:
    return bool(run.networked)


@inlined
def degree(run: Run, player: Slot) -> int:
    """Return the number of a player's neighbours. Without a network, these are all the others."""
    if not run.networked:
        return int(run.n - 1)
    return uint_in(run.ends, player) - uint_in(run.offsets, player)


@inlined
def neighbour(run: Run, player: Slot, k: int) -> Slot:
    """Return `player.neighbors[k]`, for 0 ≤ k < degree."""
    if not run.networked:
        return k + (k >= player)  # skips the player itself
    return uint_in(run.partners, uint_in(run.offsets, player) + k)


@inlined
def agent(run: Run, k: int) -> Slot:
    """Return `model.agents[k]`."""
    return uint_in(run.agents, k) if run.agents.size else k


@inlined
def link_weight(run: Run, player: Slot, other: Slot) -> float:
    """Return the weight of the link between two players, or 1 if there is no link or no weight."""
    if not run.weights.size:
        return 1.0
    low = uint_in(run.offsets, player)
    end = uint_in(run.ends, player)
    high = end
    while low < high:  # a bisection, since a player's neighbours are in rising order
        middle = (low + high) // 2
        if uint_in(run.partners, middle) < other:
            low = middle + 1
        else:
            high = middle
    if low < end and uint_in(run.partners, low) == other:
        return float_in(run.weights, low)
    return 1.0


@inlined
def prefetch_neighbours(
    ring: Array, turn: int, offsets: Array, partners: Array, numbers: Array
) -> None:
    """Bring into the processor's cache the rows of the neighbours of coming turns' players.

    Each address depends on the load before it, so there are three stages, each for a nearer turn:
    a player's offset, its list of neighbours, and their rows.
    """
    draws.prefetch_pair(ring, turn + draws.COMPLETE_AHEAD, offsets)
    if 0 <= turn < len(numbers) - draws.COMPLETE_AHEAD:
        _, second = draws.pair_in_ring(ring, turn + 2 * draws.COMPLETE_AHEAD // 3)
        prefetch(partners, offsets[second])
        for player in draws.pair_in_ring(ring, turn + draws.COMPLETE_AHEAD // 3):
            start = np.int64(offsets[player])
            end = min(offsets[player + np.uint64(1)], start + _MOST_NEIGHBOURS_PREFETCHED)
            for link in range(start, end):
                prefetch(numbers, partners[link])


# Steps, turns and their draws


@inlined
def begin_step(run: Run, sum_of_c: float) -> None:
    """Reset the totals and the turn, given the freshly counted sum of c."""
    run.sum_of_c = sum_of_c
    run.mean_of_c = sum_of_c / run.n
    run.mean_is_stale = 0
    run.earned = 0.0
    run.payoffs = run.c_moves = run.moves = 0
    run.dealt_to = _NOBODY
    run.total_is_kept_for = _NOBODY
    run.game_is_dealt = 0
    run.first = run.second = _NOBODY


@inlined
def deal_turn(
    run: Run,
    key: draws.Index,
    turn: int,
    order: Array,
    offsets: Array,
    partners: Array,
    ring: Array,
    is_drawn_ahead: bool,
) -> int:
    """Make one turn's draws from the step's key, and return whose turn it is.

    With `is_drawn_ahead`, the pair of players is already waiting in `ring`.
    """
    if is_drawn_ahead:
        first, second = draws.pair_in_ring(ring, turn)
    else:
        first, second = draws.draw_pair(key, turn, run.n, order, offsets, partners)
    run.dealt_to = first
    run.game_is_dealt = 1
    run.first = run.second = _NOBODY
    run.dealt_partner = _NOBODY if first == second else np.int64(second)
    run.lender_1, run.lender_2 = draws.two_players(
        draws.random_word(key, turn, draws.MATRICES), run.n
    )
    run.move_draw_1, run.move_draw_2 = draws.two_uniforms(draws.random_word(key, turn, draws.MOVES))
    run.update_draw_1, run.update_draw_2 = draws.two_uniforms(
        draws.random_word(key, turn, draws.UPDATES)
    )
    return int(run.dealt_to)


@inlined
def deal_trial(run: Run, trial: int) -> int:
    """Begin one of the trials that `trials.py` describes, and return whose turn it is."""
    player = 2 * trial
    run.trial = trial
    run.mean_is_stale = 0
    run.dealt_to = player
    run.dealt_partner = player + 1 if degree(run, player) else _NOBODY
    return player


@inlined
def random_partner(run: Run, player: Slot) -> OptionalSlot:
    """Return a random neighbour: once the one dealt for the player's turn, otherwise a new draw."""
    if run.dealt_to == player:
        run.dealt_to = _NOBODY
        return int(run.dealt_partner)
    n_neighbours = degree(run, player)
    if n_neighbours == 0:
        return _NOBODY
    return neighbour(run, player, twister.below(run, n_neighbours))


@inlined
def _claim_draw(run: Run, player: Slot, bit: int) -> bool:
    """Use up the game's `_MOVE_DRAW` or `_UPDATE_DRAW` for a player. Return whether it was left."""
    if player == run.first:
        mask = bit
    elif player == run.second:
        mask = 2 * bit
    else:
        mask = 0
    was_unused = run.unused_draws & mask != 0
    run.unused_draws &= ~mask
    return bool(was_unused)


@inlined
def draw_for_move(run: Run, player: Slot) -> float:
    """Return the uniform number dealt for the player's move, or a new one if that is used up."""
    dealt: float = run.move_draw_1 if player == run.first else run.move_draw_2
    return dealt if _claim_draw(run, player, _MOVE_DRAW) else twister.uniform(run)


@inlined
def draw_for_update(run: Run, player: Slot) -> float:
    """Return the uniform number dealt for the player's update, or a new one if that is used up."""
    dealt: float = run.update_draw_1 if player == run.first else run.update_draw_2
    return dealt if _claim_draw(run, player, _UPDATE_DRAW) else twister.uniform(run)


@inlined
def draw_for_noise(run: Run, player: Slot) -> float:
    """Return the draw for a noisy comparison with the aspiration, or 0.5 without beta."""
    return draw_for_update(run, player) if run.noisy else 0.5


# The phases of a game, in the order in which `game.play` calls them


@inlined
def begin_game(run: Run, first: Slot, second: Slot) -> None:
    """Give a game its players, their matrices and its draws.

    The first game of a turn takes the draws that were dealt, and any other game makes new ones.
    """
    if not run.game_is_dealt:
        run.lender_1 = math.floor(twister.uniform(run) * run.n)
        run.lender_2 = math.floor(twister.uniform(run) * run.n)
        run.move_draw_1 = twister.uniform(run)
        run.move_draw_2 = twister.uniform(run)
        run.update_draw_1 = twister.uniform(run)
        run.update_draw_2 = twister.uniform(run)
    run.game_is_dealt = 0
    run.unused_draws = _ALL_DRAWS
    run.first = first
    run.second = second
    run.matrix_1 = _own_matrix(run, run.lender_1 if run.redrawn else first)
    run.matrix_2 = _own_matrix(run, run.lender_2 if run.redrawn else second)
    run.c_before_game_1 = get_c(run, first)
    run.c_before_game_2 = get_c(run, second)


@inlined
def count_moves(run: Run, move_1: bool, move_2: bool) -> None:
    """Add both moves and payoffs to the totals, and note the first player's c and matrix."""
    payoff_1 = received(run, run.matrix_1, move_1, move_2)
    payoff_2 = received(run, run.matrix_2, move_2, move_1)
    run.earned += payoff_1 + payoff_2
    run.payoffs += 2
    run.moves += 2
    run.c_moves += move_1 + move_2
    run.c_before_update_1 = get_c(run, run.first)
    run.matrix_before_update_1 = run.matrix_1


@inlined
def hold_back_first_update(run: Run) -> None:
    """Hide the first player's new c and matrix, so that the second updates from the old ones."""
    run.c_after_update_1 = get_c(run, run.first)
    run.matrix_1 = run.matrix_before_update_1
    set_c(run, run.first, run.c_before_update_1)


@inlined
def end_game(run: Run) -> None:
    """Give the first player the c that was held back, and bring the mean c up to date."""
    present_c = get_c(run, run.first)  # the second player's update may have set it
    has_changed = run.c_after_update_1 != run.c_before_update_1
    set_c(run, run.first, run.c_after_update_1 if has_changed else present_c)
    gain_1 = get_c(run, run.first) - run.c_before_game_1
    gain_2 = get_c(run, run.second) - run.c_before_game_2
    weight = 1 / run.n
    run.mean_of_c = run.mean_of_c + gain_2 * weight + gain_1 * weight
    run.first = run.second = _NOBODY


@inlined
def opponent(run: Run, player: Slot) -> OptionalSlot:
    """Return the other player in the game that this one is playing, if it is playing one."""
    if player == run.first:
        return int(run.second)
    if player == run.second:
        return int(run.first)
    return _NOBODY


# The paper's update, which works on payoffs rescaled to run from 0 to 1


@inlined
def _rescaled_game(run: Run, matrix: Matrix) -> rule.Game:
    """Return the rescaled R, S, T and P, the width of a tie, and beta."""
    R, S, T, P = _four_entries(run, matrix, tables.GAME)
    beta = matrix_entry(run, matrix, _BETA_COLUMN) if run.noisy else rule.NO_NOISE
    return R, S, T, P, matrix_entry(run, matrix, _TIE_COLUMN), beta


@inlined
def _rescaled_aspiration(run: Run, player: Slot, aspiration: float) -> float:
    """Return an aspiration in the units of the player's rescaled payoffs."""
    matrix = matrix_of(run, player)
    c = get_c(run, player)
    lowest = matrix_entry(run, matrix, tables.LOWEST)
    spread = matrix_entry(run, matrix, tables.SPREAD)
    game = _rescaled_game(run, matrix)
    return rule.rescaled_aspiration(aspiration, c, payoffs(run, matrix), lowest, spread, game)


@inlined
def _next_c(
    run: Run, player: Slot, own_move: bool, other_move: bool, level: float, draw: float
) -> float:
    """Return the player's c after the paper's update, for a rescaled aspiration `level`."""
    matrix = matrix_of(run, player)
    c = get_c(run, player)
    other = opponent(run, player)
    other_c = get_c(run, other) if other >= 0 else 1.0 * other_move
    payoff = matrix_entry(run, matrix, tables.GAME + rule.outcome(own_move, other_move))
    game = _rescaled_game(run, matrix)
    return rule.next_c(c, own_move, other_move, other_c, payoff, level, draw, game, run.variant)


@inlined
def falls_short(
    run: Run, player: Slot, own_move: bool, other_move: bool, aspiration: float, draw: float
) -> bool:
    """Return whether the payoff for these moves is below the aspiration, by chance with beta."""
    matrix = matrix_of(run, player)
    payoff = matrix_entry(run, matrix, tables.GAME + rule.outcome(own_move, other_move))
    level = _rescaled_aspiration(run, player, aspiration)
    return rule.did_badly(payoff, level, _rescaled_game(run, matrix), draw)


@inlined
def c_plus_delta(
    run: Run, player: Slot, own_move: bool, other_move: bool, aspiration: float, draw: float
) -> float:
    """Return the player's c after the stochastic version's update, for this aspiration."""
    level = _rescaled_aspiration(run, player, aspiration)
    return _next_c(run, player, own_move, other_move, level, draw)


@inlined
def papers_update(run: Run, player: Slot, own_move: bool, other_move: bool) -> None:
    """Do `Player.update` for a class that overrides nothing, so no aspiration needs rescaling."""
    draw = draw_for_noise(run, player)
    R, S, T, P = _four_entries(run, matrix_of(run, player), tables.GAME)
    level = rule.aspiration(R, S, T, P, get_c(run, player))
    set_c(run, player, _next_c(run, player, own_move, other_move, level, draw))


# What a player can ask about the others


@inlined
def mean_c(run: Run) -> float:
    """Return `model.cooperation`, the mean c of all players."""
    if run.mean_is_stale:
        run.mean_of_c = run.sum_of_c / run.n
        # Within a game it stays stale, since `end_game` would add the game's gains a second time.
        run.mean_is_stale = run.first >= 0
    return rule.clipped(run.mean_of_c)


@inlined
def total_payoff(run: Run, player: Slot) -> float:
    """Return the sum of the player's expected payoffs against each of its neighbours."""
    trials.note_total(run)
    own_payoffs = payoffs(run, matrix_of(run, player))
    c = get_c(run, player)
    if not run.networked:
        return rule.expected_payoff(own_payoffs, c, run.n - 1.0, run.sum_of_c - c)
    total = 0.0
    for k in range(degree(run, player)):
        total += rule.expected_payoff(own_payoffs, c, 1.0, get_c(run, neighbour(run, player, k)))
    return total


@inlined
def count_round(run: Run, player: Slot, total: float, self_play: bool) -> float:
    """Add to the step's totals the payoff of a game with each neighbour, and return that payoff.

    With `self_play`, a game of the player against itself is added to it first.
    """
    if self_play:
        c = get_c(run, player)
        total += rule.expected_payoff(payoffs(run, matrix_of(run, player)), c, 1.0, c)
    games = degree(run, player) + self_play
    run.earned += total
    run.payoffs += games
    trials.note_round(run, total, games)
    return total


@inlined
def keep_total(run: Run, player: Slot, total: float) -> None:
    """Keep the total of the player whose turn it is, for `kept_total`. NaN forgets it."""
    run.total_is_kept_for = player
    run.kept_total = total


@inlined
def kept_total(run: Run, player: Slot) -> float:
    """Return the total that is kept for this player, or NaN if there is none."""
    total: float = run.kept_total
    return total if player == run.total_is_kept_for else math.nan
