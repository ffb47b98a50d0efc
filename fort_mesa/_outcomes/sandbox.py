"""Real players in a model of their own, which can be put into any state to play one turn."""

import contextlib
import copy
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import Enum
from numbers import Real
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Group
from fort_mesa._mesa import compat
from fort_mesa._mesa.roster import Roster, RosterEntry, entry_of
from fort_mesa._mesa.scheduler import Scheduler
from fort_mesa._outcomes.branching import Draw, NoTheory, Paths
from fort_mesa._outcomes.surroundings import OUTSIDE, Surroundings
from fort_mesa.player import Player

_Result = TypeVar("_Result")
MOST_STATES = 48
_OURS = (
    "model",
    "pos",
    "unique_id",
    "_roster_entry",
    "_game_scheduler",
    "_mesa_cell",
    "_is_set_early",
)


class PlayerState(NamedTuple):
    """All that tells one player from another."""

    owner: Any
    matrix: PayoffMatrix
    c: float
    attributes: dict[str, Any]
    is_mutable: bool


class Sandbox(Scheduler):
    """The model's world and its scheduler in one. Subclasses say who else is there."""

    def __init__(self, parameters: Parameters, paths: Paths, most_paths: int) -> None:
        super().__init__(Roster(replace(parameters, n_agents=2)), None, paths)  # type: ignore[arg-type]
        self.parameters, self.paths, self.scheduler, self.in_step = parameters, paths, self, True
        self.n, self.most_paths = parameters.n_agents, most_paths
        self.states: list[PlayerState] = []
        self.present: list[tuple[Any, int]] = []  # each player in this turn, and its first state
        self.reads_mean = False
        classes = [group.class_or(Player) for group in parameters.groups]
        if any(each.__style__.stages for each in classes):
            raise NoTheory("has stages, in which everyone acts at once")
        self._surroundings = Surroundings(list(dict.fromkeys(classes)))
        self._model = _Model(self)
        self._numbers: dict[object, int] = {}
        self._idle: dict[type, list[Any]] = defaultdict(list)
        self._arriving: tuple[PayoffMatrix, float] | None = None
        self._sum_in_game: float | None = None

    def explore(self, action: Callable[[], _Result]) -> list[tuple[_Result, float]]:
        found = []
        with self._explained():
            for each in self.paths.explore(action):
                self._surroundings.check()
                if self.paths.walked > self.most_paths:
                    raise NoTheory("has too many possible outcomes to list")
                found.append(each)
        return found

    def starts(self, group: Group, c: float) -> dict[int, float]:
        """The states in which `__init__` leaves a player of the group that is given this c."""

        def build() -> int:
            self._arriving = group.payoff, c
            owner: Any = group.class_or(Player)
            return self._state_of(owner(self._model))

        found: dict[int, float] = defaultdict(float)
        for state, chance in self.explore(build):
            found[state] += chance
        return found

    def cast(self, state: int) -> Any:
        """A player in this state, for the rest of the turn."""
        owner, matrix, c, _, _ = self.states[state]
        if self._idle[owner]:
            player = self._idle[owner].pop()
        else:
            player = object.__new__(owner)
            entry = self.roster.add(player, matrix, c)
            vars(player).update(
                model=self._model, pos=None, _roster_entry=entry, _game_scheduler=self
            )
        self.reset(player, state)
        self.present.append((player, state))
        return player

    def reset(self, player: Any, state: int) -> None:
        (owner, matrix, c, attributes, is_mutable), entry = self.states[state], entry_of(player)
        entry.state.set_kind(entry.slot, owner, matrix)
        entry.state.set_c(entry.slot, c)
        own = vars(player)
        for name in own.keys() - _OURS:
            del own[name]
        own.update(copy.deepcopy(attributes) if is_mutable else attributes)

    def dismiss_all(self) -> None:
        for player, _ in self.present:
            self._idle[type(player)].append(player)
        self.present.clear()

    def state_after(self, player: Any, before: int) -> int:
        was, entry = self.states[before], entry_of(player)
        is_untouched = not (was.is_mutable or self.roster.own_names)
        if (
            is_untouched
            and entry.state.c[entry.slot] == was.c
            and entry.state.matrix(entry.slot) == was.matrix
        ):
            return before
        return self._state_of(player)

    def sum_of_c(self) -> float:
        raise NotImplementedError

    # What players ask of their scheduler and their world

    def mean_c(self) -> float:
        self.reads_mean = True
        total = self.sum_of_c() if self._sum_in_game is None else self._sum_in_game
        return min(max(total / self.n, 0.0), 1.0)

    def open_totals(self, player: Any) -> None:
        pass

    def begin_game(
        self, first: RosterEntry, second: RosterEntry
    ) -> tuple[PayoffMatrix, PayoffMatrix]:
        self._sum_in_game = self.sum_of_c()
        for entry, other in ((first, second), (second, first)):
            is_redrawn = self.parameters.mixing == "redrawn"
            entry.held = self.lent_matrix() if is_redrawn else entry.state.matrix(entry.slot)
            entry.opponent = other
        return first.held, second.held  # type: ignore[return-value]

    def end_game(self, first: RosterEntry, second: RosterEntry) -> None:
        super().end_game(first, second)
        self._sum_in_game = None

    def lent_matrix(self) -> PayoffMatrix:
        raise NotImplementedError

    def any_matrix(self, holders: Sequence[tuple[PayoffMatrix, float]]) -> PayoffMatrix:
        shares: dict[PayoffMatrix, float] = defaultdict(float)
        for matrix, share in holders:
            shares[matrix] += share
        return list(shares)[self.paths.branch(list(shares.values()))]

    def next_player(self, owner: type) -> tuple[PayoffMatrix, float]:
        arriving, self._arriving = self._arriving, None
        if arriving is None:
            raise NoTheory("creates players")
        return arriving

    def add(self, player: Any, payoff: PayoffMatrix, c: float) -> RosterEntry:
        return self.roster.add(player, payoff, c)

    def _state_of(self, player: Any) -> int:
        owner, entry = type(player), entry_of(player)
        attributes = {
            name: value
            for name, value in vars(player).items()
            if name not in _OURS
            and (name not in dir(owner) or _frozen(name, value) != getattr(owner, name))
        }
        frozen = frozenset((name, _frozen(name, value)) for name, value in attributes.items())
        matrix, c = entry.state.matrix(entry.slot), entry.state.c[entry.slot]
        number = self._numbers.setdefault((owner, matrix, c, frozen), len(self.states))
        if number == len(self.states):
            if number == MOST_STATES:
                raise NoTheory(f"can remember, or take, more than {MOST_STATES} states")
            is_mutable = any(
                isinstance(each, list | deque | dict | set) for each in attributes.values()
            )
            self.states.append(PlayerState(owner, matrix, c, copy.deepcopy(attributes), is_mutable))
        return number

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if "Draw" in str(error):
                Draw.refuse(self.paths.random())
            if "unique_id" in str(error):
                raise NoTheory("tells players apart by their unique_id") from None
            raise NoTheory(f"raises {type(error).__name__} in some turn: {error}") from None
        finally:
            self._surroundings.check()


class _Model:
    """It has only what is the same in every turn."""

    def __init__(self, sandbox: Sandbox) -> None:
        vars(self).update(_world=sandbox, random=sandbox.paths)

    def register_agent(self, agent: Any) -> None:
        compat.forget_ids(self)
        vars(agent).pop("unique_id", None)

    @property
    def cooperation(self) -> float:
        return float(self._world.mean_c())

    def __getattr__(self, name: str) -> Any:
        if name in FIELDS:
            return (
                self._world.parameters.plain()[name]
                if name in ("network", "population")
                else getattr(self._world.parameters, name)
            )
        if name == "rng":
            raise NoTheory("draws from self.rng, and only self.random can be followed")
        raise NoTheory(f"uses model.{name}, which is outside the player")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise NoTheory(OUTSIDE.format(f"model.{name}"))


def _frozen(name: str, value: Any) -> object:
    if value is None or isinstance(value, Real | str | Enum | np.bool_ | PayoffMatrix):
        return value
    if isinstance(value, list | tuple | deque):
        items = tuple(_frozen(name, each) for each in value)
        return items if isinstance(value, tuple) else (type(value), items)
    if isinstance(value, dict | set):
        pairs = value.items() if isinstance(value, dict) else value
        return type(value), frozenset(_frozen(name, each) for each in pairs)
    if isinstance(value, Draw):
        value.refuse()
    raise NoTheory(f"keeps a {type(value).__name__} in {name}, which is no simple state")
