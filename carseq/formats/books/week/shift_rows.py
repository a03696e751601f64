"""From the rows of a table of shifts to the shifts, in the order in which they are worked."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import groupby, pairwise

from carseq.errors import InputError, quoted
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

SATURDAY = 5
END_OF_NIGHT = time(5)  # A shift that starts earlier, and is listed last, starts past midnight.
NO_GAP = timedelta(minutes=1)  # An export may end a shift at 13:59, and start the next at 14:00.
Listed = list[tuple[Shift, Row]]
_FROM_TO = re.compile(r"(.+?) ?(?:-|\u2013| to | bis ) ?(.+)")


def break_columns(table: Table) -> list[int]:
    """Each has whole breaks, such as `12:00-12:30`, or is one of a pair with their starts and ends.
    A column with only their lengths cannot say when they are."""
    named = [c for c in table.columns if vocabulary.BREAK.mentioned_in(table.name(c))]
    whole = [
        c for c in named if any(map(_FROM_TO.fullmatch, table.cells(c))) and not _is_end(table, c)
    ]
    ends = [column for column in named if _is_end(table, column)]
    return sorted(whole + ends) if len(ends) % 2 == 0 else whole


def _is_end(table: Table, column: int) -> bool:
    name = table.name(column)
    return vocabulary.SHIFT_START.mentioned_in(name) or vocabulary.SHIFT_END.mentioned_in(name)


def shifts_in(table: Table, at: dict[str, int], breaks: list[int], reading: Reading) -> Listed:
    """`at` has the column of each role."""
    days = _days(table, at, reading)
    timed = [at[role] for role in ("start", "end") if role in at]
    timed += [column for column in breaks if _is_end(table, column)]
    hours = _hours(table, timed, sorted(set(days.values())), reading)
    places = value_columns.counts_in(table, at["cars"], reading, "a shift's number of cars")
    are_named = "shift" in at and any(table.cells(at["shift"]))
    listed, counts = Listed(), Counter[date]()
    for row in table.rows:
        cars, name = places.get(row.cell(at["cars"])), row.cell(at.get("shift"))
        if row.line not in days or cars is None:  # Its fault has been noted.
            continue
        counts[day := days[row.line]] += 1
        start, end = (hours.get(row.cell(at.get(role))) for role in ("start", "end"))
        with reading.faults.noted(table.sheet.file, row.line):
            if are_named and not name:
                raise InputError(f"the {quoted(table.name(at['shift']))} cell is empty")
            shift = Shift(
                day,
                name or f"shift {counts[day]}",
                cars,
                start.clock if start else None,
                end.clock if end else None,
                _breaks(table, row, breaks, hours),
                start.day if start and start.day != day else None,
            )
            _require_end_on(shift, end)
            listed.append((shift, row))
    return _with_parts_joined(_in_order(listed, table.sheet, reading), table.sheet, reading)


def _days(table: Table, at: dict[str, int], reading: Reading) -> dict[int, date]:
    """By the line of each row. Without a column of days, each start has its date."""
    column = at["day"] if "day" in at else at["start"]
    hints = value_columns.hints_for(table, column, reading)
    found = read_dates(table.cells(column), hints, lie_close=True)
    meant = value_columns.reported(found, table, [column], reading)
    days, above, faulty = {}, "", dict(found.faults)
    for row in table.rows:
        cell = row.cell(column) or above
        if cell != row.cell(column):
            text = "a shift without a day is taken to have that of the row above"
            reading.doubt(table.sheet, text)
        if cell in meant and meant[cell].days == 1:
            days[row.line] = meant[cell].day
        elif cell not in faulty:
            cause = f"{quoted(cell)} is not a date: write it as 2027-01-31"
            reading.faults.add(table.error(cause, row))
        above = cell
    timed = next((cell for cell, when in meant.items() if when.has_time), None)
    at_night = [c for c, when in meant.items() if (when.clock or time()) < END_OF_NIGHT]
    if "day" not in at and timed and at_night:
        reading.note(
            f"The shift at {quoted(at_night[0])} counts to the day on which it starts, "
            f"{day_in_words(meant[at_night[0]].day)}. A column 'day' can give it another."
        )
    if timed and "start" not in at:
        text = f"the time in {quoted(timed)} is not used: give it in a column 'start'"
        reading.doubt(table.sheet, text)
    return days


def _hours(table: Table, columns: list[int], days: list[date], reading: Reading) -> dict[str, Hour]:
    if not columns:
        return {}
    hints = replace(value_columns.hints_for(table, columns[0], reading), days=tuple(days))
    cells = (cell for column in columns for cell in table.cells(column))
    return value_columns.reported(read_hours(cells, hints), table, columns, reading)


def _breaks(
    table: Table, row: Row, columns: list[int], hours: dict[str, Hour]
) -> tuple[tuple[time, time], ...]:
    ends = [row.cell(column) for column in columns if _is_end(table, column)]
    found = []
    for start, end in zip(ends[::2], ends[1::2], strict=True):
        if bool(start) != bool(end):
            raise InputError("a break needs both its start and its end")
        if start in hours and end in hours:
            found.append((hours[start].clock, hours[end].clock))
    whole = (row.cell(column) for column in columns if not _is_end(table, column))
    for text in (part.strip() for cell in whole for part in re.split("[;,\n]", cell)):
        match = _FROM_TO.fullmatch(text)
        if match:
            found.append((time_of_day(match[1]), time_of_day(match[2])))
        elif text not in BLANKS:
            raise InputError(f"{quoted(text)} is no break: write it as 12:00-12:30")
    return tuple(found)


def _require_end_on(shift: Shift, end: Hour | None) -> None:
    """A date beside the end may show a shift of several days, which its hours alone would hide."""
    (hours,) = hours_of([shift])
    if hours and end and end.day and (end.day - hours.end.date()).days not in (0, -1):
        raise InputError(
            f"{shift} cannot end on {day_in_words(end.day)}: give each day its own row"
        )


def _in_order(listed: Listed, sheet: Sheet, reading: Reading) -> Listed:
    """By day, and then by start where all of a day have one. One without an end has the start of
    the next on its day."""
    ordered: Listed = []
    for _, rows in groupby(sorted(listed, key=lambda pair: pair[0].day), lambda pair: pair[0].day):
        own = list(rows)
        if all(shift.start is not None for shift, _ in own):
            own = _by_start(own, sheet, reading)
        ends = [*(shift.start for shift, _ in own[1:]), None]
        ordered += [
            (replace(s, end=s.end or end), row) for (s, row), end in zip(own, ends, strict=True)
        ]
    for (_, before), (shift, row) in pairwise(ordered):
        if row.line < before.line:
            text = f"{shift} is listed out of turn: the shifts are taken by day and start"
            reading.doubt(sheet, text, row)
            break
    return ordered


def _by_start(own: Listed, sheet: Sheet, reading: Reading) -> Listed:
    """The shifts of one day."""
    first, row = own[0]
    if _opens_the_day(first, [shift for shift, _ in own[1:]]):
        own[0] = replace(first, starts_on=first.day - ONE_DAY), row
        reading.doubt(
            sheet,
            f"the shift {quoted(first.name)} is listed first, so it is taken to start on the "
            "evening before its day: list it last if it ends the day, or put the date in its start",
        )
    starts_late = (first.start or time()) >= END_OF_NIGHT

    def start_of(pair: tuple[Shift, Row]) -> tuple[date, time]:
        shift, start = pair[0], pair[0].start or time()
        is_past_midnight = starts_late and start < END_OF_NIGHT
        return shift.starts_on or (shift.day + ONE_DAY if is_past_midnight else shift.day), start

    return sorted(own, key=start_of)


def _opens_the_day(first: Shift, others: Sequence[Shift]) -> bool:
    """Whether it is a night that the day's other shifts follow, as they are listed."""
    if first.starts_on or first.start is None or first.end is None or not others:
        return False
    times = [first.end, *(shift.start or time() for shift in others), first.start]
    return time() < first.end < first.start and times == sorted(times)


def _with_parts_joined(listed: Listed, sheet: Sheet, reading: Reading) -> Listed:
    """Rows that follow one another with the same day and name are one shift, with a break."""
    joined: Listed = listed[:1]
    timed = zip(listed, hours_of([shift for shift, _ in listed]), strict=True)
    for (_, earlier), ((shift, row), hours) in pairwise(timed):
        last, first_row = joined[-1]
        is_same = (last.day, key(last.name)) == (shift.day, key(shift.name))
        if not (is_same and earlier and hours and earlier.end + NO_GAP < hours.start):
            joined.append((shift, row))
            continue
        breaks = (*last.breaks, (earlier.end.time(), hours.start.time()), *shift.breaks)
        with reading.faults.noted(sheet.file, row.line):
            whole = replace(last, cars=last.cars + shift.cars, end=shift.end, breaks=breaks)
            joined[-1] = whole, first_row
        reading.note(
            f"The rows of the shift {quoted(shift.name)} on one day are taken for one shift, whose "
            "cars follow at even intervals around its breaks."
        )
    return joined


def doubt_gaps(listed: Listed, sheet: Sheet, reading: Reading) -> None:
    """Nights and weekends are no gaps. A gap that comes each day is doubted once."""
    gaps = set[tuple[time, time]]()
    timed = zip(listed, hours_of([shift for shift, _ in listed]), strict=True)
    for ((before, _), earlier), ((shift, row), hours) in pairwise(timed):
        between = (before.day + timedelta(k) for k in range(1, (shift.day - before.day).days))
        idle = next((day for day in between if day.weekday() < SATURDAY), None)
        if idle:
            text = (
                f"there is a gap before this row: {day_in_words(idle)} has no shift. Give it "
                "one of 0 cars if that is right"
            )
            reading.doubt(sheet, text, row)
        elif shift.day == before.day and hours and earlier and hours.start > earlier.end + NO_GAP:
            gap = earlier.end.time(), hours.start.time()
            if gap not in gaps:
                text = (
                    f"there is a gap from {gap[0]:%H:%M} to {gap[1]:%H:%M} before {shift}, in "
                    "which no car is built"
                )
                reading.doubt(sheet, text, row)
            gaps.add(gap)
