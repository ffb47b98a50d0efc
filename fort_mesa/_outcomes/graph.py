"""Lists the outcomes of one turn on a small graph, where each player's own state is known."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fort_mesa._definitions import rule
from fort_mesa._definitions.network import weights_of
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._mesa.roster import RosterEntry, entry_of
from fort_mesa._outcomes.branching import Paths
from fort_mesa._outcomes.sandbox import Sandbox
from fort_mesa.player import Player

Configuration = tuple[int, ...]
"""The state of the player on each node."""


class GraphSandbox(Sandbox):
    """A sandbox with a real player on every node of the setting's network."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters, Paths())
        assert parameters.network is not None
        self.is_networked = True
        self._links = parameters.network.neighbours(self.n, np.random.default_rng(0))
        self._weights = weights_of(parameters.network)
        self._node_of: dict[RosterEntry, int] = {}
        self._neighbours_of: dict[RosterEntry, list[Player]] = {}

    def outcomes(self, configuration: Configuration) -> dict[Configuration, float]:
        """Return the chance of each other configuration that one random player's turn leads to."""
        players = self._place_players(configuration)

        def play_turn() -> Configuration:
            """Play one turn, return where it led, and put the players back as they were."""
            arrays = self.roster.arrays
            actor = players[self.paths.randrange(self.n)]
            changes_before = arrays.outside_change_count
            c_before = arrays.all_c().tobytes()
            actor.step()
            if (
                arrays.outside_change_count == changes_before
                and arrays.all_c().tobytes() == c_before
                and all(map(self.has_attributes_of, players, configuration))
            ):
                return configuration
            after = tuple(map(self.state_after, players, configuration))
            for player, old_state, new_state in zip(players, configuration, after, strict=True):
                if new_state != old_state:
                    self.reset(player, old_state)
            return after

        chances: dict[Configuration, float] = defaultdict(float)
        for after, chance in self.explore(play_turn):
            chances[after] += chance
        chances.pop(configuration, None)
        return chances

    def _place_players(self, configuration: Configuration) -> list[Player]:
        """Put a player in the given state on each node, and return them in the nodes' order."""
        self.dismiss_all()
        players = [self.bring_in(state) for state in configuration]
        self._node_of = {entry_of(player): node for node, player in enumerate(players)}
        self._neighbours_of = {
            entry: [players[other] for other in self._links.partners_of(node)]
            for entry, node in self._node_of.items()
        }
        return players

    def sum_of_c(self) -> float:
        return float(sum(player.c for player, _ in self.present))

    def redrawn_matrix(self) -> PayoffMatrix:
        holders = [(entry.arrays.matrix(entry.slot), 1.0) for entry in self._node_of]
        return self.choose_matrix(holders)

    # What players ask of their scheduler

    def neighbors(self, entry: RosterEntry) -> Sequence[Player]:
        return self._neighbours_of[entry].copy()

    def random_partner(self, entry: RosterEntry) -> Player | None:
        neighbours = self._neighbours_of[entry]
        return neighbours[self.paths.randrange(len(neighbours))] if neighbours else None

    def total_payoff(self, entry: RosterEntry, payoffs: rule.Payoffs) -> float:
        """Return what the player expects from one game against each of its neighbours."""
        c = entry.arrays.c
        neighbours_c = [c[entry_of(other).slot] for other in self._neighbours_of[entry]]
        return _total_payoff(payoffs, c[entry.slot], *neighbours_c)

    def link_weight(self, entry: RosterEntry, other: RosterEntry) -> float:
        """Return the weight of the link between two players, or 1 if there is no such weight."""
        node = self._node_of[entry]
        other_node = self._node_of[other]
        neighbours = self._links.partners_of(node)
        if not len(self._weights) or other_node not in neighbours:
            return 1.0
        return float(self._weights[self._links.offsets[node] + neighbours.index(other_node)])

    def agents(self) -> Sequence[Player]:
        return [player for player, _ in self.present]


@lru_cache(maxsize=2**16)
def _total_payoff(payoffs: rule.Payoffs, c: float, *neighbours_c: float) -> float:
    """Sum the expected payoffs one by one, as a run does, so that ties fall the same way."""
    total = 0.0
    for other_c in neighbours_c:
        total += rule.expected_payoff(payoffs, c, 1.0, other_c)
    return total
