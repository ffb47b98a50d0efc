"""What the layers below Mesa need to know about a player class."""

import dis
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar, TypeVar

from fort_mesa._basics import checks
from fort_mesa._definitions.declared import NUMBER_TYPES, Declared, Number, number_type
from fort_mesa._user_code.source import Sources

_Function = TypeVar("_Function", bound=Callable[..., Any])

HOOKS = ("aspiration", "choose_move", "choose_partner", "update", "step")
BEHAVIOUR = (*HOOKS, "rule")
_NOT_USERS = ("mesa.", "fort_mesa._", "fort_mesa.player", "builtins", "typing")


@dataclass(frozen=True)
class Style:
    """A class's keywords, as in `class Mine(Player, compiled=True)`, and what follows from them."""

    compiled: bool = False
    stages: tuple[str, ...] = ()
    sources: Sources | None = None
    number_types: dict[str, type[Number]] = field(default_factory=dict)


class PlayerBase:
    """The paper's player without Mesa. It is the base of `Player` and stands in for it."""

    rule: ClassVar[Callable[..., float] | None] = None
    initial_c: ClassVar[float | None] = None
    __style__: ClassVar[Style] = Style()  # under a name that no subclass has a use for


def built_in(method: _Function) -> _Function:
    """Mark a method as the paper's player's own."""
    vars(method)["built_in"] = method  # not True, which functools.wraps would pass on
    return method


def is_built_in(method: object) -> bool:
    return method is None or method is object.__init__ or getattr(method, "built_in", 0) is method


def overrides(player_class: type, name: str) -> bool:
    return not is_built_in(getattr(player_class, name, None))


def overridden_hooks(player_class: type[PlayerBase]) -> list[str]:
    """The class's own methods that the model calls."""
    hooks = [hook for hook in HOOKS if overrides(player_class, hook)]
    return [*hooks, *player_class.__style__.stages]


def python_hooks(player_class: type[PlayerBase]) -> list[str]:
    """Those that only Python can run."""
    return [] if player_class.__style__.compiled else overridden_hooks(player_class)


def needs_agents(player_class: type[PlayerBase]) -> bool:
    """Whether the class has Python code of its own that only a real agent can run."""
    if python_hooks(player_class) or overrides(player_class, "__init__"):
        return True
    compiles_properties = player_class.__style__.compiled and player_class.rule is None
    return not compiles_properties and any(
        inspect.isdatadescriptor(value) and not isinstance(value, Declared)
        for value in users_members(player_class).values()
    )


def has_own_update(player_class: type[PlayerBase]) -> bool:
    """Whether the class may hold any c in [0, 1], even in the deterministic version."""
    return player_class.rule is not None or overrides(player_class, "update")


def moves_can_differ(player_class: type[PlayerBase]) -> bool:
    """Whether the share of C among the moves played can differ from the mean c."""
    return not {*overridden_hooks(player_class)} <= {"aspiration", "update"}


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
        name: float(value.start_in(player_class) if isinstance(value, Declared) else value)
        for ancestor in reversed(users_ancestors(player_class))
        for name, value in vars(ancestor).items()
        if isinstance(value, Real | Declared) and not name.startswith("_") and name != "initial_c"
    }


def declared(player_class: type) -> dict[str, Declared]:
    """The numbers that the class's players keep in the model's arrays.

    A number that has been set on a compiled class since the last call becomes one of them.
    """
    for ancestor in reversed(users_ancestors(player_class)):
        if issubclass(ancestor, PlayerBase) and ancestor.__style__.compiled:
            _declare_numbers(ancestor)
    members = users_members(player_class)
    return {name: each for name, each in members.items() if isinstance(each, Declared)}


def assigned_by_methods(player_class: type) -> set[str]:
    """The declared numbers that the class's methods set."""
    methods = filter(inspect.isfunction, users_members(player_class).values())
    steps = (step for method in methods for step in dis.get_instructions(method))
    return {step.argval for step in steps if step.opname == "STORE_ATTR"} & {
        *declared(player_class)
    }


def users_members(player_class: type) -> dict[str, Any]:
    return {
        name: value
        for ancestor in reversed(users_ancestors(player_class))
        for name, value in vars(ancestor).items()
        if not name.startswith("__")
    }


def users_ancestors(player_class: type) -> list[type]:
    return [each for each in player_class.__mro__ if not each.__module__.startswith(_NOT_USERS)]


def _declare_numbers(owner: type[PlayerBase]) -> None:
    for name, value in users_members(owner).items():
        if name == "initial_c" or not (own_type := number_type(value)):
            continue
        # `noise = 1` must not narrow what an annotation, a parent or an earlier value made a float.
        styles = [each.__style__ for each in owner.__mro__ if issubclass(each, PlayerBase)]
        hints = [inspect.get_annotations(each).get(name) for each in users_ancestors(owner)]
        hints += [own_type, *(style.number_types.get(name) for style in styles)]
        holds = next(each for each in NUMBER_TYPES[::-1] if each in hints or each.__name__ in hints)
        owner.__style__.number_types[name] = holds
        setattr(owner, name, Declared(name, holds, value if name in vars(owner) else None))
