"""Users' `rule` classes as models. Their c is hidden, and follows from the moves so far."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import class_lookup, player_class, rule
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._engine.compiler import rule_check, rule_compiler
from fort_mesa._engine.replay import replay
from fort_mesa._engine.tables import matrix_rows
from fort_mesa._fit import levels
from fort_mesa._fit.decisions import Decisions
from fort_mesa._fit.search import LEAST_PROBABILITY, Bounds, Search, surprise

_UNSEEN = {
    "draw": "Return the probability of C instead, such as `1.0 if other_move else mercy`.",
    "mean_c": "People's c is not in the data.",
}
_MOST_GAMES_TRIED = 8


class Candidate(NamedTuple):
    own_rule: OwnRule
    bounds: Bounds
    fixed: dict[str, float]

    @property
    def name(self) -> str:
        fixed = ", ".join(f"{name}={value:g}" for name, value in self.fixed.items())
        return class_lookup.class_name(self.own_rule.owner) + f" ({fixed})" * bool(fixed)


def read_rules(given: Any) -> list[Candidate]:
    """From {class: {name: (low, high)}}, or from classes, and texts such as "file.py:A,x=0:1"."""
    if isinstance(given, Mapping):
        return [_candidate(*each) for each in given.items()]
    listed = [given] if isinstance(given, str | type) else list(given or ())
    return [_from_text(each) if isinstance(each, str) else _candidate(each, {}) for each in listed]


def _from_text(text: str) -> Candidate:
    owner, *items = re.split(r"[,\s]+(?=\w+\s*=)", text)
    ranges = {name.strip(): span for name, _, span in (item.partition("=") for item in items)}
    return _candidate(owner, {k: v.split(":") if ":" in v else v for k, v in ranges.items()})


def _candidate(given: object, ranges: Any) -> Candidate:
    owner = class_lookup.read_class(given)
    if (
        owner.rule is None
        or player_class.overridden_hooks(owner)
        or player_class.needs_agents(owner)
    ):
        raise TypeError(
            f"{class_lookup.class_name(owner)} cannot be fitted: only a class whose whole "
            "behaviour is a rule() function can"
        )
    own_rule = OwnRule(owner)
    for name in _UNSEEN.keys() & own_rule.arguments:
        raise TypeError(
            f"{own_rule.name} cannot be fitted, since it asks for {name}. {_UNSEEN[name]}"
        )
    if not isinstance(ranges, Mapping):
        raise TypeError(
            f'give each parameter its range, as in {{"rate": (0, 1)}}, not {checks.shown(ranges)}'
        )
    bounds, fixed = {}, {}
    for name, span in ranges.items():
        with checks.naming(f"{owner.__name__}.{name}"):
            if name not in own_rule.parameter_names:
                known = own_rule.parameter_names
                hint = checks.suggestion(name, known) if known else "It has none."
                raise ValueError(f"is no parameter of the rule. {hint}")
            if isinstance(span, str) or not np.iterable(span):
                fixed[name] = checks.number(span)
                continue
            ends = tuple(map(checks.number, span))
            if len(ends) != 2 or not ends[0] < ends[1] or not math.isfinite(ends[1] - ends[0]):
                raise ValueError(f"needs a finite range, low to high, not {checks.shown(span)}")
            bounds[name] = ends[0], ends[1]
    return Candidate(own_rule, bounds, fixed)


class Histories:
    """Many matches open alike, so each distinct history is followed once, shorter ones first."""

    def __init__(self, decisions: Decisions, fold: Array) -> None:
        self.games, counted = decisions.games, decisions.counted
        is_first = np.diff(counted.index, prepend=-2) != 1
        treatment, game, outcome = counted[["treatment", "game", "outcome"]].to_numpy().T
        history, before = np.empty(len(counted), int), np.full(len(counted), -1)
        known: dict[tuple[int, ...], int] = {}
        for k, case in enumerate(
            zip(treatment.tolist(), game.tolist(), outcome.tolist(), strict=True)
        ):
            before[k] = -1 if is_first[k] else history[k - 1]
            history[k] = known.setdefault((before[k], *case), len(known))
        first = np.unique(history, return_index=True)[1]
        self.path = before[first], game[first], outcome[first]
        shares = [levels.opening_share(rows) for _, rows in decisions.rows.groupby("treatment")]
        openings = pd.Series(shares, decisions.rows["treatment"].unique())
        self.start = openings[treatment[first]].to_numpy()
        seen = pd.DataFrame({"fold": fold, "history": history, "move": counted["move"].to_numpy()})
        counts = seen.value_counts(sort=False).sort_index().reset_index()
        self.fold, self.history, self.move, self.count = counts.to_numpy().T


class RuleModel:
    def __init__(self, candidate: Candidate, histories: Histories) -> None:
        self._candidate, self._histories, self.bounds = candidate, histories, candidate.bounds
        self._matrices = matrix_rows(histories.games, None)
        start = player_class.fixed_start(candidate.own_rule.owner)
        self._start = histories.start if start is None else np.full_like(histories.start, start)
        self._address = rule_compiler.compiled(candidate.own_rule).alone.address
        own_rule = candidate.own_rule
        middle = self._all_values(np.array([sum(ends) / 2 for ends in self.bounds.values()]))
        for game in histories.games[:_MOST_GAMES_TRIED]:
            rule_check.check(own_rule, game, middle, rule_check.SOME_C)
        guess = np.array([getattr(own_rule.owner, name, 0) for name in self.bounds], float)
        self.best = Search(self.losses, self.bounds, guess).best

    def losses(self, values: Array) -> Array:
        seen = self._histories
        return np.bincount(seen.fold, seen.count * surprise(self._chances(values)))

    def ruled_out(self, values: Array) -> int:
        """How many decisions the rule gives next to no chance."""
        return int(self._histories.count[self._chances(values) < LEAST_PROBABILITY].sum())

    def _all_values(self, values: Array) -> tuple[float, ...]:
        own_rule, bounds, fixed = self._candidate
        given = fixed | dict(zip(bounds, values.tolist(), strict=True))
        return own_rule.start_values(own_rule.owner, given)

    def _chances(self, values: Array) -> Array:
        seen, c, given = self._histories, np.empty(len(self._start)), self._all_values(values)
        k = replay(
            self._address, np.array(given, float), self._matrices, *seen.path, self._start, c
        )
        if k >= 0:
            before, game, outcome = (int(each[k]) for each in seen.path)
            old, matrix = float(c[before] if before >= 0 else self._start[k]), self._matrices[game]
            level = rule.aspiration(*matrix[:4].tolist(), old)  # type: ignore[call-arg]
            situation = [old, outcome < 2, outcome % 2 == 0, level, 0.5, 0.5]
            with checks.naming("within these ranges"):
                raise self._candidate.own_rule.failure([*situation, *matrix[:5].tolist(), *given])
        return np.asarray(np.abs(1 - seen.move - c[seen.history]))
