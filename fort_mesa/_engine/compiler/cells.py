"""Translates a player's use of Mesa's cells: `self.cell`, moves, and `model.grid`'s connections.

A cell is held as its number. The code that is written here works on `_engine/places.py`.
"""

from fort_mesa._engine.compiler import values
from fort_mesa._engine.compiler.draft import NeedsPythonError
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._engine.compiler.values import BOOL, CELL, INT, Value
from fort_mesa._engine.compiler.writer import Writer

_ONE_PLAYER_IN_A_CELL = (
    ".cell: that cell has a player already, and compiled code keeps one in each. "
    "Test cell.is_empty first, or drop compiled=True to let players share cells"
)


def note_use(writer: Writer) -> None:
    """Record that the program needs places, which a well-mixed population does not have."""
    if not writer.draft.spec.networked:
        raise NeedsPythonError("the use of cells without a network")
    writer.draft.features_used.add("cell")


def cell_of(writer: Writer, player: Value) -> Value:
    """Write `player.cell`, and return its value."""
    note_use(writer)
    return writer.bind(f"places.cell_of(run, {player.code})", CELL)


def move(writer: Writer, player: Value, destination: Value) -> None:
    """Write `player.cell = destination`."""
    note_use(writer)
    if destination.type == values.NONE:
        writer.refuse("A compiled player stays on the grid. To take it off, drop compiled=True.")
    cell = _as_cell(writer, destination, "add_agent").code
    occupant = writer.bind(f"places.occupant(run, {cell})", INT).code
    with writer.block(f"if {occupant} != {player.code}"):
        writer.raise_if(f"{occupant} >= 0", ValueError, player, _ONE_PLAYER_IN_A_CELL)
        writer.emit(f"places.move(run, {player.code}, {cell})")


def attribute(writer: Writer, holder: Value, name: str) -> Value:
    """Write `cell.<name>`, and return its value."""
    cell = _as_cell(writer, holder, name).code
    if name == "is_empty":
        return writer.bind(f"places.occupant(run, {cell}) < 0", BOOL)
    if name == "agents":
        return writer.bind(f"places.occupant(run, {cell})", values.OCCUPANTS)
    if name == "neighborhood":
        return writer.bind(f"places.neighborhood(run, {cell})", values.NEIGHBORHOOD)
    if name == "coordinate":
        return _coordinate(writer, cell)
    writer.refuse(
        f"Compiled, a cell has neighborhood, is_empty, agents and coordinate, not {name}."
    )


def _coordinate(writer: Writer, cell: str) -> Value:
    """Write a cell's coordinate: a tuple on a lattice, and a node's number on a graph."""
    axes = writer.draft.ask(Instances.coordinate_axes)
    if axes is None:
        raise NeedsPythonError("a coordinate that is no whole number")
    if not axes:
        return writer.bind(f"places.coordinate(run, {cell})", INT)
    indices = [f"{cell} * {axes} + {axis}" for axis in range(axes)]
    return values.tuple_of([writer.bind(f"places.coordinate(run, {k})", INT) for k in indices])


def call_method_of_grid(writer: Writer, name: str, arguments: list[Value]) -> Value:
    """Write `model.grid.add_connection(...)` or `remove_connection(...)`."""
    if name not in ("add_connection", "remove_connection") or len(arguments) != 2:
        writer.refuse(
            "Compiled, model.grid has add_connection(cell, other_cell) and remove_connection. "
            "Reach other cells through a cell's neighborhood, or through another player."
        )
    one, other = (_as_cell(writer, each, "connect").code for each in arguments)
    is_wanted = name == "add_connection"
    change = writer.bind(f"places.set_connection(run, {one}, {other}, {is_wanted})", BOOL)
    if not is_wanted:  # Mesa lets that pass on a lattice, and NetworkX refuses it on a graph
        from networkx import NetworkXError

        is_missing = f"not {change.code} and not places.is_lattice(run)"
        writer.raise_if(is_missing, NetworkXError, "the edge to be removed is not in the graph")
    return values.NONE_VALUE


def _as_cell(writer: Writer, value: Value, attribute_name: str) -> Value:
    """Return a cell that is not None, after writing the error for `None.<attribute_name>`."""
    if value.type.name != CELL.name:
        hint = " Use its cell, as in other.cell." if value.type.name == values.PLAYER else ""
        writer.refuse(f"This needs a cell, not {value.type.name}.{hint}")
    if value.type.optional:
        message = f"'NoneType' object has no attribute {attribute_name!r}"
        writer.raise_if(f"{value.code} < 0", AttributeError, message)
    return Value(value.code, CELL)
