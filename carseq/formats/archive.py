"""Zip archives, xlsx workbooks among them, opened only once their unpacked size is known."""

import io
import zipfile

from carseq.errors import InputError
from carseq.formats.source import Source
from carseq.machine.limits import within_limit


def open_zip(source: Source) -> zipfile.ZipFile:
    """Opens the archive, and refuses one that would be too large once unpacked."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    except Exception as error:  # A damaged archive fails in many ways.
        raise InputError(f"a damaged or cut-off zip or xlsx file ({error})") from None
    # zipfile stops at the size that an entry states, so a false size gains nothing.
    within_limit("bytes once unpacked", sum(entry.file_size for entry in archive.infolist()))
    return archive


def file_names(source: Source) -> list[str]:
    """The names of the archive's files, without its folders and what macOS adds."""
    names = open_zip(source).namelist()
    return [name for name in names if not name.endswith("/") and not name.startswith("__MACOSX")]


def unpack(source: Source, name: str) -> Source:
    """Reads one file of the archive into memory."""
    archive = open_zip(source)
    within_limit("bytes in a file", archive.getinfo(name).file_size)
    try:
        return Source(source.path / name.lstrip("/"), archive.read(name), source.encoding)
    except Exception as error:  # A damaged entry fails in many ways.
        raise InputError(f"cannot unpack {name!r} ({error})") from None
