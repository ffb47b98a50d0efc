"""Neighbours, ranges, lists and tuples: loops over them, and the built-ins that take them."""

import ast
import contextlib
import sys
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from enum import EnumType
from functools import partial, reduce
from typing import Any, NamedTuple

from fort_mesa._engine.compiler import arithmetic, storage, values
from fort_mesa._engine.compiler.values import BOOL, FLOAT, INT, LIST, TUPLE, Type, Value
from fort_mesa._engine.compiler.writer import Writer

_SUM_IS_COMPENSATED = sys.version_info >= (3, 12)


class Indexed(NamedTuple):
    length: str
    item: Callable[[str], Value]
    may_be_long: bool = False


def indexed(w: Writer, value: Value) -> Indexed:
    code, of = value.code, value.type
    if of == values.NEIGHBORS:
        length = w.bind(f"runtime.degree(run, {code})", INT).code
        return Indexed(length, lambda k: w.bind(f"runtime.neighbour(run, {code}, {k})", w.anyone))
    if of == values.RANGE:
        return Indexed(f"{code}[2]", lambda k: w.bind(f"{code}[0] + {k} * {code}[1]", INT), True)
    if of.name in (LIST, *values.STORED):
        item = of.items[0] if of.items else w.unknown_item
        w.has_guessed |= not of.items
        if of.name == LIST:
            return Indexed(
                f"len({code})", lambda k: w.bind(values.from_float(f"{code}[{k}]", item), item)
            )
        item = replace(item, homes=of.homes) if item.name in values.STORED else item
        length = (
            f"int64(float_in(run.numbers, {code}))" if of.name == values.DEQUE else str(of.size)
        )
        return Indexed(length, lambda k: storage.read(w, item, storage.item_place(value, k)))
    if isinstance(of.constant, EnumType | str):
        return indexed(w, values.tuple_of(list(map(values.state, of.constant))))
    if of.name == values.DICT:
        return indexed(w, dict_part(value, "keys"))
    if not values.is_bundle(of) or not of.items:
        w.refuse(f"This needs the neighbours, a range, a list or a tuple, not {of}.")
    item = reduce(lambda a, b: values.join(a, b) or w.refuse("The tuple's items differ."), of.items)
    alike = w.bind(values.converted(value, Type(TUPLE, (item,) * len(of.items))), of).code
    return Indexed(str(len(of.items)), lambda k: w.bind(f"{alike}[{k}]", item))


def subscript(w: Writer, sequence: Value, index: Value) -> Value:
    if sequence.type.name == values.DICT:
        return look_up(w, sequence, index)
    index, size = w.number(index, INT, INT), len(sequence.type.items)
    if values.is_bundle(sequence.type) and index.literal in range(-size, size):
        return values.items_of(sequence)[int(index.literal)]
    length, item, _ = indexed(w, sequence)
    return item(position(w, length, index))


def look_up(w: Writer, table: Value, key: Value, default: Value | None = None) -> Value:
    w.prepare(result := (w.node, "looked up"))
    is_found = w.bind("False", BOOL).code
    for pair in values.items_of(table):
        its_key, value = values.items_of(pair)
        with w.block(f"if {equal(w, its_key, key).code}"):
            w.assign(result, value, "The dict's value")
            w.emit(f"{is_found} = True")
    with w.block(f"if not {is_found}"):
        if default:
            w.assign(result, default, "The dict's value")
        else:
            w.fail(KeyError, "the dict has no such key")
    return w.read(result) if result in w.types else values.NOTHING


def dict_part(table: Value, part: str) -> Value:
    pairs = values.items_of(table)
    k = {"keys": 0, "values": 1}.get(part)
    return values.tuple_of(pairs if k is None else [values.items_of(each)[k] for each in pairs])


def equal(w: Writer, left: Value, right: Value) -> Value:
    lists, kinds = {LIST, values.STORED_LIST, values.FIXED_LIST}, {left.type.name, right.type.name}
    if not (kinds <= lists or kinds == {values.DEQUE}):
        return arithmetic.compare(w, ast.Eq(), left, right)
    one, other = indexed(w, left), indexed(w, right)
    same = w.bind(f"{one.length} == {other.length}", BOOL)
    pairs = Indexed(one.length, lambda k: equal(w, one.item(k), other.item(k)))
    with loop(w, pairs, same.code) as is_equal:
        w.emit(f"{same.code} = {is_equal.code}")
    return same


def position(w: Writer, length: str, index: Value) -> str:
    k = w.number(index, INT, INT).code
    w.check(f"not -{length} <= {k} < {length}", IndexError, "index out of range")
    return w.bind(f"{k} + {length} if {k} < 0 else {k}", INT).code


@contextlib.contextmanager
def loop(w: Writer, over: Indexed, going: str = "True") -> Iterator[Value]:
    counter = w.bind("0", INT).code
    with w.block(f"while {going} and {counter} < {over.length}"):
        item = over.item(counter)
        w.emit(f"{counter} += 1")
        if over.may_be_long:
            w.emit("runtime.poll(run)")
        yield item


def iterated(w: Writer, node: ast.expr, is_statement: bool = False) -> Indexed:
    """What a loop runs over, which may be wrapped in enumerate, zip or reversed."""
    match node:
        case ast.Call(ast.Name("enumerate" | "zip" | "reversed" as name), [_, *_] as given) if (
            w.expression(node.func).type.constant in (enumerate, zip, reversed)
        ):
            strict = [each for each in node.keywords if each.arg == "strict" and name == "zip"]
            if node.keywords != strict or (name != "zip" and len(given) > 1):
                w.refuse(f"Compiled, {name} takes only what it runs over.")
            parts = [iterated(w, each, is_statement) for each in given]
            length = reduce(lambda a, b: f"min({a}, {b})", [part.length for part in parts])
            for each in strict:
                unequal = " or ".join(f"{part.length} != {length}" for part in parts)
                is_strict = arithmetic.truth(w, w.expression(each.value)).code
                w.check(f"{is_strict} and ({unequal})", ValueError, "zip() has unequal arguments")
            if name == "reversed":
                size = w.bind(length, INT).code
                return Indexed(size, lambda k: parts[0].item(f"({size} - 1 - {k})"))
            if name == "enumerate":
                parts.insert(0, Indexed(length, lambda k: w.bind(k, INT)))
            return Indexed(length, lambda k: values.tuple_of([part.item(k) for part in parts]))
    sequence = w.expression(node)
    w.named_lists.update(name for _, name in sequence.type.homes if is_statement)
    return indexed(w, sequence)


@contextlib.contextmanager
def each(w: Writer, node: ast.expr, going: str = "True", eager: bool = False) -> Iterator[Value]:
    """A loop over a sequence or a generator, for as long as `going` holds."""
    with contextlib.ExitStack() as blocks:
        if not (isinstance(node, ast.GeneratorExp) or (eager and isinstance(node, ast.ListComp))):
            yield blocks.enter_context(loop(w, iterated(w, node), going))
            return
        outer = w.scope
        for part in node.generators:
            item = blocks.enter_context(each(w, part.iter, going))
            names = [name.id for name in ast.walk(part.target) if isinstance(name, ast.Name)]
            w.scope = w.scope | {name: (node, name) for name in names}
            w.store(part.target, item)
            for condition in part.ifs:
                test = arithmetic.truth(w, w.expression(condition))
                blocks.enter_context(w.block(f"if {test.code}"))
        item = w.expression(node.elt)
        w.scope = outer
        yield item


def new_list(w: Writer, parts: list[ast.expr], variable: Hashable) -> Value:
    w.assign(variable, Value(values.NEW_LIST, Type(LIST)))
    for part in parts:
        if isinstance(part, ast.Starred):
            with each(w, part.value, eager=True) as item:
                append(w, variable, item)
        else:
            append(w, variable, w.expression(part))
    return w.read(variable)


def append(w: Writer, variable: Hashable, item: Value) -> None:
    w.emit(f"{w.name(variable)}.append({as_item(w, variable, item)})")


def as_item(w: Writer, variable: Hashable, item: Value) -> str:
    is_plain = item.type in (*values.NUMBERS, values.MATRIX)
    if not is_plain and item.type.name not in (values.PLAYER, values.STATE):
        w.refuse(f"A list made here holds numbers, states, players or matrices, not {item.type}.")
    w.widen(variable, Value("", Type(LIST, (item.type,))), "This list's item")
    return f"float64({item.code})"


def contains(w: Writer, item: Value, sequence: Value) -> Value:
    found = w.bind("False", BOOL)
    if sequence.type.name == values.STATE:
        w.refuse('Look among texts with a tuple, as in x in ("C", "D").')
    if sequence.type.name in (TUPLE, values.FIXED_LIST):
        for other in values.items_of(sequence):
            w.emit(f"{found.code} |= {equal(w, item, other).code}")
        return found
    with loop(w, indexed(w, sequence), f"not {found.code}") as other:
        w.emit(f"{found.code} = {equal(w, item, other).code}")
    return found


def index_of(w: Writer, sequence: Value, item: Value, /) -> Value:
    found, count = w.bind("False", BOOL).code, w.bind("-1", INT)
    with loop(w, indexed(w, sequence), f"not {found}") as other:
        w.emit(f"{found} = {equal(w, other, item).code}")
        w.emit(f"{count.code} += 1")
    w.check(f"not {found}", ValueError, "the value is not in the list")
    return count


def count_of(w: Writer, sequence: Value, item: Value, /) -> Value:
    count = w.bind("0", INT)
    with loop(w, indexed(w, sequence)) as other:
        w.emit(f"{count.code} += {equal(w, other, item).code}")
    return count


def copy_of(w: Writer, sequence: Value) -> Value:
    if sequence.type.name not in (LIST, values.STORED_LIST, values.FIXED_LIST):
        w.refuse(f"Only a list is copied like this, and not {sequence.type}. Use list(...).")
    w.assign(copy := (w.node, "copy"), Value(values.NEW_LIST, Type(LIST)))
    with loop(w, indexed(w, sequence)) as item:
        append(w, copy, item)
    return w.read(copy)


def _sum(w: Writer, items: ast.expr, /) -> Value:
    total, error = (w.node, "sum"), w.bind("0.0", FLOAT).code
    w.assign(total, values.literal(0))
    with each(w, items, eager=True) as item:
        x, old = w.number(item), w.read(total)
        new = arithmetic.binary(w, ast.Add(), old, x)
        w.assign(total, new)
        if _SUM_IS_COMPENSATED and new.type == FLOAT:  # Neumaier's method, as Python has it
            a, b = old.code, x.code
            lost = f"{a} - {new.code} + {b} if abs({a}) >= abs({b}) else {b} - {new.code} + {a}"
            w.emit(f"{error} += {lost}")
    if _SUM_IS_COMPENSATED and w.types[total] == FLOAT:
        with w.block(f"if {error} != 0 and math.isfinite({error})"):
            w.emit(f"{w.name(total)} += {error}")
    return w.read(total)


def _extreme(
    beats: ast.cmpop,
    w: Writer,
    *given: ast.expr,
    key: ast.expr | None = None,
    default: ast.expr | None = None,
) -> Value:
    best, best_key, is_empty = (w.node, "best"), (w.node, "key"), w.bind("True", BOOL).code
    rank = w.key_function(key) if key else lambda item: item

    def consider(item: Value) -> None:
        its_key = rank(item)
        w.widen(best_key, its_key, "The key")
        better = arithmetic.compare(w, beats, its_key, w.read(best_key))
        with w.block(f"if {is_empty} | {better.code}"):
            w.assign(best, item)
            w.assign(best_key, its_key)
        w.emit(f"{is_empty} = False")

    w.prepare(best)
    w.prepare(best_key)
    if len(given) != 1:
        if default or not given:
            w.refuse("This takes several values, or one sequence and a default.")
        for item in [w.expression(each) for each in given]:
            consider(item)
        return w.read(best)
    if default and not isinstance(given[0], ast.GeneratorExp | ast.Name | ast.Attribute):
        _refuse_if_it_acts(w, default)
    fallback = default and w.expression(default)
    with each(w, given[0], eager=not key) as item:
        consider(item)
    with w.block(f"if {is_empty}"):
        if fallback:
            w.assign(best, fallback, "The result")
        else:
            w.fail(ValueError, "min() or max() of an empty sequence; give it a default")
    return w.read(best)


def _refuse_if_it_acts(w: Writer, default: ast.expr) -> None:
    """It is worked out before the sequence, where Python would do so after it."""
    if not isinstance(default, ast.Constant | ast.Name | ast.Attribute | ast.UnaryOp):
        w.refuse("Put the default in a variable first.")


def _any_or_all(wanted: bool, w: Writer, items: ast.expr, /) -> Value:
    result = w.bind(str(not wanted), BOOL)
    with each(w, items, f"{result.code} != {wanted}") as item:
        w.emit(f"{result.code} = {arithmetic.truth(w, item).code}")
    return result


def _range(w: Writer, first: Value, stop: Value | None = None, step: Value | None = None) -> Value:
    bounds = (first, stop) if stop else (values.literal(0), first)
    start, end, by = (
        w.number(each, INT, INT).code for each in (*bounds, step or values.literal(1))
    )
    if step:
        w.check(f"{by} == 0", ValueError, "range() arg 3 must not be zero")
    return w.bind(f"(int64({start}), int64({by}), len(range({start}, {end}, {by})))", values.RANGE)


FUNCTIONS: dict[Any, Callable[..., Value]] = {
    len: lambda w, sequence, /: w.bind(indexed(w, sequence).length, INT),
    range: _range,
}
# These get their arguments as code, since one may be a generator or a lambda.
LOOPS: dict[Any, Callable[..., Value]] = {
    all: partial(_any_or_all, False),
    any: partial(_any_or_all, True),
    list: lambda w, items, /: new_list(w, [ast.Starred(items)], w.node),
    max: partial(_extreme, ast.Gt()),
    min: partial(_extreme, ast.Lt()),
    sum: _sum,
}
