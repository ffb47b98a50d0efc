"""Translates truth tests and comparisons. Lists are compared in `sequences.py`.

Where the answer is known before the code runs, the result is a literal. Callers then leave out the
branch that cannot be taken.
"""

import ast
import operator
from enum import Enum

from fort_mesa._engine.compiler import values
from fort_mesa._engine.compiler.values import BOOL, CONSTANT, LABEL, NONE, NUMBERS, Type, Value
from fort_mesa._engine.compiler.writer import Writer

_SYMBOLS_AND_FUNCTIONS = {
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
}
_TRUTH_TESTS = {
    values.PLAYER: "{} >= 0",
    values.CELL.name: "{} >= 0",
    values.OCCUPANTS.name: "{} >= 0",
    values.AGENTS.name: "{} == 0",  # always
    values.NEIGHBORHOOD.name: "places.length({}) > 0",
    values.CELLS.name: "places.length({}) > 0",
    values.PRESENT_NEIGHBORS.name: "places.length({}) > 0",
    values.LIST: "len({}) > 0",
    values.STORED_LIST: "{} >= 0",  # always, since such a list is never empty
    values.DEQUE: "float_in(run.numbers, {}) > 0",
    values.NEIGHBORS.name: "runtime.degree(run, {}) > 0",
}


def truth(writer: Writer, value: Value) -> Value:
    """Write `bool(value)`, and return its value."""
    if value.type == NONE or value.literal is not None:
        return values.literal(bool(value.literal))
    if value.type == BOOL:
        return value
    if value.type in NUMBERS:
        return writer.bind(f"{value.code} != 0", BOOL)
    if value.type.name == LABEL:
        true_options = filter(None, values.options_of(value.type))
        tests = [f"{value.code} == {values.label_code(option)}" for option in true_options]
        return writer.bind(" or ".join(tests) or "False", BOOL)
    writer.refuse_special_methods(value, "__bool__", "__len__")
    if value.type.name not in _TRUTH_TESTS:
        writer.refuse(f"The truth of {value.type.name} is not compiled. Compare it with something.")
    return writer.bind(_TRUTH_TESTS[value.type.name].format(value.code), BOOL)


def negation(writer: Writer, value: Value) -> Value:
    """Write `not value`, and return its value."""
    is_true = truth(writer, value)
    if is_true.literal is not None:
        return values.literal(not is_true.literal)
    return writer.bind(f"not {is_true.code}", BOOL)


def compare(writer: Writer, comparison: ast.cmpop, left: Value, right: Value) -> Value:
    """Write `left <comparison> right`, for any comparison but `in`, and return its value."""
    if isinstance(comparison, ast.Is):
        return _identical(writer, left, right)
    if isinstance(comparison, ast.IsNot):
        return negation(writer, _identical(writer, left, right))
    symbol, function = _SYMBOLS_AND_FUNCTIONS[type(comparison)]
    if left.literal is not None and right.literal is not None:
        return values.literal(function(left.literal, right.literal))
    left = left._replace(type=values.as_number(left.type))
    right = right._replace(type=values.as_number(right.type))
    joined = values.join(left.type, right.type)
    if joined and _is_numeric(joined):
        if joined.name not in (values.LIST, *values.STORED):
            code = f"{values.code_as(left, joined)} {symbol} {values.code_as(right, joined)}"
            return writer.bind(code, BOOL)
    elif isinstance(comparison, ast.Eq | ast.NotEq):
        result = _equality_of_non_numbers(writer, comparison, left, right)
        if result is not None:
            return result
    writer.refuse(f"{symbol} does not compare {left.type} with {right.type}.")


def _is_numeric(value_type: Type) -> bool:
    """Return whether this is a number, or a container of nothing but numbers."""
    return all(part in NUMBERS for part in value_type.items or [value_type])


def _equality_of_non_numbers(
    writer: Writer, comparison: ast.Eq | ast.NotEq, left: Value, right: Value
) -> Value | None:
    """Write == or != for tuples, labels, matrices, functions, players or None.

    Return None for values that cannot be compared.
    """
    symbol, function = _SYMBOLS_AND_FUNCTIONS[type(comparison)]
    joined = values.join(left.type, right.type)
    type_names = {left.type.name, right.type.name}
    if type_names == {values.TUPLE} and len(left.type.items) == len(right.type.items):
        pairs = zip(values.items_of(left), values.items_of(right), strict=True)
        differences = [compare(writer, ast.NotEq(), *pair).code for pair in pairs]
        return writer.bind(f"({' or '.join(differences)}) {symbol} False", BOOL)
    if LABEL in type_names and (left.type in NUMBERS or right.type in NUMBERS):
        return values.literal(symbol == "!=")
    if joined == values.MATRIX or type_names == {LABEL}:
        return writer.bind(f"{left.code} {symbol} {right.code}", BOOL)
    if type_names == {CONSTANT}:
        return values.literal(function(left.type.constant, right.type.constant))
    if NONE in (left.type, right.type) or (
        joined and joined.name in (values.PLAYER, values.CELL.name)
    ):
        writer.refuse_special_methods(Value("", joined or NONE), "__eq__", "__ne__")
        return compare(writer, ast.Is() if symbol == "==" else ast.IsNot(), left, right)
    return None


def _identical(writer: Writer, left: Value, right: Value) -> Value:
    """Write `left is right`, for players, None, members of an Enum, functions and classes."""
    if left.type == NONE:
        left, right = right, left
    if right.type == NONE and (left.type == NONE or not left.type.optional):
        return values.literal(left.type == NONE)
    if left.type.name == right.type.name == CONSTANT:
        return values.literal(left.type.constant is right.type.constant)
    is_enum = any(issubclass(cls, Enum) for cls, _ in left.type.options)
    has_identity = is_enum or bool(left.type.classes) or left.type.name == values.CELL.name
    if right.type == NONE or (left.type.name == right.type.name and has_identity):
        return writer.bind(f"{left.code} == {right.code}", BOOL)
    if writer.is_machinery():  # `game.play` has been given something else than a player
        writer.refuse(f"This needs a player, not {left.type.name}.")
    writer.refuse("`is` is compiled for players, cells, None and an Enum. Use == for the rest.")
