"""Translates what makes a new list out of others: `a + b`, `a[i:j:k]` and `sorted(a)`."""

import ast

from fort_mesa._engine.compiler import comparisons, sequences, values
from fort_mesa._engine.compiler.sequences import SequenceView
from fort_mesa._engine.compiler.values import INT, LIST, Type, Value
from fort_mesa._engine.compiler.writer import Writer


def joined(writer: Writer, left: Value, right: Value) -> Value:
    """Write `left + right` for two lists, and return the new list."""
    return _list_of(writer, "joined", [sequences.view_of(writer, each) for each in (left, right)])


def sliced(writer: Writer, sequence: Value, bounds: ast.Slice) -> Value:
    """Write `sequence[lower:upper:step]` for a list, and return the new list."""
    if sequence.type.name not in sequences.LIST_TYPES:
        writer.refuse(f"Only a list is sliced, and not {sequence.type}. Use list(...) first.")
    lower, upper, step = (
        _bound_of_slice(writer, node) for node in (bounds.lower, bounds.upper, bounds.step)
    )
    if step:
        writer.raise_if(f"{step} == 0", ValueError, "slice step cannot be zero")
    stride = step or "1"
    view = sequences.view_of(writer, sequence)
    # A slice that runs backwards lies between the last position and -1.
    lowest = writer.bind(f"-int64({stride} < 0)", INT).code
    highest = writer.bind(f"{view.length} + {lowest}", INT).code

    def position(bound: str | None, forwards: str, backwards: str) -> str:
        if bound is None:
            return writer.bind(f"{forwards} if {stride} > 0 else {backwards}", INT).code
        from_end = f"max({bound} + {view.length}, {lowest})"
        return writer.bind(f"{from_end} if {bound} < 0 else min({bound}, {highest})", INT).code

    start = position(lower, lowest, highest)
    stop = position(upper, highest, lowest)
    length = writer.bind(f"-(({start} - {stop}) // {stride})", INT).code  # below 0 if empty
    part = SequenceView(length, lambda k: view.item_at(f"({start} + {k} * {stride})"))
    return _list_of(writer, "sliced", [part])


def _bound_of_slice(writer: Writer, node: ast.expr | None) -> str | None:
    """Write one of the three parts of a slice, and return its code, or None if it is left out."""
    bound = writer.expression(node) if node else values.NONE_VALUE
    return None if bound.type == values.NONE else writer.as_int(bound).code


def sorted_list(
    writer: Writer,
    iterable: ast.expr,
    /,
    *,
    key: ast.expr | None = None,
    reverse: ast.expr | None = None,
) -> Value:
    """Write `sorted(...)`, in which equal items keep their order, and return the new list.

    It gets its arguments as syntax, since they may be a generator and a lambda.
    """
    items = sequences.new_list(writer, [ast.Starred(iterable)], (writer.node, "unsorted"))
    is_reversed = comparisons.truth(writer, writer.expression(reverse)).code if reverse else "False"
    view = sequences.view_of(writer, items)
    keys = writer.bind(values.EMPTY_LIST.code, Type(LIST)).code
    with sequences.loop(writer, view) as item:
        parts = _parts_of_key(writer, writer.key_function(key)(item) if key else item)
        for part in parts:
            message = "compiled, sorted() cannot order NaN. Leave it out, or use -math.inf"
            writer.raise_if(f"math.isnan({part})", ValueError, message)
            writer.emit(f"{keys}.append(-{part} if {is_reversed} else {part})")
    sort = f"list_algorithms.sorted_positions({keys}, int64({len(parts)}))"
    order = sequences.view_of(writer, writer.bind(sort, Type(LIST, (INT,))))
    in_order = SequenceView(order.length, lambda k: view.item_at(order.item_at(k).code))
    return _list_of(writer, "sorted", [in_order])


def _parts_of_key(writer: Writer, key: Value) -> list[str]:
    """Return the code for each float in a sort key, which is a number or a tuple of numbers."""
    parts = values.items_of(key) if key.type.name == values.TUPLE and key.type.items else [key]
    for part in parts:
        if values.as_number(part.type) not in values.NUMBERS:
            writer.refuse(
                f"Compiled, sorted orders by numbers or tuples of them, not by {part.type}. "
                "Give it a key, as in key=lambda other: other.c."
            )
    return [writer.as_float(part).code for part in parts]


def _list_of(writer: Writer, purpose: str, views: list[SequenceView]) -> Value:
    """Write a new list with the items of each view in turn, and return it."""
    result = (writer.node, purpose)
    writer.assign(result, values.EMPTY_LIST)
    for view in views:
        with sequences.loop(writer, view) as item:
            sequences.append(writer, result, item)
    return writer.read(result)
