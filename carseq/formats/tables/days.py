"""A table's columns of dates."""

from datetime import date

from carseq.errors import InputError, quoted
from carseq.formats.settings import DATE_ORDERS
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table
from carseq.rules import dates

BLANKS = ("", "-")


def holds_dates(table: Table, column: int) -> bool:
    """Whether most of its filled cells are written as dates."""
    cells = set(table.cells(column)) - set(BLANKS)
    return 2 * sum(bool(dates.readings(cell)) for cell in cells) > len(cells)


def days_in(table: Table, column: int, reading: Reading) -> dict[str, date]:
    """The day that each of its dates means. The column's own dates may show which of day and month
    comes first; else the flag must say. A cell that is no date is left out."""
    rows = dict(zip(reversed(table.cells(column)), reversed(table.rows), strict=True))
    found = {cell: own for cell in reversed(rows) if (own := dates.readings(cell, as_number=True))}
    orders = (
        [DATE_ORDERS[reading.date_order]] if reading.date_order else dates.orders_of(found.values())
    )
    days, name = {}, quoted(table.name(column))
    for cell, own in found.items():
        meant = {own[order].date() for order in orders if order in own}
        if len(meant) > 1:
            one, other = (dates.in_words(own[order]) for order in dates.ORDERS)
            raise table.error(
                f"in column {name}, day and month could be either way round: {quoted(cell)} is "
                f"{one} with --date-order dmy, and {other} with --date-order mdy",
                rows[cell],
            )
        if not meant:
            cause = f"{quoted(cell)} in column {name} is no date with the {orders[0]}"
            raise table.error(cause, rows[cell])
        days[cell] = meant.pop()
    return days


def day_of(cell: str, days: dict[str, date], reading: Reading) -> date:
    """A weekday's name will do, where the shifts have just one such day."""
    if cell in days:
        return days[cell]
    if reading.calendar and len(named := reading.calendar.days_called(cell)) == 1:
        return named[0]
    raise InputError(f"{quoted(cell)} is not a date: write it as 2027-01-31")
