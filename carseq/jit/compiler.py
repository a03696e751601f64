"""Numba as we use it: no GIL, no reference counting, and a cache that notices edited callees."""

import hashlib
import inspect
import sys
from functools import cache
from pathlib import Path

import numba
from numba.core import event

from carseq.jit.helpers import Function
from carseq.run.cache import kernel_folder
from carseq.run.deadline import clock

# Kernels allocate nothing, so they can do without numba's runtime, whose atomic reference
# counts on arrays in tuples would otherwise cost more than the work itself.
_SETTINGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_OUR_PACKAGES = ("aco", "carseq", "cp")


def kernel(function: Function) -> Function:
    """A compiled function for Python to call, cached on disk where that is possible."""
    folder = kernel_folder()
    if folder is None:
        return numba.njit(**_SETTINGS)(function)
    # Numba watches the defining file alone, so the folder's name covers the files that it uses.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / _source_hash(function.__module__))
    try:
        return numba.njit(cache=True, **_SETTINGS)(function)
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _source_hash(module: str) -> str:
    """Covers a module and the modules of ours whose functions and tuples it can reach."""
    names = [module]
    for name in names:
        for value in list(vars(sys.modules[name]).values()):
            source = value.__module__ if inspect.isfunction(value) or inspect.isclass(value) else ""
            if source.partition(".")[0] in _OUR_PACKAGES and source not in names:
                names.append(source)
    files = (Path(inspect.getfile(sys.modules[name])) for name in sorted(names))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


class _StopTheClock(event.Listener):
    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


event.register("numba:compile", _StopTheClock())
