"""Questions about a player class: which methods it overrides, and which parameters it has.

They are answered here, below Mesa, so that the parameters, the engine and the theory all get the
same answers. "Built-in" means the package's own methods, as opposed to a user's or a library
rule's.
"""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from types import FunctionType
from typing import Any, ClassVar

from fort_mesa._basics import checks
from fort_mesa._user_code.owners import RULES_MODULE, Owner, owner_of
from fort_mesa._user_code.references import as_written, names_in, written_members
from fort_mesa._user_code.source import Sources

PLAYER_MODULE = "fort_mesa.player"
HOOKS = ("aspiration", "choose_move", "choose_partner", "update", "step")
BEHAVIOUR = (*HOOKS, "rule")  # all the names through which a class changes what a player does
LEARNING_HOOKS = ("aspiration", "did_badly", "update")  # they change c, and not how it is played

# These two became methods after subclasses were free to use their names for something else. So a
# member of such a name counts as an override only if it can take this many arguments.
_ARGUMENT_COUNTS = {"did_badly": 3, "total_payoff": 1}


@dataclass(frozen=True)
class ClassOptions:
    """The keywords of a class, as in `class Mine(Player, compiled=True)`.

    Attributes:
        compiled: Whether its methods are translated into machine code.
        stages: The methods that everyone runs in turn, instead of `step`.
        sources: A compiled class's source text, kept from when the class was defined.
    """

    compiled: bool = False
    stages: tuple[str, ...] = ()
    sources: Sources | None = None


class PlayerBase:
    """The base of `Player`, which stands in for it in the layers that cannot import Mesa."""

    rule: ClassVar[Callable[..., float] | None] = None
    initial_c: ClassVar[float | None] = None
    __options__: ClassVar[ClassOptions] = (
        ClassOptions()
    )  # under a name that no subclass has a use for


def is_built_in(method: object) -> bool:
    """Return whether a method is the package's own, or is absent, so that it overrides nothing."""
    if isinstance(method, FunctionType):
        return _is_packages_function(method)
    return method is None or method is object.__init__


@functools.lru_cache(maxsize=256)  # it is asked in every game
def _is_packages_function(function: FunctionType) -> bool:
    """Return whether a function is the package's own, and no library rule's or user's."""
    if as_written(function) is not function:
        return False
    # Not __module__, which functools.wraps copies to a user's wrapper.
    module = str(function.__globals__.get("__name__"))
    return module.startswith("fort_mesa.") and module != RULES_MODULE


def built_in_method(player_class: type, name: str) -> FunctionType:
    """Return the method of this name that `Player` itself has, whatever the class made of it."""
    player = next(each for each in player_class.__mro__ if each.__module__ == PLAYER_MODULE)
    method: FunctionType = vars(player)[name]
    return method


def overrides(player_class: type, name: str) -> bool:
    """Return whether the class has anything but the built-in method under this name."""
    return not is_built_in(getattr(player_class, name, None))


def is_meant_as_override(player_class: type, name: str) -> bool:
    """Return whether its `did_badly` or `total_payoff` is an override, and not a namesake."""
    key: Any = player_class  # mypy doubts that classes can be hashed
    method = getattr(player_class, name, None)
    return isinstance(method, FunctionType) and _is_override(key, name, method)


@functools.lru_cache(maxsize=256)  # it is asked in every game
def _is_override(player_class: type, name: str, method: FunctionType) -> bool:
    """Judge by the way in which the class uses a method whether the model should call it too."""
    if not has_method_like_built_in(player_class, name):
        return False
    if name == "total_payoff":
        # The built-in play_neighbors would call it, unless the class has seen to that itself.
        calls_play_neighbors = "play_neighbors" in names_used(player_class, [name])
        return not calls_play_neighbors and not overrides(player_class, "play_neighbors")
    other_members = users_members(player_class).keys() - {name}
    is_helper = name in names_used(player_class, other_members)
    calls_super = name in names_in(method.__code__)
    return calls_super or not is_helper


def has_method_like_built_in(player_class: type, name: str) -> bool:
    """Return whether its own `did_badly` or `total_payoff` takes the built-in one's arguments."""
    method = next((vars(each)[name] for each in player_class.__mro__ if name in vars(each)), None)
    if not isinstance(method, FunctionType) or is_built_in(method):
        return False
    code = method.__code__
    passed = _ARGUMENT_COUNTS[name]
    required = code.co_argcount - len(method.__defaults__ or ())
    takes_enough = code.co_argcount >= passed or bool(code.co_flags & inspect.CO_VARARGS)
    return takes_enough and required <= passed


def overridden_hooks(player_class: type[PlayerBase]) -> list[str]:
    """Return the names of the class's own methods that the model calls, stages included."""
    hooks = [hook for hook in HOOKS if overrides(player_class, hook)]
    if is_meant_as_override(player_class, "did_badly"):
        hooks.append("did_badly")
    return [*hooks, *player_class.__options__.stages]


def python_hooks(player_class: type[PlayerBase]) -> list[str]:
    """Return the overridden hooks that only Python can run, which is none in a compiled class."""
    return [] if player_class.__options__.compiled else overridden_hooks(player_class)


def needs_agents(player_class: type[PlayerBase]) -> bool:
    """Return whether the class has Python code of its own that only a real agent can run."""
    if python_hooks(player_class) or overrides(player_class, "__init__"):
        return True
    compiles_properties = player_class.__options__.compiled and player_class.rule is None
    has_properties = any(map(inspect.isdatadescriptor, users_members(player_class).values()))
    return has_properties and not compiles_properties


def allows_any_c(player_class: type[PlayerBase]) -> bool:
    """Return whether the class may hold any c in [0, 1], even in the deterministic version."""
    if player_class.rule is not None or player_class.__options__.stages:
        return True
    return overrides(player_class, "update") or overrides(player_class, "step")


def moves_can_differ(player_class: type[PlayerBase]) -> bool:
    """Return whether the share of C among the class's moves can differ from its mean c."""
    return any(hook not in LEARNING_HOOKS for hook in overridden_hooks(player_class))


def plays_as_in_the_paper(player_class: type[PlayerBase]) -> bool:
    """Return whether the class has neither a `rule` nor an overridden hook."""
    return player_class.rule is None and not overridden_hooks(player_class)


def is_papers_player(player_class: type[PlayerBase]) -> bool:
    """Return whether the class also starts as the paper's player, so that its theory applies."""
    if player_class is PlayerBase:
        return True
    return plays_as_in_the_paper(player_class) and not needs_agents(player_class)


def fixed_start(player_class: type[PlayerBase]) -> float | None:
    """Return the c at which every player of this class starts, or None if it sets none."""
    if player_class.initial_c is None:
        return None
    with checks.prefix_errors(f"{player_class.__name__}.initial_c"):
        return checks.share(player_class.initial_c)


def own_parameters(player_class: type) -> dict[str, float]:
    """Return the class's public numeric attributes. `agent_parameters` can set these."""
    return {
        name: float(value)
        for name, value in users_members(player_class).items()
        if isinstance(value, Real) and not name.startswith("_") and name != "initial_c"
    }


def given_values(player_class: type, given: Iterable[tuple[str, float]] | None) -> dict[str, Any]:
    """Return those of the `agent_parameters` that apply to the class, typed as its defaults are.

    A value that a group has in brackets, as in `fermi(noise=1)`, wins over a given one.
    """
    in_brackets = dict(getattr(player_class, "__preset__", ()))
    return {
        name: typed_like(getattr(player_class, name), number)
        for name, number in given or ()
        if hasattr(player_class, name) and name not in in_brackets
    }


def typed_like(default: object, number: float) -> float:
    """Return the number as a bool or an int, if the default is one and the number fits."""
    if isinstance(default, bool) and number in (0, 1):
        return bool(number)
    if isinstance(default, int) and number.is_integer():
        return int(number)
    return number


def assigned_by_methods(player_class: type) -> set[str]:
    """Return the names of the attributes that the class's own methods assign."""
    assigned: set[str] = set()
    for ancestor in users_ancestors(player_class):
        for method in filter(inspect.isfunction, written_members(ancestor).values()):
            assigned.update(names_in(method.__code__, "STORE_ATTR"))
    return assigned


def is_read_by_init(player_class: type, name: str) -> bool:
    """Return whether the class's `__init__`, or a method that it calls, reads this attribute."""
    method_names = {"__init__", *names_used(player_class, ["__init__"])}
    return any(
        name in names_in(method.__code__, "LOAD_ATTR")
        for ancestor in users_ancestors(player_class)
        for method_name, method in written_members(ancestor).items()
        if method_name in method_names and isinstance(method, FunctionType)
    )


def names_used(player_class: type, methods: Iterable[str]) -> set[str]:
    """Return every name in the code of these methods, and of the methods that they name in turn.

    Only the class's own methods and properties are searched, and not the built-in ones.
    """
    ancestors = users_ancestors(player_class)
    to_search = list(methods)
    used: set[str] = set()
    for name in to_search:  # it grows on the way
        for ancestor in ancestors:
            member = as_written(vars(ancestor).get(name))
            function = getattr(member, "fget", member)
            if isinstance(function, FunctionType):
                names = set(names_in(function.__code__))
                to_search += names - used
                used |= names
    return used


def users_members(player_class: type) -> dict[str, Any]:
    """Return, by name, the attributes and methods that `users_ancestors` give the class."""
    return {
        name: value
        for ancestor in reversed(users_ancestors(player_class))
        for name, value in vars(ancestor).items()
        if not name.startswith(("__", "_abc_"))
    }


def users_ancestors(player_class: type) -> list[type]:
    """Return the class and its bases, as far as a user or the library of rules has written them."""
    ancestors = []
    for ancestor in player_class.__mro__:
        owner = owner_of(ancestor)
        is_mesas_or_pythons = owner is Owner.LIBRARY and not issubclass(ancestor, PlayerBase)
        if owner is not Owner.MACHINERY and not is_mesas_or_pythons:
            ancestors.append(ancestor)
    return ancestors
