"""Translates indexing, loops and searches over neighbours, ranges, lists, tuples and dicts.

`view_of` reduces every sort of sequence to a length and a way to fetch an item, and the rest is
built on that. A *position* is the code for an int that is known to lie within a sequence.
"""

import ast
import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import EnumType
from functools import reduce
from typing import NamedTuple

from fort_mesa._engine.compiler import comparisons, storage, values
from fort_mesa._engine.compiler.values import BOOL, INT, LIST, TUPLE, Type, Value
from fort_mesa._engine.compiler.writer import Variable, Writer

LIST_TYPES = {LIST, values.STORED_LIST, values.CONSTANT_LIST}
_OTHER_ITEMS = (values.PLAYER, values.LABEL, values.CELL.name)  # besides numbers and matrices


class SequenceView(NamedTuple):
    """How generated code gets at the items of some sequence."""

    length: str  # the code for it
    item_at: Callable[[str], Value]  # writes the code that fetches the item at a position
    may_be_long: bool = False  # whether a loop over it must look out for Ctrl-C


def view_of(writer: Writer, sequence: Value) -> SequenceView:
    """Return the view of any value that can be looped over, and refuse other values."""
    code = sequence.code
    if sequence.type == values.NEIGHBORS:
        degree = writer.bind(f"runtime.degree(run, {code})", INT)
        return SequenceView(degree.code, lambda k: _neighbour_at(writer, code, k))
    if sequence.type in (values.PRESENT_NEIGHBORS, values.NEIGHBORHOOD, values.CELLS):
        is_of_players = sequence.type == values.PRESENT_NEIGHBORS
        item_type = writer.any_player if is_of_players else values.CELL
        return SequenceView(
            f"places.length({code})",
            lambda k: writer.bind(f"places.item(run, {code}, {k})", item_type),
        )
    if sequence.type == values.OCCUPANTS:
        return SequenceView(f"int64({code} >= 0)", lambda _: writer.bind(code, writer.any_player))
    if sequence.type == values.AGENTS:
        return SequenceView(
            "run.n", lambda k: writer.bind(f"runtime.agent(run, {k})", writer.any_player), True
        )
    if sequence.type == values.RANGE:
        start, step, length = (f"{code}[{part}]" for part in range(3))
        return SequenceView(
            length, lambda k: writer.bind(f"{start} + {k} * {step}", INT), may_be_long=True
        )
    if sequence.type.name in (LIST, *values.STORED):
        return _view_of_list(writer, sequence)
    if isinstance(sequence.type.constant, EnumType | str):
        labels = [values.label(option) for option in sequence.type.constant]
        return _view_of_tuple(writer, values.tuple_of(labels))
    if sequence.type.name == values.DICT:
        return _view_of_tuple(writer, dict_contents(sequence, "keys"))
    return _view_of_tuple(writer, sequence)


def view_by_index(writer: Writer, sequence: Value) -> SequenceView:
    """Return the view of a sequence, and refuse one that Python can only loop over."""
    if sequence.type == values.NEIGHBORHOOD:
        writer.refuse("Mesa's neighborhood has no positions. Use neighborhood.cells.")
    return view_of(writer, sequence)


def _neighbour_at(writer: Writer, player: str, position: str) -> Value:
    writer.draft.searches = True
    return writer.bind(f"runtime.neighbour(run, {player}, {position})", writer.any_player)


def _view_of_list(writer: Writer, sequence: Value) -> SequenceView:
    """Return the view of a list made in a method, or of a player's list or deque."""
    code = sequence.code
    if sequence.type.items:
        item_type = sequence.type.items[0]
    else:
        item_type = writer.guessed_item_type
        writer.has_guessed = True
    if sequence.type.name == LIST:
        return SequenceView(
            f"len({code})",
            lambda k: writer.bind(values.code_from_float(f"{code}[{k}]", item_type), item_type),
        )
    if item_type.name in values.STORED:  # a row belongs to the same attribute as its table
        item_type = replace(item_type, attributes=sequence.type.attributes)
    if sequence.type.name == values.DEQUE:
        length = f"int64(float_in(run.numbers, {code}))"
    else:
        length = str(sequence.type.size)
    array = storage.array_of(writer, sequence.type)
    return SequenceView(
        length, lambda k: storage.read(writer, item_type, storage.item_index(sequence, k), array)
    )


def _view_of_tuple(writer: Writer, sequence: Value) -> SequenceView:
    """Return the view of a tuple-like value. Numba can index it only if its items have one type."""
    item_types = sequence.type.items
    if not values.is_tuple_like(sequence.type) or not item_types:
        writer.refuse(
            f"This needs the neighbours, a range, a list or a tuple, not {sequence.type}."
        )
    common_type = item_types[0]
    for item_type in item_types[1:]:
        joined = values.join(common_type, item_type)
        if joined is None:
            writer.refuse("The tuple's items differ.")
        common_type = joined
    uniform_type = Type(TUPLE, (common_type,) * len(item_types))
    uniform = writer.bind(values.code_as(sequence, uniform_type), uniform_type).code
    return SequenceView(str(len(item_types)), lambda k: writer.bind(f"{uniform}[{k}]", common_type))


def view_of_positions(writer: Writer, length: str) -> SequenceView:
    """Return the view of `range(length)`."""
    return SequenceView(length, lambda k: writer.bind(k, INT))


# Indexing


def subscript(writer: Writer, sequence: Value, index: Value) -> Value:
    """Write `sequence[index]`, and return its value."""
    if sequence.type.name == values.DICT:
        return look_up(writer, sequence, index)
    index = writer.as_int(index)
    size = len(sequence.type.items)
    if values.is_tuple_like(sequence.type) and index.literal in range(-size, size):
        return values.items_of(sequence)[int(index.literal)]  # so the items' types may differ
    view = view_by_index(writer, sequence)
    return view.item_at(checked_position(writer, view.length, index))


def checked_position(writer: Writer, length: str, index: Value) -> str:
    """Write the check of an index, which may count from the end, and return its position."""
    k = writer.as_int(index).code
    writer.raise_if(f"not -{length} <= {k} < {length}", IndexError, "index out of range")
    return writer.bind(f"{k} + {length} if {k} < 0 else {k}", INT).code


def look_up(writer: Writer, table: Value, key: Value, default: Value | None = None) -> Value:
    """Write `table[key]` or `table.get(key, default)` for a dict, as a test of each of its keys."""
    result = (writer.node, "looked up")
    writer.declare(result)
    is_found = writer.bind("False", BOOL).code
    for pair in values.items_of(table):
        candidate, value = values.items_of(pair)
        with writer.block(f"if {equal(writer, candidate, key).code}"):
            writer.assign(result, value, "The dict's value")
            writer.emit(f"{is_found} = True")
    with writer.block(f"if not {is_found}"):
        if default is None:
            writer.raise_error(KeyError, "the dict has no such key")
        else:
            writer.assign(result, default, "The dict's value")
    return writer.read(result) if result in writer.variable_types else values.NONE_VALUE


def dict_contents(table: Value, method: str) -> Value:
    """Return, as a tuple, what a dict's method "keys", "values" or "items" gives."""
    pairs = values.items_of(table)
    if method == "items":
        return values.tuple_of(pairs)
    side = 0 if method == "keys" else 1
    return values.tuple_of([values.items_of(pair)[side] for pair in pairs])


# Loops


@contextlib.contextmanager
def loop(writer: Writer, view: SequenceView, condition: str = "True") -> Iterator[Value]:
    """Write a loop over a view, and yield its item. The `with` block writes the loop's body.

    The loop ends early once the code `condition` is false.
    """
    counter = writer.bind("0", INT).code
    with writer.block(f"while {condition} and {counter} < {view.length}"):
        item = view.item_at(counter)
        writer.emit(f"{counter} += 1")  # before the body, which may `continue`
        if view.may_be_long:
            writer.emit("runtime.check_for_interrupt(run)")
        yield item


@contextlib.contextmanager
def loop_over_expression(
    writer: Writer, node: ast.expr, condition: str = "True", *, fuse_list: bool = False
) -> Iterator[Value]:
    """Write a loop over a sequence or a generator expression, as `loop` does over a view.

    With `fuse_list`, a list comprehension is treated as a generator, so that no list is built.
    That is the same only if the loop neither ends early nor runs any of the user's code.
    """
    if not (isinstance(node, ast.GeneratorExp) or (fuse_list and isinstance(node, ast.ListComp))):
        with loop(writer, view_of_iterable(writer, node), condition) as item:
            yield item
        return
    with contextlib.ExitStack() as open_blocks:
        outer_scope = writer.scope
        for clause in node.generators:
            item = open_blocks.enter_context(loop_over_expression(writer, clause.iter, condition))
            names = [part.id for part in ast.walk(clause.target) if isinstance(part, ast.Name)]
            writer.scope = writer.scope | {name: (node, name) for name in names}
            writer.store(clause.target, item)
            for test in clause.ifs:
                passes = comparisons.truth(writer, writer.expression(test))
                open_blocks.enter_context(writer.block(f"if {passes.code}"))
        element = writer.expression(node.elt)
        writer.scope = outer_scope
        yield element


def view_of_iterable(writer: Writer, node: ast.expr, *, in_for: bool = False) -> SequenceView:
    """Return the view of what a loop runs over, which may be wrapped in enumerate, zip or reversed.

    `in_for` says that the loop is a `for` statement, whose body could replace a player's list.
    """
    match node:
        case ast.Call(ast.Name("enumerate" | "zip" | "reversed" as name), [_, *_]):
            if writer.expression(node.func).type.constant in (enumerate, zip, reversed):
                return _view_of_wrapper(writer, name, node, in_for=in_for)
    sequence = writer.expression(node)
    if in_for:
        writer.aliased_lists.update(name for _, name in sequence.type.attributes)
    return view_of(writer, sequence)


def _view_of_wrapper(writer: Writer, name: str, call: ast.Call, *, in_for: bool) -> SequenceView:
    """Return the view of a call of enumerate, zip or reversed."""
    if name == "zip":
        is_supported = all(keyword.arg == "strict" for keyword in call.keywords)
    else:
        is_supported = len(call.args) == 1 and not call.keywords
    if not is_supported:
        writer.refuse(f"Compiled, {name} takes only what it runs over.")
    views = [view_of_iterable(writer, argument, in_for=in_for) for argument in call.args]
    length = reduce(lambda a, b: f"min({a}, {b})", [view.length for view in views])
    if call.keywords:
        is_strict = comparisons.truth(writer, writer.expression(call.keywords[0].value)).code
        are_unequal = " or ".join(f"{view.length} != {length}" for view in views)
        message = "zip() has unequal arguments"
        writer.raise_if(f"{is_strict} and ({are_unequal})", ValueError, message)
    if name == "reversed":
        size = writer.bind(length, INT).code
        return SequenceView(size, lambda k: views[0].item_at(f"({size} - 1 - {k})"))
    if name == "enumerate":
        views.insert(0, view_of_positions(writer, length))
    return SequenceView(length, lambda k: values.tuple_of([view.item_at(k) for view in views]))


# Lists that a method makes


def new_list(writer: Writer, parts: list[ast.expr], variable: Variable) -> Value:
    """Write the list `[a, *b, ...]`, which is built up in `variable`, and return its value."""
    writer.assign(variable, values.EMPTY_LIST)
    for part in parts:
        if isinstance(part, ast.Starred):
            with loop_over_expression(writer, part.value, fuse_list=True) as item:
                append(writer, variable, item)
        else:
            append(writer, variable, writer.expression(part))
    return writer.read(variable)


def append(writer: Writer, variable: Variable, item: Value) -> None:
    """Write `variable.append(item)`."""
    writer.emit(f"{writer.name_of(variable)}.append({code_as_item(writer, variable, item)})")


def code_as_item(writer: Writer, variable: Variable, item: Value) -> str:
    """Widen the list in a variable to hold an item, and return the item's code as a float."""
    is_number_or_matrix = item.type in (*values.NUMBERS, values.MATRIX)
    if not is_number_or_matrix and item.type.name not in _OTHER_ITEMS:
        writer.refuse(
            f"A list made here holds numbers, states, players, cells or matrices, not {item.type}."
        )
    writer.widen(variable, Value("", Type(LIST, (item.type,))), "This list's item")
    return f"float64({item.code})"


def copy_of(writer: Writer, sequence: Value) -> Value:
    """Write `sequence.copy()` or `sequence[:]` for a list, and return the new list."""
    if sequence.type.name not in LIST_TYPES:
        writer.refuse(f"Only a list is copied like this, and not {sequence.type}. Use list(...).")
    copy = (writer.node, "copy")
    writer.assign(copy, values.EMPTY_LIST)
    with loop(writer, view_of(writer, sequence)) as item:
        append(writer, copy, item)
    return writer.read(copy)


# Comparing and searching


def equal(writer: Writer, left: Value, right: Value) -> Value:
    """Write `left == right` for any values. Lists and deques are compared item by item."""
    type_names = {left.type.name, right.type.name}
    if not (type_names <= LIST_TYPES or type_names == {values.DEQUE}):
        return comparisons.compare(writer, ast.Eq(), left, right)
    one = view_of(writer, left)
    other = view_of(writer, right)
    all_equal = writer.bind(f"{one.length} == {other.length}", BOOL)
    matches = SequenceView(one.length, lambda k: equal(writer, one.item_at(k), other.item_at(k)))
    with loop(writer, matches, all_equal.code) as is_match:
        writer.emit(f"{all_equal.code} = {is_match.code}")
    return all_equal


def contains(writer: Writer, item: Value, sequence: Value) -> Value:
    """Write `item in sequence`, and return its value."""
    is_found = writer.bind("False", BOOL)
    if sequence.type.name == values.LABEL:
        writer.refuse('Look among texts with a tuple, as in x in ("C", "D").')
    if sequence.type.name in (TUPLE, values.CONSTANT_LIST):  # unrolled, as their types may differ
        for candidate in values.items_of(sequence):
            writer.emit(f"{is_found.code} |= {equal(writer, item, candidate).code}")
        return is_found
    with loop(writer, view_of(writer, sequence), f"not {is_found.code}") as candidate:
        writer.emit(f"{is_found.code} = {equal(writer, item, candidate).code}")
    return is_found


def index_of(writer: Writer, sequence: Value, item: Value) -> Value:
    """Write `sequence.index(item)`, and return its value."""
    is_found = writer.bind("False", BOOL).code
    position = writer.bind("-1", INT)
    with loop(writer, view_of(writer, sequence), f"not {is_found}") as candidate:
        writer.emit(f"{is_found} = {equal(writer, candidate, item).code}")
        writer.emit(f"{position.code} += 1")
    writer.raise_if(f"not {is_found}", ValueError, "the value is not in the list")
    return position


def count_of(writer: Writer, sequence: Value, item: Value) -> Value:
    """Write `sequence.count(item)`, and return its value."""
    count = writer.bind("0", INT)
    with loop(writer, view_of(writer, sequence)) as candidate:
        writer.emit(f"{count.code} += {equal(writer, candidate, item).code}")
    return count


# Built-ins


def _len(writer: Writer, sequence: Value, /) -> Value:
    return writer.bind(view_of(writer, sequence).length, INT)


def _range(
    writer: Writer, first: Value, stop: Value | None = None, step: Value | None = None
) -> Value:
    """Write a call of `range`, whose value is held as (start, step, length)."""
    if stop is None:
        first, stop = values.literal(0), first
    start = writer.as_int(first).code
    end = writer.as_int(stop).code
    stride = writer.as_int(step or values.literal(1)).code
    if step is not None:
        writer.raise_if(f"{stride} == 0", ValueError, "range() arg 3 must not be zero")
    length = f"len(range({start}, {end}, {stride}))"
    return writer.bind(f"(int64({start}), int64({stride}), {length})", values.RANGE)


# For each built-in, the function that writes its call from the values of its arguments.
TRANSLATORS: dict[object, Callable[..., Value]] = {len: _len, range: _range}
