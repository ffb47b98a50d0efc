"""What the layers below Mesa need to know about a player class."""

import difflib
import functools
import inspect
import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any, ClassVar, TypeVar

from fort_mesa._reading import checks

_Function = TypeVar("_Function", bound=Callable[..., Any])

HOOKS = ("aspiration", "choose_move", "choose_partner", "update", "step")
BEHAVIOUR = (*HOOKS, "rule")
_BUILT_IN: set[object] = {None, object.__init__}


class PlayerBase:
    """The paper's player without Mesa. It is the base of `Player` and stands in for it."""

    rule: ClassVar[Callable[..., float] | None] = None
    initial_c: ClassVar[float | None] = None
    _imitates: ClassVar[bool] = False


def built_in(method: _Function) -> _Function:
    """Mark a method as one whose effect the compiled engine has without calling it."""
    _BUILT_IN.add(method)
    return method


def check_methods(player_class: type) -> None:
    """Point out what looks like an override but would fail obscurely, or never be called."""
    unused = [name for name in BEHAVIOUR if not overrides(player_class, name)]
    for name, value in vars(player_class).items():
        is_method = callable(value) or isinstance(value, classmethod | functools.partialmethod)
        place = f"{player_class.__name__}.{name}"
        if name in BEHAVIOUR and not is_method and value is not None:
            raise TypeError(f"{place} must be a method, not {checks.shown(value)}")
        near = difflib.get_close_matches(name.lower(), unused, n=1, cutoff=0.85)
        if is_method and near and name[0] != "_" and name not in BEHAVIOUR:
            warnings.warn(f"the model never calls {place}. Did you mean {near[0]!r}?", stacklevel=3)


def overrides(player_class: type, name: str) -> bool:
    return getattr(player_class, name, None) not in _BUILT_IN


def overridden_hooks(player_class: type) -> list[str]:
    return [hook for hook in HOOKS if overrides(player_class, hook)]


def needs_agents(player_class: type) -> bool:
    """Whether the class has Python code of its own that only a real agent can run."""
    return any(overrides(player_class, name) for name in (*HOOKS, "__init__")) or any(
        inspect.isdatadescriptor(value)
        for ancestor in _users_ancestors(player_class)
        for name, value in vars(ancestor).items()
        if not name.startswith("__")
    )


def replaces_update(player_class: type[PlayerBase]) -> bool:
    """Whether a function of numbers, or imitation, takes the place of the paper's update."""
    return player_class.rule is not None or player_class._imitates


def has_own_update(player_class: type[PlayerBase]) -> bool:
    """Whether the class may hold any c in [0, 1], even in the deterministic version."""
    return player_class.rule is not None or overrides(player_class, "update")


def is_papers_player(player_class: type[PlayerBase]) -> bool:
    """Whether the class behaves exactly as the paper's player, so that the theory applies."""
    return player_class is PlayerBase or not (
        needs_agents(player_class)
        or replaces_update(player_class)
        or player_class.initial_c is not None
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
        for ancestor in reversed(_users_ancestors(player_class))
        for name, value in vars(ancestor).items()
        if isinstance(value, Real) and not name.startswith("_") and name != "initial_c"
    }


def _users_ancestors(player_class: type) -> list[type]:
    return [
        ancestor
        for ancestor in player_class.__mro__
        if not ancestor.__module__.startswith(
            ("mesa.", "fort_mesa._", "fort_mesa.player", "builtins", "typing")
        )
    ]
