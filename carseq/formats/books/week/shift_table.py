"""A table of shifts: a row each, with its day, its name, its cars, and perhaps its hours."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import time, timedelta
from itertools import groupby, pairwise

from carseq.errors import InputError, located, quoted
from carseq.formats import values
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import PathLike, Source
from carseq.formats.tables import body, days, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.machine.limits import within_limit
from carseq.names import key
from carseq.rules import dates
from carseq.rules.shifts import Calendar, Shift, faults_in, hours_of

_COLUMNS = {
    "day": vocabulary.BUILD_DATE,
    "shift": vocabulary.SHIFT,
    "start": vocabulary.SHIFT_START,
    "end": vocabulary.SHIFT_END,
    "cars": vocabulary.PLACES,
}
SATURDAY = 5
END_OF_NIGHT = time(5)  # A shift that starts earlier, and is listed last, starts past midnight.
Listed = list[tuple[Shift, Row]]


def shift_table(sheet: Sheet, needed: Sequence[str] = ("day", "cars")) -> Table | None:
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if all(any(cell in _COLUMNS[role] for cell in row.cells) for role in needed):
            return table_at(sheet, index)
    return None


def holds_shifts(sheet: Sheet) -> bool:
    """Whether it has their columns, and hardly any other, as a book with dates would."""
    table = shift_table(sheet, ("day", "shift", "cars"))
    return bool(
        table
        and sum(
            not any(name in names for names in _COLUMNS.values())
            for name in filter(None, table.header.cells)
        )
        < 2
    )


def read_given(given: PathLike | Sequence[Shift], settings: Settings, reading: Reading) -> None:
    if not isinstance(given, str | os.PathLike):
        reading.calendar = Calendar(tuple(given)) if given else None
        return
    found = sheets(Source.open(given, settings.encoding))
    name = settings.shifts_sheet
    if name and not (found := [sheet for sheet in found if key(sheet.name) == key(name)]):
        raise InputError(f"there is no sheet {quoted(name)}", file=given)
    found.sort(key=lambda s: (s.hidden, s.name not in vocabulary.SHIFT_SHEET, not holds_shifts(s)))
    read(found[0], settings, reading)


def read(sheet: Sheet, settings: Settings, reading: Reading) -> None:
    """Gives the reading its calendar."""
    if not (table := shift_table(sheet)):
        line = sheet.rows[0].line if sheet.rows else None
        raise InputError("shifts need the header: day, shift, start, end, cars", line, sheet.file)
    table, skipped = body.visible(table, settings, reading)
    at: dict[str, int] = {}
    for role, names in _COLUMNS.items():
        if columns := table.called(names, at.values()):
            at[role] = columns[0]
    if "cars" not in at:
        raise table.error("no column gives each shift's cars: call it 'cars'")
    others = [Skipped(row, why) for row in table.rows if (why := _no_shift(row, table, at))]
    table = replace(table, rows=[row for row in table.rows if not _no_shift(row, table, at)])
    table.require_whole(at.values())
    with located(sheet.file):
        within_limit("shifts", len(table.rows))
    reading.used("shifts", table, {column: role for role, column in at.items()}, skipped + others)
    for name in map(table.name, set(table.columns) - set(at.values())):
        if key(name) in map(key, settings.ignore):
            reading.ignored.add(key(name))
        elif name not in vocabulary.REMARK and not all(
            map(_is_weekday, table.cells(table.required(name)))
        ):
            reading.doubt(
                sheet,
                f"column {quoted(name)} is not used: say --ignore {quoted(name)} if that is right",
            )
    with reading.faults:
        listed = _in_order(_shifts(table, at, reading), sheet, reading)
    with reading.faults:
        for k, fault in faults_in([shift for shift, _ in listed]):
            with reading.faults.noted():
                raise table.error(fault, listed[k][1])
    _doubt_gaps(listed, sheet, reading)
    with located(sheet.file):
        if not listed:
            raise InputError("no shift stands under the header", table.header.line)
        reading.calendar = Calendar(tuple(shift for shift, _ in listed))


def _is_weekday(cell: str) -> bool:
    return dates.weekday(cell) is not None


def _no_shift(row: Row, table: Table, at: dict[str, int]) -> str | None:
    if body.repeats_header(row, table):
        return body.HEADER
    if any(row.cell(at.get(role)) in vocabulary.TOTAL for role in ("day", "shift")):
        return body.TOTALS
    return body.NOTE if body.is_footer(row) and not dates.readings(row.cell(at["day"])) else None


def _shifts(table: Table, at: dict[str, int], reading: Reading) -> Listed:
    known, listed, counts, above = (
        days.days_in(table, at["day"], reading),
        Listed(),
        Counter[object](),
        "",
    )
    are_named = "shift" in at and any(table.cells(at["shift"]))
    for row in table.rows:
        with reading.faults.noted(table.sheet.file, row.line):
            cell, name, start, end, cars = (row.cell(at.get(role)) for role in _COLUMNS)
            if above and not cell:
                reading.doubt(
                    table.sheet, "a shift without a day is taken to have that of the row above"
                )
            day = days.day_of(above := cell or above, known, reading)
            counts[day] += 1
            if are_named and not name:
                raise InputError(f"the {quoted(table.name(at['shift']))} cell is empty")
            hours = (dates.time_of_day(text) if text else None for text in (start, end))
            places = values.number(cars, "a shift's number of cars")
            listed.append((Shift(day, name or f"shift {counts[day]}", places, *hours), row))
    return listed


def _in_order(listed: Listed, sheet: Sheet, reading: Reading) -> Listed:
    """By day, and then by start where all of a day have one. One without an end has the start of
    the next on its day."""
    ordered: Listed = []
    for _, rows in groupby(sorted(listed, key=lambda pair: pair[0].day), lambda pair: pair[0].day):
        own = list(rows)
        if all(shift.start for shift, _ in own):
            starts = {row.line: shift.start or time() for shift, row in own}
            night = END_OF_NIGHT if starts[own[0][1].line] >= END_OF_NIGHT else time()
            own.sort(key=lambda pair: (starts[pair[1].line] < night, starts[pair[1].line]))
        ends = [*(shift.start for shift, _ in own[1:]), None]
        ordered += [
            (replace(s, end=s.end or end), row) for (s, row), end in zip(own, ends, strict=True)
        ]
    for (_, before), (shift, row) in pairwise(ordered):
        if row.line < before.line:
            reading.doubt(
                sheet, f"{shift} is listed out of turn: the shifts are taken by day and start", row
            )
            break
    return ordered


def _doubt_gaps(listed: Listed, sheet: Sheet, reading: Reading) -> None:
    """Nights and weekends are no gaps. A break that comes each day is doubted once."""
    breaks = set[tuple[time, time]]()
    timed = zip(listed, hours_of([shift for shift, _ in listed]), strict=True)
    for ((before, _), earlier), ((shift, row), hours) in pairwise(timed):
        between = (before.day + timedelta(k) for k in range(1, (shift.day - before.day).days))
        if idle := next((day for day in between if day.weekday() < SATURDAY), None):
            text = (
                f"there is a gap before this row: {dates.day_in_words(idle)} has no shift. Give it "
                "one of 0 cars if that is right"
            )
            reading.doubt(sheet, text, row)
        elif shift.day == before.day and hours and earlier and hours[0] > earlier[1]:
            if (pause := (earlier[1].time(), hours[0].time())) in breaks:
                continue
            breaks.add(pause)
            text = (
                f"there is a gap from {earlier[1]:%H:%M} to {hours[0]:%H:%M} before {shift}, in "
                "which no car is built"
            )
            reading.doubt(sheet, text, row)
