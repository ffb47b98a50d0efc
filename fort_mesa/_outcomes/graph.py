"""One turn on a small graph, where each player's own state is known."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fort_mesa._definitions import rule
from fort_mesa._definitions.network import weights_of
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._mesa.roster import RosterEntry, entry_of
from fort_mesa._outcomes.branching import NoTheory, Paths
from fort_mesa._outcomes.sandbox import Sandbox

Sites = tuple[int, ...]  # the state on each


class GraphSandbox(Sandbox):
    def __init__(self, parameters: Parameters, most_paths: int) -> None:
        super().__init__(parameters, Paths(), most_paths)
        assert parameters.network is not None
        self.is_networked = True
        self._links = parameters.network.neighbours(self.n, np.random.default_rng(0))
        self._weights = weights_of(parameters.network)
        self._around: dict[RosterEntry, list[Any]] = {}
        self._site: dict[RosterEntry, int] = {}

    def outcomes(self, sites: Sites) -> dict[Sites, float]:
        """Where one turn can lead, and how likely that is."""
        self.dismiss_all()
        players = [self.cast(state) for state in sites]
        self._site = {entry_of(each): k for k, each in enumerate(players)}
        self._around = {
            entry: [players[j] for j in self._links.of(k)] for entry, k in self._site.items()
        }
        is_mutable = any(self.states[state].is_mutable for state in sites)

        def play() -> Sites:
            self.roster.own_names.clear()
            state, actor = self.roster.state, players[self.paths.randrange(self.n)]
            before = state.changes, state.all_c().tobytes()
            actor.step()
            if not (is_mutable or self.roster.own_names) and before == (
                state.changes,
                state.all_c().tobytes(),
            ):
                return sites
            after = tuple(map(self.state_after, players, sites))
            for player, was, now in zip(players, sites, after, strict=True):
                if now != was:
                    self.reset(player, was)
            return after

        found: dict[Sites, float] = defaultdict(float)
        for after, chance in self.explore(play):
            found[after] += chance
        found.pop(sites, None)
        return found

    def sum_of_c(self) -> float:
        return float(sum(player.c for player, _ in self.present))

    def lent_matrix(self) -> PayoffMatrix:
        return self.any_matrix([(entry.state.matrix(entry.slot), 1.0) for entry in self._site])

    def neighbors(self, entry: RosterEntry) -> Sequence[Any]:
        return self._around[entry].copy()

    def random_partner(self, entry: RosterEntry) -> Any:
        around = self._around[entry]
        return around[self.paths.randrange(len(around))] if around else None

    def total_payoff(self, entry: RosterEntry, payoffs: rule.Payoffs) -> float:
        c = entry.state.c
        return _total(
            payoffs, c[entry.slot], *[c[entry_of(each).slot] for each in self._around[entry]]
        )

    def link_weight(self, entry: RosterEntry, other: RosterEntry) -> float:
        around, site = self._links.of(self._site[entry]), self._site[other]
        if not len(self._weights) or site not in around:
            return 1.0
        return float(self._weights[self._links.offsets[self._site[entry]] + around.index(site)])

    def cell_of(self, player: Any) -> Any:
        raise NoTheory("uses its cell. Use self.neighbors")


@lru_cache(maxsize=2**16)
def _total(payoffs: rule.Payoffs, c: float, *others: float) -> float:
    """Summed as a run sums it, so that ties fall the same way."""
    total = 0.0
    for each in others:
        total += rule.expected_payoff(payoffs, c, 1.0, each)
    return total
