"""Takes a player through games that have already been played, with its compiled `update`."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.neighbours import WELL_MIXED
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._engine.compiler import fields
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._engine.compiler.program import NO_NUMBERS, RunContext, program_for
from fort_mesa._engine.compiler.writer import ProgramSpec
from fort_mesa._engine.engine import NEVER_STOP
from fort_mesa._engine.player_arrays import PlayerArrays

_WITHIN_THE_PLAYER = {"apply_rule", "falls_short", "draw_for_noise"}  # without beta, none draws
_REASONS = {
    "random": "draws a random number. Set c to the probability of C instead",
    "is_deterministic": "uses the paper's update, which the standard models stand for. To try "
    "another aspiration, write an update that sets c from own_move and self.did_badly()",
    "mean_c": "looks at the others' mean c, which is not in the data",
    "steps": "looks at model.steps. Count its games in an attribute instead",
    "set_matrix": "changes its payoffs, which the data give",
}
_SCENE = RunContext(random.Random(0), NO_NUMBERS, None, 0)
_NO_ORDER = np.empty(0, np.uint32)


class CannotReplayError(Exception):
    """Its text goes on from "it"."""


def path_of(depth: Array, game: Array, outcome: Array, games: int) -> Array:
    """For a tree of histories in depth-first order, so that one player a depth is enough.

    The first rows of the players' numbers hold a newcomer to each game.
    """
    player = games + depth
    return np.column_stack([np.where(depth, player - 1, game), player, game, outcome])


class Replay:
    def __init__(self, samples: Sequence[Any], games: Sequence[PayoffMatrix], depth: int) -> None:
        self._owner = owner = type(samples[0])
        own_rule = None if owner.rule is None else OwnRule(owner)
        self._cast = ProgramSpec(
            (owner,), (own_rule,), rule.DETERMINISTIC, False, False, False, True
        )
        self._state = PlayerArrays(None, 0)
        self._state.arrange([owner])
        for game in games:
            self._state.kind_for(owner, game)
        self._kind = np.zeros(len(games) + depth, np.uint32)
        self._compile_for(samples)

    def start(self, newcomers: Sequence[Any], c: Sequence[float]) -> Array:
        """The numbers of one newcomer for each game, or of one for all games."""
        numbers = np.zeros((len(self._kind), self._program.width))
        own = self._program.fields.get(self._owner, {})
        if not fields.load(own, newcomers, slice(len(newcomers)), numbers):
            self._compile_for(newcomers)
            return self.start(newcomers, c)
        numbers[: len(c), 0] = c
        numbers[len(c) :] = numbers[0]
        return numbers

    def follow(self, numbers: Array, path: Array) -> Array:
        """The c after each game of the path."""
        c, matrices = np.empty(len(path)), self._state.matrix_table()
        run = (path, c, NEVER_STOP, numbers, self._kind, _NO_ORDER, *WELL_MIXED, matrices)
        self._program.play(run, self._constants, _SCENE, False)
        return c

    def _compile_for(self, samples: Sequence[Any]) -> None:
        self._program = program = program_for(
            self._cast, Instances(samples, vars(samples[0]), None)
        )
        if program.obstacle:
            raise CannotReplayError(f"relies on {program.obstacle}")
        for name in sorted(program.used - _WITHIN_THE_PLAYER, key=lambda n: n not in _REASONS):
            raise CannotReplayError(
                _REASONS.get(name, "looks at other players, of whom the data give only the move")
            )
        self._constants = program.constants(self._state)
