"""Replacing a file whole or not at all."""

import os
import shutil
import uuid
from pathlib import Path


def replace_file(target: Path, content: bytes) -> None:
    """Writes the content beside the target, and then renames it. The target keeps its mode."""
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        if os.path.exists(temporary):
            temporary.unlink()
