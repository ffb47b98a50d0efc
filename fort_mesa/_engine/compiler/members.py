"""The attributes and methods of players, whose class may be known only at run time."""

import inspect
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from enum import Enum
from functools import partial
from numbers import Real
from types import FunctionType
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._engine import tables
from fort_mesa._engine.compiler import advice, sequences, storage, values
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.values import (
    BOOL,
    FLOAT,
    MATRIX,
    NOTHING,
    PLAYER,
    STORED,
    Type,
    Value,
)
from fort_mesa._engine.compiler.writer import NeedsPythonError, Reading, Writer

_MISSING = object()
_TUNED = object()  # the paper's update without branches, as the kernels have it
_SHARED = {"model": values.MODEL, "random": values.RANDOM}


def by_class(
    w: Writer,
    player: Value,
    key: Callable[[Any], Hashable],
    write: Callable[[Any, Value], Value | None],
) -> Value:
    """Write a branch for each key that the player's classes have. None from `write` has raised."""
    groups: dict[Hashable, list[type]] = {}
    for owner in w.shared.cast.classes:
        if owner in player.type.classes:
            groups.setdefault(key(owner), []).append(owner)
    if len(groups) == 1:
        return write(next(iter(groups)), player) or NOTHING
    result = (w.node, "by class", write.__code__)
    w.prepare(result)
    for found, owners in groups.items():
        narrowed = Value(player.code, Type(PLAYER, classes=frozenset(owners)))
        with w.block(f"if {is_among(w, player, owners)}"):
            if (value := write(found, narrowed)) is not None:
                w.assign(result, value, "Depending on the player's class, this")
    return w.read(result) if result in w.types else NOTHING


def is_among(w: Writer, player: Value, owners: Sequence[type]) -> str:
    numbers = map(w.shared.cast.classes.index, owners)
    return " or ".join(f"runtime.class_of(run, {player.code}) == {k}" for k in numbers) or "False"


def get(w: Writer, player: Value, name: str) -> Value:
    player = w.player(player, name)
    if name == "c":
        return w.bind(f"runtime.number(run, {player.code}, 0)", FLOAT)
    if name == "payoff":
        return w.bind(f"runtime.matrix_of(run, {player.code})", MATRIX)
    if name == "rule":
        marks = {True: Value("0", values.RULE), False: NOTHING}
        return by_class(w, player, lambda each: each.rule is not None, lambda has, _: marks[has])

    def read(member: Any, player: Value) -> Value | None:
        if member is _MISSING:
            return _lacks(w, player, name)
        if isinstance(member, Field):
            homes = frozenset((owner, name) for owner in player.type.classes)
            of = replace(member.type, homes=homes) if member.type.name in STORED else member.type
            return storage.read(w, of, _place(player, member.column))
        if isinstance(member, Type):
            return Value("0", member)
        if isinstance(getter := getattr(member, "fget", None), FunctionType):
            return w.invoke(getter, [player])
        if hasattr(member, "__get__"):
            w.refuse(f"{name} is used as a value. If it is a method, call it: {name}().")
        owner = next(each for each in w.shared.cast.classes if each in player.type.classes)
        return w.outside((owner, name), partial(getattr, owner, name, None), name)

    w.refuse_special_methods(player, "__getattribute__")
    if stand_in := _of_an_absent_class(w, player, name):
        return stand_in
    return by_class(w, player, partial(_member, w, name), read)


def put(w: Writer, player: Value, name: str, value: Value, is_new: bool = False) -> None:
    """`is_new` says that nothing else refers to the value, if it is a list."""
    player = w.player(player, name)
    w.refuse_special_methods(player, "__setattr__", "__getattribute__")
    if name == "c":
        _put_c(w, player, w.number(value, FLOAT))
        return
    if name == "payoff":
        w.shared.used.add("set_matrix")
        w.emit(f"runtime.set_matrix(run, {player.code}, {_matrix(w, value).code})")
        return

    def write(field: Any, player: Value) -> Value | None:
        if field is _MISSING:
            return _lacks(w, player, name)
        homes = frozenset((owner, name) for owner in player.type.classes)
        if field.type.name in STORED:
            own = storage.read(w, replace(field.type, homes=homes), _place(player, field.column))
            _replace_list(w, own, name, value, is_new)
            mark = w.shared.fields[next(iter(homes))].mark
        else:
            mark = storage.note_write(w, homes, value.type)
            storage.write(w, value, _place(player, field.column))
        storage.write(w, values.literal(1), _place(player, mark))
        return NOTHING

    if _of_an_absent_class(w, player, name):
        return
    for owner in player.type.classes:
        if type(_member(w, name, owner)) is tuple:  # a constant of the class, until now
            w.shared.has_to_repeat = True
            storage.field_of(w, owner, name)
        if (found := _member(w, name, owner)) is not _MISSING and not isinstance(found, Field):
            w.refuse(f"{owner.__name__}.{name} is a method or a property, and cannot be set.")
    by_class(w, player, partial(_member, w, name), write)


def _replace_list(w: Writer, own: Value, name: str, value: Value, is_new: bool) -> None:
    if own.type.name == values.DEQUE:
        w.refuse(f"Change a deque in place, with {name}.clear() and {name}.append().")
    if value.type.name != values.LIST or not is_new:
        w.refuse(f"Two names for one list are not compiled. Write {name} = list(...).")
    w.replaced.add(name)
    items = sequences.indexed(w, value)
    w.check(f"{items.length} != {own.type.size}", ValueError, f"compiled, {name} keeps its length")
    with sequences.loop(w, sequences.Indexed(items.length, lambda k: w.bind(k, values.INT))) as k:
        storage.set_item(w, own, k.code, items.item(k.code))


def _place(player: Value, column: int) -> str:
    return f"{player.code} * run.columns + {column}"


def call(
    w: Writer,
    player: Value,
    name: str,
    arguments: list[Value],
    keywords: dict[str, Value],
    after: type | None = None,
) -> Value:
    """Call a method, or with `after` the one that super() finds."""

    def find(owner: Any) -> Any:
        if w.is_ours() and name in ("did_badly", "total_payoff"):  # as `player_class.calling`
            _in_class(w, name, owner)
            has_data = w.shared.ask(Instances.has_own, owner, name)
            if has_data or not player_class.follows(owner, name):
                return getattr(owner, player_class.PAPERS_OWN.format(name))
        member = _member(w, name, owner, after)
        is_in_a_game = name == "update" and w.is_ours()
        return _TUNED if is_in_a_game and player_class.plays_as_in_the_paper(owner) else member

    def write(member: Any, player: Value) -> Value | None:
        if member is _MISSING:
            return _lacks(w, player, name)
        if member is _TUNED:
            w.shared.used.add("draw_for_noise")
            passed = ", ".join(each.code for each in (player, *arguments))
            w.emit(f"runtime.papers_update(run, {passed})")
            return NOTHING
        if isinstance(member, staticmethod) and isinstance(member.__func__, FunctionType):
            return w.invoke(member.__func__, arguments, keywords)
        if not isinstance(member, FunctionType):
            w.refuse(f"{name} must be a plain or a static method.")
        return w.invoke(member, [player, *arguments], keywords)

    player = w.player(player, name)
    if not w.is_ours() and (stand_in := _of_an_absent_class(w, player, name, after)):
        return stand_in
    result = by_class(w, player, find, write)
    if name == "aspiration" and w.is_ours() and _any_overrides(player, name):
        message = player, ".aspiration(): must be a number, not NaN"
        w.check(f"{result.code} != {result.code}", ValueError, *message)
    return result


def apply_rule(w: Writer, player: Value, own_move: Value, other_move: Value) -> Value:
    """A call of the function that Numba compiled as it stands."""
    cast = w.shared.cast

    def write(owner: Any, player: Value) -> Value | None:
        if (own_rule := cast.rules[cast.classes.index(owner)]) is None:
            return None
        who = player.code
        c, draw = get(w, player, "c"), w.bind(f"runtime.draw_for_update(run, {who})", FLOAT)
        mean = mean_c(w) if "mean_c" in own_rule.arguments else w.bind("0.0", FLOAT)
        level = w.number(call(w, player, "aspiration", [], {}), FLOAT)
        moves = [w.bind(f"{each.code} != 0", BOOL) for each in (own_move, other_move)]
        situation = [each.code for each in (c, *moves, level, draw, mean)]
        first = f"{tables.MATRIX_COLUMNS} * runtime.matrix_of(run, {who})"
        matrix = w.bind(f"floats_from(run.matrices, {first}, {tables.TOLERANCE + 1})", MATRIX).code
        own = [_parameter(w, owner, name, who) for name in own_rule.parameter_names]
        passed = ", ".join([*situation, matrix, values.tuple_of(own).code])
        new_c = w.bind(f"rule_{cast.classes.index(owner)}({passed})", FLOAT)
        with w.block(f"if not 0 <= {new_c.code} <= 1"):
            reported = [*situation, *(f"{matrix}[{k}]" for k in range(5)), *(v.code for v in own)]
            w.fault(owner, reported, own_rule.failure)
        return new_c

    return by_class(w, player, lambda owner: owner, write)


def mean_c(w: Writer) -> Value:
    if owner := w.shared.ask(Instances.overridden_in_model, "cooperation"):
        raise NeedsPythonError(f"{owner}'s own cooperation")
    w.shared.used.add("mean_c")
    return w.bind("runtime.mean_c(run)", FLOAT)


def _parameter(w: Writer, owner: type, name: str, player: str) -> Value:
    if hasattr(_in_class(w, name, owner), "__get__"):
        raise NeedsPythonError(f"{owner.__name__}'s own {name}")
    return w.bind(
        f"runtime.number(run, {player}, {storage.field_of(w, owner, name).column})", FLOAT
    )


def _in_class(w: Writer, name: str, owner: Any, after: type | None = None) -> Any:
    family = owner.__mro__[owner.__mro__.index(after) + 1 :] if after else owner.__mro__

    def look() -> Any:
        found = next((vars(each)[name] for each in family if name in vars(each)), _MISSING)
        return Real if isinstance(found, Real | np.bool_ | str | Enum) else found  # any is a field

    w.shared.members[owner, name, after] = Reading(look, look())
    if not after and w.shared.ask(Instances.has_own_function, owner, name):
        raise NeedsPythonError(f"a player's own {name}")
    return look()


def _member(w: Writer, name: str, owner: Any, after: type | None = None) -> Any:
    """A field, a method or property, a type that all players share, or where a constant is."""
    found, is_users = _in_class(w, name, owner, after), name in player_class.users_members(owner)
    if name in _SHARED and not is_users:
        return _SHARED[name]
    if name in advice.OF_PLAYER and not is_users:
        w.refuse(f"{name} is not compiled. {advice.OF_PLAYER[name]}")
    is_own = not (after or inspect.isdatadescriptor(found)) and (
        (owner, name) in w.shared.holds or w.shared.ask(Instances.has_own, owner, name)
    )
    if found is Real or is_own:
        is_hiding = all(found is not each for each in (Real, _MISSING, None))
        if is_hiding and isinstance(w.shared.ask(Instances.type_of, owner, name), str):
            raise NeedsPythonError(f"a player's own {name}")
        return storage.field_of(w, owner, name)
    if found is _MISSING:
        return found
    if is_users and not owner.__style__.compiled and not player_class.is_built_in(found):
        w.refuse(f"{name} belongs to {owner.__name__}, so that class needs compiled=True too.")
    if not is_users and not player_class.is_built_in(getattr(found, "fget", found)):
        w.refuse(f"{name} is not compiled. Use it in __init__ or the model, or drop compiled=True.")
    return found if hasattr(found, "__get__") else (owner, name)


def _of_an_absent_class(
    w: Writer, player: Value, name: str, after: type | None = None
) -> Value | None:
    """Refuse a name that no player has, unless the code looks out for a class that has it."""
    owners = [each for each in w.shared.cast.classes if each in player.type.classes]
    if any(_member(w, name, owner, after) is not _MISSING for owner in owners):
        return None
    for each in w.shared.absent:
        if hasattr(each, name) or name in player_class.assigned_by_methods(each):
            _lacks(w, player, name)
            return Value("False", BOOL)  # which fits wherever a number does
    known = [key for owner in owners for key in player_class.users_members(owner)]
    near = checks.suggestion(name, [*known, "neighbors", "partner", "payoff", "total_payoff"])
    w.refuse(
        f"{owners[0].__name__} has no {name}. {f'{near} ' * near.endswith('?')}"
        f"Give it a first value in the class or in __init__, as in `self.{name} = 0.0`."
    )


def _lacks(w: Writer, player: Value, name: str) -> Value | None:
    advice = "In a mixture, ask isinstance(other, ...) first"
    w.fail(AttributeError, player, f" has no {name}. {advice}")
    return None


def _any_overrides(player: Value, name: str) -> bool:
    return any(player_class.overrides(each, name) for each in player.type.classes)


def _put_c(w: Writer, player: Value, c: Value) -> None:
    def write(is_whole: bool, player: Value) -> Value:
        if is_whole:
            message = ".c: must be 0 or 1 in the deterministic version, not "
            w.check(f"({c.code} != 0) & ({c.code} != 1)", ValueError, player, message, c)
        return NOTHING

    w.check(f"not 0 <= {c.code} <= 1", ValueError, player, ".c: must be between 0 and 1, not ", c)
    if w.shared.cast.variant == rule.DETERMINISTIC:
        by_class(w, player, lambda owner: not player_class.allows_any_c(owner), write)
    w.emit(f"runtime.set_c(run, {player.code}, {c.code})")


def _matrix(w: Writer, value: Value) -> Value:
    if value.type.name == values.STATE:
        try:
            return w.by_option(value, "payoffs", lambda text: w.frozen(PayoffMatrix(text), ""))
        except ValueError as error:
            w.refuse(str(error))
    if value.type != MATRIX:
        w.refuse(
            'Compiled, payoff takes a matrix that exists: other.payoff, "M1053", or a global '
            "PayoffMatrix. To let payoffs vary freely, keep them in attributes of your own."
        )
    return value
