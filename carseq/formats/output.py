"""Writing files: whole or not at all, and never over an input."""

import os
import uuid
import warnings
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from carseq.errors import InputError, InputWarning
from carseq.formats.source import PathLike
from carseq.machine.atomic import replace_file

# The formats in which an instance is written, by extension.
TARGETS = {
    ".txt": "csplib",
    ".in": "csplib",
    ".dzn": "dzn",
    ".json": "json",
    ".csv": "csv",
    ".xlsx": "xlsx",
}
# Those in which `cp.write_model` writes a whole model.
MODEL_TARGETS = {".lp": "lp", ".mps": "mps", ".mzn": "mzn", ".cnf": "cnf", ".wcnf": "wcnf"}


def write_atomically(path: PathLike, content: str | bytes) -> Path:
    """Writes the whole file or nothing, and returns the path that it was written to.

    If another program holds the file open, as Excel does, the content goes to a new file beside
    it, with a warning.
    """
    path = Path(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        try:
            replace_file(Path(os.path.realpath(path)), data)
            return path
        except PermissionError:
            if not path.exists():
                raise
        spare = _free_name_beside(path)
        replace_file(spare, data)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", file=path) from None
    text = f"{path} is open in another program, so it is unchanged: saved as {spare} instead"
    warnings.warn(text, InputWarning, stacklevel=2)
    return spare


def _free_name_beside(path: Path) -> Path:
    """For `plan.csv`, the first of `plan (2).csv`, `plan (3).csv` and so on that does not exist."""
    names = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
    return next(name for name in names if not os.path.lexists(name))


def require_writable(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuses a path that is an input or cannot be written, before any time goes into solving."""
    target = Path(os.path.realpath(path))
    for source in inputs:
        if os.path.exists(target) and os.path.exists(source) and target.samefile(source):
            raise InputError(
                "this is an input, and would be overwritten: pick another name", file=path
            )
    if os.path.exists(target) and not (target.is_file() and os.access(target, os.W_OK)):
        raise InputError("cannot write it: it is read-only, or not a plain file", file=path)
    probe = target.with_name(_probe_name(len(target.name)))
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", file=path) from None


def _probe_name(length: int) -> str:
    """A random hidden name as long as the target's, so that a name that is too long fails too."""
    name = f".{uuid.uuid4().hex}".ljust(length, "x")
    return name[: max(2, length)]  # A lone dot would be the folder itself.
