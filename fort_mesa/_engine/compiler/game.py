"""The scheduler's game, for translation only. In a message, a player stands for its class."""

from typing import Any

from fort_mesa._engine.compiler import runtime

scheduler: Any = runtime  # whose functions get their `run` from the translator


def play(first: Any, second: Any) -> None:
    if second is first or (second is None and not scheduler.is_networked()):
        raise ValueError(
            f"{first}.choose_partner() must return, and play() be given, another player"
        )
    if second is not None:
        scheduler.begin_game(first, second)
        move_1, move_2 = move_of(first), move_of(second)
        scheduler.pay(move_1, move_2)
        first.update(move_1, move_2)
        scheduler.hold_back()
        second.update(move_2, move_1)
        scheduler.end_game()


def move_of(player: Any) -> bool:
    move = player.choose_move()
    if move != 0 and move != 1:
        raise TypeError(f"{player}.choose_move() must return True (C) or False (D), not {move}")
    return bool(move)
