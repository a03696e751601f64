"""Sequences as other solvers and people write them, and saved results."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from carseq.cars import Label
from carseq.errors import InputError, located, quoted
from carseq.formats import jsonfile, notation
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.plans import tables
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.opening import is_workbook, sheets
from carseq.formats.sheets.writing import as_read_back
from carseq.formats.source import PathLike, Source
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import DEFERRED, Table
from carseq.instance_json import LATEST_FORMAT
from carseq.machine.limits import LIMITS
from carseq.model import Instance
from carseq.values.numbers import is_whole_number


class Claim(NamedTuple):
    """A sequence, and the JSON object that it came in, if any. A plan that defers orders has one
    too."""

    sequence: list[Label]
    result: dict[str, Any] | None = None

    @property
    def deferred(self) -> list[Label]:
        data = self.result or {}
        holder = data if "sequence" in data else jsonfile.member(data, "defer", dict, data)
        return _cars(jsonfile.member(holder, "deferred", list, []))


def read_claim(
    path: PathLike,
    instance: Instance,
    settings: Settings | None = None,
    book: OrderBook | None = None,
) -> Claim:
    """Reads without judging: whether the sequence fits the instance is for the caller to check."""
    settings = settings or Settings()
    source = Source.open(path, settings.encoding, is_plan=True)
    with located(Path(path)):
        if not is_workbook(source) and (printed := _of_minizinc(source.text)):
            return Claim(_classes_numbered(printed, instance))
        if not is_workbook(source) and jsonfile.looks_like(source):
            return _from_json(jsonfile.parse(source), instance)
        known = {str(kind.label) for kind in instance.classes}
        ids = {id_ for kind in instance.classes for id_ in kind.vehicles}
        names = {*(ids or known), *map(as_read_back, ids or known)}
        items, deferred = _of_long_lines(source, instance, names), 0
        if not items:
            tabs = sorted(sheets(source), key=lambda sheet: (sheet.hidden, not sheet.rows))
            reading = book.reading if book else Reading()
            listed = tables.items(tabs, names, settings, book, reading, instance.places)
            items, deferred = listed or _without_header(tabs[0], instance, names)
    # A table cannot keep the spaces around an id, nor some letters, so ids are matched without.
    exact = {as_read_back(name): name for name in (*known, *ids)}
    items = [i if i in ids or i in known else exact.get(as_read_back(i), i) for i in items]
    cars: list[Label] = list(items)
    if not ids or (set(items) <= known and not set(items) <= ids):
        labels = {str(kind.label): kind.label for kind in instance.classes}
        cars = [labels.get(item, notation.label(item)) for item in items]
    line = cars[: len(cars) - deferred]
    return Claim(line, {"sequence": line, "deferred": cars[-deferred:]} if deferred else None)


def _of_minizinc(text: str) -> list[int]:
    """The last solution's longest list of numbers, as in `slot = [5, 4, 1];` above a line of
    dashes. MiniZinc prints each better solution in turn."""
    solutions = re.split(r"^-{10}$", text, flags=re.MULTILINE)
    if len(solutions) == 1 and not re.match(r"\s*\w+\s*=\s*(array1d\(|\[)", text):
        return []
    last = solutions[-2] if len(solutions) > 1 else text
    lists = re.findall(
        r"(?:^|=|array1d\([^,]*,)\s*\[((?:\s*(?:\d+: )?\d{1,9}\s*,?)++)\]", last, re.M
    )
    longest = max(lists, key=lambda items: items.count(","), default="")
    return list(map(int, re.findall(r"\d+(?![\d:])", longest)))


def _classes_numbered(numbers: list[int], instance: Instance) -> list[Label]:
    """MiniZinc's models number the classes from 1, as `convert` writes them, whatever their labels.
    A list with a 0 in it has the labels."""
    if 0 in numbers or max(numbers) > len(instance.classes):
        return list(numbers)
    return [instance.classes[number - 1].label for number in numbers]


def _without_header(sheet: Sheet, instance: Instance, known: set[str]) -> tuple[list[str], int]:
    """Any deferred cars follow a line that says so, one to a line."""
    marks = (k for k, row in enumerate(sheet.rows) if list(row.own().values()) == [DEFERRED])
    end = len(sheet.rows) if DEFERRED in known else next(marks, len(sheet.rows))
    deferred = [cell for row in sheet.rows[end + 1 :] for cell in row.own().values()]
    line = _items(replace(sheet, rows=sheet.rows[:end]), instance, known)
    return line + deferred, len(deferred)


def _from_json(data: Any, instance: Instance) -> Claim:
    if isinstance(data, dict):
        if "points" in data and "sequence" not in data:
            raise InputError("this is a front of several plans: take one with `front --point`")
        if "format" in data:
            jsonfile.require_format(data, LATEST_FORMAT, "result")
        holder = data if "sequence" in data else jsonfile.member(data, "defer", dict, data)
        key = "vehicles" if instance.names_vehicles and "vehicles" in holder else "sequence"
        return Claim(_cars(jsonfile.member(holder, key, list)), data)
    return Claim(_cars(data))


def _cars(data: list[Any]) -> list[Label]:
    for item in data:
        if isinstance(item, bool) or not isinstance(item, int | str):
            raise InputError(f"a sequence lists class labels or vehicle ids, not {quoted(item)}")
    return data


def _of_long_lines(source: Source, instance: Instance, known: set[str]) -> list[str]:
    """A sequence on one line, or on a few, may have more items than a table has columns."""
    if is_workbook(source):
        return []
    lines = [re.split(r"[,;|\t]", line) for line in source.text.split("\n") if line.strip()]
    if max(sum(len(cell.split()) for cell in cells) for cells in lines) <= LIMITS["columns"]:
        return []
    cleaned = ([cell.strip().strip('"') for cell in cells] for cells in lines)
    rows = [Row(number, cells, cells) for number, cells in enumerate(cleaned, 1)]
    items = _items(Sheet(str(source.path), "", rows), instance, known)
    return items if 2 * sum(item in known for item in items) > len(items) else []


def _items(sheet: Sheet, instance: Instance, known: set[str]) -> list[str]:
    """The labels or ids of a file without a header."""
    rows = [row._replace(cells=cells) for row in sheet.rows if (cells := _tokens(row, known))]
    while len(rows) > 1 and not any(c in known or is_whole_number(c) for c in rows[0].cells[:1]):
        del rows[0]  # a title
    widths = {len(row.cells) for row in rows}
    if len(rows) > 1 and sum(len(row.cells) for row in rows) != instance.cars:
        if widths == {len(instance.options) + 1} and _lists_options(rows, instance):
            return [row.cells[0] for row in rows]
        if widths == {2} and all(is_whole_number(row.cells[0]) for row in rows):
            return Table(sheet, Row(0, [], ()), rows).sorted_by(0).cells(1)
    return [cell for row in rows for cell in row.cells]


def _tokens(row: Row, known: set[str]) -> list[str]:
    if row.cells[0] not in known and row.cells[0].startswith(("#", "%")):
        return []
    cells = ([cell] if cell in known else re.split(r"[\s;]+|,(?!0+$)", cell) for cell in row.cells)
    return [token for tokens in cells for token in tokens if token]


def _lists_options(rows: list[Row], instance: Instance) -> bool:
    """CSPLib's solution layout: each car's class, then its options."""
    needs = {str(k.label): [str(int(flag)) for flag in k.options] for k in instance.classes}
    return all(
        needs.get(row.cells[0], row.cells[1:]) == row.cells[1:] for row in rows[:50]
    ) and all(set(row.cells[1:]) <= {"0", "1"} for row in rows)
