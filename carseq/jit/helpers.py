"""Functions that only kernels call.

`numba.njit` would turn each one into machine code, callees included, at every level
of nesting. A helper stays as LLVM code until the kernel that uses it is compiled, which cuts the
one-time compilation by half.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba import types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Should numba rename this step, it runs again: slower, but just as right."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def helper(function: Function) -> Function:
    """Lets kernels call a function, which is then compiled into each of them.

    Args:
        function: One that numba can compile, and that allocates nothing.

    Returns:
        The same function. From Python it runs as it is written.
    """
    return _register(function, inline=True)


def outlined(function: Function) -> Function:
    """Like `helper`, but it stays a call: for large or rare ones, which would bloat their callers.

    A call copies every field of the tuples that it is given. That is too slow for each move made.

    Args:
        function: One that numba can compile, and that allocates nothing.

    Returns:
        The same function.
    """
    return _register(function, inline=False)


def _register(function: Function, inline: bool) -> Function:
    @cache
    def compiled(*arguments: Any) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.forceinline, flags.nrt, flags.error_model = inline, False, "numpy"
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _LinkOnlyLibrary(target.codegen(), function.__name__)
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)

    def signature(*arguments: Any) -> Any:
        return compiled(*map(_plain, arguments)).signature

    def call(context: Any, builder: Any, called_as: Any, values: Any) -> Any:
        result = compiled(*called_as.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, result.signature, values)

    signature.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: signature)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def _plain(kind: Any) -> Any:
    """A constant argument must not make a version of its own."""
    if type(kind) in (types.Tuple, types.UniTuple):
        return types.Tuple([_plain(item) for item in kind])
    return types.unliteral(kind)
