"""Translates values that compiled code only reads: literals, globals and constants of classes.

Such a value is either *embedded* in the code, or *passed* in the array `run.constants`. Users'
numbers are passed, so that they can change between steps without a new compilation.
"""

import itertools
from collections.abc import Callable, Hashable
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions.payoff import PayoffMatrix, overridden_method_of
from fort_mesa._engine.compiler import tallies, values
from fort_mesa._engine.compiler.draft import Dependency, NeedsPythonError
from fort_mesa._engine.compiler.values import Type, Value
from fort_mesa._engine.compiler.writer import Writer

_LONGEST_TUPLE = 100  # the time to compile grows with it


def passable_type(snapshot: Any) -> Type | None:
    """Return the type of a `values.snapshot`, or None if it cannot be passed as floats."""
    if type(snapshot) in values.TUPLE_LIKE and len(snapshot) <= _LONGEST_TUPLE:
        item_types = tuple(map(passable_type, snapshot))
        if None in item_types:
            return None
        return Type(values.TUPLE_LIKE[type(snapshot)], tuple(filter(None, item_types)))
    if values.is_label(snapshot):
        return values.label(snapshot).type
    if type(snapshot) is int and abs(snapshot) > values.LARGEST_INT:
        return None
    if isinstance(snapshot, PayoffMatrix):
        return None if overridden_method_of(snapshot) else values.MATRIX
    return values.NUMBER_TYPES.get(type(snapshot))


def flattened(snapshot: Any) -> list[float | PayoffMatrix]:
    """Return the numbers and matrices in a passed constant, in their order in `run.constants`."""
    if isinstance(snapshot, tuple):
        return [entry for item in snapshot for entry in flattened(item)]
    return [values.label_code(snapshot) if values.is_label(snapshot) else snapshot]


def watched(writer: Writer, key: object, read: Callable[[], object], name: str) -> Value:
    """Return the value of a global or of a class's attribute, which the user may change later.

    It is passed if it can be. Otherwise it is embedded, and a change outdates the program.

    Args:
        writer: The translator of the function that uses it.
        key: Identifies the global or the attribute.
        read: Returns its present Python value.
        name: What a refusal calls it.
    """
    tallies.check_constant_is_apart(writer.draft, read(), name)
    snapshot = values.snapshot(read())
    if passable_type(snapshot):
        return _passed(writer, key, Dependency(lambda: values.snapshot(read()), snapshot))
    writer.draft.fixed_objects[key] = Dependency(read, read())
    return embedded(writer, read(), name)


def embedded(writer: Writer, value: Any, name: str) -> Value:
    """Return the value for a Python object that cannot change, or refuse it by this name."""
    if type(value) in values.NUMBER_TYPES:
        if not passable_type(value):
            writer.refuse("Whole numbers must stay within ±2**53. Use a float.")
        return values.literal(value)
    if values.is_label(value):
        return values.label(value)
    if isinstance(value, Real | np.bool_):
        conversion = "int" if isinstance(value, Integral) else "float"
        writer.refuse(
            f"{name} has a {type(value).__name__}, whose arithmetic is not Python's. "
            f"Convert it where it is defined, with {conversion}() or .tolist()."
        )
    if isinstance(value, PayoffMatrix):
        if overridden_method_of(value):
            raise NeedsPythonError(overridden_method_of(value))
        # Even a fixed matrix is passed, since its kind differs from run to run.
        return _passed(writer, value, Dependency(lambda: value, value))
    if type(value) in (tuple, list, dict) and len(value) > _LONGEST_TUPLE:
        writer.refuse(f"{name} has over {_LONGEST_TUPLE} items. Use a formula instead.")
    if type(value) is tuple:
        return values.tuple_of([embedded(writer, item, name) for item in value])
    if value is None:
        return values.NONE_VALUE
    if isinstance(value, ModuleType) or (callable(value) and isinstance(value, Hashable)):
        return values.constant(value)
    writer.refuse(
        f"{name} is {checks.short_repr(value)}, which compiled code cannot follow. What is fixed "
        "can be numbers, text, and tuples, lists or dicts of these."
    )


def _passed(writer: Writer, key: object, constant: Dependency) -> Value:
    """Give a constant its places in `run.constants`, and write the code that loads it."""
    passed = writer.draft.passed_constants
    passed.setdefault(key, constant)
    earlier_keys = itertools.takewhile(lambda other: other != key, passed)
    first_index = sum(len(flattened(passed[other].value)) for other in earlier_keys)
    indices = itertools.count(first_index)

    def load(value_type: Type) -> Value:
        if values.is_tuple_like(value_type):
            return values.tuple_of([load(item) for item in value_type.items], value_type.name)
        number = f"float_in(run.constants, {next(indices)})"
        return writer.bind(values.code_from_float(number, value_type), value_type)

    return load(passable_type(constant.value) or values.NONE)
