"""One turn among well-mixed players, of whom only the number in each state is known."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fort_mesa._definitions import rule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._mesa.roster import RosterEntry, entry_of
from fort_mesa._outcomes.branching import NoTheory, Paths
from fort_mesa._outcomes.sandbox import Sandbox

_MOST_LISTED = 2000  # players in a list that has them all
_TRIED_WITH = 1000


class Turn(NamedTuple):
    """Among countless players, its chance is still to be multiplied by the share of each pick."""

    picks: tuple[int, ...]  # the states of players met at random, and first that of the actor
    changes: tuple[tuple[int, int], ...]  # from a state to a state, and first the actor's


class WellMixedSandbox(Sandbox):
    """A player is made only when it is met. A list of players has stand-ins for the rest."""

    def __init__(self, parameters: Parameters, is_countless: bool, most_paths: int) -> None:
        super().__init__(parameters, _Choices(self), most_paths)
        self.is_countless = is_countless  # then meeting a player leaves as many like it
        self.needs_counts = False  # whether turns depend on more than the mean c and the picks
        self.stand_ins: dict[int, tuple[int, int, float]] = {}  # state, players met by then, mass
        self._listing = "brief"  # one stand-in for each state; or all, forward or backward
        self._counts: Sequence[float] = ()
        self._sum = 0.0
        self._met: list[tuple[Any, int]] = []
        self._picks: list[int] = []
        self._lists: dict[int, list[Any]] = {}
        self._has_tried_lists = False

    def outcomes(self, counts: Sequence[float], mean_c: float | None = None) -> dict[Turn, float]:
        """The chance of each turn, with so many players in each state."""
        found = self._outcomes(counts, mean_c)
        if self.needs_counts and not self._has_tried_lists:
            self._has_tried_lists = True
            self._choose_listing()
            return self.outcomes([*counts, *[0] * (len(self.states) - len(counts))], mean_c)
        return found

    def _outcomes(self, counts: Sequence[float], mean_c: float | None = None) -> dict[Turn, float]:
        self._counts, found = counts, dict[Turn, float]()
        own = sum(count * each.c for count, each in zip(counts, self.states, strict=False))
        self._sum = own if mean_c is None else mean_c * self.n
        for turn, chance in self.explore(self._play):
            if any(before != after for before, after in turn.changes):
                found[turn] = found.get(turn, 0.0) + chance
        return found

    def _choose_listing(self) -> None:
        """Try whether a brief list gives what the whole does, and whether its order matters."""
        n, self.n, size = self.n, min(self.n, _TRIED_WITH), len(self.states)
        rest = max(self.n // (25 * size), 1) if self.n >= size else 0
        trials = [
            [rest + (self.n - rest * size) * (k == most) for k in range(size)]
            for most in range(size)
        ]
        trials.append([(self.n + k) // size for k in range(size)])

        def agree(one: str, other: str) -> bool:
            for counts in trials:
                found = []
                for self._listing in (one, other):
                    found.append(self._outcomes(counts))
                keys = found[0].keys() | found[1].keys()
                pairs = ((found[0].get(key, 0), found[1].get(key, 0)) for key in keys)
                if any(abs(a - b) > 1e-9 * max(a, b) for a, b in pairs):
                    return False
            return True

        is_brief = agree("backward", "brief")
        if not is_brief and not agree("backward", "forward"):
            raise NoTheory("depends on the order in which its neighbours are listed")
        self.n = n
        if not is_brief and n > _MOST_LISTED:
            raise NoTheory(f"goes through all players, which is followed for up to {_MOST_LISTED}")

    def _play(self) -> Turn:
        self.dismiss_all()
        self.roster.own_names.clear()
        self._met, self._picks, self._lists, self.stand_ins = [], [], {}, {}
        self.pick([]).step()
        for player, before in self.present:
            if id(player) in self.stand_ins and self.state_after(player, before) != before:
                raise NoTheory("changes a player that it finds by going through all of them")
        changes = [(before, self.state_after(player, before)) for player, before in self._met]
        others = sorted(each for each in changes[1:] if each[0] != each[1])
        self.needs_counts |= self.parameters.mixing == "redrawn" and any(
            self.states[before].matrix != self.states[after].matrix for before, after in changes
        )
        return Turn(tuple(self._picks), (changes[0], *others))

    def pick(self, excluded: list[Any], state: int | None = None, since: int = 0) -> Any:
        """Anyone else, or one who was in this state and not yet met when a list was made."""
        met = [] if self.is_countless else self._met[since:]
        known = [
            each
            for each, was in met
            if state in (None, was) and not any(each is x for x in excluded)
        ]
        available = [1.0 if self.is_countless else self._unmet(k) for k in range(len(self._counts))]
        weights = [count * (state in (None, k)) for k, count in enumerate(available)]
        is_factor = self.is_countless and state is None
        at = self.paths.branch([*weights, *[1.0] * len(known)], not is_factor)
        if at >= len(weights):
            return known[at - len(weights)]
        self._picks += [at] * is_factor
        self._met.append((player := self.cast(at), at))
        return player

    def everyone_but(self, player: Any) -> list[Any]:
        self.needs_counts = True
        if (met := len(self._met)) not in self._lists:
            listed = self._lists[met] = []
            share = (self.n - 1) / self.n if self.is_countless else 1
            for state in range(len(self._counts)):
                if (count := self._unmet(state) * share) > 0:
                    entries = 1 if self._listing == "brief" else max(round(count), 1)
                    self.stand_ins[id(stand_in := self.cast(state))] = state, met, count / entries
                    listed += [stand_in] * entries
        known = [] if self.is_countless else [each for each, _ in self._met if each is not player]
        return [*known, *self._lists[met]][:: -1 if self._listing == "backward" else 1]

    def _unmet(self, state: int) -> float:
        if self.is_countless:
            return self._counts[state]
        return self._counts[state] - sum(was == state for _, was in self._met)

    def sum_of_c(self) -> float:
        return self._sum + sum(each.c - self.states[was].c for each, was in self._met)

    def lent_matrix(self) -> PayoffMatrix:
        return self.any_matrix(
            [(s.matrix, n) for s, n in zip(self.states, self._counts, strict=False)]
        )

    def neighbors(self, entry: RosterEntry) -> Sequence[Any]:
        return _Everyone(self, entry.player)

    def random_partner(self, entry: RosterEntry) -> Any:
        return self.pick([entry.player])

    def total_payoff(self, entry: RosterEntry, payoffs: rule.Payoffs) -> float:
        self.reads_mean, c = True, entry.state.c[entry.slot]
        others = min(max(self.sum_of_c() - c, 0.0), self.n - 1.0)
        return rule.expected_payoff(payoffs, c, self.n - 1.0, others)

    def begin_game(
        self, first: RosterEntry, second: RosterEntry
    ) -> tuple[PayoffMatrix, PayoffMatrix]:
        if id(first.player) in self.stand_ins or id(second.player) in self.stand_ins:
            raise NoTheory("plays a player that it finds by going through all of them")
        return super().begin_game(first, second)


class _Everyone(Sequence[Any]):
    def __init__(self, crowd: WellMixedSandbox, without: Any) -> None:
        self._crowd, self.without = crowd, without

    def __len__(self) -> int:
        return self._crowd.n - 1

    def __getitem__(self, index: Any) -> Any:
        raise NoTheory("takes a neighbour by its place in the list. Use self.random.choice")

    def __iter__(self) -> Iterator[Any]:
        return iter(self._crowd.everyone_but(self.without))

    def __contains__(self, player: object) -> bool:
        return player is not self.without and entry_of(player) is not None


class _Choices(Paths):
    def __init__(self, crowd: WellMixedSandbox) -> None:
        super().__init__()
        self._crowd = crowd

    def drawn(
        self, population: Sequence[Any], weights: Any, k: int, is_put_back: bool
    ) -> list[Any]:
        if not isinstance(population, _Everyone) or weights is not None:
            return super().drawn(population, weights, k, is_put_back)
        chosen: list[Any] = []
        for _ in range(k):
            chosen.append(self._crowd.pick([population.without, *([] if is_put_back else chosen)]))
        return chosen

    def mass_of(self, item: object) -> float:
        return self._crowd.stand_ins.get(id(item), (0, 0, 1.0))[2]

    def one_of(self, item: Any, excluded: list[Any]) -> Any:
        if id(item) not in self._crowd.stand_ins:
            return item
        return self._crowd.pick(excluded, *self._crowd.stand_ins[id(item)][:2])
