"""One game, as `_mesa/games.py` plays it, in the subset of Python that can be translated.

These functions are never called. The translator reads their source, as it does a user's methods,
so that the players' `choose_move` and `update` are compiled into the game. In its messages, a
player is shown as the name of its class.
"""

from typing import TYPE_CHECKING, Any

from fort_mesa._engine.compiler import runtime

if TYPE_CHECKING:
    from fort_mesa.player import Player

# Untyped, since the translator adds the argument `run` to each call, and passes players as slots.
scheduler: Any = runtime


def play(first: "Player", second: "Player | None") -> None:
    """Play one game: both choose a move, then both update from the state before the game."""
    if second is first or (second is None and not scheduler.is_networked()):
        raise ValueError(
            f"{first}.choose_partner() must return, and play() be given, another player"
        )
    if second is not None:
        scheduler.begin_game(first, second)
        move_1, move_2 = checked_move(first), checked_move(second)
        scheduler.count_moves(move_1, move_2)
        first.update(move_1, move_2)
        scheduler.hold_back_first_update()
        second.update(move_2, move_1)
        scheduler.end_game()


def checked_move(player: "Player") -> bool:
    """Return the move that a player chooses, and raise if that is neither C nor D."""
    move: int = player.choose_move()
    if move != 0 and move != 1:
        raise TypeError(f"{player}.choose_move() must return True (C) or False (D), not {move}")
    return bool(move)
