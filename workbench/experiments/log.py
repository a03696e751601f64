"""The experiment log: a line of JSON that says what the file is, then one for each finished run.

Each record tells its own settings, so entries and instances can join an old log. Where two records
are of one run, the later counts.
"""

import hashlib
import json
import math
import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from carseq import InputError, InputWarning, __version__
from carseq.errors import located
from carseq.formats.jsonfile import member, require_format
from carseq.machine.cache import cache_folder, writable_folder
from workbench.comparison.records import PROOF, Key, Record, key_of

LOG_FORMAT = 2
FILE_KIND = "carseq experiment log"  # The first line says this of the file.
_HEADER = {"format": LOG_FORMAT, "kind": FILE_KIND}
# Windows lets nobody read a locked byte, so the byte that is locked lies far past the file's end.
WINDOWS_LOCK_AT = 2**31 - 2
# Every record has these fields, of these types.
_FIELDS = {
    "instance": str,
    "instance_hash": str,
    "objective": str,
    "variant": str,
    "seed": int,
    "lower_bound": int,
}
# It may have these too.
_OPTIONAL_FIELDS = {"best_cycle": int, "parameters": dict, "code": str, "failure": str}


class Log:
    """The records of the finished runs, kept in a file if there is one."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self.records: dict[Key, Record] = {}
        self._file = file

    def add(self, record: Record) -> None:
        """Keeps a run's record, and has it on the disk before returning."""
        self._write(record)
        self.records[key_of(record)] = record

    def resume(self) -> None:
        """Reads the file's records.

        A kill may have cut the last line short. That line is taken off, but only once the rest has
        shown that the file is a log.
        """
        assert self._file
        self._file.seek(0)
        *lines, torn = self._file.read().split(b"\n")
        if not lines and not json.dumps(_HEADER).encode().startswith(torn):
            raise InputError("this is not an experiment log", 1)
        self.records = _records_in(lines)
        self._file.truncate(self._file.tell() - len(torn))
        if not lines:
            self._write(_HEADER)
        self._warn_of_other_versions()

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


def is_a_log(path: Path) -> bool:
    """Whether the file begins as a log does."""
    try:
        with path.open("rb") as file:
            return FILE_KIND.encode() in file.readline(len(json.dumps(_HEADER)) * 2)
    except OSError:
        return False


def current_records(path: Path) -> list[Record]:
    """A log's records, without those of code that has changed since. A run may be writing it."""
    with located(path):
        *lines, last = path.read_bytes().split(b"\n")
        is_whole = last.rstrip().endswith(b"}") and last.count(b"{") == last.count(b"}")
        records = _records_in([*lines, last] if is_whole else lines).values()
    latest_code = {record["variant"]: record.get("code") for record in records}
    current = []
    outdated = Counter[str]()
    for record in records:
        if record.get("code") == latest_code[record["variant"]]:
            current.append(record)
        else:
            outdated[record["variant"]] += 1
    for name, count in outdated.items():
        text = f"{path}: {name} has changed since {count} of its runs, so those are left out"
        warnings.warn(text, InputWarning, stacklevel=2)
    return current


def _records_in(lines: list[bytes]) -> dict[Key, Record]:
    """They are in the order in which the ones that count were written."""
    records: dict[Key, Record] = {}
    shared: dict[str, Any] = {}
    for number, line in enumerate(lines, 1):
        with located(place=number):
            if number == 1:
                shared = _settings_in(_parsed(line))
            elif line.strip():
                record = _record(_parsed(line), shared)
                records.pop(key_of(record), None)
                records[key_of(record)] = record
    return records


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        raise InputError("this is not a line of an experiment log") from None


def _settings_in(header: Any) -> dict[str, Any]:
    """Only format 1 has any in its first line."""
    if not isinstance(header, dict) or header.get("kind") != FILE_KIND:
        raise InputError("this is not an experiment log")
    require_format(header, LOG_FORMAT, "log")
    return member(header, "settings", dict, {})


def _record(data: Any, shared: dict[str, Any]) -> Record:
    """A line's JSON as a record. `member` refuses a field that has the wrong type."""
    for name, field_type in _FIELDS.items():
        member(data, name, field_type)
    for name, field_type in _OPTIONAL_FIELDS.items():
        member(data, name, field_type, None)
    if not data.get("failure"):
        member(data, "cost", int)
    limit = shared.get("proof time" if data.get("variant") == PROOF else "time")
    if limit is not None:
        data.setdefault("time_limit", limit)
    improvements = member(data, "improvements", list, [])
    numbers = [data.get("seconds"), data.get("time_limit", 0)]
    for pair in improvements:
        numbers += pair if isinstance(pair, list) and len(pair) == 2 else [None]
    has_numbers = all(isinstance(one, int | float) and 0 <= one < math.inf for one in numbers)
    if not (has_numbers and {*_FIELDS, "cost"} <= data.keys()):
        raise InputError("this run's record is not complete")
    return data


@contextmanager
def open_log(path: Path | None, settings: dict[str, Any]) -> Iterator[Log]:
    """Locks and resumes a log.

    Without a path, it is named after the `settings`, and kept in the cache until the experiment has
    ended well, or only in memory if the cache will not take it.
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
            log.resume()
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
