"""Describes what to run: which model class, with which arguments, and what to measure in it.

A `Study` is the part that all cases of a sweep share. It makes a `Recipe` for each setting.
"""

import contextlib
import copy
import inspect
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from inspect import Parameter
from types import SimpleNamespace
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions import class_checks, player_class
from fort_mesa._definitions.parameters import FIELDS, Parameters, read_parameter
from fort_mesa._mesa.recorder import read_reporters
from fort_mesa._mesa.world import world_of
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa.model import FortModel

_NOT_PARAMETERS = {"self", "rng", "seed"}


class _NotGiven:
    """Is the default of an option, since None may mean something to a model that takes its own."""

    def __init__(self, meaning: str) -> None:
        self._meaning = meaning

    def __repr__(self) -> str:
        return f"<{self._meaning}>"


FIRST_HALF: Any = _NotGiven("first half")
NO_STEPS: Any = _NotGiven("no steps")


class _ModelAndReporters:
    """What a study and its recipes both have: a model class, and reporters by name."""

    model_class: type[FortModel]
    reporters: Mapping[str, Any]

    @property
    def is_plain(self) -> bool:
        """Whether the model is `FortModel` itself, without reporters.

        Nothing but the players runs then, so that a run is what its parameters say.
        """
        return self.model_class is FortModel and not self.reporters


@dataclass(frozen=True)
class Recipe(_ModelAndReporters):
    """All that it takes to play a run of one setting, except the seed and the number of steps.

    Attributes:
        parameters: The setting. For a user's model class, it is that of one trial model.
        reporters: What to measure at every step, as for `mesa.DataCollector`.
        model_class: `FortModel`, or a user's subclass.
        arguments: The keyword arguments for a user's subclass, as they were given.
    """

    parameters: Parameters
    reporters: Mapping[str, Any] = field(default_factory=dict)
    model_class: type[FortModel] = FortModel
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @property
    def must_run_alone(self) -> bool:
        """Whether its runs must not be played on several threads at once.

        A user's Python may set a global or a class's attribute, which other threads would see.
        """
        has_python_hooks = any(map(player_class.python_hooks, self.parameters.classes))
        return has_python_hooks or self.model_class is not FortModel

    def build(self, seed: int) -> FortModel:
        """Return a new model for the run with this seed."""
        if self.model_class is FortModel:
            return FortModel(**self.parameters.by_name(), rng=seed)
        return _build_users_model(self.model_class, self.arguments, seed)


class Study(_ModelAndReporters):
    """The checked model class and reporters that all settings of an ensemble or a sweep share.

    Attributes:
        defaults: The arguments that a user's model class names in `__init__`, with their
            defaults. It is empty for `FortModel`.
    """

    def __init__(self, model_class: object = None, model_reporters: object = None) -> None:
        if model_class is None:
            model_class = FortModel
        if not (isinstance(model_class, type) and issubclass(model_class, FortModel)):
            raise TypeError(
                f"model_class: must be a subclass of FortModel, "
                f"not {checks.short_repr(model_class)}"
            )
        self.model_class = model_class
        self.reporters = read_reporters("model_reporters", model_reporters)
        self.defaults = _init_defaults(model_class)

    def route(self, name: str, value: Any, arguments: dict[str, Any]) -> Any:
        """Return the value of an option of the study, such as `burn_in`, or None for its default.

        A model class that takes an argument of that name gets it instead, by way of `arguments`.
        """
        if isinstance(value, _NotGiven):
            return None
        if name in self.defaults or _looks_up_keyword(self.model_class, name):
            arguments[name] = value
            return None
        return value

    def recipe(self, arguments: Mapping[str, Any]) -> Recipe:
        """Check these keyword arguments of the model class, and return the recipe for them."""
        if self.model_class is FortModel:
            parameters = Parameters.read(arguments)
            for cls in parameters.classes:  # a model would warn, but the runs may need none
                class_checks.warn_of_uncalled_advance(cls)
            return Recipe(parameters, self.reporters)
        # Only the class knows what it makes of its arguments, so one model is built to see.
        trial_model = _build_users_model(self.model_class, arguments, seed=0)
        parameters = world_of(trial_model).parameters
        self._warn_of_arguments_not_passed_on(arguments, parameters)
        return Recipe(parameters, self.reporters, self.model_class, arguments)

    def _warn_of_arguments_not_passed_on(
        self, arguments: Mapping[str, Any], parameters: Parameters
    ) -> None:
        """Warn if the class takes one of `FortModel`'s parameters, but leaves that at its default.

        `parameters` is the setting of a model that was built with these arguments.
        """
        left_at_default = FIELDS.keys() - parameters.changed().keys()
        for name in arguments.keys() & self.defaults.keys() & left_at_default:
            # If FortModel would refuse the value, the name means something else to the class.
            with contextlib.suppress(TypeError, ValueError):
                value = read_parameter(name, arguments[name])
                if_passed_on = replace(parameters, **{name: value})
                if if_passed_on.changed() != parameters.changed():
                    warnings.warn(
                        f"{self.model_class.__name__} takes {name} but does not pass it on to "
                        "FortModel, so the players and the theory have the default.",
                        stacklevel=3,
                    )


def _build_users_model(
    model_class: type[FortModel], arguments: Mapping[str, Any], seed: int
) -> FortModel:
    """Return a model of a user's class, or raise TypeError if the seed does not reach it."""
    seed_keyword = _seed_keyword(model_class)
    keywords = {name: _copy_if_data(value) for name, value in arguments.items()}
    if seed_keyword is not None:
        keywords[seed_keyword] = seed
    model = model_class(**keywords)
    if world_of(model).seed != seed:
        raise TypeError(
            f"model_class: {model_class.__name__}.__init__ must take rng, or **kwargs, and pass "
            "it on to FortModel. Otherwise the seed does not decide the run."
        )
    return model


def _seed_keyword(model_class: type[FortModel]) -> str | None:
    """Return the keyword by which the class takes a seed, or None if it takes none."""
    accepted = inspect.signature(model_class).parameters
    for name in ("rng", "seed"):
        if name in accepted:
            return name
    if any(argument.kind is Parameter.VAR_KEYWORD for argument in accepted.values()):
        return "rng"
    return None


def _copy_if_data(value: object) -> Any:
    """Return a deep copy of an argument that holds data, and any other argument as it is.

    A model may use up a list or change a graph, and the next run must not see that.
    """
    holds_data = isinstance(value, Collection | SimpleNamespace) or is_dataclass(value)
    if holds_data and not isinstance(value, type) and owner_of(type(value)) is not Owner.MACHINERY:
        with contextlib.suppress(TypeError):  # it holds a lock or an open file
            return copy.deepcopy(value)
    return value


def _looks_up_keyword(model_class: type[FortModel], name: str) -> bool:
    """Return whether a user's `__init__` has `**kwargs`, and this name as text, as in `pop`."""
    ancestors = model_class.__mro__
    for ancestor in ancestors[: ancestors.index(FortModel)]:
        if "__init__" not in vars(ancestor):
            continue
        code = getattr(inspect.unwrap(vars(ancestor)["__init__"]), "__code__", None)
        if code and code.co_flags & inspect.CO_VARKEYWORDS and name in code.co_consts:
            return True
    return False


def _init_defaults(model_class: type[FortModel]) -> dict[str, Any]:
    """Return the arguments that a user's `__init__` methods name, with their defaults.

    An argument without a default gets None. A parent's `__init__` counts as long as `**kwargs`
    leads to it. `FortModel`'s own does not.
    """
    defaults: dict[str, Any] = {}
    ancestors = model_class.__mro__
    for ancestor in ancestors[: ancestors.index(FortModel)]:
        if "__init__" not in vars(ancestor):
            continue
        init = inspect.unwrap(vars(ancestor)["__init__"])
        if init is inspect.unwrap(FortModel.__init__):
            break
        arguments = inspect.signature(init).parameters.values()
        for argument in arguments:
            is_named = argument.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
            if is_named and argument.name not in _NOT_PARAMETERS:
                default = None if argument.default is Parameter.empty else argument.default
                defaults.setdefault(argument.name, default)
        if not any(argument.kind is Parameter.VAR_KEYWORD for argument in arguments):
            break
    return defaults
