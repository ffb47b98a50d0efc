"""Recognises a run of a library rule that can no longer change, so that it need not be played on.

Such a run is *frozen*. Its later records are copies of the last one, and must be those that playing
would give, to the last digit. A user's class is always played, since nobody knows what it may do.
"""

from collections.abc import Callable

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import imitation, player_class, rule
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import payoffs_of
from fort_mesa._engine import tables
from fort_mesa._user_code.owners import is_user_code
from fort_mesa.player import Player

# Between two looks lie so many turns and steps at least, and as many as have been played.
_FEWEST_TURNS = 1_000_000
_FEWEST_STEPS = 50
_FINEST_EXACT_PAYOFF = 2**-10  # sums of its multiples do not depend on their order

PlaySteps = Callable[[int, int], Array]  # (first step's number, count) -> a record for each step


class FrozenStates:
    """Knows in which states the runs of one setting are frozen."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        given = parameters.agent_parameters
        classes = [group.class_or(Player) for group in parameters.groups]
        self._lasting_c: list[float] = []  # the c that nobody leaves if everybody has it
        self._is_synchronous = all(imitation.stages_of(cls, given) for cls in classes)
        self._is_deterministic = False
        if any(map(is_user_code, classes)):
            return
        self._is_deterministic = self._is_synchronous and all(
            "ImitateBest" in imitation.library_rules_of(cls)
            and not imitation.value_of(cls, "copy_error", given)
            for cls in classes
        )
        if len(classes) == 1:  # otherwise chance decides whose payoffs are counted
            self._lasting_c = [c for c in (0.0, 1.0) if _lasts(parameters, classes[0], c)]

    def skipping(self, play: PlaySteps, c: Array, neighbours: Neighbours) -> PlaySteps:
        """Return a function that gives the same records as `play`, but stops once all is frozen.

        `c` is a live view of the c of the run's players.
        """
        if not (self._lasting_c or self._is_deterministic):
            return play
        fewest_steps = max(_FEWEST_TURNS // len(c), _FEWEST_STEPS)
        frozen_record: Array | None = None

        def play_until_frozen(first_step: int, count: int) -> Array:
            nonlocal frozen_record
            parts = []
            step = first_step
            end = first_step + count
            while step < end and frozen_record is None:
                parts.append(play(step, min(max(fewest_steps, step), end - step)))
                step += len(parts[-1])
                if step < end and parts[-1][-1, tables.MEAN_C] == parts[-1][-2, tables.MEAN_C]:
                    before = c.copy()
                    parts.append(play(step, 1))
                    step += 1
                    if np.array_equal(before, c) and self._is_frozen(c, neighbours):
                        frozen_record = parts[-1][0]
            if frozen_record is not None:
                parts.append(np.tile(frozen_record, (end - step, 1)))
            return np.concatenate(parts)

        return play_until_frozen

    def _is_frozen(self, c: Array, neighbours: Neighbours) -> bool:
        """Return whether a state that one step has left alone lasts, with the same records."""
        if self._is_deterministic:
            return True
        if c[0] not in self._lasting_c or (c != c[0]).any():
            return False
        degrees = np.diff(neighbours.offsets)
        if self._is_synchronous or not len(degrees) or degrees.min() == degrees.max():
            return True
        # Players of different degrees add different totals, in an order that chance decides.
        payoff = self._parameters.groups[0].payoff.received(bool(c[0]), bool(c[0]))
        is_exact = (payoff / _FINEST_EXACT_PAYOFF).is_integer() and abs(payoff) < 2**10
        return bool(is_exact and degrees.min() > 0)


def _lasts(parameters: Parameters, cls: type[player_class.PlayerBase], c: float) -> bool:
    """Return whether players of a library class keep this c, 0 or 1, when they all have it."""
    given = parameters.agent_parameters
    library_rules = imitation.library_rules_of(cls)
    if "Imitator" in library_rules:
        return not imitation.value_of(cls, "copy_error", given)
    if "Moran" in library_rules:
        return not imitation.value_of(cls, "mutation", given)

    matrix = parameters.groups[0].payoff
    move = bool(c)
    if player_class.plays_as_in_the_paper(cls):
        is_certain = parameters.version == "deterministic" and parameters.beta is None
        return is_certain and matrix.received(move, move) >= matrix.mu
    if cls.rule is None:
        return False
    custom_rule = CustomRule(cls)  # none of the library's draws
    payoffs = payoffs_of(matrix)
    situation = c, move, move, rule.aspiration(*payoffs, c), 0.5, c, (*payoffs, matrix.tolerance)
    return custom_rule.run(*situation, custom_rule.start_values(cls, dict(given or ()))) == c
