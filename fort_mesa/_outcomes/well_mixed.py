"""Lists the outcomes of one turn among well-mixed players, known only by their number per state.

A player object is made only when the turn meets it: as the actor, a partner or a random choice.
A method that goes through all its neighbours gets stand-ins for the players not yet met. A
stand-in represents all of them in one state. It can be read or chosen, but not played or changed.
It fills as many places in the list as it has players, unless `loops.py` shows that one will do.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from fort_mesa._definitions import rule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._mesa.roster import RosterEntry
from fort_mesa._outcomes.branching import NoTheory, Paths
from fort_mesa._outcomes.loops import Loops
from fort_mesa._outcomes.sandbox import Sandbox
from fort_mesa._outcomes.stand_ins import (
    Everyone,
    Glimpse,
    NeedsMoreError,
    StandIn,
    plain_attributes,
)
from fort_mesa.player import Player

_MOST_LISTED = 100_000  # players in a list that has them all
_RELATIVE_TOLERANCE = 1e-9  # within which two chances agree

# The work of listing turns is counted, and not timed, so that results do not depend on the
# machine. The unit is reading one attribute of a listed player.
_WORK_OF_A_PATH = 200
_WORK_OF_A_TOTAL_PAYOFF = 15
_WORK_OF_A_GLIMPSE = 0.5


class Turn(NamedTuple):
    """One outcome of a turn.

    Attributes:
        picks: In an infinite population, the states of the players that were drawn from
            everyone, the actor's first. The turn's chance is still to be multiplied by the share
            of each. A player chosen from a list with stand-ins is already weighed by its share.
            In a finite population the chance is complete, and this is empty.
        changes: Pairs of a state before and after. The actor's comes first, even if it is
            unchanged, and then those of the other players that changed.
    """

    picks: tuple[int, ...]
    changes: tuple[tuple[int, int], ...]


class WellMixedSandbox(Sandbox):
    """A sandbox in which anyone can meet anyone, and players are made as they are met.

    Attributes:
        is_infinite: Whether the population is taken as infinite, so that meeting a player leaves
            as many others like it, and nobody is met twice.
        needs_counts: Whether some turn has depended on how many players are in each state, in
            another way than through the mean c and its `picks`.
        glimpsed: The plain attributes that loops have read, if that is all that they have done with
            the listed players. Otherwise it is None.
        lists_each_state_once: Whether a list has one place for each state, and not for each player.
        work: The work done so far.
        stand_ins: What each stand-in of the current turn represents, by the id of its object.
    """

    def __init__(self, parameters: Parameters, is_infinite: bool) -> None:
        super().__init__(parameters, _PlayerPaths(self))
        self._loops = Loops(group.class_or(Player) for group in parameters.groups)
        self.is_infinite = is_infinite
        self.needs_counts = False
        self.lists_each_state_once = self._loops.ignore_repeats
        lists_whole_players = self.lists_each_state_once or self._loops.ask_for_types
        self.glimpsed: tuple[str, ...] | None = None if lists_whole_players else ()
        self.work = 0.0
        self.stand_ins: dict[int, StandIn] = {}
        self._glimpses: dict[int, list[Any]] = {}  # by state
        self._looks: dict[object, list[int]] = {}  # the latest, by what they depend on
        self._lists_backward = False
        # The population before the turn
        self._counts: Sequence[float] = ()
        self._sum_before_turn = 0.0  # of everyone's c
        # The current turn
        self._met: list[tuple[Player, int]] = []  # each player, and the state that it began in
        self._picks: list[int] = []
        self._unmet_lists: dict[int, list[Player]] = {}  # by the number of players met

    def outcomes(
        self, counts: Sequence[float], sum_of_c: float | None = None, *, check_order: bool = True
    ) -> dict[Turn, float]:
        """Return the chance of each turn that changes someone, with so many players in each state.

        Args:
            counts: The number of players in each state. They must be whole if `needs_counts`.
            sum_of_c: What the players see instead of the sum that the counts imply.
            check_order: Whether to refuse a method that does otherwise if all are listed
                backward. The counts do not say in which order a real model lists them.
        """
        try:
            chances = self._explore_turn(counts, sum_of_c)
            if check_order and self.needs_counts:
                self._lists_backward = True
                if not _agree(chances, self._explore_turn(counts, sum_of_c)):
                    raise NoTheory("depends on the order in which its neighbours are listed")
        except NeedsMoreError as wanted:
            assert self.glimpsed is not None
            self.glimpsed = (*self.glimpsed, wanted.attribute) if wanted.attribute else None
            self._glimpses = {}
            self._lists_backward = False
            return self.outcomes(counts, sum_of_c, check_order=check_order)
        self._lists_backward = False
        return chances

    def looks(self) -> list[int]:
        """Return a number for each state, which is the same for those that no turn has told apart.

        That is about the population as a whole: the chances follow the count of each look.
        """
        key = len(self.states), self.glimpsed, self.reads_mean
        if key not in self._looks:
            self._looks = {key: self._find_looks()}
        return self._looks[key]

    def _find_looks(self) -> list[int]:
        if self.glimpsed is None or self.parameters.mixing == "redrawn":
            return list(range(len(self.states)))
        names = (*self.glimpsed, "c") if self.reads_mean else self.glimpsed
        try:
            seen = [tuple(plain_attributes(state, names).values()) for state in self.states]
        except NeedsMoreError:
            return list(range(len(self.states)))
        distinct = list(dict.fromkeys(seen))
        return [distinct.index(each) for each in seen]

    def _explore_turn(
        self, counts: Sequence[float], sum_of_c: float | None = None
    ) -> dict[Turn, float]:
        """Return the `outcomes` with the players listed in the current order."""
        self._counts = counts
        if sum_of_c is None:
            pairs = zip(counts, self.states, strict=False)
            self._sum_before_turn = sum(count * state.c for count, state in pairs)
        else:
            self._sum_before_turn = sum_of_c
        chances: dict[Turn, float] = {}
        for turn, chance in self.explore(self._play_turn):
            if any(before != after for before, after in turn.changes):
                chances[turn] = chances.get(turn, 0.0) + chance
        return chances

    def _play_turn(self) -> Turn:
        """Let a random player take its turn, along the current path, and return what changed."""
        self.work += _WORK_OF_A_PATH
        self.dismiss_all()
        self._met = []
        self._picks = []
        self._unmet_lists = {}
        self.stand_ins = {}

        actor = self.pick(excluded=[])
        actor.step()

        for player, before in self.present:
            if id(player) in self.stand_ins and self.state_after(player, before) != before:
                raise NoTheory("changes a player that it finds by going through all of them")
        changes = [(before, self.state_after(player, before)) for player, before in self._met]
        others_changes = sorted((before, after) for before, after in changes[1:] if before != after)
        # If players can change their matrix, the chances of a redrawn one follow the counts.
        if self.parameters.mixing == "redrawn" and any(
            self.states[before].matrix != self.states[after].matrix for before, after in changes
        ):
            self.needs_counts = True
        return Turn(tuple(self._picks), (changes[0], *others_changes))

    def pick(self, excluded: list[Player], state: int | None = None, met_before: int = 0) -> Player:
        """Return a random player other than those excluded, branching over who it can be.

        It is a new object, or in a finite population perhaps one that this turn has met. To pick
        among those that a stand-in represents, pass the stand-in's `state` and `met_before`.
        """
        # Those who were met before a stand-in was listed are not among the players it represents.
        met = [] if self.is_infinite else self._met[met_before:]
        met_candidates = [
            player
            for player, first_state in met
            if state in (None, first_state) and not any(player is other for other in excluded)
        ]
        unmet_weights = [
            (1.0 if self.is_infinite else self._count_unmet(k)) if state in (None, k) else 0.0
            for k in range(len(self._counts))
        ]
        # Every state then gets a branch, but its share is left out of the chance and is multiplied
        # in later, so that the turn holds for any shares.
        goes_in_picks = self.is_infinite and state is None
        weights = unmet_weights + [1.0] * len(met_candidates)
        taken = self.paths.branch(weights, is_weighed=not goes_in_picks)
        if taken >= len(unmet_weights):
            return met_candidates[taken - len(unmet_weights)]
        if goes_in_picks:
            self._picks.append(taken)
        player = self.bring_in(taken)
        self._met.append((player, taken))
        return player

    def everyone_but(self, excluded: list[Player]) -> list[Player]:
        """Return a list of all the other players, with stand-ins for those not yet met."""
        self.require_everyone()
        self.needs_counts = True
        n_met = len(self._met)
        if n_met not in self._unmet_lists:
            self._unmet_lists[n_met] = self._list_unmet()
        met = [player for player, _ in self._met if player not in excluded]
        everyone = met + self._unmet_lists[n_met]
        if self._lists_backward:
            everyone.reverse()
        self.work += len(everyone) * (1 if self.glimpsed is None else _WORK_OF_A_GLIMPSE)
        return everyone

    def _list_unmet(self) -> list[Player]:
        """Return stand-ins for all the players that the turn has not met, state by state."""
        if self.n > _MOST_LISTED and not self.lists_each_state_once:
            raise NoTheory(f"counts all players, which is followed for up to {_MOST_LISTED:,}")
        counts = [round(count) for count in self._counts]
        for _, state in self._met:
            counts[state if counts[state] else self._counted_in_place_of(state, counts)] -= 1
        listed: list[Player] = []
        for state, count in enumerate(counts):
            if count > 0:
                listed += self._stand_ins_for(state, count)
        return listed

    def _counted_in_place_of(self, state: int, counts: list[int]) -> int:
        """Return the state whose count includes a met player, whose own state has a count of 0.

        In an infinite population a turn can meet any state. That is one of the same look if there
        is any, and otherwise the commonest.
        """
        looks = self.looks()
        return max(
            range(len(counts)),
            key=lambda other: (counts[other] > 0 and looks[other] == looks[state], counts[other]),
        )

    def _stand_ins_for(self, state: int, count: int) -> list[Player]:
        """Return the part of a list that represents so many players in one state."""
        if self.glimpsed is not None:
            made = self._glimpses.setdefault(state, [])
            if len(made) < count:
                attributes = plain_attributes(self.states[state], self.glimpsed)
                made += [Glimpse(attributes) for _ in range(count - len(made))]
            return made[:count]
        if self._loops.key_by_player:
            raise NoTheory("keeps all players in a set or a dict. Lists can be followed")
        places = 1 if self.lists_each_state_once else count
        stand_in = self.bring_in(state)
        self.stand_ins[id(stand_in)] = StandIn(state, len(self._met), count / places)
        return [stand_in] * places

    def _count_unmet(self, state: int) -> float:
        """Return how many players in this state the turn has not met, if they are finite."""
        return self._counts[state] - sum(first_state == state for _, first_state in self._met)

    def sum_of_c(self) -> float:
        gained = sum(player.c - self.states[first_state].c for player, first_state in self._met)
        return self._sum_before_turn + gained

    def redrawn_matrix(self) -> PayoffMatrix:
        """Return a random player's matrix, which another borrows under `mixing="redrawn"`."""
        pairs = zip(self.states, self._counts, strict=False)
        return self.choose_matrix([(state.matrix, count) for state, count in pairs])

    # What players ask of their scheduler

    def neighbors(self, entry: RosterEntry) -> Sequence[Player]:
        return Everyone(self, excluded=[entry.player])

    def agents(self) -> Sequence[Player]:
        return Everyone(self, excluded=[])

    def random_partner(self, entry: RosterEntry) -> Player:
        self.require_everyone()
        return self.pick(excluded=[entry.player])

    def total_payoff(self, entry: RosterEntry, payoffs: rule.Payoffs) -> float:
        """Return what the player expects from one game against each of the others."""
        self.require_everyone()
        self.reads_mean = True
        self.work += _WORK_OF_A_TOTAL_PAYOFF
        c = entry.arrays.c[entry.slot]
        sum_of_their_c = min(max(self.sum_of_c() - c, 0.0), self.n - 1.0)
        return rule.expected_payoff(payoffs, c, self.n - 1.0, sum_of_their_c)

    def begin_game(
        self, first: RosterEntry, second: RosterEntry
    ) -> tuple[PayoffMatrix, PayoffMatrix]:
        """Begin a game as any sandbox does, but refuse one with a stand-in."""
        if id(first.player) in self.stand_ins or id(second.player) in self.stand_ins:
            raise NoTheory("plays a player that it finds by going through all of them")
        return super().begin_game(first, second)


def _agree(one: dict[Turn, float], other: dict[Turn, float]) -> bool:
    """Return whether two lists of turns have the same chances, apart from rounding."""
    return all(
        math.isclose(one.get(turn, 0), other.get(turn, 0), rel_tol=_RELATIVE_TOLERANCE)
        for turn in one.keys() | other.keys()
    )


class _PlayerPaths(Paths):
    """A `Paths` that makes a real player when one is chosen from neighbours or stand-ins."""

    def __init__(self, sandbox: WellMixedSandbox) -> None:
        super().__init__()
        self._sandbox = sandbox

    def _choose(
        self,
        population: Sequence[Any],
        weights: Iterable[float] | None,
        k: int,
        with_replacement: bool,
    ) -> list[Any]:
        """Return k items. An unweighted choice among all neighbours needs no list of them."""
        if weights is not None and not with_replacement:
            population = list(population)
            if any(id(item) in self._sandbox.stand_ins for item in population):
                raise NoTheory("uses random.sample with counts on a list of all players")
        if not isinstance(population, Everyone) or weights is not None:
            return super()._choose(population, weights, k, with_replacement)
        chosen: list[Player] = []
        for _ in range(k):
            excluded = list(population.excluded)
            if not with_replacement:
                excluded += chosen
            chosen.append(self._sandbox.pick(excluded))
        return chosen

    def _multiplicity(self, item: object) -> float:
        """Tell `Paths` how many players an item in a list of choices counts for."""
        if type(item) is Glimpse:
            raise NeedsMoreError
        stand_in = self._sandbox.stand_ins.get(id(item))
        return 1.0 if stand_in is None else stand_in.multiplicity

    def _resolve(self, item: Any, excluded: list[Any]) -> Any:
        """Give `Paths` a real player in place of a stand-in that has been chosen."""
        stand_in = self._sandbox.stand_ins.get(id(item))
        if stand_in is None:
            return item
        return self._sandbox.pick(excluded, stand_in.state, stand_in.met_before)
