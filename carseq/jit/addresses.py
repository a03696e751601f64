"""Calls and arrays by their addresses, through which a kernel reaches code that a user has written.

A kernel is compiled once and kept on disk, so it cannot have a user's function compiled into it.
"""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

# Any function that is called by its address takes three whole numbers, and returns one.
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
CALLBACK_SIGNATURE = types.int64(types.int64, types.int64, types.int64)


def call_at(address: int, first: int, second: int, third: int) -> int:
    """Calls the `CALLBACK` at the address."""
    return CALLBACK(int(address))(int(first), int(second), int(third))


@intrinsic
def _call_at(_: Any, address: Any, first: Any, second: Any, third: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = ir.IntType(64)
        function = builder.inttoptr(values[0], ir.FunctionType(number, [number] * 3).as_pointer())
        return builder.call(function, values[1:])

    return types.int64(types.int64, *CALLBACK_SIGNATURE.args), emit


@overload(call_at, inline="always")
def _compiled_call_at(address: Any, first: Any, second: Any, third: Any) -> Any:
    def call(address: Any, first: Any, second: Any, third: Any) -> Any:
        return _call_at(address, first, second, third)

    return call


@intrinsic
def pointer_at(_: Any, address: Any) -> Any:
    """In compiled code, an address as the pointer that `numba.carray` takes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), emit
