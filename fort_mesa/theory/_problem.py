"""Restates a setting as the input of the master equation for p(c), the distribution of c.

That equation covers players who remember nothing but c: the paper's, and classes with a `rule`
function. This module also chooses the values of c, or *nodes*, on which p is held.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Group
from fort_mesa._engine import tables
from fort_mesa._engine.compiler import rule_compiler
from fort_mesa.theory import _draws, _transitions
from fort_mesa.theory._transitions import Behaviours, Outcomes

Start = tuple[tuple[float, float], ...] | None  # values of c with their shares; None is uniform

_MOST_EXACT_VALUES = 64
_START_CELLS = 4096
_MOST_JUMPS = 8
_SMALLEST_JUMP = 0.005
_JUMP_PRECISION = 1e-13


class Kind(NamedTuple):
    """Describes players who start alike and update alike.

    Attributes:
        share: Their share of all players.
        custom_rule: Their class's `rule` function, or None for the paper's player.
        rule_values: The values of that rule's own parameters.
        matrices: Their payoff matrices, each with its share of their games.
        start: How their c is distributed at first.
    """

    share: float
    custom_rule: CustomRule | None
    rule_values: tuple[float, ...]
    matrices: tuple[tuple[PayoffMatrix, float], ...]
    start: Start


class ExactValues(NamedTuple):
    """Holds values of c that a share of the players can have exactly, and so must be nodes."""

    c: Array
    are_all: bool  # whether no other value can occur, so that no grid is needed


@dataclass(frozen=True)
class Problem:
    """Holds all that the master equation needs of a setting. Equal problems share a solution.

    Attributes:
        kinds: The players.
        variant: The paper's update in use: `rule.DETERMINISTIC`, `INFERRED` or `KNOWN`.
        beta: The noise parameter, or None for no noise.
        is_shuffled: Whether each player acts once a step, as with `activation="random"`.
    """

    kinds: tuple[Kind, ...]
    variant: int
    beta: float | None
    is_shuffled: bool

    @classmethod
    def of(cls, parameters: Parameters, *, two_state: bool = False) -> "Problem":
        """Return the problem that a setting poses.

        With `two_state`, every player starts at C or D and has the deterministic update.
        """
        matrix_shares: dict[PayoffMatrix, float] = defaultdict(float)
        for group in parameters.groups:
            matrix_shares[group.payoff] += float(group.share)

        # Groups that differ only in their share become one kind, as many do under redrawn mixing.
        kind_shares: dict[Kind, float] = defaultdict(float)
        for group in parameters.groups:
            custom_rule = None
            rule_values: tuple[float, ...] = ()
            if group.player_class.rule is not None:
                custom_rule = CustomRule(group.player_class)
                agent_parameters = dict(parameters.agent_parameters or ())
                rule_values = custom_rule.start_values(group.player_class, agent_parameters)
            if parameters.mixing == "redrawn":
                matrices = tuple(matrix_shares.items())
            else:
                matrices = ((group.payoff, 1.0),)
            start = _start_of(parameters, group, two_state=two_state)
            kind_shares[Kind(0.0, custom_rule, rule_values, matrices, start)] += float(group.share)

        return cls(
            kinds=tuple(kind._replace(share=share) for kind, share in kind_shares.items()),
            variant=rule.DETERMINISTIC if two_state else parameters.variant,
            beta=parameters.beta,
            is_shuffled=parameters.activation == "random",
        )

    @cached_property
    def kind_shares(self) -> Array:
        return np.array([kind.share for kind in self.kinds])

    @cached_property
    def behaviours(self) -> Behaviours:
        """Each kind with each of its matrices, as tables for compiled code. It compiles the rules.

        Raises:
            TypeError: If a rule cannot be compiled, or its draw cannot be integrated over.
        """
        traits = []
        weights = []
        matrices = []
        rule_values = []
        draw_cuts = []
        for number, kind in enumerate(self.kinds):
            custom_rule = kind.custom_rule
            if custom_rule:
                address = rule_compiler.compiled(custom_rule).c_function.address
                reads_draw = "draw" in custom_rule.arguments
                reads_mean = "mean_c" in custom_rule.arguments
            else:
                address = 0
                reads_draw = self.beta is not None
                reads_mean = False
            for matrix, weight in kind.matrices:
                traits.append((number, address, reads_draw, reads_mean))
                weights.append(weight)
                matrices.append(matrix)
                rule_values.append(list(kind.rule_values))
                cuts = _draws.cuts(custom_rule, matrix, kind.rule_values) if custom_rule else [1.0]
                draw_cuts.append(cuts)
        return Behaviours(
            traits=np.array(traits, np.int64),
            weights=np.array(weights),
            matrices=tables.matrix_rows(matrices, self.beta),
            rule_values=_padded(rule_values, filler=0.0),
            variant=self.variant,
            draw_cuts=_padded(draw_cuts, filler=1.0),
        )

    @property
    def reads_mean(self) -> bool:
        """Whether some rule depends on the population's mean c."""
        return bool(self.behaviours.traits[:, _transitions.READS_MEAN].any())

    def outcomes(self, c: Array) -> Outcomes:
        """Return every way in which a game can end at each value in `c`, if the mean c is 1/2."""
        return _transitions.outcomes(self.behaviours, c, mean_c=0.5)

    @cached_property
    def exact_values(self) -> ExactValues:
        """The values 0 and 1, the starts, and what games lead to from those, while they are few."""
        has_few_starts = all(kind.start is not None for kind in self.kinds)
        values = {0.0, 1.0} | {c for kind in self.kinds for c, _ in kind.start or ()}
        if len(values) > _MOST_EXACT_VALUES:
            values = {0.0, 1.0}
            has_few_starts = False

        has_papers_player = not all(kind.custom_rule for kind in self.kinds)
        depends_on_opponents_c = self.variant == rule.KNOWN and has_papers_player
        unexplored = values
        while unexplored and not depends_on_opponents_c:
            reached = self.outcomes(np.array(sorted(unexplored))).next_c
            unexplored = set(reached[~np.isnan(reached)].tolist()) - values
            if len(values) + len(unexplored) > _MOST_EXACT_VALUES:
                break
            values |= unexplored
        return ExactValues(np.array(sorted(values)), are_all=has_few_starts and not unexplored)

    @cached_property
    def jumps(self) -> list[float]:
        """The values of c at which the next c changes abruptly, the largest changes first.

        A coarse scan finds candidates. Each is narrowed down, and kept if its change stays large.
        """
        coarse = np.linspace(1e-6, 1 - 1e-6, 200)
        sizes = self._differences_in_next_c(coarse)
        sizes -= np.minimum(np.roll(sizes, 1), np.roll(sizes, -1))  # a slope is no jump
        jumps = []
        for cell in np.argsort(-sizes)[:_MOST_JUMPS].tolist():
            low, high = coarse[cell], coarse[cell + 1]
            size = sizes[cell]
            while size > _SMALLEST_JUMP and high - low > _JUMP_PRECISION:
                finer = np.linspace(low, high, 17)
                differences = self._differences_in_next_c(finer)
                steepest = differences.argmax()
                low, high = finer[steepest], finer[steepest + 1]
                size = differences.max()
            if size > _SMALLEST_JUMP:
                jumps.append(float(low))
        return jumps

    def _differences_in_next_c(self, c: Array) -> Array:
        """Return how much the expected next c differs between neighbouring values in `c`.

        Each difference is the largest over all behaviours and pairs of moves.
        """
        outcomes = self.outcomes(c)
        bins = (4 * outcomes.behaviour + outcomes.moves) * len(c) + outcomes.position
        sums = np.bincount(bins, outcomes.next_c * outcomes.chance)
        chances = np.bincount(bins, outcomes.chance)
        expected = (np.nan_to_num(sums) / chances).reshape(-1, len(c))
        return np.asarray(np.abs(np.diff(expected)).max(axis=0))

    def grid(self, cells: int) -> Array:
        """Return nodes for p: an even grid, with ever finer ones toward 0, 1 and the jumps.

        Players can creep toward those for many games, and act quite differently once there.
        """
        even = np.linspace(0, 1, cells + 1)
        distances = np.geomspace(1e-12, 2 / cells, 8 + cells // 16, endpoint=False)
        refined = np.add.outer([0, 1, *self.jumps], [*distances, *-distances]).clip(0, 1)
        return np.unique(np.concatenate([even, refined.ravel(), self.exact_values.c]))

    def start_on(self, nodes: Array) -> Array:
        """Return p at the start, with a row for each kind and a column for each node.

        A c between two nodes is shared between them so that the mean is kept.
        """
        p = np.zeros((len(self.kinds), len(nodes)))
        widths = np.diff(nodes)
        for row, kind in zip(p, self.kinds, strict=True):
            if kind.start is None:
                row[1:] += widths / 2
                row[:-1] += widths / 2
                continue
            c, share = np.array(kind.start).T
            lower = np.minimum(np.searchsorted(nodes, c, "right") - 1, len(nodes) - 2)
            upper_share = (c - nodes[lower]) / widths[lower]
            np.add.at(row, lower, share * (1 - upper_share))
            np.add.at(row, lower + 1, share * upper_share)
        return p


def _padded(rows: list[list[float]], filler: float) -> Array:
    """Return rows of unequal length as one array, with `filler` at the ends of the short ones."""
    width = max(map(len, rows))
    return np.array([row + [filler] * (width - len(row)) for row in rows], float)


def _start_of(parameters: Parameters, group: Group, *, two_state: bool) -> Start:
    """Return how a group's c is distributed at first. With `two_state`, on 0 and 1 alone."""
    if two_state:
        mean = parameters.mean_start_of(group)
        return (0.0, 1 - mean), (1.0, mean)
    start = parameters.start_of(group)
    if start is None:
        return None
    c, shares = start
    if len(c) > _START_CELLS:
        # Values in one narrow cell are replaced by their mean. 0 and 1 have cells of their own.
        cell = np.ceil(c * _START_CELLS).astype(int) + (c == 1)
        cell_shares = np.bincount(cell, shares)
        is_occupied = cell_shares > 0
        c = np.bincount(cell, c * shares)[is_occupied] / cell_shares[is_occupied]
        shares = cell_shares[is_occupied]
    return tuple(zip(np.clip(c, 0, 1).tolist(), shares.tolist(), strict=True))
