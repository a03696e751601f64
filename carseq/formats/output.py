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


def write_atomically(path: PathLike, content: str | bytes) -> Path:
    """Returns where it went: beside a file that another program holds open, as Excel does."""
    path, data = Path(path), content.encode() if isinstance(content, str) else content
    try:
        try:
            replace_file(Path(os.path.realpath(path)), data)
            return path
        except PermissionError:
            if not path.exists():
                raise
        spares = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
        spare = next(name for name in spares if not os.path.lexists(name))
        replace_file(spare, data)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", file=path) from None
    text = f"{path} is open in another program, so it is unchanged: saved as {spare} instead"
    warnings.warn(text, InputWarning, stacklevel=2)
    return spare


def require_writable(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuses a path that is an input or cannot be written, so that this shows before the
    solving."""
    target = Path(os.path.realpath(path))
    for source in inputs:
        if os.path.exists(target) and os.path.exists(source) and target.samefile(source):
            raise InputError(
                "this is an input, and would be overwritten: pick another name", file=path
            )
    if os.path.exists(target) and not (target.is_file() and os.access(target, os.W_OK)):
        raise InputError("cannot write it: it is read-only, or not a plain file", file=path)
    probe = target.with_name(
        f".{uuid.uuid4().hex}"[: max(2, len(target.name))].ljust(len(target.name), "x")
    )
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", file=path) from None
