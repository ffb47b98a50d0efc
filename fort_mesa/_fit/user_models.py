"""Makes a statistical model of people's moves out of a user's player class.

A person's c, the probability of playing C, is hidden. The model takes it to be the c that a player
of the class has after the same games, which the engine's `Replay` works out in compiled code.
"""

import types
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, NoReturn

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine.compiler import rule_check
from fort_mesa._engine.replay import CannotReplayError, Replay
from fort_mesa._fit.candidates import Candidate, cannot_be_fitted
from fort_mesa._fit.histories import Histories
from fort_mesa._fit.likelihood import ChoiceModel, LossFunction, log_loss
from fort_mesa.model import FortModel

_MOST_GAMES_CHECKED = 8
_STARTS_COMPARED = 20
_OFF_CENTRE = 1e-3  # as a share of each range, so that a trial value is no round number

# A function from the parameters' values to players who have yet to play, and their c. There is
# one player for each game, or one for all games.
_PlayerFactory = Callable[[Array], tuple[list[Any], list[float]]]


class UserModel(ChoiceModel):
    """The model that each person plays C as a player of a user's class would, after the same games.

    Building it compiles the class, and raises a TypeError if the class cannot be replayed.
    """

    def __init__(self, candidate: Candidate, histories: Histories) -> None:
        rule_class = candidate.rule_class
        self.bounds = candidate.bounds
        # mypy doubts that classes can be hashed.
        self._compiled_class = _compiled_version(rule_class)  # type: ignore[arg-type]
        self._histories = histories
        # A fixed value takes the type of the class's own, such as int, where it can.
        typed_values = player_class.given_values(rule_class, candidate.fixed_values.items())
        self._fixed_values = candidate.fixed_values | typed_values
        self.default_values = np.array(
            [getattr(rule_class, name, 0) for name in self.bounds], float
        )

        ranges = self.lows_and_highs
        trial_values = ranges.mean(axis=0) + _OFF_CENTRE * np.ptp(ranges, axis=0)
        if rule_class.rule is None:
            _warn_of_whole_numbers(candidate)
        elif not player_class.needs_agents(rule_class):
            self._check_rule(rule_class, trial_values)
        self._replay = self._build_replay(rule_class, trial_values)

    def _check_rule(self, rule_class: type[PlayerBase], trial_values: Array) -> None:
        """Try out the class's rule() in some of the games, so that its faults show before a fit."""
        custom_rule = CustomRule(rule_class)
        start_values = custom_rule.start_values(rule_class, self._named_values(trial_values))
        for game in self._histories.games[:_MOST_GAMES_CHECKED]:
            rule_check.check(custom_rule, game, start_values, rule_check.SOME_C)

    def _build_replay(self, rule_class: type[PlayerBase], trial_values: Array) -> Replay:
        """Return the class's compiled replay, or raise a TypeError that says why there is none.

        All players must start alike, since people with the same history share one replay.
        """
        make_players = self._player_factory(initial_c=0.5)
        try:
            players, _ = make_players(trial_values)
            replay = Replay(players, self._histories.games, self._histories.longest)
        except CannotReplayError as reason:
            raise cannot_be_fitted(rule_class, reason) from None
        starts = (replay.start(*make_players(trial_values)) for _ in range(_STARTS_COMPARED))
        if len({start.tobytes() for start in starts}) > 1:
            raise cannot_be_fitted(rule_class, "starts each player differently")
        return replay

    def loss_function(self, rows: Array) -> LossFunction:
        counted_rows = rows[self._histories.is_counted[rows]]
        c_after_histories, history_of_row = self._replayer(rows, counted_rows)
        # Rows with the same history and the same move share one term of the sum.
        code_of_row = 2 * history_of_row + self._histories.move[counted_rows]
        codes, counts = np.unique(code_of_row, return_counts=True)
        history = codes // 2
        played_d = 1.0 - codes % 2
        weights = counts.astype(float)

        def loss(values: Array) -> float:
            probabilities = np.abs(played_d - c_after_histories(values)[history])  # c, or 1 - c
            return float(np.einsum("i,i", weights, log_loss(probabilities)))

        return loss

    def move_probabilities(self, values: Array, training_rows: Array, test_rows: Array) -> Array:
        c_after_histories, history_of_row = self._replayer(training_rows, test_rows)
        played_d = 1 - self._histories.move[test_rows]
        return np.asarray(np.abs(played_d - c_after_histories(values)[history_of_row]))

    def _replayer(
        self, training_rows: Array, test_rows: Array
    ) -> tuple[Callable[[Array], Array], Array]:
        """Return a function from parameters to the c after each history, and each row's history.

        The histories are those that the test rows need. Players start at the class's `initial_c`,
        or else at the share of C among the training rows that follow no known outcome.
        """
        histories = self._histories
        fixed_c = player_class.fixed_start(self._compiled_class)
        opening_rows = training_rows[~histories.is_counted[training_rows]]
        opening_share = histories.move[opening_rows].mean()
        make_players = self._player_factory(opening_share if fixed_c is None else fixed_c)
        path, history_of_row = histories.leading_to(test_rows)

        def c_after_histories(values: Array) -> Array:
            with checks.prefix_errors("within these ranges"):
                return self._replay.follow(self._replay.start(*make_players(values)), path)

        return c_after_histories, history_of_row

    def _player_factory(self, initial_c: float) -> _PlayerFactory:
        """Return a function from parameters to players who have yet to play, and their c.

        A class's own __init__ may look at the payoffs, so it is run in a small model of each game.
        """
        if not player_class.overrides(self._compiled_class, "__init__"):
            return lambda values: ([self._uninitialized_player(values)], [initial_c])
        models = [
            FortModel(payoff=game, n_agents=2, version="stochastic", initial_cooperation=initial_c)
            for game in self._histories.games
        ]

        def make_players(values: Array) -> tuple[list[Any], list[float]]:
            players = [self._uninitialized_player(values) for _ in models]
            for player, model in zip(players, models, strict=True):
                model.random = model.rng = _ForbiddenRandom(self._compiled_class)
                player.__init__(model)
                player.remove()  # or the model would grow with every evaluation
                for name, value in self._named_values(values).items():
                    if vars(player)[name] != value:
                        raise cannot_be_fitted(
                            self._compiled_class,
                            f"sets {name} in __init__. Leave that to the class",
                        )
            return players, [player.c for player in players]

        return make_players

    def _uninitialized_player(self, values: Array) -> Any:
        """Return a player that has these parameters as attributes, without running __init__."""
        player = object.__new__(self._compiled_class)
        vars(player).update(self._named_values(values))
        return player

    def _named_values(self, values: Array) -> dict[str, float]:
        """Return the fixed parameters and these values of the fitted ones, by name."""
        return self._fixed_values | dict(zip(self.bounds, values.tolist(), strict=True))


class _ForbiddenRandom:
    """Stands in for a model's random generators, and refuses the class that tries to use one."""

    def __init__(self, rule_class: type[PlayerBase]) -> None:
        self._rule_class = rule_class

    def __getattr__(self, name: str) -> NoReturn:
        raise cannot_be_fitted(self._rule_class, "draws a random number in __init__")


def _warn_of_whole_numbers(candidate: Candidate) -> None:
    """Warn of each fitted parameter that is an int in the class, since a fit tries fractions."""
    for name in candidate.bounds:
        if isinstance(getattr(candidate.rule_class, name), int):
            warnings.warn(
                f"{candidate.rule_class.__name__}.{name} is a whole number, but fractions are "
                "tried. If they make sense, give it a float. If not, fit each value as a rule of "
                "its own.",
                stacklevel=5,
            )


@cache  # the same subclass for every fit, so that it is compiled only once
def _compiled_version(rule_class: type[PlayerBase]) -> type[PlayerBase]:
    """Return the class, or a subclass with `compiled=True` if its code would run in Python."""
    if rule_class.__options__.compiled or not player_class.needs_agents(rule_class):
        return rule_class
    members = {"__module__": rule_class.__module__}
    return types.new_class(
        rule_class.__name__, (rule_class,), {"compiled": True}, lambda body: body.update(members)
    )
