"""An order's earliest and latest place, as positions, days or times. A build date is both."""

from datetime import date, datetime

from carseq.cars import require_in_order
from carseq.errors import InputError, quoted
from carseq.formats import notation
from carseq.formats.settings import Settings, is_none
from carseq.formats.tables import doubts, value_columns, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.roles import Roles, is_our_plan
from carseq.formats.tables.table import Table
from carseq.names import words
from carseq.rules.conditions import BY
from carseq.rules.shift_names import is_called
from carseq.values import calendar_words, dates, numbers
from carseq.values.columns import BLANKS, filled_cells
from carseq.values.date_columns import period_of
from carseq.values.numbers import is_whole_number, whole_number
from carseq.values.when import When

FIRST_DAY_NUMBER = 36_526  # a spreadsheet's 1 January 2000
Limit = int | date | None
Limits = tuple[Limit, Limit]
_NAMES = {
    "earliest": vocabulary.EARLIEST,
    "latest": vocabulary.LATEST,
    "date": vocabulary.BUILD_DATE,
}
ADD_SHIFTS = (
    "add a table of shifts (day, shift, cars) with --shifts, as a sheet, or beside the book"
)


def assign(table: Table, roles: Roles, settings: Settings, reading: Reading) -> None:
    """Finds the columns of earliest and latest places, and of build dates."""
    for role in ("earliest", "latest"):
        flag = getattr(settings, f"{role}_column")
        if flag:
            setattr(roles, role, None if is_none(flag) else table.required(flag))
            continue
        for column in table.called(_NAMES[role], roles.taken - _for_rules(roles))[:1]:
            name = quoted(table.name(column))
            if _holds_positions(table, column) or reading.calendar:
                setattr(roles, role, column)
            elif value_columns.holds_dates(table, column):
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
    flag = settings.date_column
    if flag:
        roles.date = None if is_none(flag) else table.required(flag)
    elif reading.calendar:
        roles.date = _build_date(table, roles, reading)
    if roles.date is not None and not reading.calendar:
        raise table.error(f"build dates need shifts: {ADD_SHIFTS}")
    if not (settings.date_column or is_our_plan(table)):
        _note_other_columns(table, roles, reading)
    for role, names in _NAMES.items():
        if not getattr(settings, f"{role}_column"):
            _doubt_rivals(table, roles, role, names, reading)


def _doubt_rivals(
    table: Table, roles: Roles, role: str, names: vocabulary.Names, reading: Reading
) -> None:
    used = getattr(roles, role)
    if used is None:
        return
    ours = {table.column(["plan day", "day"])} if is_our_plan(table) else set()
    rivals = [
        column
        for column in table.called(names, roles.taken | ours)
        if filled_cells(table.cells(column)) and table.cells(column) != table.cells(used)
        # A column that is just called `date` or `day` is no rival of one that says what it is.
        if role != "date" or len(words(table.name(column))) > 1 or names.is_sure(table.name(column))
    ]
    doubts.about_rivals(table, rivals, role, used, reading)


def _for_rules(roles: Roles) -> set[int]:
    """A column that a rule reads may give limits too, unless the rule takes it for due dates."""
    return {c for f, own in roles.features.items() if f.relation != BY for c in own} - roles.ignored


def _holds_positions(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column) if cell not in BLANKS]
    numbers = [whole_number(cell) for cell in cells if is_whole_number(cell)]
    broken = sum(map(notation.is_error, cells))  # They are refused, naming the cell.
    return 2 * (len(numbers) + broken) >= len(cells) and max(numbers, default=0) < FIRST_DAY_NUMBER


def _build_date(table: Table, roles: Roles, reading: Reading) -> int | None:
    """A column that is just called `date` may as well say when the order came in."""
    assert reading.calendar
    ours = {table.column(["plan day", "day"])} if is_our_plan(table) else set()
    for column in table.called(vocabulary.BUILD_DATE, (roles.taken - _for_rules(roles)) | ours):
        name, cells = table.name(column), [c for c in table.cells(column) if c not in BLANKS]
        if vocabulary.BUILD_DATE.is_sure(name):
            return column
        known, hints = set(reading.calendar.days), value_columns.hints_for(table, column, reading)
        is_ours = {
            cell: calendar_words.weekday(cell) is not None
            or any(when.day in known for when in dates.meanings(cell, hints))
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
        name, cells = quoted(table.name(column)), set(table.cells(column)) - set(BLANKS)
        if value_columns.holds_dates(table, column):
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


def read(table: Table, roles: Roles, cars: int, reading: Reading) -> list[Limits]:
    """Each row's limits, in a book of so many cars."""
    found: list[Limits] = [(None, None)] * len(table.rows)
    if roles.earliest is None and roles.latest is None and roles.date is None:
        return found
    firsts = _limits_in(table, roles.earliest, cars, reading, is_latest=False)
    lasts = _limits_in(table, roles.latest, cars, reading, is_latest=True)
    built = {} if roles.date is None else _build_dates(table, roles.date, reading)
    for k, row in enumerate(table.rows):
        earliest, latest = firsts.get(row.cell(roles.earliest)), lasts.get(row.cell(roles.latest))
        with reading.faults.noted(table.sheet.file, row.line):
            require_in_order(earliest, latest)
            found[k] = _within(built.get(row.cell(roles.date)), earliest, latest)
    return found


def _within(built: When | None, earliest: Limit, latest: Limit) -> Limits:
    """The limits that are left of an order's own on its build date."""
    if not built:
        return earliest, latest
    if isinstance(earliest, int) or isinstance(latest, int):
        raise InputError("this order has a build date and a position: give it only one")
    require_in_order(earliest, built.last_day)
    require_in_order(built.day, latest)
    is_later = earliest and When.of(earliest).start > When(built.day).start
    is_sooner = latest and When.of(latest).end < When(built.last_day).end
    return (earliest if is_later else built.day), (latest if is_sooner else built.last_day)


def _build_dates(table: Table, column: int, reading: Reading) -> dict[str, When]:
    found = value_columns.dates_in(table, column, reading)
    value_columns.doubt_far_dates(table, column, found, reading, may_be_never=False)
    timed = next((cell for cell, when in found.items() if when.has_time), None)
    if timed:
        text = (
            f"a build date holds an order to its day, so the time in {quoted(timed)} is not used: "
            "columns 'earliest' and 'latest' hold it to a time"
        )
        reading.doubt(table.sheet, text, value_columns.first_rows(table, [column])[timed])
    return found


def _limits_in(
    table: Table, column: int | None, cars: int, reading: Reading, is_latest: bool
) -> dict[str, Limit]:
    if column is None:
        return {}
    cells = filled_cells(table.cells(column))
    is_position = {cell: _is_position(cell, table, column, reading) for cell in cells}
    numbered = [cell for cell in cells if is_position[cell]]
    positions = value_columns.counts_in(table, column, reading, "a position", numbered)
    dated = [cell for cell in cells if not is_position[cell]]
    days = value_columns.dates_in(table, column, reading, dated)
    value_columns.doubt_far_dates(table, column, days, reading, may_be_never=is_latest)
    _test_positions(table, column, positions, cars, reading)
    limits: dict[str, Limit] = {cell: number or None for cell, number in positions.items()}
    for cell, when in days.items():
        limits[cell] = when.as_latest() if is_latest else when.as_earliest()
    _doubt_times_without_hours(table, column, limits, reading)
    if is_latest:
        _doubt_midnight(table, column, days, reading)
    return limits


def _doubt_midnight(table: Table, column: int, days: dict[str, When], reading: Reading) -> None:
    """Programs write a plain date as its midnight. But among other times, or after a change of
    zone, midnight may be meant, and the order would then gain a day."""
    has_times = any(when.has_time for when in days.values())
    rows = value_columns.first_rows(table, [column]) if days else {}
    for cell, when in days.items():
        is_stored = any(isinstance(raw, datetime) for raw in rows[cell].raw[column : column + 1])
        if when.clock is not None or not (is_stored or ":" in cell):
            continue
        if has_times or any(written.has_time for written in dates.meanings(cell)):
            text = (
                f"{quoted(cell)} allows the whole of {when.in_words}, as a plain date does: if the "
                "midnight before it is meant, write 00:01"
            )
            reading.doubt(table.sheet, text, rows[cell])
            return


def _is_position(cell: str, table: Table, column: int, reading: Reading) -> bool:
    """A number is one, unless it can be read as a date within a year of the shifts."""
    if len(cell) > 1 and dates.says_no_date(cell):
        return False
    if not reading.calendar:
        return True
    if not numbers.readings(cell) or dates.period_number(cell):
        return False
    hints = value_columns.hints_for(table, column, reading)
    is_near = any(hints.is_near(when.day) for when in dates.meanings(cell, hints))
    return not (is_near or period_of([], hints.header))


def _test_positions(
    table: Table, column: int, positions: dict[str, int], cars: int, reading: Reading
) -> None:
    rows = value_columns.first_rows(table, [column]) if positions else {}
    for cell, position in positions.items():
        if not position:
            cause = "positions count from 1: leave the cell empty for no limit"
            reading.faults.add(table.error(cause, rows[cell]))
    places = max(cars, reading.calendar.places if reading.calendar else 0)
    beyond = [cell for cell, position in positions.items() if position > places]
    if beyond:
        text = (
            f"{quoted(beyond[0])} in column {quoted(table.name(column))} is taken for a position, "
            f"and the line has only {places:,}: leave the cell empty for no limit, or write a date "
            "as 2027-01-31"
        )
        reading.doubt(table.sheet, text, rows[beyond[0]])


def _doubt_times_without_hours(
    table: Table, column: int, limits: dict[str, Limit], reading: Reading
) -> None:
    calendar = reading.calendar
    for cell, limit in limits.items():
        if calendar and isinstance(limit, datetime) and not calendar.has_hours_on(limit.date()):
            text = (
                f"{quoted(cell)} has a time, and holds only to its day, since the shifts have no "
                "hours: give each shift a start and an end"
            )
            reading.doubt(table.sheet, text, value_columns.first_rows(table, [column])[cell])
            return
