"""Takes a player through games that have already been played, with its compiled `update`.

`fit` uses this to find the c that a class would have had before each recorded decision. Here a
*game* of the data is one of its payoff matrices, and a *history* is a sequence of rounds, each
with its game and its outcome. Histories that open alike form a tree.

The replay works on an array of players' numbers. Its first rows hold a newcomer to each game.
Then comes a row for each depth of the tree, with the player as it is after so many rounds.
"""

import random
from collections.abc import Sequence

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.neighbours import WELL_MIXED
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine.compiler import fields
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._engine.compiler.program import NO_NUMBERS, RunContext, program_for
from fort_mesa._engine.compiler.spec import ProgramSpec
from fort_mesa._engine.engine import NEVER_STOP
from fort_mesa._engine.player_arrays import PlayerArrays

# The features of a program that need nothing but the player. Without beta, none of them draws.
_REPLAYABLE_FEATURES = {"apply_rule", "falls_short", "draw_for_noise"}
_REFUSALS = {
    "random": "draws a random number. Set c to the probability of C instead",
    "is_deterministic": "uses the paper's update, which the standard models stand for. To try "
    "another aspiration, write an update that sets c from own_move and self.did_badly()",
    "mean_c": "looks at the others' mean c, which is not in the data",
    "steps": "looks at model.steps. Count its games in an attribute instead",
    "set_matrix": "changes its payoffs, which the data give",
}
_REFUSAL_OF_OTHER_FEATURES = "looks at other players, of whom the data give only the move"

# Every program takes these, though a replay has no use for them.
_NO_CONTEXT = RunContext(random.Random(0), NO_NUMBERS, None, 0)
_NO_ORDER = np.empty(0, np.uint32)


class CannotReplayError(Exception):
    """Raised for a class that needs more than the data give. Its text goes on from "it"."""


def replay_path(depth: Array, game: Array, outcome: Array, n_games: int) -> Array:
    """Return the table by which `Replay.follow` walks a tree of histories.

    The three arrays describe the tree's rounds in depth-first order, so that one player for
    each depth is enough. The columns are the row to copy the player from, the row in which it
    then plays, the game, and the outcome.
    """
    own_row = n_games + depth
    source_row = np.where(depth, own_row - 1, game)  # a first round starts from the newcomer
    return np.column_stack([source_row, own_row, game, outcome])


class Replay:
    """Runs one class's compiled `update` over recorded rounds.

    Args:
        samples: Players of the class, from whose attributes the compiler infers the types.
        games: The payoff matrices of the data. A game's position here is its kind.
        depth: The number of rounds in the longest history.

    Raises:
        CannotReplayError: If the class needs something that the data do not give.
    """

    def __init__(
        self, samples: Sequence[PlayerBase], games: Sequence[PayoffMatrix], depth: int
    ) -> None:
        cls = type(samples[0])
        self._player_class = cls
        custom_rule = None if cls.rule is None else CustomRule(cls)
        self._spec = ProgramSpec(
            classes=(cls,),
            rules=(custom_rule,),
            stages=((),),
            variant=rule.DETERMINISTIC,
            noisy=False,
            redrawn=False,
            networked=False,
            replays=True,
        )
        self._arrays = PlayerArrays(beta=None, capacity=0)  # only to number the matrices
        self._arrays.set_classes([cls])
        for game in games:
            self._arrays.kind_for(cls, game)
        self._kinds = np.zeros(len(games) + depth, np.uint32)
        self._compile_for(samples)

    def start(self, newcomers: Sequence[PlayerBase], c: Sequence[float]) -> Array:
        """Return the array of numbers for `follow`, with these newcomers in its first rows.

        Give one newcomer and its c for each game, or one for all games. The class is compiled
        again if their attributes do not fit the types that were inferred.
        """
        numbers = np.zeros((len(self._kinds), self._program.width))
        class_fields = self._program.fields.get(self._player_class, {})
        if not fields.load(class_fields, newcomers, slice(len(newcomers)), numbers):
            self._compile_for(newcomers)
            return self.start(newcomers, c)
        numbers[: len(c), 0] = c
        numbers[len(c) :] = numbers[0]
        return numbers

    def follow(self, numbers: Array, path: Array) -> Array:
        """Return the player's c after each round of a table from `replay_path`."""
        c_after = np.empty(len(path))
        matrices = self._arrays.matrix_table()
        # The path stands where the steps' keys would, and `c_after` where their records would.
        arguments = (
            path,
            c_after,
            NEVER_STOP,
            numbers,
            self._kinds,
            _NO_ORDER,
            *WELL_MIXED,
            matrices,
        )
        self._program.play(arguments, self._constants, _NO_CONTEXT, large=False)
        return c_after

    def _compile_for(self, samples: Sequence[PlayerBase]) -> None:
        """Get a program that fits these players' attributes, or raise CannotReplayError."""
        program = program_for(self._spec, Instances(samples, vars(samples[0]), None))
        self._program = program
        if program.obstacle:
            raise CannotReplayError(f"relies on {program.obstacle}")
        refused_features = program.features_used - _REPLAYABLE_FEATURES
        for feature in refused_features:
            if feature in _REFUSALS:
                raise CannotReplayError(_REFUSALS[feature])
        if refused_features:
            raise CannotReplayError(_REFUSAL_OF_OTHER_FEATURES)
        self._constants = program.constants(self._arrays)
