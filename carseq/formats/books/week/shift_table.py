"""A table of shifts: a row each, with its day, its name, its cars, and perhaps its hours."""

import os
from collections.abc import Collection, Sequence
from functools import partial

from carseq.errors import InputError, located
from carseq.formats.books.week import shift_rows
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.opening import sheets_called
from carseq.formats.source import PathLike
from carseq.formats.tables import body, doubts, value_columns, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_naming
from carseq.machine.limits import within_limit
from carseq.names import key
from carseq.rules.shifts import Calendar, Shift, faults_in
from carseq.values import calendar_words, dates

# The usual names of the column for each role.
_COLUMNS = {
    "day": vocabulary.SHIFT_DAY,
    "shift": vocabulary.SHIFT,
    "start": vocabulary.SHIFT_START,
    "end": vocabulary.SHIFT_END,
    "cars": vocabulary.PLACES,
}


def shift_table(sheet: Sheet, needed: Sequence[str] = ("day", "cars")) -> Table | None:
    """The sheet's table of shifts, if it has a header with a column for each `needed` role."""
    return table_naming(sheet, [_COLUMNS[role] for role in needed])


def _has_name_for(role: str, cells: Sequence[str]) -> bool:
    return any(cell in _COLUMNS[role] for cell in cells)


def holds_shifts(sheet: Sheet) -> bool:
    """Whether the sheet has the columns of shifts, and at most one other.

    A book of orders with days, shifts and quantities has those columns too, but also several more.
    """
    table = shift_table(sheet, ("day", "shift", "cars"))
    if not table:
        return False
    others = [name for name in table.header.cells if name and not _is_usual_name(name)]
    return len(others) <= 1


def _is_usual_name(name: str) -> bool:
    return any(name in names for names in _COLUMNS.values())


def read_given(given: PathLike | Sequence[Shift], settings: Settings, reading: Reading) -> None:
    """Gives the reading its calendar, from a file of shifts or from a list of them."""
    if not isinstance(given, str | os.PathLike):
        reading.calendar = Calendar(tuple(given)) if given else None
        return
    found = sheets_called(given, settings.encoding, settings.shifts_sheet)

    def rank(sheet: Sheet) -> tuple[bool, bool, bool]:
        return sheet.hidden, sheet.name not in vocabulary.SHIFT_SHEET, not holds_shifts(sheet)

    read(min(found, key=rank), settings, reading)


def read(sheet: Sheet, settings: Settings, reading: Reading) -> None:
    """Gives the reading its calendar, from a sheet of shifts."""
    table = shift_table(sheet) or shift_table(sheet, ("start", "cars"))
    if not table:
        raise _without_header(sheet)
    table, hidden = body.visible(table, settings, reading)
    breaks = shift_rows.break_columns(table)
    column_of = _find_columns(table, breaks)
    table, no_shifts = body.without_rows(
        table, partial(_why_no_shift, table=table, column_of=column_of)
    )
    table.require_whole(column_of.values())
    with located(sheet.file):
        within_limit("shifts", len(table.rows))
    roles = {column: role for role, column in column_of.items()} | dict.fromkeys(breaks, "break")
    reading.used("shifts", table, roles, hidden + no_shifts)
    _doubt_unused_columns(table, roles, settings, reading)

    # The faults of single rows are raised first, since they would cause faults between shifts.
    with reading.faults:
        listed = shift_rows.shifts_in(table, column_of, breaks, reading)
    shifts = [shift for shift, _ in listed]
    with reading.faults:
        for fault in faults_in(shifts):
            _, row = listed[fault.number]
            reading.faults.add(table.error(fault.cause, row, column_of.get(fault.role)))
    shift_rows.doubt_gaps(listed, sheet, reading)
    if not shifts and settings.shifts_sheet:  # A planner has emptied the table, or only begun it.
        reading.note("The table of shifts has no rows, so all orders make one line.")
        return
    with located(sheet.file):
        if not shifts:
            raise InputError("no shift stands under the header", table.header.line)
        reading.calendar = Calendar(tuple(shifts))


def _find_columns(table: Table, breaks: list[int]) -> dict[str, int]:
    """The column of each role. The table must give each shift's cars, and its day or full start."""
    column_of = table.columns_by_role(_COLUMNS, taken=breaks)
    if "day" not in column_of:
        start_at = column_of.get("start")
        if start_at is None or not value_columns.holds_dates(table, start_at):
            raise _without_header(table.sheet)
    if "cars" not in column_of:
        raise table.error("no column gives each shift's cars: call it 'cars'")
    return column_of


def _why_no_shift(row: Row, table: Table, column_of: dict[str, int]) -> str | None:
    if body.repeats_header(row, table):
        return body.HEADER
    day = row.cell(column_of.get("day"))
    name = row.cell(column_of.get("shift"))
    if day in vocabulary.TOTAL or name in vocabulary.TOTAL:
        return body.TOTALS
    if body.is_footer(row) and not dates.is_written_date(day):
        return body.NOTE
    return None


def _doubt_unused_columns(
    table: Table, used: Collection[int], settings: Settings, reading: Reading
) -> None:
    """Warns of each column without a role, unless it is ignored, or holds remarks or weekdays."""
    ignored = set(map(key, settings.ignore))
    for column in sorted(set(table.columns) - set(used)):
        name = table.name(column)
        if key(name) in ignored:
            reading.ignored.add(key(name))
        elif name not in vocabulary.REMARK and not _holds_weekdays(table, name):
            doubts.about_unused_column(table, column, reading)


def _holds_weekdays(table: Table, name: str) -> bool:
    return all(map(_is_weekday, table.cells(table.required(name))))


def _is_weekday(cell: str) -> bool:
    return calendar_words.weekday(cell) is not None


def _without_header(sheet: Sheet) -> InputError:
    """The error for a sheet without the header of shifts. It says what the sheet has instead."""
    needed = "shifts need the header: day, shift, start, end, cars"
    for row in sheet.rows[:MAX_TITLE_ROWS]:
        cause = _flaw_as_header(row)
        if cause:
            return InputError(f"{cause}; {needed}", row.line, sheet.file)
    return InputError(needed, sheet.rows[0].line if sheet.rows else None, sheet.file)


def _flaw_as_header(row: Row) -> str | None:
    """What is wrong with a row that seems meant as the header. None for any other row."""
    names = list(row.own().values())
    days = [name for name in names if dates.is_written_date(name) or _is_weekday(name)]
    roles = [role for role in _COLUMNS if _has_name_for(role, names)]
    is_calendar_of_one_day = days and roles and len(names) == 2
    if len(days) > 1 or is_calendar_of_one_day:
        return "this calendar has a column for each day, and needs a row for each shift"
    if "day" in roles:
        return (
            "no column gives each shift's cars: call it 'cars'. If there is a column for each "
            "shift, give each a row instead"
        )
    if "cars" in roles and len(names) > 1:
        return "no column gives each shift's day: call it 'day'"
    return None
