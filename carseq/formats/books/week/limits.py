"""An order's earliest and latest place, as positions or as days. A build date is both."""

from datetime import date

from carseq.cars import require_in_order
from carseq.errors import InputError, quoted
from carseq.formats import values
from carseq.formats.settings import Settings, is_none
from carseq.formats.tables import days, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.roles import Roles, is_our_plan
from carseq.formats.tables.table import Table
from carseq.rules import dates
from carseq.rules.conditions import BY
from carseq.rules.shifts import is_called

FIRST_DAY_NUMBER = 36_526  # a spreadsheet's 1 January 2000
NEAR_DAYS = 366
Limit = int | date | None
Limits = tuple[Limit, Limit]
ADD_SHIFTS = (
    "add a table of shifts (day, shift, cars) with --shifts, as a sheet, or beside the book"
)


def assign(table: Table, roles: Roles, settings: Settings, reading: Reading) -> None:
    for role, names in (("earliest", vocabulary.EARLIEST), ("latest", vocabulary.LATEST)):
        if flag := getattr(settings, f"{role}_column"):
            setattr(roles, role, None if is_none(flag) else table.required(flag))
            continue
        for column in table.called(names, roles.taken - _for_rules(roles))[:1]:
            name = quoted(table.name(column))
            if _holds_positions(table, column) or reading.calendar:
                setattr(roles, role, column)
            elif days.holds_dates(table, column):
                text = (
                    f"column {name} has dates, and is not used: {ADD_SHIFTS}, or say "
                    f"--{role}-column none"
                )
                reading.doubt(table.sheet, text)
            else:
                text = (
                    f"column {name} holds no positions, and is not used: say --{role}-column none"
                )
                reading.doubt(table.sheet, text)
    if flag := settings.date_column:
        roles.date = None if is_none(flag) else table.required(flag)
    elif reading.calendar:
        roles.date = _build_date(table, roles, reading)
    if roles.date is not None and not reading.calendar:
        raise table.error(f"build dates need shifts: {ADD_SHIFTS}")
    if not (settings.date_column or is_our_plan(table)):
        _note_other_columns(table, roles, reading)


def _for_rules(roles: Roles) -> set[int]:
    """A column that a rule reads may give limits too, unless the rule takes it for due dates."""
    return {c for f, own in roles.features.items() if f.relation != BY for c in own} - roles.ignored


def _holds_positions(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column) if cell not in days.BLANKS]
    numbers = [values.number(cell, "") for cell in cells if values.is_number(cell)]
    broken = sum(map(values.is_error, cells))  # They are refused, naming the cell.
    return 2 * (len(numbers) + broken) >= len(cells) and max(numbers, default=0) < FIRST_DAY_NUMBER


def _build_date(table: Table, roles: Roles, reading: Reading) -> int | None:
    """A column that is just called `date` may as well say when the order came in."""
    assert reading.calendar
    ours = {table.column(["plan day", "day"])} if is_our_plan(table) else set()
    for column in table.called(vocabulary.BUILD_DATE, (roles.taken - _for_rules(roles)) | ours):
        name, cells = table.name(column), [c for c in table.cells(column) if c not in days.BLANKS]
        if vocabulary.BUILD_DATE.is_sure(name):
            return column
        known = {shift.day for shift in reading.calendar.shifts}
        is_ours = {
            cell: dates.weekday(cell) is not None
            or any(m.date() in known for m in dates.readings(cell, True).values())
            for cell in set(cells)
        }
        if 2 * sum(map(is_ours.__getitem__, cells)) > len(cells):
            text = (
                f"column {quoted(name)} is taken for the day on which each order is to be built: "
                f"say --date-column {quoted(name)}, or --date-column none"
            )
            reading.doubt(table.sheet, text)
            return column
    return None


def _note_other_columns(table: Table, roles: Roles, reading: Reading) -> None:
    for column in (column for column in table.columns if column not in roles.taken):
        name, cells = quoted(table.name(column)), set(table.cells(column)) - set(days.BLANKS)
        if len(cells) > 1 and days.holds_dates(table, column):
            remedy = (
                f"Say --date-column {name} if they are build dates. For due dates, add the rule: "
                f"all, by {table.name(column)}"
                if reading.calendar
                else f"All orders are planned as one line. To plan by day, {ADD_SHIFTS}"
            )
            reading.notes.append(f"Column {name} has dates, which are not used. {remedy}.")
        elif (
            reading.calendar
            and cells
            and all(any(is_called(s, cell) for s in reading.calendar.shifts) for cell in cells)
            and table.name(column) in vocabulary.SHIFT
        ):
            text = (
                f"column {name} is not used: to hold its orders to their shifts, add a rule for "
                f"each, such as: {table.name(column)} = early, none, late"
            )
            reading.doubt(table.sheet, text)


def read(table: Table, roles: Roles, reading: Reading) -> list[Limits]:
    found: list[Limits] = [(None, None)] * len(table.rows)
    columns = [
        column for column in (roles.earliest, roles.latest, roles.date) if column is not None
    ]
    known: dict[int | None, dict[str, date]] = {
        c: days.days_in(table, c, reading) if reading.calendar else {} for c in columns
    }
    for k, row in enumerate(table.rows if columns else ()):
        with reading.faults.noted(table.sheet.file, row.line):
            earliest, latest, day = (
                _limit(row.cell(c), known.get(c, {}), c == roles.date, reading)
                for c in (roles.earliest, roles.latest, roles.date)
            )
            for pair in ((earliest, latest), (earliest, day), (day, latest)):
                require_in_order(*pair)
            if day and (isinstance(earliest, int) or isinstance(latest, int)):
                raise InputError("this order has a build date and a position: give it only one")
            found[k] = day or earliest, day or latest
    return found


def _limit(cell: str, known: dict[str, date], is_a_day: bool, reading: Reading) -> Limit:
    """A number is a position, unless it is a spreadsheet's day number within a year of the
    shifts."""
    if cell in days.BLANKS:
        return None
    if calendar := reading.calendar:
        is_near = cell in known and abs((known[cell] - calendar.last_day).days) <= NEAR_DAYS
        if is_a_day or is_near or not values.is_number(cell):
            return days.day_of(cell, known, reading)
    if not (position := values.number(cell, "a position")):
        raise InputError("positions count from 1: leave the cell empty for no limit")
    return position
