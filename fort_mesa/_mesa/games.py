"""Games in Python, and all that `Player`'s built-in methods ask about them.

Each public function has a compiled twin of the same name in `_engine/compiler/runtime.py`, and
the two must give the same run.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import rule
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa._mesa.roster import RosterEntry, entry_of
from fort_mesa._mesa.scheduler import Side, scheduler_of

_Player = TypeVar("_Player")


def neighbors(player: Any) -> Sequence[Any]:
    return scheduler_of(player).neighbors(_present(player))


def random_partner(player: _Player) -> _Player | None:
    partner: _Player | None = scheduler_of(player).random_partner(entry_of(player))
    return partner


def opponent(player: _Player) -> _Player | None:
    other = entry_of(player).opponent
    return None if other is None else other.player


def total_payoff(player: Any) -> float:
    return scheduler_of(player).total_payoff(_present(player), scale_of(player.payoff).payoffs)


def link_weight(player: Any, other: Any) -> float:
    return scheduler_of(player).link_weight(_present(player), _present(other))


def count_round(player: Any, total: float, self_play: bool) -> float:
    """Enter the total of a game with each neighbour in the totals."""
    totals, c = scheduler_of(player).totals, player.c
    if self_play:
        total += rule.expected_payoff(scale_of(player.payoff).payoffs, c, 1.0, c)
    scheduler_of(player).open_totals(player)
    totals.earned += total
    totals.payoffs += len(neighbors(player)) + bool(self_play)
    return total


def is_deterministic(player: Any) -> bool:
    return scheduler_of(player).variant == rule.DETERMINISTIC


def draw_for_move(player: Any) -> float:
    entry = entry_of(player)
    dealt, entry.move_draw = entry.move_draw, None
    return scheduler_of(player).model_random.random() if dealt is None else dealt


def draw_for_noise(player: Any) -> float:
    return 0.5 if scheduler_of(player).beta is None else _draw_for_update(player)


def falls_short(player: Any, own: bool, other: bool, aspiration: float, luck: float) -> bool:
    game, level = _rescaled(player, aspiration)
    return rule.did_badly(game[rule.outcome(own, other)], level, game, luck)


def c_plus_delta(player: Any, own: bool, other: bool, aspiration: float, luck: float) -> float:
    (game, level), entry = _rescaled(player, aspiration), entry_of(player)
    c, received = entry.state.c[entry.slot], game[rule.outcome(own, other)]
    q = float(other) if (met := entry.opponent) is None else met.state.c[met.slot]
    return rule.next_c(c, own, other, q, received, level, luck, game, scheduler_of(player).variant)


def apply_rule(player: Any, own_move: bool, other_move: bool) -> float:
    own_rule = scheduler_of(player).roster.rule_of(type(player))
    c, draw = player.c, _draw_for_update(player)
    mean_c = player.model.cooperation if "mean_c" in own_rule.arguments else 0.0
    level, matrix = _as_aspiration(player, player.aspiration()), player.payoff
    offered = (*scale_of(matrix).payoffs, matrix.tolerance)
    situation = (c, own_move, other_move, level, draw, mean_c)
    return own_rule.run(*situation, offered, own_rule.values(player))


def play(player: Any, other: Any) -> None:
    scheduler = scheduler_of(player)
    if other is None and scheduler.is_networked:
        return
    first, second, state = (
        entry_of(player),
        getattr(other, "_roster_entry", None),
        scheduler.roster.state,
    )
    if second is None or second is first or second.state is not state:
        shown = "the player itself" if other is player else checks.shown(other)
        raise ValueError(
            f"{type(player).__name__}.choose_partner() must return, and play() be given, "
            f"another player of this model, not {shown}"
        )
    if not scheduler.in_step:  # the model does its own scheduling
        scheduler.open_totals(player)
        state.changes += 1
    matrix_1, matrix_2 = scheduler.begin_game(first, second)
    try:
        before_1, before_2 = first.state.c[first.slot], state.c[second.slot]
        move_1, move_2 = player.choose_move(), other.choose_move()
        if type(move_1) is not bool or type(move_2) is not bool:
            move_1, move_2 = _as_move(player, move_1), _as_move(other, move_2)
        matrix_1, matrix_2 = first.held or matrix_1, second.held or matrix_2
        totals, to_first = scheduler.totals, matrix_1.received(move_1, move_2)
        totals.earned += to_first + matrix_2.received(move_2, move_1)
        totals.payoffs += 2.0
        totals.c_moves += move_1 + move_2
        totals.moves += 2.0
        _update_both(first, second, move_1, move_2)
        if scheduler.games is not None:
            one = _side(first, matrix_1, move_1, move_2, before_1)
            scheduler.games.append((one, _side(second, matrix_2, move_2, move_1, before_2)))
        scheduler.note_gains(
            first.state.c[first.slot] - before_1, second.state.c[second.slot] - before_2
        )
    finally:
        scheduler.end_game(first, second)


def _update_both(first: RosterEntry, second: RosterEntry, move_1: bool, move_2: bool) -> None:
    """Both update from the state before the game, so the first's changes are held back."""
    old_c, old_matrix = first.state.c[first.slot], first.held
    if first.player.update(move_1, move_2) is not None:
        raise _returned_c(first.player)
    new_c, first.held = first.state.c[first.slot], old_matrix
    if new_c != old_c:
        first.state.set_c(first.slot, old_c, in_game=True)
    try:
        if second.player.update(move_2, move_1) is not None:
            raise _returned_c(second.player)
    finally:
        if new_c != old_c:
            first.state.set_c(first.slot, new_c, in_game=True)


def _draw_for_update(player: Any) -> float:
    entry = entry_of(player)
    dealt, entry.update_draw = entry.update_draw, None
    return scheduler_of(player).model_random.random() if dealt is None else dealt


def _rescaled(player: Any, aspiration: Any) -> tuple[rule.Game, float]:
    """The player's matrix and aspiration, with payoffs running from 0 to 1."""
    if type(aspiration) is not float or aspiration != aspiration:
        aspiration = _as_aspiration(player, aspiration)
    entry = entry_of(player)
    scale, c = scale_of(entry.held or player.payoff), entry.state.c[entry.slot]
    game = scale.game(scheduler_of(player).beta)
    payoffs, lowest, spread = scale.payoffs, scale.lowest, scale.spread
    return game, rule.rescaled_aspiration(aspiration, c, payoffs, lowest, spread, game)


def _present(player: Any) -> RosterEntry:
    if (entry := entry_of(player)).state is not scheduler_of(player).roster.state:
        raise ValueError(f"player {player.unique_id} has been removed, and has no neighbours")
    return entry


def _side(
    entry: RosterEntry, matrix: PayoffMatrix, move: bool, other_move: bool, before: float
) -> Side:
    payoff, after = matrix.received(move, other_move), entry.state.c[entry.slot]
    return Side(entry.player, entry.slot, matrix, move, payoff, before, after)


def _returned_c(player: Any) -> TypeError:
    return TypeError(
        f"{type(player).__name__}.update() must set self.c and return nothing. "
        "It is rule() that returns the new c."
    )


def _as_move(player: Any, move: object) -> bool:
    if isinstance(move, int | np.integer | np.bool_) and move in (0, 1):
        return bool(move)
    raise TypeError(
        f"{type(player).__name__}.choose_move() must return True (C) or False (D), "
        f"not {checks.shown(move)}"
    )


def _as_aspiration(player: Any, level: object) -> float:
    with checks.naming(f"{type(player).__name__}.aspiration()"):
        return checks.number(level)
