"""The attributes and methods of players, whose class may be known only at run time."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from types import FunctionType
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.declared import Declared
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._engine.compiler import values
from fort_mesa._engine.compiler.values import BOOL, FLOAT, MATRIX, NOTHING, PLAYER, Type, Value
from fort_mesa._engine.compiler.writer import Reading, Writer

_MISSING = object()
_TUNED = object()  # the paper's update without branches, as the kernels have it
_SHARED = {"model": values.MODEL, "random": values.RANDOM, "_referee": values.REFEREE}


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
        if isinstance(member, Type) and name in _SHARED:
            return Value("0", member)
        if isinstance(member, Type):
            code = f"runtime.number(run, {player.code}, {w.shared.cast.columns.index(name)})"
            return w.bind(values.from_float(code, member), member)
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


def put(w: Writer, player: Value, name: str, value: Value) -> None:
    player = w.player(player, name)
    w.refuse_special_methods(player, "__setattr__")
    if name == "c":
        _put_c(w, player, w.number(value, FLOAT))
        return
    if name == "payoff":
        w.emit(f"runtime.set_matrix(run, {player.code}, {_matrix(w, value).code})")
        return

    def write(holds: Any, player: Value) -> Value | None:
        if holds is _MISSING:
            return _lacks(w, player, name)
        owner = next(each for each in w.shared.cast.classes if each in player.type.classes)
        number = player_class.declared(owner)[name]
        if values.join(w.number(value).type, holds) != holds:
            w.refuse(
                f"{name} {number.too_narrow(owner)}, and this may be {value.type.name}. "
                f"Declare it as a float, or convert with {number.holds.__name__}()."
            )
        column = w.shared.cast.columns.index(name)
        w.emit(f"runtime.set_number(run, {player.code}, {column}, {w.number(value, FLOAT).code})")
        return NOTHING

    if _of_an_absent_class(w, player, name):
        return
    for owner in player.type.classes:
        if _member(w, name, owner) is not _MISSING and name not in player_class.declared(owner):
            w.refuse(f"{owner.__name__}.{name} cannot be set: only c, payoff and numbers can.")
    by_class(w, player, partial(_member, w, name), write)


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
        member = _member(w, name, owner, after)
        is_in_a_game = name == "update" and w.is_ours()
        return _TUNED if is_in_a_game and player_class.plays_as_in_the_paper(owner) else member

    def write(member: Any, player: Value) -> Value | None:
        if member is _MISSING:
            return _lacks(w, player, name)
        if member is _TUNED:
            w.shared.used.add("noise")
            passed = ", ".join(each.code for each in (player, *arguments))
            w.emit(f"runtime.papers_update(run, {passed}, {w.shared.cast.variant})")
            return NOTHING
        if isinstance(member, staticmethod) and isinstance(member.__func__, FunctionType):
            return w.invoke(member.__func__, arguments, keywords)
        if not isinstance(member, FunctionType):
            w.refuse(f"{name} must be a plain or a static method.")
        return w.invoke(member, [player, *arguments], keywords)

    player = w.player(player, name)
    if stand_in := _of_an_absent_class(w, player, name, after):
        return stand_in
    result = by_class(w, player, find, write)
    if name == "aspiration" and w.is_ours() and _any_overrides(player, name):
        message = player, ".aspiration(): must be a number, not NaN"
        w.check(f"{result.code} != {result.code}", ValueError, *message)
    return result


def apply_rule(w: Writer, player: Value, own_move: Value, other_move: Value) -> Value:
    """The referee's `apply_rule`: a call of the function that Numba compiled as it stands."""
    cast = w.shared.cast

    def write(owner: Any, player: Value) -> Value | None:
        if (own_rule := cast.rules[cast.classes.index(owner)]) is None:
            return None
        who = player.code
        c, draw = get(w, player, "c"), w.bind(f"runtime.update_draw(run, {who})", FLOAT)
        mean_c = w.bind("runtime.mean_c(run)" if "mean_c" in own_rule.arguments else "0.0", FLOAT)
        level = w.number(call(w, player, "aspiration", [], {}), FLOAT)
        moves = [w.bind(f"{each.code} != 0", BOOL) for each in (own_move, other_move)]
        situation = [each.code for each in (c, *moves, level, draw, mean_c)]
        matrix = w.bind(f"runtime.row(run, runtime.matrix_of(run, {who}))", MATRIX).code
        own = [
            w.bind(f"runtime.number(run, {who}, {cast.columns.index(name)})", FLOAT)
            for name in own_rule.parameter_names
        ]
        passed = ", ".join([*situation, matrix, values.tuple_of(own).code])
        new_c = w.bind(f"rule_{cast.classes.index(owner)}({passed})", FLOAT)
        with w.block(f"if not 0 <= {new_c.code} <= 1"):
            reported = [*situation, *(f"{matrix}[{k}]" for k in range(5)), *(v.code for v in own)]
            w.fault(owner, reported, own_rule.failure)
        return new_c

    return by_class(w, player, lambda owner: owner, write)


def _member(w: Writer, name: str, owner: Any, after: type | None = None) -> Any:
    """A number's type, a method or property, or else where a constant is."""
    family = owner.__mro__[owner.__mro__.index(after) + 1 :] if after else owner.__mro__

    def look() -> Any:
        found = next((vars(each)[name] for each in family if name in vars(each)), _MISSING)
        return values.OF_NUMBER[found.holds] if isinstance(found, Declared) else found

    found = look()
    w.shared.members[owner, name, after] = Reading(look, found)
    is_users = name in player_class.users_members(owner)
    own_rule = w.shared.cast.rules[w.shared.cast.classes.index(owner)]
    if isinstance(found, Type):
        return found
    if own_rule and name in own_rule.parameter_names:
        return FLOAT
    if name in _SHARED and not is_users:
        return _SHARED[name]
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
        if hasattr(each, name):
            _lacks(w, player, name)
            return Value("False", BOOL)  # which fits wherever a number does
    known = [key for owner in owners for key in player_class.users_members(owner)]
    near = checks.suggestion(name, [*known, "neighbors", "partner", "payoff", "total_payoff"])
    own = "tag" if name in ("unique_id", "pos") else name
    w.refuse(
        f"{owners[0].__name__} has no {name} in compiled code. {f'{near} ' * near.endswith('?')}"
        f"Players keep single numbers, declared in the class as in `{own} = 0.0`, which __init__ "
        "can set. For a table, declare a number for each entry."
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
        by_class(w, player, lambda owner: not player_class.has_own_update(owner), write)
    w.emit(f"runtime.set_c(run, {player.code}, {c.code})")


def _matrix(w: Writer, value: Value) -> Value:
    if isinstance(value.type.constant, str):
        try:
            return w.frozen(PayoffMatrix(value.type.constant), "")
        except ValueError as error:
            w.refuse(str(error))
    if value.type != MATRIX:
        w.refuse(
            'Compiled, payoff takes a matrix that exists: other.payoff, "M1053", or a global '
            "PayoffMatrix. To let payoffs vary freely, declare them as numbers of the class."
        )
    return value
