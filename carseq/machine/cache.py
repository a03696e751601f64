"""Where downloads and compiled kernels are kept."""

import os
import stat
import tempfile
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("CARSEQ_CACHE") or platformdirs.user_cache_dir("carseq"))


def writable_folder(name: str, within: Path | None = None) -> Path | None:
    """A folder in the cache or, where that is read-only, among the temporary files."""
    folder = (within or cache_folder()).absolute() / name
    if _is_writable(folder):
        return folder
    spare = _private_temporary_folder()
    return spare / name if spare and _is_writable(spare / name) else None


def kernel_folder() -> Path | None:
    """None if there is nowhere to write: then each process compiles for itself."""
    numbas = os.environ.get("NUMBA_CACHE_DIR")
    return writable_folder("kernels", Path(numbas) if numbas else None)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _private_temporary_folder() -> Path | None:
    """Kernels are code, so nobody else may be able to write there. On Windows, nobody can."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        folder = Path(tempfile.gettempdir()) / f"carseq-{user or 0}"
        folder.mkdir(mode=0o700, exist_ok=True)
        facts = folder.lstat()
    except OSError:
        return None
    is_private = facts.st_uid == user and stat.filemode(facts.st_mode) == "drwx------"
    return folder if user is None or is_private else None
