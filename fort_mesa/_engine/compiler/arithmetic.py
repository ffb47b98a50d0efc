"""Translates arithmetic operators, with Python's results and Python's errors.

Python's ints have no limit, but compiled ones are stored in floats. So a result beyond ±2**53
raises an OverflowError, and never wraps around or loses digits.
"""

import ast

from fort_mesa._engine.compiler import advice, numpy_numbers, values
from fort_mesa._engine.compiler.values import BOOL, FLOAT, INT, LABEL, Value
from fort_mesa._engine.compiler.writer import Writer

_SYMBOLS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
}
_BITWISE_SYMBOLS = {ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
_UNARY_SYMBOLS = {ast.UAdd: "", ast.USub: "-", ast.Invert: "~"}
_LONGEST_SHIFT = 63  # a longer one is undefined in machine code


def binary(writer: Writer, operator: ast.operator, left: Value, right: Value) -> Value:
    """Write `left <operator> right`, and return its value."""
    if left.type.name == values.LIST and isinstance(operator, ast.Mult):
        return writer.bind(f"{left.code} * max({writer.as_int(right).code}, 0)", left.type)
    if {values.LIST, *values.STORED} & {left.type.name, right.type.name}:
        writer.refuse(
            "A list is joined only to a list. Use list(...), a comprehension, "
            "or [self, *self.neighbors]."
        )
    if left.type.name == right.type.name == LABEL and values.as_number(left.type) != INT:
        writer.refuse(advice.FOR_SYNTAX[ast.JoinedStr])
    if type(operator) in _BITWISE_SYMBOLS:
        result = _bitwise(writer, _BITWISE_SYMBOLS[type(operator)], left, right)
        if result.type != BOOL:  # a bool that has been widened would not be known as one
            numpy_numbers.refuse_arithmetic_of_bools(writer, left, right)
    elif isinstance(operator, ast.LShift | ast.RShift):
        result = _shift(writer, operator, writer.as_int(left), writer.as_int(right))
    elif isinstance(operator, ast.Pow):
        return power(writer, left, right)
    else:
        numpy_numbers.refuse_arithmetic_of_bools(writer, left, right)
        result = _basic_operation(writer, operator, left, right)
    return numpy_numbers.computed_from(result, left, right)


def unary(writer: Writer, operator: ast.unaryop, operand: Value) -> Value:
    """Write `+operand`, `-operand` or `~operand`, and return its value."""
    if isinstance(operator, ast.Invert) and operand.type != INT:
        writer.refuse("~ is for ints. Write `not move` for the other move.")
    numpy_numbers.refuse_arithmetic_of_bools(writer, operand)
    number = writer.as_number(operand, at_least=INT)
    if isinstance(operator, ast.USub) and number.literal is not None:
        return values.literal(-number.literal)
    return writer.bind(_UNARY_SYMBOLS[type(operator)] + number.code, number.type)


def power(writer: Writer, base: Value, exponent: Value) -> Value:
    """Write `base ** exponent`. It is an int only if the exponent is known not to be negative."""
    numpy_numbers.refuse_arithmetic_of_bools(writer, base, exponent)
    x = writer.as_float(base).code
    y = writer.as_float(exponent).code
    if not (numpy_numbers.is_numpys(base) or numpy_numbers.is_numpys(exponent)):
        result = _pythons_power(writer, base, exponent)
    elif FLOAT in (base.type, exponent.type):
        result = writer.bind(f"power({x}, {y})", FLOAT)
    else:
        writer.raise_if(f"{y} < 0", ValueError, "NumPy's ints have no negative powers")
        result = _pythons_power(writer, base, exponent)
    return numpy_numbers.computed_from(result, base, exponent)


def _pythons_power(writer: Writer, base: Value, exponent: Value) -> Value:
    """Write `base ** exponent`, with the errors that Python's numbers raise."""
    x = writer.as_float(base).code
    y = writer.as_float(exponent).code
    message = "0 cannot be raised to a negative power"
    writer.raise_if(f"{x} == 0 and -inf < {y} < 0", ZeroDivisionError, message)
    result = writer.bind(f"power({x}, {y})", FLOAT)
    check_math_result(writer, result, [x, y], can_overflow=True)
    if FLOAT in (base.type, exponent.type):
        return result
    check_int_range(writer, result.code)
    if exponent.type == BOOL or (exponent.literal is not None and exponent.literal >= 0):
        return writer.bind(f"int64({result.code})", INT)
    return result


def check_int_range(writer: Writer, code: str) -> None:
    """Write code that raises if a number is too large to be kept as an int."""
    message = "a whole number has passed 2**53, the limit of compiled code. Use a float"
    writer.raise_if(f"not abs({code}) <= {values.LARGEST_INT}", OverflowError, message)


def check_math_result(
    writer: Writer, result: Value, arguments: list[str], *, can_overflow: bool
) -> None:
    """Write code that raises as Python's `math` does, where C gives NaN or infinity.

    NaN may come only from NaN, and infinity only from infinity. `can_overflow` says that an
    infinite result is an overflow, as of exp(1000), rather than a pole, as of log(0).
    """
    with writer.block(f"if not math.isfinite({result.code})"):
        none_is_nan = " and ".join(f"not math.isnan({code})" for code in arguments)
        has_made_nan = f"math.isnan({result.code}) and {none_is_nan}"
        writer.raise_if(has_made_nan, ValueError, "math domain error")
        all_are_finite = " and ".join(f"math.isfinite({code})" for code in arguments)
        if can_overflow:
            message = "math range error (cap it, as in exp(min(x, 700)))"
            writer.raise_if(all_are_finite, OverflowError, message)
        else:
            writer.raise_if(all_are_finite, ValueError, "math domain error")


def _basic_operation(writer: Writer, operator: ast.operator, left: Value, right: Value) -> Value:
    """Write one of + - * / // %, with checks for a zero divisor and for too large an int."""
    is_float = FLOAT in (left.type, right.type) or isinstance(operator, ast.Div)
    result_type = FLOAT if is_float else INT
    a = writer.as_number(left, at_least=result_type).code
    b = writer.as_number(right, at_least=result_type).code
    if isinstance(operator, ast.MatMult):
        writer.refuse("There are no arrays to multiply. Write the sum out.")
    allows_zero = is_float and (numpy_numbers.is_numpys(left) or numpy_numbers.is_numpys(right))
    if isinstance(operator, ast.Div | ast.FloorDiv | ast.Mod) and not (
        right.literal or allows_zero
    ):
        message = "division by zero" + numpy_numbers.remark_on_error(left, right)
        writer.raise_if(f"{b} == 0", ZeroDivisionError, message)
    if result_type == INT and isinstance(operator, ast.Mult):
        check_int_range(writer, f"float64({a}) * {b}")  # as floats, since ints could wrap around
    result = writer.bind(f"{a} {_SYMBOLS[type(operator)]} {b}", result_type)
    are_bools = left.type == right.type == BOOL
    if result_type == INT and isinstance(operator, ast.Add | ast.Sub) and not are_bools:
        check_int_range(writer, result.code)
    return result


def _bitwise(writer: Writer, symbol: str, left: Value, right: Value) -> Value:
    """Write one of & | ^, which gives a bool for two bools and otherwise an int."""
    left = writer.as_number(left, at_most=INT)
    right = writer.as_number(right, at_most=INT)
    result_type = BOOL if left.type == right.type == BOOL else INT
    return writer.bind(f"{left.code} {symbol} {right.code}", result_type)


def _shift(writer: Writer, operator: ast.operator, number: Value, places: Value) -> Value:
    """Write `number << places` or `number >> places`."""
    writer.raise_if(f"{places.code} < 0", ValueError, "negative shift count")
    capped = f"min({places.code}, {_LONGEST_SHIFT})"
    if isinstance(operator, ast.RShift):
        return writer.bind(f"{number.code} >> {capped}", INT)
    check_int_range(writer, f"{number.code} * 2.0 ** {capped}")
    return writer.bind(f"{number.code} << {capped}", INT)
