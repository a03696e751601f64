"""Reading each order's *limits*: its earliest and its latest place on the line.

A limit is a position, a day, or a day with a time. A build date sets both limits.
"""

from collections import Counter
from datetime import date, datetime

from carseq.cars import require_in_order
from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.formats import notation
from carseq.formats.settings import Settings, is_none
from carseq.formats.tables import doubts, value_columns, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.roles import Roles, is_our_plan
from carseq.formats.tables.table import Table
from carseq.names import words
from carseq.rules.conditions import BY
from carseq.rules.shift_names import is_called
from carseq.rules.shifts import Calendar
from carseq.values import calendar_words, dates, numbers
from carseq.values.columns import BLANKS, filled_cells
from carseq.values.date_columns import period_of
from carseq.values.numbers import is_whole_number, whole_number
from carseq.values.when import When

Limit = int | date | None
Limits = tuple[Limit, Limit]  # The earliest, and the latest.

# A spreadsheet's number for 1 January 2000. A column with a number this large holds no positions.
FIRST_DAY_NUMBER = 36_526
# The usual names of the column for each role. A role is an attribute of `Roles`.
_NAMES = {
    "earliest": vocabulary.EARLIEST,
    "latest": vocabulary.LATEST,
    "date": vocabulary.BUILD_DATE,
}
ADD_SHIFTS = "add a table of shifts (day, shift, cars)"
# This follows `ADD_SHIFTS` on the command line, with the remedy `_SHIFTS` in it.
_WAYS_TO_ADD = " with {}, as a sheet, or beside the book"
_SHIFTS = Remedy("--shifts")


def assign(table: Table, roles: Roles, settings: Settings, reading: Reading) -> None:
    """Finds the columns of earliest and latest places and of build dates, and sets their roles."""
    roles.earliest = _limit_column(table, roles, "earliest", settings.earliest_column, reading)
    roles.latest = _limit_column(table, roles, "latest", settings.latest_column, reading)
    if settings.date_column:
        roles.date = _flagged_column(table, settings.date_column)
    elif reading.calendar:
        roles.date = _build_date_column(table, roles, reading.calendar, reading)
    if roles.date is not None and not reading.calendar:
        cause = Finding(f"build dates need shifts: {ADD_SHIFTS}", _WAYS_TO_ADD, _SHIFTS)
        raise table.error(cause, column=roles.date)

    if not (settings.date_column or is_our_plan(table)):
        _report_unused_dates_and_shifts(table, roles, reading)
    if not settings.earliest_column:
        _doubt_rivals(table, roles, "earliest", roles.earliest, reading)
    if not settings.latest_column:
        _doubt_rivals(table, roles, "latest", roles.latest, reading)
    if not settings.date_column:
        _doubt_rivals(table, roles, "date", roles.date, reading)


def _flagged_column(table: Table, flag: str) -> int | None:
    return None if is_none(flag) else table.required(flag)


def _limit_column(
    table: Table, roles: Roles, role: str, flag: str | None, reading: Reading
) -> int | None:
    """The column for the role "earliest" or "latest". Without shifts, it must hold positions."""
    if flag:
        return _flagged_column(table, flag)
    candidates = table.called(_NAMES[role], _unavailable(roles))
    if not candidates:
        return None
    column = candidates[0]
    if _holds_positions(table, column) or reading.calendar:
        return column
    name = quoted(table.name(column))
    no_column = Remedy(f"--{role}-column", "none")
    if value_columns.holds_dates(table, column):
        what = f"column {name} has dates, and is not used: {ADD_SHIFTS}"
        text = Finding(what, _WAYS_TO_ADD + ", or say {}", _SHIFTS, no_column)
    else:
        text = Finding(f"column {name} holds no positions, and is not used", ": say {}", no_column)
    reading.doubt(table.sheet, text, column=column)
    return None


def _unavailable(roles: Roles) -> set[int]:
    """The columns that cannot give limits, because they have another role.

    A column that a rule reads may give limits too, unless the rule takes it for due dates.
    """
    read_by_rules: set[int] = set()
    for feature, columns in roles.features.items():
        if feature.relation != BY:
            read_by_rules.update(columns)
    return roles.taken - (read_by_rules - roles.ignored)


def _our_day_column(table: Table) -> set[int | None]:
    """The column of days that we added, if the table is a plan of ours. It sets no limits."""
    return {table.column(["plan day", "day"])} if is_our_plan(table) else set()


def _doubt_rivals(
    table: Table, roles: Roles, role: str, used: int | None, reading: Reading
) -> None:
    """Warns of other columns that are named for the role, and differ from the one that is used."""
    if used is None:
        return
    names = _NAMES[role]
    rivals = []
    for column in table.called(names, roles.taken | _our_day_column(table)):
        cells = table.cells(column)
        if not filled_cells(cells) or cells == table.cells(used):
            continue
        # A column that is just called `date` or `day` is no rival of one that says what it is.
        name = table.name(column)
        is_vague = role == "date" and len(words(name)) <= 1 and not names.is_sure(name)
        if not is_vague:
            rivals.append(column)
    doubts.about_rivals(table, rivals, role, used, reading)


def _holds_positions(table: Table, column: int) -> bool:
    """Whether at least half of the filled cells are whole numbers, none of them a day's number."""
    cells = [cell for cell in table.cells(column) if cell not in BLANKS]
    positions = [whole_number(cell) for cell in cells if is_whole_number(cell)]
    # Error values count as positions here, so that they are refused later with their cell's name.
    errors = [cell for cell in cells if notation.is_error(cell)]
    are_mostly_numbers = 2 * (len(positions) + len(errors)) >= len(cells)
    return are_mostly_numbers and max(positions, default=0) < FIRST_DAY_NUMBER


def _build_date_column(
    table: Table, roles: Roles, calendar: Calendar, reading: Reading
) -> int | None:
    """The column of the days on which the orders are to be built, if there is one.

    A column that is just called `date` may as well say when an order came in. It counts only if
    most of its cells are days of the calendar, and then with a warning.
    """
    taken = _unavailable(roles) | _our_day_column(table)
    for column in table.called(vocabulary.BUILD_DATE, taken):
        name = table.name(column)
        if vocabulary.BUILD_DATE.is_sure(name):
            return column
        if _holds_days_of(calendar, table, column, reading):
            text = Finding(
                f"column {quoted(name)} is taken for the day on which each order is to be built",
                ": say {}, or {}",
                Remedy.naming("--date-column", name),
                Remedy("--date-column", "none"),
            )
            reading.doubt(table.sheet, text, column=column)
            return column
    return None


def _holds_days_of(calendar: Calendar, table: Table, column: int, reading: Reading) -> bool:
    """Whether most of the column's filled cells are weekdays, or days that have a shift."""
    days = set(calendar.days)
    hints = value_columns.hints_for(table, column, reading)

    def is_day(cell: str) -> bool:
        if calendar_words.weekday(cell) is not None:
            return True
        return any(when.day in days for when in dates.meanings(cell, hints))

    rows_with = Counter(cell for cell in table.cells(column) if cell not in BLANKS)
    rows_with_a_day = sum(count for cell, count in rows_with.items() if is_day(cell))
    return 2 * rows_with_a_day > rows_with.total()


def _report_unused_dates_and_shifts(table: Table, roles: Roles, reading: Reading) -> None:
    """Says how to use each column of dates or of shifts that has no role."""
    taken = roles.taken
    for column in table.columns:
        if column in taken:
            continue
        name = table.name(column)
        if value_columns.holds_dates(table, column):
            reading.note(_unused_dates(name, reading))
        elif reading.calendar and _holds_shifts_of(reading.calendar, table, column):
            text = (
                f"column {quoted(name)} is not used: to hold its orders to their shifts, add a "
                f"rule for each, such as: {name} = early, none, late"
            )
            reading.doubt(table.sheet, text)


def _unused_dates(name: str, reading: Reading) -> Finding:
    what = f"Column {quoted(name)} has dates, which are not used."
    if reading.calendar:
        what += f" For due dates, add the rule: all, by {name}."
        remedy = Remedy.naming("--date-column", name)
        return Finding(what, " Say {} if they are build dates.", remedy)
    what += f" All orders are planned as one line. To plan by day, {ADD_SHIFTS}"
    return Finding(what, _WAYS_TO_ADD + ".", _SHIFTS)


def _holds_shifts_of(calendar: Calendar, table: Table, column: int) -> bool:
    """Whether the column is named for shifts, and each of its filled cells names one."""

    def names_a_shift(cell: str) -> bool:
        return any(is_called(shift, cell) for shift in calendar.shifts)

    if table.name(column) not in vocabulary.SHIFT:
        return False
    cells = filled_cells(table.cells(column))
    return bool(cells) and all(map(names_a_shift, cells))


def read(table: Table, roles: Roles, cars: int, reading: Reading) -> list[Limits]:
    """Each row's limits, in a book of so many cars. A row that is at fault gets none."""
    found: list[Limits] = [(None, None)] * len(table.rows)
    if roles.earliest is None and roles.latest is None and roles.date is None:
        return found
    earliest_of = _limits_in(table, roles.earliest, cars, reading, is_latest=False)
    latest_of = _limits_in(table, roles.latest, cars, reading, is_latest=True)
    build_date_of = {} if roles.date is None else _build_dates(table, roles.date, reading)
    for index, row in enumerate(table.rows):
        earliest = earliest_of.get(row.cell(roles.earliest))
        latest = latest_of.get(row.cell(roles.latest))
        build_date = build_date_of.get(row.cell(roles.date))
        with reading.faults.noted(table.sheet.file, row.line):
            require_in_order(earliest, latest)
            found[index] = _narrowed_to(build_date, earliest, latest)
    return found


def _narrowed_to(build_date: When | None, earliest: Limit, latest: Limit) -> Limits:
    """An order's limits, narrowed to its build date, which may span several days."""
    if not build_date:
        return earliest, latest
    if isinstance(earliest, int) or isinstance(latest, int):
        raise InputError("this order has a build date and a position: give it only one")
    first_day = build_date.day
    last_day = build_date.last_day
    require_in_order(earliest, last_day)
    require_in_order(first_day, latest)
    if earliest is None or When.of(earliest).start <= When(first_day).start:
        earliest = first_day
    if latest is None or When.of(latest).end >= When(last_day).end:
        latest = last_day
    return earliest, latest


def _build_dates(table: Table, column: int, reading: Reading) -> dict[str, When]:
    """The date that each cell of the column of build dates means."""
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
    """The limit that each cell of the column means. Positions and dates may be mixed."""
    if column is None:
        return {}
    numbered = []
    dated = []
    for cell in filled_cells(table.cells(column)):
        if _is_position(cell, table, column, reading):
            numbered.append(cell)
        else:
            dated.append(cell)
    positions = value_columns.counts_in(table, column, reading, "a position", numbered)
    days = value_columns.dates_in(table, column, reading, dated)
    value_columns.doubt_far_dates(table, column, days, reading, may_be_never=is_latest)
    _check_positions(table, column, positions, cars, reading)

    # A position of 0 has been noted as a fault, and sets no limit.
    limits: dict[str, Limit] = {cell: number or None for cell, number in positions.items()}
    for cell, when in days.items():
        limits[cell] = when.as_latest() if is_latest else when.as_earliest()
    _doubt_times_without_hours(table, column, limits, reading)
    if is_latest:
        _doubt_midnight(table, column, days, reading)
    return limits


def _doubt_midnight(table: Table, column: int, days: dict[str, When], reading: Reading) -> None:
    """Warns of a latest time of 00:00 that is read as a plain date, though midnight may be meant.

    Programs write a plain date as its midnight. But among other times, or after a change of zone,
    midnight may be meant, and the order would then gain a day.
    """
    if not days:
        return
    has_times = any(when.has_time for when in days.values())
    first_row = value_columns.first_rows(table, [column])
    for cell, when in days.items():
        raw = first_row[cell].raw
        is_stored_with_time = column < len(raw) and isinstance(raw[column], datetime)
        is_midnight = when.clock is None and (is_stored_with_time or ":" in cell)
        if not is_midnight:
            continue
        if has_times or any(written.has_time for written in dates.meanings(cell)):
            text = (
                f"{quoted(cell)} allows the whole of {when.in_words}, as a plain date does: if the "
                "midnight before it is meant, write 00:01"
            )
            reading.doubt(table.sheet, text, first_row[cell])
            return


def _is_position(cell: str, table: Table, column: int, reading: Reading) -> bool:
    """Whether a cell is to be read as a position, and not as a date.

    With shifts, a number is a position unless it can be read as a date within a year of them, or
    its column is named for weeks.
    """
    if len(cell) > 1 and dates.says_no_date(cell):
        return False
    if not reading.calendar:
        return True
    if not numbers.readings(cell) or dates.period_number(cell):
        return False
    hints = value_columns.hints_for(table, column, reading)
    is_near_date = any(hints.is_near(when.day) for when in dates.meanings(cell, hints))
    is_named_for_weeks = period_of([], hints.header)
    return not (is_near_date or is_named_for_weeks)


def _check_positions(
    table: Table, column: int, positions: dict[str, int], cars: int, reading: Reading
) -> None:
    """Notes a position of 0 as a fault, and warns of the first one past the end of the line."""
    if not positions:
        return
    rows = value_columns.first_rows(table, [column])
    for cell, position in positions.items():
        if position == 0:
            cause = "positions count from 1: leave the cell empty for no limit"
            reading.faults.add(table.error(cause, rows[cell], column))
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
    """Warns of the first limit with a time on a day whose shifts have no hours."""
    calendar = reading.calendar
    if not calendar:
        return
    for cell, limit in limits.items():
        if isinstance(limit, datetime) and not calendar.has_hours_on(limit.date()):
            text = (
                f"{quoted(cell)} has a time, and holds only to its day, since the shifts have no "
                "hours: give each shift a start and an end"
            )
            reading.doubt(table.sheet, text, value_columns.first_rows(table, [column])[cell])
            return
