"""Makes the numeric arguments of a player's `__init__`, such as `memory=3`, parameters of it.

Such an `__init__` is wrapped when its class is defined. The wrapper supplies the values from
`agent_parameters` wherever the caller gives none, so they also reach players born during a run.
"""

import functools
import inspect
from collections.abc import Callable, Iterable
from numbers import Real
from types import FunctionType
from typing import Any

from fort_mesa._definitions import player_class
from fort_mesa._user_code.references import AS_WRITTEN, as_written

_OF_EVERY_PLAYER = ("payoff", "c")  # the model gives these in its own way


def settable_names(cls: type) -> list[str]:
    """Return all that `agent_parameters` can set in a class: attributes and arguments alike."""
    return list(player_class.own_parameters(cls) | arguments_of(cls))


def defaults_of(cls: type) -> dict[str, float]:
    """Return the number that each of those has if it is not set, where there is one."""
    defaults = player_class.own_parameters(cls)
    for name, argument in arguments_of(cls).items():
        if isinstance(argument.default, Real):
            defaults[name] = float(argument.default)
    return defaults


def arguments_of(cls: type) -> dict[str, inspect.Parameter]:
    """Return the arguments that can be set in the `__init__` of the class and of its bases."""
    arguments: dict[str, inspect.Parameter] = {}
    for ancestor in reversed(cls.__mro__):
        init = vars(ancestor).get("__init__")
        if hasattr(init, AS_WRITTEN):
            arguments |= _settable_arguments(as_written(init))
    return arguments


def supplying_arguments(init: FunctionType, world_of: Callable[[Any], Any]) -> Callable[..., None]:
    """Return an `__init__` that takes its numeric arguments from the model's `agent_parameters`.

    One that has no such arguments is returned as it is. `world_of` finds a model's world.
    """
    if not _settable_arguments(init):
        return init

    @functools.wraps(init)
    def init_with_parameters(player: object, /, *positional: Any, **keywords: Any) -> None:
        passed = _signature(init).bind_partial(player, *positional, **keywords).arguments
        _, model_argument, *_ = _signature(init).parameters
        model = passed.get(model_argument)
        if hasattr(model, "_world"):  # otherwise Player.__init__ says what is wrong
            world = world_of(model)
            values = _given_arguments(type(player), init, world.parameters.agent_parameters)
            if not world.is_populated:
                _refuse_overruled(type(player), init, values.keys() & passed.keys())
            keywords |= {name: value for name, value in values.items() if name not in passed}
        init(player, *positional, **keywords)

    setattr(init_with_parameters, AS_WRITTEN, init)
    return init_with_parameters


@functools.lru_cache(maxsize=256)  # it is asked for every player
def _signature(init: FunctionType) -> inspect.Signature:
    """Return a function's signature without its annotations, which may name undefined things."""
    bare = FunctionType(init.__code__, {}, None, init.__defaults__, init.__closure__)
    bare.__kwdefaults__ = init.__kwdefaults__
    return inspect.signature(bare)


def _settable_arguments(init: FunctionType) -> dict[str, inspect.Parameter]:
    """Return the arguments after the model whose default is a number or None, or is missing."""
    after_the_model = list(_signature(init).parameters.values())[2:]
    return {
        argument.name: argument
        for argument in after_the_model
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
        and argument.name not in _OF_EVERY_PLAYER
        and (isinstance(argument.default, Real | None) or argument.default is argument.empty)
    }


def _given_arguments(
    cls: type, init: FunctionType, agent_parameters: Iterable[tuple[str, float]] | None
) -> dict[str, float]:
    """Return the values given for one `__init__`. Those in a group's brackets win."""
    given = dict(agent_parameters or ()) | dict(getattr(cls, "__preset__", ()))
    values = {}
    for name, argument in _settable_arguments(init).items():
        if name in given:
            # Without a default to go by, a whole number is an int, which serves as a length too.
            example = argument.default if isinstance(argument.default, Real) else 0
            values[name] = player_class.typed_like(example, given[name])
    return values


def _refuse_overruled(cls: type, init: FunctionType, names: set[str]) -> None:
    """Raise if a subclass passes its own value to `init` in place of a given one it never saw."""
    for ancestor in cls.__mro__:
        ancestors_init = vars(ancestor).get("__init__")
        if as_written(ancestors_init) is init:
            break
        if hasattr(ancestors_init, AS_WRITTEN):
            names = names - _settable_arguments(as_written(ancestors_init)).keys()
    for name in sorted(names):
        raise ValueError(
            f"agent_parameters: {name} would have no effect, since {cls.__name__}.__init__ passes "
            f"its own {name} on. Give that __init__ an argument called {name}."
        )
