"""Lays out fields, and writes the code that reads and writes them.

A *field* is an attribute that compiled code keeps as floats: a player's in its row of
`run.numbers`, after c, and the model's in `run.model`. An *index* here is the code for a position
in one of these flat arrays. A field that is assigned also gets a flag, in a column of its own,
which tells Python to copy it back. The items of a list are copied back without being flagged.

There are two ways to give up. `writer.refuse` raises an error for the user to mend, and
`NeedsPythonError` lets the model run in Python instead.
"""

from collections.abc import Iterable
from dataclasses import replace

from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine.compiler import runtime, tallies, values
from fort_mesa._engine.compiler.draft import NeedsPythonError
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.inference import OnlyInPython
from fort_mesa._engine.compiler.values import INT, STORED, AttributeKey, Type, Value
from fort_mesa._engine.compiler.writer import Writer

_PLAYERS_ARRAY = "run.numbers"
_MODEL_ARRAY = "run.model"
_BY_NUMBER = (values.LABEL, values.PLAYER)  # a field holds the number that stands for one


def field_of(writer: Writer, cls: type[PlayerBase] | None, name: str) -> Field:
    """Return the field for an attribute of a player class, or of the model if `cls` is None.

    The first use gives it a type and columns. Its flag is left out of the result, because
    `members.py` writes one branch of code for all the classes whose fields are equal.
    """
    draft = writer.draft
    if (cls, name) not in draft.fields:
        tallies.check_field_is_apart(draft, (cls, name))
        field_type = draft.attribute_types.setdefault((cls, name), _live_type(writer, cls, name))
        column = _column_for(writer, cls, name, values.width(field_type))
        draft.fields[cls, name] = Field(field_type, column)
    return draft.fields[cls, name]._replace(flag_column=0)


def _live_type(writer: Writer, cls: type[PlayerBase] | None, name: str) -> Type:
    """Return the type of the values that an attribute has in Python, or refuse the attribute."""
    if cls is None:
        type_or_reason = writer.draft.ask(Instances.type_in_model, name)
    else:
        type_or_reason = writer.draft.ask(Instances.type_in_players, cls, name)
    if type_or_reason is None:  # there is no model to ask, or it has no such plain attribute
        raise NeedsPythonError(f"model.{name}")
    attribute = f"{cls.__name__ if cls else 'model'}.{name}"
    if isinstance(type_or_reason, OnlyInPython):
        raise NeedsPythonError(f"{attribute} {type_or_reason.description}")
    if isinstance(type_or_reason, str):
        writer.refuse(f"{attribute} {type_or_reason}")
    return type_or_reason


def _column_for(writer: Writer, cls: type[PlayerBase] | None, key: object, width: int) -> int:
    """Return the first column of a field or a flag, taking the next free ones if it is new.

    Classes share the columns of an attribute that they have in common.
    """
    if cls is None:
        columns = writer.draft.model_columns
        first = runtime.FIRST_MODEL_FIELD
    else:
        columns = writer.draft.player_columns
        first = runtime.FIRST_PLAYER_FIELD
    next_free = first + sum(taken for _, taken in columns)
    return columns.setdefault((key, width), next_free)


def read(writer: Writer, value_type: Type, index: str, array: str = _PLAYERS_ARRAY) -> Value:
    """Write the code that loads a value from an array. A list or a deque stays where it is."""
    if value_type.name in STORED:
        return writer.bind(index, value_type)
    if values.is_tuple_like(value_type):
        parts = zip(value_type.items, _indices_of_parts(value_type, index), strict=True)
        items = [read(writer, item_type, start, array) for item_type, start in parts]
        return values.tuple_of(items, value_type.name)
    number = f"float_in({array}, {index})"
    return writer.bind(values.code_from_float(number, value_type), value_type)


def write(writer: Writer, value: Value, index: str, array: str = _PLAYERS_ARRAY) -> None:
    """Write the code that stores a number, a label, None or a tuple of these in an array."""
    if value.type.name != values.TUPLE:
        writer.emit(f"set_float({array}, {index}, float64({value.code}))")
        return
    indices = _indices_of_parts(value.type, index)
    for item, start in zip(values.items_of(value), indices, strict=True):
        write(writer, item, start, array)


def _indices_of_parts(tuple_type: Type, index: str) -> list[str]:
    """Return where each item starts, for a tuple-like value that starts at `index`."""
    widths = list(map(values.width, tuple_type.items))
    return [f"{index} + {sum(widths[:k])}" for k in range(len(widths))]


def note_assignment(
    writer: Writer, attributes: Iterable[AttributeKey], assigned: Type, *, is_item: bool = False
) -> int:
    """Widen attributes to hold a type that is assigned, and return the column of their flag.

    The attributes are those of one name in several classes. With `is_item`, they are lists or
    deques, and it is one of their innermost items that is assigned. A field whose type has
    widened makes `Program` translate everything again, with the wider type.
    """
    _refuse_unstorable(writer, assigned)
    draft = writer.draft
    for cls, name in sorted(attributes, key=str):
        if cls is None and values.holds_players(assigned):
            writer.refuse("The model cannot keep a player. Keep its unique_id.")
        held = draft.attribute_types[cls, name]
        joined = values.join(held, _with_innermost_item(held, assigned) if is_item else assigned)
        if joined is None:
            description = f"holds {_innermost_item(held)}" if is_item else f"is {held}"
            writer.refuse(
                f"{name} {description} in one place and {assigned} in another. "
                "Start it as the kind that it will hold."
            )
        flag_column = _column_for(writer, cls, (name, "flag"), 1)
        draft.attribute_types[cls, name] = joined
        draft.fields[cls, name] = draft.fields[cls, name]._replace(flag_column=flag_column)
    return flag_column


def _refuse_unstorable(writer: Writer, assigned: Type) -> None:
    if assigned.name == values.TUPLE:
        for item_type in assigned.items:
            _refuse_unstorable(writer, item_type)
    elif assigned.name == values.CELL.name:
        writer.refuse("An attribute cannot keep a cell. Keep its coordinate, or its player.")
    elif assigned not in (*values.NUMBERS, values.NONE) and assigned.name not in _BY_NUMBER:
        writer.refuse(
            f"This cannot keep {assigned}. It takes numbers, text, an Enum, a player or a tuple."
        )


def _with_innermost_item(stored_type: Type, item_type: Type) -> Type:
    """Return the type of a list, a list of lists or a deque, with another type of items."""
    if stored_type.items and stored_type.items[0].name in STORED:
        item_type = _with_innermost_item(stored_type.items[0], item_type)
    return replace(stored_type, items=(item_type,))


def _innermost_item(value_type: Type) -> Type:
    """Return the type of the items of a list, a list of lists or a deque."""
    if value_type.name in STORED and value_type.items:
        return _innermost_item(value_type.items[0])
    return value_type


def array_of(writer: Writer, stored_type: Type) -> str:
    """Return the array in which a stored list lies, which depends on whose attribute it is."""
    are_the_models = {cls is None for cls, _ in stored_type.attributes}
    if len(are_the_models) > 1:
        writer.refuse("This is the model's list or a player's. Give each a variable of its own.")
    return _MODEL_ARRAY if True in are_the_models else _PLAYERS_ARRAY


def item_index(stored: Value, position: str) -> str:
    """Return the index of the item at a position in a stored list or deque."""
    header = values.header_width(stored.type)
    return f"{stored.code} + {header} + {position} * {values.item_width(stored.type)}"


def set_item(writer: Writer, stored: Value, position: str, item: Value) -> None:
    """Write `stored[position] = item` for a player's list or deque, without a check of bounds."""
    if any(item_type.name in STORED for item_type in stored.type.items):
        writer.refuse("Set a table's numbers one at a time, as in table[row][column] = 0.0.")
    note_assignment(writer, stored.type.attributes, item.type, is_item=True)
    array = array_of(writer, stored.type)
    write(writer, item, item_index(stored, position), array)


def call_deque_method(writer: Writer, deque: Value, name: str, arguments: list[Value]) -> Value:
    """Write a call of `append` or `clear` on a player's deque, and refuse any other."""
    if name == "append" and len(arguments) == 1:
        [item] = arguments
        layout = f"{deque.code}, {deque.type.size}, {values.width(item.type)}"
        position = writer.bind(f"runtime.make_room_in_deque(run, {layout})", INT)
        set_item(writer, deque, position.code, item)
    elif name == "clear" and not arguments:
        if deque.type.items:  # otherwise it is always empty, and need not be copied back
            note_assignment(writer, deque.type.attributes, deque.type.items[0], is_item=True)
        write(writer, values.literal(0), deque.code)  # its length
    else:
        writer.refuse(
            "Compiled, a deque has append, clear, count and index. Its maxlen drops the oldest."
        )
    return values.NONE_VALUE


def get_model_attribute(writer: Writer, name: str) -> Value:
    """Write the code that reads `model.steps` or a field of the model, and return its value."""
    if name == "steps":
        writer.draft.features_used.add("steps")
        return writer.bind("run.step", INT)
    field = field_of(writer, None, name)
    value = read(writer, field.type, str(field.column), _MODEL_ARRAY)
    return value._replace(type=tallies.of_attribute(value.type, name))


def set_model_attribute(writer: Writer, name: str, value: Value) -> None:
    """Write `model.<name> = value`, for an attribute that the user has given the model."""
    if name in ("steps", "cooperation", "random", *FIELDS):
        writer.refuse(f"model.{name} cannot be set. Use an attribute of your own.")
    if value.type.name == values.LIST:
        writer.refuse(f"Set the items of the model's list, as in self.model.{name}[k] = 0.")
    column = field_of(writer, None, name).column
    flag_column = note_assignment(writer, [(None, name)], value.type)
    write(writer, value, str(column), _MODEL_ARRAY)
    write(writer, values.literal(1), str(flag_column), _MODEL_ARRAY)
