"""Our modules' bytecode in our own cache, where Python keeps none beside them.

In a read-only checkout, or with PYTHONDONTWRITEBYTECODE as many containers have it, each command
would otherwise parse our source anew. That takes longer than most proofs.
"""

import hashlib
import marshal
import os
import sys
from contextlib import suppress
from functools import partial
from importlib.machinery import SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from importlib.util import MAGIC_NUMBER, cache_from_source
from pathlib import Path
from types import CodeType
from typing import Any, cast

from carseq.machine.atomic import replace_file
from carseq.machine.cache import writable_folder

ROOT = Path(__file__).parent.parent.parent
PACKAGES = ("aco", "carseq", "cp", "hybrid", "instances", "workbench")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def keep_bytecode() -> None:
    """Makes later imports of our modules use our cache, unless Python has their bytecode itself."""
    if os.path.exists(cache_from_source(__file__)):
        return
    folder = writable_folder("bytecode")
    if not folder:
        return
    our_folders = tuple(f"{ROOT / package}{os.sep}" for package in PACKAGES)

    def is_ours(path: str) -> bool:
        return f"{path}{os.sep}".startswith(our_folders)

    def finder(path: str) -> FileFinder:
        if not is_ours(path):
            raise ImportError(path)  # Python then asks its next hook.
        loader = cast(Any, partial(_Loader, folder))
        return FileFinder(path, (loader, SOURCE_SUFFIXES))

    sys.path_hooks.insert(0, finder)
    # Python must forget the finders that it has for our folders already, or it would not ask.
    for path in list(sys.path_importer_cache):
        if is_ours(path):
            del sys.path_importer_cache[path]


class _Loader(SourceFileLoader):
    """Loads a module by way of a file in the cache, which has a checksum and then the bytecode."""

    def __init__(self, folder: Path, name: str, path: str) -> None:
        super().__init__(name, path)
        facts = repr((path, MAGIC_NUMBER, sys.flags.optimize)).encode()
        self._file = folder / f"{name}-{hashlib.sha256(facts).hexdigest()[:16]}"

    def get_code(self, name: str) -> CodeType:
        """The module's code from the cache, or else compiled and saved there.

        The checksum covers the source too, so a stale file is treated like a damaged one.
        """
        source = self.get_data(self.path)
        with suppress(OSError):
            content = self._file.read_bytes()
            payload = content[_CHECKSUM_BYTES:]
            if content[:_CHECKSUM_BYTES] == hashlib.sha256(source + payload).digest():
                return marshal.loads(payload)
        code = self.source_to_code(source, self.path)
        payload = marshal.dumps(code)
        with suppress(OSError):
            replace_file(self._file, hashlib.sha256(source + payload).digest() + payload)
        return code
