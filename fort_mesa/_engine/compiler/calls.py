"""Calls of functions and methods, and attributes of all that is not a player."""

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
    arithmetic,
    game,
    members,
    randomness,
    runtime,
    sequences,
    storage,
    values,
)
from fort_mesa._engine.compiler.values import BOOL, FLOAT, MATRIX, NONE, PLAYER, Type, Value
from fort_mesa._engine.compiler.writer import Writer
from fort_mesa._user_code.owners import Owner, owner_of

_MATRIX_COLUMNS = {"R": 0, "S": 1, "T": 2, "P": 3, "tolerance": tables.TOLERANCE}
_GAMES = "fort_mesa._mesa.games"


def attribute(w: Writer, holder: Value, name: str) -> Value:
    of, code = holder.type, holder.code
    if of.name == PLAYER or of == NONE:
        return members.get(w, holder, name)
    if of == MATRIX and name in _MATRIX_COLUMNS:
        return w.bind(f"runtime.entry(run, {code}, {_MATRIX_COLUMNS[name]})", FLOAT)
    if of == MATRIX and name in ("mu", "epsilon_max"):
        return w.bind(f"rule.{name}(*runtime.payoffs(run, {code}, 0))", FLOAT)
    if of == values.MODEL and name == "cooperation":
        return members.mean_c(w)
    if of == values.MODEL and name == "random":
        return Value("0", values.RANDOM)
    if of == values.MODEL:
        if name in advice.OF_MODEL:
            w.refuse(f"model.{name} is not compiled. {advice.OF_MODEL[name]}")
        return storage.of_model(w, name)
    if of.name == values.DEQUE and name == "maxlen":
        return values.literal(of.size)
    if of.name == values.STATE and all(hasattr(each, name) for _, each in of.options):
        return w.by_option(holder, name, lambda option: w.frozen(getattr(option, name), name))
    if isinstance(source := of.constant, ModuleType | type) and hasattr(source, name):
        if source is math or w.is_in_the_package():
            return w.frozen(getattr(source, name), name)
        shown = f"{source.__name__}.{name}"
        return w.outside((source, name), lambda: getattr(source, name, None), shown)
    w.refuse(f"Compiled, {of} has no {name}.")


def call(w: Writer, node: ast.Call) -> Value:
    if any(isinstance(each, ast.Starred) for each in node.args) or not all(
        each.arg for each in node.keywords
    ):
        w.refuse("Write the arguments out, without * or **.")
    match node.func:
        case ast.Attribute(ast.Call(ast.Name("super"), given), name):
            after, player = map(w.expression, given or _implied_by_super(w, node))
            return members.call(w, player, name, *arguments(w, node), after.type.constant)
        case ast.Attribute(holder, name):
            value = w.expression(holder)
            if value.type.name != values.CONSTANT:
                return _method(w, value, name, node)
            return _function(w, attribute(w, value, name), node)
    return _function(w, w.expression(node.func), node)


def arguments(w: Writer, node: ast.Call) -> tuple[list[Value], dict[str, Value]]:
    given = [w.expression(each) for each in node.args]
    return given, {str(each.arg): w.expression(each.value) for each in node.keywords}


def _implied_by_super(w: Writer, node: ast.Call) -> list[ast.expr]:
    names = w.function.__code__.co_varnames[:1]
    if "__class__" not in w.function.__code__.co_freevars or not names:
        w.refuse("super() works only in a method that is defined inside its class.")
    return [ast.copy_location(ast.Name(name), node) for name in ("__class__", *names)]


def _function(w: Writer, callee: Value, node: ast.Call) -> Value:
    function = callee.type.constant
    if hasattr(function, "py_func"):
        w.refuse(f"Remove Numba's decorator from {function.__name__}: it is compiled anyway.")
    if not callable(function):
        w.refuse(f"This calls {callee.type}.")
    if function in sequences.LOOPS:
        return _apply(w, sequences.LOOPS[function], node, as_code=True)
    if handler := _FUNCTIONS.get(function):
        return _apply(w, handler, node)
    home = getattr(function, "__module__", None)
    home = home or type(getattr(function, "__self__", function)).__module__
    if home == _GAMES and w.is_ours():
        return _twin(w, function.__name__, arguments(w, node)[0])
    if home == runtime.__name__ and w.is_ours():
        return trusted(w, function, *arguments(w, node))
    if isinstance(function, FunctionType) and owner_of(function) is not Owner.LIBRARY:
        return w.invoke(function, *arguments(w, node))
    instead = advice.OF_MODULE.get(
        home.lstrip("_").partition(".")[0], "Write it out with arithmetic."
    )
    if isinstance(function, type) and issubclass(function, PlayerBase):
        instead = advice.FOR_A_NEW_PLAYER
    w.refuse(f"{ast.unparse(node.func)}() is not compiled. {instead}")


def _method(w: Writer, holder: Value, name: str, node: ast.Call) -> Value:
    if holder.type.name == PLAYER or holder.type == NONE:
        return members.call(w, holder, name, *arguments(w, node))
    if holder.type == values.RANDOM:
        w.shared.used.add("random")
        if name == "choices":
            return _apply(w, randomness.choices, node, as_code=True)
        if name not in randomness.METHODS:
            names = ", ".join(["choices", *randomness.METHODS])
            w.refuse(f"Compiled, self.random has {names}. Build the rest from these, in a loop.")
        return _apply(w, randomness.METHODS[name], node)
    given, keywords = arguments(w, node)
    if holder.type == MATRIX and name in ("epsilon", "received"):
        return trusted(w, getattr(runtime, name), [holder, *given], keywords)
    if holder.type == values.MODEL:
        w.refuse("The model's methods are not compiled. Make it a method of the player instead.")
    if holder.type.name == values.DICT and not keywords:
        if name == "get" and len(given) in (1, 2):
            return sequences.look_up(w, holder, *[*given, values.NOTHING][:2])
        if name in ("keys", "values", "items") and not given:
            return sequences.dict_part(holder, name)
    elif name in ("index", "count") and len(given) == 1 and holder.type.name != values.STATE:
        return (sequences.index_of if name == "index" else sequences.count_of)(w, holder, *given)
    elif name == "copy" and not given:
        return sequences.copy_of(w, holder)
    elif holder.type.name == values.DEQUE:
        return storage.call_deque(w, holder, name, given)
    elif holder.type.name == values.STORED_LIST:
        w.refuse("A player's list keeps its length. For a memory, use deque(maxlen=5).")
    w.refuse(f"Compiled, {holder.type} has no method {name}. Use a loop.")


def _twin(w: Writer, name: str, given: list[Value]) -> Value:
    """Call the compiled form of one of the games' functions. Each takes a player first."""
    w.shared.used.add(name)
    player = given[0] = w.player(given[0], name)
    if name == "is_deterministic":
        return values.literal(w.shared.cast.variant == rule.DETERMINISTIC)
    if name == "play":
        return w.invoke(game.play, given)  # type: ignore[arg-type]
    if name == "neighbors":
        return Value(player.code, values.NEIGHBORS)
    if name == "apply_rule":
        return members.apply_rule(w, *given)
    return trusted(w, getattr(runtime, name), given, {})


def _apply(
    w: Writer, handler: Callable[..., Value], node: ast.Call, as_code: bool = False
) -> Value:
    given: Any = (node.args, {each.arg: each.value for each in node.keywords})
    given = given if as_code else arguments(w, node)
    try:
        inspect.signature(handler).bind(w, *given[0], **given[1])
    except TypeError as error:
        w.refuse(f"Compiled, {ast.unparse(node.func)}() cannot take these arguments: {error}.")
    return handler(w, *given[0], **given[1])


def trusted(w: Writer, function: Any, given: list[Value], keywords: dict[str, Value]) -> Value:
    """Call one of the package's own compiled functions, as its annotations describe it."""
    signature, home = inspect.signature(function), function.__module__.rpartition(".")[2]
    run = [Value("run", NONE)] if "run" in signature.parameters else []
    try:
        bound = signature.bind(*run, *given, **keywords).arguments
    except TypeError as error:
        w.refuse(f"{function.__name__}(): {error}.")
    codes = [_passed(w, value, signature.parameters[k].annotation) for k, value in bound.items()]
    result = _annotated(w, signature.return_annotation)
    value = w.bind(f"{home}.{function.__name__}({', '.join(codes)})", result)
    return values.NOTHING if result == NONE else value


def _passed(w: Writer, value: Value, annotation: Any) -> str:
    if annotation == runtime.Player:
        return w.player(value, "c").code
    if annotation is bool:
        return arithmetic.truth(w, value).code
    if annotation in (int, float):
        return w.number(value, values.OF_NUMBER[annotation]).code
    return value.code


def _annotated(w: Writer, annotation: Any) -> Type:
    if annotation == runtime.Partner:
        return Type(PLAYER, classes=w.anyone.classes, optional=True)
    return NONE if annotation is None else values.OF_NUMBER[annotation]


def _is_instance(w: Writer, value: Value, wanted: Value, /) -> Value:
    options = wanted.type.items or (wanted.type,)
    classes = tuple(each.constant for each in options)
    if value.type.name != PLAYER or not all(isinstance(each, type) for each in classes):
        w.refuse("Compiled, isinstance takes a player, and a class or a tuple of classes.")
    owners = [each for each in w.shared.cast.classes if issubclass(each, classes)]
    w.shared.absent += [each for each in classes if each not in w.shared.cast.classes]
    if not value.type.optional and value.type.classes <= set(owners):
        return values.literal(True)
    if value.type.classes.isdisjoint(owners):
        return values.literal(False)
    return w.bind(f"{value.code} >= 0 and ({members.is_among(w, value, owners)})", BOOL)


_FUNCTIONS = arithmetic.FUNCTIONS | sequences.FUNCTIONS | {isinstance: _is_instance}
