"""Plays games in Python, and answers all that `Player`'s built-in methods ask about them.

Each public function has a compiled twin in `_engine/compiler`, most of them under the same name
in `runtime.py`. The two must give the same run.
"""

# These functions are the bodies of Player's methods, and read its private attributes as such.
# ruff: noqa: SLF001

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.payoff import PayoffMatrix, Scale, scale_of
from fort_mesa._mesa.roster import RosterEntry
from fort_mesa._mesa.totals import GameSide

if TYPE_CHECKING:
    from fort_mesa.player import Player


def neighbors(player: "Player") -> Sequence["Player"]:
    """Return the players that this one can meet."""
    return player._game_scheduler.neighbors(_entry_if_present(player))


def random_partner(player: "Player") -> "Player | None":
    """Return a random neighbour of the player, or None if it has none."""
    return player._game_scheduler.random_partner(player._roster_entry)


def opponent(player: "Player") -> "Player | None":
    """Return the other player in the game that this one is in, or None between games."""
    other = player._roster_entry.opponent
    return None if other is None else other.player


def total_payoff(player: "Player") -> float:
    """Return the sum of the player's expected payoffs against each of its neighbours."""
    entry = _entry_if_present(player)
    return player._game_scheduler.total_payoff(entry, scale_of(player.payoff).payoffs)


def link_weight(player: "Player", other: "Player") -> float:
    return player._game_scheduler.link_weight(_entry_if_present(player), _entry_if_present(other))


def call_method(player: "Player", name: str, *arguments: bool) -> Any:
    """Call the player's `did_badly` or `total_payoff`, and return the result.

    Those names were once free for subclasses, which may use them for a counter or a helper. If
    the name has such another meaning, `Player`'s own method is called instead.
    """
    cls = type(player)
    is_built_in = player_class.is_built_in(getattr(cls, name, None))
    if is_built_in or player_class.is_meant_as_override(cls, name):
        method = getattr(player, name)
        if callable(method):  # unless the player keeps data under the name
            return method(*arguments)
    return player_class.built_in_method(cls, name)(player, *arguments)


def count_round(player: "Player", total: float, self_play: bool) -> float:
    """Add a player's total against all its neighbours to the step's totals, and return it.

    With `self_play`, its expected payoff against itself is added first.
    """
    scheduler = player._game_scheduler
    if self_play:
        c = player.c
        total += rule.expected_payoff(scale_of(player.payoff).payoffs, c, 1.0, c)
    scheduler.begin_totals(player)
    scheduler.totals.payoff_sum += total
    scheduler.totals.payoff_count += len(neighbors(player)) + bool(self_play)
    return total


def keep_total(player: "Player", total: float) -> None:
    """Keep the total of the player whose turn it is, for `kept_total`. NaN forgets it."""
    player._game_scheduler.kept_total = player._roster_entry, total


def kept_total(player: "Player") -> float:
    """Return the total that is kept for this player, or NaN if there is none.

    An attribute would do the same, but theory would take each of its values for another state.
    """
    owner, total = player._game_scheduler.kept_total
    return total if owner is player._roster_entry else math.nan


def is_deterministic(player: "Player") -> bool:
    """Return whether the player's model runs the deterministic version."""
    return player._game_scheduler.variant == rule.DETERMINISTIC


def draw_for_move(player: "Player") -> float:
    """Return the uniform number dealt for the player's move, or a fresh one if that is used."""
    entry = player._roster_entry
    dealt = entry.move_draw
    entry.move_draw = None
    return player._game_scheduler.model_random.random() if dealt is None else dealt


def draw_for_noise(player: "Player") -> float:
    """Return the uniform number that decides whether a noisy player did badly.

    Without `beta` any number gives the same result, so none is drawn.
    """
    return 0.5 if player._game_scheduler.beta is None else _draw_for_update(player)


def falls_short(
    player: "Player", own_move: bool, other_move: bool, aspiration: float, noise_draw: float
) -> bool:
    """Return whether the player's payoff for these moves counts as below the aspiration."""
    if type(aspiration) is not float or aspiration != aspiration:  # the second is true of NaN
        aspiration = _checked_aspiration(player, aspiration)
    entry = player._roster_entry
    c = entry.arrays.c[entry.slot]
    scale = scale_of(entry.game_matrix or player.payoff)
    beta = player._game_scheduler.beta
    return noise_draw < _discontent(scale, beta, c, aspiration, own_move, other_move)


def c_plus_delta(
    player: "Player", own_move: bool, other_move: bool, aspiration: float, noise_draw: float
) -> float:
    """Return the player's next c in the stochastic version."""
    if type(aspiration) is not float or aspiration != aspiration:  # as in falls_short
        aspiration = _checked_aspiration(player, aspiration)
    entry = player._roster_entry
    c = entry.arrays.c[entry.slot]
    scale = scale_of(entry.game_matrix or player.payoff)
    game = scale.game(player._game_scheduler.beta)
    level = rule.rescaled_aspiration(aspiration, c, scale.payoffs, scale.lowest, scale.spread, game)
    received = game[rule.outcome(own_move, other_move)]
    other = entry.opponent
    other_c = float(other_move) if other is None else other.arrays.c[other.slot]
    variant = player._game_scheduler.variant
    return rule.next_c(c, own_move, other_move, other_c, received, level, noise_draw, game, variant)


def apply_rule(player: "Player", own_move: bool, other_move: bool) -> float:
    """Return the next c that the `rule` function of the player's class gives."""
    custom_rule = player._game_scheduler.roster.rule_of(type(player))
    c = player.c
    draw = _draw_for_update(player)
    mean_c = player.model.cooperation if "mean_c" in custom_rule.arguments else 0.0
    aspiration = _checked_aspiration(player, player.aspiration())
    matrix = player.payoff
    matrix_values = (*scale_of(matrix).payoffs, matrix.tolerance)
    parameters = custom_rule.parameter_values(player)
    return custom_rule.run(
        c, own_move, other_move, aspiration, draw, mean_c, matrix_values, parameters
    )


def play(player: "Player", other: "Player | None") -> None:
    """Play one game: both choose a move, their payoffs are counted, and both update.

    On a network, None for the other player means that there is no game.
    """
    scheduler = player._game_scheduler
    if other is None and scheduler.is_networked:
        return
    arrays = scheduler.roster.arrays
    first = player._roster_entry
    second = getattr(other, "_roster_entry", None)
    if second is None or second is first or second.arrays is not arrays:
        raise _not_a_partner(player, other)
    if not scheduler.in_step:  # the model does its own scheduling
        scheduler.begin_totals(player)
        arrays.outside_change_count += 1

    matrix_1, matrix_2 = scheduler.begin_game(first, second)
    try:
        c_before_1 = first.arrays.c[first.slot]
        c_before_2 = arrays.c[second.slot]
        move_1 = player.choose_move()
        move_2 = second.player.choose_move()
        if type(move_1) is not bool or type(move_2) is not bool:
            move_1 = _checked_move(player, move_1)
            move_2 = _checked_move(second.player, move_2)

        # choose_move may have set a player's payoff.
        matrix_1 = first.game_matrix or matrix_1
        matrix_2 = second.game_matrix or matrix_2
        totals = scheduler.totals
        totals.payoff_sum += matrix_1.received(move_1, move_2) + matrix_2.received(move_2, move_1)
        totals.payoff_count += 2.0
        totals.c_moves += move_1 + move_2
        totals.moves += 2.0

        _update_both(first, second, move_1, move_2)
        if scheduler.watched_games is not None:
            side_1 = _game_side(first, matrix_1, move_1, move_2, c_before_1)
            side_2 = _game_side(second, matrix_2, move_2, move_1, c_before_2)
            scheduler.watched_games.append((side_1, side_2))
        scheduler.update_running_mean(
            first.arrays.c[first.slot] - c_before_1, second.arrays.c[second.slot] - c_before_2
        )
    finally:
        scheduler.end_game(first, second)


def _update_both(first: RosterEntry, second: RosterEntry, move_1: bool, move_2: bool) -> None:
    """Let both players update from the state before the game.

    For that, the first one's new c and matrix are hidden while the second updates.
    """
    old_c = first.arrays.c[first.slot]
    old_matrix = first.game_matrix
    if first.player.update(move_1, move_2) is not None:  # type: ignore[func-returns-value]
        raise _update_returned_a_value(first.player)
    new_c = first.arrays.c[first.slot]
    first.game_matrix = old_matrix
    if new_c != old_c:
        first.arrays.set_c(first.slot, old_c, in_game=True)
    try:
        if second.player.update(move_2, move_1) is not None:  # type: ignore[func-returns-value]
            raise _update_returned_a_value(second.player)
    finally:
        if new_c != old_c:
            first.arrays.set_c(first.slot, new_c, in_game=True)


def _draw_for_update(player: "Player") -> float:
    """Return the uniform number dealt for the player's update, or a fresh one if that is used."""
    entry = player._roster_entry
    dealt = entry.update_draw
    entry.update_draw = None
    return player._game_scheduler.model_random.random() if dealt is None else dealt


@functools.lru_cache(maxsize=256)  # where c is 0 or 1, the same few cases come up in every game
def _discontent(
    scale: Scale, beta: float | None, c: float, aspiration: float, own_move: bool, other_move: bool
) -> float:
    """Return the probability that the payoff for these moves counts as below the aspiration."""
    game = scale.game(beta)
    level = rule.rescaled_aspiration(aspiration, c, scale.payoffs, scale.lowest, scale.spread, game)
    _, _, _, _, tie, rescaled_beta = game
    return rule.discontent(game[rule.outcome(own_move, other_move)], level, tie, rescaled_beta)


def _entry_if_present(player: "Player") -> RosterEntry:
    """Return the player's roster entry, or raise if it has been removed from its model."""
    entry = player._roster_entry
    if entry.arrays is not player._game_scheduler.roster.arrays:
        raise ValueError(f"player {player.unique_id} has been removed, and has no neighbours")
    return entry


def _game_side(
    entry: RosterEntry, matrix: PayoffMatrix, move: bool, other_move: bool, c_before: float
) -> GameSide:
    """Describe one player's part in the game that has just been played."""
    payoff = matrix.received(move, other_move)
    c_after = entry.arrays.c[entry.slot]
    return GameSide(entry.player, entry.slot, matrix, move, payoff, c_before, c_after)


def _not_a_partner(player: "Player", other: object) -> ValueError:
    shown = "the player itself" if other is player else checks.short_repr(other)
    return ValueError(
        f"{type(player).__name__}.choose_partner() must return, and play() be given, "
        f"another player of this model, not {shown}"
    )


def _update_returned_a_value(player: "Player") -> TypeError:
    return TypeError(
        f"{type(player).__name__}.update() must set self.c and return nothing. "
        "It is rule() that returns the new c."
    )


def _checked_move(player: "Player", move: object) -> bool:
    """Return what `choose_move` gave as a bool. It may also have given 0, 1 or NumPy's bool."""
    if isinstance(move, int | np.integer | np.bool_) and move in (0, 1):
        return bool(move)
    raise TypeError(
        f"{type(player).__name__}.choose_move() must return True (C) or False (D), "
        f"not {checks.short_repr(move)}"
    )


def _checked_aspiration(player: "Player", aspiration: object) -> float:
    """Return what `aspiration` gave as a float, or raise an error that names the method."""
    with checks.prefix_errors(f"{type(player).__name__}.aspiration()"):
        return checks.number(aspiration)
