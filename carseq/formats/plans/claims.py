"""Reading a sequence from a file: a plan, a saved result, or what another solver printed.

What is read is called a *claim*, because nothing here tests that it fits the instance.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from carseq.cars import Label, empty_name, is_empty_name
from carseq.errors import InputError, located, quoted
from carseq.formats import jsonfile, notation
from carseq.formats.plans import old_plans, solver_answers, tables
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

if TYPE_CHECKING:  # The reader of order books is slow to import.
    from carseq.formats.books.orderbook import OrderBook

# So many rows are compared with their classes' options, to tell CSPLib's layout. With more, a
# mistake further down the file would hide that layout too.
_ROWS_COMPARED = 50


class Claim(NamedTuple):
    """A sequence as a file states it.

    `result` is the JSON object that it came in, if any. For a table that defers orders, it is an
    object with just the keys "sequence" and "deferred".
    """

    sequence: list[Label]
    result: dict[str, Any] | None = None

    @classmethod
    def of_plan(cls, line: list[Label], deferred: list[Label]) -> Claim:
        """The claim of a table, which says nothing of costs or bounds."""
        return cls(line, {"sequence": line, "deferred": deferred} if deferred else None)

    @property
    def deferred(self) -> list[Label]:
        """The cars that the file leaves off the line."""
        holder = _holder_of_sequence(self.result or {})
        return _checked_cars(jsonfile.member(holder, "deferred", list, []))


def read_claim(
    path: PathLike,
    instance: Instance,
    settings: Settings | None = None,
    book: OrderBook | None = None,
) -> Claim:
    """Reads a file's sequence. Whether it fits the instance is for the caller to check.

    `book` is the order book that the instance came from, if any. A plan may have its columns.
    """
    settings = settings or Settings()
    source = Source.open(path, settings.encoding, is_plan=True)
    with located(source.path):
        if not is_workbook(source):
            is_json = jsonfile.looks_like(source)
            if not is_json or solver_answers.has_minizinc_solutions(source.text):
                answer = solver_answers.sequence_in(source.text, instance)
                if answer:
                    return Claim(answer)
            if is_json:
                return _from_json(jsonfile.parse(source), instance)
        reading = book.reading if book else Reading()
        listed = _listed_items(source, instance, settings, book, reading)
        cars = _as_cars(listed.items, instance)
        line, deferred = cars[: len(cars) - listed.deferred], cars[len(cars) - listed.deferred :]
        if listed.table:
            line = old_plans.from_rows(line, listed.table, listed.past, listed.id_at, reading)
    return Claim.of_plan(line, deferred)


def _labels_by_text(instance: Instance) -> dict[str, Label]:
    return {str(car_class.label): car_class.label for car_class in instance.classes}


def _vehicle_ids(instance: Instance) -> set[str]:
    return {vehicle_id for car_class in instance.classes for vehicle_id in car_class.vehicles}


def _listed_items(
    source: Source, instance: Instance, settings: Settings, book: OrderBook | None, reading: Reading
) -> tables.Listed:
    """The ids or labels in a table or a plain list, and how many of the last ones are deferred."""
    names = _vehicle_ids(instance) or set(_labels_by_text(instance))
    known = {*names, *map(as_read_back, names)}
    if instance.allows_empty_places:
        known |= set(map(empty_name, range(1, instance.most_empty + 1)))
    items = _items_of_long_lines(source, instance, known)
    if items:
        return tables.Listed(items)
    # Visible sheets come first, and among them those that have rows.
    tabs = sorted(_sheets_with_the_plan(source), key=lambda sheet: (sheet.hidden, not sheet.rows))
    under_a_header = tables.items(tabs, known, settings, book, reading, instance.places)
    return under_a_header or tables.Listed(*_without_header(tabs[0], instance, known))


def _sheets_with_the_plan(source: Source) -> list[Sheet]:
    """The file's sheets. In a workbook that the page saved, the flag sheet says which has the line
    at hand, or else the plan that was handed out."""
    found = sheets(source)
    if len(found) == 1:
        return found
    from carseq.formats.books import flag_sheet  # Most plans need no reader of books.

    if not flag_sheet.find(found):
        return found
    for row_name in (flag_sheet.LINE_SHEET, flag_sheet.PLAN_SHEET):
        sheet = flag_sheet.sheet_named_by(found, row_name)
        if sheet:
            return [sheet]
    raise InputError("this workbook of the page holds a book, and no plan")


def _as_cars(items: list[str], instance: Instance) -> list[Label]:
    """Turns the texts of a file into the instance's vehicle ids, or else into its class labels."""
    labels = _labels_by_text(instance)
    ids = _vehicle_ids(instance)
    # A table cannot keep the spaces around an id, nor some letters, so ids are matched without.
    exact_spelling = {as_read_back(name): name for name in (*labels, *ids)}
    names = []
    for item in items:
        is_exact = item in ids or item in labels
        names.append(item if is_exact else exact_spelling.get(as_read_back(item), item))
    of_cars = {name for name in names if not is_empty_name(name)}
    are_labels = of_cars <= labels.keys() and not of_cars <= ids
    if ids and not are_labels:
        return list(names)
    return [labels.get(name, notation.label(name)) for name in names]


def _without_header(sheet: Sheet, instance: Instance, known: set[str]) -> tuple[list[str], int]:
    """The ids or labels in a plain list, and how many of the last ones are deferred.

    Any deferred cars follow a row that says just "deferred", unless a car has that name.
    """
    end = len(sheet.rows)
    if DEFERRED not in known:
        for index, row in enumerate(sheet.rows):
            if list(row.own().values()) == [DEFERRED]:
                end = index
                break
    deferred = [cell for row in sheet.rows[end + 1 :] for cell in row.own().values()]
    line = _items(replace(sheet, rows=sheet.rows[:end]), instance, known)
    return line + deferred, len(deferred)


def _from_json(data: Any, instance: Instance) -> Claim:
    """The sequence in JSON data, which is a saved answer or a bare list."""
    if not isinstance(data, dict):
        return Claim(_checked_cars(data))
    if "points" in data and "sequence" not in data:
        raise InputError("this is a front of several plans: take one with `front --point`")
    if "format" in data:
        jsonfile.require_format(data, LATEST_FORMAT, "result")
    holder = _holder_of_sequence(data)
    key = "vehicles" if instance.names_vehicles and "vehicles" in holder else "sequence"
    return Claim(
        old_plans.from_result(_checked_cars(jsonfile.member(holder, key, list)), data), data
    )


def _holder_of_sequence(data: dict[str, Any]) -> dict[str, Any]:
    """The JSON object that has the sequence. An answer of what-if keeps it under "defer"."""
    if "sequence" in data:
        return data
    return jsonfile.member(data, "defer", dict, data)


def _checked_cars(data: list[Any]) -> list[Label]:
    for item in data:
        if isinstance(item, bool) or not isinstance(item, int | str):
            raise InputError(f"a sequence lists class labels or vehicle ids, not {quoted(item)}")
    return data


def _items_of_long_lines(source: Source, instance: Instance, known: set[str]) -> list[str]:
    """The ids or labels of a text with more items on a line than a table may have columns.

    The list is empty for any other file, and also if no more than half of the items are known.
    """
    if is_workbook(source):
        return []
    lines = [re.split(r"[,;|\t]", line) for line in source.text.split("\n") if line.strip()]
    if max(map(_word_count, lines)) <= LIMITS["columns"]:
        return []
    rows = []
    for number, line in enumerate(lines, 1):
        cells = [cell.strip().strip('"') for cell in line]
        rows.append(Row(number, cells, cells))
    items = _items(Sheet(str(source.path), "", rows), instance, known)
    known_count = sum(item in known for item in items)
    return items if 2 * known_count > len(items) else []


def _word_count(cells: list[str]) -> int:
    return sum(len(cell.split()) for cell in cells)


def _items(sheet: Sheet, instance: Instance, known: set[str]) -> list[str]:
    """The labels or ids of a file without a header.

    Every item is a car, unless that gives the wrong number of cars and another layout fits: a row
    for each car with its class and its options, or with its position and its id.
    """
    rows = []
    for row in sheet.rows:
        tokens = _tokens(row, known)
        if tokens:
            rows.append(row._replace(cells=tokens))
    while len(rows) > 1 and _is_title(rows[0], known):
        del rows[0]
    widths = {len(row.cells) for row in rows}
    if len(rows) > 1 and sum(len(row.cells) for row in rows) != instance.cars:
        if widths == {len(instance.options) + 1} and _lists_options(rows, instance):
            return [row.cells[0] for row in rows]
        if widths == {2} and all(is_whole_number(row.cells[0]) for row in rows):
            no_header = Row(0, [], ())
            return Table(sheet, no_header, rows).sorted_by(0).cells(1)
    return [cell for row in rows for cell in row.cells]


def _is_title(row: Row, known: set[str]) -> bool:
    first = row.cells[0]
    return first not in known and not is_whole_number(first)


def _tokens(row: Row, known: set[str]) -> list[str]:
    """Splits a row's cells into single items. A row that is a comment has none."""
    first = row.cells[0]
    if first not in known and first.startswith(("#", "%")):
        return []
    tokens = []
    for cell in row.cells:
        if cell in known:
            tokens.append(cell)
        else:
            # The comma of a whole number such as `5,0` is a decimal mark, and splits nothing.
            tokens += re.split(r"[\s;]+|,(?!0+$)", cell)
    return [token for token in tokens if token]


def _lists_options(rows: list[Row], instance: Instance) -> bool:
    """Whether the rows have CSPLib's layout of a solution: each car's class, then its options."""
    options_of = {}
    for car_class in instance.classes:
        options_of[str(car_class.label)] = [str(int(needed)) for needed in car_class.options]
    for row in rows[:_ROWS_COMPARED]:
        label, *options = row.cells
        if label in options_of and options != options_of[label]:
            return False
    return all(set(row.cells[1:]) <= {"0", "1"} for row in rows)
