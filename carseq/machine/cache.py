"""Where downloads, compiled kernels and the page's saved work are kept."""

import os
import stat
import tempfile
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """The folder that `CARSEQ_CACHE` names, or else the user's own cache folder for carseq."""
    return Path(os.environ.get("CARSEQ_CACHE") or platformdirs.user_cache_dir("carseq"))


def work_folder() -> Path:
    """The folder that `CARSEQ_WORK` names, or else one in the user's own data folder. Unlike the
    cache, it holds what cannot be made again."""
    named = os.environ.get("CARSEQ_WORK")
    return Path(named) if named else Path(platformdirs.user_data_dir("carseq"), "work")


def writable_folder(name: str, within: Path | None = None) -> Path | None:
    """A folder of this name that can be written to, or None if there is none.

    It lies `within` the given folder, or else in our cache. Where that is read-only, it lies among
    the temporary files.
    """
    folder = (within or cache_folder()).absolute() / name
    if _is_writable(folder):
        return folder
    spare = _private_temporary_folder()
    if spare and _is_writable(spare / name):
        return spare / name
    return None


def kernel_folder() -> Path | None:
    """The folder for compiled kernels. If there is none, each process compiles for itself."""
    numba_cache = os.environ.get("NUMBA_CACHE_DIR")
    return writable_folder("kernels", Path(numba_cache) if numba_cache else None)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _private_temporary_folder() -> Path | None:
    """A temporary folder that no other user can write to, or None if there is none.

    It must be private, since kernels are code. On Windows, which has no user ids, each user has
    their own temporary files anyway.
    """
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        folder = Path(tempfile.gettempdir()) / f"carseq-{user or 0}"
        folder.mkdir(mode=0o700, exist_ok=True)
        facts = folder.lstat()
    except OSError:
        return None
    is_private = facts.st_uid == user and stat.filemode(facts.st_mode) == "drwx------"
    return folder if user is None or is_private else None
