"""Where downloads and compiled kernels are kept."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("CARSEQ_CACHE") or platformdirs.user_cache_dir("carseq"))


def kernel_folder() -> Path | None:
    """A writable folder for compiled code, or None: then each process compiles for itself."""
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder()) / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None
