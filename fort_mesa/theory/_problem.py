"""A setting of memoryless players, in the form that the equation for p(c) takes."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Group
from fort_mesa._engine import tables
from fort_mesa._engine.compiler import rule_compiler
from fort_mesa.theory import _draws, _transitions
from fort_mesa.theory._transitions import Behaviours

Start = tuple[tuple[float, float], ...] | None  # values of c with their shares; None is uniform
_MOST_EXACT_VALUES = 64
_START_CELLS = 4096
_MOST_JUMPS, _SMALLEST_JUMP = 8, 0.005


class Kind(NamedTuple):
    share: float
    own_rule: OwnRule | None
    values: tuple[float, ...]
    games: tuple[tuple[PayoffMatrix, float], ...]  # each with its share of the kind's games
    start: Start


@dataclass(frozen=True)
class Problem:
    kinds: tuple[Kind, ...]
    variant: int
    beta: float | None
    shuffled: bool

    @classmethod
    def of(cls, parameters: Parameters, two_state: bool = False) -> "Problem":
        """With `two_state`, every player starts at C or D and has the deterministic update."""
        lent: dict[PayoffMatrix, float] = defaultdict(float)
        for group in parameters.groups:
            lent[group.payoff] += float(group.share)
        shares: dict[Kind, float] = defaultdict(float)  # under redrawn mixing, many are alike
        for group in parameters.groups:
            owner, given = group.player_class, dict(parameters.agent_parameters or ())
            own_rule = None if owner.rule is None else OwnRule(owner)
            values = own_rule.start_values(owner, given) if own_rule else ()
            games = (
                tuple(lent.items()) if parameters.mixing == "redrawn" else ((group.payoff, 1.0),)
            )
            start = _start(parameters, group, two_state)
            shares[Kind(0.0, own_rule, values, games, start)] += float(group.share)
        variant = rule.DETERMINISTIC if two_state else parameters.variant
        return cls(
            tuple(each._replace(share=share) for each, share in shares.items()),
            variant,
            parameters.beta,
            parameters.activation == "random",
        )

    @cached_property
    def shares(self) -> Array:
        return np.array([kind.share for kind in self.kinds])

    @cached_property
    def behaviours(self) -> Behaviours:
        facts, weights, matrices, values, cuts = [], [], [], [], []
        widest = max(len(kind.values) for kind in self.kinds)
        for group, kind in enumerate(self.kinds):
            own: tuple[int, ...] = (0, self.beta is not None, False)
            if kind.own_rule:
                reads = (name in kind.own_rule.arguments for name in ("draw", "mean_c"))
                own = (rule_compiler.compiled(kind.own_rule).alone.address, *reads)
            for matrix, weight in kind.games:
                facts.append((group, *own))
                weights.append(weight)
                matrices.append(matrix)
                cuts.append(
                    _draws.cuts(kind.own_rule, matrix, kind.values) if kind.own_rule else [1.0]
                )
                values.append((*kind.values, *[0.0] * (widest - len(kind.values))))
        arrays = np.array(weights), tables.matrix_rows(matrices, self.beta), np.array(values, float)
        most = max(map(len, cuts))
        ends = np.array([each + [1.0] * (most - len(each)) for each in cuts])
        return np.array(facts, np.int64), *arrays, self.variant, ends

    @property
    def reads_mean(self) -> bool:
        return bool(self.behaviours[0][:, _transitions.READS_MEAN].any())

    def outcomes(self, c: Array, mean: float = 0.5) -> Array:
        return _transitions.outcomes(self.behaviours, c, mean)

    @cached_property
    def exact_values(self) -> tuple[Array, bool]:
        """The values of c that matter singly, and whether they are all that can occur."""
        starts = [kind.start for kind in self.kinds]
        found = {0.0, 1.0} | {c for start in starts for c, _ in start or ()}
        if len(found) > _MOST_EXACT_VALUES:
            found, starts = {0.0, 1.0}, [None]
        knows = self.variant == rule.KNOWN and not all(kind.own_rule for kind in self.kinds)
        new = found
        while new and not knows:
            reached = self.outcomes(np.array(sorted(new)))[:, 3]
            new = set(reached[~np.isnan(reached)].tolist()) - found
            if len(found) + len(new) > _MOST_EXACT_VALUES:
                break
            found |= new
        return np.array(sorted(found)), not new and None not in starts

    @cached_property
    def jumps(self) -> list[float]:
        """The values of c at which the next c changes abruptly, the largest changes first."""

        def changes(c: Array) -> Array:
            """From each c to the next, in the mean result of any outcome."""
            behaviour, at, case, new_c, chance = self.outcomes(c).T
            place = ((4 * behaviour + case) * len(c) + at).astype(int)
            sums, weights = (np.bincount(place, each) for each in (new_c * chance, chance))
            means = (np.nan_to_num(sums) / weights).reshape(-1, len(c))
            return np.asarray(np.abs(np.diff(means)).max(axis=0))

        coarse = np.linspace(1e-6, 1 - 1e-6, 200)
        sizes, found = changes(coarse), []
        sizes -= np.minimum(np.roll(sizes, 1), np.roll(sizes, -1))  # a slope is no jump
        for k in np.argsort(-sizes)[:_MOST_JUMPS].tolist():
            low, high, size = coarse[k], coarse[k + 1], sizes[k]
            while size > _SMALLEST_JUMP and high - low > 1e-13:
                steps = changes(c := np.linspace(low, high, 17))
                low, high, size = c[steps.argmax()], c[steps.argmax() + 1], steps.max()
            found += [float(low)] * bool(size > _SMALLEST_JUMP)
        return found

    def nodes(self, cells: int) -> Array:
        """An even grid, and ever finer ones toward the ends and the jumps.

        Players can creep toward those for many games, and act quite differently once there.
        """
        near = np.geomspace(1e-12, 2 / cells, 8 + cells // 16, endpoint=False)
        around = np.add.outer([0, 1, *self.jumps], [*near, *-near]).clip(0, 1)
        return np.unique(np.r_[np.linspace(0, 1, cells + 1), around.ravel(), self.exact_values[0]])

    def start_on(self, nodes: Array) -> Array:
        p, widths = np.zeros((len(self.kinds), len(nodes))), np.diff(nodes)
        for row, kind in zip(p, self.kinds, strict=True):
            if kind.start is None:
                row[1:] += widths / 2
                row[:-1] += widths / 2
                continue
            c, share = np.array(kind.start).T
            below = np.minimum(np.searchsorted(nodes, c, "right") - 1, len(nodes) - 2)
            upper = (c - nodes[below]) / widths[below]
            np.add.at(row, below, share * (1 - upper))
            np.add.at(row, below + 1, share * upper)
        return p


def _start(parameters: Parameters, group: Group, two_state: bool) -> Start:
    if two_state:
        mean = parameters.mean_start_of(group)
        return (0.0, 1 - mean), (1.0, mean)
    if (start := parameters.start_of(group)) is None:
        return None
    c, shares = start
    if len(c) > _START_CELLS:  # by their means within narrow cells, which keeps the ends apart
        cell = np.ceil(c * _START_CELLS).astype(int) + (c == 1)
        sizes = np.bincount(cell, shares)
        c, shares = np.bincount(cell, c * shares)[sizes > 0] / sizes[sizes > 0], sizes[sizes > 0]
    return tuple(zip(np.clip(c, 0, 1).tolist(), shares.tolist(), strict=True))
