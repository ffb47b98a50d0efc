"""Checks and calls the `rule` of a player class, which replaces the paper's update.

A rule is a pure function that returns the player's next c. It asks for what it needs by the names
of its arguments: either something that the model offers, or a parameter of its class.
"""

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
from fort_mesa._definitions.player_class import (
    PlayerBase,
    given_values,
    overridden_hooks,
    own_parameters,
)
from fort_mesa._user_code.fingerprint import fingerprint, is_constant
from fort_mesa._user_code.owners import is_user_code
from fort_mesa._user_code.references import reachable_functions, references, unwrapped

_GAME_ARGUMENTS = ("c", "own_move", "other_move", "aspiration", "draw", "mean_c")
_MATRIX_ARGUMENTS = ("R", "S", "T", "P", "tolerance")
# Each name that the model offers to rules, and the expression that gives it in `adapted`.
_OFFERED = {
    **{name: name for name in _GAME_ARGUMENTS},
    **{name: f"matrix[{k}]" for k, name in enumerate(_MATRIX_ARGUMENTS)},
    "payoff": "matrix[3 - 2 * own_move - other_move]",
}
_LARGEST_CONSTANT = 10**6  # bytes; Numba keeps only the address of a larger array
_RANDOM_MODULES = ("random", "numpy.random", "secrets")


class CustomRule:
    """The checked `rule` of one player class. Two are equal if their code and constants are.

    The constants that it refers to are read here, once, as compiling would read them.

    Attributes:
        name: "Class.rule", for messages.
        function: A copy of the rule, which later changes to its globals do not reach.
        fingerprint: A hash of its code, and of the constants and helpers that it refers to.
        is_self_contained: Whether it refers only to functions and small constants. Only then can
            the fingerprint vouch for code that another process compiled.
        arguments: The names of all its arguments.
        parameter_names: Those of them that the player supplies, and not the model.
    """

    def __init__(self, player_class: type[PlayerBase]) -> None:
        self.player_class = player_class
        self.name = f"{player_class.__name__}.rule"
        function = _without_numba(player_class.rule)
        if not isinstance(function, FunctionType):
            raise TypeError(f"{self.name} must be a plain function, marked @staticmethod")
        self.function = _detached_copy(function, lambda helper: helper, copies={})
        self.fingerprint = fingerprint(function)
        self.is_self_contained = all(
            is_constant(value) and getattr(value, "nbytes", 0) < _LARGEST_CONSTANT
            for helper in reachable_functions(function)
            for value in references(helper).values()
        )
        self.arguments = self._read_arguments()
        self.parameter_names = tuple(name for name in self.arguments if name not in _OFFERED)
        _refuse_other_randomness(self.name, function, seen=set())
        hooks = overridden_hooks(player_class)
        if "aspiration" in hooks and "aspiration" not in self.arguments and "update" not in hooks:
            raise TypeError(
                f"{player_class.__name__}.aspiration() would have no effect: "
                f"{self.name} has no argument called aspiration"
            )

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CustomRule) and other.fingerprint == self.fingerprint

    def parameter_values(self, holder: object) -> tuple[float, ...]:
        """Return the rule's parameters as a class or a player has them, in the rule's order."""
        return tuple([self._read_parameter(holder, name) for name in self.parameter_names])

    def start_values(self, player_class: type, given: Mapping[str, float]) -> tuple[float, ...]:
        """Return the parameters that a new player would have, if `given` is `agent_parameters`.

        The class is passed in, because several classes with other defaults can share one rule.
        """
        defaults = {name: getattr(player_class, name, None) for name in self.parameter_names}
        numbers = ((name, float(value)) for name, value in given.items())
        attributes = defaults | given_values(player_class, numbers)
        return self.parameter_values(SimpleNamespace(**attributes))

    def adapted(self, prepare: Callable[[Any], Any]) -> Callable[..., Any]:
        """Return the rule as a function that takes the same arguments for every rule.

        They are c, own_move, other_move, aspiration, draw, mean_c, a tuple of R, S, T, P and the
        tolerance, and a tuple of the rule's parameters. The function is generated from text, so
        that Numba can compile it. `prepare` wraps the rule and every helper that it calls.
        """
        parameters = {name: f"parameters[{k}]" for k, name in enumerate(self.parameter_names)}
        expressions = _OFFERED | parameters
        passed = ", ".join(expressions[name] for name in self.arguments)
        source = f"lambda {', '.join(_GAME_ARGUMENTS)}, matrix, parameters: rule({passed})"
        prepared_rule = _detached_copy(self.function, prepare, copies={})
        adapter: Callable[..., Any] = eval(source, {"rule": prepared_rule})
        return adapter

    def run(self, *arguments: object) -> float:
        """Call the rule in Python, with the arguments of `adapted`, and return its checked c."""
        try:
            new_c = self._in_python(*arguments)
        except Exception as error:
            raise ValueError(
                f"{self.name} raised {type(error).__name__}: {error}, "
                f"{self.describe_arguments(arguments)}"
            ) from error
        if isinstance(new_c, float | Real | np.bool_) and 0 <= float(new_c) <= 1:
            return float(new_c)
        raise ValueError(
            f"{self.name} must return a c between 0 and 1, "
            f"but returned {checks.short_repr(new_c)}, {self.describe_arguments(arguments)}"
        )

    def explain_failure(self, numbers: list[float]) -> Exception:
        """Explain why the compiled rule failed, by repeating the call in Python.

        `numbers` are the arguments of `adapted`, flattened. If Python fails too, its error is
        raised. Otherwise an error is returned, which says that only the compiled rule fails.
        """
        c, own_move, other_move, aspiration, draw, mean_c, *rest = numbers
        matrix = rest[: len(_MATRIX_ARGUMENTS)]
        parameters = rest[len(_MATRIX_ARGUMENTS) :]
        self.run(c, bool(own_move), bool(other_move), aspiration, draw, mean_c, matrix, parameters)
        return ValueError(
            f"{self.name} gave no c between 0 and 1 when compiled, though it does in Python. "
            "Look for a whole number that overflows 64 bits, or pass engine='python'."
        )

    def describe_arguments(self, arguments: tuple[object, ...]) -> str:
        """Return text such as "given c=0.5, rate=0.1", from the arguments of `adapted`."""

        def echo(*passed: object) -> tuple[object, ...]:
            return passed

        received = self.adapted(lambda _: echo)(*arguments)  # with echo in the rule's place
        pairs = zip(self.arguments, received, strict=True)
        return "given " + (", ".join(f"{name}={value}" for name, value in pairs) or "nothing")

    @cached_property
    def _in_python(self) -> Callable[..., Any]:
        return self.adapted(lambda helper: helper)

    def _read_parameter(self, holder: object, name: str) -> float:
        """Return an attribute of a class or a player, or raise TypeError if it is no number."""
        value = getattr(holder, name, None)
        if isinstance(value, float | Real | np.bool_):
            return float(value)
        if value is not None:
            raise TypeError(
                f"{self.player_class.__name__}.{name} must be a number, "
                f"not {checks.short_repr(value)}"
            )
        known = [*_OFFERED, *own_parameters(self.player_class)]
        raise TypeError(
            f"{self.name} asks for {name!r}, which is neither offered to rules nor a number "
            f"set in the class. {checks.suggestion(name, known)}"
        )

    def _read_arguments(self) -> tuple[str, ...]:
        """Return the names of the rule's arguments, or raise TypeError for an unsuitable one."""
        arguments = inspect.signature(self.function).parameters
        for name, argument in arguments.items():
            if name == "self":
                raise TypeError(
                    f"{self.name} takes numbers only: mark it @staticmethod, drop self, "
                    "and name the class's parameters as arguments"
                )
            is_positional = argument.kind <= argument.POSITIONAL_OR_KEYWORD
            if not is_positional or argument.default is not argument.empty:
                raise TypeError(
                    f"{self.name}: {argument} must be a plain argument. "
                    "Give a parameter its value as an attribute of the class."
                )
            if name in _OFFERED and name in own_parameters(self.player_class):
                raise TypeError(
                    f"{self.player_class.__name__}.{name} has the name of something the model "
                    "offers to rules. Rename the parameter."
                )
        return tuple(arguments)


def warn_of_lost_memory(player_class: type[PlayerBase]) -> None:
    """Warn if the class's rule assigns to one of its parameters, as if that were remembered."""
    function = _without_numba(player_class.rule)
    if not isinstance(function, FunctionType):
        return
    code = function.__code__
    parameters = set(code.co_varnames[: code.co_argcount]) - _OFFERED.keys()
    title = player_class.__name__
    for instruction in dis.get_instructions(code):
        for name in parameters.intersection(_variables_assigned(instruction)):
            warnings.warn(
                f"{title}.rule assigns to {name}, which is forgotten after the game. "
                f"For memory, write class {title}(Player, compiled=True) and set "
                f"self.{name} in update(). For a passing value, use another name.",
                stacklevel=3,
            )
            return


def _variables_assigned(instruction: dis.Instruction) -> tuple[str, ...]:
    """Return the names of the local variables that one bytecode instruction assigns to."""
    if instruction.opname == "STORE_DEREF":
        return (instruction.argval,)
    # Python 3.13 fuses two instructions into one, such as STORE_FAST_LOAD_FAST. Stores come first.
    names = instruction.argval if isinstance(instruction.argval, tuple) else (instruction.argval,)
    return names[: instruction.opname.count("STORE_FAST")]


def _without_numba(value: object) -> object:
    """Return the Python function behind one that Numba wraps, and anything else as it is."""
    return getattr(value, "py_func", value)


def _detached_copy(
    function: FunctionType, prepare: Callable[[Any], Any], copies: dict[FunctionType, Any]
) -> Any:
    """Return a copy of the function and its helpers that later changes to globals do not reach.

    Each copy is passed through `prepare`. `copies` holds those made so far, by their originals,
    so that helpers can call each other.
    """
    if function in copies:
        return copies[function]
    namespace = {"__builtins__": __builtins__, "__name__": function.__module__}
    cells = {name: CellType() for name in function.__code__.co_freevars}
    copy = FunctionType(
        function.__code__, namespace, argdefs=function.__defaults__, closure=tuple(cells.values())
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    copies[function] = prepare(copy)

    # Users' modules are copied too, so that `helpers.f` can be replaced by its prepared copy.
    # Each copy is kept under the original module, and under each name that refers to it.
    module_copies: dict[ModuleType | str, ModuleType] = {}
    for name, referred in references(function).items():
        value = _without_numba(referred)
        if isinstance(value, FunctionType) and is_user_code(value):
            value = _detached_copy(value, prepare, copies)
        elif isinstance(value, ModuleType) and is_user_code(value.__name__):
            module_copy = ModuleType(value.__name__)
            vars(module_copy).update(vars(value))
            module_copies[name] = module_copies.setdefault(value, module_copy)
            value = module_copies[name]
        module_name, _, attribute = name.rpartition(".")  # `references` has names like "helpers.f"
        if module_name in module_copies:
            setattr(module_copies[module_name], attribute, value)
        elif name in cells:
            cells[name].cell_contents = value
        elif not module_name:
            namespace[name] = value
    return copies[function]


def is_other_randomness(value: object) -> bool:
    """Return whether a module, function or generator gives randomness that ignores a run's seed."""
    source = getattr(value, "__self__", value)  # random.random is a method of a generator
    name = getattr(source, "__name__", "")
    module = getattr(source, "__module__", None) or ""
    if str(name).startswith("numpy.random") or str(module).startswith("numpy.random"):
        return True
    return (name if inspect.ismodule(source) else module) in _RANDOM_MODULES


def _refuse_other_randomness(rule_name: str, function: FunctionType, seen: set[object]) -> None:
    """Raise TypeError if the function, or a user's helper that it calls, draws for itself."""
    seen.add(function)
    for name, value in references(function).items():
        if is_other_randomness(value):
            raise TypeError(
                f"{rule_name} uses {name}, which the run's seed does not control. "
                "Add an argument called draw: a uniform number between 0 and 1."
            )
        helper = unwrapped(value)
        if isinstance(helper, FunctionType) and is_user_code(helper) and helper not in seen:
            _refuse_other_randomness(rule_name, helper, seen)
