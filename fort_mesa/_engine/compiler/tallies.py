"""Keeps track of *tallies*: the lists of the model whose items compiled code sets.

A list of the model is first taken to be a constant list, whose items may differ in type. If the
code turns out to set an item, the program is translated again with the list stored in `run.model`,
as a player's list is in `run.numbers`.
"""

from dataclasses import replace

from fort_mesa._engine.compiler import fields, values
from fort_mesa._engine.compiler.draft import NeedsPythonError, ProgramDraft
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._engine.compiler.values import AttributeKey, Type
from fort_mesa._engine.compiler.writer import Writer


def of_attribute(value_type: Type, name: str) -> Type:
    """Return the type of a model's attribute, in which a list and its rows remember the name."""
    if value_type.name not in (values.CONSTANT_LIST, values.STORED_LIST):
        return value_type
    rows = tuple(of_attribute(item_type, name) for item_type in value_type.items)
    return replace(value_type, items=rows, attributes=frozenset([(None, name)]))


def make_changeable(writer: Writer, list_type: Type) -> None:
    """Make tallies of the model's lists to which a constant list may refer, for the next draft."""
    for _, name in list_type.attributes:
        tally_type = writer.draft.ask(Instances.type_of_tally, name)
        if isinstance(tally_type, str):
            writer.refuse(f"model.{name} {tally_type}")
        writer.draft.attribute_types[None, name] = tally_type


def check_field_is_apart(draft: ProgramDraft, key: AttributeKey) -> None:
    """Leave the model to Python if this attribute holds a tally too, as a copy would not follow."""
    for name in _names_in(draft):
        if key != (None, name) and draft.ask(Instances.holds_tally, *key, name):
            raise NeedsPythonError(f"model.{name}, which is also kept as {key[1]},")


def check_constant_is_apart(draft: ProgramDraft, constant: object, constant_name: str) -> None:
    """Leave the model to Python if a global or a class's attribute holds a tally too."""
    for name in _names_in(draft):
        if fields.has_shared_list([constant], getattr(draft.instances.model, name)):
            raise NeedsPythonError(f"model.{name}, which is also kept as {constant_name},")


def _names_in(draft: ProgramDraft) -> list[str]:
    return [
        name
        for (cls, name), held in draft.attribute_types.items()
        if cls is None and held.name == values.STORED_LIST
    ]
