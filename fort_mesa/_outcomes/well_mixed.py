"""Lists the outcomes of one turn among well-mixed players, known only by their number per state.

A player object is made only when the turn meets it: as the actor, a partner or a random choice.
A method that goes through all its neighbours gets stand-ins for the players not yet met. A
stand-in represents all of them in one state. It can be read or chosen, but not played or changed.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, NoReturn

from fort_mesa._definitions import rule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._mesa.roster import RosterEntry, entry_of
from fort_mesa._outcomes.branching import NoTheory, Paths
from fort_mesa._outcomes.sandbox import Sandbox
from fort_mesa.player import Player

_MOST_LISTED = 2000  # players in a list that has them all
_MOST_IN_A_TRIAL = 1000  # players with which the ways of listing are compared
_MINORITY_DIVISOR = 25  # in a lopsided trial, the rare states have under 1/25 of the players
_RELATIVE_TOLERANCE = 1e-9  # within which two chances agree

_Listing = Literal["brief", "forward", "backward"]
"""How all players are listed: each stand-in once, or once for each player, in either order."""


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


class _StandIn(NamedTuple):
    """What a stand-in represents: the players in one state that were unmet when it was listed."""

    state: int
    met_before: int  # how many players the turn had met by then
    multiplicity: float  # how many players each of its places in the list counts for


class WellMixedSandbox(Sandbox):
    """A sandbox in which anyone can meet anyone, and players are made as they are met.

    Attributes:
        is_infinite: Whether the population is taken as infinite, so that meeting a player leaves
            as many others like it, and nobody is met twice.
        needs_counts: Whether some turn has depended on how many players are in each state, in
            another way than through the mean c and its `picks`.
        stand_ins: What each stand-in of the current turn represents, by the id of its object.
    """

    def __init__(self, parameters: Parameters, is_infinite: bool, most_paths: int) -> None:
        super().__init__(parameters, _PlayerPaths(self), most_paths)
        self.is_infinite = is_infinite
        self.needs_counts = False
        self.stand_ins: dict[int, _StandIn] = {}
        self._listing: _Listing = "brief"
        self._has_chosen_listing = False
        # The population before the turn
        self._counts: Sequence[float] = ()
        self._sum_before_turn = 0.0  # of everyone's c
        # The current turn
        self._met: list[tuple[Player, int]] = []  # each player, and the state that it began in
        self._picks: list[int] = []
        self._unmet_lists: dict[int, list[Player]] = {}  # by the number of players met

    def outcomes(self, counts: Sequence[float], mean_c: float | None = None) -> dict[Turn, float]:
        """Return the chance of each turn that changes someone, with so many players in each state.

        `mean_c`, if given, is what the players see instead of the mean that the counts imply.
        """
        chances = self._explore_turn(counts, mean_c)
        if self.needs_counts and not self._has_chosen_listing:
            self._has_chosen_listing = True
            self._choose_listing()
            # List again in the chosen way. The trials may have found states, which nobody is in.
            n_new_states = len(self.states) - len(counts)
            return self.outcomes([*counts, *[0] * n_new_states], mean_c)
        return chances

    def _explore_turn(
        self, counts: Sequence[float], mean_c: float | None = None
    ) -> dict[Turn, float]:
        """Return the `outcomes` under the current way of listing players."""
        self._counts = counts
        if mean_c is None:
            pairs = zip(counts, self.states, strict=False)
            self._sum_before_turn = sum(count * state.c for count, state in pairs)
        else:
            self._sum_before_turn = mean_c * self.n
        chances: dict[Turn, float] = {}
        for turn, chance in self.explore(self._play_turn):
            if any(before != after for before, after in turn.changes):
                chances[turn] = chances.get(turn, 0.0) + chance
        return chances

    def _choose_listing(self) -> None:
        """Find by trial whether the brief list, which is much quicker, gives what a full one does.

        It does for a method that takes the best neighbour, but not for one that counts them. A
        class is refused if the order of the full list matters, or if that list is too long.
        """
        real_n = self.n
        self.n = min(real_n, _MOST_IN_A_TRIAL)
        trials = _trial_counts(self.n, len(self.states))
        is_brief_enough = self._listings_agree("backward", "brief", trials)
        if not is_brief_enough and not self._listings_agree("backward", "forward", trials):
            raise NoTheory("depends on the order in which its neighbours are listed")
        self._listing = "brief" if is_brief_enough else "forward"
        self.n = real_n
        if not is_brief_enough and real_n > _MOST_LISTED:
            raise NoTheory(f"goes through all players, which is followed for up to {_MOST_LISTED}")

    def _listings_agree(self, first: _Listing, second: _Listing, trials: list[list[int]]) -> bool:
        """Return whether two ways of listing give the same chances, for all the trial counts."""
        for counts in trials:
            self._listing = first
            first_chances = self._explore_turn(counts)
            self._listing = second
            second_chances = self._explore_turn(counts)
            for turn in first_chances.keys() | second_chances.keys():
                one = first_chances.get(turn, 0)
                other = second_chances.get(turn, 0)
                if abs(one - other) > _RELATIVE_TOLERANCE * max(one, other):
                    return False
        return True

    def _play_turn(self) -> Turn:
        """Let a random player take its turn, along the current path, and return what changed."""
        self.dismiss_all()
        self.roster.assigned_names.clear()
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

    def everyone_but(self, player: Player) -> list[Player]:
        """Return a list of the other players, with stand-ins for those that are not yet met."""
        self.require_everyone()
        self.needs_counts = True
        n_met = len(self._met)
        if n_met not in self._unmet_lists:
            self._unmet_lists[n_met] = self._list_unmet()
        met = [] if self.is_infinite else [other for other, _ in self._met if other is not player]
        everyone = met + self._unmet_lists[n_met]
        if self._listing == "backward":
            everyone.reverse()
        return everyone

    def _list_unmet(self) -> list[Player]:
        """Make a stand-in for each state that has unmet players, and list them as is chosen."""
        listed: list[Player] = []
        # The counts of an infinite population sum to n, and a player has only n − 1 neighbours.
        share_listed = (self.n - 1) / self.n if self.is_infinite else 1
        for state in range(len(self._counts)):
            count = self._count_unmet(state) * share_listed
            if count > 0:
                places = 1 if self._listing == "brief" else max(round(count), 1)
                stand_in = self.bring_in(state)
                self.stand_ins[id(stand_in)] = _StandIn(state, len(self._met), count / places)
                listed += [stand_in] * places
        return listed

    def _count_unmet(self, state: int) -> float:
        """Return how many players in this state the turn has not met."""
        if self.is_infinite:
            return self._counts[state]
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
        return _EveryoneElse(self, entry.player)

    def random_partner(self, entry: RosterEntry) -> Player:
        self.require_everyone()
        return self.pick(excluded=[entry.player])

    def total_payoff(self, entry: RosterEntry, payoffs: rule.Payoffs) -> float:
        """Return what the player expects from one game against each of the others."""
        self.require_everyone()
        self.reads_mean = True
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


def _trial_counts(n: int, n_states: int) -> list[list[int]]:
    """Return some ways to spread n players: with most in each state in turn, and then evenly."""
    few = max(n // (_MINORITY_DIVISOR * n_states), 1) if n >= n_states else 0
    trials = []
    for commonest in range(n_states):
        counts = [few] * n_states
        counts[commonest] += n - few * n_states
        trials.append(counts)
    trials.append([(n + k) // n_states for k in range(n_states)])
    return trials


class _EveryoneElse(Sequence[Player]):
    """A player's `neighbors`, which are listed only if a method goes through them."""

    def __init__(self, sandbox: WellMixedSandbox, without: Player) -> None:
        self._sandbox = sandbox
        self.without = without

    def __len__(self) -> int:
        self._sandbox.require_everyone()
        return self._sandbox.n - 1

    def __getitem__(self, index: int | slice) -> NoReturn:
        raise NoTheory("takes a neighbour by its place in the list. Use self.random.choice")

    def __iter__(self) -> Iterator[Player]:
        return iter(self._sandbox.everyone_but(self.without))

    def __contains__(self, player: Any) -> bool:
        return player is not self.without and entry_of(player) is not None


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
        if not isinstance(population, _EveryoneElse) or weights is not None:
            return super()._choose(population, weights, k, with_replacement)
        chosen: list[Player] = []
        for _ in range(k):
            excluded = [population.without]
            if not with_replacement:
                excluded += chosen
            chosen.append(self._sandbox.pick(excluded))
        return chosen

    def _multiplicity(self, item: object) -> float:
        """Tell `Paths` how many players an item in a list of choices counts for."""
        stand_in = self._sandbox.stand_ins.get(id(item))
        return 1.0 if stand_in is None else stand_in.multiplicity

    def _resolve(self, item: Any, excluded: list[Any]) -> Any:
        """Give `Paths` a real player in place of a stand-in that has been chosen."""
        stand_in = self._sandbox.stand_ins.get(id(item))
        if stand_in is None:
            return item
        return self._sandbox.pick(excluded, stand_in.state, stand_in.met_before)
