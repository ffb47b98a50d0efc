"""Builds the tables for a set of kinds, and plays steps with the kernel that suits them."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._engine import imitation, kernels, rule_check
from fort_mesa._engine.rule_compiler import compiled

_MOST_KINDS_IN_A_BYTE = 128
_MOST_KINDS_CHECKED = 16
NEVER_STOP = np.zeros(1, np.bool_)


class Kind(NamedTuple):
    """Players that the engine need not tell apart."""

    payoff: PayoffMatrix
    own_rule: OwnRule | None = None
    values: tuple[float, ...] = ()  # of the rule's parameters, or of an imitator's self_play
    imitates: bool = False


def order_buffer(parameters: Parameters, n: int) -> Array:
    return np.empty(n if parameters.activation == "random" else 0, np.uint32)


class Engine:
    """Holds no state of a run, so threads can share it."""

    def __init__(self, parameters: Parameters, kinds: Sequence[Kind]) -> None:
        self._parameters, self._kinds = parameters, kinds
        self._redrawn = parameters.mixing == "redrawn" and len(kinds) > 1
        noisy, own_rules = parameters.beta is not None, any(kind.own_rule for kind in kinds)
        self._imitating = any(kind.imitates for kind in kinds)
        self._by_table = (
            parameters.variant == rule.DETERMINISTIC
            and not (noisy or own_rules or self._redrawn or self._imitating)
            and len(kinds) <= _MOST_KINDS_IN_A_BYTE
        )
        if self._by_table:
            self._successor, self._earned = _tables(kinds)
            return
        self._matrices = np.array(
            [[*m._payoffs, m.tolerance, *m._game(parameters.beta)] for m, *_ in kinds]
        )
        if self._imitating:
            return
        self._by_rule = kernels.play_by_rule(parameters.variant, noisy, own_rules)
        self._values = [np.array(kind.values) for kind in kinds]  # kept alive for their addresses
        self._rules = np.array(
            [
                [compiled(kind.own_rule).address if kind.own_rule else 0, values.ctypes.data]
                for kind, values in zip(kinds, self._values, strict=True)
            ],
            np.uint64,
        )
        self._check_rules()

    def play(
        self, keys: Array, c: Array, kind: Array, neighbours: Neighbours, stop: Array = NEVER_STOP
    ) -> Array:
        """Play a step for each key, changing `c`, and return the steps' records."""
        records = np.empty((len(keys), kernels.BY_KIND + len(self._kinds)))
        if self._imitating:
            play = (
                imitation.play_in_python if self._parameters.engine == "python" else imitation.play
            )
            self_play = np.array([bool(each.values[0]) for each in self._kinds])
            play(records, stop, c, kind, *neighbours, self._matrices, self_play)
            return records
        run = (keys, records, stop, c, kind, order_buffer(self._parameters, len(c)), *neighbours)
        if self._by_table:
            kernels.play_by_table(*run, self._successor, self._earned)
            return records
        fault = np.empty(7)
        if not self._by_rule(*run, self._matrices, self._rules, fault, self._redrawn):
            self._explain(*fault.tolist())
        return records

    def _check_rules(self) -> None:
        starts = (0.0, 1.0) if self._parameters.version == "deterministic" else (0.29, 0.71)
        for payoff, own_rule, values, _ in self._kinds[:_MOST_KINDS_CHECKED]:
            if own_rule:
                start = player_class.fixed_start(own_rule.owner)
                rule_check.check(own_rule, payoff, values, starts if start is None else (start,))

    def _explain(
        self, kind: float, row: float, c: float, own: float, other: float, *rest: float
    ) -> None:
        """Raise the error that the rule gives in Python where it failed when compiled."""
        _, own_rule, values, _ = self._kinds[int(kind)]
        assert own_rule is not None
        matrix = self._matrices[int(row)].tolist()
        level = rule.aspiration(*self._kinds[int(row)].payoff._payoffs, c)
        own_rule.run(c, bool(own), bool(other), level, *rest, matrix, values)
        raise ValueError(
            f"{own_rule.name} gave no c between 0 and 1 when compiled, though it does in Python. "
            "Look for a whole number that overflows 64 bits, or pass engine='python'."
        )


def _tables(kinds: Sequence[Kind]) -> tuple[Array, Array]:
    successor, earned = [], []
    for k, (payoff, *_) in enumerate(kinds):
        switches = rule.switch_probabilities(payoff._game(None))
        for own, other in product((False, True), repeat=2):
            successor.append(2 * k + (own != bool(switches[rule.outcome(own, other)])))
            earned.append(payoff.received(own, other))
    return np.array(successor, np.uint8), np.array(earned)
