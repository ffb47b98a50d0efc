"""Machine operations that Numba has no Python spelling for."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fort_mesa._basics.arrays import Array
from fort_mesa._engine.jit import CHECKS_BOUNDS, inlined

_NUMBERS = types.CPointer(types.float64)
# c, the two moves, the aspiration, the draw, the mean c, the matrix, the rule's own parameters
RULE_SIGNATURE = types.float64(
    types.float64, *[types.boolean] * 2, *[types.float64] * 3, _NUMBERS, _NUMBERS
)


@intrinsic  # type: ignore[untyped-decorator]
def high_product(typing_context: Any, left: Any, right: Any) -> Any:
    """The upper 64 bits of the product of two unsigned 64-bit numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(each, wide) for each in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to bring a contiguous array's item, or row, into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        held, at = (
            context.make_array(signature.args[0])(context, builder, arguments[0]),
            arguments[1],
        )
        if array.ndim == 2:
            at = builder.mul(at, builder.extract_value(held.shape, 1))
        address = builder.bitcast(builder.gep(held.data, [at]), cgutils.voidptr_t)
        whole = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, whole, whole, whole])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, [address, whole(0), whole(3), whole(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.void(array, types.uint64), generate


def _pointer_to(element: Any) -> Any:
    @intrinsic  # type: ignore[untyped-decorator]
    def pointer(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return types.CPointer(element)(types.int64), generate

    return pointer


_floats_at, _uints_at = _pointer_to(types.float64), _pointer_to(types.uint32)
SPAN = np.dtype([("address", np.int64), ("size", np.int64)])  # an array, as a record holds it


@inlined
def point_at(span: Any, array: Array) -> None:
    span.address, span.size = array.ctypes.data, array.size


@inlined
def _within(span: Any, k: int) -> int:
    if CHECKS_BOUNDS and not 0 <= k < span.size:
        raise IndexError("compiled code has left an array")
    return k


@inlined
def float_in(span: Any, k: int) -> float:
    return float(_floats_at(span.address)[_within(span, k)])


@inlined
def floats_from(span: Any, first: int, count: int) -> Any:
    """A pointer, for code that indexes it within `count`. A tuple would be indexed by branches."""
    _within(span, first + count - 1)
    return _floats_at(span.address + 8 * _within(span, first))


@inlined
def set_float(span: Any, k: int, value: float) -> None:
    _floats_at(span.address)[_within(span, k)] = value


@inlined
def uint_in(span: Any, k: int) -> int:
    return int(np.int64(_uints_at(span.address)[_within(span, k)]))


@inlined
def set_uint(span: Any, k: int, value: int) -> None:
    _uints_at(span.address)[_within(span, k)] = value


@intrinsic  # type: ignore[untyped-decorator]
def obey_signals(typing_context: Any) -> Any:
    """Run Python's signal handlers, and leave with what they raise. Ctrl-C is one of them."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python, function_type = context.get_python_api(builder), ir.FunctionType(ir.IntType(32), [])
        check = cgutils.get_or_insert_function(builder.module, function_type, "PyErr_CheckSignals")
        lock = python.gil_ensure()
        has_raised = cgutils.is_not_null(builder, builder.call(check, []))
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, has_raised):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.void(), generate


def on_the_stack(fields: list[tuple[str, Any]]) -> Any:
    """A function that makes a record of zeros, which the optimiser can keep in registers."""
    record = numba.from_dtype(np.dtype(fields, align=True))

    @intrinsic  # type: ignore[untyped-decorator]
    def make(typing_context: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            words = ir.ArrayType(ir.IntType(64), record.size // 8)
            place = cgutils.alloca_once(builder, words, zfill=True)
            return builder.bitcast(place, context.get_value_type(record))

        return record(), generate

    return make


@intrinsic  # type: ignore[untyped-decorator]
def power(typing_context: Any, base: Any, exponent: Any) -> Any:
    """C's pow, as Python calls it. The optimiser's x·x for x² can differ in the last digit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
        function = cgutils.get_or_insert_function(builder.module, function_type, "pow")
        function.attributes.add("nobuiltin")
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64), generate


@intrinsic  # type: ignore[untyped-decorator]
def call_rule(typing_context: Any, address: Any, situation: Any, matrix: Any, values: Any) -> Any:
    """Call a compiled rule. An address is data, so one cached kernel serves every rule."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kinds = [context.get_value_type(each) for each in RULE_SIGNATURE.args]
        passed = [builder.extract_value(given[1], k) for k in range(len(kinds) - 2)]
        passed += [builder.inttoptr(each, kinds[-1]) for each in given[2:]]
        function_type = ir.FunctionType(ir.DoubleType(), kinds)
        return builder.call(builder.inttoptr(given[0], function_type.as_pointer()), passed)

    expected = types.Tuple(RULE_SIGNATURE.args[:-2])
    return types.float64(types.int64, expected, types.uint64, types.uint64), generate
