"""Reads a column of dates: which part comes first, whether they are weeks, and their time zone.

A *date order* says whether the day, the month or the year comes first, as `--date-order` does.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

from carseq.errors import Finding, Remedy, quoted
from carseq.names import words
from carseq.values import calendar_words, dates
from carseq.values.columns import Column, Remark, decided, filled_cells, first_difference
from carseq.values.hints import DATE_ORDERS, NO_HINTS, YEAR_FIRST, Hints
from carseq.values.when import When

MONTHS_IN_A_YEAR = 12
# Dates that lie more days apart than this are tried with the year first as well. If it is raised,
# more columns that have the year first are misread without a warning.
WIDE_SPREAD = 300
SUMMER_TIME = timedelta(hours=1)  # how far the offsets from UTC of one place may differ


def period_of(cells: Iterable[str], header: str) -> str | None:
    """Whether a column of texts such as 02.2027 counts weeks or months; None for any other."""
    header_words = words(header)
    ends_in_week = "".join(header_words).endswith(("woche", "week"))
    if ends_in_week or any(word in calendar_words.WEEK_WORDS for word in header_words):
        return dates.WEEKS
    numbers = [dates.period_number(cell) or 0 for cell in filled_cells(cells)]
    if not any(numbers):
        return None
    return dates.WEEKS if max(numbers) > MONTHS_IN_A_YEAR else dates.MONTHS


def read_dates(
    cells: Iterable[str], hints: Hints = NO_HINTS, lie_close: bool = False
) -> Column[When]:
    """Reads a column that should hold dates.

    `lie_close` says that the dates are known to be near each other, as those of the shifts are.
    """
    filled = filled_cells(cells)
    placeholders = [cell for cell in filled if dates.says_no_date(cell)]
    filled = [cell for cell in filled if cell not in placeholders]
    period = period_of(filled, hints.header)
    column = _in_fitting_date_order(filled, hints, period)
    if not hints.date_order:
        column = _with_year_first_tried(column, filled, hints, lie_close)
    if column.rival:
        column.ambiguity = _ambiguity(column, column.rival, hints)
    if placeholders:
        column.notes.append(f"In {hints.place}, {quoted(placeholders[0])} is taken for no date.")
    _doubt_unread_word(column, hints)
    if period == dates.MONTHS:
        _doubt_months(column, hints)
    _note_inferred_date(column, hints)
    for reading in column.readings:
        _settle_zones(reading, hints)
    return column


def _in_fitting_date_order(cells: list[str], hints: Hints, period: str | None) -> Column[When]:
    """Reads the cells in the date order of the flag, or else in the usual one that fits them."""
    date_orders = [hints.date_order] if hints.date_order else list(dates.USUAL_ORDERS)
    readings = {}
    faults = []
    for cell in cells:
        meanings = _by_date_order(cell, date_orders, hints, period)
        if meanings:
            readings[cell] = meanings
        else:
            faults.append(Remark(cell, _why_no_date(cell, hints)))
    column = decided(readings, date_orders)
    column.faults = faults
    _doubt_mixed_date_orders(column, readings, hints)
    return column


def _by_date_order(
    cell: str, date_orders: list[str], hints: Hints, period: str | None
) -> dict[str, When]:
    """What the cell means in each date order that can read it."""
    meanings = {}
    for date_order in date_orders:
        when = dates.expected_date(cell, date_order, hints, period)
        if when:
            meanings[date_order] = when
    # A weekday beside the date tells the date order: in the wrong one, it is left unread.
    fully_read = {date_order: when for date_order, when in meanings.items() if not when.unread}
    return fully_read or meanings


def _why_no_date(cell: str, hints: Hints) -> str:
    if hints.date_order and dates.is_written_date(cell):
        date_order = DATE_ORDERS[hints.date_order]
        return f"{quoted(cell)} in {hints.place} is no date with the {date_order}"
    return f"{quoted(cell)} is not a date: write it as 2027-01-31"


def _doubt_mixed_date_orders(
    column: Column[When], readings: dict[str, dict[str, When]], hints: Hints
) -> None:
    """Warns where one cell must have the day first, and another the month."""
    cell_that_needs = {}
    for cell, meanings in readings.items():
        if len(meanings) == 1:
            (date_order,) = meanings
            cell_that_needs[date_order] = cell
    if len(cell_that_needs) > 1:
        one, other = cell_that_needs.values()
        text = (
            f"{hints.place} has day and month both ways round, in {quoted(one)} and "
            f"{quoted(other)}: check both"
        )
        column.doubts.append(Remark(one, text))


def _with_year_first_tried(
    usual: Column[When], cells: list[str], hints: Hints, lie_close: bool
) -> Column[When]:
    """Chooses between the usual reading of the cells and the one with the year first.

    27/01/11 is in 2011 by the usual date orders. But if its column then spreads over years, and
    would lie together with the year first, that is more likely meant.
    """
    usual_spread = min(_spread(reading, hints) for reading in usual.readings)
    if usual_spread <= WIDE_SPREAD and not usual.faults:
        return usual
    differing = [
        cell
        for cell in cells
        if dates.written_date(cell, YEAR_FIRST) not in (None, usual.values.get(cell))
    ]
    if not differing:
        return usual

    year_first = _in_fitting_date_order(cells, replace(hints, date_order=YEAR_FIRST), None)
    spread = _spread(year_first, hints)
    is_much_closer = 2 * spread < usual_spread
    mends_faults = bool(usual.faults) and spread <= WIDE_SPREAD
    if year_first.faults or not (is_much_closer or mends_faults):
        return usual

    # Dates may truly spread over years. Without a further reason, the user is only warned.
    has_further_reason = hints.days or lie_close or usual.faults
    chosen = year_first if has_further_reason else usual
    cell = differing[0]
    text = Finding(
        f"in {hints.place}, {quoted(cell)} is taken for {chosen.values[cell].in_words}",
        ": say {} if the year comes first, or else {}",
        Remedy("--date-order", YEAR_FIRST),
        Remedy("--date-order", usual.styles[0]),
    )
    chosen.doubts.append(Remark(cell, text))
    return chosen


def _spread(column: Column[When], hints: Hints) -> int:
    """How many days lie between the first and the last of the column's and the shifts' days."""
    days = [when.day for when in column.values.values()]
    days.extend(hints.days)
    return (max(days) - min(days)).days if days else 0


def _ambiguity(day_first: Column[When], month_first: Column[When], hints: Hints) -> Remark:
    cell = first_difference(day_first.values, month_first.values)
    one = day_first.values[cell].in_words
    other = month_first.values[cell].in_words
    text = Finding(
        f"in {hints.place}, day and month could be either way round: {quoted(cell)} is "
        f"{one} or {other}",
        ". Say {} for the first, or {} for the second",
        Remedy("--date-order", "dmy"),
        Remedy("--date-order", "mdy"),
    )
    return Remark(cell, text)


def _doubt_unread_word(column: Column[When], hints: Hints) -> None:
    """Warns of the first date beside which a word was not understood."""
    for cell, when in column.values.items():
        if when.unread:
            text = (
                f"in {hints.place}, {quoted(cell)} is taken for "
                f"{calendar_words.day_in_words(when.day)}, and {quoted(when.unread)} is passed over"
            )
            column.doubts.append(Remark(cell, text))
            return


def _doubt_months(column: Column[When], hints: Hints) -> None:
    """Warns that texts such as 02.2027 were taken for months, unless the header says so too."""
    if any(word in calendar_words.MONTH_WORDS for word in words(hints.header)):
        return
    for cell, when in column.values.items():
        if dates.period_number(cell):
            text = (
                f"in {hints.place}, {quoted(cell)} is taken for {when}: if they "
                "are calendar weeks, put the word 'week' in the column's name"
            )
            column.doubts.append(Remark(cell, text))
            return


def _note_inferred_date(column: Column[When], hints: Hints) -> None:
    """Notes the days of the first cell that is a week or a month, or that lacks its year."""
    for cell, when in column.values.items():
        lacks_year = not dates.meanings(cell, Hints(hints.date_order))
        if when.days > 1 or (lacks_year and calendar_words.weekday(cell) is None):
            column.notes.append(f"In {hints.place}, {quoted(cell)} is {when.in_words}.")
            return


def _settle_zones(column: Column[When], hints: Hints) -> None:
    """Converts the times that state a zone to the zone of `--time-zone`.

    Without that flag, times are taken as written. That is right for a plant's own offset, so it
    gets a note. It is hardly right for UTC or for mixed offsets, so those get a warning.
    """
    zoned = {cell: when for cell, when in column.values.items() if when.zone is not None}
    if not zoned:
        return
    if hints.time_zone:
        for cell, when in zoned.items():
            column.values[cell] = when.in_zone(hints.time_zone)
        return
    offsets = [when.zone or timedelta() for when in zoned.values()]
    is_one_place = max(offsets) - min(offsets) <= SUMMER_TIME
    in_utc = [cell for cell, when in zoned.items() if when.zone == timedelta() and when.clock]
    cell = in_utc[0] if in_utc else next(iter(zoned))
    what = (
        f"{hints.place}, {quoted(cell)} has a time zone, and is taken as written, for "
        f"{zoned[cell].in_words}"
    )
    advice = ": give the plant's own zone with {}, such as Europe/Berlin"
    remedy = Remedy("--time-zone")
    if in_utc or not is_one_place:
        column.doubts.append(Remark(cell, Finding(f"in {what}", advice, remedy)))
    else:
        column.notes.append(Finding(f"In {what}", f"{advice}.", remedy))
