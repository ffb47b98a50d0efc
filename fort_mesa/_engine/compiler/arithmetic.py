"""Operators and `math`, with Python's results and Python's errors."""

import ast
import math
import operator
from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import Any

from fort_mesa._engine.compiler import advice, values
from fort_mesa._engine.compiler.values import (
    BOOL,
    CONSTANT,
    FLOAT,
    INT,
    LARGEST_WHOLE,
    NONE,
    NUMBERS,
    STATE,
    Value,
)
from fort_mesa._engine.compiler.writer import Writer

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "//", ast.Mod: "%"}
_BIT_SIGNS = {ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
_COMPARISONS = {
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
}
# Python leaves these to the C library, as Numba does, so the digits agree.
_FROM_C = "acos asin atan atan2 copysign cos cosh erf erfc exp expm1 fabs log10 log1p log2"
_FROM_C += " sin sinh sqrt tan tanh"
_OVERFLOWING = ("cosh", "exp", "expm1", "sinh")


def binary(w: Writer, sign: ast.operator, left: Value, right: Value) -> Value:
    if left.type.name == values.LIST and isinstance(sign, ast.Mult):
        return w.bind(f"{left.code} * max({w.number(right, INT, INT).code}, 0)", left.type)
    if {values.LIST, *values.STORED} & {left.type.name, right.type.name}:
        w.refuse("Build a list with a comprehension, or as in [self, *self.neighbors].")
    if left.type.name == right.type.name == STATE and values.as_number(left.type) != INT:
        w.refuse(advice.OF_SYNTAX[ast.JoinedStr])
    if type(sign) in _BIT_SIGNS:
        left, right = w.number(left, widest=INT), w.number(right, widest=INT)
        code = f"{left.code} {_BIT_SIGNS[type(sign)]} {right.code}"
        return w.bind(code, BOOL if left.type == right.type == BOOL else INT)
    if isinstance(sign, ast.LShift | ast.RShift):
        return _shift(w, sign, w.number(left, INT, INT), w.number(right, INT, INT))
    if isinstance(sign, ast.Pow):
        return _power(w, left, right)
    of = FLOAT if FLOAT in (left.type, right.type) or isinstance(sign, ast.Div) else INT
    a, b = w.number(left, of).code, w.number(right, of).code
    if isinstance(sign, ast.Div | ast.FloorDiv | ast.Mod) and not right.literal:
        w.check(f"{b} == 0", ZeroDivisionError, "division by zero")
    elif isinstance(sign, ast.MatMult):
        w.refuse("There are no arrays to multiply. Write the sum out.")
    if of == INT and isinstance(sign, ast.Mult):
        _check_whole(w, f"float64({a}) * {b}")
    result = w.bind(f"{a} {_SIGNS.get(type(sign), '/')} {b}", of)
    if of == INT and isinstance(sign, ast.Add | ast.Sub) and not left.type == right.type == BOOL:
        _check_whole(w, result.code)
    return result


def unary(w: Writer, sign: ast.unaryop, operand: Value) -> Value:
    if isinstance(sign, ast.Invert) and operand.type != INT:
        w.refuse("~ is for ints. Write `not move` for the other move.")
    value = w.number(operand, INT)
    if isinstance(sign, ast.USub) and value.literal is not None:
        return values.literal(-value.literal)
    prefix = {ast.USub: "-", ast.Invert: "~"}.get(type(sign), "")
    return w.bind(prefix + value.code, value.type)


def truth(w: Writer, value: Value) -> Value:
    if value.type == NONE or value.literal is not None:
        return values.literal(bool(value.literal))
    if value.type in NUMBERS:
        return value if value.type == BOOL else w.bind(f"{value.code} != 0", BOOL)
    if value.type.name == STATE:
        true = [values.code_of(each) for each in values.options_of(value.type) if each]
        return w.bind(" or ".join(f"{value.code} == {each}" for each in true) or "False", BOOL)
    w.refuse_special_methods(value, "__bool__", "__len__")
    tests = {
        values.PLAYER: "{} >= 0",
        values.LIST: "len({}) > 0",
        values.STORED_LIST: "{} >= 0",
        values.DEQUE: "float_in(run.numbers, {}) > 0",
        values.NEIGHBORS.name: "runtime.degree(run, {}) > 0",
    }
    if value.type.name not in tests:
        w.refuse(f"The truth of {value.type.name} is not compiled. Compare it with something.")
    return w.bind(tests[value.type.name].format(value.code), BOOL)


def negation(w: Writer, value: Value) -> Value:
    if (value := truth(w, value)).literal is not None:
        return values.literal(not value.literal)
    return w.bind(f"not {value.code}", BOOL)


def compare(w: Writer, sign: ast.cmpop, left: Value, right: Value) -> Value:
    if isinstance(sign, ast.Is | ast.IsNot):
        same = _identical(w, left, right)
        return same if isinstance(sign, ast.Is) else negation(w, same)
    symbol, function = _COMPARISONS[type(sign)]
    if left.literal is not None and right.literal is not None:
        return values.literal(function(left.literal, right.literal))
    left, right = (each._replace(type=values.as_number(each.type)) for each in (left, right))
    joined, kinds = values.join(left.type, right.type), {left.type.name, right.type.name}
    if joined and all(each in NUMBERS for each in joined.items or [joined]):
        if joined.name not in (values.LIST, *values.STORED):
            codes = [values.converted(each, joined) for each in (left, right)]
            return w.bind(f" {symbol} ".join(codes), BOOL)
    elif symbol in ("==", "!="):
        if kinds == {values.TUPLE} and len(left.type.items) == len(right.type.items):
            pairs = zip(values.items_of(left), values.items_of(right), strict=True)
            differences = [compare(w, ast.NotEq(), *pair).code for pair in pairs]
            return w.bind(f"({' or '.join(differences)}) {symbol} False", BOOL)
        if STATE in kinds and {left.type, right.type} & {*NUMBERS}:
            return values.literal(symbol == "!=")
        if joined == values.MATRIX or kinds == {STATE}:
            return w.bind(f"{left.code} {symbol} {right.code}", BOOL)
        if left.type.name == right.type.name == CONSTANT:
            return values.literal(function(left.type.constant, right.type.constant))
        if (joined and joined.name in (values.PLAYER, NONE.name)) or NONE in (
            left.type,
            right.type,
        ):
            w.refuse_special_methods(Value("", joined or NONE), "__eq__", "__ne__")
            return compare(w, ast.Is() if symbol == "==" else ast.IsNot(), left, right)
    w.refuse(f"{symbol} does not compare {left.type} with {right.type}.")


def _identical(w: Writer, left: Value, right: Value) -> Value:
    if left.type == NONE:
        left, right = right, left
    if right.type == NONE and (left.type == NONE or not left.type.optional):
        return values.literal(left.type == NONE)
    if left.type.name == right.type.name == CONSTANT:
        return values.literal(left.type.constant is right.type.constant)
    is_enum = any(issubclass(kind, Enum) for kind, _ in left.type.options)
    if right.type == NONE or (left.type.name == right.type.name and (is_enum or left.type.classes)):
        return w.bind(f"{left.code} == {right.code}", BOOL)
    if w.is_ours():
        w.refuse(f"This needs a player, not {left.type.name}.")
    w.refuse("`is` is compiled for players, None and an Enum. Use == for the rest.")


def _check_whole(w: Writer, code: str) -> None:
    message = "a whole number has passed 2**53, the limit of compiled code. Use a float"
    w.check(f"not abs({code}) <= {LARGEST_WHOLE}", OverflowError, message)


def _shift(w: Writer, sign: ast.operator, number: Value, places: Value) -> Value:
    w.check(f"{places.code} < 0", ValueError, "negative shift count")
    if isinstance(sign, ast.RShift):
        return w.bind(f"{number.code} >> min({places.code}, 63)", INT)
    _check_whole(w, f"{number.code} * 2.0 ** min({places.code}, 63)")
    return w.bind(f"{number.code} << min({places.code}, 63)", INT)


def _power(w: Writer, base: Value, exponent: Value) -> Value:
    x, y = w.number(base, FLOAT).code, w.number(exponent, FLOAT).code
    message = "0 cannot be raised to a negative power"
    w.check(f"{x} == 0 and -inf < {y} < 0", ZeroDivisionError, message)
    result = w.bind(f"power({x}, {y})", FLOAT)
    _check_result(w, result, [x, y], overflows=True)
    if FLOAT in (base.type, exponent.type):
        return result
    _check_whole(w, result.code)
    stays_whole = exponent.type == BOOL or (exponent.literal is not None and exponent.literal >= 0)
    return w.bind(f"int64({result.code})", INT) if stays_whole else result


def _check_result(w: Writer, result: Value, arguments: list[str], overflows: bool) -> None:
    """As Python does: NaN may come only from NaN, and infinity only from infinity."""
    with w.block(f"if not math.isfinite({result.code})"):
        numbers = " and ".join(f"not math.isnan({each})" for each in arguments)
        w.check(f"math.isnan({result.code}) and {numbers}", ValueError, "math domain error")
        finite = " and ".join(f"math.isfinite({each})" for each in arguments)
        if overflows:
            w.check(finite, OverflowError, "math range error (cap it, as in exp(min(x, 700)))")
        else:
            w.check(finite, ValueError, "math domain error")


def _from_c(name: str, w: Writer, *arguments: Value) -> Value:
    codes = [w.number(each, FLOAT).code for each in arguments]
    if len(codes) != (2 if name in ("atan2", "copysign") else 1):
        w.refuse(f"math.{name} does not take {len(codes)} arguments.")
    result = w.bind(f"math.{name}({', '.join(codes)})", FLOAT)
    _check_result(w, result, codes, name in _OVERFLOWING)
    return result


def _log(w: Writer, x: Value, base: Value | None = None, /) -> Value:
    result = _from_c("log", w, x)
    return result if base is None else binary(w, ast.Div(), result, _from_c("log", w, base))


def _to_whole(rounding: str, w: Writer, x: Value, /) -> Value:
    if (x := w.number(x, INT)).type == INT:
        return x
    w.check(f"math.isnan({x.code})", ValueError, "cannot convert float NaN to integer")
    _check_whole(w, x.code)
    return w.bind(f"int64(np.{rounding}({x.code}))", INT)


def _test(name: str, w: Writer, x: Value, /) -> Value:
    return w.bind(f"math.{name}({w.number(x, FLOAT).code})", BOOL)


def _is_close(
    w: Writer,
    a: Value,
    b: Value,
    *,
    rel_tol: Value = values.literal(1e-9),  # noqa: B008
    abs_tol: Value = values.literal(0.0),  # noqa: B008
) -> Value:
    x, y, relative, absolute = (w.number(each, FLOAT).code for each in (a, b, rel_tol, abs_tol))
    w.check(f"{relative} < 0 or {absolute} < 0", ValueError, "tolerances must be non-negative")
    near = f"abs({x} - {y}) <= max({relative} * max(abs({x}), abs({y})), {absolute})"
    return w.bind(f"{x} == {y} or (math.isfinite({x}) and math.isfinite({y}) and {near})", BOOL)


def _absolute(w: Writer, x: Value, /) -> Value:
    x = w.number(x, INT)
    return w.bind(f"abs({x.code})", x.type)


FUNCTIONS: dict[Any, Callable[..., Value]] = {
    **{getattr(math, name): partial(_from_c, name) for name in _FROM_C.split()},
    **{getattr(math, name): partial(_test, name) for name in ("isfinite", "isinf", "isnan")},
    **{getattr(math, name): partial(_to_whole, name) for name in ("ceil", "floor", "trunc")},
    math.log: _log,
    math.pow: lambda w, x, y, /: _power(w, w.number(x, FLOAT), y),
    math.isclose: _is_close,
    abs: _absolute,
    bool: lambda w, x, /: truth(w, x),
    float: lambda w, x, /: (
        w.frozen(float(x.type.constant), "")
        if isinstance(x.type.constant, str)
        else w.bind(w.number(x, FLOAT).code, FLOAT)
    ),
    int: partial(_to_whole, "trunc"),
    pow: lambda w, x, y, /: _power(w, x, y),
    round: partial(_to_whole, "rint"),
}
