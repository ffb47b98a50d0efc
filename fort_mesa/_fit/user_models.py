"""Users' classes as models. Their c is hidden, and follows from the games so far."""

import types
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._engine.compiler import rule_check
from fort_mesa._engine.replay import CannotReplayError, Replay
from fort_mesa._fit.candidates import Candidate, refusal
from fort_mesa._fit.histories import Histories
from fort_mesa._fit.likelihood import Loss, Model, surprise
from fort_mesa.model import FortModel

_MOST_GAMES_TRIED, _NEWCOMERS_COMPARED = 8, 20
_Newcomers = Callable[[Array], tuple[list[Any], list[float]]]


class RuleModel(Model):
    def __init__(self, candidate: Candidate, histories: Histories) -> None:
        owner, self.bounds, fixed = candidate
        self._owner, self._histories = _compiled(owner), histories
        self._fixed = fixed | player_class.given_values(owner, fixed.items())
        self.guess = np.array([getattr(owner, name, 0) for name in self.bounds], float)
        middle = self.ends.mean(axis=0) + 1e-3 * np.ptp(self.ends, axis=0)  # and no round number
        for name in self.bounds if owner.rule is None else ():
            if isinstance(getattr(owner, name), int):
                warnings.warn(
                    f"{owner.__name__}.{name} is a whole number, but fractions are tried. If they "
                    "make sense, give it a float. If not, fit each value as a rule of its own.",
                    stacklevel=4,
                )
        if owner.rule is not None and not player_class.needs_agents(owner):
            own_rule = OwnRule(owner)
            values = own_rule.start_values(owner, self._given(middle))
            for game in histories.games[:_MOST_GAMES_TRIED]:
                rule_check.check(own_rule, game, values, rule_check.SOME_C)
        newcomers = self._newcomers(0.5)
        try:
            self._replay = Replay(newcomers(middle)[0], histories.games, histories.longest)
        except CannotReplayError as reason:
            raise refusal(owner, reason) from None
        starts = (self._replay.start(*newcomers(middle)) for _ in range(_NEWCOMERS_COMPARED))
        if len({each.tobytes() for each in starts}) > 1:
            raise refusal(owner, "starts each player differently")

    def loss(self, rows: Array) -> Loss:
        judged = rows[self._histories.counts[rows]]
        follow, history = self._follower(rows, judged)
        cases, n = np.unique(2 * history + self._histories.move[judged], return_counts=True)
        history, plays_d, weight = cases // 2, 1.0 - cases % 2, n.astype(float)
        return lambda values: float(
            np.einsum("i,i", weight, surprise(np.abs(plays_d - follow(values)[history])))
        )

    def chances(self, values: Array, taught: Array, judged: Array) -> Array:
        follow, history = self._follower(taught, judged)
        return np.asarray(np.abs(1 - self._histories.move[judged] - follow(values)[history]))

    def _follower(self, taught: Array, judged: Array) -> tuple[Callable[[Array], Array], Array]:
        """A function from parameters to the c after each history, and each decision's history."""
        seen, start = self._histories, player_class.fixed_start(self._owner)
        opening = seen.move[taught[~seen.counts[taught]]].mean()
        newcomers = self._newcomers(opening if start is None else start)
        path, history = seen.before(judged)

        def follow(values: Array) -> Array:
            with checks.naming("within these ranges"):
                return self._replay.follow(self._replay.start(*newcomers(values)), path)

        return follow, history

    def _newcomers(self, c: float) -> _Newcomers:
        """A function from parameters to players as they start, and their c."""
        if not player_class.overrides(self._owner, "__init__"):
            return lambda values: ([self._player(values)], [c])
        setting: dict[str, Any] = {"n_agents": 2, "version": "stochastic", "initial_cooperation": c}
        models = [FortModel(payoff=game, **setting) for game in self._histories.games]

        def build(values: Array) -> tuple[list[Any], list[float]]:
            players = [self._player(values) for _ in models]
            for player, model in zip(players, models, strict=True):
                model.random = model.rng = _NoDraws(self._owner)
                player.__init__(model)
                player.remove()
                for name in (k for k, v in self._given(values).items() if vars(player)[k] != v):
                    raise refusal(self._owner, f"sets {name} in __init__. Leave that to the class")
            return players, [each.c for each in players]

        return build

    def _player(self, values: Array) -> Any:
        player = object.__new__(self._owner)
        vars(player).update(self._given(values))
        return player

    def _given(self, values: Array) -> dict[str, float]:
        return self._fixed | dict(zip(self.bounds, values.tolist(), strict=True))


class _NoDraws:
    def __init__(self, owner: type) -> None:
        self._owner = owner

    def __getattr__(self, name: str) -> Any:
        raise refusal(self._owner, "draws a random number in __init__")


@cache
def _compiled(owner: Any) -> Any:
    """A class that does not ask to be compiled is, for the replay."""
    if owner.__style__.compiled or not player_class.needs_agents(owner):
        return owner
    members = {"__module__": owner.__module__}
    return types.new_class(
        owner.__name__, (owner,), {"compiled": True}, lambda body: body.update(members)
    )
