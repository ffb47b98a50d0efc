"""What the layers below Mesa need to know about a player class."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from types import FunctionType
from typing import Any, ClassVar, TypeVar, cast

from fort_mesa._basics import checks
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa._user_code.references import names_in
from fort_mesa._user_code.source import Sources

_Function = TypeVar("_Function", bound=Callable[..., Any])

HOOKS = ("aspiration", "choose_move", "choose_partner", "update", "step")
BEHAVIOUR = (*HOOKS, "rule")
LEARNING_HOOKS = ("aspiration", "did_badly", "update")  # they change c, and not how it is played
PAPERS_OWN = "_papers_{}"  # under this name a built-in method stays within reach


@dataclass(frozen=True)
class Style:
    """A class's keywords, as in `class Mine(Player, compiled=True)`, and what follows from them."""

    compiled: bool = False
    stages: tuple[str, ...] = ()
    sources: Sources | None = None


class PlayerBase:
    """The paper's player without Mesa. It is the base of `Player` and stands in for it."""

    rule: ClassVar[Callable[..., float] | None] = None
    initial_c: ClassVar[float | None] = None
    __style__: ClassVar[Style] = Style()  # under a name that no subclass has a use for


def built_in(method: _Function) -> _Function:
    """Mark a method as the paper's player's own."""
    vars(method)["built_in"] = method  # not True, which functools.wraps would pass on
    return method


def calling(name: str) -> Callable[[_Function], _Function]:
    """Mark a built-in method that calls `self.<name>()`, which earlier releases did not.

    Their subclasses may use that name for something else. The method then runs in a second
    copy, which calls the paper's own instead.
    """
    reserve = PAPERS_OWN.format(name)

    def decorate(method: Any) -> Any:
        names = tuple(reserve if each == name else each for each in method.__code__.co_names)
        code = method.__code__.replace(co_names=names)
        second = FunctionType(code, method.__globals__, None, method.__defaults__)

        @functools.wraps(method)
        def choose(player: Any, *arguments: Any, **keywords: Any) -> Any:
            owner = type(player)
            is_meant = getattr(owner, name) is getattr(owner, reserve) or follows(owner, name)
            chosen = method if is_meant and callable(getattr(player, name)) else second
            return chosen(player, *arguments, **keywords)

        return built_in(choose)

    return cast(Callable[[_Function], _Function], decorate)


def is_built_in(method: object) -> bool:
    return method is None or method is object.__init__ or getattr(method, "built_in", 0) is method


def overrides(player_class: type, name: str) -> bool:
    return not is_built_in(getattr(player_class, name, None))


def follows(player_class: type, name: str) -> bool:
    """Whether its `did_badly` or `total_payoff` is an override, and not just the same word."""
    key: Any = player_class  # mypy doubts that classes can be hashed
    return takes_the_place_of(key, name) and _is_override(key, name, getattr(key, name))


@functools.lru_cache(maxsize=256)  # it is asked in every game
def _is_override(player_class: type, name: str, method: FunctionType) -> bool:
    if name == "total_payoff":  # unless the class has seen to play_neighbors itself
        is_used = "play_neighbors" in names_used(player_class, [name])
        return not is_used and not overrides(player_class, "play_neighbors")
    is_helper = name in names_used(player_class, users_members(player_class).keys() - {name})
    return not is_helper or name in names_in(method.__code__)


def takes_the_place_of(player_class: type, name: str) -> bool:
    """Whether the class has a method of that name which can be called as the built-in one is."""
    method = next((vars(each)[name] for each in player_class.__mro__ if name in vars(each)), None)
    if not isinstance(method, FunctionType) or is_built_in(method):
        return False
    code, wanted = method.__code__, 3 if name == "did_badly" else 1
    has_room = code.co_argcount >= wanted or bool(code.co_flags & inspect.CO_VARARGS)
    return has_room and code.co_argcount - len(method.__defaults__ or ()) <= wanted


def overridden_hooks(player_class: type[PlayerBase]) -> list[str]:
    """The class's own methods that the model calls."""
    hooks = [hook for hook in HOOKS if overrides(player_class, hook)]
    hooks += ["did_badly"] * follows(player_class, "did_badly")
    return [*hooks, *player_class.__style__.stages]


def python_hooks(player_class: type[PlayerBase]) -> list[str]:
    """Those that only Python can run."""
    return [] if player_class.__style__.compiled else overridden_hooks(player_class)


def needs_agents(player_class: type[PlayerBase]) -> bool:
    """Whether the class has Python code of its own that only a real agent can run."""
    if python_hooks(player_class) or overrides(player_class, "__init__"):
        return True
    compiles_properties = player_class.__style__.compiled and player_class.rule is None
    members = users_members(player_class).values()
    return not compiles_properties and any(map(inspect.isdatadescriptor, members))


def allows_any_c(player_class: type[PlayerBase]) -> bool:
    """Whether the class may hold any c in [0, 1], even in the deterministic version."""
    has_own_turn = overrides(player_class, "step") or bool(player_class.__style__.stages)
    return has_own_turn or player_class.rule is not None or overrides(player_class, "update")


def moves_can_differ(player_class: type[PlayerBase]) -> bool:
    """Whether the share of C among the moves played can differ from the mean c."""
    return not {*overridden_hooks(player_class)} <= {*LEARNING_HOOKS}


def plays_as_in_the_paper(player_class: type[PlayerBase]) -> bool:
    return player_class.rule is None and not overridden_hooks(player_class)


def is_papers_player(player_class: type[PlayerBase]) -> bool:
    """Whether the class behaves as the paper's player, so that the flux equation applies."""
    return player_class is PlayerBase or (
        plays_as_in_the_paper(player_class) and not needs_agents(player_class)
    )


def fixed_start(player_class: type[PlayerBase]) -> float | None:
    """The c at which every player of this class starts, if the class sets one."""
    if player_class.initial_c is None:
        return None
    with checks.naming(f"{player_class.__name__}.initial_c"):
        return checks.share(player_class.initial_c)


def own_parameters(player_class: type) -> dict[str, float]:
    """The numeric attributes that a user's class defines, and `agent_parameters` can set."""
    return {
        name: float(value)
        for name, value in users_members(player_class).items()
        if isinstance(value, Real) and not name.startswith("_") and name != "initial_c"
    }


def given_values(player_class: type, given: Iterable[tuple[str, float]] | None) -> dict[str, Any]:
    """Those of `agent_parameters` that the class has, in their defaults' types where they fit."""
    found, fixed = {}, dict(getattr(player_class, "__variant__", ()))  # a group's own values win
    for name, number in given or ():
        if hasattr(player_class, name) and name not in fixed:
            default = getattr(player_class, name)
            is_whole = isinstance(default, int) and number.is_integer()
            is_flag = isinstance(default, bool) and number in (0, 1)
            found[name] = bool(number) if is_flag else int(number) if is_whole else number
    return found


def assigned_by_methods(player_class: type) -> set[str]:
    """The attributes that the class's methods set."""
    ancestors = users_ancestors(player_class)
    methods = (m for each in ancestors for m in vars(each).values() if inspect.isfunction(m))
    return {name for method in methods for name in names_in(method.__code__, "STORE_ATTR")}


def names_used(player_class: type, methods: Iterable[str]) -> set[str]:
    """All that is named in these methods of the class's own, and in those that they name."""
    ancestors, pending, found = users_ancestors(player_class), list(methods), set[str]()
    for name in pending:
        for member in (vars(each).get(name) for each in ancestors):
            if isinstance(function := getattr(member, "fget", member), FunctionType):
                pending += set(names_in(function.__code__)) - found
                found.update(names_in(function.__code__))
    return found


def users_members(player_class: type) -> dict[str, Any]:
    return {
        name: value
        for ancestor in reversed(users_ancestors(player_class))
        for name, value in vars(ancestor).items()
        if not name.startswith(("__", "_abc_"))
    }


def users_ancestors(player_class: type) -> list[type]:
    """Those written by a user or in the library of rules."""
    return [
        each
        for each in player_class.__mro__
        if (owner := owner_of(each)) is not Owner.MACHINERY
        and (owner is not Owner.LIBRARY or issubclass(each, PlayerBase))
    ]
