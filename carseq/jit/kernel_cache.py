"""Compiled kernels on disk, in place of numba's own cache.

Numba's cache is placed by a setting of the whole program, trusts a damaged file, and has an index
that two processes can spoil. Here each kernel is one file with a checksum, written whole or not at
all.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from carseq.clocks.wall import WALL
from carseq.machine.atomic import replace_file
from carseq.machine.cache import kernel_folder

_OUR_PACKAGES = ("aco", "carseq", "cp")
# Readying numba's compiler imports all of its library, and scipy.linalg, which takes longer than
# most proofs. Only machine code that calls numba's runtime needs any of it.
RUNTIME_SYMBOLS = b"NRT_"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """The files of one kernel: one for each *overload*, which is a list of argument types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel from its file.

        None if that file is missing or damaged: numba then compiles, and saves anew.
        """
        with WALL.loading():
            return self._loaded(signature, context)

    def _loaded(self, signature: Any, context: Any) -> Any:
        try:
            path = self._path(signature, context)
            content = path.read_bytes() if path else b""
            checksum = content[:_CHECKSUM_BYTES]
            payload = content[_CHECKSUM_BYTES:]
            if checksum != hashlib.sha256(payload).digest():
                return None
            if RUNTIME_SYMBOLS in payload:
                context.refresh()
            return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        except (OSError, pickle.UnpicklingError, ImportError, AttributeError):
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Saves the compiled kernel, unless it holds addresses that only this process has."""
        path = self._path(signature, compiled.target_context)
        if path and not compiled.library.has_dynamic_globals:
            payload = serialize.dumps(_portable(compiled))
            with suppress(OSError):  # A full disk costs only the next run's time.
                replace_file(path, hashlib.sha256(payload).digest() + payload)

    def _path(self, signature: Any, context: Any) -> Path | None:
        """The file's name hashes all that its code depends on, so a stale file is never found."""
        function = self._function
        facts = (
            (function.__module__, function.__qualname__, _source_hash(function.__module__)),
            (str(signature), numba.__version__, sys.version, context.codegen().magic_tuple()),
        )
        name = f"{function.__name__}-{hashlib.sha256(repr(facts).encode()).hexdigest()[:24]}.kernel"
        folder = kernel_folder()
        return folder / name if folder else None


def _portable(compiled: Any) -> tuple:
    """The parts of a compiled kernel that are saved.

    They leave out the empty environments of numba's own functions, since loading those would import
    their modules.
    """
    *parts, environments = compiled._reduce()
    return *parts, tuple(environment for environment in environments if environment.consts)


@cache
def _source_hash(module: str) -> str:
    """A hash of a module's source, and of all our modules whose functions and tuples it reaches."""
    names = [module]
    for name in names:  # The list grows as further modules are reached.
        names += _reached_from(name).difference(names)
    return hashlib.sha256(b"".join(map(_digest, sorted(names)))).hexdigest()[:16]


@cache
def _reached_from(module: str) -> frozenset[str]:
    """Our modules from which this one has a function or a class, or which it imports whole."""
    values = list(vars(sys.modules[module]).values())
    sources = {value.__module__ for value in values if isinstance(value, FunctionType | type)}
    sources |= {value.__name__ for value in values if isinstance(value, ModuleType)}
    return frozenset(name for name in sources if name.partition(".")[0] in _OUR_PACKAGES)


@cache
def _digest(module: str) -> bytes:
    return hashlib.sha256(Path(inspect.getfile(sys.modules[module])).read_bytes()).digest()
