"""From the rows of a table of shifts to the shifts, sorted as they are worked."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import pairwise

from carseq.errors import InputError, in_column, quoted
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables import value_columns, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table
from carseq.names import key
from carseq.rules.shifts import Shift, hours_of
from carseq.values.calendar_words import day_in_words
from carseq.values.clocks import ONE_DAY
from carseq.values.columns import BLANKS
from carseq.values.date_columns import read_dates
from carseq.values.hour_columns import Hour, read_hours, time_of_day
from carseq.values.when import When

SATURDAY = 5  # As `date.weekday` counts.
# A shift that starts before this time, and is not listed first, starts past its day's midnight.
# With a later time, an early shift could be taken for the end of the night.
END_OF_NIGHT = time(5)
# An export may end a shift at 13:59, and start the next at 14:00. A longer span would hide breaks.
NO_GAP = timedelta(minutes=1)
MIDNIGHT = time()
# A span of time, such as `12:00-12:30`.
_FROM_TO = re.compile(r"(.+?) ?(?:-|\u2013| to | bis ) ?(.+)")

# Shifts, each with the row that it came from.
Listed = list[tuple[Shift, Row]]


def break_columns(table: Table) -> list[int]:
    """The columns that say when the breaks are.

    Such a column has whole breaks, as in `12:00-12:30`, or is one of a pair with their starts and
    their ends. A column with only the breaks' lengths is left out.
    """
    whole = []
    starts_and_ends = []
    for column in table.columns:
        if not vocabulary.BREAK.mentioned_in(table.name(column)):
            continue
        if _is_start_or_end(table, column):
            starts_and_ends.append(column)
        elif any(map(_FROM_TO.fullmatch, table.cells(column))):
            whole.append(column)
    are_in_pairs = len(starts_and_ends) % 2 == 0
    return sorted(whole + starts_and_ends) if are_in_pairs else whole


def _is_start_or_end(table: Table, column: int) -> bool:
    name = table.name(column)
    return vocabulary.SHIFT_START.mentioned_in(name) or vocabulary.SHIFT_END.mentioned_in(name)


def shifts_in(
    table: Table, column_of: dict[str, int], breaks: list[int], reading: Reading
) -> Listed:
    """The table's shifts, sorted as they are worked. A bad row is noted among the faults.

    `column_of` has the column of each role, and `breaks` has the columns of breaks.
    """
    day_of_line = _days(table, column_of, reading)
    time_columns = [column_of[role] for role in ("start", "end") if role in column_of]
    time_columns += [column for column in breaks if _is_start_or_end(table, column)]
    hours = _hours(table, time_columns, sorted(set(day_of_line.values())), reading)
    counts = value_columns.counts_in(table, column_of["cars"], reading, "a shift's number of cars")
    are_named = "shift" in column_of and any(table.cells(column_of["shift"]))

    listed: Listed = []
    shifts_on = Counter[date]()
    for row in table.rows:
        day = day_of_line.get(row.line)
        cars = counts.get(row.cell(column_of["cars"]))
        if day is None or cars is None:  # The row's fault has been noted.
            continue
        shifts_on[day] += 1
        name = row.cell(column_of.get("shift"))
        start = hours.get(row.cell(column_of.get("start")))
        end = hours.get(row.cell(column_of.get("end")))
        with reading.faults.noted(table.sheet.file, row.line):
            if are_named and not name:
                raise table.empty_cell(row, column_of["shift"])
            shift = Shift(
                day=day,
                name=name or f"shift {shifts_on[day]}",
                cars=cars,
                start=start.clock if start else None,
                end=end.clock if end else None,
                breaks=_breaks(table, row, breaks, hours),
                starts_on=start.day if start and start.day != day else None,
            )
            with in_column("end"):
                _require_end_on(shift, end)
            listed.append((shift, row))
    listed = _sorted_as_worked(listed, table.sheet, reading)
    return _with_parts_joined(listed, table.sheet, reading)


def _days(table: Table, column_of: dict[str, int], reading: Reading) -> dict[int, date]:
    """The day of each row, by its line. Without a column of days, each start has its date."""
    column = column_of["day"] if "day" in column_of else column_of["start"]
    hints = value_columns.hints_for(table, column, reading)
    found = read_dates(table.cells(column), hints, lie_close=True)
    meant = value_columns.reported(found, table, [column], reading)
    already_reported = {fault.cell for fault in found.faults}
    days = {}
    above = ""
    for row in table.rows:
        cell = row.cell(column)
        if not cell and above:
            cell = above
            text = "a shift without a day is taken to have that of the row above"
            reading.doubt(table.sheet, text)
        if cell in meant and meant[cell].days == 1:  # A whole week is no shift's day.
            days[row.line] = meant[cell].day
        elif cell not in already_reported:
            cause = f"{quoted(cell)} is not a date: write it as 2027-01-31"
            reading.faults.add(table.error(cause, row, column))
        above = cell
    _report_times_in_days(meant, column_of, table.sheet, reading)
    return days


def _report_times_in_days(
    meant: dict[str, When], column_of: dict[str, int], sheet: Sheet, reading: Reading
) -> None:
    """Says what became of any times in the cells that gave the days."""
    timed = [cell for cell, when in meant.items() if when.has_time]
    if not timed:
        return
    at_night = [cell for cell, when in meant.items() if (when.clock or MIDNIGHT) < END_OF_NIGHT]
    if at_night and "day" not in column_of:
        reading.note(
            f"The shift at {quoted(at_night[0])} counts to the day on which it starts, "
            f"{day_in_words(meant[at_night[0]].day)}. A column 'day' can give it another."
        )
    if "start" not in column_of:
        text = f"the time in {quoted(timed[0])} is not used: give it in a column 'start'"
        reading.doubt(sheet, text)


def _hours(table: Table, columns: list[int], days: list[date], reading: Reading) -> dict[str, Hour]:
    """The time that each cell of these columns means. They are read together, in one style."""
    if not columns:
        return {}
    hints = replace(value_columns.hints_for(table, columns[0], reading), days=tuple(days))
    cells = (cell for column in columns for cell in table.cells(column))
    return value_columns.reported(read_hours(cells, hints), table, columns, reading)


def _breaks(
    table: Table, row: Row, columns: list[int], hours: dict[str, Hour]
) -> tuple[tuple[time, time], ...]:
    """The start and the end of each break in a row."""
    paired_cells = [row.cell(column) for column in columns if _is_start_or_end(table, column)]
    found = []
    for start, end in zip(paired_cells[::2], paired_cells[1::2], strict=True):
        if bool(start) != bool(end):
            raise InputError("a break needs both its start and its end")
        if start in hours and end in hours:
            found.append((hours[start].clock, hours[end].clock))
    for column in columns:
        if not _is_start_or_end(table, column):
            found += _breaks_in_cell(row.cell(column))
    return tuple(found)


def _breaks_in_cell(cell: str) -> list[tuple[time, time]]:
    """The breaks in a cell such as `9:00-9:15; 12:00-12:30`."""
    found = []
    for part in re.split("[;,\n]", cell):
        text = part.strip()
        match = _FROM_TO.fullmatch(text)
        if match:
            found.append((time_of_day(match[1]), time_of_day(match[2])))
        elif text not in BLANKS:
            raise InputError(f"{quoted(text)} is no break: write it as 12:00-12:30")
    return found


def _require_end_on(shift: Shift, end: Hour | None) -> None:
    """Refuses a shift of several days, which a date beside its end shows and its hours hide."""
    (hours,) = hours_of([shift])
    if not (hours and end and end.day):
        return
    # An export may date the end of a night shift by the day on which it began.
    days_too_early = (hours.end.date() - end.day).days
    if days_too_early not in (0, 1):
        raise InputError(
            f"{shift} cannot end on {day_in_words(end.day)}: give each day its own row"
        )


def _sorted_as_worked(listed: Listed, sheet: Sheet, reading: Reading) -> Listed:
    """The shifts by day, and within a day by start if each of its shifts has one."""
    by_day: dict[date, Listed] = {}
    for shift, row in listed:
        by_day.setdefault(shift.day, []).append((shift, row))
    worked: Listed = []
    for day in sorted(by_day):
        of_day = by_day[day]
        if all(shift.start is not None for shift, _ in of_day):
            of_day = _sorted_by_start(of_day, sheet, reading)
        worked += _with_ends_filled(of_day)
    for (_, row_before), (shift, row) in pairwise(worked):
        if row.line < row_before.line:
            text = f"{shift} is listed out of turn: the shifts are taken by day and start"
            reading.doubt(sheet, text, row)
            break
    return worked


def _with_ends_filled(of_day: Listed) -> Listed:
    """One day's shifts, where each that lacks an end lasts until the next one starts."""
    next_starts = [*(shift.start for shift, _ in of_day[1:]), None]
    return [
        (replace(shift, end=shift.end or next_start), row)
        for (shift, row), next_start in zip(of_day, next_starts, strict=True)
    ]


def _sorted_by_start(of_day: Listed, sheet: Sheet, reading: Reading) -> Listed:
    """One day's shifts by their starts, which may lie on the evening before or past midnight."""
    (first, first_row), *others = of_day
    if _opens_the_day(first, [shift for shift, _ in others]):
        first = replace(first, starts_on=first.day - ONE_DAY)
        reading.doubt(
            sheet,
            f"the shift {quoted(first.name)} is listed first, so it is taken to start on the "
            "evening before its day: list it last if it ends the day, or put the date in its start",
        )
    day_starts_after_night = (first.start or MIDNIGHT) >= END_OF_NIGHT

    def start_of(pair: tuple[Shift, Row]) -> tuple[date, time]:
        shift, _ = pair
        start = shift.start or MIDNIGHT
        if shift.starts_on:
            return shift.starts_on, start
        if day_starts_after_night and start < END_OF_NIGHT:
            return shift.day + ONE_DAY, start
        return shift.day, start

    return sorted([(first, first_row), *others], key=start_of)


def _opens_the_day(first: Shift, others: Sequence[Shift]) -> bool:
    """Whether the shift that is listed first is a night which the day's other shifts follow.

    So it is with 22:00 to 6:00, listed above shifts that start at 6:00 and at 14:00.
    """
    if first.starts_on or first.start is None or first.end is None or not others:
        return False
    passes_midnight = MIDNIGHT < first.end < first.start
    times = [first.end, *(shift.start or MIDNIGHT for shift in others), first.start]
    return passes_midnight and times == sorted(times)


def _pauses_before(listed: Listed) -> list[tuple[time, time] | None]:
    """For each shift but the first, the start and end of any pause since the shift before it."""
    pauses: list[tuple[time, time] | None] = []
    for earlier, later in pairwise(hours_of([shift for shift, _ in listed])):
        if earlier and later and earlier.end + NO_GAP < later.start:
            pauses.append((earlier.end.time(), later.start.time()))
        else:
            pauses.append(None)
    return pauses


def _with_parts_joined(listed: Listed, sheet: Sheet, reading: Reading) -> Listed:
    """Joins neighbours with the same day and name, and a pause between them, into one shift."""
    joined: Listed = listed[:1]
    for (shift, row), pause in zip(listed[1:], _pauses_before(listed), strict=True):
        last, last_row = joined[-1]
        is_same_shift = last.day == shift.day and key(last.name) == key(shift.name)
        if not (is_same_shift and pause):
            joined.append((shift, row))
            continue
        breaks = (*last.breaks, pause, *shift.breaks)
        with reading.faults.noted(sheet.file, row.line):
            whole = replace(last, cars=last.cars + shift.cars, end=shift.end, breaks=breaks)
            joined[-1] = (whole, last_row)
        reading.note(
            f"The rows of the shift {quoted(shift.name)} on one day are taken for one shift, whose "
            "cars follow at even intervals around its breaks."
        )
    return joined


def doubt_gaps(listed: Listed, sheet: Sheet, reading: Reading) -> None:
    """Warns of a weekday without a shift, and of a pause between two shifts of one day.

    Nights and weekends are no gaps. A pause that comes each day gets one warning.
    """
    reported: set[tuple[time, time]] = set()
    for neighbours, pause in zip(pairwise(listed), _pauses_before(listed), strict=True):
        (before, _), (shift, row) = neighbours
        idle_day = _first_weekday_between(before.day, shift.day)
        if idle_day:
            text = (
                f"there is a gap before this row: {day_in_words(idle_day)} has no shift. Give it "
                "one of 0 cars if that is right"
            )
            reading.doubt(sheet, text, row)
        elif shift.day == before.day and pause and pause not in reported:
            reported.add(pause)
            start, end = pause
            text = (
                f"there is a gap from {start:%H:%M} to {end:%H:%M} before {shift}, in "
                "which no car is built"
            )
            reading.doubt(sheet, text, row)


def _first_weekday_between(earlier: date, later: date) -> date | None:
    """The first day from Monday to Friday that lies strictly between the two days, if any."""
    for offset in range(1, (later - earlier).days):
        day = earlier + timedelta(offset)
        if day.weekday() < SATURDAY:
            return day
    return None
