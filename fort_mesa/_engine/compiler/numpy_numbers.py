"""Follows NumPy's numbers through a program, since their arithmetic is not quite Python's.

What a NumPy function returns is a NumPy number, and so is all that is computed from one. Such a
number gives infinity or NaN where Python's raises, and comparing it gives a NumPy bool, for which
True + True is True. `Type.number_classes` says what a number may be when Python runs the code.
"""

from dataclasses import replace

import numpy as np

from fort_mesa._engine.compiler import values
from fort_mesa._engine.compiler.values import BOOL, FLOAT, INT, Type, Value
from fort_mesa._engine.compiler.writer import Writer

_NUMPY_CLASS: dict[Type, type] = {BOOL: np.bool_, INT: np.int64, FLOAT: np.float64}


def as_numpys(number: Value) -> Value:
    """Return a number, marked as one that NumPy has made."""
    classes = frozenset([_NUMPY_CLASS[number.type]])
    return Value(number.code, replace(number.type, number_classes=classes))


def is_numpys(number: Value) -> bool:
    """Return whether a number is certain to be NumPy's."""
    classes = number.type.number_classes
    return bool(classes) and classes <= values.NUMPY_CLASSES


def may_be_bool(number: Value) -> bool:
    """Return whether a number may be a bool in Python, even if it has been widened here."""
    return not number.type.number_classes.isdisjoint((bool, np.bool_))


def computed_from(result: Value, *operands: Value) -> Value:
    """Return the result of an operator, marked as NumPy's as far as an operand is."""
    if any(map(is_numpys, operands)):
        return as_numpys(result)
    return perhaps_computed_from(result, *operands)


def perhaps_computed_from(result: Value, *operands: Value) -> Value:
    """Return a result, marked as Python's or NumPy's if it is a number and an operand may be."""
    is_number = result.type in values.NUMBERS
    if not is_number or not any(values.numpy_marks(operand.type) for operand in operands):
        return result
    classes = frozenset([values.PYTHON_TYPES[result.type], _NUMPY_CLASS[result.type]])
    return Value(result.code, replace(result.type, number_classes=classes))


def refuse_arithmetic_of_bools(writer: Writer, *operands: Value) -> None:
    """Refuse an operator whose operands may all be bools, if one of these may be NumPy's."""
    may_be_numpys = any(np.bool_ in operand.type.number_classes for operand in operands)
    if may_be_numpys and all(map(may_be_bool, operands)):
        writer.refuse(
            "Comparing a result of NumPy gives NumPy's bool, for which True + True is True. "
            "Convert the comparison with bool() or int()."
        )


def remark_on_error(*operands: Value) -> str:
    """Return what to add to the message of an error that NumPy's numbers would not raise."""
    if not any(values.numpy_marks(operand.type) for operand in operands):
        return ""
    return " (which compiled code allows only for a float that always comes from NumPy)"
