"""Reads and writes, in compiled code, the attributes of players and of the model."""

import ast
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._engine.compiler import runtime, values
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.values import DEQUE, INT, STORED, Type, Value
from fort_mesa._engine.compiler.writer import NeedsPythonError, Writer

PLAYERS, MODEL = "run.numbers", "run.model"


def field_of(w: Writer, owner: type | None, name: str) -> Field:
    """An owner of None is the model."""
    shared = w.shared
    if (owner, name) not in shared.fields:
        found = (
            shared.ask(Instances.type_of, owner, name)
            if owner
            else shared.ask(Instances.type_in_model, name)
        )
        if found is None:
            raise NeedsPythonError(f"model.{name}")
        if isinstance(found, str):
            w.refuse(f"{owner.__name__ if owner else 'model'}.{name} {found}")
        holds = shared.holds.setdefault((owner, name), found)
        shared.fields[owner, name] = Field(holds, _column(w, owner, name, values.width(holds)))
    return shared.fields[owner, name]._replace(mark=0)


def _column(w: Writer, owner: type | None, key: object, width: int) -> int:
    """Classes share the columns of an attribute that they have in common."""
    columns, first = (
        (w.shared.columns, 1) if owner else (w.shared.model_columns, runtime.FIRST_OF_MODEL)
    )
    return columns.setdefault((key, width), first + sum(each for _, each in columns))


def read(w: Writer, of: Type, at: str, array: str = PLAYERS) -> Value:
    if of.name in STORED:
        return w.bind(at, of)
    if values.is_bundle(of):
        parts = [read(w, each, place, array) for each, place in _places(of, at)]
        return values.tuple_of(parts, of.name)
    return w.bind(values.from_float(f"float_in({array}, {at})", of), of)


def write(w: Writer, value: Value, at: str, array: str = PLAYERS) -> None:
    if value.type.name != values.TUPLE:
        w.emit(f"set_float({array}, {at}, float64({value.code}))")
        return
    for item, (_, place) in zip(values.items_of(value), _places(value.type, at), strict=True):
        write(w, item, place, array)


def _places(of: Type, at: str) -> list[tuple[Type, str]]:
    widths = list(map(values.width, of.items))
    return [(each, f"{at} + {sum(widths[:k])}") for k, each in enumerate(of.items)]


def note_write(w: Writer, homes: Iterable[tuple[Any, str]], of: Type, is_item: bool = False) -> int:
    """Widen the attributes to hold this type, or items of it. Return the column of their mark."""
    _check_storable(w, of)
    for owner, name in sorted(homes, key=str):
        held = w.shared.holds[owner, name]
        if not (joined := values.join(held, _with_items(held, of) if is_item else of)):
            w.refuse(
                f"{name} {'holds' if is_item else 'is'} {_innermost(held) if is_item else held} "
                f"in one place and {of} in another. Start it as the kind that it will hold."
            )
        mark = _column(w, owner, (name, "mark"), 1)
        w.shared.holds[owner, name] = joined
        w.shared.fields[owner, name] = w.shared.fields[owner, name]._replace(mark=mark)
    return mark


def _check_storable(w: Writer, of: Type) -> None:
    for each in of.items if of.name == values.TUPLE else ():
        _check_storable(w, each)
    if of not in (*values.NUMBERS, values.NONE) and of.name not in (values.STATE, values.TUPLE):
        w.refuse(f"This cannot keep {of}. It takes numbers, text, an Enum or a tuple of these.")


def _with_items(of: Type, item: Type) -> Type:
    is_table = of.items and of.items[0].name in STORED
    return replace(of, items=(_with_items(of.items[0], item) if is_table else item,))


def _innermost(of: Type) -> Type:
    return _innermost(of.items[0]) if of.name in STORED and of.items else of


def item_place(sequence: Value, k: str) -> str:
    item = sum(map(values.width, sequence.type.items or [values.BOOL]))
    return f"{sequence.code} + {int(sequence.type.name == DEQUE)} + {k} * {item}"


def set_item(w: Writer, sequence: Value, k: str, item: Value) -> None:
    if any(each.name in STORED for each in sequence.type.items):
        w.refuse("Set a table's numbers one at a time, as in table[row][column] = 0.0.")
    note_write(w, sequence.type.homes, item.type, is_item=True)
    write(w, item, item_place(sequence, k))


def call_deque(w: Writer, memory: Value, name: str, given: list[Value]) -> Value:
    at, size = memory.code, memory.type.size
    if name == "append" and len(given) == 1:
        width = values.width(given[0].type)
        set_item(
            w, memory, w.bind(f"runtime.make_room(run, {at}, {size}, {width})", INT).code, *given
        )
    elif name == "clear" and not given:
        for each in memory.type.items:  # with none, it is always empty
            note_write(w, memory.type.homes, each, is_item=True)
        write(w, values.literal(0), at)
    else:
        w.refuse(
            "Compiled, a deque has append, clear, count and index. Its maxlen drops the oldest."
        )
    return values.NOTHING


def is_new_list(node: ast.expr) -> bool:
    match node:
        case ast.BinOp(ast.List(), ast.Mult()) | ast.Subscript(_, ast.Slice()):
            return True
        case ast.List() | ast.ListComp() | ast.Call(ast.Name("list")):
            return True
        case ast.Call(ast.Attribute(_, "copy" | "choices" | "sample")):
            return True
    return False


def of_model(w: Writer, name: str) -> Value:
    if name == "steps":
        w.shared.used.add(name)
        return w.bind("run.step", INT)
    field = field_of(w, None, name)
    return read(w, field.type, str(field.column), MODEL)


def set_in_model(w: Writer, name: str, value: Value) -> None:
    if name in ("steps", "cooperation", "random", *FIELDS):
        w.refuse(f"model.{name} cannot be set. Use an attribute of your own.")
    column = field_of(w, None, name).column
    mark = note_write(w, [(None, name)], value.type)
    write(w, value, str(column), MODEL)
    write(w, values.literal(1), str(mark), MODEL)
