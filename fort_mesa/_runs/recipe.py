"""How to build the model for one setting, and what to measure in it."""

import contextlib
import copy
import inspect
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from types import SimpleNamespace
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions import player_class
from fort_mesa._definitions.parameters import FIELDS, Parameters, read_parameter
from fort_mesa._mesa.recorder import read_reporters
from fort_mesa._mesa.world import world_of
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa.model import FortModel

_NOT_PARAMETERS = {"self", "rng", "seed"}


@dataclass(frozen=True)
class Recipe:
    parameters: Parameters
    reporters: Mapping[str, Any] = field(default_factory=dict)
    model_class: type[FortModel] = FortModel
    arguments: Mapping[str, Any] = field(default_factory=dict)  # for a user's model class

    @property
    def is_plain(self) -> bool:
        """Whether nothing but the players runs, so that a run is what its parameters say."""
        return self.model_class is FortModel and not self.reporters

    @property
    def must_run_alone(self) -> bool:
        """Users' Python may set a global or a class's attribute, which other threads would see."""
        has_hooks = any(map(player_class.python_hooks, self.parameters.classes))
        return has_hooks or self.model_class is not FortModel

    def build(self, seed: int) -> FortModel:
        if self.model_class is FortModel:
            return FortModel(**self.parameters.by_name(), rng=seed)
        return _built(self.model_class, self.arguments, seed)


class Study:
    """What all settings of an ensemble or a sweep share: a model class and reporters."""

    def __init__(self, model_class: Any = None, model_reporters: Any = None) -> None:
        self.model_class = FortModel if model_class is None else model_class
        if not (isinstance(self.model_class, type) and issubclass(self.model_class, FortModel)):
            raise TypeError(
                f"model_class: must be a subclass of FortModel, not {checks.shown(model_class)}"
            )
        self.reporters = read_reporters("model_reporters", model_reporters)
        self.defaults = _own_parameters(self.model_class)
        self.is_plain = self.model_class is FortModel and not self.reporters

    def recipe(self, given: Mapping[str, Any]) -> Recipe:
        if self.model_class is FortModel:
            return Recipe(Parameters.read(given), self.reporters)
        # Only the class knows what it makes of its arguments, so one model is built to see.
        model = _built(self.model_class, given, seed=0)
        built = world_of(model).parameters
        for name in given.keys() & self.defaults.keys() & FIELDS.keys() - built.changed().keys():
            with contextlib.suppress(TypeError, ValueError):  # then it means something else
                if (
                    replace(built, **{name: read_parameter(name, given[name])}).changed()
                    != built.changed()
                ):
                    warnings.warn(
                        f"{self.model_class.__name__} takes {name} but does not pass it on to "
                        "FortModel, so the players and the theory have the default.",
                        stacklevel=2,
                    )
        return Recipe(built, self.reporters, self.model_class, given)


def _built(model_class: type[FortModel], given: Mapping[str, Any], seed: int) -> FortModel:
    accepted = inspect.signature(model_class).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in accepted.values())
    names = [name for name in ("rng", "seed") if name in accepted] + ["rng"] * takes_any
    own = {name: _unshared(value) for name, value in given.items()}
    model = model_class(**{**own, **dict.fromkeys(names[:1], seed)})
    if world_of(model).seed != seed:
        raise TypeError(
            f"model_class: {model_class.__name__}.__init__ must take rng, or **kwargs, and pass "
            "it on to FortModel. Otherwise the seed does not decide the run."
        )
    return model


def _unshared(value: Any) -> Any:
    """A copy of whatever holds data, since the model may use it up."""
    holds_data = isinstance(value, Collection | SimpleNamespace) or is_dataclass(value)
    if holds_data and not isinstance(value, type) and owner_of(type(value)) is not Owner.MACHINERY:
        with contextlib.suppress(TypeError):  # it holds a lock or an open file
            return copy.deepcopy(value)
    return value


def _own_parameters(model_class: type) -> dict[str, Any]:
    """The arguments that users' `__init__` methods name, with their defaults."""
    found: dict[str, Any] = {}
    for owner in model_class.__mro__[: model_class.__mro__.index(FortModel)]:
        if "__init__" not in vars(owner):
            continue
        build = inspect.unwrap(vars(owner)["__init__"])
        if build is inspect.unwrap(FortModel.__init__):
            break
        arguments = inspect.signature(build).parameters.values()
        named = (
            each for each in arguments if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        )
        for each in named:
            if each.name not in _NOT_PARAMETERS:
                found.setdefault(each.name, None if each.default is each.empty else each.default)
        if not any(each.kind is each.VAR_KEYWORD for each in arguments):
            break
    return found
