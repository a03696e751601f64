"""Reading any instance file: the format is told by the content first, then by the extension."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from carseq.cars import settle
from carseq.errors import InputError, located, quoted
from carseq.formats import archive, jsonfile, native
from carseq.formats.books.adjusting import adjusted
from carseq.formats.members import Members, add_member, pick, plain_name
from carseq.formats.plans.rows import own_rows
from carseq.formats.research import (
    csplib,
    essence,
    hexaly,
    minizinc,
    mixed_model,
    other_json,
)
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.in_memory import InMemory
from carseq.formats.sheets.opening import is_workbook
from carseq.formats.source import PathLike, Source
from carseq.formats.tables.reading import Reading
from carseq.machine.foreign import frame_library
from carseq.model import Instance

if TYPE_CHECKING:  # The reader of order books is slow to import.
    from carseq.formats.books.orderbook import OrderBook

# The format of a file whose content does not tell it.
_BY_EXTENSION = {
    ".dzn": "minizinc",
    ".param": "essence",
    ".json": "json",
    ".mix": "mix",
    ".csv": "book",
    ".tsv": "book",
    ".xls": "book",
    ".xlsx": "book",
    ".xlsb": "book",
    ".ods": "book",
}

# The readers of the formats that hold exactly one instance.
_READERS = {
    "minizinc": minizinc.read,
    "essence": essence.read,
    "hexaly": hexaly.read,
    "mix": mixed_model.read,
}


class Contents(NamedTuple):
    """The instances in a file or folder, and the order book if it is one."""

    path: Path
    members: Members
    book: OrderBook | None = None

    def pick(self, member: str | None) -> Instance:
        """The instance of that name, or the only one if no name is given."""
        with located(self.path):
            # In a book, `member` names a sheet, which the book's reader has already picked.
            return pick(self.members, None if self.book else member)

    def require_position_column(self, name: str | None) -> None:
        """Refuses a flag that names a column of positions, if no table that was read has one.

        A caller that also reads a plan skips this test, since the column may be the plan's.
        """
        if not name or is_none(name):
            return
        if not (self.book and self.book.reading.has_role("position")):
            raise InputError(f"there is no column {quoted(name)} of positions", file=self.path)


def read(path: PathLike | Any, **settings: Any) -> Instance:
    """Reads an instance in any of our formats.

    Args:
        path: A file, a ROADEF 2005 folder, or the orders as a DataFrame of pandas or polars.
        **settings: For any input: `member` (of a collection), `encoding`, `rule`, `ratios`,
            `priorities` and `weights` (dicts by name), `batch_limit`, `carry_batch`, `objectives`,
            `changeovers` (a file), `rules` (a file, or a list of `Rule`), `shifts` (a file, or a
            list of `Shift`), `parts` (a file, or a list of `Part`), `empty_places`, `date_order`,
            `decimal_mark` and `time_zone`. For an order book also `ratios_file`, `previous`,
            `where`, `sheet` and the other flags of docs/books.md. Each file may be a DataFrame, and
            `ratios` may be the book's file or DataFrame of them.

    Returns:
        The instance.

    Raises:
        InputError: If it cannot be read. The message has the file, the place and the cause.

    Warns:
        InputWarning: Of each assumption that the reading rests on.
    """
    contents = read_contents(path, **settings)
    contents.require_position_column(settings.get("position_column"))
    instance = contents.pick(settings.get("member"))
    if contents.book:
        settle(instance, own_rows=own_rows(contents.book, path))
    return instance


def _settings(keywords: dict[str, Any]) -> Settings:
    """The keywords as settings. A file or DataFrame given as `ratios` becomes `ratios_file`."""
    ratios = keywords.get("ratios")
    if isinstance(ratios, str | os.PathLike) or frame_library(ratios):
        if keywords.get("ratios_file") is not None:
            raise InputError("give the table of ratios once: as ratios, or as ratios_file")
        keywords = keywords | {"ratios": {}, "ratios_file": ratios}
    return Settings(**{name: _as_source(value, name) for name, value in keywords.items()})


def _as_source(value: Any, keyword: str) -> Any:
    """Wraps a DataFrame so that it can stand for a file. Any other value stays as it is."""
    if frame_library(value):
        return InMemory.of_frame(value, keyword.removesuffix("_file"))
    return value


def read_contents(path: PathLike, reading: Reading | None = None, /, **keywords: Any) -> Contents:
    """Finds the instances in a file or folder. The keywords are the settings of `read`.

    An order book is read at once, and `reading` records how. An instance in any other format is
    read when it is picked.
    """
    given = _as_source(path, "orders")
    settings = _settings(keywords)
    path = Path(given)
    with located(path):
        if path.is_dir():
            from carseq.formats.research import roadef

            members: Members = {path.name: partial(roadef.read, path, settings.encoding)}
        else:
            source = Source.open(given, settings.encoding)
            file_format = _format(source, settings)
            if file_format == "book":
                from carseq.formats.books import orderbook

                book = orderbook.read(source, settings, reading)
                return Contents(path, {path.stem: lambda: book.instance}, book)
            members = _members(source, file_format)
        settings.require_no_book_settings()

    def read_member(name: str) -> Instance:
        with located(path):
            instance = members[name]()
            return _apply_settings(instance, settings)

    return Contents(path, {name: partial(read_member, name) for name in members})


def members_unless_a_book(source: Source) -> Members | None:
    """The instances in a file that has been opened already, or None if it is an order book."""
    with located(source.path):
        file_format = _format(source, Settings())
        return None if file_format == "book" else _members(source, file_format)


def with_settings(instance: Instance, **keywords: Any) -> Instance:
    """Applies the settings of `read` to an instance that has been read already."""
    settings = _settings(keywords)
    settings.require_no_book_settings()
    return _apply_settings(instance, settings)


def _apply_settings(instance: Instance, settings: Settings) -> Instance:
    """Gives an instance that is not from a book the shifts, rules and flags of the settings."""
    reading = Reading(hints=settings.hints)
    if not (
        settings.shifts
        or instance.shifts
        or settings.rules
        or settings.changeovers
        or settings.parts
    ):
        with reading.faults:
            return adjusted(instance, [], settings, reading)
    from carseq.formats.books import rule_table
    from carseq.formats.books.changeovers import finding
    from carseq.formats.books.week import part_table, shift_table

    with reading.faults:
        shift_table.read_given(settings.shifts or instance.shifts, settings, reading)
        if settings.shifts and reading.calendar:
            instance = replace(instance, shifts=tuple(reading.calendar.shifts), places=None)
        rules = rule_table.given_rules(settings.rules or (), settings, reading)
        rules = finding.with_tables(rules, settings, reading)
        parts = part_table.read_given(settings.parts or (), settings, reading)
        return adjusted(instance, rules, settings, reading, parts)


def _format(source: Source, settings: Settings) -> str:
    """The name of the file's format. The first test that fits decides."""
    if is_workbook(source):
        return "book"
    if source.is_zip:
        return "archive"
    other_json.refuse_xcsp3(source)
    if jsonfile.looks_like(source):
        return "json"
    if essence.looks_like(source):
        return "essence"
    if minizinc.looks_like(source):
        return "minizinc"
    if hexaly.looks_like(source):
        return "hexaly"
    if mixed_model.looks_like(source):
        return "mix"
    if _looks_like_a_book(source, settings):
        return "book"
    if csplib.looks_like(source):
        return "csplib"
    return _BY_EXTENSION.get(source.path.suffix.lower(), "csplib")


def _looks_like_a_book(source: Source, settings: Settings) -> bool:
    """A text of numbers alone has no header, and is told without the slow import."""
    names_a_book = settings.ratios_file or settings.header_row
    if (
        not names_a_book
        and re.fullmatch(rb"(?:[0-9\s]+|[#%][^\r\n]*)*+", source.data)
        and csplib.looks_like(source)
    ):
        return False
    from carseq.formats.books import orderbook

    return orderbook.looks_like(source, settings)


def _members(source: Source, file_format: str, in_archive: bool = False) -> Members:
    """The instances in a file. A book or an archive inside an archive is refused."""
    if file_format == "csplib":
        return csplib.members(source)
    if file_format == "json":
        return _json_members(jsonfile.parse(source), source.path.stem)
    if file_format in _READERS:
        return {source.path.stem: partial(_READERS[file_format], source)}
    if in_archive:
        raise InputError("unpack the archive to read this file")
    return _archive_members(source)


def _archive_members(source: Source) -> Members:
    members: Members = {}
    for name in archive.file_names(source):
        add_member(members, plain_name(Path(name).stem), partial(_read_from_archive, source, name))
    return members


def _read_from_archive(source: Source, name: str) -> Instance:
    inner = archive.unpack(source, name)
    with located(inner.path):
        members = _members(inner, _format(inner, Settings()), in_archive=True)
        return replace(pick(members, None), name=plain_name(inner.path.stem))


def _json_members(data: Any, stem: str) -> Members:
    """The instances in JSON data, which is one instance or a list of them."""
    members: Members = {}
    is_list = isinstance(data, list)
    items = data if is_list else [data]
    for number, item in enumerate(items, 1):
        default_name = str(number) if is_list else stem
        name = plain_name(jsonfile.member(item, "name", str, "")) or default_name
        add_member(members, name, partial(_json_instance, item, name))
    return members


def _json_instance(data: dict[str, Any], name: str) -> Instance:
    """Reads one instance. Its keys tell which tool wrote it."""
    keys = {key.strip().casefold() for key in data}
    if "format" in keys:
        # A saved result holds its instance under "problem".
        return native.instance_from_json(data.get("problem", data))
    if "limits" in keys:
        return other_json.pycsp3(data, name)
    if "per_slots" in keys:
        return other_json.slots(data, name)
    if "n_cars" in keys:
        return other_json.cpmpy(data, name)
    raise InputError("this JSON is not an instance of ours, of PyCSP3 or of CPMpy")
