"""Decides what a call or an attribute refers to, and hands it to the code that translates it."""

import ast
import inspect
import math
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

from fort_mesa._definitions import rule
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine import tables
from fort_mesa._engine.compiler import (
    advice,
    cells,
    comparisons,
    constants,
    game,
    math_functions,
    members,
    numpy_functions,
    numpy_numbers,
    randomness,
    reductions,
    runtime,
    sequences,
    storage,
    values,
)
from fort_mesa._engine.compiler.draft import NeedsPythonError
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._engine.compiler.values import BOOL, FLOAT, MATRIX, NONE, PLAYER, Type, Value
from fort_mesa._engine.compiler.writer import Writer
from fort_mesa._user_code.owners import Owner, is_user_code, owner_of

_MATRIX_ATTRIBUTE_COLUMNS = {"R": 0, "S": 1, "T": 2, "P": 3, "tolerance": tables.TOLERANCE}
_GAMES_MODULE = "fort_mesa._mesa.games"  # by name, since it lies in a higher layer


# Attributes


def attribute(writer: Writer, holder: Value, name: str) -> Value:
    """Write `holder.<name>`, for any sort of holder, and return its value."""
    holder_type = holder.type
    if holder_type.name == PLAYER or holder_type == NONE:
        return members.get_attribute(writer, holder, name)
    if holder_type == values.MODEL:
        return _model_attribute(writer, name)
    if holder_type.name == values.CELL.name:
        return cells.attribute(writer, holder, name)
    if holder_type == values.NEIGHBORHOOD:
        if name != "cells":
            writer.refuse("Loop over the neighborhood or its cells, or use self.neighbors.")
        return Value(holder.code, values.CELLS)
    if holder_type == MATRIX and name in _MATRIX_ATTRIBUTE_COLUMNS:
        column = _MATRIX_ATTRIBUTE_COLUMNS[name]
        return writer.bind(f"runtime.matrix_entry(run, {holder.code}, {column})", FLOAT)
    if holder_type == MATRIX and name in ("mu", "epsilon_max"):
        return writer.bind(f"rule.{name}(*runtime.payoffs(run, {holder.code}))", FLOAT)
    if holder_type.name == values.DEQUE and name == "maxlen":
        return values.literal(holder_type.size)
    if holder_type.name == values.LABEL and all(
        hasattr(option, name) for _, option in holder_type.options
    ):
        return writer.branch_by_option(
            holder, name, lambda option: constants.embedded(writer, getattr(option, name), name)
        )
    if isinstance(holder_type.constant, ModuleType | type) and hasattr(holder_type.constant, name):
        return _attribute_of_module_or_class(writer, holder_type.constant, name)
    writer.refuse(f"Compiled, {holder_type} has no {name}.")


def _model_attribute(writer: Writer, name: str) -> Value:
    """Write `self.model.<name>`, and return its value."""
    if name == "cooperation":
        return members.mean_c(writer)
    if name == "random":
        return Value("0", values.RANDOM)
    if name in ("agents", "grid"):
        return _agents_or_grid(writer, name)
    if name in advice.FOR_MODEL_ATTRIBUTE:
        writer.refuse(f"model.{name} is not compiled. {advice.FOR_MODEL_ATTRIBUTE[name]}")
    return storage.get_model_attribute(writer, name)


def _agents_or_grid(writer: Writer, name: str) -> Value:
    overriding_class = writer.draft.ask(Instances.overridden_in_model, name)
    if overriding_class:
        raise NeedsPythonError(f"{overriding_class}'s own {name}")
    if name == "grid":
        cells.note_use(writer)
        return Value("0", values.GRID)
    writer.draft.features_used.add("agents")
    return Value("0", values.AGENTS)


def _attribute_of_module_or_class(writer: Writer, holder: ModuleType | type, name: str) -> Value:
    if holder is math or writer.is_in_the_package():
        return constants.embedded(writer, getattr(holder, name), name)
    full_name = f"{holder.__name__}.{name}"
    return constants.watched(writer, (holder, name), lambda: getattr(holder, name, None), full_name)


# Calls


def call(writer: Writer, node: ast.Call) -> Value:
    """Write a call of any function or method, and return its result."""
    has_star = any(isinstance(argument, ast.Starred) for argument in node.args)
    has_double_star = any(keyword.arg is None for keyword in node.keywords)
    if has_star or has_double_star:
        writer.refuse("Write the arguments out, without * or **.")
    match node.func:
        case ast.Attribute(ast.Call(ast.Name("super"), super_arguments), name):
            cls, player = map(writer.expression, super_arguments or _implied_by_super(writer, node))
            arguments, keywords = evaluate_arguments(writer, node)
            return members.call_method(
                writer, player, name, arguments, keywords, after=cls.type.constant
            )
        case ast.Attribute(holder_node, name):
            holder = writer.expression(holder_node)
            if holder.type.name == values.CONSTANT:  # as in math.exp(x)
                return _call_function(writer, attribute(writer, holder, name), node)
            return _call_method(writer, holder, name, node)
    return _call_function(writer, writer.expression(node.func), node)


def evaluate_arguments(writer: Writer, node: ast.Call) -> tuple[list[Value], dict[str, Value]]:
    """Write a call's arguments, and return the values of the positional and the keyword ones."""
    arguments = [writer.expression(argument) for argument in node.args]
    keywords = {str(keyword.arg): writer.expression(keyword.value) for keyword in node.keywords}
    return arguments, keywords


def _implied_by_super(writer: Writer, node: ast.Call) -> list[ast.expr]:
    """Return syntax for the two arguments that a bare `super()` stands for."""
    code = writer.function.__code__
    if "__class__" not in code.co_freevars or not code.co_varnames:
        writer.refuse("super() works only in a method that is defined inside its class.")
    self_name = code.co_varnames[0]
    return [ast.copy_location(ast.Name(name), node) for name in ("__class__", self_name)]


def _call_function(writer: Writer, callee: Value, node: ast.Call) -> Value:
    """Write the call of a built-in, of one of the package's functions, or of one of the user's."""
    function = callee.type.constant
    if hasattr(function, "py_func"):
        writer.refuse(f"Remove Numba's decorator from {function.__name__}: it is compiled anyway.")
    if not callable(function):
        writer.refuse(f"This calls {callee.type}.")
    if function in reductions.TRANSLATORS:
        return _hand_over(writer, reductions.TRANSLATORS[function], node, as_syntax=True)
    if function in _TRANSLATORS:
        return _hand_over(writer, _TRANSLATORS[function], node)
    module = _module_name_of(function)
    if module == _GAMES_MODULE and not is_user_code(writer.function):
        arguments, _ = evaluate_arguments(writer, node)
        return _call_twin(writer, function.__name__, arguments)
    if module == runtime.__name__ and writer.is_machinery():
        return _call_runtime(writer, function, *evaluate_arguments(writer, node))
    if isinstance(function, FunctionType) and owner_of(function) is not Owner.LIBRARY:
        return writer.call_function(function, *evaluate_arguments(writer, node))
    if isinstance(function, type) and issubclass(function, PlayerBase):
        instead = advice.FOR_BIRTHS_AND_DEATHS
    else:
        instead = advice.for_function(module, getattr(function, "__name__", ""))
    writer.refuse(f"{ast.unparse(node.func)}() is not compiled. {instead}")


def _module_name_of(function: object) -> str:
    """Return the module of a callable. One written in C may reveal it only by its class."""
    module = getattr(function, "__module__", None)
    return module or type(getattr(function, "__self__", function)).__module__


def _call_method(writer: Writer, holder: Value, name: str, node: ast.Call) -> Value:
    """Write `holder.<name>(...)` for a player, self.random, a matrix or a container."""
    if holder.type == values.RANDOM:
        return _call_random_method(writer, name, node)
    arguments, keywords = evaluate_arguments(writer, node)
    type_name = holder.type.name
    if type_name == PLAYER or holder.type == NONE:
        return members.call_method(writer, holder, name, arguments, keywords)
    if holder.type == MATRIX and name in ("epsilon", "received"):
        return _call_runtime(writer, getattr(runtime, name), [holder, *arguments], keywords)
    if holder.type == values.GRID:
        return cells.call_method_of_grid(writer, name, arguments)
    if holder.type == values.NEIGHBORHOOD and name == "select_random_cell" and not arguments:
        writer.draft.features_used.add("random")
        return randomness.TRANSLATORS["choice"](writer, Value(holder.code, values.CELLS))
    if holder.type == values.MODEL:
        writer.refuse(
            "The model's methods are not compiled. Make it a method of the player instead."
        )
    if type_name == values.DICT and not keywords:
        if name == "get" and len(arguments) in (1, 2):
            default = arguments[1] if len(arguments) == 2 else values.NONE_VALUE
            return sequences.look_up(writer, holder, arguments[0], default)
        if name in ("keys", "values", "items") and not arguments:
            return sequences.dict_contents(holder, name)
    elif name in ("index", "count") and len(arguments) == 1 and type_name != values.LABEL:
        search = sequences.index_of if name == "index" else sequences.count_of
        return search(writer, holder, arguments[0])
    elif name == "copy" and not arguments:
        return sequences.copy_of(writer, holder)
    elif type_name == values.DEQUE:
        return storage.call_deque_method(writer, holder, name, arguments)
    elif name in advice.FOR_LIST_METHOD and type_name in sequences.LIST_TYPES:
        writer.refuse(f"{name}() is not compiled. {advice.FOR_LIST_METHOD[name]}")
    elif type_name in (values.STORED_LIST, values.CONSTANT_LIST):
        writer.refuse(
            "A player's or the model's list keeps its length. For a memory, use deque(maxlen=5)."
        )
    writer.refuse(f"Compiled, {holder.type} has no method {name}. Use a loop.")


def _call_random_method(writer: Writer, name: str, node: ast.Call) -> Value:
    """Write `self.random.<name>(...)`, and return its result."""
    writer.draft.features_used.add("random")
    if name == "choices":
        return _hand_over(writer, randomness.choices, node, as_syntax=True)
    if name not in randomness.TRANSLATORS:
        names = ", ".join(["choices", *randomness.TRANSLATORS])
        writer.refuse(f"Compiled, self.random has {names}. Build the rest from these, in a loop.")
    return _hand_over(writer, randomness.TRANSLATORS[name], node)


def _hand_over(
    writer: Writer, translator: Callable[..., Value], node: ast.Call, *, as_syntax: bool = False
) -> Value:
    """Let a built-in's translator write the call, or refuse arguments that it does not take.

    It gets the values of the arguments, or with `as_syntax` their untranslated nodes.
    """
    arguments: list[Any]
    keywords: dict[str, Any]
    if as_syntax:
        arguments = node.args
        keywords = {str(keyword.arg): keyword.value for keyword in node.keywords}
    else:
        arguments, keywords = evaluate_arguments(writer, node)
    try:
        inspect.signature(translator).bind(writer, *arguments, **keywords)
    except TypeError as error:
        writer.refuse(f"Compiled, {ast.unparse(node.func)}() cannot take these arguments: {error}.")
    return translator(writer, *arguments, **keywords)


def _isinstance(writer: Writer, value: Value, class_or_tuple: Value, /) -> Value:
    """Write `isinstance(player, ...)`, as a literal if the player's possible classes decide it."""
    wanted_types = class_or_tuple.type.items or (class_or_tuple.type,)
    wanted = tuple(wanted_type.constant for wanted_type in wanted_types)
    if value.type.name != PLAYER or not all(isinstance(cls, type) for cls in wanted):
        writer.refuse("Compiled, isinstance takes a player, and a class or a tuple of classes.")
    present = writer.draft.spec.classes
    matching = [cls for cls in present if issubclass(cls, wanted)]
    writer.draft.absent_classes += [cls for cls in wanted if cls not in present]
    if not value.type.optional and value.type.classes <= set(matching):
        return values.literal(True)
    if value.type.classes.isdisjoint(matching):
        return values.literal(False)
    test = members.class_test(writer, value, matching)
    return writer.bind(f"{value.code} >= 0 and ({test})", BOOL)


_TRANSLATORS = (
    math_functions.TRANSLATORS
    | numpy_functions.TRANSLATORS
    | sequences.TRANSLATORS
    | {isinstance: _isinstance}
)


# Calls that only the package's own code makes


def _call_twin(writer: Writer, name: str, arguments: list[Value]) -> Value:
    """Write the compiled form of a function of `_mesa/games.py`, each of which takes a player.

    Most have a twin of the same name in `runtime.py`. The rest depend on the program.
    """
    player = writer.as_player(arguments[0], name)
    others = arguments[1:]
    if name == "call_method":
        method_name, *passed = others
        return members.call_method(writer, player, method_name.type.constant, passed, {})
    writer.draft.features_used.add(name)
    if name == "is_deterministic":
        return values.literal(writer.draft.spec.variant == rule.DETERMINISTIC)
    if name == "play":
        return writer.call_function(game.play, [player, *others])  # type: ignore[arg-type]
    if name == "neighbors" and writer.draft.has_places:
        return writer.bind(f"places.neighbours(run, {player.code})", values.PRESENT_NEIGHBORS)
    if name == "random_partner" and writer.draft.has_places:
        writer.emit(f"places.forget_lost_partner(run, {player.code})")
    if name == "neighbors":
        return Value(player.code, values.NEIGHBORS)
    if name == "apply_rule":
        return members.apply_rule(writer, player, *others)
    return _call_runtime(writer, getattr(runtime, name), [player, *others], {})


def _call_runtime(
    writer: Writer, function: Callable[..., Any], arguments: list[Value], keywords: dict[str, Value]
) -> Value:
    """Write the call of a function of `runtime.py`, with the types that its annotations give."""
    signature = inspect.signature(function)
    run = Value("run", NONE)
    try:
        bound = signature.bind(run, *arguments, **keywords).arguments
    except TypeError as error:
        writer.refuse(f"{function.__name__}(): {error}.")
    codes = [
        _code_as_annotated(writer, value, signature.parameters[name].annotation)
        for name, value in bound.items()
    ]
    result_type = _type_for_annotation(writer, signature.return_annotation)
    result = writer.bind(f"runtime.{function.__name__}({', '.join(codes)})", result_type)
    result = numpy_numbers.perhaps_computed_from(result, *bound.values())
    return values.NONE_VALUE if result_type == NONE else result


def _code_as_annotated(writer: Writer, argument: Value, annotation: Any) -> str:
    """Return the code for an argument of a runtime function, converted as its annotation says."""
    if annotation == runtime.Slot:
        return writer.as_player(argument, "c").code
    if annotation is bool:
        return comparisons.truth(writer, argument).code
    if annotation in (int, float):
        return writer.as_number(argument, at_least=values.NUMBER_TYPES[annotation]).code
    return argument.code


def _type_for_annotation(writer: Writer, annotation: Any) -> Type:
    """Return the type of a runtime function's result, from its return annotation."""
    if annotation == runtime.OptionalSlot:
        return Type(PLAYER, classes=writer.any_player.classes, optional=True)
    return NONE if annotation is None else values.NUMBER_TYPES[annotation]
