"""Plays steps on a state, with the kernel that suits its classes."""

import random
from collections.abc import Iterable, Mapping

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import Lattice
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._engine import kernels, lanes, tables
from fort_mesa._engine.compiler import rule_check
from fort_mesa._engine.compiler.program import Program, program_for
from fort_mesa._engine.compiler.writer import Cast
from fort_mesa._engine.state import State

MOST_PLAYERS_TRIED = 16
LARGE = 200_000  # players, from which on they outgrow the processor's nearer caches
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
        constants = program.constants(like) if program else np.empty(0)  # it can add matrices
        matrices = like.matrix_table()
        records = np.zeros((len(keys), tables.BY_KIND + len(matrices)))
        order = order_buffer(self._parameters, len(players[1]))
        run = (keys, records, stop, *players, order, *neighbours, matrices)
        parameters, n, kinds = self._parameters, len(players[1]), len(matrices)
        noisy, redrawn = parameters.beta is not None, kinds > 1 and parameters.mixing == "redrawn"
        large = n >= LARGE or len(neighbours.partners) >= 2 * LARGE
        if program:
            program.play(run, constants, spare, large)
        elif parameters.variant == rule.DETERMINISTIC and kinds <= kernels.MOST_KINDS_IN_A_BYTE:
            # From NumPy, which asks for large pages, where Numba would not.
            play = kernels.play_by_table(noisy, redrawn, large, parameters.wiring is not None)
            play(*run, np.empty(n, np.uint8))
        else:
            kernels.play_by_rule(parameters.variant, noisy, redrawn, large)(*run)
        return records

    def lanes(self) -> int:
        """How many runs `play_together` takes at most, or 1 if it is not for this setting."""
        parameters, network = self._parameters, self._parameters.wiring
        most = min(lanes.MOST, lanes.MOST_PLAYERS // parameters.n_agents)
        is_plain = not self._program and len(parameters.groups) == 1 and parameters.beta is None
        has_one_graph = network is None or isinstance(network, Lattice)  # with nobody isolated
        fits = is_plain and has_one_graph and parameters.version == "stochastic"
        return most if fits and most >= lanes.FEWEST else 1

    def play_together(
        self, like: State, c: Array, keys: Array, neighbours: Neighbours, stop: Array
    ) -> Array:
        """`play` for several runs, each with a row of `c` and of `keys`."""
        records = np.zeros((*keys.shape, tables.BY_KIND + 1))
        order = order_buffer(self._parameters, c.size).reshape(len(c), -1)
        run = (keys.T.copy(), records, stop, c, order, *neighbours, like.matrix_table())
        lanes.play_in_lanes(self._parameters.variant)(*run)
        return records


def try_rules(
    parameters: Parameters, state: State, rules: Mapping[type, OwnRule], slots: Iterable[int]
) -> None:
    """Compare compiled rules with Python, for the first few different players among these."""
    usual = (0.0, 1.0) if parameters.version == "deterministic" else rule_check.SOME_C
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
