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
from fort_mesa._mesa.roster import Seat, seat_of
from fort_mesa._outcomes.branching import NoTheory, Paths
from fort_mesa._outcomes.sandbox import Sandbox

Sites = tuple[int, ...]  # the state on each


class Web(Sandbox):
    def __init__(self, parameters: Parameters, most_paths: int) -> None:
        super().__init__(parameters, Paths(), most_paths)
        assert parameters.network is not None
        self.is_networked = True
        self._links = parameters.network.neighbours(self.n, np.random.default_rng(0))
        self._weights = weights_of(parameters.network)
        self._around: dict[Seat, list[Any]] = {}
        self._site: dict[Seat, int] = {}

    def outcomes(self, sites: Sites) -> dict[Sites, float]:
        """Where one turn can lead, and how likely that is."""
        self.dismiss_all()
        players = [self.cast(state) for state in sites]
        self._site = {seat_of(each): k for k, each in enumerate(players)}
        self._around = {
            seat: [players[j] for j in self._links.of(k)] for seat, k in self._site.items()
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
        return self.any_matrix([(seat.state.matrix(seat.slot), 1.0) for seat in self._site])

    def neighbors(self, seat: Seat) -> Sequence[Any]:
        return self._around[seat].copy()

    def random_partner(self, seat: Seat) -> Any:
        around = self._around[seat]
        return around[self.paths.randrange(len(around))] if around else None

    def total_payoff(self, seat: Seat, payoffs: rule.Payoffs) -> float:
        c = seat.state.c
        return _total(
            payoffs, c[seat.slot], *[c[seat_of(each).slot] for each in self._around[seat]]
        )

    def link_weight(self, seat: Seat, other: Seat) -> float:
        around, site = self._links.of(self._site[seat]), self._site[other]
        if not len(self._weights) or site not in around:
            return 1.0
        return float(self._weights[self._links.offsets[self._site[seat]] + around.index(site)])

    def cell_of(self, player: Any) -> Any:
        raise NoTheory("uses its cell. Use self.neighbors")


@lru_cache(maxsize=2**16)
def _total(payoffs: rule.Payoffs, c: float, *others: float) -> float:
    """Summed as a run sums it, so that ties fall the same way."""
    total = 0.0
    for each in others:
        total += rule.expected_payoff(payoffs, c, 1.0, each)
    return total
