"""Plays steps on a state, with the kernel that suits its classes."""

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
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.program import NO_NUMBERS, Program, RunContext, program_for
from fort_mesa._engine.compiler.writer import ProgramSpec
from fort_mesa._engine.player_arrays import PlayerArrays

LARGE = 200_000  # players, from which on they outgrow the processor's nearer caches
NEVER_STOP = np.zeros(1, np.uint32)
_MOST_PLAYERS_TRIED, _MOST_KINDS_TRIED = 200, 16


def order_buffer(parameters: Parameters, n: int) -> Array:
    return np.empty(n if parameters.activation == "random" else 0, np.uint32)


class Engine:
    """Holds no state of a run, so threads can share it. `load` fills in the fields."""

    def __init__(
        self,
        parameters: Parameters,
        state: PlayerArrays,
        rules: Mapping[type, OwnRule],
        instances: Instances,
    ) -> None:
        self._parameters, self._rules = parameters, rules
        self._counts_moves = parameters.wiring is not None or parameters.moves_can_differ
        self._program: Program | None = None
        self.fields: dict[type, dict[str, Field]] = {}
        self.names: frozenset[str] = frozenset()  # the players' attributes that it relies on
        self.obstacle = ""  # what only Python can run
        self.used: set[str] = set()  # the games' functions, and the like
        self.changes_model = False
        if all(map(player_class.plays_as_in_the_paper, state.classes)):
            state.widen(1)
            return
        self._try_rules(state, dict(enumerate(instances.players)))
        own_rules = tuple(rules.get(each) for each in state.classes)
        self._program = program = program_for(
            ProgramSpec.of(parameters, state.classes, own_rules), instances
        )
        self.names, self.obstacle = program.names, program.obstacle
        if not self.obstacle:
            program.refuse_what_has_no_effect(parameters)
            program.warn_of_idle_hooks()
            program.constants(state)  # gives the matrices that it names their numbers
            self.fields, self.used = program.fields, program.used
            self.changes_model = any(each.mark for each in program.model_fields.values())
            state.widen(program.width)

    @property
    def is_tuned(self) -> bool:
        """Whether it runs the paper's player, who needs no `random.Random`."""
        return self._program is None

    def is_current(self, model: Any) -> bool:
        """Whether the code that it compiled is still what Python would run."""
        return self._program is None or self._program.is_current(model)

    def load(self, state: PlayerArrays, players: Mapping[int, Any]) -> bool:
        """Copy the attributes of the players in these slots. Return whether all of them fit."""
        self._try_rules(state, players)
        slots = defaultdict(list)
        for slot, player in players.items():
            slots[type(player)].append(slot)
        return all(
            fields.load(self.fields[owner], [players[k] for k in own], own, state.arrays()[0])
            for owner, own in slots.items()
            if owner in self.fields
        )

    def play(
        self,
        like: PlayerArrays,
        players: tuple[Array, Array],
        keys: Array,
        neighbours: Neighbours,
        scene: RunContext,
        stop: Array = NEVER_STOP,
    ) -> Array:
        """Play a step for each key on the numbers and kinds of players, and return the records."""
        program, parameters, n = self._program, self._parameters, len(players[1])
        constants = program.constants(like) if program else NO_NUMBERS  # it can add matrices
        matrices = like.matrix_table()
        records = np.zeros((len(keys), tables.BY_KIND + (kinds := len(matrices))))
        run = (keys, records, stop, *players, order_buffer(parameters, n), *neighbours, matrices)
        large = n >= LARGE or len(neighbours.partners) >= 2 * LARGE
        if program:
            program.play(run, constants, scene, large)
            return records
        noisy, redrawn = parameters.beta is not None, kinds > 1 and parameters.mixing == "redrawn"
        if parameters.variant == rule.DETERMINISTIC and kinds <= kernels.MOST_KINDS_IN_A_BYTE:
            # From NumPy, which asks for large pages, where Numba would not.
            play = kernels.play_by_table(noisy, redrawn, large, self._counts_moves)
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
        self, like: PlayerArrays, c: Array, keys: Array, neighbours: Neighbours, stop: Array
    ) -> Array:
        """`play` for several runs, each with a row of `c` and of `keys`."""
        records = np.zeros((*keys.shape, tables.BY_KIND + 1))
        order = order_buffer(self._parameters, c.size).reshape(len(c), -1)
        run = (keys.T.copy(), records, stop, c, order, *neighbours, like.matrix_table())
        lanes.play_in_lanes(self._parameters.variant)(*run)
        return records

    def _try_rules(self, state: PlayerArrays, players: Mapping[int, Any]) -> None:
        """Compare compiled rules with Python, for the first few of these players."""
        usual = (0.0, 1.0) if self._parameters.version == "deterministic" else rule_check.SOME_C
        for owner, own_rule in self._rules.items():
            slots = (slot for slot, player in players.items() if type(player) is owner)
            first = islice(slots, _MOST_PLAYERS_TRIED)
            kinds = dict.fromkeys((state.matrix(k), own_rule.values(players[k])) for k in first)
            start = player_class.fixed_start(own_rule.owner)
            for matrix, values in islice(kinds, _MOST_KINDS_TRIED):
                rule_check.check(own_rule, matrix, values, usual if start is None else (start,))
