"""Plays steps on a state, with the kernel that suits its classes."""

import random
from collections import defaultdict
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.network import Lattice
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._engine import kernels, lanes, tables
from fort_mesa._engine.compiler import fields, rule_check
from fort_mesa._engine.compiler.fields import Census, Field
from fort_mesa._engine.compiler.program import Program, program_for
from fort_mesa._engine.compiler.writer import Cast
from fort_mesa._engine.state import State

LARGE = 200_000  # players, from which on they outgrow the processor's nearer caches
NEVER_STOP = np.zeros(1, np.uint32)
_NO_CONSTANTS = np.empty(0)
_MOST_PLAYERS_TRIED, _MOST_KINDS_TRIED = 200, 16


def order_buffer(parameters: Parameters, n: int) -> Array:
    return np.empty(n if parameters.activation == "random" else 0, np.uint32)


class Engine:
    """Holds no state of a run, so threads can share it. Making one fills in the state's fields."""

    def __init__(
        self, parameters: Parameters, state: State, rules: Mapping[type, OwnRule], census: Census
    ) -> None:
        self._parameters, self._rules = parameters, rules
        self._program: Program | None = None
        self._fields: dict[type, dict[str, Field]] = {}
        self.names: frozenset[str] = frozenset()  # the players' attributes that it relies on
        self.obstacle = ""  # what only Python can run
        self.uses_random = False
        if all(map(player_class.plays_as_in_the_paper, state.classes)):
            state.widen(1)
            return
        players = dict(enumerate(census.players))
        self._try_rules(state, players)
        own_rules = tuple(rules.get(each) for each in state.classes)
        self._program = program = program_for(Cast.of(parameters, state.classes, own_rules), census)
        self.names, self.obstacle = program.names, program.obstacle
        if not self.obstacle:
            program.refuse_what_has_no_effect(parameters)
            program.constants(state)  # gives the matrices that it names their numbers
            self._fields, self.uses_random = program.fields, program.uses_random
            state.widen(program.width)
            self.load(state, players)

    @property
    def is_tuned(self) -> bool:
        """Whether it runs the paper's player, who needs no `random.Random`."""
        return self._program is None

    @property
    def written_fields(self) -> dict[type, dict[str, Field]]:
        found = {
            owner: {name: field for name, field in own.items() if field.mark}
            for owner, own in self._fields.items()
        }
        return {owner: own for owner, own in found.items() if own}

    def has_field(self, owner: type, name: str) -> bool:
        return name in self._fields.get(owner, ())

    def is_current(self) -> bool:
        """Whether the code that it compiled is still what Python would run."""
        return self._program is None or self._program.is_current()

    def load(self, state: State, players: Mapping[int, Any]) -> bool:
        """Copy the attributes of the players in these slots. Return whether all of them fit."""
        self._try_rules(state, players)
        slots = defaultdict(list)
        for slot, player in players.items():
            slots[type(player)].append(slot)
        return all(
            fields.load(self._fields[owner], [players[k] for k in own], own, state.arrays()[0])
            for owner, own in slots.items()
            if owner in self._fields
        )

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
        spare: random.Random,
        stop: Array = NEVER_STOP,
    ) -> Array:
        """Play a step for each key on the numbers and kinds of players, and return the records."""
        program = self._program
        constants = program.constants(like) if program else _NO_CONSTANTS  # it can add matrices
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
            networked = parameters.wiring is not None or parameters.moves_can_differ
            play = kernels.play_by_table(noisy, redrawn, large, networked)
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
        fits &= not parameters.moves_can_differ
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

    def _try_rules(self, state: State, players: Mapping[int, Any]) -> None:
        """Compare compiled rules with Python, for the first few of these players."""
        usual = (0.0, 1.0) if self._parameters.version == "deterministic" else rule_check.SOME_C
        for owner, own_rule in self._rules.items():
            slots = (slot for slot, player in players.items() if type(player) is owner)
            first = islice(slots, _MOST_PLAYERS_TRIED)
            kinds = dict.fromkeys((state.matrix(k), own_rule.values(players[k])) for k in first)
            start = player_class.fixed_start(own_rule.owner)
            for matrix, values in islice(kinds, _MOST_KINDS_TRIED):
                rule_check.check(own_rule, matrix, values, usual if start is None else (start,))
