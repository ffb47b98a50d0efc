"""Puts real players into any state and lets them play one turn, apart from any real model.

The sandbox poses as the players' `World` and `Scheduler`, and gives them a `Paths` as their
`random`. States are numbered as they turn up, and a `state` here is such a number: an index into
`Sandbox.states`.
"""

import contextlib
import copy
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import Enum
from numbers import Real
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from fort_mesa._definitions import imitation
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Group
from fort_mesa._mesa import compat
from fort_mesa._mesa.roster import Roster, RosterEntry, entry_of
from fort_mesa._mesa.scheduler import Scheduler
from fort_mesa._outcomes.branching import Draw, NoTheory, Paths
from fort_mesa._outcomes.patience import check_time
from fort_mesa._outcomes.surroundings import STATE_OUTSIDE, Surroundings
from fort_mesa.player import Player

_Result = TypeVar("_Result")
MOST_STATES = 48
_MOST_PATHS = 200_000  # through one turn
# The attributes that Mesa and this package give every player. They are no part of its state.
_BOOKKEEPING = (
    "model",
    "pos",
    "unique_id",
    "_roster_entry",
    "_game_scheduler",
    "_mesa_cell",
    "_is_set_early",
)


class PlayerState(NamedTuple):
    """All that tells one player from another. Players in the same state behave alike.

    Attributes:
        attributes: The player's own attributes, where they differ from those of its class.
        is_mutable: Whether one of them is a container, which can change without an assignment.
    """

    player_class: type[Player]
    matrix: PayoffMatrix
    c: float
    attributes: dict[str, Any]
    is_mutable: bool


class Sandbox(Scheduler):
    """A world and scheduler in one, in which every outcome of a turn can be listed.

    Subclasses say who else is there: the players on a graph, or a well-mixed population.

    Attributes:
        n: The number of players in the population, of whom only a few need exist as objects.
        states: The states found so far.
        present: Each player object in the current turn, with the state that it began in.
        reads_mean: Whether any turn so far has depended on the population's mean c.
    """

    def __init__(self, parameters: Parameters, paths: Paths) -> None:
        roster = Roster(replace(parameters, n_agents=2))  # its arrays grow as they are needed
        super().__init__(roster, None, paths)  # type: ignore[arg-type]
        self.parameters = parameters
        self.paths = paths
        self.scheduler = self  # as a World has
        self.is_populated = True  # likewise
        self.in_step = True
        self.n = parameters.n_agents
        self.states: list[PlayerState] = []
        self.present: list[tuple[Player, int]] = []
        self.reads_mean = False
        classes = [group.class_or(Player) for group in parameters.groups]
        if any(imitation.stages_of(each, parameters.agent_parameters) for each in classes):
            raise NoTheory("has stages, in which everyone acts at once")
        self._surroundings = Surroundings(list(dict.fromkeys(classes)))
        self._model = _StandInModel(self)
        self._state_numbers: dict[object, int] = {}  # by a hashable form of the state
        self._idle: dict[type, list[Player]] = defaultdict(list)  # objects to reuse, by class
        self._next_start: tuple[PayoffMatrix, float] | None = None  # for the player being built
        self._sum_before_game: float | None = None  # of everyone's c, while a game is played

    def explore(self, action: Callable[[], _Result]) -> list[tuple[_Result, float]]:
        """Return the action's result and probability on each path, or raise `NoTheory`."""
        results: list[tuple[_Result, float]] = []
        with self._errors_as_reasons():
            for result in self.paths.explore(action):
                self._surroundings.check()
                check_time()
                if len(results) == _MOST_PATHS:
                    raise NoTheory("has too many possible outcomes to list")
                results.append(result)
        return results

    def starts(self, group: Group, c: float) -> dict[int, float]:
        """Return the chance of each state that `__init__` leaves a group's player in, given c."""

        def build_player() -> int:
            self._next_start = group.payoff, c
            player_class: Any = group.class_or(Player)
            return self._state_of(player_class(self._model))

        self.first_mean_c = sum(
            float(each.share) * self.parameters.mean_start_of(each)
            for each in self.parameters.groups
        )
        chances: dict[int, float] = defaultdict(float)
        for state, chance in self.explore(build_player):
            chances[state] += chance
        self.first_mean_c = None
        return chances

    def bring_in(self, state: int) -> Player:
        """Return a player in this state, who is present until `dismiss_all`.

        Its `__init__` is not run, since that could draw, and the state has all that it would set.
        """
        player_class, matrix, c, _, _ = self.states[state]
        if self._idle[player_class]:
            player = self._idle[player_class].pop()
        else:
            player = object.__new__(player_class)
            entry = self.roster.add(player, matrix, c)
            player.__dict__.update(
                model=self._model, pos=None, _roster_entry=entry, _game_scheduler=self
            )
        self.reset(player, state)
        self.present.append((player, state))
        return player

    def reset(self, player: Player, state: int) -> None:
        """Put the player into this state, dropping any other attributes that it was given."""
        player_class, matrix, c, attributes, is_mutable = self.states[state]
        entry = entry_of(player)
        entry.arrays.set_kind(entry.slot, player_class, matrix)
        entry.arrays.set_c(entry.slot, c)
        namespace = player.__dict__
        for name in namespace.keys() - _BOOKKEEPING:
            del namespace[name]
        namespace.update(copy.deepcopy(attributes) if is_mutable else attributes)

    def dismiss_all(self) -> None:
        """End the presence of all players, and keep their objects for `bring_in` to reuse."""
        for player, _ in self.present:
            self._idle[type(player)].append(player)
        self.present.clear()

    def state_after(self, player: Player, before: int) -> int:
        """Return the state of a player that began the turn in state `before`."""
        old = self.states[before]
        entry = entry_of(player)
        if (
            self.has_attributes_of(player, before)
            and entry.arrays.c[entry.slot] == old.c
            and entry.arrays.matrix(entry.slot) == old.matrix
        ):
            return before
        return self._state_of(player)

    def has_attributes_of(self, player: Player, state: int) -> bool:
        """Return whether the player surely still has the class and attributes that `reset` gave.

        It looks at the attributes themselves, since `cached_property` sets one without assigning.
        """
        player_class, _, _, attributes, is_mutable = self.states[state]
        namespace = player.__dict__
        if is_mutable or type(player) is not player_class:
            return False
        if namespace.keys() - _BOOKKEEPING != attributes.keys():
            return False
        return not attributes or all(namespace[name] is attributes[name] for name in attributes)

    def choose_matrix(self, holders: Sequence[tuple[PayoffMatrix, float]]) -> PayoffMatrix:
        """Branch over the distinct matrices, given pairs of a matrix and how many hold it."""
        weights: dict[PayoffMatrix, float] = defaultdict(float)
        for matrix, count in holders:
            weights[matrix] += count
        return list(weights)[self.paths.branch(list(weights.values()))]

    # What subclasses supply, besides the scheduler's methods about neighbours

    def sum_of_c(self) -> float:
        """Return the sum of c over the whole population, at this point of the turn."""
        raise NotImplementedError

    def redrawn_matrix(self) -> PayoffMatrix:
        """Return the matrix of a random player, for one game under `mixing="redrawn"`."""
        raise NotImplementedError

    def agents(self) -> Sequence[Player]:
        """Return all the players, for `model.agents`."""
        raise NotImplementedError

    # What players ask of their scheduler and their world

    def cell_of(self, player: Player) -> None:
        """Return None where a real model has no cells, and otherwise refuse."""
        if self.parameters.network is not None:
            raise NoTheory("uses its cell. Use self.neighbors")

    def mean_c(self) -> float:
        """Return the mean c. During a game, both players count as they were before it."""
        if self.first_mean_c is not None:
            return self.first_mean_c
        self.reads_mean = True
        total = self.sum_of_c() if self._sum_before_game is None else self._sum_before_game
        return min(max(total / self.n, 0.0), 1.0)

    def begin_totals(self, player: Player) -> None:
        """Do nothing, since there are no steps to keep totals for."""

    def begin_game(
        self, first: RosterEntry, second: RosterEntry
    ) -> tuple[PayoffMatrix, PayoffMatrix]:
        """Make the two opponents, and return the matrices that they play with.

        They are dealt no draws, so they ask `Paths` for each one that they need.
        """
        self._sum_before_game = self.sum_of_c()
        is_redrawn = self.parameters.mixing == "redrawn"
        for entry, other in ((first, second), (second, first)):
            entry.game_matrix = (
                self.redrawn_matrix() if is_redrawn else entry.arrays.matrix(entry.slot)
            )
            entry.opponent = other
        return first.game_matrix, second.game_matrix  # type: ignore[return-value]

    def end_game(self, first: RosterEntry, second: RosterEntry) -> None:
        super().end_game(first, second)
        self._sum_before_game = None

    def defaults_for_new_player(self, player_class: type) -> tuple[PayoffMatrix, float]:
        """Return the matrix and c for the player that `starts` is building, and refuse others."""
        start = self._next_start
        self._next_start = None
        if start is None:
            raise NoTheory("creates players")
        return start

    def add(self, player: Player, payoff: PayoffMatrix, c: float) -> RosterEntry:
        return self.roster.add(player, payoff, c)

    def _state_of(self, player: Player) -> int:
        """Return the number of the player's state, which is added to `states` if it is new."""
        player_class = type(player)
        entry = entry_of(player)
        attributes = {
            name: value
            for name, value in vars(player).items()
            if name not in _BOOKKEEPING and not _equals_class_default(player_class, name, value)
        }
        frozen = frozenset((name, _hashable(name, value)) for name, value in attributes.items())
        matrix = entry.arrays.matrix(entry.slot)
        c = entry.arrays.c[entry.slot]
        number = self._state_numbers.setdefault((player_class, matrix, c, frozen), len(self.states))
        if number == len(self.states):
            if number == MOST_STATES:
                raise NoTheory(f"can remember, or take, more than {MOST_STATES} states")
            is_mutable = any(
                isinstance(value, list | deque | dict | set) for value in attributes.values()
            )
            attributes = copy.deepcopy(attributes)
            self.states.append(PlayerState(player_class, matrix, c, attributes, is_mutable))
        return number

    @contextlib.contextmanager
    def _errors_as_reasons(self) -> Iterator[None]:
        """Turn an error in a user's method into `NoTheory`, and undo changes outside players."""
        try:
            yield
        except Exception as error:
            # Such as draw.is_integer(). Draw cannot refuse these itself, since NumPy probes for
            # attributes in functions such as clip, which need only comparisons.
            if isinstance(error, AttributeError) and isinstance(error.obj, Draw):
                error.obj.refuse()
            if isinstance(error, AttributeError) and error.name == "unique_id":
                raise NoTheory("tells players apart by their unique_id") from None
            raise NoTheory(f"raises {type(error).__name__} in some turn: {error}") from None
        finally:
            self._surroundings.check()


class _StandInModel:
    """What players in a sandbox have as `self.model`.

    It offers `random`, `cooperation`, `agents` and the parameters. Anything else could differ
    between two turns with the same states, so it is refused.
    """

    def __init__(self, sandbox: Sandbox) -> None:
        vars(self).update(_world=sandbox, random=sandbox.paths)  # __setattr__ would refuse

    def register_agent(self, agent: Player) -> None:
        """Take away the id that Mesa has just given, so that any use of it fails."""
        compat.forget_ids(self)
        agent.__dict__.pop("unique_id", None)

    @property
    def cooperation(self) -> float:
        return float(self._world.mean_c())

    @property
    def agents(self) -> Sequence[Player]:
        if self._world.first_mean_c is not None:
            raise NoTheory("uses model.agents in __init__, where it differs for each player")
        agents: Sequence[Player] = self._world.agents()
        return agents

    def __getattr__(self, name: str) -> Any:
        if name in ("network", "population"):
            return self._world.parameters.plain()[name]
        if name in FIELDS:
            return getattr(self._world.parameters, name)
        if name == "rng":
            raise NoTheory("draws from self.rng, and only self.random can be followed")
        raise NoTheory(f"uses model.{name}, which is outside the player")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise NoTheory(STATE_OUTSIDE.format(f"model.{name}"))


def _equals_class_default(player_class: type, name: str, value: object) -> bool:
    """Return whether a player's attribute merely repeats that of its class."""
    return name in dir(player_class) and _hashable(name, value) == getattr(player_class, name)


def _hashable(name: str, value: object) -> object:
    """Return a hashable form of the attribute `name`, or raise `NoTheory` if it is not simple."""
    if value is None or isinstance(value, Real | str | Enum | np.bool_ | PayoffMatrix):
        return value
    if isinstance(value, list | tuple | deque):
        items = tuple(_hashable(name, item) for item in value)
        return items if isinstance(value, tuple) else (type(value), items)
    if isinstance(value, dict | set):
        members = value.items() if isinstance(value, dict) else value
        return type(value), frozenset(_hashable(name, member) for member in members)
    if isinstance(value, Draw):
        value.refuse()
    raise NoTheory(f"keeps a {type(value).__name__} in {name}, which is no simple state")
