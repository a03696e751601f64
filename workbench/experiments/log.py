"""The experiment log: a line of JSON for the settings, then one for each finished run."""

import hashlib
import json
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from carseq import InputError, InputWarning, __version__
from carseq.errors import located, quoted
from carseq.formats.jsonfile import member, require_format
from carseq.machine.cache import cache_folder, writable_folder
from workbench.experiments.tasks import Key, Record, key_of

LOG_FORMAT = 1
FILE_KIND = "carseq experiment log"  # The first line says this of the file.
# Windows lets nobody read a locked byte, so the byte that is locked lies far past the file's end.
WINDOWS_LOCK_AT = 2**31 - 2
# Every record has these fields, of these types.
_FIELDS = {
    "instance_hash": str,
    "objective": str,
    "variant": str,
    "seed": int,
    "cost": int,
    "lower_bound": int,
}


class Log:
    """The records of the finished runs, kept in a file if there is one. Each run counts once,
    however often it is reported."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self.records: dict[Key, Record] = {}
        self._file = file

    def add(self, record: Record) -> None:
        """Keeps a run's record, and has it on the disk before returning."""
        if key_of(record) not in self.records:
            self._write(record)
            self.records[key_of(record)] = record

    def resume(self, settings: dict[str, Any]) -> None:
        """Reads the file's records, provided that it was made with these settings.

        A kill may have cut the last line short. That line is taken off, but only once the rest has
        shown that the file is this experiment's log.
        """
        assert self._file
        header = {"format": LOG_FORMAT, "kind": FILE_KIND, "settings": settings}
        self._file.seek(0)
        *lines, torn = self._file.read().split(b"\n")
        if not lines and not json.dumps(header).encode().startswith(torn):
            raise InputError("this is not the log of this experiment", 1)
        self._read(lines, settings)
        self._file.truncate(self._file.tell() - len(torn))
        if not lines:
            self._write(header)
        self._warn_of_other_versions()

    def _read(self, lines: list[bytes], settings: dict[str, Any]) -> None:
        for number, line in enumerate(lines, 1):
            with located(place=number):
                if number == 1:
                    _require_settings(_parsed(line), settings)
                elif line.strip():
                    record = _record(_parsed(line))
                    self.records.setdefault(key_of(record), record)

    def _warn_of_other_versions(self) -> None:
        others = {str(record.get("version")) for record in self.records.values()} - {__version__}
        if others:
            warnings.warn(
                f"the log has runs of version {', '.join(others)}", InputWarning, stacklevel=3
            )

    def _write(self, line: dict[str, Any]) -> None:
        if self._file:
            try:
                self._file.write(json.dumps(line).encode() + b"\n")
                self._file.flush()
                os.fsync(self._file.fileno())
            except OSError as error:
                raise InputError(
                    f"cannot write it: {error.strerror}", file=self._file.name
                ) from None


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        raise InputError("this is not a line of an experiment log") from None


def _record(data: Any) -> Record:
    """A line's JSON as a record. `member` refuses a field that has the wrong type."""
    for name, field_type in _FIELDS.items():
        member(data, name, field_type)
    if not isinstance(data.get("seconds"), int | float) or not _FIELDS.keys() <= data.keys():
        raise InputError("this run's record is not complete")
    member(data, "best_cycle", int, None)
    return data


def _require_settings(header: Any, settings: dict[str, Any]) -> None:
    if not isinstance(header, dict) or header.get("kind") != FILE_KIND:
        raise InputError("this is not an experiment log")
    require_format(header, LOG_FORMAT, "log")
    # A parameter that a later version adds is not in an older log, and must not lock it.
    for name, value in member(header, "settings", dict).items():
        now = settings.get(name)
        if now != value:
            if name == "instances":
                detail = "other instances or another counting rule"
            else:
                detail = f"{name} = {quoted(value)}, not {quoted(now)}"
            raise InputError(f"this log was made with other settings ({detail}): use a new log")


@contextmanager
def open_log(path: Path | None, settings: dict[str, Any]) -> Iterator[Log]:
    """Locks and resumes the log of the experiment with these settings.

    Without a path, the log is kept in the cache until the experiment has ended well, or only in
    memory if the cache will not take it.
    """
    is_temporary = path is None
    if path is None:
        name = hashlib.sha256(json.dumps([settings, __version__]).encode()).hexdigest()[:20]
        path = (writable_folder("logs") or cache_folder()) / f"{name}.jsonl"
    try:
        file = _locked(path)
    except InputError:
        if not is_temporary:
            raise
        yield Log()
        return
    with file:
        log = Log(file)
        with located(path):
            log.resume(settings)
        yield log
    if is_temporary:
        path.unlink(missing_ok=True)


def _locked(path: Path) -> IO[bytes]:
    try:
        file = path.open("a+b")
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", file=path) from None
    try:
        _lock(file)
    except (BlockingIOError, PermissionError):
        file.close()
        raise InputError("another run is writing this log", file=path) from None
    except OSError:
        pass  # This file system has no locks, so the log goes without.
    return file


def _lock(file: IO[bytes]) -> None:
    """Locks the file or fails at once. The system lets go when the file is closed or the run is
    killed."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(WINDOWS_LOCK_AT)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        file.seek(0)
        os.lockf(file.fileno(), os.F_TLOCK, 0)
