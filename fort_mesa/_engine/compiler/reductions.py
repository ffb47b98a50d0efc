"""Translates the built-ins that consume a whole iterable: sum, min, max, any, all, list and sorted.

`TRANSLATORS` maps each to the function that writes its loop. That function gets the arguments as
syntax rather than as values, since one may be a generator or a lambda.
"""

import ast
import sys
from collections.abc import Callable
from functools import partial

from fort_mesa._engine.compiler import (
    arithmetic,
    comparisons,
    list_operations,
    numpy_numbers,
    sequences,
    values,
)
from fort_mesa._engine.compiler.values import BOOL, FLOAT, Value
from fort_mesa._engine.compiler.writer import Writer

_SUM_IS_COMPENSATED = sys.version_info >= (3, 12)


def _sum(writer: Writer, items: ast.expr, /) -> Value:
    """Write `sum(items)`, with Neumaier's compensation for rounding where Python has that."""
    total = (writer.node, "sum")
    compensation = writer.bind("0.0", FLOAT).code
    writer.assign(total, values.literal(0))
    with sequences.loop_over_expression(writer, items, fuse_list=True) as item:
        term = writer.as_number(item)
        old_total = writer.read(total)
        new_total = arithmetic.binary(writer, ast.Add(), old_total, term)
        writer.assign(total, new_total)
        if _SUM_IS_COMPENSATED and new_total.type == FLOAT and not numpy_numbers.is_numpys(term):
            lost = _rounding_error(old_total.code, term.code, new_total.code)
            writer.emit(f"{compensation} += {lost}")
    if _SUM_IS_COMPENSATED and writer.variable_types[total] == FLOAT:
        with writer.block(f"if {compensation} != 0 and math.isfinite({compensation})"):
            writer.emit(f"{writer.name_of(total)} += {compensation}")
    return writer.read(total)


def _rounding_error(a: str, b: str, rounded_sum: str) -> str:
    """Return the code for what was lost when a + b was rounded."""
    return f"{a} - {rounded_sum} + {b} if abs({a}) >= abs({b}) else {b} - {rounded_sum} + {a}"


def _min_or_max(
    beats: ast.cmpop,
    writer: Writer,
    *arguments: ast.expr,
    key: ast.expr | None = None,
    default: ast.expr | None = None,
) -> Value:
    """Write `min` if `beats` is <, or `max` if it is >. The first of equal items wins."""
    best = (writer.node, "best")
    best_key = (writer.node, "key")
    is_empty = writer.bind("True", BOOL).code
    key_of = writer.key_function(key) if key else None

    def consider(item: Value) -> None:
        item_key = key_of(item) if key_of else item
        writer.widen(best_key, item_key, "The key")
        is_better = comparisons.compare(writer, beats, item_key, writer.read(best_key))
        with writer.block(f"if {is_empty} | {is_better.code}"):
            writer.assign(best, item)
            writer.assign(best_key, item_key)
        writer.emit(f"{is_empty} = False")

    writer.declare(best)
    writer.declare(best_key)
    if len(arguments) != 1:
        if default or not arguments:
            writer.refuse("This takes several values, or one sequence and a default.")
        for item in [writer.expression(argument) for argument in arguments]:
            consider(item)
        return writer.read(best)
    [items] = arguments
    fallback = _evaluate_default(writer, default, items) if default else None
    with sequences.loop_over_expression(writer, items, fuse_list=not key) as item:
        consider(item)
    with writer.block(f"if {is_empty}"):
        if fallback is None:
            writer.raise_error(ValueError, "min() or max() of an empty sequence; give it a default")
        else:
            writer.assign(best, fallback, "The result")
    return writer.read(best)


def _evaluate_default(writer: Writer, default: ast.expr, items: ast.expr) -> Value:
    """Write the default of min or max, unless its order of evaluation could matter.

    It is evaluated before the sequence here, where Python would do so after it.
    """
    items_may_act = not isinstance(items, ast.GeneratorExp | ast.Name | ast.Attribute)
    default_may_act = not isinstance(default, ast.Constant | ast.Name | ast.Attribute | ast.UnaryOp)
    if items_may_act and default_may_act:
        writer.refuse("Put the default in a variable first.")
    return writer.expression(default)


def _any_or_all(stops_at: bool, writer: Writer, items: ast.expr, /) -> Value:
    """Write `any`, which stops at the first true item, or `all`, at the first false one."""
    result = writer.bind(str(not stops_at), BOOL)
    with sequences.loop_over_expression(writer, items, f"{result.code} != {stops_at}") as item:
        writer.emit(f"{result.code} = {comparisons.truth(writer, item).code}")
    return result


def _list(writer: Writer, items: ast.expr, /) -> Value:
    return sequences.new_list(writer, [ast.Starred(items)], writer.node)


TRANSLATORS: dict[object, Callable[..., Value]] = {
    all: partial(_any_or_all, False),
    any: partial(_any_or_all, True),
    list: _list,
    max: partial(_min_or_max, ast.Gt()),
    min: partial(_min_or_max, ast.Lt()),
    sorted: list_operations.sorted_list,
    sum: _sum,
}
