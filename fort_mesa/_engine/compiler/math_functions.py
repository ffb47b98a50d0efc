"""Translates calls of `math` and of the built-ins for numbers, with Python's results and errors.

`TRANSLATORS` maps each Python function to the function that writes its code. That takes the
writer, and then the values of the call's arguments, under the names that Python gives them.
"""

import ast
import math
from collections.abc import Callable
from functools import partial

from fort_mesa._engine.compiler import arithmetic, comparisons, constants, numpy_numbers, values
from fort_mesa._engine.compiler.values import BOOL, FLOAT, INT, Value
from fort_mesa._engine.compiler.writer import Writer

# Python leaves these to the C library, as Numba does, so the digits agree.
_FROM_C_LIBRARY = (
    *("acos", "asin", "atan", "atan2", "cos", "cosh", "sin", "sinh", "tan", "tanh"),
    *("copysign", "erf", "erfc", "exp", "expm1", "fabs", "log10", "log1p", "log2", "sqrt"),
)
_WITH_TWO_ARGUMENTS = ("atan2", "copysign")
_OVERFLOWING = ("cosh", "exp", "expm1", "sinh")
_DEFAULT_REL_TOL = values.literal(1e-9)
_DEFAULT_ABS_TOL = values.literal(0.0)


def _c_function(name: str, writer: Writer, *arguments: Value) -> Value:
    """Write a call of `math.<name>`, and the checks that Python adds to the C function."""
    codes = [writer.as_float(argument).code for argument in arguments]
    if len(codes) != (2 if name in _WITH_TWO_ARGUMENTS else 1):
        writer.refuse(f"math.{name} does not take {len(codes)} arguments.")
    result = writer.bind(f"math.{name}({', '.join(codes)})", FLOAT)
    arithmetic.check_math_result(writer, result, codes, can_overflow=name in _OVERFLOWING)
    return result


def _log(writer: Writer, x: Value, base: Value | None = None, /) -> Value:
    natural = _c_function("log", writer, x)
    if base is None:
        return natural
    return arithmetic.binary(writer, ast.Div(), natural, _c_function("log", writer, base))


def _round_to_int(rounding: str, writer: Writer, x: Value, /) -> Value:
    """Write the conversion of a number to an int. `rounding` names a NumPy function."""
    number = writer.as_number(x, at_least=INT)
    if number.type == INT:
        return number._replace(type=INT)  # also for NumPy's int
    writer.raise_if(f"math.isnan({number.code})", ValueError, "cannot convert float NaN to integer")
    arithmetic.check_int_range(writer, number.code)
    return writer.bind(f"int64(np.{rounding}({number.code}))", INT)


def _round(writer: Writer, number: Value, ndigits: Value = values.NONE_VALUE) -> Value:
    if ndigits.type != values.NONE:
        writer.refuse(
            "Compiled, round gives a whole number. For two decimals write round(x * 100) / 100, "
            "or round the number where you report it."
        )
    return _round_to_int("rint", writer, number)


def _classify(name: str, writer: Writer, x: Value, /) -> Value:
    """Write a call of math.isfinite, math.isinf or math.isnan."""
    return writer.bind(f"math.{name}({writer.as_float(x).code})", BOOL)


def _isclose(
    writer: Writer,
    a: Value,
    b: Value,
    *,
    rel_tol: Value = _DEFAULT_REL_TOL,
    abs_tol: Value = _DEFAULT_ABS_TOL,
) -> Value:
    """Write `math.isclose`, by the formula in Python's documentation."""
    x, y, relative, absolute = (writer.as_float(each).code for each in (a, b, rel_tol, abs_tol))
    message = "tolerances must be non-negative"
    writer.raise_if(f"{relative} < 0 or {absolute} < 0", ValueError, message)
    are_finite = f"math.isfinite({x}) and math.isfinite({y})"
    are_near = f"abs({x} - {y}) <= max({relative} * max(abs({x}), abs({y})), {absolute})"
    return writer.bind(f"{x} == {y} or ({are_finite} and {are_near})", BOOL)


def _abs(writer: Writer, x: Value, /) -> Value:
    numpy_numbers.refuse_arithmetic_of_bools(writer, x)
    number = writer.as_number(x, at_least=INT)
    return writer.bind(f"abs({number.code})", number.type)


def _bool(writer: Writer, x: Value, /) -> Value:
    return comparisons.truth(writer, x)._replace(type=BOOL)  # also for NumPy's bool


def _float(writer: Writer, x: Value, /) -> Value:
    if isinstance(x.type.constant, str):  # as in float("inf")
        return constants.embedded(writer, float(x.type.constant), "")
    return writer.bind(writer.as_float(x).code, FLOAT)


def _pow(writer: Writer, x: Value, y: Value, /) -> Value:
    return arithmetic.power(writer, x, y)


def _math_pow(writer: Writer, x: Value, y: Value, /) -> Value:
    return arithmetic.power(
        writer, *(writer.as_float(each)._replace(type=FLOAT) for each in (x, y))
    )


TRANSLATORS: dict[object, Callable[..., Value]] = {
    **{getattr(math, name): partial(_c_function, name) for name in _FROM_C_LIBRARY},
    **{getattr(math, name): partial(_classify, name) for name in ("isfinite", "isinf", "isnan")},
    **{getattr(math, name): partial(_round_to_int, name) for name in ("ceil", "floor", "trunc")},
    math.log: _log,
    math.pow: _math_pow,
    math.isclose: _isclose,
    abs: _abs,
    bool: _bool,
    float: _float,
    int: partial(_round_to_int, "trunc"),
    pow: _pow,
    round: _round,
}
