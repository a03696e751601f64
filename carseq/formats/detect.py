"""Reading any instance file: the format is told by the content first, then by the extension."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from carseq.cars import settle
from carseq.errors import InputError, located, quoted
from carseq.formats import archive, jsonfile, native
from carseq.formats.books import orderbook, rule_table
from carseq.formats.books.adjusting import adjusted
from carseq.formats.books.changeovers import finding
from carseq.formats.books.week import shift_table
from carseq.formats.members import Members, add_member, pick, plain_name
from carseq.formats.plans.rows import own_rows
from carseq.formats.research import (
    csplib,
    essence,
    hexaly,
    minizinc,
    mixed_model,
    other_json,
    roadef,
)
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.in_memory import InMemory
from carseq.formats.sheets.opening import is_workbook
from carseq.formats.source import PathLike, Source
from carseq.formats.tables.reading import Reading
from carseq.machine.foreign import frame_library
from carseq.model import Instance

_BY_EXTENSION = {".dzn": "minizinc", ".param": "essence", ".json": "json", ".mix": "mix"}
_BY_EXTENSION |= dict.fromkeys((".csv", ".tsv", ".xls", ".xlsx", ".xlsb", ".ods"), "book")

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
    book: orderbook.OrderBook | None = None

    def pick(self, member: str | None) -> Instance:
        with located(self.path):
            # In a book it named a sheet, which the book's reader has already picked.
            return pick(self.members, None if self.book else member)

    def require_position_column(self, name: str | None) -> None:
        """Refuses a column of positions that the book lacks. With a plan, the plan might have
        it."""
        if (
            name
            and not is_none(name)
            and not (self.book and self.book.reading.has_role("position"))
        ):
            raise InputError(f"there is no column {quoted(name)} of positions", file=self.path)


def read(path: PathLike | Any, **settings: Any) -> Instance:
    """Reads an instance in any of our formats.

    Args:
        path: A file, a ROADEF 2005 folder, or the orders as a DataFrame of pandas or polars.
        **settings: For any input: `member` (of a collection), `encoding`, `rule`, `ratios`,
            `priorities` and `weights` (dicts by name), `batch_limit`, `carry_batch`, `objectives`,
            `changeovers` (a file), `rules` (a file, or a list of `Rule`), `shifts` (a file, or a
            list of `Shift`), `date_order`, `decimal_mark` and `time_zone`. For an order book also
            `ratios_file`, `previous`, `where`, `sheet` and the other flags of docs/books.md. Each
            file may be a DataFrame, and `ratios` may be the book's file or DataFrame of them.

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
    ratios = keywords.get("ratios")
    if isinstance(ratios, str | os.PathLike) or frame_library(ratios):
        if keywords.get("ratios_file") is not None:
            raise InputError("give the table of ratios once: as ratios, or as ratios_file")
        keywords = keywords | {"ratios": {}, "ratios_file": ratios}
    return Settings(**{name: _as_source(value, name) for name, value in keywords.items()})


def _as_source(value: Any, holds: str) -> Any:
    return InMemory.of_frame(value, holds.removesuffix("_file")) if frame_library(value) else value


def read_contents(path: PathLike, reading: Reading | None = None, /, **keywords: Any) -> Contents:
    given, settings = _as_source(path, "orders"), _settings(keywords)
    path = Path(given)
    with located(path):
        if path.is_dir():
            members: Members = {path.name: partial(roadef.read, path, settings.encoding)}
        elif (kind := _format(source := Source.open(given, settings.encoding), settings)) == "book":
            book = orderbook.read(source, settings, reading)
            return Contents(path, {path.stem: lambda: book.instance}, book)
        else:
            members = _members(source, kind)
        settings.require_no_book_settings()

    def finished(name: str) -> Instance:
        with located(path):
            return _finished(members[name](), settings)

    return Contents(path, {name: partial(finished, name) for name in members})


def with_settings(instance: Instance, **keywords: Any) -> Instance:
    settings = _settings(keywords)
    settings.require_no_book_settings()
    return _finished(instance, settings)


def _finished(instance: Instance, settings: Settings) -> Instance:
    with (reading := Reading(hints=settings.hints)).faults:
        shift_table.read_given(settings.shifts or instance.shifts, settings, reading)
        if settings.shifts and reading.calendar:
            instance = replace(instance, shifts=tuple(reading.calendar.shifts), places=None)
        rules = rule_table.given_rules(settings.rules or (), settings, reading)
        rules = finding.with_tables(rules, settings, reading)
        return adjusted(instance, rules, settings, reading)


def _format(source: Source, settings: Settings) -> str:
    if is_workbook(source):
        return "book"
    if source.is_zip:
        return "archive"
    other_json.refuse_xcsp3(source)
    for name, module in (("json", jsonfile), ("essence", essence), ("minizinc", minizinc)):
        if module.looks_like(source):
            return name
    if hexaly.looks_like(source):
        return "hexaly"
    if mixed_model.looks_like(source):
        return "mix"
    if orderbook.looks_like(source, settings):
        return "book"
    return (
        "csplib"
        if csplib.looks_like(source)
        else _BY_EXTENSION.get(source.path.suffix.lower(), "csplib")
    )


def _members(source: Source, kind: str, nested: bool = False) -> Members:
    if kind == "csplib":
        return csplib.members(source)
    if kind == "json":
        return _json_members(jsonfile.parse(source), source.path.stem)
    if kind in _READERS:
        return {source.path.stem: partial(_READERS[kind], source)}
    if nested:
        raise InputError("unpack the archive to read this file")
    members: Members = {}
    for name in archive.file_names(source):
        add_member(members, plain_name(Path(name).stem), partial(_unpacked, source, name))
    return members


def _unpacked(source: Source, name: str) -> Instance:
    inner = archive.unpack(source, name)
    with located(inner.path):
        members = _members(inner, _format(inner, Settings()), nested=True)
        return replace(pick(members, None), name=plain_name(inner.path.stem))


def _json_members(data: Any, stem: str) -> Members:
    members: Members = {}
    for position, item in enumerate(data if isinstance(data, list) else [data], 1):
        default = str(position) if isinstance(data, list) else stem
        name = plain_name(jsonfile.member(item, "name", str, "")) or default
        add_member(members, name, partial(_json_instance, item, name))
    return members


def _json_instance(data: dict[str, Any], name: str) -> Instance:
    keys = {key.strip().casefold() for key in data}
    if "format" in keys:
        return native.instance_from_json(data.get("problem", data))
    if "limits" in keys:
        return other_json.pycsp3(data, name)
    if "per_slots" in keys:
        return other_json.slots(data, name)
    if "n_cars" in keys:
        return other_json.cpmpy(data, name)
    raise InputError("this JSON is not an instance of ours, of PyCSP3 or of CPMpy")
