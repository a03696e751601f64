"""A column of dates: its order of day, month and year, its weeks, and its time zone."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

from carseq.errors import quoted
from carseq.names import words
from carseq.values import calendar_words, dates
from carseq.values.columns import Column, Remark, decided, filled_cells, first_difference
from carseq.values.hints import (
    DATE_ORDERS,
    NO_HINTS,
    YEAR_FIRST,
    Hints,
)
from carseq.values.when import When

MONTHS_IN_A_YEAR = 12
# Dates that lie more days apart than this are tried with the year first as well.
WIDE_SPREAD = 300


def period_of(cells: Iterable[str], header: str) -> str | None:
    """Whether a column of texts such as 02.2027 counts weeks or months; None for any other."""
    name = "".join(words(header))
    if name.endswith(("woche", "week")) or set(words(header)) & set(calendar_words.WEEK_WORDS):
        return dates.WEEKS
    counts = [dates.period_number(cell) for cell in filled_cells(cells)]
    if not any(counts):
        return None
    return dates.WEEKS if max(filter(None, counts)) > MONTHS_IN_A_YEAR else dates.MONTHS


def read_dates(
    cells: Iterable[str], hints: Hints = NO_HINTS, lie_close: bool = False
) -> Column[When]:
    """For a column that should hold dates. They `lie_close` if they are those of the shifts."""
    filled = filled_cells(cells)
    placeholders = list(filter(dates.says_no_date, filled))
    filled = [cell for cell in filled if cell not in placeholders]
    period = period_of(filled, hints.header)
    column = _in_orders(filled, hints, period)
    if not hints.date_order:
        column = _with_year_first_tried(column, filled, hints, lie_close)
    if column.rival:
        cell = first_difference(column.values, column.rival.values)
        one, other = (own.values[cell].in_words for own in column.readings)
        column.ambiguity = Remark(
            cell,
            f"in {hints.place}, day and month could be either way round: {quoted(cell)} is "
            f"{one} with --date-order dmy, and {other} with --date-order mdy",
        )
    if placeholders:
        column.notes.append(f"In {hints.place}, {quoted(placeholders[0])} is taken for no date.")
    _remark_on_guesses(column, hints, period)
    for reading in column.readings:
        _settle_zones(reading, hints)
    return column


def _in_orders(cells: list[str], hints: Hints, period: str | None) -> Column[When]:
    orders = [hints.date_order] if hints.date_order else list(dates.USUAL_ORDERS)
    readings, faults = {}, []
    for cell in cells:
        tried = {order: dates.expected_date(cell, order, hints, period) for order in orders}
        own = {order: when for order, when in tried.items() if when}
        # A weekday beside the date tells the order.
        own = {order: when for order, when in own.items() if not when.unread} or own
        if own:
            readings[cell] = own
        elif hints.date_order and dates.is_written_date(cell):
            order = DATE_ORDERS[hints.date_order]
            cause = f"{quoted(cell)} in {hints.place} is no date with the {order}"
            faults.append(Remark(cell, cause))
        else:
            faults.append(Remark(cell, f"{quoted(cell)} is not a date: write it as 2027-01-31"))
    column = decided(readings, orders)
    column.faults = faults
    only_in = {next(iter(own)): cell for cell, own in readings.items() if len(own) == 1}
    if len(only_in) > 1:
        one, other = map(quoted, only_in.values())
        text = f"{hints.place} has day and month both ways round, in {one} and {other}: check both"
        column.doubts.append(Remark(next(iter(only_in.values())), text))
    return column


def _with_year_first_tried(
    usual: Column[When], cells: list[str], hints: Hints, lie_close: bool
) -> Column[When]:
    """27/01/11 is in 2011 by the usual orders. But if its column then spreads over years, and
    would lie together with the year first, that is more likely meant."""

    def spread(column: Column[When]) -> int:
        days = [*(when.day for when in column.values.values()), *hints.days]
        return (max(days) - min(days)).days if days else 0

    usual_spread = min(map(spread, usual.readings))
    if usual_spread <= WIDE_SPREAD and not usual.faults:
        return usual
    differing = [
        cell
        for cell in cells
        if dates.written_date(cell, YEAR_FIRST) not in (None, usual.values.get(cell))
    ]
    if not differing:
        return usual
    other = _in_orders(cells, replace(hints, date_order=YEAR_FIRST), None)
    is_closer = 2 * spread(other) < usual_spread or (usual.faults and spread(other) <= WIDE_SPREAD)
    if other.faults or not is_closer:
        return usual
    chosen, cell = (other if hints.days or lie_close or usual.faults else usual), differing[0]
    text = (
        f"in {hints.place}, {quoted(cell)} is taken for {chosen.values[cell].in_words}: say "
        f"--date-order ymd if the year comes first, or else --date-order {usual.styles[0]}"
    )
    chosen.doubts.append(Remark(cell, text))
    return chosen


def _remark_on_guesses(column: Column[When], hints: Hints, period: str | None) -> None:
    for cell, when in column.values.items():
        if when.unread:
            text = (
                f"in {hints.place}, {quoted(cell)} is taken for "
                f"{calendar_words.day_in_words(when.day)}, and {quoted(when.unread)} is passed over"
            )
            column.doubts.append(Remark(cell, text))
            break
    numbered = next(filter(dates.period_number, column.values), None)
    names_months = set(words(hints.header)) & set(calendar_words.MONTH_WORDS)
    if numbered and period == dates.MONTHS and not names_months:
        text = (
            f"in {hints.place}, {quoted(numbered)} is taken for {column.values[numbered]}: if they "
            "are calendar weeks, put the word 'week' in the column's name"
        )
        column.doubts.append(Remark(numbered, text))
    for cell, when in column.values.items():
        lacks_year = not dates.meanings(cell, Hints(hints.date_order))
        if when.days > 1 or (lacks_year and calendar_words.weekday(cell) is None):
            column.notes.append(f"In {hints.place}, {quoted(cell)} is {when.in_words}.")
            break


def _settle_zones(column: Column[When], hints: Hints) -> None:
    """Without the flag, times are taken as written. That is right for a plant's own offset, and
    hardly so for UTC."""
    zoned = {cell: when for cell, when in column.values.items() if when.zone is not None}
    if not zoned:
        return
    if hints.time_zone:
        column.values |= {cell: when.in_zone(hints.time_zone) for cell, when in zoned.items()}
        return
    offsets = [when.zone or timedelta() for when in zoned.values()]
    is_one_place = max(offsets) - min(offsets) <= timedelta(hours=1)  # Summer time adds an hour.
    in_utc = [cell for cell, when in zoned.items() if not when.zone and when.clock]
    cell = next(iter(in_utc or zoned))
    text = (
        f"{quoted(cell)} has a time zone, and is taken as written, for {zoned[cell].in_words}: "
        "give the plant's own zone with --time-zone, such as Europe/Berlin"
    )
    if in_utc or not is_one_place:
        column.doubts.append(Remark(cell, f"in {hints.place}, {text}"))
    else:
        column.notes.append(f"In {hints.place}, {text}.")
