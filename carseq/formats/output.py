"""Writing files: whole or not at all, and never over an input."""

import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from carseq.errors import InputError
from carseq.formats.source import PathLike


def write_atomically(path: PathLike, content: str | bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", file=path) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def require_writable(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Finds out now, not after an hour's solving."""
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
