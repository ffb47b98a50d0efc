"""Plays steps on the players' arrays, with the compiled loop that suits their classes."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine import kernels, lanes, tables, turn_table
from fort_mesa._engine.compiler import fields, rule_check
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.program import NO_NUMBERS, Program, RunContext, program_for
from fort_mesa._engine.compiler.spec import ProgramSpec
from fort_mesa._engine.player_arrays import PlayerArrays

if TYPE_CHECKING:
    from fort_mesa.model import FortModel

LARGE_POPULATION = 200_000  # from so many players on, they outgrow the processor's nearer caches
NEVER_STOP = np.zeros(1, np.uint32)  # a `stop` flag for a run that nobody will cancel

# A compiled `rule` is compared with Python's on a sample, for each class.
_MOST_PLAYERS_CHECKED = 200
_MOST_VARIANTS_CHECKED = 16  # distinct pairs of a matrix and the rule's parameters


def order_buffer(parameters: Parameters, n: int) -> Array:
    """Return room for shuffling n players' turns, or an empty array if pairs are independent."""
    return np.empty(n if parameters.activation == "random" else 0, np.uint32)


class Engine:
    """Plays whole steps in compiled code, for one setting and one set of player classes.

    If all classes play as in the paper, it uses a hand-tuned kernel. Otherwise it has a program
    compiled from their methods. It holds no state of a run, so threads can share it.

    Creating it makes the rows of `arrays` wide enough for the attributes that the program uses.
    Call `load` to fill those in before playing.

    Attributes:
        obstacle: What only Python can run, or "". An engine with an obstacle cannot play.
        fields: Where each attribute is kept in a player's row, by class and name.
        names_relied_on: The players' attributes and methods that the program relies on.
        features_used: The features that the program uses, such as "random" or "link_weight".
        changes_model: Whether the program assigns an attribute of the model.
    """

    def __init__(
        self,
        parameters: Parameters,
        arrays: PlayerArrays,
        rules: Mapping[type, CustomRule],
        instances: Instances,
    ) -> None:
        self._parameters = parameters
        self._rules = rules
        self._counts_moves = parameters.explicit_network is not None or parameters.moves_can_differ
        self._program: Program | None = None
        self.obstacle = ""
        self.fields: dict[type, dict[str, Field]] = {}
        self.names_relied_on: frozenset[str] = frozenset()
        self.features_used: set[str] = set()
        self.changes_model = False
        if all(map(player_class.plays_as_in_the_paper, arrays.classes)):
            arrays.set_width(1)
            return

        self._check_compiled_rules(arrays, dict(enumerate(instances.players)))
        own_rules = tuple(rules.get(cls) for cls in arrays.classes)
        program = program_for(ProgramSpec.of(parameters, arrays.classes, own_rules), instances)
        self._program = program
        self.names_relied_on = program.member_names
        self.obstacle = program.obstacle
        if self.obstacle:
            return

        program.refuse_what_has_no_effect(parameters)
        program.warn_of_idle_hooks()
        program.constants(arrays)  # gives the matrices that the methods name their numbers
        self.fields = program.fields
        self.features_used = program.features_used
        self.changes_model = any(field.flag_column for field in program.model_fields.values())
        arrays.set_width(program.width)

    @property
    def uses_kernel(self) -> bool:
        """Whether a hand-tuned kernel plays the steps. A kernel needs no `random.Random`."""
        return self._program is None

    def is_current(self, model: "FortModel") -> bool:
        """Return whether the code that was compiled is still what Python would run."""
        return self._program is None or self._program.is_current(model)

    def load(self, arrays: PlayerArrays, players: Mapping[int, PlayerBase]) -> bool:
        """Copy the attributes of these players, given by slot, into their rows.

        Return whether all values fit the types for which the program was compiled. If not, the
        caller needs a new engine.
        """
        self._check_compiled_rules(arrays, players)
        slots_by_class = defaultdict(list)
        for slot, player in players.items():
            slots_by_class[type(player)].append(slot)
        numbers, _ = arrays.arrays()
        for cls, slots in slots_by_class.items():
            if cls in self.fields:
                members = [players[slot] for slot in slots]
                if not fields.load(self.fields[cls], members, slots, numbers):
                    return False
        return True

    def play(
        self,
        arrays: PlayerArrays,
        players: tuple[Array, Array],
        keys: Array,
        neighbours: Neighbours,
        context: RunContext,
        stop: Array = NEVER_STOP,
    ) -> Array:
        """Play one step for each key, and return a record for each step.

        Args:
            arrays: Says which class and matrix each kind stands for. Its own players take part
                only if they are passed as `players`.
            players: The players' rows of numbers and their kinds, which are changed in place.
            keys: The 64-bit key to each step's random draws.
            neighbours: Who can play whom.
            context: What a program's methods can see besides the players.
            stop: Another thread sets `stop[0]` to end the run. The records then mean nothing.
        """
        program = self._program
        numbers, kinds = players
        n = len(kinds)
        # The constants come first, since they can add matrices to the table.
        constants = program.constants(arrays) if program else NO_NUMBERS
        matrices = arrays.matrix_table()
        records = np.zeros((len(keys), tables.MEAN_C_BY_KIND + len(matrices)))
        order = order_buffer(self._parameters, n)
        arguments = (keys, records, stop, numbers, kinds, order, *neighbours, matrices)
        is_large = n >= LARGE_POPULATION or len(neighbours.partners) >= 2 * LARGE_POPULATION
        if program:
            if not turn_table.try_to_play(program, arguments, constants, context):
                program.play(arguments, constants, context, is_large)
            return records

        parameters = self._parameters
        n_kinds = len(matrices)
        is_noisy = parameters.beta is not None
        is_redrawn = n_kinds > 1 and parameters.mixing == "redrawn"
        if parameters.variant == rule.DETERMINISTIC and n_kinds <= kernels.MOST_KINDS_IN_A_BYTE:
            kernel = kernels.table_kernel(is_noisy, is_redrawn, is_large, self._counts_moves)
            # From NumPy, which asks for large memory pages, where Numba would not.
            player_bytes = np.empty(n, np.uint8)
            kernel(*arguments, player_bytes)
        else:
            kernel = kernels.formula_kernel(parameters.variant, is_noisy, is_redrawn, is_large)
            kernel(*arguments)
        return records

    def lane_count(self) -> int:
        """Return how many runs `play_in_lanes` takes at most, or 1 if it cannot play these."""
        parameters = self._parameters
        network = parameters.explicit_network
        suits_lanes = (
            self.uses_kernel
            and len(parameters.groups) == 1
            and parameters.beta is None
            # All runs must have the same graph, in which nobody is isolated.
            and (network is None or network.is_regular)
            and parameters.version == "stochastic"
            and not parameters.moves_can_differ
        )
        count = min(lanes.MOST_LANES, lanes.MOST_PLAYERS // parameters.n_agents)
        return count if suits_lanes and count >= lanes.FEWEST_LANES else 1

    def play_in_lanes(
        self, arrays: PlayerArrays, c: Array, keys: Array, neighbours: Neighbours, stop: Array
    ) -> Array:
        """Play several runs side by side, and return their records as runs × steps × columns.

        Each run has a row of `c`, which is changed in place, and a row of `keys`. The other
        arguments are as for `play`, which would give the same numbers.
        """
        records = np.zeros((*keys.shape, tables.MEAN_C_BY_KIND + 1))
        order = order_buffer(self._parameters, c.size).reshape(len(c), -1)
        keys_by_step = keys.T.copy()
        kernel = lanes.lane_kernel(self._parameters.variant)
        kernel(keys_by_step, records, stop, c, order, *neighbours, arrays.matrix_table())
        return records

    def _check_compiled_rules(
        self, arrays: PlayerArrays, players: Mapping[int, PlayerBase]
    ) -> None:
        """Raise if a compiled `rule` disagrees with Python for the first few of these players."""
        is_deterministic = self._parameters.version == "deterministic"
        usual_c = (0.0, 1.0) if is_deterministic else rule_check.SOME_C
        for cls, custom_rule in self._rules.items():
            slots = (slot for slot, player in players.items() if type(player) is cls)
            variants = dict.fromkeys(
                (arrays.matrix(slot), custom_rule.parameter_values(players[slot]))
                for slot in islice(slots, _MOST_PLAYERS_CHECKED)
            )
            fixed_c = player_class.fixed_start(custom_rule.player_class)
            starting_c = usual_c if fixed_c is None else (fixed_c,)
            for matrix, values in islice(variants, _MOST_VARIANTS_CHECKED):
                rule_check.check(custom_rule, matrix, values, starting_c)
