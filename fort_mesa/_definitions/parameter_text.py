"""Writes a parameter's checked value as a number or as text, for tables, files and commands."""

from fort_mesa._basics import checks
from fort_mesa._definitions import class_lookup
from fort_mesa._definitions.network import Network
from fort_mesa._definitions.population import Population


def plain_value(value: object, *, by_identity: bool) -> int | float | str | None:
    """Return the value of any field of `Parameters` as a number, text or None.

    Classes and graphs go by where they are kept, so that they can be found again. With
    `by_identity` they go by what they are, so that moving a file changes nothing.
    """
    name_class = class_lookup.class_name if by_identity else class_lookup.class_address
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, type):
        return name_class(value)
    if isinstance(value, Population):
        return value.text(name_class)
    if isinstance(value, tuple):
        return ",".join(map(_item_text, value))
    if by_identity and isinstance(value, Network):
        return value.identity
    return str(value)


def _item_text(item: float | tuple[str, float]) -> str:
    """Write one c of `initial_cooperation`, or one name and value of `agent_parameters`."""
    if isinstance(item, tuple):
        name, number = item
        return f"{name}={checks.number_text(number)}"
    return checks.number_text(item)
