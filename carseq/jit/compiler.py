"""Numba as we use it: no GIL, no reference counting, and compiling off the run's clock."""

import numba
import numpy as np
from numba.core import event

from carseq.clocks.wall import WALL
from carseq.jit.helpers import Function
from carseq.jit.kernel_cache import KernelCache
from carseq.run.scheduler import abandon_if_done

# Kernels allocate nothing, so they can do without numba's runtime, whose atomic reference
# counts on arrays in tuples would otherwise cost more than the work itself.
_SETTINGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compiles a function for Python to call, and keeps it on disk where that is possible.

    Args:
        function: One that numba can compile, and that allocates nothing.

    Returns:
        The compiled function, which releases the GIL.
    """
    if numba.config.DISABLE_JIT:  # Hashes overflow on purpose, of which only Python would warn.
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(**_SETTINGS)(function)
    compiled._cache = KernelCache(function)
    return compiled


class _StopTheClock(event.Listener):
    """Pauses the wall's clock while numba compiles, so that compiling uses none of a time limit."""

    def on_start(self, _: object) -> None:
        WALL.pause()

    def on_end(self, _: object) -> None:
        WALL.resume()


class _GiveUpWithTheRun(event.Listener):
    """Abandons a compilation between two of numba's passes, if its run is over.

    A run waits for its workers, so it would otherwise end only when they have done compiling.
    """

    def on_start(self, _: object) -> None:
        pass

    def on_end(self, _: object) -> None:
        abandon_if_done()


event.register("numba:compile", _StopTheClock())
event.register("numba:run_pass", _GiveUpWithTheRun())
