"""A table of shifts: a row each, with its day, its name, its cars, and perhaps its hours."""

import os
from collections.abc import Sequence
from dataclasses import replace

from carseq.errors import InputError, located, quoted
from carseq.formats.books.week import shift_rows
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import PathLike, Source
from carseq.formats.tables import body, value_columns, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.machine.limits import within_limit
from carseq.names import key
from carseq.rules.shifts import Calendar, Shift, faults_in
from carseq.values import calendar_words, dates

_COLUMNS = {
    "day": vocabulary.SHIFT_DAY,
    "shift": vocabulary.SHIFT,
    "start": vocabulary.SHIFT_START,
    "end": vocabulary.SHIFT_END,
    "cars": vocabulary.PLACES,
}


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
    table = shift_table(sheet) or shift_table(sheet, ("start", "cars"))
    if not table:
        raise _without_header(sheet)
    table, skipped = body.visible(table, settings, reading)
    breaks = shift_rows.break_columns(table)
    at: dict[str, int] = {}
    for role, names in _COLUMNS.items():
        columns = table.called(names, [*at.values(), *breaks])
        if columns:
            at[role] = columns[0]
    if "day" not in at and not ("start" in at and value_columns.holds_dates(table, at["start"])):
        raise _without_header(sheet)
    if "cars" not in at:
        raise table.error("no column gives each shift's cars: call it 'cars'")
    others = [Skipped(row, why) for row in table.rows if (why := _no_shift(row, table, at))]
    table = replace(table, rows=[row for row in table.rows if not _no_shift(row, table, at)])
    table.require_whole(at.values())
    with located(sheet.file):
        within_limit("shifts", len(table.rows))
    roles = {column: role for role, column in at.items()} | dict.fromkeys(breaks, "break")
    reading.used("shifts", table, roles, skipped + others)
    for name in map(table.name, sorted(set(table.columns) - roles.keys())):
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
        listed = shift_rows.shifts_in(table, at, breaks, reading)
    with reading.faults:
        for k, fault in faults_in([shift for shift, _ in listed]):
            with reading.faults.noted():
                raise table.error(fault, listed[k][1])
    shift_rows.doubt_gaps(listed, sheet, reading)
    with located(sheet.file):
        if not listed:
            raise InputError("no shift stands under the header", table.header.line)
        reading.calendar = Calendar(tuple(shift for shift, _ in listed))


def _is_weekday(cell: str) -> bool:
    return calendar_words.weekday(cell) is not None


def _no_shift(row: Row, table: Table, at: dict[str, int]) -> str | None:
    if body.repeats_header(row, table):
        return body.HEADER
    if any(row.cell(at.get(role)) in vocabulary.TOTAL for role in ("day", "shift")):
        return body.TOTALS
    has_date = dates.is_written_date(row.cell(at.get("day")))
    return body.NOTE if body.is_footer(row) and not has_date else None


def _without_header(sheet: Sheet) -> InputError:
    """Names the layout that the sheet has instead, or the column that it lacks."""
    needed = "shifts need the header: day, shift, start, end, cars"
    for row in sheet.rows[:MAX_TITLE_ROWS]:
        names = list(row.own().values())
        days = [n for n in names if dates.is_written_date(n) or _is_weekday(n)]
        has = [role for role, usual in _COLUMNS.items() if any(name in usual for name in names)]
        if len(days) > 1 or (days and has and len(names) == 2):
            cause = "this calendar has a column for each day, and needs a row for each shift"
        elif "day" in has:
            cause = (
                "no column gives each shift's cars: call it 'cars'. If there is a column for each "
                "shift, give each a row instead"
            )
        elif "cars" in has and len(names) > 1:
            cause = "no column gives each shift's day: call it 'day'"
        else:
            continue
        return InputError(f"{cause}; {needed}", row.line, sheet.file)
    return InputError(needed, sheet.rows[0].line if sheet.rows else None, sheet.file)
