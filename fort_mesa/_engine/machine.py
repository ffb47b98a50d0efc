"""Gives compiled code the machine operations that Numba has no Python spelling for.

A function marked `@intrinsic` runs while Numba compiles its caller. It gets the *types* of the
arguments, and returns a signature and a function `generate` that writes LLVM instructions.
Callers leave out `typing_context`. Docstrings say what the compiled call does.

A *span* is an array reduced to its address and size. Unlike an array, it can be a field of a
NumPy record, which is how generated programs carry their arrays. They reach them only through
the accessors here, which check the bounds if `CHECKS_BOUNDS` is set.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from fort_mesa._basics.arrays import Array
from fort_mesa._engine.jit import CHECKS_BOUNDS, inlined

_Values = Sequence[ir.Value]
_Intrinsic = tuple[Signature, Callable[[BaseContext, ir.IRBuilder, Signature, _Values], ir.Value]]

SPAN = np.dtype([("address", np.int64), ("size", np.int64)])
_Span = Any  # a record of type SPAN, whose fields compiled code reads as attributes

_FLOAT_BYTES = 8
_FLOAT_POINTER = types.CPointer(types.float64)

# What a compiled `rule` is told of a game.
_RULE_INPUTS = (
    types.float64,  # the player's c
    types.boolean,  # its own move
    types.boolean,  # the other's move
    types.float64,  # its aspiration
    types.float64,  # a uniform draw
    types.float64,  # the mean c
)
# It also gets pointers to the matrix's row and to its own parameters, and returns the next c.
RULE_SIGNATURE = types.float64(*_RULE_INPUTS, _FLOAT_POINTER, _FLOAT_POINTER)


@intrinsic  # type: ignore[untyped-decorator]
def high_product(typing_context: object, left: types.Type, right: types.Type) -> _Intrinsic:
    """Return the upper 64 bits of the product of two unsigned 64-bit numbers."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Values
    ) -> ir.Value:
        int128 = ir.IntType(128)
        product = builder.mul(*(builder.zext(factor, int128) for factor in arguments))
        return builder.trunc(builder.lshr(product, int128(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: object, array: types.Array, index: types.Type) -> _Intrinsic:
    """Start to bring a contiguous array's item, or row, into the cache. Any index is safe."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Values
    ) -> ir.Value:
        array_value, offset = arguments
        array_struct = context.make_array(signature.args[0])(context, builder, array_value)
        if array.ndim == 2:
            row_length = builder.extract_value(array_struct.shape, 1)
            offset = builder.mul(offset, row_length)
        address = builder.bitcast(builder.gep(array_struct.data, [offset]), cgutils.voidptr_t)

        int32 = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        for_reading = int32(0)
        into_nearest_cache = int32(3)
        as_data = int32(1)
        builder.call(function, [address, for_reading, into_nearest_cache, as_data])
        return context.get_dummy_value()

    return types.void(array, types.uint64), generate


def _pointer_cast(item_type: types.Type) -> Callable[[int], Any]:
    """Return an intrinsic that turns an address into a pointer to items of this type."""

    @intrinsic  # type: ignore[untyped-decorator]
    def pointer(typing_context: object, address: types.Type) -> _Intrinsic:
        def generate(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Values
        ) -> ir.Value:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return types.CPointer(item_type)(types.int64), generate

    return pointer  # type: ignore[no-any-return]


_floats_at = _pointer_cast(types.float64)
_uints_at = _pointer_cast(types.uint32)


@inlined
def point_at(span: _Span, array: Array) -> None:
    """Make a span stand for a contiguous array, which the caller must keep alive."""
    span.address = array.ctypes.data
    span.size = array.size


@inlined
def _checked(span: _Span, index: int) -> int:
    """Return the index. If bounds are checked, raise IndexError for one outside the span."""
    if CHECKS_BOUNDS and not 0 <= index < span.size:
        raise IndexError("compiled code has left an array")
    return index


@inlined
def float_in(span: _Span, index: int) -> float:
    """Return an item of a span of floats."""
    return float(_floats_at(span.address)[_checked(span, index)])


@inlined
def floats_from(span: _Span, first: int, count: int) -> Any:
    """Return a pointer to `count` floats of a span, starting at the index `first`.

    The caller must stay within them. A tuple would be safer, but is indexed by branches.
    """
    _checked(span, first + count - 1)
    return _floats_at(span.address + _FLOAT_BYTES * _checked(span, first))


@inlined
def set_float(span: _Span, index: int, value: float) -> None:
    """Assign an item of a span of floats."""
    _floats_at(span.address)[_checked(span, index)] = value


@inlined
def uint_in(span: _Span, index: int) -> int:
    """Return an item of a span of unsigned 32-bit integers, as a signed 64-bit one."""
    return int(np.int64(_uints_at(span.address)[_checked(span, index)]))


@inlined
def set_uint(span: _Span, index: int, value: int) -> None:
    """Assign an item of a span of unsigned 32-bit integers."""
    _uints_at(span.address)[_checked(span, index)] = value


@intrinsic  # type: ignore[untyped-decorator]
def obey_signals(typing_context: object) -> _Intrinsic:
    """Run Python's signal handlers, and leave with what they raise. Ctrl-C is one of them."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Values
    ) -> ir.Value:
        python = context.get_python_api(builder)
        function_type = ir.FunctionType(ir.IntType(32), [])
        check = cgutils.get_or_insert_function(builder.module, function_type, "PyErr_CheckSignals")
        gil = python.gil_ensure()
        has_raised = cgutils.is_not_null(builder, builder.call(check, []))
        python.gil_release(gil)
        with cgutils.if_unlikely(builder, has_raised):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.void(), generate


def on_the_stack(fields: list[tuple[str, Any]]) -> Any:
    """Return an intrinsic that makes a NumPy record with these fields, all zero, on the stack.

    There the optimiser can keep the fields in registers. The record lasts only until the
    function that made it returns.
    """
    record_type = numba.from_dtype(np.dtype(fields, align=True))

    @intrinsic  # type: ignore[untyped-decorator]
    def make(typing_context: object) -> _Intrinsic:
        def generate(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Values
        ) -> ir.Value:
            words = ir.ArrayType(ir.IntType(64), record_type.size // 8)
            memory = cgutils.alloca_once(builder, words, zfill=True)
            return builder.bitcast(memory, context.get_value_type(record_type))

        return record_type(), generate

    return make


def record_at(dtype: np.dtype[Any]) -> Any:
    """Return an intrinsic that turns an address into a NumPy record of this type."""
    record_type = numba.from_dtype(dtype)

    @intrinsic  # type: ignore[untyped-decorator]
    def record(typing_context: object, address: types.Type) -> _Intrinsic:
        def generate(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Values
        ) -> ir.Value:
            return builder.inttoptr(arguments[0], context.get_value_type(record_type))

        return record_type(types.int64), generate

    return record


@intrinsic  # type: ignore[untyped-decorator]
def reallocate(typing_context: object, address: types.Type, size: types.Type) -> _Intrinsic:
    """Resize a block from `PyMem_RawMalloc`, and return its new address, or 0 if that fails."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Values
    ) -> ir.Value:
        int64 = ir.IntType(64)
        function_type = ir.FunctionType(cgutils.voidptr_t, [cgutils.voidptr_t, int64])
        function = cgutils.get_or_insert_function(builder.module, function_type, "PyMem_RawRealloc")
        block = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        return builder.ptrtoint(builder.call(function, [block, arguments[1]]), int64)

    return types.int64(types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def power(typing_context: object, base: types.Type, exponent: types.Type) -> _Intrinsic:
    """Return `base ** exponent` from C's pow, as Python does.

    The optimiser is kept from replacing the call: its x·x for x² can differ in the last digit.
    """

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Values
    ) -> ir.Value:
        double = ir.DoubleType()
        function_type = ir.FunctionType(double, [double, double])
        function = cgutils.get_or_insert_function(builder.module, function_type, "pow")
        function.attributes.add("nobuiltin")
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64), generate


@intrinsic  # type: ignore[untyped-decorator]
def call_rule(
    typing_context: object,
    address: types.Type,
    inputs: types.Type,
    matrix_address: types.Type,
    parameters_address: types.Type,
) -> _Intrinsic:
    """Call the compiled `rule` at an address, and return the player's next c.

    `inputs` is a tuple as in `_RULE_INPUTS`. An address is data, so one cached kernel serves
    every rule.
    """

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Values
    ) -> ir.Value:
        rule_address, input_tuple, *array_addresses = arguments
        argument_types = [context.get_value_type(each) for each in RULE_SIGNATURE.args]
        pointer_type = context.get_value_type(_FLOAT_POINTER)
        values = [builder.extract_value(input_tuple, k) for k in range(len(_RULE_INPUTS))]
        pointers = [builder.inttoptr(each, pointer_type) for each in array_addresses]
        function_type = ir.FunctionType(ir.DoubleType(), argument_types)
        function = builder.inttoptr(rule_address, function_type.as_pointer())
        return builder.call(function, [*values, *pointers])

    inputs_type = types.Tuple(_RULE_INPUTS)
    return types.float64(types.int64, inputs_type, types.uint64, types.uint64), generate
