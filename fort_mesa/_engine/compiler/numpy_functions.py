"""Translates NumPy's functions of single numbers and of a list, with NumPy's results.

These give infinity or NaN where `math` raises. `TRANSLATORS` maps each to the function that writes
its code from the values of its arguments.
"""

import ast
from collections.abc import Callable
from functools import partial

import numpy as np

from fort_mesa._engine.compiler import arithmetic, numpy_numbers, sequences, values
from fort_mesa._engine.compiler.sequences import SequenceView
from fort_mesa._engine.compiler.values import FLOAT, INT, LIST, Type, Value
from fort_mesa._engine.compiler.writer import Writer


def _of_one_float(name: str, writer: Writer, x: Value, /) -> Value:
    """Write `np.<name>(x)`, as the function of `math`, which raises nothing in compiled code."""
    _refuse_array(writer, name, x)
    if numpy_numbers.may_be_bool(x):
        writer.refuse(f"np.{name} of a bool has only three digits. Convert it with float().")
    return numpy_numbers.as_numpys(writer.bind(f"math.{name}({writer.as_float(x).code})", FLOAT))


def _clip(writer: Writer, a: Value, a_min: Value, a_max: Value) -> Value:
    """Write `np.clip`, which gives NaN if any argument is NaN. A bound may be None."""
    bounds = {
        symbol: bound for symbol, bound in (("<", a_min), (">", a_max)) if bound.type != values.NONE
    }
    numbers = [a, *bounds.values()]
    for number in numbers:
        _refuse_array(writer, "clip", number)
    if all(map(numpy_numbers.may_be_bool, numbers)):
        writer.refuse("np.clip of bools gives NumPy's bool. Convert one with int().")
    result_type = FLOAT if any(number.type == FLOAT for number in numbers) else INT
    result = writer.as_number(a, at_least=result_type)
    for symbol, bound in bounds.items():
        limit = writer.as_number(bound, at_least=result_type).code
        is_beyond = f"({result.code} {symbol} {limit}) | ({limit} != {limit})"
        result = writer.bind(f"{limit} if {is_beyond} else {result.code}", result_type)
    return numpy_numbers.as_numpys(result)


def _refuse_array(writer: Writer, name: str, argument: Value) -> None:
    is_container = argument.type.name in (LIST, *values.STORED) or argument.type.items
    if is_container or argument.type == values.RANGE:
        writer.refuse(
            f"np.{name} of {argument.type} is an array, which is not compiled. "
            f"Apply it to each number, as in [np.{name}(...) for x in numbers]."
        )


def _sum(writer: Writer, a: Value) -> Value:
    """Write `np.sum`, which is an int for bools and ints."""
    terms, item_type = _as_floats(writer, a)
    total = writer.bind(f"list_algorithms.pairwise_sum({terms})", FLOAT)
    if item_type == FLOAT:
        return numpy_numbers.as_numpys(total)
    size = writer.bind("0.0", FLOAT).code  # while this is in range, no partial sum is rounded
    with sequences.loop(writer, sequences.view_of(writer, Value(terms, Type(LIST, (FLOAT,))))) as x:
        writer.emit(f"{size} += abs({x.code})")
    arithmetic.check_int_range(writer, size)
    return numpy_numbers.as_numpys(writer.bind(f"int64({total.code})", INT))


def _mean(writer: Writer, a: Value) -> Value:
    """Write `np.mean`, which is NaN for an empty list."""
    terms, _ = _as_floats(writer, a)
    mean = writer.bind(f"list_algorithms.pairwise_sum({terms}) / len({terms})", FLOAT)
    return numpy_numbers.as_numpys(mean)


def _argmax(writer: Writer, a: Value) -> Value:
    """Write `np.argmax`: the position of the first NaN, or else of the first largest number."""
    view = _view_of_numbers(writer, a)
    writer.raise_if(f"{view.length} == 0", ValueError, "attempt to get argmax of an empty sequence")
    best = writer.bind("0", INT)
    largest = writer.bind("-inf", FLOAT).code
    positions = sequences.view_of_positions(writer, view.length)
    with sequences.loop(writer, positions, f"not math.isnan({largest})") as position:
        number = writer.as_float(view.item_at(position.code)).code
        with writer.block(f"if not {number} <= {largest}"):
            writer.emit(f"{best.code} = {position.code}")
            writer.emit(f"{largest} = {number}")
    return numpy_numbers.as_numpys(best)


def _as_floats(writer: Writer, numbers: Value) -> tuple[str, Type]:
    """Write a list of these numbers as floats, and return its name and the type that they had."""
    terms = writer.bind(values.EMPTY_LIST.code, Type(LIST)).code
    with sequences.loop(writer, _view_of_numbers(writer, numbers)) as item:
        writer.emit(f"{terms}.append({writer.as_float(item).code})")
    return terms, item.type


def _view_of_numbers(writer: Writer, numbers: Value) -> SequenceView:
    """Return the view of what NumPy would make an array of. A single number is a list of one."""
    if numbers.type in values.NUMBERS:
        return SequenceView("1", lambda _: numbers)
    is_from_dict = any(
        isinstance(part, ast.Attribute) and part.attr in ("keys", "values")
        for part in ast.walk(writer.node)
    )
    if numbers.type.name == values.DICT or (numbers.type.name == values.TUPLE and is_from_dict):
        writer.refuse("NumPy does not look into a dict. Use list(table.values()).")
    return sequences.view_of(writer, numbers)


TRANSLATORS: dict[object, Callable[..., Value]] = {
    **{getattr(np, name): partial(_of_one_float, name) for name in ("exp", "log", "sqrt", "tanh")},
    np.argmax: _argmax,
    np.clip: _clip,
    np.mean: _mean,
    np.sum: _sum,
}
