"""The list of the orders that are built: a file of ids, or any table that has a column of them."""

import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from carseq.cars import Label
from carseq.errors import InputError, located, quoted
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.in_memory import InMemory
from carseq.formats.sheets.opening import sheets
from carseq.formats.sheets.writing import as_read_back
from carseq.formats.source import Source
from carseq.formats.tables import body, cancelled, doubts, roles, value_columns, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.machine.foreign import frame_library, plain
from carseq.mornings.progress import BuiltOrders
from carseq.names import key, nearest


def read_built(
    given: Any, known: Sequence[Label], settings: Settings, reading: Reading
) -> list[str]:
    """The ids in their order of building, from a file, a DataFrame or a list. The `known` ids are
    those of the plan and of the book."""
    if frame_library(given):
        given = InMemory.of_frame(given, "the built orders")
    if not isinstance(given, str | os.PathLike):
        listed = plain(given)
        if not isinstance(listed, list | tuple):
            raise InputError(f"built is a list of ids, a file or a DataFrame, not {quoted(given)}")
        return list(map(str, listed))
    is_a_file = not isinstance(given, InMemory) and Path(given).is_file()
    if is_a_file and not Path(given).read_bytes().strip():
        return BuiltOrders([], {})  # Nothing was built.
    exact = {as_read_back(str(id_)): str(id_) for id_ in known}
    with located(given):
        found = sheets(Source.open(given, settings.encoding, is_plan=True))
        sheet = max(found, key=lambda sheet: (not sheet.hidden, _ids_in(sheet.rows, exact)))
        table, column = table_of(sheet, exact)
    rows = [row for row in table.rows if row.cell(column) in exact or not _is_no_order(row, table)]
    table = Table(sheet, table.header, rows, table.header_rows)
    exact = _with_lost_zeros(exact, table.cells(column), reading)
    others = [other for other in table.columns if other != column]
    table, skipped = cancelled.without_cancelled(table, others, settings, reading)
    table = _in_order_of_building(table, column, reading)
    time_at, times = _times_of_building(table, column, settings, reading)
    lines: dict[str, int] = {}
    for row in table.rows:
        id_ = row.cell(column)
        if not id_:
            raise table.error("this row has no id of a built order", row)
        if id_ not in exact:
            hint = nearest(id_, list(exact))
            raise table.error(
                f"the built order {quoted(id_)} is in neither the plan nor the book{hint}", row
            )
        if id_ in lines:
            raise table.error(
                f"the built order {quoted(id_)} is repeated: line {lines[id_]} has it too", row
            )
        lines[id_] = row.line
    roles_used = {column: "id"} if time_at is None else {column: "id", time_at: "time"}
    reading.used("built orders", table, roles_used, skipped)
    ids = [exact[id_] for id_ in lines]
    return BuiltOrders(ids, dict(zip(ids, times, strict=False)))


def _with_lost_zeros(known: dict[str, str], cells: list[str], reading: Reading) -> dict[str, str]:
    """The known ids, and those cells that are one of them without its leading zeros. A spreadsheet
    drops those from a number."""
    by_number = defaultdict(list)
    for spelling, id_ in known.items():
        if spelling.isdecimal():
            by_number[spelling.lstrip("0")].append(id_)
    found = {}
    for cell in cells:
        if cell and cell not in known and len(by_number.get(cell, ())) == 1:
            found[cell] = by_number[cell][0]
    if found:
        cell, id_ = next(iter(found.items()))
        reading.note(f"the built orders have lost their leading zeros: {cell} is taken for {id_}")
    return known | found


def _ids_in(rows: Sequence[Row], known: Collection[str]) -> int:
    return sum(cell in known for row in rows for cell in row.cells)


def table_of(sheet: Sheet, known: Collection[str]) -> tuple[Table, int]:
    """The rows of orders, and the column of their ids. There need be no header."""
    top = sheet.rows[:MAX_TITLE_ROWS]
    first = next((k for k, row in enumerate(top) if _ids_in([row], known)), len(top))
    named = [
        k
        for k, row in enumerate(top[:first])
        if any(cell in vocabulary.VEHICLE for cell in row.cells)
    ]
    if named:
        table = table_at(sheet, named[-1])
    elif len(sheet.rows) == 1 and _ids_in(sheet.rows, known) > 1:  # All the ids stand on one line.
        (row,) = sheet.rows
        table = Table(
            sheet, Row(0, [], ()), [Row(row.line, [cell], [cell]) for cell in row.cells if cell]
        )
    elif first and first < len(top) and not any(map(str.isdigit, "".join(top[first - 1].cells))):
        table = table_at(sheet, first - 1)
    else:
        table = Table(sheet, Row(0, [], ()), list(sheet.rows))
    called = table.called(vocabulary.VEHICLE)
    column = max(
        table.columns, key=lambda c: (len(set(table.cells(c)).intersection(known)), c in called)
    )
    return table, column


def _is_no_order(row: Row, table: Table) -> bool:
    first = next(iter(row.own().values()), "")
    is_note = len(table.columns) > 1 and body.is_footer(row)
    return body.repeats_header(row, table) or first in vocabulary.TOTAL or is_note


def _in_order_of_building(table: Table, id_at: int, reading: Reading) -> Table:
    """That of a column of positions, or else of the rows."""
    if not table.header.cells:
        return table
    position = roles.position(table, {id_at}, None)
    if position is None:
        return table
    doubts.about_moved_rows(table, position, reading)
    return table.sorted_by(position)


def _times_of_building(
    table: Table, id_at: int, settings: Settings, reading: Reading
) -> tuple[int | None, list[datetime]]:
    """The column that says when each car started, and its times. Of several, it is the one with
    the earliest times, since the others are of later stations."""
    found = {}
    for column in table.columns:
        name = table.name(column)
        if column == id_at or not value_columns.holds_dates(table, column):
            continue
        if key(name) in map(key, settings.ignore):
            reading.ignored.add(key(name))
            continue
        own_reading = Reading(hints=reading.hints, calendar=reading.calendar)
        meanings = value_columns.dates_in(table, column, own_reading)
        moments = [meanings[cell] for cell in table.cells(column) if cell in meanings]
        starts = [when.start for when in moments]
        if not any(when.has_time for when in moments):
            continue
        if starts != sorted(starts):
            text = (
                f"the times in {quoted(name)} do not rise, and the cars are taken to be built in "
                "the order of the rows: sort the rows, if that is wrong"
            )
            reading.doubt(table.sheet, text)
        elif len(starts) == len(table.rows):
            found[column] = starts
    column_of_starts = min(found, key=lambda column: found[column], default=None)
    return column_of_starts, [] if column_of_starts is None else found[column_of_starts]
