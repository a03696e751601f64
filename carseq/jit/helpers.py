"""Functions that only kernels call.

`numba.njit` would turn each one into machine code, callees included, at every level of nesting. A
helper stays as LLVM code until the kernel that uses it is compiled, which cuts the one-time
compilation by half.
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
    """A library of LLVM code that skips its last step, in which it would become machine code.

    Should numba rename that step, it is no longer skipped: slower, but just as right.
    """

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
    """Like `helper`, but it stays a call: for a large or rare function, which bloats its callers.

    A call copies every field of the tuples that it is given. That is too slow for each move made.

    Args:
        function: One that numba can compile, and that allocates nothing.

    Returns:
        The same function.
    """
    return _register(function, inline=False)


def _register(function: Function, inline: bool) -> Function:
    """Tells numba what type a call of the function has, and what code such a call becomes."""

    @cache
    def compiled(*argument_types: Any) -> Any:
        """The function as LLVM code, for arguments of these types."""
        flags = compiler.Flags()
        flags.no_compile = True
        flags.no_cpython_wrapper = True
        flags.no_cfunc_wrapper = True
        flags.forceinline = inline
        flags.nrt = False  # numba's runtime, with its reference counting
        flags.error_model = "numpy"
        target = cpu_target.target_context
        return compiler.compile_extra(
            cpu_target.typing_context,
            target,
            function,
            argument_types,
            return_type=None,
            flags=flags,
            locals={},
            library=_LinkOnlyLibrary(target.codegen(), function.__name__),
        )

    def signature(*argument_types: Any) -> Any:
        return compiled(*map(_without_constants, argument_types)).signature

    def call(context: Any, builder: Any, called_as: Any, values: Any) -> Any:
        result = compiled(*called_as.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, result.signature, values)

    # Numba matches a call's arguments to the parameters that `signature` seems to have.
    signature.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: signature)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def _without_constants(argument_type: Any) -> Any:
    """The type of an argument, such as "an int" where numba has "the int 3".

    Otherwise each constant argument would compile a version of its own.
    """
    if type(argument_type) in (types.Tuple, types.UniTuple):
        return types.Tuple([_without_constants(item) for item in argument_type])
    return types.unliteral(argument_type)
