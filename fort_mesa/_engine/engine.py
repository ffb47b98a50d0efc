"""Plays steps on a state, with the kernel that suits its classes."""

import random
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._engine import kernels, tables
from fort_mesa._engine.compiler import rule_check
from fort_mesa._engine.compiler.program import Program, program_for
from fort_mesa._engine.compiler.writer import Cast
from fort_mesa._engine.state import State

MOST_PLAYERS_TRIED = 16
NEVER_STOP = np.zeros(1, np.bool_)


def order_buffer(parameters: Parameters, n: int) -> Array:
    return np.empty(n if parameters.activation == "random" else 0, np.uint32)


class Engine:
    """Holds no state of a run, so threads can share it."""

    def __init__(self, parameters: Parameters, state: State, rules: Mapping[type, OwnRule]) -> None:
        self._parameters = parameters
        self._program: Program | None = None
        if len(state.columns) > 1 or not all(
            map(player_class.plays_as_in_the_paper, state.classes)
        ):
            own_rules = tuple(rules.get(each) for each in state.classes)
            self._program = program_for(
                Cast.of(parameters, state.classes, own_rules, state.columns)
            )
            self._program.refuse_what_has_no_effect(parameters)
            self._program.constants(state)  # gives the matrices that it names their numbers

    @property
    def needs_generator(self) -> bool:
        return self._program is not None and self._program.needs_generator

    def is_current(self) -> bool:
        """Whether the code that it compiled is still what Python would run."""
        return self._program is None or self._program.is_current()

    def step(
        self, state: State, keys: Array, neighbours: Neighbours, spare: random.Random
    ) -> Array:
        """Play one step, and return its record."""
        record = None
        try:
            record = self.play(state, state.arrays(), keys, neighbours, spare)[0]
        finally:
            state.note_step(record)
        return record  # type: ignore[no-any-return]

    def play(
        self,
        like: State,
        players: tuple[Array, Array],
        keys: Array,
        neighbours: Neighbours,
        spare: random.Random | None,
        stop: Array = NEVER_STOP,
    ) -> Array:
        """Play a step for each key on the numbers and kinds of players, and return the records."""
        program = self._program
        constants = program.constants(like) if program else keys
        matrices = like.matrix_table()
        records = np.zeros((len(keys), tables.BY_KIND + len(matrices)))
        order = order_buffer(self._parameters, len(players[1]))
        run = (keys, records, stop, *players, order, *neighbours, matrices)
        if program:
            program.play(run, constants, spare)
        else:
            self._kernel_for(len(matrices))(*run)
        return records

    def _kernel_for(self, kinds: int) -> Callable[..., None]:
        parameters = self._parameters
        noisy, redrawn = parameters.beta is not None, kinds > 1 and parameters.mixing == "redrawn"
        if noisy or redrawn or parameters.variant != rule.DETERMINISTIC:
            return kernels.play_by_rule(parameters.variant, noisy, redrawn)
        if kinds > kernels.MOST_KINDS_IN_A_BYTE:
            return kernels.play_by_rule(rule.DETERMINISTIC, False, False)
        return kernels.play_by_table


def try_rules(
    parameters: Parameters, state: State, rules: Mapping[type, OwnRule], slots: Iterable[int]
) -> None:
    """Compare compiled rules with Python, for the first few different players among these."""
    usual = (0.0, 1.0) if parameters.version == "deterministic" else (0.29, 0.71)
    tried: set[object] = set()
    for slot in slots:
        if own_rule := rules.get(owner := state.class_of(slot)):
            values = tuple(state.number(slot, name) for name in own_rule.parameter_names)
            if (player := (owner, state.matrix(slot), values)) not in tried:
                start = player_class.fixed_start(owner)
                rule_check.check(own_rule, player[1], values, usual if start is None else (start,))
                tried.add(player)
        if len(tried) == MOST_PLAYERS_TRIED:
            return
