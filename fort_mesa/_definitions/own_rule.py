"""A user's rule: a pure function that asks for what it needs by the names of its arguments."""

import dis
import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Real
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import player_class
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._user_code.fingerprint import fingerprint, is_constant
from fort_mesa._user_code.owners import is_users
from fort_mesa._user_code.references import (
    functions_behind,
    references,
    unwrapped,
)

_SITUATION = ("c", "own_move", "other_move", "aspiration", "draw", "mean_c")
_OFFERED = {
    **{name: name for name in _SITUATION},
    **{name: f"matrix[{k}]" for k, name in enumerate(("R", "S", "T", "P", "tolerance"))},
    "payoff": "matrix[3 - 2 * own_move - other_move]",
}
_LARGEST_CONSTANT = 10**6  # bytes; Numba keeps only the address of a larger array
_RANDOM_MODULES = ("random", "numpy.random", "secrets")


class OwnRule:
    """The `rule` of one player class.

    The constants it refers to are read here, once, as compiling would read them.
    """

    def __init__(self, owner: type[PlayerBase]) -> None:
        self.owner = owner
        self.name = f"{owner.__name__}.rule"
        function = getattr(owner.rule, "py_func", owner.rule)
        if not isinstance(function, FunctionType):
            raise TypeError(f"{self.name} must be a plain function, marked @staticmethod")
        self.function = _detached(function, lambda helper: helper, {})
        self.fingerprint = fingerprint(function)
        # Only then can the fingerprint vouch for code that another process compiled.
        self.is_self_contained = all(
            is_constant(value) and getattr(value, "nbytes", 0) < _LARGEST_CONSTANT
            for each in functions_behind(function)
            for value in references(each).values()
        )
        self.arguments = self._read_arguments()
        self.parameter_names = tuple(name for name in self.arguments if name not in _OFFERED)
        _refuse_other_randomness(self.name, function, set())
        hooks = player_class.overridden_hooks(owner)
        if "aspiration" in hooks and "aspiration" not in self.arguments and "update" not in hooks:
            raise TypeError(
                f"{owner.__name__}.aspiration() would have no effect: "
                f"{self.name} has no argument called aspiration"
            )

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnRule) and other.fingerprint == self.fingerprint

    def start_values(self, owner: type, given: Mapping[str, float]) -> tuple[float, ...]:
        """`values` without a player: the class's, unless `agent_parameters` gives others."""
        of_class = {name: getattr(owner, name, None) for name in self.parameter_names}
        own = player_class.given_values(owner, ((k, float(v)) for k, v in given.items()))
        return self.values(SimpleNamespace(**of_class | own))

    def adapted(self, prepare: Callable[[Any], Any]) -> Callable[..., Any]:
        """The rule as a function of (*situation, matrix, parameters).

        `prepare` is applied to the rule and to every helper function that it calls.
        """
        own = {name: f"parameters[{k}]" for k, name in enumerate(self.parameter_names)}
        passed = ", ".join((_OFFERED | own)[name] for name in self.arguments)
        source = f"lambda {', '.join(_SITUATION)}, matrix, parameters: rule({passed})"
        adapter: Callable[..., Any] = eval(source, {"rule": _detached(self.function, prepare, {})})
        return adapter

    def values(self, holder: object) -> tuple[float, ...]:
        """The rule's own parameters, as a class or a player has them now."""
        return tuple([self._value(holder, name) for name in self.parameter_names])

    def run(self, *arguments: object) -> float:
        """Call the rule in Python, with the arguments of `adapted`, and check its answer."""
        try:
            new_c = self._in_python(*arguments)
        except Exception as error:
            raise ValueError(
                f"{self.name} raised {type(error).__name__}: {error}, {self.given(arguments)}"
            ) from error
        if isinstance(new_c, float | Real | np.bool_) and 0 <= float(new_c) <= 1:
            return float(new_c)
        raise ValueError(
            f"{self.name} must return a c between 0 and 1, "
            f"but returned {checks.shown(new_c)}, {self.given(arguments)}"
        )

    def failure(self, numbers: list[float]) -> Exception:
        """Raises the error that the rule gives in Python, where it failed when compiled."""
        c, own, other, level, draw, mean_c, *rest = numbers
        self.run(c, bool(own), bool(other), level, draw, mean_c, rest[:5], rest[5:])
        return ValueError(
            f"{self.name} gave no c between 0 and 1 when compiled, though it does in Python. "
            "Look for a whole number that overflows 64 bits, or pass engine='python'."
        )

    @cached_property
    def _in_python(self) -> Callable[..., Any]:
        return self.adapted(lambda helper: helper)

    def given(self, arguments: tuple[object, ...]) -> str:
        values = self.adapted(lambda _: lambda *passed: passed)(*arguments)
        pairs = zip(self.arguments, values, strict=True)
        return "given " + (", ".join(f"{name}={value}" for name, value in pairs) or "nothing")

    def _value(self, holder: object, name: str) -> float:
        value = getattr(holder, name, None)
        if isinstance(value, float | Real | np.bool_):
            return float(value)
        if value is not None:
            raise TypeError(
                f"{self.owner.__name__}.{name} must be a number, not {checks.shown(value)}"
            )
        known = [*_OFFERED, *player_class.own_parameters(self.owner)]
        raise TypeError(
            f"{self.name} asks for {name!r}, which is neither offered to rules nor a number "
            f"set in the class. {checks.suggestion(name, known)}"
        )

    def _read_arguments(self) -> tuple[str, ...]:
        arguments = inspect.signature(self.function).parameters
        for name, argument in arguments.items():
            if name == "self":
                raise TypeError(
                    f"{self.name} takes numbers only: mark it @staticmethod, drop self, "
                    "and name the class's parameters as arguments"
                )
            if (
                argument.kind > argument.POSITIONAL_OR_KEYWORD
                or argument.default is not argument.empty
            ):
                raise TypeError(
                    f"{self.name}: {argument} must be a plain argument. "
                    "Give a parameter its value as an attribute of the class."
                )
            if name in _OFFERED and name in player_class.own_parameters(self.owner):
                raise TypeError(
                    f"{self.owner.__name__}.{name} has the name of something the model offers "
                    "to rules. Rename the parameter."
                )
        return tuple(arguments)


def warn_of_lost_memory(owner: type[PlayerBase]) -> None:
    """Point out a rule that assigns to a number of its class."""
    function = getattr(owner.rule, "py_func", owner.rule)
    if not isinstance(function, FunctionType):
        return
    code = function.__code__
    parameters = set(code.co_varnames[: code.co_argcount]) - _OFFERED.keys()
    for step in dis.get_instructions(code):
        stores = step.opname.count("STORE_FAST") + (step.opname == "STORE_DEREF")
        names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        for name in parameters.intersection(names[:stores]):
            warnings.warn(
                f"{owner.__name__}.rule assigns to {name}, which is forgotten after the game. "
                f"For memory, write class {owner.__name__}(Player, compiled=True) and set "
                f"self.{name} in update(). For a passing value, use another name.",
                stacklevel=3,
            )
            return


def _detached(
    function: FunctionType, prepare: Callable[[Any], Any], done: dict[FunctionType, Any]
) -> Any:
    """A copy of the function and its helpers that later changes to their globals do not reach."""
    if function in done:
        return done[function]
    namespace = {"__builtins__": __builtins__, "__name__": function.__module__}
    cells = {name: CellType() for name in function.__code__.co_freevars}
    copy = FunctionType(
        function.__code__, namespace, None, function.__defaults__, tuple(cells.values())
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    done[function] = prepare(copy)
    modules: dict[object, ModuleType] = {}  # copies, in which helpers.f can be prepared too
    for name, value in references(function).items():
        value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType) and is_users(value):
            value = _detached(value, prepare, done)
        elif isinstance(value, ModuleType) and is_users(value.__name__):
            stand_in = ModuleType(value.__name__)
            vars(stand_in).update(vars(value))
            value = modules[name] = modules.setdefault(value, stand_in)
        module, _, attribute = name.rpartition(".")
        if module in modules:
            setattr(modules[module], attribute, value)
        elif name in cells:
            cells[name].cell_contents = value
        elif not module:
            namespace[name] = value
    return done[function]


def is_other_randomness(value: object) -> bool:
    source = getattr(value, "__self__", value)  # random.random is a method of a generator
    homes = (getattr(source, "__name__", ""), getattr(source, "__module__", None) or "")
    is_numpys = any(str(home).startswith("numpy.random") for home in homes)
    return is_numpys or homes[0 if inspect.ismodule(source) else 1] in _RANDOM_MODULES


def _refuse_other_randomness(rule_name: str, function: FunctionType, seen: set[object]) -> None:
    seen.add(function)
    for name, value in references(function).items():
        if is_other_randomness(value):
            raise TypeError(
                f"{rule_name} uses {name}, which the run's seed does not control. "
                "Add an argument called draw: a uniform number between 0 and 1."
            )
        helper = unwrapped(value)
        if isinstance(helper, FunctionType) and is_users(helper) and helper not in seen:
            _refuse_other_randomness(rule_name, helper, seen)
