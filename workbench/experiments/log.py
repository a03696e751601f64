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
KIND = "carseq experiment log"
WINDOWS_LOCK_AT = 2**31 - 2  # a locked byte cannot be read there, so it lies far past the end
_FIELDS = {
    "instance_hash": str,
    "objective": str,
    "variant": str,
    "seed": int,
    "cost": int,
    "lower_bound": int,
}


class Log:
    """Each run counts once, however often it is reported."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self.records: dict[Key, Record] = {}
        self._file = file

    def add(self, record: Record) -> None:
        if key_of(record) not in self.records:
            self._write(record)
            self.records[key_of(record)] = record

    def resume(self, settings: dict[str, Any]) -> None:
        """Reads what is there. Only then is a last line that a kill cut short taken off."""
        assert self._file
        header = {"format": LOG_FORMAT, "kind": KIND, "settings": settings}
        self._file.seek(0)
        *lines, torn = self._file.read().split(b"\n")
        if not lines and not json.dumps(header).encode().startswith(torn):
            raise InputError("this is not the log of this experiment", 1)
        for number, line in enumerate(lines, 1):
            with located(place=number):
                if number == 1:
                    _require_settings(_parsed(line), settings)
                elif line.strip():
                    record = _record(_parsed(line))
                    self.records.setdefault(key_of(record), record)
        self._file.truncate(self._file.tell() - len(torn))
        if not lines:
            self._write(header)
        others = {str(r.get("version")) for r in self.records.values()} - {__version__}
        if others:
            warnings.warn(
                f"the log has runs of version {', '.join(others)}", InputWarning, stacklevel=2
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
    for name, kind in _FIELDS.items():
        member(data, name, kind)
    if not isinstance(data.get("seconds"), int | float) or not _FIELDS.keys() <= data.keys():
        raise InputError("this run's record is not complete")
    member(data, "best_cycle", int, None)
    return data


def _require_settings(header: Any, settings: dict[str, Any]) -> None:
    if not isinstance(header, dict) or header.get("kind") != KIND:
        raise InputError("this is not an experiment log")
    require_format(header, LOG_FORMAT, "log")
    # A parameter that a later version adds is not in an older log, and must not lock it.
    for name, value in member(header, "settings", dict).items():
        now = settings.get(name)
        if now != value:
            detail = (
                "other instances or another rule"
                if name == "instances"
                else f"{name} = {quoted(value)}, not {quoted(now)}"
            )
            raise InputError(f"this log was made with other settings ({detail}): use a new log")


@contextmanager
def open_log(path: Path | None, settings: dict[str, Any]) -> Iterator[Log]:
    """Without a path, the log is kept in the cache until the experiment has ended well."""
    own = path is None
    if path is None:
        name = hashlib.sha256(json.dumps([settings, __version__]).encode()).hexdigest()[:20]
        path = (writable_folder("logs") or cache_folder()) / f"{name}.jsonl"
    try:
        file = _locked(path)
    except InputError:
        if not own:
            raise
        yield Log()
        return
    with file:
        log = Log(file)
        with located(path):
            log.resume(settings)
        yield log
    if own:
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
        pass  # a file system without locks
    return file


def _lock(file: IO[bytes]) -> None:
    """Never waits. The system lets go of the lock when the file is closed or the run is killed."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(WINDOWS_LOCK_AT)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        file.seek(0)
        os.lockf(file.fileno(), os.F_TLOCK, 0)
