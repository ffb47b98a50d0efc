"""Translates the use of players' attributes and methods: `other.x`, `self.x = 1`, `self.f()`.

In a mixed population, a player's class is known only at run time, and a name may mean something
else in each class. `_resolve` finds what it means in one class, and `_branch_by_class` writes a
branch for each meaning.
"""

import inspect
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from numbers import Real
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine import tables
from fort_mesa._engine.compiler import advice, cells, constants, sequences, storage, values
from fort_mesa._engine.compiler.draft import Dependency, MemberKey, NeedsPythonError
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.values import (
    BOOL,
    FLOAT,
    MATRIX,
    NONE_VALUE,
    PLAYER,
    STORED,
    AttributeKey,
    Type,
    Value,
)
from fort_mesa._engine.compiler.writer import Writer
from fort_mesa._user_code.owners import is_user_code

_Case = TypeVar("_Case", bound=Hashable)

_MISSING = object()  # the class has nothing of that name
_SCALAR = object()  # it has a number or a label, which becomes a field whatever its value
_PAPERS_UPDATE = object()  # stands for `runtime.papers_update`, which is quicker than the method
_SAME_FOR_ALL_PLAYERS = {"model": values.MODEL, "random": values.RANDOM}
_ENTRIES_FOR_RULES = tables.TOLERANCE + 1  # a rule sees R, S, T, P and the tolerance


@dataclass(frozen=True)
class _ClassConstant:
    """An attribute that only the class has, and that is no number or label: a tuple, say."""

    cls: type[PlayerBase]
    name: str


# Branching by class


def _branch_by_class(
    writer: Writer,
    player: Value,
    case_of: Callable[[type[PlayerBase]], _Case],
    write_branch: Callable[[_Case, Value], Value | None],
) -> Value:
    """Write a branch for each group of classes that the player may have, and return the result.

    Args:
        writer: The translator of the present function.
        player: The player whose class decides.
        case_of: Returns what matters about a class. Classes with equal cases share a branch.
        write_branch: Writes one branch, given its case and the player as one of those classes.
            It returns the branch's value, or None if the branch has none because it raises.
    """
    classes_by_case: dict[_Case, list[type[PlayerBase]]] = {}
    for cls in writer.draft.classes_of(player.type):
        classes_by_case.setdefault(case_of(cls), []).append(cls)
    if len(classes_by_case) == 1:
        [case] = classes_by_case
        return write_branch(case, player) or NONE_VALUE
    result = (writer.node, "by class", write_branch.__code__)  # one node may branch several times
    writer.declare(result)
    for case, classes in classes_by_case.items():
        narrowed = Value(player.code, Type(PLAYER, classes=frozenset(classes)))
        with writer.block(f"if {class_test(writer, player, classes)}"):
            value = write_branch(case, narrowed)
            if value is not None:
                writer.assign(result, value, "Depending on the player's class, this")
    return writer.read(result) if result in writer.variable_types else NONE_VALUE


def class_test(writer: Writer, player: Value, classes: Sequence[type[PlayerBase]]) -> str:
    """Return the code that tests whether a player has exactly one of these classes."""
    class_numbers = map(writer.draft.spec.classes.index, classes)
    tests = [f"runtime.class_of(run, {player.code}) == {number}" for number in class_numbers]
    return " or ".join(tests) or "False"


# Reading attributes


def get_attribute(writer: Writer, player: Value, name: str) -> Value:
    """Write `player.<name>`, and return its value."""
    player = writer.as_player(player, name)
    if name == "c":
        return writer.bind(f"runtime.get_c(run, {player.code})", FLOAT)
    if name == "payoff":
        return writer.bind(f"runtime.matrix_of(run, {player.code})", MATRIX)
    if _is_mesas_cell(player, name):
        return cells.cell_of(writer, player)
    if name == "rule":  # good only for testing whether it is None
        return _branch_by_class(
            writer,
            player,
            lambda cls: cls.rule is not None,
            lambda has_rule, _: Value("0", values.RULE) if has_rule else NONE_VALUE,
        )

    def read_member(member: object, player: Value) -> Value | None:
        if member is _MISSING:
            _raise_attribute_error(writer, player, name)
            return None
        if isinstance(member, Field):
            return _read_field(writer, player, name, member)
        if isinstance(member, Type):
            return Value("0", member)
        getter = getattr(member, "fget", None)
        if isinstance(getter, FunctionType):
            return writer.call_function(getter, [player])
        if not isinstance(member, _ClassConstant):
            writer.refuse(f"{name} is used as a value. If it is a method, call it: {name}().")
        read = partial(getattr, member.cls, name, None)
        return constants.watched(writer, (member.cls, name), read, name)

    writer.refuse_special_methods(player, "__getattribute__")
    stand_in = _stand_in_if_undefined(writer, player, name)
    if stand_in is not None:
        return stand_in
    return _branch_by_class(writer, player, partial(_resolve, writer, name), read_member)


def _is_mesas_cell(player: Value, name: str) -> bool:
    """Return whether the name is `cell`, and none of the player's classes has replaced that."""
    classes = player.type.classes
    return name == "cell" and not any(name in player_class.users_members(cls) for cls in classes)


def _read_field(writer: Writer, player: Value, name: str, field: Field) -> Value:
    """Write the read of a player's field. A list or a deque remembers which attribute it is."""
    value_type = field.type
    for cls in player.type.classes:  # their fields are equal, but NumPy's numbers may be in any
        value_type = values.join(value_type, writer.draft.fields[cls, name].type) or value_type
    writer.draft.searches |= values.holds_players(value_type)
    if value_type.name in STORED:
        value_type = replace(value_type, attributes=_attribute_keys(player, name))
    return storage.read(writer, value_type, _index_in_row(player, field.column))


def _attribute_keys(player: Value, name: str) -> frozenset[AttributeKey]:
    return frozenset((cls, name) for cls in player.type.classes)


def _index_in_row(player: Value, column: int) -> str:
    """Return the code for the index in `run.numbers` of a column in the player's row."""
    return f"{player.code} * run.columns + {column}"


def mean_c(writer: Writer) -> Value:
    """Write `model.cooperation`, the mean c, and return its value."""
    overriding_class = writer.draft.ask(Instances.overridden_in_model, "cooperation")
    if overriding_class:
        raise NeedsPythonError(f"{overriding_class}'s own cooperation")
    writer.draft.features_used.add("mean_c")
    return writer.bind("runtime.mean_c(run)", FLOAT)


# Assigning attributes


def set_attribute(
    writer: Writer, player: Value, name: str, value: Value, *, is_unshared: bool = False
) -> None:
    """Write `player.<name> = value`. `is_unshared` says that no other name refers to a list."""
    player = writer.as_player(player, name)
    writer.refuse_special_methods(player, "__setattr__", "__getattribute__")
    if name == "c":
        _set_c(writer, player, writer.as_float(value))
        return
    if _is_mesas_cell(player, name):
        cells.move(writer, player, value)
        return
    if name == "payoff":
        writer.draft.features_used.add("set_matrix")
        writer.emit(f"runtime.set_matrix(run, {player.code}, {_as_matrix(writer, value).code})")
        return

    def write_field(field: object, player: Value) -> Value | None:
        if not isinstance(field, Field):
            _raise_attribute_error(writer, player, name)
            return None
        attributes = _attribute_keys(player, name)
        if field.type.name in STORED:
            stored = _read_field(writer, player, name, field)
            _overwrite_list(writer, stored, name, value, is_unshared=is_unshared)
            flag_column = writer.draft.fields[next(iter(attributes))].flag_column
        else:
            flag_column = storage.note_assignment(writer, attributes, value.type)
            storage.write(writer, value, _index_in_row(player, field.column))
        storage.write(writer, values.literal(1), _index_in_row(player, flag_column))
        return NONE_VALUE

    if _stand_in_if_undefined(writer, player, name) is not None:
        return
    for cls in player.type.classes:
        _make_assignable(writer, cls, name)
    _branch_by_class(writer, player, partial(_resolve, writer, name), write_field)


def _make_assignable(writer: Writer, cls: type[PlayerBase], name: str) -> None:
    """Turn a constant of the class into a field, and refuse a method or a property."""
    if isinstance(_resolve(writer, name, cls), _ClassConstant):
        writer.draft.mistook_field_for_constant = True
        storage.field_of(writer, cls, name)
    member = _resolve(writer, name, cls)
    if member is not _MISSING and not isinstance(member, Field):
        writer.refuse(f"{cls.__name__}.{name} is a method or a property, and cannot be set.")


def _overwrite_list(
    writer: Writer, stored: Value, name: str, new_list: Value, *, is_unshared: bool
) -> None:
    """Write the assignment of a new list to a player's attribute, as a copy of each item."""
    if stored.type.name == values.DEQUE:
        writer.refuse(f"Change a deque in place, with {name}.clear() and {name}.append().")
    if new_list.type.name != values.LIST or not is_unshared:
        writer.refuse(f"Two names for one list are not compiled. Write {name} = list(...).")
    writer.replaced_lists.add(name)
    view = sequences.view_of(writer, new_list)
    message = f"compiled, {name} keeps its length"
    writer.raise_if(f"{view.length} != {stored.type.size}", ValueError, message)
    with sequences.loop(writer, sequences.view_of_positions(writer, view.length)) as position:
        storage.set_item(writer, stored, position.code, view.item_at(position.code))


def _set_c(writer: Writer, player: Value, c: Value) -> None:
    """Write `player.c = c`, with the checks that Python makes of a new c."""

    def check_is_0_or_1(is_required: bool, player: Value) -> Value:
        if is_required:
            message = ".c: must be 0 or 1 in the deterministic version, not "
            writer.raise_if(f"({c.code} != 0) & ({c.code} != 1)", ValueError, player, message, c)
        return NONE_VALUE

    message = ".c: must be between 0 and 1, not "
    writer.raise_if(f"not 0 <= {c.code} <= 1", ValueError, player, message, c)
    if writer.draft.spec.variant == rule.DETERMINISTIC:
        _branch_by_class(
            writer, player, lambda cls: not player_class.allows_any_c(cls), check_is_0_or_1
        )
    writer.emit(f"runtime.set_c(run, {player.code}, {c.code})")


def _as_matrix(writer: Writer, value: Value) -> Value:
    """Return the matrix for a value that is assigned to `payoff`: a matrix, or text for one."""
    if value.type.name == values.LABEL:
        try:
            return writer.branch_by_option(
                value, "payoffs", lambda text: constants.embedded(writer, PayoffMatrix(text), "")
            )
        except ValueError as error:
            writer.refuse(str(error))
    if value.type != MATRIX:
        writer.refuse(
            'Compiled, payoff takes a matrix that exists: other.payoff, "M1053", or a global '
            "PayoffMatrix. To let payoffs vary freely, keep them in attributes of your own."
        )
    return value


# Calling methods and rules


def call_method(
    writer: Writer,
    player: Value,
    name: str,
    arguments: list[Value],
    keywords: dict[str, Value],
    after: type | None = None,
) -> Value:
    """Write `player.<name>(...)`, or with `after` `super(after, player).<name>(...)`."""

    def write_call(method: object, player: Value) -> Value | None:
        if method is _MISSING:
            _raise_attribute_error(writer, player, name)
            return None
        if method is _PAPERS_UPDATE:
            writer.draft.features_used.add("draw_for_noise")
            passed = ", ".join(value.code for value in (player, *arguments))
            writer.emit(f"runtime.papers_update(run, {passed})")
            return NONE_VALUE
        if isinstance(method, staticmethod) and isinstance(method.__func__, FunctionType):
            return writer.call_function(method.__func__, arguments, keywords)
        if isinstance(method, Field) and not is_user_code(writer.function):
            # A subclass of a library rule has taken the name, and may never reach this call.
            writer.raise_error(TypeError, player, f".{name} is called, but is not a method")
            return Value("0.0", FLOAT)
        if not isinstance(method, FunctionType):
            writer.refuse(f"{name} must be a plain or a static method.")
        return writer.call_function(method, [player, *arguments], keywords)

    player = writer.as_player(player, name)
    if not writer.is_machinery():
        stand_in = _stand_in_if_undefined(writer, player, name, after)
        if stand_in is not None:
            return stand_in
    method_of = partial(_method_to_call, writer, name, after=after)
    result = _branch_by_class(writer, player, method_of, write_call)
    if name == "aspiration" and writer.is_machinery() and _any_class_overrides(player, name):
        message = ".aspiration(): must be a number, not NaN"
        writer.raise_if(f"{result.code} != {result.code}", ValueError, player, message)
    return result


def _method_to_call(
    writer: Writer, name: str, cls: type[PlayerBase], after: type | None
) -> Hashable:
    """Return what a call of this name reaches in one class: as `_resolve`, with two exceptions.

    Both are for calls that the package makes. A class may use the name `did_badly` or
    `total_payoff` for something else, and then gets the paper's method, as
    `games.call_method` arranges in Python. And the paper's own player gets `_PAPERS_UPDATE`.
    """
    if writer.is_machinery() and name in ("did_badly", "total_payoff"):
        _find_in_class(writer, name, cls)  # so that a later change of it outdates the program
        is_data = writer.draft.ask(Instances.has_instance_attribute, cls, name)
        if is_data or not player_class.is_meant_as_override(cls, name):
            return player_class.built_in_method(cls, name)
    member = _resolve(writer, name, cls, after)
    if name == "update" and writer.is_machinery() and player_class.plays_as_in_the_paper(cls):
        return _PAPERS_UPDATE
    return member


def _any_class_overrides(player: Value, name: str) -> bool:
    return any(player_class.overrides(cls, name) for cls in player.type.classes)


def apply_rule(writer: Writer, player: Value, own_move: Value, other_move: Value) -> Value:
    """Write the call of the `rule` function of the player's class, and return the new c."""
    spec = writer.draft.spec

    def write_branch(class_number: int, player: Value) -> Value | None:
        custom_rule = spec.rules[class_number]
        if custom_rule is None:
            return None
        return _call_rule(writer, class_number, custom_rule, player, [own_move, other_move])

    return _branch_by_class(writer, player, spec.classes.index, write_branch)


def _call_rule(
    writer: Writer, class_number: int, custom_rule: CustomRule, player: Value, moves: list[Value]
) -> Value:
    """Write the call of one class's rule, which `rule_compiler` compiles, and check its result."""
    cls = writer.draft.spec.classes[class_number]
    c = get_attribute(writer, player, "c")
    draw = writer.bind(f"runtime.draw_for_update(run, {player.code})", FLOAT)
    mean = mean_c(writer) if "mean_c" in custom_rule.arguments else writer.bind("0.0", FLOAT)
    aspiration = writer.as_float(call_method(writer, player, "aspiration", [], {}))
    moves = [writer.bind(f"{move.code} != 0", BOOL) for move in moves]
    situation = [value.code for value in (c, *moves, aspiration, draw, mean)]
    row_start = f"{tables.MATRIX_COLUMNS} * runtime.matrix_of(run, {player.code})"
    pointer = f"floats_from(run.matrices, {row_start}, {_ENTRIES_FOR_RULES})"
    entries = writer.bind(pointer, MATRIX).code
    parameters = [
        _rule_parameter(writer, cls, name, player) for name in custom_rule.parameter_names
    ]

    passed = ", ".join([*situation, entries, values.tuple_of(parameters).code])
    new_c = writer.bind(f"{rule_name(class_number)}({passed})", FLOAT)
    with writer.block(f"if not 0 <= {new_c.code} <= 1"):
        # Python runs the rule again on the same numbers, to find out what went wrong.
        reported = [
            *situation,
            *(f"{entries}[{k}]" for k in range(_ENTRIES_FOR_RULES)),
            *(parameter.code for parameter in parameters),
        ]
        writer.write_fault(cls, reported, custom_rule.explain_failure)
    return new_c


def rule_name(class_number: int) -> str:
    """Return the name by which generated code calls the compiled `rule` of a class."""
    return f"rule_{class_number}"


def _rule_parameter(writer: Writer, cls: type[PlayerBase], name: str, player: Value) -> Value:
    """Write the read of a number that a rule asks for by name, from the player's field."""
    if hasattr(_find_in_class(writer, name, cls), "__get__"):
        raise NeedsPythonError(f"{cls.__name__}'s own {name}")
    column = storage.field_of(writer, cls, name).column
    return writer.bind(f"runtime.number_in_row(run, {player.code}, {column})", FLOAT)


# What a name means in one class


def _find_in_class(
    writer: Writer, name: str, cls: type[PlayerBase], after: type | None = None
) -> Any:
    """Return what a class or its ancestors define under a name, or `_SCALAR` or `_MISSING`.

    The program is then outdated if that changes. With `after`, the search is that of super().
    """
    ancestors = cls.__mro__
    if after:
        ancestors = ancestors[ancestors.index(after) + 1 :]

    def find() -> object:
        definitions = (vars(ancestor)[name] for ancestor in ancestors if name in vars(ancestor))
        member = next(definitions, _MISSING)
        return _SCALAR if isinstance(member, Real | np.bool_ | str | Enum) else member

    writer.draft.class_members[MemberKey(cls, name, after)] = Dependency(find, find())
    if not after and writer.draft.ask(Instances.has_instance_function, cls, name):
        raise NeedsPythonError(f"a player's own {name}")
    return find()


def _resolve(
    writer: Writer, name: str, cls: type[PlayerBase], after: type | None = None
) -> Hashable:
    """Return what a name means for the players of one class, or refuse the name.

    That is a `Field`, a method or a property, a `_ClassConstant`, `_MISSING`, or the `Type` of
    `self.model` or `self.random`.
    """
    draft = writer.draft
    in_class: Hashable = _find_in_class(writer, name, cls, after)
    is_users = name in player_class.users_members(cls)
    if name in _SAME_FOR_ALL_PLAYERS and not is_users:
        return _SAME_FOR_ALL_PLAYERS[name]
    if name in advice.FOR_PLAYER_MEMBER and not is_users:
        writer.refuse(f"{name} is not compiled. {advice.FOR_PLAYER_MEMBER[name]}")

    class_comes_first = bool(after) or inspect.isdatadescriptor(in_class)
    is_in_players = not class_comes_first and (
        (cls, name) in draft.attribute_types
        or draft.ask(Instances.has_instance_attribute, cls, name)
    )
    if in_class is _SCALAR or is_in_players:
        hides_a_member = all(in_class is not other for other in (_SCALAR, _MISSING, None))
        if hides_a_member and not isinstance(draft.ask(Instances.type_in_players, cls, name), Type):
            raise NeedsPythonError(f"a player's own {name}")
        return storage.field_of(writer, cls, name)

    if in_class is _MISSING:
        return _MISSING
    if is_users and not cls.__options__.compiled and not player_class.is_built_in(in_class):
        writer.refuse(f"{name} belongs to {cls.__name__}, so that class needs compiled=True too.")
    if not is_users and not player_class.is_built_in(getattr(in_class, "fget", in_class)):
        writer.refuse(
            f"{name} is not compiled. Use it in __init__ or the model, or drop compiled=True."
        )
    return in_class if hasattr(in_class, "__get__") else _ClassConstant(cls, name)


def _stand_in_if_undefined(
    writer: Writer, player: Value, name: str, after: type | None = None
) -> Value | None:
    """Deal with a name that none of the player's classes has. Return None if one has it.

    Such a name is refused as a mistake, unless it belongs to a class that the code tests for with
    isinstance() but that is not in this population. Then the error is left to run time, where it
    should never be reached, and a dummy value is returned.
    """
    classes = writer.draft.classes_of(player.type)
    if any(_resolve(writer, name, cls, after) is not _MISSING for cls in classes):
        return None
    for absent in writer.draft.absent_classes:
        if hasattr(absent, name) or name in player_class.assigned_by_methods(absent):
            _raise_attribute_error(writer, player, name)
            return Value("False", BOOL)  # which fits wherever a number does
    known = [member for cls in classes for member in player_class.users_members(cls)]
    suggestion = checks.suggestion(name, [*known, "neighbors", "partner", "payoff", "total_payoff"])
    did_you_mean = f"{suggestion} " if suggestion.endswith("?") else ""
    writer.refuse(
        f"{classes[0].__name__} has no {name}. {did_you_mean}"
        f"Give it a first value in the class or in __init__, as in `self.{name} = 0.0`."
    )


def _raise_attribute_error(writer: Writer, player: Value, name: str) -> None:
    """Write the run-time error for a player whose class lacks this name."""
    message = f" has no {name}. In a mixture, ask isinstance(other, ...) first"
    writer.raise_error(AttributeError, player, message)
