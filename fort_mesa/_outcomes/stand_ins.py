"""The objects through which a method sees all the players of a well-mixed sandbox."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

from fort_mesa._definitions.player_class import users_members
from fort_mesa._mesa.roster import entry_of
from fort_mesa._outcomes.branching import NoTheory
from fort_mesa._outcomes.sandbox import PlayerState
from fort_mesa.player import Player

if TYPE_CHECKING:
    from fort_mesa._outcomes.well_mixed import WellMixedSandbox


class StandIn(NamedTuple):
    """What a stand-in represents: the players in one state that were unmet when it was listed."""

    state: int
    met_before: int  # how many players the turn had met by then
    multiplicity: float  # how many players each of its places in the list counts for


class NeedsMoreError(BaseException):
    """Raised when a method wants more than a `Glimpse` shows. No user's `except` may catch it.

    Attributes:
        attribute: The name that it wanted to read, or None if it needs a whole player.
    """

    def __init__(self, attribute: str | None = None) -> None:
        self.attribute = attribute


class Glimpse:
    """Stands in for a listed player, with only the plain attributes that loops have read so far.

    Most loops only count players by their c or by one attribute. Glimpses are quick to go through,
    and they show that a turn depends on those counts alone, however many states there are.
    """

    def __init__(self, attributes: Mapping[str, object]) -> None:
        vars(self).update(attributes)

    def __getattr__(self, name: str) -> NoReturn:
        raise NeedsMoreError(name)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise NeedsMoreError

    @property  # type: ignore[misc]
    def __class__(self) -> NoReturn:  # type: ignore[override]
        """Refuse `isinstance`, which asks for this."""
        raise NeedsMoreError


def plain_attributes(state: PlayerState, names: Iterable[str]) -> dict[str, object]:
    """Return these attributes of a state, or raise `NeedsMoreError` unless all are plain values."""
    of_class = users_members(state.player_class)
    values: dict[str, object] = {}
    for name in names:
        in_class = of_class.get(name, NotImplemented)
        value = state.c if name == "c" else state.attributes.get(name, in_class)
        if not isinstance(value, Real | str | Enum | None):
            raise NeedsMoreError
        values[name] = value
    return values


class Everyone(Sequence[Player]):
    """A player's `neighbors`, or `model.agents`. They are listed only if a method goes through.

    Attributes:
        excluded: The player whose neighbours these are, in a list, or nobody for `model.agents`.
    """

    def __init__(self, sandbox: "WellMixedSandbox", excluded: list[Player]) -> None:
        self._sandbox = sandbox
        self.excluded = excluded

    def __len__(self) -> int:
        self._sandbox.require_everyone()
        return self._sandbox.n - len(self.excluded)

    def __getitem__(self, index: int | slice) -> NoReturn:
        raise NoTheory("takes a player by its place in a list of all. Use self.random.choice")

    def __iter__(self) -> Iterator[Player]:
        return iter(self._sandbox.everyone_but(self.excluded))

    def __contains__(self, player: Any) -> bool:
        return player not in self.excluded and entry_of(player) is not None

    def __getattr__(self, name: str) -> NoReturn:
        """Refuse the methods that Mesa's set of agents has, such as `select`."""
        if self.excluded or name.startswith("_"):
            raise AttributeError(name)
        raise NoTheory(f"uses model.agents.{name}. A loop, len and random.choice can be followed")
